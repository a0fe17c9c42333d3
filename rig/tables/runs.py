"""Runs: rows of samples with no text between them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.messages import phrase
from rig.tables.cells import Cell, is_number, is_word
from rig.tables.grids import SUMMARY, Grid, Kind

MAX_RUNS = 20_000
_MOST_LABELLED = 40
Rows = NDArray[np.intp]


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
    for after in holding:
        start = texts[after - 1] + 1
        rows = _samples_only(grid, start + np.flatnonzero(kinds[start : texts[after]]))
        sample = _spread(grid, rows[kinds[rows] == Kind.NUMBERS], sample_size)
        if numeric := {index for cells in sample for index, cell in enumerate(cells) if is_number(cell)}:
            yield Run(rows, sample, numeric, Counter(map(filled_width, sample)).most_common(1)[0][0])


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
    if sum(cells[0] != "" and not is_word(cells[0]) for cells in usual) < min(2, len(rows) - 1):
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
