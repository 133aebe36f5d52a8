"""The runs of a comparison, gathered by variant: means with intervals, and the keys that were swept."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ...models.support.durations import seconds
from ...simulator.results.summary import Summary
from ...simulator.results.summary_table import PRINTED
from ..studies.comparison import Estimate
from ..studies.variants import label_of

UNITS = {each.key: each.unit for each in PRINTED}


def figures_of(summaries: Sequence[Summary]) -> dict[str, dict[str, Any]]:
    """Over the seeds. Shares become percentages."""
    found = {}
    for key in (key for key in UNITS if key in summaries[0]):
        scale = 100 if UNITS[key] == "%" else 1
        estimate = Estimate.of([scale * each[key] for each in summaries if each.get(key) is not None])
        units = "" if estimate.mean is None else UNITS[key]
        found[key] = estimate._asdict() | {"text": f"{estimate.text()} {units}".replace(" %", "%").rstrip()}
    return found


def sweeps_of(settings: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """For each key that took several numbers: every variant's value of it, and the label of its other settings."""
    sweeps = []
    for key in settings[0]:
        given = [each.get(key) for each in settings]
        values = [_number(each) for each in given]
        if None not in values and len(set(values)) > 1:
            others = [label_of({name: value for name, value in each.items() if name != key}) for each in settings]
            timed = any(isinstance(each, str) for each in given)
            sweeps.append({"key": key + ", s" * timed, "x": values, "curve": others})
    return sweeps


def _number(value: Any) -> float | None:
    """A length of time counts as its seconds."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError):
            return float(seconds(value) if isinstance(value, str) else value)
    return None
