"""Siting accounts as a stations file, and as text."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow

from ...models.support.errors import InputError
from ...models.support.safe_text import for_spreadsheet
from ...simulator.results.summary_table import rounded
from ...simulator.storage.segments import check_destination
from ..exports.formats import is_csv, write_table
from ..studies.variants import label_of
from .accounts import Account

COLUMNS = "name", "lat", "lon", "antennas"
FIGURES = {
    "objective": "objective",
    "bound": "bound",
    "uncovered_share": "share uncovered",
    "hops_by_search": "hops by graph search",
    "served_share": "share served",
    "latency_ms": "latency, ms",
    "worst_delay_ms": "worst delay, ms",
    "solve_s": "time, s",
}


def paths_for(output: Path, count: int) -> list[Path]:
    return [output] if count == 1 else [output.with_stem(f"{output.stem}-{point}") for point in range(1, count + 1)]


def write_stations(path: Path, account: Account, overwrite: bool) -> None:
    """A file that already holds just these stations is no loss, and so needs no `overwrite`."""
    rows = [{column: station[column] for column in COLUMNS} for station in account["stations"]]
    for row, load in zip(rows, account.get("load") or (), strict=False):
        row["load"] = float(f"{load:.6g}")
    data = _as_bytes(rows, path) if rows else b""
    check_destination(path, replace=overwrite or (path.is_file() and path.read_bytes() == data))
    if not rows:
        raise InputError(f"{path} was not written: under these weights it is best to build no station")
    path.write_bytes(data)


def _as_bytes(rows: list[dict[str, Any]], path: Path) -> bytes:
    if not is_csv(path):
        with TemporaryDirectory() as folder:
            write_table(iter([pyarrow.Table.from_pylist(rows)]), draft := Path(folder) / path.name)
            return draft.read_bytes()
    writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(
            row | {"name": for_spreadsheet(row["name"])} | ({"load": f"{row['load']:.6g}"} if "load" in row else {})
        )
    return text.getvalue().encode()


def siting_table(accounts: Sequence[Account]) -> str:
    shown = [key for key in FIGURES if any(each.get(key) is not None for each in accounts)]
    rows = [["", "stations", *(FIGURES[key] for key in shown)]]
    for each in accounts:
        figures = ("" if each.get(key) is None else rounded(each[key], 5) for key in shown)
        rows.append([label_of(each["settings"]), str(len(each["stations"])), *figures])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    if len(accounts) == 1:
        lines += _detail(accounts[0])
    return "\n".join([*lines, *(f"FAULT: {fault}" for each in accounts for fault in each["faults"])])


def _detail(account: Account) -> Iterator[str]:
    yield ""
    for at, each in enumerate(account["stations"]):
        load = f"   load {rounded(account['load'][at])}" if account.get("load") else ""
        yield f"  {each['name']:<44}{each['lat']:8.2f}{each['lon']:9.2f}{load}"
    if histogram := account.get("hop_histogram"):
        yield ""
        yield from (f"  {hops:>2} hops {share:6.1%} {'#' * round(100 * share)}" for hops, share in enumerate(histogram))
