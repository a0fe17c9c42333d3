"""Finding the names and units among the rows above a run of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rig.tables.cells import Cell, is_number, is_word
from rig.tables.grids import Grid, TextFile
from rig.tables.headings import Heading, read_heading
from rig.tables.runs import is_sample_like
from rig.tables.spellings import is_multiplier, read_multiplier, read_unit, tidy

_NEAREST = 16
_TALLEST = 500
_STACKED = 3
"""A multiplier belongs to the header if it stands at most so many rows above its last one."""
_ENOUGH_COLUMNS = 24
"""To tell settings from names."""
_NUMBERED = re.compile(r"\D{1,8}\d+")
_UNITS_CAPTION = re.compile(r"[#\W]*(?:units?|einheit(?:en)?|単位|y_unit_label)\W*", re.IGNORECASE)
_KEY = re.compile(r"[^:=]{1,60}[:=]")


@dataclass(frozen=True)
class Header:
    headings: tuple[Heading, ...] = ()
    last_row: int = -1
    settings: frozenset[int] = frozenset()
    """Rows of text about the channels, between their names and their numbers."""


def find_header(grid: Grid, above: Sequence[int], numeric: set[int], width: int) -> Header:
    """`above` are the rows with any content between the run before and this one."""
    header = _names_and_units(grid, above, numeric, width)
    headings, last_row = list(header.headings), header.last_row
    for row in above[-_NEAREST:]:
        if row >= header.last_row - _STACKED:
            for index, written in _multipliers(_cells(grid, row, width)).items():
                if index < len(headings):
                    headings[index], last_row = _multiplied(headings[index], written), max(last_row, row)
    return replace(header, headings=tuple(headings), last_row=last_row)


def _multipliers(cells: list[str]) -> dict[int, str]:
    """By column, in a row that has little else but units. Among names, `X10` is a name."""
    found = {index: tidy(cell) for index, cell in enumerate(cells) if is_multiplier(cell)}
    others = (cell for index, cell in enumerate(cells) if index and index not in found)
    alone = found and all(cell.strip("x×*- ") in ("", "1") or read_unit(cell) for cell in others)
    return found if alone else {}


def _multiplied(heading: Heading, written: str) -> Heading:
    """One that cannot be applied goes into the name and takes the unit with it, so that the user is asked."""
    scale = read_multiplier(written)
    if scale and heading.unit and heading.scale == 1:
        return replace(heading, scale=scale)
    name = f"{heading.name} {written} {heading.full_unit}".strip()
    return Heading(name, aliases=(heading.name, *heading.aliases))


def _names_and_units(grid: Grid, above: Sequence[int], numeric: set[int], width: int) -> Header:
    end = _above_settings(grid, above[-_TALLEST:], numeric, width)
    if end is None:
        return _nearest(grid, above, numeric, width)
    kept, below = [row for row in above if row <= end], [row for row in above if row > end]
    header = _nearest(grid, kept, numeric, width)
    if not any(heading.unit for heading in header.headings[1:]):
        # The channels' numbers and their units may stand among the settings.
        rows = {row: _header_cells(grid, row, width) for row in below}
        numbered = [row for row in below[:1] if all(map(_NUMBERED.fullmatch, _over(rows[row], numeric)[1:]))]
        units = [row for row, cells in rows.items() if is_units(cells, numeric)]
        header = _nearest(grid, kept + sorted({*numbered, *units[-1:]}), numeric, width)
    settings = frozenset(row for row in below if not is_sample_like(grid.cells(row)))
    return replace(header, last_row=end, settings=settings)


def _above_settings(grid: Grid, above: Sequence[int], numeric: set[int], width: int) -> int | None:
    """The header's last row, if settings stand below it. They may name loads and units too."""
    if len(above) < 2:
        return None
    numeric = set(sorted(numeric)[:_ENOUGH_COLUMNS])
    rows = [_header_cells(grid, row, width)[: max(numeric) + 1] for row in above]
    worded = [_is_names(cells, numeric) for cells in rows]
    settings = [_is_setting(cells, numeric) for cells in rows]
    names = [
        [read_heading(cell) for cell in cells] if is_worded and not setting else []
        for cells, is_worded, setting in zip(rows, worded, settings, strict=True)
    ]
    # Each that has its units, in a row below or of its own: how well it names a curve, and its last row.
    found = []
    for at, headings in enumerate(names):
        if headings and at + 1 < len(rows) and is_units(rows[at + 1], numeric):
            found.append((1, _roles(headings), -at - 1))
        elif headings and (_roles(headings) == 2 or sum(bool(each.unit) for each in headings) > 1):
            found.append((0, _roles(headings), -at))
    # What stands before a blank line or a table of results heads something else.
    lowest = max((-at for *_, at in found), default=0)
    top = max((at for at in range(1, lowest + 1) if above[at] > above[at - 1] + 1), default=0)
    found = [each for each in found if -each[2] >= top]
    if not found or (lowest == len(rows) - 1 and sum(worded) - len(found) < _NEAREST // 2):
        return None
    end = -max(found)[2]
    below = slice(end + 1, None)
    tall = any(settings[below]) or sum(worded[below]) > 3 or len(rows) - end >= _NEAREST
    return above[end] if tall else None


def _is_setting(cells: list[str], numeric: set[int]) -> bool:
    """The same words over every column, or the same key before each value."""
    over = [cell for cell in _over(cells, numeric) if is_word(cell)]
    keys = [match[0] if (match := _KEY.match(cell)) else cell for cell in over]
    return len(keys) > 1 and keys.count(max(keys[:3], key=keys.count)) > max(1, 0.6 * len(keys))


def _nearest(grid: Grid, above: Sequence[int], numeric: set[int], width: int) -> Header:
    names: list[tuple[int, list[Heading]]] = []
    units: tuple[int, list[str]] | None = None
    below = None
    for row in reversed(above[-_NEAREST:]):
        if names and below != row + 1 and _roles(names[-1][1]):
            break
        below = row
        cells = _header_cells(grid, row, width)
        if units is None and is_units(cells, numeric):
            units = row, cells
        elif _is_names(cells, numeric):
            names.append((row, [read_heading(cell) for cell in cells]))
    if names:
        # A title or a key and its value fills fewer columns than the names do.
        fullest = max(_filled(headings, numeric) for _, headings in names)
        names = [entry for entry in names if _filled(entry[1], numeric) >= 0.75 * fullest]
    ordered = sorted((headings for _, headings in names), key=_roles, reverse=True)
    rows = [row for row, _ in names] + ([units[0]] if units else [])
    return Header(_merge(ordered, units[1] if units else []), max(rows, default=-1))


def _header_cells(grid: Grid, row: int, width: int) -> list[str]:
    """Without multipliers, which are neither names nor units."""
    cells = _cells(grid, row, width)
    multipliers = _multipliers(cells)
    return ["" if index in multipliers else cell for index, cell in enumerate(cells)]


def _cells(grid: Grid, row: int, width: int) -> list[str]:
    cells = [cell if isinstance(cell, str) else f"{cell:g}" for cell in grid.cells(row)]
    if not isinstance(grid, TextFile) or grid.separator != " ":
        return cells
    # Between spaces, a name of several words is told apart by wider gaps or by its bracketed unit.
    line = grid.lines[row].strip().lstrip("#%").strip()
    splits = [
        cells[1:] if cells[0] in "#%" else cells,
        re.split(r"\s{2,}|\t", line),
        re.split(r"\s+(?![\s(\[])", line),
        re.split(r"(?<=[)\]])\s+", line),
    ]
    return next((split for split in splits if len(split) == width and not _has_loose_unit(split)), [])


def _has_loose_unit(cells: list[str]) -> bool:
    bracketed = [cell.startswith(("(", "[")) for cell in cells]
    return any(bracketed) and not all(bracketed) and not all(map(read_unit, cells))


def _over(cells: Sequence[Cell], numeric: set[int]) -> list[str]:
    return [str(cells[index]) for index in sorted(numeric) if index < len(cells) and cells[index] != ""]


def is_units(cells: list[str], numeric: set[int]) -> bool:
    over = _over(cells, numeric)
    if over and _UNITS_CAPTION.fullmatch(tidy(cells[0])):
        return True
    found = [unit[0] for cell in over if not is_number(cell) and (unit := read_unit(cell.lstrip("# ")))]
    # Symbols such as "t, s, F" are names, but no two columns are named V.
    telling = any(len(unit) > 1 or unit == "N" for unit in found) or found.count("V") > 1
    named = any(read_heading(cell).is_named(role) for cell in over for role in ("load", "displacement"))
    return telling and not named and len(found) >= 0.5 * len(over) and not any(map(_is_value, over))


def _is_value(cell: str) -> bool:
    return is_number(cell) and cell != "1"


def _is_names(cells: list[str], numeric: set[int]) -> bool:
    over = _over(cells, numeric)
    words = [cell for cell in over if is_word(cell)]
    if len(words) < min(2, len(numeric)):
        return False
    return len(words) >= 0.7 * len(over) or _roles([read_heading(cell) for cell in words]) == 2


def _roles(headings: list[Heading]) -> int:
    return sum(any(heading.is_named(role) for heading in headings) for role in ("load", "displacement"))


def _filled(headings: list[Heading], numeric: set[int]) -> int:
    return sum(bool(str(heading)) for index, heading in enumerate(headings) if index in numeric)


def _merge(rows: list[list[Heading]], units: list[str]) -> tuple[Heading, ...]:
    """The first row gives the names; the others may give units and other names to call a column by."""
    merged = []
    for index in range(max(len(rows[0]) if rows else 0, len(units))):
        stack = [row[index] for row in rows if index < len(row)]
        heading = (
            replace(stack[0], aliases=tuple(a for h in stack for a in h.aliases if a)) if stack else Heading()
        )
        if not heading.unit and (other := next((each for each in stack if each.unit), None)):
            heading = replace(heading, unit=other.unit, scale=other.scale)
        heading = _with_unit(heading, tidy(units[index]).lstrip("# ") if index < len(units) else "", index)
        merged.append(replace(heading, unit=None) if heading.unit == "-" else heading)
    return tuple(merged)


def _with_unit(heading: Heading, written: str, index: int) -> Heading:
    """The heading with its cell of the units row. The first cell of that row may be a caption."""
    bare = written.strip("()[]- ")
    unit = read_unit(written) or ((bare, 1.0) if index and not heading.unit else None)
    if not bare or unit is None:
        return heading
    if (
        heading.kind in ("force", "moment", "length", "angle", "ratio")
        and (heading.unit, heading.scale) != unit
    ):
        # Neither can be trusted over the other, so the user is asked.
        return replace(heading, unit=f"{heading.full_unit} or {bare}", scale=1.0)
    return replace(heading, unit=unit[0], scale=unit[1])
