"""Models of faced and tapered members and of the portal frame."""

from dataclasses import replace

import numpy as np

from rig.formulas import members, portal
from rig.formulas.inputs import Given, Input, within
from rig.formulas.model import Model, Output, Range, Rule
from rig.formulas.numbers import Values
from rig.messages import phrase, term

SOURCE = (
    "Miyajima, H. (1972). Stiffness and strength of wooden rigid frames with tapered members, report 1. "
    "Res. Bull. College Exp. Forests, Hokkaido Univ. 29(1), 73-98."
)
TAPER = Input(
    "taper",
    "",
    term("(deep end - shallow end) / shallow end"),
    aliases=("beta",),
    sign="not negative",
    checked=(0, 5),
)
SPAN = Input("span", "mm", term("distance between the supports"))
LOAD = Input("load", "N", term("load at midspan"), sign="any")
MEMBER = (SPAN, LOAD, Input("width", "mm", term("width of the section")))
SECTION = ("column_width", "knee_depth")
SHEAR = (*SECTION, "column_shear_modulus", "beam_shear_ratio")


def _inverse(ratios: Range) -> Range:
    """The scatter of a stiffness from that of its deflection."""
    return 1 / ratios[1], 1 / ratios[0]


def _member_outputs(scatter: Range) -> tuple[Output, ...]:
    return (
        Output("bending_deflection", "mm", term("at midspan, from bending")),
        Output("shear_deflection", "mm", term("at midspan, from shear")),
        Output("deflection", "mm", term("both together"), scatter=scatter),
        Output("shear_ratio", "", term("shear over bending deflection")),
        Output(
            "stiffness",
            "N/mm",
            term("load per deflection"),
            overlay=term("Bending and shear"),
            scatter=_inverse(scatter),
        ),
        Output("moment", "N*mm", term("at midspan")),
        Output("stress", "N/mm^2", term("moment over section modulus at midspan; the MOR at the peak load")),
    )


def _member(given: Given, bending: Values, shear: Values, mid_depth: Values) -> dict[str, Values]:
    """From the deflections per unit load."""
    return {
        "bending_deflection": given.load * bending,
        "shear_deflection": given.load * shear,
        "deflection": given.load * (bending + shear),
        "shear_ratio": shear / bending,
        "stiffness": 1 / (bending + shear),
        "moment": given.load * given.span / 4,
        "stress": given.apply(members.bending_stress, depth=mid_depth),
    }


def _faced(given: Given) -> dict[str, Values]:
    core = given.otherwise("core_modulus", given.modulus)
    modulus = given.apply(members.faced_modulus, face_modulus=given.modulus, core_modulus=core)
    ratio = given.apply(
        members.faced_shear_ratio,
        core_over_face=core / given.modulus,
        face_modulus_ratio=given.modulus / given.shear_modulus,
        core_modulus_ratio=core / given.otherwise("core_shear_modulus", given.shear_modulus),
    )
    rigidity = modulus * given.width * given.depth**3 / 12
    bending = given.apply(members.bending_deflection, load=1.0, rigidity=rigidity)
    return _member(given, bending, ratio * bending, given.depth) | {
        "mean_modulus": modulus,
        "rigidity": rigidity,
    }


def _tapered(given: Given) -> dict[str, Values]:
    shallow = given.depth / (1 + given.taper)
    modulus = given.apply(
        members.tapered_modulus,
        face_modulus=given.modulus,
        core_modulus=given.otherwise("core_modulus", given.modulus),
        face_thickness=given.otherwise("face_thickness", 0.0),
        shallow_depth=shallow,
    )
    rigidity = modulus * given.width * given.depth**3 / 12
    bending = given.apply(members.bending_deflection, load=1.0, rigidity=rigidity)
    shear = given.apply(members.tapered_shear_deflection, load=1.0)
    results = _member(given, bending, shear, (given.depth + shallow) / 2)
    return results | {"mean_modulus": modulus, "rigidity": rigidity}


def _frame(given: Given) -> dict[str, Values]:
    frame, load = given.apply(portal.Frame), given.load
    # An absent input makes only those results NaN that are left out for want of it.
    extra = Given(**{name: given.otherwise(name, np.nan) for name in SHEAR})
    bending = frame.vertical_bending_deflection(1.0)
    shear = extra.apply(
        frame.vertical_shear_deflection, load=1.0, foot_depth=extra.knee_depth / (1 + given.taper)
    )
    return {
        "vertical_bending_deflection": load * bending,
        "vertical_deflection": load * (bending + shear),
        "column_bulge": frame.column_bulge(load),
        "thrust": frame.thrust(load),
        "knee_moment": frame.knee_moment(load),
        "midspan_moment": frame.midspan_moment(load),
        "vertical_bending_stiffness": 1 / bending,
        "vertical_stiffness": 1 / (bending + shear),
        "sway": frame.sway(load),
        "mid_height_sway": frame.mid_height_sway(load),
        "sway_moment": frame.sway_moment(load),
        "sway_stress": extra.apply(frame.sway_stress, load=load),
        "sway_stiffness": 1 / frame.sway(1.0),
        "sway_strength_ratio": portal.sway_strength_ratio(given.taper),
        "stiffness_ratio": frame.stiffness_ratio,
    }


