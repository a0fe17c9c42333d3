"""Reversed cycles on a joint's rotation, after the sequence for walls."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from protocols.keys import Key
from protocols.programs.japanese import JapaneseWall
from protocols.programs.stage import Drive
from protocols.programs.values import Written
from rig.messages import phrase, term
from rig.steps import Action, Ramp, ToFailure


class RotationCycles(JapaneseWall):
    shown_as = term("Cycles on the rotation")
    does = term("Reversed cycles at each rotation, then one way to failure.")
    unconfirmed = phrase(
        "Cycles on the rotation follow the Japanese sequence for walls, and no standard for joints. "
        "Check the angles and the number of cycles against yours."
    )
    angles: Annotated[
        tuple[Written, ...], Field(max_length=200), Key(label=term("Rotations"), like="rad")
    ] = JapaneseWall.model_fields["angles"].default
    fail_by: Annotated[Literal["push", "pull"], Key(label=term("Direction of the last loading"))] = "push"

    def ending(self, drive: Drive) -> Iterator[Action]:
        for step in super().ending(drive):
            if self.fail_by == "push" or (isinstance(step, Ramp) and not step.target):
                yield step
            elif isinstance(step, ToFailure):
                yield replace(step, limit=-step.limit)
            # Reversed cycles have already ended at the last angle on this side.
            elif isinstance(step, Ramp) and not self.reversed:
                yield drive.ramp(-step.target)
