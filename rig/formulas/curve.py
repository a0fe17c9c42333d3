"""A predicted curve of load or moment against an angle."""

import math
from dataclasses import dataclass

import numpy as np

from rig.messages import phrase
from rig.results import Line


@dataclass(frozen=True)
class Curve:
    """`band` holds the 5 % and 95 % loads. A wall's drift is its angle times `height`."""

    label: str
    angle: tuple[float, ...]
    load: tuple[float, ...]
    load_unit: str
    band: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    height: float | None = None

    def lines(self, reach: float = math.inf, *, in_angle: bool = False) -> tuple[Line, ...]:
        """The curve and its band, up to `reach`. A wall's are against its drift, unless `in_angle`."""
        whole = np.array(self.angle) * (1.0 if in_angle else self.height or 1.0)
        x = np.append(whole[whole < reach], [reach] if reach <= whole[-1] else [])
        y, *band = (tuple(np.interp(x, whole, each).tolist()) for each in (self.load, *(self.band or ())))
        lines = [Line(self.label, tuple(x.tolist()), y)]
        if band:
            label = phrase("{overlay}: 5-95 % band", overlay=self.label)
            lines.append(Line(label, lines[0].x, band[0], "band", band[1]))
        return tuple(lines)
