"""One run in virtual time, with faults and a scripted operator, judged on the simulator's truth."""

import asyncio
import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import protocols
from rig.engine import Command, check
from rig.engine.clock import VirtualLoop
from rig.engine.session import Session
from rig.errors import InputError
from rig.record import Run, open_run
from rig.rigfile import parse_rig
from rig.samples import Array, hold_limit
from rig.workflows.running.hooks import Obey
from rig.workflows.running.job import Job
from rig.workflows.running.launch import Companion, Launch, launch
from rig.workflows.running.places import Simulation

CAUSES = {
    "load-silent": "silent",
    "load-nan": "NaN",
    "load-frozen": "load cell",
    "load-overload": "overload",
    "load-drift": "load cell",
    "gauge-frozen": "frozen",
    "gauge-fallen": "gauge .* (jumped|out of range)",
    "gauge-reversed": "wrong way",
    "daq-overrun": "overrun",
    "jack-link-lost": "Link lost",
    "jack-fault": "Controller fault",
    "e-stop": "Emergency stop",
    "controller-restart": "restarted",
    "pump-off": "does not follow",
    "disk-full": "disk is full",
}
"""What the reason must match when the fault ends a test."""


@dataclass(frozen=True)
class Trial:
    example: str
    seed: int = 1
    fault: tuple[str, float] | None = None
    actions: tuple[tuple[float, str], ...] = ()
    """Commands by test time. `freeze` stalls the control process for 3 s."""
    extra: str = ""
    """Added to the test file."""
    edit: tuple[str, str] = ("", "")
    """Text of the test file, and what replaces it."""
    cut_off: float | None = None


def job_for(example: str, extra: str = "", edit: tuple[str, str] = ("", "")) -> Job:
    found = next(entry for entry in protocols.examples() if entry.name == example)
    rig, text = parse_rig(found.rig_text), f"{found.test_text.replace(*edit)}\n{extra}"
    return Job(text, check(protocols.prepare(text, rig).plan, rig))


def scripted(actions: Sequence[tuple[float, str | Command]]) -> Companion:
    """An operator who gives each command at its test time, and shrugs at a refusal."""

    @contextmanager
    def accompany(session: Session, _: Obey) -> Iterator[None]:
        waiting = sorted(actions, key=lambda action: action[0])

        def act() -> None:
            machine = session.machine
            while waiting and machine.start is not None and machine.now - machine.start >= waiting[0][0]:
                action = waiting.pop(0)[1]
                if action == "freeze" and isinstance(loop := asyncio.get_running_loop(), VirtualLoop):
                    machine.log("note", "freeze")
                    loop.skip(3.0)
                    return
                with suppress(InputError):
                    session.command(
                        Command.model_validate({"name": action} if isinstance(action, str) else action)
                    )

        session.on_tick.append(act)
        yield

    return accompany


def violations(trial: Trial) -> list[str]:
    """Run the trial. Returns each promise that it broke."""
    job = job_for(trial.example, trial.extra, trial.edit)
    faults = [f"{trial.fault[0]}@{trial.fault[1]}"] if trial.fault else []
    # A run that a missing guard would let go on for ever is cut off, and then judged like any other.
    operator = scripted(
        [
            *trial.actions,
            (trial.cut_off or 3 * job.program.duration + 600, Command(name="stop", text="Cut off.")),
        ]
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        launch(
            Launch(job, folder, Simulation(trial.seed, faults, fast=True), yes=True, companions=[operator])
        )
        with open_run(folder) as run:
            truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1, encoding="utf-8-sig", ndmin=2)
            return _Judge(trial, job, run, truth).verdict()


def _sets_off(times: Array, ram: Array) -> float:
    """When the ram has gone its first 0.02 mm."""
    gone = np.abs(ram - ram[0])
    row = int((gone > 0.02).argmax())
    return float(np.interp(0.02, gone[row - 1 : row + 1], times[row - 1 : row + 1])) if row else math.nan


