"""Putting one run together: place, drivers, machine, recorder and whoever operates it."""

import asyncio
import datetime
import gc
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from rig.engine import checks, remote
from rig.engine.clock import VirtualLoop
from rig.engine.commands import Command
from rig.engine.core import Resume
from rig.engine.description import describe_run
from rig.engine.machine import Machine
from rig.engine.session import Session, connected
from rig.errors import InputError, RigError
from rig.messages import phrase
from rig.record.recorder import Recorder, check_unused
from rig.workflows.running import hooks, places
from rig.workflows.running.full_disk import FillingRecorder
from rig.workflows.running.job import Job
from rig.workflows.running.places import Place, Simulation
from rig.workflows.running.signals import stop_on_signals

Companion = Callable[[Session, hooks.Obey], AbstractContextManager[object]]
"""Something that accompanies a session, such as the terminal's display."""
_SPARE_BYTES = 100e6


@dataclass(frozen=True)
class Launch:
    job: Job
    folder: Path
    simulation: Simulation | None = None
    resume: Resume | None = None
    resume_time: float = 0.0
    """Record time at which a resumed run goes on."""
    yes: bool = False
    unload: bool = False
    """With `yes`: unload instead of starting."""
    overrule: bool = False
    """With `yes`: take back a failure before starting."""
    thresholds: Mapping[str, str] = field(default_factory=dict)
    """To change before a resumed run goes on."""
    remote: bool = False
    companions: Sequence[Companion] = ()


def default_folder(specimen: str) -> Path:
    name = (
        f"{datetime.datetime.now():%Y%m%d-%H%M%S}-{re.sub(r'[^0-9A-Za-z_぀-ヿ一-鿿-]+', '_', specimen)[:40]}"
    )
    folders = (Path("runs") / (f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def launch(order: Launch) -> None:
    """Run to the end. Raises, leaving no folder behind, if the run is refused before anything has moved."""
    if not order.resume:
        check_unused(order.folder)
    _check_room(order)
    virtual = order.simulation is not None and order.simulation.virtual
    with asyncio.Runner(loop_factory=VirtualLoop if virtual else None) as runner, _responsive():
        runner.run(_at_place(order))


def _check_room(order: Launch) -> None:
    wiring = order.job.program.wiring
    rows = sum(1 / wiring.sample_periods[channel.source] for channel in wiring.channels.values())
    needed = _SPARE_BYTES + 2 * 8 * rows * order.job.program.duration
    folder = order.folder.resolve()
    free = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free
    if free < needed:
        raise InputError(
            phrase(
                "The disk of {folder} has {free:.0f} MB free, and this test may need "
                "{needed:.0f} MB. Make room, or choose another --out.",
                folder=order.folder,
                free=free / 1e6,
                needed=needed / 1e6,
            )
        )


@contextmanager
def _responsive() -> Iterator[None]:
    """Keep other threads, and collections of long-lived objects, from delaying a stop."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)


async def _at_place(order: Launch) -> None:
    simulation, job = order.simulation, order.job
    if simulation is None:
        where = places.at_rig(job.rig)
    else:
        start = places.in_memory if simulation.virtual else places.on_sockets
        where = start(job, simulation, order.folder, order.resume is not None)
    async with where as place:
        origin = place.clock() - order.resume_time
        base = place.clock

        def clock() -> float:
            return base() - origin

        drivers = {n: item.make(clock, place.memories.get(n)) for n, item in place.rig.instruments.items()}
        async with connected(drivers) as identities:
            attended = not (simulation and simulation.fast)
            machine = Machine(job.program, clock(), order.resume, attended, asks=attended and not order.yes)
            with _recording(order, place, machine, identities) as recorder:
                session = Session(machine, drivers, recorder, clock)
                await _operate(order, place, session, recorder)


@contextmanager
def _recording(
    order: Launch, place: Place, machine: Machine, identities: dict[str, str]
) -> Iterator[Recorder]:
    job, folder, meta = order.job, order.folder, None
    made = not folder.exists()
    if not order.resume:
        meta = describe_run(machine, job.test_text, identities)
        if order.simulation:
            meta |= {"simulated": True, "seed": order.simulation.seed}
        folder.mkdir(parents=True, exist_ok=True)
    recorder = (FillingRecorder if place.disk_full else Recorder)(folder, meta)
    if isinstance(recorder, FillingRecorder) and place.disk_full:
        recorder.is_full = place.disk_full
    try:
        if order.resume:
            recorder.add({"status": "running", "reason": "", "end": None})
            machine.log(
                "gap",
                phrase("Nothing was recorded between the end of the run and its resumption."),
                instruments=identities,
            )
            for key, value in order.thresholds.items():
                machine.command(Command(name="set", channel=key, value=value), machine.now)
        else:
            _write_inputs(job, folder)
        for warning in (*checks.warnings(job.rig, datetime.date.today()), *place.notes):
            machine.log("warning", warning)
        yield recorder
    except _Refused:
        recorder.close()
        if not order.resume and not order.remote:
            shutil.rmtree(folder)
            if not made:
                folder.mkdir()
        raise
    except BaseException:
        recorder.close()
        raise
    if not recorder.close():
        raise RigError(
            phrase(
                "{failure} The jack is stopped, but the last moments are missing from {folder}.",
                failure=recorder.failure,
                folder=folder,
            )
        )


class _Refused(InputError):
    """The start was refused, and nothing has moved."""


def _write_inputs(job: Job, folder: Path) -> None:
    texts = {"test.toml": job.test_text, "rig.toml": job.rig.text}
    texts |= {f"attachments/{Path(name).name}": text for name, text in job.plan.attachments.items()}
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="")


async def _operate(order: Launch, place: Place, session: Session, recorder: Recorder) -> None:
    loop = asyncio.get_running_loop()
    refusals: list[str] = []

    obey = hooks.obeying(session, loop)
    if order.yes:
        session.on_tick.append(hooks.answering(session, order.unload, order.overrule, refusals))
    if place.tell:
        hooks.tell_simulators(session, place.tell)
    with ExitStack() as stack:
        if order.simulation and order.simulation.fast:
            hooks.flush_in_step(session, recorder)
        else:
            recorder.start()
            stack.enter_context(remote.listening(order.folder, obey))
        if order.simulation and (speed := order.simulation.speed) and isinstance(loop, VirtualLoop):
            hooks.pace(session, loop, speed)
        stack.enter_context(stop_on_signals(session, loop))
        for companion in order.companions:
            stack.enter_context(companion(session, obey))
        await session.run()
    if refusals and not session.moved:
        raise _Refused(refusals[0])
    if refusals:
        raise InputError(refusals[0])
