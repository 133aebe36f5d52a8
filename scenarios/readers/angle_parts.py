"""Finds the columns that hold the minutes, seconds and hemisphere of a table's latitudes and longitudes."""

from itertools import count, takewhile

from ...models.support.angles import DECIMAL, plain
from ...models.support.errors import InputError
from .headings import AXES, MARKS, PART_OF, coordinate_of, last_key, words_of
from .numbers import number
from .rows import WITHIN
from .tables import Table

LETTERS = {"lat": "NS", "lon": "EW"}
HEMISPHERES = {
    word: word[0].upper() for name in ("north", "south", "east", "west") for word in (name, name[0], f"{name}ern")
}


def add_other_parts(table: Table) -> None:
    """Adds to the table's columns each axis's minutes, seconds and hemisphere, where they stand apart."""
    beside = {axis: _parts_beside(table, axis) for axis in AXES}
    for axis in AXES:
        # "Min" or "Dir" could be of anything, unless it follows both axes.
        found = {part: at for part, at in beside[axis].items() if all(part in each for each in beside.values())}
        for at in table.unread():
            key = last_key(table.headings[at])
            if key in ("hemisphere", "hemi", "hem", LETTERS[axis].lower()) and _holds_letters(table, at, axis):
                found.setdefault("hemisphere", at)
        found |= _named_parts(table, axis)
        in_parts = "minutes" in found and _mostly_whole(table, axis, found["minutes"])
        for part, at in found.items():
            if _is_hemisphere(table, at) if part == "hemisphere" else in_parts:
                table.columns[f"{axis} {part}"] = at


def _named_parts(table: Table, axis: str) -> dict[str, int]:
    """Those under headings such as lat_min, which means a minimum if there is a lat_max too."""
    main, found = coordinate_of(table.headings[table.columns[axis]]), {}
    meanings = {at: each for at in table.unread() if (each := coordinate_of(table.headings[at])) and each.axis == axis}
    bounded = any({"max", "maximum"} & set(each.owner) for each in meanings.values())
    owner = main.owner if main else ()
    # Beside both lat and lat_deg, the minutes belong to lat_deg.
    spare = any(each.owner == owner and each.parts == {"degrees"} for each in meanings.values())
    for at, each in meanings.items():
        if main and each.owner == (*main.owner, "min") and "degrees" in main.parts:
            part = "minutes"
        elif each.owner == owner and each.plain:
            part = "hemisphere" if _holds_letters(table, at, axis) else each.part
        else:
            continue
        if part in found:
            raise InputError(f"{table.path}: two columns give the {part} of {axis}; remove or rename one")
        if part == "hemisphere" or (part in ("minutes", "seconds") and not bounded and not spare):
            found[part] = at
    return found


def _parts_beside(table: Table, axis: str) -> dict[str, int]:
    """Those that follow the axis under headings such as "Min" and "N/S", or under none."""
    main, unread, found = table.columns[axis], set(table.unread()), {}
    for at in takewhile(unread.__contains__, count(main + 1)):
        above, _, last = table.headings[at].rpartition(WITHIN)
        parts = {PART_OF.get(word) for word in words_of(last.translate(MARKS)) if not word.isdecimal()}
        if coordinate_of(table.headings[at]):
            continue
        if above != table.headings[main].rpartition(WITHIN)[0] or None in parts:
            break
        if _holds_letters(table, at, axis):
            found["hemisphere"] = at
        elif parts in ({"minutes"}, {"seconds"}, {"s"}):
            found.setdefault("minutes" if "minutes" in parts else "seconds", at)
        elif not parts and any(table.headings) and could_be_minutes(table, main, at):
            cure = f"if it is the minutes of {axis}, head it {axis}_min"
            raise InputError(f"{table.path}: column {at + 1} has no heading; {cure}")
        else:
            break
    return found


def _is_hemisphere(table: Table, at: int) -> bool:
    """A "latitude code" may be something else altogether. One with any hemisphere in it must have them throughout."""
    return any(cell.lower().rstrip(".") in HEMISPHERES for cell in table.cells(at))


def _holds_letters(table: Table, at: int, axis: str) -> bool:
    held = {HEMISPHERES.get(cell.lower().rstrip(".")) for cell in set(table.cells(at)) if cell}
    return bool(held) and held <= set(LETTERS[axis])


def _is_whole(text: str) -> bool:
    text = plain(text).strip("NSEW °")
    return bool(DECIMAL.fullmatch(text)) and number(text) % 1 == 0


def _mostly_whole(table: Table, axis: str, minutes: int) -> bool:
    """If not, the angle is complete, and its minutes only repeat it."""
    whole = [_is_whole(text) for text, cell in zip(table.texts(axis), table.cells(minutes), strict=True) if cell]
    return all(whole) or 2 * sum(whole) > len(whole)


def could_be_minutes(table: Table, whole: int, at: int) -> bool:
    under_60 = all(DECIMAL.fullmatch(cell) and 0 <= number(cell) < 60 for cell in table.cells(at))
    return under_60 and all(map(_is_whole, table.cells(whole)))
