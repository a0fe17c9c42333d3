"""The curves of a series on one pair of axes."""

from collections.abc import Sequence
from dataclasses import replace

from rig.evaluation.series_members import Member
from rig.messages import phrase, term
from rig.results import Figure, Line


def together(members: Sequence[Member]) -> tuple[Figure, ...]:
    """Every specimen's envelope; where there is none, its measured curve."""
    figures = [figure for member in members for figure in member.findings.figures]
    if not figures:
        return ()
    enveloped = [figure for figure in figures if _with_role(figure.lines, "envelope")]
    constructed = [figure for figure in enveloped if _with_role(figure.lines, "construction")]
    model, curves = (constructed or enveloped or figures)[0], []
    for member in members:
        own = [f for f in member.findings.figures if (f.x.unit, f.y.unit) == (model.x.unit, model.y.unit)]
        lines = [line for figure in own for line in figure.lines]
        if not _with_role(lines, "envelope"):
            curves += [replace(line, label=member.name) for line in _with_role(lines, "measured")[:1]]
        else:
            curves.append((_evaluated_side if constructed else _both_sides)(member.name, lines))
    title = term("Envelopes of all specimens") if enveloped else term("All specimens")
    return (replace(model, title=title, lines=tuple(curves)),) if curves else ()


def _with_role(lines: Sequence[Line], role: str) -> list[Line]:
    return [line for line in lines if line.role == role]


def _envelope(lines: Sequence[Line], sign: int) -> Line:
    """The last is the one evaluated: an average, or one without slack, follows those it was made from."""
    on_side = [line for line in _with_role(lines, "envelope") if sign * sum(line.y) > 0]
    return on_side[-1] if on_side else Line("", (), ())


def _evaluated_side(name: str, lines: Sequence[Line]) -> Line:
    """In magnitudes, as the results are."""
    ahead, behind = _envelope(lines, 1), _envelope(lines, -1)
    if ahead.x and sum(sum(line.y) for line in _with_role(lines, "construction")) >= 0:
        return Line(name, ahead.x, ahead.y, "measured")
    label = phrase("{name}, negative side", name=name)
    return Line(label, tuple(-x for x in behind.x), tuple(-y for y in behind.y), "measured")


def _both_sides(name: str, lines: Sequence[Line]) -> Line:
    ahead, behind = _envelope(lines, 1), _envelope(lines, -1)
    return Line(name, behind.x[::-1] + ahead.x, behind.y[::-1] + ahead.y, "measured")
