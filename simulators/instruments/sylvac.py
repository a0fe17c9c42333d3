"""A Sylvac gauge on an Opto-RS cable."""

import math
from typing import Any

from simulators.instruments.dial import shown
from simulators.instruments.wire import LineSimulator

_SHORTEST_PULSE = 0.11


class SylvacSimulator(LineSimulator):
    _dropped = math.inf

    def keys(self, port: int) -> dict[str, Any]:
        return super().keys(port) | {"cable": "duplex"}  # A socket carries no DTR.

    def set_dtr(self, on: bool) -> None:
        now = self.hookup.clock()
        if on and now - self._dropped >= _SHORTEST_PULSE:
            self.broadcast(self.answer(b"?"))
        self._dropped = math.inf if on else now

    def answer(self, request: bytes) -> bytes:
        if request != b"?":
            return b"ERR1\r"
        position = float(self.hookup.sense()[0])
        text = shown(position, self.hookup.inputs[0], self.hookup.rng)
        return (text or (b"ERR0" if math.isnan(position) else b"ERR3")) + b"\r"
