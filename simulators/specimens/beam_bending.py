"""A rectangular beam that is linear to 0.62 of its strength, softens, and snaps on the tension side.

The shape of the curve and the default strength follow the members of Miyajima (1972).
"""

from simulators.specimens.base import Simulated
from simulators.specimens.beams import PLACES, flexibilities
from simulators.specimens.laws import Spring

_STRENGTH_OVER_MODULUS = 0.005


class Beam(Simulated):
    def build(self) -> None:
        beam, arm = self.described, self.simulation["layout"]["shear_span"]
        shallow, width = beam["shallow_depth"] or beam["depth"], beam["width"]
        depths = shallow + (beam["depth"] - shallow) * PLACES
        modulus = beam["modulus"] * self.stiffness_factor(0.05)
        shear_rigidity = beam["shear_modulus"] * width * depths / 1.2
        midspan, loaded = flexibilities(beam["span"], arm, modulus * width * depths**3 / 12, shear_rigidity)
        rupture = (
            beam["bending_strength"] or _STRENGTH_OVER_MODULUS * beam["modulus"]
        ) * self.strength_factor(0.08)
        strength = rupture * width * ((beam["depth"] + shallow) / 2) ** 2 / (3 * arm)
        reach = strength * loaded
        shape = ((0.62, 0.62), (0.87, 0.82), (1.08, 0.94), (1.3, 1.0))
        self.law = Spring([(d * reach, p * strength) for d, p in shape], brittle=True)
        self._gearing = midspan / loaded
        self.truth = {
            "failure_load": strength,
            "modulus_of_rupture": rupture,
            "modulus_of_elasticity": modulus,
            "stiffness": 1 / midspan,
            "failure_mode": "bending, on the tension side",
        }
        self.fit("deflection", "support_left", "support_right")

    def displacement(self) -> float:
        return self.travel * self._gearing

    def gauges(self) -> list[float]:
        return [self.displacement(), 0.0, 0.0]


build = Beam
