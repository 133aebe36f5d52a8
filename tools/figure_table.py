"""Prints the manual's table of the summary's figures, from their declarations. It ends docs/run-file.md."""

from itertools import groupby

from ..simulator.metrics.figures import FIGURES


def figure_table() -> str:
    """Returns a table in Markdown for each section of the summary."""
    lines = []
    in_summary = [each for each in FIGURES.values() if each.reducer != "none"]
    for section, figures in groupby(in_summary, key=lambda each: each.section):
        lines += [f"### {section}", "", "| key | meaning |", "|---|---|"]
        lines += [f"| `{each.key}` | {each.description} |" for each in figures]
        lines += [""]
    return "\n".join(lines)


if __name__ == "__main__":
    print(figure_table(), end="")
