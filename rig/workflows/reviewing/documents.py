"""The files that a page asks for. Each call takes the place to write to last."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rig.record import open_run
from rig.results import Findings
from rig.units import System
from rig.words import Language
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.picks import Pick, all_evaluated

if TYPE_CHECKING:
    from rig.report import Issuing


def run_report(folder: Path, findings: Findings, language: Language, system: System, out: Path) -> None:
    from rig.report import write_run_report

    with open_run(folder) as run:
        write_run_report(run, findings, out, language, system)


def run_export(folder: Path, out: Path) -> None:
    from rig.record.export import export

    with open_run(folder) as run:
        export(run, out)


def report(
    picks: Sequence[Pick],
    choices: Choices,
    language: Language,
    system: System,
    issuing: "Issuing",
    full: bool,
    out: Path,
) -> None:
    from rig.report import Remarks
    from rig.workflows.reviewing.report import report_of

    report_of(all_evaluated(picks, choices), out, language, system, Remarks(), issuing, full)


def workbook(
    picks: Sequence[Pick], choices: Choices, language: Language, system: System, issuing: "Issuing", out: Path
) -> None:
    from rig.workflows.reviewing.series import series_of

    series_of(all_evaluated(picks, choices), issuing).write_xlsx(out, language, system)
