"""Tells a table's format from its content, and gives each way to read it as rows."""

import re
from collections import Counter
from pathlib import Path

from ...models.support.errors import InputError
from ..limits import MOST_LOCATIONS
from .delimited import delimited_sheets
from .documents import document_sheets
from .features import gpx_sheet, kml_sheet
from .files import ZIP_MARK, read_bytes
from .nested import parse_json, parse_xml, tree_of
from .rows import Fits, Sheet, too_many_rows
from .text import decode
from .workbooks import PARQUET_MARK, parquet_sheet, workbook_sheets

FORMATS = "a table as CSV, xlsx, Parquet, JSON, GeoJSON, XML, KML or GPX"
JSON_START = re.compile(r"\s*((//|```).*\n\s*)?[\[{]")
"""Also under a comment, which is then refused as what it is."""


def readings(path: Path, fits: Fits, encoding: str | None = None) -> list[Sheet]:
    data = read_bytes(path, FORMATS)
    if not data:
        raise InputError(f"{path}: the file is empty")
    if data.startswith(ZIP_MARK):
        return workbook_sheets(path, data)
    if data.startswith(PARQUET_MARK):
        return [parquet_sheet(path, data)]
    return text_sheets(path, decode(path, data, encoding), fits)


def text_sheets(path: Path, text: str, fits: Fits) -> list[Sheet]:
    if JSON_START.match(text):
        return document_sheets(path, parse_json(path, text), fits)
    if not re.match(r"\s*<", text):
        return delimited_sheets(path, text)
    if _records_in_xml(text) > MOST_LOCATIONS * 1.01:
        raise too_many_rows(path)
    root = parse_xml(path, text)
    if root.tag == "gpx":
        return [gpx_sheet(path, root)]
    if root.tag == "kml" or root.find(".//Placemark") is not None or root.tag == "Placemark":
        return [kml_sheet(path, root)]
    return document_sheets(path, tree_of(root), fits)


def _records_in_xml(text: str) -> int:
    """About how many, at a glance: the first tag that is both opened and closed again and again is a record's."""
    head = text[:100_000]
    tags = Counter(re.findall(r"<([\w:]{1,50})[ />]", head))
    tag = next((tag for tag, count in tags.items() if count > 9 and (f"</{tag}>" in head or "/>" in head)), None)
    return sum(text.count(f"<{tag}{end}") for end in " >") if tag else 0
