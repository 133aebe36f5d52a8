"""How traffic gets around: inter-satellite links, the maximum flow, the ground network and failures."""
