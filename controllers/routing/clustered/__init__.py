"""Routing by clusters of beams: Pachler (2024), sections 5.4 and 5.14."""
