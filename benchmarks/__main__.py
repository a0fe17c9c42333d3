"""Measure every speed figure beside its baseline: `python -m benchmarks [OPTIONS] [PART ...]`."""

import argparse
import json
import os
import platform
import shutil
import sys
from importlib import import_module
from typing import NamedTuple

from rich.console import Console
from rich.table import Table

from benchmarks.common import OTHER


class Row(NamedTuple):
    label: str
    key: str
    baseline: str = ""
    most: float | None = None
    least: float | None = None

    def missed(self, value: float) -> bool:
        return (self.most is not None and value > self.most) or (
            self.least is not None and value < self.least
        )

    @property
    def target(self) -> str:
        if self.most is not None:
            return f"at most {self.most:g}"
        return "" if self.least is None else f"at least {self.least:g}"


COMPARABLE = ("start", "reaction", "virtual")
PARTS = {
    "start": (
        "virtual.start",
        [
            Row("rig --help, s", "help_s", "bare_help_s"),
            Row("rig --help over its baseline", "help_over_bare", most=5),
            Row("rig check, s", "check_s", "bare_check_s"),
            Row("rig check over its baseline", "check_over_bare", most=4),
        ],
    ),
    "reaction": (
        "reaction.measure",
        [
            Row("Reaction, median, ms", "alone_median_ms", "bare_median_ms"),
            Row("Median over its baseline", "median_over_bare", most=7.5),
            Row("Reaction, 99th percentile, ms", "alone_p99_ms", "bare_p99_ms"),
            Row("99th percentile over its baseline", "p99_over_bare", most=10),
            Row("With no look first, median, ms", "halting_median_ms", "bare_median_ms"),
            Row("With no look first, 99th percentile, ms", "halting_p99_ms", "bare_p99_ms"),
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
        [
            Row("Virtual time, times real", "times_real", "bare_times_real"),
            Row("Truss test, s", "run_s"),
            Row("Truss test over its baseline", "run_over_bare", most=55),
            Row("Truss test, times as fast as the other", "times_as_fast", least=2),
        ],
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
    "fasteners": (
        "fasteners.measure",
        [
            Row("Predicted wall, nails", "nails", least=500),
            Row("Its curve, s", "wall_s", most=0.5),
            Row("Its curve and band, s", "band_s", most=5),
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


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--json", action="store_true")
    parser.add_argument(
        "--against",
        metavar="PYTHON",
        help=f"another installation's Python, measured by turns with this one in {', '.join(COMPARABLE)}",
    )
    options = parser.parse_args()
    for name in set(options.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}")
    if options.against and not shutil.which(options.against):
        parser.error(f"there is no program {options.against!r}")
    return options


def main() -> int:
    options = _options()
    # An installation has its bytecode cached, so no figure is to include compiling it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    machine = f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    sides = {"Measured": ""} | ({"Other": OTHER} if options.against else {})
    table, measured, missed = Table("Figure", *sides, "Baseline", "Target", "", caption=machine), {}, []
    for name in options.parts or PARTS:
        print(f"Measuring {name}", file=sys.stderr)
        where, rows = PARTS[name]
        module, function = where.split(".")
        measure = getattr(import_module(f"benchmarks.{module}"), function)
        measured[name] = figures = measure(options.against) if name in COMPARABLE else measure()
        for row in rows:
            if row.key == "times_as_fast" and not options.against:
                continue
            miss = bool(row.missed(figures[row.key]))
            missed += [row.label] * miss
            keys = [*(prefix + row.key for prefix in sides.values()), row.baseline]
            cells = [f"{figures[key]:.3g}" if key in figures else "" for key in keys]
            table.add_row(row.label, *cells, row.target, "MISS" * miss)
    if options.json:
        print(json.dumps({"machine": machine, "figures": measured, "missed": missed}, indent=1))
    else:
        Console().print(table)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
