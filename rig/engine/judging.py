"""From a doubt to its verdict, and what each verdict does to the test."""

import math

from rig.engine.commands import State
from rig.engine.core import OVER
from rig.engine.doubts import Alarm, Doubt, Witness
from rig.engine.endings import Endings
from rig.engine.falls import Fall
from rig.engine.intake import BROKE, Ending
from rig.engine.verdict import Check, Verdict
from rig.messages import phrase
from rig.samples import Event
from rig.steps import ToFailure

_CROWDED = 20.0
"""s within which more doubts than `doubts` are no longer chance."""
_ASKED = (Witness.CELL, Witness.GAUGE)


class Judging(Endings):
    _caution, _cautioned_at = "", -math.inf

    def on_caution(self, caution: str) -> None:
        """What the controller now shows as wrong while it runs on; empty for nothing.

        Each onset is a doubt, which a failure explains. It never keeps a load on.
        """
        was, self._caution = self._caution, caution
        if not caution or caution == was:
            return
        if self.now - self._cautioned_at > _CROWDED:
            self._cautioned_at = self.now
            text = phrase(
                "The controller reports {names}, and is set to run on. Unless the specimen has just "
                "given way, check the axis's tuning and tolerances in RMCTools.",
                names=caution,
            )
            self.log("warning", text)
        if self.phase is not State.UNLOADING:
            seen = phrase("the controller reported {names}", names=caution)
            self._doubt(Doubt(Witness.SERVO, "servo", seen, self._caution_stands))

    def _caution_stands(self) -> Alarm | None:
        if not self._caution:
            return None
        text = phrase(
            "Controller fault: {names}, which stays with the ram standing. Check the hydraulics.",
            names=self._caution,
        )
        return Alarm(text, "ask")

    def _take(self, found: Alarm | Doubt) -> None:
        if isinstance(found, Doubt):
            self._doubt(found)
            return
        self.raise_alarm(found)
        settles = found.is_limit and found.action != "warn"
        if settles and self.check and all(d.about is Witness.LIMIT for d in self.check.doubts.values()):
            self.check = None

    def _doubt(self, doubt: Doubt, fall: Fall | None = None) -> None:
        if not self._guarding or (self.phase is State.HELD and doubt.name in self._asked_about):
            return
        if self.check is None:
            assert self.picture
            # A ram that moves unasked gets its halt too, though we believe it to stand.
            self._ram_moving |= doubt.about is Witness.RAM
            self._halt()
            falls = self.safety.falls
            self.check = Check(
                self.picture, self.thresholds, self.now, falls.summit(self.now) if falls else None
            )
            self._before = self._steady_readings()
        self.check.add(doubt, self.now)
        self.check.fall = fall or self.check.fall

    def _judged(self, check: Check, verdict: Verdict) -> None:
        self.check, kind, sequencer = None, verdict.kind, self.sequencer
        if kind == "passed":
            self.safety.passed()
        self.safety.reset()
        if self.safety.falls:
            self.safety.falls.judged(self.now, verdict.summit if kind in ("crack", "slip") else None)
        seen_at = check.seen_at.get(verdict.doubt, check.began)
        if verdict.alarm:
            self.gauges.earlier = self.gauges.earlier or self._before
            self._asked_about |= {name for name, doubt in check.doubts.items() if doubt.about in _ASKED}
            self.doubted = verdict.alarm.blames or self.doubted
            self.raise_alarm(verdict.alarm, seen_at)
        elif kind == "passed":
            if verdict.summit and sequencer:
                sequencer.carry_on()
            self._let_pass(check)
        elif kind == "weak" and sequencer and isinstance(sequencer.step, ToFailure):
            sequencer.failed(self.now)
        elif kind in ("weak", "broke"):
            self._broke(seen_at)
        else:
            if sequencer:
                sequencer.cracked()
            self._cracked(check, verdict)

    def _let_pass(self, check: Check) -> None:
        seen = check.seen
        text = phrase("{checked} It passed, and the test goes on.", checked=self._cause_of_check(seen))
        if self.phase not in OVER:
            self.log("check", text, seconds=self.now - check.began)
        self._passed.append(self.now)
        while self._passed[0] < self.now - _CROWDED:
            self._passed.popleft()
        if len(self._passed) > self.thresholds.doubts:
            text = phrase(
                "{checked} That makes {count} times in {seconds:g} s, with {threshold}. "
                "Check the cables and the gauges' mounts.",
                checked=self._cause_of_check(seen),
                count=len(self._passed),
                seconds=_CROWDED,
                threshold=self.thresholds.show("doubts"),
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
        data |= {"ago": self.now - summit.read_at} if plan.shown else {}
        self.log(verdict.kind, text, **data)

    def _broke(self, time: float) -> None:
        sequencer = self.sequencer
        if sequencer is None or (sequencer.failed_step is not None and self.outcome):
            return
        self.records.append(Event(time, "break", BROKE, {"step": sequencer.index}))
        if sequencer.step:
            sequencer.end("break", self.now)
        if self.outcome is None:
            self.end("completed", BROKE, time)
        elif self.outcome.status == "stopped":
            # The operator heard it too.
            self.outcome = Ending("completed", BROKE, self.outcome.end)
