"""`[specimen]` keys that describe a fastener and its layout, for a method to inherit.

They have the names of the models' inputs, and all are optional: without `fastener` nothing is predicted.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from protocols.keys import Key, key_of
from protocols.method import Count, Method, SpecimenSection, Stress
from rig.errors import InputError
from rig.files import Length, located, measured
from rig.formulas import Prediction
from rig.formulas.fasteners import Envelope
from rig.formulas.inputs import MAX_ITEMS, MAX_TESTS
from rig.formulas.models import fastener, groups
from rig.messages import phrase, term
from rig.results import Result

Reader = Callable[[str], Envelope]
"""Gives the envelope of the run or file of that name. A workflow supplies it."""
_Load = Annotated[float, measured("N"), Field(ge=0)]
_Distance = Annotated[float, measured("mm"), Field(ge=0)]
_Ratio = Annotated[float, measured(""), Field(ge=0)]
_Places = Annotated[tuple[Annotated[float, measured("mm")], ...], Field(max_length=groups.MOST_IN_JOINT)]
_LIST = Field(max_length=MAX_ITEMS)


def _key(name: str, text: str, *, seldom: bool = False) -> Key:
    """It shows in the form under the choices whose model takes it."""
    for choice, kinds in (("fastener", fastener.KINDS), ("layout", groups.LAYOUTS)):
        if using := [kind for kind, (needed, others) in kinds.items() if name in (*needed, *others)]:
            needed = all(name in kinds[kind][0] for kind in using)
            return Key(text, when=(choice, *using), needed=needed, seldom=seldom)
    raise KeyError(name)


def _always(text: str, **more: Any) -> Key:
    return Key(text, when=("fastener", *fastener.KINDS), **more)


_KIND = Key(term("How one fastener's load-slip curve is known. With it, the whole curve is predicted."))


class _Fastener(SpecimenSection):
    model_name: ClassVar[str]

    fastener: Annotated[str | None, _KIND] = None
    fastener_tests: Annotated[
        tuple[Annotated[str, Field(min_length=1, max_length=200)], ...],
        Field(max_length=MAX_TESTS),
        _key(
            "fastener_tests", term("Runs or files in the test file's folder. Several give the scatter too.")
        ),
    ] = ()
    tested_fasteners: Annotated[
        Count | None, _key("tested_fasteners", term("How many shared the load of each tested joint."))
    ] = None
    tested_planes: Annotated[
        Count | None, _key("tested_planes", term("Shear planes of each of those. 1 if left out."))
    ] = None
    tested_slack: Annotated[
        Literal["kept", "taken-out"] | None,
        _key("tested_slack", term("Whether slack at the start of those tests is taken off."), seldom=True),
    ] = None
    fastener_slips: Annotated[
        tuple[_Distance, ...], _LIST, _key("fastener_slips", term("In rising order."))
    ] = ()
    fastener_loads: Annotated[
        tuple[_Load, ...],
        _LIST,
        _key("fastener_loads", term("At those slips, for one fastener and shear plane.")),
    ] = ()
    nail_diameter: Annotated[Length | None, _key("nail_diameter", term("Of the shank."))] = None
    timber_modulus: Annotated[
        Stress | None, _key("timber_modulus", term("Of the timber that holds the nails."))
    ] = None
    fastener_stiffness: Annotated[
        Annotated[float, measured("N/mm"), Field(gt=0)] | None,
        _key("fastener_stiffness", term("The first slope K0, for one fastener and shear plane.")),
    ] = None
    fastener_strength: Annotated[
        _Load | None, _key("fastener_strength", term("The peak load of one fastener and shear plane."))
    ] = None
    fastener_peak_slip: Annotated[
        Length | None, _key("fastener_peak_slip", term("The slip at that peak."))
    ] = None
    fastener_softening: Annotated[
        _Ratio | None, _key("fastener_softening", term("The slope of the fall over K0: r2 without its sign."))
    ] = None
    fastener_hardening: Annotated[
        _Ratio | None, _key("fastener_hardening", term("The slope before the peak over K0: r1."), seldom=True)
    ] = None
    fastener_intercept: Annotated[
        _Load | None,
        _key("fastener_intercept", term("F0 of Foschi's curve, in place of the peak load."), seldom=True),
    ] = None
    fastener_scatter: Annotated[
        _Ratio | None, _always(term("Coefficient of variation of its load, such as 0.15. It gives the band."))
    ] = None

    @model_validator(mode="after")
    def _switched_on(self) -> Self:
        fields = type(self).model_fields
        for name in fields if self.fastener is None else ():
            if name in self.model_fields_set and key_of(fields[name]).when[:1] in (
                ("fastener",),
                ("layout",),
            ):
                raise InputError(
                    phrase(
                        '{name} describes the fasteners. Add a key such as fastener = "tests", or remove it.',
                        name=name,
                    )
                )
        return self

    def predicted(self, method: Method[Any], **inputs: Any) -> Prediction | None:
        """Through `Method.predict`. None without a fastener, and in a form, where its tests are not read."""
        if self.fastener is None or any(isinstance(test, str) for test in self.fastener_tests):
            return None
        prediction = method.predict(self.model_name, **inputs)
        method.notes.append(prediction.model.validity)
        return prediction


class FastenerJoint(_Fastener):
    """For the model `fastener-joint`."""

    model_name: ClassVar = "fastener-joint"

    fastener: Annotated[Literal["parameters", "points", "tests", "nail", "dowel"] | None, _KIND] = None
    dowel_diameter: Annotated[Length | None, _key("dowel_diameter", term("Of a glued-in dowel."))] = None
    dowel_embedment: Annotated[Length | None, _key("dowel_embedment", term("Its glued length."))] = None
    dowel_modulus: Annotated[Stress | None, _key("dowel_modulus", term("Along the dowel."))] = None
    bond_strength: Annotated[Stress | None, _key("bond_strength", term("Of the glue line, in shear."))] = None
    bond_stiffness: Annotated[
        Annotated[float, measured("N/mm^3"), Field(gt=0)] | None,
        _key("bond_stiffness", term("Shear stress per slip of the glue line.")),
    ] = None
    shear_planes: Annotated[Count, _always(term("Of each fastener in this joint."))] = 1
    layout: Annotated[
        Literal["ring", "grid", "list"] | None, _always(term("How the fasteners are placed."))
    ] = None
    ring_radii: Annotated[tuple[_Distance, ...], _LIST, _key("ring_radii", term("One for each ring."))] = ()
    ring_fasteners: Annotated[
        tuple[Count, ...], _LIST, _key("ring_fasteners", term("How many in each ring."))
    ] = ()
    grid_columns: Annotated[Count | None, _key("grid_columns", term("How many across."))] = None
    grid_rows: Annotated[Count | None, _key("grid_rows", term("How many up."))] = None
    column_spacing: Annotated[Length | None, _key("column_spacing", term("Between the columns."))] = None
    row_spacing: Annotated[Length | None, _key("row_spacing", term("Between the rows."))] = None
    positions_x: Annotated[_Places, _key("positions_x", term("Of each fastener, from any origin."))] = ()
    positions_y: Annotated[_Places, _key("positions_y", term("Of each fastener, from any origin."))] = ()


class NailedPanels(_Fastener):
    """For the model `nailed-wall`."""

    model_name: ClassVar = "nailed-wall"

    fastener: Annotated[Literal["parameters", "points", "tests", "nail"] | None, _KIND] = None
    height: Annotated[Length | None, _always(term("From the sill to the load."), needed=True)] = None
    panel_widths: Annotated[
        tuple[Length, ...], _LIST, _always(term("Of the panels side by side on one face."), needed=True)
    ] = ()
    panel_heights: Annotated[
        tuple[Length, ...],
        _LIST,
        _always(term("Of each row of panels, unless one has the full height."), seldom=True),
    ] = ()
    panel_thickness: Annotated[Length | None, _always(term("Of one panel."), needed=True)] = None
    panel_shear_modulus: Annotated[Stress | None, _always(term("In the panel's plane."), needed=True)] = None
    faces: Annotated[int, Field(ge=1, le=2), _always(term("2 if both faces are sheathed alike."))] = 1
    edge_spacing: Annotated[
        Length | None, _always(term("Of the nails along a panel's edges."), needed=True)
    ] = None
    edge_distance: Annotated[_Distance, _always(term("From a panel's edge to its nails."), seldom=True)] = (
        10.0
    )
    stud_spacing: Annotated[
        Length | None, _always(term("Of the studs behind a panel, from its left edge."))
    ] = None
    field_spacing: Annotated[Length | None, _always(term("Of the nails along those studs."))] = None


def envelopes_of(names: Sequence[str], reader: Reader | None) -> tuple[Envelope, ...]:
    if reader is None:
        raise InputError(
            phrase(
                "{name!r} cannot be read from here. Run this test from its file, with rig run.", name=names[0]
            )
        )
    return tuple(map(reader, names))


def with_envelopes(specimen: SpecimenSection, reader: Reader | None, origin: str) -> SpecimenSection:
    """For the method: a copy that holds its fastener tests' envelopes in place of their names."""
    if not isinstance(specimen, _Fastener) or not specimen.fastener_tests:
        return specimen
    with located(origin, "specimen.fastener_tests"):
        return specimen.model_copy(update={"fastener_tests": envelopes_of(specimen.fastener_tests, reader)})


def beside(measured_results: Mapping[str, Result], prediction: Prediction | None) -> dict[str, Result]:
    """The results, each with the prediction of its own name and unit."""
    predicted = prediction.results if prediction else {}
    return {
        name: replace(result, predicted=twin.value)
        if (twin := predicted.get(name)) and twin.unit == result.unit and isinstance(twin.value, float)
        else result
        for name, result in measured_results.items()
    }
