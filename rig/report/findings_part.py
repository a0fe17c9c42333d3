"""Results, figures and tables, as parts of a page."""

from collections.abc import Sequence
from functools import partial

from rig import showing
from rig.messages import phrase, term
from rig.report import structure
from rig.report.canvas import Gallery
from rig.report.charts import chart
from rig.report.page import Grid, KeyResults, Notes, Part, filled, grid
from rig.report.wording import Wording, typeset
from rig.results import Findings
from rig.showing import Shown
from rig.units import as_fraction

_FIRST_HEIGHT, _LATER_HEIGHT = 2.9, 2.35
_FEW = 3


def answer(findings: Findings, gallery: Gallery) -> list[Part]:
    """For the first page: the key results, the curve, and whatever qualifies them."""
    say, key = gallery.say, showing.key_results(findings)
    curve = [
        gallery.add(each.title, partial(chart, [each], height=_FIRST_HEIGHT)) for each in findings.figures[:1]
    ]
    # The banner says that already.
    notes = [
        say.authored(note) for note in dict.fromkeys(findings.notes) if note != "The data are simulated."
    ]
    return [*key_results(key, say), *curve, *([Notes(notes)] if notes else [])]


def key_results(shown: Sequence[Shown], say: Wording) -> list[Part]:
    rows = [_row(each, say, "\n") for each in shown]
    return [KeyResults(say(term("Key results")), rows), *_reasons(shown, say)] if rows else []


def sections(findings: Findings, gallery: Gallery) -> dict[str, list[Part]]:
    """All that the first page leaves: the other results, the other figures, and the tables."""
    say = gallery.say
    # The first page has the failure mode, and the reasons of its own results.
    shown = [each for each in showing.reported(findings) if each.name != "failure_mode"]
    key = {each.name for each in showing.key_results(findings)}
    others = [each for each in shown if each.name not in key]
    # Where many results lead up to the key ones, the table has the whole chain.
    listed = [each for each in others if not each.missing]
    listed = listed if len(listed) <= _FEW else [each for each in shown if not each.missing]
    figures = [
        gallery.add(each.title, partial(chart, [each], height=_LATER_HEIGHT)) for each in findings.figures[1:]
    ]
    shapes = [picture for each in findings.structures for picture in structure.pictures(each, gallery)]
    tables = [grid(table, say) for table in findings.tables if table.rows]
    results = [*([_results(listed, say)] if listed else []), *_reasons(others, say)]
    return {term("Results in detail"): [*results, *figures, *shapes, *tables]}


def _reasons(shown: Sequence[Shown], say: Wording) -> list[Part]:
    lines = [say(reason) for reason in showing.reasons(shown)]
    return [Notes(lines)] if lines else []


def _results(shown: Sequence[Shown], say: Wording) -> Grid:
    headings = [term("Result"), term("Value"), term("Unit"), term("Remarks")]
    rows = [_row(each, say, "\N{EN SPACE}") for each in shown]
    return filled(Grid("", [say(heading) for heading in headings], rows, [False, True, False, False]))


def _row(shown: Shown, say: Wording, between: str) -> tuple[str, str, str, str]:
    """Label, value, unit and remarks."""
    result, number, unit = shown.result, showing.number_of(shown.result), shown.unit(say.system)
    (value,) = say.cells([result.value], unit)
    remarks = [as_fraction(number) if result.unit == "rad" and number else None]
    if isinstance(result.value, str):
        value, remarks = "", [value]
    if result.predicted is not None:
        predicted = f"{say.cells([result.predicted], unit)[0]} {typeset(unit)}".strip()
        against = phrase("Predicted {value}", value=predicted)
        if number is not None and result.predicted:
            ratio = f"{number / result.predicted:.2f}"
            against = phrase("{predicted}; measured / predicted {ratio}", predicted=against, ratio=ratio)
        remarks.append(say(against))
    remarks.append(result.note and say.authored(result.note))
    return (
        say(shown.label),
        value,
        "" if shown.missing else typeset(unit),
        between.join(filter(None, remarks)),
    )
