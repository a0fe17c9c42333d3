"""One glued-in hardwood dowel, pulled to a brittle break."""

import math
from typing import Annotated, ClassVar

from pydantic import Field

from protocols.card import JOINTS, Card, sketch, to_failure
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection, Stress
from protocols.methods.common import MODULUS, SECTION, failure, stiffness
from protocols.trace import Trace, scaled
from rig.files import Length, measured
from rig.messages import term
from rig.results import Findings


class Bond(SpecimenSection):
    dowel_modulus: Annotated[Stress, Key(usual=MODULUS)]
    bond_strength: Annotated[Stress, Key(term("Shear strength of the glue line."))]
    bond_stiffness: Annotated[
        float, measured("N/mm^3"), Field(gt=0), Key(term("Shear stress in the glue line, per slip."))
    ]


class Dowel(Bond):
    diameter: Annotated[Length, Key(usual=SECTION)]
    embedment: Annotated[Length, Field(title=term("Embedded length")), Key(usual=SECTION)]
    timber_modulus: Annotated[
        Stress | None, Key(term("Leave both empty to take the timber as rigid."), usual=MODULUS)
    ] = None
    timber_area: Annotated[
        Annotated[float, measured("mm^2"), Field(gt=0)] | None,
        Key(term("Leave both empty to take the timber as rigid.")),
    ] = None


class DowelPullout(Method[Dowel]):
    card = Card(
        term("Dowel pullout"),
        term("One glued-in hardwood dowel, pulled until it breaks out."),
        JOINTS,
        sketch("dowel-pullout"),
        {"slip": term("At the mouth of the hole. Positive as the dowel comes out.")},
        to_failure("3 mm"),
    )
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
        key = ("failure_load", "mean_bond_stress", "slip_modulus", "displacement_at_failure")
        return found | Findings(results, key=key)


METHOD = DowelPullout
