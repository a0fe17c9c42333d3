"""The deciding code. Samples, commands and the time go in; orders and records come out. It does no I/O."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rig import units
from rig.engine import checks
from rig.engine.commands import ALLOWED, Command, State
from rig.engine.gauges import Gauges, feedback
from rig.engine.guards import Alarm
from rig.engine.health import Health
from rig.engine.pipeline import Pipeline
from rig.engine.preview import Preview
from rig.engine.readings import AutomaticReadings
from rig.engine.safety import Safety
from rig.engine.sequencer import Arrival, Sequencer, make_goal
from rig.engine.servo import Goal, Move, Servo
from rig.engine.zeroing import Listening, Noise
from rig.errors import InputError
from rig.rigfile import Rig
from rig.samples import Array, Batch, Block, Event
from rig.steps import Prompt, Ramp

Order = Move | Literal["halt", "stop"]
Status = Literal["completed", "stopped", "tripped", "interrupted"]
MAX_JOG = 20.0
_MOVING = (State.RUNNING, State.UNLOADING, State.JOGGING)
_BROKE = "The specimen broke."


@dataclass(frozen=True)
class Resume:
    """Where an earlier process left the run."""

    start: float
    step: int
    direction: int
    gauges: Mapping[str, Any]
    readings: Mapping[str, float]
    """Of the measured channels, shortly before the program was cut short."""
    ending: Mapping[str, Any]
    """Its `status`, `reason` and `end`, which stand if this process moves nothing."""


def jog_distance(rig: Rig, text: str) -> float:
    if rig.controller is None:
        raise InputError("This rig has no powered jack to jog.")
    distance = units.parse(text, "mm")
    if not 0 < abs(distance) <= MAX_JOG:
        raise InputError(f"One jog goes up to {MAX_JOG:g} mm either way. Give such a distance.")
    return distance


class Machine:
    def __init__(
        self, program: Preview, now: float, resume: Resume | None = None, attended: bool = True
    ) -> None:
        """With nobody `attended` to resume it, a limit that would hold the test ends it."""
        self.program = program
        self.wiring = wiring = program.wiring
        self.now = self._ticked = now
        self.orders: list[Order] = []
        self.records: list[Batch | Event | Array | dict[str, Any]] = []
        self.values = Pipeline(wiring)
        self.gauges = Gauges(self.values, self.log)
        if resume:
            self.gauges.carry_on(resume.gauges, resume.readings)
        self.health = Health(self.values, self.log, now)
        self.safety = Safety(self.values, self.health)
        self.resume = resume
        self.start = resume.start if resume else None
        self.sequencer: Sequencer | None = None
        self.outcome: tuple[Status, str] | None = None
        self.alarm = ""
        self.goal: Goal | None = None
        self._attended = attended
        self._servo: Servo | None = None
        self._ram_moving = False
        self._ends_at = math.inf
        self._maybe_broken = False
        self._readings = AutomaticReadings(wiring.plan.reading_steps, self.values)
        self._acted = False
        self._listen(State.READY, (lambda _: None) if resume else self.gauges.zero_all)

    def log(self, kind: str, text: str, **data: Any) -> None:
        self.records.append(Event(self.now, kind, text, data))

    # Samples and time

    def on_block(self, name: str, block: Block, now: float) -> None:
        self.now = now
        values, source = self.values, self.values.sources[name]
        before = source.stamp
        after_gap = self.health.heard(source, block.times.item(0), now)
        batch, table, clean = values.add(source, block)
        if not clean:
            self.health.mark_invalid(source, batch, table, now)
        if self._guarding:
            for alarm in self.safety.on_block(source, table, clean, now, self.goal):
                self.raise_alarm(alarm)
        self.records.append(batch)
        if self._listening:
            self._listening.add(batch, table)
        if source is values.curve_source and self.start is not None and source.stamp >= self.start:
            step = self.sequencer.index if self.sequencer and self.sequencer.step and not self.outcome else -1
            rows = values.curve_rows(block.times, table, step)
            if after_gap or (self.resume and math.isinf(before)):
                # One empty row, so that no curve or export joins the two sides of the gap.
                self.records.append(np.array([[rows[0, 0] - 1e-6, np.nan, np.nan, step]]))
            self.records.append(rows if rows[0, 0] >= self.start else rows[rows[:, 0] >= self.start])

    def on_loss(self, name: str, why: str, kind: str) -> None:
        """An instrument's stream has failed."""
        self.health.lose(name, why, kind)
        for alarm in self.safety.lost_feedback(self.now) if self._guarding else ():
            self.raise_alarm(alarm)

    @property
    def _guarding(self) -> bool:
        under_way = self.sequencer is not None or self.outcome is not None or self.state is State.JOGGING
        return under_way and self.state not in (State.ENDING, State.ENDED)

    def tick(self, now: float) -> None:
        elapsed, self._ticked, self.now = now - self._ticked, now, now
        if self._guarding and (alarm := self.safety.stalled(elapsed)):
            self.raise_alarm(alarm)
        self.health.tick(now)
        if self._guarding:
            for alarm in self.safety.on_tick(now, self.goal, self._servo.speed if self._servo else 0.0):
                self.raise_alarm(alarm)
        if self.state in _MOVING and not self.safety.blind:
            self._advance(elapsed)
            self._drive(elapsed)
        elif self.state is State.ZEROING and self._listening and self._listening.done(now, self.health.lost):
            self._heard(self._listening)
        elif self.state is State.ENDING and now >= self._ends_at:
            self._conclude()
        if self.sequencer and self._guarding and self._readings.due(now):
            self._reading(Command(name="reading"))

    def _advance(self, elapsed: float) -> None:
        self._acted = True
        if self.state is State.RUNNING and (sequencer := self.sequencer):
            if sequencer.advance(self.now, elapsed):
                self.raise_alarm(self.safety.yielded())
            elif sequencer.step is None:
                self.end("completed", sequencer.ending or "The program is complete.")
            elif isinstance(sequencer.step, Prompt):
                self._stand(State.PROMPT)
                self.safety.hands_on(sequencer.step, self.noise)
            else:
                self.goal = sequencer.goal
        elif self._arrived(self.now):
            if self.outcome:
                self.end(*self.outcome)
            else:
                self._stand(State.READY)

    def _drive(self, elapsed: float) -> None:
        goal = self.goal
        if goal and self._servo and goal.remaining(self.values[goal.channel]) > goal.tolerance / 2:
            if self.safety.ready_for(goal, self.now) and (move := self._servo.steer(goal, self.now, elapsed)):
                self.orders.append(move)
                self._ram_moving = True
        else:
            self._halt()

    def _halt(self) -> None:
        if self._servo and self._ram_moving:
            self.orders.append("halt")
            self._servo.rest()
        self._ram_moving = False

    def _stand(self, state: State) -> None:
        self._halt()
        self.goal, self.state = None, state

    # Zeroing

    def _listen(self, then: State, use: Callable[[Mapping[str, float]], None]) -> None:
        self.state = State.ZEROING
        self._listening: Listening | None = Listening(self.values, self.now)
        self._after_listening = (then, use)

    def _heard(self, listening: Listening) -> None:
        self.state, use = self._after_listening
        self._listening = None
        if self.sequencer is None:
            self.noise = Noise(self.values, listening)
        use(listening.means())
        self._gauges_changed()
        if self.alarm and self.state is State.RUNNING:
            self.state = State.HELD
        if self.sequencer is None:
            self._new_servo()

    def _gauges_changed(self) -> None:
        self.records.append({"gauges": self.gauges.saved()})
        self.health.reset_travel()
        self.safety.reset(self.noise)

    def _new_servo(self) -> None:
        position = self.wiring.rig.jack.position
        self._servo = (
            Servo(self.values, self.noise, position) if position and self.wiring.rig.controller else None
        )

    # Alarms and endings

    def raise_alarm(self, alarm: Alarm) -> None:
        if self.state in (State.ENDING, State.ENDED):
            return
        by_hand = self._servo is None and self._guarding
        if alarm.action == "warn":
            self.log("warning", alarm.reason)
        elif self.state is State.JOGGING and alarm.action != "stop":
            self._stand(State.READY)
            self.log("limit", alarm.reason)
        elif alarm.action == "hold" and self._attended:
            self.log("limit", alarm.reason)
            self.alarm = alarm.reason
            if self.state is State.RUNNING:
                self._stand(State.HELD)
        elif (alarm.action == "unload" and (self._attended or self.state in _MOVING)) or (
            by_hand and alarm.is_limit
        ):
            # Nothing can stop a hand pump, so the record goes on until the load is off.
            if not (self.outcome and self.alarm):
                self.log("limit", alarm.reason)
                self.alarm = alarm.reason
                if by_hand or self.state in _MOVING:
                    self._begin_unloading("tripped", alarm.reason)
                else:
                    # While the jack stands, hands may be on the rig: the operator starts the unloading.
                    self.outcome, self._listening = ("tripped", alarm.reason), None
                    self._stand(State.HELD)
        else:
            self._maybe_broken = alarm.may_be_break and self.sequencer is not None
            self.alarm = alarm.reason
            self.end("tripped", alarm.reason)

    def end(self, status: Status, reason: str) -> None:
        """Stop the jack, latched, and record a little longer while it comes to rest."""
        if self.state in (State.ENDING, State.ENDED):
            return
        self.orders[:] = ["stop"]
        self.state, self.goal, self.outcome, self._listening = State.ENDING, None, (status, reason), None
        self._stopped_at = self.now
        self._ends_at = self.now + 0.5 + 2 * min(self.wiring.period(self.wiring.rig.jack.load), 1.0)
        # Written now too, in case the process does not live to conclude.
        self.records.append({"status": "running", "reason": reason})

    def _conclude(self) -> None:
        assert self.outcome
        if self._maybe_broken and self.sequencer and self.safety.specimen_broke():
            self.outcome, self.alarm = ("completed", _BROKE), ""
            self.records.append(Event(self._stopped_at, "break", _BROKE, {"step": self.sequencer.index}))
            if self.sequencer.step:
                self.sequencer.end("break", self.now)
        status, reason = self.outcome
        self.records.append(Event(self._stopped_at, "end", reason, {"status": status}))
        self.records.append({"status": status, "reason": reason, "end": self._stopped_at})
        if self.resume and not self._acted:
            self.records.append(dict(self.resume.ending))
        self.state = State.ENDED

    def _begin_unloading(self, status: Status, reason: str) -> None:
        jack, load = self.wiring.rig.jack, self.wiring.plan.load
        # Paced on the ram, so that it needs no gauge.
        speed = min(jack.max_speed, max(jack.seek_speed, self.program.slowest_speed))
        ramp = Ramp(channel=load, target=0.0, rate=speed, rate_channel=jack.position if self._servo else None)
        if self.sequencer is None:
            self.safety.begin(self.noise)
        self._halt()
        self.outcome, self._listening = (status, reason), None
        self._head_for(ramp, State.UNLOADING)

    def _head_for(self, ramp: Ramp, state: State) -> None:
        """A move outside the program."""
        self.goal, self.state = make_goal(ramp, self.values, self.noise), state
        self._arrived = Arrival(self.goal, self.values, self.noise, self.log)

    # Commands

    def command(self, command: Command, now: float) -> None:
        """Raises `InputError`, having changed nothing, if the command cannot be obeyed now."""
        self.now = now
        if self.state not in ALLOWED[command.name]:
            raise InputError(f"The test cannot {command.name.replace('_', ' ')} while it is {self.state}.")
        getattr(self, f"_{command.name}")(command)

    def problem(self) -> str | None:
        """What stands in the way of starting or carrying on."""
        index = self.sequencer.index if self.sequencer else self.resume.step if self.resume else 0
        if self.gauges.released:
            return f"{next(iter(self.gauges.released))} is still being re-set. Restore it, or take it off."
        upcoming = next(filter(None, map(feedback, self.wiring.plan.steps[index : index + 10])), [])
        if problem := self.safety.problem(upcoming, everything=self.start is None):
            return problem
        if self.start is not None:
            return self.gauges.displaced(upcoming)
        return (
            self.gauges.refusal
            or self.safety.passed_limit()
            or checks.travel_problem(self.program, self.values)
        )

    def _refuse(self, problem: str | None) -> None:
        if problem:
            raise InputError(problem)

    def _zero(self, _: Command) -> None:
        self._refuse("A resumed run keeps its zeros." if self.resume else None)
        self._listen(State.READY, self.gauges.zero_all)

    def _jog(self, command: Command) -> None:
        jack = self.wiring.rig.jack
        distance = jog_distance(self.wiring.rig, command.value)
        assert jack.position
        self._refuse(self.safety.problem([], everything=False))
        ramp = Ramp(channel=jack.position, target=self.values[jack.position] + distance, rate=jack.jog_speed)
        self.safety.begin(self.noise, jogging=True)
        self._head_for(ramp, State.JOGGING)
        self.log("jog", f"Jog by {distance:g} mm.", distance=distance)

    def _arm(self, _: Command) -> None:
        self._refuse(self.problem())
        self.state = State.ARMED

    def _disarm(self, _: Command) -> None:
        self.state = State.READY

    def _start(self, _: Command) -> None:
        self._refuse(self.problem())
        place = (self.resume.step, self.resume.direction) if self.resume else (0, 0)
        self.start = self.resume.start if self.resume else self.now
        self.records.append({"start": self.start})
        self.gauges.earlier = {}
        self.log(
            "resumed" if self.resume else "start",
            "The test carries on." if self.resume else "The test starts.",
        )
        self.safety.begin(self.noise)
        self.sequencer = Sequencer(self.values, self.noise, self.log, *place)
        self.sequencer.begin(self.now)
        self.state = State.RUNNING

    def _hold(self, _: Command) -> None:
        self._stand(State.READY if self.state is State.JOGGING else State.HELD)
        self.log("hold", "Held by the operator.")

    def _resume(self, _: Command) -> None:
        if self.outcome:
            self._begin_unloading(*self.outcome)
        else:
            self._refuse(self.problem())
            assert self.sequencer
            self.sequencer.carry_on()
            self.safety.carry_on()
            self.state, self.alarm = State.RUNNING, ""
        self.log("resume", "Resumed by the operator.")

    def _unload(self, _: Command) -> None:
        self._refuse(self.safety.problem([], everything=False))
        self.log("unload", "Unloading by the operator.")
        self._begin_unloading(*self.outcome or ("stopped", "Unloaded by the operator."))

    def _stop(self, command: Command) -> None:
        tripped = self.outcome if self.outcome and self.outcome[0] == "tripped" else None
        self.end(*tripped or ("stopped", command.text or "Stopped by the operator."))

    def _confirm(self, _: Command) -> None:
        sequencer = self.sequencer
        assert sequencer and isinstance(sequencer.step, Prompt)
        step = sequencer.step
        load = self.wiring.plan.load
        if step.zero and abs(self.values[load]) > max(0.01 * self.wiring.capacity, 10 * self.noise(load)):
            raise InputError("Channels cannot be zeroed under load. Unload the specimen first.")
        self._refuse(self.problem() if self.gauges.released else None)
        self.log("confirm", step.text, setup=step.setup)
        for name in step.remove:
            self.gauges.remove(name, sequencer.index)

        def carry_on(means: Mapping[str, float]) -> None:
            if names := [name for name in step.zero if name not in self.gauges.removed]:
                self.gauges.zero(names, means)
            if step.setup:
                self._new_servo()
            sequencer.end("target", self.now)

        self._listen(State.RUNNING, carry_on)

    def _reading(self, command: Command) -> None:
        step = self.sequencer.index if self.sequencer else -1
        self.log("reading", command.text or "Reading", step=step, values=dict(self.values))

    def _note(self, command: Command) -> None:
        self._refuse(None if command.text.strip() else "The note is empty. Write something.")
        self.log("note", command.text)

    def _enter(self, command: Command) -> None:
        source = f"typed:{command.channel}"
        if source not in self.values.sources:
            raise InputError(f"{command.channel!r} is not typed in. Give it typed = true in the rig file.")
        unit = self.wiring.unit(command.channel)
        bare = units.plain(command.value)[-1:].isdigit()
        value = units.parse(f"{command.value} {unit}" if bare else command.value, unit)
        self.log("entry", f"{command.channel} = {units.show(value, unit, 6)}", channels=[command.channel])
        self.on_block(source, Block(np.array([self.now]), np.array([[value]])), self.now)

    def _release_gauge(self, command: Command) -> None:
        self.gauges.release(command.channel)
        self._gauges_changed()

    def _restore_gauge(self, command: Command) -> None:
        self.gauges.check_released(command.channel)
        self._listen(self.state, lambda means: self.gauges.restore(command.channel, means))

    def _remove_gauge(self, command: Command) -> None:
        self.gauges.remove(command.channel, self.sequencer.index if self.sequencer else 0)
        self._gauges_changed()
