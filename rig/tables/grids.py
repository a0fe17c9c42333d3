"""Text files and worksheets as rows of cells."""

import csv
import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Protocol

from rig.errors import InputError
from rig.files import decode
from rig.messages import phrase
from rig.tables.cells import Cell, is_number, is_word

MAX_ROWS = 10_000_000
_MAX_LINE = 100_000
_SPACE = " "
_SAMPLE = 300
_LONGEST_QUOTE = 20
SUMMARY = re.compile(
    r"(?i:(?:sub|grand )?totals?|sum(?:me)?|max(?:imum)?|min(?:imum)?|mean|average|avg|mittelwert"
    r"|[合小]計|(?:最大|最小|平均)値?)[.:]?"
)


class Kind(IntEnum):
    BLANK = 0
    TEXT = 1
    SPARSE = 2
    """A row of data with fewer than two numbers."""
    NUMBERS = 3


class Grid(Protocol):
    sheet: str
    separator: str | None
    """None in a worksheet, where no cell can slip into its neighbour."""

    def kinds(self) -> bytes:
        """The `Kind` of each row."""

    def cells(self, row: int) -> Sequence[Cell]: ...

    def column(self, rows: Iterable[int], index: int) -> list[Cell]: ...


def kind_of(cells: Sequence[Cell]) -> Kind:
    filled = [cell for cell in cells if cell != ""]
    if filled and isinstance(filled[0], str) and SUMMARY.fullmatch(filled[0]):
        return Kind.TEXT
    count = 0
    for cell in filled:
        count += is_number(cell)
        if count == 2:
            return Kind.NUMBERS
    if not filled:
        return Kind.BLANK
    return Kind.TEXT if is_word(filled[0]) or sum(map(is_word, filled)) > 1 else Kind.SPARSE


class Worksheet:
    separator: str | None = None

    def __init__(self, sheet: str, rows: list[tuple[Cell, ...]]) -> None:
        self.sheet = sheet
        self.rows = rows

    def kinds(self) -> bytes:
        return bytes(map(kind_of, self.rows))

    def cells(self, row: int) -> Sequence[Cell]:
        return self.rows[row]

    def column(self, rows: Iterable[int], index: int) -> list[Cell]:
        return [cells[index] if index < len(cells := self.rows[row]) else "" for row in rows]


class TextFile:
    """Lines are split only when asked for, so a wide file costs little more than its text."""

    sheet = ""

    def __init__(self, data: bytes) -> None:
        self.lines = _lines(_decode(data))
        self.separator: str | None = _separator(self.lines)

    def kinds(self) -> bytes:
        gap = re.escape(self.separator) if self.separator not in (None, _SPACE) else r"\s+"
        mark = r"\." if self.separator == "," else "[.,]"
        number = rf'[ "]*+[-+]?\d++(?:{mark}\d++)?+(?:[eE][-+]?\d++)?+"?'
        # A short cut for the common row. It must agree with `kind_of`.
        start = rf'(?![\W_]*+{SUMMARY.pattern}["\s]*(?:{gap}|$))(?:.*?{gap})??'
        two_numbers = re.compile(rf"{start}{number}{gap}(?:.*?{gap})??{number}(?:{gap}|$)").match
        numbers = Kind.NUMBERS.value
        return bytes(
            numbers if two_numbers(line) else kind_of(_split(line, self.separator)) for line in self.lines
        )

    def cells(self, row: int) -> Sequence[Cell]:
        return _split(self.lines[row], self.separator)

    def column(self, rows: Iterable[int], index: int) -> list[Cell]:
        separator = None if self.separator == _SPACE else self.separator
        gap = re.escape(separator) if separator else r"\s"
        # The CSV parser is slow line by line, and needed only where quotes hide a separator.
        hidden = re.compile(rf'(?:^|{gap}) *+"(?:[^"{gap}]++|"")*+{gap}').search
        found: list[Cell] = []
        for row in rows:
            line = self.lines[row]
            tricky = '"' in line and hidden(line)
            cells = _split(line, self.separator) if tricky else line.split(separator, index + 1)
            found.append(cells[index].strip('" ') if index < len(cells) else "")
        return found


def _decode(data: bytes) -> str:
    if data[:2000].count(0) > len(data[:2000]) // 4 or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return decode(data)
    text = data.decode("utf-8-sig", "replace")
    damaged = text.count("\ufffd")
    if not damaged or len(text) - len(text.encode("ascii", "ignore")) > 4 * damaged:
        return text
    # Junk on the last line must not decide the encoding of the rest.
    end = data.rfind(b"\n", 0, len(data) - 2) + 1
    return decode(data[:end]) + decode(data[end:].replace(b"\0", b""))


def _lines(text: str) -> list[str]:
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4000])) > 40:
        raise InputError(
            phrase("this is not text, xlsx, Parquet or TDMS. Export it as CSV from the maker's software.")
        )
    text = (
        text.replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\0", "")
        .replace("\x1a", "")
        .replace("\ufeff", "")
    )
    if text.count("\n") > MAX_ROWS:
        raise InputError(
            phrase("it has more than the limit of {max_rows} rows. Thin or split it.", max_rows=MAX_ROWS)
        )
    lines = text.split("\n")
    if max(map(len, lines)) > _MAX_LINE:
        raise InputError(
            phrase(
                "a line is longer than the limit of {max_line} characters. Put each sample on its own line.",
                max_line=_MAX_LINE,
            )
        )
    if '"' in text:
        _join_quoted(lines)
    return lines


def _join_quoted(lines: list[str]) -> None:
    """Close up a quoted cell that spans lines. Its other lines go blank, so that line numbers hold."""
    for row, line in enumerate(lines):
        if not (line.count('"') % 2 and re.search(r'(?:^|[,;\t]) ?"(?:[^"]|"")*+$', line)):
            continue
        for last in range(row + 1, min(row + _LONGEST_QUOTE, len(lines))):
            if '"' in lines[last]:
                if not re.match(r'(?:[^"]|"")*+"(?:[,;\t]|$)', lines[last]):
                    break
                lines[row : last + 1] = [" ".join(lines[row : last + 1]), *[""] * (last - row)]
                if lines[row].count('"') % 2 == 0:
                    break


def _split(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if separator == _SPACE else line
        cells = next(csv.reader([line], delimiter=separator or _SPACE, skipinitialspace=True))
    else:
        cells = line.split(None if separator == _SPACE else separator)
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    """The one that parts most lines into numbers. Commas and spaces come last: numbers hold them too."""
    sample = [line[:1000] for line in lines[:: max(1, len(lines) // _SAMPLE) | 1]]
    shares: dict[str, list[float]] = {}
    for separator in ("\t", ";", "|", _SPACE, ",", "，"):
        counts = [
            (sum(map(is_number, cells)), len(cells)) for cells in (_split(line, separator) for line in sample)
        ]
        shares[separator] = [numbers / width for numbers, width in counts if numbers >= 2]
    most = max(map(len, shares.values()))
    fitting = [separator for separator, found in shares.items() if len(found) >= 0.6 * most]
    return fitting[0] if fitting[0] in "\t;|" else max(fitting, key=lambda separator: sum(shares[separator]))
