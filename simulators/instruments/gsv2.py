"""An ME-Systeme GSV-2 amplifier."""

import math

from simulators.instruments.wire import WireSimulator

_NOISE = 60.0
"""In counts."""
_TOP = 2**24 - 1


class Gsv2Simulator(WireSimulator):
    _running = True
    _frames_spoilt = 0

    @property
    def sends_unasked(self) -> bool:
        return True

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        return [bytes([command]) for command in data], b""

    def answer(self, request: bytes) -> bytes:
        if request in (b"\x23", b"\x24"):
            self._running = request == b"\x24"
        divider = max(0, round(2**24 - 5e6 / self.hookup.settings["rate"]))
        registers = {b"\x1f": b"SIM00001", b"\x2b": b"\x0f\x00", b"\x16": divider.to_bytes(3, "big")}
        return b";" + registers[request] if request in registers else b""

    def unasked(self) -> bytes:
        if not self._running:
            return b""
        settings = self.hookup.settings
        share = float(self.hookup.sense()[0]) / (1.05 * settings["input_range"])
        if math.isnan(share):
            return self.noise()
        counts = 2**23 * (1 + share) if settings["polarity"] == "bipolar" else _TOP * share
        counts = min(max(counts + _NOISE * self.hookup.rng.standard_normal(), 0), _TOP)
        return b",\0" + round(counts).to_bytes(3, "big")

    def spoil(self, reply: bytes) -> bytes:
        """A burst of noise in the middle of every twentieth frame."""
        self._frames_spoilt += 1
        return reply if self._frames_spoilt % 20 else reply[:3] + self.noise() + reply[3:]
