"""All that a front end sees of a running test, and how it gives commands."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

from rig.engine import Command, send_command
from rig.engine.commands import Name
from rig.samples import Event

if TYPE_CHECKING:
    from rig.engine.session import Session
    from rig.workflows.running.hooks import Obey
    from rig.workflows.running.launch import Companion

# From another process, `send_command` reaches the test through its run folder.
__all__ = ["Command", "Name", "Readout", "RunningTest", "send_command", "watched_by"]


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
        return not self._wiring.rig.controller

    def readouts(self) -> list[Readout]:
        """The main pair and the ram."""
        plan, values = self._wiring.plan, self._session.machine.values
        names = dict.fromkeys(filter(None, (plan.load, plan.displacement, self._wiring.rig.jack.position)))
        return [Readout(name, values[name], self._wiring.unit(name)) for name in names]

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
