"""A tension joint with a bolt and a sunken square nut, pulled to failure."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from protocols.card import JOINTS, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection
from protocols.methods.common import failure
from protocols.trace import Trace, number, result
from rig.evaluation import load_at
from rig.messages import phrase, term
from rig.results import Findings, Result


class Joint(SpecimenSection):
    bolt: Literal["M12", "M16"]
    specific_gravity: Annotated[float, Field(ge=0.1, le=1.5), Key(term("Of the timber, such as 0.45."))]


class BoltPullout(Method[Joint]):
    card = Card(
        term("Bolt pullout"),
        term("A tension joint of a bolt and square nuts, pulled to failure."),
        JOINTS,
        sketch("bolt-pullout"),
        {"gap_*": term("Across the joint, on opposite faces. Positive as it opens.")},
        to_failure("30 mm"),
    )
    specimen_model = Joint
    examples: ClassVar = {"bolt-pullout": term("Bolt and square-nut tension joint, pulled to failure")}

    def set_up(self, channels: Channels) -> None:
        front, back = channels.required("gap_front"), channels.required("gap_back")
        self.displacement = self.derive("gap", f"mean({front}, {back})", "mm")
        # Listed, so that each must follow the ram: with one stuck, the mean would still move.
        self.gearing |= {front: 1.0, back: 1.0}
        self.prediction = self.predict("bolt-joint")
        self.overlays += self.prediction.lines(15.0)

    def findings(self, trace: Trace) -> Findings:
        results = {}
        # After a break the gap flies open with no load behind it.
        end = int(trace.load.argmax()) + 1 if trace.failed and len(trace.load) else None
        for gap in (1, 2, 4):
            why = (
                phrase("The gap did not reach {gap} mm before the peak.", gap=gap)
                if end
                else phrase("The gap has not reached {gap} mm.", gap=gap)
            )
            load = load_at(trace.load[:end], trace.displacement[:end], gap)
            predicted = number(self.prediction["load_at_4mm"]) if gap == 4 else None
            results[f"load_at_{gap}mm"] = replace(
                result(load, "N", why, predicted), label=phrase("Load at a gap of {gap} mm", gap=gap)
            )
        design = Result(
            self.prediction["design_strength"],
            "N",
            note=phrase("From the formula: an ultimate load, with no safety factor."),
        )
        found = failure(trace, self.load, self.prediction["wood_strength"])
        key = ("failure_load", "displacement_at_failure", "load_at_1mm", "load_at_4mm")
        return Findings(results) | found | Findings({"design_strength": design}, key=key)


METHOD = BoltPullout
