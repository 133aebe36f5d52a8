"""What a column's heading means, and above all which columns give a position.

A heading of a position is read word by word: "Site Latitude (deg N)" is the degrees of the latitude of "site".
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from .rows import EACH, WITHIN

Headings = tuple[str, ...]
Finder = Callable[[Headings], list[int]]
"""Gives the columns that best fit a meaning. More than one is a doubt that the user must settle."""

POSITION_WORDS = frozenset(
    {"location", "loc", "position", "pos", "coordinates", "coordinate", "coords", "coord", "point", "address"}
    | {"geo", "geometry", "geolocation", "geom", "gps", "properties", "attributes"}
)
OWN_POSITION = POSITION_WORDS | {"site", "station", "place", "terminal", "user", "centre", "center", "centroid"}
"""Words that may stand beside "latitude" when it is the record's own."""
AXES = {"lat": "latitude|lat", "lon": "longitude|long|lon|lng"}
PARTS = {
    "degrees": "degrees|degree|degs|deg|d",
    "minutes": "minutes|minute|mins|min|mm|m|arcmin",
    "seconds": "seconds|second|secs|sec|ss|arcsec",
    "s": "s",  # seconds, or south
    "hemisphere": "hemisphere|hemi|hem|h|direction|dir|reference|ref|indicator|ind|sign|ns|ew|code",
    "radians": "radians|radian|rads|rad",
    "decimal": "decimal|dec|dd|dms",
    "positive": "north|east|n|e",
    "negative": "south|west|w",
    "": "arc|wgs|84|nad|83|epsg|4326|geodetic|value|in|of|or",
}
AXIS_OF = {word: axis for axis, words in AXES.items() for word in words.split("|")}
PART_OF = {word: part for part, words in PARTS.items() for word in words.split("|")}
SUFFIX = "|".join(sorted(PART_OF, key=len, reverse=True))
RUN_TOGETHER = re.compile(rf"(site|station|geo|gps|decimal|dec|intpt)?({'|'.join(AXES.values())})((?:{SUFFIX}){{0,3}})")
WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
MARKS = str.maketrans({"°": " deg ", "'": " min ", '"': " sec "})
BOUNDS = frozenset(("min", "max", "minimum", "maximum", "delta", "error", "err", "std", "sigma"))
LONGEST_HEADING = 200


class Coordinate(NamedTuple):
    """What a heading says of the coordinate under it."""

    axis: str
    owner: tuple[str, ...]
    """The words that say whose position it is; none for the record's own."""
    parts: frozenset[str]
    plain: bool
    """Whether no unknown word follows the axis, as the "DD.MMSS" of "Latitude DD.MMSS" does."""

    @property
    def part(self) -> str:
        """Degrees, minutes, seconds, hemisphere or radians."""
        parts = self.parts
        if "radians" in parts:
            return "radians"
        if "degrees" not in parts and (small := parts & {"minutes", "seconds"}):
            return min(small)
        if "hemisphere" in parts and not parts & {"minutes", "decimal"}:
            return "hemisphere"
        if parts & {"degrees", "decimal"}:
            return "degrees"
        if "positive" in parts and parts & {"negative", "s"}:
            return "hemisphere"
        return "seconds" if "s" in parts else "degrees"

    @property
    def may_stand_alone(self) -> bool:
        """With no degrees beside it, "Latitude (N/S)" or "Latitude (S)" holds the angle itself."""
        lettered = self.parts <= {"positive", "negative", "s"} and (self.axis == "lat" or "s" not in self.parts)
        return self.part in ("degrees", "radians") or lettered

    @property
    def counts_backward(self) -> bool:
        """As "Longitude (deg W)" does."""
        south = "s" in self.parts and "minutes" not in self.parts and self.axis == "lat"
        return ("negative" in self.parts or south) and "positive" not in self.parts


def key_of(heading: str) -> str:
    """In lower case, with letters and digits only."""
    return re.sub(r"[\W_]", "", heading.lower())


def words_of(heading: str) -> list[str]:
    return [word.lower() for word in WORD.findall(heading)]


def last_key(heading: str) -> str:
    return "" if EACH in heading else key_of(heading.rpartition(WITHIN)[2])


def by_name(names: Collection[str], any_one: bool = False) -> Finder:
    """The first of the names that is a heading, or the last key of a nested one. `any_one` passes over a doubt."""

    def find(headings: Headings) -> list[int]:
        whole, last = _keys(headings)
        for name in names:
            if found := whole.get(name):
                return found
            if (found := last.get(name)) and not (any_one and len(found) > 1):
                return found
        return []

    return find


