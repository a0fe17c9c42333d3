"""Results, figures and tables, as parts of a page."""

from collections.abc import Sequence
from functools import partial

from rig import showing
from rig.messages import phrase, term
from rig.report import structure
from rig.report.canvas import Gallery
from rig.report.charts import chart
from rig.report.page import Grid, KeyResults, Notes, Part, grid
from rig.report.wording import NOTHING, Wording, typeset
from rig.results import Findings
from rig.showing import Shown
from rig.units import as_fraction

_FIRST_HEIGHT, _LATER_HEIGHT = 2.55, 2.35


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
    rows = []
    for each in shown:
        label, value, unit, predicted, ratio, remarks = _row(each, say)
        against = phrase("Predicted {value}", value=f"{predicted} {unit}".strip())
        if ratio != NOTHING:
            against = phrase("{predicted}; measured / predicted {ratio}", predicted=against, ratio=ratio)
        lines = [remarks, say(against) if predicted else ""]
        rows.append((label, value, "" if each.missing else unit, "\n".join(filter(None, lines))))
    return [KeyResults(say(term("Key results")), rows), *_reasons(shown, say)] if rows else []


def sections(findings: Findings, gallery: Gallery) -> dict[str, list[Part]]:
    """All that the first page leaves: every result, the other figures, and the tables."""
    say, shown = gallery.say, showing.reported(findings)
    key = {each.name for each in showing.key_results(findings)}
    # The first page has the failure mode, and the reasons of its own results.
    others = [each for each in shown if each.name not in (*key, "failure_mode")]
    known = [each for each in shown if not each.missing and each.name != "failure_mode"]
    table = [results_table(known, say)] if any(not each.missing for each in others) else []
    figures = [
        gallery.add(each.title, partial(chart, [each], height=_LATER_HEIGHT)) for each in findings.figures[1:]
    ]
    shapes = [picture for each in findings.structures for picture in structure.pictures(each, gallery)]
    tables = [grid(table, say) for table in findings.tables if table.rows]
    return {term("Results"): [*table, *_reasons(others, say), *figures, *shapes, *tables]}


def _reasons(shown: Sequence[Shown], say: Wording) -> list[Part]:
    lines = [say(reason) for reason in showing.reasons(shown)]
    return [Notes(lines)] if lines else []


def results_table(shown: Sequence[Shown], say: Wording) -> Grid:
    headings = [
        term("Result"),
        term("Value"),
        term("Unit"),
        term("Predicted"),
        term("Measured / predicted"),
        term("Remarks"),
    ]
    rows = [_row(each, say) for each in shown]
    used = [index for index in range(len(headings)) if index < 3 or any(row[index] for row in rows)]
    return Grid(
        "",
        [say(headings[index]) for index in used],
        [[row[index] for index in used] for row in rows],
        [index in (1, 3, 4) for index in used],
    )


def _row(shown: Shown, say: Wording) -> list[str]:
    result, number = shown.result, showing.number_of(shown.result)
    unit = shown.unit(say.system)
    (value,) = say.cells([result.value], unit)
    remarks = [say.authored(result.note)] if result.note else []
    if result.unit == "rad" and number and (fraction := as_fraction(number)):
        remarks.insert(0, fraction)
    if isinstance(result.value, str):
        value, remarks = "", [value, *remarks]
    predicted = ratio = ""
    if result.predicted is not None:
        (predicted,) = say.cells([result.predicted], unit)
        ratio = f"{number / result.predicted:.2f}" if number is not None and result.predicted else NOTHING
    return [say(shown.label), value, typeset(unit), predicted, ratio, "\N{EN SPACE}".join(remarks)]
