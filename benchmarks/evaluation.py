"""Time and peak memory of `rig evaluate` on a long cyclic CSV, beside a bare `numpy.loadtxt` of it."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

_RECORDS = {
    "100k": (100_000, False),
    "1m": (1_000_000, False),
    "rough_100k": (100_000, True),
    "rough_1m": (1_000_000, True),
}
_LOOPS = 30
_BARE = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"


def measure() -> dict[str, float]:
    """Each figure is of a whole process, from its start to its end."""
    figures: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        for size, (rows, rough) in _RECORDS.items():
            path = Path(folder) / f"{size}.csv"
            _write(path, rows, rough)
            command = ["-m", "rig", "evaluate", str(path), "--json", "--method"]
            jobs = {"loadtxt": ["-c", _BARE, str(path)]} | {
                m: [*command, m] for m in ("cycles", "elastoplastic")
            }
            for name, arguments in jobs.items():
                seconds, megabytes, output = _run(arguments)
                results = {} if name == "loadtxt" else json.loads(output)["results"]
                for result, right in {"rows": rows, "cycles": _LOOPS}.items():
                    if result in results and results[result]["value"] != right:
                        raise RuntimeError(f"{name} found {results[result]['value']} {result} of {right}.")
                figures |= {f"{name}_{size}_s": seconds, f"{name}_{size}_peak_mb": megabytes}
    return figures


def _write(path: Path, rows: int, rough: bool) -> None:
    """Growing, noisy loops. A rough gauge has thirty times the noise, and a spike every thousand rows."""
    noise = np.random.default_rng(0).normal(0, 0.01, (2, rows))
    if rough:
        noise[0] *= 30
        noise[0, 500::1000] += 20
    share = np.linspace(0, 1, rows)
    phase = 2 * np.pi * _LOOPS * share
    displacement = 100 * share * np.sin(phase) + noise[0]
    load = 20 * np.tanh(8 * share) * np.sin(phase + 0.3) + noise[1]
    table = np.column_stack([np.arange(rows) / 100, load, displacement])
    np.savetxt(path, table, "%.5f", ",", header="time [s],load [kN],displacement [mm]", comments="")


def _run(arguments: list[str]) -> tuple[float, float, bytes]:
    """Seconds, the highest resident memory in MB polled every 5 ms, and the output."""
    with tempfile.TemporaryFile() as output:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen([sys.executable, *arguments], stdout=output)
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, watched.memory_info().rss)
            time.sleep(0.005)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise RuntimeError(f"{arguments} ended with status {process.returncode}.")
        output.seek(0)
        return seconds, peak / 1e6, output.read()


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
