"""What in a database could be tracks."""

from .surveying import survey

__all__ = ["survey"]
