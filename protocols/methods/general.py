"""Any specimen with one load and one displacement."""

from dataclasses import replace
from typing import Annotated, ClassVar

from protocols.card import OTHERS, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Method, SimulationSection, SpecimenSection
from protocols.methods.common import failure, notice_gradual_failure, stiffness
from protocols.trace import Trace
from rig.files import Force, Length
from rig.messages import term
from rig.results import Findings


class Anything(SpecimenSection):
    span: Annotated[Length | None, Key(term("Lets targets be written as L/200."))] = None


class Simulation(SimulationSection):
    peak_load: Force = 20_000.0
    peak_displacement: Length = 10.0
    brittle: bool = False


class General(Method[Anything]):
    card = Card(
        term("Any specimen"),
        term("One load and one displacement, under any program."),
        OTHERS,
        sketch("general"),
        {"displacement": term("On the specimen. Positive the way the jack loads it.")},
        to_failure(),
    )
    reads_any_pair = True
    specimen_model = Anything
    simulation_model = Simulation
    examples: ClassVar = {
        "free-program": term("Any specimen, with a program put together step by step"),
        "joint-en26891": term("A joint under load control with holds, then slip control (after EN 26891)"),
        "joint-testing-machine": term("A joint in a testing machine that drives itself"),
    }

    def set_up(self, channels: Channels) -> None:
        self.displacement = channels.length_or_angle("displacement")
        if self.specimen.span is not None:
            self.define("L", self.specimen.span, "mm")

    def findings(self, trace: Trace) -> Findings:
        notice_gradual_failure(trace)
        slope = replace(stiffness(trace.load, trace.displacement), unit="/".join(self.pair_units))
        key = ("failure_load", "displacement_at_failure", "stiffness")
        return failure(trace, self.load) | Findings({"stiffness": slope}, key=key)


METHOD = General
