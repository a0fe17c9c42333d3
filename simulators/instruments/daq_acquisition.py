"""One task of the simulated NI chassis: its inputs, its clock and its samples."""

import asyncio
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from rig.samples import Array
from simulators.physics import Hookup

_STEPS = {"strain": 1e-6, "voltage": 20 / 2**16, "bridge": 2e-7, "lvdt": 2e-6}
"""The smallest step of each kind, in DAQmx's units: an LVDT reads in metres."""
_PRODUCTS = {"strain": "NI 9237", "bridge": "NI 9237", "voltage": "NI 9205", "lvdt": "LVDT module"}
_NOISE = 0.7
"""In steps."""
_NOISE_POOL = 2**15
_SHUNT_OHMS = 100_000.0
_LOOK_AGAIN = 0.02


class Channel(Protocol):
    """An input as a client sets it up. `span` is in base units."""

    @property
    def input(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def span(self) -> float: ...


class Acquisition:
    """One task. Failures are `OSError`s with DAQmx's codes."""

    def __init__(self, hookup: Hookup) -> None:
        self._hookup = hookup
        self._wired = {entry["input"].lower(): index for index, entry in enumerate(hookup.inputs)}
        self._channels: list[Channel] = []
        self._shunted: set[int] = set()
        self._started: float | None = None
        self._shaped_for = 0
        self.rate = 1000.0
        self.buffer_seconds = 10.0

    def product(self, device: str) -> str:
        for name, index in self._wired.items():
            if name.split("/")[0] == device.lower():
                return f"simulated {_PRODUCTS[self._hookup.inputs[index]['kind']]}"
        raise OSError(-200220, f"There is no device {device}")

    def add(self, channel: Channel) -> None:
        self.product(channel.input.split("/")[0])
        if channel.input.lower() not in self._wired:
            raise OSError(-200170, f"There is no input {channel.input}")
        self._channels.append(channel)

    def index(self, name: str) -> int:
        return [channel.input for channel in self._channels].index(name)

    def _check_present(self) -> None:
        if self._hookup.faulty("unplugged") or self._hookup.faulty("link-lost"):
            raise OSError(-201003, "the device cannot be reached")

    async def open(self, inputs: Sequence[Channel]) -> list[str]:
        self._check_present()
        self._channels, self._shunted = [], set()
        for channel in inputs:
            self.add(channel)
        devices = dict.fromkeys(channel.input.split("/")[0] for channel in inputs)
        return [self.product(device) for device in devices]

    async def set_rate(self, rate: float) -> float:
        """A bridge module runs at 50 kHz / n for n up to 31, and silently takes the next rate up."""
        bridges = any(channel.kind in ("strain", "bridge") for channel in self._channels)
        if not 0 < rate <= (50_000 if bridges else 100_000):
            raise OSError(-200077, f"The sample rate {rate:g} is not supported")
        self.rate = 50_000 / min(31, math.floor(50_000 / rate + 1e-9)) if bridges else rate
        return self.rate

    async def shunt(self, index: int, on: bool) -> None:
        if self._channels[index].kind not in ("strain", "bridge"):
            raise OSError(-200452, "This input has no shunt")
        self._shunted = self._shunted | {index} if on else self._shunted - {index}

    def _shunt_reading(self, index: int) -> float:
        wired = self._hookup.inputs[self._columns[index]]
        ohms: float = wired["resistance"]
        if wired["kind"] == "strain":
            return float(-ohms / (wired["gauge_factor"] * (_SHUNT_OHMS + ohms)))
        return ohms / (4 * _SHUNT_OHMS + 2 * ohms)

    async def start(self) -> None:
        self._check_present()
        channels = self._channels
        self._columns = np.array([self._wired[channel.input.lower()] for channel in channels])
        self._steps = np.array([_STEPS[channel.kind] for channel in channels])
        self._per_base = (
            np.array([1e-3 if channel.kind == "lvdt" else 1.0 for channel in channels]) / self._steps
        )
        self._rails = np.array([channel.span for channel in channels]) * self._per_base
        self._shunts = np.zeros(len(channels))
        for index in self._shunted:
            self._shunts[index] = self._shunt_reading(index)
        self._started = self._hookup.clock()
        self._taken = self._shaped_for = 0
        self._level, self._sound = self._sense()

    async def stop(self) -> None:
        self._started = None

    async def close(self) -> None:
        await self.stop()

    def _sense(self) -> tuple[Array, bool]:
        """Each input now, in steps, and whether all are well inside their spans."""
        level = self._hookup.sense()[self._columns]
        if self._hookup.interference:
            level -= self._hookup.interference()[self._columns]
        if self._shunted:
            level += self._shunts
        level *= self._per_base
        if np.count_nonzero(np.abs(level) < self._rails) == len(level):
            return level, True
        return np.clip(level, -1.02 * self._rails, 1.02 * self._rails), False

    async def read(self, count: int, timeout: float) -> Array:
        hookup = self._hookup
        if self._started is None:
            raise OSError(-200983, "The task is not running")
        give_up = hookup.clock() + timeout
        start, end = (self._started + taken / self.rate for taken in (self._taken, self._taken + count))
        await asyncio.sleep(min(end - hookup.clock(), timeout))
        while hookup.faulty("silent") or end > give_up:
            if hookup.clock() >= give_up:
                return np.empty((len(self._channels), 0))
            await asyncio.sleep(_LOOK_AGAIN)
        self._check_present()
        now = max(hookup.clock(), end)
        if hookup.faulty("overrun") or now - start > self.buffer_seconds:
            raise OSError(-200279, "The application is not able to keep up with the acquisition")
        self._taken += count
        return self._samples(count, (end - start) / (now - start))

    def _samples(self, count: int, share: float) -> Array:
        """A straight run from the last read's level, `share` of the way to the present one."""
        if count != self._shaped_for:
            self._shape(count)
        before, (level, sound) = self._level, self._sense()
        if self._hookup.jumped and self._hookup.jumped():
            before = level
        elif not (sound and self._sound):
            before = np.where(np.isnan(before) | ~(np.abs(level) < self._rails), level, before)
        self._sound = sound
        self._level = level if share > 0.999 else before + (level - before) * share
        self._ends[:, 0], self._ends[:, 1] = before, self._level
        samples: Array = self._ends.dot(self._ramps)
        if self._hookup.interference:
            samples += (self._hookup.interference()[self._columns] * self._per_base)[:, None]
        # Drawing every sample afresh would take most of a fast run's time, so noise is cut from a pool.
        at = int(self._hookup.rng.random() * _NOISE_POOL)
        samples += self._pool[at : at + samples.size].reshape(samples.shape)
        np.rint(samples, out=samples)
        samples *= self._step_grid
        return samples

    def _shape(self, count: int) -> None:
        inputs = len(self._channels)
        rising = (np.arange(count) + 0.5) / count
        self._ramps = np.array([1 - rising, rising])
        self._ends = np.empty((inputs, 2))
        self._pool = _NOISE * self._hookup.rng.standard_normal(_NOISE_POOL + inputs * count)
        self._step_grid = np.repeat(self._steps, count).reshape(inputs, count)
        self._shaped_for = count
