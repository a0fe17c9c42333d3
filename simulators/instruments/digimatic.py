"""A Mitutoyo Digimatic multiplexer with its gauges."""

from simulators.instruments.dial import shown
from simulators.instruments.wire import LineSimulator


class DigimaticSimulator(LineSimulator):
    def answer(self, request: bytes) -> bytes:
        if len(request) != 1 or not request.isdigit():
            return b""
        hookup = self.hookup
        for index, gauge in enumerate(hookup.inputs):
            if gauge["input"] == int(request):
                # The protocol has no overload: a gauge out of range sends malformed data.
                text = shown(float(hookup.sense()[index]), gauge, hookup.rng)
                return b"0%sA%s\r" % (request, text) if text else b"9%s2\r" % request
        return b"9%s1\r" % request
