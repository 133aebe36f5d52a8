"""What is decided once, before the first step: stations, beams and a fixed spectrum plan."""
