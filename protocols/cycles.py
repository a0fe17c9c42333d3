"""The table of peaks and residuals, by level and cycle."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from protocols.trace import Rows, Trace, number
from rig.errors import InputError
from rig.evaluation import find_cycles
from rig.evaluation.cycles import strength_drop
from rig.evaluation.spikes import bridge_spikes
from rig.messages import term
from rig.results import Column, Table
from rig.steps import Ramp, Watch

_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Cycle:
    """One finished excursion. `row` is that of its peak load."""

    level: str
    cycle: int
    row: int
    load: float
    displacement: float | None
    residual: float | None
    drop: float | None


def cycles(trace: Trace, load_channel: str) -> list[Cycle]:
    if any(isinstance(step, Watch) for step in trace.steps[:1]):
        return _as_run(trace)
    found: list[Cycle] = []
    first_loads: dict[tuple[str, str], float] = {}
    if not any(step.cycle for step in trace.steps):
        return found
    displacement = bridge_spikes(trace.load, trace.displacement)[1]
    highest = np.maximum.accumulate(np.abs(trace.load))
    order = np.argsort(trace.step, kind="stable")
    starts = np.searchsorted(trace.step[order], np.arange(len(trace.steps) + 1))
    for (stage, level, cycle), group in groupby(
        enumerate(trace.steps), key=lambda item: (item[1].stage, item[1].level, item[1].cycle)
    ):
        steps = list(group)
        ramps = [(index, step) for index, step in steps if isinstance(step, Ramp)]
        if not cycle or not ramps or trace.causes.get(ramps[0][0]) != "target" or not ramps[0][1].target:
            continue
        rows = order[starts[steps[0][0]] : starts[steps[-1][0] + 1]]
        if not len(rows):
            continue
        sign = 1.0 if ramps[0][1].target > 0 else -1.0
        peak = int(rows[(sign * trace.load[rows]).argmax()])
        load = float(trace.load[peak])
        if cycle == 1:
            first_loads[stage, level] = load
        first = first_loads.get((stage, level))
        index, last = ramps[-1]
        unloaded = last.channel == load_channel and last.target == 0 and trace.causes.get(index) == "target"
        onward = order[starts[steps[0][0]] : starts[min(steps[-1][0] + 2, len(trace.steps))]]
        found.append(
            Cycle(
                level or ramps[0][1].label,
                cycle,
                peak,
                load,
                number(sign * np.fmax.reduce(sign * displacement[rows])),
                number(displacement[rows[-1]])
                if unloaded
                else _at_zero_load(trace, onward[onward > peak], sign),
                strength_drop(first, load, highest[peak]) if cycle > 1 and first else None,
            )
        )
    return found


def _as_run(trace: Trace) -> list[Cycle]:
    """With no program, the curve alone tells the cycles. Like amplitudes make a level, numbered from 1."""
    rows = np.flatnonzero(np.isfinite(trace.displacement))
    load = trace.load[rows]
    try:
        loops = find_cycles(load, trace.displacement[rows])
    except InputError:
        return []
    found, highest = [], np.abs(load).max(initial=0.0)
    for sign, side in ((1, "positive"), (-1, "negative")):
        # As in a program, the last push is no cycle. Nor is noise before the machine starts.
        peaks = [(loop, peak) for loop in loops[:-1] if (peak := getattr(loop, side))]
        peaks = [(loop, peak) for loop, peak in peaks if abs(peak.load) > _LEAST_SHARE * highest]
        for level, (_, step) in enumerate(groupby(peaks, key=lambda each: each[1].step), 1):
            first = 0.0
            for cycle, (loop, peak) in enumerate(step, 1):
                first = first or peak.load
                drop = strength_drop(first, peak.load, highest) if cycle > 1 else None
                row = int(rows[loop.start + np.abs(load[loop.start : loop.end + 1] - peak.load).argmin()])
                found.append(
                    Cycle(str(sign * level), cycle, row, peak.load, peak.displacement, peak.residual, drop)
                )
    return sorted(found, key=lambda each: each.row)


def _at_zero_load(trace: Trace, rows: Rows, sign: float) -> float | None:
    """Where a reversed cycle passes through zero load on its way back."""
    through = np.flatnonzero(sign * trace.load[rows] <= 0)
    if not len(through) or not through[0]:
        return None
    pair = rows[[through[0], through[0] - 1]]
    return number(np.interp(0.0, sign * trace.load[pair], trace.displacement[pair]))


def cycle_table(found: list[Cycle], load_unit: str = "N", unit: str = "mm") -> tuple[Table, ...]:
    """The table, or nothing before the first peak."""
    moment = load_unit != "N"
    peak, residual = term("Peak displacement"), term("Residual displacement")
    if unit == "rad":
        peak = term("Peak rotation") if moment else term("Peak angle")
        residual = term("Residual rotation") if moment else term("Residual angle")
    columns = (
        Column(term("Level")),
        Column(term("Cycle")),
        Column(peak, unit),
        Column(term("Peak moment") if moment else term("Peak load"), load_unit),
        Column(residual, unit),
        Column(term("Drop from first cycle"), "%"),
    )
    rows = tuple((c.level, c.cycle, c.displacement, c.load, c.residual, c.drop) for c in found)
    return (Table(term("Peaks by level and cycle"), columns, rows),) if rows else ()
