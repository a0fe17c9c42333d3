"""The report of a series: a first page that answers the client, then each specimen."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from rig import evaluation, showing
from rig.evaluation import Summary
from rig.messages import phrase, term
from rig.report import equipment, findings_part, observations, run_part, series_issuing
from rig.report import series_room as room
from rig.report import specimen as specimen_part
from rig.report.canvas import Gallery
from rig.report.chapter import chapter_of
from rig.report.charts import chart
from rig.report.issuing import Issuing, head_of
from rig.report.observations import Remarks
from rig.report.page import Chapter, Facts, Grid, Head, KeyResults, Notes, Part, Setup, render
from rig.report.series_member import alone, member_of
from rig.report.series_sheet import Pairs, sheet_of
from rig.report.series_wording import as_written, series_grid
from rig.report.specimen import SIMULATED, Specimen
from rig.report.wording import Wording

_LEAST_CURVE, _MOST_CURVE = 1.2, 2.6
"""Heights in inches."""
_MOST_DETAILS = 6
"""On the first page. The set-up has them all."""


def series_page(
    specimens: Sequence[Specimen], remarks: Remarks, issuing: Issuing, figures: Path, say: Wording, full: bool
) -> str:
    """The whole HTML, with a page for each specimen or its `full` report. Figures go into `figures`."""
    for each in specimens:
        specimen_part.check_added(each.run, issuing)
    drawn = {
        each.name: replace(each, findings=run_part.with_curve(each.run, each.findings)) if each.run else each
        for each in specimens
    }
    summary = evaluation.summarise(
        [member_of(s.name, s.findings, s.run, s.evaluation) for s in drawn.values()]
    )
    ordered = [drawn[member.name] for member in summary.members]
    issuing = series_issuing.issued(ordered, issuing)
    head = head_of(issuing, [folder for each in ordered for folder in each.folders])
    # A specimen's own client may be another than the one who gets this report.
    added = [Issuing(issuing.client or "", specimen=issuing.specimen).over(each.kept()) for each in ordered]
    details = [specimen_part.details(each.run, own, say) for each, own in zip(ordered, added, strict=True)]
    shared = [pair for pair in details[0] if all(pair in other for other in details)]
    simulated = any(each.simulated for each in ordered)
    chapters = [_front(summary, ordered, shared, remarks, issuing, head, Gallery(figures, say, simulated))]
    given = {each.name: each for each in specimens}
    for number, (each, own, pairs) in enumerate(zip(ordered, added, details, strict=True), 1):
        gallery = Gallery(figures, say, each.simulated, f"{number}-")
        shown = given[each.name] if full else each
        shown = replace(shown, findings=alone(shown.findings))
        if full:
            chapters.append(chapter_of(shown, Remarks(), own, term("Specimen"), gallery))
        else:
            facts = [*_origin(each, own, issuing, say), *(pair for pair in pairs if pair not in shared)]
            chapters.append(sheet_of(shown, facts, gallery))
    return render(chapters, simulated, say, head, "series.html")


def _front(
    summary: Summary,
    specimens: Sequence[Specimen],
    shared: Pairs,
    remarks: Remarks,
    issuing: Issuing,
    head: Head,
    gallery: Gallery,
) -> Chapter:
    say, findings = gallery.say, summary.findings
    names = {member.series for member in summary.members}
    title = ": ".join(filter(None, [say(term("Series report")), names.pop() if len(names) == 1 else ""]))
    banner = [SIMULATED] if all(each.simulated for each in specimens) else []
    clients = series_issuing.clients_warning(specimens, issuing)
    warnings = [say(text) for text in (*banner, *summary.warnings, *clients)]
    facts = Facts(_facts(summary, specimens, shared, remarks, issuing, say))
    table = series_grid(summary.table, say)
    answer: list[Part] = [
        *_key_results(summary, say),
        replace(table, headings=["\n[".join(text.rsplit(" [", 1)) for text in table.headings]),
        *([Notes([say.authored(note) for note in findings.notes])] if findings.notes else []),
    ]
    used = room.of_letterhead(head) + room.of_heading(title, warnings) + room.of_parts([facts, *answer])
    inches = _curve_height(room.PAGE - used - room.around_curves([each.name for each in specimens]), head)
    curves = [
        gallery.add(each.title, partial(chart, [each], height=inches or _MOST_CURVE))
        for each in findings.figures
    ]
    here, overleaf = (curves, []) if inches else ([], curves)
    sections: dict[str, Sequence[Part]] = {
        term("Curves"): overleaf,
        term("Specimens and set-up"): _setup(specimens, shared, issuing, say),
        term("Observations"): observations.parts(remarks, None, say, with_mode=False),
        term("Instruments and calibrations"): _instruments(specimens, say),
    }
    return Chapter(title, facts, sections, warnings, [*answer, *here])


def _key_results(summary: Summary, say: Wording) -> Iterator[KeyResults]:
    """In the table's own digits and units, and without reasons for a missing one: the warnings give those."""
    cells, answer = as_written(summary.table, say), summary.answer
    for part in findings_part.key_results(answer, say):
        if isinstance(part, KeyResults):
            rows = [
                (label, *cells.get(each.result.value, (value, unit)), remarks)
                for each, (label, value, unit, remarks) in zip(answer, part.rows, strict=True)
            ]
            yield replace(part, rows=rows)


