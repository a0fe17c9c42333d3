"""Tables of the cycles in a record."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import accumulate, groupby

import numpy as np

from rig import units
from rig.evaluation.bilinear import envelope_lines
from rig.evaluation.curves import MOMENT, NoAnswer, curve_figure, displacement_column, first_crossing, line
from rig.evaluation.cycles import SAME_AMPLITUDE, SAME_LOAD, Cycle, Peak, cycles_of, strength_drop
from rig.evaluation.options import Options
from rig.evaluation.record import Record
from rig.evaluation.strokes import Strokes
from rig.messages import phrase, term
from rig.results import Column, Findings, Result, Table
from rig.samples import Array

_Step = list[tuple[int, Peak]]
_SIDES = ("positive", "negative")
_MOST_LISTED = 12


def cycles(record: Record, options: Options) -> Findings:
    unit = options.displacement_unit
    try:
        found, strokes = cycles_of(record.strokes), record.strokes
        envelopes = envelope_lines(strokes.load, strokes.displacement, options)
    except NoAnswer as reason:
        return Findings({"cycles": Result(None, why=str(reason))})
    peaks = [peak for cycle in found for peak in cycle.peaks]
    turns = [peak.displacement for peak in peaks], [peak.load_at_turn for peak in peaks]
    sign = -1 if strokes.opposed else 1
    lines = [
        line(term("Measured"), record.displacement - strokes.origin, sign * record.load, "measured"),
        *envelopes,
        line(term("Turning points"), *turns, "points"),
    ]
    drops = _drops(found, np.maximum.accumulate(np.abs(strokes.load)))
    tables = [*(_peak_table(found, side, drops, options) for side in _SIDES), _loop_table(found, options)]
    return Findings(
        {"cycles": Result(len(found), note=_how_found(record, options))},
        tuple(table for table in tables if table.rows),
        (curve_figure(term("Cycles and envelopes"), lines, unit, options.load_unit),),
        notes=(*_how_read(record, found, unit), *_withheld(found, drops)),
    )


def _how_found(record: Record, options: Options) -> str:
    if options.reversal:
        threshold = units.show(options.reversal, options.displacement_unit)
        return phrase("A reversal is a return of more than {threshold}.", threshold=threshold)
    if record.strokes.goals:
        return phrase("From the steps of the program.")
    return phrase("From the turns of the load and the displacement together.")


def _listed(numbers: Iterable[object]) -> str:
    texts = list(dict.fromkeys(map(str, numbers)))
    return ", ".join(texts[:_MOST_LISTED]) + ", …" * (len(texts) > _MOST_LISTED)


def _how_read(record: Record, found: list[Cycle], unit: str) -> list[str]:
    notes: list[str] = []
    if found and record.strokes.origin:
        notes.append(
            phrase(
                "The record does not start at zero. The cycles are measured from {origin}, where the "
                "specimen stood unloaded.",
                origin=units.show(record.strokes.origin, unit),
            )
        )
    if found and record.strokes.opposed:
        notes.append(phrase("The load falls as the displacement rises. The cycles have its sign changed."))
    if early := _listed(n for n, cycle in enumerate(found, 1) if any(peak.early for peak in cycle.peaks)):
        notes.append(
            phrase(
                "The load had fallen before the turn, as it does when the gauge lags or the specimen cracks. "
                "Stiffness and damping use the load just before it, in cycles: {cycles}.",
                cycles=early,
            )
        )
    return notes


def _withheld(found: list[Cycle], drops: dict[int, float | None]) -> list[str]:
    """Why cells of the tables are empty."""
    numbered = list(enumerate(found, 1))
    notes: list[str] = []
    if listed := _listed(n for n, cycle in numbered if any(drops.get(p.row, 0) is None for p in cycle.peaks)):
        notes.append(
            phrase(
                "No strength drop where the step's first cycle carried next to nothing, in cycles: {cycles}.",
                cycles=listed,
            )
        )
    if listed := _listed(n for n, cycle in numbered if any(p.secant_stiffness is None for p in cycle.peaks)):
        notes.append(
            phrase(
                "No secant stiffness where no load resists at the turn, in cycles: {cycles}.", cycles=listed
            )
        )
    notes += _no_damping(n for n, cycle in numbered if cycle.closed and cycle.damping is None)
    if found and not found[-1].closed:
        notes.append(
            phrase(
                "The last cycle does not close, so its energy includes stored energy and it has no damping."
            )
        )
    return notes


def _no_damping(numbers: Iterable[int]) -> list[str]:
    listed = _listed(numbers)
    note = phrase(
        "No damping where it would lie outside the 0 to 0.64 that a loop can hold, as after failure or with "
        "channels out of step, in cycles: {cycles}.",
        cycles=listed,
    )
    return [note] if listed else []


def _steps(found: list[Cycle], side: str) -> list[_Step]:
    """One side's peaks with their cycle numbers, step by step."""
    peaks = [(number, getattr(cycle, side)) for number, cycle in enumerate(found, 1) if getattr(cycle, side)]
    return [list(step) for _, step in groupby(peaks, key=lambda entry: entry[1].step)]


