"""Models of the lateral buckling of glulam beams."""

from dataclasses import replace

import numpy as np

from rig.formulas import lateral
from rig.formulas.inputs import Given, Input, within
from rig.formulas.model import Model, Output, Range, Rule
from rig.formulas.numbers import KGF, Values, choose
from rig.messages import phrase, term

SOURCE = (
    "Ono, T., Idota, H., Kato, M. (2001). "
    "A Study on Design Strengths for Lateral Buckling of Glue-Laminated Wood Beams."
)
GRAVITY = KGF * 1000
SECTION = (
    Input("width", "mm", term("width of the section")),
    Input("depth", "mm", term("depth of the section")),
)
BEAM = (
    *SECTION,
    Input("weak_modulus", "N/mm^2", term("modulus for bending about the weak axis")),
    Input("strong_modulus", "N/mm^2", term("modulus for bending about the strong axis")),
    Input("shear_modulus", "N/mm^2", term("measured; without it, strong_modulus / 15"), optional=True),
    Input("bending_strength", "N/mm^2", term("bending strength of the glulam"), optional=True),
)
UPRIGHT = Rule(
    lambda g: g.depth > g.width, phrase("depth must exceed width for lateral buckling. Are they swapped?")
)
TESTED_SHAPE = Rule(
    lambda found: within(found.depth / found.width, 5, 7),
    phrase("depth / width is outside the tested 5 to 7. The section constants hold from 3 to 10."),
)
STRENGTH = ("bending_strength",)
STRENGTH_OUTPUTS = (
    Output("slenderness", "", term("root of yield moment over elastic moment (14)"), needs=STRENGTH),
    Output("moment_capacity", "N*mm", term("moment on the strength curve (18)"), needs=STRENGTH),
    Output("design_moment", "N*mm", term("the paper's design value (28)"), needs=STRENGTH),
)
SELF_WEIGHT = phrase("The beam may buckle under its own weight.")


def _scatter(given: Given) -> Range:
    """5 % to 95 % of a normal ratio with the paper's variation, for measured or graded moduli."""
    spread = 1.645 * (0.0973 if given.shear_modulus is None else 0.0859)
    return 1 - spread, 1 + spread


def _beam(given: Given) -> lateral.Beam:
    estimate = given.strong_modulus / lateral.MODULUS_OVER_SHEAR_MODULUS
    return given.apply(lateral.Beam, shear_modulus=given.otherwise("shear_modulus", estimate))


def _strength(given: Given, beam: lateral.Beam, elastic_moment: Values) -> dict[str, Values]:
    if given.bending_strength is None:
        return {}
    moments = {
        "yield_moment": given.bending_strength * beam.section_modulus,
        "elastic_moment": elastic_moment,
    }
    return {
        "slenderness": np.sqrt(moments["yield_moment"] / elastic_moment),
        "moment_capacity": lateral.moment_capacity(**moments),
        "design_moment": lateral.design_moment(**moments),
    }


def _section(given: Given) -> dict[str, Values]:
    torsion = given.apply(lateral.torsion_constant)
    return {
        "torsion_constant": torsion,
        "warping_constant": given.apply(lateral.warping_constant),
        "shear_modulus": given.otherwise("torsional_rigidity", np.nan) / torsion,
    }


def _layup(given: Given) -> dict[str, Values]:
    weak, strong = given.apply(lateral.layup_moduli)
    return {
        "weak_modulus": weak,
        "strong_modulus": strong,
        "shear_modulus": strong / lateral.MODULUS_OVER_SHEAR_MODULUS,
        "warping_modulus": np.sqrt(weak * strong),
    }


def _buckling(given: Given) -> dict[str, Values]:
    beam, length = _beam(given), given.effective_length
    moment = beam.elastic_moment(length)
    results = {"elastic_moment": moment, "prebuckling_moment": beam.elastic_moment(length, prebuckling=True)}
    if given.allowable_stress is not None:
        results["allowable_bending_stress"] = given.apply(lateral.allowable_bending_stress)
    if given.modulus_variation is not None and given.shear_variation is not None:
        spread = given.modulus_variation
        results["moment_variation"] = beam.moment_variation(
            length, weak=spread, shear=given.shear_variation, warping=spread, other=given.other_variation
        )
    return results | _strength(given, beam, moment)


def _cantilever(given: Given) -> dict[str, Values]:
    beam, length = _beam(given), given.length
    weight = given.otherwise("density", 0.0) * GRAVITY * given.width * given.depth * length
    load, restrained = (beam.cantilever_load(length, weight, warping=held) for held in (False, True))
    ratio = beam.warping_ratio(length)
    return {
        "buckling_load": choose(load > 0, load, np.nan),
        "restrained_load": choose((restrained > 0) & (ratio < 1), restrained, np.nan),
        "weight_reduction": beam.cantilever_load(length) - load,
        "warping_ratio": ratio,
    } | _strength(given, beam, beam.elastic_moment(lateral.CANTILEVER_LENGTH_FACTOR * length))


def _variation(name: str, meaning: str) -> Input:
    return Input(
        name,
        "",
        phrase("coefficient of variation of {meaning}", meaning=meaning),
        optional=True,
        sign="not negative",
        most=1,
    )


