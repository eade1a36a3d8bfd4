"""Arrays in, arrays out: track ends, the space-time solver, eigensolves and Leiden moves."""
