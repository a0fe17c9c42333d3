"""All that a front end sees of a running test, and how it gives commands."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rig.engine import Command, send_command
from rig.engine.commands import Name
from rig.engine.thresholds import KEYS
from rig.samples import Event
from rig.steps import Action, Ramp, ToFailure, target_of
from rig.workflows.running.peaks import Peaks

if TYPE_CHECKING:
    from rig.engine.session import Session
    from rig.workflows.running.hooks import Obey
    from rig.workflows.running.order import Companion

# From another process, `send_command` reaches the test through its run folder.
__all__ = [
    "THRESHOLD_UNITS",
    "Command",
    "Name",
    "Readout",
    "RunningTest",
    "controlled",
    "pulls",
    "reverses",
    "send_command",
    "watched_by",
]
THRESHOLD_UNITS = {key: threshold.unit for key, threshold in KEYS.items()}
"""The keys that the command `set` takes."""
_MOST_READOUTS = 24


def pulls(steps: Iterable[Action]) -> bool:
    """Whether a program goes below zero, so that a hand pump's guide must name the side."""
    return any(target_of(step) < 0 for step in steps if isinstance(step, Ramp | ToFailure))


def reverses(steps: Iterable[Action]) -> bool:
    """Whether a program goes to both sides of zero, so that it has two peaks."""
    return {-1, 1} <= {np.sign(target_of(step)) for step in steps if isinstance(step, Ramp | ToFailure)}


def controlled(steps: Iterable[Action]) -> list[str]:
    """The channels that a program brings to targets, in the order of their first use."""
    return [*dict.fromkeys(step.channel for step in steps if isinstance(step, Ramp | ToFailure))]


class Readout(NamedTuple):
    """`value` is in base units, and `unit` is the one to show it in."""

    channel: str
    value: float
    unit: str


class RunningTest:
    """A test in this process. Read it and command it from any thread but the control loop's."""

    def __init__(self, session: "Session", obey: "Obey") -> None:
        self._session = session
        self._obey = obey
        self._wiring = session.machine.wiring
        self.cell = self._wiring.plan.load
        """The channel that tells whether the specimen is loaded."""
        self.pulls = pulls(self._wiring.plan.steps)
        self._reverses = reverses(self._wiring.plan.steps)
        self._angles = [n for n in controlled(self._wiring.plan.steps) if self._wiring.unit(n) == "rad"]
        self._peaks = Peaks()
        session.on_curve.append(self._peaks.on_curve)
        session.on_event.append(self._peaks.on_event)

    @property
    def status(self) -> dict[str, Any]:
        """Empty at first. docs/record.md lists the keys."""
        return self._session.status

    @property
    def duration(self) -> float:
        """Of the whole program, estimated."""
        return self._session.machine.program.duration

    @property
    def by_hand(self) -> bool:
        """Whether a person moves the jack, and so needs the guide."""
        return not (self._wiring.rig.controller or self.only_watches)

    @property
    def only_watches(self) -> bool:
        """Whether the run commands nothing."""
        return self._wiring.plan.watch is not None

    @property
    def by_weights(self) -> bool:
        return self._wiring.rig.jack.kind == "weights"

    @property
    def reason(self) -> str:
        """Why the test is ending, as soon as that is known."""
        outcome = self._session.machine.outcome
        return outcome.reason if outcome else ""

    def readouts(self) -> list[Readout]:
        """The main pair, the load cell, a controlled angle and the ram; in a recording, a few more."""
        plan, values = self._wiring.plan, self._session.machine.values
        main = (*plan.pair, plan.load, *self._angles, self._wiring.rig.jack.position)
        names = [*dict.fromkeys(filter(None, (*main, *(values if plan.is_recording else ()))))]
        return [Readout(name, values[name], self._wiring.unit(name)) for name in names[:_MOST_READOUTS]]

    def every_readout(self) -> list[Readout]:
        """Those of `readouts` first."""
        names = dict.fromkeys([*(readout.channel for readout in self.readouts()), *self._wiring.channels])
        return [Readout(name, self.value(name), self._wiring.unit(name)) for name in names]

    def value(self, channel: str) -> float:
        return self._session.machine.values[channel]

    @property
    def peak_loads(self) -> list[float]:
        """One for each side in reversed cycles, of the main pair's load if any. Of this process alone."""
        low, high = self._peaks.loads
        return (
            [] if not self._wiring.plan.load else [high, low] if self._reverses else [max(high, low, key=abs)]
        )

    @property
    def carries_on(self) -> bool:
        """Whether an earlier process began the run."""
        return self._session.machine.resume is not None

    def show(self, channel: str, value: float) -> str:
        return self._wiring.show(channel, value)

    def test_time(self, event: Event) -> float:
        """Zero before the start."""
        return max(0.0, event.time - (self._session.machine.start or event.time))

    def on_event(self, listener: Callable[[Event], None]) -> None:
        """`listener` is called on the control loop, so it must not wait."""
        self._session.on_event.append(listener)

    def command(self, command: Command) -> None:
        """Raises `InputError` if it is refused."""
        self._obey(command)


def watched_by(watcher: Callable[[RunningTest], AbstractContextManager[object]]) -> "Companion":
    """For `Launch.companions`. The watcher's context lasts as long as the test."""
    return lambda session, obey: watcher(RunningTest(session, obey))