def _drops(found: list[Cycle], highest: Array) -> dict[int, float | None]:
    """By the row of each peak that repeats its step's first."""
    return {
        peak.row: strength_drop(first.load, peak.load, highest[peak.row])
        for side in _SIDES
        for (_, first), *later in _steps(found, side)
        for _, peak in later
    }


def _peak_table(found: list[Cycle], side: str, drops: dict[int, float | None], options: Options) -> Table:
    unit, load_unit = options.displacement_unit, options.load_unit
    rows = [
        (number, p.step, p.displacement, p.load, p.residual, p.secant_stiffness, drops.get(p.row))
        for step in _steps(found, side)
        for number, p in step
    ]
    columns = (
        Column(term("Cycle")),
        Column(term("Step")),
        displacement_column(unit, load_unit),
        Column(term("Peak moment") if load_unit == MOMENT else term("Peak load"), load_unit),
        Column(term("Residual"), unit),
        Column(term("Secant stiffness"), f"{load_unit}/{unit}"),
        Column(term("Strength drop")),
    )
    return Table(
        term("Peaks, negative side") if side == "negative" else term("Peaks, positive side"),
        columns,
        tuple(rows),
    )


def _loop_table(found: list[Cycle], options: Options) -> Table:
    unit, load_unit = options.displacement_unit, options.load_unit
    totals = accumulate(cycle.energy for cycle in found)
    rows = tuple(
        (number, cycle.secant_stiffness, cycle.energy, total, cycle.damping)
        for number, (cycle, total) in enumerate(zip(found, totals, strict=True), 1)
    )
    columns = (
        Column(term("Cycle")),
        Column(term("Secant stiffness"), f"{load_unit}/{unit}"),
        Column(term("Energy"), f"{load_unit}*{unit}"),
        Column(term("Cumulative energy"), f"{load_unit}*{unit}"),
        Column(term("Equivalent damping")),
    )
    return Table(term("Loops"), columns, rows)


def _impaired(strokes: Strokes, first: Peak, third: Peak) -> tuple[float, float, float, float]:
    """The amplitude, the load of each cycle there, and the loss."""
    near, far = sorted((first, third), key=lambda peak: abs(peak.displacement))
    apart = far.displacement / near.displacement - 1
    # Under load control the peaks are alike, and the loss shows as a longer way to them.
    crept = apart > (SAME_LOAD if abs(far.load - near.load) <= SAME_LOAD * abs(near.load) else SAME_AMPLITUDE)
    one, three = (
        _load_on_the_way(strokes, peak, near.displacement if crept and peak is far else None)
        for peak in (first, third)
    )
    return (near if crept else first).displacement, one, three, abs(one) - abs(three)


def _load_on_the_way(strokes: Strokes, peak: Peak, at: float | None) -> float:
    """At a displacement short of the turn; or else at the turn, which past the strength is not the top."""
    way = np.sign(peak.displacement).item()
    rows = slice(strokes.ends[bisect_left(strokes.ends, peak.row) - 1], peak.row + 1)
    load, displacement = strokes.load[rows], way * strokes.displacement[rows]
    if at is not None and (found := first_crossing(displacement, load, abs(at))) is not None:
        return found
    # Close to the turn, the highest load is the reading that lag and relaxation have not spoilt.
    top = displacement[(way * load).argmax()]
    return peak.load if top >= 0.95 * abs(peak.displacement) else peak.load_at_turn


def impairment(record: Record, options: Options) -> Findings:
    """For each step of three cycles or more: the load lost from the first to the third, and its damping."""
    try:
        found = cycles_of(record.strokes)
    except NoAnswer as reason:
        return Findings(notes=(str(reason),))
    steps = [step for side in _SIDES for step in _steps(found, side) if len(step) >= 3]
    if not steps:
        return Findings()
    rows = tuple(
        (*_impaired(record.strokes, first, third), third.damping) for (_, first), _, (_, third), *_ in steps
    )
    unit = options.load_unit
    columns = (
        displacement_column(options.displacement_unit, unit),
        Column(term("Moment in cycle 1") if unit == MOMENT else term("Load in cycle 1"), unit),
        Column(term("Moment in cycle 3") if unit == MOMENT else term("Load in cycle 3"), unit),
        Column(term("Strength impairment"), unit),
        Column(term("Damping of half cycle 3")),
    )
    thirds = sorted((step[2] for step in steps), key=lambda entry: entry[0])
    notes = _how_read(record, found, options.displacement_unit) + _no_damping(
        number for number, peak in thirds if peak.residual is not None and peak.damping is None
    )
    return Findings(tables=(Table(term("Strength impairment"), columns, rows),), notes=tuple(notes))
