"""The one table of a series: a row for each specimen, then mean, variation, limit and result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from rig import showing, units, words
from rig.evaluation.elastoplastic import CRITERIA
from rig.evaluation.series_members import Member, usual_envelope
from rig.evaluation.series_statistics import (
    NOT_AVERAGED,
    Statistics,
    content_of,
    criteria_of,
    is_stiffness,
    is_strength,
    meaningless,
    number,
)
from rig.labels import label_of
from rig.messages import Message, joined, phrase, term
from rig.results import Column, Findings, Result, Table
from rig.tolerance import tolerance_factor

_MOST_COLUMNS = 6
_IN_CRITERIA = ("yield_load", "max_load", "max_moment", "envelope_max_load")
_SHORT = {
    "N": {
        "criterion_yield": term("(a) Py"),
        "criterion_ductility": term("(b) 0.2 Pu / Ds"),
        "criterion_max_load": term("(c) 2/3 Pmax"),
    },
    "N*mm": {
        "criterion_yield": term("(a) My"),
        "criterion_ductility": term("(b) 0.2 Mu / Ds"),
        "criterion_max_load": term("(c) 2/3 Mmax"),
    },
}


@dataclass(frozen=True)
class SeriesRow:
    """`values` are in their column's unit, unless `decimals` is set: then they are plain numbers."""

    label: str
    kind: Literal["specimen", "statistic", "deviation", "result"]
    values: tuple[float | None, ...]
    remark: str = ""
    decimals: int | None = None


@dataclass(frozen=True)
class SeriesTable:
    """`names` are those of the results in the `columns`."""

    names: tuple[str, ...]
    columns: tuple[Column, ...]
    rows: tuple[SeriesRow, ...]

    def as_table(self) -> Table:
        """A `Table` has one unit for each column, so plain numbers become text."""

        def cells(row: SeriesRow) -> Iterator[float | str | None]:
            for value in row.values:
                yield value if value is None or row.decimals is None else f"{value:.{row.decimals}f}"

        columns = (Column(term("Specimen")), *self.columns, Column(term("Remarks")))
        return Table(term("Series"), columns, tuple((r.label, *cells(r), r.remark) for r in self.rows))


def series_table(
    members: Sequence[Member], summary: Mapping[str, Statistics], capacity: Mapping[str, Result]
) -> SeriesTable:
    everyone = [member.findings for member in members]
    criteria = criteria_of(everyone)
    names = _names(everyone, criteria)
    holders = [next(each for each in everyone if name in each.results) for name in names]
    columns = tuple(
        Column(_label(name, everyone), each.results[name].unit)
        for name, each in zip(names, holders, strict=True)
    )
    usual = usual_envelope(members)
    rows = [
        SeriesRow(
            member.name,
            "specimen",
            tuple(number(member.findings, name) for name in names),
            _remark(member, usual),
        )
        for member in members
    ]
    entries = [summary.get(name) for name in names]
    rows += _scatter(entries, len(members))
    if criteria:
        rows += _capacity(names, criteria, entries, capacity, len(members))
    else:
        rows += _characteristic(names, entries)
    return SeriesTable(tuple(names), columns, tuple(rows))


def _names(everyone: Sequence[Findings], criteria: Sequence[str]) -> list[str]:
    """A wall's four criteria; else any criteria, and the key results that are numbers in one unit."""
    if len(criteria) == len(CRITERIA):
        return list(criteria)
    left_out = {*NOT_AVERAGED, "failure_mode", *(_IN_CRITERIA if criteria else ())}
    keys = [name for each in everyone for name in each.key] or [
        shown.name for each in everyone for shown in showing.key_results(each)
    ]
    left_out |= meaningless(everyone)
    names = []
    for name in dict.fromkeys([*criteria, *keys]):
        results = [each.results[name] for each in everyone if name in each.results]
        numeric = len({r.unit for r in results}) == 1 and not any(map(_is_text_or_count, results))
        if numeric and name not in left_out:
            names.append(name)
    return names[:_MOST_COLUMNS]


def _is_text_or_count(result: Result) -> bool:
    return isinstance(result.value, str) or (isinstance(result.value, int) and not result.unit)


