"""A shear wall, racked at its top under control of the apparent or the true shear angle."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from protocols.card import WALLS, Card, sketch
from protocols.fasteners import NailedPanels, beside
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection
from protocols.methods.common import MEMBER, failure, notice_gradual_failure
from protocols.trace import Trace
from rig.evaluation import basic, curve_figure, envelope, evaluate, line
from rig.evaluation.program import program_of
from rig.files import Length
from rig.messages import phrase, term
from rig.mirroring import on_both_sides
from rig.results import Findings, Line, Result
from rig.samples import Array

_UNIT_WALL = 1.96
"""N per mm of length that a wall of factor 1 carries."""
_SPECIFIED = {"apparent": 1 / 120, "true": 1 / 150}


class _Sizes(SpecimenSection):
    length: Annotated[Length, Key(term("Between the centres of the end columns."), usual=MEMBER)]
    gauge_height: Annotated[Length, Key(term("Between the gauges top and sill."), usual=MEMBER)]
    foot_spacing: Annotated[Length, Key(term("Between the gauges at the two feet."), usual=MEMBER)]
    angle: Annotated[
        Literal["apparent", "true"],
        Field(title=term("Controlled angle")),
        Key(term("The true angle has the rotation of the base taken off.")),
    ] = "apparent"
    expected_wall_factor: Annotated[
        Annotated[float, Field(gt=0, le=100)] | None, Key(term("Drawn on the chart as a load."))
    ] = None
    reduction_factor: Annotated[
        float, Field(gt=0, le=1), Key(term("The factor alpha on the base capacity."))
    ] = 1.0


class Wall(NailedPanels, _Sizes):
    """In this order, the form asks for the sizes first."""


class ShearWall(Method[Wall]):
    card = Card(
        term("Shear wall"),
        term("Racked at its top, in reversed cycles on the shear angle. Gives the wall factor."),
        WALLS,
        sketch("shear-wall"),
        {
            "top": term("At the beam, horizontal. Positive the way the jack pushes."),
            "sill": term("At the sill, horizontal. Positive the way the jack pushes."),
            "foot_left": term("At the foot that a push lifts. Positive upward."),
            "foot_right": term("At the other foot. Positive upward."),
        },
        ({"kind": "japanese-wall"},),
    )
    specimen_model = Wall
    examples: ClassVar = {
        "shear-wall": term("Shear wall: reversed cycles on the shear angle, then to failure"),
        "wall-analog-command": term("Shear wall on a servo controller of any make, moved by a voltage"),
        "wall-valve-pump": term("Shear wall on an electric pump with solenoid valves, moved by two relays"),
    }

    def set_up(self, channels: Channels) -> None:
        wall = self.specimen
        top, sill, left, right = map(channels.required, ("top", "sill", "foot_left", "foot_right"))
        self.define("L", wall.length, "mm")
        self.define("H", wall.gauge_height, "mm")
        self.displacement = self.derive("drift", f"{top} - {sill}", "mm")
        self.derive("apparent_angle", "drift / H", "rad")
        self.derive("base_rotation", f"({left} - {right}) / specimen.foot_spacing", "rad")
        self.derive("true_angle", "apparent_angle - base_rotation", "rad")
        self.control = self.angle = f"{wall.angle}_angle"
        self.gearing |= {
            top: 1.0,
            "apparent_angle": 1 / wall.gauge_height,
            "true_angle": 1 / wall.gauge_height,
        }
        self.prediction = wall.predicted(self, specified_angle=_SPECIFIED[wall.angle])
        if self.prediction:
            self.overlays += self.prediction.lines(wall.gauge_height / 15)
        if wall.expected_wall_factor:
            load = wall.expected_wall_factor * _UNIT_WALL * wall.length
            self.define(term("predicted.allowable_load"), load, "N")
            self.overlays.append(
                Line(term("Expected allowable load"), (0.0, wall.gauge_height / 15), (load, load))
            )

    def findings(self, trace: Trace) -> Findings:
        notice_gradual_failure(trace)
        angle = trace.read([self.angle], trace.everything)[self.angle]
        lines = [line(term("Measured"), angle, trace.load, "measured")]
        ahead, behind = envelope(trace.load, angle, "positive"), envelope(trace.load, angle, "negative")
        lines.append(line(term("Envelope, positive side"), ahead.displacement, ahead.load, "envelope"))
        lines.append(line(term("Envelope, negative side"), -behind.displacement, -behind.load, "envelope"))
        peak, notes = None, tuple[str, ...]()
        if self.prediction and self.prediction.curve:
            # No further than the wall has gone, so that the axes stay with what was measured.
            reach = max(ahead.displacement[-1], behind.displacement[-1])
            lines += on_both_sides(self.prediction.curve.lines(reach, in_angle=True), trace.load)
            peak, notes = self.prediction["max_load"], (self.prediction.model.validity,)
        figure = curve_figure(term("Envelope (hull)"), lines, "rad")
        found = failure(trace, self.load, peak) | Findings(figures=(figure,))
        return found | self._wall_factor(trace, angle) | Findings(notes=notes)

    def _wall_factor(self, trace: Trace, angle: Array) -> Findings:
        """The elasto-plastic model, which means nothing until the wall has failed or passed 1/15 rad."""
        wall = self.specimen
        complete = trace.failed or np.nanmax(np.abs(angle), initial=0.0) >= 0.99 / 15
        rows = slice(None if complete else 0)
        found = evaluate(
            "elastoplastic",
            trace.load[rows],
            angle[rows],
            displacement_unit="rad",
            program=program_of(trace.steps, trace.events, trace.step[rows]),
            length=wall.length,
            alpha=wall.reduction_factor,
            specified=_SPECIFIED[wall.angle],
        )
        # The run has its own basic results, on the drift in mm.
        taken = basic(angle[:0], angle[:0]).results
        results = {name: result for name, result in found.results.items() if name not in taken}
        if not complete:
            why = phrase("The wall has neither failed nor reached 1/15 rad.")
            results = {
                name: Result(None, r.unit, why) if r.value is None else r for name, r in results.items()
            }
        results["wall_factor"] = replace(results["wall_factor"], predicted=wall.expected_wall_factor)
        results = beside(results, self.prediction)
        if not complete:
            return Findings(results, key=found.key, unreported=found.unreported)
        note = phrase(
            "The wall factor is that of this one specimen, with no allowance for the scatter of a series."
        )
        return replace(found, results=results, figures=found.figures[1:], notes=(*found.notes, note))


METHOD = ShearWall
