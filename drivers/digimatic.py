"""Mitutoyo Digimatic gauges behind a serial interface (IT-007R, DMX, MUX-10)."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, NamedTuple

from pydantic import Field

from drivers.dial_gauge import DialInput
from drivers.frames import LineDecoder
from drivers.serial_driver import SerialDriver
from drivers.serial_port import Rate, SerialSettings, Timeout
from rig.messages import phrase

_READING = re.compile(rb"0(\d)A([-+])(?=[\d.]{8}\Z)(\d+\.?(\d*))\Z")
_ERROR = re.compile(rb"9(\d)[12]")


class Reading(NamedTuple):
    """An error reply has no value and no decimals."""

    gauge: int
    value: float = math.nan
    decimals: int | None = None


def parse(line: bytes) -> Reading | None:
    if match := _READING.search(line):
        return Reading(int(match[1]), float(match[2] + match[3]), len(match[4]))
    error = _ERROR.fullmatch(line)
    return error and Reading(int(error[1]))


class DigimaticSettings(SerialSettings):
    rate: Rate = 1.0
    timeout: Timeout = 1.0


class DigimaticInput(DialInput):
    input: Annotated[int, Field(ge=1, le=9)] = 1


class Digimatic(SerialDriver[DigimaticSettings, DigimaticInput, Reading]):
    settings_model = DigimaticSettings
    input_model = DigimaticInput
    reply_size = 13
    tagged = True

    @property
    def raw_units(self) -> tuple[str, ...]:
        return ("mm",) * len(self.inputs)

    @cached_property
    def _gauges(self) -> list[int]:
        return sorted({entry.input for entry in self.inputs})

    def decoder(self) -> LineDecoder[Reading]:
        return LineDecoder(parse)

    def requests(self) -> Sequence[bytes]:
        return [b"%d\r" % gauge for gauge in self._gauges]

    def answers(self, frame: Reading, request: bytes) -> bool:
        # An error's middle digit may not be its gauge. Taken for the wrong one, it costs a reading, no more.
        return frame.decimals is None or frame.gauge == int(request)

    async def introduce(self) -> str:
        await super().introduce()
        return phrase(
            "Digimatic interface on {address}, inputs {names}",
            address=self.address,
            names=", ".join(map(str, self._gauges)),
        )

    def values(self, frame: Reading, asked: int) -> Mapping[int, float]:
        gauge = self._gauges[asked]
        mine = {index: entry for index, entry in enumerate(self.inputs) if entry.input == gauge}
        if frame.decimals is None:
            return dict.fromkeys(mine, math.nan)
        place = f"{self.address} #{gauge}"
        return {index: entry.millimetres(frame.value, frame.decimals, place) for index, entry in mine.items()}
