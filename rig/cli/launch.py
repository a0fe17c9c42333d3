"""Putting one run together: place, drivers, machine, recorder and whoever operates it."""

import asyncio
import datetime
import gc
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rig.cli import places
from rig.cli.job import Job
from rig.cli.places import Place, Simulation
from rig.engine import checks, remote
from rig.engine.clock import VirtualLoop
from rig.engine.commands import Command, State
from rig.engine.description import describe_run
from rig.engine.machine import Machine, Resume
from rig.engine.session import Session, connected
from rig.engine.status import guide
from rig.errors import InputError, RigError
from rig.record.recorder import Recorder, check_unused
from rig.samples import Event

Obey = Callable[[Command], None]
Companion = Callable[[Session, Obey], AbstractContextManager[object]]
"""Something that accompanies a session, such as the terminal's display. `Obey` may be called from any thread."""
_SPARE_BYTES = 100e6
_FAST_FLUSH = 1.0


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
    remote: bool = False
    companions: Sequence[Companion] = ()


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
            f"The disk of {order.folder} has {free / 1e6:.0f} MB free, and this test may need {needed / 1e6:.0f} MB. "
            "Make room, or choose another --out."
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
            machine = Machine(job.program, clock(), order.resume, attended)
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
    recorder = (places.FillingRecorder if place.disk_full else Recorder)(folder, meta)
    if isinstance(recorder, places.FillingRecorder) and place.disk_full:
        recorder.is_full = place.disk_full
    try:
        if order.resume:
            recorder.add({"status": "running", "reason": "", "end": None})
            machine.log(
                "gap",
                "Nothing was recorded between the end of the run and its resumption.",
                instruments=identities,
            )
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
            f"{recorder.failure} The jack is stopped, but the last moments are missing from {folder}."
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

    async def on_loop(command: Command) -> None:
        session.command(command)

    def obey(command: Command) -> None:
        try:
            asyncio.run_coroutine_threadsafe(on_loop(command), loop).result(4)
        except (TimeoutError, RuntimeError):
            raise RigError(
                "The control loop does not answer. If the jack moves, use the emergency stop."
            ) from None

    if order.yes:
        session.on_tick.append(_answering(session, order.unload, refusals))
    if place.tell:
        _tell_simulators(session, place.tell)
    with ExitStack() as stack:
        if order.simulation and order.simulation.fast:
            _flush_in_step(session, recorder)
        else:
            recorder.start()
            stack.enter_context(remote.listening(order.folder, obey))
        if order.simulation and (speed := order.simulation.speed) and isinstance(loop, VirtualLoop):
            _pace(session, loop, speed)
        stack.enter_context(stop_on_signals(session, loop))
        for companion in order.companions:
            stack.enter_context(companion(session, obey))
        await session.run()
    if refusals and not session.moved:
        raise _Refused(refusals[0])
    if refusals:
        raise InputError(refusals[0])


def _answering(session: Session, unload: bool, refusals: list[str]) -> Callable[[], None]:
    """What `--yes` does in the operator's place. It starts once, and never after a hold or a stop."""
    answers: dict[State, Any] = {State.READY: "unload" if unload else "arm", State.ARMED: "start"}

    def answer() -> None:
        state = session.machine.state
        if name := "confirm" if state is State.PROMPT else answers.pop(state, None):
            try:
                session.command(Command(name=name))
            except InputError as error:
                if state is not State.PROMPT:
                    refusals.append(str(error))
                session.end("tripped" if state is State.PROMPT else "stopped", str(error))

    return answer


def _tell_simulators(session: Session, tell: places.Tell) -> None:
    def on_event(event: Event) -> None:
        if event.kind == "confirm":
            tell({"setup": event.data["setup"]})
        elif event.kind == "gauge_released":
            tell({"remount": event.data["channels"][0]})

    session.on_event.append(on_event)
    if not session.machine.wiring.rig.controller:
        session.on_tick.append(lambda: tell({"guide": guide(session.machine)}))


def _flush_in_step(session: Session, recorder: Recorder) -> None:
    """Virtual time waits for the disk, so memory stays flat and a fault comes at the same sample each time."""
    session.status_period = _FAST_FLUSH
    due = session.machine.now

    def flush() -> None:
        nonlocal due
        if session.machine.now >= due:
            due += _FAST_FLUSH
            recorder.flush()

    session.on_tick.append(flush)


def _pace(session: Session, loop: VirtualLoop, speed: float) -> None:
    """Speed up only while the test moves; while it waits for a person, time is theirs."""

    def pace() -> None:
        now = speed if session.machine.state in (State.RUNNING, State.UNLOADING) else min(speed, 1.0)
        loop.set_speed(now)
        session.status_period = 0.04 * now

    pace()
    session.on_tick.append(pace)


@contextmanager
def stop_on_signals(session: Session, loop: asyncio.AbstractEventLoop) -> Iterator[None]:
    """Ctrl-C, a closed terminal or a shutdown stops the jack first, and then ends the run in good order."""

    def handle(number: int, _: object) -> None:
        if number == signal.SIGINT:
            loop.call_soon_threadsafe(session.command, Command(name="stop", text="Stopped with Ctrl-C."))
        else:
            loop.call_soon_threadsafe(session.end, "interrupted", "The system ended the process.")

    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # Under nohup a closed terminal is meant to change nothing.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) is not signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def resuming(folder: Path, rig_file: Path | None, simulation: Simulation) -> Launch:
    """Carry on the run in `folder`. `rig_file` may differ from the stored one in addresses alone."""
    from rig.cli.stored import stored_test
    from rig.engine.description import check_same_rig, resume_point
    from rig.record import open_run
    from rig.rigfile import load_rig

    with open_run(folder) as run:
        resume = resume_point(run)
        test, rig = stored_test(run)
        if test.plan.steps != run.steps:
            raise InputError(
                f"This release reads the test in {folder} differently. Resume with {run.meta('version')}."
            )
        seed, last = run.meta("seed"), run.last_time + resume.start
        created, text = datetime.datetime.fromisoformat(run.meta("created")), run.meta("test_file")
    if seed is not None and rig_file:
        raise InputError(f"{folder} was run with --simulate. Resume it without --rig.")
    if seed is None and (simulation.virtual or simulation.faults):
        raise InputError(f"{folder} was not run with --simulate. Leave out --fast, --speed and --fault.")
    if rig_file:
        check_same_rig(rig, rig := load_rig(rig_file))
    job = Job(text, checks.check(test.plan, rig))
    if seed is not None:
        return Launch(job, folder, replace(simulation, seed=seed), resume, last + 1)
    return Launch(job, folder, None, resume, max(last + 1, time.time() - created.timestamp()))
