"""Runs: rows of samples with no text between them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.messages import phrase
from rig.tables.cells import Cell, as_text, each_as_written, is_number, is_word
from rig.tables.grids import SUMMARY, Grid, Kind
from rig.tables.headings import read_heading
from rig.tables.markers import Rows
from rig.tables.spellings import is_multiplier, read_unit

MAX_RUNS = 20_000
_MOST_LABELLED = 40
_FEW = 3
_MOST_SETTINGS = 200


@dataclass
class Run:
    """`numeric` and `width` are judged from the `sample` of the rows."""

    rows: Rows
    sample: list[Sequence[Cell]]
    numeric: set[int]
    width: int


def find_runs(grid: Grid, kinds: NDArray[np.uint8]) -> Iterator[Run]:
    texts = np.concatenate([[-1], np.flatnonzero(kinds == Kind.TEXT), [len(kinds)]])
    holding = np.unique(np.searchsorted(texts, np.flatnonzero(kinds == Kind.NUMBERS)))
    if len(holding) > MAX_RUNS:
        raise InputError(
            phrase(
                "text interrupts its numbers more than {max_runs} times. Export the curve alone.",
                max_runs=MAX_RUNS,
            )
        )
    sample_size = 40 if len(holding) < 100 else 3
    found = [
        _samples_only(grid, texts[after - 1] + 1 + np.flatnonzero(kinds[texts[after - 1] + 1 : texts[after]]))
        for after in holding
    ]
    found = [_below_channel_numbers(grid, _below_multipliers(grid, rows)) for rows in found]
    found = [rows for rows in found if len(rows)]
    # Before the first long run, a row or two among the channels' settings are settings too.
    while found[1:] and len(found[0]) <= _FEW and _among_settings(grid, found):
        del found[0]
    for rows in found:
        sample = _spread(grid, rows[kinds[rows] == Kind.NUMBERS], sample_size)
        if numeric := {index for cells in sample for index, cell in enumerate(cells) if is_number(cell)}:
            yield Run(rows, sample, numeric, Counter(map(filled_width, sample)).most_common(1)[0][0])


def _below_multipliers(grid: Grid, rows: Rows) -> Rows:
    """A row such as `-,1/1000` belongs to the header, unless the angles below are typed as fractions too."""
    if len(rows) < 2:
        return rows
    cells = [as_text(cell) for cell in grid.cells(rows[0])]
    multipliers = [cell for cell in cells if is_multiplier(cell)]
    if not multipliers or any(is_number(cell) for cell in cells if cell not in multipliers):
        return rows
    fractions = any("/" in as_text(cell) and is_number(cell) for cell in grid.cells(rows[1]))
    return rows if fractions and all(map(is_number, multipliers)) else rows[1:]


def _below_channel_numbers(grid: Grid, rows: Rows) -> Rows:
    start = next((at for at in range(_FEW) if not numbers_channels(grid, rows[at:], surely=at > 0)), _FEW)
    return rows[start:]


def is_sample_like(cells: Sequence[Cell]) -> bool:
    return not _label(cells) and sum(map(is_number, cells)) > 1


def _among_settings(grid: Grid, found: list[Rows]) -> bool:
    """Text that fills the columns follows them, and it is no header with names of its own."""
    long = next((rows for rows in found[1 : _FEW + 2] if len(rows) > _FEW), None)
    if long is None or long[0] - found[0][-1] > _MOST_SETTINGS:
        return False
    numeric = [index for index, cell in enumerate(grid.cells(long[0])) if is_number(cell)][1:]
    between = [grid.cells(row) for row in range(found[0][-1] + 1, long[0])]
    full = [
        [str(cells[index]) for index in numeric]
        for cells in between
        if numeric and all(index < len(cells) and is_word(cells[index]) for index in numeric)
    ]
    if not full or not filled_width(between[0]):
        return False
    if all(map(read_unit, full[-1])):
        return len(full) == 1
    names = [read_heading(cell) for cell in full[-1] if not re.search("[:=]", cell)]
    return len(full) > 2 and not any(each.claim("load") or each.claim("displacement") for each in names)


def numbers_channels(grid: Grid, rows: Rows | Sequence[int], surely: bool = False) -> bool:
    """Whether the first of these rows holds the channels' numbers, such as `,101,102` or `1,2,3`.

    Unless `surely`, it is enough that the test starts from near zero in the next row.
    """
    cells = grid.cells(rows[0]) if len(rows) else ()
    filled = {index: as_text(cell) for index, cell in enumerate(cells) if is_number(cell) or is_word(cell)}
    if len(filled) < 2 or not all(re.fullmatch(r"[0-9]{1,5}(?:\.0)?", text) for text in filled.values()):
        return False
    if 0 not in filled and re.search(r"\d", str(cells[0])):
        return False  # It has a date or a time.
    counted = np.array([float(text) for text in filled.values()])
    in_a_row, unnumbered = bool((np.diff(counted) == 1).all()), 0 not in filled
    if len(set(counted[-len(counted) + (len(counted) > 2) :].tolist())) < 2:
        return False
    if len(rows) == 1:
        return in_a_row or unnumbered
    ahead = [grid.cells(row) for row in rows[1 : _FEW + 3]]
    if unnumbered and all(each[0] != "" for each in ahead[-2:]) and not is_word(ahead[-1][0]):
        return True
    if any("." in text for text in filled.values()):
        return False
    under = [ahead[0][index] if index < len(ahead[0]) else "" for index in filled]
    sizes = np.abs(each_as_written(under)[0])
    falls = sizes < counted
    if in_a_row and falls[0] and falls[1:].any():
        return True
    # Counting steps, the first column may rise while the others return to the start of the test.
    channels = slice(int(len(counted) > 2), None)
    return not surely and bool(
        (sizes < counted * (1 if in_a_row and channels.start else 0.25))[channels].all()
    )


def filled_width(cells: Sequence[Cell]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)


def _spread(grid: Grid, rows: Rows, count: int) -> list[Sequence[Cell]]:
    picked = np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)
    return [grid.cells(row) for row in rows[picked]]


def _label(cells: Sequence[Cell]) -> str:
    first = next((cell for cell in cells if cell != ""), "")
    return str(first) if is_word(first) else ""


def _samples_only(grid: Grid, rows: Rows) -> Rows:
    """Strip settings such as `Offset,0,0` from the top, and results from the end."""
    usual = _spread(grid, rows, 5)
    if all(map(_label, usual)) and len(rows) <= _MOST_LABELLED:
        # Samples may be labelled too, but then by a stage that repeats or by a serial number.
        labels = {re.sub(r"\d", "", _label(grid.cells(row))) for row in rows}
        if len(labels) == len(rows):
            return rows[:0]
    # The settings may outnumber the samples.
    counts = [
        sum(cells[0] != "" and not is_word(cells[0]) for cells in some)
        for some in (usual, map(grid.cells, rows[-_FEW:]))
    ]
    if counts[0] < min(2, len(rows) - 1) and counts[1] < _FEW:
        return rows

    def is_sample(at: int) -> bool:
        """Not with a word in place of its time or number, nor when set apart without one."""
        cells = grid.cells(rows[at])
        if cells[0] != "":
            return not is_word(cells[0])
        apart = at > 0 and rows[at] > rows[at - 1] + 1
        return not (apart or any(SUMMARY.fullmatch(str(cell)) for cell in cells))

    start = next((at for at in range(len(rows)) if is_sample(at)), len(rows))
    end = next((at for at in range(len(rows), start, -1) if is_sample(at - 1)), start)
    return rows[start:end]
