"""Models of the pyramid slab and of one truss member."""

from functools import lru_cache

import numpy as np

from rig.formulas import truss
from rig.formulas.inputs import Given, Input
from rig.formulas.model import Model, Output
from rig.formulas.numbers import Values
from rig.messages import phrase, term

REPORT = (
    "Japan Housing and Wood Technology Center (1992). "
    "Report on house construction with thinnings and other small-diameter timber"
)
MODULUS = Input("modulus", "N/mm^2", term("modulus along the grain"))
_MOST_SOLUTIONS = 9


@lru_cache(maxsize=256)
def _unit_slab(bays: int, sliding: bool, softness: float) -> tuple[float, ...]:
    """Deflection, then the least and greatest force in chords and in diagonals, under a unit load.

    Members and chord stiffness are 1, and the diagonals are `softness` times as flexible.
    """
    slab = truss.pyramid_slab(span=bays, bays=bays, sliding=sliding)
    diagonal = np.array([slab.nodes[first][2] != slab.nodes[second][2] for first, second in slab.members])
    solution = slab.solve({"1": (0, 0, -1)}, axial_rigidity=np.where(diagonal, 1 / softness, 1))
    chords, diagonals = np.array(solution.forces)[~diagonal], np.array(solution.forces)[diagonal]
    return -solution.movements["1"][2], chords.min(), chords.max(), diagonals.min(), diagonals.max()


def _response(given: Given, joint_stiffness: Values) -> tuple[Values, Values, Values]:
    """Stiffness, and the greatest compression and tension per load.

    Stretching a slab in height scales its forces without changing their pattern, so one number, the
    diagonals' relative softness, tells all slabs apart and many draws need only a few solutions.
    """
    pitch = given.span / given.bays
    depth = given.otherwise("depth", pitch / np.sqrt(2))
    slope = np.sqrt(depth**2 + pitch**2 / 2)
    chord, diagonal = (
        truss.member_stiffness(
            length=length, axial_rigidity=given.modulus * given.area, joint_stiffness=joint_stiffness
        )
        for length in (pitch, slope)
    )
    softness = (slope / pitch) ** 2 * chord / diagonal
    known = np.unique(np.round(softness, 12))
    if len(known) > _MOST_SOLUTIONS:
        known = np.geomspace(known[0], known[-1], _MOST_SOLUTIONS)
    solved = np.array([_unit_slab(int(given.bays), given.supports == "sliding", value) for value in known])
    deflection, *forces = (np.interp(softness, known, column) for column in solved.T)
    lever = pitch / np.sqrt(2) / depth
    compression = -np.minimum(forces[0], forces[2] * slope / pitch) * lever
    return (
        chord / (deflection * lever**2),
        compression,
        np.maximum(forces[1], forces[3] * slope / pitch) * lever,
    )


def _slab(given: Given) -> dict[str, Values]:
    stiffness, compression, tension = _response(given, np.inf)
    results = {"pin_jointed_stiffness": stiffness, "compression_share": compression, "tension_share": tension}
    if given.joint_stiffness is not None:
        results["joint_spring_stiffness"] = _response(given, given.joint_stiffness)[0]
    if given.member_capacity is not None:
        results["member_limit_load"] = given.member_capacity / compression
    return results


def _member(given: Given) -> dict[str, Values]:
    buckling = given.apply(truss.member_buckling_load)
    crushing = given.crushing_strength * given.width * given.depth
    return {"buckling_load": buckling, "crushing_load": crushing, "capacity": np.minimum(buckling, crushing)}


MODELS = (
    Model(
        name="space-truss",
        title=term("Space truss of square pyramids, loaded at its centre"),
        source=f"{REPORT}, chapter 2.",
        validity=phrase(
            "Linear, with small displacements and equal members, on supports at the four corners."
        ),
        inputs=(
            Input("span", "mm", term("side of the slab")),
            MODULUS,
            Input("area", "mm^2", term("section of one member")),
            Input("bays", "", term("pyramids along a side"), default=3, whole=True, most=11),
            Input(
                "depth",
                "mm",
                term("between the layers; without it all members are equally long"),
                optional=True,
            ),
            Input("supports", "", term("in plan"), default="held", choices=("held", "sliding")),
            Input("joint_stiffness", "N/mm", term("spring at each end of a member"), optional=True),
            Input("member_capacity", "N", term("in compression, from truss-member"), optional=True),
        ),
        outputs=(
            Output(
                "pin_jointed_stiffness",
                "N/mm",
                term("load per deflection at the centre"),
                overlay=term("Pin-jointed"),
                scatter=(0.11, 0.22),
                note=phrase("Bolted joints slip: the published slab was 5 to 9 times softer."),
            ),
            Output(
                "joint_spring_stiffness",
                "N/mm",
                term("the same with joint springs"),
                needs=("joint_stiffness",),
                overlay=term("With joint springs"),
            ),
            Output(
                "compression_share", "", term("greatest compression in a member over the load, pin-jointed")
            ),
            Output("tension_share", "", term("greatest tension in a member over the load, pin-jointed")),
            Output(
                "member_limit_load",
                "N",
                term("load at which a member reaches its capacity"),
                needs=("member_capacity",),
            ),
        ),
        compute=_slab,
    ),
    Model(
        name="truss-member",
        title=term("Truss member in compression"),
        source=f"{REPORT}, chapter 2.",
        validity=phrase(
            "A straight rectangular member. The published slab failed at a joint, below both loads."
        ),
        inputs=(
            MODULUS,
            Input("width", "mm", term("one side of the section")),
            Input("depth", "mm", term("the other side")),
            Input("buckling_length", "mm", term("the report takes 1.2 times the timber's length")),
            Input("crushing_strength", "N/mm^2", term("along the grain")),
        ),
        outputs=(
            Output("buckling_load", "N", term("Euler load about the weaker axis"), overlay=term("Euler")),
            Output("crushing_load", "N", term("strength times area"), overlay=term("Crushing")),
            Output("capacity", "N", term("the lesser of the two")),
        ),
        compute=_member,
    ),
)
