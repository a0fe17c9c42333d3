"""Models of glued-in dowels, the square-nut bolt joint and tolerance limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from rig.formulas import bolts, dowels
from rig.formulas.inputs import Given, Input, within
from rig.formulas.model import Model, Output, Rule
from rig.formulas.models.trusses import REPORT
from rig.formulas.numbers import Values
from rig.messages import phrase, term
from rig.tolerance import tolerance_factor

SOURCE = (
    "Fujita, M., Koizumi, A., Sasaki, T., Iijima, Y., Higuchi, S., Harada, K. (received 2003). "
    "End joint with glued-in hardwood dowels in large section column timber II."
)
DIAMETER = Input("diameter", "mm", term("dowel diameter"), checked=(10.6, 16))
BOND = (
    Input("dowel_modulus", "N/mm^2", term("modulus of the dowel")),
    Input("bond_strength", "N/mm^2", term("shear strength of the glue line")),
    Input("bond_stiffness", "N/mm^3", term("shear stress per slip of the glue line")),
)
EMBEDMENT = phrase("An embedment lies outside the tested 24 to 36 dowel diameters.")
SPAN = Input("span", "mm", term("distance between the supports"))
SHEAR_SPAN = Input("shear_span", "mm", term("from a support to the nearer load"))
LOADS_FIT = Rule(
    lambda g: within(2 * g.shear_span, 0, g.span),
    phrase("shear_span is more than half of span. Correct one."),
    needs=("span", "shear_span"),
)
SPANS = ("span", "shear_span")
# Tests over our prediction. The two glulam pieces broke away from the joint and are lower bounds.
JOINT_SCATTER = (0.75, 1.01)
MAX_DOWELS = 1000


def _tested_embedment(embedment: Any, diameter: float) -> Any:
    return np.all(within(np.divide(embedment, diameter), 23.5, 36.5))


def _pullout(given: Given) -> dict[str, Values]:
    timber = None if given.timber_area is None else given.timber_modulus * given.timber_area
    bond = given.apply(dowels.pullout, timber_rigidity=timber)
    return bond._asdict() | {"slip_at_failure": bond.strength / bond.slip_modulus}


def _joint(given: Given) -> dict[str, Values]:
    layout = zip(given.ring_radii, map(int, given.ring_dowels), given.ring_embedments, strict=True)
    joint = given.apply(dowels.ring_joint, rings=[dowels.Ring(*ring) for ring in layout])
    spans = {name: given.otherwise(name, np.nan) for name in SPANS}
    diameter = given.otherwise("timber_diameter", given.joint_diameter)
    beam = dowels.beam_deflection(load=1.0, diameter=diameter, modulus=given.timber_modulus, **spans)
    return joint._asdict() | {
        "strength": 2 * joint.moment / spans["shear_span"],
        "first_dowel_strength": 2 * joint.first_dowel_moment / spans["shear_span"],
        "beam_stiffness": 1 / beam,
        "jointed_stiffness": 1 / (beam + dowels.joint_deflection(load=1.0, joint=joint, **spans)),
    }


def _rings_fit(given: Given) -> Any:
    return np.max(given.ring_radii, axis=0) + given.dowel_diameter / 2 <= given.joint_diameter / 2


def _dowels_fit(given: Given) -> Any:
    rings = zip(given.ring_radii, given.ring_dowels, strict=True)
    fits = [
        (count == 1) | (2 * radius * np.sin(np.pi / count) >= given.dowel_diameter) for radius, count in rings
    ]
    return np.all(fits, axis=0)


def _bolt(given: Given) -> dict[str, Values]:
    return {
        "wood_strength": given.apply(bolts.wood_strength),
        "bolt_strength": given.apply(bolts.bolt_strength),
        "design_strength": given.apply(bolts.design_strength),
        "load_at_4mm": given.apply(bolts.m16_load_at_4mm) if given.bolt == "M16" else np.nan,
    }


def _tolerance(given: Given) -> dict[str, Values]:
    factor = np.vectorize(tolerance_factor)(int(given.count), given.content, given.confidence)
    mean, deviation = (given.otherwise(name, np.nan) for name in ("mean", "deviation"))
    return {"factor": factor, "lower_limit": mean - factor * deviation}


MODELS = (
    Model(
        name="dowel-pullout",
        title=term("Pull-out of a glued-in dowel"),
        source=SOURCE,
        validity=phrase(
            "Linear, brittle bond and no group tear-out. Tested with maple in sugi and polyurethane."
        ),
        inputs=(
            DIAMETER,
            Input("embedment", "mm", term("glued length on one side")),
            *BOND,
            Input("timber_modulus", "N/mm^2", term("without it the timber is rigid"), optional=True),
            Input("timber_area", "mm^2", term("timber area per dowel"), optional=True),
        ),
        outputs=(
            Output("strength", "N", term("pull-out strength"), overlay=term("Pull-out strength")),
            Output(
                "slip_modulus",
                "N/mm",
                term("load per slip at the mouth of the hole"),
                overlay=term("Slip modulus"),
            ),
            Output("slip_at_failure", "mm", term("at the mouth of the hole")),
        ),
        compute=_pullout,
        requires=(
            Rule(
                lambda g: (g.timber_modulus is None) == (g.timber_area is None),
                phrase("timber_modulus and timber_area belong together. Give both or neither."),
            ),
        ),
        cautions=(Rule(lambda found: _tested_embedment(found.embedment, found.diameter), EMBEDMENT),),
    ),
    Model(
        name="dowel-joint",
        title=term("End joint of round timbers with rings of glued-in dowels"),
        source=SOURCE,
        validity=phrase(
            "Linear, brittle bond; no tension in the butt faces; four-point bending, joint at midspan."
        ),
        inputs=(
            Input("joint_diameter", "mm", term("diameter of the joint face"), checked=(400, 600)),
            replace(DIAMETER, name="dowel_diameter"),
            Input("ring_radii", "mm", term("radius of each ring"), listed=True),
            Input("ring_dowels", "", term("dowels in each ring"), listed=True, whole=True, most=MAX_DOWELS),
            Input("ring_embedments", "mm", term("glued length on one side, for each ring"), listed=True),
            Input("timber_modulus", "N/mm^2", term("modulus of the timber")),
            *BOND,
            Input(
                "eta",
                "",
                term("factor on the dowels' stiffness in tension; 1 is the paper as printed"),
                default=dowels.INFERRED_ETA,
                inferred=True,
            ),
            replace(SHEAR_SPAN, optional=True),
            replace(SPAN, optional=True),
            Input(
                "timber_diameter",
                "mm",
                term("away from the joint; without it, joint_diameter"),
                optional=True,
            ),
        ),
        outputs=(
            Output("neutral_axis", "mm", term("depth below the compressed edge")),
            Output(
                "moment", "N*mm", term("when the outer ring's deepest dowel pulls out"), scatter=JOINT_SCATTER
            ),
            Output(
                "modulus_of_rupture",
                "N/mm^2",
                term("that moment over the section modulus"),
                scatter=JOINT_SCATTER,
            ),
            Output("first_dowel_moment", "N*mm", term("when the first dowel of any ring pulls out")),
            Output("rotation", "rad", term("kink of the joint at that moment")),
            Output(
                "strength",
                "N",
                term("total load at moment"),
                needs=("shear_span",),
                overlay=term("Joint strength"),
                scatter=JOINT_SCATTER,
            ),
            Output(
                "first_dowel_strength", "N", term("total load at first_dowel_moment"), needs=("shear_span",)
            ),
            Output(
                "beam_stiffness",
                "N/mm",
                term("load per midspan deflection"),
                needs=SPANS,
                overlay=term("Beam without a joint"),
            ),
            Output(
                "jointed_stiffness",
                "N/mm",
                term("the same with the joint's kink"),
                needs=SPANS,
                overlay=term("Beam with the joint"),
                note=phrase("The published specimens were much stiffer."),
            ),
        ),
        compute=_joint,
        requires=(
            Rule(
                lambda g: len(g.ring_radii) == len(g.ring_dowels) == len(g.ring_embedments),
                phrase(
                    "ring_radii, ring_dowels and ring_embedments differ in length. "
                    "Give each one value per ring."
                ),
            ),
            Rule(
                lambda g: sum(g.ring_dowels) <= MAX_DOWELS,
                phrase("ring_dowels adds up to over {max_dowels}. Give fewer.", max_dowels=MAX_DOWELS),
            ),
            Rule(
                _rings_fit,
                phrase("A ring lies outside the joint face. Correct ring_radii or joint_diameter."),
            ),
            Rule(_dowels_fit, phrase("The dowels of a ring overlap. Correct ring_dowels or ring_radii.")),
            LOADS_FIT,
        ),
        cautions=(
            Rule(lambda found: _tested_embedment(found.ring_embedments, found.dowel_diameter), EMBEDMENT),
        ),
    ),
    Model(
        name="dowel-row-joint",
        title=term("Deflection from a joint with one row of glued-in dowels"),
        source=SOURCE,
        validity=phrase(
            "Rectangular section in four-point bending, joint at midspan. It has no reference values."
        ),
        inputs=(
            Input("load", "N", term("total load"), sign="not negative"),
            SPAN,
            SHEAR_SPAN,
            Input("dowels", "", term("dowels in the row"), whole=True),
            Input("slip_modulus", "N/mm", term("of one dowel, from dowel-pullout")),
            Input("row_depth", "mm", term("depth of the row below the compressed edge")),
            Input("neutral_axis", "mm", term("depth of the neutral axis below that edge")),
        ),
        outputs=(Output("joint_deflection", "mm", term("what the joint adds at midspan (18)")),),
        compute=lambda given: {"joint_deflection": given.apply(dowels.row_joint_deflection)},
        requires=(
            LOADS_FIT,
            Rule(
                lambda g: g.row_depth > g.neutral_axis,
                phrase("row_depth must exceed neutral_axis. Correct one."),
            ),
        ),
    ),
    Model(
        name="tolerance-limit",
        title=term("Lower tolerance limit of a series"),
        source=SOURCE,
        validity=phrase("A normal population. Mean and deviation are plain numbers in any one unit."),
        inputs=(
            Input("count", "", term("number of specimens"), whole=True, most=100_000),
            Input("mean", "", term("mean of the series"), optional=True, sign="any"),
            Input(
                "deviation",
                "",
                term("standard deviation with the divisor count - 1"),
                optional=True,
                sign="not negative",
            ),
            Input("content", "", term("share of the population above the limit"), default=0.95, most=0.9999),
            Input("confidence", "", term("confidence level"), default=0.75, most=0.9999),
        ),
        outputs=(
            Output("factor", "", "K"),
            Output("lower_limit", "", term("mean - K * deviation"), needs=("mean", "deviation")),
        ),
        compute=_tolerance,
        requires=(
            Rule(
                lambda g: g.count >= 2,
                phrase("count is 1, and one specimen has no deviation. Give at least 2."),
            ),
        ),
    ),
    Model(
        name="bolt-joint",
        title=term("Tension joint with a bolt and a square nut"),
        source=f"{REPORT}, chapter 1.",
        validity=phrase(
            "Mean lines for the report's hardware: M12 in 100 mm and M16 in 115 mm square timber."
        ),
        inputs=(
            Input("bolt", "", term("size of the bolt"), choices=("M12", "M16")),
            Input("specific_gravity", "", term("of the timber; J1 0.42, J2 0.37, J3 0.32"), most=1.5),
        ),
        outputs=(
            Output(
                "wood_strength",
                "N",
                term("mean peak load"),
                overlay=term("Mean peak load"),
                scatter=lambda given: (0.84 if given.bolt == "M12" else 0.89, 1.19),
            ),
            Output(
                "bolt_strength", "N", term("least strength of the bolt"), overlay=term("Least bolt strength")
            ),
            Output(
                "design_strength",
                "N",
                term("the lesser of the two"),
                note=phrase("An ultimate load, with no safety factor."),
            ),
            Output(
                "load_at_4mm",
                "N",
                term("mean load at a gap of 4 mm"),
                why=phrase("The report has this line for M16 only."),
            ),
        ),
        compute=_bolt,
        cautions=(
            Rule(
                lambda found: within(
                    found.specific_gravity, *((0.42, 0.56) if found.bolt == "M12" else (0.41, 0.70))
                ),
                phrase(
                    "specific_gravity is outside the tested range (M12: 0.42 to 0.56, M16: 0.41 to 0.70)."
                ),
            ),
        ),
    ),
)
