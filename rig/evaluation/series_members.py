"""What makes specimens one series: what is refused, and what the reader must be warned of."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from rig import units, words
from rig.errors import InputError
from rig.evaluation.series_statistics import loaded_side, number, same_length
from rig.messages import joined, phrase, term
from rig.plan import RECORDING
from rig.results import Findings

_FEW, _MOST_NAMED = 4, 12
_ANY_SPECIMEN = ("", "general", RECORDING)
"""Test methods that say nothing of what was tested."""
_SIGNED = ("basic", "cycles")
_SAME_SIZE = 1.05
"""Dimensions as measured may be this far apart."""
_OWN_DETAILS = re.compile(
    "note|remark|comment|density|gravity|moisture|climate|temperature|humidity|expected"
)


@dataclass(frozen=True)
class Member:
    """One specimen of a series. `method` is a run's test method; `evaluation` one used in its place."""

    name: str
    findings: Findings = field(repr=False)
    method: str = ""
    evaluation: str = ""
    status: str | None = None
    """None for a file."""
    simulated: bool = False
    series: str = ""
    details: Mapping[str, str] = field(default_factory=dict)
    """The test file's `[specimen]` table, as written."""
    gaps: bool = False
    """Whether the record has gaps or overloads that may touch its results."""

    @property
    def envelope(self) -> str:
        """The name of the one that its results were read from, if any."""
        result = self.findings.results.get("envelope")
        return result.value if result and isinstance(result.value, str) else ""


def natural(name: str) -> list[tuple[int, str]]:
    """A key that sorts W-2 before W-10, also in full-width digits."""
    parts = re.findall(r"([0-9]{1,30})|([^0-9]+)", units.plain(name).casefold())
    return [(int(digits), "") if digits else (10**30, text) for digits, text in parts]


def named(names: Iterable[str]) -> str:
    listed = list(names)
    first = ", ".join(listed[:_MOST_NAMED])
    more = len(listed) - _MOST_NAMED
    return phrase("{names} and {count} more", names=first, count=more) if more > 0 else first


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """From pairs of a name and what is said of it: the names for each saying. Empty ones are left out."""
    groups: dict[str, list[str]] = {}
    for name, said in dict.fromkeys(pairs):
        if said:
            groups.setdefault(said, []).append(name)
    return groups


def usual_envelope(members: Sequence[Member]) -> str:
    """The name of the one that most specimens were evaluated on, if any."""
    groups = grouped((member.name, member.envelope) for member in members)
    return max(groups, key=lambda name: len(groups[name]), default="")


def _differing(members: Sequence[Member], trait: Callable[[Member], str]) -> str:
    """Who has which, or nothing if all that have the trait agree."""
    groups = grouped((member.name, trait(member)) for member in members)
    # The odd ones are what the reader looks for.
    most = max(len(members) / 2, _FEW)
    parts = [
        phrase(
            "{what} ({names})",
            what=what,
            names=phrase("{count} specimens", count=len(names)) if len(names) > most else named(names),
        )
        for what, names in groups.items()
    ]
    return joined("; ", parts[:_MOST_NAMED]) if len(groups) > 1 else ""


def _test_method(member: Member) -> str:
    return "" if member.evaluation and member.method in _ANY_SPECIMEN else member.method


def _pair(member: Member) -> str:
    results = member.findings.results
    if not {"max_load", "displacement_at_max_load"} <= results.keys():
        return ""
    moment, angle = results["max_load"].unit != "N", results["displacement_at_max_load"].unit != "mm"
    if moment:
        return term("moment against angle") if angle else term("moment against length")
    return term("force against angle") if angle else term("force against length")


def _controlled_angle(member: Member) -> str:
    if member.method != "shear-wall":
        return ""
    return term("true angle") if member.details.get("angle") == "true" else term("apparent angle")


def _wall_length(member: Member) -> float | None:
    """The test file's own comes first, since --length is one figure for all."""
    written = member.details.get("length") if member.method == "shear-wall" else None
    return units.parse(written, "mm") if written else number(member.findings, "wall_length")


def _shown(value: float | None, unit: str = "") -> str:
    return "" if value is None else units.show(value, unit, 5)


