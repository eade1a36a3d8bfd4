"""A local Neo4j, and its pinned jars."""
