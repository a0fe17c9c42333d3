"""Limits and cross-checks. Each guard looks at the latest values and may raise an alarm."""

import math
from collections import deque
from typing import NamedTuple

from rig.engine.pipeline import Pipeline, Source
from rig.engine.servo import Goal
from rig.engine.zeroing import Noise
from rig.plan import Limit, LimitAction
from rig.samples import Array

_ANSWER = 0.02
"""mm. The least movement that counts as a gauge's answer to the ram."""
_WRONG_WAY = 0.15
_DRIFT = 0.5
_STUCK_SHARE = 0.03
LOAD_FELL = "The load cell's reading fell, but the specimen does not seem broken: check the load cell."


class Alarm(NamedTuple):
    reason: str
    action: LimitAction = "stop"
    may_be_break: bool = False
    """A breaking specimen looks the same at first. The jack stops either way; the load then tells which."""
    is_limit: bool = False


class Limits:
    """Checks every sample of every block, as it arrives."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        wiring = pipeline.wiring
        self.all = (*wiring.rig.limits, *wiring.plan.limits)
        self._bounds = {limit: (limit.low, limit.high) for limit in self.all}
        self._by_source: dict[str, list[tuple[Limit, int]]] = {}
        for limit in self._bounds:
            source, column = pipeline.places[limit.channel]
            self._by_source.setdefault(source.name, []).append((limit, column))
        self.passed: set[Limit] = set()

    def check(self, source: Source, table: Array) -> list[Alarm]:
        alarms = []
        for limit, column in self._by_source.get(source.name, ()):
            low = high = table.item(-1, column)
            if len(table) > 1:
                low, high = table[:, column].min().item(), table[:, column].max().item()
            floor, ceiling = self._bounds[limit]
            if high > ceiling or low < floor:
                # An ending limit fires until it is obeyed; the others once for each crossing.
                if limit not in self.passed or limit.action == "stop":
                    reason = self.describe(limit, high if high > ceiling else low)
                    alarms.append(Alarm(reason, limit.action, is_limit=True))
                self.passed.add(limit)
            elif limit in self.passed and _well_within(limit, low) and _well_within(limit, high):
                self.passed.discard(limit)
                self._bounds[limit] = (limit.low, limit.high)
        return alarms

    def describe(self, limit: Limit, value: float) -> str:
        bound = limit.high if value > limit.high else limit.low
        show = self._pipeline.wiring.show
        name = limit.channel
        return f"{name} passed its limit of {show(name, bound)}: it reads {show(name, value)}."

    def allow_retreat(self, noise: Noise) -> None:
        """A channel that is already past its limit may come back, but go no further."""
        for limit in self._bounds:
            value, margin = self._pipeline[limit.channel], 6 * noise(limit.channel)
            if not limit.low + margin <= value <= limit.high - margin and not math.isnan(value):
                self._bounds[limit] = (min(limit.low, value - margin), max(limit.high, value + margin))
                self.passed.add(limit)


def _well_within(limit: Limit, value: float) -> bool:
    margin = 0.01 * min(abs(value), limit.high - limit.low)
    return limit.low + margin <= value <= limit.high - margin


class Guard:
    """A cross-check, run at every control tick."""

    def __init__(self, pipeline: Pipeline, noise: Noise) -> None:
        self.values = pipeline
        self.wiring = pipeline.wiring
        self.jack = pipeline.wiring.rig.jack
        self.noise = noise
        self.position = self.jack.position or ""
        self.reset()

    def reset(self) -> None:
        """Forget the past: zeros or the arrangement have changed."""

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        raise NotImplementedError


class _Follower:
    def __init__(self, value: float, ram: float) -> None:
        self.value, self.ram = value, ram
        self.loaded = self.free = 0.0


class GaugeFollows(Guard):
    """The control gauge must move with the ram, once the slack is taken up."""

    def reset(self) -> None:
        self._course: tuple[str, int] | None = None
        self._followers: dict[str, _Follower] = {}
        self._loads = [name for name in (self.jack.load, self.jack.force) if name]

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        if goal is None:
            return None
        ram = self.values[self.position]
        if (goal.pace, goal.direction) != self._course:
            self._course = (goal.pace, goal.direction)
            self._followers = {n: _Follower(self.values[n], ram) for n in self.wiring.followers(goal.pace)}
        loaded = all(abs(self.values[name]) > 10 * self.noise(name) for name in self._loads)
        for name, follower in self._followers.items():
            gearing = self.wiring.gearing(name) or 1.0
            moved = (self.values[name] - follower.value) * goal.direction / gearing
            noise = self.noise(name) / abs(gearing)
            if moved > max(_ANSWER, 6 * noise):
                self._followers[name] = _Follower(self.values[name], ram)
                continue
            travel, follower.ram = (ram - follower.ram) * goal.direction, ram
            follower.loaded += travel * loaded
            follower.free += travel * (not loaded)
            late = 2 * speed * self.wiring.period(name)
            if moved < -max(_WRONG_WAY, 10 * noise) - late:
                return Alarm(f"The control gauge {name} moves the wrong way: is it reversed?", "stop", True)
            if follower.loaded > self.jack.follow_within + late or follower.free > self.jack.slack + late:
                return Alarm(f"The ram moves but the control gauge {name} does not: is it stuck or frozen?")
        return None


class GaugeJumps(Guard):
    """The control gauge cannot move much further than the ram between two ticks."""

    def reset(self) -> None:
        self._last: dict[str, float] = {}
        self._pace = ""

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        # The gauge stays watched while the jack stands, or a fall during a hold would go unseen.
        if goal and goal.pace != self._pace:
            self._pace = goal.pace
            self._last = {name: self.values[name] for name in self.wiring.followers(goal.pace)}
        for name, last in self._last.items():
            self._last[name] = value = self.values[name]
            allowed = self.jack.gauge_jump + 4 * speed * max(self.wiring.period(name), 0.1)
            if abs(value - last) > allowed * abs(self.wiring.gearing(name) or 1.0):
                size = self.wiring.show(name, value - last)
                return Alarm(f"The control gauge {name} jumped by {size}: has it fallen off?", "stop", True)
        return None


class LoadAgrees(Guard):
    """The load cell and the controller's own force must tell the same story."""

    def reset(self) -> None:
        self._since = math.inf
        self._tolerance = self.jack.force_tolerance or 0.05 * self.wiring.capacity
        self._patience = 0.2 + 2 * self.wiring.period(self.jack.load)

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        if self.jack.force is None:
            return None
        load, force = self.values[self.jack.load], self.values[self.jack.force]
        apart = abs(load - force) > self._tolerance + 0.05 * abs(force)
        self._since = min(self._since, now) if apart else math.inf
        if now - self._since < self._patience:
            return None
        shown = [self.wiring.show(self.jack.load, value) for value in (load, force)]
        return Alarm(f"The load cell ({shown[0]}) disagrees with the controller's force ({shown[1]}).")


