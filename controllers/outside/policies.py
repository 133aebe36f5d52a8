"""Routing, spectrum and gateway policies that pass each observation to another program, as a line of JSON.

The protocol is beamloop's own, and docs/outside-controllers.md states it.
"""

import json
import shlex
import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from ...models.radio.feeders import Feeders
from ...models.radio.spectrum import Channels, SharedChannels
from ...models.support.errors import InputError, InputWarning, ProcessFailure, suggest
from ..observation import Observation
from ..policies import GatewayPolicy, LoopPolicy, RoutingPolicy, SpectrumPolicy
from .child import Child, NoAnswer
from .fields import FIELDS, value_of

PROTOCOL = 1
USUAL_TIMEOUT_S = 60.0

Message = dict[str, Any]


class _Running:
    """Holds the process, if there is one. A copy or a pickle holds none, and so starts its own."""

    child: Child | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Running, ()


class OutsidePolicy(LoopPolicy[Any]):
    slot: ClassVar[str]

    def __init__(self, name: str, options: Mapping[str, Any], folder: Path | None, timeout_s: float | None) -> None:
        self._name, self._options, self._folder = name, dict(options), folder or Path.cwd()
        self._words, self._timeout_s = _words(self.slot, name, self._folder), timeout_s or USUAL_TIMEOUT_S
        self._running, self._asked, self._seed = _Running(), 0, 0
        self._kept: Message = {}
        """The `fields` and the `state` that it last gave."""

    def files(self) -> list[Path]:
        """Those in its folder that its command names."""
        paths = (self._folder / word for word in self._words if len(word) < 256)
        return [path for path in paths if path.is_file()]

    def prepare(self, obs: Observation) -> None:
        self._seed = int(obs.rng.integers(2**31))
        self._start(obs)

    def answer(self, obs: Observation, *wanted: str) -> Message:
        if self._running.child is None:
            self._start(obs)
        self._asked += 1
        question = {"type": "observation", "id": self._asked, "time_s": obs.time_s, "rehearsal": obs.rehearsal}
        answer = self._exchange(question | {name: value_of(obs, name) for name in self._kept["fields"]}, obs)
        if answer.get("id") != self._asked:
            raise self.failure(f'answered with "id": {answer.get("id")!r:.40} where {self._asked} was due', obs)
        if missing := [name for name in wanted if name not in answer]:
            raise self.failure(f'gave an answer without "{missing[0]}"', obs)
        return answer

    def close(self) -> None:
        if child := self._running.child:
            child.end()

    def failure(self, what: str, obs: Observation | None = None) -> ProcessFailure:
        """Ends the process. `what` goes on from its name."""
        said = self._running.child.last_words() if self._running.child else []
        when = f"at {obs.time_s:g} s{' of its rehearsal' * obs.rehearsal}, " if obs else ""
        errors = "\n    ".join(["Its last error output:", *said]) if said else "It wrote no error output."
        return ProcessFailure(f"{when}the {self.slot} policy {self._name} {what}. {errors}")

    def _start(self, obs: Observation) -> None:
        if self._asked and "state" not in self._kept:
            message = f'{self._name} starts afresh in a resumed or forked run, since its answers had no "state"'
            warnings.warn(message, InputWarning, stacklevel=2)
        try:
            self._running.child = Child(self._words, self._folder)
        except NoAnswer as error:
            raise self.failure(str(error)) from None
        hello = {"type": "hello", "protocol": PROTOCOL, "slot": self.slot, "rehearsal": obs.rehearsal}
        kept = dict(self._kept) if self._asked else {}
        answer = self._exchange(hello | {"seed": self._seed, "options": self._options, "state": kept.get("state")}, obs)
        if answer.get("protocol") != PROTOCOL or "fields" not in answer:
            raise self.failure(f'should answer the hello with {{"protocol": {PROTOCOL}, "fields": [...]}}')
        self._kept |= {"state": kept["state"]} if "state" in kept else {}

    def _exchange(self, message: Message, obs: Observation) -> Message:
        assert self._running.child
        try:
            line = self._running.child.ask(json.dumps(message, default=str).encode(), self._timeout_s)
        except NoAnswer as error:
            cure = f" (control.{self.slot}.timeout sets that limit; is its output flushed?)" * ("silent" in str(error))
            raise self.failure(f"{error}{cure}", obs) from None
        try:
            answer = json.loads(line)
        except (ValueError, RecursionError):
            answer = None
        if not isinstance(answer, dict):
            text = line[:80].decode(errors="replace").strip()
            raise self.failure(f"answered {text!r}, which is no JSON object; logs belong on standard error", obs)
        fields = answer.get("fields", [])
        for name in fields if isinstance(fields, list) else [[fields]]:
            if name not in FIELDS:
                raise self.failure(f"asked for the field {name!r:.60}; {suggest(str(name)[:60], FIELDS)}", obs)
        self._kept |= {key: answer[key] for key in ("fields", "state") if key in answer}
        return answer


class OutsideRouting(OutsidePolicy, RoutingPolicy):
    slot = "routing"

    def decide(self, obs: Observation) -> Any:
        return self.answer(obs, "satellite")["satellite"]


class OutsideSpectrum(OutsidePolicy, SpectrumPolicy):
    slot = "spectrum"

    def decide(self, obs: Observation) -> Channels | SharedChannels:
        answer = self.answer(obs, *Channels._fields)
        kind = SharedChannels if "time_share" in answer else Channels
        return kind(*(answer[name] for name in kind._fields))


class OutsideGateways(OutsidePolicy, GatewayPolicy):
    slot = "gateways"

    def decide(self, obs: Observation) -> Feeders:
        answer = self.answer(obs, *Feeders._fields)
        return Feeders(answer["station"], answer["satellite"])


KINDS: dict[str, Any] = {kind.slot: kind for kind in (OutsideRouting, OutsideSpectrum, OutsideGateways)}


def _words(slot: str, name: str, folder: Path) -> list[str]:
    """Split as a shell would split them, but with nothing expanded."""
    key = f'control.{slot}.policy = "{name}"'
    try:
        words = shlex.split(name.partition(":")[2])
    except ValueError as error:
        raise InputError(f"{key} cannot be split into words: {str(error).lower()}") from None
    if not words or "\0" in name:
        raise InputError(f'{key} names no command; write it as "exec:node policy.js"')
    if not folder.is_dir():
        raise InputError(f"control.{slot}.folder: {folder} is no folder")
    if not shutil.which(folder / words[0] if "/" in words[0] else words[0]):
        raise InputError(f'{key}: found no program "{words[0]}"; put it on the PATH, or give its path, as ./{words[0]}')
    return words
