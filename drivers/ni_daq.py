"""Strain gauges, bridges, LVDTs and voltages on NI-DAQmx modules."""

import asyncio
import contextlib
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from drivers.daq_inputs import RAW_UNITS, DaqInput
from drivers.daq_task import DaqmxTask, Task
from drivers.link import LinkLost
from rig.devices import Clock, Driver, Sink
from rig.errors import DeviceError, InputError, OverrunError
from rig.files import Duration, Frequency, Section
from rig.messages import phrase, term
from rig.samples import Array, Block

_CONNECT_TIMEOUT = 20.0
_READ_TIMEOUT = 1.0
_MAX_DRIFT = 500e-6
_RAIL = 0.999
"""A converter's last step lies just short of its nominal span."""
_OVERRUNS = (-200279, -200361)
_UNREACHABLE = (0, -201003, -88705, -88709)
_MENDS = {
    -200220: phrase("Check the device names; `rig probe` lists them."),
    -200170: phrase("Check the input names; `rig probe` lists the devices."),
    -200077: phrase("Check rate, span and excitation against the module's data sheet."),
    -50103: phrase("Close the other program that uses the device."),
}
_Rate = Annotated[Frequency, Field(ge=0.01, le=100_000)]


class DaqSettings(Section):
    rate: _Rate = 20.0
    sample_rate: _Rate | None = None
    block: Annotated[Duration, Field(le=1)] = 0.02
    server: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{1,200}:[0-9]{1,5}$")] | None = None


class Stamps:
    """Times of the rows of one acquisition, which follow the sample count and are steered to our clock.

    A sample cannot arrive before it is taken, so the earliest arrivals show where the count stands.
    Late ones move the stamps no faster than two crystals can drift, and a backlog keeps its true age.
    """

    def __init__(self, rate: float, started: float) -> None:
        self._rate = rate
        self._end = started

    def take(self, samples: int, arrived: float) -> tuple[float, float]:
        """The start and end of the next `samples`."""
        start = self._end
        self._end = max(start, min(start + samples / self._rate * (1 + _MAX_DRIFT), arrived))
        return start, self._end


