"""Statistics of a series of like specimens."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rig import words
from rig.evaluation.elastoplastic import CRITERIA, capacity
from rig.messages import phrase, term
from rig.results import Column, Figure, Findings, Result, Table
from rig.tolerance import tolerance_factor

_LEAST_SCATTER = 0.05
_SETTINGS = ("reduction_factor", "wall_length")
_FROM_CRITERIA = ("base_capacity", "allowable_capacity", "wall_factor")
_COLUMNS_PER_TABLE = 5
_ROWS = {
    "mean": term("Mean"),
    "deviation": term("Standard deviation"),
    "lower_50": term("50 % lower limit"),
    "lower_5": term("5 % lower limit"),
    "characteristic": term("Characteristic value"),
}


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


def statistics(specimens: Sequence[Findings]) -> dict[str, Statistics]:
    """For each numeric result, over the specimens that have it. Results in differing units are left out."""
    found = {}
    for name in dict.fromkeys(name for findings in specimens for name in findings.results):
        results = [each.results[name] for each in specimens if _number(each.results.get(name)) is not None]
        if name not in ("rows", *_SETTINGS, *_FROM_CRITERIA) and len({r.unit for r in results}) == 1:
            found[name] = _summarise(name, results)
    return found


def series(specimens: Mapping[str, Findings]) -> Findings:
    """Tables of the named specimens with their statistics. Each result is the mean, under its own name."""
    everyone = list(specimens.values())
    summary = statistics(everyone)
    rows = sum(_number(each.results.get("rows")) or 0 for each in everyone)
    results = {"specimens": Result(len(everyone)), "rows": Result(int(rows))}
    for name, entry in summary.items():
        results[name] = Result(entry.mean, entry.unit, note=phrase("Mean of {count}.", count=entry.count))
    shown = _telling(summary)
    names = list(shown)
    tables = [
        _table(specimens, {name: summary[name] for name in names[start : start + _COLUMNS_PER_TABLE]})
        for start in range(0, len(names), _COLUMNS_PER_TABLE)
    ]
    return Findings(
        results | _capacity(everyone, summary),
        (*tables, _scatter_table(shown)),
        _overlay(specimens),
        notes=_notes(everyone, summary),
    )


def _telling(summary: dict[str, Statistics]) -> dict[str, Statistics]:
    """In a one-way test the least load is only noise around zero."""
    least, most = summary.get("min_load"), summary.get("max_load")
    one_way = least and most and abs(least.mean) < 0.05 * most.mean
    return {name: entry for name, entry in summary.items() if not (one_way and name.endswith("min_load"))}


def _number(result: Result | None) -> float | None:
    if result is None or result.value is None or isinstance(result.value, str):
        return None
    return float(result.value) if math.isfinite(result.value) else None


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


def _characteristic(name: str, unit: str, values: list[float]) -> float | None:
    """After EN 14358: the mean of a stiffness, and the log-normal 5 % value of a strength."""
    # A value that never varies is an input or a prediction, not a measurement.
    if len(values) < 3 or min(values) == max(values) or not (min(values) > 0 or max(values) < 0):
        return None
    if "stiffness" in name or ("modulus" in name and "rupture" not in name):
        return float(np.mean(values))
    if unit not in ("N", "N/mm^2") and "moment" not in name:
        return None
    logs = np.log(np.abs(values))
    scatter = max(float(logs.std(ddof=1)), _LEAST_SCATTER)
    return math.copysign(math.exp(logs.mean() - tolerance_factor(len(values)) * scatter), values[0])


def _capacity(everyone: list[Findings], summary: dict[str, Statistics]) -> dict[str, Result]:
    """Each criterion's own lower limit comes first, and only then the smallest is taken."""
    names = [name for name in CRITERIA if any(name in each.results for each in everyone)]
    if not names:
        return {}
    alphas, lengths = ({_number(each.results.get(name)) for each in everyone} for name in _SETTINGS)
    limits = {}
    for name in names:
        entry = summary.get(name)
        if len(alphas) > 1 or len(lengths) > 1:
            limits[name] = Result(None, "N", phrase("The specimens differ in length or reduction factor."))
        elif entry is None or entry.count < max(len(everyone), 2):
            limits[name] = Result(
                None, "N", phrase("Every criterion is needed from every specimen, and from two or more.")
            )
        else:
            limit = entry.lower_50 if len(names) == len(CRITERIA) else entry.lower_5
            limits[name] = Result(
                limit,
                "N",
                None if limit is not None else phrase("The scatter is too wide for a lower limit."),
            )
    lowered = {f"{name}_lower_limit": limit for name, limit in limits.items()}
    return lowered | capacity(limits, alphas.pop() or 1.0, lengths.pop())


def _table(specimens: Mapping[str, Findings], summary: dict[str, Statistics]) -> Table:
    columns = (
        Column(term("Specimen")),
        *(Column(words.label(name), entry.unit) for name, entry in summary.items()),
    )
    rows = [
        (label, *(_number(each.results.get(name)) for name in summary)) for label, each in specimens.items()
    ]
    rows += [
        (label, *(getattr(entry, field) for entry in summary.values())) for field, label in _ROWS.items()
    ]
    return Table(term("Series"), columns, tuple(rows))


def _scatter_table(summary: dict[str, Statistics]) -> Table:
    labels = [
        term("Result"),
        term("Specimens"),
        term("Coefficient of variation"),
        term("Test over prediction"),
        term("Its variation"),
    ]
    width = 5 if any(entry.test_over_prediction is not None for entry in summary.values()) else 3
    rows = [
        (words.label(name), e.count, e.variation, e.test_over_prediction, e.test_over_prediction_variation)
        for name, e in summary.items()
    ]
    return Table(term("Scatter"), tuple(map(Column, labels[:width])), tuple(row[:width] for row in rows))


def _overlay(specimens: Mapping[str, Findings]) -> tuple[Figure, ...]:
    """Every specimen's measured curve on one pair of axes, if they share them."""
    firsts = {label: each.figures[0] for label, each in specimens.items() if each.figures}
    if len({(figure.x, figure.y) for figure in firsts.values()}) != 1:
        return ()
    lines = tuple(replace(figure.lines[0], label=label) for label, figure in firsts.items() if figure.lines)
    return (replace(next(iter(firsts.values())), title=term("All specimens"), lines=lines),)


def _notes(everyone: list[Findings], summary: dict[str, Statistics]) -> tuple[str, ...]:
    notes = [
        phrase(
            "Lower limits have 75 % confidence. "
            "Characteristic values follow EN 14358 and need three specimens."
        )
    ]
    if any(
        len({e.results[name].unit for e in everyone if name in e.results}) > 1 for name in everyone[0].results
    ):
        notes.append(phrase("Results whose units differ between the specimens are left out."))
    if any(entry.count < len(everyone) for entry in summary.values()):
        notes.append(phrase("Some specimens lack a result. Its statistics rest on the others alone."))
    return tuple(notes)
