"""Prismatic and tapered members, simply supported and loaded at midspan, in N and mm.

Miyajima, H. (1972). Stiffness and strength of wooden rigid frames with tapered members, report 1.
Res. Bull. College Exp. Forests, Hokkaido Univ. 29(1), 73-98. Numbers in brackets are its equations.
`taper` is (deep end - shallow end) / shallow end; the functions are checked from 0 to 5.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from rig.formulas.numbers import Values, choose

__all__ = [
    "TaperFactors",
    "bending_deflection",
    "bending_stress",
    "faced_modulus",
    "faced_shear_ratio",
    "shear_ratio",
    "taper_factors",
    "tapered_modulus",
    "tapered_shear_deflection",
]

# Below this taper the closed forms lose their digits to cancellation.
SERIES_BELOW = 0.02
_SERIES = (
    (1 / 3, 1 / 4, -1 / 20, 1 / 60, -1 / 140, 1 / 280),
    (1 / 8, 5 / 32, 0, -1 / 96, 1 / 128, -5 / 1024),
    (1 / 12, 1 / 8, 1 / 80, -7 / 480, 19 / 2240, -19 / 4480),
    (1 / 2, 1 / 4, 1 / 24, -1 / 48, -1 / 160, 19 / 960),
    (1, -1, 7 / 3, -4, 29 / 5, -23 / 3),
)


class TaperFactors(NamedTuple):
    """The integrals along a tapered member: three for bending, two for shear."""

    phi1: Values
    phi2: Values
    phi3: Values
    s1: Values
    s2: Values


def taper_factors(taper: Values) -> TaperFactors:
    b = np.maximum(taper, SERIES_BELOW)
    log, cube = np.log1p(b), (1 + 1 / b) ** 3
    closed = (
        cube * (log - b * (2 + 3 * b) / (2 * (1 + b) ** 2)),
        cube * (np.log1p(b**2 / (4 * (1 + b))) - b**2 / (2 * (1 + b) * (2 + b))),
        cube * (log - 2 * b / (2 + b)),
        (1 + b) / b * (2 * log - 3 * b / (2 + b)),
        (4 * log - b * (3 + 5 * b) / (1 + b) ** 2) / b,
    )
    pairs = zip(_SERIES, closed, strict=True)
    return TaperFactors(*(choose(taper < SERIES_BELOW, polyval(taper, terms), far) for terms, far in pairs))


def bending_deflection(*, load: Values, span: Values, rigidity: Values, taper: Values = 0.0) -> Values:
    """Midspan deflection from bending (1.5). `rigidity` is EI at the deep end."""
    return load * span**3 / (4 * rigidity) * taper_factors(taper).phi3


def shear_ratio(*, depth: Values, span: Values, modulus_ratio: Values) -> Values:
    """Shear over bending deflection of a prismatic member of one material. `modulus_ratio` is E/G."""
    return 1.2 * (depth / span) ** 2 * modulus_ratio


def faced_modulus(*, face_modulus: Values, core_modulus: Values, core_fraction: Values) -> Values:
    """Bending modulus of a prismatic member whose core takes `core_fraction` of the depth."""
    return face_modulus - (face_modulus - core_modulus) * core_fraction**3


def faced_shear_ratio(
    *,
    depth: Values,
    span: Values,
    core_fraction: Values,
    core_over_face: Values,
    face_modulus_ratio: Values,
    core_modulus_ratio: Values,
) -> Values:
    """Shear over bending deflection of a faced prismatic member (1.2).

    `core_over_face` is the ratio of the two E; each modulus ratio is that part's E/G.
    """
    p, k = core_fraction, core_over_face
    omega = (1 - (1 - k) * p**2) / k
    faces = 8 - 15 * p + 10 * p**3 - 3 * p**5
    core = k * (15 * omega**2 * p - 10 * omega * p**3 + 3 * p**5)
    weighted = faces * face_modulus_ratio + core * core_modulus_ratio
    return 3 / (20 * (1 - (1 - k) * p**3)) * (depth / span) ** 2 * weighted


def tapered_modulus(
    *,
    face_modulus: Values,
    core_modulus: Values,
    face_thickness: Values,
    shallow_depth: Values,
    depth: Values,
) -> Values:
    """Mean bending modulus of a faced tapered member, whose two faces fit in the shallow end."""

    # The difference of fourth powers, with the factor that vanishes at zero taper divided out.
    def mean_cube(faces: Values) -> Values:
        deep, shallow = depth - faces, shallow_depth - faces
        return (deep + shallow) * (deep**2 + shallow**2)

    return face_modulus - (face_modulus - core_modulus) * mean_cube(2 * face_thickness) / mean_cube(0.0)


def tapered_shear_deflection(
    *, load: Values, span: Values, width: Values, depth: Values, shear_modulus: Values, taper: Values
) -> Values:
    """Midspan deflection from shear (1.6). `depth` is that of the deep end."""
    return 3 * load * span / (5 * shear_modulus * width * depth) * taper_factors(taper).s1


def bending_stress(*, load: Values, span: Values, width: Values, depth: Values) -> Values:
    """Edge stress at midspan, where the member is `depth` deep. At the peak load it is the MOR."""
    return 1.5 * load * span / (width * depth**2)
