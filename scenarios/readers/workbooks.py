"""Rows from Excel workbooks and Parquet files."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ...models.support.errors import InputError
from ..limits import MOST_CELLS, MOST_LOCATIONS
from .files import check_size
from .nested import refuse_entities
from .rows import Row, Sheet, as_cell, flat, from_records, too_many_cells, too_many_rows

PARQUET_MARK = b"PAR1"
UNCALCULATED = re.compile(r"</f>(<v ?/>|<v></v>)?</c>")
TEXT_FORMULA = re.compile(r't="str"><f[^<]*</f>')


def workbook_sheets(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl  # slow to import

    try:
        remarks = _checked(path, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and the like
            with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                return [Sheet(each.title, iter([*_rows(path, each)]), remarks, typed=True) for each in book.worksheets]
    except InputError:
        raise
    except Exception:  # a damaged archive can fail anywhere in zipfile, zlib or openpyxl
        raise InputError(f"{path}: not a readable .xlsx file; save it again") from None


def _checked(path: Path, data: bytes) -> list[str]:
    """What there is to warn of."""
    formulas = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(path, sum(each.file_size for each in archive.infolist()))
        for part in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
            refuse_entities(path, text := archive.read(part).replace(b"\0", b"").decode("latin-1"))
            if text.count("<row") > MOST_LOCATIONS:
                raise too_many_rows(path)
            if "</f>" in text:
                formulas += len(UNCALCULATED.findall(TEXT_FORMULA.sub("", text)))
    cure = "open the workbook in a spreadsheet and save it"
    return [f"formulas with no stored value are read as empty cells ({formulas:,}); {cure}"] if formulas else []


def _rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # those that the file declares are often wrong
    spanned, apart = 0, False
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > MOST_LOCATIONS:
            raise too_many_rows(path)
        if (spanned := spanned + len(values)) > MOST_CELLS:
            raise too_many_cells(path)
        if filled := values.count(None) < len(values) and any(cells := [as_cell(value) for value in values]):
            yield Row(f'sheet "{sheet.title}", row {number}', cells, apart)
        apart = not filled


def parquet_sheet(path: Path, data: bytes) -> Sheet:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        if about.num_rows > MOST_LOCATIONS:
            raise too_many_rows(path)
        if about.num_rows * about.num_columns > MOST_CELLS:
            raise too_many_cells(path)
        check_size(path, sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
        if len(set(names := file.schema_arrow.names)) < len(names):
            raise InputError(f"{path}: two columns have one name; rename one")
        items = file.read(use_threads=False).to_pylist()
    except InputError:
        raise
    except Exception:  # a damaged file can fail in any of the codecs
        raise InputError(f"{path}: not a readable Parquet file; it may be truncated") from None
    return Sheet("", from_records(path, [(f"row {number}", flat(item)) for number, item in enumerate(items, 1)]))
