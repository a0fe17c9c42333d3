"""Glued-in hardwood dowels, and end joints of round timbers made with rings of them, in N and mm.

Fujita, M. et al. (received 2003). End joint with glued-in hardwood dowels in large section column
timber II. Numbers in brackets are its equations. The bond is linear and brittle. Tested with maple
dowels of 10.6 and 16 mm, embedded 24 to 36 diameters in sugi with polyurethane.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rig.formulas.numbers import Array, Values

__all__ = [
    "JointStrength",
    "Pullout",
    "Ring",
    "beam_deflection",
    "joint_deflection",
    "pullout",
    "ring_joint",
    "row_joint_deflection",
]

INFERRED_ETA = 0.5
ROUND_SHEAR_FACTOR = 10 / 9
_HALVINGS = 52


class Pullout(NamedTuple):
    strength: Values
    slip_modulus: Values


class Ring(NamedTuple):
    """`dowels` evenly spaced on a circle, the first at the tension edge; `embedment` is on one side."""

    radius: Values
    dowels: int
    embedment: Values


class JointStrength(NamedTuple):
    """`neutral_axis` is measured from the compressed edge and `rotation` is the kink at `moment`.

    At `moment` the outer ring's deepest dowel pulls out; `first_dowel_moment` looks at every ring.
    """

    neutral_axis: Values
    moment: Values
    modulus_of_rupture: Values
    rotation: Values
    first_dowel_moment: Values


def pullout(
    *,
    diameter: Values,
    embedment: Values,
    dowel_modulus: Values,
    bond_strength: Values,
    bond_stiffness: Values,
    timber_rigidity: Values = np.inf,
) -> Pullout:
    """One dowel pulled against its timber (1 to 6). `timber_rigidity` is EA of the timber per dowel."""
    softness = dowel_modulus * np.pi * diameter**2 / 4 / timber_rigidity
    w = 2 * embedment * np.sqrt(bond_stiffness * (1 + softness) / (diameter * dowel_modulus))
    sech = 2 * np.exp(-w) / (1 + np.exp(-2 * w))  # cosh overflows for a long dowel
    area = np.pi * diameter * embedment * (1 + softness) * np.tanh(w) / w
    mouth, tip = 1 + softness * sech, softness + sech
    return Pullout(area * bond_strength / np.maximum(mouth, tip), area * bond_stiffness / mouth)


def _segment_moments(radius: Values, depth: Values) -> tuple[Values, Values]:
    """First and second moment of a circle's segment about its chord (10, 12)."""
    a = radius - depth
    t = np.arcsin(np.clip(a / radius, -1, 1))
    sector, cubed = np.pi - np.sin(2 * t) - 2 * t, np.cos(t) ** 3
    first = 4 * radius * cubed - 3 * a * sector
    second = (
        3 * radius**2 * (2 * np.pi + np.sin(4 * t) - 4 * t) - 64 * radius * a * cubed + 24 * a**2 * sector
    )
    return radius**2 / 6 * first, radius**2 / 48 * second


def _per_dowel(values: Values) -> Array:
    return np.asarray(values, dtype=float)[..., None]


def ring_joint(
    *,
    joint_diameter: Values,
    rings: Sequence[Ring],
    dowel_diameter: Values,
    timber_modulus: Values,
    dowel_modulus: Values,
    bond_strength: Values,
    bond_stiffness: Values,
    eta: Values = INFERRED_ETA,
) -> JointStrength:
    """Bending strength of a butt joint (9 to 14).

    `eta` scales the dowels' stiffness in tension. It is inferred: 0.5 reproduces the paper's table,
    1 is its equations as printed.
    """
    radius = joint_diameter / 2
    extra = np.pi * dowel_diameter**2 / 4 * (dowel_modulus - timber_modulus)
    depths, springs = [], []
    for ring in rings:
        bond = pullout(
            diameter=dowel_diameter,
            embedment=ring.embedment,
            dowel_modulus=dowel_modulus,
            bond_strength=bond_strength,
            bond_stiffness=bond_stiffness,
        )
        angles = np.linspace(0, 2 * np.pi, ring.dowels, endpoint=False)
        depths.append(_per_dowel(radius) + _per_dowel(ring.radius) * np.cos(angles))
        springs.append(eta * bond.slip_modulus * ring.embedment)

    def resultants(axis: Values, power: int) -> tuple[Values, Values]:
        pushed = timber_modulus * _segment_moments(radius, axis)[power - 1]
        pulled: Values = 0.0
        for depth, spring in zip(depths, springs, strict=True):
            below = depth - _per_dowel(axis)
            pushed = pushed + extra * np.sum(np.maximum(-below, 0) ** power, axis=-1)
            pulled = pulled + spring * np.sum(np.maximum(below, 0) ** power, axis=-1)
        return pushed, pulled

    axis = radius
    for halving in range(1, _HALVINGS):
        pushed, pulled = resultants(axis, 1)
        axis = axis + np.sign(pulled - pushed) * radius / 2**halving

    # A dowel fails at the same slip whatever its length, and its notional strain is slip over length.
    slip = bond_strength / bond_stiffness
    arms = np.array(np.broadcast_arrays(*(radius + ring.radius - axis for ring in rings)))
    levers = np.array([arm * eta * ring.embedment for arm, ring in zip(arms, rings, strict=True)])
    outer = np.max(np.where(arms == arms.max(axis=0), levers, 0), axis=0)
    resistance = slip * sum(resultants(axis, 2))
    moment = resistance / outer
    return JointStrength(
        neutral_axis=axis,
        moment=moment,
        modulus_of_rupture=moment / (np.pi * radius**3 / 4),
        rotation=2 * slip / arms.max(axis=0),
        first_dowel_moment=resistance / levers.max(axis=0),
    )


def beam_deflection(
    *,
    load: Values,
    span: Values,
    shear_span: Values,
    diameter: Values,
    modulus: Values,
    shear_factor: Values = ROUND_SHEAR_FACTOR,
) -> Values:
    """Midspan deflection of a jointless round beam in four-point bending under the total `load`, G = E/15."""
    area = np.pi * diameter**2 / 4
    bending = (3 * shear_span * span**2 - 4 * shear_span**3) / (3 * modulus * area * diameter**2)
    return load * (bending + shear_factor * shear_span * 15 / (2 * modulus * area))


def joint_deflection(*, load: Values, span: Values, shear_span: Values, joint: JointStrength) -> Values:
    """What a ring joint at midspan adds. It extends (18) to rings and has no reference values."""
    return load * shear_span / 2 / joint.moment * joint.rotation * span / 4


def row_joint_deflection(
    *,
    load: Values,
    span: Values,
    shear_span: Values,
    dowels: Values,
    slip_modulus: Values,
    row_depth: Values,
    neutral_axis: Values,
) -> Values:
    """What a joint with one row of dowels in a rectangular section adds (18)."""
    arms = (row_depth - neutral_axis) * (3 * row_depth - neutral_axis)
    return 3 * load * shear_span * span / (4 * dowels * slip_modulus * arms)
