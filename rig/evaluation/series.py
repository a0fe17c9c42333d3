"""A series of like specimens: its results, its one table, and its curves together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rig import showing
from rig.evaluation.doubts import Doubt
from rig.evaluation.methods import KEPT_POSITIVE, TOOK_NEGATIVE
from rig.evaluation.series_curves import together
from rig.evaluation.series_members import (
    Member,
    cautions,
    grouped,
    named,
    natural,
    refuse_unlike,
    usual_envelope,
)
from rig.evaluation.series_statistics import (
    Statistics,
    criteria_of,
    is_stiffness,
    is_strength,
    number,
    series_capacity,
    statistics,
)
from rig.evaluation.series_table import SeriesTable, series_table
from rig.labels import label_of
from rig.messages import Message, joined, phrase, term
from rig.results import Findings, Result

_CAPACITIES = ("wall_factor", "allowable_capacity", "base_capacity")
_MOST_ANSWERS = 3
_UNDER_CRITERIA = ("yield_load", "ultimate_displacement")
OF_ONE_WALL = "The wall factor is that of this one specimen, with no allowance for the scatter of a series."
"""Beside the series' own wall factor, this note would mislead."""


@dataclass(frozen=True)
class Summary:
    """A series, with its `members` in natural order. `warnings` belong beside its result."""

    members: tuple[Member, ...]
    statistics: dict[str, Statistics]
    table: SeriesTable
    findings: Findings = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def answer(self) -> list[showing.Shown]:
        """The capacity from the criteria, then the leading results, each at the limit that suits it."""
        results, table = self.findings.results, self.table
        reduced = number(self.findings, "reduction_factor") != 1
        names = [n for n in _CAPACITIES if n in results and (reduced or n != "allowable_capacity")]
        shown = [showing.Shown(name, label_of(name, self.findings), results[name]) for name in names]
        shown += [
            self._leading(name, column.label)
            for name, column in zip(table.names, table.columns, strict=True)
            if name in self.statistics and (not names or is_stiffness(name))
        ]
        return shown[:_MOST_ANSWERS]

    def _leading(self, name: str, label: str) -> showing.Shown:
        entry, total = self.statistics[name], len(self.members)
        note = phrase("From {count} of {total} specimens.", count=entry.count, total=total)
        mean = Result(entry.mean, entry.unit, note=note if entry.count < total else None)
        if entry.characteristic is not None and is_strength(name, entry.unit):
            label = phrase("{result}, characteristic value", result=label)
            return showing.Shown(name, label, replace(mean, value=entry.characteristic))
        return showing.Shown(name, phrase("{result}, mean", result=label), mean)

    @property
    def envelope(self) -> str:
        """The name of the one that was evaluated. A specimen with another says so in its row."""
        return usual_envelope(self.members)

    @property
    def specimen_notes(self) -> tuple[str, ...]:
        """The specimens' own notes, each once, after the names of those that have it."""
        notes = grouped((member.name, note) for member in self.members for note in member.findings.notes)
        notes.pop(OF_ONE_WALL, None)
        notes = {note: who for note, who in notes.items() if not _warns(note, who, self.members)}
        return tuple(phrase("{name}: {note}", name=named(who), note=note) for note, who in notes.items())


def summarise(members: Sequence[Member]) -> Summary:
    """Tests that are not alike are refused."""
    ordered = _in_order(members)
    refuse_unlike(ordered)
    return _summary(ordered)


def series(specimens: Mapping[str, Findings]) -> Findings:
    """The table of the named specimens with their statistics. Each result is the mean, under its own name."""
    found = _summary(_in_order([Member(name, findings) for name, findings in specimens.items()]))
    return Findings(notes=found.warnings) | found.findings


def _in_order(members: Sequence[Member]) -> tuple[Member, ...]:
    return tuple(sorted(members, key=lambda member: natural(member.name)))


