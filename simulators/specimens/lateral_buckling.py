"""A slightly crooked glulam cantilever that swings sideways, elastically, near its buckling load.

The path is P / Pcr = d / (d + bow) + c d^2. Ono et al. (2001) only plot theirs, so c and the bow are assumed.
"""

import math

import numpy as np

from simulators.specimens.base import KGF, Simulated
from simulators.specimens.laws import Polyline

_STIFFENING = 48.0
"""c times the span squared."""
_RUPTURE = 45.0


class Swing:
    """Load against the tip's drop. It is elastic until the root breaks."""

    def __init__(self, loads: Polyline, stiffness: float, strength: float) -> None:
        self._loads, self._stiffness, self._strength = loads, stiffness, strength
        self._broken = False

    def force(self, travel: float) -> float:
        load = self._loads(travel) if travel > 0 else self._stiffness * travel
        return 0.01 * load if self._broken else load

    def commit(self, travel: float) -> None:
        self._broken = self._broken or abs(self.force(travel)) >= self._strength


class Cantilever(Simulated):
    slack = 0.0

    def build(self) -> None:
        self._spans = sorted(set(self.described["spans"]), reverse=True)
        self._quality = self.stiffness_factor(0.06)
        self._crookedness = self.vary(0.35) / 4000
        self._side = 1 if self.rng.random() < 0.5 else -1
        self._rupture = _RUPTURE * self.strength_factor(0.12)
        self.truth = {f"intercept_load_{n}": self._critical(span) for n, span in enumerate(self._spans, 1)}
        self._clamp(self._spans[0])
        self.fit("lateral", "deflection", "twist")

    def _critical(self, span: float) -> float:
        beam = self.described
        width, depth = beam["width"], beam["depth"]
        torsion = depth * width**3 * (1 / 3 - 0.21 * width / depth * (1 - (width / depth) ** 4 / 12))
        shear_modulus = beam["shear_modulus"] or beam["strong_modulus"] / 15
        rigidities = math.sqrt(beam["weak_modulus"] * depth * width**3 / 12 * shear_modulus * torsion)
        weight = beam["density"] * 1000 * KGF * width * depth * span
        # A real clamp holds some of the warping.
        free = 4.013 * rigidities / span**2 * (1 + 0.5 * depth / span) * self._quality
        return float(max(free - 0.312 * weight, 0.02 * free))

    def _clamp(self, span: float) -> None:
        beam, bow = self.described, self._crookedness * span
        stiffness = (
            beam["strong_modulus"] * self._quality * beam["width"] * beam["depth"] ** 3 / (4 * span**3)
        )
        sideways = np.append(0.0, np.geomspace(bow / 100, span / 2, 600))
        load = self._critical(span) * (sideways / (sideways + bow) + _STIFFENING * (sideways / span) ** 2)
        drop = (load / stiffness + 2 * sideways**2 / span).tolist()
        loads, self._sideways = (Polyline(list(zip(drop, y.tolist(), strict=True))) for y in (load, sideways))
        self.law = Swing(loads, stiffness, self._rupture * beam["width"] * beam["depth"] ** 2 / 6 / span)
        self._span = span

    def rearrange(self, setup: str) -> None:
        known = {f"span {span!r}": span for span in self._spans}
        self.travel = self.load = 0.0
        self._clamp(known.get(setup, self._span))

    def displacement(self) -> float:
        return self._sideways(self.travel)

    def gauges(self) -> list[float]:
        lateral = self._side * self.displacement()
        return [lateral, self.travel, 2.5 * lateral / self._span]


build = Cantilever
