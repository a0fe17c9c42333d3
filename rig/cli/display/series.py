"""A series in the terminal: its one table, its result, and what to heed."""

from rich import box
from rich.table import Table as RichTable

from rig import units
from rig.cli.display.output import console
from rig.cli.language import chosen
from rig.evaluation import Summary
from rig.messages import phrase
from rig.report import Wording, series_grid


def print_series(summary: Summary, system: units.System) -> None:
    worded, rows = series_grid(summary.table, Wording(chosen(), system)), summary.table.rows
    table = RichTable(box=box.HORIZONTALS, pad_edge=False, collapse_padding=True)
    for index, (heading, numeric) in enumerate(zip(worded.headings, worded.numeric, strict=True)):
        # A number must never be folded.
        least = max(len(cells[index]) for cells in worded.rows) if numeric else None
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold", min_width=least)
    for row, following, cells in zip(rows, (*rows[1:], rows[-1]), worded.rows, strict=True):
        table.add_row(*cells, style="bold" if row.kind == "result" else None, end_section=row.kind != following.kind and "deviation" not in (row.kind, following.kind))
    console().print(table)
    for warning in summary.warnings:
        console().print(phrase("Warning: {warning}", warning=warning))
    for note in (*summary.findings.notes, *summary.specimen_notes):
        console().print(phrase("Note: {note}", note=note))