MODELS = (
    Model(
        name="glulam-section",
        title=term("Torsion and warping constants of a rectangle"),
        source=SOURCE,
        validity=phrase("The warping constant is a fit to the series solution and is not in the paper."),
        inputs=(*SECTION, Input("torsional_rigidity", "N*mm^2", term("measured GJ"), optional=True)),
        outputs=(
            Output("torsion_constant", "mm^4", "J (8)"),
            Output("warping_constant", "mm^6", "Cw"),
            Output(
                "shear_modulus", "N/mm^2", term("G from the measured GJ (7)"), needs=("torsional_rigidity",)
            ),
        ),
        compute=_section,
        requires=(UPRIGHT,),
        cautions=(TESTED_SHAPE,),
    ),
    Model(
        name="glulam-layup",
        title=term("Moduli of a glulam lay-up"),
        source=SOURCE,
        validity=phrase("Equally thick laminae of two grades, laid up symmetrically."),
        inputs=(
            Input("outer_modulus", "N/mm^2", term("modulus of the outer laminae")),
            Input("inner_modulus", "N/mm^2", term("modulus of the inner laminae")),
            Input("laminae", "", term("number of all laminae"), whole=True),
            Input("outer_laminae", "", term("outer laminae on each face"), whole=True, default=2),
        ),
        outputs=(
            Output("weak_modulus", "N/mm^2", term("for bending about the weak axis (9)")),
            Output("strong_modulus", "N/mm^2", term("for bending about the strong axis (11)")),
            Output("shear_modulus", "N/mm^2", term("estimate for use where none was measured (10)")),
            Output("warping_modulus", "N/mm^2", term("for warping (16)")),
        ),
        compute=_layup,
        requires=(
            Rule(
                lambda g: g.laminae >= 2 * g.outer_laminae,
                phrase("laminae is less than twice outer_laminae. Correct one."),
            ),
        ),
    ),
    Model(
        name="lateral-buckling",
        title=term("Lateral buckling of a glulam beam"),
        source=SOURCE,
        validity=phrase("Rectangular section. The paper only plots its loads, so none could be compared."),
        inputs=(
            *BEAM,
            Input("effective_length", "mm", term("the span, for a uniform moment between fork supports")),
            Input(
                "allowable_stress",
                "N/mm^2",
                term("allowable bending stress, for the older rule"),
                optional=True,
            ),
            _variation("modulus_variation", term("the bending moduli")),
            _variation("shear_variation", term("the shear modulus")),
            replace(_variation("other_variation", term("all else")), default=0),
        ),
        outputs=(
            Output("elastic_moment", "N*mm", term("elastic buckling moment (15)"), scatter=_scatter),
            Output("prebuckling_moment", "N*mm", term("the same with the deflection before buckling (6)")),
            *STRENGTH_OUTPUTS,
            Output(
                "allowable_bending_stress",
                "N/mm^2",
                term("by the older rule (3), for comparison"),
                needs=("allowable_stress",),
                why=phrase("The older rule ends at a slenderness of 50."),
            ),
            Output(
                "moment_variation",
                "",
                term("first-order coefficient of variation of the elastic moment (27)"),
                needs=("modulus_variation", "shear_variation"),
            ),
        ),
        compute=_buckling,
        requires=(UPRIGHT,),
        cautions=(TESTED_SHAPE,),
    ),
    Model(
        name="cantilever-buckling",
        title=term("Lateral buckling of a glulam cantilever"),
        source=f"Classical elastic solution, for the test of {SOURCE}",
        validity=phrase("The load hangs from the centroid of the tip. No published load could be compared."),
        inputs=(
            *BEAM,
            Input("length", "mm", term("length of the overhang")),
            Input("density", "kg/m^3", term("for the beam's own weight"), optional=True, sign="not negative"),
        ),
        outputs=(
            Output(
                "buckling_load",
                "N",
                term("tip load"),
                overlay=term("Lateral buckling"),
                scatter=_scatter,
                why=SELF_WEIGHT,
            ),
            Output(
                "restrained_load",
                "N",
                term("the same with warping held at the root"),
                overlay=term("Warping restrained"),
            ),
            Output(
                "weight_reduction", "N", term("what the beam's weight takes from both"), needs=("density",)
            ),
            Output("warping_ratio", "", term("share of the length over which the clamp restrains warping")),
            *STRENGTH_OUTPUTS,
        ),
        compute=_cantilever,
        requires=(UPRIGHT,),
        cautions=(
            TESTED_SHAPE,
            Rule(
                lambda found: found.density is not None,
                phrase("No density is given, so the beam's own weight is left out."),
            ),
            Rule(
                lambda found: found.warping_ratio <= 0.1,
                phrase("The beam is too short for the warping rule (ratio above 0.1)."),
            ),
            Rule(
                lambda found: found.weight_reduction <= 0.7 * (found.buckling_load + found.weight_reduction),
                phrase("The beam's weight takes over 70 % of its capacity, beyond the checked range."),
            ),
        ),
    ),
)
