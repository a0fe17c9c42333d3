"""One glued-in hardwood dowel, pulled to a brittle break."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from protocols.method import Channels, Method, SpecimenSection, Stress
from protocols.methods.common import failure, stiffness
from protocols.trace import Trace, scaled
from rig.files import Length, measured
from rig.messages import term
from rig.results import Findings


class Bond(SpecimenSection):
    dowel_modulus: Stress
    bond_strength: Stress
    bond_stiffness: Annotated[float, measured("N/mm^3"), Field(gt=0)]


class Dowel(Bond):
    diameter: Length
    embedment: Annotated[Length, Field(title=term("Embedded length"))]
    timber_modulus: Stress | None = None
    timber_area: Annotated[float, measured("mm^2"), Field(gt=0)] | None = None


class DowelPullout(Method[Dowel]):
    specimen_model = Dowel
    examples: ClassVar = {"dowel-pullout": term("Glued-in hardwood dowel, pulled to a brittle break")}

    def set_up(self, channels: Channels) -> None:
        self.displacement = channels.required("slip")
        self.prediction = self.predict("dowel-pullout")
        self.overlays += self.prediction.lines(1.3 * self.prediction["slip_at_failure"])

    def findings(self, trace: Trace) -> Findings:
        found = failure(trace, self.load, self.prediction["strength"])
        glued = math.pi * self.specimen.diameter * self.specimen.embedment
        results = {
            "slip_modulus": stiffness(trace.load, trace.displacement, self.prediction["slip_modulus"]),
            "mean_bond_stress": scaled(found.results["failure_load"], 1 / glued, "N/mm^2"),
        }
        return found | Findings(results)


METHOD = DowelPullout
