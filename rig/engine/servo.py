"""The outer loop: turns a goal on any channel into short, leashed moves of the ram."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from rig.engine.pipeline import Pipeline
from rig.engine.zeroing import Noise

LEASH = 0.4
"""Seconds of travel in each move. If no new move comes, the ram stops by itself after this long."""
_RENEWAL = 0.095
_APPROACH = 0.4
_UNKNOWN = 1e-9
_DEADBAND = 0.05
_CREEP = 0.01
"""mm/s. A slower move would be shorter than a controller resolves, so it is made in pulses."""


@dataclass(frozen=True)
class Goal:
    """Bring `channel` to `target`, at `rate` per second on `pace`."""

    channel: str
    target: float
    rate: float
    pace: str
    direction: int
    start: float
    tolerance: float

    def remaining(self, value: float) -> float:
        return (self.target - value) * self.direction


class Move(NamedTuple):
    position: float
    speed: float


class _Gain:
    """How much a channel changes per mm of ram, learnt as the ram moves.

    Too high a figure only slows the ram, so it rises at once and falls gradually.
    """

    def __init__(self, gearing: float | None, noise: float, period: float) -> None:
        self.value = gearing or _UNKNOWN
        self._gearing = gearing
        self._highest = 0.0
        self._noise = noise
        self._span = max(0.4, 4 * period)
        self._anchor = (0.0, math.nan, math.nan)

    def restart(self, reverses: bool) -> None:
        self._anchor = (0.0, math.nan, math.nan)
        if reverses:
            # Timber unloads more stiffly than it loads, and a frame's share of the travel changes with it.
            self.value = max(self.value, self._gearing or self._highest)

    def learn(self, now: float, ram: float, value: float, direction: int) -> None:
        since, ram_then, value_then = self._anchor
        travel, change = (ram - ram_then) * direction, (value - value_then) * direction
        answers = change > 8 * self._noise
        in_slack = self._gearing is None and abs(value) < 3 * self._noise
        stiffens = self._gearing is None and travel > 0.008 and change > 2 * self.value * travel
        if answers and stiffens and now - since > self._span / 4:
            self.value = change / travel
        elif answers and travel > 0.04 and now - since > self._span:
            self._highest = max(self._highest, change / travel)
            floor = self._gearing / 5 if self._gearing else self._highest / 10
            self.value = max((self.value + change / travel) / 2, 0.7 * self.value, floor)
        elif travel < 0.3 and not in_slack:
            return
        self._anchor = (now, ram, value)


class Servo:
    def __init__(self, pipeline: Pipeline, noise: Noise, position: str) -> None:
        self._values = pipeline
        self._wiring = pipeline.wiring
        self._jack = pipeline.wiring.rig.jack
        self._noise = noise
        self._position = position
        self._stroke = self._wiring.stop_bounds(position)
        self._gains: dict[str, _Gain] = {}
        self._goal: Goal | None = None
        self._direction = 0
        self._sent = (-math.inf, 0.0)
        self._lag = self._paced = self._owed = 0.0
        self._servo_at = self._leash_end = 0.0
        self._approach = _APPROACH
        self.speed = 0.0

    def rest(self) -> None:
        """The ram was halted: the next move starts afresh, with no lost time to make up."""
        self._goal = None
        self.speed = 0.0

    def _begin(self, goal: Goal) -> None:
        # The stiffness is learnt all along, so that it is known when an unloading begins.
        self._learning = {goal.channel, goal.pace, self._wiring.plan.load}
        for name in self._learning:
            if name not in self._gains:
                self._gains[name] = _Gain(
                    self._wiring.gearing(name), self._noise(name), self._wiring.period(name)
                )
            self._gains[name].restart(goal.direction != self._direction)
        if self._gains[goal.pace].value == _UNKNOWN:
            self._gains[goal.pace].value = goal.rate / self._jack.seek_speed
        self._goal, self._direction = goal, goal.direction
        self._lag, self._paced, self._owed = 0.0, self._values[goal.pace], _CREEP * LEASH
        self._sent = (-math.inf, 0.0)
        self._servo_at = self._leash_end = self._values[self._position] * goal.direction
        self._progress, self._unanswered = self._leash_end, 0.0
        self._approach = _APPROACH + 2 * self._wiring.period(goal.channel)
        self._cautious = self._wiring.gearing(goal.channel) or 0.0
        self._seeks = self._wiring.gearing(goal.pace) is None

    def steer(self, goal: Goal, now: float, elapsed: float) -> Move | None:
        """The move to send now, if one is due."""
        if goal is not self._goal:
            self._begin(goal)
            elapsed = 0.0
        ram = self._values[self._position]
        for name in self._learning:
            self._gains[name].learn(now, ram, self._values[name], goal.direction)
        distance = goal.remaining(self._values[goal.channel]) / max(
            self._gains[goal.channel].value, self._cautious
        )
        self.speed = speed = min(self._cruise(goal, elapsed), distance / self._approach, self._jack.max_speed)
        self._owed += speed * elapsed
        sent_at, sent_speed = self._sent
        self._servo_at = min(self._servo_at + sent_speed * elapsed, self._leash_end)
        if speed < _CREEP:
            if self._owed < _CREEP * LEASH and sent_speed <= _CREEP:
                return None
            speed = min(_CREEP, self._jack.max_speed)
        elif now - sent_at < _RENEWAL and speed > 0.7 * sent_speed:
            return None
        # The servo's own target runs ahead of the ram. A move that ended behind it would pull the ram back.
        speed = max(speed, min((self._servo_at - ram * goal.direction) / LEASH, sent_speed))
        speed = min(max(speed, self._deadband(ram * goal.direction) / LEASH), self._jack.max_speed)
        self._owed, self._sent = 0.0, (now, speed)
        self._leash_end = ram * goal.direction + speed * LEASH
        # Just past a stroke limit, so that the limit ends the test instead of the ram idling at it.
        low, high = min(self._stroke[0] - 0.01, ram), max(self._stroke[1] + 0.01, ram)
        return Move(min(max(self._leash_end * goal.direction, low), high), speed)

    def _deadband(self, ram: float) -> float:
        """The least lead that moves this ram: a servo may ignore moves as short as those near a target."""
        self._unanswered += self._owed
        if ram > self._progress + _CREEP * LEASH:
            self._progress, self._unanswered = ram, 0.0
        return min(self._unanswered - 3 * _CREEP * LEASH, _DEADBAND)

    def _cruise(self, goal: Goal, elapsed: float) -> float:
        if goal.pace == self._position:
            return goal.rate
        value, noise = self._values[goal.pace], self._noise(goal.pace)
        in_slack = abs(self._values[self._jack.load]) < 3 * self._noise(self._jack.load)
        # Time lost in slack is not made up, and any other only up to a bound, so the ram never rushes.
        bound = max(goal.rate, 4 * noise)
        self._lag += goal.rate * elapsed - (value - self._paced) * goal.direction
        self._lag, self._paced = 0.0 if in_slack else min(max(self._lag, -bound), bound), value
        speed = goal.rate * (1 + 0.4 * self._lag / bound) / self._gains[goal.pace].value
        return self._jack.seek_speed if in_slack and self._seeks else speed
