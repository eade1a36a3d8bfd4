"""The threat equation of Smith et al. (2013): its solution, the evidence in it, and the error of a local read."""
