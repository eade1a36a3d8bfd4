"""For the Neo4j Browser: scripts and styles."""
