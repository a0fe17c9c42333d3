"""A simply supported rectangular beam, prismatic or tapered."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from protocols.card import BENDING, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection, Stress
from protocols.methods.common import (
    BEAM_GAUGES,
    MEMBER,
    MODULUS,
    SECTION,
    SHEAR_MODULUS,
    end_of_straight_part,
    failure,
    four_point_gearing,
    net_deflection,
    stiffness,
)
from protocols.trace import Trace, scaled
from rig import units
from rig.errors import InputError
from rig.files import Length
from rig.messages import phrase, term
from rig.results import Findings, Line, Result


class Beam(SpecimenSection):
    loading: Annotated[Literal["three-point", "four-point"], Field(title=term("Load arrangement"))]
    span: Annotated[Length, Key(term("Between the supports."), usual=MEMBER)]
    shear_span: Annotated[
        Length | None,
        Key(
            term("From a support to the nearer load. A third of the span if empty."),
            when=("loading", "four-point"),
        ),
    ] = None
    width: Annotated[Length, Key(usual=SECTION)]
    depth: Annotated[Length, Key(usual=SECTION)]
    shallow_depth: Annotated[
        Length | None,
        Key(
            term("Only for a tapered beam: the depth of its shallow end."),
            when=("loading", "three-point"),
            seldom=True,
        ),
    ] = None
    modulus: Annotated[Stress, Key(term("Expected value."), usual=MODULUS)]
    shear_modulus: Annotated[
        Stress, Key(term("To take the shear out of the measured deflection."), usual=SHEAR_MODULUS)
    ]
    bending_strength: Annotated[Stress | None, Key(term("Expected value."))] = None


class BeamBending(Method[Beam]):
    card = Card(
        term("Beam bending"),
        term("A solid beam, prismatic or tapered, in three- or four-point bending."),
        BENDING,
        sketch("beam-bending"),
        BEAM_GAUGES,
        to_failure("L/25"),
    )
    specimen_model = Beam
    examples: ClassVar = {"beam-bending": term("Three- or four-point bending of a prismatic or tapered beam")}

    def set_up(self, channels: Channels) -> None:
        beam = self.specimen
        shallow = beam.shallow_depth or beam.depth
        if shallow > beam.depth:
            raise InputError(
                phrase("specimen.shallow_depth: it exceeds depth, that of the deep end. Swap them.")
            )
        three = beam.loading == "three-point"
        arm = beam.span / 2 if three else beam.shear_span or beam.span / 3
        self.bending, self.shear = self._three_point(shallow) if three else self._four_point(arm, shallow)
        self.stress_per_load = 3 * arm / (beam.width * ((beam.depth + shallow) / 2) ** 2)
        self.strength = beam.bending_strength and beam.bending_strength / self.stress_per_load
        self.displacement = net_deflection(self, channels, four_point_gearing(beam.span, arm))
        self.layout = {"shear_span": arm}
        self.define("L", beam.span, "mm")
        self.define("predicted.stiffness", 1 / (self.bending + self.shear), "N/mm")
        top = self.strength or beam.span / 60 / self.bending
        self.overlays += [
            Line(term("Bending only"), (0.0, top * self.bending), (0.0, top)),
            Line(term("Bending and shear"), (0.0, top * (self.bending + self.shear)), (0.0, top)),
        ]
        if self.strength:
            self.define("predicted.strength", self.strength, "N")
            self.overlays.append(Line(term("Expected strength"), (0.0, 1.3 * top * self.bending), (top, top)))

    def _three_point(self, shallow: float) -> tuple[float, float]:
        """Midspan deflection per unit load, from bending and from shear."""
        beam = self.specimen
        if beam.shear_span is not None:
            raise InputError(phrase("specimen.shear_span: three-point loading has none. Remove it."))
        taper = {"taper": beam.depth / shallow - 1} if shallow < beam.depth else {}
        prediction = self.predict("tapered-beam" if taper else "prismatic-beam", load=1.0, **taper)
        # Its other results are for the unit load, and would mislead as constants.
        self.constants.clear()
        return prediction["bending_deflection"], prediction["shear_deflection"]

    def _four_point(self, arm: float, shallow: float) -> tuple[float, float]:
        beam = self.specimen
        if shallow < beam.depth:
            raise InputError(
                phrase("specimen.loading: a tapered beam has a formula for three-point loading only.")
            )
        if 2 * arm > beam.span:
            raise InputError(phrase("specimen.shear_span: it is more than half of span. Correct one."))
        bending = arm * (3 * beam.span**2 - 4 * arm**2) / (4 * beam.modulus * beam.width * beam.depth**3)
        return bending, 0.6 * arm / (beam.shear_modulus * beam.width * beam.depth)

    def findings(self, trace: Trace) -> Findings:
        found = failure(trace, self.load, self.strength)
        slope = stiffness(trace.load, trace.displacement, 1 / (self.bending + self.shear))
        results = {
            "modulus_of_rupture": scaled(found.results["failure_load"], self.stress_per_load, "N/mm^2"),
            "proportional_limit": end_of_straight_part(trace.load, trace.displacement),
            "stiffness": slope,
            "apparent_modulus": scaled(slope, self.bending * self.specimen.modulus, "N/mm^2"),
            "modulus_of_elasticity": self._modulus(slope),
        }
        key = ("failure_load", "modulus_of_rupture", "modulus_of_elasticity", "proportional_limit")
        return found | Findings(results, key=key)

    def _modulus(self, slope: Result) -> Result:
        """With the deflection from shear taken off."""
        beam = self.specimen
        if not isinstance(slope.value, float) or 1 / slope.value <= self.shear:
            why = slope.why or phrase(
                "Shear alone would deflect more than was measured. Check shear_modulus."
            )
            return Result(None, "N/mm^2", why, predicted=beam.modulus)
        note = phrase(
            "Shear taken off with G = {shear_modulus}.",
            shear_modulus=units.show(beam.shear_modulus, "N/mm^2"),
        )
        modulus = beam.modulus * self.bending / (1 / slope.value - self.shear)
        return Result(modulus, "N/mm^2", note=note, predicted=beam.modulus)


METHOD = BeamBending
