"""Reading a spreadsheet's table with a specimen in each row."""

import math
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from rig import files, units
from rig.errors import InputError
from rig.formulas.inputs import Input, canonical
from rig.formulas.model import Model
from rig.messages import phrase
from rig.tables.cells import each_as_written, ungrouped
from rig.tables.formats import naming, open_tables
from rig.tables.grids import SUMMARY, TOTAL, TextFile
from rig.tables.headings import read_heading, typed_heading
from rig.tables.spellings import respelled, tidy

MAX_ROWS = 10_000
MAX_COLUMNS = 500
_TITLE_LINES = 50
_SUMMARY_LINES = 10
_OWN_UNIT = re.compile(rf"[-+]?(?>{units.NUMBER}) ?([A-Za-z][^;,]*)")
_NUMBER = re.compile(rf"[-+]?{units.NUMBER}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\deE.,])")
_BLANK = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Specimen:
    """A row's line in the file, its cells as written, and its inputs as text with units."""

    line: int
    cells: list[str]
    inputs: dict[str, str]


@dataclass(frozen=True)
class SpecimenTable:
    """`unused` names the columns that are no inputs and are only carried along."""

    headings: list[str]
    inputs: list[str]
    unused: list[str]
    specimens: list[Specimen]
    delimiter: str
    decimal: str
    notes: list[str]


def read_table(path: Path, model: Model) -> SpecimenTable:
    delimiter, ((_, headings), *rows), notes = _from_header(path, model)
    with files.located(str(path), "header"):
        columns = _columns(headings, model)
        if rows and _holds_units(rows[0][1], columns):
            headings = list(map(_with_unit, headings, rows.pop(0)[1] + [""] * len(headings)))
    if not 1 <= len(rows) <= MAX_ROWS:
        raise InputError(
            phrase(
                "{path} has {count} rows below its header. Give from 1 to {max_rows}.",
                path=path,
                count=len(rows),
                max_rows=MAX_ROWS,
            )
        )
    written, rows = rows, []
    for at, (line, row) in enumerate(written):
        row = _fitted(row, len(headings), phrase("{path}: line {line}", path=path, line=line))
        # Only a total may stand among the specimens.
        if _is_summary(row, rows if at >= len(written) - _SUMMARY_LINES else [], columns):
            notes.append(phrase('Row {row} is left out: "{text}".', row=line, text=tidy(" ".join(row))[:60]))
        else:
            rows.append((line, row))
    if not rows:
        raise InputError(
            phrase("{path} has only totals below its header. Give a row for each specimen.", path=path)
        )
    given = {index: respelled(_split(headings[index], _names(model))[1]) for index in columns}
    numbers = [ungrouped(row[index]) for _, row in rows for index in columns if not columns[index].listed]
    marks = {
        found[1] for cell in numbers if (found := re.search(r"\d([.,])\d", cell)) and not _GROUPED.match(cell)
    }
    # A semicolon table may come from either kind of spreadsheet, so its decimal mark has to show itself.
    decimal = "," if marks == {","} else "." if marks or delimiter != ";" else ""
    specimens = []
    for line, row in rows:
        with files.located(str(path), phrase("line {line}", line=line)):
            inputs = {
                entry.name: _quantity(row[index], given[index], entry, decimal)
                for index, entry in columns.items()
                if units.plain(row[index]) not in _BLANK
            }
        specimens.append(Specimen(line, row, inputs))
    unused = [name.strip() for index, name in enumerate(headings) if index not in columns and name.strip()]
    names = [entry.name for entry in columns.values()]
    return SpecimenTable(headings, names, unused, specimens, delimiter, decimal or ".", notes)


def _split(heading: str, names: Container[str] = ()) -> tuple[str, str]:
    """`width [mm]` or `width (MM)` as its name and unit; `width_mm` too, where that leaves one of `names`."""
    name, unit = typed_heading(heading)
    if not unit and canonical(name) not in names and names:
        found = read_heading(heading)
        if found.unit and found.scale == 1 and canonical(found.name) in names:
            name, unit = found.name, found.unit
    return canonical(name), unit


def _names(model: Model) -> dict[str, Input]:
    return {canonical(name): entry for entry in model.inputs for name in (entry.name, *entry.aliases)}


def _from_header(path: Path, model: Model) -> tuple[str, list[Row], list[str]]:
    """The delimiter, the rows from the one that names the most inputs, and a note on other sheets."""
    with naming(path):
        tables = open_tables(path, files.MAX_BYTES)
        names, scores = _names(model), []
        for number, (sheet, text) in enumerate(tables.items()):
            top = "\n".join(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])[:100_000]
            for order, delimiter in enumerate(",;\t|" if sheet is None else "\t"):
                grid = TextFile(top, delimiter)
                for row in range(len(grid.lines)):
                    found = grid.cells(row)[: MAX_COLUMNS + 1]
                    if count := sum(_split(str(cell), names)[0] in names for cell in found):
                        scores.append((count, -number, -row, -order, delimiter))
    if not scores:
        example = ", ".join(f"{e.name} [{e.unit}]" if e.unit else e.name for e in model.inputs if e.required)
        raise InputError(
            phrase(
                "{path} has no header that names an input of {name}. Start it with: {example}",
                path=path,
                name=model.name,
                example=example,
            )
        )
    _, number, first, _, delimiter = max(scores)
    sheet, text = list(tables.items())[-number]
    rows: list[Row] = []
    with naming(path):
        grid = TextFile(text, delimiter)
        for row in range(-first, len(grid.lines)):
            if grid.has_open_quote(row):
                raise InputError(phrase("line {line} has a cell left open. Check its quotes.", line=row + 1))
            if any(cells := list(map(str, grid.cells(row)))):
                rows.append((row + 1, cells))
    notes: list[str] = [phrase('The table is read from sheet "{sheet}".', sheet=sheet)] * (len(tables) > 1)
    return delimiter if sheet is None else ",", rows, notes


