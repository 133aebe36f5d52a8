"""The command line, and what it is built on."""

from .getting_started.starting import available, new
from .studies.from_python import compare

__all__ = ["available", "compare", "new"]
