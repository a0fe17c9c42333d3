"""Opening a file by what it holds, whatever its extension."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rig.complaints import of_system
from rig.errors import InputError
from rig.messages import phrase, term
from rig.samples import Array
from rig.tables.blocks import Block, find_blocks
from rig.tables.cells import Cell, Decimal, without_overflow
from rig.tables.grids import MAX_ROWS, TextFile, Worksheet
from rig.tables.headings import Heading, read_heading
from rig.tables.spellings import read_unit, tidy

MAX_BYTES = 500_000_000
MAX_CELLS = 20_000_000
_TOO_LARGE = phrase(
    "it is larger than the limit of {max_bytes} MB. Thin or split it.", max_bytes=MAX_BYTES // 10**6
)
_TOO_LONG = phrase("it has more than the limit of {max_rows} rows. Thin or split it.", max_rows=MAX_ROWS)


@dataclass
class _Channels:
    """A block whose file stores columns of numbers as such."""

    sheet: str
    headings: tuple[Heading, ...]
    numeric: set[int]
    size: int
    place: str
    fetch: Callable[[int], Any]
    notes: list[str] = field(default_factory=list)
    misaligned: bool = False
    gathered: bool = False

    def head(self, index: int, count: int) -> list[str]:
        shown = [f"{value:.7g}" for value in self.read(index, None)[0][:count]] * (index in self.numeric)
        return shown + [""] * (min(count, self.size) - len(shown))

    def read(self, index: int, decimal: Decimal | None) -> tuple[Array, list[str]]:
        if index not in self.numeric:
            return np.full(self.size, np.nan), []
        try:
            return without_overflow(np.asarray(self.fetch(index), dtype=float)), []
        except Exception as error:  # Each library has its own types for a damaged file.
            raise InputError(
                phrase(
                    "col{column} is damaged ({error}). Export the file again.",
                    column=index + 1,
                    error=tidy(str(error)),
                )
            ) from None

    def remarks(self) -> list[str]:
        return self.notes


def open_blocks(path: Path) -> list[Block]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(_TOO_LARGE)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(phrase("cannot be read: {cause}. Check the path.", cause=of_system(error))) from None
    if len(data) > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    if not data:
        raise InputError(phrase("the file is empty. Export it again."))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            phrase("this is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV.")
        )
    if data[:4] not in _BINARY:
        return list(find_blocks(TextFile(data)))
    name, reader = _BINARY[data[:4]]
    try:
        return list(reader(io.BytesIO(data)))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own types for a damaged file.
        raise InputError(
            phrase(
                "this is not a readable {name} file ({error}). Save it again, or as CSV.",
                name=name,
                error=tidy(str(error)),
            )
        ) from None


def _workbook(file: io.BytesIO) -> Iterator[Block]:
    import openpyxl

    with zipfile.ZipFile(file) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise InputError(phrase("unpacked, {too_large}", too_large=_TOO_LARGE))
    count = 0
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            # Other programs often declare a wrong size, which would hide rows.
            sheet.reset_dimensions()  # type: ignore[attr-defined,unused-ignore]
            rows = []
            for row in sheet.iter_rows(values_only=True):
                rows.append(tuple(map(_cell, row)))
                count += len(row) or 1
                if count > MAX_CELLS:
                    raise InputError(
                        phrase(
                            "it has more than the limit of {max_cells} cells. Save it as CSV.",
                            max_cells=MAX_CELLS,
                        )
                    )
            yield from find_blocks(Worksheet(tidy(sheet.title), rows))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _heading(name: str, unit: str) -> Heading:
    heading = read_heading(name)
    if not unit.strip():
        return heading
    known, scale = read_unit(unit) or (tidy(unit), 1.0)
    return replace(
        heading, name=heading.name if heading.unit == known else tidy(name), unit=known, scale=scale
    )


def _parquet(file: io.BytesIO) -> Iterator[Block]:
    import pyarrow.parquet
    import pyarrow.types

    table = pyarrow.parquet.ParquetFile(file)
    if table.metadata.num_rows > MAX_ROWS:
        raise InputError(_TOO_LONG)
    fields = list(table.schema_arrow)
    headings = tuple(
        _heading(f.name, (f.metadata or {}).get(b"unit", b"").decode(errors="replace")) for f in fields
    )
    numeric = {
        index
        for index, f in enumerate(fields)
        if pyarrow.types.is_floating(f.type) or pyarrow.types.is_integer(f.type)
    }

    def fetch(index: int) -> Any:
        name = fields[index].name
        return table.read([name]).column([f.name for f in fields[:index]].count(name)).to_numpy()

    yield _Channels("", headings, numeric, table.metadata.num_rows, term("the whole table"), fetch)


def _tdms(file: io.BytesIO) -> Iterator[Block]:
    from nptdms import TdmsFile

    tdms = TdmsFile.open(file)
    cut: list[str] = [phrase("The file ends in the middle of a segment, so its last samples may be lost.")]
    for group in tdms.groups():
        channels = group.channels()
        size = max(map(len, channels), default=0)
        if size > MAX_ROWS:
            raise InputError(_TOO_LONG)
        yield _Channels(
            tidy(group.name),
            tuple(_heading(c.name, str(c.properties.get("unit_string", ""))) for c in channels),
            {index for index, channel in enumerate(channels) if channel.dtype.kind in "fiu"},
            size,
            phrase('group "{name}"', name=tidy(group.name)),
            lambda index, channels=channels: channels[index][:],  # type: ignore[misc]
            cut if tdms.file_status.incomplete_final_segment else [],
        )


_BINARY = {b"PK\x03\x04": ("xlsx", _workbook), b"PAR1": ("Parquet", _parquet), b"TDSm": ("TDMS", _tdms)}
