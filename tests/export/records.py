"""Small runs written straight to the store, whose every sample is known."""

from functools import cache

import numpy as np

from rig import steps
from rig.record.recorder import Recorder
from rig.samples import Batch, Channel, Event

START = 100.0
CHANNELS = [
    Channel("cell", "kgf", "daq"),
    Channel("node_1", "mm", "daq"),
    Channel("load", "kN", "daq"),
    Channel("twice", "m", "daq", "2 * node_1"),
    Channel("strain", "microstrain", "fast"),
    Channel("crack", "mm", "typed:crack"),
]
PROGRAM = [
    steps.Ramp(channel="node_1", target=5.0, rate=0.5, level="L/100", cycle=1),
    steps.Ramp(channel="node_1", target=-5.0, rate=0.5, level="-L/100", cycle=1),
    steps.ToFailure(channel="node_1", limit=50.0, rate=0.5, label="Load to failure"),
    steps.Ramp(channel="cell", target=0.0, rate=0.5, rate_channel="node_1", label="Unload"),
]
_SCALES = {"cell": 1000.0, "node_1": 10.0, "load": 1.0, "strain": 1.0, "crack": 1.0}
_RAW_UNITS = {"cell": "V", "node_1": "V", "load": "N", "strain": "", "crack": "mm"}


def _meta():
    periods = {"daq": 0.05, "fast": 0.01, "typed:crack": None}
    return {
        "version": "0.1.0",
        "created": "2026-03-04T10:20:30.000+09:00",
        "status": "completed",
        "reason": "The program is complete.",
        "start": START,
        "simulated": True,
        "rig_name": "Bench",
        "specimen": "W-1",
        "series": "Walls",
        "method": "general",
        "details": {"span": "2700 mm"},
        "load": "cell",
        "displacement": "node_1",
        "overlays": [{"label": "My formula", "x": [0, 5], "y": [0, 4000], "role": "prediction"}],
        "notes": [],
        "steps": [steps.to_json(step) for step in PROGRAM],
        "limits": [{"channel": "cell", "low": None, "high": 9806.65, "action": "stop"}],
        "channels": CHANNELS,
        "sources": {
            name: {"channels": [c.name for c in CHANNELS if c.source == name], "period": period}
            for name, period in periods.items()
        },
        "instruments": {name: {"driver": "ni-daq", "identity": "Bench DAQ"} for name in ("daq", "fast")},
        "calibrations": {
            c.name: {
                "instrument": None if c.name == "crack" else c.source,
                "unit": c.unit,
                "raw_unit": _RAW_UNITS[c.name],
                "scale": _SCALES[c.name],
                "offset": 0.0,
                "range": [None, None],
                "calibration": {"date": "2024-01-01", "due": "2025-01-01"} if c.name == "cell" else None,
            }
            for c in CHANNELS
            if not c.expression
        },
    }


def signals(rows):
    """Times and raw values at 20 Hz, and times and strains at 100 Hz."""
    times, fast = np.arange(rows) * 0.05, np.arange(rows * 5) * 0.01
    wave = np.sin(times / 3) * (1 + times / 50) + np.random.default_rng(1).normal(0, 1e-3, rows)
    return times, np.column_stack([wave * 3, wave / 2, wave * 2999]), fast, 1e-4 * np.cos(fast)[:, None]


def begin(folder, **meta):
    folder.mkdir(parents=True)
    return Recorder(folder, _meta() | meta)


@cache
def _scaling(*names):
    """One object for all blocks, as the engine has it."""
    count = len(names)
    return np.array([[_SCALES[n] for n in names], [0.0] * count, [-1e9] * count, [1e9] * count])


def add(recorder, times, raw, fast, strains):
    for first in range(0, len(times), 50):
        part = slice(first, first + 50)
        clock, values = times[part] + START, raw[part] * [1000.0, 10.0, 1.0]
        values[np.isinf(values)] = np.nan
        recorder.add(Batch("daq", clock, raw[part], _scaling("cell", "node_1", "load"), 2 * values[:, 1:2]))
        recorder.add(np.column_stack([clock, values[:, :2], np.minimum(times[part] // 5, 3)]))
    if len(fast):
        recorder.add(Batch("fast", fast + START, strains, _scaling("strain"), np.empty((len(fast), 0))))
    if len(times) and times[0] < 1.01 < times[-1]:
        typed = np.array([START + 1.01]), np.array([[0.3]])
        recorder.add(Batch("typed:crack", *typed, _scaling("crack"), np.empty((1, 0))))
    recorder.flush()


def write(folder, data=None, events=(), **meta):
    """`events` are a time, a kind, a text and their data."""
    recorder = begin(folder, **meta)
    add(recorder, *(data or signals(400)))
    for time, kind, text, details in events:
        recorder.add(Event(time + START, kind, text, details))
    assert recorder.close()
    return folder