def _summary(members: tuple[Member, ...]) -> Summary:
    everyone = [member.findings for member in members]
    summary = statistics(everyone)
    rows = sum(number(each, "rows") or 0 for each in everyone)
    results = {"specimens": Result(len(everyone)), "rows": Result(int(rows))}
    for name, entry in summary.items():
        note = phrase("Mean of {count}.", count=entry.count) if entry.count < len(members) else None
        results[name] = Result(entry.mean, entry.unit, note=note)
    capacity = series_capacity(everyone, summary)
    table = series_table(members, summary, capacity)
    findings = Findings(
        results | capacity,
        (table.as_table(),),
        together(members),
        notes=tuple(_notes(members, table)),
        key=tuple(name for name in _CAPACITIES if name in capacity) or table.names,
        unreported=tuple(name for name in results if name not in table.names),
    )
    warnings = (*cautions(members), *_doubted(members), *_lacking(members, table), *_withheld(capacity))
    return Summary(members, summary, table, findings, warnings)


def _warns(note: str, who: Sequence[str], members: Sequence[Member]) -> bool:
    """Of a doubt; and of a failure on the other side, unless all failed there and were evaluated there."""
    if isinstance(note, Doubt):
        return True
    template = note.template if isinstance(note, Message) else note
    return template == KEPT_POSITIVE.template or (
        template == TOOK_NEGATIVE.template and len(who) < len(members)
    )


def _doubted(members: Sequence[Member]) -> Iterator[str]:
    for note, who in grouped((each.name, note) for each in members for note in each.findings.notes).items():
        if _warns(note, who, members):
            yield phrase("{name}: {note}", name=named(who), note=note)


def _lacking(members: Sequence[Member], table: SeriesTable) -> Iterator[str]:
    """Who lacks which of the table's results, and why. Each reason is given once."""
    absent = Result(None, why=phrase("The evaluation did not give it."))

    def reasons(member: Member) -> list[str]:
        return showing.reasons(
            showing.Shown(name, column.label, member.findings.results.get(name, absent))
            for name, column in zip(table.names, table.columns, strict=True)
        )

    for reason, who in grouped((each.name, reason) for each in members for reason in reasons(each)).items():
        yield phrase("{name}: {note}", name=named(who), note=reason)


def _withheld(capacity: Mapping[str, Result]) -> Iterator[str]:
    found = Findings(dict(capacity))
    asked = ("base_capacity", *(["wall_factor"] if "wall_factor" in capacity else []))
    shown = [showing.Shown(name, label_of(name, found), capacity[name]) for name in asked if name in capacity]
    for reason in showing.reasons(shown):
        yield phrase("{name}: {note}", name=term("The series"), note=reason)


def _notes(members: Sequence[Member], table: SeriesTable) -> Iterator[str]:
    everyone = [member.findings for member in members]
    if len(members) < 3:
        yield phrase("Fewer than three specimens say little of the scatter.")
    labels = dict(zip(table.names, (column.label for column in table.columns), strict=True))
    if criteria_of(everyone):
        # What qualifies Py or the ultimate point qualifies a criterion. The heading says where (d) was read.
        labels |= {n: label_of(n, each) for each in everyone for n in _UNDER_CRITERIA if n in each.results}
        labels.pop("criterion_deformation", None)
    noted: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name, label in labels.items():
        notes = ((each.name, each.findings.results.get(name, Result(None)).note or "") for each in members)
        for note, who in grouped(notes).items():
            noted.setdefault((note, tuple(who)), []).append(label)
    for (note, some), results in noted.items():
        said = phrase("{name}: {note}", name=joined(", ", results), note=note)
        yield said if len(some) == len(members) else phrase("{name}: {note}", name=named(some), note=said)
    if criteria_of(everyone):
        yield phrase("Lower limits take a normal distribution, at 75 % confidence.")
    elif any(is_strength(name, column.unit) for name, column in zip(table.names, table.columns, strict=True)):
        yield phrase(
            "Characteristic values are after EN 14358, from three specimens up. A strength is taken as "
            "log-normal, at 75 % confidence, with a scatter of at least 0.05."
        )
    names = {name for each in everyone for name in each.results}
    if any(len({each.results[n].unit for each in everyone if n in each.results}) > 1 for n in names):
        yield phrase("Results whose units differ between the specimens are left out.")
