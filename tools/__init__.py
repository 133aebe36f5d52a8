"""The command line, and what it is built on."""

from .starting import available, new

__all__ = ["available", "new"]
