"""Virtual time: an event loop whose clock jumps to the next timer instead of waiting for it."""

import asyncio
import selectors
import time

_MAX_DEBT = 0.1


class _JumpingSelector(selectors.SelectSelector):
    def __init__(self, speed: float | None) -> None:
        super().__init__()
        self.now = 0.0
        self.speed = speed
        self._due = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            return super().select(None)
        self.now += timeout
        if self.speed and timeout:
            real = time.perf_counter()
            # A busy machine slows the test down; it never races to catch up.
            self._due = max(self._due, real - _MAX_DEBT) + timeout / self.speed
            if self._due > real:
                time.sleep(self._due - real)
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    """Runs as fast as it can, or at `speed` times real time. It serves timers and threads, not sockets."""

    def __init__(self, speed: float | None = None) -> None:
        self._jumping = _JumpingSelector(speed)
        super().__init__(self._jumping)

    def time(self) -> float:
        return self._jumping.now

    def set_speed(self, speed: float | None) -> None:
        self._jumping.speed = speed

    def skip(self, seconds: float) -> None:
        """Let time pass with nothing running, as when the process is frozen."""
        self._jumping.now += seconds
