"""Several evaluated runs or files as one series."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rig import evaluation
from rig.errors import InputError
from rig.messages import phrase
from rig.results import Findings
from rig.workflows.reviewing.sources import Source


@dataclass(frozen=True)
class Series:
    statistics: dict[str, evaluation.Statistics]
    """By the name of the result."""
    findings: Findings = field(repr=False)
    """The means, the capacities that rest on the whole series, and its tables."""
    specimens: dict[str, Findings] = field(repr=False)
    simulated: bool
    """Whether any specimen is."""


def by_name(sources: Sequence[Source]) -> dict[str, Findings]:
    """By specimen name, or by path where the names repeat."""
    paths = [source.path.resolve() for source in sources]
    if twice := next((path for path in paths if paths.count(path) > 1), None):
        raise InputError(
            phrase("{path} is given twice, which would understate the scatter. Give it once.", path=twice)
        )
    distinct = len({source.name for source in sources}) == len(sources)
    return {source.name if distinct else str(source.path): source.findings for source in sources}


def series_of(sources: Sequence[Source]) -> Series:
    if not sources:
        raise InputError(phrase("A series needs specimens. Give one or more."))
    specimens = by_name(sources)
    notes = tuple(
        phrase("{name}: {note}", name=name, note=note)
        for name, each in specimens.items()
        for note in each.notes
    )
    return Series(
        evaluation.statistics(list(specimens.values())),
        Findings(notes=notes) | evaluation.series(specimens),
        specimens,
        any(source.simulated for source in sources),
    )
