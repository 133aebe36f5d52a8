"""What the command line says, and where: figures on standard output, and all else on standard error."""

import errno
import json
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

from ..models.support.errors import InputError, ProcessFailure
from ..models.support.safe_text import for_terminal

BAD_INPUT, FAILED = 2, 1
NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
OUR_FOLDERS = tuple(str(Path(__file__).parents[1] / name) for name in ("simulator", "tools"))


@contextmanager
def reporting(kept: str = "nothing was written") -> Iterator[None]:
    """Around a command's work. What a user's policy prints goes to standard error, and so cannot spoil --json."""
    from ..models.support.log import logger

    logger.remove()
    say_once = cache(_say)  # a study reads each file many times
    logger.add(lambda line: (say_once if line.startswith("Read ") else _say)(str(line)), level="INFO", format=_line)
    logger.enable("beamloop")
    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warn_once = cache(logger.warning)
        warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
        try:
            yield
        except InputError as error:
            logger.error(str(error))
            raise SystemExit(BAD_INPUT) from None
        except ProcessFailure as error:
            logger.error(str(error))
            logger.info(kept[0].upper() + kept[1:])
            raise SystemExit(FAILED) from None
        except BrokenPipeError:  # whoever was reading has seen enough
            os._exit(0)
        except KeyboardInterrupt:
            logger.error(f"interrupted; {kept}")
            raise SystemExit(FAILED) from None
        except Exception as error:
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                logger.error(f"{error.strerror}; {kept}")
            else:
                sys.stderr.write(users_traceback(error))
            raise SystemExit(FAILED) from None


def _say(line: str) -> None:
    print(for_terminal(line), end="", file=sys.stderr)


def _line(record: Any) -> str:
    level = record["level"].name
    return "{message}\n" if level == "INFO" else f"{level.lower()}: {{message}}\n"


def users_traceback(error: BaseException) -> str:
    """Without the simulator's frames above the first that is the user's, if any is."""
    report = traceback.TracebackException.from_exception(error)
    theirs = [not (frame.filename.startswith(OUR_FOLDERS) or "contextlib" in frame.filename) for frame in report.stack]
    if any(theirs):
        del report.stack[: theirs.index(True)]
    return "".join(report.format())


def show(figures: Any, text: str, as_json: bool) -> None:
    print(json.dumps(figures, indent=2, allow_nan=False, default=str) if as_json else for_terminal(text))
