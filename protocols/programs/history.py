"""Reading a history of targets from a CSV file."""

import csv
import math
import re
from collections.abc import Iterator

from rig import units
from rig.errors import InputError, suggest
from rig.messages import phrase

_NUMBER = re.compile(rf"[-+]?{units.NUMBER}")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_UNIT_IN_HEADER = re.compile(r"(.*?)\s?[\[(]([^\[\]()]*)[\])]")
_MAX_LINE = 2000
_Row = tuple[int, list[str]]
"""A line's number and its cells."""


def read_targets(text: str, column: str | None, unit: str | None, like: str, scale: float) -> list[float]:
    """The turning points of one column, in the base unit of `like`."""
    rows = list(_rows(text))
    start = next((index for index, (_, cells) in enumerate(rows) if any(map(_is_number, cells))), None)
    if start is None:
        raise InputError(phrase("it holds no numbers. Give one target a row."))
    headers = rows[start - 1][1] if start else [""] * len(rows[0][1])
    index = _column_index(headers, column)
    named = _UNIT_IN_HEADER.fullmatch(headers[index])
    if not (stated := unit or (named and named[2])):
        raise InputError(phrase('its unit is not known. Add it, such as unit = "{like}".', like=like))
    if named and unit and units.unit(named[2]) != units.unit(unit):
        raise InputError(
            phrase("it is in {named}, not {unit}. Leave out the unit.", named=named[2], unit=unit)
        )
    size = units.parse(f"1 {stated}", like) * scale
    targets = _turning_points([value * size for value in _values(rows[start:], index, len(headers))])
    if not targets:
        raise InputError(phrase("it never leaves zero. Check the column and the scale."))
    return targets


def _rows(text: str) -> Iterator[_Row]:
    lines = [(number, line.strip(" ")) for number, line in enumerate(text.split("\n"), 1)]
    for number, line in lines:
        if len(line) > _MAX_LINE:
            raise InputError(
                phrase(
                    "line {number} has over {max_line} characters. Is it the right file?",
                    number=number,
                    max_line=_MAX_LINE,
                )
            )
    lines = [
        (n, line)
        for n, line in lines
        if units.plain(line).strip(',;\t"') and not line.startswith(("#", "sep="))
    ]
    sample = "\n".join(line for _, line in lines[:50])
    delimiter = next((mark for mark in "\t;|" if mark in sample), ",")
    for number, line in lines:
        try:
            cells = [
                units.plain(c) for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
        except csv.Error as error:
            raise InputError(
                phrase(
                    "line {number} cannot be read: {error}. Correct or remove it.", number=number, error=error
                )
            ) from None
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _is_number(cell: str) -> bool:
    pointed = cell.replace(",", ".")
    return bool(_NUMBER.fullmatch(pointed)) and math.isfinite(float(pointed))


def _values(rows: list[_Row], index: int, width: int) -> list[float]:
    for line, cells in rows:
        if not index < len(cells) <= width or not _is_number(cells[index]):
            raise InputError(
                phrase(
                    "line {line} has no number in its place, or more cells than the heading. "
                    "Correct it; between commas, write decimal points.",
                    line=line,
                )
            )
    commas = [(line, cells[index]) for line, cells in rows if "," in cells[index]]
    if commas and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        raise InputError(
            phrase(
                "{cell!r} in line {line} is ambiguous. Use a decimal point.",
                cell=commas[0][1],
                line=commas[0][0],
            )
        )
    return [float(cells[index].replace(",", ".")) for _, cells in rows]


def _column_index(headers: list[str], wanted: str | None) -> int:
    names = {f"col{index + 1}": index for index in range(len(headers))}
    for index, header in enumerate(headers):
        named = _UNIT_IN_HEADER.fullmatch(header)
        for name in {header, named[1] if named else ""} - {""}:
            if name == wanted and headers.count(header) > 1:
                raise InputError(
                    phrase('two columns are called {name!r}. Name one by place, such as "col2".', name=name)
                )
            names.setdefault(name, index)
    if wanted is None and len(headers) == 1:
        return 0
    if wanted is None:
        raise InputError(
            phrase('it has several columns. Name the one with the targets, such as column = "col2".')
        )
    if units.plain(wanted) not in names:
        raise InputError(
            phrase("it has no column {wanted!r}. {mend}", wanted=wanted, mend=suggest(wanted, names))
        )
    return names[units.plain(wanted)]


def _turning_points(values: list[float]) -> list[float]:
    """Where a history that starts from zero reverses, and where it ends."""
    points = [0.0]
    for value in values:
        if len(points) > 1 and (value - points[-1]) * (points[-1] - points[-2]) > 0:
            points[-1] = value
        elif value != points[-1]:
            points.append(value)
    return points[1:]
