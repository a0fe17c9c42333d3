"""A moment joint, loaded at a lever arm under control of its rotation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from protocols.card import JOINTS, Card, sketch
from protocols.fasteners import FastenerJoint, beside
from protocols.keys import Key
from protocols.method import Channels, Method, SimulationSection
from protocols.methods.common import failure, notice_gradual_failure
from protocols.methods.joint_rotation import GaugedJoint, check, derive_rotation
from protocols.programs.rotations import RotationCycles
from protocols.trace import Trace, number, result
from rig.evaluation import basic, envelope, evaluate
from rig.evaluation.program import program_of
from rig.files import measured
from rig.formulas.models.groups import least_width
from rig.messages import phrase, term
from rig.plan import Pair
from rig.results import Column, Findings, Result, Table
from rig.steps import Ramp, ToFailure, target_of
from rig.units import show

_Rotation = Annotated[float, measured("rad"), Field(gt=0, le=1)]
_KEY = ("max_moment", "stiffness", "yield_load", "ultimate_load", "ductility")
_PAIRS_APART = 0.25
"""Of the rotation. Twist alone seldom parts a pair from the mean by more."""
_MOST_TAKEN_OUT = 0.5


class Joint(FastenerJoint, GaugedJoint):
    cap: Annotated[
        _Rotation | None,
        Field(title=term("Largest rotation evaluated")),
        Key(term("The envelope is cut here. 1/15 rad if empty."), seldom=True),
    ] = None
    reduction_factor: Annotated[
        float, Field(gt=0, le=1), Key(term("The factor alpha on the base capacity."), seldom=True)
    ] = 1.0


class Simulation(SimulationSection):
    peak_moment: Annotated[float, measured("kN*m"), Field(gt=0, le=1e10)] | None = None
    peak_rotation: Annotated[_Rotation, Field(ge=0.002)] = 1 / 28
    rocking: Annotated[float, Field(ge=0, le=0.5)] = 0.15


class MomentJoint(Method[Joint]):
    card = Card(
        term("Moment joint"),
        term("Loaded at a lever arm, in reversed cycles on its rotation. Gives yield moment and stiffness."),
        JOINTS,
        sketch("moment-joint"),
        {
            "left_*": term("Along the loaded member, at the edge that a push opens. Positive as it opens."),
            "right_*": term("Along the loaded member, at the other edge. Positive as it opens."),
            "far_*": term("Across the loaded member, far from the joint. Positive the way the jack pushes."),
            "near_*": term("Across the loaded member, near the joint. Positive the way the jack pushes."),
        },
        ({"kind": "rotation-cycles"},),
    )
    specimen_model = Joint
    simulation_model = Simulation
    stages: ClassVar = {"rotation-cycles": RotationCycles}
    examples: ClassVar = {
        "moment-joint": term("Moment joint: reversed cycles on the rotation, then to failure"),
        "moment-joint-hand-pump": term("Moment joint on a hand-pumped jack, pushed and pulled"),
    }

    def set_up(self, channels: Channels) -> None:
        joint = self.specimen
        check(joint)
        self.define("L", joint.lever_arm, "mm")
        self.derive("moment", f"{self.load} * L", "kN*m")
        self.pair_rotations = derive_rotation(self, channels, joint)
        # The guards work in mm of ram.
        self.displacement = self.derive("sway", "rotation * L", "mm")
        self.shown, self.control = Pair("moment", "rotation"), "rotation"
        self.layout = {"spacings": joint.spacings}
        self.cap = joint.cap or 1 / 15
        self.prediction = joint.predicted(self)
        if self.prediction:
            self.overlays += self.prediction.lines(self.cap)
            self.notes += _beyond_member(least_width(self.prediction.inputs), joint)

    def findings(self, trace: Trace) -> Findings:
        notice_gradual_failure(trace)
        model = self._model(trace)
        found = self._peak(trace) | failure(trace, self.load) | model | self._pairs(trace)
        # max_moment stands for the basic peak of its own side.
        peak = "min_load" if len(trace.load) and -trace.load.min() > trace.load.max() else "max_load"
        twins = (peak, f"displacement_at_{peak}", "failure_load", "displacement_at_failure", "lever_arm")
        limits = (self.prediction.model.validity,) if self.prediction else ()
        return found | Findings(notes=(*self._correction(model), *limits), key=_KEY, unreported=twins)

    def _peak(self, trace: Trace) -> Findings:
        """Magnitudes, on whichever side carried more."""
        moment, rotation = np.nan, np.nan
        if len(trace.load):
            row = np.abs(trace.load).argmax()
            moment, rotation = abs(trace.load[row]), abs(trace.displacement[row])
        why, arm = phrase("The gauge gave no value at the peak."), self.specimen.lever_arm
        none = phrase("No load has been read.")
        expected = [
            number(self.prediction[n]) if self.prediction else None
            for n in ("max_load", "displacement_at_max_load")
        ]
        turned = result(rotation, "rad", why if len(trace.load) else none, expected[1])
        return Findings(
            {
                "max_moment": result(moment, "N*mm", none, expected[0]),
                "rotation_at_max_moment": replace(turned, label=term("Rotation at maximum moment")),
                "max_jack_load": replace(
                    result(moment / arm, "N", none), label=term("Jack load at maximum moment")
                ),
                "lever_arm": Result(arm, "mm"),
            }
        )

    def _model(self, trace: Trace) -> Findings:
        """The elasto-plastic model, which means nothing until the joint has failed or reached the cap."""
        complete = trace.failed or np.nanmax(np.abs(trace.displacement), initial=0.0) >= 0.99 * self.cap
        rows = slice(None if complete else 0)
        found = evaluate(
            "elastoplastic",
            trace.load[rows],
            trace.displacement[rows],
            load_unit="N*mm",
            displacement_unit="rad",
            side=_failed_side(trace) if complete else None,
            program=program_of(trace.steps, trace.events, trace.step[rows]),
            joint=True,
            cap=self.cap,
            alpha=self.specimen.reduction_factor,
        )
        taken = basic(trace.load[:0], trace.load[:0]).results
        results = beside({k: r for k, r in found.results.items() if k not in taken}, self.prediction)
        if complete:
            return replace(found, results=results)
        why = phrase("The joint has neither failed nor reached {cap:.3g} rad.", cap=self.cap)
        return Findings({k: replace(r, why=why) if r.value is None else r for k, r in results.items()})

    def _correction(self, model: Findings) -> tuple[str, ...]:
        stiffness = model.results["stiffness"].value
        if not self.specimen.corrected:
            return (
                phrase("The rotation includes whatever the members bend between the gauges and the joint."),
            )
        if not isinstance(stiffness, float):
            return ()
        member = self.constants["member.flexibility"].value / self.specimen.lever_arm
        share = member / (member + 1 / stiffness)
        said = phrase(
            "The members' own deformation is computed and taken off the rotation. At the yield moment it was "
            "{share:.0f} % of what the gauges showed.",
            share=100 * share,
        )
        doubt = phrase("The stiffness therefore rests mostly on the modulus given. Measure that modulus.")
        return (said, doubt) if share > _MOST_TAKEN_OUT else (said,)

    def _pairs(self, trace: Trace) -> Findings:
        """Each pair's own rotation at the two peaks, which shows twist, or a gauge that has slipped."""
        if not self.pair_rotations or not len(trace.load):
            return Findings()
        peaks = np.unique([trace.load.argmax(), trace.load.argmin()])
        peaks = peaks[np.abs(trace.load[peaks]) > 0.2 * np.abs(trace.load).max()]
        if not len(peaks):
            return Findings()
        each = np.array([*trace.read(self.pair_rotations, peaks).values()]).T
        columns = [Column(phrase("Pair {number}", number=n), "rad") for n in range(1, each.shape[1] + 1)]
        rows = tuple(
            (float(trace.load[row]), *map(number, seen)) for row, seen in zip(peaks, each, strict=True)
        )
        title = term("What each pair of gauges showed at the highest moments")
        table = Table(title, (Column(term("Moment"), "N*mm"), *columns), rows)
        apart = np.abs(each / each.mean(axis=1, keepdims=True) - 1)
        note = phrase(
            "At a peak, a pair of gauges is over {share:.0f} % from the mean of all. The joint twisted, or a "
            "gauge slipped.",
            share=100 * _PAIRS_APART,
        )
        return Findings(tables=(table,), notes=(note,) if trace.over and (apart > _PAIRS_APART).any() else ())


