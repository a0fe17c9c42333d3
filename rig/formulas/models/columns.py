"""Models of nailed built-up columns."""

from collections.abc import Callable
from dataclasses import replace

from rig.formulas import columns
from rig.formulas.inputs import Given, Input, within
from rig.formulas.model import Model, Output, Range, Rule
from rig.formulas.numbers import CM, TONF, Values
from rig.messages import phrase, term

SOURCE = "Kudo, O. (1985). Buckling Tests of Nailed Built-up Wood Columns. Rinsan Shikenjo Geppo 400."
MODULUS = Input(
    "modulus",
    "N/mm^2",
    term("mean bending modulus of the plies"),
    checked=(58 * TONF / CM**2, 141 * TONF / CM**2),
)
BUCKLING_LENGTH = Input("buckling_length", "mm", term("length from pin to pin"))
NAIL = Input("nail_diameter", "mm", term("nail diameter"), checked=(2.87, 4.19))
PLIES = (
    MODULUS,
    Input("width", "mm", term("width of one ply")),
    Input("thickness", "mm", term("thickness of one ply")),
    Input("length", "mm", term("length of the timber")),
    BUCKLING_LENGTH,
    NAIL,
)
STRESS = Input("allowable_stress", "N/mm^2", term("allowable stress in compression"), optional=True)
EXTRAS = (
    Input("slip_modulus", "N/mm", term("measured for one nail, in place of the estimate"), optional=True),
    STRESS,
)
SLIP = Output("slip_modulus", "N/mm", term("load per slip of one nail"))
SOLID_AXIS = Output(
    "solid_axis", "N", term("buckling load with the plies bent edgewise"), overlay=term("Solid axis")
)


def _with_allowable(*loads: Output, needs: tuple[str, ...] = ()) -> tuple[Output, ...]:
    """The buckling loads, then the slenderness and the allowable load that follow from each."""
    derived = [
        Output(
            f"{load.name}_{kind}",
            unit,
            phrase("{meaning} from {name}", meaning=meaning, name=load.name),
            needs=more,
            why=load.why,
        )
        for kind, unit, meaning, more in (
            ("slenderness", "", term("effective slenderness"), needs),
            ("allowable_load", "N", term("allowable load"), (*needs, "allowable_stress")),
        )
        for load in loads
    ]
    return (*loads, *derived)


def _allowable(given: Given, area: Values, **loads: Values) -> dict[str, Values]:
    results = dict(loads)
    for name, load in loads.items():
        ratio = results[f"{name}_slenderness"] = given.apply(
            columns.slenderness, area=area, buckling_load=load
        )
        if given.allowable_stress is not None:
            results[f"{name}_allowable_load"] = given.apply(
                columns.allowable_load, slenderness=ratio, area=area
            )
    return results


def _too_slender(*names: str) -> Rule:
    return Rule(
        lambda found: not any(getattr(found, f"{name}_slenderness", 0) > 150 for name in names),
        phrase("The effective slenderness is above 150, the limit of the allowable-load rule."),
    )


def _slip(given: Given) -> Values:
    slip: Values = given.otherwise("slip_modulus", given.apply(columns.nail_slip_modulus))
    return slip


def _by_spacing(low: float, high: float) -> Callable[[Given], Range]:
    """Tests at 100 mm met all three formulas; those at 200 mm and more were far stronger."""
    return lambda given: (
        1.02 if given.nail_spacing < 200 else low,
        1.13 if within(given.nail_spacing, 0, 100) else high,
    )


def _layered(given: Given) -> dict[str, Values]:
    slip = _slip(given)
    return {"slip_modulus": slip} | _allowable(
        given,
        3 * given.width * given.thickness,
        rassam=given.apply(columns.layered_rassam, slip_modulus=slip),
        sawada=given.apply(columns.layered_sawada, slip_modulus=slip),
        pleskov=given.apply(columns.layered_pleskov, slip_modulus=slip * (given.nails_per_station > 0)),
    )


