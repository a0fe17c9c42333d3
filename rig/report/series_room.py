"""About how much of a printed page its parts take, in mm. The sizes follow page.css and series.css."""

import math
import unicodedata
from collections.abc import Iterable, Sequence

from rig.report.page import Facts, Grid, Head, KeyResults, Notes, Part, Photos, Picture

PAGE = 257
"""A little short of the paper's room, since fonts differ."""
INCH = 25.4
_LETTERS = 125
"""Of the body's size, on a line across the page."""


def shortened(text: str, most: int = 240) -> str:
    line = " ".join(text.split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def lines(text: str, letters: float) -> int:
    widths = (sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) for line in text.split("\n"))
    return sum(max(1, math.ceil(width / letters)) for width in widths)


def of_letterhead(head: Head) -> float:
    """Less what the first page's smaller margin gives."""
    lab = head.lab
    name = 5.7 * lines(lab.name, 50) + 3.6 * lines(lab.address, 80) * bool(lab.address)
    return (9 + max(name, 16 if lab.logo else 9) if lab.name or head.number or head.date else 0) - 5


def of_signatures(head: Head) -> float:
    return 22 + 3.4 * lines(head.lab.statement, 150)


def around_curves(names: Sequence[str]) -> float:
    """A figure's axis, its legend of these names, and its caption."""
    longest = min(max(lines(name, 1) for name in names), 70)
    columns = max(1, int(6.6 / (0.55 + 0.066 * longest)))
    return 24.5 + 4.5 * math.ceil(min(len(names), 48) / columns)


def of_heading(title: str, warnings: Sequence[str]) -> float:
    return 3 + 7.2 * lines(title, 52) + sum(3.5 + 4.3 * lines(text, 0.85 * _LETTERS) for text in warnings)


def of_parts(parts: Iterable[Part]) -> float:
    return sum(map(_of_part, parts))


def _of_part(part: Part) -> float:
    if isinstance(part, Notes):
        return 2 + 3.6 * sum(lines(line, _LETTERS) for line in part.lines)
    if isinstance(part, Facts):
        return _of_facts(part.pairs)
    if isinstance(part, KeyResults):
        rows = (
            max(lines(label, 44) * 4.4, lines(remarks, 54) * 3.3, 5.3) for label, *_, remarks in part.rows
        )
        return 11 + sum(height + 1.2 for height in rows)
    if isinstance(part, Grid):
        return _of_table(part)
    if isinstance(part, Picture):
        # As wide as the page, so its height is the drawing's own.
        return 7 + float(part.svg.partition('height="')[2].partition("pt")[0]) / 72 * INCH
    return 52 if isinstance(part, Photos) else 0


def _of_facts(pairs: Sequence[tuple[str, str]]) -> float:
    """Two short facts share a line."""
    wide = sum(lines(text, 0.75 * _LETTERS) for _, text in pairs if len(text.encode()) > 34)
    short = [lines(label, 24) for label, text in pairs if len(text.encode()) <= 34]
    return 3 + 4.6 * (wide + sum(max(short[first : first + 2]) for first in range(0, len(short), 2)))


def of_results(pairs: Sequence[tuple[str, str]]) -> float:
    """Of a specimen's further results, which are set smaller than other facts."""
    counts = [lines(label, 46) for label, _ in pairs]
    return 3 + 4.2 * sum(max(counts[first : first + 2]) for first in range(0, len(counts), 2))


def _of_table(table: Grid) -> float:
    columns = sum(table.numeric)
    each = 24 if columns < 5 else 19
    heading = max(lines(text, (each - 3) / 1.3) for text in table.headings)
    remarks = (173 - 44 - each * columns) / 1.25
    rows = (
        max(3.8 * lines(row[0], 30), 0 if table.numeric[-1] else 3.3 * lines(row[-1], remarks))
        for row in table.rows
    )
    return 5 + 3.6 * heading + sum(0.9 + height for height in rows)
