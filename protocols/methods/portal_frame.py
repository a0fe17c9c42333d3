"""A two-hinged portal frame: loaded at the middle of its beam, then pushed sideways at a knee."""

from typing import Annotated, ClassVar

from pydantic import Field

from protocols.card import BENDING, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection, Stress
from protocols.methods.common import (
    MEMBER,
    MODULUS,
    SECTION,
    SHEAR_MODULUS,
    end_of_straight_part,
    failure,
    stiffness,
)
from protocols.trace import Trace, scaled
from rig.errors import InputError
from rig.evaluation import line, without_gaps
from rig.files import Length
from rig.formulas.members import shear_ratio
from rig.messages import phrase, term
from rig.results import Column, Figure, Findings, Line

_WITH_VERTICAL = phrase("The curve also holds the vertical loading, which is the upright line at the origin.")
# Result, the arrangement it is measured in, and the title of its figure; by the model's output.
_GAUGES = {
    "vertical_deflection": ("vertical_stiffness", "vertical", term("Vertical load: middle of the beam")),
    "column_bulge": ("bulge_stiffness", "vertical", term("Vertical load: middle of the columns")),
    "sway": ("sway_stiffness", "sway", term("Horizontal load: knee")),
    "mid_height_sway": ("mid_height_stiffness", "sway", term("Horizontal load: middle of the columns")),
}


class Portal(SpecimenSection):
    span: Annotated[Length, Key(term("Between the supports."), usual=MEMBER)]
    height: Annotated[Length, Key(usual=MEMBER)]
    width: Annotated[Length, Key(usual=SECTION)]
    beam_depth: Annotated[Length, Key(usual=SECTION)]
    knee_depth: Annotated[Length, Key(term("Of the columns."), usual=SECTION)]
    foot_depth: Annotated[Length, Key(term("Of the columns."), usual=SECTION)]
    beam_modulus: Annotated[Stress, Key(usual=MODULUS)]
    column_modulus: Annotated[Stress, Key(usual=MODULUS)]
    shear_modulus: Annotated[Stress, Key(usual=SHEAR_MODULUS)]
    frames_under_vertical_load: Annotated[
        int, Field(ge=1, le=10), Key(term("2 where two frames share a spreader."), seldom=True)
    ] = 1


class PortalFrame(Method[Portal]):
    card = Card(
        term("Portal frame"),
        term("A two-hinged frame, loaded on its beam or pushed sideways at a knee."),
        BENDING,
        sketch("portal-frame"),
        {
            "sway": term("At the knee, horizontal. Positive the way the jack pushes."),
            "deflection": term("At midspan. Positive the way the jack loads."),
            "column_*": term("At mid-height; both or neither. Positive in the direction of sway."),
        },
        to_failure("H/5"),
    )
    specimen_model = Portal
    examples: ClassVar = {
        "portal-frame": term("Portal frame: vertical steps, sway steps, then sway to failure")
    }

    def set_up(self, channels: Channels) -> None:
        frame = self.specimen
        if frame.foot_depth > frame.knee_depth:
            raise InputError(
                phrase("specimen.foot_depth: it exceeds knee_depth. The formulas need the knee deeper.")
            )
        ratio = frame.beam_modulus / frame.shear_modulus
        self.per_newton = self.predict(
            "portal-frame",
            load=1.0,
            taper=frame.knee_depth / frame.foot_depth - 1,
            beam_rigidity=frame.beam_modulus * frame.width * frame.beam_depth**3 / 12,
            column_rigidity=frame.column_modulus * frame.width * frame.knee_depth**3 / 12,
            column_width=frame.width,
            column_shear_modulus=frame.shear_modulus,
            beam_shear_ratio=shear_ratio(depth=frame.beam_depth, span=frame.span, modulus_ratio=ratio),
        )
        # The other results are for the unit load, and would mislead as constants.
        self.constants = {name: value for name, value in self.constants.items() if name.endswith("stiffness")}
        self.define("L", frame.span, "mm")
        self.define("H", frame.height, "mm")
        self.displacement = channels.required("sway")
        self.gauges = {"sway": self.displacement}
        if deflection := channels.optional("deflection"):
            self.gauges["vertical_deflection"] = deflection
        if any([channels.optional("column_left"), channels.optional("column_right")]):
            left, right = channels.required("column_left"), channels.required("column_right")
            self.gauges["column_bulge"] = self.derive("bulge", f"({right} - {left}) / 2", "mm")
            self.gauges["mid_height_sway"] = self.derive("mid_height_sway", f"mean({left}, {right})", "mm")
        self.overlays += self.per_newton.lines(frame.height / 8, "sway_stiffness")

    def findings(self, trace: Trace) -> Findings:
        rows = {setup: trace.rows(trace.during(setup, first="sway")) for setup in ("vertical", "sway")}
        results, figures = {}, []
        for output, (name, setup, title) in _GAUGES.items():
            if output not in self.gauges:
                continue
            channel, per_newton = self.gauges[output], self.per_newton[output]
            frames = self.specimen.frames_under_vertical_load if setup == "vertical" else 1
            load, moved = trace.load[rows[setup]] / frames, trace.read([channel], rows[setup])[channel]
            results[name] = stiffness(load, moved, 1 / per_newton, high=1.0 if setup == "vertical" else 0.4)
            top = float(without_gaps(load, moved)[0].max(initial=0.0))
            lines = (
                line(term("Measured"), moved, load, "measured"),
                Line(term("Predicted"), (0.0, top * per_newton), (0.0, top)),
            )
            figures.append(
                Figure(
                    title, Column(term("Displacement"), "mm"), Column(term("Load on one frame"), "N"), lines
                )
            )
        sway = rows["sway"]
        # A frame that broke under the vertical load has no sway strength.
        found = failure(trace, self.load, rows=sway)
        peak = found.results["failure_load"]
        results |= {
            "proportional_limit": end_of_straight_part(trace.load[sway], trace.displacement[sway]),
            "knee_moment": scaled(peak, self.per_newton["sway_moment"], "N*mm"),
            "peak_stress": scaled(peak, self.per_newton["sway_stress"], "N/mm^2"),
        }
        key = ("failure_load", "knee_moment", "sway_stiffness", "vertical_stiffness", "proportional_limit")
        # The sway does no work with the vertical load, nor tells how far the frame moved under it.
        mixed = ("energy", "displacement_at_max_load") if len(rows["vertical"]) else ()
        return found | Findings(
            results,
            figures=tuple(figures),
            key=tuple(name for name in key if name != "vertical_stiffness" or (mixed and name in results)),
            unreported=mixed,
            notes=(_WITH_VERTICAL,) if mixed else (),
        )


METHOD = PortalFrame
