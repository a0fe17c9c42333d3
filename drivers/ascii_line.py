"""Any instrument that gives its readings as a line of text, set up from the rig file alone."""

import asyncio
import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from drivers.frames import Garbled, LineDecoder
from drivers.serial_driver import SerialDriver
from drivers.serial_port import SerialSettings
from rig.devices import Clock
from rig.errors import DeviceError, InputError
from rig.files import Section
from rig.messages import phrase, term

_TERMINATORS = {"CRLF": b"\r\n", "CR": b"\r", "LF": b"\n", "none": b""}
_SCPI_OVERLOAD, _SCPI_NOT_A_NUMBER = 9.9e37, 9.91e37
_AFTER_SETUP = 0.1
_Text = Annotated[str, Field(pattern=r"^[\x01-\x7f]{1,1000}$")]
_Template = Annotated[str, Field(pattern=r"^[\x01-\x09\x0b\x0c\x0e-\x7f]{1,1000}$")]


class AsciiSettings(SerialSettings):
    request: _Text | None = None
    reply: _Template = "{}"
    terminator: Literal["CRLF", "CR", "LF", "none"] = "CRLF"
    decimal_mark: Literal[".", ","] = "."
    overload: _Template | None = None
    underload: _Template | None = None
    setup: Annotated[tuple[_Text, ...], Field(max_length=50)] = ()
    identify: _Text | None = None
    identity: _Text | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "{}" not in self.reply or "{}{}" in self.reply:
            raise InputError(
                phrase('reply needs a {{}} for each number, with something between them: "{{}},{{}} mm".')
            )
        if self.decimal_mark == "," and "{},{}" in self.reply:
            raise InputError(
                phrase("a comma cannot be both the decimal mark and the separator. Correct one.")
            )
        if (self.identify and not self.request) or (self.identity and not self.identify):
            raise InputError(
                phrase("identity needs identify, and identify needs request. Add the missing key.")
            )
        return self


class AsciiInput(Section):
    input: Annotated[int, Field(ge=1)] = 1


def _pattern(template: str, mark: str) -> re.Pattern[bytes]:
    """`{}` is a number, `?` any one character and a space any run of blanks. Nothing can backtrack."""
    point = re.escape(mark)
    number = rf"[ \t]*+([-+]?+ *+(?:\d++(?:{point}\d*+)?+|{point}\d++)(?:[eE][-+]?\d{{1,3}}+)?+)"
    special = {"{}": number, "?": ".", " ": r"[ \t]++"}
    squeezed = re.sub(r"[ \t]+", " ", template).strip(" ")
    # Instruments pad a number on the left until it fills its field, and then there is no blank.
    squeezed = re.sub(r"(?<!\{\}) \{\}", "{}", squeezed)
    parts = [special.get(part) or re.escape(part) for part in re.findall(r"\{\}|.", squeezed)]
    return re.compile("".join(parts).encode())


class Layout:
    """Reads the numbers out of a line. The whole line must fit, or a clipped number could pass."""

    def __init__(self, settings: AsciiSettings) -> None:
        mark = settings.decimal_mark
        self._reply = _pattern(settings.reply, mark)
        self.numbers = self._reply.groups
        ends = [(settings.overload, math.inf), (settings.underload, -math.inf)]
        self._ends = [(_pattern(template, mark), end) for template, end in ends if template]

    def parse(self, line: bytes) -> tuple[float, ...] | None:
        line = line.strip(b" \t")
        for pattern, end in self._ends:
            if pattern.fullmatch(line):
                return (end,) * self.numbers
        match = self._reply.fullmatch(line)
        return match and tuple(map(_number, match.groups()))


def _number(text: bytes) -> float:
    value = float(text.replace(b",", b".").replace(b" ", b""))
    if abs(value) < _SCPI_OVERLOAD:
        return value
    return math.nan if value == _SCPI_NOT_A_NUMBER else math.copysign(math.inf, value)


class AsciiLine(SerialDriver[AsciiSettings, AsciiInput, tuple[float, ...]]):
    settings_model = AsciiSettings
    input_model = AsciiInput

    def __init__(
        self, settings: AsciiSettings, inputs: Sequence[AsciiInput], clock: Clock, memory: Any = None
    ) -> None:
        self._layout = Layout(settings)
        for entry in inputs:
            if entry.input > self._layout.numbers:
                raise InputError(
                    phrase(
                        "a channel reads number {input}, but reply has fewer. Add a {{}} for it.",
                        input=entry.input,
                    )
                )
        self.reply_size = len(settings.reply) + 5 * self._layout.numbers + 1
        super().__init__(settings, inputs, clock, memory)

    @property
    def raw_units(self) -> tuple[str, ...]:
        return ("",) * len(self.inputs)

    def decoder(self) -> LineDecoder[tuple[float, ...]]:
        return LineDecoder(self._layout.parse, midway=not self.settings.request)

    def _line(self, text: str) -> bytes:
        return text.encode() + _TERMINATORS[self.settings.terminator]

    def requests(self) -> Sequence[bytes]:
        return [self._line(self.settings.request)] if self.settings.request else []

    async def introduce(self) -> str:
        identity = (
            await self._identify(self.settings.identify)
            if self.settings.identify
            else term("ASCII instrument")
        )
        for command in self.settings.setup:
            self.link.write(self._line(command))
            await asyncio.sleep(_AFTER_SETUP)
        await super().introduce()
        return phrase("{identity} on {address}", identity=identity, address=self.address)

    async def _identify(self, command: str) -> str:
        # To the decoder an identity is a line that is no reading.
        reply = await self.link.ask(self._line(command), lambda _: False, 3 * self.settings.timeout, grace=0)
        if not isinstance(reply, Garbled):
            raise DeviceError(
                phrase(
                    "{address} does not answer. Check its power, cable, baud and framing.",
                    address=self.address,
                )
            )
        identity = repr(reply.data[:100])[2:-1]
        if (self.settings.identity or "") not in identity:
            raise DeviceError(
                phrase(
                    "The instrument on {address} calls itself {identity}. Check port and identity.",
                    address=self.address,
                    identity=identity,
                )
            )
        return identity

    def values(self, frame: tuple[float, ...], asked: int) -> Mapping[int, float]:
        return {index: frame[entry.input - 1] for index, entry in enumerate(self.inputs)}
