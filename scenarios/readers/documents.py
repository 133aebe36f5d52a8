"""Finds the records in a JSON or XML document, wherever they are: in a list, keyed by name, or column by column."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...models.support.errors import InputError, some_of
from ..limits import MOST_LOCATIONS
from .features import geojson_sheet, is_feature
from .headings import OWN_POSITION, POSITION_WORDS, key_of, words_of
from .nested import unmarked
from .rows import EACH, Fits, Record, Row, Sheet, as_cell, flat, from_records, too_many_rows

Keys = tuple[str, ...]
"""The keys that lead to a part of the document."""
IN_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4269|4258|4283|7844|4674|4167|4617|6668|4490)\b")
"""WGS 84, and the national datums that are within a few metres of it."""
SETTINGS = "unit", "units", "crs", "srs", "datum", "projection", "spatialreference", "timezone", "tz", "defaults"
"""Keys beside the records that could change what they mean."""
USUAL_SETTING = re.compile(rf"{IN_DEGREES.pattern}|WGS.?84|deg|^UTC$", re.IGNORECASE)


def document_sheets(path: Path, document: Any, fits: Fits) -> list[Sheet]:
    """A sheet for each collection of records."""
    check_in_degrees(path, document)
    search = _Search(path, fits)
    search.walk(document, ())
    return search.sheets() or [Sheet("", from_records(path, [("", flat(document))] if _is_dict(document) else []))]


def check_in_degrees(path: Path, document: Any) -> None:
    if isinstance(document, dict) and (crs := document.get("crs")) and ("features" in document or "type" in document):
        name = crs.get("properties", crs) if isinstance(crs, dict) else crs
        if not IN_DEGREES.search(str(name)):
            raise InputError(f"{path}: its coordinates are in {name}; reproject it to WGS 84 (EPSG:4326)")


def _is_dict(value: Any) -> bool:
    return isinstance(value, dict)


def _nests(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(each, dict | list) for each in value))


class _Search:
    """Walks a document, and gathers its lists of records and the records that stand under keys of their own."""

    def __init__(self, path: Path, fits: Fits) -> None:
        self._path, self._fits = path, fits
        self._lists: dict[Keys, list[Any]] = defaultdict(list)
        self._keyed: dict[Keys, list[tuple[str, Any]]] = defaultdict(list)
        self._unfit: dict[Keys, list[Any]] = defaultdict(list)
        """They count as faulty records if a list under the same keys, in another group, has sound ones."""
        self._settings: list[str] = []
        self._passed_over: list[tuple[Keys, str]] = []

    def walk(self, node: Any, keys: Keys) -> None:
        if isinstance(node, list | dict) and len(node) > MOST_LOCATIONS + 1:
            raise too_many_rows(self._path)
        if isinstance(node, list):
            self._walk_list(node, keys)
        elif not _is_dict(node):
            return
        elif items := self._by_columns(node):
            self._lists[keys] += items
        elif self._is_record(node):
            self._keyed[keys[:-1]].append((keys[-1] if keys else "", node))
        else:
            self._walk_members(node, keys)

    def sheets(self) -> list[Sheet]:
        records = [(keys, *each) for keys, members in self._keyed.items() for each in members]
        if len(records) == 1 and not is_feature((only := records[0])[2]):  # such as a map's centre, beside its markers
            for key, value in only[2].items():
                if isinstance(value, list):
                    self._walk_list(value, (*only[0], only[1], key))
        sheets = [self._listed(keys, items + self._unfit[keys]) for keys, items in self._lists.items()]
        sheets += [self._named(keys, members) for keys, members in self._keyed.items()]
        remarks = [f"{some_of(self._settings)}, beside the records, is not read"] if self._settings else []
        return [sheet._replace(remarks=[*sheet.remarks, *remarks]) for sheet in sheets]

    def _walk_list(self, items: list[Any], keys: Keys) -> None:
        if items and all(isinstance(item, list) and not _nests(item) for item in items):
            self._lists[keys] += items
        elif any(is_feature(item) or (_is_dict(item) and self._fit(flat(item))) for item in items):
            # Each of [{"A": {...}}, {"B": {...}}] is a record under its name.
            named = all(_is_dict(item) and len(item) == 1 and _is_dict(*item.values()) for item in items)
            if named and len({key for item in items for key in item} - OWN_POSITION) == len(items):
                self._keyed[keys] += [pair for item in items for pair in item.items()]
            else:
                self._lists[keys] += items
        else:
            self._unfit[keys] += [item for item in items if _is_dict(item) and not self._holds_records(item)]
            for item in items:
                self.walk(item, keys)

    def _walk_members(self, node: dict[str, Any], keys: Keys) -> None:
        header = next((node[key] for key in ("columns", "fields", "header") if isinstance(node.get(key), list)), None)
        shapes = {self._holders(value) for value in node.values()}
        if len(node) > 1 and len(shapes) == 1 and shapes.pop():  # as in {"A": {"dish": {...}}, "B": {"dish": {...}}}
            self._keyed[keys] += node.items()
            return
        for key, value in node.items():
            found = len(self._keyed.get(keys, ()))
            if header and not _nests(header) and isinstance(value, list) and _nests(value):
                value = [header, *value] if isinstance(value[0], list) else value
            self.walk(value, (*keys, key))
            if key_of(key) in SETTINGS and value and not USUAL_SETTING.search(str(value)):
                self._settings.append(f"{key} = {value!s:.40}")
            may_be_one = value is None or isinstance(value, dict | list) or re.search(r"\d, ?-?\d", str(value))
            if len(self._keyed.get(keys, ())) == found and may_be_one:
                self._passed_over.append((keys, key))

    def _fit(self, record: dict[str, Any]) -> bool:
        return self._fits(tuple(unmarked(key) for key in record if EACH not in key))

    def _fits_alone(self, node: Any) -> bool:
        return _is_dict(node) and self._fits(tuple(unmarked(key) for key, value in node.items() if not _nests(value)))

    def _is_record(self, node: dict[str, Any]) -> bool:
        """One with a nested position, such as {"name": "A", "site": {"lat": 1, "lon": 2}}, is a record too."""
        if is_feature(node) or self._fits_alone(node):
            return True
        if not (holders := self._holders(node)):
            return len(node) < 1000 and not any(map(self._holds_records, node.values())) and self._fit(flat(node))
        if len(holders) > 3 or all(re.fullmatch(r"[A-Z]\w*\d", key) for key in holders):  # a collection under a title
            return False
        if any(key[:1].islower() and set(words_of(key)) <= POSITION_WORDS for key in holders):
            return True
        has_name = any(key_of(key) in ("name", "id") and not _nests(value) for key, value in node.items())
        return has_name and not any(isinstance(each, list) and _nests(each) for each in node.values())

    def _holders(self, node: Any) -> Keys:
        """The keys whose values have all that a record needs."""
        return tuple(key for key, value in node.items() if self._fits_alone(value)) if _is_dict(node) else ()

    def _holds_records(self, node: Any) -> bool:
        if isinstance(node, list):
            return _nests(node)
        return _is_dict(node) and (
            is_feature(node) or self._fits_alone(node) or any(map(self._holds_records, node.values()))
        )

    def _by_columns(self, node: dict[str, Any]) -> list[dict[str, Any]]:
        """The records of {"lat": [1, 2], "lon": [3, 4]}, or of {"lat": {"0": 1, "1": 2}, ...} as pandas writes it."""
        columns = {
            key: value if _is_dict(value) else dict(enumerate(value))
            for key, value in node.items()
            if (isinstance(value, list) and not _nests(value))
            or (_is_dict(value) and all(map(str.isdecimal, value)) and not any(map(_nests, value.values())))
        }
        if len(columns) < 2 or not self._fit(columns):
            return []
        labels = dict.fromkeys(label for column in columns.values() for label in column)
        if len(labels) > MOST_LOCATIONS:
            raise too_many_rows(self._path)
        shared = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
        if shared.pop("name", None) and len(labels) <= 3:  # these may be one place's degrees, minutes and seconds
            return []
        return [shared | {key: column.get(label) for key, column in columns.items()} for label in labels]

    def _listed(self, keys: Keys, items: Sequence[Any]) -> Sheet:
        name, places = _name(keys), [f"record {number}" for number in range(1, len(items) + 1)]
        if any(map(is_feature, items)):
            return geojson_sheet(self._path, name, items)
        if all(isinstance(item, list) for item in items):
            return Sheet(name, (Row(at, [*map(as_cell, item)]) for at, item in zip(places, items, strict=True)))
        return Sheet(name, from_records(self._path, [*self._records(places, items)]))

    def _records(self, places: Sequence[str], items: Sequence[Any]) -> Iterator[Record]:
        for place, item in zip(places, items, strict=True):
            if not _is_dict(item):
                raise InputError(f"{self._path}, {place}: should be an object with keys, like the others")
            yield place, flat(item)

    def _named(self, keys: Keys, members: Sequence[tuple[str, Any]]) -> Sheet:
        """A record's key is its name or, if it has a name, its id."""
        names, items = [unmarked(key) for key, _ in members], [item for _, item in members]
        if any(map(is_feature, items)):
            for name, item in zip(names, items, strict=True):
                if len(items) > 1 and _is_dict(properties := item.get("properties") or {}):
                    item["properties"] = {"id": name, **properties}
            return geojson_sheet(self._path, _name(keys), items)._replace(minor=True)
        records = [*self._records([f'record "{name}"' if name else "record 1" for name in names], items)]
        taken = {key_of(key) for shape in {tuple(record) for _, record in records} for key in shape}
        if any(names) and (heading := next((each for each in ("name", "id", "key") if each not in taken), None)):
            records = [(at, {heading: name, **record}) for name, (at, record) in zip(names, records, strict=True)]
        others = [unmarked(key) for above, key in self._passed_over if above == keys]
        remark = f"left out {len(others):,} of {len(others) + len(names):,} entries, which lack the keys of the others"
        remarks = [f"{remark}: {some_of(others)}"] if others else []
        return Sheet(_name(keys), from_records(self._path, records), remarks, minor=True)


def _name(keys: Keys) -> str:
    return ".".join(filter(None, keys)).replace("\0", " ")
