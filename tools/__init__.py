"""The command line, and what it is built on."""

from .getting_started.starting import available, new

__all__ = ["available", "new"]
