"""What a state of the fleet delivers, at an instant and over a step. No figure here comes from a policy's own claim."""
