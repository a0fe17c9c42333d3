"""Recording, and the whole pipeline at 140 channels and 10 kHz."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import JACK, RIG, daq, general_test, simulators, watch
from rig import open_run
from rig.record.recorder import Recorder
from rig.samples import Batch

_BLOCKS, _ROWS, _CHANNELS = 600, 1000, 140
_BLOCKS_PER_COMMIT = 5
"""What arrives within the recorder's 25 ms at the target rate."""
_SECONDS = 60


def recording() -> dict[str, float]:
    raw = np.random.default_rng(0).normal(size=(_ROWS, _CHANNELS))
    scaling, millions = np.ones((4, _CHANNELS)), _BLOCKS * raw.size / 1e6
    with tempfile.TemporaryDirectory() as scratch:
        recorder, start = Recorder(Path(scratch), {}), time.perf_counter()
        for block in range(_BLOCKS):
            recorder.add(Batch("daq", block + np.arange(_ROWS) / _ROWS, raw, scaling, np.empty((_ROWS, 0))))
            if (block + 1) % _BLOCKS_PER_COMMIT == 0:
                recorder.flush()
        if not recorder.close():
            raise RuntimeError(recorder.failure)
        ours = time.perf_counter() - start
        with (Path(scratch) / "plain").open("wb", buffering=0) as file:
            start = time.perf_counter()
            for block in range(_BLOCKS):
                file.write(raw.data)
                if (block + 1) % _BLOCKS_PER_COMMIT == 0:
                    os.fsync(file.fileno())
            plain = time.perf_counter() - start
    return {"million_samples_per_s": millions / ours, "bare_million_samples_per_s": millions / plain}


def pipeline() -> dict[str, float]:
    program = f'[[program]]\nkind = "ramp"\nto = "6 mm"\nrate = "{6 / _SECONDS} mm/s"\n'
    guard = '[[limits]]\nchannel = "pair_1"\nmax = "20 mm"\naction = "stop"\n'
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with simulators(folder, general_test(f"PAIRS{program}{guard}"), JACK + daq("10 kHz")) as rig:
            usage = watch(
                *RIG, "run", folder / "test.toml", "--rig", rig, "--out", folder / "run", "--yes", "--json"
            )
        with open_run(folder / "run") as run:
            times, values = run.samples("pair_59")
            gaps = [event for event in run.events() if event.kind in ("gap", "overrun")]
    expected = round((times[-1] - times[0]) * 10_000) + 1
    # Stamps are steered to the clock, so a loss is counted from the steps between them.
    lost = int(np.round(np.diff(times) * 10_000 - 1).sum()) + int(np.isnan(values).sum())
    clock, cpu, _ = np.array(usage.trace).T
    first, last = np.interp([10, _SECONDS], clock, cpu)
    block = np.random.default_rng(0).normal(size=(200, _CHANNELS))
    start = time.process_time()
    for _ in range(500):
        (block * block[0] + block[1]).tobytes()
    return {
        "rows": expected,
        "lost_rows": lost + len(gaps),
        "cores": float(last - first) / (_SECONDS - 10),
        "bare_cores": (time.process_time() - start) / 10,
    }
