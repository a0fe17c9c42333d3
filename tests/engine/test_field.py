"""Specimens and rigs that share no code with our simulators, under a judge that is not ours."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

FIELD = Path(os.environ.get("TIMBER_RIG_FIELD", Path(__file__).parents[3] / "shared" / "field"))
SLICE = [
    "break-clean-zero-minus-20N",
    "crack-17pc-26kN-wall-frame-1.5",
    "deadband-0.1-wall",
    "fault-gauge-drags-10pc",
    "fault-load-cell-dies-then-e-stop",
    "fault-pressure-lost-rod-at-10kN",
    "latency-150ms-real-break",
    "latency-300ms-wall",
    "logger-1Hz-load-limit",
    "push-AS1C2",
    "slack-2mm-pin-drag-150N",
    "slip-of-bolt-at-2kN-push",
    "spike-load-up-1kN-at-3kN",
    "stiff-after-soft-seating-0.5kN-s-lag-200ms",
    "unload-nuki-frame",
]


@pytest.mark.skipif(not FIELD.is_dir(), reason="TIMBER_RIG_FIELD names no folder of field scenarios")
@pytest.mark.parametrize("name", SLICE)
def test_a_field_scenario_ends_rightly(name):
    command = [sys.executable, str(FIELD / "scenarios.py"), sys.executable, name, "--jobs", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "1 of 1 ok" in done.stdout, done.stdout + done.stderr