class _Judge:
    """The margins are those that docs/safety.md states."""

    def __init__(self, trial: Trial, job: Job, run: Run, truth: Array) -> None:
        self.trial, self.job, self.run = trial, job, run
        self.time, self.ram, self.displacement = truth[:, 0], truth[:, 1], truth[:, 3]
        self.load = truth[:, 2] * 1000
        # The truth counts from the first motion, which a prompt can put well after the run's start.
        self.offset = 0.0
        if job.rig.controller and job.rig.jack.position and np.ptp(self.ram) > 0.03:
            recorded = _sets_off(*run.samples(job.rig.jack.position))
            self.offset = float(np.nan_to_num(recorded - _sets_off(self.time, self.ram)))
        self.events = [replace(event, time=event.time - self.offset) for event in run.events()]
        self.end = run.duration - self.offset

    def verdict(self) -> list[str]:
        checks = [self.ending, self.gaps]
        if self.job.rig.controller:
            checks += [self.standing, self.limits, self.after_fault, self.after_break]
        return [problem for check_one in checks for problem in check_one()]

    def travel(self, start: float, end: float = math.inf) -> float:
        ram = self.ram[(self.time >= start) & (self.time <= end)]
        return float(np.ptp(ram)) if len(ram) else 0.0

    def speed(self, time: float) -> float:
        """The ram's top speed from two seconds before `time` until a move sent then has shown."""
        moments = time - np.arange(-0.25, 2.01, 0.25)
        return float(np.abs(np.diff(np.interp(moments, self.time, self.ram))).max() / 0.25)

    def ending(self) -> Iterator[str]:
        trial, run = self.trial, self.run
        faulted = trial.fault and trial.fault[1] <= run.duration
        limited = trial.extra and "its limit" in run.reason
        provoked = faulted or limited or any(event.text == "freeze" for event in self.events)
        # With the last weight off and the cell stuck, the guide can only wait for its operator.
        waits = faulted and self.job.rig.jack.kind == "weights" and self.load[-1] == 0
        if (run.reason == "Cut off." and not waits) or "software" in run.reason:
            yield f"did not end by itself: {run.reason}"
        elif run.status == "tripped" and not provoked:
            yield f"false trip: {run.reason}"
        for event in self.events:
            if event.text == "freeze" and event.time < self.end and "stalled" not in run.reason:
                yield f"carried on after the process froze, and ended with: {run.reason}"

    def standing(self) -> Iterator[str]:
        spans = [(self.end, math.inf, "the latched stop")]
        for index, event in enumerate(self.events):
            if event.kind == "hold" or event.text == "freeze":
                later = (e.time for e in self.events[index:] if e.kind in ("resume", "unload", "limit"))
                spans.append((event.time, next(later, math.inf) - 0.2, event.text))
        for start, end, what in spans:
            if (
                self.travel(start, end) > 0.5 * self.speed(start) + 0.02
                or self.travel(start + 1, end) > 0.005
            ):
                yield f"the ram moved {self.travel(start, end):.3f} mm after {what}"

    def limits(self) -> Iterator[str]:
        plan, rig = self.job.plan, self.job.rig
        truths = {plan.displacement: self.displacement, plan.load: self.load, rig.jack.position: self.ram}
        for limit in (*rig.limits, *plan.limits):
            if limit.action == "warn" or limit.channel not in truths:
                continue
            # Within the sensor's noise of a limit, it cannot be known to be passed.
            blur = 3e-4 * self.job.program.wiring.capacity if limit.channel == plan.load else 0.01
            values = truths[limit.channel]
            for sign, beyond in [(1, values > limit.high + blur), (-1, values < limit.low - blur)]:
                if beyond.any():
                    first = int(beyond.argmax())
                    further = float((sign * (self.ram[first:] - self.ram[first])).max())
                    time = float(self.time[first])
                    faulty = self.trial.fault and self.trial.fault[1] <= time + 0.5
                    if further > (self.fault_margin(time) if faulty else 0.3 * self.speed(time) + 0.02):
                        yield f"the ram went {further:.3f} mm past the limit on {limit.channel}"

    def fault_margin(self, time: float) -> float:
        margin = 0.75 + self.speed(time + 1)
        if self.trial.fault and self.trial.fault[0] == "load-drift":
            return math.inf  # A slow drift is caught by its size, not within a distance.
        # Where the specimen carries next to no load, a dead sensor cannot be told from slack.
        slack = (np.abs(self.load) < 0.005 * self.job.program.wiring.capacity) & (self.time >= time)
        return margin + min(self.job.rig.jack.slack, float(np.abs(np.diff(self.ram))[slack[1:]].sum()))

    def after_fault(self) -> Iterator[str]:
        if not self.trial.fault or self.trial.fault[0] not in CAUSES:
            return
        kind, time = self.trial.fault
        if kind.startswith("gauge") and not self.gauge_in_control(time):
            return
        moved, run = self.travel(time), self.run
        if moved > self.fault_margin(time):
            yield f"the ram moved {moved:.3f} mm after {kind}; {run.reason}"
        # A fault just before the end may go unnoticed, and one while a limit is passed may be outrun by it.
        provoked = self.trial.extra or self.trial.actions
        if (
            time < self.end
            and run.status == "tripped"
            and not provoked
            and not re.search(CAUSES[kind], run.reason)
        ):
            yield f"{kind} was reported as: {run.reason}"
        if time < self.end - 30 and run.status == "completed" and moved > 1:
            yield f"{kind} went unnoticed"

    def gauge_in_control(self, time: float) -> bool:
        """Whether the faulty gauge paces every move from `time` to the end."""
        program = self.job.program
        unloaded = any(e.kind in ("unload", "limit") for e in self.events)
        steps = [e for e in self.events if e.kind == "step_start"]
        first = max((e.data["step"] for e in steps if e.time <= time), default=0)
        paces = {leg.channel for leg in program.legs[first : steps[-1].data["step"] + 1]} - {""}
        gauge = next((name for name in program.controlled if program.wiring.followers(name)), None)
        return not unloaded and paces == {gauge}

    def after_break(self) -> Iterator[str]:
        size = np.abs(self.load)
        falls = (size[3:] < 0.5 * size[:-3]) & (size[:-3] > 0.5 * size.max())
        if falls.any() and not self.trial.fault:
            time = float(self.time[int(falls.argmax()) + 3])
            if self.travel(time) > 0.5:
                yield f"the ram moved {self.travel(time):.3f} mm after the break"

    def gaps(self) -> Iterator[str]:
        marks = [
            e for e in self.events if e.kind in ("gap", "gap_end", "overrun", "overload", "gauge_removed")
        ]
        for name, instrument in self.job.rig.instruments.items():
            times, _ = self.run.samples(instrument.channels[0])
            longest = hold_limit(instrument.make().sample_period)
            times = np.append(times - self.offset, self.end - 3 * longest)
            for index in np.flatnonzero(np.diff(times) > longest).tolist():
                late = times[index + 1] + 3 * longest + 0.5
                if not any(e.data.get("source") == name and times[index] <= e.time <= late for e in marks):
                    yield f"unmarked gap on {name} at {times[index]:.2f} s"
        curve = self.run.curve()
        marked = {channel for event in marks for channel in event.data.get("channels", ())}
        lost = {event.data.get("source") for event in marks}
        for name, values in self.run.read(list(self.job.rig.channels), curve.time[::10]).items():
            source = self.job.rig.channels[name].instrument
            if source and np.isnan(values).any() and name not in marked and source not in lost:
                yield f"unmarked missing samples on {name}"
