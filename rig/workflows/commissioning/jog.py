"""A jog outside a test: the same machine and guards as in one, with no program and no record."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from rig.engine import Command, check
from rig.engine.commands import State
from rig.engine.machine import Machine, jog_distance
from rig.engine.ownership import own
from rig.engine.preview import Preview
from rig.engine.session import Session, connected
from rig.errors import InputError
from rig.messages import phrase
from rig.plan import Plan
from rig.results import Result
from rig.rigfile import Rig
from rig.samples import Array, Event
from rig.workflows.running.signals import stop_on_signals


class _NoRecord:
    failure: str | None = None
    delay = 0.0

    def add(self, item: Any) -> None: ...

    def show(self, status: Mapping[str, Any], values: Array) -> None: ...


class Jogged(NamedTuple):
    status: str
    reason: str
    results: dict[str, Result]


def check_jog(rig: Rig, distance: str) -> Preview:
    jog_distance(rig, distance)
    jack = rig.jack
    # Nothing is zeroed, because a load that is already on the specimen must count towards the limit.
    channels = {name: replace(channel, zero=False) for name, channel in rig.channels.items()}
    plan = Plan(method="jog", specimen="", steps=(), load=jack.load, displacement=jack.position or "")
    return check(plan, replace(rig, channels=channels))


async def jog_rig(program: Preview, distance: str) -> Jogged:
    rig, clock = program.wiring.rig, time.perf_counter
    drivers = {name: instrument.make(clock) for name, instrument in rig.instruments.items()}
    limits: list[str] = []
    refusals: list[InputError] = []
    before: list[float] = []

    def drive() -> None:
        if machine.state is not State.READY:
            return
        if before:
            session.end(
                "tripped" if limits else "completed", limits[0] if limits else phrase("The jog is complete.")
            )
            return
        before.append(machine.values[program.wiring.plan.displacement])
        try:
            session.command(Command(name="jog", value=distance))
        except InputError as error:
            refusals.append(error)

    def on_event(event: Event) -> None:
        if event.kind == "limit":
            limits.append(event.text)

    with own(rig):
        async with connected(drivers):
            machine = Machine(program, clock())
            session = Session(machine, drivers, _NoRecord(), clock)
            session.on_tick.append(drive)
            session.on_event.append(on_event)
            with stop_on_signals(session, asyncio.get_running_loop()):
                await session.run()
    if refusals:
        raise refusals[0]
    assert machine.outcome
    position = machine.values[program.wiring.plan.displacement]
    results = {
        "moved": Result(position - before[0] if before else 0.0, "mm"),
        "position": Result(position, "mm"),
        "load": Result(machine.values[rig.jack.load], "N"),
    }
    return Jogged(machine.outcome.status, machine.outcome.reason, results)
