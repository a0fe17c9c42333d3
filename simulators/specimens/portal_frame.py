"""A two-hinged portal frame, solved by virtual work over short slices.

The gussets' stiffening, the strength and the modes of failure follow the frames of Miyajima (1972).
"""

import numpy as np

from simulators.specimens.base import Simulated
from simulators.specimens.beams import PLACES, flexibilities
from simulators.specimens.laws import Spring

# Published measurements over the theory for rigid knees.
_DEFLECTION, _BULGE, _SWAY = 0.97, 1.16, 0.8
_RUPTURE = {"column bending": 74.0, "gusset shear": 80.0, "column core shear": 88.0}
"""Peak column stress in N/mm^2 at which each mode comes, on average."""
_SHAPE = ((0.75, 0.75), (0.95, 0.9), (1.15, 1.0))


class Portal(Simulated):
    def build(self) -> None:
        frame = self.described
        span, height, width = frame["span"], frame["height"], frame["width"]
        depths = frame["foot_depth"] + (frame["knee_depth"] - frame["foot_depth"]) * PLACES
        quality, up = self.stiffness_factor(0.03), PLACES * height
        column = quality * frame["column_modulus"] * width * depths**3 / 12
        beam = quality * frame["beam_modulus"] * width * frame["beam_depth"] ** 3 / 12
        bending = float(np.mean(up**2 / column) * height)

        thrust = height * span**2 / (8 * beam) / (2 * bending + height**2 * span / beam)
        free = flexibilities(
            span, span / 2, beam, frame["shear_modulus"] * width * frame["beam_depth"] / 1.2
        )[0]
        deflection = _DEFLECTION * (free - thrust * height * span**2 / (8 * beam))
        propped = np.minimum(up, height - up) / 2
        bulge = _BULGE * thrust * float(np.mean(up * propped / column) * height)
        sway = _SWAY * (bending / 2 + height**2 * span / (12 * beam))
        middle = sway / 2 + _SWAY * float(np.mean(up / 2 * propped / column) * height)
        self._bulge, self._middle = bulge / deflection, middle / sway

        stresses = {mode: stress * self.strength_factor(0.1) for mode, stress in _RUPTURE.items()}
        mode = min(stresses, key=stresses.__getitem__)
        strength = stresses[mode] / float(np.max(3 * up / (width * depths**2)))
        crushing = stresses[mode] * width * frame["beam_depth"] ** 2 / 6 / (span / 4 - thrust * height)
        frames = frame["frames_under_vertical_load"]
        self._vertical = Spring(
            [(d * crushing * deflection, p * crushing * frames) for d, p in _SHAPE], brittle=True
        )
        self.law = self._sway = Spring([(d * strength * sway, p * strength) for d, p in _SHAPE], brittle=True)
        self.truth = {
            "failure_load": strength,
            "peak_stress": stresses[mode],
            "vertical_stiffness": 1 / deflection,
            "bulge_stiffness": 1 / bulge,
            "sway_stiffness": 1 / sway,
            "mid_height_stiffness": 1 / middle,
            "failure_mode": mode,
        }
        self.fit("sway", "deflection", "column_left", "column_right")

    def rearrange(self, setup: str) -> None:
        self.travel = self.load = 0.0
        self.law = self._vertical if setup == "vertical" else self._sway
        self.law.set = 0.0

    def displacement(self) -> float:
        return self.travel if self.law is self._sway else 0.0

    def gauges(self) -> list[float]:
        if self.law is self._sway:
            return [self.travel, 0.0, self._middle * self.travel, self._middle * self.travel]
        return [0.0, self.travel, -self._bulge * self.travel, self._bulge * self.travel]


build = Portal