def _is_summary(row: list[str], above: Sequence[Row], columns: Mapping[int, Input]) -> bool:
    """A total; or a mean, an extreme or a bare sum that is that of the specimens above it."""
    others = [index for index in range(len(row)) if index not in columns]
    first = next(cell for cell in row if cell)
    labels = [units.plain(cell) for cell in (first, *(row[index] for index in others[:1]))]
    if any(map(TOTAL.fullmatch, labels)):
        return True
    if len(above) < 2:
        return False
    unlabelled = others and not row[others[0]] and above[0][1][others[0]] and above[-1][1][others[0]]
    if not (named := any(map(SUMMARY.fullmatch, labels))) and not unlabelled:
        return False
    read = [
        each_as_written([*(cells[index] for _, cells in above), row[index]])
        for index in columns
        if row[index]
    ]
    if any(own_units for _, own_units in read):
        return False
    table = [values for values, _ in read]
    return bool(table) and any(
        all(
            math.isclose(values[-1], summary(values[:-1]), rel_tol=0.02 if named else 1e-6)
            for values in table
        )
        for summary in ((np.mean, np.max, np.min) if named else (np.sum,))
    )


def _columns(headings: list[str], model: Model) -> dict[int, Input]:
    if len(headings) > MAX_COLUMNS:
        raise InputError(
            phrase(
                "it has {count} columns. Keep at most {max_columns}.",
                count=len(headings),
                max_columns=MAX_COLUMNS,
            )
        )
    names, columns = _names(model), dict[int, Input]()
    for index, heading in enumerate(headings):
        if entry := names.get(_split(heading, names)[0]):
            if entry in columns.values():
                raise InputError(phrase("{name} has two columns. Keep one.", name=entry.name))
            columns[index] = entry
    absent = [name for name, entry in names.items() if entry not in columns.values()]
    known = {*names, *(output.name for output in model.outputs)}
    for heading in headings:
        name = _split(heading, names)[0]
        if name not in known and (near := get_close_matches(name, absent, n=1, cutoff=0.85)):
            raise InputError(
                phrase(
                    "{heading!r} is no input. Did you mean {near!r}? If not, rename it.",
                    heading=heading[:60],
                    near=near[0],
                )
            )
    return columns


def _holds_units(row: list[str], columns: Mapping[int, Input]) -> bool:
    """Whether this is a second header row, with the units."""
    cells = [units.plain(row[index]) for index, entry in columns.items() if entry.unit and index < len(row)]
    filled = [cell for cell in cells if cell not in _BLANK]
    return bool(filled) and all(re.match(r"[\[(]?[^\W\d]", cell) for cell in filled)


def _with_unit(heading: str, below: str) -> str:
    own, unit = _split(heading)[1], units.plain(below).strip("[]()")
    if unit in _BLANK or respelled(unit) == respelled(own):
        return heading
    if own:
        raise InputError(
            phrase(
                "{heading!r} has {unit!r} below it. Give a number there, or one unit only.",
                heading=heading[:60],
                unit=unit[:40],
            )
        )
    return f"{heading} [{unit}]"


def _fitted(row: list[str], width: int, where: str) -> list[str]:
    if any(cell.strip() for cell in row[width:]):
        raise InputError(
            phrase(
                "{where} has more cells than the header. Put quotes round cells with the delimiter.",
                where=where,
            )
        )
    return (row + [""] * width)[:width]


def _quantity(cell: str, unit: str, entry: Input, decimal: str) -> str:
    """The cell with a decimal point, and with its column's unit where it has none of its own."""
    if entry.choices or entry.tests:
        return units.plain(cell)
    cell = units.plain(cell) if entry.listed else ungrouped(cell)
    if (not decimal and _GROUPED.match(cell)) or (decimal == "," and "." in cell):
        raise InputError(
            phrase(
                "{name}: {cell!r} may hold a thousands separator. "
                "Write the numbers without one, and all with the same decimal mark.",
                name=entry.name,
                cell=cell[:40],
            )
        )
    if decimal == ",":
        cell = cell.replace(",", ".")
    last = re.split("[;,]", cell)[-1].strip() if entry.listed else cell
    bare = re.fullmatch(rf"{_NUMBER.pattern}(?:\s*/\s*{units.NUMBER})?", last[:200])
    if own := _OWN_UNIT.fullmatch(cell[:200]):
        return cell.removesuffix(own[1]) + respelled(own[1])
    return f"{cell} {unit}" if bare and unit not in ("", "-", "1") else cell
