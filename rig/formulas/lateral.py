"""Lateral buckling of rectangular glulam beams, in N and mm.

Ono, T., Idota, H., Kato, M. (2001). A Study on Design Strengths for Lateral Buckling of Glue-Laminated
Wood Beams. Numbers in brackets are its equations. Its beams had a depth of 5 to 7 widths.
"""

from dataclasses import dataclass

import numpy as np

from rig.formulas.numbers import Values, choose

__all__ = [
    "Beam",
    "allowable_bending_stress",
    "design_moment",
    "laminate_moduli",
    "layup_moduli",
    "moment_capacity",
    "strength_ratio",
    "torsion_constant",
    "warping_constant",
]

CANTILEVER_LENGTH_FACTOR = np.pi / 4.013
MODULUS_OVER_SHEAR_MODULUS = 15


def torsion_constant(*, width: Values, depth: Values) -> Values:
    """J of a rectangle at least 3 widths deep (8)."""
    return depth * width**3 / 3 * (1 - 0.63 * width / depth)


def warping_constant(*, width: Values, depth: Values) -> Values:
    """Cw of a rectangle 3 to 10 widths deep: a fit to the series solution, not from the paper."""
    ratio = width / depth
    return (width * depth) ** 3 / 144 * (1 - 4.884 * ratio**2 + 4.97 * ratio**3)


def laminate_moduli(moduli: Values) -> tuple[Values, Values]:
    """Weak-axis and strong-axis modulus (9, 11) of equally thick laminae, listed along the last axis."""
    laminae = np.atleast_1d(moduli)
    count = laminae.shape[-1]
    height = np.arange(count)
    neutral = np.sum(laminae * height, axis=-1, keepdims=True) / np.sum(laminae, axis=-1, keepdims=True)
    strong = np.sum(laminae * (1 + 12 * (height - neutral) ** 2), axis=-1) / count**3
    return np.mean(laminae, axis=-1), strong


def layup_moduli(
    *, outer_modulus: Values, inner_modulus: Values, laminae: Values, outer_laminae: Values = 2
) -> tuple[Values, Values]:
    """Weak-axis and strong-axis modulus (9, 11) with `outer_laminae` of one grade on each face."""
    core = 1 - 2 * outer_laminae / laminae
    step = inner_modulus - outer_modulus
    return outer_modulus + step * core, outer_modulus + step * core**3


@dataclass(frozen=True, kw_only=True)
class Beam:
    """A section and its moduli. Where the shear modulus was not measured, take `strong_modulus / 15` (10)."""

    width: Values
    depth: Values
    weak_modulus: Values
    strong_modulus: Values
    shear_modulus: Values

    @property
    def section_modulus(self) -> Values:
        return self.width * self.depth**2 / 6

    @property
    def weak_rigidity(self) -> Values:
        return self.weak_modulus * self.depth * self.width**3 / 12

    @property
    def strong_rigidity(self) -> Values:
        return self.strong_modulus * self.width * self.depth**3 / 12

    @property
    def torsional_rigidity(self) -> Values:
        return self.shear_modulus * torsion_constant(width=self.width, depth=self.depth)

    @property
    def warping_rigidity(self) -> Values:
        """With the geometric mean of the two moduli (16)."""
        modulus: Values = np.sqrt(self.weak_modulus * self.strong_modulus)
        return modulus * warping_constant(width=self.width, depth=self.depth)

    def elastic_moment(
        self, effective_length: Values, *, warping: bool = True, prebuckling: bool = False
    ) -> Values:
        """Elastic buckling moment (15); with `prebuckling` (6), which without `warping` is (1)."""
        twisting = self.torsional_rigidity + warping * self._warping_term(effective_length)
        bending = self.weak_rigidity / (1 - prebuckling * self.weak_rigidity / self.strong_rigidity)
        return np.pi / effective_length * np.sqrt(bending * twisting)

    def cantilever_load(self, length: Values, weight: Values = 0.0, *, warping: bool = False) -> Values:
        """Buckling load at the centroid of the tip; not from the paper.

        `weight` is that of the overhang: at or below zero the beam may buckle under it alone.
        With `warping` held at the root the load is higher; that form needs `warping_ratio` <= 0.1.
        """
        load: Values = 4.013 * np.sqrt(self.weak_rigidity * self.torsional_rigidity) / length**2
        return load / (1 - warping * self.warping_ratio(length)) ** 2 - 0.312 * weight

    def warping_ratio(self, length: Values) -> Values:
        """The share of a cantilever's length over which its clamp restrains warping."""
        return np.sqrt(self.warping_rigidity / self.torsional_rigidity) / length

    def moment_variation(
        self, effective_length: Values, *, weak: Values, shear: Values, warping: Values, other: Values = 0.0
    ) -> Values:
        """First-order coefficient of variation of the elastic moment from those of the moduli (19 to 27)."""
        term = self._warping_term(effective_length)
        share = term / (term + self.torsional_rigidity)
        return np.sqrt((weak**2 + ((1 - share) * shear) ** 2 + (share * warping) ** 2) / 4 + other**2)

    def _warping_term(self, effective_length: Values) -> Values:
        return np.pi**2 * self.warping_rigidity / effective_length**2


def strength_ratio(slenderness: Values) -> Values:
    """Buckling strength over bending strength (18). The straight middle part has little test support."""
    inelastic = np.minimum(1.47 - 0.67 * slenderness, 1)
    return choose(slenderness <= 1.3, inelastic, 1 / np.maximum(slenderness, 1.3) ** 2)


def moment_capacity(*, yield_moment: Values, elastic_moment: Values) -> Values:
    """The strength curve (14, 18). `yield_moment` is bending strength times section modulus."""
    return yield_moment * strength_ratio(np.sqrt(yield_moment / elastic_moment))


def design_moment(*, yield_moment: Values, elastic_moment: Values) -> Values:
    """The paper's design value (28, 29)."""
    return moment_capacity(yield_moment=yield_moment, elastic_moment=elastic_moment) / 1.33


def allowable_bending_stress(
    *, width: Values, depth: Values, effective_length: Values, weak_modulus: Values, allowable_stress: Values
) -> Values:
    """The older allowable-stress rule (3 to 5, 12), for comparison; NaN above its slenderness of 50."""
    slenderness = np.sqrt(effective_length * depth) / width
    limit = np.sqrt(0.6 * weak_modulus / allowable_stress)
    inelastic = allowable_stress * (1 - (slenderness / limit) ** 4 / 3)
    reduced = choose(slenderness <= limit, inelastic, 0.4 * weak_modulus / slenderness**2)
    return choose(slenderness <= 10, allowable_stress, choose(slenderness <= 50, reduced, np.nan))
