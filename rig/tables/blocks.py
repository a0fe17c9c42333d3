"""Cutting a grid into blocks: runs of numbers under one header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rig.errors import InputError
from rig.messages import phrase
from rig.samples import Array
from rig.tables import cells as cell_reading
from rig.tables.cells import Cell, Decimal, is_number
from rig.tables.grids import Grid, Kind, TextFile
from rig.tables.header import Header, find_header
from rig.tables.headings import Heading
from rig.tables.inline import check_suffixes, may_hold_fractions, with_cells
from rig.tables.markers import Rows
from rig.tables.runs import MAX_RUNS, Run, filled_width, find_runs
from rig.tables.spellings import tidy

_SPLIT_NUMBER = re.compile(r"(?:^|,)[-+]?[1-9]\d{0,2},\d{3}(?:\.\d+)?(?:,|$)")


class Block(Protocol):
    """Columns of one length, from any kind of file."""

    sheet: str
    headings: tuple[Heading, ...]
    numeric: set[int]
    """The columns that hold numbers."""
    size: int
    place: str
    misaligned: bool
    """The names do not line up with the values, so that only a column's number can be trusted."""
    gathered: bool
    """It sets the columns of other blocks side by side, for when none of them holds a curve."""

    def read(self, index: int, decimal: Decimal | None) -> tuple[Array, list[str]]:
        """One column as written, NaN where it has no number, and what a reader should know about it."""

    def head(self, index: int, count: int) -> list[str]:
        """The first cells of a column, as written."""

    def row_number(self, at: int) -> int:
        """What the file's reader would call the row of this block's sample `at`."""

    def shared_rows(self, indices: Sequence[int]) -> tuple[int, list[str]]:
        """How many rows these columns have in common, and why if that is not all."""

    def remarks(self) -> list[str]:
        """Which rows were left out."""


@dataclass
class GridBlock:
    grid: Grid
    first: Run
    headings: tuple[Heading, ...]
    misaligned: bool
    rows: Rows
    left_out: list[int]
    gathered: bool = False

    def __post_init__(self) -> None:
        self.sheet = self.grid.sheet
        self.numeric = self.first.numeric
        self.size = len(self.rows)
        first, last = self.rows[0] + 1, self.rows[-1] + 1
        self.place: str = (
            phrase('rows {first} to {last} of sheet "{sheet}"', first=first, last=last, sheet=self.sheet)
            if self.sheet
            else phrase("lines {first} to {last}", first=first, last=last)
        )

    def read(self, index: int, decimal: Decimal | None) -> tuple[Array, list[str]]:
        cells = self.grid.column(self.rows.tolist(), index)
        decimal, notes = self._decimal(cells, index, decimal)
        values, suffixes = cell_reading.numbers(cells, decimal)
        if cell_reading.FRACTION in suffixes and not may_hold_fractions(self.headings[index]):
            values[[cell_reading.unit_beside(cell) == cell_reading.FRACTION for cell in cells]] = np.nan
            suffixes.remove(cell_reading.FRACTION)
        check_suffixes(suffixes, self.headings[index], index)
        values[self._damaged(index)] = np.nan
        missing = np.flatnonzero(np.isnan(values))
        if len(missing):
            text = tidy(str(cells[missing[0]]))[:30]
            if cell_reading.is_date(text) and self.headings[index].is_angle:
                raise InputError(
                    phrase(
                        'col{column} holds the date "{text}" in row {row}. A spreadsheet makes one of '
                        "an angle such as 1/30. Type it there as =1/30.",
                        column=index + 1,
                        text=text,
                        row=self.row_number(missing[0]),
                    )
                )
            notes.append(
                phrase(
                    "col{column} has no usable number in {count} of its rows, first in row {rows} "
                    '("{text}").',
                    column=index + 1,
                    count=len(missing),
                    rows=self.rows[missing[0]] + 1,
                    text=text,
                )
            )
        return values, notes

    def head(self, index: int, count: int) -> list[str]:
        return [
            tidy(cell_reading.as_text(cell)) for cell in self.grid.column(self.rows[:count].tolist(), index)
        ]

    def row_number(self, at: int) -> int:
        return int(self.rows[at]) + 1

    def shared_rows(self, indices: Sequence[int]) -> tuple[int, list[str]]:
        return self.size, []

    def remarks(self) -> list[str]:
        notes = [
            phrase('Row {row} is left out: "{text}".', row=row + 1, text=self._text(row))
            for row in self.left_out[:3]
        ]
        if more := self.left_out[3:]:
            notes.append(
                phrase(
                    "{count} more rows of text are left out, the last being row {more}.",
                    count=len(more),
                    more=more[-1] + 1,
                )
            )
        return notes + self._overlong()

    def _text(self, row: int) -> str:
        return tidy(" ".join(str(cell) for cell in self.grid.cells(row) if cell != ""))[:60]

    def _decimal(self, cells: list[Cell], index: int, given: Decimal | None) -> tuple[Decimal, list[str]]:
        """The decimal mark: as told, or as the column shows it, or as its neighbours do."""
        if given:
            return given, []
        proven = cell_reading.proven_decimals(cells) or cell_reading.proven_decimals(
            [cell for row in self.first.sample for cell in row if is_number(cell)]
        )
        comma = cell_reading.doubtful(cells, "comma")
        point = cell_reading.doubtful(cells, "point") if "comma" in proven else None
        if len(proven) != 1 and (doubt := comma or point):
            raise InputError(
                phrase(
                    'col{column} holds "{doubt}", whose mark may stand for decimals or for thousands. '
                    "Give --decimal comma or --decimal point.",
                    column=index + 1,
                    doubt=doubt,
                )
            )
        decimal: Decimal = "comma" if proven == {"comma"} else "point"
        grouped = point if decimal == "comma" else comma
        return decimal, [
            phrase(
                'In col{column}, "{grouped}" is read as a whole number, in thousands.',
                column=index + 1,
                grouped=grouped,
            )
        ] * bool(grouped)

    def _damaged(self, index: int) -> list[int]:
        """Rows whose cell cannot be trusted: shifted by a missing neighbour, or cut off at the file's end."""
        if not isinstance(self.grid, TextFile):
            return []
        if self.grid.separator == " ":
            lines, usual = self.grid.lines, self.first.width
            short = (at for at, row in enumerate(self.rows.tolist()) if len(lines[row].split()) < usual)
            return [at for at in short if max(self.numeric) >= len(lines[self.rows[at]].split())]
        unended = self.rows[-1] == len(self.grid.lines) - 1
        cut = len(self.grid.cells(self.rows[-1])) == index + 1 <= max(self.numeric)
        return [-1] if unended and cut else []

    def _overlong(self) -> list[str]:
        """A row with more cells than the others may hold a number split at its comma."""
        if not isinstance(self.grid, TextFile) or self.grid.separator != ",":
            return []
        lines = self.grid.lines
        named = max((index + 1 for index, heading in enumerate(self.headings) if heading.aliases), default=0)
        width = max(named, min(map(len, self.first.sample))) if named else self.first.width
        long = [
            row
            for row in self.rows.tolist()
            if lines[row].rstrip(", ").count(",") >= width and filled_width(self.grid.cells(row)) > width
        ]
        for row in long:
            if '"' not in lines[row] and _SPLIT_NUMBER.search(lines[row]):
                raise InputError(
                    phrase(
                        "line {row} has more cells than the others, as if a number were split at a comma. "
                        "Save the file without thousands separators.",
                        row=row + 1,
                    )
                )
        if not long:
            return []
        return [
            phrase(
                "{count} rows have extra cells, first row {long}. These cells are ignored.",
                count=len(long),
                long=long[0] + 1,
            )
        ]


