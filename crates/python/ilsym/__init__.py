"""Turns .NET stack frames back into files and lines, from their PDBs.

Use `Symbolicator` for logs and Sentry events, and `convert` and `Cache` for single lookups.
Warnings go to the logger named "ilsym".
"""

from ._native import Cache, Error, Frame, Location, Symbolicated, __version__, convert
from ._symbolicator import Symbolicator

__all__ = [
    "Cache",
    "Error",
    "Frame",
    "Location",
    "Symbolicated",
    "Symbolicator",
    "__version__",
    "convert",
]
