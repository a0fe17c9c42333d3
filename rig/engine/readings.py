"""Readings that are taken unasked, by steps of a channel or of time."""

import math
from collections.abc import Mapping


class AutomaticReadings:
    def __init__(self, sizes: Mapping[str, float], values: Mapping[str, float]) -> None:
        self._sizes = sizes
        self._values = values
        self._marks: dict[str, float] = {}

    def due(self, time: float) -> bool:
        now = {name: time if name == "time" else self._values[name] for name in self._sizes}
        marks = self._marks
        if len(marks) == len(now) and not any(
            abs(now[n] - marks[n]) >= size for n, size in self._sizes.items()
        ):
            return False
        # Snapped to whole steps, so that the readings do not drift off round values.
        for name, size in self._sizes.items():
            mark = marks.setdefault(name, time if name == "time" else 0.0)
            if not math.isnan(now[name]):
                marks[name] = mark + size * math.trunc((now[name] - mark) / size)
        return True
