"""What a run adds to its chapter: its state, main curve, events and readings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rig import evaluation, words
from rig.failures import DAMAGE, FAILED
from rig.messages import phrase, term
from rig.mirroring import on_both_sides
from rig.plan import RECORDING
from rig.record import Run
from rig.record.checksum import ADDED_LATER
from rig.report import equipment, frame, gaps, program
from rig.report.canvas import Gallery
from rig.report.page import Notes, Part, grid
from rig.report.wording import Wording
from rig.results import Column, Figure, Findings, Line, Table
from rig.samples import Event
from rig.spikes import without_spikes

# The program table, the readings, the observations and the table of cracks show these.
_SHOWN_ELSEWHERE = ("step_start", "step_end", "reading", *ADDED_LATER[1:], *DAMAGE)
_ROUTINE = ("jog", "confirm", "check", "cycle")
_LEFT_OUT = phrase(
    "Preparing the test, jogs, confirmed prompts and checks that found nothing are left out. "
    "The record has them."
)
_STATUSES = {
    "running": phrase("The test is still running, so these results are provisional."),
    "stopped": phrase("The test was stopped before the end of its program."),
    "tripped": phrase("The test tripped before the end of its program."),
    "interrupted": phrase("The test was interrupted before the end of its program."),
}
_KINDS = {
    "start": term("Test start"),
    "end": term("Test end"),
    "zero": term("Zero setting"),
    "break": term("Breakage"),
    "failure": term("Failure"),
    "recovered": term("Load regained"),
    "cycle": term("Cycle"),
    "notice": term("Notice"),
    "interlock": term("Interlock"),
    "entry": term("Typed in"),
    "limit": term("Limit passed"),
    "check": term("Check"),
    "spike": term("Spike"),
    "crack": term("Crack"),
    "slip": term("Sudden slip"),
    "unexplained": term("Unexplained"),
    "loaded": term("Still loaded"),
    "threshold": term("Threshold changed"),
    "overruled": term("Overruled"),
    "change": term("Program changed"),
}


def with_curve(run: Run, findings: Findings) -> Findings:
    """`findings` with the run's main curve and its predictions first, unless they are of another curve."""
    if not all(channel.name for channel in run.pair.values()):
        return findings
    events = run.events()
    curve = without_spikes(run.curve(), events)
    measured = evaluation.line(term("Measured"), curve.displacement, curve.load, "measured")
    overlays = [Line(**entry) for entry in run.meta("overlays") or ()]
    lines = [measured, *on_both_sides(overlays, curve.load), *_marks(events)]
    main = replace(program.empty_curve(run), lines=tuple(lines))
    others = [each for each in findings.figures if not _repeats(each, main)]
    if others and findings.figures[0] is others[0] and _is_plain_curve(others[0]):
        # The results were read off another curve: of other channels, or with more spikes left out.
        return findings
    return replace(findings, figures=(main, *others))


def _is_plain_curve(figure: Figure) -> bool:
    return figure.title in (term("Load and displacement"), term("Moment and rotation"))


def _marks(events: Sequence[Event]) -> list[Line]:
    """Each crack and slip, where the load began to fall."""
    found = {kind: [event.data for event in events if event.kind == kind] for kind in DAMAGE}
    return [
        Line(
            _KINDS[kind],
            tuple(d["displacement"] for d in data),
            tuple(d["from_load"] for d in data),
            "points",
        )
        for kind, data in found.items()
        if data
    ]


def _repeats(figure: Figure, main: Figure) -> bool:
    if figure.title != main.title or len(figure.lines) != 1:
        return False
    one, other = figure.lines[0], main.lines[0]
    return np.array_equal([one.x, one.y], [other.x, other.y], equal_nan=True)


def warnings(run: Run, say: Wording) -> list[str]:
    found = []
    if (status := run.status) in _STATUSES:
        found.append(f"{say(_STATUSES[status])} {say(run.reason)}".strip())
    if faults := gaps.touching(run):
        text = phrase(
            "The record has gaps or overloads that may touch the results: {count}. The first, at "
            "{time:.1f} s: {what} The appendix lists them.",
            count=len(faults),
            time=faults[0].time,
            what=faults[0].text,
        )
        found.append(say(text))
    return found


