"""What each channel's sensor gives its instrument: the truth, mounted a little off zero, or a fault."""

import math
from collections.abc import Callable

import numpy as np

from rig import units
from rig.rigfile import Rig, RigChannel
from rig.samples import Array
from simulators.faults import Fault
from simulators.frame import Frame

_FALL = 8.0
"""mm by which a plunger springs out when its gauge falls off."""
_DRIFT = 500.0
"""N/s, as from water in a connector."""


class Sensors:
    def __init__(self, rig: Rig, frame: Frame, rng: np.random.Generator, home: float) -> None:
        self._rig = rig
        self._frame = frame
        signals = [*frame.specimen.signals]
        places = {name: index for index, name in enumerate(signals)}
        load, ram, nothing = range(len(signals), len(signals) + 3)
        places = {"load": load, "ram": ram} | places
        own = {rig.jack.load: load, rig.jack.force: load, rig.jack.position: ram}
        self._state = np.zeros(nothing + 1)
        self._seen: tuple[float, float, float] | None = None
        self._places = {n: own.get(n, places.get(c.measures, nothing)) for n, c in rig.channels.items()}
        self.unwired = [
            n for n, place in self._places.items() if place == nothing and rig.channels[n].instrument
        ]
        """Channels that measure nothing on this specimen."""
        self._rest = {name: _rest_reading(channel, rng) for name, channel in rig.channels.items()}
        if rig.controller and rig.jack.position:
            self._rest[rig.jack.position] = home
        self.mountings = dict(self._rest)
        """What each sensor reads when its signal is zero."""
        self._tables: dict[str, Array] = {}
        self._faults: dict[str, list[tuple[Fault, int]]] = {}
        self._onsets: dict[Fault, float] = {}

    def inject(self, fault: Fault, name: str) -> None:
        instrument = self._rig.instruments[self._rig.channels[name].instrument or ""]
        self._faults.setdefault(instrument.name, []).append((fault, instrument.channels.index(name)))

    def remount(self, name: str, reading: float | None = None) -> None:
        """Re-set a gauge to the start of its travel, or to a mounting kept from an earlier process."""
        signal = float(self._signals()[self._places[name]])
        self.mountings[name] = self._rest[name] - signal if reading is None else reading
        self._tables.clear()

    def _signals(self) -> Array:
        frame = self._frame
        frame.advance()
        if (state := (frame.travel, frame.ram, frame.load)) != self._seen:
            self._seen = state
            self._state[:-3] = frame.specimen.read()
            self._state[-3], self._state[-2] = frame.load, frame.ram
        return self._state

    def of(self, instrument: str) -> Callable[[], Array]:
        """The raw values of one instrument's inputs."""
        names = self._rig.instruments[instrument].channels
        places = np.array([self._places[name] for name in names])
        channels = [self._rig.channels[name] for name in names]
        scale, offset, low, high = np.array([(c.scale, c.offset, *c.range) for c in channels]).T.copy()

        def sense() -> Array:
            if instrument not in self._tables:
                self._tables[instrument] = np.array([self.mountings[name] for name in names])
            values = self._signals()[places] + self._tables[instrument]
            values = np.minimum(np.maximum(values, low), high)
            for fault, column in self._faults.get(instrument, ()):
                values[column] = self._spoil(fault, float(values[column]))
            raw: Array = (values - offset) / scale
            return raw

        return sense

    def _spoil(self, fault: Fault, value: float) -> float:
        if not fault.active(self._frame.time):
            return value
        onset = self._onsets.setdefault(fault, value)
        effects = {"nan": math.nan, "overload": math.inf, "frozen": onset, "reversed": 2 * onset - value}
        effects["drift"] = value - _DRIFT * (self._frame.time - fault.time)
        return effects.get(fault.effect, onset - _FALL)


def _rest_reading(channel: RigChannel, rng: np.random.Generator) -> float:
    """No real sensor reads zero at rest, so a run that failed to zero would show."""
    if not channel.zero:
        return 0.0
    low, high = channel.range
    kind = units.base_unit(channel.unit)
    if math.isinf(low):
        return float(rng.uniform(-1, 1)) * {"N": 20.0, "mm": 0.2}.get(kind, 0.0)
    spread = (high - low) * (0.0005 if kind == "N" else 0.004)
    inside = 0.0 if kind == "N" else min(max(0.0, low + 3 * spread), high - 3 * spread)
    return inside + float(rng.uniform(-spread, spread))
