"""What a program will do, worked out before anything moves."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from rig.engine.sequencer import describe
from rig.engine.wiring import Wiring
from rig.messages import phrase, term
from rig.results import Column, Figure, Line, Table
from rig.steps import Hold, Ramp, ToFailure, Watch, pace_of, target_of
from rig.units import base_unit

_APPROACH_TIME = 2.0
_RECOVERED = 0.4
"""The share of its displacement that a specimen is assumed to give back when unloaded."""


class Leg(NamedTuple):
    """One step: the channel that paces it, where that starts and ends, and how long it takes."""

    channel: str
    start: float
    end: float
    duration: float


@dataclass(frozen=True)
class Preview:
    """Estimates: how far an unloading goes, and when failure comes, is up to the specimen."""

    wiring: Wiring
    legs: tuple[Leg, ...]

    @property
    def duration(self) -> float:
        return sum(leg.duration for leg in self.legs)

    def extent(self, name: str) -> tuple[float, float]:
        """The lowest and highest target that the program sets for a channel."""
        return self._extents.get(name, (0.0, 0.0))

    @cached_property
    def _extents(self) -> dict[str, tuple[float, float]]:
        found: dict[str, tuple[float, float]] = {}
        for step in self.wiring.plan.steps:
            if isinstance(step, Ramp | ToFailure):
                low, high = found.get(step.channel, (0.0, 0.0))
                found[step.channel] = min(low, target_of(step)), max(high, target_of(step))
        return found

    @property
    def controlled(self) -> list[str]:
        return list(self._extents)

    def rest(self, index: int) -> "Preview":
        """From that step on."""
        wiring = copy(self.wiring)
        wiring.plan = replace(wiring.plan, steps=wiring.plan.steps[index:])
        return Preview(wiring, self.legs[index:])

    @property
    def stroke(self) -> tuple[float, float]:
        """Ram travel each way from the start, without the frame's flex and slack."""
        ends = [0.0]
        for name in self.controlled:
            if gearing := self.wiring.gearing(name):
                ends += [end / gearing for end in self.extent(name)]
        return min(ends), max(ends)

    @property
    def slowest_speed(self) -> float:
        """Of the ram in the steps that are paced on a gauge; zero if there are none."""
        paced = zip(self.wiring.plan.steps, self.legs, strict=True)
        rates = [
            (s.rate, self.wiring.gearing(leg.channel)) for s, leg in paced if isinstance(s, Ramp | ToFailure)
        ]
        return min((rate / gearing for rate, gearing in rates if gearing), default=0.0)

    def table(self, most: int | None = None) -> Table:
        rows = []
        for number, (step, leg) in enumerate(zip(self.wiring.plan.steps[:most], self.legs, strict=False), 1):
            target = rate = ""
            if isinstance(step, Ramp | ToFailure):
                value = target_of(step)
                target = f"{step.channel} = {self.wiring.show(step.channel, value)}"
                rate = f"{self.wiring.show(leg.channel, step.rate)}/s"
            rows.append(
                (number, describe(step), step.level, step.cycle or "", target, rate, round(leg.duration, 1))
            )
        labels = (term("Step"), term("Action"), term("Level"), term("Cycle"), term("Target"), term("Rate"))
        title = (
            term("Program")
            if len(rows) == len(self.legs)
            else phrase("Program (the first {count} steps)", count=len(rows))
        )
        return Table(title, (*map(Column, labels), Column(term("Time"), "s")), tuple(rows))

    def figures(self) -> tuple[Figure, ...]:
        """Each channel that paces a step, or has a target other than zero, against time."""
        figures = []
        aimed_at = [name for name in self.controlled if any(self.extent(name))]
        for name in dict.fromkeys([*(leg.channel for leg in self.legs if leg.channel), *aimed_at]):
            now, times, values, known = 0.0, list[float](), list[float](), True
            for step, leg in zip(self.wiring.plan.steps, self.legs, strict=True):
                if leg.channel == name:
                    times += [now, now + leg.duration]
                    values += [leg.start, leg.end]
                    known = True
                elif isinstance(step, Ramp) and step.channel == name:
                    # After a step on another channel, such as a push to failure, its value is not known.
                    if name in aimed_at and (known := known or bool(step.target)):
                        times += [now, now + leg.duration]
                        values += [values[-1] if values else 0.0, step.target]
                elif leg.channel:
                    known = False
                now += leg.duration
            line = Line(term("Program"), tuple(times), tuple(values), "measured")
            axis = Column(name, base_unit(self.wiring.unit(name)))
            figures.append(Figure(term("Program"), Column(term("Time"), "s"), axis, (line,)))
        return tuple(figures)


def _height(point: tuple[float, float]) -> tuple[float, float]:
    return abs(point[0]), abs(point[1])


def preview(wiring: Wiring) -> Preview:
    plan = wiring.plan
    peaks = [max(zip(line.y, line.x, strict=True), key=_height) for line in plan.overlays if line.x]
    slopes = [y / x for y, x in peaks if x * y > 0]
    stiffness = min(slopes, default=0.0)
    at: dict[str, float] = {}
    legs = []
    for step in plan.steps:
        if not isinstance(step, Ramp | ToFailure):
            legs.append(Leg("", 0.0, 0.0, (isinstance(step, Hold | Watch) and step.duration) or 0.0))
            continue
        end = target_of(step)
        pace = pace_of(step)
        start = at.get(pace, 0.0)
        at[step.channel] = end
        if pace != step.channel:
            foreseen = end and stiffness and plan.shown in (None, (step.channel, pace))
            end = end / stiffness if foreseen else start * (1 - _RECOVERED)
        at[pace] = end
        legs.append(Leg(pace, start, end, abs(end - start) / step.rate + _APPROACH_TIME))
    return Preview(wiring, tuple(legs))
