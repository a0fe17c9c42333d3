"""A made-up moment joint with pinched, degrading loops, at the root of a member that bends and shears."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.specimens.base import Simulated
from simulators.specimens.laws import Loops, LoopShape, Polyline

# Shares of the rotation and of the moment at the peak.
_RISE = ((0.04, 0.14), (0.12, 0.38), (0.22, 0.58), (0.35, 0.73), (0.6, 0.87), (1.0, 1.0))
_FALL = ((1.12, 0.94), (1.35, 0.74), (2.0, 0.4), (4.0, 0.15))
_USUAL_LOAD = 15_000.0
"""N at the peak, unless the test file gives the moment."""
_TWIST = 0.06
"""Share by which the outer pairs of gauges see more and less than the joint turns."""
_SLICES = 400


class _Member:
    """A cantilever under 1 N at the jack, summed over short slices. Its modulus is not quite as described."""

    def __init__(self, joint: Mapping[str, Any], quality: float) -> None:
        self._arm = arm = joint["lever_arm"]
        width, depth = joint["member_width"] or arm / 10, joint["member_depth"] or arm / 4
        modulus = quality * (joint["modulus"] or 10_500.0)
        rigidity = quality * joint["shear_modulus"] if joint["shear_modulus"] else modulus / 15
        self._bending, self._shearing = modulus * width * depth**3 / 12, rigidity * width * depth / 1.2
        self._root = 0.0
        if span := joint["support_span"]:
            # By virtual work: each half of the support carries a moment that rises to half the joint's.
            moments, deep = (np.arange(_SLICES) + 0.5) / _SLICES / 2, joint["support_depth"]
            self._root = arm * span * float(np.mean(moments**2)) / (modulus * width * deep**3 / 12)
            self._root += arm / span / (rigidity * width * deep / 1.2)

    def at(self, place: float) -> tuple[float, float]:
        """The turn of the cross-section this far from the joint, and its movement."""
        places = (np.arange(_SLICES) + 0.5) / _SLICES * place
        turns = np.maximum(self._arm - places, 0.0) / self._bending * place / _SLICES
        movement = float(turns @ (place - places)) + min(place, self._arm) / self._shearing
        return self._root + float(turns.sum()), self._root * place + movement


class Joint(Simulated):
    def build(self) -> None:
        joint, asked = self.described, self.simulation
        self._arm: float = joint["lever_arm"]
        peak = (asked["peak_moment"] or _USUAL_LOAD * self._arm) / self._arm * self.strength_factor(0.07)
        size = asked["peak_rotation"] * self._arm / self.stiffness_factor(0.06)
        member = _Member(joint, self.vary(0.03))
        self._flex = member.at(self._arm)[1]
        # The loops are laid over the whole travel, which holds while the member is not much the softer part.
        self._size = size = max(size, self._flex * peak * _RISE[0][1] / _RISE[0][0] / 2)
        points = [(d * size + self._flex * p * peak, p * peak) for d, p in (*_RISE, *_FALL)]
        first = points[0][1] / points[0][0]
        unloading = Polyline([(points[0][0], first), (0.4 * size, 0.9 * first), (1.5 * size, 0.65 * first)])
        drop = Polyline([(0.05 * size, 0.01), (0.5 * size, 0.08)])
        self.law = Loops(points, LoopShape(unloading, drop, pinch=0.2, lead=1.2))
        self.truth = {"max_moment": peak * self._arm, "lever_arm": self._arm, "failure_mode": "splitting"}
        self._mount(member)

    def _mount(self, member: _Member) -> None:
        """Each gauge reads a share of the joint's rotation, of the load, and of the joint's opening."""
        joint, count = self.described, self.described["pairs"]
        place, along = joint["gauge_distance"] or 0.0, joint["mounting"] == "along"
        spacings = self.simulation["layout"]["spacings"]
        self._shares: list[tuple[float, float, float]] = []
        for spacing, twist in zip(spacings, np.linspace(1, -1, count) * _TWIST * (count > 1), strict=True):
            seen = 1 + float(twist)
            if along:
                turn, lift = member.at(place)[0], self.simulation["rocking"] * min(spacings)
                self._shares += [(seen * half, turn * half, lift) for half in (spacing / 2, -spacing / 2)]
            else:
                self._shares += [(seen * x, member.at(x)[1], 0.0) for x in (place + spacing, place)]
        names = ("left", "right") if along else ("far", "near")
        self.fit(*(f"{name}_{number}" for number in range(1, count + 1) for name in names))

    def displacement(self) -> float:
        return self.travel - self._flex * self.load

    def gauges(self) -> list[float]:
        sway = self.displacement()
        # As the ends come to bear, the pivot moves towards the edge that closes, and both gauges rise.
        bearing = 0.1 * self._size
        opening = ((sway**2 + bearing**2) ** 0.5 - bearing) / self._arm
        return [a * sway / self._arm + b * self.load + c * opening for a, b, c in self._shares]


build = Joint
