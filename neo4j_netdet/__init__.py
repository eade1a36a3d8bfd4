"""Find a small hidden group in a large graph, from one or a few known members.

The public names are listed in __init__.pyi. They load on first use, so that the command starts quickly.
"""

import lazy_loader

from .version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
