"""Channels and read-offs that several methods have."""

from typing import Any

from protocols.cycles import cycle_table, cycles
from protocols.method import Channels, Method
from protocols.trace import Rows, Trace
from rig.evaluation import envelope, proportional_limit, slope_between
from rig.evaluation.straight import straight_part
from rig.messages import phrase, term
from rig.results import Findings, Result
from rig.samples import Array

_STRAIGHT = 0.99
_LEAST_MOVE = {"mm": 0.5, "rad": 0.001}
# Usual values. They are wide, since they are only to catch a slip of the unit.
MEMBER = ("100 mm", "50000 mm")
SECTION = ("3 mm", "3000 mm")
MODULUS = ("1000 N/mm^2", "250000 N/mm^2")
SHEAR_MODULUS = ("20 N/mm^2", "5000 N/mm^2")
BEAM_GAUGES = {
    "deflection": term("At midspan. Positive the way the jack loads."),
    "support_*": term("At the supports; both or neither. Their mean is taken off the deflection."),
}
NOT_STRAIGHT = phrase("The curve has no straight part to fit yet.")


def net_deflection(method: Method[Any], channels: Channels, gearing: float) -> str:
    """The midspan gauge, less the mean of the support gauges where the rig has them."""
    midspan = channels.required("deflection")
    if not any([channels.optional("support_left"), channels.optional("support_right")]):
        method.gearing[midspan] = gearing
        return midspan
    supports = f"{channels.required('support_left')}, {channels.required('support_right')}"
    method.gearing |= {midspan: gearing, "net_deflection": gearing}
    return method.derive("net_deflection", f"{midspan} - mean({supports})", "mm")


def four_point_gearing(span: float, shear_span: float) -> float:
    """Midspan deflection per movement of the load points."""
    return (3 * span**2 - 4 * shear_span**2) / (4 * shear_span * (3 * span - 4 * shear_span))


def stiffness(load: Array, displacement: Array, predicted: float | None = None, high: float = 0.4) -> Result:
    """The slope of the first loading from 0.1 to `high` of the highest load."""
    fit = straight_part(load, displacement, 0.1, high)
    if fit is None:
        return Result(None, "N/mm", NOT_STRAIGHT, predicted=predicted)
    if fit.correlation < _STRAIGHT:
        why = phrase(
            "From 10 to {high:.0f} % of the peak load the curve is too noisy or too bent to fit a line.",
            high=100 * high,
        )
        return Result(None, "N/mm", why, predicted=predicted)
    note = phrase("A slip within the range of the fit is left out.") if fit.slip else None
    return Result(fit.stiffness, "N/mm", note=note, predicted=predicted)


def end_of_straight_part(load: Array, displacement: Array) -> Result:
    if stiffness(load, displacement).value is None:
        return Result(None, "N", NOT_STRAIGHT)
    fit = slope_between(load, displacement)
    if fit is None or fit.correlation < _STRAIGHT:
        return Result(None, "N", phrase("Noise or a slip hides where the curve leaves its straight line."))
    return proportional_limit(load, displacement)


def notice_gradual_failure(trace: Trace) -> None:
    """A program of cycles alone has no push to failure; its envelope tells whether the specimen failed."""
    if trace.over and not trace.failed and len(trace.load):
        side = "positive" if trace.load.max() >= -trace.load.min() else "negative"
        found = envelope(trace.load, trace.displacement, side)  # type: ignore[arg-type]
        # A fall within the last level may be that of a repeated cycle, so it must lie well past the peak.
        beyond = found.displacement[-1] > 1.1 * found.displacement[found.load.argmax()]
        moved = found.displacement[-1] > _LEAST_MOVE[trace.displacement_unit]
        trace.failed = bool(moved and beyond and found.peak > 0 and found.fall_to(0.8) is not None)


def failure(trace: Trace, load: str, predicted: float | None = None, rows: Rows | None = None) -> Findings:
    """The peak and the mode of failure, with the table of any cycles."""
    results = {
        "failure_load": trace.strength(rows, predicted),
        "displacement_at_failure": trace.displacement_at_failure(rows),
        "failure_mode": trace.failure_mode(),
    }
    return Findings(results, cycle_table(cycles(trace, load), trace.load_unit, trace.displacement_unit))
