"""beamloop's log, silent until a program enables it.

Take `logger` from here, never from loguru: the silencing then comes first, whatever is imported later.
"""

from loguru import logger

__all__ = ["logger"]

logger.disable("beamloop")
