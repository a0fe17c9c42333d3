"""The model of a wall with nailed panels."""

from collections import Counter
from dataclasses import replace

from rig.errors import InputError
from rig.formulas import groups
from rig.formulas.balance import Plate
from rig.formulas.curve_model import CurveModel, Solved
from rig.formulas.inputs import Given, Input
from rig.formulas.model import Output, Rule
from rig.formulas.models import fastener
from rig.formulas.models.fastener import fastener_of, optional
from rig.formulas.models.groups import LONGEST, SOURCE, curve_outputs, kind_input, solve_group
from rig.messages import phrase, term

WALL_KINDS = tuple(kind for kind in fastener.KINDS if kind != "dowel")
MOST_IN_PANEL, MOST_SIZES = 1000, 12
_WALL_REACH = 0.15
_USUAL_NAIL = (100.0, 10_000.0)
_COVERED = 0.85
_WALL_LIMITS = phrase(
    "The prediction is not validated against a real wall. It leaves out uplift and rocking, bending of the "
    "frame, panels that touch or buckle, splitting, grain direction and loss under cycles."
)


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
    solved = solve_group(
        _panels(given),
        fastener_of(given, WALL_KINDS, _USUAL_NAIL),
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


WALL = CurveModel(
    name="nailed-wall",
    title=term("Load against angle of a wall with nailed panels"),
    source=SOURCE,
    validity=_WALL_LIMITS,
    inputs=(
        Input("height", "mm", term("from the sill to the load"), most=LONGEST, usual=(500, 8000)),
        Input(
            "panel_widths",
            "mm",
            term("of the panels side by side on one face"),
            listed=True,
            most=LONGEST,
            usual=(100, 4000),
        ),
        optional(
            "panel_heights",
            "mm",
            term("of each row of panels; one of the full height if left out"),
            listed=True,
        ),
        Input("panel_thickness", "mm", term("thickness of a panel"), most=500, usual=(3, 50)),
        Input(
            "panel_shear_modulus",
            "N/mm^2",
            term("in-plane shear modulus of a panel"),
            most=1e12,
            usual=(40, 6000),
        ),
        Input("faces", "", term("faces sheathed alike: 1 or 2"), default=1, whole=True, most=2),
        Input(
            "edge_spacing", "mm", term("of the nails along a panel's edges"), most=LONGEST, usual=(25, 400)
        ),
        Input(
            "edge_distance",
            "mm",
            term("from a panel's edge to its nails"),
            default=10,
            sign="not negative",
            usual=(0, 60),
        ),
        optional(
            "stud_spacing", "mm", term("of the studs behind a panel, from its left edge"), usual=(200, 1300)
        ),
        optional("field_spacing", "mm", term("of the nails along those studs"), usual=(50, 650)),
        kind_input(WALL_KINDS),
        *fastener.INPUTS,
        optional("length", "mm", term("for the wall factor; the panels' widths if left out")),
        optional(
            "gauge_height", "mm", term("at which the drift is drawn; the height if left out"), most=LONGEST
        ),
        Input("specified_angle", "rad", term("of the fourth criterion"), default="1/150 rad", most=1 / 15),
        Input("reduction_factor", "", term("the factor alpha on the base capacity"), default=1, most=1),
    ),
    outputs=(
        *curve_outputs("N"),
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
    cautions=(
        Rule(
            lambda g: g.edge_spacing <= min(*g.panel_widths, *g.otherwise("panel_heights", ()), g.height),
            phrase("edge_spacing: it is larger than a panel, so an edge is nailed only at its corners."),
        ),
        Rule(
            lambda g: sum(g.panel_heights) >= _COVERED * g.height,
            phrase("panel_heights: the panels cover only part of the wall's height. List every row."),
            needs=("panel_heights",),
        ),
        Rule(
            lambda g: sum(g.panel_widths) >= _COVERED * g.length,
            phrase("panel_widths: the panels cover only part of the wall's length. List all of one face."),
            needs=("length",),
        ),
    ),
    solve=_wall,
    load_unit="N",
    overlay=term("Predicted from the nails"),
)
