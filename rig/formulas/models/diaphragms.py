"""Models of board and plywood diaphragms."""

from typing import Any

import numpy as np

from rig.formulas import diaphragms
from rig.formulas.inputs import Given, Input, within
from rig.formulas.model import Model, Output, Rule
from rig.formulas.models.trusses import REPORT
from rig.formulas.numbers import Values

SOURCE = f"{REPORT}, chapter 3."
VALIDITY = (
    "A design rule with no test behind it: no openings, all edges nailed, chords that carry their force."
)
CAPACITY = Input("nail_capacity", "N", "short-term allowable shear of one nail; see nail-capacity")
BOARD_WIDTH = Input("board_width", "mm", "width of a board")
PER_METRE = ("kN/m", "kgf/m")
SHEARS = (
    Output("allowable_shear", "N/mm", "per unit length, without the factor of 1.3", shown=PER_METRE),
    Output("shared_shear", "N/mm", "times 1.3 for load sharing among nails in wide framing", shown=PER_METRE),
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


ONE_LAYER = "This arises only with a single layer."
MODELS = (
    Model(
        name="nail-capacity",
        title="Allowable shear of a nail",
        source=SOURCE,
        validity="Short term, in sugi framing.",
        inputs=(Input("nail_diameter", "mm", "nail diameter", checked=(2.75, 3.76)),),
        outputs=(Output("nail_capacity", "N", "short-term allowable shear"),),
        compute=lambda given: {"nail_capacity": given.apply(diaphragms.nail_capacity)},
    ),
    Model(
        name="board-diaphragm",
        title="Diaphragm of boards square to the joists",
        source=SOURCE,
        validity=VALIDITY,
        inputs=(
            CAPACITY,
            BOARD_WIDTH,
            Input("nail_distance", "mm", "between a board's outer nails at a joist"),
            Input("joist_spacing", "mm", "distance between joists"),
        ),
        outputs=SHEARS,
        compute=lambda given: _shears(given.apply(diaphragms.square_board_shear)),
        requires=(
            Rule(
                lambda g: g.nail_distance < g.board_width,
                "nail_distance must be less than board_width. Correct one.",
            ),
        ),
    ),
    Model(
        name="diagonal-diaphragm",
        title="Diaphragm of boards at 45 degrees",
        source=SOURCE,
        validity=VALIDITY,
        inputs=(
            CAPACITY,
            BOARD_WIDTH,
            Input("nails_per_end", "", "nails at each end of a board", whole=True),
            Input("layers", "", "one, or two crossed", default=1, whole=True, most=2),
            Input("depth", "mm", "distance between the chords", optional=True),
            Input("section_modulus", "mm^3", "of an end member, in the plane of the floor", optional=True),
            Input("joist_spacing", "mm", "distance between joists", optional=True),
        ),
        outputs=(
            *SHEARS,
            Output("corner_force", "N", "at allowable_shear", needs=("depth",), why=ONE_LAYER),
            Output(
                "end_member_stress",
                "N/mm^2",
                "at allowable_shear",
                needs=("depth", "section_modulus"),
                why=ONE_LAYER,
            ),
            Output("board_buckling_length", "mm", "of a board between joists", needs=("joist_spacing",)),
        ),
        compute=_diagonal,
    ),
    Model(
        name="plywood-diaphragm",
        title="Diaphragm of nailed plywood",
        source=SOURCE,
        validity=VALIDITY,
        inputs=(
            CAPACITY,
            Input("nail_spacing", "mm", "within a row", checked=(50, 300)),
            Input("nail_rows", "", "staggered rows along an edge", whole=True, checked=(1, 3)),
            Input("edge_length", "mm", "nailed edge of a panel; the report's table implies 1820 mm"),
            Input("panel_thickness", "mm", "without it the nails are taken to govern", optional=True),
            Input("panel_shear_stress", "N/mm^2", "allowable shear stress of the plywood", optional=True),
        ),
        outputs=(*SHEARS, Output("nails_on_edge", "", "by a rule inferred from the report's table")),
        compute=_plywood,
        requires=(
            Rule(
                lambda g: (g.panel_thickness is None) == (g.panel_shear_stress is None),
                "panel_thickness and panel_shear_stress belong together. Give both or neither.",
            ),
        ),
        cautions=(
            Rule(
                lambda found: within(found.nail_spacing, 0, found.edge_length),
                "nail_spacing exceeds edge_length.",
            ),
        ),
    ),
    Model(
        name="diaphragm-deflection",
        title="Midspan deflection of a plywood diaphragm",
        source=SOURCE,
        validity="Untested. Simple span, uniform load up to about the allowable, panels with sides 2:1.",
        inputs=(
            Input("line_load", "N/mm", "uniform load in the plane of the floor"),
            Input("span", "mm", "distance between the supports"),
            Input("depth", "mm", "distance between the chords"),
            Input("panel_thickness", "mm", "of the plywood"),
            Input("panel_shear_modulus", "N/mm^2", "of the plywood"),
            Input("panel_length", "mm", "long side of a panel"),
            Input(
                "nail_slip",
                "mm",
                "at the supports under this load; about 0.4 mm at the allowable",
                sign="not negative",
            ),
            Input("chord_modulus", "N/mm^2", "modulus of a chord"),
            Input("chord_area", "mm^2", "section of one chord"),
            Input(
                "nailing",
                "",
                "even, or graded to follow the shear",
                default="even",
                choices=("even", "graded"),
            ),
            Input(
                "splice_gaps",
                "mm",
                "whole opening of each splice",
                optional=True,
                listed=True,
                sign="not negative",
            ),
            Input(
                "splice_places", "mm", "distance of each splice from a support", optional=True, listed=True
            ),
        ),
        outputs=(
            Output("deflection", "mm", "sum of the four terms"),
            Output("panel_deflection", "mm", "from panel shear"),
            Output("nail_deflection", "mm", "from nail slip"),
            Output("chord_deflection", "mm", "from chord strain"),
            Output("splice_deflection", "mm", "from splice slip"),
            Output(
                "stiffness",
                "N/mm",
                "total load per deflection, slips growing with load",
                overlay="Four-term deflection",
            ),
            Output("support_shear", "N/mm", "shear per unit length at the supports", shown=PER_METRE),
            Output("chord_force", "N", "at midspan; also the force in a splice there"),
            Output("chord_stress", "N/mm^2", "at midspan"),
        ),
        compute=_deflection,
        requires=(
            Rule(
                lambda g: len(g.otherwise("splice_gaps", ())) == len(g.otherwise("splice_places", ())),
                "splice_gaps and splice_places differ in length. Give each one value per splice.",
            ),
            Rule(
                lambda g: np.max(g.splice_places, axis=0) < g.span,
                "A splice lies beyond the span. Correct splice_places.",
                needs=("splice_places",),
            ),
        ),
    ),
)