@lru_cache(maxsize=64)
def _keys(headings: Headings) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    whole, last = defaultdict(list), defaultdict(list)
    for at, heading in enumerate(headings):
        whole[key_of(heading)].append(at)
        if WITHIN in heading:
            last[last_key(heading)].append(at)
    for key, found in last.items():  # the least nested
        depth = min(headings[at].count(WITHIN) for at in found)
        last[key] = [at for at in found if headings[at].count(WITHIN) == depth]
    return whole, last


@lru_cache(maxsize=4096)
def coordinate_of(heading: str) -> Coordinate | None:
    """None if it names neither axis, or both."""
    above, _, last = heading[:LONGEST_HEADING].rpartition(WITHIN)
    owner, words = words_of(above), _split(last)
    if not any(map(AXIS_OF.get, words)):  # as in {"lat": {"deg": 40}}
        above, _, outer = above.rpartition(WITHIN)
        owner, words = words_of(above), _split(outer) + words
    axes, parts, plain = [], set(), True
    for word in words:
        if word in AXIS_OF:
            axes.append(AXIS_OF[word])
        elif word in PART_OF and _qualifies(word, axes):
            parts.add(PART_OF[word])
        else:
            owner.append(word)
            plain &= not axes or word in OWN_POSITION
    if len(set(axes)) != 1:
        return None
    return Coordinate(axes[0], tuple(owner), frozenset(parts), plain and EACH not in heading and not BOUNDS & {*owner})


def _qualifies(word: str, axes: Sequence[str]) -> bool:
    """Whether a word such as "min" or "w" says which part of the angle it is, given the axes named before it."""
    if not axes:
        return len(word) > 1 and word not in (*BOUNDS, "ref", "reference")
    return word not in {"lat": ("e", "w", "east", "west"), "lon": ("n", "north", "south")}[axes[0]]


def _split(heading: str) -> list[str]:
    """Into words, also where they are run together, as in LATDEG."""
    words = words_of(heading.translate(MARKS))
    if RUN_TOGETHER.fullmatch(key := key_of(heading)) and not any(map(RUN_TOGETHER.fullmatch, words)):
        words = [key]  # in odd case, or with a space astray
    split = []
    for word in words:
        found = RUN_TOGETHER.fullmatch(word)
        if not found or word in ("late", "latin", "lath", "lone"):
            split.append(word)
        else:
            split += [*filter(None, found.group(1, 2)), *(re.findall(SUFFIX, found[3]) if found[3] != "s" else ())]
    return split


def latitude(headings: Headings) -> list[int]:
    return _position(headings)["lat"]


def longitude(headings: Headings) -> list[int]:
    return _position(headings)["lon"]


@lru_cache(maxsize=64)
def _position(headings: Headings) -> dict[str, list[int]]:
    """The record's own pair of columns; else x and y; else the pair of whoever has one."""
    owners: dict[tuple[str, ...], dict[str, list[tuple[int, Coordinate]]]] = defaultdict(lambda: defaultdict(list))
    for at, heading in enumerate(headings):
        if (meaning := coordinate_of(heading)) and meaning.plain:
            owners[meaning.owner][meaning.axis].append((at, meaning))
    pairs = {owner: {axis: _best(headings, axes[axis]) for axis in AXES} for owner, axes in owners.items()}
    whole = {owner: pair for owner, pair in pairs.items() if all(pair.values())}
    x_and_y = {"lat": by_name(["y"])(headings), "lon": by_name(["x"])(headings)}
    ranks: list[Sequence[dict[str, list[int]]]] = [
        [pair for owner, pair in whole.items() if not owner],
        [pair for owner, pair in whole.items() if set(owner) <= OWN_POSITION],
        [x_and_y] if all(x_and_y.values()) else [],
        [*whole.values()],
        [{axis: pairs.get((), {}).get(axis) or x_and_y[axis] for axis in AXES}],
    ]
    best = next(filter(None, ranks))
    return {axis: [at for pair in best for at in pair[axis]] for axis in AXES}


def _best(headings: Headings, columns: Sequence[tuple[int, Coordinate]]) -> list[int]:
    """A whole angle before mere degrees, which may have minutes beside them; then the shortest heading."""

    def rank(at: int, meaning: Coordinate) -> tuple[int, bool, int]:
        order = ("degrees", "radians", "hemisphere", "seconds").index(meaning.part)
        length = len(re.sub("^(long|lng)$", "longitudes", key_of(headings[at])))
        return order, meaning.parts & {"degrees", "decimal"} == {"degrees"}, length

    ranks = {at: rank(at, meaning) for at, meaning in columns if meaning.may_stand_alone}
    best = sorted(ranks, key=ranks.__getitem__)
    return [at for at in best if ranks[at] == ranks[best[0]] and key_of(headings[at]) == key_of(headings[best[0]])]
