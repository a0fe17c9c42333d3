"""The shared part of instruments that answer requests in turn, or send readings by themselves."""

import asyncio
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from drivers.frames import Decoder, Frame, Garbled
from drivers.link import Link
from drivers.pacing import Pace
from drivers.serial_port import SerialSettings, SerialTransport
from rig.devices import Clock, Driver, Input, Sink
from rig.errors import DeviceError
from rig.messages import phrase
from rig.samples import Block

Settings = TypeVar("Settings", bound=SerialSettings)
_TURNAROUND = 0.02
_MAX_OWED = 256


class SerialDriver(Driver[Settings, Input], Generic[Settings, Input, Frame]):
    """A subclass supplies `decoder`, `requests`, `values` and `raw_units`."""

    reply_size = 16
    """Characters in a typical reply, from which the line's top rate follows."""
    tagged = False
    """Whether `answers` can tell the replies to different requests apart."""

    def __init__(self, settings: Settings, inputs: Sequence[Input], clock: Clock, memory: Any = None) -> None:
        super().__init__(settings, inputs, clock, memory)
        self.link: Link[Frame] = Link(self.address, self.decoder(), clock)
        self._sink: Sink | None = None
        self._owed: deque[bytes] = deque(maxlen=_MAX_OWED)
        """Requests that went unanswered, whose replies may yet come."""
        self._last_late = -math.inf
        self._last_stamp = -math.inf
        self._asked_at = -math.inf

    @abstractmethod
    def decoder(self) -> Decoder[Frame]:
        """A fresh decoder."""

    @abstractmethod
    def requests(self) -> Sequence[bytes]:
        """What to send for one row of readings. Empty for an instrument that sends by itself."""

    @abstractmethod
    def values(self, frame: Frame, asked: int) -> Mapping[int, float]:
        """Raw values in base units by input index, from the reply to request number `asked`.

        Raises `DeviceError` if the frame shows that the instrument is set up wrongly.
        """

    def answers(self, frame: Frame, request: bytes) -> bool:
        """Whether `frame` can be the reply to `request`."""
        return True

    async def introduce(self) -> str:
        """Check the instrument on a newly opened link, and describe it."""
        for index, request in enumerate(self.requests() or [b""]):
            self.values(await self.demand(request), index)
        return phrase("{identity} on {address}", identity=type(self).__name__, address=self.address)

    @property
    def address(self) -> str:
        return self.settings.port

    @property
    def sample_period(self) -> float:
        return max(1 / self.settings.rate, self._wire_time)

    @cached_property
    def _wire_time(self) -> float:
        characters = sum(len(request) + self.reply_size for request in self.requests() or [b""])
        return characters * self.settings.character_time

    async def connect(self) -> str:
        await self.close()
        self.link = Link(self.address, self.decoder(), self.clock)
        self._owed.clear()
        try:
            if self.memory is None:
                await self._open()
            else:
                self.link.open_memory(self.memory)
            return await self.introduce()
        except BaseException:
            await self.close()
            raise

    async def _open(self) -> None:
        await SerialTransport(self.link, self.settings, self.clock).open()

    async def close(self) -> None:
        await self.link.close()

    async def demand(self, request: bytes) -> Frame:
        """The reply to `request` while connecting; for an empty request, the next frame that comes."""
        heard: Garbled | None = None
        for _ in range(3):
            reply = await self._exchange(request) if request else await self._next_frame()
            if isinstance(reply, Garbled):
                heard = reply
            elif reply is not None:
                return reply
        if heard:
            raise DeviceError(
                phrase(
                    "{address} sends {heard}, which is not a reading. Check the driver, baud and framing.",
                    address=self.address,
                    heard=heard,
                )
            )
        raise DeviceError(
            phrase(
                "{address} does not answer. Check its power, cable, baud and framing.", address=self.address
            )
        )

    async def _next_frame(self) -> Frame | Garbled | None:
        return await self.link.ask(b"", lambda _: True, self.settings.timeout + 2 * self.sample_period)

    async def stream(self, sink: Sink) -> None:
        self._sink = sink
        try:
            await (self._poll(sink) if self.requests() else self._listen(sink))
        finally:
            self._sink = None
            self.link.on_frames = self._unasked

    def _problem(self, kind: str, text: str) -> None:
        if self._sink:
            self._sink.problem(kind, text)

    async def _listen(self, sink: Sink) -> None:
        ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def on_frames(frames: Sequence[Frame | Garbled], time: float) -> None:
            try:
                if not ended.done():
                    self._deliver(frames, time, sink)
            except Exception as error:
                if not ended.done():
                    ended.set_exception(error)

        def on_lost() -> None:
            if not ended.done():
                ended.set_result(None)

        self.link.check()
        self.link.on_frames, self.link.on_lost = on_frames, on_lost
        await ended
        self.link.check()

    def _deliver(self, frames: Sequence[Frame | Garbled], time: float, sink: Sink) -> None:
        rows = [self._row(self.values(frame, 0)) for frame in frames if not isinstance(frame, Garbled)]
        if len(rows) < len(frames):
            self._unreadable(next(frame for frame in frames if isinstance(frame, Garbled)))
        if rows:
            # Frames that arrive together were sent one period apart.
            time = max(time, self._last_stamp)
            step = min(self.sample_period, (time - self._last_stamp) / len(rows))
            self._last_stamp = time
            times = [time - step * back for back in reversed(range(len(rows)))]
            sink.samples(Block(np.array(times), np.array(rows, dtype=float)))

    def _row(self, values: Mapping[int, float]) -> list[float]:
        return [values.get(index, math.nan) for index in range(len(self.inputs))]

    def _unreadable(self, noise: Garbled) -> None:
        self._problem(
            "garbled",
            phrase("{address} sent {noise}, which is not a reading.", address=self.address, noise=noise),
        )

    async def _poll(self, sink: Sink) -> None:
        pace = Pace(self.sample_period, self.clock)
        while True:
            values: dict[int, float] = {}
            times = []
            for index, request in enumerate(self.requests()):
                reply = await self._exchange(request)
                if reply is not None and not isinstance(reply, Garbled):
                    values.update(self.values(reply, index))
                    times.append(self._asked_at)
            if values:
                time = (times[0] + times[-1]) / 2
                sink.samples(Block(np.array([time]), np.array([self._row(values)], dtype=float)))
            await pace.next()

    async def ask(self, request: bytes, grace: float | None) -> Frame | Garbled | None:
        """One request and its reply. Override it for an instrument that is not asked with bytes."""
        timeout = self.settings.timeout + self._wire_time
        return await self.link.ask(request, partial(self.answers, request=request), timeout, grace)

    @cached_property
    def _grace(self) -> float | None:
        # Giving up early on a spoilt reply is safe only if the true one cannot pass for another's.
        return self._wire_time + _TURNAROUND if self.tagged or len(self.requests()) == 1 else None

    async def _exchange(self, request: bytes) -> Frame | Garbled | None:
        self.link.on_frames = self._unasked
        while True:
            self._asked_at = self.clock()
            reply = await self.ask(request, self._grace)
            if reply is None or isinstance(reply, Garbled):
                if reply is None or self._grace is None:
                    self._owed.append(request)
                    self._problem("late", phrase("{address} did not answer in time.", address=self.address))
                return reply
            if not self._owed or not self._repaid(reply):
                return reply
            # That may have been the reply to an earlier request, so this one's is still to come.
            self._owed.append(request)
            await self._drain()

    def _unasked(self, frames: Sequence[Frame | Garbled], time: float) -> None:
        for frame in frames:
            if isinstance(frame, Garbled):
                self._unreadable(frame)
            else:
                self._repaid(frame)

    def _repaid(self, frame: Frame) -> bool:
        for request in self._owed:
            if self.answers(frame, request):
                self._owed.remove(request)
                self._last_late = self.clock()
                return True
        return False

    async def _drain(self) -> None:
        """Wait until every owed reply has come, or none has for longer than the requests were apart."""
        round_time = len(self.requests()) * self.settings.timeout + self._wire_time
        patience = 1.25 * max(self.sample_period, round_time)
        while self._owed and self.clock() < self._last_late + patience:
            await asyncio.sleep(_TURNAROUND)
        self._owed.clear()
