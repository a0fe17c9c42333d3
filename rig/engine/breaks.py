"""Telling a breaking specimen from unloading, a failed load cell and a loss of pressure."""

import math
from collections import deque
from typing import NamedTuple

from rig.engine.guards import Alarm
from rig.engine.pipeline import Pipeline
from rig.engine.zeroing import Noise
from rig.samples import Array

LOAD_FELL = Alarm(
    "The load fell, but the specimen does not seem broken: check the load cell and the hydraulics.",
    "stop",
    True,
)
_SEATING_SHARE = 0.02
_RETREAT = 0.2


def least_failure(values: Pipeline, noise: Noise) -> float:
    """Below this load, a fall is the specimen bedding in."""
    wiring = values.wiring
    return max(wiring.plan.break_above or _SEATING_SHARE * wiring.capacity, 30 * noise(wiring.plan.load))


class _Moment(NamedTuple):
    time: float
    load: float
    force: float
    ram: float
    displacement: float


class BreakWatch:
    """Sees a sudden loss of load that unloading does not explain."""

    def __init__(self, pipeline: Pipeline, noise: Noise) -> None:
        self._values = pipeline
        self._plan, self._jack = pipeline.wiring.plan, pipeline.wiring.rig.jack
        self._noise = noise
        self._floor = least_failure(pipeline, noise)
        self._window = 0.5 + 2 * min(pipeline.wiring.period(self._jack.load), 5.0)
        self._peaks: deque[_Moment] = deque()
        """The recent moments, in falling order of load."""
        self._summit: _Moment | None = None
        """The highest load since the last unloading or hold."""

    def forget(self) -> None:
        self._peaks.clear()
        self._summit = None

    def look_back(self) -> None:
        """The load has gone slowly: judge its fall from the summit, however long ago that was."""
        if self._summit:
            self._peaks.appendleft(self._summit)

    def _moment(self, now: float, load: float) -> _Moment:
        values, force, ram = self._values, self._jack.force, self._jack.position
        return _Moment(
            now,
            load,
            values[force] if force else math.nan,
            values[ram] if ram else math.nan,
            values[self._plan.displacement],
        )

    def check(self, now: float, direction: int, table: Array, column: int) -> bool:
        load = peak = table.item(-1, column)
        if len(table) > 1:
            peak = table.item(int(abs(table[:, column]).argmax()), column)
        if math.isnan(peak):
            return False
        self._floor = max(self._floor, 0.2 * abs(peak))
        if direction * peak < 0:
            self.forget()
            return False
        peaks, moment = self._peaks, self._moment(now, peak)
        while peaks and peaks[0].time < now - self._window:
            peaks.popleft()
        while peaks and abs(peaks[-1].load) <= abs(peak):
            peaks.pop()
        peaks.append(moment)
        if self._summit is None or abs(peak) > abs(self._summit.load):
            self._summit = moment
        top = peaks[0]
        if abs(top.load) <= self._floor or not load / top.load <= 1 - self._plan.break_drop:
            return False
        # An operator who opens the valve takes the displacement back too; a break does not.
        back = (top.displacement - moment.displacement) * math.copysign(1, top.load)
        return self._jack.kind == "powered" or not back > 5 * self._noise(self._plan.displacement)

    def broke(self) -> bool:
        """After an alarm has settled: did the load fall, by both witnesses, with the ram in place?"""
        if not self._peaks:
            return False
        top, now = self._peaks[0], self._moment(0.0, self._values[self._jack.load])
        sign = math.copysign(1, top.load)
        lost = (top.load - now.load) * sign
        if not lost > max(0.15 * abs(top.load), 10 * self._noise(self._jack.load)):
            return False
        # A witness that the rig lacks is NaN, and so cannot object.
        return not ((top.force - now.force) * sign < 0.3 * lost or (top.ram - now.ram) * sign > _RETREAT)
