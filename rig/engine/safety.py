"""When each guard runs, and which channels the test cannot go on without."""

import math
from collections.abc import Iterable

from rig.engine import guards
from rig.engine.breaks import LOAD_FELL, BreakWatch
from rig.engine.gauges import always_needed
from rig.engine.guards import Alarm
from rig.engine.health import Health
from rig.engine.limits import Limits
from rig.engine.pipeline import Pipeline, Source
from rig.engine.servo import Goal
from rig.engine.zeroing import Noise
from rig.samples import Array
from rig.steps import Prompt

_STALL = 0.75
_BLIND = 1.0
_JOG_SHARE = 0.02


class Safety:
    def __init__(self, values: Pipeline, health: Health) -> None:
        self._values = values
        self._wiring = values.wiring
        self._jack = values.wiring.rig.jack
        self._health = health
        self.limits = Limits(values)
        self._always = always_needed(values.wiring)
        self._load_source, self._load_column = values.places[self._jack.load]
        self._cross_checks: list[guards.Guard] = []
        self._breaks: BreakWatch | None = None
        self._jog_load = math.inf
        self._held_for: set[str] = set()
        self._blind_since = math.inf
        self._watch(())

    def _watch(self, feedback: tuple[str, ...]) -> None:
        self._feedback = feedback
        needed = [*feedback, *(name for name in self._always if name not in self.limits.suspended)]
        self._needed = self._automatic(needed)
        self._needed_sources = list(dict.fromkeys(self._values.places[name][0] for name in self._needed))
        # A derived channel can be NaN on valid inputs, and would then steer or limit nothing.
        derived = [name for name in needed if name in self._wiring.expressions]
        self._steering = [name for name in (*feedback, *derived) if math.isfinite(self._wiring.period(name))]

    def _automatic(self, names: Iterable[str]) -> list[str]:
        return [name for name in self._wiring.measured(names) if self._wiring.rig.channels[name].instrument]

    def begin(self, noise: Noise, jogging: bool = False) -> None:
        """Motion is about to start."""
        self.limits.allow_retreat(noise)
        self._breaks = None if jogging else BreakWatch(self._values, noise)
        allowed = self._jack.jog_load or _JOG_SHARE * self._wiring.capacity
        at_present = abs(self._values[self._jack.load]) + 6 * noise(self._jack.load)
        self._jog_load = max(allowed, at_present) if jogging else math.inf
        self._blind_since = math.inf
        self._watch(())
        self.reset(noise)

    def reset(self, noise: Noise) -> None:
        """The past no longer counts: zeros have changed, or the operator has had hands on the rig."""
        kinds = guards.POWERED if self._wiring.rig.controller else guards.BY_HAND
        self._cross_checks = [kind(self._values, noise) for kind in kinds]
        self.limits.suspended = set()
        self._watch(self._feedback)

    def hands_on(self, prompt: Prompt, noise: Noise) -> None:
        """Until the next `reset`, the gauges that a prompt is about may be moved without an alarm."""
        if not (prompt.zero or prompt.remove or prompt.setup):
            return
        self.reset(noise)
        fixed = self._wiring.measured(filter(None, (self._jack.load, self._jack.position, self._jack.force)))
        moved = {*(self._wiring.rig.channels if prompt.setup else (*prompt.zero, *prompt.remove))} - {*fixed}
        self.limits.suspended = {name for name in self._values if moved & {*self._wiring.measured([name])}}
        self._watch(())

    def carry_on(self) -> None:
        """After a hold. What the load did while the jack stood is no sign of failure."""
        if self._breaks:
            self._breaks.forget()

    def on_block(
        self, source: Source, table: Array, clean: bool, now: float, goal: Goal | None
    ) -> list[Alarm]:
        alarms = self.limits.check(source, table)
        if source is self._load_source:
            if self._breaks and self._breaks.check(
                now, goal.direction if goal else 0, table, self._load_column
            ):
                alarms.insert(0, LOAD_FELL)
            if abs(table.item(-1, self._load_column)) > self._jog_load:
                most = self._wiring.show(self._jack.load, self._jog_load)
                alarms.append(Alarm(f"The jog stopped at its load limit of {most}.", "hold"))
        return alarms if clean else self.lost_feedback(now) + alarms

    def lost_feedback(self, now: float) -> list[Alarm]:
        fault = self._health.fault(self._needed, now)
        if fault is None:
            return []
        name, reason = fault
        role = "The control gauge " if name in self._gauges_in_control and reason.startswith(name) else ""
        # A break may throw a gauge off, but never explains a failed instrument.
        return [Alarm(role + reason, "stop", bool(role))]

    @property
    def _gauges_in_control(self) -> list[str]:
        return self._automatic(name for name in self._feedback if self._wiring.gearing(name))

    def stalled(self, elapsed: float) -> Alarm | None:
        if elapsed > _STALL:
            return Alarm(
                f"The control process stalled for {elapsed:.1f} s. Close other programs on this computer."
            )
        return None

    def ready_for(self, goal: Goal, now: float) -> bool:
        """Whether the channels of `goal` can be steered on now. From here on they count as feedback."""
        if self._feedback != (goal.channel, goal.pace):
            self._watch((goal.channel, goal.pace))
        fresh = all(now - source.stamp <= source.reach for source in self._needed_sources)
        return fresh and not any(math.isnan(self._values[name]) for name in self._steering)

    @property
    def blind(self) -> bool:
        """Feedback is late. No move is renewed, so the ram stops at the end of its leash."""
        return math.isfinite(self._blind_since)

    def on_tick(self, now: float, goal: Goal | None, speed: float) -> list[Alarm]:
        sees = goal is None or self.ready_for(goal, now)
        self._blind_since = math.inf if sees else min(self._blind_since, now)
        if (self._health.lost or self._health.invalid) and (alarms := self.lost_feedback(now)):
            return alarms
        if not sees:
            late = now - self._blind_since > _BLIND + max(source.reach for source in self._needed_sources)
            name = next(
                (name for name in self._steering if math.isnan(self._values[name])), self._feedback[0]
            )
            return [Alarm(f"The feedback on {name} is too old or not a number.")] if late else []
        alarms = [alarm for guard in self._cross_checks if (alarm := guard.check(now, goal, speed))]
        if self._health.at_end or self._held_for:
            at_end = self._health.at_end.intersection(self._gauges_in_control)
            for name in at_end - self._held_for:
                alarms.append(
                    Alarm(f"The control gauge {name} is at the end of its range. Re-set it.", "hold")
                )
            self._held_for = at_end
        return alarms

    def yielded(self) -> Alarm:
        """Under load control the specimen no longer carries the load."""
        if self._breaks:
            self._breaks.look_back()
        return LOAD_FELL

    def specimen_broke(self) -> bool:
        return self._breaks is not None and self._breaks.broke()

    def problem(self, feedback: list[str], everything: bool) -> str | None:
        """Why motion cannot start. With `everything`, each instrument must answer, needed or not."""
        if everything and self._health.lost:
            return " ".join(self._health.lost.values())
        needed = self._automatic([*feedback, *self._always])
        if fault := self._health.fault(needed, math.inf):
            return fault[1]
        off = [name for name in needed if math.isnan(self._values.zeros[name])]
        return f"{off[0]} has no zero. Check it and zero again." if off else None

    def passed_limit(self) -> str | None:
        for limit in self.limits.all:
            value = self._values[limit.channel]
            if limit.action != "warn" and (value < limit.low or value > limit.high):
                return self.limits.describe(limit, value)
        return None
