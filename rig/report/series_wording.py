"""A series' table in words: the same digits on paper, in the terminal and in a workbook."""

from dataclasses import replace

from rig import showing
from rig.evaluation import SeriesRow, SeriesTable
from rig.messages import term
from rig.report.page import Grid
from rig.report.wording import NOTHING, Wording, typeset


def fitted(table: SeriesTable, say: Wording) -> SeriesTable:
    """With the units that suit the specimens' values. Columns of one kind share a unit."""
    specimens = [row.values for row in table.rows if row.kind == "specimen"]
    alike: dict[str, list[float | None]] = {}
    for index, column in enumerate(table.columns):
        alike.setdefault(column.unit, []).extend(values[index] for values in specimens)
    return replace(table, columns=tuple(say.fitted(column, alike[column.unit]) for column in table.columns))


def decimals_of(table: SeriesTable, row: SeriesRow, say: Wording) -> list[int]:
    """For each column, those that its specimens support. Criteria are compared, so they have the same."""
    if row.decimals is not None:
        return [row.decimals] * len(table.columns)
    places = {}
    for index, (name, column) in enumerate(zip(table.names, table.columns, strict=True)):
        values = (each.values[index] for each in table.rows if each.kind == "specimen")
        if largest := max((abs(value) for value in values if value), default=0.0) / say.size(column.unit):
            # A little off, or a ductility of just 4 would pass for a value that was set.
            places[name] = showing.decimals([largest * (1 + 1e-9)], say.unit(column.unit))
    criteria = [name for name in places if name.startswith("criterion_")]
    places |= {name: max(places[each] for each in criteria) for name in criteria}
    return [places.get(name, 0) + (row.kind == "deviation") for name in table.names]


def shown(table: SeriesTable, row: SeriesRow, say: Wording) -> list[float | None]:
    """The row's values in the units of the headings."""
    return [
        value if value is None or row.decimals is not None else value / say.size(column.unit)
        for value, column in zip(row.values, table.columns, strict=True)
    ]


def series_grid(table: SeriesTable, say: Wording) -> Grid:
    """A row for each of the table's. A dash marks what a specimen lacks."""
    table, rows = fitted(table, say), []
    for row in table.rows:
        blank = NOTHING if row.kind == "specimen" or set(row.values) == {None} else ""
        cells = [
            blank if value is None else showing.written(value, count)
            for value, count in zip(shown(table, row, say), decimals_of(table, row, say), strict=True)
        ]
        rows.append([say(row.label), *cells, say(row.remark)])
    headings = [say(term("Specimen")), *map(say.heading, table.columns), say(term("Remarks"))]
    width = len(headings) - (not any(row[-1] for row in rows))
    numeric = [False, *[True] * len(table.columns), False]
    return Grid(
        "",
        headings[:width],
        [row[:width] for row in rows],
        numeric[:width],
        kinds=[row.kind for row in table.rows],
    )


def as_written(table: SeriesTable, say: Wording) -> dict[object, tuple[str, str]]:
    """The text and the unit that each value has in the table."""
    return {
        value: (cell, typeset(say.unit(column.unit)) if row.decimals is None else "")
        for row, cells in zip(table.rows, series_grid(table, say).rows, strict=True)
        for value, cell, column in zip(row.values, cells[1:], fitted(table, say).columns, strict=False)
        if value is not None
    }
