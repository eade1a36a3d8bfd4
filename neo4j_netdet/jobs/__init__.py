"""Work described by options: from flags, job files and requests."""
