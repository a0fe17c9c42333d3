"""The evaluation methods by name."""

import math
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from rig.errors import InputError, suggest
from rig.evaluation.curves import MOMENT, basic, paired
from rig.evaluation.eeep import eeep
from rig.evaluation.elastoplastic import elastoplastic
from rig.evaluation.european import en12512, en26891
from rig.evaluation.hysteresis import cycles
from rig.evaluation.options import Options
from rig.messages import phrase
from rig.results import Findings
from rig.samples import Array

_ON_ENVELOPE = {"side", "envelope", "remove_slack", "cap"}
_METHODS: dict[str, tuple[Callable[[Array, Array, Options], Findings], set[str]]] = {
    "basic": (lambda *_: Findings(), set()),
    "cycles": (cycles, {"envelope", "reversal"}),
    "elastoplastic": (elastoplastic, _ON_ENVELOPE | {"specified", "height", "length", "alpha", "joint"}),
    "eeep": (eeep, _ON_ENVELOPE),
    "en12512": (en12512, _ON_ENVELOPE | {"reversal"}),
    "en26891": (en26891, {"side", "cap", "estimated_load"}),
}
METHODS = tuple(_METHODS)


def evaluate(
    method: str,
    load: Array,
    displacement: Array,
    *,
    displacement_unit: str = "mm",
    load_unit: str = "N",
    **options: Any,
) -> Findings:
    """The basic results and those of `method`. Load is in N or N*mm, displacement in mm or rad.

    docs/evaluation.md lists the options. They are in base units, and None stands for the default.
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
        return (
            found
            | function(load, displacement, Options(displacement_unit, load_unit, **given))
            | Findings(notes=idle)
        )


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
