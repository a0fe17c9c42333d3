"""Reversed cycles on a joint's rotation, after the sequence for walls."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from protocols.keys import Key
from protocols.programs.cyclic import Level
from protocols.programs.preset import EachLevel, Preset
from protocols.programs.stage import Drive
from protocols.programs.values import Drop, Written
from rig import units
from rig.errors import InputError
from rig.messages import phrase, term
from rig.steps import Action


class RotationCycles(Preset):
    shown_as = term("Cycles on the rotation")
    does = term("Reversed cycles at each rotation, then one way to failure.")
    unconfirmed = phrase(
        "Cycles on the rotation follow the Japanese sequence for walls, and no standard for joints. "
        "Check the angles and the number of cycles against yours."
    )
    angles: Annotated[
        tuple[Written, ...], Field(max_length=200), Key(label=term("Rotations"), like="rad")
    ] = tuple(f"1/{n} rad" for n in (450, 300, 200, 150, 100, 75, 50))
    cycles: EachLevel = 3
    final: Annotated[
        Written,
        Key(
            term("Ends here if the specimen has not failed."),
            label=term("Last push, no further than"),
            like="rad",
        ),
    ] = "1/15 rad"
    drop: Drop = 0.8
    fail_by: Annotated[Literal["push", "pull"], Key(label=term("Direction of the last loading"))] = "push"

    def amplitudes(self, drive: Drive) -> Iterator[Level]:
        if units.unit(drive.unit).dimension != units.NONE:
            raise InputError(phrase("{name} is no angle. Control the rotation.", name=drive.channel))
        return (Level(str(angle), drive.size(angle), self.cycles) for angle in self.angles)

    def ending(self, drive: Drive) -> Iterator[Action]:
        final, reached = drive.size(self.final), max(level.amplitude for level in self.amplitudes(drive))
        if final <= reached:
            raise InputError(phrase("final must lie beyond every one of the angles. Correct one of them."))
        sign = 1 if self.fail_by == "push" else -1
        # The load wavers in the slack of a pinched loop, so failure is looked for only beyond it.
        if sign > 0 or not self.reversed:
            yield drive.ramp(sign * reached)
        yield drive.to_failure(sign * final, self.drop)
        yield drive.unload()
