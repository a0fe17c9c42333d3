"""Models of board and plywood diaphragms."""

from typing import Any

import numpy as np

from rig.formulas import diaphragms
from rig.formulas.inputs import Given, Input, within
from rig.formulas.model import Model, Output, Rule
from rig.formulas.models.trusses import REPORT
from rig.formulas.numbers import Values
from rig.messages import phrase, term

SOURCE = f"{REPORT}, chapter 3."
VALIDITY = phrase(
    "A design rule with no test behind it: no openings, all edges nailed, chords that carry their force."
)
CAPACITY = Input("nail_capacity", "N", term("short-term allowable shear of one nail; see nail-capacity"))
BOARD_WIDTH = Input("board_width", "mm", term("width of a board"))
PER_METRE = ("kN/m", "kgf/m")
SHEARS = (
    Output("allowable_shear", "N/mm", term("per unit length, without the factor of 1.3"), shown=PER_METRE),
    Output(
        "shared_shear",
        "N/mm",
        term("times 1.3 for load sharing among nails in wide framing"),
        shown=PER_METRE,
    ),
)


def _shears(shear: Values) -> dict[str, Values]:
    return {"allowable_shear": shear, "shared_shear": diaphragms.LOAD_SHARING * shear}


def _diagonal(given: Given) -> dict[str, Values]:
    shear = given.apply(diaphragms.diagonal_board_shear)
    single = 1.0 if given.layers == 1 else np.nan
    depth, modulus, spacing = (
        given.otherwise(name, np.nan) for name in ("depth", "section_modulus", "joist_spacing")
    )
    return _shears(shear) | {
        "corner_force": single * diaphragms.corner_force(shear=shear, depth=depth),
        "end_member_stress": single
        * diaphragms.end_member_stress(shear=shear, depth=depth, section_modulus=modulus),
        "board_buckling_length": np.sqrt(2) * spacing,
    }


def _plywood(given: Given) -> dict[str, Values]:
    shear = nailed = given.apply(diaphragms.plywood_shear)
    shared = diaphragms.LOAD_SHARING * nailed
    if given.panel_thickness is not None:
        # Sharing among nails does nothing for the panel itself.
        panel = given.panel_thickness * given.panel_shear_stress
        shear, shared = given.apply(diaphragms.plywood_shear, panel_shear=panel), np.minimum(shared, panel)
    return {
        "allowable_shear": shear,
        "shared_shear": shared,
        "nails_on_edge": given.apply(diaphragms.nails_on_edge),
    }


def _splices(given: Given) -> list[tuple[Any, Any]]:
    return list(zip(given.otherwise("splice_gaps", ()), given.otherwise("splice_places", ()), strict=True))


def _deflection(given: Given) -> dict[str, Values]:
    terms = given.apply(
        diaphragms.deflection, splices=_splices(given), graded_nailing=given.nailing == "graded"
    )
    force = given.apply(diaphragms.chord_force)
    return {
        "deflection": terms.total,
        "panel_deflection": terms.panel,
        "nail_deflection": terms.nails,
        "chord_deflection": terms.chords,
        "splice_deflection": terms.splices,
        "stiffness": given.line_load * given.span / terms.total,
        "support_shear": given.apply(diaphragms.support_shear),
        "chord_force": force,
        "chord_stress": force / given.chord_area,
    }


