"""A floor or roof diaphragm, loaded in its plane as a simple beam by several equal loads."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from protocols.card import WALLS, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Count, Method, SpecimenSection, Stress
from protocols.methods.common import BEAM_GAUGES, MEMBER, MODULUS, SHEAR_MODULUS, failure, net_deflection
from protocols.trace import Trace, number, result, scaled
from rig.errors import MissingKeyError
from rig.evaluation import displacement_at
from rig.files import Force, Length, measured
from rig.formulas import Prediction
from rig.messages import phrase, term
from rig.results import Column, Findings, Line, Result, Table

_MODELS = {
    "plywood": "plywood-diaphragm",
    "boards": "board-diaphragm",
    "diagonal-boards": "diagonal-diaphragm",
}
_GEARING = 1.3
"""Midspan deflection over the mean of the load points, for a load spread along the span."""


class Floor(SpecimenSection):
    sheathing: Literal["plywood", "boards", "diagonal-boards"]
    span: Annotated[Length, Key(term("Between the supports."), usual=MEMBER)]
    depth: Annotated[Length, Key(term("Between the chords."), usual=MEMBER)]
    nail_diameter: Annotated[Length, Key(usual=("1 mm", "12 mm"))]
    nail_capacity: Annotated[
        Force | None, Key(term("Allowable shear of one nail. If empty, it follows from the diameter."))
    ] = None
    nail_spacing: Annotated[
        Length | None, Key(term("Within a row."), when=("sheathing", "plywood"), needed=True)
    ] = None
    nail_rows: Annotated[Count, Key(when=("sheathing", "plywood"))] = 1
    nailing: Annotated[Literal["even", "graded"], Key(when=("sheathing", "plywood"))] = "even"
    nail_slip: Annotated[
        Length, Key(term("Expected at the supports under the allowable load."), when=("sheathing", "plywood"))
    ] = 0.4
    panel_length: Annotated[
        Length | None,
        Key(term("The long side of a panel."), when=("sheathing", "plywood"), needed=True, usual=MEMBER),
    ] = None
    panel_thickness: Annotated[Length | None, Key(when=("sheathing", "plywood"), needed=True)] = None
    panel_shear_modulus: Annotated[
        Stress | None, Key(when=("sheathing", "plywood"), needed=True, usual=SHEAR_MODULUS)
    ] = None
    panel_shear_stress: Annotated[
        Stress | None, Key(term("Caps the allowable shear."), when=("sheathing", "plywood"))
    ] = None
    chord_modulus: Annotated[
        Stress | None, Key(when=("sheathing", "plywood"), needed=True, usual=MODULUS)
    ] = None
    chord_area: Annotated[
        Annotated[float, measured("mm^2"), Field(gt=0)] | None,
        Key(when=("sheathing", "plywood"), needed=True),
    ] = None
    splice_places: Annotated[
        tuple[Length, ...], Key(term("From the left support."), when=("sheathing", "plywood"))
    ] = ()
    splice_gaps: Annotated[
        tuple[Length, ...],
        Key(term("One for each splice, expected under the allowable load."), when=("sheathing", "plywood")),
    ] = ()
    board_width: Annotated[
        Length | None, Key(when=("sheathing", "boards", "diagonal-boards"), needed=True)
    ] = None
    nail_distance: Annotated[
        Length | None,
        Key(term("Between a board's outer nails at a joist."), when=("sheathing", "boards"), needed=True),
    ] = None
    joist_spacing: Annotated[Length | None, Key(when=("sheathing", "boards"), needed=True)] = None
    nails_per_end: Annotated[Count | None, Key(when=("sheathing", "diagonal-boards"), needed=True)] = None
    layers: Annotated[Count, Key(term("One, or two crossed."), when=("sheathing", "diagonal-boards"))] = 1


class Diaphragm(Method[Floor]):
    card = Card(
        term("Diaphragm"),
        term("A floor or roof, loaded in its plane as a simple beam."),
        WALLS,
        sketch("diaphragm"),
        {
            **BEAM_GAUGES,
            "nail_slip": term("Between panel and frame, near a support."),
            "chord_strain": term("On a chord at midspan."),
            "splice_*": term("Across each splice of a chord."),
        },
        to_failure("L/60"),
    )
    specimen_model = Floor
    examples: ClassVar = {"diaphragm": term("Plywood floor diaphragm, loaded in its plane as a beam")}

    def set_up(self, channels: Channels) -> None:
        floor = self.specimen
        plywood = floor.sheathing == "plywood"
        if plywood and floor.panel_length is None:
            raise MissingKeyError(
                phrase("specimen.panel_length: this key is missing. Add it: long side of a panel.")
            )
        inputs: dict[str, float | None] = {
            "nail_capacity": floor.nail_capacity or self.predict("nail-capacity")["nail_capacity"]
        }
        if plywood:
            thickness = floor.panel_thickness if floor.panel_shear_stress else None
            inputs |= {"edge_length": floor.panel_length, "panel_thickness": thickness}
        self.shear = self.predict(_MODELS[floor.sheathing], **inputs)["allowable_shear"]
        self.allowable = 2 * self.shear * floor.depth
        self.define("L", floor.span, "mm")
        self.define(term("predicted.allowable_load"), self.allowable, "N")
        self.displacement = net_deflection(self, channels, _GEARING)
        self.derive("shear", f"{self.load} / (2 * specimen.depth)", "kN/m")
        self.nail = channels.optional("nail_slip")
        self.chord = channels.optional("chord_strain", "microstrain")
        self.splices = [channels.optional(f"splice_{n + 1}") for n in range(len(floor.splice_places))]
        self.overlays.append(
            Line(term("Allowable load"), (0.0, floor.span / 100), (self.allowable, self.allowable))
        )
        self.terms: Prediction | None = None
        if plywood:
            self.terms = self.predict("diaphragm-deflection", line_load=self.allowable / floor.span)
            self.overlays += self.terms.lines(1.5 * self.terms["deflection"])

    def findings(self, trace: Trace) -> Findings:
        found = failure(trace, self.load)
        peak = found.results["failure_load"]
        deflection = displacement_at(trace.load, trace.displacement, self.allowable)
        predicted = self.terms["deflection"] if self.terms else None
        why = phrase("The load has not reached the allowable load.")
        results = {
            "allowable_shear": Result(
                self.shear, "N/mm", note=phrase("From the formula, without the factor of 1.3.")
            ),
            "deflection_at_allowable_load": result(deflection, "mm", why, predicted),
            "ultimate_shear": scaled(peak, 1 / (2 * self.specimen.depth), "N/mm"),
            "strength_over_allowable": scaled(peak, 1 / self.allowable, ""),
        }
        tables = (self._four_terms(trace, self.terms, deflection),) if self.terms else ()
        key = ("failure_load", "ultimate_shear", "strength_over_allowable", "deflection_at_allowable_load")
        return found | Findings(results, tables, key=key)

    def _four_terms(self, trace: Trace, terms: Prediction, deflection: float | None) -> Table:
        """Each term is linear in its gauge, so the measured one is the predicted one scaled."""
        floor = self.specimen
        reached = np.flatnonzero(trace.load >= self.allowable)[:1]
        read = trace.read([name for name in (self.nail, self.chord, *self.splices) if name], reached)

        def gauge(name: str | None) -> float:
            return abs(float(read[name][0])) if name and len(reached) else np.nan

        arms = [min(place, floor.span - place) for place in floor.splice_places]
        splices = sum(gauge(name) * arm for name, arm in zip(self.splices, arms, strict=True)) / (
            2 * floor.depth
        )
        chords = gauge(self.chord) * (floor.chord_modulus or np.nan) / terms["chord_stress"]
        rows = (
            (term("Panel shear"), terms["panel_deflection"], None),
            (
                term("Nail slip"),
                terms["nail_deflection"],
                number(terms["nail_deflection"] * gauge(self.nail) / floor.nail_slip),
            ),
            (term("Chord strain"), terms["chord_deflection"], number(terms["chord_deflection"] * chords)),
            (term("Splice slip"), terms["splice_deflection"], number(splices)),
            (term("Total"), terms["deflection"], deflection),
        )
        columns = Column(term("Term")), Column(term("Predicted"), "mm"), Column(term("From the gauges"), "mm")
        return Table(term("Deflection at the allowable load"), columns, rows)


METHOD = Diaphragm
