"""From a policy's decision to the fleet: controllers, checks, commands, the uplink and the fleet's state."""
