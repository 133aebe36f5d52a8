"""`compare` for scripts and notebooks. Imports wait until needed, so that `beamloop --help` is quick."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from ...models.support.errors import InputError, InputWarning

if TYPE_CHECKING:
    import pandas

    from ...scenarios import Scenario
    from .sweep import CaseResult


def compare(
    scenario: "Scenario | str | PathLike[str]",
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    overrides: Mapping[str, Any] | None = None,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    start_times: str = "same",
) -> "pandas.DataFrame":
    """Run every combination of the values in `vary`, such as `{"uplink.delay": [0, 5]}`, with `seeds` seeds each.

    The result has a row for each run, with a column for each varied key, `seed`, the summary's keys, `path` and
    `error`. A policy may be given by name or as a class. `overrides` apply to every run. With
    `start_times="day"` the seeds start at times that are spread evenly over 24 hours.

    The run files are kept only if `output` names a folder. The work goes to `workers` local processes, by default one
    for each core, or to the Dask `scheduler` at an address. Bad input raises `InputError` before anything is run.
    A run that fails gives an `InputWarning` and a row with its `error`.
    """
    import pandas

    from .comparison import run_comparison
    from .variants import label_of

    lists = _by_key("vary", vary, '{"uplink.delay": [0, 5]}')
    choices = {key: _choices(key, values) for key, values in lists.items()}
    fixed = _plain(_by_key("overrides", overrides, '{"time.duration": "10min"}'))
    if not isinstance(output, str | PathLike | None):
        raise InputError(f"output = {output!r} should be the path of a folder, or None to keep no files")
    with TemporaryDirectory(prefix="beamloop-") if output is None else nullcontext(output) as folder:
        outcomes, _ = run_comparison(
            scenario, choices, _plain(seeds), fixed, Path(folder), _plain(workers), scheduler, start_times
        )
    for each in outcomes:
        if each.error:
            which = ", ".join(filter(None, (label_of(each.settings), f"seed {each.seed}")))
            warnings.warn(f"the run with {which} failed: {each.error}", InputWarning, stacklevel=2)
    figures = list(dict.fromkeys(name for each in outcomes for name in each.summary or ()))
    return pandas.DataFrame([_row(each, figures, kept=output is not None) for each in outcomes])


def _by_key(name: str, given: Any, example: str) -> dict[str, Any]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{name} = {given!r} should be a dict of scenario keys, such as {example}")
    return dict(given or {})


def _choices(key: str, given: Any) -> list[Any]:
    values = _plain(given)
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f'vary["{key}"] should be a list with one item for each value to try, such as [{values!r}]')
    if not (choices := [_plain(value) for value in values]):
        raise InputError(f'vary["{key}"] is empty; list at least one value, or leave the key out')
    return choices


def _plain(value: Any) -> Any:
    """A value as a scenario holds it: numpy's values become Python's, and a policy's class becomes its name."""
    import numpy as np

    from ...controllers.policies import Policy
    from .local_policies import name_of

    match value:
        case np.ndarray():
            return _plain(value.tolist())
        case np.generic():
            return value.item()
        case list():
            return [_plain(each) for each in value]
        case tuple():
            return tuple(_plain(each) for each in value)
        case Mapping():
            return {key: _plain(each) for key, each in value.items()}
        case type() if issubclass(value, Policy):
            return name_of(value)
        case Policy():
            raise InputError(
                f"each run needs a fresh policy, so give the class {type(value).__name__} and not an instance; "
                "set its arguments with the keys control.SLOT.options.NAME"
            )
    return value


def _row(outcome: "CaseResult", figures: list[str], kept: bool) -> dict[str, Any]:
    """A figure that has the name of a varied key, such as `failures`, gives way and becomes `summary.failures`."""
    settings, summary = outcome.settings, outcome.summary or {}
    return {
        **settings,
        "seed": outcome.seed,
        **{f"summary.{name}" if name in settings else name: summary.get(name) for name in figures},
        "path": outcome.path if kept and not outcome.error else None,
        "error": outcome.error,
    }
