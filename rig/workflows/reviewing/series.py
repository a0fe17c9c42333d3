"""Several evaluated runs or files as one series."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from rig import evaluation
from rig.errors import InputError
from rig.messages import phrase
from rig.record import open_run
from rig.report import member_of, write_series_workbook
from rig.results import Findings
from rig.units import System
from rig.words import Language
from rig.workflows.reviewing.sources import Source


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
        return write_series_workbook(self.summary, path, language, system)


def by_name(sources: Sequence[Source]) -> dict[str, Findings]:
    """By specimen name, or by path where the names repeat."""
    _refuse_repeats(sources)
    distinct = len({source.name for source in sources}) == len(sources)
    return {source.name if distinct else str(source.path): source.findings for source in sources}


def labels(sources: Sequence[Source]) -> list[str]:
    """What a reader calls each specimen: its name, with as much of its path as tells it from a namesake."""
    _refuse_repeats(sources)
    found, paths = [source.name for source in sources], [source.path.resolve() for source in sources]
    for depth in range(1, max((len(path.parts) for path in paths), default=0) + 1):
        counts = Counter(found)
        found = [
            f"{source.name} / {'/'.join(path.parts[-depth:])}" if counts[label] > 1 else label
            for label, source, path in zip(found, sources, paths, strict=True)
        ]
    return found


def _refuse_repeats(sources: Sequence[Source]) -> None:
    for path, count in Counter(source.path.resolve() for source in sources).items():
        if count > 1:
            raise InputError(
                phrase("{path} is given twice, which would understate the scatter. Give it once.", path=path)
            )


def series_of(sources: Sequence[Source]) -> Series:
    """Tests that are not alike are refused."""
    if not sources:
        raise InputError(phrase("A series needs specimens. Give one or more."))
    summary = evaluation.summarise(list(map(_member, labels(sources), sources)))
    specimens = by_name(sources)
    notes = tuple(
        phrase("{name}: {note}", name=name, note=note)
        for name, each in specimens.items()
        for note in each.notes
    )
    findings = Findings(notes=(*summary.warnings, *notes)) | summary.findings
    return Series(summary.statistics, findings, specimens, any(each.simulated for each in sources), summary)


def _member(label: str, source: Source) -> evaluation.Member:
    with open_run(source.path) if source.status else nullcontext() as run:
        return member_of(
            label, source.findings, run, "" if run and run.method == source.method else source.method
        )
