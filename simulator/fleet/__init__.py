"""On board: what each satellite has been told, where the beams and the gateways point, and the log of events."""