def facts(run: Run, say: Wording) -> list[tuple[str, str]]:
    created = run.meta("created")
    hours, seconds = divmod(round(run.duration), 3600)
    pairs = {
        term("Test series"): run.meta("series"),
        term("Test date"): f"{created[:10]} {created[11:16]} (UTC{created[-6:]})",
        term("Duration"): f"{hours}:{seconds // 60:02}:{seconds % 60:02}",
        term("Rig"): run.meta("rig_name"),
        term("Ending"): say(run.reason) if run.status == "completed" else "",
    }
    return [(say(name), value) for name, value in (*pairs.items(), *_decisions(run, say)) if value]


def _decisions(run: Run, say: Wording) -> Iterator[tuple[str, str]]:
    """What the operator decided in the guards' place belongs on the first page."""
    for event in run.events():
        if event.kind == "threshold":
            yield _KINDS[event.kind], say(event.text)
        elif event.kind == "overruled":
            text = phrase(
                "The specimen was judged to have failed in step {number}. The operator overruled that.",
                number=event.data["step"] + 1,
            )
            yield _KINDS[event.kind], say(text)


def sections(run: Run, gallery: Gallery) -> dict[str, list[Part]]:
    say, events = gallery.say, run.events()
    return {
        term("Program as planned and as run"): []
        if run.method == RECORDING
        else program.parts(run, without_spikes(run.curve(), events), events, gallery),
        term("Instruments and calibrations"): equipment.parts(run, say),
        term("The rig as measured"): frame.parts(run, say),
        term("Events and gaps"): _events(events, say),
        term("Readings"): _readings(run, events, say),
    }


def damage(run: Run, say: Wording) -> list[Part]:
    keys = ("displacement", "from_load", "load")
    rows = tuple(
        (_KINDS[e.kind], e.time, e.data["step"] + 1 or None, *(e.data[key] for key in keys))
        for e in run.events()
        if e.kind in DAMAGE
    )
    columns = (
        Column(term("Event")),
        Column(term("Time"), "s"),
        Column(term("Step")),
        program.empty_curve(run).x,
        Column(term("Load before"), run.pair_units.load),
        Column(term("Load after"), run.pair_units.load),
    )
    return [grid(Table("", columns, rows), say)] if rows else []


def _events(events: Sequence[Event], say: Wording) -> list[Part]:
    counts = Counter(event.kind for event in events)
    missing, overruns, overloads = (counts[kind] for kind in gaps.FAULTS)
    summary = phrase(
        "Gaps: {gaps}. Overruns: {overruns}. Overloads: {overloads}.",
        gaps=missing,
        overruns=overruns,
        overloads=overloads,
    )
    breaks = {event.text for event in events if event.kind in FAILED}
    rows = tuple(
        (
            e.time,
            _KINDS.get(e.kind, words.label(e.kind)),
            "" if e.kind == "end" and e.text in breaks else e.text,
        )
        for e in sorted(events, key=lambda event: event.time)
        if e.kind not in (*_SHOWN_ELSEWHERE, *_ROUTINE) and (e.time >= 0 or e.kind in gaps.FAULTS)
    )
    table = Table("", (Column(term("Time"), "s"), Column(term("Event")), Column(term("Details"))), rows)
    return [Notes([say(summary), say(_LEFT_OUT)]), *([grid(table, say)] if rows else [])]


def _readings(run: Run, events: Sequence[Event], say: Wording) -> list[Part]:
    pair, rows = [run.meta("load"), run.meta("displacement")], []
    for number, event in enumerate((event for event in events if event.kind == "reading"), 1):
        index = event.data["step"]
        level = run.steps[index].level if 0 <= index < len(run.steps) else ""
        values = (event.data["values"].get(name) for name in pair)
        rows.append((number, event.time, index + 1 or None, level, *values))
    axes = program.empty_curve(run)
    columns = (
        Column(term("No.")),
        Column(term("Time"), "s"),
        Column(term("Step")),
        Column(term("Level")),
        axes.y,
        axes.x,
    )
    return [grid(Table("", columns, tuple(rows)), say)] if rows else []
