"""A control gauge's departures from the frame's relation: it jumps, goes the wrong way, or stays behind."""

import math
from collections.abc import Callable
from functools import partial

from rig.engine.doubts import Alarm, Doubt, Witness
from rig.engine.learning import Frame, Moment
from rig.engine.picture import Picture
from rig.engine.thresholds import Thresholds
from rig.messages import phrase
from rig.units import show

_LEAST_SHARE = 0.4
"""Of the travel that the frame does not explain, a sound gauge shows at least this, whatever its gearing."""
_BEFORE = 2.0
"""s. A gauge that agrees with where it was this long before a doubt was only leant on."""
_SLACK_GROWTH, _SLACK_ROOM = 1.5, 1.0
"""Slack that has been measured may grow by this factor, and this many mm, as pins bed in."""


class GaugeGuard:
    def __init__(self, picture: Picture, thresholds: Thresholds, name: str) -> None:
        self._picture, self._thresholds, self.name = picture, thresholds, name
        self._frame: Frame = picture.frame(name)
        self._gauge = self._frame.gauge
        self._seen = self._since = self._gauge.time
        self._last: Moment | None = None
        self._sound: Moment | None = None
        self._direction = 0
        self.jerk = 0.0
        """mm by which the gauge has stayed ahead after a jump that did no harm."""
        self._frame.trusted = True

    def _turn(self, direction: int, now: Moment) -> None:
        self._direction, self._turned = direction, now.gauge
        self._best = self._answered = now
        self._owed = self._play = 0.0

    def check(self, direction: int) -> Doubt | None:
        """`direction` is zero while the jack stands, when only a jump is looked for."""
        frame, gauge = self._frame, self._gauge
        if gauge.time == self._seen or not frame.moments:
            return None
        self._seen, last, now = gauge.time, self._last, frame.moments[-1]
        self._last = now
        if last is None:
            return None
        speed, thresholds = self._picture.speed, self._thresholds
        step, travel = gauge.raw / frame.gearing - last.gauge, 2 * speed * (gauge.time - last.time + 0.02)
        if abs(step) > thresholds.wrong_way + 1.5 * (6 * frame.noise + frame.step) + travel:
            return self._doubt("jump", phrase("{name} jumped", name=self.name), self._jumped, last)
        if direction != self._direction:
            self._turn(direction, now)
        if not direction or now is last:
            return None
        blur = 6 * gauge.calm_noise / abs(frame.gearing) + frame.step
        advance = (now.gauge - self._best.gauge) * direction
        behind = frame.least_expected(last, now) * direction - max(advance, 0.0) / _LEAST_SHARE
        if advance > 0:
            self._best = now
            if advance > 0.7 * self._owed:
                # It stuck and has caught up at once, as a wire gauge does.
                frame.step = max(frame.step, min(self._owed, thresholds.follow_within))
        if frame.free:
            self._play = max(0.0, self._play + behind)
        else:
            self._owed = max(0.0, self._owed + behind)
            self._play *= self._owed > 0
        if not self._owed and (not self._play or advance > 0):
            self._answered = now
        frame.trusted = self._owed < blur + 0.1 * thresholds.follow_within
        late = speed * frame.delay.doubt
        # A frame that springs back, or a ram that is pushed back, takes the gauge with it.
        back = -advance - max(0.0, -1.5 * frame.expected(self._best, now) * direction)
        if back > thresholds.wrong_way + blur + late:
            seen = phrase("{name} went the wrong way", name=self.name)
            return self._doubt("way", seen, partial(self._wrong_way, direction), self._best)
        if self._owed > blur or self._play > blur:
            return self._stays_behind(now, blur + late + speed * gauge.period)
        return None

    def _stays_behind(self, now: Moment, blur: float) -> Doubt | None:
        frame, thresholds, direction = self._frame, self._thresholds, self._direction
        within = thresholds.follow_within * (1.0 if frame.established else 1.5) + blur
        # Once it has followed, there is no backlash left in it, and a stiff specimen moves little.
        follows = (self._best.gauge - self._turned) * direction > blur
        owed = thresholds.follow_within / (3 if follows else 1) + blur
        slack = thresholds.slack
        if frame.slack is not None and not thresholds.given("slack"):
            slack = min(slack, _SLACK_GROWTH * frame.slack + _SLACK_ROOM)
        if self._owed > owed and (now.ram - self._answered.ram) * direction > within:
            key, least = "follow_within", self._owed / 2
        elif self._play > slack + blur:
            key, least = "slack", self._play / 2
        else:
            return None
        seen = phrase("{name} did not follow the ram", name=self.name)
        return self._doubt("stuck", seen, partial(self._stuck, direction, key, least), self._answered)

    def _doubt(self, kind: str, seen: str, judge: Callable[[Moment], Alarm | None], then: Moment) -> Doubt:
        # What follows a first doubt is judged from before that too, since the gauge was already disturbed.
        self._frame.trusted, self._sound = False, self._sound or then
        return Doubt(Witness.GAUGE, f"{kind} {self.name}", seen, partial(judge, self._sound))

    def _departure(self, then: Moment) -> float:
        """From `then` or from a little before it, whichever agrees better with the gauge now."""
        frame = self._frame
        since = max(then.time - _BEFORE, self._since)
        earlier = next(
            (m for m in frame.moments if since <= m.time < then.time and m.play == then.play), then
        )
        return min((frame.departure(moment, frame.moments[-1]) for moment in (then, earlier)), key=abs)

    def _jumped(self, then: Moment) -> Alarm | None:
        frame, thresholds, now = self._frame, self._thresholds, self._frame.moments[-1]
        size = frame.departure(then, now)
        # As the load falls the frame springs the gauge forward, by an amount that is only roughly known.
        lost = math.copysign(1, size) * (then.load - now.load)
        if lost > max(0.02 * abs(then.load), 8 * self._picture.load.calm_noise):
            unknown = not frame.established and size * then.load > 0
            spring = math.inf if unknown else lost * frame.compliance
            size = math.copysign(max(0.0, abs(size) - spring), size)
        blur = 6 * frame.noise + frame.step + self._run_on(then)
        if abs(size) <= thresholds.gauge_jump + blur:
            if size * self._direction < -thresholds.wrong_way - blur:
                return self._wrong_way(self._direction, then)
            if abs(lost) < 0.02 * abs(then.load) + self._picture.light:
                self.jerk = min(abs(size), thresholds.gauge_jump / 2)
            return None
        text = phrase(
            "The control gauge {name} jumped by {size}, with {threshold}: has it fallen off?",
            name=self.name,
            size=self._picture.wiring.show_change(self.name, (now.gauge - then.gauge) * frame.gearing),
            threshold=thresholds.show("gauge_jump"),
        )
        return Alarm(text, "ask")

    def _run_on(self, then: Moment) -> float:
        """How far the ram went in the time by which the gauge's delay is uncertain."""
        ram, delay = self._picture.ram, self._frame.delay
        return abs(ram.at(then.time - delay.best) - ram.at(then.time - delay.most)) if ram else 0.0

    def _wrong_way(self, direction: int, then: Moment) -> Alarm | None:
        if self._departure(then) * direction > -self._thresholds.wrong_way / 2:
            return None
        back = abs(self._frame.moments[-1].gauge - then.gauge) * abs(self._frame.gearing)
        text = phrase(
            "The control gauge {name} moved {size} the wrong way, with {threshold}: is it reversed?",
            name=self.name,
            size=self._picture.wiring.show_change(self.name, back),
            threshold=self._thresholds.show("wrong_way"),
        )
        return Alarm(text, "ask")

    def _stuck(self, direction: int, key: str, least: float, then: Moment) -> Alarm | None:
        now = self._frame.moments[-1]
        moved = (now.gauge - then.gauge) * direction
        if key == "follow_within":
            if self._departure(then) * direction > -least:
                return None
        elif moved > least:
            return None
        if moved < -max(6 * self._frame.noise, abs(now.ram - then.ram) / 8):
            return self._wrong_way(direction, then)
        travel = max(abs(now.ram - then.ram), 2 * least * (key == "slack"))
        text = phrase(
            "The ram moved {travel} and the control gauge {name} only {moved}, with {threshold}: "
            "is it stuck or frozen?",
            travel=show(travel, "mm", 3),
            name=self.name,
            moved=show(round(max(moved, 0.0), 3), "mm", 3),
            threshold=self._thresholds.show(key),
        )
        if key == "slack":
            text = phrase("{reason} If the pins really have that much play, set a larger slack.", reason=text)
        return Alarm(text, "ask")