class LoadAlive(Guard):
    """The load cell must not stand still while the specimen deforms and the force changes."""

    def reset(self) -> None:
        self._anchor = (0.0, math.nan, 0.0, 0.0, 0.0)
        self._suspect_since = math.inf
        self._lively = self.noise.lively(self.jack.load)
        # The two instruments see a real change begin, and end, up to this far apart.
        self._skew = 2 * max(map(self.wiring.period, (self.jack.load, self.position))) + 0.05

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        jack, gauge = self.jack, self.wiring.plan.displacement
        load, ram, shape = self.values[jack.load], self.values[self.position], self.values[gauge]
        force = self.values[jack.force] if jack.force else 0.0
        since, load_then, ram_then, shape_then, force_then = self._anchor
        band = 3 * self.noise(jack.load) if jack.force else 0.0
        if not abs(load - load_then) <= band:
            self._anchor, self._suspect_since = (now, load, ram, shape, force), math.inf
            return None
        if now - since < self._skew:
            self._anchor = (since, load_then, ram_then, shape_then, force)
            return None
        travel = abs(ram - ram_then)
        still = abs(shape - shape_then) < 0.05 * abs(self.wiring.gearing(gauge) or 1.0)
        if jack.force:
            # Seal friction changes the force at a reversal too, but in the slack the specimen stays put.
            threshold = max(8 * self.noise(jack.force), 5 * band) + still * 0.02 * self.wiring.capacity
            suspect = travel > 0.75 * jack.follow_within and abs(force - force_then) > threshold
        else:
            suspect = now - since > 1 and travel > (jack.follow_within if self._lively else jack.slack)
        self._suspect_since = min(self._suspect_since, now) if suspect else math.inf
        if now - self._suspect_since > self._skew:
            return Alarm(f"The load cell {jack.load} is frozen: the ram moves but its reading does not.")
        seeking = goal is not None and self.wiring.gearing(goal.pace) is None
        if seeking and still and abs(load) <= band and travel > jack.slack:
            return Alarm("The ram has used up its slack and met no load: is the specimen connected?")
        return None


