"""Walking through the program: which step is running, what its goal is, and when it is done."""

import math
from dataclasses import replace

from rig import steps
from rig.engine.breaks import least_failure
from rig.engine.health import Log
from rig.engine.pipeline import Pipeline
from rig.engine.servo import Goal
from rig.engine.zeroing import Noise
from rig.steps import Hold, Prompt, Ramp, Reading, ToFailure, pace_of, target_of

_READING_PATIENCE = 5.0
_WEIGHT_SETTLING = 1.0
_YIELDED = 0.8
_ZERO_SHIFT = 0.01
_HAND_PATIENCE = 15.0


def make_goal(step: Ramp | ToFailure, values: Pipeline, noise: Noise, direction: int = 0) -> Goal:
    """The goal of a moving step, from where its channel is now."""
    wiring = values.wiring
    target = target_of(step)
    start = 0.0 if math.isnan(values[step.channel]) else values[step.channel]
    span, gearing = abs(target - start), wiring.gearing(step.channel)
    if gearing is not None:
        tolerance = max(2 * noise(step.channel), min(0.001 * span, 0.01 * gearing))
    else:
        tolerance = max(3 * noise(step.channel), 0.003 * span, (wiring.rig.jack.weight or 0.0) / 2)
    pace = pace_of(step)
    return Goal(
        step.channel, target, step.rate, pace, direction or (1 if target >= start else -1), start, tolerance
    )


class Arrival:
    """Whether a goal is reached. It allows for a load cell that never reads zero again."""

    def __init__(self, goal: Goal, values: Pipeline, noise: Noise, log: Log) -> None:
        self._goal, self._values, self._log = goal, values, log
        wiring = values.wiring
        unloads = goal.channel == wiring.plan.load and goal.target == 0
        self._shift = _ZERO_SHIFT * wiring.capacity if unloads else 0.0
        self._band = 3 * noise(goal.channel)
        self._ram = wiring.rig.jack.position if wiring.rig.controller else None
        self._patience = wiring.rig.jack.follow_within / 2 if self._ram else _HAND_PATIENCE
        self._anchor = (math.nan, 0.0)

    def __call__(self, now: float) -> bool:
        value = self._values[self._goal.channel]
        if self._goal.remaining(value) <= self._goal.tolerance:
            return True
        if not abs(value) < self._shift:
            return False
        # The specimen is free once the ram's retreat, or by hand the time, changes the load no more.
        progress = self._values[self._ram] if self._ram else now
        if not abs(value - self._anchor[0]) <= self._band:
            self._anchor = (value, progress)
        if abs(progress - self._anchor[1]) < self._patience:
            return False
        shown = self._values.wiring.show(self._goal.channel, value)
        self._log("warning", f"The load stays at {shown} with the specimen free: its zero has shifted.")
        return True


