"""Statistics of a series of like specimens, and the capacity that rests on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rig.evaluation.elastoplastic import CRITERIA, capacity
from rig.messages import phrase
from rig.results import Findings, Result
from rig.showing import number_of
from rig.tolerance import tolerance_factor

_LEAST_SCATTER = 0.05
_ONE_WAY = 0.05
NOT_AVERAGED = (
    "rows",
    "reduction_factor",
    "wall_length",
    "base_capacity",
    "allowable_capacity",
    "wall_factor",
)
"""Counts, settings, and what a series finds from its criteria instead."""


@dataclass(frozen=True)
class Statistics:
    """One result over a series. Limits have 75 % confidence and lie on the side of zero."""

    unit: str
    count: int
    mean: float
    deviation: float | None = None
    variation: float | None = None
    lower_50: float | None = None
    lower_5: float | None = None
    characteristic: float | None = None
    test_over_prediction: float | None = None
    test_over_prediction_variation: float | None = None


def number(findings: Findings, name: str) -> float | None:
    """The result `name`, if the specimen has it and it is a finite number."""
    value = number_of(findings.results.get(name))
    return None if value is None else float(value)


def statistics(specimens: Sequence[Findings]) -> dict[str, Statistics]:
    """For each numeric result, over the specimens that have it. Results in differing units are left out."""
    found = {}
    for name in dict.fromkeys(name for findings in specimens for name in findings.results):
        results = [each.results[name] for each in specimens if number(each, name) is not None]
        if name not in NOT_AVERAGED and len({result.unit for result in results}) == 1:
            found[name] = _summarise(name, results)
    for name in found.keys() & meaningless(specimens):
        found[name] = replace(found[name], lower_50=None, lower_5=None, characteristic=None)
    return found


def loaded_side(findings: Findings) -> int:
    """1 or -1 for a test in one direction, and 0 for any other."""
    most, least = (number(findings, name) or 0.0 for name in ("max_load", "min_load"))
    return 1 if -least < _ONE_WAY * most else -1 if most < _ONE_WAY * -least else 0


def meaningless(specimens: Sequence[Findings]) -> set[str]:
    """On a side that was not loaded the extreme is noise. In cycles, the program says where it lies."""
    sides = set(map(loaded_side, specimens))
    idle = {"displacement_at_min_load"} if sides != {-1} else set()
    if 1 in sides:
        idle.add("min_load")
    if -1 in sides:
        idle |= {"max_load", "displacement_at_max_load"}
    return idle


def _summarise(name: str, results: list[Result]) -> Statistics:
    values = np.array([result.value for result in results], dtype=float)
    ratios = np.array([value / r.predicted for value, r in zip(values, results, strict=True) if r.predicted])
    count, mean = len(values), float(values.mean())
    entry = Statistics(results[0].unit, count, mean)
    if len(ratios):
        scatter = (
            float(ratios.std(ddof=1) / abs(ratios.mean())) if len(ratios) > 1 and ratios.mean() else None
        )
        entry = replace(
            entry, test_over_prediction=float(ratios.mean()), test_over_prediction_variation=scatter
        )
    if count < 2:
        return entry
    deviation = float(values.std(ddof=1))
    return replace(
        entry,
        deviation=deviation,
        variation=deviation / abs(mean) if mean else None,
        lower_50=_lower_limit(mean, deviation * tolerance_factor(count, content=0.5)),
        lower_5=_lower_limit(mean, deviation * tolerance_factor(count)),
        characteristic=_characteristic(name, entry.unit, values.tolist()),
    )


def _lower_limit(mean: float, margin: float) -> float | None:
    """None where the scatter is so wide that the limit would change sign."""
    return math.copysign(abs(mean) - margin, mean) if margin <= abs(mean) else None


def is_stiffness(name: str) -> bool:
    return "stiffness" in name or ("modulus" in name and "rupture" not in name)


def is_strength(name: str, unit: str) -> bool:
    """A load, a moment or a stress. Energy has the unit of a moment."""
    return unit in ("N", "N*mm", "N/mm^2") and not is_stiffness(name) and "energy" not in name


def _characteristic(name: str, unit: str, values: list[float]) -> float | None:
    """After EN 14358: the mean of a stiffness, and the log-normal 5 % value of a strength."""
    # A value that never varies is an input or a prediction, not a measurement.
    if len(values) < 3 or min(values) == max(values) or not (min(values) > 0 or max(values) < 0):
        return None
    if is_stiffness(name):
        return float(np.mean(values))
    if not is_strength(name, unit):
        return None
    logs = np.log(np.abs(values))
    scatter = max(float(logs.std(ddof=1)), _LEAST_SCATTER)
    return math.copysign(math.exp(logs.mean() - tolerance_factor(len(values)) * scatter), values[0])


def criteria_of(specimens: Sequence[Findings]) -> list[str]:
    """All four for walls, two for joints, and none where no elasto-plastic model was fitted."""
    return [name for name in CRITERIA if any(name in each.results for each in specimens)]


def content_of(criteria: Sequence[str]) -> float:
    """The share of the population above the lower limit: a half for walls, and 95 % for joints."""
    return 0.5 if len(criteria) == len(CRITERIA) else 0.95


def series_capacity(specimens: Sequence[Findings], summary: Mapping[str, Statistics]) -> dict[str, Result]:
    """Each criterion's own lower limit comes first, and only then the smallest is taken."""
    if not (criteria := criteria_of(specimens)):
        return {}
    alphas, lengths = (
        {number(each, name) for each in specimens} for name in ("reduction_factor", "wall_length")
    )
    limits = {}
    for name in criteria:
        first = next(each.results[name] for each in specimens if name in each.results)
        entry, limit = summary.get(name), None
        why: str
        if len(alphas) > 1 or not same_length(lengths):
            why = phrase("The specimens differ in length or reduction factor.")
        elif entry is None and first.why:
            why = first.why
        elif entry is None or entry.count < len(specimens):
            why = phrase(
                "Every criterion is needed from every specimen. Leave out one that cannot give them."
            )
        elif entry.count < 2:
            why = phrase("A lower limit needs two specimens or more.")
        else:
            limit = entry.lower_50 if content_of(criteria) == 0.5 else entry.lower_5
            why = phrase("The scatter is too wide for a lower limit.")
        limits[name] = Result(limit, first.unit, why if limit is None else None)
    # Of lengths as measured, the longest errs on the safe side.
    length = max(filter(None, lengths), default=None)
    lowered = {f"{name}_lower_limit": limit for name, limit in limits.items()}
    return lowered | capacity(limits, min(alpha or 1.0 for alpha in alphas), length)


def same_length(lengths: set[float | None]) -> bool:
    """Walls built to one drawing may be measured 1 % apart."""
    known = [length for length in lengths if length]
    return len(lengths) < 2 or (len(known) == len(lengths) and max(known) <= 1.01 * min(known))
