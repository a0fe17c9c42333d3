"""The parts of a page, already in words, and the HTML made of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from rig.messages import phrase, term
from rig.report.letterhead import Letterhead
from rig.report.wording import Wording, printable
from rig.results import Table

if TYPE_CHECKING:
    from jinja2 import Environment

MAX_ROWS = 1000
_FEW_LINES = 12


@dataclass(frozen=True)
class Grid:
    """A table. `numeric` columns are set flush right. `omitted` stands in for rows cut from its middle."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    omitted: str = ""
    kinds: Sequence[str] = ()
    """If the rows differ in kind, the class of each for the style sheet."""


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Notes:
    lines: Sequence[str]


@dataclass(frozen=True)
class Picture:
    caption: str
    svg: str


@dataclass(frozen=True)
class Photos:
    captioned: Sequence[tuple[str, str]]
    """Pairs of a caption and a `data:` address."""


@dataclass(frozen=True)
class KeyResults:
    title: str
    rows: Sequence[tuple[str, str, str, str]]
    """Label, value, unit and remarks."""


@dataclass(frozen=True)
class Setup:
    """The specimen's facts beside a picture, which is a `data:` address."""

    pairs: Sequence[tuple[str, str]]
    picture: str
    caption: str


Part = Grid | Facts | Notes | Picture | Photos | KeyResults | Setup


@dataclass(frozen=True)
class Head:
    """What stands at the top of the first page, and at its foot."""

    lab: Letterhead = field(default_factory=Letterhead)
    number: str = ""
    date: str = ""
    operator: str = ""
    approver: str = ""


@dataclass(frozen=True)
class Chapter:
    """One specimen, or a series' summary. Sections without parts are left out."""

    title: str
    facts: Facts
    sections: Mapping[str, Sequence[Part]]
    warnings: Sequence[str] = ()
    answer: Sequence[Part] = ()
    """What follows the facts on the chapter's first page."""
    appendix: Mapping[str, Sequence[Part]] = field(default_factory=dict)
    checksum: str = ""
    of_file: bool = False

    @property
    def brief(self) -> bool:
        """Whether what follows the first page is so little that it had better stand on it."""
        parts = [
            part for titled in (self.sections, self.appendix) for each in titled.values() for part in each
        ]
        return sum(map(_lines, parts)) <= _FEW_LINES


def _lines(part: Part) -> float:
    match part:
        case Grid():
            return len(part.rows) + 3
        case Facts():
            return len(part.pairs) / 2 + 2
        case Notes():
            return sum(1 + len(line) // 100 for line in part.lines) + 2
    return math.inf


def grid(table: Table, say: Wording) -> Grid:
    """`table` in words."""
    rows, omitted = table.rows, ""
    if len(rows) > MAX_ROWS:
        omitted = say(phrase("{count} rows are left out here.", count=len(rows) - MAX_ROWS))
        rows = rows[: MAX_ROWS // 2] + rows[-MAX_ROWS // 2 :]
    columns = [[row[index] for row in rows] for index in range(len(table.columns))]
    fitted = [say.fitted(column, values) for values, column in zip(columns, table.columns, strict=True)]
    cells = [say.cells(values, column.unit) for values, column in zip(columns, fitted, strict=True)]
    numeric = [any(isinstance(v, float | int) for v in c) or not any(c) for c in columns]
    headings = [say.heading(column) for column in fitted]
    return Grid(say.authored(table.title), headings, list(zip(*cells, strict=True)), numeric, omitted)


def filled(table: Grid) -> Grid:
    """Without the columns that are blank in every row."""
    used = [index for index in range(len(table.headings)) if any(row[index] for row in table.rows)]
    return replace(
        table,
        headings=[table.headings[index] for index in used],
        rows=[[row[index] for index in used] for row in table.rows],
        numeric=[table.numeric[index] for index in used],
    )


def _wrapping(cell: str) -> str:
    """A cell's class: short text keeps to one line, and a very long word may break anywhere."""
    if len(cell.encode()) < 22:
        return "word"
    return "long" if any(len(word) > 30 for word in cell.split()) else "text"


def render(
    chapters: Sequence[Chapter], simulated: bool, say: Wording, head: Head, template: str = "page.html"
) -> str:
    """Another `template` of this folder may extend page.html, and use the macros of parts.html."""
    page = _environment().get_template(template)
    about = {"version": version("timber-rig"), "term": term}
    return printable(page.render(about, chapters=chapters, simulated=simulated, say=say, head=head))


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    environment = Environment(
        loader=FunctionLoader(lambda name: (files("rig.report") / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda part: type(part).__name__
    environment.tests["long"] = lambda text: len(text) > 60
    environment.filters["wrapping"] = _wrapping
    environment.filters["css_text"] = _css_text
    return environment


def _css_text(text: str) -> str:
    """One short line for a page's margin, in which no character can end the string."""
    line = " ".join(printable(text).split())
    return "".join(f"\\{ord(c):06x}" for c in (line if len(line) <= 60 else f"{line[:59]}…"))


def wording_of(report: Path) -> Wording:
    """The language and units of a written report; the defaults if there is none."""
    try:
        page = report.read_bytes()
    except OSError:
        return Wording()
    # Reports of the first release show their units only in their tables.
    marks = (
        [b'name="units" content="kgf"'] if b'<meta name="units"' in page else [b"[kgf]</th>", b">kgf</td>"]
    )
    in_kgf = any(mark in page for mark in marks)
    return Wording("ja" if b'<html lang="ja"' in page else "en", "kgf" if in_kgf else "si")
