"""The beat of a polling driver."""

import asyncio

from rig.devices import Clock


class Pace:
    """Keeps a steady period. Beats that were missed are dropped, not made up in a burst."""

    def __init__(self, period: float, clock: Clock) -> None:
        self._period = period
        self._clock = clock
        self._due = clock()

    async def next(self) -> None:
        now = self._clock()
        self._due = max(self._due + self._period, now)
        await asyncio.sleep(self._due - now)
