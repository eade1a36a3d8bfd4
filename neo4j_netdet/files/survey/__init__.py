"""What in a file could be tracks. The values decide what a column could be, and the names choose among those."""

from .surveying import survey

__all__ = ["survey"]
