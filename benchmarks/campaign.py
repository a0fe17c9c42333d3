"""The safety campaign: `python -m benchmarks.campaign [--runs N] [--clean N]`."""

import argparse
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from typing import Any
from unittest import mock

import numpy as np

import protocols
from benchmarks.trial import Trial, job_for, violations
from rig.engine import guards, servo
from rig.engine.breaks import BreakWatch
from rig.engine.commands import ALLOWED, State
from rig.engine.health import Health
from rig.engine.limits import Limits
from rig.engine.safety import Safety
from rig.errors import InputError
from rig.record.recorder import Recorder
from simulators.faults import KINDS

_ACTIONS = ("hold", "resume", "resume", "unload", "stop", "reading", "start", "freeze")


def _limit(channel: str, value: str, action: str = "stop") -> str:
    return f'[[limits]]\nchannel = "{channel}"\nmax = "{value}"\naction = "{action}"\n'


def _off(owner: Any, name: str, result: object = None) -> Callable[[], AbstractContextManager[object]]:
    return lambda: mock.patch.object(owner, name, lambda *_, **__: result)


def _fixed(owner: Any, name: str, value: object) -> Callable[[], AbstractContextManager[object]]:
    return lambda: mock.patch.object(owner, name, property(lambda _: value, lambda *_: None), create=True)


def _truss(fault: str, *actions: tuple[float, str]) -> Trial:
    return Trial("space-truss", fault=(fault, 10.0) if fault else None, actions=actions, cut_off=30)


GUARDS: dict[str, tuple[Callable[[], AbstractContextManager[object]], Trial]] = {
    "limits": (
        _off(Limits, "check", []),
        Trial("space-truss", extra=_limit("load", "6 kN"), actions=((20, "stop"),)),
    ),
    "stale feedback": (_off(Safety, "lost_feedback", []), _truss("load-silent")),
    "invalid feedback": (_off(Health, "mark_invalid"), _truss("load-overload")),
    "gauge follows": (_off(guards.GaugeFollows, "check"), _truss("gauge-frozen", (20, "stop"))),
    "gauge jumps": (_off(guards.GaugeJumps, "check"), _truss("gauge-fallen")),
    "load agrees": (_off(guards.LoadAgrees, "check"), _truss("load-drift")),
    "load alive": (_off(guards.LoadAlive, "check"), _truss("load-frozen", (20, "stop"))),
    "ram obeys": (_off(guards.RamObeys, "check"), _truss("pump-off")),
    "break": (
        _off(BreakWatch, "check", False),
        Trial("free-program", edit=('"10 mm"\nbrittle = false', '"2.5 mm"\nbrittle = true'), cut_off=60),
    ),
    "hand guide": (
        _off(guards.GuideIsSound, "check"),
        Trial("space-truss-hand-pump", fault=("gauge-frozen", 10), cut_off=40),
    ),
    "stall": (_off(Safety, "stalled"), _truss("", (10, "freeze"), (20, "stop"))),
    "leash": (lambda: mock.patch.object(servo, "LEASH", 10.0), _truss("jack-link-lost")),
    "latch": (
        lambda: mock.patch.dict(ALLOWED, resume=frozenset(State)),
        _truss("", (10, "stop"), (10.2, "resume")),
    ),
    "disk": (_fixed(Recorder, "failure", None), _truss("disk-full", (20, "stop"))),
    "gap marks": (_fixed(Health, "_log", lambda *_, **__: None), _truss("serial-unplugged", (20, "stop"))),
}
"""Per guard: how to take it out, and a trial that must then fail."""


def draw(number: int) -> Trial:
    """The trial of this number, the same on every machine."""
    rng = np.random.default_rng([2026, number])
    examples = protocols.examples()
    example = examples[number % len(examples)].name
    job = job_for(example)

    def moment() -> float:
        # Early moments are cheap, so most are early; some fall anywhere in the test.
        return round(1 + 0.7 * job.program.duration * float(rng.random()) ** 3, 2)

    fault = (str(rng.choice(list(KINDS))), moment()) if rng.random() < 0.7 else None
    actions: list[tuple[float, str]] = []
    if not fault or rng.random() < 0.3:
        time = moment()
        for action in rng.choice(_ACTIONS, size=4):
            actions.append((time, str(action)))
            time = round(time + float(rng.uniform(0.1, 6)), 2)
        actions.append((time, "resume"))
    extra = ""
    if rng.random() < 0.25:
        action = str(rng.choice(["stop", "unload", "hold"]))
        reach = max(job.program.stroke[1], 1.0) * float(rng.uniform(0.02, 0.3))
        extra = _limit(job.plan.load, f"{job.program.wiring.capacity * rng.uniform(0.02, 0.2):.1f} N", action)
        if job.rig.controller and rng.random() < 0.5:
            extra = _limit(job.rig.jack.position or "", f"{reach:.2f} mm", "hold")
    return Trial(example, int(rng.integers(1_000_000)), fault, tuple(actions), extra)


def judge(trial: Trial) -> list[str] | None:
    """None for a trial that is refused before it starts, such as a jack fault on a hand pump."""
    try:
        return violations(trial)
    except InputError:
        return None


def judge_drawn(number: int) -> tuple[Trial, list[str]]:
    for attempt in range(100):
        trial = draw(number + attempt * len(protocols.examples()) * 100_000)
        if (found := judge(trial)) is not None:
            return trial, found
    raise RuntimeError(f"Every trial drawn for {number} was refused.")


def _judge_clean(number: int) -> tuple[Trial, list[str]]:
    examples = protocols.examples()
    trial = Trial(examples[number % len(examples)].name, seed=1000 + number)
    return trial, violations(trial)


def _judge_without(name: str) -> tuple[str, list[str]]:
    take_out, trial = GUARDS[name]
    with take_out():
        return name, [] if violations(trial) else ["nothing failed without this guard"]


def campaign(runs: int, clean: int, workers: int | None = None) -> Iterator[tuple[object, list[str]]]:
    with ProcessPoolExecutor(workers) as pool:
        yield from pool.map(_judge_without, GUARDS)
        yield from pool.map(judge_drawn, range(runs))
        yield from pool.map(_judge_clean, range(clean))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="with faults, limits and operator actions")
    parser.add_argument("--clean", type=int, default=200, help="with none of those")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    failed = 0
    for trial, problems in campaign(options.runs, options.clean, options.workers):
        if problems:
            failed += 1
            print(trial, *problems, sep="\n    ", flush=True)
    print(f"{options.runs} provoked runs, {options.clean} clean, {len(GUARDS)} guards out: {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
