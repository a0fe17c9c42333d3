"""Events tell of the cell and the gauge that the engine guards. A reader wants them on the main curve."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rig.plan import Pair
from rig.samples import Array, Event

_AT_SUMMIT = {
    "crack": ("from_load", "displacement"),
    "slip": ("from_load", "displacement"),
    "break": ("from_load", "displacement"),
    "failure": ("from_load",),
    "recovered": ("from_load",),
    "cycle": ("load",),
    "step_end": (),
}
"""By kind of event, what was read `ago` seconds before it. The rest was read at its own time."""


def in_pair(
    events: list[Event], pair: Pair, read: Callable[[Sequence[str], Array], dict[str, Array]]
) -> list[Event]:
    """With each `load`, `from_load` and `displacement` read again from the pair's channels; None in a gap."""
    channels = {"load": pair.load, "from_load": pair.load, "displacement": pair.displacement}
    wanted = [
        (event.time - (event.data.get("ago", 0.0) if key in _AT_SUMMIT[event.kind] else 0.0), index, key)
        for index, event in enumerate(events)
        if event.kind in _AT_SUMMIT
        for key in channels.keys() & event.data.keys()
    ]
    if not wanted:
        return events
    wanted.sort()
    found, events = read(pair, np.array([time for time, _, _ in wanted])), list(events)
    for row, (_, index, key) in enumerate(wanted):
        value = found[channels[key]].item(row)
        data = {**events[index].data, key: value if value == value else None}
        events[index] = replace(events[index], data=data)
    return events
