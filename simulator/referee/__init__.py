"""What the state in force delivers, and the accounts of service and handovers."""
