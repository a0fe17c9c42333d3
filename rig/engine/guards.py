"""Cross-checks. Each guard looks at the latest values and may raise an alarm."""

import math
from typing import NamedTuple

from rig.engine.pipeline import Pipeline
from rig.engine.servo import Goal
from rig.engine.zeroing import Noise
from rig.plan import LimitAction

_ANSWER = 0.02
"""mm. The least movement that counts as a gauge's answer to the ram."""
_WRONG_WAY = 0.15
_DRIFT = 0.5
_STUCK_SHARE = 0.03


class Alarm(NamedTuple):
    reason: str
    action: LimitAction = "stop"
    may_be_break: bool = False
    """A breaking specimen looks the same at first. The jack stops either way; the load then tells which."""
    is_limit: bool = False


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
            ram_is_pushed_back = follower.loaded + follower.free < -_ANSWER
            if moved < -max(_WRONG_WAY, 10 * noise) - late and not ram_is_pushed_back:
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
        self._course = (0, 0.0)
        self._lively = self.noise.lively(self.jack.load)
        self._band = self._threshold = 0.0
        if self.jack.force:
            # Wide enough that noise alone never passes for an answer.
            self._band = (8 if self._lively else 4) * self.noise.finest(self.jack.load)
            self._threshold = max(10 * self.noise.finest(self.jack.force), 4 * self._band)
        self._friction = self.jack.friction or 0.01 * self.wiring.capacity
        # The two instruments see a real change begin, and end, up to this far apart.
        self._skew = 2 * max(map(self.wiring.period, (self.jack.load, self.position))) + 0.05

    def check(self, now: float, goal: Goal | None, speed: float) -> Alarm | None:
        jack, gauge = self.jack, self.wiring.plan.displacement
        load, ram, shape = self.values[jack.load], self.values[self.position], self.values[gauge]
        force = self.values[jack.force] if jack.force else 0.0
        since, load_then, ram_then, shape_then, force_then = self._anchor
        direction = goal.direction if goal else 0
        if direction != self._course[0]:
            self._course = (direction, ram)
        if not abs(load - load_then) <= self._band:
            self._anchor, self._suspect_since = (now, load, ram, shape, force), math.inf
            return None
        # Seal friction builds up as the ram sets off, and a change of force from that is no load.
        if now - since < self._skew or abs(ram - self._course[1]) < jack.follow_within / 3:
            self._anchor = (since, load_then, ram_then, shape_then, force)
            return None
        travel = abs(ram - ram_then)
        still = gauge == self.position or abs(shape - shape_then) < 0.05 * abs(
            self.wiring.gearing(gauge) or 1.0
        )
        if jack.force:
            # Nor does friction stay even where the ram runs free or through slack.
            threshold = self._threshold + still * self._friction
            suspect = travel > 0.75 * jack.follow_within and abs(force - force_then) > threshold
        else:
            free = (
                abs(load) <= 10 * self.noise(jack.load) and goal is not None and goal.channel == self.position
            )
            most = jack.follow_within if self._lively else math.inf if free else jack.slack
            suspect = now - since > 1 and travel > most
        self._suspect_since = min(self._suspect_since, now) if suspect else math.inf
        if now - self._suspect_since > self._skew:
            return Alarm(f"The load cell {jack.load} is frozen: the ram moves but its reading does not.")
        seeking = goal is not None and self.wiring.gearing(goal.channel) is None
        if seeking and still and travel > jack.slack:
            return Alarm("The ram has used up its slack and the load cell does not answer. Is all connected?")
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
