"""Models of groups of fasteners: a moment joint and a sheathed wall."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rig.errors import InputError
from rig.formulas import groups
from rig.formulas.balance import Places, Plate
from rig.formulas.curve_model import CurveModel, Solved
from rig.formulas.inputs import Given, Input
from rig.formulas.model import Output, Rule
from rig.formulas.models import fastener
from rig.formulas.models.fastener import Fastener, Keys, chosen, fastener_of, optional
from rig.messages import phrase, term

SOURCE = (
    "After Folz, B., Filiatrault, A. (2002). A Computer Program for the Cyclic Analysis of Shearwalls in "
    "Woodframe Structures. CUREE Publication W-08."
)
LAYOUTS: dict[str, Keys] = {
    "ring": (("ring_radii", "ring_fasteners"), ()),
    "grid": (("grid_columns", "grid_rows"), ("column_spacing", "row_spacing")),
    "list": (("positions_x", "positions_y"), ()),
}
JOINT_KINDS = tuple(fastener.KINDS)
WALL_KINDS = tuple(kind for kind in fastener.KINDS if kind != "dowel")
MOST_IN_JOINT, MOST_IN_PANEL, MOST_SIZES = 1000, 1000, 12
_LONGEST, _CLOSEST = 20_000.0, 1.0
_JOINT_REACH, _WALL_REACH = 0.3, 0.15
"""In rad. Beyond them a theory of small angles says nothing."""
_JOINT_LIMITS = phrase(
    "The prediction is not validated against a real joint. It leaves out shear force, members bearing on "
    "each other, splitting, grain direction and loss under cycles."
)
_WALL_LIMITS = phrase(
    "The prediction is not validated against a real wall. It leaves out uplift and rocking, bending of the "
    "frame, panels that touch or buckle, splitting, grain direction and loss under cycles."
)


def _solved(plates: Sequence[Plate], one: Fastener, reach: float, lever: float, **options: Any) -> Solved:
    """The load is the moment over `lever`."""
    first = groups.follow(plates, one.curves[0], reach)
    paths = [first, *(groups.follow(plates, curve, first.angle[-1], 0.0) for curve in one.curves[1:])]
    if not all(path.balanced and path.moment.max() > 0 for path in paths):
        raise InputError(
            phrase(
                "fastener: no balance of the group was found. Check the curve and the sizes, "
                "or smooth the curve."
            )
        )
    warnings = list(one.warnings)
    if first.moment[-1] >= first.moment.max():
        warnings.append(phrase("The curve still rises at {angle:g} rad, where the model ends.", angle=reach))
    count = sum(plate.count * len(plate.forced) for plate in plates)
    values = [
        {"fasteners": count, "initial_stiffness": groups.initial_stiffness(plates, curve) / lever}
        for curve in one.curves
    ]
    return Solved([(path.angle, path.moment / lever) for path in paths], values, options, warnings)


def _places(given: Given) -> Places:
    layout = chosen(given, "layout", LAYOUTS)
    first, second = LAYOUTS[layout][0]
    if layout != "grid" and len(getattr(given, first)) != len(getattr(given, second)):
        raise InputError(
            phrase("{name}: this and {other} differ in length. Make them match.", name=first, other=second)
        )
    if layout == "ring":
        rings = zip(given.ring_radii, given.ring_fasteners, strict=True)
        places = np.concatenate([groups.ring(radius, int(count)) for radius, count in rings])
    elif layout == "list":
        places = np.array(given.positions_x) + 1j * np.array(given.positions_y)
    else:
        lines = {"column_spacing": given.grid_columns, "row_spacing": given.grid_rows}
        for name, count in lines.items():
            if count > 1 and getattr(given, name) is None:
                raise InputError(
                    phrase(
                        '{name}: {choice} = "{kind}" needs this. Add it.',
                        name=name,
                        choice="layout",
                        kind=layout,
                    )
                )
        places = groups.grid(
            *(np.arange(count) * given.otherwise(name, 0.0) for name, count in lines.items())
        )
    if not 2 <= len(places) <= MOST_IN_JOINT:
        raise InputError(
            phrase(
                "{name}: the joint has {count} fasteners. Give from 2 to {most}.",
                name=first,
                count=len(places),
                most=MOST_IN_JOINT,
            )
        )
    gaps = np.abs(np.subtract.outer(places, places))[np.triu_indices(len(places), 1)]
    if gaps.min() < _CLOSEST or gaps.max() > _LONGEST:
        raise InputError(
            phrase(
                "{name}: two fasteners are under 1 mm or over 20 m apart. Check the places and units.",
                name=first,
            )
        )
    return places


def _joint(given: Given) -> Solved:
    plate = groups.joint(_places(given))
    one = fastener_of(given, JOINT_KINDS)
    planes = Fastener([curve.times(given.shear_planes) for curve in one.curves], one.warnings)
    return _solved([plate], planes, _JOINT_REACH, 1.0, cap=given.cap)


def _panels(given: Given) -> list[Plate]:
    heights = given.otherwise("panel_heights", (given.height,))
    sizes = Counter((width, height) for width in given.panel_widths for height in heights)
    if len(sizes) > MOST_SIZES:
        raise InputError(
            phrase(
                "panel_widths: there are {count} sizes of panel. Give at most {most}.",
                count=len(sizes),
                most=MOST_SIZES,
            )
        )
    if min(map(min, sizes)) < 2 * given.edge_distance + 10:
        raise InputError(
            phrase("edge_distance: it leaves no room for nails on the smallest panel. Check both.")
        )
    plates = []
    for (width, height), count in sizes.items():
        places = given.apply(groups.nailing, width=width, height=height)
        if len(places) > MOST_IN_PANEL:
            raise InputError(
                phrase("edge_spacing: a panel has over {most} nails. Check the spacings.", most=MOST_IN_PANEL)
            )
        rigidity = given.panel_shear_modulus * given.panel_thickness * width * height
        plates.append(groups.panel(places, rigidity, count * int(given.faces)))
    return plates


def _wall(given: Given) -> Solved:
    solved = _solved(
        _panels(given),
        fastener_of(given, WALL_KINDS),
        _WALL_REACH,
        given.height,
        length=float(given.otherwise("length", sum(given.panel_widths))),
        alpha=float(given.reduction_factor),
        specified=float(given.specified_angle),
    )
    return replace(solved, height=float(given.otherwise("gauge_height", given.height)))


def _at_least(name: str, least: float) -> Rule:
    return Rule(
        lambda given: getattr(given, name) >= least,
        phrase("{name}: this is below {least:g} in N and mm. Check its unit.", name=name, least=least),
        needs=(name,),
    )


def _kind(kinds: tuple[str, ...]) -> Input:
    return optional(
        "fastener", "", term("how the fastener is described; else the other inputs tell"), choices=kinds
    )


def _outputs(load: str, shown: tuple[str, str] | None = None) -> tuple[Output, ...]:
    slope = shown and (f"{shown[0]}/rad", f"{shown[1]}/rad")
    return (
        Output("fasteners", "", term("number of fasteners")),
        Output("initial_stiffness", f"{load}/rad", term("first slope of the curve"), shown=slope),
        Output("max_load", load, term("peak of the curve"), shown=shown),
        Output("displacement_at_max_load", "rad", term("angle at the peak")),
        Output("yield_load", load, term("of the perfect elasto-plastic model"), shown=shown),
        Output("stiffness", f"{load}/rad", term("of the perfect elasto-plastic model"), shown=slope),
        Output("ultimate_load", load, term("of the perfect elasto-plastic model"), shown=shown),
        Output("ultimate_displacement", "rad", term("of the perfect elasto-plastic model")),
        Output("ductility", "", term("of the perfect elasto-plastic model")),
    )


_POSITIONS = {"listed": True, "sign": "any", "most_items": MOST_IN_JOINT}
JOINT = CurveModel(
    name="fastener-joint",
    title=term("Moment against rotation of a group of fasteners"),
    source=SOURCE,
    validity=_JOINT_LIMITS,
    inputs=(
        optional(
            "layout",
            "",
            term("how the fasteners are placed; else the other inputs tell"),
            choices=(*LAYOUTS,),
        ),
        optional("ring_radii", "mm", term("radius of each ring"), listed=True, sign="not negative"),
        optional(
            "ring_fasteners", "", term("fasteners in each ring"), listed=True, whole=True, most=MOST_IN_JOINT
        ),
        optional("grid_columns", "", term("columns of the grid"), whole=True, most=100),
        optional("grid_rows", "", term("rows of the grid"), whole=True, most=100),
        optional("column_spacing", "mm", term("between the columns")),
        optional("row_spacing", "mm", term("between the rows")),
        optional("positions_x", "mm", term("x of each fastener, from any origin"), **_POSITIONS),
        optional("positions_y", "mm", term("y of each fastener"), **_POSITIONS),
        Input(
            "shear_planes",
            "",
            term("shear planes of each fastener in this joint"),
            default=1,
            whole=True,
            most=20,
        ),
        _kind(JOINT_KINDS),
        *fastener.INPUTS,
        *fastener.DOWEL,
        optional("cap", "rad", term("where the evaluation cuts the curve; 1/15 rad if left out"), most=1),
    ),
    outputs=_outputs("N*mm", ("kN*m", "kgf*m")),
    solve=_joint,
    load_unit="N*mm",
    overlay=term("Predicted from the fasteners"),
)
WALL = CurveModel(
    name="nailed-wall",
    title=term("Load against angle of a wall with nailed panels"),
    source=SOURCE,
    validity=_WALL_LIMITS,
    inputs=(
        Input("height", "mm", term("from the sill to the load"), most=_LONGEST),
        Input(
            "panel_widths", "mm", term("of the panels side by side on one face"), listed=True, most=_LONGEST
        ),
        optional(
            "panel_heights",
            "mm",
            term("of each row of panels; one of the full height if left out"),
            listed=True,
        ),
        Input("panel_thickness", "mm", term("thickness of a panel"), most=500),
        Input("panel_shear_modulus", "N/mm^2", term("in-plane shear modulus of a panel"), most=1e12),
        Input("faces", "", term("faces sheathed alike: 1 or 2"), default=1, whole=True, most=2),
        Input("edge_spacing", "mm", term("of the nails along a panel's edges"), most=_LONGEST),
        Input(
            "edge_distance", "mm", term("from a panel's edge to its nails"), default=10, sign="not negative"
        ),
        optional("stud_spacing", "mm", term("of the studs behind a panel, from its left edge")),
        optional("field_spacing", "mm", term("of the nails along those studs")),
        _kind(WALL_KINDS),
        *fastener.INPUTS,
        optional("length", "mm", term("for the wall factor; the panels' widths if left out")),
        optional(
            "gauge_height", "mm", term("at which the drift is drawn; the height if left out"), most=_LONGEST
        ),
        Input("specified_angle", "rad", term("of the fourth criterion"), default="1/150 rad", most=1 / 15),
        Input("reduction_factor", "", term("the factor alpha on the base capacity"), default=1, most=1),
    ),
    outputs=(
        *_outputs("N"),
        Output("envelope_max_load", "N", term("highest load up to 1/15 rad")),
        Output("base_capacity", "N", term("the least of the four criteria")),
        Output("wall_factor", "", term("of one wall, with no allowance for scatter")),
    ),
    requires=(
        *(_at_least(name, 10) for name in ("edge_spacing", "field_spacing", "panel_shear_modulus")),
        *(_at_least(name, 100) for name in ("height", "stud_spacing", "length", "gauge_height")),
        _at_least("panel_thickness", 0.1),
        Rule(
            lambda g: (g.stud_spacing is None) == (g.field_spacing is None),
            phrase("stud_spacing and field_spacing belong together. Give both or neither."),
        ),
        Rule(
            lambda g: sum(g.panel_heights) <= 1.15 * g.height,
            phrase("panel_heights: together they are well above the wall's height. Correct one."),
            needs=("panel_heights",),
        ),
        Rule(
            lambda g: sum(g.panel_widths) <= 1.15 * g.length + 150,
            phrase("panel_widths: together they are well above the wall's length. List one face only."),
            needs=("length",),
        ),
    ),
    solve=_wall,
    load_unit="N",
    overlay=term("Predicted from the nails"),
)
MODELS = (JOINT, WALL)
