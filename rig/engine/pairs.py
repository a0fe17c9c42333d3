"""By hand: the geared gauges behind the guiding channel. With no ram to follow, they witness each other.

Like the guards of `stuck`, these only hold the test.
"""

from rig.engine.doubts import Alarm, Doubt, Witness
from rig.engine.guards import Guard
from rig.engine.servo import Goal
from rig.messages import phrase

_STRETCH = 6.0
"""Times `follow_within`: the travel of the gauge that moves most, over which the others are judged."""
_LEAST_SHARE = 0.2
"""Of that travel. A pivot that lies a sixth of the spacing from a gauge still gives it this much."""


class GaugesAgree(Guard):
    """With one gauge of a pair stuck, fallen or reversed, the rotation would still seem to follow."""

    def reset(self) -> None:
        self._guide = ""
        self._gearing: dict[str, float] = {}
        self._anchor: dict[str, float] = {}

    def _places(self) -> dict[str, float]:
        """Of each gauge, in mm of ram."""
        return {name: self.picture.track(name).calm / gearing for name, gearing in self._gearing.items()}

    def check(self, now: float, goal: Goal | None) -> Doubt | None:
        wiring = self.wiring
        if goal and goal.channel != self._guide and wiring.followers(goal.channel):
            # The gauges of a mean may differ widely, and have a guard of their own.
            parts = [] if wiring.averaged(goal.channel) else wiring.followers(goal.channel)[1:]
            self._guide = goal.channel
            self._gearing = {n: wiring.plan.gearing[n] for n in parts if wiring.period(n) < float("inf")}
            self._anchor = self._places()
        if len(self._gearing) < 2:
            return None
        anchor, places = self._anchor, self._places()
        if any(place != place for place in (*anchor.values(), *places.values())):
            self._anchor = places
            return None
        blur = max(self.picture.track(n).calm_noise / abs(gearing) for n, gearing in self._gearing.items())
        stretch = max(_STRETCH * self.thresholds.follow_within, 4 * blur / _LEAST_SHARE)
        if max(abs(places[name] - anchor[name]) for name in places) < stretch:
            return None
        if self._parted(anchor, stretch) is None:
            self._anchor = places
            return None
        seen = phrase("the gauges of {name} parted", name=self._guide)
        return Doubt(Witness.GAUGE, "pair", seen, lambda: self._parted(anchor, stretch))

    def _parted(self, anchor: dict[str, float], stretch: float) -> Alarm | None:
        moved = {name: place - anchor[name] for name, place in self._places().items()}
        most = max(moved, key=lambda name: abs(moved[name]))
        if not abs(moved[most]) > stretch / 2:
            return None
        least = min(moved, key=lambda name: moved[name] / moved[most])
        if not moved[least] / moved[most] < _LEAST_SHARE:
            return None
        text = phrase(
            "{most} moved {far} and {least} moved {near}, which no turning of the specimen explains, "
            "with {threshold}: is one of them stuck or frozen, fallen off or reversed?",
            most=most,
            far=self.wiring.show_change(most, round(moved[most] * self._gearing[most], 3)),
            least=least,
            near=self.wiring.show(least, round(moved[least] * self._gearing[least], 3)),
            threshold=self.thresholds.show("follow_within"),
        )
        return Alarm(text, "hold")


class GuideGoesWithLoad(Guard):
    """A pair that is the wrong way round agrees with itself, and the guide would say pump for ever."""

    def reset(self) -> None:
        self._anchor: tuple[Goal | None, float, float] = (None, 0.0, 0.0)

    def check(self, now: float, goal: Goal | None) -> Doubt | None:
        if goal is None or len(self.wiring.followers(goal.channel)) < 2:
            return None
        picture, (watched, load, value) = self.picture, self._anchor
        gone = (picture.track(goal.channel).calm - value) * goal.direction
        if watched is not goal or not gone <= 0:
            self._anchor = (goal, picture.load.calm, picture.track(goal.channel).calm)
        elif self._contrary(goal, load, value, 1.0):
            seen = phrase("{name} went the wrong way", name=goal.channel)
            return Doubt(Witness.GAUGE, "contrary", seen, lambda: self._contrary(goal, load, value, 0.5))
        return None

    def _contrary(self, goal: Goal, load: float, value: float, share: float) -> Alarm | None:
        """The load has gone on towards the target, and the guide back from it."""
        track, thresholds = self.picture.track(goal.channel), self.thresholds
        back = (value - track.calm) * goal.direction
        least = thresholds.wrong_way * abs(self.wiring.gearing(goal.channel) or 1.0) + 8 * track.calm_noise
        loaded = (self.picture.load.calm - load) * goal.direction
        if not (back > share * least and loaded > share * thresholds.force_tolerance / 2):
            return None
        text = phrase(
            "The control gauge {name} moved {size} the wrong way, with {threshold}: is it reversed?",
            name=goal.channel,
            size=self.wiring.show_change(goal.channel, back),
            threshold=thresholds.show("wrong_way"),
        )
        return Alarm(text, "hold")
