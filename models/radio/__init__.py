"""What a link can carry: the hardware, antenna patterns, channels, link budgets and interference."""
