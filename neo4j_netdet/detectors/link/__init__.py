"""How two nodes are connected: the best routes, their order in time, and shared contacts."""