def _spaced(given: Given) -> dict[str, Values]:
    slip, gap_ratio = _slip(given), given.otherwise("gap_ratio", given.gap / given.thickness)
    return {"slip_modulus": slip} | _allowable(
        given,
        2 * given.width * given.thickness,
        tsujii=given.apply(columns.spaced_tsujii, gap_ratio=gap_ratio),
        pleskov=given.apply(columns.spaced_pleskov, slip_modulus=slip),
        solid_axis=given.apply(columns.solid_axis_load),
    )


def _battened(given: Given) -> dict[str, Values]:
    slip = _slip(given)
    return {"slip_modulus": slip} | _allowable(
        given,
        2 * given.width * given.thickness,
        timoshenko=given.apply(columns.battened_timoshenko, slip_modulus=slip),
        as_printed=given.apply(columns.battened_timoshenko, slip_modulus=slip, as_printed=True),
        solid_axis=given.apply(columns.solid_axis_load),
    )


def _euler(given: Given) -> dict[str, Values]:
    load = given.apply(columns.euler_load)
    if given.modulus is None or given.area is None:
        return {"euler": load}
    return _allowable(given, given.area, euler=load)


MODELS = (
    Model(
        name="nail-slip",
        title=term("Slip modulus of a nail"),
        source=SOURCE,
        validity=phrase("Elastic, timber to timber, one shear plane; spruce, fir and larch."),
        inputs=(MODULUS, NAIL),
        outputs=(replace(SLIP, overlay=term("Nail slip")),),
        compute=lambda given: {"slip_modulus": given.apply(columns.nail_slip_modulus)},
    ),
    Model(
        name="layered-column",
        title=term("Column of three nailed plies"),
        source=SOURCE,
        validity=phrase("Three equal plies, pinned ends, buckling about the axis that shears the nails."),
        inputs=(
            *PLIES,
            Input(
                "nails_per_station",
                "",
                term("nails side by side in a joint"),
                whole=True,
                sign="not negative",
            ),
            Input("nail_spacing", "mm", term("distance between stations"), checked=(100, 550)),
            *EXTRAS,
        ),
        outputs=(
            *_with_allowable(
                Output(
                    "rassam",
                    "N",
                    term("buckling load (3)"),
                    overlay=term("Rassam"),
                    scatter=_by_spacing(1.50, 1.95),
                ),
                Output(
                    "sawada",
                    "N",
                    term("buckling load (4)"),
                    overlay=term("Sawada"),
                    scatter=_by_spacing(1.42, 1.85),
                ),
                Output(
                    "pleskov",
                    "N",
                    term("buckling load (5)"),
                    overlay=term("Pleskov"),
                    scatter=_by_spacing(1.19, 1.65),
                ),
            ),
            SLIP,
        ),
        compute=_layered,
        cautions=(
            Rule(
                lambda found: found.nails_per_station == 2,
                phrase("Pleskov's formula counts stations, and is checked only for nails_per_station = 2."),
            ),
            _too_slender("rassam", "sawada", "pleskov"),
        ),
    ),
    Model(
        name="spaced-column",
        title=term("Column of two plies with spacer blocks"),
        source=SOURCE,
        validity=phrase("Two equal plies, pinned ends. Tsujii's and Pleskov's loads are for the open axis."),
        inputs=(
            *PLIES,
            Input("gap", "mm", term("gap between the plies"), sign="not negative"),
            Input("nails_per_block", "", term("nails in one block and one ply"), whole=True),
            Input("nail_capacity", "N", term("short-term allowable shear of one nail")),
            Input("nails_per_ply", "", term("all nails in one ply"), whole=True),
            Input("block_pitch", "mm", term("distance between the centres of blocks")),
            Input("clear_length", "mm", term("distance between the nearest nails of two blocks")),
            Input(
                "blocks",
                "",
                term("at the ends (and middle), or thirds"),
                default="ends",
                choices=("ends", "thirds"),
            ),
            Input(
                "gap_ratio",
                "",
                term("nominal gap / thickness for Tsujii"),
                optional=True,
                sign="not negative",
            ),
            *EXTRAS,
        ),
        outputs=(
            *_with_allowable(
                Output(
                    "tsujii",
                    "N",
                    term("buckling load (6)"),
                    overlay=term("Tsujii"),
                    scatter=(1.41, 1.62),
                    why=phrase("The joint stiffness or the gap lies outside Tsujii's table."),
                ),
                Output(
                    "pleskov", "N", term("buckling load (11)"), overlay=term("Pleskov"), scatter=(0.69, 0.99)
                ),
                replace(SOLID_AXIS, scatter=(0.70, 0.89)),
            ),
            SLIP,
        ),
        compute=_spaced,
        requires=(
            Rule(
                lambda g: within(g.clear_length, 0, g.block_pitch),
                phrase("clear_length exceeds block_pitch. Correct one."),
            ),
            Rule(
                lambda g: within(g.block_pitch, 0, g.length),
                phrase("block_pitch exceeds length. Correct one."),
            ),
            Rule(
                lambda g: g.nails_per_ply >= g.nails_per_block,
                phrase("nails_per_block exceeds nails_per_ply. Correct one."),
            ),
        ),
        cautions=(
            Rule(
                lambda found: found.blocks == "ends",
                phrase("No published test checks Tsujii's table for thirds."),
            ),
            Rule(
                lambda found: found.gap < 1.5 * found.thickness,
                phrase(
                    "Kudo's Tsujii loads for a gap of two thicknesses could not be reproduced (9 % apart)."
                ),
            ),
            _too_slender("tsujii", "pleskov", "solid_axis"),
        ),
    ),
    Model(
        name="battened-column",
        title=term("Column of two plies with battens"),
        source=SOURCE,
        validity=phrase(
            "Empirical, and barely sensitive to the nailing. Outside its ranges use euler-column."
        ),
        inputs=(
            *PLIES,
            Input("depth", "mm", term("overall depth across both plies"), checked=(100, 105)),
            Input("batten_thickness", "mm", term("thickness of one batten"), checked=(18, 20)),
            Input("batten_pitch", "mm", term("distance between the centres of battens"), checked=(450, 660)),
            Input("nails_per_joint", "", term("nails between a batten and a ply"), whole=True),
            Input(
                "batten_shear_modulus", "N/mm^2", term("of the battens"), default=columns.BATTEN_SHEAR_MODULUS
            ),
            *EXTRAS,
        ),
        outputs=(
            *_with_allowable(
                Output(
                    "timoshenko",
                    "N",
                    term("buckling load (15)"),
                    overlay=term("Timoshenko"),
                    scatter=(0.75, 1.29),
                ),
                Output(
                    "as_printed", "N", term("the same as Kudo computed it, where more nails lower the load")
                ),
                replace(SOLID_AXIS, scatter=(1.51, 2.74)),
            ),
            SLIP,
        ),
        compute=_battened,
        requires=(
            Rule(
                lambda g: within(2 * g.thickness, 0, g.depth),
                phrase("depth is less than twice thickness. Correct one."),
            ),
            Rule(
                lambda g: within(g.batten_pitch, 0, g.length),
                phrase("batten_pitch exceeds length. Correct one."),
            ),
        ),
        cautions=(_too_slender("timoshenko", "solid_axis"),),
    ),
    Model(
        name="euler-column",
        title=term("Any column of measured bending rigidity"),
        source=SOURCE,
        validity=phrase("Elastic, with EI from a bending test of the assembled column about the same axis."),
        inputs=(
            Input("rigidity", "N*mm^2", term("measured EI")),
            BUCKLING_LENGTH,
            replace(MODULUS, optional=True, checked=None),
            Input("area", "mm^2", term("timber area of all plies"), optional=True),
            STRESS,
        ),
        outputs=_with_allowable(
            Output(
                "euler",
                "N",
                term("buckling load (17)"),
                overlay=term("Euler, measured EI"),
                scatter=(0.85, 1.65),
            ),
            needs=("modulus", "area"),
        ),
        compute=_euler,
        cautions=(_too_slender("euler"),),
    ),
)
