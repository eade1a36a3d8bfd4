"""Space-time threat propagation."""
