"""What a series needs to know of one run or file."""

from dataclasses import replace

from rig.evaluation import OF_ONE_WALL, Member
from rig.messages import phrase, term
from rig.record import Run
from rig.report import gaps
from rig.report.specimen import method_of
from rig.results import Findings

_ALONE = {
    "base_capacity": term("Smallest criterion, this specimen alone"),
    "allowable_capacity": term("Smallest criterion × α, this specimen alone"),
    "wall_factor": term("Wall factor of this specimen alone"),
}
_NO_RESULT = phrase(
    "One specimen's figures make no allowance for scatter. The result of the series is on the first page."
)


def alone(findings: Findings) -> Findings:
    """Within a series, a specimen's own capacities neither lead nor go by the names of the series' result."""
    if not (own := _ALONE.keys() & findings.results.keys()):
        return findings
    return replace(
        findings,
        results={n: replace(r, label=_ALONE[n]) if n in own else r for n, r in findings.results.items()},
        key=tuple(name for name in findings.key if name not in own),
        notes=(*(note for note in findings.notes if note != OF_ONE_WALL), _NO_RESULT),
    )


def member_of(name: str, findings: Findings, run: Run | None, evaluation: str) -> Member:
    """`evaluation` names the method that gave the findings, if not the run's own."""
    if run is None:
        return Member(name, findings, evaluation=evaluation)
    series, details = run.meta("series") or "", _default_choices(run) | (run.meta("details") or {})
    touched = bool(gaps.touching(run))
    return Member(name, findings, run.method, evaluation, run.status, run.simulated, series, details, touched)


def _default_choices(run: Run) -> dict[str, str]:
    """A choice that one test file leaves to its default may still differ from another's."""
    method = method_of(run)
    fields = method.specimen_model.model_fields if method else {}
    return {
        key: each.default for key, each in fields.items() if each.default and isinstance(each.default, str)
    }
