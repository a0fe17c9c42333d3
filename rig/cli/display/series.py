"""A series in the terminal: its one table, its result, and what to heed."""

from rich import box
from rich.cells import cell_len
from rich.table import Table as RichTable

from rig import units
from rig.cli.display.output import console
from rig.cli.language import chosen
from rig.evaluation import Summary
from rig.messages import phrase
from rig.report import Wording, series_grid

_LONGEST_LABEL = 18


def print_series(summary: Summary, system: units.System) -> None:
    """Remarks go under the table, where they leave its columns their room."""
    worded, rows = series_grid(summary.table, Wording(chosen(), system)), summary.table.rows
    width = 1 + len(summary.table.columns)
    table = RichTable(box=box.HORIZONTALS, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(worded.headings[:width]):
        # A number must never be folded.
        least = min(max(cell_len(cells[index]) for cells in worded.rows), _LONGEST_LABEL)
        table.add_column(heading, justify="right" if index else "left", overflow="fold", min_width=least)
    for row, following, cells in zip(rows, (*rows[1:], rows[-1]), worded.rows, strict=True):
        ruled = row.kind != following.kind and "deviation" not in (row.kind, following.kind)
        table.add_row(*cells[:width], style="bold" if row.kind == "result" else None, end_section=ruled)
    console().print(table)
    for row in rows:
        if row.remark:
            console().print(phrase("{name}: {note}", name=row.label, note=row.remark))
    for warning in summary.warnings:
        console().print(phrase("Warning: {warning}", warning=warning))
    for note in (*summary.findings.notes, *summary.specimen_notes):
        console().print(phrase("Note: {note}", note=note))
