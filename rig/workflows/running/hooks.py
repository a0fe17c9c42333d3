"""What can be attached to a running session: operators, and the needs of a simulation."""

import asyncio
from collections.abc import Callable

from rig.engine.clock import VirtualLoop
from rig.engine.commands import Command, Name, State
from rig.engine.session import Session
from rig.errors import InputError, RigError
from rig.messages import phrase
from rig.record.recorder import Recorder
from rig.samples import Event
from rig.workflows.running.places import Tell

Obey = Callable[[Command], None]
"""Gives a command from another thread, and raises if it is refused."""
_FAST_FLUSH = 1.0


def obeying(session: Session, loop: asyncio.AbstractEventLoop) -> Obey:
    async def on_loop(command: Command) -> None:
        session.command(command)

    def obey(command: Command) -> None:
        try:
            asyncio.run_coroutine_threadsafe(on_loop(command), loop).result(4)
        except (TimeoutError, RuntimeError):
            raise RigError(
                phrase("The control loop does not answer. If the jack moves, use the emergency stop.")
            ) from None

    return obey


def answering(session: Session, unload: bool, overrule: bool, refusals: list[str]) -> Callable[[], None]:
    """What `--yes` does in the operator's place. It starts once, and never after a hold or a stop."""
    answers: list[Name] = (
        ["unload"] if unload else ["carry_on", "arm", "start"] if overrule else ["arm", "start"]
    )

    def answer() -> None:
        state = session.machine.state
        ready = answers and state in (State.READY, State.ARMED)
        name: Name | None = "confirm" if state is State.PROMPT else answers.pop(0) if ready else None
        if name:
            try:
                session.command(Command(name=name))
            except InputError as error:
                if state is not State.PROMPT:
                    refusals.append(str(error))
                session.end("tripped" if state is State.PROMPT else "stopped", str(error))

    return answer


def tell_simulators(session: Session, tell: Tell) -> None:
    def on_event(event: Event) -> None:
        if event.kind == "confirm":
            tell({"setup": event.data["setup"]})
        elif event.kind == "gauge_released":
            tell({"remount": event.data["channels"][0]})

    session.on_event.append(on_event)
    if not session.machine.wiring.rig.controller:
        session.on_tick.append(lambda: tell({"guide": session.board.guide.read()}))


def flush_in_step(session: Session, recorder: Recorder) -> None:
    """Virtual time waits for the disk, so memory stays flat and a full disk is met at the same sample."""
    session.status_period = _FAST_FLUSH
    recorder.sync_seldom()
    due = session.machine.now

    def flush() -> None:
        nonlocal due
        if session.machine.now >= due:
            due += _FAST_FLUSH
            recorder.flush()

    session.on_tick.append(flush)


def pace(session: Session, loop: VirtualLoop, speed: float) -> None:
    """Speed up only while the test moves; while it waits for a person, time is theirs."""

    def adjust() -> None:
        now = speed if session.machine.state in (State.RUNNING, State.UNLOADING) else min(speed, 1.0)
        loop.set_speed(now)
        session.status_period = 0.04 * now

    adjust()
    session.on_tick.append(adjust)
