"""Reading a history of targets from a table. The jack follows it, so no row is passed over in doubt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rig import units
from rig.errors import InputError, suggest
from rig.messages import phrase
from rig.samples import Array
from rig.tables import cells as cell_reading
from rig.tables.cells import as_text, is_number, is_word
from rig.tables.grids import SUMMARY, TOTAL, TextFile
from rig.tables.header import find_header, is_units
from rig.tables.headings import Heading, key, typed_heading
from rig.tables.inline import check_suffixes, with_unit_of
from rig.tables.markers import ends_with_total, find_markers
from rig.tables.runs import filled_width, numbers_channels
from rig.tables.spellings import respelled, size_of, tidy

_MOST_TITLES = 50
_MOST_COLUMNS = 1000
_SAMPLE = 50


@dataclass(frozen=True)
class _Table:
    """`last` is the row of text directly above `rows`, as written."""

    headings: list[Heading]
    last: list[str]
    rows: list[int]


def read_targets(
    text: str, column: str | None, unit: str | None, like: str, scale: float
) -> tuple[list[float], list[str]]:
    """The turning points of one column, in the base unit of `like`, and notes on how it was read."""
    grid = TextFile(text, fewest=1)
    table = _table(grid)
    index = _column_index(table, column)
    rows, notes = _without_summary(grid, table.rows, index)
    values, suffixes = _values(grid, rows, index, len(table.headings))
    heading = with_unit_of(table.headings[index], grid.column(rows[:_SAMPLE], index))
    check_suffixes(suffixes, heading, index)
    size = _size(heading, table.last[index], unit, like, bool(suffixes - {cell_reading.FRACTION}), notes)
    targets = _turning_points((values * (size * scale)).tolist())
    if not targets:
        raise InputError(phrase("it never leaves zero. Check the column and the scale."))
    return targets, notes


def _table(grid: TextFile) -> _Table:
    rows = [
        row
        for row, line in enumerate(grid.lines)
        if units.plain(line).strip(',;\t"') and not line.lstrip(" ").startswith(("#", "sep="))
    ]
    start = _start(grid, rows)
    above, rows = rows[:start], rows[start:]
    first = grid.cells(rows[0])
    last = [units.plain(str(cell)) for cell in grid.cells(above[-1])] if above else []
    width = filled_width(last) or filled_width(first)
    if width > _MOST_COLUMNS:
        raise InputError(
            phrase(
                "it has {count} columns. Keep at most {max_columns}.", count=width, max_columns=_MOST_COLUMNS
            )
        )
    numeric = {index for index, cell in enumerate(first) if is_number(cell)}
    if len(numeric) == 1:
        # Over a single column, a title cannot be told from a name.
        above = above[-2:] if is_units(last, numeric) else above[-1:]
    found = find_header(grid, above, numeric, filled_width(first)).headings if above else ()
    if grid.separator == " " and above:
        last, width = (
            [heading.aliases[0] if heading.aliases else "" for heading in found],
            filled_width(first),
        )
    width = max(width, min(filled_width(list(map(str, found))), filled_width(first)))
    if above and len(rows) > 1 and numbers_channels(grid, rows, surely=True):
        raise InputError(
            phrase(
                "line {line} seems to hold channel numbers. Remove it, or write its decimals.",
                line=rows[0] + 1,
            )
        )
    return _Table([*found, *[Heading()] * width][:width], [*last, *[""] * width][:width], rows)


def _start(grid: TextFile, rows: Sequence[int]) -> int:
    """The first row of numbers, but for lines such as `Specimen,12` that have a header below them."""
    start = next((at for at, row in enumerate(rows) if any(map(is_number, grid.cells(row)))), None)
    if start is None:
        raise InputError(phrase("it holds no numbers. Give one target a row."))
    if any(
        filled_width(grid.cells(row)) > 1 and all(map(is_word, grid.cells(row)[:2])) for row in rows[:start]
    ):
        return start
    for at in range(start, min(start + _MOST_TITLES, len(rows) - 1)):
        cells, below = grid.cells(rows[at]), grid.cells(rows[at + 1])
        if not is_word(cells[0]):
            break
        if not any(map(is_number, cells)) and is_number(below[0]):
            return at + 1
    return start


def _column_index(table: _Table, wanted: str | None) -> int:
    places = {f"col{index + 1}": index for index in range(len(table.headings))}
    if wanted is None and len(places) == 1:
        return 0
    if wanted is None:
        raise InputError(
            phrase('it has several columns. Name the one with the targets, such as column = "col2".')
        )
    if units.plain(wanted) in places:
        return places[units.plain(wanted)]
    written = [{text, typed_heading(text)[0]} - {""} for text in table.last]
    spellings = [each | heading.spellings for each, heading in zip(written, table.headings, strict=True)]
    for normal, among in ((units.plain, written), (key, spellings), (key, [{place} for place in places])):
        found = [index for index, names in enumerate(among) if normal(wanted) in map(normal, names)]
        if len({table.last[index] for index in found}) < len(found) or (found[1:] and among is not written):
            raise InputError(
                phrase('two columns are called {name!r}. Name one by place, such as "col2".', name=wanted)
            )
        if found:
            return found[0]
    names = [*places, *(heading.name for heading in table.headings if heading.name)]
    raise InputError(
        phrase("it has no column {wanted!r}. {mend}", wanted=wanted, mend=suggest(wanted, names))
    )


def _without_summary(grid: TextFile, rows: list[int], index: int) -> tuple[list[int], list[str]]:
    """Totals at the end are no targets. Among rows that all have labels, `max` may well be one."""

    def label(row: int) -> str:
        return next((str(cell) for cell in grid.cells(row) if is_word(cell)), "")

    summary = TOTAL if label(rows[0]) else SUMMARY
    end = next(
        (at for at in range(len(rows), 0, -1) if not summary.fullmatch(label(rows[at - 1]))), len(rows)
    )
    numeric = [at for at, cell in enumerate(grid.cells(rows[end - 1])) if is_number(cell)]
    columns = (cell_reading.each_as_written(grid.column(rows[:end], at))[0] for at in numeric)
    if index in numeric and len(numeric) > 1 and all(map(ends_with_total, columns)):
        end -= 1
    return rows[:end], [
        phrase('Row {row} is left out: "{text}".', row=row + 1, text=tidy(grid.lines[row])[:60])
        for row in rows[end : end + 5]
    ]


def _values(grid: TextFile, rows: list[int], index: int, width: int) -> tuple[Array, set[str]]:
    cells = grid.column(rows, index)
    values, suffixes = cell_reading.each_as_written(cells)
    for row, value in zip(rows, values.tolist(), strict=True):
        found = grid.cells(row)
        shifted = grid.separator == " " and len(found) < width
        if np.isnan(value) or filled_width(found) > width or shifted or TOTAL.fullmatch(str(found[0])):
            raise InputError(
                phrase(
                    "line {line} has no number in its place, or more cells than the heading. "
                    "Correct it; between commas, write decimal points.",
                    line=row + 1,
                )
            )
    if (doubt := cell_reading.doubtful(cells, "comma")) and "comma" not in cell_reading.proven_decimals(
        cells
    ):
        line = (
            next(row for row, cell in zip(rows, cells, strict=True) if doubt in units.plain(as_text(cell)))
            + 1
        )
        raise InputError(
            phrase("{cell!r} in line {line} is ambiguous. Use a decimal point.", cell=doubt, line=line)
        )
    if marked := [at for at in find_markers(values)[0] if abs(values[at]) >= 999]:
        raise InputError(
            phrase(
                "line {line} holds {cell}, which loggers write for out of range. Correct or remove it.",
                line=rows[marked[0]] + 1,
                cell=tidy(as_text(cells[marked[0]])),
            )
        )
    return values, suffixes


def _size(
    heading: Heading, written: str, unit: str | None, like: str, in_cells: bool, notes: list[str]
) -> float:
    """What 1 in the column amounts to. `written` is the cell above it."""
    bracketed = typed_heading(written)[1]
    own, scale = (heading.unit, heading.scale) if heading.size else (bracketed or heading.unit, 1.0)
    # In "Wall 3 m" the metres are not the column's.
    if not (bracketed or in_cells) and re.search(r"\d$", heading.name) and written.startswith(heading.name):
        own = None

    def size(name: str) -> float:
        found = size_of(name) or units.unit(respelled(name))
        return units.expect(found, like, f"1 {name}")

    if own and " or " in own and not unit:
        own = None
    if not (stated := unit or own):
        raise InputError(
            phrase('its unit is not known. Add the one that it is in, such as unit = "{like}".', like=like)
        )
    if not unit:
        return size(stated) * scale
    if own and (heading.size or size_of(own)) != size_of(unit):
        if bracketed or in_cells:
            raise InputError(
                phrase("it is in {named}, not {unit}. Leave out the unit.", named=bracketed or own, unit=unit)
            )
        notes.append(
            phrase(
                'The heading says {named}, but unit = "{unit}" overrules it.',
                named=heading.full_unit,
                unit=unit,
            )
        )
    return size(unit)


def _turning_points(values: list[float]) -> list[float]:
    """Where a history that starts from zero reverses, and where it ends."""
    points = [0.0]
    for value in values:
        if len(points) > 1 and (value - points[-1]) * (points[-1] - points[-2]) > 0:
            points[-1] = value
        elif value != points[-1]:
            points.append(value)
    return points[1:]
