"""Measure every speed figure beside its baseline: `python -m benchmarks [--json] [PART ...]`."""

import argparse
import json
import os
import platform
import sys
from importlib import import_module
from typing import NamedTuple

from rich.console import Console
from rich.table import Table


class Row(NamedTuple):
    label: str
    key: str
    baseline: str = ""
    most: float | None = None
    least: float | None = None


PARTS = {
    "start": (
        "virtual.start",
        [
            Row("rig --help, s", "help_s", "bare_help_s", 0.3),
            Row("rig check, s", "check_s", "bare_check_s", 1),
        ],
    ),
    "reaction": (
        "reaction.measure",
        [
            Row("Reaction, median, ms", "alone_median_ms", "bare_median_ms", 1.3),
            Row("Reaction, 99th percentile, ms", "alone_p99_ms", "bare_p99_ms", 4),
            Row("Under load, median, ms", "loaded_median_ms", "bare_median_ms"),
            Row("Under load, 99th percentile, ms", "loaded_p99_ms", "bare_p99_ms"),
            Row("Under load over alone, 99th percentile", "loaded_over_alone", most=2),
        ],
    ),
    "recording": (
        "throughput.recording",
        [
            Row(
                "Recording, million samples/s",
                "million_samples_per_s",
                "bare_million_samples_per_s",
                least=25,
            )
        ],
    ),
    "pipeline": (
        "throughput.pipeline",
        [Row("Pipeline, rows lost", "lost_rows", most=0), Row("Pipeline, cores", "cores", "bare_cores", 1)],
    ),
    "virtual": (
        "virtual.speed",
        [Row("Virtual time, times real", "times_real", "bare_times_real", least=60)],
    ),
    "screen": (
        "screen.measure",
        [
            Row("Sample to screen, median, ms", "sample_to_screen_median_ms", most=100),
            Row("Frames a second, an hour in", "frames_per_second", least=20),
            Row("Lost connection shown after, s", "lost_connection_shown_s", most=1),
            Row("Opening a 24 h run, s", "open_day_long_run_s", "open_empty_page_s", 2),
        ],
    ),
    "evaluation": (
        "evaluation.measure",
        [
            Row("Evaluating a million rows, s", "cycles_1m_s", "loadtxt_1m_s", 10),
            Row("Evaluating a million rows, MB", "cycles_1m_peak_mb", "loadtxt_1m_peak_mb"),
            Row("Evaluating 100,000 rows, s", "cycles_100k_s", "loadtxt_100k_s"),
            Row("Evaluating 100,000 rows, MB", "cycles_100k_peak_mb", "loadtxt_100k_peak_mb"),
        ],
    ),
    "long": (
        "virtual.long_tests",
        [
            Row("Tenfold truss test, peak MB", "tenfold_peak_mb", "usual_peak_mb", 300),
            Row("Tenfold truss test, growth MB", "tenfold_growth_mb", "usual_growth_mb"),
            Row("Its CSV export, s per hour of test", "tenfold_export_s_per_hour", "usual_export_s_per_hour"),
            Row("24 h test, peak MB", "day_peak_mb", "usual_peak_mb", 300),
            Row("24 h test, growth MB", "day_growth_mb", "usual_growth_mb"),
        ],
    ),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    for name in set(options.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}")
    machine = f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    table, measured, missed = Table("Figure", "Measured", "Baseline", "Target", "", caption=machine), {}, []
    for name in options.parts or PARTS:
        print(f"Measuring {name}", file=sys.stderr)
        where, rows = PARTS[name]
        module, function = where.split(".")
        measured[name] = figures = getattr(import_module(f"benchmarks.{module}"), function)()
        for label, key, baseline, most, least in rows:
            value = figures[key]
            miss = (most is not None and value > most) or (least is not None and value < least)
            missed += [label] * bool(miss)
            target = f"at most {most:g}" if most is not None else f"at least {least:g}" if least else ""
            table.add_row(
                label,
                f"{value:.3g}",
                f"{figures[baseline]:.3g}" if baseline else "",
                target,
                "MISS" * bool(miss),
            )
    if options.json:
        print(json.dumps({"machine": machine, "figures": measured, "missed": missed}, indent=1))
    else:
        Console().print(table)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
