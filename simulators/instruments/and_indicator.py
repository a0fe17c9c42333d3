"""An A&D weighing indicator."""

import math

from simulators.instruments.wire import LineSimulator
from simulators.physics import Hookup

_KGF = 9.80665
_NOISE = 0.2
"""In divisions."""


def _display(division: float) -> tuple[bytes, float, int]:
    """The unit, its size in N and the decimals with which a division is a whole number of digits."""
    for decimals in range(6):
        for unit, newtons in [(b"kg", _KGF), (b" N", 1.0), (b"lb", 4.4482216152605)]:
            digits = division / newtons * 10**decimals
            if math.isclose(digits, round(digits), rel_tol=1e-7):
                return unit, newtons, decimals
    return b" N", 1.0, 5


class AndIndicatorSimulator(LineSimulator):
    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        settings = hookup.settings
        self._division: float = settings.get("resolution") or _KGF
        self._unit, self._newtons, self._decimals = _display(self._division)
        self._end = b"\r" if settings.get("terminator") == "CR" else b"\r\n"
        self._prefix = b"" if settings.get("station") is None else b"@%02d" % settings["station"]
        self._shown = 0

    @property
    def sends_unasked(self) -> bool:
        return self.hookup.settings.get("mode") == "stream"

    def unasked(self) -> bytes:
        return self._prefix + self._weight(b"GS") + self._end

    def answer(self, request: bytes) -> bytes:
        if self.sends_unasked or not request.startswith(self._prefix):
            return b""
        kind = {b"RW": b"GS", b"RG": b"GS", b"RN": b"NT"}.get(request[len(self._prefix) :])
        return self._prefix + (self._weight(kind) if kind else b"?") + self._end

    def _weight(self, kind: bytes) -> bytes:
        load = float(self.hookup.sense()[0])
        if math.isnan(load):
            return b"I"
        if math.isfinite(load):
            before = self._shown
            self._shown = round(load / self._division + _NOISE * self.hookup.rng.standard_normal())
            number = b"%+08.*f" % (self._decimals, self._shown * self._division / self._newtons)
            if len(number) == 8:
                status = b"ST" if abs(self._shown - before) <= 1 else b"US"
                return b"%s,%s,%s%s" % (status, kind, number, self._unit)
        blank = (b"." + b" " * self._decimals if self._decimals else b"").rjust(7)
        return b"OL,%s,%s%s%s" % (kind, b"-" if load < 0 else b"+", blank, self._unit)
