"""Writing the report of runs and files."""

from collections.abc import Sequence
from pathlib import Path

from rig import showing
from rig.record import open_run
from rig.report import Issuing, Remarks, write_report
from rig.report.series_issuing import clients_caution
from rig.report.specimen import check_added
from rig.units import System
from rig.words import Language
from rig.workflows.reviewing.choices import Choices
from rig.workflows.reviewing.sources import Source, evaluate_source
from rig.workflows.reviewing.specimens import specimens_of


def report_on(
    paths: Sequence[Path],
    choices: Choices,
    out: Path,
    language: Language,
    system: System,
    remarks: Remarks,
    issuing: Issuing | None = None,
    full: bool = False,
) -> list[str]:
    """Several paths make a series. `remarks` and `issuing` for a single run are kept in that run.

    Gives the advice that is for whoever asked, and not for the report's reader.
    """
    issuing = issuing or Issuing()
    remarks.check()
    issuing.check()
    sources = [evaluate_source(path, choices) for path in paths]
    if len(sources) == 1 and sources[0].status and (remarks, issuing) != (Remarks(), Issuing()):
        with open_run(paths[0]) as annotated:
            check_added(annotated, issuing)
            issuing.add_to(annotated)
            remarks.add_to(annotated)
        if remarks.failure_mode:
            # Once more, since a test method may read it off.
            sources = [evaluate_source(paths[0], choices)]
        remarks, issuing = Remarks(), Issuing()
    cautions = report_of(sources, out, language, system, remarks, issuing, full)
    return [*cautions, *dict.fromkeys(text for source in sources for text in showing.advice(source.findings))]


def report_of(
    sources: Sequence[Source],
    out: Path,
    language: Language,
    system: System,
    remarks: Remarks,
    issuing: Issuing,
    full: bool,
) -> list[str]:
    """Of what is evaluated already. Nothing is kept in any run. Gives cautions for whoever issues it."""
    with specimens_of(sources) as specimens:
        write_report(specimens, out, language, system, remarks, issuing, full)
        return clients_caution(specimens)