class NiDaq(Driver[DaqSettings, DaqInput]):
    settings_model = DaqSettings
    input_model = DaqInput

    def __init__(
        self, settings: DaqSettings, inputs: Sequence[DaqInput], clock: Clock, memory: Any = None
    ) -> None:
        super().__init__(settings, inputs, clock, memory)
        for name, count in Counter(entry.input.lower() for entry in inputs).items():
            if count > 1:
                raise InputError(
                    phrase(
                        "{count} channels read the input {name}. Give each its own.", count=count, name=name
                    )
                )
        if settings.sample_rate and settings.sample_rate < settings.rate:
            raise InputError(phrase("sample_rate is below rate. Raise it, or leave it out."))
        self._task: Task | None = None
        self._real_rate = settings.rate
        self._averaged = 1
        self._to_base = np.array([1000.0 if entry.kind == "lvdt" else 1.0 for entry in inputs])
        self._rails = np.array([entry.span for entry in inputs]) / self._to_base * _RAIL

    @property
    def address(self) -> str:
        chassis = sorted({re.sub(r"(Mod\d+)?/.*", "", entry.input) for entry in self.inputs})
        return "/".join(filter(None, [self.settings.server, "+".join(chassis)]))

    @property
    def raw_units(self) -> tuple[str, ...]:
        return tuple(RAW_UNITS[entry.kind] for entry in self.inputs)

    @property
    def sample_period(self) -> float:
        return self._averaged / self._real_rate

    @property
    def _rows(self) -> int:
        return max(1, round(self.settings.block / self.sample_period))

    @property
    def block_period(self) -> float:
        return self._rows * self.sample_period

    @contextlib.contextmanager
    def _explained(self) -> Iterator[Task]:
        if self._task is None:
            raise LinkLost(self.address, term("it is not connected"))
        try:
            yield self._task
        except TimeoutError:
            raise LinkLost(self.address, term("the DAQ does not answer")) from None
        except OSError as error:
            if error.errno in _OVERRUNS:
                raise OverrunError(
                    phrase(
                        "DAQ overrun on {address}: its buffer overflowed and samples were lost. "
                        "Lower the rate, or close other programs.",
                        address=self.address,
                    )
                ) from None
            if error.errno in _UNREACHABLE:
                raise LinkLost(self.address, str(error.strerror)) from None
            mend = _MENDS.get(error.errno or 0, phrase("Run the device's self-test in NI MAX."))
            raise DeviceError(
                phrase(
                    "NI-DAQmx error {code}: {cause}. {mend}",
                    code=error.errno,
                    cause=error.strerror,
                    mend=mend,
                )
            ) from None

    async def connect(self) -> str:
        await self.close()
        self._task = DaqmxTask(self.settings.server) if self.memory is None else self.memory
        try:
            with self._explained() as task:
                async with asyncio.timeout(_CONNECT_TIMEOUT):
                    products = Counter(await task.open(self.inputs))
                    await self._choose_rate(task)
                    # Only starting shows that the modules are present and free.
                    await task.start()
                    await task.stop()
        except BaseException:
            await self.close()
            raise
        modules = ", ".join(f"{count} × {product}" for product, count in products.items())
        return phrase(
            "{modules}; sampling at {real_rate:.6g} Hz, averaging {averaged}",
            modules=modules,
            real_rate=self._real_rate,
            averaged=self._averaged,
        )

    async def _choose_rate(self, task: Task) -> None:
        """Modules raise a rate to one that they have. Prefer one that is a multiple of the rate wanted."""
        wanted = self.settings.rate
        asked = self.settings.sample_rate or wanted
        real = await task.set_rate(asked)
        multiple = math.ceil(real / wanted - 1e-6) * wanted
        if not math.isclose(real, multiple, rel_tol=1e-6):
            with contextlib.suppress(OSError):
                if math.isclose(await task.set_rate(multiple), multiple, rel_tol=1e-6):
                    asked = multiple
            real = await task.set_rate(asked)
        self._real_rate = real
        self._averaged = max(1, int(real / wanted + 1e-3))

    async def shunt(self, index: int, on: bool) -> None:
        """Switch the module's shunt resistor across one bridge. Not while streaming."""
        with self._explained() as task:
            await task.stop()
            await task.shunt(index, on)

    def can_shunt(self, index: int) -> bool:
        return self.inputs[index].kind in ("strain", "bridge")

    async def stream(self, sink: Sink) -> None:
        rows, averaged = self._rows, self._averaged
        centres = (np.arange(rows) + 0.5) / rows
        weights = np.full(averaged, 1 / averaged)
        count, timeout = rows * averaged, self.block_period + _READ_TIMEOUT
        rails = np.repeat(self._rails, count).reshape(-1, count)
        with self._explained() as task:
            await task.stop()
            await task.start()
            stamps = Stamps(self._real_rate, self.clock())
            while True:
                samples = await task.read(count, timeout)
                start, end = stamps.take(samples.shape[1], self.clock())
                if samples.shape[1] < count:
                    sink.problem("late", phrase("{address} did not answer in time.", address=self.address))
                    continue
                sink.samples(Block(centres * (end - start) + start, self._readings(samples, weights, rails)))

    def _readings(self, samples: Array, weights: Array, rails: Array) -> Array:
        """Rows of means. One sample at the rail overloads its row, since the mean would read short."""
        inputs = len(samples)
        groups = samples.reshape(-1, len(weights))
        means = groups[:, 0] if len(weights) == 1 else groups.dot(weights)
        railed = np.abs(samples) >= rails
        if np.count_nonzero(railed):
            means = np.where(railed.reshape(groups.shape).any(axis=1), np.copysign(np.inf, means), means)
        rows: Array = np.multiply(means.reshape(inputs, -1).T, self._to_base, order="C")
        return rows

    async def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            await task.close()
