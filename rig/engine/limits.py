"""The limits of the rig file and the test file."""

import math

from rig.engine.guards import Alarm
from rig.engine.pipeline import Pipeline, Source
from rig.engine.zeroing import Noise
from rig.plan import Limit
from rig.samples import Array


class Limits:
    """Checks every sample of every block, as it arrives."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        wiring = pipeline.wiring
        self.all = (*wiring.rig.limits, *wiring.plan.limits)
        self._bounds = {limit: (limit.low, limit.high) for limit in self.all}
        self._by_source: dict[str, list[tuple[Limit, int]]] = {}
        for limit in self._bounds:
            source, column = pipeline.places[limit.channel]
            self._by_source.setdefault(source.name, []).append((limit, column))
        self._passed: set[Limit] = set()
        self._fired: set[Limit] = set()
        self.suspended: set[str] = set()
        """Channels whose gauges the operator has been asked to move."""

    def check(self, source: Source, table: Array) -> list[Alarm]:
        alarms = []
        for limit, column in self._by_source.get(source.name, ()):
            low = high = table.item(-1, column)
            if len(table) > 1:
                low, high = table[:, column].min().item(), table[:, column].max().item()
            floor, ceiling = self._bounds[limit]
            if high > ceiling or low < floor:
                if limit.channel in self.suspended:
                    continue
                # A stop fires until it is obeyed; the others once for each crossing.
                if limit not in self._fired or limit.action == "stop":
                    reason = self.describe(limit, high if high > ceiling else low)
                    alarms.append(Alarm(reason, limit.action, is_limit=True))
                self._passed.add(limit)
                self._fired.add(limit)
            elif limit in self._passed and _well_within(limit, low) and _well_within(limit, high):
                self._passed.discard(limit)
                self._fired.discard(limit)
                self._bounds[limit] = (limit.low, limit.high)
        return alarms

    def describe(self, limit: Limit, value: float) -> str:
        bound = limit.high if value > limit.high else limit.low
        show = self._pipeline.wiring.show
        name = limit.channel
        return f"{name} passed its limit of {show(name, bound)}: it reads {show(name, value)}."

    def allow_retreat(self, noise: Noise) -> None:
        """A channel that is already past its limit may come back, but go no further."""
        self._fired.clear()
        for limit in self._bounds:
            value, margin = self._pipeline[limit.channel], 6 * noise(limit.channel)
            if not limit.low + margin <= value <= limit.high - margin and not math.isnan(value):
                self._bounds[limit] = (min(limit.low, value - margin), max(limit.high, value + margin))
                self._passed.add(limit)


def _well_within(limit: Limit, value: float) -> bool:
    margin = 0.01 * min(abs(value), limit.high - limit.low)
    return limit.low + margin <= value <= limit.high - margin
