"""A glued-in dowel, as a chain of springs whose glue line fails at once when its worst point does."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.specimens.base import Simulated
from simulators.specimens.laws import Spring

_LINKS = 200


def bond(
    described: Mapping[str, Any], diameter: float, embedment: float, timber_rigidity: float = math.inf
) -> tuple[float, float]:
    """Strength, and load per slip at the mouth of the hole."""
    dowel_rigidity = described["dowel_modulus"] * math.pi * diameter**2 / 4
    link = embedment / _LINKS
    glue = np.full(_LINKS + 1, described["bond_stiffness"] * math.pi * diameter * link)
    glue[[0, -1]] /= 2
    axial = 1 / (link / dowel_rigidity + link / timber_rigidity)
    stretch = np.diff(np.eye(_LINKS + 1), axis=0)
    pulls = np.zeros(_LINKS + 1)
    pulls[0], pulls[-1] = axial * link / dowel_rigidity, axial * link / timber_rigidity
    slip = np.linalg.solve(axial * stretch.T @ stretch + np.diag(glue), pulls)
    return float(described["bond_strength"] / described["bond_stiffness"] / slip.max()), float(1 / slip[0])


class Dowel(Simulated):
    frame_stiffness = 150_000.0
    slack = 0.1

    def build(self) -> None:
        dowel = self.described
        timber = dowel["timber_modulus"] * dowel["timber_area"] if dowel["timber_area"] else math.inf
        strength, stiffness = bond(dowel, dowel["diameter"], dowel["embedment"], timber)
        strength, stiffness = strength * self.strength_factor(0.1), stiffness * self.stiffness_factor(0.1)
        slip = strength / stiffness
        self.law = Spring([(0.8 * slip, 0.8 * strength), (1.08 * slip, strength)], brittle=True)
        self.truth = {"failure_load": strength, "slip_modulus": stiffness, "failure_mode": "dowel pull-out"}
        self.fit("slip")

    def gauges(self) -> list[float]:
        return [self.travel]


build = Dowel
