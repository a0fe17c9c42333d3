"""A bolt and square-nut joint, in which the wood shears or the bolt breaks, whichever is weaker.

Calibrated on Japan Housing and Wood Technology Center (1992), chapter 1. The gap at the peak is not
published, and is assumed.
"""

from simulators.specimens.base import KGF, Simulated
from simulators.specimens.laws import Spring

# Mean loads in kgf: at gaps of 1, 2 and 4 mm; of the wood at the mean specific gravity; of the bolt.
_EMBEDDING = {"M12": (1586, 2413, 3347), "M16": (2337, 3334, 4629)}
_WOOD = {"M12": (4700, 0.50), "M16": (6700, 0.56)}
_BOLT = {"M12": 4300, "M16": 7900}


class BoltJoint(Simulated):
    frame_stiffness = 80_000.0
    slack = 0.3

    def build(self) -> None:
        bolt = self.described["bolt"]
        mean, gravity = _WOOD[bolt]
        wood = mean * (self.described["specific_gravity"] / gravity) ** 0.9 * self.vary(0.09)
        steel = _BOLT[bolt] * self.vary(0.06)
        peak = min(wood, steel) * KGF * self.simulation["strength"]
        scale = min(KGF * self.stiffness_factor(0.07), 0.95 * peak / _EMBEDDING[bolt][-1])
        early = {gap: load * scale for gap, load in zip((1, 2, 4), _EMBEDDING[bolt], strict=True)}
        reach = 4 + 7 * self.vary(0.2)
        points = [
            (0.3, 0.45 * early[1]),
            *early.items(),
            ((4 + reach) / 2, 0.3 * early[4] + 0.7 * peak),
            (reach, peak),
        ]
        # A bolt necks before it parts.
        self.law = Spring([*points, (reach + 1.5, 0.93 * peak)] if steel < wood else points, brittle=True)
        self.truth = {f"load_at_{gap}mm": load for gap, load in early.items()} | {
            "failure_load": peak,
            "failure_mode": "bolt rupture" if steel < wood else "wood failure in shear",
        }
        self._tilt = self.vary(0.08) - 1
        self.fit("gap_front", "gap_back")

    def gauges(self) -> list[float]:
        return [self.travel * (1 + self._tilt), self.travel * (1 - self._tilt)]


build = BoltJoint
