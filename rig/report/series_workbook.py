"""A series as a workbook. Numbers keep every digit, and text is never a formula."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from rig import showing
from rig.errors import InputError
from rig.evaluation import Summary
from rig.messages import phrase, term
from rig.record.export.saving import replacing
from rig.report.series_member import alone
from rig.report.series_wording import decimals_of, fitted, series_grid, shown
from rig.report.specimen import SIMULATED
from rig.report.wording import Wording, printable
from rig.results import Column, Result
from rig.units import System
from rig.words import Language

_LONGEST_TEXT = 32_767
_WIDTHS = (34, 17)
"""Of the first column, and of the others."""


@dataclass(frozen=True)
class _Row:
    cells: Sequence[float | str | None]
    decimals: Sequence[int | None] = ()
    style: str = ""
    """`heading`, `result` or nothing."""


def write_series_workbook(
    summary: Summary,
    path: str | os.PathLike[str],
    language: Language = "en",
    system: System = "si",
    about: Sequence[tuple[str, str]] = (),
) -> Path:
    """The table with its warnings, notes and the facts `about` it; every specimen's results; the curves."""
    from openpyxl import Workbook

    path, say = Path(path), Wording(language, system)
    if path.suffix.lower() != ".xlsx":
        raise InputError(phrase("{path} does not end in .xlsx. Give such a name.", path=path))
    if language not in ("en", "ja") or system not in ("si", "kgf"):
        raise InputError(
            phrase("A report is in the language en or ja, and in the units si or kgf. Choose from them.")
        )
    book = Workbook()
    book.remove(book.worksheets[0])
    sheets: dict[str, Callable[[Summary, Wording], Iterator[_Row]]] = {
        term("Series"): partial(_table, about),
        term("All results"): _results,
        term("Curves"): _curves,
    }
    for title, content in sheets.items():
        if rows := list(content(summary, say)):
            _fill(book.create_sheet(say(title)), rows)
    with replacing(path) as draft:
        book.save(draft)
    return path


def _table(about: Sequence[tuple[str, str]], summary: Summary, say: Wording) -> Iterator[_Row]:
    table = fitted(summary.table, say)
    yield _Row(series_grid(table, say).headings, style="heading")
    for row in table.rows:
        places = decimals_of(table, row, say)
        yield _Row([say(row.label), *shown(table, row, say), say(row.remark)], [None, *places], row.kind)
    yield _Row([])
    if about:
        yield from (_Row([say(label), say(text)]) for label, text in about)
        yield _Row([])
    if all(member.simulated for member in summary.members):
        yield _Row([say(SIMULATED)], style="result")
    yield from (_Row([say(warning)], style="result") for warning in summary.warnings)
    yield from (_Row([say(note)]) for note in (*summary.findings.notes, *summary.specimen_notes))


def _results(summary: Summary, say: Wording) -> Iterator[_Row]:
    members = summary.members
    yield _Row([say(term("Result")), *(member.name for member in members)], style="heading")
    reported = [each for member in members for each in showing.reported(alone(member.findings))]
    for (name, unit), label in {(each.name, each.result.unit): each.label for each in reported}.items():
        results = (member.findings.results.get(name, Result(None)) for member in members)
        values = [_value(result, say) if result.unit == unit else None for result in results]
        yield _Row([say.heading(Column(label, unit)), *values])


def _value(result: Result, say: Wording) -> float | str | None:
    if result.value is None:
        return None
    return say(result.value) if isinstance(result.value, str) else result.value / say.size(result.unit)


def _curves(summary: Summary, say: Wording) -> Iterator[_Row]:
    for figure in summary.findings.figures:
        axes = (figure.x, figure.y)
        headings = [f"{line.label}: {say.heading(axis)}" for line in figure.lines for axis in axes]
        yield _Row(headings, style="heading")
        columns = [
            [value / size for value in values]
            for line in figure.lines
            for values, size in zip((line.x, line.y), (say.size(axis.unit) for axis in axes), strict=True)
        ]
        yield from map(_Row, zip_longest(*columns))


def _fill(sheet: Any, rows: Sequence[_Row]) -> None:
    from openpyxl.styles import Alignment, Font

    sheet.freeze_panes = "A2"
    sheet.column_dimensions["A"].width, sheet.sheet_format.defaultColWidth = _WIDTHS
    sheet.page_setup.orientation = "landscape"
    for number, row in enumerate(rows, 1):
        for column, (value, decimals) in enumerate(zip_longest(row.cells, row.decimals), 1):
            if value is None or value == "" or value != value:
                continue
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = printable(value)[:_LONGEST_TEXT]
                # Else a name that starts with = would be a formula, now or once its cell is edited.
                cell.data_type, cell.quotePrefix = "s", True
            else:
                cell.value = value
            if decimals is not None:
                cell.number_format = f"{0:.{decimals}f}"
            if row.style in ("heading", "result"):
                cell.font = Font(bold=True)
            if row.style == "heading":
                cell.alignment = Alignment(wrap_text=True, vertical="bottom")
