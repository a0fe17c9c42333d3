"""Readings that leap off the curve and come back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.evaluation.noise import Rows, changes, deviation
from rig.samples import Array

_WIDTHS = (1, 2, 4, 16)
"""Spikes of up to so many readings are looked for."""
_FEWEST_ROWS = 20
_BATCH = 20_000


def bridge_spikes(load: Array, displacement: Array) -> tuple[Array, Array, int]:
    """Both with each spike bridged by a straight line, and the count of spikes. Gaps and all else stay."""
    valid = np.isfinite(load) & np.isfinite(displacement)
    if not valid.all():
        load, displacement = load.copy(), displacement.copy()
        load[valid], displacement[valid], count = bridge_spikes(load[valid], displacement[valid])
        return load, displacement, count
    if len(load) < _FEWEST_ROWS:
        return load, displacement, 0
    # A peak of the load may be as sharp as a spike, so there it takes a much greater leap.
    in_load, in_gauge = _Channel(load, _WIDTHS[:-1], 4.0), _Channel(displacement, _WIDTHS, 1.0)
    bad_load, bad_gauge = in_load.spikes(in_gauge), in_gauge.spikes(in_load)
    if len(bad_load):
        # Where the rows lie far apart, the load may truly have done anything between them, within reason.
        stride = np.abs(
            displacement.take(bad_load[:, None] + [-1, 1], mode="clip").T - displacement[bad_load]
        )
        reach = np.maximum.accumulate(np.abs(displacement - displacement[0]))[bad_load]
        close = stride.sum(axis=0) <= 0.08 * reach + 6 * in_gauge.noise
        around = load.take(bad_load[:, None] + np.r_[-10:0, 1:11], mode="clip")
        alone = np.abs(load[bad_load] - np.median(around, axis=1)) > 1.5 * np.ptp(around, axis=1)
        bad_load = bad_load[close | alone | np.isin(bad_load, bad_gauge)]
    count = int((np.diff(np.union1d(bad_load, bad_gauge), prepend=-2) > 1).sum())
    return _bridged(load, bad_load), _bridged(displacement, bad_gauge), count


class _Look(NamedTuple):
    """At some readings of one channel."""

    off: Array
    """The distance from the median around it."""
    jump: Array
    """The lesser of the longest step towards it and the longest step back."""
    pace: Array
    """The usual step on its faster side."""


class _Channel:
    """Its readings, each once however many rows repeat it."""

    def __init__(self, values: Array, widths: tuple[int, ...], margin: float) -> None:
        self._margin, self._count = margin, len(values)
        self._rows = changes(values)
        self._readings = values[self._rows]
        self._widths = [width for width in widths if width <= max(4, len(self._rows) / 100)]
        self.noise = deviation(values, len(values) / 2000)
        low, high = np.quantile(values, [0.02, 0.98])
        self._least = max(6 * self.noise, 0.002 * margin * (high - low))

    def spikes(self, other: "_Channel") -> Rows:
        """The rows that leap by more than the channel's pace explains, unless the other channel follows."""
        lasted = np.diff(self._rows, append=self._count)
        # A reading that stood for long is no spike, however few the readings around it.
        brief = lasted <= max(4, min(3 * lasted.mean(), self._count / 100))
        bad = np.zeros(len(self._rows), dtype=bool)
        for width in self._widths:
            suspects = np.flatnonzero(self._stands_out(width) & brief)
            for first in range(0, len(suspects), _BATCH):
                at = suspects[first : first + _BATCH]
                bad[at] |= self._are_spikes(at, width, other)
        return np.flatnonzero(np.repeat(bad, lasted))

    def _stands_out(self, width: int) -> NDArray[np.bool_]:
        """Whether a reading lies clear above, or clear below, both of those `width` away."""
        padded = np.pad(self._readings, width, mode="edge")
        before, after = self._readings - padded[: -2 * width], self._readings - padded[2 * width :]
        return (np.minimum(before, after) > self._least) | (np.maximum(before, after) < -self._least)

    def _are_spikes(self, at: Rows, width: int, other: "_Channel") -> NDArray[np.bool_]:
        own = self._look(at, width)
        its = other._look(np.searchsorted(other._rows, self._rows[at], side="right") - 1, width)
        unit = self._margin * own.pace
        leaps = (own.off > (width + 1) * unit + self._least) | (own.jump > 3 * unit + self._least)
        follows = its.off > (width / 2 + 1) * its.pace + other._least
        follows &= 3 * its.off * (unit + self._least) > own.off * (its.pace + other._least)
        # No specimen leaps so fast in both, but a logger that drops a row does.
        wild = (own.jump > 20 * own.pace) & (its.jump > 20 * its.pace) & (width <= 4)
        spikes: NDArray[np.bool_] = leaps & (~follows | wild)
        return spikes

    def _look(self, at: Rows, width: int) -> _Look:
        far = 2 * width + 5
        around = self._readings.take(at[:, None] + np.arange(-far, far + 1), mode="clip")
        off = around[:, far] - np.median(around[:, far - width : far + width + 1], axis=1)
        steps = (
            np.diff(around)
            * np.sign(2 * around[:, far] - around[:, far - width] - around[:, far + width])[:, None]
        )
        jump = np.minimum(steps[:, far - width : far].max(axis=1), -steps[:, far : far + width].min(axis=1))
        pace = np.maximum(*(np.median(side, axis=1) for side in np.hsplit(np.abs(np.diff(around)), 2)))
        return _Look(np.abs(off), jump * (width <= 4), pace)


def _bridged(values: Array, bad: Rows) -> Array:
    if not len(bad):
        return values
    good = np.setdiff1d(np.clip(np.concatenate([bad - 1, bad + 1]), 0, len(values) - 1), bad)
    mended = values.copy()
    mended[bad] = np.interp(bad, good, values[good])
    return mended
