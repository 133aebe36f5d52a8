"""The ground: controllers, what they observe, the checks of their decisions, and the command and report links."""
