"""Excel's workbooks, old and new."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.messages import phrase
from rig.tables import unread
from rig.tables.cells import Cell, Share
from rig.tables.grids import Worksheet
from rig.tables.spellings import tidy

MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_SLOW_BYTES = 100_000_000
"""Of xls and HTML, whose cells cannot be counted before they are read."""
_PACKING = 20


def too_large(max_bytes: int) -> str:
    return phrase(
        "it is larger than the limit of {max_bytes} MB. Thin or split it.", max_bytes=max_bytes // 10**6
    )


def check_slow(size: int) -> None:
    if size > MAX_SLOW_BYTES:
        raise InputError(too_large(MAX_SLOW_BYTES))


class Tally:
    """Counts a workbook's cells. It may have no more than text within the same size limit could."""

    def __init__(self, max_bytes: int) -> None:
        self._most, self._count = min(MAX_CELLS, max_bytes), 0

    def add(self, cells: int) -> None:
        self._count += cells
        if self._count > self._most:
            raise InputError(
                phrase(
                    "it has more than the limit of {max_cells} cells. Save it as CSV.", max_cells=self._most
                )
            )

    def row(self, cells: Iterable[Cell]) -> tuple[Cell, ...]:
        row = tuple(cells)
        self.add(len(row) or 1)
        return row


def xlsx(data: bytes, path: Path, max_bytes: int) -> Iterator[Worksheet]:
    import openpyxl

    file, tally = io.BytesIO(data), Tally(max_bytes)
    with zipfile.ZipFile(file) as archive:
        unread.refuse_archive(archive.namelist(), path)
        most = min(MAX_UNPACKED_BYTES, _PACKING * max_bytes)
        if sum(entry.file_size for entry in archive.infolist()) > most:
            raise InputError(phrase("unpacked, {too_large}", too_large=too_large(most)))
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            # Other programs often declare a wrong size, which would hide rows.
            sheet.reset_dimensions()  # type: ignore[attr-defined,unused-ignore]
            yield Worksheet(tidy(sheet.title), [tally.row(map(_new_cell, row)) for row in sheet.iter_rows()])


def _new_cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        try:
            return _number(value, cell.number_format)
        except IndexError:  # Other programs leave out the styles that they refer to.
            return float(value)
    return "" if value is None else str(value).strip()


def _number(value: float, shown_as: str | None) -> float:
    return Share(value) if _in_percent(shown_as or "") else float(value)


@lru_cache(maxsize=256)
def _in_percent(shown_as: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", shown_as[:200])


def xls(data: bytes, path: Path, max_bytes: int) -> Iterator[Worksheet]:
    import xlrd

    check_slow(len(data))
    tally = Tally(max_bytes)
    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True, formatting_info=True
        )
    except xlrd.XLRDError as error:
        unread.refuse_compound(data, str(error), path)
        raise
    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]

    def read(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _number(cell.value, formats[cell.xf_index] if 0 <= cell.xf_index < len(formats) else "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
            except (OverflowError, ValueError):
                return "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value).strip()

    for number in range(book.nsheets):
        sheet = book.sheet_by_index(number)
        tally.add(sum(sheet.row_len(row) or 1 for row in range(sheet.nrows)))
        yield Worksheet(tidy(sheet.name), [tuple(map(read, sheet.row(row))) for row in range(sheet.nrows)])
        book.unload_sheet(number)
