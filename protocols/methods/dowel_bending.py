"""A round timber with a dowelled end joint at midspan, in four-point bending."""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from protocols.card import JOINTS, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Count, Method, Stress
from protocols.methods.common import (
    BEAM_GAUGES,
    MEMBER,
    MODULUS,
    SECTION,
    failure,
    four_point_gearing,
    net_deflection,
    stiffness,
)
from protocols.methods.dowel_pullout import Bond
from protocols.trace import Trace, scaled
from rig import units
from rig.errors import InputError
from rig.evaluation import line
from rig.files import Length, measured
from rig.messages import phrase, term
from rig.results import Column, Figure, Findings, Result
from rig.samples import Array

_LEAST_OPENING = 0.02
"""mm. Twice what such gauges resolve; below it the crossing is noise."""


class Jointed(Bond):
    span: Annotated[Length, Key(term("Between the supports."), usual=MEMBER)]
    shear_span: Annotated[Length, Key(term("From a support to the nearer load."), usual=MEMBER)]
    joint_diameter: Annotated[Length, Key(usual=SECTION)]
    timber_diameter: Annotated[
        Length | None, Key(term("Only if it differs from that at the joint."), seldom=True)
    ] = None
    timber_modulus: Annotated[Stress, Key(usual=MODULUS)]
    dowel_diameter: Annotated[Length, Key(usual=SECTION)]
    ring_radii: Annotated[tuple[Length, ...], Key(term("One for each ring of dowels."))]
    ring_dowels: Annotated[tuple[Count, ...], Key(term("One for each ring of dowels."))]
    ring_embedments: Annotated[tuple[Length, ...], Key(term("One for each ring of dowels."))]
    eta: Annotated[
        float,
        Field(gt=0, le=10),
        Key(term("0.5 reproduces the paper's table; 1 is its equations as printed."), seldom=True),
    ] = 0.5
    gauge_depths: Annotated[
        tuple[Annotated[float, measured("mm")], ...],
        Field(max_length=50),
        Key(term("Of each opening gauge, from the compressed edge down.")),
    ] = ()


class DowelBending(Method[Jointed]):
    card = Card(
        term("Dowel bending"),
        term("A dowelled end joint in four-point bending. Gives its neutral axis."),
        JOINTS,
        sketch("dowel-bending"),
        {**BEAM_GAUGES, "opening_*": term("Across the joint, numbered from the top. Positive as it opens.")},
        to_failure("L/60"),
    )
    specimen_model = Jointed
    examples: ClassVar = {
        "dowel-bending": term("Dowelled end joint in four-point bending, with its neutral axis")
    }

    def set_up(self, channels: Channels) -> None:
        joint = self.specimen
        for key in ("ring_radii", "ring_dowels", "ring_embedments"):
            if not getattr(joint, key):
                raise InputError(
                    phrase("specimen.{key}: the list is empty. Give one value for each ring.", key=key)
                )
        if len(joint.gauge_depths) == 1 or np.any(np.diff(joint.gauge_depths) <= 0):
            raise InputError(
                phrase("specimen.gauge_depths: give two or more, from the compressed edge downward.")
            )
        self.prediction = self.predict("dowel-joint")
        self.displacement = net_deflection(self, channels, four_point_gearing(joint.span, joint.shear_span))
        self.openings = [channels.required(f"opening_{n + 1}") for n in range(len(joint.gauge_depths))]
        self.define("L", joint.span, "mm")
        self.derive("moment", f"{self.load} * specimen.shear_span / 2", "kN*m")
        self.overlays += self.prediction.lines(
            self.prediction["strength"] / self.prediction["jointed_stiffness"]
        )

    def findings(self, trace: Trace) -> Findings:
        joint = self.specimen
        found = failure(trace, self.load, self.prediction["strength"])
        moment = scaled(found.results["failure_load"], joint.shear_span / 2, "N*mm")
        profiles = self._profiles(trace)
        results = {
            "failure_moment": moment,
            "modulus_of_rupture": scaled(moment, 32 / (math.pi * joint.joint_diameter**3), "N/mm^2"),
            "stiffness": stiffness(trace.load, trace.displacement, self.prediction["jointed_stiffness"]),
            "neutral_axis": self._neutral_axis(profiles[-1][1] if profiles else None),
        }
        depths = np.array(joint.gauge_depths)
        lines = tuple(line(units.show(load, "kN", 3), depths, row, "measured") for load, row in profiles)
        axes = Column(term("Depth below the compressed edge"), "mm"), Column(term("Opening"), "mm")
        figures = (Figure(term("Opening over the joint's depth"), *axes, lines),) if self.openings else ()
        key = ("failure_moment", "modulus_of_rupture", "failure_load", "stiffness", "neutral_axis")
        return found | Findings(results, figures=figures, key=key)

    def _profiles(self, trace: Trace) -> list[tuple[float, Array]]:
        """The load and the openings on first reaching each quarter of the highest load."""
        if not self.openings or not len(trace.load) or trace.load.max() <= 0:
            return []
        rows = np.unique(
            [np.argmax(trace.load >= share * trace.load.max()) for share in (0.25, 0.5, 0.75, 1)]
        )
        read = trace.read(self.openings, rows)
        return list(zip(trace.load[rows].tolist(), np.array([read[n] for n in self.openings]).T, strict=True))

    def _neutral_axis(self, openings: Array | None) -> Result:
        """Where the line through the outermost two openings crosses zero."""
        predicted = self.prediction["neutral_axis"]
        valid = [] if openings is None else np.flatnonzero(np.isfinite(openings)).tolist()
        if openings is None or len(valid) < 2:
            return Result(
                None, "mm", phrase("Fewer than two opening gauges have a value."), predicted=predicted
            )
        top, bottom = valid[0], valid[-1]
        if not openings[top] < -_LEAST_OPENING or not openings[bottom] > _LEAST_OPENING:
            why = phrase("The joint has not yet closed at the top and opened at the bottom.")
            return Result(None, "mm", why, predicted=predicted)
        depths = self.specimen.gauge_depths
        depth = np.interp(0.0, [openings[top], openings[bottom]], [depths[top], depths[bottom]])
        return Result(float(depth), "mm", note=phrase("At the highest load."), predicted=predicted)


METHOD = DowelBending
