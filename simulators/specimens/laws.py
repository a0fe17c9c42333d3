"""Force against travel: the two laws from which the simulated specimens are made."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

_AFTER_BREAK = 0.01
"""Share of the strength that friction between the pieces still carries."""


class Law(Protocol):
    def force(self, travel: float) -> float: ...

    def commit(self, travel: float) -> None: ...


class Polyline:
    """Straight lines between points of rising x, and level beyond both ends."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self.x, self.y = [x for x, _ in points], [y for _, y in points]

    def __call__(self, x: float) -> float:
        index = bisect_right(self.x, x)
        if index == 0 or index == len(self.x):
            return self.y[-1 if index else 0]
        x0, y0 = self.x[index - 1], self.y[index - 1]
        return y0 + (self.y[index] - y0) * (x - x0) / (self.x[index] - x0)


class Spring:
    """Follows `points` from the origin either way, and unloads along the first slope.

    A `brittle` one breaks at the last point.
    """

    def __init__(self, points: Sequence[tuple[float, float]], brittle: bool = False) -> None:
        self.curve = Polyline([(0.0, 0.0), *points])
        self.stiffness = points[0][1] / points[0][0]
        self.strength = max(self.curve.y)
        self.broken = False
        self.set = 0.0
        self._breaks_at = points[-1][0] if brittle else math.inf
        self._yielded = 0.0

    def force(self, travel: float) -> float:
        stretch = abs(travel - self.set)
        most = _AFTER_BREAK * self.strength if self.broken else self.curve(self._yielded + stretch)
        return math.copysign(min(self.stiffness * stretch, most), travel - self.set)

    def commit(self, travel: float) -> None:
        self.broken = self.broken or self._yielded + abs(travel - self.set) >= self._breaks_at
        settled = travel - self.force(travel) / self.stiffness
        self._yielded += abs(settled - self.set)
        self.set = settled


@dataclass(frozen=True)
class LoopShape:
    """Reloading passes a knee at `pinch` times the last peak's load, `lead` elastic ranges before the peak.

    `unloading` gives the secant stiffness back to zero load, and `drop` the share of the load that the
    second cycle loses, both by the furthest travel so far. Each later cycle loses half as much again.
    """

    unloading: Polyline
    drop: Polyline
    pinch: float
    lead: float


class _Side:
    """The furthest point of one direction, in magnitudes."""

    def __init__(self, envelope: Polyline, shape: LoopShape) -> None:
        self.envelope, self.shape = envelope, shape
        self.reach = self.load = self.set = self.loss = 0.0
        self.loaded = False
        self.extend(envelope.x[1] / 1000, envelope(envelope.x[1] / 1000))

    def extend(self, reach: float, load: float) -> None:
        self.reach, self.load = reach, load
        self.set = max(0.0, reach - load / self.shape.unloading(reach))
        self.loss = self.shape.drop(reach)

    def beyond(self, travel: float) -> float:
        """Past the furthest point, the load that cycling took away comes back."""
        deficit = self.envelope(self.reach) - self.load
        return self.envelope(travel) - deficit * max(0.0, 1 - (travel - self.reach) / (0.08 * self.reach))

    def approach(self, travel: float, other: "_Side") -> float:
        """The bound on the force while moving this way: down from the other side's peak, up to this one."""
        if travel >= self.reach:
            return self.beyond(travel)
        if travel < -other.set:
            share = (-travel - other.set) / (other.reach - other.set)
            return -other.load * share * (0.75 + 0.25 * share) if share <= 1 else -other.beyond(-travel)
        knee = max(self.reach - self.shape.lead * (self.reach - self.set), 0.35 * self.reach)
        pinched = self.shape.pinch * self.load
        if travel < knee:
            return pinched * (travel + other.set) / (knee + other.set)
        return pinched + (self.load - pinched) * (travel - knee) / (self.reach - knee)


class Loops:
    """Pinched, degrading loops inside the envelope `points`, alike in both directions.

    The force moves elastically between two bounds, so it is continuous through any small reversal.
    """

    def __init__(self, points: Sequence[tuple[float, float]], shape: LoopShape) -> None:
        envelope = Polyline([(0.0, 0.0), *points])
        self.strength = max(envelope.y)
        self._elastic = 1.3 * max(*shape.unloading.y, points[0][1] / points[0][0])
        self._ahead, self._behind = _Side(envelope, shape), _Side(envelope, shape)
        self._travel = self._force = 0.0
        self._tried = self._found = math.nan

    def force(self, travel: float) -> float:
        # The frame's solver ends on the travel that it commits, and begins its next step there.
        if travel != self._tried:
            self._tried, self._found = travel, self._bounded(travel)
        return self._found

    def _bounded(self, travel: float) -> float:
        trial = self._force + self._elastic * (travel - self._travel)
        sign, side, other = (
            (1, self._ahead, self._behind) if travel >= self._travel else (-1, self._behind, self._ahead)
        )
        bound = side.approach(sign * travel, other)
        # Where the bounds cross, the force stays level instead of jumping onto the other one.
        if sign * travel < side.reach and sign * self._force > bound:
            bound = sign * self._force
        return sign * bound if bound < sign * trial else trial

    def commit(self, travel: float) -> None:
        self._force, self._travel, self._tried = self.force(travel), travel, math.nan
        for sign, side in ((1, self._ahead), (-1, self._behind)):
            if sign * travel > side.reach and sign * self._force > 0:
                side.extend(sign * travel, sign * self._force)
            if sign * self._force > 0.9 * side.load:
                side.loaded = True
            elif side.loaded and sign * self._force < 0.3 * side.load:
                side.loaded, side.load, side.loss = False, side.load * (1 - side.loss), side.loss / 2
