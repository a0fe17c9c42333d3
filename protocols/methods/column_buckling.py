"""A nailed built-up column between pins, loaded along its axis to the peak."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from protocols.card import BUCKLING, Card, sketch
from protocols.keys import Key
from protocols.method import Channels, Count, Method, SimulationSection, SpecimenSection, Stress
from protocols.methods.common import MEMBER, MODULUS, SECTION, stiffness
from protocols.programs import Context, Stage
from protocols.programs.stage import Moving
from protocols.programs.values import Drop, Furthest, Written
from protocols.trace import Rows, Trace, number, scaled
from rig import units
from rig.errors import InputError
from rig.evaluation import first_loading, fit_line, southwell
from rig.files import Force, Length, measured
from rig.messages import joined, phrase, term
from rig.results import Column, Findings, Result, Table
from rig.steps import Action, Prompt

_WITH_PRETEST = phrase("The curve begins with the bending pre-test, which is the low line from the origin.")
_FORMULAS = {
    "layered": ("rassam", "sawada", "pleskov"),
    "spaced": ("tsujii", "pleskov"),
    "battened": ("timoshenko",),
}


class BuiltUp(SpecimenSection):
    kind: Literal["layered", "spaced", "battened"]
    axis: Annotated[
        Literal["open", "solid"],
        Key(term("About the open axis, bending shears the nails."), when=("kind", "spaced", "battened")),
    ] = "open"
    modulus: Annotated[Stress, Key(term("The mean of the plies."), usual=MODULUS)]
    width: Annotated[Length, Field(title=term("Ply width")), Key(usual=SECTION)]
    thickness: Annotated[Length, Field(title=term("Ply thickness")), Key(usual=SECTION)]
    length: Annotated[Length, Key(term("Of the timber."), usual=MEMBER)]
    buckling_length: Annotated[Length, Key(term("From pin to pin."), usual=MEMBER)]
    nail_diameter: Annotated[Length, Key(usual=("1 mm", "12 mm"))]
    nails_per_station: Annotated[
        Count | None, Key(term("Side by side."), when=("kind", "layered"), needed=True)
    ] = None
    nail_spacing: Annotated[Length | None, Key(when=("kind", "layered"), needed=True)] = None
    gap: Annotated[
        Length | None, Field(title=term("Gap between plies")), Key(when=("kind", "spaced"), needed=True)
    ] = None
    blocks: Annotated[Literal["ends", "thirds"], Key(when=("kind", "spaced"))] = "ends"
    nails_per_block: Annotated[
        Count | None, Key(term("In one block and one ply."), when=("kind", "spaced"), needed=True)
    ] = None
    nails_per_ply: Annotated[Count | None, Key(when=("kind", "spaced"), needed=True)] = None
    nail_capacity: Annotated[
        Force | None, Key(term("Allowable shear of one nail."), when=("kind", "spaced"), needed=True)
    ] = None
    block_pitch: Annotated[Length | None, Key(when=("kind", "spaced"), needed=True)] = None
    clear_length: Annotated[
        Length | None,
        Key(term("Between the nearest nails of two blocks."), when=("kind", "spaced"), needed=True),
    ] = None
    depth: Annotated[
        Length | None, Key(term("Overall, across both plies."), when=("kind", "battened"), needed=True)
    ] = None
    batten_thickness: Annotated[Length | None, Key(when=("kind", "battened"), needed=True)] = None
    batten_pitch: Annotated[Length | None, Key(when=("kind", "battened"), needed=True)] = None
    nails_per_joint: Annotated[
        Count | None, Key(term("Between a batten and a ply."), when=("kind", "battened"), needed=True)
    ] = None
    bending_span: Annotated[Length | None, Key(term("Only for a bending pre-test."), usual=MEMBER)] = None
    rigidity: Annotated[
        Annotated[float, measured("kN*m^2"), Field(gt=0)] | None,
        Key(term("An EI measured earlier, for its Euler load."), seldom=True),
    ] = None


class Simulation(SimulationSection):
    bow: Length | None = None


class SouthwellWatch:
    """Ends the push once the load is `share` of a Southwell estimate that has settled."""

    _GROWTH, _STRAIGHT, _SETTLED = 1.005, 0.995, 0.03

    def __init__(self, load: str, deflection: str, share: float) -> None:
        self._names, self._share = (load, deflection), share
        self._loads: deque[float] = deque(maxlen=200)
        self._deflections: deque[float] = deque(maxlen=200)
        self._estimates: deque[float] = deque(maxlen=5)

    def __call__(self, values: Mapping[str, float]) -> str | None:
        load, deflection = (values[name] for name in self._names)
        # Fitting only at each new half percent of load keeps the control tick short.
        if not load > (self._loads[-1] * self._GROWTH if self._loads else 0) or not math.isfinite(deflection):
            return None
        self._loads.append(load)
        self._deflections.append(abs(deflection))
        loads, deflections = first_loading(np.array(self._loads), np.array(self._deflections), 0.5)
        fit = fit_line(deflections / loads, deflections)
        if fit is None or fit.points < 10 or fit.correlation < self._STRAIGHT:
            self._estimates.clear()
            return None
        self._estimates.append(fit.slope)
        settled = len(self._estimates) == 5 and np.ptp(self._estimates) < self._SETTLED * fit.slope
        if not settled or load < self._share * fit.slope:
            return None
        estimate = units.show(fit.slope, "kN")
        return phrase(
            "The load reached {share:g} % of the Southwell estimate of {estimate}.",
            share=self._share * 100,
            estimate=estimate,
        )


class BendingPretest(Stage):
    shown_as = term("Bending pre-test")
    does = term("Bends the column gently at midspan, to measure its rigidity.")
    to: Annotated[Written, Key(label=term("Deflection"), like="mm")]
    rate: Annotated[Written | None, Key(label=term("Rate"), like="mm/s")] = None

    def steps(self, context: Context) -> Iterator[Action]:
        if context.method.specimen.bending_span is None:
            raise InputError(phrase("the pre-test needs its span. Add bending_span under [specimen]."))
        gauges = context.channel("deflection"), context.channel("shortening")
        drive, label = context.drive("deflection", self.rate), term("Wait for the operator")
        text = phrase("Lay the column on its supports, to be bent at midspan about the axis of buckling.")
        yield Prompt(text=text, setup="bending", zero=gauges, label=label)
        yield drive.ramp(drive.size(self.to))
        yield drive.unload()
        yield Prompt(
            text=phrase("Mount the column between its pins."), setup="axial", zero=gauges, label=label
        )


class Buckle(Moving):
    shown_as = term("Buckle")
    does = term("Loads past the peak, then unloads.")
    limit: Furthest
    drop: Drop = 0.9
    stop_at: Annotated[
        Annotated[float, Field(ge=0.5, le=0.95)] | None,
        Key(
            term("Saves the specimen: ends at this share of the Southwell estimate."),
            label=term("Stop short at"),
        ),
    ] = None

    def steps(self, context: Context) -> Iterator[Action]:
        drive = self.drive(context)
        names = context.load, context.channel("deflection")
        until = partial(SouthwellWatch, *names, self.stop_at) if self.stop_at else None
        yield drive.to_failure(drive.size(self.limit), self.drop, until=until, label=term("Load to the peak"))
        yield drive.unload()


class ColumnBuckling(Method[BuiltUp]):
    card = Card(
        term("Column buckling"),
        term("A nailed built-up column between pins, loaded along its axis."),
        BUCKLING,
        sketch("column-buckling"),
        {
            "deflection": term("At mid-length, sideways."),
            "shortening": term("Along the axis. Positive as the column shortens."),
        },
        ({"kind": "buckle", "limit": "L/150"},),
    )
    specimen_model = BuiltUp
    simulation_model = Simulation
    stages: ClassVar = {"bending-pretest": BendingPretest, "buckle": Buckle}
    examples: ClassVar = {
        "column-buckling": term("Nailed built-up column: bending pre-test, then axial load to the peak")
    }

    def set_up(self, channels: Channels) -> None:
        column = self.specimen
        if column.axis == "solid" and column.kind == "layered":
            raise InputError(phrase('specimen.axis: a layered column has formulas for the "open" axis only.'))
        self.displacement, self.control = channels.required("deflection"), channels.required("shortening")
        self.define("L", column.buckling_length, "mm")
        reach = column.buckling_length / 30
        names = ("solid_axis",) if column.axis == "solid" else _FORMULAS[column.kind]
        lines = list(self.predict(f"{column.kind}-column").lines(reach, *names))
        if column.rigidity is not None:
            lines += self.predict("euler-column", modulus=None).lines(reach)
        # The bands of several formulas would cover one another.
        self.overlays += [line for line in lines if line.role != "band"]
        self.loads = {line.label: line.y[0] for line in self.overlays}

    def findings(self, trace: Trace) -> Findings:
        axial = trace.rows(trace.during("axial", first="axial"))
        predicted = next(iter(self.loads.values()), None)
        peak = trace.strength(axial, predicted)
        peak = self._by_formula(peak)
        found = Findings({"buckling_load": peak, "deflection_at_peak": trace.displacement_at_failure(axial)})
        found |= self._southwell(trace, axial, predicted)
        loads = dict(self.loads)
        if bending := trace.during("bending"):
            found |= self._pretest(trace, trace.rows(bending))
            found |= Findings(notes=(_WITH_PRETEST,) if len(trace.rows(bending)) else ())
            if isinstance(euler := found.results["euler_load"].value, float):
                loads[term("Euler, EI from the pre-test")] = euler
        rows = tuple((name, load, scaled(peak, 1 / load, "").value) for name, load in loads.items())
        columns = (
            Column(term("Formula")),
            Column(term("Predicted load"), "N"),
            Column(term("Measured over predicted")),
        )
        return found | Findings(
            {"failure_mode": trace.failure_mode()},
            (Table(term("Buckling loads"), columns, rows),),
            key=(
                "buckling_load",
                "southwell_load",
                "deflection_at_peak",
                *["bending_rigidity"] * bool(bending),
            ),
            # The load acts along the column, and the deflection is across it.
            unreported=("energy",),
        )

    def _by_formula(self, load: Result) -> Result:
        """Several formulas are drawn, so a load says which one it is set against."""
        named = [phrase("Predicted by: {name}.", name=name) for name in self.loads][:1]
        return replace(load, note=joined(" ", filter(None, [*named, load.note])) or None)

    def _southwell(self, trace: Trace, rows: Rows, predicted: float | None) -> Findings:
        found = southwell(trace.load[rows], trace.displacement[rows])
        estimate, bow = found.results["southwell_load"], found.results["initial_bow"]
        # From a small share of the buckling load the line is too short to point anywhere.
        if isinstance(estimate.value, float) and not 0.3 < trace.load[rows].max() / estimate.value < 1.2:
            why = phrase("The load is still too far from buckling for an estimate.")
            estimate, bow = Result(None, "N", why), Result(None, "mm", why)
        results = {
            "southwell_load": self._by_formula(replace(estimate, predicted=predicted)),
            "initial_bow": bow,
        }
        return Findings(results, figures=found.figures)

    def _pretest(self, trace: Trace, rows: Rows) -> Findings:
        slope = stiffness(trace.load[rows], trace.displacement[rows], high=1.0)
        span = number(self.specimen.bending_span)
        if span is None:
            slope = Result(None, "N/mm", phrase("The span of the pre-test is not known."))
        rigidity = scaled(slope, (span or 0.0) ** 3 / 48, "N*mm^2")
        euler = scaled(rigidity, (math.pi / self.specimen.buckling_length) ** 2, "N")
        return Findings({"bending_rigidity": rigidity, "euler_load": euler})


METHOD = ColumnBuckling
