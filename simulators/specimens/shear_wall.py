"""A nailed plywood wall with pinched, degrading loops. Its curve is typical, not fitted to any one test."""

from simulators.specimens.base import Simulated
from simulators.specimens.laws import Loops, LoopShape, Polyline

# Angle in rad, and load over the peak.
_RISE = ((1 / 900, 0.2), (1 / 450, 0.33), (1 / 200, 0.52), (1 / 100, 0.7), (1 / 50, 0.89))
_PEAK = ((1 / 30, 1.0), (1 / 24, 0.94), (1 / 19, 0.76), (1 / 12, 0.4), (1 / 6, 0.15))
_PEAK_PER_FACTOR = 1.96 * 1.9
"""N per mm of length."""
_SILL_SLIP, _ROCKING = 0.6, 1 / 600
"""In mm and rad, at the peak load."""


class Wall(Simulated):
    def build(self) -> None:
        wall = self.described
        height = wall["gauge_height"]
        self._peak: float = (wall["expected_wall_factor"] or 2.5) * _PEAK_PER_FACTOR * wall["length"]
        self._peak *= self.strength_factor(0.07)
        soft = 1 / self.stiffness_factor(0.07)
        points = [(angle * height * soft + _SILL_SLIP * p, p * self._peak) for angle, p in (*_RISE, *_PEAK)]
        first = points[0][1] / points[0][0]
        unloading = Polyline(
            [(points[0][0], first), (height / 100, 0.7 * first), (height / 15, 0.35 * first)]
        )
        drop = Polyline([(height / 450, 0.02), (height / 50, 0.11)])
        self.law = Loops(points, LoopShape(unloading, drop, pinch=0.25, lead=1.3))
        self.truth = {"failure_load": self._peak, "failure_mode": "nail pull-through"}
        self.fit("top", "sill", "foot_left", "foot_right")

    def displacement(self) -> float:
        return self.travel - _SILL_SLIP * self.load / self._peak

    def gauges(self) -> list[float]:
        share = self.load / self._peak
        rocking = _ROCKING * share * self.described["foot_spacing"]
        # The foot in tension lifts much further than the other one sinks.
        left = rocking * (0.8 if share > 0 else 0.2)
        return [self.travel, _SILL_SLIP * share, left, left - rocking]


build = Wall
