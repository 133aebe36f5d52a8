"""`beamloop site`: a siting policy on its own."""
