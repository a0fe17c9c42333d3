"""Readings that leap and stay: a channel is zeroed, a gauge slips, or the specimen breaks."""

import numpy as np

from rig.evaluation.noise import NOISE_SPAN, Rows, changes, deviation
from rig.samples import Array

_AROUND = 8
"""The readings to either side that tell a channel's pace."""
_LEAP, _SLIP = 4, 6
"""Times that pace."""
_LAG = 3
_FEWEST_READINGS = 30


def rows_before_zeroing(load: Array, displacement: Array) -> int:
    """How many rows were logged, with nothing happening, before a channel was set to zero. No gaps."""
    start = 0
    # Either channel may be zeroed first.
    for zeroed in (_gauge_zeroed, _cell_zeroed, _gauge_zeroed):
        if len(load) - start > _AROUND:
            start += zeroed(load[start:], displacement[start:])
    return start


def _to_zero(values: Array, upto: int) -> Rows:
    """The rows before `upto` at which the channel leaps to zero."""
    size = np.abs(values[:upto])
    rows = np.flatnonzero((size[1:] < 0.1 * size[:-1]) & (size[:-1] > 0.002 * np.ptp(values))) + 1
    if not len(rows):
        return rows
    fresh = changes(values)
    following = fresh.take(np.searchsorted(fresh, rows)[:, None] + np.arange(4), mode="clip")
    pace = np.abs(np.diff(values[following])).max(axis=1)
    leaps: Rows = rows[size[rows - 1] > np.maximum(_LEAP * pace, NOISE_SPAN * deviation(values))]
    return leaps


def _gauge_zeroed(load: Array, displacement: Array) -> int:
    span = float(np.ptp(load))
    loaded = np.abs(load - load[0]) > np.clip(6 * deviation(load), 0.02 * span, 0.1 * span)
    return int(_to_zero(displacement, int(loaded.argmax())).max(initial=0))


def _cell_zeroed(load: Array, displacement: Array) -> int:
    row = int(np.argmax(np.abs(load - load[0]) > 0.3 * abs(load[0])))
    still = row and np.ptp(displacement[:row]) <= 0.02 * np.ptp(displacement)
    return row if still and row in _to_zero(load, row + 1) else 0


def gauge_slips(load: Array, displacement: Array) -> list[tuple[float, float]]:
    """From where to where the displacement jumps while the load goes on as before."""
    valid = np.flatnonzero(np.isfinite(load) & np.isfinite(displacement))
    if len(valid) < _FEWEST_READINGS:
        return []
    fresh = changes(displacement[valid])
    if len(fresh) < _FEWEST_READINGS:
        return []
    at, force = displacement[valid[fresh]], load[valid[fresh]]
    steps, reach = np.abs(np.diff(at)), np.maximum.accumulate(np.abs(at - at[0]))
    least = np.maximum(0.05 * reach[:-1], max(0.01 * reach[-1], NOISE_SPAN * deviation(at)))
    # Across missing rows the specimen may have gone anywhere.
    found = np.flatnonzero((steps > least) & (np.diff(valid[fresh] - fresh) == 0))
    around = found[:, None] + np.arange(-_AROUND, _AROUND + 1)
    # A slip may take three readings, so the longest steps do not count towards the pace.
    leaps = steps[found] > _SLIP * np.sort(steps.take(around, mode="clip"))[:, -4]
    found, around = found[leaps], around[leaps]
    size = np.abs(force)
    highest, near = size.max(), force.take(around, mode="clip")
    usual = np.median(np.abs(np.diff(near)), axis=1)
    stays = np.ptp(near[:, _AROUND - 1 : _AROUND + 4], axis=1) <= 0.03 * highest + 6 * usual
    earlier, later = np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1]
    found = found[stays & (later[found + 1] > 0.3 * highest)]
    # Without load a specimen may cross its slack at a leap, but it does so at the start or in every cycle.
    slack = size[found] < 0.1 * highest
    lone = np.count_nonzero(np.diff(found[slack], prepend=-_AROUND) > 3) == 1
    found = found[~slack | (lone & (earlier[found] > 0.1 * highest))]
    jumps = np.split(found, np.flatnonzero(np.diff(found) > 1) + 1)
    return [(float(at[jump[0]]), float(at[jump[-1] + 1])) for jump in jumps if len(jump)]


def break_between(
    load: Array, displacement: Array, start: float, end: float, peak: float
) -> tuple[float, float] | None:
    """From where to where a specimen leapt as it broke, if it did so between two displacements. No gaps."""
    fresh = changes(displacement)
    at = displacement[fresh]
    steps = np.diff(at)
    found = np.flatnonzero((at[1:] > np.maximum.accumulate(at)[:-1]) & (at[:-1] < end))
    # A filtered load falls a row or two after the gauge has leapt.
    found = found[at.take(found + _LAG, mode="clip").clip(at[found + 1]) >= start]
    rows = (fresh[found + 1, None] + np.arange(_LAG)).clip(max=len(load) - 1)
    landed = load[rows[:, 0]]
    broken = ((load[rows] < 0.5 * peak) & (displacement[rows] >= at[found + 1, None])).any(axis=1)
    before = np.abs(steps.take(found[:, None] - np.arange(1, _AROUND + 1), mode="clip"))
    leaps = steps[found] > _LEAP * before.max(axis=1)
    # Readings by hand may go over to a wider step, and keep to it while the load declines.
    regular = (np.append(steps[1:], 0.0)[found] > 0.5 * steps[found]) & (landed > 0.5 * peak)
    found = found[leaps & (broken | (landed < 0.8 * peak)) & ~regular]
    return (float(at[found[0]]), float(at[found[0] + 1])) if len(found) else None
