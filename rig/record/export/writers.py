"""One writer for each format. Numbers keep every digit."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from rig.errors import InputError
from rig.messages import phrase
from rig.record.export.sheets import Sheet

XLSX_ROWS = 1_048_575
# Keeps the sheet's XML under 2 GB, past which it would need a kind of archive that Excel may refuse.
XLSX_CELLS = 50_000_000
_XLSX_DATA = "xl/worksheets/sheet1.xml"
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TEXT_CELLS = 200_000


def _arrow_tables(sheet: Sheet) -> Iterator[Any]:
    import pyarrow

    for chunk in sheet.chunks():
        columns = [pyarrow.array(values, mask=np.isnan(values)) for values in sheet.typed(chunk)]
        yield pyarrow.table(columns, names=sheet.headings)


def _lines(sheet: Sheet) -> Iterator[bytes]:
    """The rows as comma-separated numbers, several lines at a time."""
    import pyarrow.csv

    for table in _arrow_tables(sheet):
        for batch in table.to_batches(_TEXT_CELLS // table.num_columns):
            text = io.BytesIO()
            pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
            yield text.getvalue()


def _csv(sheet: Sheet, path: Path) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(sheet.headings)
    with path.open("wb") as file:
        file.write(header.getvalue().encode("utf-8-sig"))
        file.writelines(_lines(sheet))


def _parquet(sheet: Sheet, path: Path) -> None:
    import pyarrow.parquet

    tables = _arrow_tables(sheet)
    first = next(tables)
    events = [{"time": e.time, "kind": e.kind, "text": e.text} for e in sheet.events]
    schema = first.schema.with_metadata({"timber_rig": json.dumps(sheet.about | {"events": events})})
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=False) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _tdms(sheet: Sheet, path: Path) -> None:
    from nptdms import ChannelObject, RootObject, TdmsWriter

    with path.open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([RootObject(sheet.about)])
        for chunk in sheet.chunks():
            writer.write_segment(
                [
                    ChannelObject("data", name, values, {"unit_string": unit or "-"})
                    for (name, unit), values in zip(sheet.units.items(), sheet.typed(chunk), strict=True)
                ]
            )
        if events := sheet.events:
            writer.write_segment(
                [
                    ChannelObject("events", "time", np.array([e.time for e in events]), {"unit_string": "s"}),
                    ChannelObject("events", "kind", np.array([e.kind for e in events], dtype=object)),
                    ChannelObject("events", "text", np.array([e.text for e in events], dtype=object)),
                ]
            )


def _xlsx(sheet: Sheet, path: Path) -> None:
    """openpyxl makes the workbook and its text. The numbers are streamed into it, which is far faster."""
    _check_size(sheet, sheet.rows)
    with (
        zipfile.ZipFile(_workbook(sheet)) as frame,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in frame.namelist():
            with book.open(name, "w") as part:
                if name == _XLSX_DATA:
                    _fill(part, frame.read(name), sheet)
                else:
                    part.write(frame.read(name))


def _check_size(sheet: Sheet, rows: int) -> None:
    most = min(XLSX_ROWS, XLSX_CELLS // len(sheet.units))
    if rows > most:
        raise InputError(
            phrase(
                "A workbook takes {most} rows of {count} columns, and there are more. "
                "Use --thin, or export to .csv, .parquet or .tdms.",
                most=most,
                count=len(sheet.units),
            )
        )


def _fill(part: IO[bytes], empty: bytes, sheet: Sheet) -> None:
    from openpyxl.utils import get_column_letter

    head, end, tail = empty.partition(b"</sheetData>")
    size = (
        f'<dimension ref="A1:{get_column_letter(len(sheet.units))}{sheet.rows + 1}"/>' if sheet.rows else ""
    )
    part.write(re.sub(rb"<dimension [^>]*>", size.encode(), head))
    number = 1
    for lines in _lines(sheet):
        _check_size(sheet, sheet.delivered)
        rows = lines.replace(b",", b"</v></c><c><v>").splitlines()
        xml = b"".join(b'<row r="%d"><c><v>%b</v></c></row>' % pair for pair in enumerate(rows, number + 1))
        part.write(xml.replace(b"<c><v></v></c>", b"<c/>"))
        number += len(rows)
    part.write(end + tail)


def _workbook(sheet: Sheet) -> io.BytesIO:
    from openpyxl import Workbook

    events = [[event.time, event.kind, event.text] for event in sheet.events[:XLSX_ROWS]]
    pages: dict[str, list[list[Any]]] = {
        "Data (simulated)" if sheet.run.simulated else "Data": [list(sheet.headings)],
        "Events": [["time [s]", "kind", "text"], *events],
        "About": [["key", "value"], *map(list, sheet.about.items())],
    }
    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in pages.items():
        page = book.create_sheet(title)
        page.freeze_panes = "A2"
        page.sheet_format.defaultColWidth = 20
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = page.cell(
                    number, column, _NOT_XML.sub(" ", value) if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type = "s"  # Else a note that starts with = would be a formula.
    saved = io.BytesIO()
    book.save(saved)
    return saved


WRITERS: dict[str, Callable[[Sheet, Path], None]] = {
    ".csv": _csv,
    ".xlsx": _xlsx,
    ".parquet": _parquet,
    ".tdms": _tdms,
}
