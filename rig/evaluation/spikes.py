"""Readings that leap off the curve and come back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.evaluation.noise import Rows, changes, deviation
from rig.samples import Array

_WIDTHS = (1, 2, 4, 16)
"""Spikes of up to so many readings are looked for."""
_ABRUPT = 4
_FEWEST_ROWS = 20
_LIKE_SHARE, _WILD = 0.1, 20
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
    in_load, in_gauge = _Channel(load, _WIDTHS[:-1], 8.0), _Channel(displacement, _WIDTHS, 2.5)
    together = float(np.sign(np.sign(np.diff(load)) @ np.sign(np.diff(displacement))))
    bad_load, bad_gauge = in_load.spikes(in_gauge, together), in_gauge.spikes(in_load, together)
    if len(bad_load):
        # Where the rows lie far apart, the load may truly have done anything between them, within reason.
        stride = np.ptp(displacement.take(bad_load[:, None] + np.arange(-3, 4), mode="clip"), axis=1)
        reach = np.maximum.accumulate(np.abs(displacement - displacement[0]))[bad_load]
        close = stride <= 0.05 * reach + 6 * in_gauge.noise
        around = load.take(bad_load[:, None] + np.r_[-10:0, 1:11], mode="clip")
        alone = np.abs(load[bad_load] - np.median(around, axis=1)) > 1.5 * np.ptp(around, axis=1)
        bad_load = bad_load[close | alone | np.isin(bad_load, bad_gauge)]
    count = int((np.diff(np.union1d(bad_load, bad_gauge), prepend=-2) > 1).sum())
    return _bridged(load, bad_load), _bridged(displacement, bad_gauge), count


class _Look(NamedTuple):
    """Around some readings of one channel."""

    way: Array
    """1 for a reading above its neighbours, and -1 for one below."""
    height: Array
    """How far each stands out from the readings a width away, on both sides."""
    jump: Array
    """The lesser of two steps: the longest out to the reading, and the longest back."""
    edges: Rows
    """The readings at which those two steps end."""
    pace: Array
    """A long step on the faster side, but not the longest, which may be those of spikes."""
    drift: Array
    """The usual step on that side."""


class _Channel:
    """Its readings, each once however many rows repeat it."""

    def __init__(self, values: Array, widths: tuple[int, ...], margin: float) -> None:
        self._values, self._margin = values, margin
        self._rows = changes(values)
        self._readings = values[self._rows]
        self._widths = [width for width in widths if width <= max(4, len(self._rows) / 100)]
        self.noise = deviation(values, len(values) / 2000)
        low, high = np.quantile(values, [0.02, 0.98])
        self._range = float(high - low) or 1.0
        self._least = max(6 * self.noise, 0.001 * margin * float(high - low))

    def spikes(self, other: "_Channel", together: float) -> Rows:
        """The rows that leap by more than the channel's pace explains, unless the other channel follows."""
        lasted = np.diff(self._rows, append=len(self._values))
        # A reading that stood for long is no spike, however few the readings around it.
        brief = lasted <= max(4, min(3 * lasted.mean(), len(self._values) / 100))
        bad = np.zeros(len(self._rows), dtype=bool)
        for width in self._widths:
            suspects = np.flatnonzero(self._stands_out(width) & brief)
            for first in range(0, len(suspects), _BATCH):
                at = suspects[first : first + _BATCH]
                bad[at] |= self._are_spikes(at, width, other, together)
        return np.flatnonzero(np.repeat(bad, lasted))

    def _stands_out(self, width: int) -> NDArray[np.bool_]:
        """Whether a reading lies clear above, or clear below, both of those `width` away."""
        padded = np.pad(self._readings, width, mode="edge")
        before, after = self._readings - padded[: -2 * width], self._readings - padded[2 * width :]
        return (np.minimum(before, after) > self._least) | (np.maximum(before, after) < -self._least)

    def _are_spikes(self, at: Rows, width: int, other: "_Channel", together: float) -> NDArray[np.bool_]:
        own = self._look(at, width)
        its = other._look(np.searchsorted(other._rows, self._rows[at], side="right") - 1, width)
        leaps = own.jump > self._margin * own.pace + self._least
        if width > _ABRUPT:
            # A spike that has been through a filter has no sharp edges.
            leaps |= own.height > 1.5 * width * own.drift + self._least
        # Between readings that lie far apart both channels leap, by a like share of their range.
        like = other._least + _LIKE_SHARE * own.height * other._range / self._range
        if width > _ABRUPT:
            follows = its.height > like
        else:
            out, back = (other._values[rows] - other._values[rows - 1] for rows in self._rows[own.edges])
            step = np.maximum(np.abs(out), np.abs(back))
            # At a turn the other channel goes out and back too, but only at its usual pace.
            follows = (
                (out * back < 0)
                & (out * own.way * together >= 0)
                & (step > like)
                & (3 * self._margin * step * own.pace >= own.jump * its.pace)
            )
        # No specimen leaps so fast in both, but a logger that drops a row does.
        wild = (own.jump > _WILD * own.pace) & (its.jump > _WILD * its.pace) & (width <= _ABRUPT)
        spikes: NDArray[np.bool_] = leaps & (~follows | wild)
        return spikes

    def _look(self, at: Rows, width: int) -> _Look:
        far = 2 * width + 7
        around = self._readings.take(at[:, None] + np.arange(-far, far + 1), mode="clip")
        above = around[:, [far]] - around[:, [far - width, far + width]]
        way = np.sign(above.sum(axis=1, keepdims=True))
        before, after = np.hsplit(np.diff(around) * way, 2)
        out, back = before[:, -width:], -after[:, :width]
        edges = at + 1 + np.array([out.argmax(axis=1) - width, back.argmax(axis=1)])
        jump = np.minimum(out.max(axis=1), back.max(axis=1))
        steps = np.maximum(np.sort(np.abs(before)), np.sort(np.abs(after)))
        return _Look(
            way[:, 0],
            (way * above).min(axis=1),
            jump,
            edges.clip(0, len(self._rows) - 1),
            steps[:, -4],
            steps[:, far // 2],
        )


def _bridged(values: Array, bad: Rows) -> Array:
    if not len(bad):
        return values
    good = np.setdiff1d(np.clip(np.concatenate([bad - 1, bad + 1]), 0, len(values) - 1), bad)
    mended = values.copy()
    mended[bad] = np.interp(bad, good, values[good])
    return mended
