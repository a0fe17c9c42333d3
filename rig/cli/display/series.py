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

_GAP, _LEAST_LABEL, _LEAST_HEADING = 2, 14, 12


def _longest_word(heading: str) -> int:
    return min(max((len(word) for word in heading.split() if word.isascii()), default=0), _LEAST_HEADING)


def print_series(summary: Summary, system: units.System) -> None:
    """Remarks go under the table, where they leave its columns their room."""
    worded, rows = series_grid(summary.table, Wording(chosen(), system)), summary.table.rows
    out, width = console(), 1 + len(summary.table.columns)
    least = [max(cell_len(cells[index]) for cells in worded.rows) for index in range(width)]
    least[1:] = [
        max(size, _longest_word(text)) for size, text in zip(least[1:], worded.headings[1:], strict=False)
    ]
    # Labels and headings are folded to fit, but never a number: too narrow a terminal wraps the lines.
    free = out.width - _GAP * width - 1
    label = min(least[0], max(free - sum(max(n, _LEAST_HEADING) for n in least[1:]), _LEAST_LABEL))
    share = (free - label) // max(width - 1, 1)
    sizes = [label, *(max(least[i], min(share, cell_len(worded.headings[i]))) for i in range(1, width))]
    out.width = max(out.width, sum(sizes) + _GAP * width + 1)
    table = RichTable(box=box.HORIZONTALS, padding=(0, 0, 0, 1))
    for index, (heading, size) in enumerate(zip(worded.headings, sizes, strict=False)):
        table.add_column(heading, justify="right" if index else "left", overflow="fold", width=size)
    for row, following, cells in zip(rows, (*rows[1:], rows[-1]), worded.rows, strict=True):
        ruled = row.kind != following.kind and "deviation" not in (row.kind, following.kind)
        table.add_row(*cells[:width], style="bold" if row.kind == "result" else None, end_section=ruled)
    out.print(table)
    for row in rows:
        if row.remark:
            console().print(phrase("{name}: {note}", name=row.label, note=row.remark))
    for warning in summary.warnings:
        console().print(phrase("Warning: {warning}", warning=warning))
    for note in (*summary.findings.notes, *summary.specimen_notes):
        console().print(phrase("Note: {note}", note=note))