ONE_LAYER = phrase("This arises only with a single layer.")
MODELS = (
    Model(
        name="nail-capacity",
        title=term("Allowable shear of a nail"),
        source=SOURCE,
        validity=phrase("Short term, in sugi framing."),
        inputs=(Input("nail_diameter", "mm", term("nail diameter"), checked=(2.75, 3.76)),),
        outputs=(Output("nail_capacity", "N", term("short-term allowable shear")),),
        compute=lambda given: {"nail_capacity": given.apply(diaphragms.nail_capacity)},
    ),
    Model(
        name="board-diaphragm",
        title=term("Diaphragm of boards square to the joists"),
        source=SOURCE,
        validity=VALIDITY,
        inputs=(
            CAPACITY,
            BOARD_WIDTH,
            Input("nail_distance", "mm", term("between a board's outer nails at a joist")),
            Input("joist_spacing", "mm", term("distance between joists")),
        ),
        outputs=SHEARS,
        compute=lambda given: _shears(given.apply(diaphragms.square_board_shear)),
        requires=(
            Rule(
                lambda g: g.nail_distance < g.board_width,
                phrase("nail_distance must be less than board_width. Correct one."),
            ),
        ),
    ),
    Model(
        name="diagonal-diaphragm",
        title=term("Diaphragm of boards at 45 degrees"),
        source=SOURCE,
        validity=VALIDITY,
        inputs=(
            CAPACITY,
            BOARD_WIDTH,
            Input("nails_per_end", "", term("nails at each end of a board"), whole=True),
            Input("layers", "", term("one, or two crossed"), default=1, whole=True, most=2),
            Input("depth", "mm", term("distance between the chords"), optional=True),
            Input(
                "section_modulus", "mm^3", term("of an end member, in the plane of the floor"), optional=True
            ),
            Input("joist_spacing", "mm", term("distance between joists"), optional=True),
        ),
        outputs=(
            *SHEARS,
            Output("corner_force", "N", term("at allowable_shear"), needs=("depth",), why=ONE_LAYER),
            Output(
                "end_member_stress",
                "N/mm^2",
                term("at allowable_shear"),
                needs=("depth", "section_modulus"),
                why=ONE_LAYER,
            ),
            Output(
                "board_buckling_length", "mm", term("of a board between joists"), needs=("joist_spacing",)
            ),
        ),
        compute=_diagonal,
    ),
    Model(
        name="plywood-diaphragm",
        title=term("Diaphragm of nailed plywood"),
        source=SOURCE,
        validity=VALIDITY,
        inputs=(
            CAPACITY,
            Input("nail_spacing", "mm", term("within a row"), checked=(50, 300)),
            Input("nail_rows", "", term("staggered rows along an edge"), whole=True, checked=(1, 3)),
            Input("edge_length", "mm", term("nailed edge of a panel; the report's table implies 1820 mm")),
            Input("panel_thickness", "mm", term("without it the nails are taken to govern"), optional=True),
            Input(
                "panel_shear_stress", "N/mm^2", term("allowable shear stress of the plywood"), optional=True
            ),
        ),
        outputs=(*SHEARS, Output("nails_on_edge", "", term("by a rule inferred from the report's table"))),
        compute=_plywood,
        requires=(
            Rule(
                lambda g: (g.panel_thickness is None) == (g.panel_shear_stress is None),
                phrase("panel_thickness and panel_shear_stress belong together. Give both or neither."),
            ),
        ),
        cautions=(
            Rule(
                lambda found: within(found.nail_spacing, 0, found.edge_length),
                phrase("nail_spacing exceeds edge_length."),
            ),
        ),
    ),
    Model(
        name="diaphragm-deflection",
        title=term("Midspan deflection of a plywood diaphragm"),
        source=SOURCE,
        validity=phrase(
            "Untested. Simple span, uniform load up to about the allowable, panels with sides 2:1."
        ),
        inputs=(
            Input("line_load", "N/mm", term("uniform load in the plane of the floor")),
            Input("span", "mm", term("distance between the supports")),
            Input("depth", "mm", term("distance between the chords")),
            Input("panel_thickness", "mm", term("of the plywood")),
            Input("panel_shear_modulus", "N/mm^2", term("of the plywood")),
            Input("panel_length", "mm", term("long side of a panel")),
            Input(
                "nail_slip",
                "mm",
                term("at the supports under this load; about 0.4 mm at the allowable"),
                sign="not negative",
            ),
            Input("chord_modulus", "N/mm^2", term("modulus of a chord")),
            Input("chord_area", "mm^2", term("section of one chord")),
            Input(
                "nailing",
                "",
                term("even, or graded to follow the shear"),
                default="even",
                choices=("even", "graded"),
            ),
            Input(
                "splice_gaps",
                "mm",
                term("whole opening of each splice"),
                optional=True,
                listed=True,
                sign="not negative",
            ),
            Input(
                "splice_places",
                "mm",
                term("distance of each splice from a support"),
                optional=True,
                listed=True,
            ),
        ),
        outputs=(
            Output("deflection", "mm", term("sum of the four terms")),
            Output("panel_deflection", "mm", term("from panel shear")),
            Output("nail_deflection", "mm", term("from nail slip")),
            Output("chord_deflection", "mm", term("from chord strain")),
            Output("splice_deflection", "mm", term("from splice slip")),
            Output(
                "stiffness",
                "N/mm",
                term("total load per deflection, slips growing with load"),
                overlay=term("Four-term deflection"),
            ),
            Output("support_shear", "N/mm", term("shear per unit length at the supports"), shown=PER_METRE),
            Output("chord_force", "N", term("at midspan; also the force in a splice there")),
            Output("chord_stress", "N/mm^2", term("at midspan")),
        ),
        compute=_deflection,
        requires=(
            Rule(
                lambda g: len(g.otherwise("splice_gaps", ())) == len(g.otherwise("splice_places", ())),
                phrase("splice_gaps and splice_places differ in length. Give each one value per splice."),
            ),
            Rule(
                lambda g: np.max(g.splice_places, axis=0) < g.span,
                phrase("A splice lies beyond the span. Correct splice_places."),
                needs=("splice_places",),
            ),
        ),
    ),
)
