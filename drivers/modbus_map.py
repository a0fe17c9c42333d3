"""Any Modbus RTU or TCP instrument, set up from the rig file alone. It only ever reads."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from drivers import modbus
from drivers.frames import Garbled
from drivers.keys import Host
from drivers.register_maps import Laumas, Listed, ModbusInput, RegisterMap, Span, Waveshare
from drivers.serial_driver import SerialDriver
from drivers.serial_port import SerialSettings
from rig.devices import Clock
from rig.errors import DeviceError, InputError
from rig.messages import phrase

_LAST_LASTING_REFUSAL = 3
"""Higher codes, such as `busy`, can pass."""


class ModbusSettings(SerialSettings):
    host: Host | None = None
    station: Annotated[int, Field(ge=0, le=255)] = 1
    preset: Literal["laumas", "waveshare", "waveshare-b"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _tcp_port(cls, data: Any) -> Any:
        return (
            data | {"port": str(data.get("port", 502))} if isinstance(data, dict) and "host" in data else data
        )

    @model_validator(mode="after")
    def _addressable(self) -> Self:
        if self.host and not (self.port.isdecimal() and 0 < int(self.port) < 65536):
            raise InputError(
                phrase("with host, port is a TCP port such as 502. For a serial port, remove host.")
            )
        if not self.host and not 1 <= self.station <= 247:
            raise InputError(phrase("on a serial line, station is from 1 to 247. Correct it."))
        return self

    @property
    def networked(self) -> bool:
        return bool(self.host) or super().networked


class ModbusMap(SerialDriver[ModbusSettings, ModbusInput, modbus.Reply]):
    settings_model = ModbusSettings
    input_model = ModbusInput

    def __init__(
        self, settings: ModbusSettings, inputs: Sequence[ModbusInput], clock: Clock, memory: Any = None
    ) -> None:
        super().__init__(settings, inputs, clock, memory)
        self._map = _register_map(settings.preset, inputs)
        self.tagged = bool(settings.host)
        # The frame's own five bytes, and the pauses that mark its ends.
        self.reply_size = 12 + 2 * max(span.words for span in self._map.spans)

    @property
    def address(self) -> str:
        return f"{self.settings.host}:{self.settings.port}" if self.settings.host else self.settings.port

    @property
    def raw_units(self) -> tuple[str, ...]:
        return self._map.raw_units

    @cached_property
    def _requests(self) -> modbus.Requests:
        return modbus.Requests(self.settings.station, tcp=bool(self.settings.host))

    def decoder(self) -> modbus.TcpDecoder | modbus.RtuDecoder:
        return modbus.TcpDecoder() if self.settings.host else modbus.RtuDecoder()

    def requests(self) -> Sequence[bytes]:
        return [self._requests.read(*span) for span in self._map.spans]

    def answers(self, frame: modbus.Reply, request: bytes) -> bool:
        return (modbus.answers_tcp if self.settings.host else modbus.answers_rtu)(request, frame)

    async def _open(self) -> None:
        if self.settings.host:
            await self.link.open_socket(self.settings.host, int(self.settings.port))
        else:
            await super()._open()

    async def ask(self, request: bytes, grace: float | None) -> modbus.Reply | Garbled | None:
        if pause := 4 * self.settings.character_time:
            await asyncio.sleep(max(pause, 0.002))  # Only silence tells an RTU station that a frame starts.
        return await super().ask(request, grace)

    async def introduce(self) -> str:
        if isinstance(self._map, Waveshare):
            reply = await self.demand(self._requests.read(*Waveshare.MODES))
            if reply.refusal:
                raise self._refused(reply, Waveshare.MODES)
            self._map.check_modes(reply.data)
        await super().introduce()
        return phrase(
            "{name} on {address}, station {station}",
            name=self._map.name,
            address=self.address,
            station=self.settings.station,
        )

    def _refused(self, reply: modbus.Reply, span: Span) -> DeviceError:
        return DeviceError(
            phrase(
                "{address} refuses to read register {register} ({refusal}). "
                "Check address, table and preset; many manuals count registers from 1 or 40001, not "
                "from 0.",
                address=self.address,
                register=span.address,
                refusal=reply.refusal,
            )
        )

    def values(self, frame: modbus.Reply, asked: int) -> Mapping[int, float]:
        span = self._map.spans[asked]
        if not frame.refusal:
            return self._map.values(asked, frame.data)
        if frame.data[0] <= _LAST_LASTING_REFUSAL:
            raise self._refused(frame, span)
        return dict.fromkeys(self._map.values(asked, bytes(2 * span.words)), math.nan)


def _register_map(preset: str | None, inputs: Sequence[ModbusInput]) -> RegisterMap:
    if preset is None:
        return Listed(inputs)
    return Laumas(inputs) if preset == "laumas" else Waveshare(inputs, 10 if preset == "waveshare-b" else 5)
