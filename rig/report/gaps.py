"""Which gaps and overloads touch a result. The others are routine, and go into the appendix."""

import re
from collections.abc import Iterator, Sequence

from rig.failures import standing
from rig.plan import RECORDING
from rig.record import Run
from rig.samples import Event
from rig.steps import Prompt, Ramp, ToFailure

FAULTS = ("gap", "overrun", "overload")
_STANDS = ("hold", "end", "gauge_released")
_GOES_ON = ("start", "resumed", "resume", "confirm", "unload")


def touching(run: Run) -> list[Event]:
    """Those of a channel that the curve or the control rests on, which began while the test went on.

    The test never goes on without such a channel, so a gap that began while it stood was over by then.
    """
    needed = _needed(run)
    sources = {run.channels[name].source for name in needed}
    return [
        event
        for event in _while_loading(run, standing(run.events()))
        if event.kind in FAULTS
        and (event.data.get("source") in sources or needed.intersection(event.data.get("channels", ())))
    ]


def _needed(run: Run) -> set[str]:
    """With all that they are computed from. A recording is there for every channel."""
    waiting = [*run.channels] if run.method == RECORDING else []
    waiting += [channel.name for pair in (run.pair, run.guarded) for channel in pair.values()]
    waiting += {step.channel for step in run.steps if isinstance(step, Ramp | ToFailure)}
    needed: set[str] = set()
    while waiting:
        if (name := waiting.pop()) in run.channels and name not in needed:
            needed.add(name)
            waiting += re.findall(r"\w+", run.channels[name].expression or "")
    return needed


def _while_loading(run: Run, events: Sequence[Event]) -> Iterator[Event]:
    loading = True
    for event in events:
        if event.kind == "break":
            return  # Gauges fly off a broken specimen, and every result has been read by then.
        if event.kind == "step_start":
            index = event.data["step"]
            loading = not (index < len(run.steps) and isinstance(run.steps[index], Prompt))
        loading = event.kind in _GOES_ON or (loading and event.kind not in _STANDS)
        if loading and event.time >= 0:
            yield event
