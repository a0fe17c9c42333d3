"""What the simulated specimens share: scatter by seed, and gauges under the names that the test gives."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rig.samples import Array
from simulators.physics import Specimen
from simulators.specimens.laws import Law

KGF = 9.80665


class Simulated(Specimen):
    """Built from `Plan.simulation`. A subclass sets `law`, and names its gauges with `fit`."""

    law: Law

    def __init__(self, simulation: Mapping[str, Any], rng: np.random.Generator) -> None:
        self.simulation = simulation
        self.described: Mapping[str, Any] = simulation["specimen"]
        self.rng = rng
        self.travel = self.load = 0.0
        self.build()
        if simulation["frame_stiffness"] is not None:
            self.frame_stiffness = simulation["frame_stiffness"]
        if simulation["slack"] is not None:
            self.slack = simulation["slack"]

    @abstractmethod
    def build(self) -> None: ...

    @abstractmethod
    def gauges(self) -> Sequence[float] | Array:
        """The value of each role given to `fit`."""

    def fit(self, *roles: str) -> None:
        """Each gauge answers to its role, and to the channel that the test maps to that role."""
        places = {role: index for index, role in enumerate(roles)}
        places |= {name: places[role] for role, name in self.simulation["channels"].items() if role in places}
        self.signals = tuple(places)
        self._places = np.array(list(places.values()))

    def vary(self, variation: float) -> float:
        """A log-normal factor about 1 with this coefficient of variation, cut at two deviations."""
        return float(np.exp(variation * self.simulation["scatter"] * np.clip(self.rng.normal(), -2, 2)))

    def strength_factor(self, variation: float) -> float:
        return float(self.simulation["strength"]) * self.vary(variation)

    def stiffness_factor(self, variation: float) -> float:
        return float(self.simulation["stiffness"]) * self.vary(variation)

    def force(self, travel: float) -> float:
        return self.law.force(travel)

    def commit(self, travel: float) -> None:
        self.law.commit(travel)
        self.travel, self.load = travel, self.law.force(travel)

    def read(self) -> Array:
        values: Array = np.asarray(self.gauges(), dtype=float)[self._places]
        return values

    def displacement(self) -> float:
        return self.travel
