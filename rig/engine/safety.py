"""Must the ram stand? When each guard runs, and which channels the test cannot go on without."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from rig.engine import guards, pairs, stuck
from rig.engine.doubts import LOAD_FELL, Alarm, Doubt, Witness
from rig.engine.falls import SuddenFalls
from rig.engine.gauge_guard import GaugeGuard
from rig.engine.gauges import Purpose, always_needed
from rig.engine.health import Health
from rig.engine.limits import Limits
from rig.engine.picture import Picture
from rig.engine.pipeline import Pipeline, Source
from rig.engine.servo import Goal
from rig.engine.thresholds import Thresholds
from rig.messages import phrase
from rig.samples import Array
from rig.steps import Prompt

_BLIND = 1.0
"""s for which late feedback is waited for, with the ram at the end of its leash."""
_JOG_SHARE = 0.02
"""Of capacity: a load that harms no specimen."""

Found = list[Alarm | Doubt]


class Safety:
    def __init__(self, values: Pipeline, health: Health, thresholds: Thresholds) -> None:
        self._values, self._wiring, self._health, self._thresholds = values, values.wiring, health, thresholds
        self._jack = values.wiring.rig.jack
        self.limits = Limits(values)
        self._always = always_needed(values.wiring)
        self._load_source, self._load_column = values.places[self._jack.load]
        self.falls: SuddenFalls | None = None
        self._jog_load = self._blind_since = math.inf
        self._held_for: set[str] = set()
        self._gauges: list[GaugeGuard] = []
        self._follows = False
        self.next_gauge = ""
        self._watch(())

    def _watch(self, feedback: tuple[str, ...]) -> None:
        self._feedback = feedback
        needed = [*feedback, *(name for name in self._always if name not in self.limits.suspended)]
        self.needed = self._automatic(needed)
        self._needed_sources = list(dict.fromkeys(self._values.places[name][0] for name in self.needed))
        # A derived channel can be NaN on valid inputs, and would then steer or limit nothing.
        derived = [name for name in needed if name in self._wiring.expressions]
        self._steering = [name for name in (*feedback, *derived) if math.isfinite(self._wiring.period(name))]

    def _automatic(self, names: Iterable[str]) -> list[str]:
        return [name for name in self._wiring.measured(names) if self._wiring.rig.channels[name].instrument]

    def begin(self, picture: Picture, ram_guard: Callable[[], guards.Guard] | None, purpose: Purpose) -> None:
        """Motion is about to start. Only a powered jack has a `ram_guard`."""
        self._picture, self._ram_guard, self._purpose = picture, ram_guard, purpose
        self._always, self.limits.suspended = always_needed(self._wiring, purpose), set()
        self.limits.allow_retreat(picture)
        self.falls = SuddenFalls(picture, self._thresholds) if purpose in ("test", "unload") else None
        allowed = self._jack.jog_load or _JOG_SHARE * self._wiring.capacity
        at_present = abs(self._values[self._jack.load]) + 6 * picture.load.noise
        self._jog_load = max(allowed, at_present) if purpose == "jog" else math.inf
        self._blind_since, self._gauges, self.next_gauge = math.inf, [], ""
        self._watch(())
        self.reset()

    def reset(self) -> None:
        """The past no longer counts: it has been judged, or the operator has had hands on the rig."""
        picture, thresholds = self._picture, self._thresholds
        self._cross_checks: list[guards.Guard] = [
            stuck.GuideIsSound(picture, thresholds),
            stuck.CellIsSound(picture, thresholds),
            pairs.GaugesAgree(picture, thresholds),
            pairs.GuideGoesWithLoad(picture, thresholds),
        ]
        if self._ram_guard:
            self._cross_checks = [self._ram_guard()]
            if self._purpose not in ("unload_in_doubt", "unload_by_force"):
                self._cross_checks += [
                    guards.LoadAgrees(picture, thresholds),
                    guards.LoadAlive(picture, thresholds),
                ]
            if self._purpose == "test" and not picture.force:
                self._cross_checks.append(stuck.CellRises(picture, thresholds))
        self._cross_checks += stuck.part_guards(picture, thresholds)
        self._gauges = [GaugeGuard(picture, thresholds, guard.name) for guard in self._gauges]
        if self.falls:
            self.falls.forget()

    def passed(self) -> None:
        """The doubts have passed. A gauge that jerked and is sound may do so again."""
        for guard in self._gauges:
            frame = self._picture.frame(guard.name)
            frame.step = max(frame.step, guard.jerk)

    def hands_on(self, prompt: Prompt) -> None:
        """Until `hands_off`, the gauges that a prompt is about may be moved without an alarm."""
        if not (prompt.zero or prompt.remove or prompt.setup):
            return
        jack, rig = self._jack, self._wiring.rig
        fixed = self._wiring.measured(
            filter(None, (jack.load, jack.position, jack.force, *rig.jack_channels))
        )
        moved = {*(self._wiring.rig.channels if prompt.setup else (*prompt.zero, *prompt.remove))} - {*fixed}
        self.limits.suspended = {name for name in self._values if moved & {*self._wiring.measured([name])}}
        self._gauges = []
        self._watch(())

    def hands_off(self) -> None:
        self.limits.suspended, self._gauges = set(), []
        self._watch(())

    def on_block(self, source: Source, table: Array, clean: bool, now: float) -> Found:
        found = self.limits.check(source, table)
        if source is self._load_source:
            load = table.item(-1, self._load_column)
            if self.falls and self.falls.load.sign * load < self.falls.load.level:
                found.append(LOAD_FELL)
            if self._jog_load < math.inf and abs(load + self._load_to_come()) > self._jog_load:
                most = self._wiring.show(self._jack.load, self._jog_load)
                found.append(
                    Alarm(
                        phrase("The jog stopped at its load limit of {most} (jog_load).", most=most), "hold"
                    )
                )
        return found if clean else self.lost_feedback(now) + found

    def _load_to_come(self) -> float:
        """What a rising load adds while the reading is on its way and the ram stops: about two readings."""
        track = self._picture.load
        rises = track.trend * track.value > 0 and abs(track.trend) > 6 * track.noise
        # A pump's pulse is over by the time that it shows.
        return 2 * track.trend if rises and not self._picture.flow else 0.0

    def lost_feedback(self, now: float) -> Found:
        """An instrument that is gone is certain. One bad sample is only a doubt."""
        fault = self._health.fault(self.needed, now)
        if fault is None:
            return []
        name, reason = fault
        if self._values.places[name][0].name in self._health.lost:
            return [Alarm(reason)]
        is_gauge = name not in self._automatic(always_needed(self._wiring, "unload"))
        if name in self._gauges_in_control:
            reason = phrase("The control gauge {problem}", problem=reason)
        seen = phrase("{name} gave a bad reading", name=name)
        stands = partial(self._still_invalid, name, reason)
        return [Doubt(Witness.GAUGE if is_gauge else Witness.RAM, f"invalid {name}", seen, stands)]

    def _still_invalid(self, name: str, reason: str) -> Alarm | None:
        period = self._wiring.period(name)
        lately = self._values.places[name][0].stamp - max(0.2, 2 * period)
        return Alarm(reason) if self._health.fault([name], lately) else None

    @property
    def _gauges_in_control(self) -> list[str]:
        names = (
            name for name in self._feedback if self._wiring.gearing(name) and name != self._jack.position
        )
        # A rotation may be corrected by the load, which is still no gauge to re-set.
        return [name for name in self._automatic(names) if name != self._jack.load]

    def stalled(self, elapsed: float) -> Alarm | None:
        if elapsed <= self._thresholds.stall:
            return None
        text = phrase(
            "The control process stalled for {seconds:.1f} s, with {threshold}. "
            "Close other programs on this computer.",
            seconds=elapsed,
            threshold=self._thresholds.show("stall"),
        )
        return Alarm(text)

    def ready_for(self, goal: Goal, now: float) -> bool:
        """Whether the channels of `goal` can be steered on now. From here on they count as feedback."""
        if self._feedback != (goal.channel, goal.pace):
            self._watch((goal.channel, goal.pace))
            self._follows = bool(self._wiring.followers(goal.pace))
            # Under load control a gauge need not follow, but one that will be needed must not fall off.
            gauge = goal.pace if self._follows else self.next_gauge
            names = self._wiring.followers(gauge) if self._ram_guard and gauge else []
            if names != [guard.name for guard in self._gauges]:
                self._picture.watch(gauge or goal.pace)
                self._gauges = [GaugeGuard(self._picture, self._thresholds, name) for name in names]
        for source in self._needed_sources:
            if now - source.stamp > source.reach:
                return False
        return not any(math.isnan(self._values[name]) for name in self._steering)

    @property
    def blind(self) -> bool:
        """Feedback is late. No move is renewed, so the ram stops at the end of its leash."""
        return self._blind_since < math.inf

    def on_tick(self, now: float, goal: Goal | None, checking: bool) -> Found:
        sees = goal is None or self.ready_for(goal, now)
        self._blind_since = math.inf if sees else min(self._blind_since, now)
        direction = goal.direction if goal else 0
        # First of all, so that it never misses a command to unload.
        fell = not checking and self.falls and self.falls.update(now, direction)
        if (self._health.lost or self._health.invalid) and (found := self.lost_feedback(now)):
            return found
        if not sees:
            return [] if checking else self._late(now)
        doubts = [guard.check(now, goal) for guard in self._cross_checks]
        doubts += [guard.check(direction * self._follows) for guard in self._gauges]
        if not checking:
            doubts += [self.limits.foresee(), LOAD_FELL if fell else None]
        found = [doubt for doubt in doubts if doubt]
        if self._health.at_end or self._held_for:
            at_end = self._health.at_end.intersection(self._gauges_in_control)
            for name in at_end - self._held_for:
                text = phrase("The control gauge {name} is at the end of its range. Re-set it.", name=name)
                found.append(Alarm(text, "hold"))
            self._held_for = at_end
        return found

    def _late(self, now: float) -> Found:
        patience = _BLIND + max((source.reach for source in self._needed_sources), default=0.0)
        if now - self._blind_since <= patience:
            return []
        name = next((name for name in self._steering if math.isnan(self._values[name])), self._feedback[0])
        text = phrase(
            "The feedback on {name} has been too old, or not a number, for {seconds:.1f} s. "
            "Check its instrument's rate and link.",
            name=name,
            seconds=patience,
        )
        return [Alarm(text)]

    def problem(self, feedback: list[str], everything: bool, purpose: Purpose = "test") -> str | None:
        """Why motion cannot start. With `everything`, each instrument must answer, needed or not."""
        if everything and self._health.lost:
            return next(iter(self._health.lost.values()))
        needed = self._automatic([*feedback, *always_needed(self._wiring, purpose)])
        if fault := self._health.fault(needed, math.inf):
            return fault[1]
        off = [name for name in needed if math.isnan(self._values.zeros[name])]
        return phrase("{name} has no zero. Check it and zero again.", name=off[0]) if off else None

    def passed_limit(self) -> str | None:
        for limit in self.limits.all:
            value = self._values[limit.channel]
            if limit.action != "warn" and (value < limit.low or value > limit.high):
                return self.limits.describe(limit, value)
        return None