class Sequencer:
    def __init__(self, values: Pipeline, noise: Noise, log: Log, index: int, direction: int) -> None:
        """Start at step `index`. A resumed step keeps its `direction`; zero leaves that open."""
        self._values = values
        self._wiring = values.wiring
        self._plan = values.wiring.plan
        self._weights = values.wiring.rig.jack.kind == "weights"
        self._noise = noise
        self._least_failure = least_failure(values, noise)
        self._log = log
        self.index = index
        self.goal: Goal | None = None
        self.elapsed = 0.0
        self.ending = ""
        """How the last push to failure ended."""
        self._watcher: steps.Watcher | None = None
        self._begun = self._settled = self._peak = 0.0
        self._resumed_direction = direction
        self._last_goal: Goal | None = None
        # A resumed hold must first regain what the ramp before it had reached.
        earlier = (s for s in reversed(self._plan.steps[:index]) if not isinstance(s, Hold | Reading))
        if isinstance(self.step, Hold | Reading) and isinstance(ramp := next(earlier, None), Ramp):
            self._last_goal = make_goal(ramp, values, noise)
        self._regaining = self._last_goal is not None

    def carry_on(self) -> None:
        """After a hold. A load that has relaxed meanwhile is no sign of failure."""
        self._peak = 0.0

    @property
    def step(self) -> steps.Action | None:
        return self._plan.steps[self.index] if self.index < len(self._plan.steps) else None

    def begin(self, now: float) -> None:
        step = self.step
        direction, self._resumed_direction, self._peak = self._resumed_direction, 0, 0.0
        self.goal, self._watcher = None, None
        self.elapsed, self._begun, self._settled = 0.0, now, 0.0
        if step is None:
            return
        if isinstance(step, Ramp | ToFailure):
            self.goal = self._last_goal = make_goal(
                step, self._values, self._noise, direction or self._planned(step)
            )
            self._arrived = Arrival(self.goal, self._values, self._noise, self._log)
            self._watcher = step.until() if step.until else None
            self._regaining = False
        self._log(
            "step_start", describe(step), step=self.index, direction=self.goal.direction if self.goal else 0
        )

    def _planned(self, step: Ramp | ToFailure) -> int:
        """The direction as written, so that an overshoot of the step before never causes a reversal."""
        last, target = self._last_goal, target_of(step)
        if last is None or last.channel != step.channel or target == last.target:
            return 0
        return 1 if target > last.target else -1

    def end(self, cause: str, now: float, text: str = "") -> None:
        step = self.step
        assert step is not None
        values = {
            "load": self._values[self._plan.load],
            "displacement": self._values[self._plan.displacement],
        }
        self._log("step_end", text or describe(step), step=self.index, cause=cause, **values)
        if cause != "target" or isinstance(step, Prompt):
            self._last_goal = None
        if cause != "break":
            self.index += 1
            self.begin(now)

    def advance(self, now: float, elapsed: float) -> bool:
        """End the step if it is done, and go on to the next. Returns whether the specimen has given way."""
        self.elapsed += elapsed
        step, goal = self.step, self.goal
        if isinstance(step, Hold):
            if self.elapsed >= step.duration:
                self.end("target", now)
            elif step.keep and self._last_goal:
                return self._keep(self._last_goal)
        elif isinstance(step, Reading):
            # Slow gauges get the time to report from the standing specimen.
            sources = [self._values.sources[name] for name in self._values.wiring.rig.instruments]
            if (
                all(s.stamp > self._begun or now - s.stamp > s.reach for s in sources)
                or self.elapsed > _READING_PATIENCE
            ):
                self._log("reading", step.label or "Reading", step=self.index, values=dict(self._values))
                self.end("target", now)
        elif goal and isinstance(step, Ramp | ToFailure):
            return self._advance_move(step, goal, now, elapsed)
        return False

    def _advance_move(self, step: Ramp | ToFailure, goal: Goal, now: float, elapsed: float) -> bool:
        arrived = self._arrived(now)
        # A weight swings as it is hung, so it must stay on for a moment.
        self._settled = self._settled + elapsed if arrived else 0.0
        if self._watcher and (reason := self._watcher(self._values)):
            self.ending = reason
            self.end("watch", now, reason)
        elif isinstance(step, ToFailure) and self._fell(goal.direction, step.drop, self._least_failure):
            self.ending = f"The load fell to {step.drop * 100:g} % of its peak."
            self.end("drop", now, self.ending)
        elif arrived and (not self._weights or self._settled > _WEIGHT_SETTLING):
            if isinstance(step, ToFailure):
                self.ending = f"{step.channel} reached the end of the program before the specimen failed."
            self.end("limit" if isinstance(step, ToFailure) else "target", now)
        else:
            return self._gives_way(goal, goal.direction)
        return False

    def _fell(self, sign: float, share: float, least: float) -> bool:
        """Whether the load is down to `share` of its peak in this step, from a peak above `least`."""
        load = self._values[self._plan.load] * sign
        self._peak = max(self._peak, load)
        return self._peak > least and load <= share * self._peak

    def _gives_way(self, goal: Goal, sign: float) -> bool:
        """Chasing a load that the specimen can no longer carry would run the ram to its limit."""
        if self._wiring.gearing(goal.channel) is not None or not self._wiring.rig.controller:
            return False
        least = max(min(self._least_failure, abs(goal.target) / 2), 30 * self._noise(self._plan.load))
        return goal.target * sign > 0 and self._fell(sign, _YIELDED, least)

    def _keep(self, last: Goal) -> bool:
        """Move only when creep has taken the channel well off its target."""
        value = self._values[last.channel]
        if self.goal and self.goal.remaining(value) <= last.tolerance / 2:
            self.goal = None
        elif not self.goal and abs(last.target - value) > 1.5 * last.tolerance:
            self.goal = replace(last, direction=1 if last.target > value else -1, start=value)
        self._regaining &= self.goal is not None
        if self._regaining:
            self.elapsed = 0.0
        if self.goal and self.goal.direction * last.target < 0:
            self._peak = 0.0
        return self._gives_way(last, math.copysign(1, last.target))


def describe(step: steps.Action) -> str:
    if step.label:
        return step.label
    if isinstance(step, Prompt):
        return step.text
    return {Ramp: "Ramp", ToFailure: "To failure", Hold: "Hold", Reading: "Reading"}[type(step)]
