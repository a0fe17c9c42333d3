"""Numbers as people and machines write them in cells."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from rig.samples import Array
from rig.units import plain

Cell = str | float
"""Text, or a number that the file itself stores as one."""
Decimal = Literal["point", "comma"]


class Share(float):
    """A number that a spreadsheet shows in per cent: 0.016 where it says 1.6%."""


FRACTION = "1/n"
"""Stands for the unit of a number typed as a fraction."""
_OVERFLOW = 1e30
"""Instruments write 9.9E+37 and the like for an input out of range."""
_SUFFIX = r"k?N[-·・*]?m|[kKM]?N|kgf?|tf|tonf|lbf|lbs?|kips?|[mcμu]?m|in|m?rad|deg|°|m?s|sec|%"
_NUMBER = re.compile(
    r"(?P<sign>[-+▲△(])? *"
    r"(?P<digits>\d{1,3}(?P<group>[ ',.])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?"
    r"|\d+(?:[.,]\d+|\.)?|[.,]\d+)"
    rf"(?P<power>[eEdD][-+]?\d{{1,3}})?(?P<after>[-)])? *(?P<unit>{_SUFFIX})?"
)
# 3/12 may be a date.
_FRACTION = re.compile(
    r"(?P<sign>[-+▲△])? *(?P<above>1|\d{1,2}(?:\.\d)?(?= ?/ ?[1-9]00+(?!\d)))"
    r" ?/ ?(?P<below>[1-9]\d{0,5}(?:[.,]\d{1,2})?) *(?P<unit>rad)?"
)
_MISSING = re.compile(
    r"[-+*<> ]*(?:nan|inf|infinity|(?:over|under)(?: ?(?:flow|load|range))?|ov[fr]l?|o\.?[lf]\.?)[-+*<> ]*"
    r"|n/?a|n\.a\.|null|none|open|err(?:or)?|burn ?out|#[A-Z/0]+[!?]|#N/A|-?1[.,]#[A-Z]+0*"
    r"|[-*+#?_.<> ]*|欠測|断線|[-+]?(?:レンジ)?オーバー?",
    re.IGNORECASE,
)
_MOMENT = re.compile(
    r"\d+[-/.:年]\d+[-/.:月\d][-+/.:,\dTZ 日時分秒]*(?:[AP]M)?|\d{1,2}[- ][A-Z][a-z]{2}[- ]\d{2,4}"
)
# 1,234 and 1.234 may be either a fraction or thousands. Every other spelling speaks for itself.
_EITHER = r"(?<![\d.,' ])[1-9]\d{0,2}MARK\d{3}(?![\d.,eEdD])"
_PROOF = (
    r"(?<![\d.,:])(?:(?:0|\d{4,})MARK\d+|\d+MARK(?:\d{1,2}|\d{4,}|\d+[eE][-+]?\d+)"
    r"|\d+(?:OTHER\d{3})+MARK\d+)(?![\d.,])"
)
_MARKS: dict[Decimal, tuple[str, str]] = {"point": (r"\.", ","), "comma": (",", r"\.")}
_EITHERS = {name: re.compile(_EITHER.replace("MARK", mark)) for name, (mark, _) in _MARKS.items()}
_PROOFS = {
    name: re.compile(_PROOF.replace("MARK", mark).replace("OTHER", other))
    for name, (mark, other) in _MARKS.items()
}


def _match(text: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(plain(text).lstrip("'")) if len(text) < 100 else None
    if match and match["after"] and match["sign"] != {")": "(", "-": None}[match["after"]]:
        return None
    return None if match and match["sign"] == "(" and not match["after"] else match


def _fraction(text: str) -> re.Match[str] | None:
    return _FRACTION.fullmatch(plain(text).lstrip("'").replace("⁄", "/")) if len(text) < 30 else None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell and (_match(cell) or _fraction(cell)))


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_word(cell: Cell) -> bool:
    """Text that could name something: no number, date, time or mark of a missing value."""
    if not isinstance(cell, str) or is_number(cell):
        return False
    text = plain(cell[:200])
    return not (_MISSING.fullmatch(text) or _MOMENT.fullmatch(text) or is_date(text))


def is_date(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}-\d\d-\d\d(?: 00:00:00)?|\d+月\d+日|\d+[-.] ?Jan|Jan[- ]\d+", text))


def unit_beside(cell: Cell) -> str | None:
    """The unit typed after a number, as in `12.5 kN`."""
    if not isinstance(cell, str):
        return None
    if match := _fraction(cell):
        return match["unit"] or FRACTION
    return match["unit"] if (match := _match(cell)) else None


def _joined(cells: Sequence[Cell]) -> str:
    return plain("|".join(cell.strip() for cell in cells if isinstance(cell, str)))


def proven_decimals(cells: Sequence[Cell]) -> set[Decimal]:
    """The decimal marks that some cell shows beyond doubt."""
    text = _joined(cells)
    return {name for name, proof in _PROOFS.items() if _MARKS[name][0][-1] in text and proof.search(text)}


def doubtful(cells: Sequence[Cell], mark: Decimal) -> str | None:
    """A number such as `1,234`, in which `mark` may stand for decimals or for thousands."""
    text = _joined(cells)
    match = _EITHERS[mark].search(text) if _MARKS[mark][0][-1] in text else None
    return match[0] if match else None


def numbers(cells: Sequence[Cell], decimal: Decimal) -> tuple[Array, set[str]]:
    """The values, NaN where there is none, and any units typed beside them."""
    suffixes: set[str] = set()

    def read(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        if "_" not in cell and (decimal == "point" or "." not in cell):
            try:
                return float(cell if decimal == "point" else cell.replace(",", "."))
            except ValueError:
                pass
        match = _match(cell) if cell else None
        if match and match["unit"]:
            suffixes.add(match["unit"])
        if match:
            return _value(match, decimal)
        if cell and (match := _fraction(cell)):
            suffixes.add(match["unit"] or FRACTION)
            value = float(match["above"]) / float(match["below"].replace(",", "."))
            return -value if match["sign"] not in (None, "+") else value
        return math.nan

    return without_overflow(np.fromiter(map(read, cells), float, len(cells))), suffixes


def ungrouped(text: str) -> str:
    """`9 500` or `11.250,5` without its thousands separators. `1,250` stays, since it may be a fraction."""
    match = _match(text)
    if match and (group := match["group"]) and (group in " '" or len(re.findall(r"\D", match["digits"])) > 1):
        return plain(text).replace(match["digits"], match["digits"].replace(group, ""))
    return plain(text)


def each_as_written(cells: Sequence[Cell]) -> tuple[Array, set[str]]:
    """As `numbers`, where a lone point or comma is always a decimal mark."""
    values, suffixes = numbers(cells, "point")
    commas = [at for at, cell in enumerate(cells) if isinstance(cell, str) and "," in plain(cell)]
    values[commas] = numbers([cells[at] for at in commas], "comma")[0]
    return values, suffixes


def without_overflow(values: Array) -> Array:
    return np.where(np.abs(values) < _OVERFLOW, values, np.nan)


def _value(match: re.Match[str], decimal: Decimal) -> float:
    digits, group = match["digits"], match["group"]
    lone = group and group in ".," and len(re.findall(r"\D", digits)) == 1
    fraction = lone and (digits[0] == "0" or match["power"] or group == ("," if decimal == "comma" else "."))
    if group and not fraction:
        digits = digits.replace(group, "")
    value = float(digits.replace(",", ".") + re.sub("[dD]", "e", match["power"] or ""))
    return -value if match["after"] or match["sign"] not in (None, "+") else value
