"""A joint's rotation from pairs of gauges, and how much of the members' own deformation they see."""

from typing import Annotated, Any, Literal

from pydantic import Field

from protocols.keys import Key, key_of
from protocols.method import Channels, Method, SpecimenSection, Stress
from protocols.methods.common import MEMBER, MODULUS, SECTION, SHEAR_MODULUS
from rig.errors import InputError, MissingKeyError
from rig.files import Length, measured
from rig.messages import phrase, term

_SHEAR_SHAPE = 1.2
"""Of a rectangular section."""
_MODULUS_PER_SHEAR = 15.0
_ROLES = {"along": ("left", "right"), "across": ("far", "near")}
_TAKEN_OUT = ("member_bending", "taken-out")


class GaugedJoint(SpecimenSection):
    lever_arm: Annotated[
        Length, Key(term("From the centre of the joint to the line of the jack."), usual=MEMBER)
    ]
    mounting: Annotated[
        Literal["along", "across"],
        Field(title=term("Direction of the gauges")),
        Key(term("Along the loaded member, one at each edge; or across it, one further from the joint.")),
    ] = "along"
    pairs: Annotated[
        int,
        Field(ge=1, le=8, title=term("Pairs of gauges")),
        Key(term("Their rotations are averaged. A pair on each face takes out any twist.")),
    ] = 1
    gauge_spacing: Annotated[
        Length, Key(term("Between the two gauges of a pair."), usual=("30 mm", "10000 mm"))
    ]
    further_spacings: Annotated[
        tuple[Length, ...],
        Field(max_length=7),
        Key(term("Of the second pair and those after it, if they differ from the first."), seldom=True),
    ] = ()
    guarded: Annotated[
        Literal["each-gauge", "rotation"],
        Field(title=term("What must follow the jack")),
        Key(term("The rotation alone, only if one gauge lies at the pivot and hardly moves."), seldom=True),
    ] = "each-gauge"
    member_bending: Annotated[
        Literal["left-in", "taken-out"],
        Key(term("The gauges also see the members deform. That can be computed and taken off.")),
    ] = "left-in"
    gauge_distance: Annotated[
        Annotated[float, measured("mm"), Field(ge=0)] | None,
        Key(
            term(
                "From the centre of the joint to where the gauges hold the loaded member. "
                "For gauges across it, to the near one."
            ),
            when=_TAKEN_OUT,
            needed=True,
        ),
    ] = None
    member_width: Annotated[Length | None, Key(when=_TAKEN_OUT, needed=True, usual=SECTION)] = None
    member_depth: Annotated[
        Length | None,
        Key(
            term("Of the loaded member, in the plane of bending."),
            when=_TAKEN_OUT,
            needed=True,
            usual=SECTION,
        ),
    ] = None
    modulus: Annotated[Stress | None, Key(when=_TAKEN_OUT, needed=True, usual=MODULUS)] = None
    shear_modulus: Annotated[
        Stress | None,
        Key(term("If empty, a fifteenth of the modulus."), when=_TAKEN_OUT, usual=SHEAR_MODULUS, seldom=True),
    ] = None
    support_span: Annotated[
        Length | None,
        Key(
            term("Only if the gauges stand on the floor: between the pins of the supporting member."),
            when=_TAKEN_OUT,
            usual=MEMBER,
            seldom=True,
        ),
    ] = None
    support_depth: Annotated[
        Length | None,
        Key(
            term("Of the supporting member. Its width and timber are those of the loaded one."),
            when=_TAKEN_OUT,
            usual=SECTION,
            seldom=True,
        ),
    ] = None

    @property
    def spacings(self) -> tuple[float, ...]:
        return (self.gauge_spacing, *(self.further_spacings or [self.gauge_spacing] * (self.pairs - 1)))

    @property
    def corrected(self) -> bool:
        return self.member_bending == "taken-out"


