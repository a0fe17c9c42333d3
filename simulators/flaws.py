"""Cracks, slips, clean breaks and creep, laid over any method's specimen."""

import math

from rig.samples import Array
from simulators.conditions import Conditions
from simulators.physics import Specimen
from simulators.specimens.base import Simulated

_OWN_BREAK = 0.5
"""A specimen that keeps less than this share of its force through one commit has broken by its own law."""
_LEAST_FORCE = 1.0
"""N. Below it, the ratio of two forces means nothing."""


class Flawed(Specimen):
    """Carries a share of what the sound specimen would. Its gauges go on seeing the whole travel."""

    def __init__(self, sound: Specimen, conditions: Conditions) -> None:
        self._sound, self._conditions = sound, conditions
        self.signals, self.truth = sound.signals, sound.truth
        self.frame_stiffness, self.slack = sound.frame_stiffness, sound.slack
        self.ruptures = 0
        """How often the force has fallen at once."""
        self._cracks = [(crack["at"], crack["loses"]) for crack in conditions.cracks]
        if conditions.break_at:
            self._cracks.append((conditions.break_at, 1.0))
        self._cracks.sort()
        self._slips = sorted(conditions.slips, key=lambda slip: slip["at"])
        self._slipping: list[tuple[float, float, float]] = []
        self._whole = 1.0
        self._furthest = self._relaxed = self._sound_force = 0.0

    def force(self, travel: float) -> float:
        share, furthest = self._whole, max(self._furthest, abs(travel))
        for start, loses, over in self._slipping:
            share *= 1 - loses * max(0.0, 1 - (furthest - start) / over)
        return share * (self._sound.force(travel) - self._relaxed)

    def commit(self, travel: float) -> None:
        before = self._sound.force(travel)
        self._sound.commit(travel)
        self._sound_force = self._sound.force(travel)
        if abs(before) > _LEAST_FORCE and abs(self._sound_force) < _OWN_BREAK * abs(before):
            self._relaxed = 0.0
            self._rupture(1.0 if self._conditions.clean_break else 0.0)
        self._furthest = max(self._furthest, abs(travel))
        while self._cracks and self._furthest >= self._cracks[0][0]:
            self._rupture(self._cracks.pop(0)[1])
        while self._slips and self._furthest >= self._slips[0]["at"]:
            slip = self._slips.pop(0)
            self._slipping.append((self._furthest, slip["loses"], slip["over"] or slip["at"]))
            self._rupture(0.0)
        if isinstance(self._sound, Simulated):
            self._sound.load = self.force(travel)

    def _rupture(self, lost_for_good: float) -> None:
        self._whole *= 1 - lost_for_good
        self.ruptures += 1

    def age(self, seconds: float) -> None:
        """A standard linear solid: it relaxes at a fixed travel, and creeps under a fixed load."""
        remaining = self._conditions.creep * self._sound_force - self._relaxed
        self._relaxed -= remaining * math.expm1(-seconds / self._conditions.creep_time)

    def read(self) -> Array:
        return self._sound.read()

    def displacement(self) -> float:
        return self._sound.displacement()

    def rearrange(self, setup: str) -> None:
        self._sound.rearrange(setup)
        self._slipping = []
        self._furthest = self._relaxed = self._sound_force = 0.0
