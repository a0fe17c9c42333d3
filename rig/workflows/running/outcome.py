"""After the jack has stopped: the run's results and its report, written into its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig import units
from rig.failures import can_be_overruled
from rig.messages import joined, phrase
from rig.plan import RECORDING
from rig.record import Run, open_run
from rig.record.export.saving import replacing
from rig.results import Findings, to_json
from rig.workflows.reviewing.stored import findings_of


@dataclass
class Outcome:
    folder: Path
    status: str
    reason: str
    duration: float
    simulated: bool
    started: bool
    findings: Findings
    report: Path | None = None
    warning: str | None = None
    """Why there is no report, or no results.json."""
    left_on: str | None = None
    """The load with which the specimen was left."""
    failed: bool = False
    """Whether there is a failure to overrule."""
    resumable: bool = False

    def summary(self) -> dict[str, Any]:
        """What results.json holds."""
        return {
            "status": self.status,
            "reason": self.reason,
            "duration_s": self.duration,
            "run": str(self.folder),
            "simulated": self.simulated,
            "results": self.findings.results,
            "tables": self.findings.tables,
            "notes": self.findings.notes,
        }


def conclude(folder: Path) -> Outcome:
    with open_run(folder) as run:
        outcome = Outcome(
            folder, run.status, run.reason, run.duration, run.simulated, run.started, findings_of(run)
        )
        outcome.left_on, outcome.failed = _left_on(run), can_be_overruled(run.events())
        outcome.resumable = run.started and run.status != "completed" and run.method != RECORDING
        # The record is safe by now, and the run's outcome matters more than either file.
        warnings = []
        try:
            with replacing(folder / "results.json") as draft:
                text = json.dumps({"format": 1} | to_json(outcome.summary()), indent=1)
                draft.write_text(text, encoding="utf-8")
        except Exception as error:
            warnings.append(
                phrase(
                    "results.json is not up to date ({cause}). Try: rig evaluate {folder}",
                    cause=str(error),
                    folder=folder,
                )
            )
        try:
            outcome.report = _report(run, outcome.findings) if run.started else None
        except Exception as error:
            warnings.append(
                phrase(
                    "The report was not written ({cause}). Try: rig report {folder}",
                    cause=str(error),
                    folder=folder,
                )
            )
        outcome.warning = joined("\n", warnings) if warnings else None
    return outcome


def left_loaded(run: Run) -> bool:
    """By the last status. Runs of the first release do not say."""
    return run.started and bool((run.live() or {}).get("loaded"))


def _left_on(run: Run) -> str | None:
    if not (left_loaded(run) and (status := run.live())):
        return None
    channel = run.guarded["load"]
    load = status["values"][channel.name]
    return "-" if load is None else units.show(load, channel.unit)


def _report(run: Run, findings: Findings) -> Path:
    from rig.report import write_run_report
    from rig.report.page import wording_of

    path = run.folder / "report.html"
    earlier = wording_of(path)
    return write_run_report(run, findings, path, earlier.language, earlier.system)
