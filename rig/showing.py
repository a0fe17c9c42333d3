"""Which results people are shown, in what order and with how many digits. JSON has them all, unrounded."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from rig import units
from rig.labels import label_of
from rig.messages import joined, phrase
from rig.results import Findings, Result
from rig.words import translate

MOST_KEY = 5
FINEST = {"mm": 3, "kN": 4, "kgf": 2, "rad": 6, "%": 1}
"""Decimals. No rig resolves less, so further digits of a value near zero are noise."""
_ONE_WAY = 0.05
"""A side that carries less than this share of the other's load was not loaded: its extreme is noise."""
_SIDES = (("max_load", "displacement_at_max_load"), ("min_load", "displacement_at_min_load"))
_PER_LENGTH = ("allowable_shear", "ultimate_shear")
"""Forces along an edge. Their unit is that of a stiffness only inside."""
# Names under which one reading may come again. The first that holds it is shown, unless another is key.
_SAME = (
    ("envelope_max_load", "joint_max_load", "buckling_load", "failure_load", "max_moment", "max_load"),
    ("deflection_at_peak", "displacement_at_failure", "displacement_at_max_load"),
)


@dataclass(frozen=True)
class Shown:
    name: str
    label: str
    result: Result
    size: float = math.inf
    """Of the largest result in the same unit, so that all of them are shown in one."""

    def unit(self, system: units.System) -> str:
        if self.name in _PER_LENGTH and self.result.unit == "N/mm":
            return "kgf/m" if system == "kgf" else "kN/m"
        return units.shown_unit(self.result.unit, system, self.size)

    @property
    def missing(self) -> bool:
        return not isinstance(self.result.value, str) and number_of(self.result) is None


def number_of(result: Result | None) -> float | None:
    value = result.value if result else None
    return value if isinstance(value, float | int) and math.isfinite(value) else None


def reported(findings: Findings) -> list[Shown]:
    """The results that mean something, in their own order, but with the side issues last."""
    hidden = {"rows", *findings.unreported, *_unloaded_side(findings)}
    if (mode := findings.results.get("failure_mode")) and mode.value is None:
        hidden.add("failure_mode")
    hidden = (hidden | _repeated(findings, hidden)) - set(findings.key)
    order = sorted(findings.results, key=lambda name: name in (*_SIDES[1], "energy"))
    kept = {name: findings.results[name] for name in order if name not in hidden}
    sizes: dict[str, float] = {}
    for result in kept.values():
        if size := abs(number_of(result) or result.predicted or 0):
            sizes[result.unit] = max(size, sizes.get(result.unit, 0))
    return [Shown(n, label_of(n, findings), r, sizes.get(r.unit, math.inf)) for n, r in kept.items()]


def key_results(findings: Findings) -> list[Shown]:
    """Those that the method chose, or else the first that have a value.

    Where the first of the chosen has no value, as in a test that ended early, the peak load leads them.
    """
    shown = {each.name: each for each in reported(findings)}
    known = [each for each in shown.values() if number_of(each.result) is not None]
    chosen = [shown[name] for name in findings.key if name in shown]
    if not chosen:
        return known[:MOST_KEY]
    peak = next((each for each in known if each.name in (*_SAME[0], "min_load")), None)
    if not chosen[0].missing or peak is None:
        return chosen
    if peak in chosen:
        return [peak, *(each for each in chosen if each is not peak)]
    if len(chosen) >= MOST_KEY:
        chosen.remove(next(each for each in reversed(chosen) if each.missing))
    return [peak, *chosen]


def reasons(shown: Iterable[Shown]) -> list[str]:
    """Why results have no value: each reason once, with the results that share it."""
    labels: dict[str, list[str]] = {}
    for each in shown:
        if each.missing:
            labels.setdefault(each.result.why or phrase("The data give no finite value."), []).append(
                each.label
            )
    return [
        phrase("{why} No value for: {results}.", why=why, results=joined("; ", names))
        for why, names in labels.items()
    ]


def advice(findings: Findings) -> list[str]:
    """The notes and reasons that tell which flag to give. A report leaves that part out."""
    shown = reported(findings)
    texts = [*findings.notes, *reasons(shown), *(each.result.note for each in shown)]
    return [text for text in dict.fromkeys(texts) if text and translate(text, "en", advice=False) != text]


def _unloaded_side(findings: Findings) -> tuple[str, ...]:
    most, least = (number_of(findings.results.get(side[0])) for side in _SIDES)
    if most is None or least is None or -least <= _ONE_WAY * most:
        return _SIDES[1]
    return _SIDES[0] if most < _ONE_WAY * -least else ()


def _repeated(findings: Findings, hidden: set[str]) -> set[str]:
    again = set()
    for names in _SAME:
        seen: list[tuple[float, str]] = []
        for name in sorted(names, key=lambda name: name not in findings.key):
            result = findings.results.get(name)
            if result is None or name in hidden or (value := number_of(result)) is None:
                continue
            adds = result.predicted is not None or result.note
            if not adds and any(unit == result.unit and math.isclose(value, v) for v, unit in seen):
                again.add(name)
            seen.append((value, result.unit))
    return again


def decimals(values: Iterable[float], unit: str) -> int:
    """For `values` of one kind, already in the `unit` that is shown.

    The largest gets three digits, or four if it starts with 1: steps of 0.05 to 0.5 %, which is what a
    calibrated cell or gauge can tell apart. It gets four for the sake of smaller ones in its column.
    """
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    largest = max(sizes, default=1.0)
    most = _decimals(largest, 4 if f"{largest:.3e}"[0] == "1" else 3)
    places = min(max(most, _decimals(min(sizes, default=1.0), 3)), _decimals(largest, 4))
    if not unit and all(size == round(size, 1) for size in sizes):
        return min(places, 1)  # Set or cut already, as a wall factor is.
    if unit == "s":
        return max(1, min(places, 2))
    return min(places, FINEST.get(unit, places))


def _decimals(number: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(float(f"{number:.{digits}g}"))))


def written(value: float, places: int) -> str:
    if places > 8 or abs(value) >= 1e8:
        return f"{value:.2e}"
    return f"{round(value, places) + 0.0:.{places}f}"
