"""The summary, laid out for people."""

from collections.abc import Iterator
from itertools import groupby

from ..metrics.figures import FIGURES, Figure
from ..storage.codes import Unmet
from .summary import Summary

NOTABLE_UNMET, NOTABLE_CAUSE = 0.01, 0.05
"""Causes are named once this share of the demand is unmet, and each must make up this share of that."""
PRINTED = [figure for figure in FIGURES.values() if figure.label]


def unmet_label(cause: Unmet) -> str:
    return FIGURES[cause.key].label


def main_causes(summary: Summary) -> list[Unmet]:
    """The greatest first."""
    least_gbps = NOTABLE_CAUSE * sum(summary[cause.key] for cause in Unmet)
    return sorted((cause for cause in Unmet if summary[cause.key] > least_gbps), key=lambda cause: -summary[cause.key])


def summary_table(summary: Summary) -> str:
    lines, last_section = [], ""
    for figure in _shown(summary):
        section = "" if figure.section == last_section else figure.section
        text = rounded(summary[figure.key] * (100 if figure.unit == "%" else 1))
        lines.append(f"{section:<11}{figure.label:<30}{text:>12} {figure.unit}".rstrip())
        last_section = figure.section
    return "\n".join(lines)


def _shown(summary: Summary) -> Iterator[Figure]:
    for section, figures in groupby(PRINTED, key=lambda figure: figure.section):
        if section != "Unmet":
            known = [figure for figure in figures if summary.get(figure.key) is not None]
            yield from (figure for figure in known if summary[figure.key] > 0 or not figure.only_if_any)
        elif "demand_met" in summary and (summary["demand_met"] or 0) < 1 - NOTABLE_UNMET:
            yield from (FIGURES[cause.key] for cause in main_causes(summary))


def rounded(value: float, figures: int = 3) -> str:
    """To so many figures, or all of the whole part."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (figures - 1) else f"{value:,.{figures}g}"