def _label(name: str, everyone: Sequence[Findings]) -> str:
    """A label that says where a result was read may not hold for every specimen."""
    results = [each.results[name] for each in everyone if name in each.results]
    if short := _SHORT.get(results[0].unit, {}).get(name):
        return short
    if name == "criterion_deformation" and len(places := set(map(_read_at, results)) - {""}) == 1:
        return phrase("(d) at {at}", at=places.pop())
    labels = {label_of(name, each) for each in everyone if name in each.results}
    return labels.pop() if len(labels) == 1 else words.label(name)


def _read_at(result: Result) -> str:
    """Criterion (d)'s note holds its deformation."""
    at = result.note.values.get("at", "") if isinstance(result.note, Message) else ""
    return (at.endswith("rad") and units.as_fraction(units.parse(at, "rad"))) or at


def _remark(member: Member, usual: str) -> str:
    parts: list[str] = [] if member.status in (None, "completed") else [words.label(str(member.status))]
    if member.envelope not in ("", usual):
        parts.append(phrase("Envelope: {name}", name=member.envelope))
    return joined("; ", parts) if parts else ""


def _figures(entries: Sequence[Statistics | None], field: str) -> tuple[float | None, ...]:
    return tuple(getattr(entry, field) if entry else None for entry in entries)


def _scatter(entries: Sequence[Statistics | None], count: int) -> Iterator[SeriesRow]:
    counts = tuple(entry.count if entry else 0 for entry in entries)
    if set(counts) - {count}:
        yield SeriesRow(term("Specimens counted"), "statistic", counts, decimals=0)
    yield SeriesRow(term("Mean"), "statistic", _figures(entries, "mean"))
    yield SeriesRow(term("Standard deviation"), "deviation", _figures(entries, "deviation"))
    yield SeriesRow(term("Coefficient of variation, CV"), "statistic", _figures(entries, "variation"), "", 3)
    if any(ratios := _figures(entries, "test_over_prediction")):
        yield SeriesRow(term("Measured / predicted"), "statistic", ratios, term("Mean of the ratios"), 2)


def _characteristic(names: Sequence[str], entries: Sequence[Statistics | None]) -> Iterator[SeriesRow]:
    rules = {
        term("5 % value of a strength"): any(
            entry and is_strength(name, entry.unit) for name, entry in zip(names, entries, strict=True)
        ),
        term("mean of a stiffness"): any(map(is_stiffness, names)),
    }
    if used := [rule for rule, applies in rules.items() if applies]:
        values = _figures(entries, "characteristic")
        yield SeriesRow(term("Characteristic value"), "result", values, joined("; ", used))


def _capacity(
    names: Sequence[str],
    criteria: Sequence[str],
    entries: Sequence[Statistics | None],
    capacity: Mapping[str, Result],
    count: int,
) -> Iterator[SeriesRow]:
    """What follows from the smallest limit stands in that limit's column."""
    found, content = Findings(dict(capacity)), content_of(criteria)
    limits = tuple(number(found, f"{name}_lower_limit") for name in names)
    factors = tuple(
        limit / entry.mean if limit is not None and entry and entry.mean else None
        for limit, entry in zip(limits, entries, strict=True)
    )
    rule = phrase("1 − k × CV, with k = {k:.3f}", k=tolerance_factor(count, content)) if count > 1 else ""
    yield SeriesRow(term("Variation factor"), "statistic", factors, rule, 3)
    label = term("50 % lower limit") if content == 0.5 else term("5 % lower limit")
    yield SeriesRow(label, "statistic", limits, term("Mean × variation factor"))
    least = number(found, "base_capacity")
    governing = None if least is None else limits.index(least)

    def result(name: str, remark: str, decimals: int | None = None) -> SeriesRow:
        values = tuple(number(found, name) if index == governing else None for index in range(len(names)))
        withheld = number(found, name) is None
        return SeriesRow(
            label_of(name, found), "result", values, term("Not given") if withheld else remark, decimals
        )

    yield result("base_capacity", term("The smallest lower limit"))
    if (alpha := number(found, "reduction_factor")) != 1:
        yield result("allowable_capacity", phrase("Reduced by α = {alpha:g}", alpha=alpha))
    if "wall_length" in capacity:
        rule = phrase(
            "{load} / (1.96 kN/m × {length}), cut down to 0.1",
            load="P0" if alpha == 1 else "Pa",
            length=units.show(number(found, "wall_length") or 0.0, "m"),
        )
        yield result("wall_factor", rule, 1)
