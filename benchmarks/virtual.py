"""Virtual time, long tests and start-up, each of a whole process."""

import asyncio
import selectors
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np

import protocols
from benchmarks.common import OTHER, RIG, Usage, general_test, installations, watch
from rig import open_run

_DAY = 86_400
_SPEED_ROUNDS, _START_ROUNDS = 5, 11
_STARTS = {
    "help": ["-m", "rig", "--help"],
    "bare_help": ["-c", "import typer"],
    "check": ["-m", "rig", "check", "space-truss"],
    "bare_check": ["-c", "import typer, numpy, pint, pydantic.main, rich.table"],
}


class _Jumping(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self.now += timeout or 0.0
        return []


class _BareLoop(asyncio.SelectorEventLoop):
    """asyncio's own loop in virtual time. A baseline must not change with the code that it measures."""

    def __init__(self) -> None:
        self._jumping = _Jumping()
        super().__init__(self._jumping)

    def time(self) -> float:
        return self._jumping.now


def _empty_timers(duration: float) -> float:
    """Seconds that four 20 Hz timers take to get through `duration`."""

    async def idle() -> None:
        for _ in range(round(duration * 20)):
            await asyncio.sleep(0.05)

    async def four_timers() -> None:
        await asyncio.gather(*(idle() for _ in range(4)))

    start = time.perf_counter()
    with asyncio.Runner(loop_factory=_BareLoop) as runner:
        runner.run(four_timers())
    return time.perf_counter() - start


def _simulate(python: list[str], test: str | Path, folder: Path) -> tuple[Usage, float]:
    usage = watch(*python, "-m", "rig", "run", test, "--simulate", "--fast", "--out", folder, "--json")
    with open_run(folder) as run:
        return usage, run.duration


def speed(against: str | None = None) -> dict[str, float]:
    rounds: dict[str, list[float]] = defaultdict(list)
    for _ in range(_SPEED_ROUNDS):
        for prefix, python in installations(against).items():
            with tempfile.TemporaryDirectory() as scratch:
                usage, duration = _simulate(python, "space-truss", Path(scratch))
            bare = _empty_timers(duration)
            rounds["bare_times_real"].append(duration / bare)
            rounds[f"{prefix}times_real"].append(duration / usage.seconds)
            rounds[f"{prefix}run_over_bare"].append(usage.seconds / bare)
            rounds[f"{prefix}run_s"].append(usage.seconds)
            rounds[f"{prefix}run_cpu_s"].append(usage.trace[-1][1])
        if against:
            rounds["times_as_fast"].append(rounds[f"{OTHER}run_s"][-1] / rounds["run_s"][-1])
    return {key: median(values) for key, values in rounds.items()}


def _long(name: str, text: str, scratch: Path) -> dict[str, float]:
    (scratch / name).mkdir()
    test, folder = scratch / name / "test.toml", scratch / name / "run"
    test.write_text(text, encoding="utf-8")
    usage, duration = _simulate([sys.executable], test, folder)
    clock, _, memory = np.array(usage.trace).T
    early, late = np.interp([0.25 * clock[-1], 0.7 * clock[-1]], clock, memory)
    export = watch(*RIG, "export", folder, scratch / name / "run.csv")
    start = time.perf_counter()
    with open_run(folder) as run:
        run.outline()
        run.events()
    return {
        f"{name}_hours": duration / 3600,
        f"{name}_peak_mb": usage.peak_mb,
        f"{name}_growth_mb": float(late - early),
        f"{name}_export_s_per_hour": export.seconds / duration * 3600,
        f"{name}_export_mb": export.peak_mb,
        f"{name}_outline_s": time.perf_counter() - start,
    }


def long_tests() -> dict[str, float]:
    truss = next(example for example in protocols.examples() if example.name == "space-truss").test_text
    day = (
        '[[program]]\nkind = "levels"\nlevels = ["4 mm"]\nreversed = true\ncycles = 54\nrate = "0.01 mm/s"\n'
    )
    with tempfile.TemporaryDirectory() as scratch:
        figures = _long("usual", truss, Path(scratch))
        figures |= _long("tenfold", truss.replace('rate = "0.2 mm/s"', 'rate = "0.017 mm/s"'), Path(scratch))
        figures |= _long("day", general_test(day), Path(scratch))
    if figures["day_hours"] < _DAY / 3600 or figures["tenfold_hours"] < 10 * figures["usual_hours"]:
        raise RuntimeError(f"A long test was shorter than it should be: {figures}")
    return figures


def start(against: str | None = None) -> dict[str, float]:
    pythons = installations(against)
    rounds: dict[str, list[float]] = defaultdict(list)
    for _ in range(_START_ROUNDS):
        for prefix, python in pythons.items():
            took = {name: watch(*python, *line, period=0.002).seconds for name, line in _STARTS.items()}
            for name, seconds in took.items():
                rounds[f"{prefix}{name}_s"].append(seconds)
            for name in ("help", "check"):
                rounds[f"{prefix}{name}_over_bare"].append(took[name] / took[f"bare_{name}"])
    return {key: median(values) for key, values in rounds.items()}
