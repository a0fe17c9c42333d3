"""A two-hinged portal frame with tapered columns, in N and mm.

Miyajima (1972), as in `members`. Linear, with rigid knees, equal columns and no axial strain.
A vertical load acts at the middle of the beam, a horizontal one at a knee.
"""

from dataclasses import dataclass

import numpy as np

from rig.formulas.members import taper_factors
from rig.formulas.numbers import Values

__all__ = ["Frame", "sway_strength_ratio"]


def sway_strength_ratio(taper: Values) -> Values:
    """Sway strength over that of a prismatic frame. Above a taper of 1 the peak stress leaves the knee."""
    steep: Values = np.maximum(taper, 1.0)
    return 4 * steep / (1 + steep) ** 2


@dataclass(frozen=True, kw_only=True)
class Frame:
    """`taper` is (knee depth - foot depth) / foot depth, and `column_rigidity` is EI at the knee."""

    span: Values
    height: Values
    taper: Values
    beam_rigidity: Values
    column_rigidity: Values

    @property
    def stiffness_ratio(self) -> Values:
        return self.beam_rigidity * self.height / (self.column_rigidity * self.span)

    @property
    def _release(self) -> Values:
        """The fixed-end moment over the knee moment."""
        return 2 * self.stiffness_ratio * taper_factors(self.taper).phi1 + 1

    def thrust(self, load: Values) -> Values:
        """Horizontal reaction at each foot under a vertical load."""
        return self.knee_moment(load) / self.height

    def knee_moment(self, load: Values) -> Values:
        """Under a vertical load."""
        return load * self.span / (8 * self._release)

    def midspan_moment(self, load: Values) -> Values:
        """Under a vertical load."""
        return load * self.span / 4 - self.knee_moment(load)

    def vertical_bending_deflection(self, load: Values) -> Values:
        return load * self.span**3 / (16 * self.beam_rigidity) * (1 / 3 - 1 / (4 * self._release))

    def vertical_shear_deflection(
        self,
        load: Values,
        *,
        beam_shear_ratio: Values,
        column_width: Values,
        foot_depth: Values,
        column_shear_modulus: Values,
    ) -> Values:
        """What shear adds at midspan (2.8). `beam_shear_ratio` is that of the beam simply supported."""
        beam = beam_shear_ratio * self.span**3 / (48 * self.beam_rigidity)
        column = 1.2 * self.height / (column_shear_modulus * column_width * foot_depth)
        return load * (beam + 2 * self.thrust(1.0) ** 2 * column * taper_factors(self.taper).s2)

    def column_bulge(self, load: Values) -> Values:
        """Outward movement of each column at mid-height under a vertical load."""
        rotation = self.knee_moment(load) * self.height / self.column_rigidity
        return rotation * self.height * taper_factors(self.taper).phi2 / 2

    def sway(self, load: Values) -> Values:
        """Movement of the knees under a horizontal load."""
        return self._sway(load, taper_factors(self.taper).phi1)

    def mid_height_sway(self, load: Values) -> Values:
        factors = taper_factors(self.taper)
        return self._sway(load, factors.phi1 + factors.phi2) / 2

    def sway_moment(self, load: Values) -> Values:
        """Knee moment under a horizontal load."""
        return load * self.height / 2

    def sway_stress(self, load: Values, *, column_width: Values, knee_depth: Values) -> Values:
        """Peak bending stress in a column under a horizontal load."""
        return 6 * self.sway_moment(load) / (column_width * knee_depth**2) / sway_strength_ratio(self.taper)

    def _sway(self, load: Values, factor: Values) -> Values:
        beam = load * self.span * self.height**2 / (12 * self.beam_rigidity)
        return beam * (6 * self.stiffness_ratio * factor + 1)
