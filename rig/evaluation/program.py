"""What a run's own program says of its cycles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.samples import Array, Event
from rig.steps import Action, Ramp, ToFailure, target_of


@dataclass(frozen=True, eq=False)
class Program:
    """For each row: the way in which the jack was last sent, and a number for where to. Zero is back home."""

    direction: NDArray[np.int64]
    goal: NDArray[np.int64]

    def at(self, rows: NDArray[np.bool_]) -> "Program":
        return Program(self.direction[rows], self.goal[rows])

    def strokes(self, displacement: Array) -> tuple[list[int], list[int]]:
        """The first row and the end of each stroke, and the goal of each."""
        bounds = [0, *(np.flatnonzero(np.diff(self.direction)) + 1).tolist(), len(displacement)]
        lasts = np.array(bounds[1:]) - 1
        moved = displacement[lasts] - displacement[bounds[:-1]]
        # The chosen displacement may fall as the jack pushes.
        ways = self.direction[lasts] * (1 if (moved * self.direction[lasts]).sum() >= 0 else -1)
        ends = [0]
        for index, way in enumerate(ways.tolist()):
            # A gauge goes on for a moment after the jack has turned.
            upto = (bounds[index + 1] + bounds[min(index + 2, len(bounds) - 1)] + 1) // 2
            ends.append(ends[-1] + int((way * displacement[ends[-1] : upto]).argmax()))
        return ends, [0, *self.goal[lasts].tolist()]


def program_of(steps: Sequence[Action], events: Iterable[Event], step: NDArray[np.int64]) -> Program | None:
    """`step` is that of each row. None where nothing was commanded, as on a machine that drives itself."""
    directions, goals = np.zeros((2, len(steps) + 1), dtype=np.int64)
    numbers: dict[tuple[bool, str, float], int] = {}
    for event in events:
        index = event.data["step"] if event.kind == "step_start" else len(steps)
        # After a resume the same step starts again, perhaps from its other side.
        if (
            index < len(steps)
            and isinstance(move := steps[index], Ramp | ToFailure)
            and not directions[index]
        ):
            key = isinstance(move, Ramp), move.channel, target_of(move)
            directions[index] = event.data["direction"]
            goals[index] = numbers.setdefault(key, len(numbers) + 1) if target_of(move) else 0
    moving = np.flatnonzero(directions[step])
    if not len(moving):
        return None
    # Holds, and what the operator did outside the program, belong to the move before.
    last = step[moving[np.maximum(np.searchsorted(moving, np.arange(len(step)), side="right") - 1, 0)]]
    return Program(directions[last], goals[last])
