"""Printing results and tables, for people or as JSON."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from rig import showing, units, words
from rig.cli.language import chosen, say
from rig.messages import joined, phrase
from rig.results import Findings, Result, Table, to_json
from rig.showing import Shown
from rig.windows.console import is_terminal


class _Translating(Console):
    @property
    def is_terminal(self) -> bool:
        # Rich takes NUL for one. A file that it is told to take for one stays so.
        return super().is_terminal and self.file.isatty() == is_terminal(self.file)

    def print(self, *objects: Any, **options: Any) -> None:
        if chosen() != "en" and all(isinstance(each, str) for each in objects):
            # Rich breaks lines at spaces, which Japanese has only around numbers and names.
            options.setdefault("soft_wrap", True)
        super().print(*(say(each) if isinstance(each, str) else each for each in objects), **options)


def console(stderr: bool = False) -> Console:
    """A console on which users' text stays text, and messages are in the chosen language."""
    return _Translating(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(data: Mapping[str, Any]) -> None:
    print(json.dumps(to_json(dict(data)), allow_nan=False), flush=True)


def clock_time(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _cells(values: Sequence[float | str | None], unit: str) -> list[str]:
    size = units.unit(unit).value
    places = showing.decimals([v / size for v in values if isinstance(v, float | int)], unit)

    def cell(value: float | str | None) -> str:
        if isinstance(value, str):
            return say(value)
        if value is None or not math.isfinite(value):
            return "-"
        return str(value) if isinstance(value, int) and not unit else showing.written(value / size, places)

    return [cell(value) for value in values]


def print_table(table: Table, system: units.System = "si") -> None:
    values = [[row[index] for row in table.rows] for index in range(len(table.columns))]
    sizes = [max((abs(v) for v in each if isinstance(v, float)), default=math.inf) for each in values]
    shown = [units.shown_unit(c.unit, system, size) for c, size in zip(table.columns, sizes, strict=True)]
    # Wide characters need the room, or numbers would be folded.
    padding = (0, 1) if chosen() == "en" else (0, 0)
    grid = RichTable(title=say(table.title), title_justify="left", box=box.SIMPLE_HEAD, padding=padding)
    for index, (column, unit) in enumerate(zip(table.columns, shown, strict=True)):
        text = any(isinstance(row[index], str) for row in table.rows)
        heading = phrase("{label} [{unit}]", label=column.label, unit=unit) if unit else column.label
        grid.add_column(say(heading), justify="left" if text else "right", overflow="fold")
    for cells in zip(*map(_cells, values, shown), strict=True):
        grid.add_row(*cells)
    console().print(grid)


def print_results(results: Mapping[str, Result], system: units.System = "si") -> None:
    _print_shown([], [Shown(name, words.label(name), result) for name, result in results.items()], system)


def _print_shown(key: Sequence[Shown], others: Sequence[Shown], system: units.System) -> None:
    """The key results lead. Of the others, one without a value is only named, beside the reason."""
    grid = RichTable(box=None, show_header=False)
    for justify in ("left", "right", "left", "left"):
        grid.add_column(justify=justify, overflow="fold")
    for each in key:
        grid.add_row(*_row(each, system), style="bold")
    known = [each for each in others if not each.missing]
    if key and known:
        grid.add_row()
    for each in known:
        grid.add_row(*_row(each, system))
    console().print(grid)
    for reason in showing.reasons([*key, *others]):
        console().print(reason)


def _row(shown: Shown, system: units.System) -> list[str]:
    result = shown.result
    unit, remarks = shown.unit(system), [result.note]
    if result.predicted is not None:
        value = f"{_cells([result.predicted], unit)[0]} {unit}".strip()
        remarks.insert(0, phrase("predicted {value}", value=value))
    (value,) = _cells([result.value], unit)
    if isinstance(result.value, str):
        value, remarks = "", [result.value, *remarks]
    return [say(shown.label), value, unit, say(joined("; ", filter(None, remarks)))]


def print_findings(findings: Findings, system: units.System = "si") -> None:
    """The results come last, where a long table cannot push them off the screen."""
    for table in findings.tables:
        print_table(table, system)
    key = showing.key_results(findings)
    _print_shown(key, [each for each in showing.reported(findings) if each not in key], system)
    for note in findings.notes:
        console().print(phrase("Note: {note}", note=note))
