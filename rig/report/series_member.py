"""What a series needs to know of one run or file."""

from rig.evaluation import Member
from rig.record import Run
from rig.report import gaps
from rig.report.specimen import method_of
from rig.results import Findings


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
