"""What we keep in the graph: results, runs, requests and loaded tracks."""
