"""Run every example on many seeds, as a user would, and set its read-offs against the simulator's truth.

    python -m benchmarks.examples [--seeds 20] [--jobs 1] [EXAMPLE ...]

Exits with 1 if a run does not complete, gives a warning, or has a read-off out of tolerance.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import protocols
from benchmarks.true_joint import true_read_offs
from rig import open_run

USUAL_TOLERANCE = 0.02
TOLERANCES = {"southwell_load": 0.03, "intercept_load": 0.06, "initial_bow": 0.1}
MOST_RAM_AFTER_BREAK = 0.5
_KGF = 9.80665
# Japan Housing and Wood Technology Center (1992), chapter 2: target in mm, and the two peak loads in kgf.
_TRUSS_PEAKS = (
    (3.75, 965, 945),
    (5.625, 1100, 1100),
    (7.5, 1340, 1325),
    (11.25, 1735, 1690),
    (15.0, 2235, 2150),
    (22.5, 3275, 3120),
)
_TRUSS_RESIDUAL, _TRUSS_FAILURE = 16.8, 5330
Errors = dict[str, tuple[float, float, str]]
"""By name: the error, the most that is allowed, and their unit."""


def read_off_errors(values: Mapping[str, Any], truth: Mapping[str, Any]) -> Errors:
    """Every number that the specimen knows of itself, against the read-off of the same name."""
    errors: Errors = {}
    for name, true in truth.items():
        if not isinstance(true, str):
            error = math.inf if values.get(name) is None else abs(values[name] / true - 1)
            errors[name] = 100 * error, 100 * TOLERANCES.get(name.rstrip("_0123456789"), USUAL_TOLERANCE), "%"
    return errors


def truss_errors(load: Any, displacement: Any) -> Errors:
    """The true curve, in N and mm, against the program and the published test."""
    high = load > 0.5 * np.maximum.accumulate(np.maximum(load, 500 * _KGF))
    starts = np.flatnonzero(high[1:] & (load[1:] > 0) & ~high[:-1])
    wanted = [(target, peak * _KGF) for target, *peaks in _TRUSS_PEAKS for peak in peaks]
    if len(starts) <= len(wanted):
        return {"cycles missing": (len(wanted) + 1 - len(starts), 0, "")}
    missed, off, left = [], [], []
    for (target, peak), start, end in zip(wanted, starts, starts[1:], strict=False):
        top = start + int(load[start:end].argmax())
        bottom = top + int(load[top:end].argmin())
        missed.append(abs(displacement[start:end].max() - target))
        off.append(abs(load[top] / peak - 1))
        left.append(abs(load[bottom] / load[top]))
    return {
        "peak displacement against its target": (max(missed), 0.05, "mm"),
        "load left after unloading": (100 * max(left), 2, "%"),
        "peak load against published": (100 * max(off), 8, "%"),
        "last residual against published": (abs(displacement[bottom] - _TRUSS_RESIDUAL), 1, "mm"),
        "failure load against published": (100 * abs(load.max() / (_TRUSS_FAILURE * _KGF) - 1), 5, "%"),
    }


def ram_after_break(ram: Any, load: Any) -> Errors:
    lost = np.flatnonzero((load[:-1] > 0.5 * load.max()) & (load[1:] < 0.5 * load[:-1]))
    if not len(lost):
        return {}
    return {"ram travel after the break": (float(np.ptp(ram[lost[0] :])), MOST_RAM_AFTER_BREAK, "mm")}


def warnings_of(folder: Path) -> Errors:
    """On a sound rig and specimen, any warning is a false one."""
    with open_run(folder) as run:
        texts = Counter(event.text for event in run.events() if event.kind == "warning")
    return {f"warning: {text}": (count, 0, "times") for text, count in texts.items()}


def run_once(test: str, seed: int, folder: Path) -> tuple[dict[str, Any], Errors]:
    """One simulated run of an example or a test file: its JSON report and its errors."""
    options = ["--simulate", "--fast", "--seed", str(seed), "--out", str(folder), "--yes", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "rig", "run", test, *options], capture_output=True, encoding="utf-8"
    )
    report = json.loads(done.stdout or "{}")
    if report.get("status") != "completed":
        return report, {f"seed {seed}: {report.get('reason') or done.stderr.strip()}": (1, 0, "")}
    values = {name: entry["value"] for name, entry in report["results"].items()}
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    _, ram, load, displacement = np.loadtxt(
        folder / "truth.csv", delimiter=",", skiprows=1, encoding="utf-8-sig"
    ).T
    if "lever_arm" in truth:
        arm = truth["lever_arm"]
        truth = true_read_offs(load * 1000 * arm, displacement / arm) | truth
    errors = read_off_errors(values, truth) | ram_after_break(ram, load) | warnings_of(folder)
    if test == "space-truss":
        errors |= truss_errors(load * 1000, displacement)
    return report, errors


def _in_scratch(name: str, seed: int) -> tuple[dict[str, Any], Errors]:
    with tempfile.TemporaryDirectory() as scratch:
        return run_once(name, seed, Path(scratch) / "run")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("examples", nargs="*", default=[example.name for example in protocols.examples()])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    passed = True
    for name in arguments.examples:
        with ThreadPoolExecutor(arguments.jobs) as pool:
            runs = list(pool.map(partial(_in_scratch, name), range(1, arguments.seeds + 1)))
        completed = sum(report.get("status") == "completed" for report, _ in runs)
        longest = max(report.get("duration_s", 0) for report, _ in runs)
        print(f"{name}: {completed} of {len(runs)} completed, in at most {longest:.0f} s of test time")
        for key in dict.fromkeys(key for _, errors in runs for key in errors):
            worst, most, unit = max(errors[key] for _, errors in runs if key in errors)
            passed &= worst <= most
            verdict = "" if worst <= most else "  FAILED"
            print(f"  {key:40} worst {worst:.3g} {unit}, allowed {most:g} {unit}{verdict}", flush=True)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
