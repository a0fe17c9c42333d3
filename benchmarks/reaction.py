"""From a sample that crosses a limit to the halt at the controller's socket, both timed in this process.

The limit's action is `hold`, so that one run can take many crossings. A hold is timed to the
command that stands the ram, which follows a look at the axis. With `pause = "halt"` there is no look.
"""

import asyncio
import random
import struct
import sys
import tempfile
import time
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from benchmarks.common import JACK, background, daq, general_test, installations, simulators
from benchmarks.trial import job_for
from benchmarks.viewers import viewers
from rig import RigError, open_run
from rig.engine import Command, send_command
from rig.record.run import is_run
from simulators.bench import Bench

ROUNDS, CROSSINGS = 3, 200
_HALT = struct.pack(">BHHBHH", 16, 1024, 2, 4, 0x0000, 0x3F80)
_PAUSE = struct.pack(">BHHBHH", 16, 1024, 4, 8, 0x0000, 0x40C0)
_PROBE = """
[instruments.source]
driver = "ascii"
port = "COM1"
baud = 921600
rate = "1 kHz"
[channels.probe]
instrument = "source"
scale = "1 mm"
unit = "mm"
[[limits]]
channel = "probe"
max = "5 mm"
action = "hold"
"""
_PROGRAM = '[[program]]\nkind = "ramp"\ncontrol = "ram"\nto = "10 mm"\nrate = "0.02 mm/s"\n'
_RELAY = f"""
import asyncio, sys
async def main():
    reader, _source = await asyncio.open_connection("127.0.0.1", int(sys.argv[1]))
    _, jack = await asyncio.open_connection("127.0.0.1", int(sys.argv[2]))
    over = False
    async for line in reader:
        if float(line) > 5 and not over:
            jack.write({struct.pack(">HHHB", 1, 0, len(_HALT) + 1, 1) + _HALT!r})
        over = float(line) > 5
asyncio.run(main())
"""


class _Stopwatch:
    """The 1 kHz source and the controller."""

    def __init__(self) -> None:
        job = job_for("free-program")
        self.bench = Bench(job.plan, job.rig, time.perf_counter, seed=1)
        self.over = False
        self.crossed: float | None = None
        self.halted: asyncio.Queue[float] = asyncio.Queue()
        self.connected = asyncio.Event()
        controller: Any = self.bench.instruments["controller"]
        answer = controller.answer

        def timed(request: bytes) -> Any:
            if request[7:].startswith((_HALT, _PAUSE)):
                self.halted.put_nowait(time.perf_counter())
            return answer(request)

        controller.answer = timed

    async def stream(self, _: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.connected.set()
        due = time.perf_counter()
        # Python 3.11 prints a traceback for a server's handler that ends cancelled.
        with suppress(asyncio.CancelledError):
            while not writer.is_closing():
                due = max(due + 0.001, time.perf_counter() - 0.01)
                await asyncio.sleep(due - time.perf_counter())
                if self.over and self.crossed is None:
                    self.crossed = time.perf_counter()
                writer.write(b"9.0\r\n" if self.over else b"0.0\r\n")

    async def cross(self) -> float:
        while not self.halted.empty():
            self.halted.get_nowait()
        self.crossed, self.over = None, True
        halted = await asyncio.wait_for(self.halted.get(), 5)
        # Long enough to be no spike, so that the test is held and can be resumed.
        await asyncio.sleep(0.01)
        self.over = False
        assert self.crossed is not None
        return halted - self.crossed


async def _crossings(subject: str, python: list[str]) -> list[float]:
    watch, rng, delays = _Stopwatch(), random.Random(1), []
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        run = folder / "runs" / "run"
        stack.push_async_callback(watch.bench.close)
        jack = await watch.bench.instruments["controller"].serve()
        server = await asyncio.start_server(watch.stream, "127.0.0.1", 0)
        stack.callback(server.close)
        port = server.sockets[0].getsockname()[1]
        if subject == "bare":
            stack.enter_context(background(*python, "-c", _RELAY, str(port), str(jack["port"])))
        else:
            text, test = JACK + _PROBE, general_test(f'[channels]\ndisplacement = "ram"\n{_PROGRAM}')
            if subject == "loaded":
                test = general_test(f"PAIRS{_PROGRAM}")
                text = (
                    stack.enter_context(simulators(folder, test, JACK + daq("1 kHz"))).read_text("utf-8")
                    + _PROBE
                )
            rig: Any = tomlkit.parse(text).unwrap()
            rig["instruments"]["controller"] |= jack | ({"pause": "halt"} if subject == "halting" else {})
            rig["instruments"]["source"]["port"] = f"socket://127.0.0.1:{port}"
            (folder / "test.toml").write_text(test, encoding="utf-8")
            (folder / "timed.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
            options: list[str | Path] = ["--rig", folder / "timed.toml", "--out", run, "--yes", "--json"]
            command = [*python, "-m", "rig", "run", str(folder / "test.toml")]
            process = stack.enter_context(background(*command, *options))
            # Ended while this loop still serves its instruments.
            stack.push_async_callback(asyncio.to_thread, process.communicate)
            stack.callback(process.terminate)
            await _until_running(run)
            if subject == "loaded":
                watching = viewers(python, folder / "timed.toml", run.parent, 20)
                await asyncio.to_thread(stack.enter_context, watching)
        await asyncio.wait_for(watch.connected.wait(), 60)
        for _ in range(CROSSINGS):
            await asyncio.sleep(rng.uniform(0.08, 0.13))
            delays.append(await watch.cross())
            await asyncio.sleep(0.02)
            if subject != "bare":
                await asyncio.to_thread(send_command, run, Command(name="resume"))
    return delays


async def _until_running(folder: Path) -> None:
    for _ in range(600):
        with suppress(RigError):
            if is_run(folder):
                with open_run(folder) as run:
                    if (run.live() or {}).get("state") == "running":
                        return
        await asyncio.sleep(0.1)
    raise RuntimeError("The run did not start.")


def measure(against: str | None = None) -> dict[str, float]:
    pythons = installations(against)
    subjects = {name: (name, [sys.executable]) for name in ("bare", "halting")} | {
        prefix + subject: (subject, python)
        for subject in ("alone", "loaded")
        for prefix, python in pythons.items()
    }
    delays: dict[str, list[float]] = {name: [] for name in subjects}
    for _ in range(ROUNDS):
        for name, (subject, python) in subjects.items():
            delays[name] += asyncio.run(_crossings(subject, python))
    figures: dict[str, float] = {}
    for name, seconds in delays.items():
        median, tail = np.percentile(seconds, [50, 99]) * 1000
        figures |= {f"{name}_median_ms": float(median), f"{name}_p99_ms": float(tail)}
    for prefix in pythons:
        median, tail = figures[f"{prefix}alone_median_ms"], figures[f"{prefix}alone_p99_ms"]
        figures[f"{prefix}median_over_bare"] = median / figures["bare_median_ms"]
        figures[f"{prefix}p99_over_bare"] = tail / figures["bare_p99_ms"]
        figures[f"{prefix}loaded_over_alone"] = figures[f"{prefix}loaded_p99_ms"] / tail
    return figures
