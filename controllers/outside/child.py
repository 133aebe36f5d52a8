"""A child process that answers each line with a line, and that never outlives us."""

import signal
import sys
import weakref
from collections import deque
from collections.abc import Sequence
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import IO

from ...models.support.background import in_background
from ...models.support.log import logger

LONGEST_ANSWER_BYTES = 200_000_000
KEPT_LINES, LONGEST_LINE_BYTES = 12, 500
GRACE_S = 2.0
"""How long a child has to end by itself once its input is closed."""
WARDEN = "import os; os.read(0, 1); os.killpg(0, 9)"
"""Leads the child's process group. Its input ends when we close it or die, and it then kills the whole group."""


class NoAnswer(Exception):
    """Its message goes on from the child's name."""


class Child:
    def __init__(self, words: Sequence[str], folder: Path) -> None:
        warden = Popen([sys.executable, "-I", "-S", "-c", WARDEN], stdin=PIPE, stderr=DEVNULL, process_group=0)
        try:
            self._process = Popen(words, stdin=PIPE, stdout=PIPE, stderr=PIPE, cwd=folder, process_group=warden.pid)
        except OSError as error:
            warden.communicate()
            raise NoAnswer(f"could not be started: {error.strerror}") from None
        self._errors: deque[str] = deque(maxlen=KEPT_LINES)
        self._listening = in_background(_listen, self._process.stderr, Path(words[0]).name, self._errors)
        self.end = weakref.finalize(self, _end, self._process, warden)

    def ask(self, line: bytes, timeout_s: float) -> bytes:
        """The time limit covers the writing too, since a child may have stopped reading."""
        exchange = in_background(_exchange, self._process, line)
        if not wait([exchange], timeout_s).done:
            raise NoAnswer(f"was silent for {timeout_s:g} s")
        if answer := exchange.result():
            return answer
        try:
            status = self._process.wait(GRACE_S)
        except TimeoutExpired:
            raise NoAnswer("closed its standard input or output") from None
        how = f"with status {status}" if status >= 0 else f"on signal {-status} ({signal.strsignal(-status)})"
        raise NoAnswer(f"ended {how} before it had answered")

    def last_words(self) -> list[str]:
        """End it, and give the last lines of its error output."""
        self.end()
        wait([self._listening], GRACE_S)
        return list(self._errors)


def _exchange(process: Popen[bytes], line: bytes) -> bytes:
    assert process.stdin
    assert process.stdout
    with suppress(BrokenPipeError):  # it may have said something before it went
        process.stdin.write(line + b"\n")
        process.stdin.flush()
    return process.stdout.readline(LONGEST_ANSWER_BYTES)


def _listen(stream: IO[bytes], name: str, kept: deque[str]) -> None:
    with stream:
        while line := stream.readline(LONGEST_LINE_BYTES):
            kept.append(line.decode(errors="replace").rstrip())
            logger.info(f"{name}: {kept[-1]}")


def _end(process: Popen[bytes], warden: Popen[bytes]) -> None:
    """A pipe cannot be closed while a thread is stuck in it, so that is done in the background."""
    assert process.stdin
    assert process.stdout
    with suppress(RuntimeError, TimeoutExpired):  # no thread can start while Python shuts down
        in_background(process.stdin.close)
        process.wait(GRACE_S)
    process.kill()
    warden.communicate()
    process.wait()
    with suppress(RuntimeError):
        wait([in_background(process.stdout.close)], GRACE_S)
