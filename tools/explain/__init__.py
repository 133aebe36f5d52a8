"""`beamloop explain`: why demand went unmet, in plain sentences, from the run file alone."""
