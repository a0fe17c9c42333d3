"""Tables of the cycles in a record."""

from itertools import accumulate

import numpy as np

from rig import units
from rig.evaluation.bilinear import envelope_lines
from rig.evaluation.curves import MOMENT, NoAnswer, curve_figure, displacement_column, line, without_gaps
from rig.evaluation.cycles import Cycle, Peak, find_cycles, number_in_step, reversal_threshold
from rig.evaluation.options import Options
from rig.messages import phrase, term
from rig.results import Column, Findings, Result, Table
from rig.samples import Array

_Row = tuple[float | str | None, ...]


def cycles(load: Array, displacement: Array, options: Options) -> Findings:
    unit = options.displacement_unit
    threshold = options.reversal or reversal_threshold(without_gaps(load, displacement)[1])
    try:
        found = find_cycles(load, displacement, threshold)
        envelopes = envelope_lines(load, displacement, options)
    except NoAnswer as reason:
        return Findings({"cycles": Result(None, why=str(reason))})
    peaks = [peak for cycle in found for peak in cycle.peaks]
    lines = [
        line(term("Measured"), displacement, load, "measured"),
        *envelopes,
        line(
            term("Turning points"),
            [peak.displacement for peak in peaks],
            [peak.load_at_turn for peak in peaks],
            "points",
        ),
    ]
    tables = [_peak_table(found, side, options) for side in ("positive", "negative")] + [
        _loop_table(found, options)
    ]
    note = phrase("A reversal is a return of more than {threshold}.", threshold=units.show(threshold, unit))
    unclosed = phrase(
        "The last cycle does not close, so its energy includes stored energy and it has no damping."
    )
    return Findings(
        {"cycles": Result(len(found), note=note)},
        tuple(table for table in tables if table.rows),
        (curve_figure(term("Cycles and envelopes"), lines, unit, options.load_unit),),
        notes=(unclosed,) if found and not found[-1].closed else (),
    )


def _steps(found: list[Cycle], side: str) -> list[list[tuple[int, Peak]]]:
    """One side's peaks with their cycle numbers, grouped by amplitude."""
    peaks = [(number, getattr(cycle, side)) for number, cycle in enumerate(found, 1) if getattr(cycle, side)]
    steps: dict[int, list[tuple[int, Peak]]] = {}
    for entry, (step, _) in zip(peaks, number_in_step([peak for _, peak in peaks]), strict=True):
        steps.setdefault(step, []).append(entry)
    return list(steps.values())


def _peak_table(found: list[Cycle], side: str, options: Options) -> Table:
    unit, load_unit = options.displacement_unit, options.load_unit
    rows: list[_Row] = []
    for step, peaks in enumerate(_steps(found, side), 1):
        first = peaks[0][1]
        for number, peak in peaks:
            drop = None if peak is first else 1 - peak.load / first.load
            stiffness = peak.load_at_turn / peak.displacement
            rows.append((number, step, peak.displacement, peak.load, peak.residual, stiffness, drop))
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


def impairment(load: Array, displacement: Array, options: Options) -> Findings:
    """For each step of three cycles or more: the load lost from the first to the third, and its damping."""
    try:
        found = find_cycles(load, displacement, options.reversal)
    except NoAnswer as reason:
        return Findings(notes=(str(reason),))
    rows: list[_Row] = []
    for side in ("positive", "negative"):
        for peaks in _steps(found, side):
            if len(peaks) >= 3:
                first, third = peaks[0][1], peaks[2][1]
                stored = third.load_at_turn * third.displacement / 2
                complete = third.residual is not None and stored > 0
                damping = third.energy / (2 * np.pi * stored) if complete else None
                lost = abs(first.load) - abs(third.load)
                rows.append((first.displacement, first.load, third.load, lost, damping))
    unit = options.load_unit
    columns = (
        displacement_column(options.displacement_unit, unit),
        Column(term("Moment in cycle 1") if unit == MOMENT else term("Load in cycle 1"), unit),
        Column(term("Moment in cycle 3") if unit == MOMENT else term("Load in cycle 3"), unit),
        Column(term("Strength impairment"), unit),
        Column(term("Damping of half cycle 3")),
    )
    return Findings(tables=(Table(term("Strength impairment"), columns, tuple(rows)),) if rows else ())
