"""Where things are: the Earth, orbits and their planes, sites on the ground, and which satellites a site sees."""
