"""Buckling of nailed built-up columns, in N and mm.

Kudo, O. (1985). Buckling Tests of Nailed Built-up Wood Columns. Rinsan Shikenjo Geppo 400.
Numbers in brackets are its equations. `width` and `thickness` are those of one ply, `length` is the
timber's and `buckling_length` runs from pin to pin.
"""

from typing import Literal

import numpy as np

from rig.formulas.numbers import CM, ROUNDING, TONF, Values, ceil, choose

__all__ = [
    "allowable_load",
    "battened_timoshenko",
    "euler_load",
    "layered_pleskov",
    "layered_rassam",
    "layered_sawada",
    "nail_slip_modulus",
    "slenderness",
    "solid_axis_load",
    "spaced_pleskov",
    "spaced_tsujii",
]

BATTEN_SHEAR_MODULUS = 6 * TONF / CM**2
_TSUJII_STIFFNESS = (0.5, 1, 2, 3, 5, 10, 20, 30)
# Kudo's Tables 2 and 3, with a row for each whole ratio of gap to thickness from 0.
_TSUJII_EFFICIENCY = {
    "ends": (
        (1.5, 1.8, 2.0, 2.1, 2.2, 2.3, 2.3, 2.3),
        (1.7, 2.2, 2.6, 2.8, 3.1, 3.4, 3.4, 3.4),
    ),
    "thirds": (
        (1.7, 2.0, 2.4, 2.6, 2.8, 3.0, 3.1, 3.1),
        (2.2, 3.0, 3.9, 4.5, 5.2, 6.0, 6.7, 7.0),
        (2.4, 3.3, 4.7, 5.7, 6.8, 8.1, 9.2, 9.7),
        (2.5, 3.5, 5.0, 6.3, 7.8, 9.8, 11.4, 12.3),
    ),
}


def nail_slip_modulus(*, modulus: Values, nail_diameter: Values) -> Values:
    """Load per slip of one nail in single shear (1, 2). Checked for 5.7 to 13.8 GPa and 2.87 to 4.19 mm."""
    diameter = nail_diameter / CM
    embedding = modulus / (TONF / CM**2) / (5.67 * diameter + 1.14)
    return 1.1266 * embedding**0.75 * diameter**1.75 * TONF / CM


def euler_load(*, rigidity: Values, buckling_length: Values) -> Values:
    """Buckling load of any column from its bending rigidity EI (17)."""
    return np.pi**2 * rigidity / buckling_length**2


def solid_axis_load(*, modulus: Values, width: Values, thickness: Values, buckling_length: Values) -> Values:
    """Two plies that bend edgewise, so that their joints carry nothing."""
    return euler_load(rigidity=modulus * 2 * thickness * width**3 / 12, buckling_length=buckling_length)


def _ply_load(modulus: Values, width: Values, thickness: Values, buckling_length: Values) -> Values:
    return euler_load(rigidity=modulus * width * thickness**3 / 12, buckling_length=buckling_length)


def _three_plies(ply_load: Values, joint: Values, timber: Values) -> Values:
    """All three layered formulas weigh the rigid column (27 plies' worth) against the loose one (3)."""
    return ply_load * (27 * joint + 3 * timber) / (joint + timber)


def layered_rassam(
    *,
    modulus: Values,
    width: Values,
    thickness: Values,
    buckling_length: Values,
    slip_modulus: Values,
    nails_per_station: Values,
    nail_spacing: Values,
) -> Values:
    """Three equal plies, after Rassam (3). Checked for stations 100 to 550 mm apart."""
    joint = nails_per_station * slip_modulus * buckling_length**2
    timber = np.pi**2 * nail_spacing * modulus * width * thickness
    return _three_plies(_ply_load(modulus, width, thickness, buckling_length), joint, timber)


def layered_sawada(
    *,
    modulus: Values,
    width: Values,
    thickness: Values,
    buckling_length: Values,
    slip_modulus: Values,
    nails_per_station: Values,
    nail_spacing: Values,
) -> Values:
    """Three equal plies, after Sawada (4). Checked for stations 100 to 550 mm apart."""
    joint = 10 * nails_per_station * slip_modulus * buckling_length**2
    timber = 9 * np.pi**2 * nail_spacing * modulus * width * thickness
    return _three_plies(_ply_load(modulus, width, thickness, buckling_length), joint, timber)


def layered_pleskov(
    *,
    modulus: Values,
    width: Values,
    thickness: Values,
    length: Values,
    buckling_length: Values,
    slip_modulus: Values,
    nail_spacing: Values,
) -> Values:
    """Three equal plies, after Pleskov (5). It counts stations, and is checked with two nails at each."""
    joint = 16 * ceil(length / (2 * nail_spacing)) * slip_modulus * buckling_length**2
    timber = 3 * np.pi**2 * modulus * width * thickness * length
    return _three_plies(_ply_load(modulus, width, thickness, buckling_length), joint, timber)


