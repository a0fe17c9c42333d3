"""The ME-Systeme GSV-2 bridge amplifier's binary stream."""

import asyncio
import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field

from drivers.frames import Garbled
from drivers.link import LinkLost
from drivers.serial_driver import SerialDriver
from drivers.serial_port import Baud, SerialSettings
from rig.errors import DeviceError
from rig.files import Section, measured
from rig.messages import phrase

_STOP, _START, _CLEAR, _SERIAL_NUMBER, _RATE = b"\x23", b"\x24", b"\x25", b"\x1f", b"\x16"
_VALUE, _REGISTER = 0x2C, 0x3B
_RESERVED_BITS = 0xE7
_SIZE = 5
_FRAMES_TO_LOCK = 4
_FULL = 0xFFFFFF
_RUN_OUT = 0.15
"""Seconds for the last frames to arrive after the stream is stopped."""


def fraction(counts: int, bipolar: bool) -> float:
    """A value as a share of the input range. There is no overload flag, so each end of the scale is one."""
    if counts in (0, _FULL):
        return math.inf if counts else -math.inf
    return 1.05 * (counts / 0x800000 - 1 if bipolar else counts / _FULL)


class Gsv2Decoder:
    """Gives a value frame's counts, or a register's bytes.

    The marker also occurs as data and there is no checksum. So it locks on only where one alignment
    alone holds over several frames, and lets go when what follows a frame is not the start of another.
    """

    def __init__(self, check_status: bool = True) -> None:
        self._reserved = _RESERVED_BITS if check_status else 0
        self.expect_register(0)

    def expect_register(self, size: int) -> None:
        """Start afresh on register replies of `size` bytes, or with 0 on the stream."""
        self._register_size = size
        self._rest = b""
        self._locked = False

    def feed(self, data: bytes) -> Sequence[int | bytes | Garbled]:
        self._rest += data
        return self._register() if self._register_size else self._values()

    def _register(self) -> list[bytes | Garbled]:
        rest = self._rest
        if not rest or (rest[0] == _REGISTER and len(rest) <= self._register_size):
            return []
        self._rest = b""
        return [rest[1:] if len(rest) == 1 + self._register_size and rest[0] == _REGISTER else Garbled(rest)]

    def _starts_frame(self, at: int) -> bool:
        """True also where the bytes that would tell have not come yet."""
        head = self._rest[at : at + 2]
        return not head or (head[0] == _VALUE and not (len(head) == 2 and head[1] & self._reserved))

    def _alignments(self, at: int) -> list[int]:
        return [
            start
            for start in range(at, at + _SIZE)
            if all(self._starts_frame(start + _SIZE * frame) for frame in range(_FRAMES_TO_LOCK))
        ]

    def _values(self) -> list[int | Garbled]:
        rest = self._rest
        frames: list[int | Garbled] = []
        at = used = 0
        while len(rest) - at >= (_SIZE if self._locked else _SIZE * _FRAMES_TO_LOCK + 1):
            if not self._locked:
                starts = self._alignments(at)
                self._locked = len(starts) == 1
                at = starts[0] if self._locked else at + _SIZE
            elif self._starts_frame(at) and self._starts_frame(at + _SIZE):
                if at > used:
                    frames.append(Garbled(rest[used:at]))
                frames.append(int.from_bytes(rest[at + 2 : at + _SIZE], "big"))
                used = at = at + _SIZE
            else:
                self._locked = False
                at += 1
        if at > used:
            frames.append(Garbled(rest[used:at]))
        self._rest = rest[at:]
        return frames


class Gsv2Settings(SerialSettings):
    baud: Baud = 38400
    input_range: Annotated[float, measured("mV/V"), Field(gt=0, le=0.1)] = 0.002
    polarity: Literal["bipolar", "unipolar"] = "bipolar"
    check_status: bool = True


class Gsv2(SerialDriver[Gsv2Settings, Section, int | bytes]):
    settings_model = Gsv2Settings
    input_model = Section
    reply_size = _SIZE

    @property
    def raw_units(self) -> tuple[str, ...]:
        return ("mV/V",) * len(self.inputs)

    def decoder(self) -> Gsv2Decoder:
        self._decoder = Gsv2Decoder(self.settings.check_status)
        return self._decoder

    def requests(self) -> Sequence[bytes]:
        return []

    async def introduce(self) -> str:
        self.link.write(_STOP + _CLEAR)
        try:
            await asyncio.sleep(_RUN_OUT)
            number = await self._register(_SERIAL_NUMBER, 8)
            rate = 5e6 / (2**24 - int.from_bytes(await self._register(_RATE, 3), "big"))
        finally:
            self._decoder.expect_register(0)
            with contextlib.suppress(LinkLost):
                self.link.write(_START)
        if not math.isclose(rate, self.settings.rate, rel_tol=0.05):
            raise DeviceError(
                phrase(
                    'The GSV-2 on {address} sends at {rate:.4g} Hz. Set rate = "{rate:.4g} Hz".',
                    address=self.address,
                    rate=rate,
                )
            )
        await self.demand(b"")
        readable = number.isalnum()
        return phrase(
            "GSV-2 no. {number} on {address}",
            number=number.decode() if readable else number.hex(),
            address=self.address,
        )

    async def _register(self, command: bytes, size: int) -> bytes:
        self._decoder.expect_register(size)
        reply = await self.demand(command)
        assert isinstance(reply, bytes)
        return reply

    def values(self, frame: int | bytes, asked: int) -> Mapping[int, float]:
        assert isinstance(frame, int)
        value = fraction(frame, self.settings.polarity == "bipolar") * self.settings.input_range
        return dict.fromkeys(range(len(self.inputs)), value)
