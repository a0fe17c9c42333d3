"""The deciding code. Samples and the time go in; orders and records come out. It does no I/O."""

from rig.engine.commands import State
from rig.engine.core import MOVING, OVER
from rig.engine.doubts import LOAD_FELL, Alarm
from rig.engine.judging import Judging
from rig.engine.leash import Move
from rig.engine.moves import tolerance
from rig.engine.picture import Picture
from rig.engine.pipeline import Source
from rig.engine.pulses import Pulse
from rig.engine.servos import servo_for
from rig.engine.spike_events import spike_event
from rig.engine.zeroing import Listening, Noise
from rig.messages import phrase
from rig.samples import Array
from rig.steps import Prompt

_SPIKE = 10.0
"""Standard deviations, so that noise which has only just begun is not told as spikes."""
_RUN_ON = 4.0
"""Times its lag, for which a ram goes on after a halt. No hands are asked for until then."""


class Control(Judging):
    def _check_block(self, source: Source, times: Array, table: Array, clean: bool) -> None:
        if self._guarding:
            for found in self.safety.on_block(source, table, clean, self.now):
                self._take(found)
        elif self.phase is State.LOADED:
            self._watch_limits(source, table)

    @property
    def _curve_step(self) -> int:
        return self.sequencer.index if self.sequencer and self.sequencer.step and not self.outcome else -1

    def on_accepted(self, move: Move | Pulse, now: float) -> None:
        """The controller has confirmed a move."""
        if self._servo:
            self._servo.leash.accepted(move, now)

    def on_loss(self, name: str, why: str, kind: str) -> None:
        super().on_loss(name, why, kind)
        for found in self.safety.lost_feedback(self.now) if self._guarding else ():
            self._take(found)

    def tick(self, now: float) -> None:
        elapsed, paused = self._pass_time(now)
        self._ends_at += paused
        if self._guarding and (alarm := self.safety.stalled(elapsed)):
            self.raise_alarm(alarm)
        self.health.tick(now, paused)
        if servo := self._servo:
            servo.leash.run(now)
        if self.picture:
            self.picture.update(elapsed, servo.leash.pace if servo else 0.0)
            if self.picture.load.spike or self.picture.track(self.picture.drawn).spike:
                self._tell_spikes(self.picture)
        if self._guarding:
            for found in self.safety.on_tick(now, self.goal, self.check is not None):
                self._take(found)
        if self.check:
            if verdict := self.check.verdict(now):
                self._judged(self.check, verdict)
        elif self._listening:
            if self._listening.done(now, self.health.lost):
                self._heard(self._listening)
        elif self.phase in MOVING:
            if not self.safety.blind:
                self._advance(elapsed)
                self._drive(elapsed)
        elif self.phase in OVER:
            self._rest()
        if self.sequencer and self._guarding and self._readings.due(now):
            self._take_reading(self.sequencer.index)

    def _tell_spikes(self, picture: Picture) -> None:
        """Of the main pair, if they are large enough to change a result."""
        sizes = [(self.wiring.plan.load, picture.light), (picture.drawn, self.thresholds.wrong_way)]
        for name, least in sizes:
            track = picture.track(name)
            spike, track.spike = track.spike, None
            least = max(least * abs(self.wiring.gearing(name) or 1.0), _SPIKE * track.noise)
            if spike and self.start is not None and abs(spike[2] - track.value) > least:
                self.records.append(spike_event(self.wiring, name, spike, track.value))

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
        if (step.setup or step.zero) and (
            self._ram_moving or self.now < self._halted_at + _RUN_ON * picture.lag
        ):
            self.goal = None
        elif self._needs_free_specimen(step):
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
            or self.phase not in MOVING
            or goal.remaining(picture.track(goal.channel).calm)
            <= tolerance(goal, picture) - goal.tolerance / 2
        ):
            self._halt()
        elif self.safety.ready_for(goal, self.now) and (move := servo.steer(goal, self.now, elapsed)):
            self.orders.append(move)
            self._ram_moving = True

    # Zeroing

    def _heard(self, listening: Listening) -> None:
        self._listening = None
        self._use_means(listening.means())
        if self.picture is None or self.start is None:
            self._allow_ages(listening)
            saved = self.resume.picture if self.resume else {}
            self.picture = Picture(self.values, Noise(self.values, listening), saved)
            self._servo = servo_for(self.picture, self.thresholds, self.now)
        self._gauges_changed()
        self.safety.hands_off()

    def _gauges_changed(self) -> None:
        super()._gauges_changed()
        assert self.picture
        self.picture.restart()
        if self._guarding:
            self.safety.reset()
