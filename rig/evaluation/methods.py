"""The evaluation methods by name."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rig.errors import InputError, suggest
from rig.evaluation.curves import MOMENT, basic, line, paired
from rig.evaluation.doubts import doubts, slip_doubts
from rig.evaluation.eeep import eeep
from rig.evaluation.elastoplastic import elastoplastic
from rig.evaluation.european import en12512, en26891
from rig.evaluation.hysteresis import cycles
from rig.evaluation.options import Options
from rig.evaluation.program import Program
from rig.evaluation.record import Record
from rig.messages import phrase, term
from rig.results import Findings
from rig.samples import Array

_ON_ENVELOPE = {"side", "envelope", "remove_slack", "cap"}
_METHODS: dict[str, tuple[Callable[[Record, Options], Findings], set[str]]] = {
    "basic": (lambda *_: Findings(), set()),
    "cycles": (cycles, {"envelope", "reversal"}),
    "elastoplastic": (elastoplastic, _ON_ENVELOPE | {"specified", "height", "length", "alpha", "joint"}),
    "eeep": (eeep, _ON_ENVELOPE),
    "en12512": (en12512, _ON_ENVELOPE | {"reversal"}),
    "en26891": (en26891, {"side", "cap", "estimated_load"}),
}
METHODS = tuple(_METHODS)
TOOK_NEGATIVE = phrase(
    "The negative side is evaluated, since only that was taken to failure. --side positive gives the other."
)
KEPT_POSITIVE = phrase(
    "The positive side is evaluated, but only the negative side was taken to failure. "
    "--side negative gives that one."
)


def evaluate(
    method: str,
    load: Array,
    displacement: Array,
    *,
    displacement_unit: str = "mm",
    load_unit: str = "N",
    program: Program | None = None,
    **options: Any,
) -> Findings:
    """The basic results and those of `method`. Load is in N or N*mm, displacement in mm or rad.

    docs/evaluation.md lists the options. They are in base units, and None stands for the default.
    A run's `program` tells its cycles.
    """
    if method not in _METHODS:
        raise InputError(
            phrase(
                "{method!r} is not an evaluation method. {mend}", method=method, mend=suggest(method, METHODS)
            )
        )
    if displacement_unit not in ("mm", "rad"):
        raise InputError(
            phrase(
                "The displacement is in {displacement_unit!r}. Convert it to mm or rad.",
                displacement_unit=displacement_unit,
            )
        )
    if load_unit not in ("N", MOMENT):
        raise InputError(
            phrase("The load is in {load_unit!r}. Convert it to N or N*mm.", load_unit=load_unit)
        )
    function, used = _METHODS[method]
    given = {name: value for name, value in options.items() if value is not None}
    _check(given)
    idle = tuple(
        phrase("{flag} has no effect on the method {method}.", flag=_flag(name), method=method)
        for name in given
        if name not in used
    )
    load, displacement = paired(load, displacement)
    with np.errstate(all="ignore"):
        found = basic(load, displacement, displacement_unit=displacement_unit, load_unit=load_unit)
        pair = Options(displacement_unit, load_unit)
        if method == "basic":
            found |= Findings(notes=doubts(load, displacement, pair))
        else:
            record = Record(load, displacement, given.get("reversal"), program)
            drawn = line(term("Measured"), record.displacement, record.load, "measured")
            found = replace(found, figures=(replace(found.figures[0], lines=(drawn,)),)) | _left_out(record)
            for check in (doubts, slip_doubts):
                found |= Findings(notes=check(record.load, record.displacement, pair))
            if "side" in used and "side" not in given and record.failed_on_negative_side_only():
                given |= {"side": "negative"} if method == "elastoplastic" else {}
                found |= Findings(notes=(TOOK_NEGATIVE if "side" in given else KEPT_POSITIVE,))
            found |= function(record, Options(displacement_unit, load_unit, **given))
    return found | Findings(notes=idle, key=found.key or _key(found, method))


def _key(found: Findings, method: str) -> tuple[str, ...]:
    """For a method that has none of its own: the extremes of each side that was loaded, and the energy."""
    most, least = (found.results[name].value for name in ("max_load", "min_load"))
    sides = []
    if isinstance(most, float) and isinstance(least, float):
        sides = [
            name for name, size in (("max_load", most), ("min_load", -least)) if size > 0.05 * (most - least)
        ]
    sides = sides or ["max_load"]
    if method == "cycles":
        return ("cycles", *sides, "energy")
    return (*(name for side in sides for name in (side, f"displacement_at_{side}")), "energy")


def _left_out(record: Record) -> Findings:
    early = phrase(
        "Rows from before the channels were zeroed are left out of this method's results: {count}.",
        count=record.early,
    )
    spikes = phrase(
        "Spikes left out of this method's results: {count}. The extremes and the energy of the whole record "
        "include them.",
        count=record.spikes,
    )
    return Findings(notes=(early,) * bool(record.early) + (spikes,) * bool(record.spikes))


def options_of(method: str) -> frozenset[str]:
    """Those that have an effect on it."""
    return frozenset(_METHODS[method][1])


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check(given: dict[str, Any]) -> None:
    known = [field.name for field in fields(Options)]
    for name, value in given.items():
        if name not in known:
            raise InputError(
                phrase("{name!r} is not an evaluation option. {mend}", name=name, mend=suggest(name, known))
            )
        if not isinstance(value, bool | str) and not 0 < value < math.inf:
            raise InputError(
                phrase("{flag} is {value:g}. Give a value above zero.", flag=_flag(name), value=value)
            )
    if given.get("alpha", 1) > 1:
        raise InputError(phrase("--alpha is a reduction. Give a value of at most 1."))
