"""The CALL procedures: their Java source, and building and installing it."""
