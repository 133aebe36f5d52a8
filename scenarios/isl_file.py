"""The user's own inter-satellite links: a table with one two-way link in each row."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..models.geometry.orbits import Orbits
from ..models.network.isl import Isls, Links
from ..models.support.arrays import Ints
from ..models.support.errors import InputError, some_of
from .readers.names import Names, indices
from .readers.notices import counted, warn
from .readers.tables import Source, Table, read_table

ENDS = {
    "from": ("from", "fromsatellite", "source", "src", "sat1", "satellite1", "sata", "satellitea"),
    "to": ("to", "tosatellite", "target", "dst", "destination", "sat2", "satellite2", "satb", "satelliteb"),
}
UNUSED = re.compile(r"capacity|[gm]bps|rate|bandwidth|time|start|until|duration|direction|one.?way", re.IGNORECASE)
"""Headings that would change what a row means, if they were read."""
LOOKS = 32


def read_isls(path: Path, satellites: Orbits, left_out: Collection[str]) -> Links:
    """`left_out` names the element sets that do not fly. Their links are dropped, with a warning."""
    names, whole = Names(satellites.name), _table(path)
    absent = {name for name in left_out if name not in names}
    texts = list(zip(whole.texts("from"), whole.texts("to"), strict=True))
    table = replace(whole, rows=[row for row, pair in zip(whole.rows, texts, strict=True) if absent.isdisjoint(pair)])
    ends = _ends(table, names)
    if len(loop := np.flatnonzero(ends[:, 0] == ends[:, 1])):
        raise table.error(loop[0], f"links {satellites.name[ends[loop[0], 0]]} to itself; a link needs two satellites")
    pairs = np.unique(np.sort(ends, axis=1), axis=0)
    if dropped := len(texts) - len(ends):
        gone = some_of(dict.fromkeys(text for pair in texts for text in pair if text in absent))
        warn(path, f"left out {dropped:,} of {len(texts):,} links, to satellites that do not fly: {gone}")
    if left_out and any(text not in names and text not in absent for pair in texts for text in pair):
        warn(path, f"indices count only the {len(satellites):,} satellites that fly, not all element sets; give names")
    if repeats := len(ends) - len(pairs):
        warn(path, f"{repeats:,} of {len(ends):,} rows repeat a link; each row is already two-way, so they add nothing")
    if unused := [f'"{table.heading(at)}"' for at in table.unread() if UNUSED.search(table.heading(at))]:
        warn(path, f"did not read {some_of(unused)}; every link is two-way and permanent, at constellation.isl_gbps")
    table.announce(counted(len(pairs), "link"), f"among {len(np.unique(pairs)):,} of {len(satellites):,} satellites")
    return Links(pairs[:, 0], pairs[:, 1]).both_ways()


def warn_of_blocked_links(path: Path, isls: Isls, satellites: Orbits, duration_s: float) -> None:
    """A link is down while the Earth is in its way. One that is never seen to be up is probably a mistake."""
    blocked = links = isls.fixed.where(isls.fixed.from_satellite < isls.fixed.to_satellite)
    for share in np.arange(LOOKS) * (5**0.5 - 1) / 2 % 1:  # in step with no orbit
        if len(blocked[0]):
            blocked = blocked.where(~isls.is_clear(blocked, satellites.position_km(share * duration_s)))
    if len(blocked[0]):
        named = some_of(f"{satellites.name[one]} to {satellites.name[other]}" for one, other in np.transpose(blocked))
        warn(
            path,
            f"the Earth blocks {len(blocked[0]):,} of {len(links[0]):,} links at each of {LOOKS} times across the run "
            f"({named}); a link carries nothing while it passes below constellation.isl_clearance_km",
        )


def _table(path: Path) -> Table:
    try:
        table = read_table(Source(path), ENDS, tuple(ENDS))
    except InputError as error:
        # Other tables have keys that say how to read them, and the readers suggest those.
        problem, _, cure = str(error).rpartition("; ")
        if not re.search(r"\bkey (columns|sheet|encoding)\b", cure):
            raise
        raise InputError(f"{problem}; save the links as CSV in UTF-8, under the headings from and to") from None
    for end in ENDS:
        table.require_filled(end)
    return table


def _ends(table: Table, names: Names) -> Ints:
    """[row, 2]. A number is a name where a satellite has that name, so the two kinds of number must not be mixed."""
    ends = np.array([indices(table, end, names) for end in ENDS], np.int64).T
    numbers = {text for end in ENDS for text in table.texts(end) if text.isdecimal()}
    labels = sorted(text for text in numbers if text in names and names.index(text) != int(text))
    if labels and (others := sorted(text for text in numbers if text not in names)):
        raise InputError(
            f'{table.path}: "{others[0]}" can only be an index, but "{labels[0]}" is a name; use one kind throughout'
        )
    return ends
