"""What users write and bring: scenarios and their files."""

from ..models.support.errors import InputError, InputWarning
from .loading import load
from .schema import Scenario

__all__ = ["InputError", "InputWarning", "Scenario", "load"]
