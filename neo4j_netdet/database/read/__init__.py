"""From a graph to tracks. Nothing here writes."""
