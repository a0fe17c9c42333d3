"""What in a record is not the specimen: spikes, and the noise of each channel. The rows have no gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.samples import Array

Rows = NDArray[np.intp]
NOISE_SPAN = 10
"""Standard deviations between the extremes of a very long stretch of white noise."""
_SAMPLE = 20_000
_COARSE_ROWS = 25
"""With fewer rows to a stroke, a record's unevenness is its shape and not its noise."""


@dataclass(frozen=True, eq=False)
class Steady:
    """A channel averaged over so few rows that it loses no more than its noise at a turn."""

    values: Array
    noise: float
    """The standard deviation of what noise is left."""


def zigzag(values: Array, threshold: float) -> Rows:
    """The rows at which `values` turn and then travel back by more than `threshold`."""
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
    return np.array(found, dtype=np.intp)


def changes(values: Array) -> Rows:
    """The rows that bring a new reading. A logger that is faster than its gauge repeats the last one."""
    return np.flatnonzero(np.append(True, values[1:] != values[:-1]))


def deviation(values: Array, longest: float = 1) -> float:
    """The noise, from third differences, which a smooth curve does not have and a few kinks do not move.

    Filtered noise and hum only show between rows that lie apart, so up to `longest` rows are tried.
    """
    fresh = values[changes(values)]
    found, lag = 0.0, 1
    while len(fresh) > 3 * lag + 8 and lag <= max(1, longest * len(fresh) / len(values)):
        at = np.arange(0, len(fresh) - 3 * lag, 1 + len(fresh) // _SAMPLE)
        third = fresh[at + 3 * lag] - 3 * fresh[at + 2 * lag] + 3 * fresh[at + lag] - fresh[at]
        found, lag = max(found, 1.4826 * float(np.median(np.abs(third))) / 20**0.5), 2 * lag
    return found


def steady(load: Array, displacement: Array) -> tuple[Steady, Steady]:
    """The load and the displacement as turns are looked for in them."""
    pair = load, displacement
    with_load = np.sign(np.diff(load)) * np.diff(displacement)
    together = abs(with_load.sum()) > 0.4 * np.abs(with_load).sum()
    if together and any(_most_rows_exceed(np.diff(_strokes(each, 0.0)), 0.5) < _COARSE_ROWS for each in pair):
        return Steady(load, 0.0), Steady(displacement, 0.0)
    noises = [deviation(values) for values in pair]
    ends = [_strokes(values, noise) for values, noise in zip(pair, noises, strict=True)]
    stroke = min(_most_rows_exceed(np.diff(rows), 0.75) for rows in ends)
    short = min(np.quantile(np.diff(rows)[1:-1], 0.25) if len(rows) > 3 else stroke for rows in ends)
    found = []
    for values, rows in zip(pair, ends, strict=True):
        speed = np.quantile(np.abs(np.diff(values[rows])) / np.maximum(np.diff(rows), 1), 0.75)
        rough = deviation(values, stroke / 40)
        half = int(min(1.2 * rough / speed, stroke / 20, short / 8)) if speed > 0 else 0
        if half:
            averaged = _averaged(values, half)
            found.append(Steady(averaged, min(rough, deviation(averaged, max(stroke / 40, 4 * half)))))
        else:
            steps = np.abs(np.diff(values))
            # A last digit that flickers is noise too, even where it does so in a few places only.
            found.append(Steady(values, max(rough, steps[steps > 0].min() / 12**0.5 if steps.any() else 0)))
    return found[0], found[1]


def noise_of(values: Array) -> float:
    """Of one channel alone, where no other tells whether short strokes are real."""
    noise = deviation(values)
    stroke = _most_rows_exceed(np.diff(_strokes(values, min(noise, 0.01 * float(np.ptp(values))))), 0.5)
    return 0.0 if stroke < _COARSE_ROWS else deviation(values, stroke / 40)


def _strokes(values: Array, noise: float) -> Rows:
    """The ends of the strokes that nobody could mistake."""
    span = float(np.ptp(values))
    turns = zigzag(values, min(max(0.03 * span, NOISE_SPAN * noise), 0.5 * span))
    return np.concatenate([[0], turns, [len(values) - 1]])


def _most_rows_exceed(lengths: Rows, share: float) -> float:
    """The length of stroke that this share of the rows have or exceed."""
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(np.cumsum(ordered), (1 - share) * ordered.sum())])


def _averaged(values: Array, half: int) -> Array:
    sums = np.append(0.0, np.cumsum(np.pad(values - values[0], half, mode="symmetric")))
    averaged: Array = values[0] + (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)
    return averaged
