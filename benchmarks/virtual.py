"""Virtual time, long tests and start-up, each of a whole process."""

import asyncio
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import protocols
from benchmarks.common import RIG, Usage, general_test, watch
from rig import open_run
from rig.engine.clock import VirtualLoop

_DAY = 86_400


def _simulate(test: str | Path, folder: Path) -> tuple[Usage, float]:
    usage = watch(*RIG, "run", test, "--simulate", "--fast", "--out", folder, "--json")
    with open_run(folder) as run:
        return usage, run.duration


def speed() -> dict[str, float]:
    ratios = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as scratch:
            usage, duration = _simulate("space-truss", Path(scratch))
            ratios.append(duration / usage.seconds)

    async def idle() -> None:
        for _ in range(round(duration * 20)):
            await asyncio.sleep(0.05)

    async def four_timers() -> None:
        await asyncio.gather(*(idle() for _ in range(4)))

    start = time.perf_counter()
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        runner.run(four_timers())
    return {
        "times_real": statistics.median(ratios),
        "bare_times_real": duration / (time.perf_counter() - start),
    }


def _long(name: str, text: str, scratch: Path) -> dict[str, float]:
    (scratch / name).mkdir()
    test, folder = scratch / name / "test.toml", scratch / name / "run"
    test.write_text(text, encoding="utf-8")
    usage, duration = _simulate(test, folder)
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


def start() -> dict[str, float]:
    commands = {
        "help_s": [*RIG, "--help"],
        "check_s": [*RIG, "check", "space-truss"],
        "bare_help_s": [sys.executable, "-c", "import typer"],
        "bare_check_s": [sys.executable, "-c", "import typer, numpy, pint, pydantic.main, rich.table"],
    }
    return {
        key: statistics.median(watch(*line, period=0.002).seconds for _ in range(7))
        for key, line in commands.items()
    }
