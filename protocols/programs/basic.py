"""Stages from which free programs are put together."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from protocols.programs.cyclic import Cyclic, Level
from protocols.programs.stage import Context, Cycles, Drive, Drop, Moving, Stage, Written
from rig import units
from rig.errors import InputError
from rig.files import Duration
from rig.messages import phrase, term
from rig.steps import Action, Hold, Prompt, Reading, Repeat, Step

# The examples' test files hold these. Any other prompt is the user's own text.
_EXAMPLE_PROMPTS = (
    phrase("Put the jack over the middle of the beam."),
    phrase("Move the jack to the left knee."),
    phrase("Take the small gauges off."),
)
_MAX_INCREMENTS = 2000


class Levels(Cyclic):
    levels: Annotated[tuple[Written, ...], Field(min_length=1, max_length=1000)]
    cycles: Annotated[tuple[Cycles, ...], BeforeValidator(lambda v: v if isinstance(v, list) else [v])] = (1,)
    reversed: bool = False

    def amplitudes(self, drive: Drive) -> Iterator[Level]:
        counts = self.cycles * len(self.levels) if len(self.cycles) == 1 else self.cycles
        if len(counts) != len(self.levels):
            raise InputError(
                phrase(
                    "{levels} levels but {counts} cycle counts. Make them match.",
                    levels=len(self.levels),
                    counts=len(counts),
                )
            )
        for level, count in zip(self.levels, counts, strict=True):
            if (amplitude := drive.value(level)) == 0:
                raise InputError(phrase("a level of zero loads nothing. Remove it."))
            yield Level(_named(str(level)), amplitude, count)


def _named(level: str) -> str:
    """A level as it was written. The examples' shares of a prediction have words in other languages."""
    divisor = level.partition("/")[2]
    ours = (
        term("predicted.allowable_load"),
        phrase("predicted.allowable_load/{divisor}", divisor=divisor),
        phrase("predicted.strength/{divisor}", divisor=divisor),
    )
    return next((name for name in ours if name == level), level)


class Increments(Moving):
    step: Written
    to: Written
    hold: Duration = 2.0

    def steps(self, context: Context) -> Iterator[Action]:
        drive = self.drive(context)
        yield from increments(drive, drive.size(self.step), drive.value(self.to), self.hold)


def increments(drive: Drive, step: float, to: float, hold: float, **keys: Any) -> Iterator[Action]:
    """Equal steps from zero, each with a wait and a reading. The last one ends at `to`."""
    if not 0 < abs(to) / step <= _MAX_INCREMENTS:
        raise InputError(
            phrase(
                "there must be from 1 to {max_increments} increments. Correct step or to.",
                max_increments=_MAX_INCREMENTS,
            )
        )
    for number in range(1, math.ceil(abs(to) / step - 1e-9) + 1):
        yield drive.ramp(math.copysign(min(number * step, abs(to)), to), **keys)
        yield Hold(duration=hold, label=term("Wait"), **keys)
        yield Reading(label=term("Take a reading"), **keys)


class RampTo(Moving):
    to: Written

    def steps(self, context: Context) -> Iterator[Action]:
        drive = self.drive(context)
        yield drive.ramp(drive.value(self.to))


class Unload(Stage):
    rate: Written | None = None
    pace: str | None = None

    def steps(self, context: Context) -> Iterator[Action]:
        yield context.drive(context.load, self.rate, self.pace).unload()


class Failure(Moving):
    limit: Written
    drop: Drop = 0.8

    def steps(self, context: Context) -> Iterator[Action]:
        drive = self.drive(context)
        if (limit := drive.value(self.limit)) == 0:
            raise InputError(phrase("a limit of zero loads nothing. Give the furthest that the test may go."))
        yield drive.to_failure(limit, self.drop)


class Wait(Stage):
    duration: Duration
    keep: bool = False

    def steps(self, context: Context) -> Iterator[Action]:
        yield Hold(
            duration=self.duration,
            keep=self.keep,
            label=phrase("Wait {duration}", duration=units.show(self.duration, "s")),
        )


class TakeReading(Stage):
    def steps(self, context: Context) -> Iterator[Action]:
        yield Reading(label=term("Take a reading"))


class Ask(Stage):
    text: Annotated[str, Field(min_length=1, max_length=500)]
    setup: Annotated[str, Field(max_length=60)] = ""
    zero: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()

    def steps(self, context: Context) -> Iterator[Action]:
        zero, remove = tuple(map(context.channel, self.zero)), tuple(map(context.channel, self.remove))
        text = next((ours for ours in _EXAMPLE_PROMPTS if ours == self.text), self.text)
        yield Prompt(
            text=text, setup=self.setup, zero=zero, remove=remove, label=term("Wait for the operator")
        )


class Repeated(Stage):
    count: Cycles
    stages: tuple[dict[str, Any], ...]

    def steps(self, context: Context) -> Iterator[Step]:
        yield Repeat(count=self.count, steps=context.stages(self.stages, "stages"))


KINDS: dict[str, type[Stage]] = {
    "levels": Levels,
    "increments": Increments,
    "ramp": RampTo,
    "unload": Unload,
    "to-failure": Failure,
    "hold": Wait,
    "reading": TakeReading,
    "prompt": Ask,
    "repeat": Repeated,
}
