"""Sensors that stand still, noise and all, while another shows that they should not.

These only hold the test, because the operator can see the specimen and may know better.
"""

import math

from rig.engine.doubts import Alarm, Doubt, Witness
from rig.engine.guards import Guard, on_new_ground
from rig.engine.picture import Picture
from rig.engine.servo import Goal
from rig.engine.thresholds import Thresholds
from rig.messages import phrase
from rig.steps import Ramp, ToFailure, pace_of

_LAST_STROKE = 1.0
"""s. The tail of the stroke or weight that caused a signal's last change does not count against it."""
_PLATEAU = 0.005
"""Of the load. No specimen that is pushed on stays this level for the whole of `slack`."""
_SPRING_BACK = 0.1
"""Of the displacement. Over this much of the way back, a specimen loses at least its share of the load."""
_PEAK_WIDTH = 0.25
"""Of the displacement. The flattest peak is level over less than this."""


class _Answers(Guard):
    """One channel must not stand still while a witness changes."""

    about = Witness.CELL

    def reset(self) -> None:
        self._anchor = ("", 0.0, math.nan, math.nan)

    def _watch(self, now: float, name: str, other: str, key: str, most: float) -> Doubt | None:
        watched, since, value_then, other_then = self._anchor
        track, witness, band = self.picture.track(name), self.picture.track(other), self._band(name)
        if watched != name or not abs(track.calm - value_then) <= band:
            self._anchor = (name, now, track.calm, witness.calm)
        elif now - since < max(_LAST_STROKE, 2 * track.period):
            self._anchor = (name, since, value_then, witness.calm)
        elif abs(witness.calm - other_then) > (most or math.inf) and not track.suspect:
            text = phrase(
                "{other} changed by {size} but {name} did not, with {threshold}: is it stuck or frozen?",
                other=other,
                size=self.wiring.show_change(other, abs(witness.calm - other_then)),
                name=name,
                threshold=self.thresholds.show(key),
            )

            def stands() -> Alarm | None:
                apart = abs(track.calm - value_then) <= band and abs(witness.calm - other_then) > most / 2
                return Alarm(text, "hold") if apart else None

            return Doubt(self.about, f"silent {name}", phrase("{name} did not answer", name=name), stands)
        return None

    def _band(self, name: str) -> float:
        return min(6 * self.picture.track(name).calm_noise, (self.jack.weight or math.inf) / 2)


class GuideIsSound(_Answers):
    """By hand: the channel that the operator is guided on."""

    def check(self, now: float, goal: Goal | None) -> Doubt | None:
        wiring, thresholds = self.wiring, self.thresholds
        if goal is None or math.isinf(wiring.period(goal.channel)):
            self.reset()
            return None
        if wiring.gearing(goal.channel) is not None:
            return self._watch(
                now, goal.channel, self.jack.load, "force_tolerance", thresholds.force_tolerance
            )
        other = wiring.plan.displacement
        most = thresholds.slack * abs(wiring.gearing(other) or math.inf)
        return self._watch(now, goal.channel, other, "slack", most)


class CellIsSound(_Answers):
    """By hand: the load cell while a gauge guides. The limits and the cue to turn the valve rest on it."""

    def check(self, now: float, goal: Goal | None) -> Doubt | None:
        picture, cell = self.picture, self.jack.load
        gearing = goal and self.wiring.gearing(goal.channel)
        if not (goal and gearing and abs(load := picture.load.calm) > picture.light):
            self.reset()
            return None
        unrest = self._band(cell) / abs(load)
        # A lighter load may be a zero that has shifted, with the specimen free.
        if -load * goal.direction > self.thresholds.force_tolerance:
            back = max(_SPRING_BACK, 4 * unrest) * abs(goal.start)
            most = max(self.thresholds.follow_within * abs(gearing), back)
            return self._watch(now, cell, goal.channel, "follow_within", most)
        most = self.thresholds.slack * abs(gearing) if unrest < _PLATEAU else math.inf
        return self._watch(now, cell, goal.channel, "slack", most)


class CellRises(_Answers):
    """A powered jack with no force of its own: the load cell, on ground where the specimen has not been."""

    def check(self, now: float, goal: Goal | None) -> Doubt | None:
        picture, cell, shape = self.picture, self.jack.load, self.wiring.plan.displacement
        gearing, thresholds = abs(self.wiring.gearing(shape) or math.inf), self.thresholds
        if goal is None or not on_new_ground(picture, goal):
            self.reset()
            return None
        # A gauge that has run out of range leaves the ram as the witness.
        if math.isnan(picture[shape]) and self.jack.position:
            return self._watch(now, cell, self.jack.position, "slack", thresholds.slack)
        most, load = thresholds.slack * gearing, picture.load
        seeks = picture.track(goal.pace) is load and abs(load.calm) > picture.light
        # Coarse divisions hide the friction of a slipping joint.
        if seeks and load.heard > 0.1 * load.noise:
            least = max(thresholds.follow_within * gearing, _PEAK_WIDTH * abs(picture.shape.calm))
            return self._watch(now, cell, shape, "follow_within", min(least, most))
        return self._watch(now, cell, shape, "slack", most)


class PartFollows(_Answers):
    """One gauge of a mean that is controlled on. With it stuck, the mean would still seem to follow."""

    about = Witness.GAUGE

    def __init__(self, picture: Picture, thresholds: Thresholds, mean: str, part: str) -> None:
        super().__init__(picture, thresholds)
        self._mean, self._part = mean, part

    def check(self, now: float, goal: Goal | None) -> Doubt | None:
        if goal is None or goal.pace != self._mean:
            self.reset()
            return None
        return self._watch(now, self._part, self._mean, "follow_within", 2 * self.thresholds.follow_within)


def part_guards(picture: Picture, thresholds: Thresholds) -> list[Guard]:
    wiring = picture.wiring
    paces = {pace_of(step) for step in wiring.plan.steps if isinstance(step, Ramp | ToFailure)}
    pairs = [(name, part) for name in sorted(paces) for part in wiring.averaged(name)]
    return [PartFollows(picture, thresholds, *pair) for pair in pairs]
