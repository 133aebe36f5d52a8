"""What beamloop says about input that it cannot use, or can use only in part, and about programs that fail it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the cure."""


class InputWarning(UserWarning):
    """The run goes on, but not quite with what the user gave."""


class ProcessFailure(RuntimeError):
    """A policy that is another program died, answered nonsense or fell silent. The message says all that is known."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a word that is not among the choices."""
    choices = list(choices)
    if nearest := get_close_matches(word, choices, n=1) or get_close_matches(word.lower(), choices, n=1):
        return f'did you mean "{nearest[0]}"?'
    return f"choose from {', '.join(choices)}"


def some_of(names: Iterable[object], most: int = 3) -> str:
    """The first few names, for a message about many."""
    names = [str(name) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
