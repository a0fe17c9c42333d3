"""Predictions of one side, drawn on both for a test that pulled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig.results import Line
from rig.samples import Array

_PULLED = 0.05
"""Of the highest load. A smaller pull is noise, or the end of an unloading."""


def on_both_sides(lines: Sequence[Line], load: Array) -> list[Line]:
    """Each line with its mirror image, if the measured `load` pulled and no line is of that side."""
    pull, push = (np.fmax.reduce(side * load, initial=0.0) for side in (-1, 1))
    # A band that dips below zero is still of one side.
    if not pull > _PULLED * push or any(y < 0 for line in lines for y in line.upper or line.y):
        return list(lines)
    return [_mirrored(line) for line in lines]


def _mirrored(line: Line) -> Line:
    gap = [math.nan] if any((*line.x[:1], *line.y[:1], *(line.upper or ())[:1])) else []

    def whole(values: Sequence[float]) -> tuple[float, ...]:
        return (*(-value for value in reversed(values)), *gap, *values)

    return replace(line, x=whole(line.x), y=whole(line.y), upper=line.upper and whole(line.upper))
