"""The model of a moment joint, and what any group of fasteners shares with it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rig.errors import InputError
from rig.formulas import groups
from rig.formulas.balance import Places, Plate
from rig.formulas.curve_model import CurveModel, Solved
from rig.formulas.inputs import Given, Input, unusual
from rig.formulas.model import Output
from rig.formulas.models import fastener
from rig.formulas.models.fastener import Fastener, Keys, chosen, fastener_of, optional
from rig.formulas.numbers import Array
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
MOST_IN_JOINT = 1000
LONGEST, _CLOSEST = 20_000.0, 1.0
_USUAL_PEAK, _USUAL_GAP = (100.0, 500_000.0), (8.0, 3000.0)
_JOINT_REACH = 0.3
"""In rad. Beyond it a theory of small angles says nothing."""
_JOINT_LIMITS = phrase(
    "The prediction is not validated against a real joint. It leaves out shear force, members bearing on "
    "each other, splitting, grain direction and loss under cycles."
)


def solve_group(plates: Sequence[Plate], one: Fastener, reach: float, lever: float, **options: Any) -> Solved:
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
    gaps = _gaps(places)
    if gaps.min() < _CLOSEST or gaps.max() > LONGEST:
        raise InputError(
            phrase(
                "{name}: two fasteners are under 1 mm or over 20 m apart. Check the places and units.",
                name=first,
            )
        )
    return places


def _joint(given: Given) -> Solved:
    places = _places(given)
    one, gaps = fastener_of(given, JOINT_KINDS, _USUAL_PEAK), _gaps(places)
    doubt = unusual(term("The distance between two fasteners"), gaps.min(), _USUAL_GAP, "mm")
    doubt = doubt or unusual(term("The distance between two fasteners"), gaps.max(), _USUAL_GAP, "mm")
    warnings = [*one.warnings, *filter(None, [doubt])]
    planes = Fastener([curve.times(given.shear_planes) for curve in one.curves], warnings)
    return solve_group([groups.joint(places)], planes, _JOINT_REACH, 1.0, cap=given.cap)


def _gaps(places: Places) -> Array:
    return np.asarray(np.abs(np.subtract.outer(places, places))[np.triu_indices(len(places), 1)])


def least_width(inputs: Mapping[str, Any]) -> float:
    """Of a predicted joint's pattern, whichever way it is turned."""
    places = _places(Given(**{entry.name: inputs.get(entry.name) for entry in JOINT.inputs}))
    turns = np.exp(1j * np.radians(np.arange(180)))
    return float(np.ptp(np.outer(turns, places).real, axis=1).min())


def kind_input(kinds: tuple[str, ...]) -> Input:
    return optional(
        "fastener", "", term("how the fastener is described; else the other inputs tell"), choices=kinds
    )


def curve_outputs(load: str, shown: tuple[str, str] | None = None) -> tuple[Output, ...]:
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
        kind_input(JOINT_KINDS),
        *fastener.INPUTS,
        *fastener.DOWEL,
        optional("cap", "rad", term("where the evaluation cuts the curve; 1/15 rad if left out"), most=1),
    ),
    outputs=curve_outputs("N*mm", ("kN*m", "kgf*m")),
    solve=_joint,
    load_unit="N*mm",
    overlay=term("Predicted from the fasteners"),
)
