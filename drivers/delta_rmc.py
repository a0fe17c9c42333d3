"""A Delta RMC75E or RMC150E jack controller over Modbus/TCP.

Polls, moves and halts have a connection each, so that none waits for another. Nothing but a halt is
ever sent twice.
"""

import asyncio
import contextlib
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from drivers import modbus
from drivers import rmc_codec as rmc
from drivers.keys import ForceUnit, Host, LengthUnit, TcpPort
from drivers.link import CONNECT_TIMEOUT, Link, LinkLost
from drivers.pacing import Pace
from drivers.rmc_codec import Command
from drivers.serial_port import Timeout
from rig import units
from rig.devices import Clock, Jack, Sink
from rig.errors import DeviceError
from rig.files import Frequency, Section, measured
from rig.messages import phrase, term
from rig.samples import Block

_Link = Link[modbus.Reply]
_QUICK = 0.2
"""Seconds to wait where there is something better to try next."""
_SETTLE = 0.02
"""An axis takes one motion command per control loop, and shows its effect in the next."""
_SILENT_POLLS = 5
_ORDERS = {"low-first": term("low-first"), "high-first": term("high-first")}
_LARGEST = 1e6
_NOT_ENABLED = phrase("The jack will not move: it is not enabled.")
_STOPPED = phrase("The jack will not move: it was stopped.")


class RmcSettings(Section):
    host: Host
    port: TcpPort = 502
    station: Annotated[int, Field(ge=0, le=255)] = 1
    axis: Annotated[int, Field(ge=0, le=15)] = 0
    rate: Annotated[Frequency, Field(ge=1, le=1000)] = 20.0
    timeout: Timeout = 1.0
    position_unit: LengthUnit = "mm"
    force_unit: ForceUnit = "N"
    acceleration: Annotated[float, measured("mm/s^2"), Field(gt=0, le=_LARGEST)] = 100.0
    word_order: modbus.WordOrder | None = None
    product_id: Annotated[int, Field(gt=0, lt=256)] | None = None


class RmcInput(Section):
    input: Literal["position", "force"]


class _Unanswered(LinkLost):
    def __init__(self, address: str) -> None:
        super().__init__(address, term("the controller does not answer"))


