"""What is added to a signal on its way to the instrument: noise, hum and spikes."""

import math
from collections.abc import Sequence

import numpy as np

from rig import units
from rig.rigfile import Rig
from rig.samples import Array
from simulators.conditions import Conditions

_MAINS = 49.97
"""Hz. Never quite its nominal value, so it beats slowly against any sampling rate."""


class Interference:
    """On one instrument's inputs. A gauge is any length but the controller's own."""

    def __init__(
        self, rig: Rig, instrument: str, control: str | None, conditions: Conditions, rng: np.random.Generator
    ) -> None:
        names = rig.instruments[instrument].channels
        ram = rig.jack.position if rig.controller else None

        def sizes(on_load: float, on_gauge: float, on_ram: float = 0.0) -> Array:
            own = {rig.jack.load: on_load, ram: on_ram}
            lengths = [units.base_unit(rig.channels[name].unit) == "mm" for name in names]
            return np.array([own.get(n, on_gauge * length) for n, length in zip(names, lengths, strict=True)])

        self._rng = rng
        self._at_rest = sizes(conditions.load_noise, conditions.gauge_noise, conditions.ram_noise)
        self._pumping = np.hypot(
            self._at_rest, sizes(conditions.load_pump_noise, conditions.gauge_pump_noise)
        )
        self._hum = sizes(conditions.load_hum, conditions.gauge_hum)
        self._spikes: Sequence[tuple[float, int, float]] = sorted(
            (spike["at"], names.index(name), spike["size"])
            for name, spikes in ((rig.jack.load, conditions.load_spikes), (control, conditions.gauge_spikes))
            if name in names
            for spike in spikes
        )
        self.present = bool(self._pumping.any() or self._hum.any() or self._spikes)
        self.latest: Array = np.zeros(len(names))
        # An instrument may look at its inputs one by one for a single reading.
        self._reading_time = rig.instruments[instrument].make().sample_period / 2 if self._spikes else 0.0
        self._spiking: list[tuple[float, int, float]] = []

    def skip_to(self, age: float) -> None:
        """Spikes that an earlier process of the run has had do not come again."""
        self._spikes = [spike for spike in self._spikes if spike[0] >= age]

    def draw(self, now: float, age: float | None) -> Array:
        """For a reading at the clock's `now`. `age` is the time in truth.csv, or None before any motion."""
        noise = self._at_rest if age is None else self._pumping
        self.latest = noise * self._rng.standard_normal(len(noise))
        self.latest += self._hum * math.sin(2 * math.pi * _MAINS * now)
        self._spiking = [spike for spike in self._spiking if now < spike[0]]
        while age is not None and self._spikes and age >= self._spikes[0][0]:
            (_, column, size), *self._spikes = self._spikes
            self._spiking.append((now + self._reading_time, column, size))
        for _, column, size in self._spiking:
            self.latest[column] += size
        return self.latest
