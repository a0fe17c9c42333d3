"""Several evaluated runs or files as one series."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rig import evaluation
from rig.errors import InputError
from rig.messages import phrase
from rig.report import Issuing, member_of, series_issuing, write_series_workbook
from rig.results import Findings
from rig.units import System
from rig.words import Language
from rig.workflows.reviewing.sources import Source
from rig.workflows.reviewing.specimens import refuse_repeats, specimens_of


@dataclass(frozen=True)
class Series:
    statistics: dict[str, evaluation.Statistics]
    """By the name of the result."""
    findings: Findings = field(repr=False)
    """The means, the capacities that rest on the whole series, its table, and every warning and note."""
    specimens: dict[str, Findings] = field(repr=False)
    """In the order given."""
    simulated: bool
    """Whether any specimen is."""
    summary: evaluation.Summary = field(repr=False)
    about: Sequence[tuple[str, str]] = field(default=(), repr=False)
    """Labels and texts: whose it is, and how it was tested and evaluated."""
    cautions: Sequence[str] = field(default=(), repr=False)
    """For whoever issues its report, and not for the client."""

    @property
    def table(self) -> evaluation.SeriesTable:
        return self.summary.table

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader of the result must know, such as a specimen that lacks a value."""
        return self.summary.warnings

    def write_xlsx(
        self, path: str | os.PathLike[str], language: Language = "en", system: System = "si"
    ) -> Path:
        """The table, every result of every specimen, and the curves."""
        return write_series_workbook(self.summary, path, language, system, self.about)


def by_name(sources: Sequence[Source]) -> dict[str, Findings]:
    """By specimen name, or by path where the names repeat."""
    refuse_repeats(sources)
    distinct = len({source.name for source in sources}) == len(sources)
    return {source.name if distinct else str(source.path): source.findings for source in sources}


def series_of(sources: Sequence[Source], issuing: Issuing | None = None) -> Series:
    """Tests that are not alike are refused. `issuing` adds to what the specimens keep."""
    if not sources:
        raise InputError(phrase("A series needs specimens. Give one or more."))
    with specimens_of(sources) as opened:
        summary = evaluation.summarise([member_of(s.name, s.findings, s.run, s.evaluation) for s in opened])
        about, cautions = (
            series_issuing.about(opened, issuing or Issuing()),
            series_issuing.clients_caution(opened),
        )
    specimens = by_name(sources)
    notes = tuple(
        phrase("{name}: {note}", name=name, note=note)
        for name, each in specimens.items()
        for note in each.notes
    )
    findings = Findings(notes=(*summary.warnings, *notes)) | summary.findings
    simulated = any(each.simulated for each in sources)
    return Series(summary.statistics, findings, specimens, simulated, summary, about, cautions)