class RamObeys(Guard):
    """The ram must go where it is sent, and stand when it is not."""

    def reset(self) -> None:
        self._anchor: tuple[float, float, int] | None = None
        self._sent = self._allowance = self._speed = 0.0
        self._now = math.nan

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        ram, direction = self.values[self.position], goal.direction if goal else 0
        if self._anchor is None or self._anchor[2] != direction or (ram - self._anchor[1]) * direction > 0.05:
            self._anchor, self._sent = (now, ram, direction), 0.0
            self._allowance = _DRIFT + 0.5 * max(speed, self._speed)
        else:
            self._sent += speed * (now - self._now)
        self._now, self._speed = now, speed
        since, ram_then, _ = self._anchor
        if abs(ram - ram_then) > self._allowance:
            return Alarm("The ram moves without being told to. Check the hydraulics.", "stop", True)
        if self._sent > 0.5 and now - since > 3:
            return Alarm("The ram does not follow its commands. Is the pump running?")
        return None


class GuideIsSound(Guard):
    """With no ram to compare against, load and displacement must answer each other.

    It only holds, because the operator can see the specimen and may know better.
    """

    def reset(self) -> None:
        self._anchor = ("", 0.0, math.nan, math.nan)

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        if goal is None or math.isinf(self.wiring.period(goal.channel)):
            self.reset()
            return None
        name, other, most = goal.channel, self.jack.load, _STUCK_SHARE * self.wiring.capacity or math.inf
        if self.wiring.gearing(name) is None:
            other = self.wiring.plan.displacement
            most = self.jack.slack * abs(self.wiring.gearing(other) or math.inf)
        watched, since, value_then, other_then = self._anchor
        band = min(6 * self.noise(name), (self.jack.weight or math.inf) / 2)
        if watched != name or not abs(self.values[name] - value_then) <= band:
            self._anchor = (name, now, self.values[name], self.values[other])
        elif now - since < 1:
            # The tail of the stroke or the weight that caused the last change does not count.
            self._anchor = (name, since, value_then, self.values[other])
        elif abs(self.values[other] - other_then) > most:
            return Alarm(f"{other} changes but {name} does not: is it stuck or frozen?", "hold")
        return None


POWERED: tuple[type[Guard], ...] = (GaugeJumps, GaugeFollows, LoadAgrees, LoadAlive, RamObeys)
BY_HAND: tuple[type[Guard], ...] = (GuideIsSound,)


class BreakWatch:
    """Sees a sudden loss of load that unloading does not explain."""

    def __init__(self, pipeline: Pipeline, noise: Noise) -> None:
        self._values = pipeline
        self._plan, self._jack = pipeline.wiring.plan, pipeline.wiring.rig.jack
        self._noise = noise
        self._window = 0.5 + 2 * min(pipeline.wiring.period(self._jack.load), 5.0)
        self._peaks: deque[tuple[float, float, float, float]] = deque()
        """Time, load, controller's force and displacement, in falling order of load."""
        self._summit = (0.0, 0.0, 0.0, 0.0)
        """The same, at the highest load since the last unloading."""
        self._highest = 0.0

    def look_back(self) -> None:
        """The load has gone slowly: judge its fall from the summit, however long ago that was."""
        self._peaks.appendleft(self._summit)

    def check(self, now: float, direction: int, table: Array, column: int) -> bool:
        load = peak = table.item(-1, column)
        if len(table) > 1:
            peak = table.item(int(abs(table[:, column]).argmax()), column)
        if math.isnan(peak):
            return False
        peaks = self._peaks
        self._highest = max(self._highest, abs(peak))
        if direction * peak < 0:
            peaks.clear()
            self._summit = (0.0, 0.0, 0.0, 0.0)
            return False
        while peaks and peaks[0][0] < now - self._window:
            peaks.popleft()
        while peaks and abs(peaks[-1][1]) <= abs(peak):
            peaks.pop()
        force = self._values[self._jack.force] if self._jack.force else math.nan
        peaks.append((now, peak, force, self._values[self._plan.displacement]))
        if abs(peak) > abs(self._summit[1]):
            self._summit = peaks[-1]
        _, top, _, shape = peaks[0]
        if load / (top or 1.0) > 1 - self._plan.break_drop:
            return False
        # An operator who opens the valve takes the displacement back too; a break does not.
        back = (shape - self._values[self._plan.displacement]) * math.copysign(1, top)
        if self._jack.kind != "powered" and back > 5 * self._noise(self._plan.displacement):
            return False
        return abs(top) > max(30 * self._noise(self._jack.load), 0.2 * self._highest)

    def broke(self) -> bool:
        """Once things have settled after an alarm: did the load really fall, by both witnesses?"""
        if not self._peaks:
            return False
        _, top, force, _ = self._peaks[0]
        lost = (top - self._values[self._jack.load]) * math.copysign(1, top)
        if not lost > max(0.15 * abs(top), 10 * self._noise(self._jack.load)):
            return False
        witness = (
            (force - self._values[self._jack.force]) * math.copysign(1, top) if self._jack.force else lost
        )
        return not witness < 0.3 * lost
