"""A dowelled end joint in four-point bending: almost linear up to a brittle break.

Calibrated on the solid timbers of Fujita et al. (received 2003): their mean strength and neutral axis. As
they found, the axis stays at the centre until near failure, and the joint adds little deflection.
"""

import math

import numpy as np

from rig.samples import Array
from simulators.specimens.base import Simulated
from simulators.specimens.beams import flexibilities
from simulators.specimens.dowel_pullout import bond
from simulators.specimens.laws import Polyline, Spring

_AXIS = 0.39
"""Depth of the neutral axis at failure, over the diameter."""
_TESTS_OVER_RIGID_PLATE = 0.933


class JointedBeam(Simulated):
    frame_stiffness = 60_000.0

    def build(self) -> None:
        joint = self.described
        diameter, span, arm = joint["joint_diameter"], joint["span"], joint["shear_span"]
        strength = 2 * self._moment() / arm * _TESTS_OVER_RIGID_PLATE * self.strength_factor(0.057)
        axis = _AXIS * diameter * self.vary(0.08)
        self._axis = Polyline([(0.7 * strength, diameter / 2), (0.97 * strength, axis)])
        self._kink = 2 * joint["bond_strength"] / joint["bond_stiffness"] / (diameter - axis) / strength

        timber, modulus = (
            joint["timber_diameter"] or diameter,
            joint["timber_modulus"] * self.stiffness_factor(0.06),
        )
        area = math.pi * timber**2 / 4
        midspan, loaded = flexibilities(span, arm, modulus * area * timber**2 / 16, 0.9 * area * modulus / 15)
        self._gearing = midspan / loaded
        midspan += 0.3 * self._kink * span / 4
        reach = strength * midspan / self._gearing
        self.law = Spring([(0.85 * reach, 0.85 * strength), (1.03 * reach, strength)], brittle=True)
        self.truth = {
            "failure_load": strength,
            "modulus_of_rupture": strength * arm / 2 / (math.pi * diameter**3 / 32),
            "stiffness": 1 / midspan,
            "neutral_axis": axis,
            "failure_mode": "dowel pull-out" if self.rng.random() < 0.6 else "group tear-out",
        }
        self._depths = np.array(joint["gauge_depths"])
        openings = (f"opening_{n + 1}" for n in range(len(self._depths)))
        self.fit("deflection", "support_left", "support_right", *openings)

    def _moment(self) -> float:
        """With rigid joint faces, and the deepest dowel at its strength."""
        joint = self.described
        radius, axis = joint["joint_diameter"] / 2, _AXIS * joint["joint_diameter"]
        deepest = radius + max(joint["ring_radii"]) - axis
        moment = 0.0
        for ring, count, embedment in zip(
            *(joint[f"ring_{k}"] for k in ("radii", "dowels", "embedments")), strict=True
        ):
            depths = radius + ring * np.cos(np.linspace(0, 2 * np.pi, count, endpoint=False))
            forces = (
                bond(joint, joint["dowel_diameter"], embedment)[0] * np.maximum(depths - axis, 0) / deepest
            )
            moment += float(forces @ (depths - 0.42 * axis))
        return moment

    def displacement(self) -> float:
        return self.travel * self._gearing

    def gauges(self) -> Array:
        openings = self._kink * self.load * (self._depths - self._axis(self.load))
        return np.concatenate([[self.displacement(), 0.0, 0.0], openings])


build = JointedBeam