def _beyond_member(pattern: float, joint: Joint) -> Iterator[str]:
    for key, depth in (("member_depth", joint.member_depth), ("support_depth", joint.support_depth)):
        if depth and pattern >= depth:
            yield phrase(
                "specimen.{key}: the fasteners' pattern is at least {pattern} across, and does not fit in "
                "{depth}. Check the layout, and that width and depth are not swapped.",
                key=key,
                pattern=show(pattern, "mm"),
                depth=show(depth, "mm"),
            )


def _failed_side(trace: Trace) -> str:
    """Where the joint gave way in a step; or else where its envelope fell, or went further."""
    for index, cause in reversed(trace.causes.items()):
        step = trace.steps[index]
        if cause in ("drop", "break") and isinstance(step, Ramp | ToFailure) and target_of(step):
            return "positive" if target_of(step) > 0 else "negative"
    sides = {
        "positive": envelope(trace.load, trace.displacement, "positive"),
        "negative": envelope(trace.load, trace.displacement, "negative"),
    }
    highest = max(side.peak for side in sides.values())

    def rank(name: str) -> tuple[bool, float]:
        side = sides[name]
        fell = side.peak > 0.2 * highest and side.fall_to(0.8) is not None
        return fell, float(side.displacement[-1]) * (1.0 if name == "positive" else 0.95)

    return max(sides, key=rank)


METHOD = MomentJoint