def find_blocks(grid: Grid) -> list[GridBlock]:
    kinds = np.frombuffer(grid.kinds(), np.uint8)
    groups: list[tuple[Header, list[Run], list[int]]] = []
    done = 0
    for run in find_runs(grid, kinds):
        above = (done + np.flatnonzero(kinds[done : run.rows[0]])).tolist()
        done = run.rows[-1] + 1
        header = find_header(grid, above, run.numeric, run.width)
        if groups and _continues(groups[-1][0], groups[-1][1][0], header, run):
            groups[-1][1].append(run)
            groups[-1][2].extend(above)
            continue
        # Titles above a header go unmentioned. What lies between it and the numbers might have been data.
        below = [row for row in above if row > header.last_row and row not in header.settings]
        groups.append(
            (header, [run], [row for row in below if header.headings or kinds[row] == Kind.NUMBERS])
        )
    if groups:
        groups[-1][2].extend((done + np.flatnonzero(kinds[done:])).tolist())
    blocks = []
    for header, runs, left_out in groups:
        headings, misaligned = with_cells(header, runs[0]), _misaligned(grid, header, runs[0])
        for rows in _between_restarts(grid, np.concatenate([run.rows for run in runs]), headings):
            blocks.append(GridBlock(grid, runs[0], headings, misaligned, rows, left_out))
    return blocks


def _continues(header: Header, first: Run, next_header: Header, run: Run) -> bool:
    """After a remark the same columns go on. A header, or other columns, start a new block."""
    found = next_header.headings
    telling = any(h.unit or h.is_named("load") or h.is_named("displacement") for h in found)
    full = sum(bool(str(heading)) for heading in found) >= len(run.numeric)
    if found and (found == header.headings or (telling and full)):
        return False
    fits = max(run.numeric) < max(len(header.headings), first.width) and run.width >= first.width
    return run.numeric == first.numeric or (fits and not found)


def _between_restarts(grid: Grid, rows: Rows, headings: tuple[Heading, ...]) -> list[Rows]:
    """Where the time starts again after a blank line or a remark, another specimen may follow."""
    index = next((index for index, heading in enumerate(headings) if heading.is_time), None)
    breaks = np.flatnonzero(np.diff(rows) > 1) + 1
    if index is None or not len(breaks):
        return [rows]
    cells = grid.column(np.concatenate([rows[breaks - 1], rows[breaks]]).tolist(), index)
    comma = cell_reading.proven_decimals(cells) != {"point"} and any("," in str(cell) for cell in cells)
    before, after = cell_reading.numbers(cells, "comma" if comma else "point")[0].reshape(2, -1)
    return np.split(rows, breaks[after < before][:MAX_RUNS])


def _misaligned(grid: Grid, header: Header, run: Run) -> bool:
    names = [bool(heading.name) for heading in header.headings]
    if grid.separator is None or not any(names):
        return False
    beyond = [row for row in run.sample if any(map(is_number, row[len(names) :]))]
    skips = any(not named and index in run.numeric for index, named in enumerate(names[: run.width]) if index)
    return len(beyond) > len(run.sample) / 2 or (skips and any(names[max(map(len, run.sample)) :]))
