"""Whose a series is, and after what it was tested: what its report and its workbook both say."""

from collections.abc import Sequence

from rig.evaluation import grouped, named
from rig.messages import joined, phrase, term
from rig.report.chapter import procedure
from rig.report.issuing import Issuing, shared_by
from rig.report.specimen import Specimen


def issued(specimens: Sequence[Specimen], issuing: Issuing) -> Issuing:
    """`issuing`, and where that says nothing, what every specimen agrees on."""
    return issuing.over(shared_by([each.kept() for each in specimens]))


def followed(specimens: Sequence[Specimen], issuing: Issuing) -> list[tuple[str, str]]:
    return list(dict.fromkeys(pair for each in specimens for pair in procedure(each, issuing)))


def about(specimens: Sequence[Specimen], issuing: Issuing) -> list[tuple[str, str]]:
    """Labels and texts, not yet translated."""
    issuing = issued(specimens, issuing)
    texts = {
        term("Report no."): issuing.number,
        term("Date of issue"): issuing.date,
        term("Client"): issuing.client,
    }
    return [*((label, text) for label, text in texts.items() if text), *followed(specimens, issuing)]


def who_has(pairs: Sequence[tuple[str, str]]) -> str:
    """From pairs of a specimen's name and what is said of it."""
    groups = grouped(pairs).items()
    return joined("; ", (phrase("{what} ({names})", what=what, names=named(who)) for what, who in groups))


def clients_caution(specimens: Sequence[Specimen]) -> list[str]:
    """For the lab alone, since it names them."""
    clients = [(each.name, each.kept().client or term("none entered")) for each in specimens]
    if len({client for _, client in clients}) < 2:
        return []
    return [
        phrase(
            "The specimens do not all have the same client: {groups}. "
            "The series' report names only a client that is given for the series.",
            groups=who_has(clients),
        )
    ]


def clients_warning(specimens: Sequence[Specimen], issuing: Issuing) -> list[str]:
    """For the report's reader, who is not to learn the lab's other clients."""
    several = len({each.kept().client or "" for each in specimens} - {""}) > 1
    return [phrase("The specimens were tested for different clients.")] * (several and not issuing.client)
