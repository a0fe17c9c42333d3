"""The loading program as planned and as run."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import numpy as np

from rig import evaluation
from rig.failures import standing
from rig.messages import phrase, term
from rig.record import Run
from rig.report.canvas import Gallery
from rig.report.charts import chart
from rig.report.gaps import FAULTS
from rig.report.page import Notes, Part, filled, grid
from rig.report.wording import Wording
from rig.results import Column, Figure, Line, Table
from rig.samples import Curve, Event
from rig.steps import Action, Hold, Prompt, Ramp, Reading, ToFailure, Watch, pace_of, target_of

_OUTCOMES = {
    "target": term("Completed"),
    "drop": term("The load fell"),
    "limit": term("No failure"),
    "break": term("Specimen broke"),
    "watch": term("Criterion met"),
    "changed": term("Cut short"),
}
_PLANNED = tuple(map(Column, (term("Step"), term("Action"), term("Target"), term("Rate"), term("Reached"))))
_ACHIEVED = (Column(term("Achieved rate")), Column(term("Peak")))
_PROGRESS = (
    Column(term("Cycles done")),
    Column(term("Start time"), "s"),
    Column(term("End time"), "s"),
    Column(term("Outcome")),
)
_OFF = phrase("* Off what was set, in this row's first step or a later one. Events and gaps has the details.")
_RENUMBERED = phrase(
    "Each change numbers the steps as they stood then. The table below and all results number them as run."
)
_ITS_OWN = phrase("The machine ran its own program, which this record does not hold.")


class _Log:
    """When each step first began, and how it ended."""

    def __init__(self, events: Sequence[Event]) -> None:
        events = standing(events)
        self.starts = {e.data["step"]: e.time for e in reversed(events) if e.kind == "step_start"}
        self.ends = {e.data["step"]: e for e in events if e.kind == "step_end"}
        self.off = {
            (e.data["step"], e.data["off"]) for e in events if e.kind == "warning" and "off" in e.data
        }
        self.achieved = any("peak" in end.data for end in self.ends.values())
        """Runs of the first release have neither rate nor peak."""
        self.changes = [e for e in events if e.kind == "change"]


def parts(run: Run, curve: Curve, events: Sequence[Event], gallery: Gallery) -> list[Part]:
    log, say = _Log(events), gallery.say
    rows = tuple(_row(run, group, log, say) for group in _groups(run.steps))
    columns = (*_PLANNED, *(_ACHIEVED if log.achieved else ()), *_PROGRESS)
    own = isinstance(run.steps[0], Watch)
    table = Table(term("As run") if log.changes else "", columns, rows)
    found: list[Part] = [
        *_changes(run, log, say),
        Notes([say(_ITS_OWN)]) if own else filled(grid(table, say)),
    ]
    if notes := [*([_OFF] if log.off else []), *(run.meta("notes") or ())]:
        found.append(Notes([say(note) for note in notes]))
    if len(curve.time):
        history = partial(chart, _history(run, curve, events, log), height=1.25)
        turned = run.pair_units == ("N*mm", "rad")
        title = (
            term("Moment and rotation against time") if turned else term("Load and displacement against time")
        )
        found.append(gallery.add(title, history))
    return found


def _changes(run: Run, log: _Log, say: Wording) -> list[Part]:
    """The test file's program, and what the operator made of it."""
    if not log.changes:
        return []
    steps, planned = run.planned, []
    for group in _groups(steps):
        cycles = len({steps[index].cycle for index in group} - {0})
        planned.append((*_named(steps, group, say), *_set(run, steps, group, say), cycles or None))
    changes = tuple((_tenths(e.time), e.data["step"] + 1, e.text) for e in log.changes)
    columns = (Column(term("Time"), "s"), Column(term("Held in step")), Column(term("Details")))
    return [
        grid(Table(term("As planned"), (*_PLANNED[:-1], Column(term("Cycles"))), tuple(planned)), say),
        grid(Table(term("Changes by the operator"), columns, changes), say),
        Notes([say(_RENUMBERED)]),
    ]


def _groups(steps: Sequence[Action]) -> list[list[int]]:
    """The steps of each row: a level's cycles, or one step with the pause and the reading that follow."""
    groups: list[list[int]] = []
    level = None
    for index, step in enumerate(steps):
        key = (step.stage, step.level.removeprefix("-")) if step.cycle else None
        pause = isinstance(step, Reading) or (isinstance(step, Hold) and step.label == "Wait")
        if groups and (pause or (key and key == level and step.cycle >= steps[index - 1].cycle)):
            groups[-1].append(index)
        else:
            groups.append([index])
            level = key
    return groups


def _named(steps: Sequence[Action], group: list[int], say: Wording) -> tuple[str, str]:
    first, last = group[0], group[-1]
    step = steps[first]
    action = say(
        step.text if isinstance(step, Prompt) else (step.cycle and step.level) or step.label or step.level
    )
    numbers = f"{first + 1}–{last + 1}" if last > first else str(first + 1)
    return numbers, ": ".join(filter(None, [say(step.stage), action]))


