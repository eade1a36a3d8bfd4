"""Follow marked money forward or backward in time."""
