"""The deciding code. Samples and the time go in; orders and records come out. It does no I/O."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from rig.engine.commands import TRANSITIONS, Happening, Name, State
from rig.engine.doubts import Alarm, Doubt, Witness
from rig.engine.falls import Fall
from rig.engine.gauges import Gauges
from rig.engine.health import Health
from rig.engine.leash import Move
from rig.engine.moves import Arrival, make_goal, tolerance
from rig.engine.picture import Picture
from rig.engine.pipeline import Pipeline
from rig.engine.preview import Preview
from rig.engine.readings import AutomaticReadings
from rig.engine.safety import LOAD_FELL, Safety
from rig.engine.sequencer import Sequencer
from rig.engine.servo import Goal, Servo
from rig.engine.thresholds import Thresholds
from rig.engine.verdict import Check, Verdict
from rig.engine.zeroing import Listening, Noise
from rig.messages import phrase
from rig.samples import Array, Batch, Block, Event
from rig.steps import Prompt, Ramp, ToFailure

Order = Move | Literal["halt", "stop", "unlatch"]
Status = Literal["completed", "stopped", "tripped", "interrupted"]
_MOVING = (State.RUNNING, State.UNLOADING, State.JOGGING)
_OVER = (State.ENDING, State.LOADED, State.ENDED)
_BROKE = phrase("The specimen broke.")
_CROWDED = 20.0
"""s within which more doubts than `doubts` are no longer chance."""
_OLDEST = 1.0
"""s. Samples that are older than this on arrival cannot be steered on."""
_LOAD_OFF = 2.0
"""s for which the load must stay off before a run that was waiting for that ends."""


class Ending(NamedTuple):
    status: Status
    reason: str
    end: float = math.nan


@dataclass(frozen=True)
class Resume:
    """Where an earlier process left the run."""

    start: float
    step: int
    direction: int
    gauges: Mapping[str, Any]
    readings: Mapping[str, float]
    """Of the measured channels, shortly before the program was cut short."""
    ending: Ending
    """It stands if this process moves nothing."""
    failed_step: int | None = None
    picture: Mapping[str, Any] = field(default_factory=dict)
    thresholds: Mapping[str, float] = field(default_factory=dict)


class Control:
    def __init__(
        self,
        program: Preview,
        now: float,
        resume: Resume | None = None,
        attended: bool = True,
        asks: bool = False,
    ) -> None:
        """Unless someone is `attended` to resume it, a limit that would hold the test ends it.

        Only where it `asks`, an operator is asked about the unexplained, and offered to unload at the end.
        """
        self.program = program
        self.wiring = wiring = program.wiring
        self.now = self._ticked = now
        self.orders: list[Order] = []
        self.records: list[Batch | Event | Array | dict[str, Any]] = []
        self.values = Pipeline(wiring)
        self.gauges = Gauges(self.values, self.log)
        if resume:
            self.gauges.carry_on(resume.gauges, resume.readings)
        self.thresholds = Thresholds(wiring, resume.thresholds if resume else {})
        self.health = Health(self.values, self.log, now)
        self.safety = Safety(self.values, self.health, self.thresholds)
        self.resume = resume
        self.start = resume.start if resume else None
        self.place = (resume.step, resume.direction) if resume else (0, 0)
        """The step and direction with which the next start begins."""
        self.failed_step = resume.failed_step if resume else None
        self.earlier = resume.ending if resume else None
        """The last ending, until something moves again."""
        self.picture: Picture | None = None
        self.sequencer: Sequencer | None = None
        self.outcome: Ending | None = None
        self.check: Check | None = None
        self.alarm = ""
        self.goal: Goal | None = None
        self.phase = State.READY
        self._attended, self._asks = attended, asks
        self._servo: Servo | None = None
        self._guarding = self._ram_moving = self._lingers = self._acted = False
        self._ends_at = math.inf
        self._passed: deque[float] = deque()
        self._readings = AutomaticReadings(wiring.plan.reading_steps, self.values)
        self._listen((lambda _: None) if resume else self.gauges.zero_all)

    @property
    def state(self) -> State:
        return State.ZEROING if self._listening else self.phase

    def _go(self, cause: Name | Happening) -> None:
        self.phase = TRANSITIONS[self.phase][cause]
        if self.phase not in _MOVING:
            self._halt()
            self.goal = None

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
            for found in self.safety.on_block(source, table, clean, now):
                self._take(found)
        self.records.append(batch)
        if self._listening:
            self._listening.add(batch, table, now)
        if source is values.curve_source and self.start is not None and source.stamp >= self.start:
            step = self.sequencer.index if self.sequencer and self.sequencer.step and not self.outcome else -1
            rows = values.curve_rows(block.times, table, step)
            if after_gap or (self.resume and math.isinf(before)):
                # One empty row, so that no curve or export joins the two sides of the gap.
                self.records.append(np.array([[rows[0, 0] - 1e-6, np.nan, np.nan, step]]))
            self.records.append(rows if rows[0, 0] >= self.start else rows[rows[:, 0] >= self.start])

    def on_accepted(self, move: Move, now: float) -> None:
        """The controller has confirmed a move."""
        if self._servo:
            self._servo.leash.accepted(move, now)

    def on_loss(self, name: str, why: str, kind: str) -> None:
        """An instrument's stream has failed."""
        self.health.lose(name, why, kind)
        for found in self.safety.lost_feedback(self.now) if self._guarding else ():
            self._take(found)

    def tick(self, now: float) -> None:
        elapsed, self._ticked, self.now = now - self._ticked, now, now
        if self._guarding and (alarm := self.safety.stalled(elapsed)):
            self.raise_alarm(alarm)
        paused = max(0.0, elapsed - 2 / self.wiring.rig.control_rate)
        self._ends_at += paused
        self.health.tick(now, paused)
        if servo := self._servo:
            servo.leash.run(now)
        if self.picture:
            self.picture.update(elapsed, servo.leash.pace if servo else 0.0)
        if self._guarding:
            for found in self.safety.on_tick(now, self.goal, self.check is not None):
                self._take(found)
        if self.check:
            if verdict := self.check.verdict(now):
                self._judged(self.check, verdict)
        elif self._listening:
            if self._listening.done(now, self.health.lost):
                self._heard(self._listening)
        elif self.phase in _MOVING:
            if not self.safety.blind:
                self._advance(elapsed)
                self._drive(elapsed)
        elif self.phase in _OVER:
            self._rest()
        if self.sequencer and self._guarding and self._readings.due(now):
            self._take_reading()

    def _take_reading(self, text: str = "") -> None:
        step = self.sequencer.index if self.sequencer else -1
        self.log("reading", text or phrase("Reading"), step=step, values=dict(self.values))

    def _advance(self, elapsed: float) -> None:
        picture, servo, sequencer = self.picture, self._servo, self.sequencer
        assert picture
        if self.phase is not State.RUNNING or sequencer is None:
            if not self._arrived(self.now):
                return
            if self.outcome:
                self.end(*self.outcome[:2])
            else:
                self._go("arrived")
                self._guarding = self.phase is State.RUNNING
            return
        index = sequencer.index
        cruising = not picture.in_slack and not (servo and servo.near)
        if fall := sequencer.advance(self.now, elapsed, cruising):
            self._doubt(LOAD_FELL, fall)
            return
        if sequencer.index != index:
            if servo:
                servo.learn_delay()
            self.records.append({"picture": picture.saved()})
        if sequencer.step is None:
            self.end("completed", sequencer.ending or phrase("The program is complete."))
        elif isinstance(sequencer.step, Prompt):
            self._prompt(sequencer.step, picture)
        else:
            if sequencer.goal is not self.goal:
                self.safety.next_gauge = sequencer.next_gauge
            self.goal = sequencer.goal

    def _needs_free_specimen(self, step: object) -> bool:
        """Whether `step` would ask for hands on a loaded specimen."""
        hands = isinstance(step, Prompt) and (step.setup or step.zero or (step.remove and self._asks))
        return bool(hands and self.picture and self.picture.loaded)

    def _prompt(self, step: Prompt, picture: Picture) -> None:
        load = self.wiring.show(self.wiring.plan.load, picture.load.calm)
        if self._needs_free_specimen(step):
            text = phrase(
                "The next step needs hands on the specimen, which still carries {load}. "
                "Resume to unload it first.",
                load=load,
            )
            self.raise_alarm(Alarm(text, "ask"))
        else:
            self._go("prompted")
            self.safety.hands_on(step)

    def _drive(self, elapsed: float) -> None:
        goal, servo, picture = self.goal, self._servo, self.picture
        if (
            not (goal and servo and picture)
            or self.check
            or self.phase not in _MOVING
            or goal.remaining(picture.track(goal.channel).calm)
            <= tolerance(goal, picture) - goal.tolerance / 2
        ):
            self._halt()
        elif self.safety.ready_for(goal, self.now) and (move := servo.steer(goal, self.now, elapsed)):
            self.orders.append(move)
            self._ram_moving = True

    def _halt(self) -> None:
        if self._servo and self._ram_moving:
            self.orders.append("halt")
            self._servo.rest()
        self._ram_moving = False

    # Zeroing

    def _listen(self, use: Callable[[Mapping[str, float]], None]) -> None:
        self._listening: Listening | None = Listening(self.values, self.now)
        self._use_means = use

    def _heard(self, listening: Listening) -> None:
        self._listening = None
        self._use_means(listening.means())
        if self.picture is None or self.start is None:
            for name, age in listening.ages.items():
                self.values.sources[name].allow_age(min(age, _OLDEST))
            saved = self.resume.picture if self.resume else {}
            self.picture = Picture(self.values, Noise(self.values, listening), saved)
            self._servo = Servo(self.picture, self.thresholds, self.now) if self.picture.ram else None
        self._gauges_changed()
        self.safety.hands_off()

    def _gauges_changed(self) -> None:
        self.records.append({"gauges": self.gauges.saved()})
        self.health.reset_travel()
        assert self.picture
        self.picture.restart()
        if self._guarding:
            self.safety.reset()

    def _guard(self, purpose: str) -> None:
        """Motion is about to start."""
        assert self.picture
        if self._servo:
            self._servo.leash.find_ram()
        self.orders.append("unlatch")
        self.safety.begin(self.picture, self._servo.leash if self._servo else None, purpose)
        self._guarding = True
        if purpose != "jog":
            self._acted, self.earlier = True, None

    # Doubts and verdicts

    def _take(self, found: Alarm | Doubt) -> None:
        if isinstance(found, Doubt):
            self._doubt(found)
            return
        self.raise_alarm(found)
        if (
            found.is_limit
            and self.check
            and all(d.about is Witness.LIMIT for d in self.check.doubts.values())
        ):
            self.check = None

    def _doubt(self, doubt: Doubt, fall: Fall | None = None) -> None:
        if self.phase in _OVER or (self.alarm and self.phase is State.HELD and doubt is not LOAD_FELL):
            return
        if self.check is None:
            assert self.picture
            self._halt()
            falls = self.safety.falls
            self.check = Check(
                self.picture, self.thresholds, self.now, falls.summit(self.now) if falls else None
            )
            self._before = {name: self.picture.track(name).value for name in self.safety.needed}
        self.check.add(doubt)
        self.check.fall = fall or self.check.fall

    def _judged(self, check: Check, verdict: Verdict) -> None:
        self.check, kind, sequencer = None, verdict.kind, self.sequencer
        if kind == "passed":
            self.safety.passed()
        self.safety.reset()
        if self.safety.falls:
            self.safety.falls.judged(self.now, verdict.summit if kind in ("crack", "slip") else None)
        if verdict.alarm:
            if verdict.alarm.action == "ask":
                self.gauges.earlier = self._before
            self.raise_alarm(verdict.alarm, check.began)
        elif kind == "passed":
            if verdict.summit and sequencer:
                sequencer.carry_on()
            self._let_pass(check)
        elif kind == "weak" and sequencer and isinstance(sequencer.step, ToFailure):
            sequencer.failed(self.now)
            self.goal = sequencer.goal
        elif kind in ("weak", "broke"):
            self._broke(check.began)
        else:
            if sequencer:
                sequencer.cracked()
            self._cracked(check, verdict)

    def _let_pass(self, check: Check) -> None:
        seen = check.seen
        text = phrase("The jack stood because {seen}. It passed, and the test goes on.", seen=seen)
        if self.phase not in _OVER:
            self.log("check", text, seconds=self.now - check.began)
        self._passed.append(self.now)
        while self._passed[0] < self.now - _CROWDED:
            self._passed.popleft()
        if len(self._passed) > self.thresholds.doubts:
            text = phrase(
                "The jack stood {count} times in {seconds:g} s, with {threshold}, last because {seen}. "
                "Check the cables and the gauges' mounts.",
                count=len(self._passed),
                seconds=_CROWDED,
                threshold=self.thresholds.show("doubts"),
                seen=seen,
            )
            self._passed.clear()
            self.raise_alarm(Alarm(text, "ask"))

    def _cracked(self, check: Check, verdict: Verdict) -> None:
        summit, plan, show = verdict.summit, self.wiring.plan, self.wiring.show
        assert summit
        before, after, where = (summit.sign * value for value in (summit.load, verdict.left, summit.shape))
        values = {"before": show(plan.load, before), "after": show(plan.load, after)}
        values["where"] = show(plan.displacement, where)
        if verdict.kind == "crack":
            text = phrase("A crack at {where}: the load fell from {before} to {after}.", **values)
        else:
            text = phrase("A slip at {where}: the load fell from {before} to {after}.", **values)
        step, seconds = self.sequencer.index if self.sequencer else -1, self.now - check.began
        data = {"step": step, "load": after, "displacement": where, "from_load": before, "seconds": seconds}
        self.log(verdict.kind, text, **data)

    def _broke(self, time: float) -> None:
        sequencer = self.sequencer
        if sequencer is None or (sequencer.failed_step is not None and self.outcome):
            return
        self.records.append(Event(time, "break", _BROKE, {"step": sequencer.index}))
        if sequencer.step:
            sequencer.end("break", self.now)
        if self.outcome is None:
            self.end("completed", _BROKE, time)
        elif self.outcome.status == "stopped":
            # The operator heard it too.
            self.outcome = Ending("completed", _BROKE, self.outcome.end)

    # Alarms and endings

    def raise_alarm(self, alarm: Alarm, stood_from: float | None = None) -> None:
        if self.phase in _OVER:
            return
        by_hand, action = not self.wiring.rig.controller and self._guarding, alarm.action
        if action == "warn":
            self.log("warning", alarm.reason)
        elif self.phase is State.JOGGING and action not in ("stop", "ask"):
            self._go("alarmed")
            self._guarding = False
            self.log("limit", alarm.reason)
        elif (
            self._guarding
            and self.phase is not State.JOGGING
            and (self._attended if action == "hold" else action == "ask" and self._asks)
        ):
            self.log("limit" if action == "hold" else "unexplained", alarm.reason)
            self.alarm = alarm.reason
            # A limit that holds the program does not keep the load on.
            if action == "ask" or self.phase is not State.UNLOADING:
                self._go("alarmed")
        elif (action == "unload" and (self._attended or self.phase in _MOVING)) or (
            by_hand and alarm.is_limit
        ):
            # Nothing can stop a hand pump, so the record goes on until the load is off.
            if not (self.outcome and self.alarm):
                self.log("limit", alarm.reason)
                self.alarm, self._listening = alarm.reason, None
                self._settle_on("tripped", alarm.reason)
                # While the jack stands, hands may be on the rig: the operator starts the unloading.
                if by_hand or self.phase in _MOVING:
                    self._begin_unloading("overloaded")
                else:
                    self._go("alarmed")
        else:
            self.alarm = alarm.reason
            # A witness that is lost objects to whatever was being judged.
            if self.check and not alarm.is_limit:
                text = phrase("The jack stood because {seen}. No verdict was reached.", seen=self.check.seen)
                until = self.check.last_weighed
                self.records.append(Event(until, "check", text, {"seconds": until - self.check.began}))
                self.check = None
            self.end("tripped", alarm.reason, stood_from)

    def _settle_on(self, status: Status, reason: str, time: float = math.nan) -> None:
        """A test that has been completed stays so, whatever befalls its unloading."""
        if self.outcome and self.outcome.status == "completed":
            if status == "tripped":
                self.log("warning", reason)
            status, reason = self.outcome[:2]
        self.outcome = Ending(status, reason, time)

    def end(self, status: Status, reason: str, time: float | None = None, final: bool = False) -> None:
        """Stop the jack, latched, and record until it rests. Unless `final`, a load left on is watched."""
        if self.phase in _OVER:
            self._lingers &= not final
            return
        if self._servo:
            self._servo.rest()
        self.orders[:], self._ram_moving, self._listening, self._guarding = ["stop"], False, None, False
        self._go("ended")
        self._settle_on(status, reason, self.now if time is None else time)
        self._lingers = self._asks and not final and self._acted
        self._ends_at = self.now + 0.5 + 2 * min(self.wiring.period(self.wiring.rig.jack.load), 1.0)
        # Written now too, in case the process does not live to conclude.
        self.records.append({"status": "running", "reason": reason})

    @property
    def loaded(self) -> bool:
        """By any witness."""
        if (picture := self.picture) is None:
            return False
        force = abs(picture.force.calm) if picture.force else 0.0
        return picture.loaded or force > self.thresholds.force_apart

    def _rest(self) -> None:
        waits = self._lingers and self.loaded
        if self.phase is State.LOADED and waits:
            self._ends_at = self.now + _LOAD_OFF
        elif self.phase is State.ENDING and self.now >= self._ends_at and waits:
            self._go("rested_loaded")
            assert self.picture
            load = self.wiring.show(self.wiring.plan.load, self.picture.load.calm)
            self.log("loaded", phrase("The specimen is still loaded: {load}.", load=load))
        elif self.now >= self._ends_at or (self.phase is State.LOADED and not self._lingers):
            self._conclude("rested")

    def _conclude(self, cause: Literal["rested", "finish"]) -> None:
        assert self.outcome
        status, reason, time = self.outcome
        self.records.append(Event(time, "end", reason, {"status": status}))
        self.outcome = self.earlier or self.outcome
        self.records.append(self.outcome._asdict())
        if self.picture:
            self.records.append({"picture": self.picture.saved()})
        self._go(cause)

    def _begin_unloading(self, cause: Literal["unload", "overloaded"]) -> None:
        """To end with the outcome, or else to go on with the program."""
        jack, load = self.wiring.rig.jack, self.wiring.plan.load
        # Paced on the ram, so that it needs no gauge.
        speed = min(jack.max_speed, max(jack.seek_speed, self.program.slowest_speed))
        ramp = Ramp(channel=load, target=0.0, rate=speed, rate_channel=jack.position if self._servo else None)
        self._halt()
        self._guard("unload" if self.outcome else "test")
        self._head_for(ramp, cause)

    def _head_for(self, ramp: Ramp, cause: Name | Happening) -> None:
        """A move outside the program."""
        assert self.picture
        self._go(cause)
        self.goal = make_goal(ramp, self.picture)
        self._arrived = Arrival(self.goal, self.picture, self.log)
