"""Rows of text cells from delimited text, workbooks, JSON, GeoJSON and KML. The header, if any, is one of the rows."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...models.support.errors import InputError
from ..limits import MOST_CELLS
from .nested import parse_json, parse_xml, refuse_entities
from .numbers import GROUPED
from .text import check_size, decode, read_bytes

DELIMITERS = ",;\t| "


class Row(NamedTuple):
    place: str
    """Such as "line 3"."""
    cells: list[str]


Sheet = tuple[str, Iterator[Row]]
"""A workbook's sheet and its name, or with no name one way to read the file."""


def readings(path: Path, encoding: str | None = None) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith(b"PK\3\4"):
        return _zipped(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or CSV")
    text = decode(path, data, encoding)
    if re.match(r"\s*((//|```).*\s*)?[\[{]", text):  # also under a comment, which is then refused as what it is
        return [("", _json(path, text))]
    if text.lstrip().startswith("<"):
        return [("", _kml(path, text))]
    return [("", _delimited(path, text, delimiter)) for delimiter in DELIMITERS]


def from_records(records: Iterable[tuple[str, Mapping[str, Any]]]) -> Iterator[Row]:
    records = list(records)
    names = list(dict.fromkeys(name for _, record in records for name in record))
    yield Row("the first record", names)
    yield from (Row(place, [_cell(record.get(name)) for name in names]) for place, record in records)


def _cell(value: Any) -> str:
    """A number is written so that it cannot be taken for one with a thousands mark."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value}0" if GROUPED.fullmatch(str(value)) else str(value)
    return "" if value is None else json.dumps(value) if isinstance(value, bool) else str(value).strip()


def _delimited(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any("\n" in cell and cell.count(delimiter) > 1 for cell in cells) and text.count('"') % 2:
                raise InputError(f"{path}, line {line}: a quotation mark is never closed")
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(f"line {line}", cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; look for an unclosed quotation mark") from None


def _zipped(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, sum(each.file_size for each in archive.infolist()))
            for part in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
                refuse_entities(path, archive.read(part).replace(b"\0", b"").decode("latin-1"))
            if kml := next((name for name in archive.namelist() if name.lower().endswith(".kml")), None):
                return [("", _kml(path, decode(path, archive.read(kml))))]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except InputError:
        raise
    except Exception:  # a damaged archive can fail anywhere in zipfile, zlib or openpyxl
        raise InputError(f"{path}: not a readable .xlsx or .kmz file; save it again") from None
    if any(sheet.max_row * sheet.max_column > MOST_CELLS for sheet in book.worksheets):
        raise InputError(f"{path}: a sheet spans over {MOST_CELLS:,} cells, which is past the limit; delete stray ones")
    return [(sheet.title, _sheet_rows(sheet)) for sheet in book.worksheets]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    for number, values in enumerate(sheet.iter_rows(min_row=1, values_only=True), 1):
        if any(cells := [_cell(value) for value in values]):
            yield Row(f'sheet "{sheet.title}", row {number}', cells)


def _json(path: Path, text: str) -> Iterator[Row]:
    """One list of records, at any depth; or a record on each line."""
    document = parse_json(path, text)
    lists = dict(_lists(document, ""))
    if len(lists) > 1:
        raise InputError(f"{path}: holds several lists ({', '.join(lists)}); keep the one that you want")
    items = next(iter(lists.values()), [document])
    if all(isinstance(item, list) for item in items):
        return (Row(f"record {number}", [_cell(value) for value in item]) for number, item in enumerate(items, 1))
    return from_records((f"record {number}", _flat(path, number, item)) for number, item in enumerate(items, 1))


def _lists(value: Any, key: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        yield key, value
    elif isinstance(value, dict) and value.get("type") != "Feature":
        for name, inner in value.items():
            yield from _lists(inner, name)


def _flat(path: Path, number: int, item: Any) -> dict[str, Any]:
    """Nested keys come to the top. A feature's point wins over any coordinates among its properties."""
    if not isinstance(item, dict):
        raise InputError(f"{path}, record {number}: should be an object with keys, like the others")
    nested = {
        key: value
        for inner in item.values()
        if isinstance(inner, dict)
        for key, value in _flat(path, number, inner).items()
    }
    if item.get("type") != "Feature":
        return nested | {key: value for key, value in item.items() if not isinstance(value, dict)}
    match item.get("geometry"):
        case {"type": "Point", "coordinates": [lon, lat, *_]} | {"type": "MultiPoint", "coordinates": [[lon, lat, *_]]}:
            properties = _flat(path, number, item.get("properties") or {})
            others = {key: value for key, value in properties.items() if key.lower() not in ("lat", "lon")}
            return others | {"lat": lat, "lon": lon}
    raise InputError(f"{path}, record {number}: its geometry should be one Point")


def _kml(path: Path, text: str) -> Iterator[Row]:
    records = []
    for number, mark in enumerate(parse_xml(path, text).iter("Placemark"), 1):
        points = [(each.text or "").strip().split(",") for each in mark.iterfind(".//Point/coordinates")]
        if len(points) != 1 or not 2 <= len(points[0]) <= 3:
            raise InputError(f"{path}, placemark {number}: should be one Point, with its longitude and latitude")
        extra = {
            each.get("name", ""): each.findtext("value", each.text)
            for tag in ("Data", "SimpleData")
            for each in mark.iter(tag)
        }
        named = {"name": mark.findtext("name")} if mark.findtext("name") else {}
        records.append((f"placemark {number}", extra | named | {"lon": points[0][0], "lat": points[0][1]}))
    return from_records(records)
