"""Reversals in a noisy record, and the cycles between them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.evaluation.curves import NoAnswer, area, first_crossing, without_gaps
from rig.messages import phrase
from rig.samples import Array

MAX_REVERSALS = 100_000
_LEAST_SHARE, _MOST_SHARE = 0.005, 0.1
_NOISE_SPAN = 10
"""Standard deviations between the extremes of a very long stretch of white noise."""
SAME_AMPLITUDE = 0.08
"""Peaks this close, as a share, belong to one step. Standard programs grow by 12 % a step or more."""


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
        travel = sum(abs(peak.displacement) for peak in self.peaks)
        return (
            sum(np.sign(p.displacement).item() * p.load_at_turn for p in self.peaks) / travel
            if travel
            else None
        )

    @property
    def damping(self) -> float | None:
        """Loop area over 2 pi times the sum of the triangles P d / 2 at the turns."""
        stored = sum(peak.load_at_turn * peak.displacement / 2 for peak in self.peaks)
        return self.energy / (2 * np.pi * stored) if self.closed and stored > 0 else None


def reversal_threshold(displacement: Array) -> float:
    """The least travel back that counts as a reversal: clear of the noise, and small against the test."""
    if len(displacement) < 3:
        return 0.0
    reach = float(np.abs(displacement - displacement[0]).max())
    steps = np.diff(displacement)
    noise = 1.4826 * float(np.median(np.abs(np.diff(steps)))) / 6**0.5
    # Where each row moves much farther than that, the unevenness is coarse sampling and not noise.
    if noise < 0.5 * np.median(np.abs(steps)):
        noise = 0.0
    return min(max(_NOISE_SPAN * noise, _LEAST_SHARE * reach), _MOST_SHARE * reach)


def reversals(displacement: Array, threshold: float | None = None) -> NDArray[np.intp]:
    """The rows at which the displacement turns and then travels back by more than `threshold`."""
    rows = np.flatnonzero(np.isfinite(displacement))
    values = np.asarray(displacement, dtype=float)[rows]
    if len(values) < 3:
        return rows[:0]
    threshold = reversal_threshold(values) if threshold is None else threshold
    steps = np.diff(values)
    moving = np.flatnonzero(steps)
    rising = steps[moving] > 0
    candidates = np.append(moving[:-1][rising[1:] != rising[:-1]] + 1, len(values) - 1)
    found = []
    direction, best, best_row = 0, float(values[0]), 0
    for row, value in zip(candidates.tolist(), values[candidates].tolist(), strict=True):
        if direction * (value - best) > 0:
            best, best_row = value, row
        elif abs(value - best) > threshold:
            if direction:
                found.append(best_row)
            direction, best, best_row = (1 if value > best else -1), value, row
    return rows[found]


def find_cycles(load: Array, displacement: Array, threshold: float | None = None) -> list[Cycle]:
    """Cycles in order. Their energies add up to that of the whole record."""
    load, displacement = without_gaps(load, displacement)
    if len(load) < 2:
        return []
    threshold = reversal_threshold(displacement) if threshold is None else threshold
    ends = [0, *reversals(displacement, threshold).tolist(), len(load) - 1]
    if len(ends) > MAX_REVERSALS:
        raise NoAnswer(
            phrase(
                "The displacement turns more than {max_reversals} times. If that is noise, raise --reversal.",
                max_reversals=MAX_REVERSALS,
            )
        )
    groups: list[dict[int, int]] = []
    for index in _excursions(load, displacement, ends):
        sign = 1 if displacement[ends[index]] > 0 else -1
        if not groups or sign in groups[-1] or len(groups[-1]) == 2:
            groups.append({})
        groups[-1][sign] = index
    starts = [_start(displacement, ends, min(group.values())) for group in groups[1:]]
    bounds = [0, *starts, len(load) - 1]
    cycles = []
    for group, start, end in zip(groups, bounds, bounds[1:], strict=False):
        peaks = {sign: _peak(load, displacement, ends, index, sign) for sign, index in group.items()}
        energy = area(load[start : end + 1], displacement[start : end + 1])
        closed = end < len(load) - 1 or _comes_back(
            load, displacement, max(peaks.values(), key=lambda p: p.row)
        )
        cycles.append(Cycle(start, end, peaks.get(1), peaks.get(-1), energy, closed))
    return cycles


def _excursions(load: Array, displacement: Array, ends: list[int]) -> list[int]:
    """Which of `ends` are peaks: reached moving outwards, and under load. The others end an unloading."""
    found = []
    for index in range(1, len(ends)):
        before, here = ends[index - 1], ends[index]
        sign = np.sign(displacement[here])
        loads = sign * load[before : here + 1]
        outwards = sign * (displacement[here] - displacement[before]) > 0
        # A one-way cycle may come back a hair past zero.
        barely = abs(displacement[here]) < 0.05 * abs(displacement[before])
        if outwards and not barely and loads.max() > 0:
            found.append(index)
    return found


def _start(displacement: Array, ends: list[int], index: int) -> int:
    """Where the cycle that leads to `ends[index]` begins: at zero displacement, or at the turn before."""
    before, here = ends[index - 1], ends[index]
    return before + int(np.argmax(np.sign(displacement[here]) * displacement[before : here + 1] >= 0))


def _comes_back(load: Array, displacement: Array, last: Peak) -> bool:
    return bool(
        last.row < len(load) - 1 and (last.residual is not None or displacement[-1] / last.displacement < 0.1)
    )


def _peak(load: Array, displacement: Array, ends: list[int], index: int, sign: int) -> Peak:
    before, here, after = ends[index - 1], ends[index], ends[min(index + 1, len(ends) - 1)]
    # With noise on the displacement, the top of the load may come just after the turn.
    extreme = sign * float((sign * load[before : (here + after) // 2 + 1]).max())
    back = slice(here, after + 1)
    residual = first_crossing(-sign * load[back], displacement[back], 0.0)
    lowest = here + int(np.abs(load[back]).argmin())
    if residual is None and lowest > here and abs(load[lowest]) <= 0.05 * abs(extreme):
        residual = float(displacement[lowest])
    half = slice(before, after + 1)
    energy = area(sign * np.maximum(sign * load[half], 0), displacement[half])
    return Peak(here, float(displacement[here]), float(load[here]), extreme, energy, residual)


def number_in_step(peaks: list[Peak]) -> list[tuple[int, int]]:
    """For the peaks of one side, each one's step and its count within that step, both from 1."""
    numbers: list[tuple[int, int]] = []
    step, count, amplitude = 0, 0, 0.0
    for peak in peaks:
        if abs(abs(peak.displacement) - amplitude) > SAME_AMPLITUDE * amplitude:
            step, count, amplitude = step + 1, 0, abs(peak.displacement)
        count += 1
        numbers.append((step, count))
    return numbers
