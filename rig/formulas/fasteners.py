"""One fastener's load-slip curve, in N and mm, for one shear plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rig.formulas.numbers import Array

__all__ = ["Envelope", "LoadSlip", "foschi", "foschi_intercept", "mean_curve", "through"]

FALLEN = 0.85
"""A curve that ends at or below this share of its peak has shown its falling branch."""
_BREAK = 1.02
_NORMAL_95 = 1.6448536


@dataclass(frozen=True)
class Envelope:
    """A tested joint's whole load against its slip, in magnitudes. `notes` say what is doubtful in it."""

    name: str
    slip: tuple[float, ...]
    load: tuple[float, ...]
    notes: tuple[str, ...] = ()
    tight: "Envelope | None" = None
    """The same without its initial slack, if it has any to speak of."""


@dataclass(frozen=True, eq=False)
class LoadSlip:
    """Straight lines from the origin, with the slip strictly rising, to a last point of no load."""

    slip: Array
    load: Array

    @cached_property
    def peak(self) -> float:
        return float(self.load.max())

    @cached_property
    def peak_slip(self) -> float:
        """Of a level top, its far end."""
        return float(self.slip[self.load >= self.peak * (1 - 1e-12)][-1])

    @property
    def stiffness(self) -> float:
        """At the origin."""
        return float(self._slopes[0])

    @cached_property
    def _slopes(self) -> Array:
        return np.append(np.diff(self.load) / np.diff(self.slip), 0.0)

    @cached_property
    def _work(self) -> Array:
        return np.append(0.0, np.cumsum(np.diff(self.slip) * (self.load[1:] + self.load[:-1]) / 2))

    def at(self, slip: Array) -> tuple[Array, Array, Array]:
        """The load, its slope and the work done, at slips of zero or more."""
        row = self.slip.searchsorted(slip, "right") - 1
        beyond, start, slope = slip - self.slip[row], self.load[row], self._slopes[row]
        load = start + slope * beyond
        return load, slope, self._work[row] + beyond * (start + load) / 2

    def times(self, factor: float | Array) -> "LoadSlip":
        return LoadSlip(self.slip, self.load * factor)

    def band(self, variation: float | Array) -> tuple["LoadSlip", "LoadSlip"]:
        """The 5 % and 95 % curves, if the load is lognormal about this one at each slip."""
        spread = np.sqrt(np.log1p(np.square(variation)))
        low, high = (np.exp(sign * _NORMAL_95 * spread - spread**2 / 2) for sign in (-1, 1))
        return self.times(low), self.times(high)


def has_fallen(load: ArrayLike) -> bool:
    loads = np.asarray(load)
    return bool(loads[-1] <= FALLEN * loads.max())


def through(slip: ArrayLike, load: ArrayLike) -> LoadSlip:
    """The curve through these points, from the origin.

    One that has fallen goes on along the line from its peak through its last point. Any other breaks there.
    """
    slips, loads = np.asarray(slip, dtype=float), np.asarray(load, dtype=float)
    if slips[0] > 0:
        slips, loads = np.append(0.0, slips), np.append(0.0, loads)
    given = LoadSlip(slips, loads)
    if loads[-1] <= 1e-9 * given.peak:
        return LoadSlip(slips, np.append(loads[:-1], 0.0))
    end = _BREAK * slips[-1]
    if has_fallen(loads):
        end = slips[-1] + loads[-1] * (slips[-1] - given.peak_slip) / (given.peak - loads[-1])
    return LoadSlip(np.append(slips, end), np.append(loads, 0.0))


def _rising(slip: float | Array, stiffness: float, intercept: float, hardening: float) -> Array:
    return np.asarray((intercept + hardening * stiffness * slip) * -np.expm1(-stiffness * slip / intercept))


def foschi(
    *, stiffness: float, intercept: float, hardening: float, peak_slip: float, softening: float
) -> LoadSlip:
    """(F0 + r1 K0 s)(1 - exp(-K0 s / F0)) up to `peak_slip`, then a straight fall at `softening` times K0.

    Foschi's curve with the falling branch of Folz and Filiatrault. `intercept` is F0 and `hardening` is r1.
    """
    bend = min(intercept / stiffness, peak_slip)
    # The first point lies so near the origin that the first slope is K0.
    slip = np.append([0.0, 1e-8 * bend], np.geomspace(1e-3 * bend, peak_slip, 300))
    load = _rising(slip, stiffness, intercept, hardening)
    fall = max(load[-1] / (softening * stiffness), (_BREAK - 1) * peak_slip)
    return LoadSlip(np.append(slip, peak_slip + fall), np.append(load, 0.0))


def foschi_intercept(*, stiffness: float, strength: float, hardening: float, peak_slip: float) -> float:
    """The F0 that gives the peak load `strength`, which must lie between r1 K0 and K0 times `peak_slip`."""
    low, high = 1e-12 * strength, 1e12 * strength
    for _ in range(60):
        middle = float(np.sqrt(low * high))
        weak = _rising(peak_slip, stiffness, middle, hardening) < strength
        low, high = (middle, high) if weak else (low, middle)
    return high


def mean_curve(curves: Sequence[LoadSlip]) -> tuple[LoadSlip, Array]:
    """The mean load at each slip, and its coefficient of variation there: zero for a single curve.

    The variation is read from 0.4 of the peak to the peak, and held outside, where it is mostly noise or
    the accident of a break. It is never less than that of the peaks, since few curves agree where they cross.
    """
    slip = np.unique(np.concatenate([curve.slip for curve in curves]))
    loads = np.array([curve.at(slip)[0] for curve in curves])
    mean = LoadSlip(slip, loads.mean(axis=0))
    if len(curves) == 1:
        return mean, np.zeros_like(slip)
    read = (slip >= slip[np.argmax(mean.load >= 0.4 * mean.peak)]) & (slip <= mean.peak_slip)
    variation = np.interp(slip, slip[read], loads[:, read].std(axis=0, ddof=1) / mean.load[read].clip(1e-30))
    peaks = loads.max(axis=1)
    return mean, np.maximum(variation, peaks.std(ddof=1) / peaks.mean())