def _curve_height(spare: float, head: Head) -> float | None:
    """The room that the first page leaves: above the signatures, or else with those overleaf."""
    heights = ((spare - room.of_signatures(head)) / room.INCH, spare / room.INCH)
    return next((min(inches, _MOST_CURVE) for inches in heights if inches >= _LEAST_CURVE), None)


def _facts(
    summary: Summary,
    specimens: Sequence[Specimen],
    shared: Pairs,
    remarks: Remarks,
    issuing: Issuing,
    say: Wording,
) -> Pairs:
    runs = [each.run for each in specimens if each.run]
    length = showing.number_of(summary.findings.results.get("wall_length"))
    modes = {observations.failure_mode(remarks.after(each.remarks), each.run) for each in specimens}
    before = {term("Client"): issuing.client, term("Test date"): _days(specimens, issuing)}
    after = {
        term("Envelope"): say(summary.envelope),
        term("Wall length"): say.quantity(length, "mm") if length and not runs else "",
        term("Rig"): say(_rigs(specimens)),
        term("Failure mode"): room.shortened(modes.pop()) if len(modes) == 1 else "",
    }
    return [
        *((say(label), say(text)) for label, text in before.items() if text),
        *((say(label), say(text)) for label, text in series_issuing.followed(specimens, issuing)),
        *((say(label), text) for label, text in after.items() if text),
        *((label, room.shortened(text, 80)) for label, text in shared[:_MOST_DETAILS]),
    ]


def _days(specimens: Sequence[Specimen], issuing: Issuing) -> str:
    """A file's date is free text, so only those written as a run's make a span."""
    days = sorted(
        {
            each.run.meta("created")[:10] if each.run else issuing.over(each.issuing).specimen.get("date", "")
            for each in specimens
        }
    )
    if len(days) == 1:
        return str(days[0])
    dated = all(re.fullmatch(r"\d{4}-\d\d-\d\d", day) for day in days)
    return phrase("{first} to {last}", first=days[0], last=days[-1]) if dated else ""


def _rigs(specimens: Sequence[Specimen]) -> str:
    """Who was tested on which, unless all were on one."""
    of_files = term("not recorded, read from files")
    rigs = [(s.name, (s.run.meta("rig_name") or term("unnamed")) if s.run else of_files) for s in specimens]
    if len({rig for _, rig in rigs}) > 1:
        return series_issuing.who_has(rigs)
    return (specimens[0].run.meta("rig_name") or "") if specimens[0].run else ""


def _setup(specimens: Sequence[Specimen], shared: Pairs, issuing: Issuing, say: Wording) -> list[Part]:
    """With the facts that all specimens share. Without a picture, the first page may have said them all."""
    run = specimens[0].run
    parts = specimen_part.parts(run, issuing.over(specimens[0].kept()), say)
    if all(isinstance(part, Facts) for part in parts) and len(shared) <= _MOST_DETAILS:
        return []
    return [replace(part, pairs=shared) if isinstance(part, Facts | Setup) else part for part in parts]


def _instruments(specimens: Sequence[Specimen], say: Wording) -> list[Part]:
    """Every instrument and calibration that any of the runs used, each once."""
    merged: dict[tuple[str, ...], Grid] = {}
    for part in (part for each in specimens if each.run for part in equipment.parts(each.run, say)[:2]):
        if isinstance(part, Grid):
            before = merged.get(heads := (part.title, *part.headings), part)
            merged[heads] = replace(part, rows=list(dict.fromkeys(map(tuple, (*before.rows, *part.rows)))))
    runs = [each.name for each in specimens if each.run]
    only = phrase("These served only for: {names}", names=evaluation.named(runs))
    return [*merged.values(), *([Notes([say(only)])] if merged and len(runs) < len(specimens) else [])]


def _origin(specimen: Specimen, own: Issuing, issuing: Issuing, say: Wording) -> Pairs:
    if specimen.run:
        said = {say(term("Rig")), say(term("Test series"))}
        facts = [pair for pair in run_part.facts(specimen.run, say) if pair[0] not in said]
    else:
        of_file = {term("Test date"): own.specimen.get("date"), term("Source file"): specimen.file}
        facts = [(say(label), text) for label, text in of_file.items() if text]
    return facts + (
        [(say(term("Tested by")), own.operator)] if own.operator not in (None, "", issuing.operator) else []
    )
