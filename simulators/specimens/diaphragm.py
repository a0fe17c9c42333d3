"""A sheathed floor whose nails yield and at last pull through.

Its source reports no test, so the nail's curve is assumed: about the allowable load at 0.4 mm,
and three times that at 8 mm.
"""

from simulators.specimens.base import Simulated
from simulators.specimens.laws import Spring

# Slip in mm, and load over the nail's strength.
_NAIL = ((0.1, 0.13), (0.4, 0.33), (1, 0.53), (2.5, 0.77), (5, 0.93), (8, 1.0), (11, 0.78), (20, 0.3))
_NAIL_STRENGTH = 1300.0
"""N, for a nail of 2.87 mm."""
_GEARING = 1.27
_SETTLING = 1 / 60_000
"""mm per N at each support."""


class Floor(Simulated):
    frame_stiffness = 60_000.0

    def build(self) -> None:
        floor = self.described
        span, depth = floor["span"], floor["depth"]
        nail = _NAIL_STRENGTH * (floor["nail_diameter"] / 2.87) ** 1.8 * self.strength_factor(0.07)
        strength = 2 * depth * nail * self._nails_per_length()
        chord = (floor["chord_modulus"] or 7000) * (floor["chord_area"] or 11_000)
        panel = (floor["panel_shear_modulus"] or 400) * (floor["panel_thickness"] or 12)
        self._strain = span / (8 * depth * chord)
        self._gaps = [3 * gap / strength * self.vary(0.15) for gap in floor["splice_gaps"]]
        arms = (min(place, span - place) for place in floor["splice_places"])
        kinks = sum(gap * arm for gap, arm in zip(self._gaps, arms, strict=False)) / (2 * depth)
        self._elastic = span / (8 * panel * depth) + 5 / 24 * self._strain * span**2 / depth + kinks
        self._per_slip = (3 if floor["nailing"] == "graded" else 1.5) * span / (floor["panel_length"] or 600)
        soft = 1 / self.stiffness_factor(0.12)
        points = [(self._elastic * p * strength + self._per_slip * s * soft, p * strength) for s, p in _NAIL]
        self.law = Spring([(d / _GEARING + _SETTLING * p, p) for d, p in points])
        self.truth = {
            "failure_load": strength,
            "ultimate_shear": strength / (2 * depth),
            "failure_mode": "nail failure",
        }
        splices = (f"splice_{n + 1}" for n in range(len(self._gaps)))
        self.fit("deflection", "support_left", "support_right", "nail_slip", "chord_strain", *splices)

    def _nails_per_length(self) -> float:
        """Shear per unit length over the force in one nail."""
        floor = self.described
        if floor["sheathing"] == "plywood":
            return float(floor["nail_rows"] / floor["nail_spacing"])
        if floor["sheathing"] == "boards":
            return float(floor["nail_distance"] / floor["joist_spacing"] / floor["board_width"])
        return float(floor["layers"] * floor["nails_per_end"] / 2 / floor["board_width"])

    def displacement(self) -> float:
        return (self.travel - _SETTLING * self.load) * _GEARING

    def gauges(self) -> list[float]:
        net, settled = self.displacement(), _SETTLING * self.load
        slip = (net - self._elastic * self.load) / self._per_slip
        splices = (gap * self.load for gap in self._gaps)
        return [net + settled, 1.1 * settled, 0.9 * settled, slip, self._strain * self.load, *splices]


build = Floor
