"""What the atmosphere does to a link: each site's climate, the moving rain field, and the attenuation."""
