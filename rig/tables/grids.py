"""Text files and worksheets as rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Protocol

from rig.tables import monitor
from rig.tables.cells import Cell, Share, as_text, is_number, is_word
from rig.tables.text import SPACE, lines_of, separator_of, split

TOTAL = re.compile(r"(?i:(?:sub|sub-|grand )?totals?|sum(?:me)?|gesamt|[合小総]? ?計)[.:]?")
SUMMARY = re.compile(
    rf"(?:{TOTAL.pattern}|(?i:max(?:imum)?|min(?:imum)?|mean|average|avg|mittelwert|(?:最大|最小|平均)値?)[.:]?)"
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

    def text(self) -> str:
        """The sheet as lines of cells between tabs, row for row."""
        text = io.StringIO()
        rows = ([_shown(cell) for cell in row] for row in self.rows)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
        return text.getvalue()


def _shown(cell: Cell) -> str:
    return f"{as_text(cell * 100)}%" if isinstance(cell, Share) else " ".join(as_text(cell).split())


class TextFile:
    """Lines are split only when asked for, so a wide file costs little more than its text."""

    sheet = ""

    def __init__(self, text: str, separator: str | None = None, fewest: int = 2) -> None:
        """Without a `separator` it is the one that gives most lines `fewest` numbers."""
        self.lines = lines_of(text)
        if not separator and (labelled := monitor.labels_apart(self.lines)):
            self.lines, separator = labelled, SPACE
        self.separator: str | None = separator or separator_of(self.lines, fewest)
        # Between spaces, a time stamp is a column like any other.
        if self.separator != SPACE and monitor.is_stamped(self.lines):
            self.lines = monitor.without_stamps(self.lines)
            self.separator = separator or separator_of(self.lines, fewest)

    def kinds(self) -> bytes:
        gap = re.escape(self.separator) if self.separator not in (None, SPACE) else r"\s+"
        mark = r"\." if self.separator == "," else "[.,]"
        number = rf'[ "]*+[-+]?\d++(?:{mark}\d++)?+(?:[eE][-+]?\d++)?+"?'
        # A short cut for the common row. It must agree with `kind_of`.
        start = rf'(?![\W_]*+{SUMMARY.pattern}["\s]*(?:{gap}|$))(?:.*?{gap})??'
        two_numbers = re.compile(rf"{start}{number}{gap}(?:.*?{gap})??{number}(?:{gap}|$)").match
        numbers = Kind.NUMBERS.value
        return bytes(
            numbers if two_numbers(line) else kind_of(split(line, self.separator)) for line in self.lines
        )

    def cells(self, row: int) -> Sequence[Cell]:
        return split(self.lines[row], self.separator)

    def has_open_quote(self, row: int) -> bool:
        gap = re.escape(self.separator or SPACE)
        cell = rf' *+(?:"(?:[^"]|"")*+" *+|(?!")[^{gap}]*+)'
        return '"' in self.lines[row] and not re.fullmatch(rf"{cell}(?:{gap}{cell})*+", self.lines[row])

    def column(self, rows: Iterable[int], index: int) -> list[Cell]:
        separator = None if self.separator == SPACE else self.separator
        gap = re.escape(separator) if separator else r"\s"
        # The CSV parser is slow line by line, and needed only where quotes hide a separator.
        hidden = re.compile(rf'(?:^|{gap}) *+"(?:[^"{gap}]++|"")*+{gap}').search
        found: list[Cell] = []
        for row in rows:
            line = self.lines[row]
            tricky = '"' in line and hidden(line)
            cells = split(line, self.separator) if tricky else line.split(separator, index + 1)
            found.append(cells[index].strip('" ') if index < len(cells) else "")
        return found
