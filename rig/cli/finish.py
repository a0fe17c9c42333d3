"""After the jack has stopped: results, the report, and what the terminal says."""

import datetime
import json
import re
from itertools import count
from pathlib import Path

from rig.cli.output import clock_time, console, print_findings, print_json
from rig.record import open_run
from rig.results import to_json
from rig.workflows.reviewing.stored import findings_of


def default_folder(specimen: str) -> Path:
    name = (
        f"{datetime.datetime.now():%Y%m%d-%H%M%S}-{re.sub(r'[^0-9A-Za-z_぀-ヿ一-鿿-]+', '_', specimen)[:40]}"
    )
    folders = (Path("runs") / (f"{name}-{number}" if number > 1 else name) for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def finish(folder: Path, as_json: bool) -> int:
    """Returns the exit status."""
    with open_run(folder) as run:
        findings = findings_of(run)
        summary = {
            "status": run.status,
            "reason": run.reason,
            "duration_s": run.duration,
            "run": str(folder),
            "simulated": run.simulated,
            "results": findings.results,
            "tables": findings.tables,
            "notes": findings.notes,
        }
        report = None
        try:
            from rig.report import write_run_report

            text = json.dumps({"format": 1} | to_json(summary), indent=1)
            (folder / "results.json").write_text(text, encoding="utf-8")
            report = write_run_report(run, findings) if run.started else None
        except Exception as error:
            # The record is safe by now, and the run's outcome matters more than its report.
            console(stderr=True).print(f"The report was not written ({error}). Try: rig report {folder}")
        if as_json:
            print_json(summary)
        else:
            out = console()
            if run.started:
                print_findings(findings)
            out.print(
                f"\n{run.status.capitalize()} after {clock_time(run.duration)}. {run.reason}", style="bold"
            )
            out.print(f"{'Simulated run' if run.simulated else 'Run'}: {folder}", soft_wrap=True)
            if report:
                out.print(f"Report: {report}", soft_wrap=True)
            if run.started and run.status != "completed":
                out.print(
                    f"To carry on: rig run --resume {folder}   (add --unload to only unload)", soft_wrap=True
                )
        return 0 if run.status == "completed" else 3
