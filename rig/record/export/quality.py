"""The `quality` column: which rows have a gap, an overrun or an overload."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rig.samples import Array, Event

GAP, OVERRUN, OVERLOAD = 1, 2, 4
LEGEND = "0 is good; else the sum of 1 (gap), 2 (overrun) and 4 (overload)"
_FLAGS = {"gap": GAP, "overrun": OVERRUN, "overload": OVERLOAD}


class Quality:
    """Flags rows in order of time, from their values and from the events.

    The events matter because a fault can fall between two rows, or end the rows altogether.
    """

    def __init__(self, events: Iterable[Event], since: float) -> None:
        spans: list[list[float]] = []
        overrun: dict[str, list[float]] = {}
        for event in events:
            source = event.data.get("source", "")
            if event.kind in _FLAGS:
                spans.append([event.time, event.time, _FLAGS[event.kind]])
            if event.kind == "overrun" and source not in overrun:
                overrun[source] = spans[-1]
                overrun[source][1] = math.inf
            elif event.kind == "gap_end" and source in overrun:
                overrun.pop(source)[1] = event.time
        self._spans = np.array([span for span in spans if span[1] >= since]).reshape(-1, 3)
        self._done = -math.inf

    def of(self, times: Array, measured: Array, last: bool) -> NDArray[np.int64]:
        """`measured` has a row per channel. The `last` chunk's last row also takes all later events."""
        flags = np.where(np.isnan(measured).any(axis=0), GAP, 0)
        flags[np.isinf(measured).any(axis=0)] |= OVERLOAD
        if len(times):
            starts, ends, _ = self._spans.T
            for start, end, flag in self._spans[(ends > self._done) & (last | (starts <= times[-1]))]:
                first = min(int(np.searchsorted(times, start)), len(times) - 1)
                flags[first : max(first + 1, int(np.searchsorted(times, end)))] |= int(flag)
            self._done = times[-1]
        return flags
