"""Bytes in, frames out: what every codec has in common. No I/O."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

Frame = TypeVar("Frame")
_Frame_co = TypeVar("_Frame_co", covariant=True)
MAX_LINE = 2048
_LINE_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True)
class Garbled:
    """Bytes that are no frame."""

    data: bytes

    def __str__(self) -> str:
        return repr(self.data[:40])[1:]


class Decoder(Protocol[_Frame_co]):
    def feed(self, data: bytes) -> Sequence[_Frame_co | Garbled]:
        """The frames that `data` completes. Never raises, and keeps a bounded rest."""


class LineDecoder(Generic[Frame]):
    """Lines ended by CR, LF or both. `parse` gives a line's frame, or None if it is not one.

    With `midway` the first line is dropped: the tail of `-12.5` would read as a sound `2.5`.
    """

    def __init__(self, parse: Callable[[bytes], Frame | None], midway: bool = False) -> None:
        self._parse = parse
        self._rest = b""
        self._broken = midway

    def feed(self, data: bytes) -> list[Frame | Garbled]:
        *lines, self._rest = _LINE_END.split(self._rest + data)
        if self._broken and lines:
            self._broken = False
            del lines[0]
        frames: list[Frame | Garbled] = []
        for line in lines:
            if line:
                frame = self._parse(line) if len(line) <= MAX_LINE else None
                frames.append(Garbled(line) if frame is None else frame)
        if len(self._rest) > MAX_LINE:
            frames.append(Garbled(self._rest))
            self._rest, self._broken = b"", True
        return frames