MODULUS = Input("modulus", "N/mm^2", term("bending modulus; of the faces if there is a core"))
CORE = Input("core_modulus", "N/mm^2", term("bending modulus of the core"), optional=True)
RIGIDITY = Output("rigidity", "N*mm^2", "EI")
MEAN_MODULUS = Output("mean_modulus", "N/mm^2", term("bending modulus of the whole member"))
BENDING, TOTAL, SWAY = (1.05, 1.23), (0.82, 1.03), (0.69, 0.85)

MODELS = (
    Model(
        name="prismatic-beam",
        title=term("Prismatic beam, solid or faced"),
        source=SOURCE,
        validity=phrase("Linear elastic, simply supported, loaded at midspan."),
        inputs=(
            *MEMBER,
            Input("depth", "mm", term("depth of the section")),
            MODULUS,
            Input("shear_modulus", "N/mm^2", term("shear modulus; of the faces if there is a core")),
            Input(
                "core_fraction",
                "",
                term("depth of the core over depth"),
                default=0,
                sign="not negative",
                most=1,
            ),
            CORE,
            Input("core_shear_modulus", "N/mm^2", term("shear modulus of the core"), optional=True),
        ),
        outputs=(*_member_outputs((0.89, 1.08)), MEAN_MODULUS, RIGIDITY),
        compute=_faced,
        requires=(
            Rule(
                lambda g: (
                    (g.core_fraction > 0) == (g.core_modulus is not None or g.core_shear_modulus is not None)
                ),
                phrase(
                    "A core needs core_fraction and core_modulus or core_shear_modulus. Give both or neither."
                ),
            ),
        ),
    ),
    Model(
        name="tapered-beam",
        title=term("Beam tapered from one support to the other"),
        source=SOURCE,
        validity=phrase("Linear elastic, simply supported, loaded at midspan."),
        inputs=(
            *MEMBER,
            Input("depth", "mm", term("depth at the deep end")),
            TAPER,
            MODULUS,
            Input("shear_modulus", "N/mm^2", term("mean shear modulus")),
            Input("face_thickness", "mm", term("thickness of each face"), optional=True),
            CORE,
        ),
        outputs=(
            *_member_outputs((0.88, 1.07)),
            MEAN_MODULUS,
            replace(RIGIDITY, meaning=term("EI at the deep end")),
        ),
        compute=_tapered,
        requires=(
            Rule(
                lambda g: (g.face_thickness is None) == (g.core_modulus is None),
                phrase("A core needs face_thickness and core_modulus. Give both or neither."),
            ),
            Rule(
                lambda g: within(2 * g.face_thickness, 0, g.depth / (1 + g.taper)),
                phrase("Two faces do not fit in the shallow end. Correct face_thickness, depth or taper."),
                needs=("face_thickness",),
            ),
        ),
    ),
    Model(
        name="portal-frame",
        title=term("Two-hinged portal frame with tapered columns"),
        source=SOURCE,
        validity=phrase(
            "Linear elastic, rigid knees, equal columns, no axial strain. Gussets stiffen the sway."
        ),
        inputs=(
            SPAN,
            Input("height", "mm", term("from the pins to the axis of the beam")),
            replace(TAPER, meaning=term("(knee depth - foot depth) / foot depth")),
            Input("beam_rigidity", "N*mm^2", term("EI of the beam")),
            Input("column_rigidity", "N*mm^2", term("mean EI of the columns at the knee")),
            replace(LOAD, meaning=term("vertical at midspan or, for the sway results, horizontal at a knee")),
            Input("column_width", "mm", term("width of a column"), optional=True),
            Input("knee_depth", "mm", term("depth of a column at the knee"), optional=True),
            Input("column_shear_modulus", "N/mm^2", term("of the columns"), optional=True),
            Input(
                "beam_shear_ratio",
                "",
                term("shear_ratio of prismatic-beam"),
                optional=True,
                sign="not negative",
            ),
        ),
        outputs=(
            Output("vertical_bending_deflection", "mm", term("at midspan, from bending"), scatter=BENDING),
            Output("vertical_deflection", "mm", term("the same with shear"), needs=SHEAR, scatter=TOTAL),
            Output("column_bulge", "mm", term("outward at mid-height, vertical load"), scatter=(1.1, 1.31)),
            Output("thrust", "N", term("at each foot, vertical load")),
            Output("knee_moment", "N*mm", term("vertical load")),
            Output("midspan_moment", "N*mm", term("vertical load")),
            Output(
                "vertical_bending_stiffness",
                "N/mm",
                term("load per deflection from bending"),
                overlay=term("Bending only"),
                scatter=_inverse(BENDING),
            ),
            Output(
                "vertical_stiffness",
                "N/mm",
                term("the same with shear"),
                needs=SHEAR,
                overlay=term("Bending and shear"),
                scatter=_inverse(TOTAL),
            ),
            Output("sway", "mm", term("at the knees, horizontal load"), scatter=SWAY),
            Output("mid_height_sway", "mm", term("at mid-height, horizontal load"), scatter=(0.70, 0.86)),
            Output("sway_moment", "N*mm", term("at the knees, horizontal load")),
            Output("sway_stress", "N/mm^2", term("peak in a column, horizontal load"), needs=SECTION),
            Output(
                "sway_stiffness", "N/mm", term("load per sway"), overlay=term("Sway"), scatter=_inverse(SWAY)
            ),
            Output("sway_strength_ratio", "", term("sway strength over that of a prismatic frame")),
            Output("stiffness_ratio", "", term("k: beam over column stiffness")),
        ),
        compute=_frame,
    ),
)
