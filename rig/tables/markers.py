"""Numbers that are no readings: what loggers write for a channel out of range, and sums."""

import numpy as np
from numpy.typing import NDArray

from rig.samples import Array

Rows = NDArray[np.intp]

_COUNTS = [2**bits - less for bits in (15, 16, 23, 24, 31, 32) for less in (0, 1)]
_MARKERS = np.array(
    [
        # catman writes -1000000.
        1e6,
        *_COUNTS,
        *(count / 10**places for count in (32767, 32768, 65535) for places in (1, 2, 3)),
        *((10**digits - 1) / 10**places for digits in range(3, 11) for places in range(digits - 1)),
    ]
)
_NEAR = 5
_LEAP = 3
"""Times the largest step nearby."""
_ABSURD = 1000
"""Times the largest of the other values."""


def find_markers(values: Array) -> tuple[Rows, Rows]:
    """The rows that hold a marker; and those where a peak looks like one, yet fits its curve."""
    rows = np.flatnonzero(np.isfinite(values))
    x = values[rows]
    size = np.abs(x)
    suspect = np.isin(size, _MARKERS) | np.isin(size, _MARKERS.astype(np.float32))
    if len(x) and not suspect.all():
        suspect |= _absurd(x, suspect)
    if not suspect.any():
        return rows[:0], rows[:0]
    if suspect.all():
        return (
            (rows, rows[:0])
            if size.min() >= 999 and len(set(size.tolist())) == 1 < len(x)
            else (rows[:0],) * 2
        )
    at, rest = np.flatnonzero(suspect), x[~suspect]
    # Each suspect lies between the rows `following - 1` and `following` of the rest.
    following = at - np.arange(len(at))
    before, after = rest[np.maximum(following - 1, 0)], rest[np.minimum(following, len(rest) - 1)]
    leap = np.abs(x[at] - np.clip(x[at], np.minimum(before, after), np.maximum(before, after)))
    step = largest_step_near(rest, following, following - 1)
    # In a table of two or three rows, the rest says little about the size of a step.
    least = 0.02 * np.ptp(rest) if len(rest) > 3 else _LEAP * np.abs(rest).max()
    marked = leap > np.maximum(_LEAP * step, least)
    peak = ((x[at] > rest.max()) | (x[at] < rest.min()) | (leap > least)) & (size[at] >= 999)
    return rows[at[marked]], rows[at[peak & ~marked]]


def _absurd(x: Array, known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A marker of another make, or one that a zero or a factor has shifted: one value, far beyond a curve."""
    size = np.where(known, 0.0, np.abs(x))
    top: NDArray[np.bool_] = size > 0.99 * size.max()
    rest = x[~top & ~known]
    if len(rest) and size.max() > _ABSURD * np.abs(rest).max() and is_curve(rest):
        return top
    return np.zeros(len(x), bool)


def largest_step_near(x: Array, first: Rows, last: Rows) -> Array:
    """Among the few rows before `first` and after `last`. A step to or from those rows does not count."""
    steps = np.pad(np.abs(np.diff(x)), _NEAR + 2)
    largest = np.zeros(len(first))
    for away in range(1, _NEAR + 1):
        largest = np.maximum(
            largest, np.maximum(steps[first + _NEAR + 1 - away], steps[last + _NEAR + 2 + away])
        )
    return largest


def is_curve(x: Array) -> bool:
    """Whether each value follows from the one before, as neither noise nor a list of peaks does."""
    return len(x) >= 4 and bool(np.mean(np.diff(x) ** 2) < np.var(x))


def ends_with_total(values: Array) -> bool:
    if len(values) < 6:
        return False
    total = np.nansum(values[:-1])
    return bool(total and abs(values[-1] - total) <= 1e-4 * abs(total) and abs(total) > 2 * abs(values[-2]))