def _direction(member: Member) -> str:
    return {1: term("positive"), -1: term("negative")}.get(loaded_side(member.findings), "")


def _loading(member: Member) -> str:
    return _direction(member) or (term("both ways") if number(member.findings, "min_load") else "")


def _origin(member: Member) -> str:
    return "" if member.status is None else term("simulated") if member.simulated else term("real")


def refuse_unlike(members: Sequence[Member]) -> None:
    """Raise for the first difference that would make a mean wrong."""
    if recordings := [each.name for each in members if each.method == RECORDING and not each.evaluation]:
        raise InputError(
            phrase(
                "A plain recording has no test method, so it cannot be in a series: {names}. "
                "Leave it out, or give --method to evaluate every record alike.",
                names=named(recordings),
            )
        )
    apart = phrase("Make a series of each kind.")
    lengths = {_wall_length(member) for member in members} - {None}
    traits: list[tuple[str, Callable[[Member], str], str]] = [
        (term("test method"), _test_method, apart),
        (
            term("how they are evaluated"),
            lambda member: member.evaluation or member.method,
            phrase("Give --method to evaluate them all alike, or make a series of each kind."),
        ),
        (
            term("what is measured"),
            _pair,
            phrase("Choose like channels with --load and --displacement, or make a series of each kind."),
        ),
        (term("the controlled angle"), _controlled_angle, apart),
        (term("wall length"), lambda m: "" if same_length(lengths) else _shown(_wall_length(m), "mm"), apart),
        # The other methods give magnitudes, or say why they give none.
        (term("the direction of loading"), lambda m: _direction(m) if m.evaluation in _SIGNED else "", apart),
        (term("origin"), _origin, phrase("Leave out the simulated ones.")),
    ]
    for what, trait, mend in traits:
        if groups := _differing(members, trait):
            raise InputError(
                phrase(
                    "These tests are not one series. They differ in {what}: {groups}. {mend}",
                    what=what,
                    groups=groups,
                    mend=mend,
                )
            )


def cautions(members: Sequence[Member]) -> list[str]:
    """What may make the statistics mislead, though the lab may have its reasons."""
    found: list[str] = []
    if 0 < len(simulated := [each.name for each in members if each.simulated]) < len(members):
        found.append(phrase("These specimens are simulated: {names}", names=named(simulated)))
    if unfinished := [each.name for each in members if each.status not in (None, "completed")]:
        found.append(
            phrase(
                "These tests did not finish, yet count in the statistics: {names}", names=named(unfinished)
            )
        )
    if broken := [each.name for each in members if each.gaps]:
        found.append(
            phrase(
                "These records have gaps or overloads that may touch the results: {names}",
                names=named(broken),
            )
        )
    differences = {
        term("Test series"): _differing(members, lambda member: member.series),
        term("Direction of loading"): _differing(members, _loading),
    }
    differences |= {words.label(key): _detail(members, key) for key in _detail_keys(members)}
    found += [
        phrase("The specimens are not all alike. {what}: {groups}.", what=what, groups=groups)
        for what, groups in differences.items()
        if groups
    ]
    twins: dict[Hashable, list[str]] = {}
    for each in members:
        if number(each.findings, "energy"):
            mark = tuple(number(each.findings, name) for name in ("rows", "max_load", "energy"))
            twins.setdefault(mark, []).append(each.name)
    found += [
        phrase("These have the very same data, which understates the scatter: {names}", names=named(names))
        for names in twins.values()
        if len(names) > 1
    ]
    return found


def _detail_keys(members: Sequence[Member]) -> list[str]:
    keys = dict.fromkeys(key for member in members for key in member.details)
    return [key for key in keys if not _OWN_DETAILS.search(key)]


def _detail(members: Sequence[Member], key: str) -> str:
    """Who has which value of a specimen's key, unless they are all of one size or one wording."""
    written = [member.details[key] for member in members if key in member.details]
    try:
        sizes = [abs(units.quantity(text).value) for text in written]
        alike = max(sizes) <= _SAME_SIZE * min(sizes)
    except InputError:
        alike = len({units.plain(text).casefold() for text in written}) == 1
    return "" if alike else _differing(members, lambda member: member.details.get(key, "")[:60])