def spaced_tsujii(
    *,
    modulus: Values,
    width: Values,
    thickness: Values,
    gap_ratio: Values,
    length: Values,
    buckling_length: Values,
    nails_per_block: Values,
    nail_capacity: Values,
    blocks: Literal["ends", "thirds"] = "ends",
) -> Values:
    """Two plies with spacer blocks, after Tsujii (6 to 10); NaN outside his tables.

    `gap_ratio` is gap over thickness. `ends` also serves for one more block at mid-length.
    """
    lever = 2 * (gap_ratio + 1) * (1 + 0.25 * gap_ratio) / (gap_ratio + 2)
    stiffness = 35 / CM * lever * nails_per_block * nail_capacity * length / (modulus * width * thickness)
    rows = _TSUJII_EFFICIENCY[blocks]
    place = np.minimum(gap_ratio, len(rows) - 1)
    efficiency = sum(
        np.maximum(1 - np.abs(place - index), 0) * np.interp(stiffness, _TSUJII_STIFFNESS, row)
        for index, row in enumerate(rows)
    )
    tabulated = stiffness >= 0.5 * (1 - ROUNDING)
    if blocks == "thirds":
        tabulated = tabulated & (stiffness <= 30 * (1 + ROUNDING)) & (gap_ratio <= 3 * (1 + ROUNDING))
    return choose(tabulated, efficiency * 2 * _ply_load(modulus, width, thickness, buckling_length), np.nan)


def spaced_pleskov(
    *,
    modulus: Values,
    width: Values,
    thickness: Values,
    gap: Values,
    length: Values,
    buckling_length: Values,
    slip_modulus: Values,
    nails_per_ply: Values,
    block_pitch: Values,
    clear_length: Values,
) -> Values:
    """Two plies with spacer blocks, after Pleskov (11 to 14).

    `clear_length` lies between the nearest nails of neighbouring blocks.
    """
    area = width * thickness
    loose = area * thickness**2 / 6
    rigid = loose + area * (thickness + gap) ** 2 / 2
    share = loose / rigid
    bending = np.pi**2 * clear_length**3 / (12 * share * block_pitch * buckling_length**2)
    slip = 3 * np.pi**2 * modulus * area * length / (4 * nails_per_ply * slip_modulus * buckling_length**2)
    load = euler_load(rigidity=modulus * rigid, buckling_length=buckling_length)
    return load * (1 + share * (bending + slip)) / (1 + bending + slip)


def battened_timoshenko(
    *,
    modulus: Values,
    width: Values,
    thickness: Values,
    depth: Values,
    length: Values,
    buckling_length: Values,
    batten_thickness: Values,
    batten_pitch: Values,
    nails_per_joint: Values,
    slip_modulus: Values,
    batten_shear_modulus: Values = BATTEN_SHEAR_MODULUS,
    as_printed: bool = False,
) -> Values:
    """Two plies with battens on both faces (15, 16).

    Empirical: for a depth of 100 to 105 mm and battens 18 to 20 mm thick at 450 to 660 mm.
    `as_printed` reproduces Kudo's tables, in which more nails lower the load.
    """
    area, arm = width * thickness, depth - thickness
    ply = area * thickness**2 / 12
    nailing = arm**2 * nails_per_joint * slip_modulus * length / (2 * thickness**2 * modulus * area)
    batten_area = batten_thickness * depth
    flexibility = (
        batten_pitch * arm * (nailing if as_printed else 1 / nailing) / (modulus * batten_area * depth**2)
        + batten_pitch**2 / (24 * modulus * ply)
        + 1.2 * batten_pitch / (arm * batten_area * batten_shear_modulus)
    )
    rigid = euler_load(rigidity=modulus * (2 * ply + area * arm**2 / 2), buckling_length=buckling_length)
    return rigid / (1 + rigid * flexibility)


def slenderness(*, modulus: Values, area: Values, buckling_load: Values) -> Values:
    """Slenderness of the solid column with the same timber `area` and buckling load (Table 4)."""
    return np.pi * np.sqrt(modulus * area / buckling_load)


def allowable_load(*, slenderness: Values, area: Values, allowable_stress: Values) -> Values:
    """Allowable axial load from the allowable stress in compression, up to a slenderness of 150."""
    stocky = np.minimum(1.3 - 0.01 * slenderness, 1)
    slender = 3000 / np.maximum(slenderness, 100) ** 2
    return choose(slenderness <= 100, stocky, slender) * allowable_stress * area
