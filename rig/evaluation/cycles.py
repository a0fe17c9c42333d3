"""The cycles of a record, and what is read at each of their peaks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig.evaluation.curves import NoAnswer, area, first_crossing, without_gaps
from rig.evaluation.spikes import bridge_spikes
from rig.evaluation.strokes import Strokes, find_strokes
from rig.messages import phrase
from rig.samples import Array

MAX_REVERSALS = 100_000
SAME_AMPLITUDE = 0.08
"""Peaks this close, as a share, belong to one step. Standard programs grow by 12 % a step or more."""
SAME_LOAD = 0.02
"""Likewise for the peak loads of a test under load control."""
MOST_DAMPING = 2 / np.pi
"""That of a loop which fills the rectangle between its turns."""
_ENOUGH_ROWS = 200
"""To tell noise from shape."""
_NEAR_TURN, _FALLEN = 0.2, 0.8


@dataclass(frozen=True)
class Peak:
    """One excursion: its turning point, and in `load` the extreme load on the way."""

    row: int
    displacement: float
    load_at_turn: float
    load: float
    energy: float
    """The work done from zero load to zero load."""
    residual: float | None
    """The displacement when the load next returns to zero."""
    step: int = 0
    """Successive peaks of one side and one amplitude share a number, from 1."""
    early: bool = False
    """Whether the load had fallen by the turn, so that `load_at_turn` is that of just before."""

    @property
    def secant_stiffness(self) -> float | None:
        """None where the load at the turn does not resist the displacement."""
        return self.load_at_turn / self.displacement if self.load_at_turn * self.displacement > 0 else None

    @property
    def damping(self) -> float | None:
        """Of the half cycle, if it comes back to zero load."""
        return None if self.residual is None else _damping(self.energy, [self])


@dataclass(frozen=True)
class Cycle:
    """The rows `start` to `end` of the record without its gaps. A one-way cycle has one peak."""

    start: int
    end: int
    positive: Peak | None
    negative: Peak | None
    energy: float
    closed: bool
    """False for a last cycle that does not come back, so that its energy includes what is still stored."""

    @property
    def peaks(self) -> list[Peak]:
        return [peak for peak in (self.positive, self.negative) if peak]

    @property
    def secant_stiffness(self) -> float | None:
        """From turn to turn, or from the origin for a one-way cycle."""
        force = sum(np.sign(peak.displacement).item() * peak.load_at_turn for peak in self.peaks)
        return force / sum(abs(peak.displacement) for peak in self.peaks) if force > 0 else None

    @property
    def damping(self) -> float | None:
        """Loop area over 2 pi times the sum of the triangles P d / 2 at the turns, if a loop can have it."""
        return _damping(self.energy, self.peaks) if self.closed else None


def _damping(energy: float, peaks: list[Peak]) -> float | None:
    stored = sum(peak.load_at_turn * peak.displacement / 2 for peak in peaks)
    ratio = energy / (2 * np.pi * stored) if stored > 0 else np.nan
    # An elastic loop comes out a rounding error either side of zero.
    return max(ratio, 0.0) if -1e-3 <= ratio <= MOST_DAMPING * (1 + 1e-9) else None


def strength_drop(first: float, later: float, highest: float) -> float | None:
    """The share of the load `first` that is lost. None where that was nothing beside the `highest` so far."""
    if abs(first) <= 0.02 * abs(highest) or not 0 <= later / first <= 2:
        return None
    return 1 - later / first


def find_cycles(load: Array, displacement: Array, threshold: float | None = None) -> list[Cycle]:
    """Cycles in order. Their energies add up to that of the whole record without its spikes.

    With a `threshold`, every longer return is a reversal. Displacements count from where the specimen
    stood unloaded, if the gauge was not zeroed there.
    """
    load, displacement, _ = bridge_spikes(*without_gaps(load, displacement))
    return cycles_of(find_strokes(load, displacement, threshold))


def cycles_of(strokes: Strokes) -> list[Cycle]:
    load, displacement, ends = strokes.load, strokes.displacement, strokes.ends
    if len(ends) > MAX_REVERSALS:
        raise NoAnswer(
            phrase(
                "The displacement turns more than {max_reversals} times. If that is noise, raise --reversal.",
                max_reversals=MAX_REVERSALS,
            )
        )
    if len(load) > _ENOUGH_ROWS and strokes.noise > 0.05 * np.ptp(displacement):
        raise NoAnswer(phrase("The displacement is mostly noise. Check --displacement, or give --reversal."))
    groups: list[dict[int, int]] = []
    for index in strokes.excursions():
        sign = 1 if strokes.reach[index] > 0 else -1
        if not groups or sign in groups[-1] or len(groups[-1]) == 2:
            groups.append({})
        groups[-1][sign] = index
    steps: dict[int, int] = {}
    for side in (1, -1):
        steps |= _steps(strokes, [group[side] for group in groups if side in group])
    starts = [_start(strokes, min(group.values())) for group in groups[1:]]
    cycles = []
    for group, (start, end) in zip(groups, pairwise([0, *starts, len(load) - 1]), strict=False):
        peaks = {sign: _peak(strokes, index, sign, steps[index]) for sign, index in group.items()}
        energy = area(load[start : end + 1], displacement[start : end + 1])
        closed = end < len(load) - 1 or _comes_back(displacement, max(peaks.values(), key=lambda p: p.row))
        cycles.append(Cycle(start, end, peaks.get(1), peaks.get(-1), energy, closed))
    return cycles


def _steps(strokes: Strokes, indices: list[int]) -> dict[int, int]:
    """The step of each of one side's peaks: by the program's target, or else by the load or the amplitude."""
    steps = {}
    step, first = 0, 0
    loads = {} if strokes.goals else _load_levels(strokes, indices)
    for index in indices:
        if strokes.goals:
            same = strokes.goals[index] == strokes.goals[first]
        elif loads:
            same = loads[index] == loads.get(first)
        else:
            amplitude = strokes.reach[first]
            margin = max(SAME_AMPLITUDE * abs(amplitude), 0.02 * abs(amplitude) + 4 * strokes.noise)
            same = abs(strokes.reach[index] - amplitude) <= margin
        if not (step and same):
            step, first = step + 1, index
        steps[index] = step
    return steps


def _load_levels(strokes: Strokes, indices: list[int]) -> dict[int, int]:
    """The level of each peak if the load was controlled: it repeats, while the displacement creeps on."""
    if len(indices) < 3:
        return {}
    loads = np.array([strokes.carried(index) for index in indices])
    reach = np.abs([strokes.reach[index] for index in indices])
    change = np.diff(loads)
    same = np.abs(change) <= SAME_LOAD * loads[1:] + 2 * strokes.load_noise
    growth = np.diff(reach) / reach[:-1]
    creeps = same & (growth > 0.001)
    # On a plateau the load repeats too, but the amplitude leaps and the load never rises again.
    raised = (same[:-1] & ~same[1:] & (change[1:] > 0)).any()
    stepped = (same & (growth > SAME_AMPLITUDE) & (growth > 3 * np.append(np.inf, growth[:-1]).clip(0)))[1:]
    if creeps.mean() < 0.45 or (~same & (change < 0))[:-1].any() or (stepped & same[:-1])[:-1].any():
        return {}
    if not raised and (growth[same] > SAME_AMPLITUDE).mean() > 0.25:
        return {}
    return dict(zip(indices, np.cumsum(np.append(0, ~same)).tolist(), strict=True))


def _start(strokes: Strokes, index: int) -> int:
    """Where the cycle that leads to this end begins: at zero displacement, or at the turn before."""
    before, here = strokes.ends[index - 1], strokes.ends[index]
    return before + int(
        np.argmax(np.sign(strokes.reach[index]) * strokes.displacement[before : here + 1] >= 0)
    )


def _comes_back(displacement: Array, last: Peak) -> bool:
    returned = last.residual is not None or displacement[-1] / last.displacement < 0.1
    return bool(last.row < len(displacement) - 1 and returned)


def _peak(strokes: Strokes, index: int, sign: int, step: int) -> Peak:
    load, displacement, ends = strokes.load, strokes.displacement, strokes.ends
    before, here, after = ends[index - 1], ends[index], ends[min(index + 1, len(ends) - 1)]
    # With noise on the displacement, the top of the load may come just after the turn.
    extreme = sign * float((sign * load[before : (here + after) // 2 + 1]).max())
    knee = _knee(sign * load[before : here + 1], sign * displacement[before : here + 1])
    # The last push may end in failure. Before any other turn such a fall is mostly the gauge's lag.
    fallen = sign * load[here] < min(_FALLEN * knee, knee - 6 * strokes.load_noise)
    early = bool(after > here and fallen and knee > abs(extreme) / 2)
    back = slice(here, after + 1)
    residual = first_crossing(-sign * load[back], displacement[back], 0.0)
    if residual is None and early and sign * load[here] < 0:
        residual = float(displacement[here])
    lowest = here + int(np.abs(load[back]).argmin())
    if residual is None and lowest > here and abs(load[lowest]) <= 0.05 * abs(extreme):
        residual = float(displacement[lowest])
    half = slice(before, after + 1)
    energy = area(sign * np.maximum(sign * load[half], 0), displacement[half])
    at_turn = sign * knee if early else float(load[here])
    return Peak(here, strokes.reach[index], at_turn, extreme, energy, residual, step, early)


def _knee(load: Array, displacement: Array) -> float:
    """The load from which it falls to the turn, shortly before it and too steeply for mere softening."""
    short = 1 - displacement / displacement[-1]
    near = np.flatnonzero(short <= _NEAR_TURN)
    if not len(near):
        return float(load[-1])
    return float(load[near[(load[near] - 2 * load.max() * np.abs(short[near])).argmax()]])