def check(joint: GaugedJoint) -> None:
    if len(joint.spacings) != joint.pairs:
        raise InputError(
            phrase(
                "specimen.further_spacings: give one for each pair after the first, which makes {count}.",
                count=joint.pairs - 1,
            )
        )
    needed = [key for key, info in GaugedJoint.model_fields.items() if key_of(info).needed]
    for key in needed if joint.corrected else ():
        if getattr(joint, key) is None:
            text = phrase("specimen.{key}: this key is missing. Taking the bending out needs it.", key=key)
            raise MissingKeyError(text)
    if (joint.support_span is None) != (joint.support_depth is None):
        key = "support_depth" if joint.support_span else "support_span"
        text = phrase("specimen.{key}: give both support_span and support_depth, or neither.", key=key)
        raise MissingKeyError(text)
    if (joint.gauge_distance or 0.0) >= joint.lever_arm:
        raise InputError(
            phrase(
                "specimen.gauge_distance: the gauges lie beyond the jack. Measure from the joint's centre."
            )
        )


def member_rotation(joint: GaugedJoint) -> float:
    """rad per N at the jack that the gauges would show on a rigid joint, by elastic beam theory.

    Gauges along the member see its section turn, which shear does not do. Those across it see a chord.
    """
    assert joint.member_width and joint.member_depth and joint.modulus
    arm, start = joint.lever_arm, joint.gauge_distance or 0.0
    shear_modulus = joint.shear_modulus or joint.modulus / _MODULUS_PER_SHEAR
    bending_width, shearing_width = joint.modulus * joint.member_width, shear_modulus * joint.member_width
    bending, shearing = bending_width * joint.member_depth**3 / 12, shearing_width * joint.member_depth

    def turn(place: float) -> float:
        return place * (arm - place / 2) / bending

    def movement(place: float) -> float:
        loaded = min(place, arm)
        bent = loaded**2 * (3 * arm - loaded) / (6 * bending) + turn(arm) * (place - loaded)
        return bent + _SHEAR_SHAPE * loaded / shearing

    chords = [(movement(start + spacing) - movement(start)) / spacing for spacing in joint.spacings]
    seen = turn(start) if joint.mounting == "along" else sum(chords) / len(chords)
    if (span := joint.support_span) and (depth := joint.support_depth):
        # Pinned at both ends, with the moment at its middle.
        seen += arm * (span / (bending_width * depth**3) + _SHEAR_SHAPE / (shearing_width * depth * span))
    return seen


def derive_rotation(method: Method[Any], channels: Channels, joint: GaugedJoint) -> list[str]:
    """Add `rotation`, and what it is made of. Returns each pair's own rotation, if there are several."""
    arm, pairs = joint.lever_arm, []
    for number, spacing in enumerate(joint.spacings, 1):
        first, second = (channels.required(f"{role}_{number}") for role in _ROLES[joint.mounting])
        method.define(f"specimen.spacing_{number}", spacing, "mm")
        pairs.append(f"({first} - {second}) / specimen.spacing_{number}")
        # Listed, so that each must follow the ram: with one stuck, the rotation would still move.
        if joint.guarded == "each-gauge" and joint.mounting == "along":
            method.gearing |= {first: spacing / 2 / arm, second: -spacing / 2 / arm}
        elif joint.guarded == "each-gauge":
            method.gearing[first] = ((joint.gauge_distance or 0.0) + spacing) / arm
    seen, each = pairs[0], []
    if len(pairs) > 1:
        each = [method.derive(f"rotation_{n}", pair, "rad") for n, pair in enumerate(pairs, 1)]
        seen = f"mean({', '.join(each)})"
    if joint.corrected:
        method.gearing[method.derive("apparent_rotation", seen, "rad")] = 1 / arm
        method.define("member.flexibility", member_rotation(joint), "1/N")
        method.derive("member_rotation", f"{method.load} * member.flexibility", "rad")
        seen = "apparent_rotation - member_rotation"
    method.gearing[method.derive("rotation", seen, "rad")] = 1 / arm
    return each
