"""Cutting a grid into blocks: runs of numbers under one header."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.record.foreign import cells as cell_reading
from rig.record.foreign.cells import Cell, Decimal, is_number, is_word
from rig.record.foreign.grids import Grid, Kind, TextFile
from rig.record.foreign.header import Header, find_header
from rig.record.foreign.headings import Heading, read_unit, tidy
from rig.samples import Array

MAX_RUNS = 20_000
_SAMPLE = 40
_MOST_LABELLED = 40
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum(?:me)?|max(?:imum)?|min(?:imum)?|mean|average|avg|mittelwert"
    r"|合計|(?:最大|最小|平均)値?)[.:]?",
    re.IGNORECASE,
)
_SPLIT_NUMBER = re.compile(r"(?:^|,)[-+]?[1-9]\d{0,2},\d{3}(?:\.\d+)?(?:,|$)")
_Rows = NDArray[np.intp]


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

    def read(self, index: int, decimal: Decimal | None) -> tuple[Array, list[str]]:
        """One column as written, NaN where it has no number, and what a reader should know about it."""

    def remarks(self) -> list[str]:
        """Which rows were left out."""


@dataclass
class _Run:
    """Rows of data with no text between them, and what a sample of them holds."""

    rows: _Rows
    sample: list[Sequence[Cell]]
    numeric: set[int]
    width: int


@dataclass
class GridBlock:
    grid: Grid
    first: _Run
    headings: tuple[Heading, ...]
    misaligned: bool
    parts: list[_Rows]
    left_out: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.sheet = self.grid.sheet
        self.numeric = set(self.first.numeric)
        self.size, self.place = 0, ""

    def close(self) -> None:
        self.rows = np.concatenate(self.parts)
        self.size = len(self.rows)
        span = f"{self.rows[0] + 1} to {self.rows[-1] + 1}"
        self.place = f'rows {span} of sheet "{self.sheet}"' if self.sheet else f"lines {span}"

    def read(self, index: int, decimal: Decimal | None) -> tuple[Array, list[str]]:
        cells = self.grid.column(self.rows.tolist(), index)
        decimal, notes = self._decimal(cells, index, decimal)
        values, suffixes = cell_reading.numbers(cells, decimal)
        self._check_suffixes(suffixes, index)
        values[self._damaged(index)] = np.nan
        missing = np.flatnonzero(np.isnan(values))
        if len(missing):
            text = tidy(str(cells[missing[0]]))[:30]
            notes.append(
                f"col{index + 1} has no usable number in {len(missing)} of its rows, "
                f'first in row {self.rows[missing[0]] + 1} ("{text}").'
            )
        return values, notes

    def remarks(self) -> list[str]:
        notes = [f'Row {row + 1} is left out: "{self._text(row)}".' for row in self.left_out[:3]]
        if more := self.left_out[3:]:
            notes.append(f"{len(more)} more rows of text are left out, the last being row {more[-1] + 1}.")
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
                f'col{index + 1} holds "{doubt}", whose mark may stand for decimals or for thousands. '
                "Give --decimal comma or --decimal point."
            )
        decimal: Decimal = "comma" if proven == {"comma"} else "point"
        grouped = point if decimal == "comma" else comma
        return decimal, [f'In col{index + 1}, "{grouped}" is read as a whole number, in thousands.'] * bool(
            grouped
        )

    def _check_suffixes(self, suffixes: set[str], index: int) -> None:
        heading = self.headings[index]
        found = {(read_unit(suffix) or (suffix,))[0] for suffix in suffixes} | (
            {heading.unit} if heading.unit else set()
        )
        if suffixes and len(found) > 1:
            raise InputError(
                f"col{index + 1} mixes the units {' and '.join(sorted(found))}. Convert it to one."
            )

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
        lines, named = (
            self.grid.lines,
            max((i + 1 for i, h in enumerate(self.headings) if h.aliases), default=0),
        )
        width = max(named, min(len(row) for row in self.first.sample))
        long = [
            row
            for row in self.rows.tolist()
            if lines[row].rstrip(", ").count(",") >= width and _width(self.grid.cells(row)) > width
        ]
        for row in long:
            if '"' not in lines[row] and _SPLIT_NUMBER.search(lines[row]):
                raise InputError(
                    f"line {row + 1} has more cells than the others, as if a number were split at a comma. "
                    "Save the file without thousands separators."
                )
        return (
            [f"{len(long)} rows have extra cells, first row {long[0] + 1}. These cells are ignored."]
            if long
            else []
        )


def find_blocks(grid: Grid) -> list[GridBlock]:
    kinds = np.frombuffer(grid.kinds(), np.uint8)
    blocks: list[GridBlock] = []
    done = 0
    for run in _runs(grid, kinds):
        above = (done + np.flatnonzero(kinds[done : run.rows[0]])).tolist()
        done = run.rows[-1] + 1
        header = find_header(grid, above, run.numeric, run.width)
        if blocks and _continues(blocks[-1], run, header):
            blocks[-1].parts.append(run.rows)
            blocks[-1].left_out += above
            continue
        if blocks:
            blocks[-1].left_out += [
                row for row in above if kinds[row] == Kind.NUMBERS and row < header.last_row
            ][:1]
        stray = [
            row for row in above if row > header.last_row and (header.headings or kinds[row] == Kind.NUMBERS)
        ]
        misaligned = _misaligned(grid, header, run)
        blocks.append(GridBlock(grid, run, _headings(header, run), misaligned, [run.rows], stray))
    if blocks:
        blocks[-1].left_out += (done + np.flatnonzero(kinds[done:])).tolist()
    for block in blocks:
        block.close()
    return blocks


def _runs(grid: Grid, kinds: NDArray[np.uint8]) -> Iterator[_Run]:
    texts = np.concatenate([[-1], np.flatnonzero(kinds == Kind.TEXT), [len(kinds)]])
    holding = np.unique(np.searchsorted(texts, np.flatnonzero(kinds == Kind.NUMBERS)))
    if len(holding) > MAX_RUNS:
        raise InputError(f"text interrupts its numbers more than {MAX_RUNS} times. Export the curve alone.")
    for after in holding:
        start = texts[after - 1] + 1
        rows = _without_labelled(grid, start + np.flatnonzero(kinds[start : texts[after]]))
        full = rows[kinds[rows] == Kind.NUMBERS]
        if len(full):
            picked = np.unique(
                np.linspace(0, len(full) - 1, _SAMPLE if len(holding) < 100 else 3).astype(int)
            )
            sample = [grid.cells(row) for row in full[picked]]
            numeric = {index for cells in sample for index, cell in enumerate(cells) if is_number(cell)}
            if numeric:
                yield _Run(rows, sample, numeric, Counter(map(_width, sample)).most_common(1)[0][0])


def _width(cells: Sequence[Cell]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)


def _label(cells: Sequence[Cell]) -> str | None:
    first = next((cell for cell in cells if cell != ""), "")
    return str(first) if is_word(first) else None


def _without_labelled(grid: Grid, rows: _Rows) -> _Rows:
    """Strip settings such as `Offset,0,0` from the top, and summaries such as `Max,12,30` from the end."""
    middle = [grid.cells(row) for row in rows[np.linspace(0, len(rows) - 1, 5).astype(int)]]
    if all(map(_label, middle)) and len(rows) <= _MOST_LABELLED:
        labels = [_label(grid.cells(row)) or "" for row in rows]
        # Samples may be labelled too, but then by a stage that repeats or by a serial number.
        if len({re.sub(r"\d", "", label) for label in labels}) == len(rows):
            return rows[:0]
    counted = sum(cells[0] != "" and not is_word(cells[0]) for cells in middle) >= 2

    def is_sample(row: int) -> bool:
        """A word in place of the time or the row number marks a row that is none."""
        cells = grid.cells(row)
        if _SUMMARY.fullmatch(_label(cells) or ""):
            return False
        if counted and cells[0] == "":
            return not any(_SUMMARY.fullmatch(str(cell)) for cell in cells)
        return not (counted and is_word(cells[0]))

    start = next((at for at, row in enumerate(rows) if is_sample(row)), len(rows))
    end = next((at for at in range(len(rows), start, -1) if is_sample(rows[at - 1])), start)
    return rows[start:end]


def _continues(block: GridBlock, run: _Run, header: Header) -> bool:
    """After a remark the same columns go on; after a header a new block starts."""
    headed = any(
        h.unit or h.is_named("load") or h.is_named("displacement")
        for h in header.headings
        if h.aliases or h.unit
    )
    two_named = sum(bool(h.name) for h in header.headings) >= len(run.numeric)
    repeated = bool(header.headings) and _headings(header, run) == block.headings
    alike = run.numeric <= block.numeric | set(range(len(block.headings))) and (
        run.numeric == block.numeric or (not header.headings and run.width >= block.first.width)
    )
    return alike and not repeated and not (headed and (two_named or all(h.unit for h in header.headings)))


def _headings(header: Header, run: _Run) -> tuple[Heading, ...]:
    """One for each column, with a unit typed beside the numbers where the header has none."""
    width = max(len(header.headings), max(run.numeric) + 1)
    headings = [*header.headings, *[Heading()] * (width - len(header.headings))]
    for index, cell in enumerate(run.sample[-1][:width]):
        if not headings[index].unit and (unit := read_unit(cell_reading.unit_beside(cell) or "")):
            headings[index] = replace(headings[index], unit=unit[0])
    return tuple(headings)


def _misaligned(grid: Grid, header: Header, run: _Run) -> bool:
    names = [bool(heading.name) for heading in header.headings]
    if grid.separator is None or not any(names):
        return False
    beyond = [row for row in run.sample if any(map(is_number, row[len(names) :]))]
    skips = any(not named and index in run.numeric for index, named in enumerate(names[: run.width]) if index)
    return len(beyond) > len(run.sample) / 2 or (skips and any(names[max(map(len, run.sample)) :]))
