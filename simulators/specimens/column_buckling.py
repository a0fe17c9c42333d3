"""A bowed, pin-ended column whose nails slip for good once it has bent far enough.

Its rigidity lies between the loose plies' and the rigid section's, where the columns of Kudo (1985) did.
"""

import math

import numpy as np

from rig.samples import Array
from simulators.specimens.base import Simulated
from simulators.specimens.laws import Polyline, Spring

# Open axis: the share of the rigid section's extra rigidity that is realised.
_COUPLING = {"spaced": 0.2, "battened": 0.5}
# Solid axis: a factor on the rigidity of the plies alone.
_EDGEWISE = {"spaced": 0.87, "battened": 1.7}
_NAIL_SLIP = 3800.0
"""N/mm for one nail of 4.19 mm."""


class Bowed:
    """Axial load and added sideways deflection against the shortening."""

    def __init__(self, critical: float, bow: float, length: float, axial_stiffness: float) -> None:
        self._critical, self._bow, self._length, self._axial = critical, bow, length, axial_stiffness
        deflections = np.append(0.0, np.geomspace(bow / 100, length / 4, 600))
        self._first = self._tables(deflections, self._set(deflections))
        self._again: tuple[Polyline, Polyline] | None = None
        self._reach = 0.0
        self.peak = max(self._first[0].y)

    def _set(self, deflection: Array) -> Array:
        past, scale = np.maximum(deflection - self._length / 100, 0), self._length / 30
        return np.where(past < scale, past**2 / (2 * scale), past - scale / 2)

    def _tables(self, deflection: Array, kept: Array) -> tuple[Polyline, Polyline]:
        load = self._critical * (deflection - kept) / (deflection + self._bow)
        chord = math.pi**2 * deflection * (deflection + 2 * self._bow) / (4 * self._length)
        # A stocky column would snap back; it drops straight down instead.
        travel = np.maximum.accumulate(load / self._axial + chord).tolist()
        loads, deflections = (
            Polyline(list(zip(travel, y.tolist(), strict=True))) for y in (load, deflection)
        )
        return loads, deflections

    def _path(self, travel: float) -> tuple[Polyline, Polyline]:
        if travel >= self._reach:
            return self._first
        if self._again is None:
            furthest = np.array(self._first[1](self._reach))
            kept = self._set(furthest)
            self._again = self._tables(kept + (furthest - kept) * np.linspace(0, 1, 200) ** 3, kept)
        return self._again

    def force(self, travel: float) -> float:
        loads = self._path(travel)[0]
        return loads(travel) + self._axial * min(travel - loads.x[0], 0.0)

    def deflection(self, travel: float) -> float:
        return self._path(travel)[1](travel)

    def commit(self, travel: float) -> None:
        if travel > self._reach:
            self._reach, self._again = travel, None


class Column(Simulated):
    frame_stiffness = 150_000.0
    slack = 0.2

    def build(self) -> None:
        column = self.described
        length = column["buckling_length"]
        self._rigidity = (column["rigidity"] or self._built_up()) * self.stiffness_factor(0.07)
        critical = math.pi**2 * self._rigidity / length**2 * self.simulation["strength"]
        bow = self.simulation["bow"] or length / 1200 * self.vary(0.3)
        area = (3 if column["kind"] == "layered" else 2) * column["width"] * column["thickness"]
        self.law = self._axial = Bowed(critical, bow, length, column["modulus"] * area / length)
        self.truth = {
            "southwell_load": critical,
            "buckling_load": self._axial.peak,
            "initial_bow": bow,
            "bending_rigidity": self._rigidity,
            "failure_mode": "buckling, with nail slip",
        }
        self.fit("deflection", "shortening")

    def _built_up(self) -> float:
        column = self.described
        kind, modulus, thickness = column["kind"], column["modulus"], column["thickness"]
        ply = modulus * column["width"] * thickness
        if column["axis"] == "solid":
            return float(_EDGEWISE[kind] * 2 * ply * column["width"] ** 2 / 12)
        if kind != "layered":
            arm = thickness + column["gap"] if kind == "spaced" else column["depth"] - thickness
            return float(ply * (thickness**2 / 6 + _COUPLING[kind] * arm**2 / 2))
        nails = column["nails_per_station"] * _NAIL_SLIP * (column["nail_diameter"] / 4.19) ** 1.2
        # Friction adds to the nails, and counts for more where they are few.
        per_length = nails / column["nail_spacing"] + 30
        coupling = 1 / (1 + math.pi**2 * ply / (per_length * column["buckling_length"] ** 2))
        return float(ply * thickness**2 * (1 / 4 + 2 * coupling))

    def rearrange(self, setup: str) -> None:
        self.travel = self.load = 0.0
        self.law = self._axial
        if setup == "bending":
            span = self.described["bending_span"] or self.described["length"]
            elastic = 48 * self._rigidity / span**3 * span / 100
            self.law = Spring([(span / 100, elastic), (span / 25, 2 * elastic)], brittle=True)

    def displacement(self) -> float:
        return self._axial.deflection(self.travel) if self.law is self._axial else self.travel

    def gauges(self) -> list[float]:
        return [self.displacement(), self.travel if self.law is self._axial else 0.0]


build = Column
