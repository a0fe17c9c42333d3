"""Keeping out of the results what the engine found to be a spike. The record and its exports keep it."""

from collections.abc import Iterable

import numpy as np

from rig.samples import Curve, Event

_EXACT = 1e-6
"""s by which an event's time and its sample's may differ through rounding."""


def without_spikes(curve: Curve, events: Iterable[Event]) -> Curve:
    spans = [(event.time, event.time + event.data["seconds"]) for event in events if event.kind == "spike"]
    if not spans:
        return curve
    kept = np.ones(len(curve.time), dtype=bool)
    for first, after in np.searchsorted(curve.time, np.array(spans) - _EXACT).tolist():
        kept[first:after] = False
    return Curve(curve.time[kept], curve.load[kept], curve.displacement[kept], curve.step[kept])