class DeltaRmc(Jack[RmcSettings, RmcInput]):
    settings_model = RmcSettings
    input_model = RmcInput

    def __init__(
        self, settings: RmcSettings, inputs: Sequence[RmcInput], clock: Clock, memory: Any = None
    ) -> None:
        super().__init__(settings, inputs, clock, memory)
        self._polls, self._moves, self._halts = (self._link() for _ in range(3))
        self._mm = units.unit(settings.position_unit).value
        self._registers: rmc.Registers | None = None
        self._commanding = asyncio.Lock()
        self._in_control = False
        self._refusal: str | None = _NOT_ENABLED
        self._halt_count = self._stop_count = 0
        self._halted = False
        self._move_unconfirmed = False

    @property
    def address(self) -> str:
        return f"{self.settings.host}:{self.settings.port}"

    @property
    def raw_units(self) -> tuple[str, ...]:
        return tuple("mm" if entry.input == "position" else "N" for entry in self.inputs)

    @property
    def sample_period(self) -> float:
        return 1 / self.settings.rate

    def _link(self) -> _Link:
        return Link(self.address, modbus.TcpDecoder(), self.clock)

    async def _open(self, timeout: float = CONNECT_TIMEOUT) -> _Link:
        link = self._link()
        if self.memory is None:
            await link.open_socket(self.settings.host, self.settings.port, timeout)
        else:
            link.open_memory(self.memory)
        return link

    async def connect(self) -> str:
        await self.close()
        self._requests = modbus.Requests(self.settings.station, tcp=True)
        try:
            self._polls = await self._open()
            product_id = await self._read(self._polls, rmc.PRODUCT_ID, 2)
            # Not even a halt is written to a device that turns out to be something else.
            self._registers = None
            order, product = self._identify(product_id)
            self._registers = rmc.Registers(order)
            self._moves = await self._open()
            self._halts = await self._open()
            # A controller that is short of connections may accept one and never serve it.
            for link in (self._moves, self._halts):
                await self._read(link, rmc.status_address(self.settings.axis), rmc.STATUS_WORDS)
        except BaseException:
            await self.close()
            raise
        model = rmc.PRODUCTS.get(product, phrase("RMC product {product}", product=product))
        return phrase(
            "Delta {model} at {address}, axis {axis}, words {order}",
            model=model,
            address=self.address,
            axis=self.settings.axis,
            order=_ORDERS[order],
        )

    def _identify(self, data: bytes) -> tuple[modbus.WordOrder, int]:
        found = rmc.identify(data)
        expected = [self.settings.product_id] if self.settings.product_id else list(rmc.PRODUCTS)
        if found is None or found[1] not in expected:
            raise DeviceError(
                phrase(
                    "The device at {address} is not the Delta RMC expected: its Product ID reads "
                    "{found}. Check host and product_id.",
                    address=self.address,
                    found=found[1] if found else data.hex(" "),
                )
            )
        if self.settings.word_order not in (None, found[0]):
            raise DeviceError(
                phrase(
                    "The controller at {address} sends its words {order}. Correct or remove word_order.",
                    address=self.address,
                    order=_ORDERS[found[0]],
                )
            )
        return found

    async def close(self) -> None:
        self._in_control, self._refusal = False, _NOT_ENABLED
        for link in (self._polls, self._moves, self._halts):
            await link.close()

    async def _ask(self, link: _Link, request: bytes, timeout: float | None = None) -> bytes:
        reply = await link.ask(
            request, partial(modbus.answers_tcp, request), timeout or self.settings.timeout
        )
        if not isinstance(reply, modbus.Reply):
            raise _Unanswered(self.address)
        if reply.refusal:
            raise DeviceError(
                phrase(
                    "Controller fault: it refused a request ({refusal}). Check host and axis.",
                    refusal=reply.refusal,
                )
            )
        return reply.data

    async def _read(self, link: _Link, address: int, words: int, timeout: float | None = None) -> bytes:
        return await self._ask(link, self._requests.read(modbus.HOLDING, address, words), timeout)

    @property
    def _map(self) -> rmc.Registers:
        if self._registers is None:
            raise LinkLost(self.address, term("it is not connected"))
        return self._registers

    async def _axis(self, link: _Link, timeout: float | None = None) -> rmc.Axis:
        registers, address = self._map, rmc.status_address(self.settings.axis)
        return registers.axis(await self._read(link, address, rmc.STATUS_WORDS, timeout))

    def _command(self, command: Command, *parameters: float) -> bytes:
        words = self._map.command(command, *parameters)
        return self._requests.write(rmc.command_address(self.settings.axis), words)

    async def _explain(self, error: DeviceError) -> DeviceError:
        """Refuse moves from now on, and tell a restart from a broken cable if the controller is back."""
        self._refusal = self._refusal or str(error)
        if self._in_control and type(error) is LinkLost:
            with contextlib.suppress(DeviceError):
                async with contextlib.AsyncExitStack() as stack:
                    link = await self._open(_QUICK)
                    stack.push_async_callback(link.close)
                    if not (await self._axis(link, _QUICK)).status & rmc.ENABLED:
                        self._refusal = rmc.RESTARTED
                        return DeviceError(rmc.RESTARTED)
        return error

    async def stream(self, sink: Sink) -> None:
        try:
            await self._poll(sink)
        except DeviceError as error:
            raise await self._explain(error) from None

    async def _poll(self, sink: Sink) -> None:
        registers, address = self._map, rmc.status_address(self.settings.axis)
        newtons = units.unit(self.settings.force_unit).value
        is_force = [entry.input == "force" for entry in self.inputs]
        pace = Pace(self.sample_period, self.clock)
        silent = 0
        while True:
            self._halts.check()
            self._moves.check()
            # The reply shows the axis at some moment between now and its arrival.
            time, in_control, halted, halts = self.clock(), self._in_control, self._halted, self._halt_count
            try:
                data = await self._read(self._polls, address, rmc.READING_WORDS)
            except _Unanswered:
                silent += 1
                if silent == _SILENT_POLLS:
                    raise
                sink.problem("late", phrase("{address} did not answer in time.", address=self.address))
                continue
            silent = 0
            axis, position, force = registers.readings(data)
            if fault := axis.fault(in_control and self._in_control, halted or halts != self._halt_count):
                raise DeviceError(fault)
            row = [force * newtons if wanted else position * self._mm for wanted in is_force]
            sink.samples(Block(np.array([time]), np.array([row])))
            await pace.next()

    async def enable(self) -> None:
        halts, stops = self._halt_count, self._stop_count
        async with self._commanding:
            self._in_control, self._refusal = False, _NOT_ENABLED
            axis = await self._axis(self._moves)
            steps: list[tuple[Any, ...]] = [] if axis.status & rmc.ENABLED else [(Command.ENABLE_CONTROLLER,)]
            for step in [*steps, (Command.CLEAR_FAULTS,), (Command.HOLD_POSITION, 0)]:
                if fault := axis.fault(in_control=False, halt_is_ours=True):
                    raise DeviceError(fault)
                if stops == self._stop_count:
                    await self._ask(self._moves, self._command(*step))
                    await asyncio.sleep(_SETTLE)
                    axis = await self._axis(self._moves)
            if stops != self._stop_count:
                raise DeviceError(phrase("The jack was stopped while it was being enabled."))
            halted = halts != self._halt_count
            if fault := axis.fault(in_control=True, halt_is_ours=halted):
                disabled = phrase("Controller fault: the axis stays disabled. Enable it in RMCTools.")
                raise DeviceError(fault if axis.status & rmc.ENABLED else disabled)
            self._in_control, self._refusal, self._halted = True, None, halted

    async def move(self, position: float, speed: float) -> None:
        if not (abs(position) <= _LARGEST and 0 <= speed <= _LARGEST):
            raise DeviceError(
                phrase(
                    "The jack will not move to {position} mm at {speed} mm/s.", position=position, speed=speed
                )
            )
        self._check_allowed()
        halts = self._halt_count
        async with self._commanding:
            try:
                await self._move(position / self._mm, speed / self._mm, halts)
            except DeviceError as error:
                raise await self._explain(error) from None

    def _check_allowed(self) -> None:
        if self._refusal:
            raise DeviceError(self._refusal)

    async def _move(self, position: float, speed: float, halts: int) -> None:
        # Any move clears the controller's own halt, so look first: the last poll may be too old.
        axis = await self._axis(self._moves)
        if halts != self._halt_count:
            return
        self._check_allowed()
        self._halts.check()
        if fault := axis.fault(in_control=True, halt_is_ours=self._halted):
            raise DeviceError(fault)
        ramp = self.settings.acceleration / self._mm
        self._move_unconfirmed = True
        await self._ask(self._moves, self._command(Command.MOVE_ABSOLUTE, position, speed, ramp, ramp, 0))
        self._move_unconfirmed = False
        if halts == self._halt_count:
            self._halted = False
        else:
            await self._send_halt()

    async def halt(self) -> None:
        self._halt_count += 1
        self._halted = True
        if self._registers is None:
            return
        if self._move_unconfirmed:
            # The move may arrive after a halt on another connection, but not after one on its own.
            with contextlib.suppress(LinkLost):
                self._moves.write(self._command(Command.CLOSED_LOOP_HALT))
        await self._send_halt()

    async def stop(self) -> None:
        self._stop_count += 1
        self._refusal = _STOPPED
        await self.halt()

    async def _send_halt(self) -> None:
        """Closed Loop Halt is no motion command, so it cannot wake an axis that is faulted or disabled."""
        for link in (self._halts, self._moves):
            with contextlib.suppress(DeviceError):
                await self._ask(link, self._command(Command.CLOSED_LOOP_HALT), _QUICK)
                return
        try:
            link = await self._open(self.settings.timeout)
            try:
                await self._ask(link, self._command(Command.CLOSED_LOOP_HALT))
            finally:
                await link.close()
        except DeviceError as error:
            self._refusal = _STOPPED
            raise DeviceError(
                phrase(
                    "Link lost to {address}: the halt was not confirmed. If the ram moves, cut its power.",
                    address=self.address,
                )
            ) from error
