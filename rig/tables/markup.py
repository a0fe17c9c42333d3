"""Tables in HTML and in Excel's XML of 2003, which many programs save under the name .xls."""

import re
from contextlib import suppress
from html.parser import HTMLParser

from rig.errors import InputError
from rig.messages import phrase
from rig.tables.cells import Cell, Share
from rig.tables.grids import Worksheet
from rig.tables.spellings import tidy
from rig.tables.workbooks import Tally, check_slow

_WIDEST = 16_384
_LONGEST_TAG = 1_000_000
_PIECE = 200_000


def holds_table(text: str) -> bool:
    return text[:200].lstrip().startswith("<") and bool(
        re.search(r"(?i)<(?:ss:)?table[\s>]", text[:1_000_000])
    )


def sheets(text: str, max_bytes: int) -> list[Worksheet]:
    check_slow(len(text))
    parser = _Tables(Tally(max_bytes))
    for start in range(0, len(text), _PIECE):
        parser.feed(text[start : start + _PIECE])
        if len(parser.rawdata) > _LONGEST_TAG:
            raise InputError(phrase("a tag in this HTML or XML file is never closed. Save the table as CSV."))
    # A cell that the file's end cuts off is not closed, and so not read.
    parser.end_row(with_cell=False)
    return parser.sheets


class _Tables(HTMLParser):
    def __init__(self, tally: Tally) -> None:
        super().__init__()
        self.sheets = [Worksheet("", [])]
        self._tally = tally
        self._row: list[Cell] = []
        self._text: list[str] | None = None
        self._given: dict[str, str] = {}
        self._spanned: dict[int, int] = {}
        """For a column, the last row that a cell from above reaches down to."""
        self._percent_styles: set[str] = set()
        self._style = ""
        self._in_remark = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        match tag.rpartition(":")[2]:
            case "worksheet":
                self.end_row()
                self.sheets.append(Worksheet(tidy(given.get("name", "")), []))
            case "table" if self.sheets[-1].rows:
                self.end_row()
                self.sheets[-1].rows.append(self._tally.row(()))
                self._spanned.clear()
            case "tr" | "row":
                self.end_row()
            case "td" | "th" | "cell":
                self._end_cell()
                self._text, self._given = [], given
            case "data" if not self._in_remark:
                self._given |= given
            case "comment":
                self._in_remark = True
            case "style":
                self._style = given.get("id", "")
            case "numberformat" if re.search("%$|Percent", given.get("format", "")):
                self._percent_styles.add(self._style)
            case "br":
                self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        match tag.rpartition(":")[2]:
            case "td" | "th" | "cell":
                self._end_cell()
            case "tr" | "row" | "table":
                self.end_row()
            case "comment":
                self._in_remark = False

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._in_remark:
            self._text.append(data)

    def end_row(self, with_cell: bool = True) -> None:
        if with_cell:
            self._end_cell()
        if self._row:
            self.sheets[-1].rows.append(tuple(self._row))
            self._row = []

    def _count(self, name: str) -> int:
        written = self._given.get(name, "")
        return min(int(written), _WIDEST) if re.fullmatch(r"[0-9]{1,9}", written) else 0

    def _end_cell(self) -> None:
        if self._text is None:
            return
        row, number, before = self._row, len(self.sheets[-1].rows), len(self._row)
        row += [""] * (self._count("index") - 1 - len(row))
        while self._spanned.get(len(row), -1) >= number:
            row.append("")
        width = max(self._count("colspan"), self._count("mergeacross") + 1)
        if (height := self._count("rowspan")) > 1:
            self._spanned |= dict.fromkeys(range(len(row), len(row) + width), number + height - 1)
        row += [self._value(" ".join("".join(self._text).split())), *[""] * (width - 1)]
        self._tally.add(len(row) - before)
        self._text = None

    def _value(self, text: str) -> Cell:
        """Excel keeps a number's full digits beside those that it shows."""
        stored = text if self._given.get("type") == "Number" else self._given.get("num", "")
        if stored:
            with suppress(ValueError):
                in_percent = text.endswith("%") or self._given.get("styleid") in self._percent_styles
                return Share(stored) if in_percent else float(stored)
        return text