def _row(run: Run, group: list[int], log: _Log, say: Wording) -> tuple[float | str | None, ...]:
    first, ended = group[0], log.ends.get(group[-1])
    cycles = {run.steps[index].cycle: index for index in group if run.steps[index].cycle}
    causes = [log.ends[index].data["cause"] for index in group if index in log.ends]
    ends = [log.ends[index].data["cause"] for index in cycles.values() if index in log.ends]
    done = sum(cause not in ("break", "changed") for cause in ends)
    if ended or "break" in causes:
        cause = next((cause for cause in reversed(causes) if cause != "target"), "target")
        outcome = _OUTCOMES.get(cause, cause)
    else:
        outcome = term("Not finished") if first in log.starts else term("Not run")
    return (
        *_named(run.steps, group, say),
        *_set(run, run.steps, group, say, log.changes),
        _reached(run, first, log, say),
        *(_achieved(run, group, log, say) if log.achieved else ()),
        f"{done} / {len(cycles)}" if cycles else "",
        _tenths(log.starts.get(first)),
        _tenths(ended.time if ended else None),
        outcome,
    )


def _tenths(time: float | None) -> float | None:
    return None if time is None else round(time, 1)


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _set(
    run: Run, steps: Sequence[Action], group: list[int], say: Wording, changes: Sequence[Event] = ()
) -> tuple[str, str]:
    """The target and the rate of the row's first step, and each rate that a change then gave the row."""
    step = steps[group[0]]
    if not isinstance(step, Ramp | ToFailure):
        return say.quantity(step.duration, "s") if isinstance(step, Hold) else "", ""
    unit, target, pace = run.channels[step.channel].unit, target_of(step), pace_of(step)
    moves = {index: move for index in group if isinstance(move := steps[index], Ramp | ToFailure)}
    ramps = [move for move in moves.values() if isinstance(move, Ramp)]
    both = target and any(other.channel == step.channel and other.target == -target for other in ramps)
    goal = f"±{say.quantity(abs(target), unit)}" if both else say.quantity(target, unit)
    rates = []
    retimed = [e.data for e in changes if e.data["what"] == "rate"]
    for index, move in moves.items() if retimed else [(group[0], step)]:
        if pace_of(move) == pace:
            rates += [*(data["before"] for data in retimed if data["step"] == index), move.rate]
    shown = (_unbroken(f"{say.quantity(rate, run.channels[pace].unit)}/s") for rate, _ in groupby(rates))
    return f"{step.channel} {'=' if isinstance(step, Ramp) else '→'} {_unbroken(goal)}", " → ".join(shown)


def _reached(run: Run, index: int, log: _Log, say: Wording) -> str:
    """Where the controlled channel stood when a step ended."""
    step, reached = run.steps[index], None
    if not isinstance(step, Ramp | ToFailure):
        return ""
    if end := log.ends.get(index):
        noted = {run.meta(role): end.data.get(role) for role in ("load", "displacement")}
        reached = noted.get(step.channel)
        if step.channel not in noted:
            reached = run.read([step.channel], np.array([end.time]))[step.channel].item()
    return _unbroken(say.quantity(reached, run.channels[step.channel].unit, measured=True))


def _achieved(run: Run, group: list[int], log: _Log, say: Wording) -> list[str]:
    """The rate and the peak of the row's first step."""
    step, end = run.steps[group[0]], log.ends.get(group[0])
    if end is None or not isinstance(step, Ramp | ToFailure):
        return ["", ""]
    rate, peak = end.data.get("rate"), end.data.get("peak")
    texts = {
        "rate": say.quantity(rate, run.channels[pace_of(step)].unit) + "/s" * (rate is not None),
        "peak": say.quantity(peak, run.channels[step.channel].unit, measured=True),
    }
    return [
        _unbroken(text) + "*" * any((index, key) in log.off for index in group) for key, text in texts.items()
    ]


def empty_curve(run: Run) -> Figure:
    """The title and the axes of the run's main pair."""
    load, length = run.pair_units
    return evaluation.basic(np.empty(0), np.empty(0), displacement_unit=length, load_unit=load).figures[0]


def _history(run: Run, curve: Curve, events: Sequence[Event], log: _Log) -> list[Figure]:
    axes = empty_curve(run)
    faults = [event.time for event in events if event.kind in FAULTS and event.time >= 0]
    figures = []
    for role, axis, values in (("load", axes.y, curve.load), ("displacement", axes.x, curve.displacement)):
        lines = [evaluation.line(term("Measured"), curve.time, values, "measured")]
        name = run.meta(role)
        targets = [
            (end.time, step.target)
            for index, end in log.ends.items()
            if isinstance(step := run.steps[index], Ramp) and step.channel == name and step.target
        ]
        if targets:
            times, goals = zip(*targets, strict=True)
            lines.append(Line(term("Planned target"), times, goals, "points"))
        if faults and role == "load":
            lines.append(
                Line(term("Gap, overrun or overload"), tuple(faults), (0.0,) * len(faults), "points")
            )
        figures.append(Figure("", Column(term("Time"), "s"), axis, tuple(lines)))
    return figures
