"""The evaluation methods by name."""

from typing import Any

from rig.errors import InputError, suggest
from rig.evaluation.curves import basic
from rig.results import Findings
from rig.samples import Array

METHODS = ("basic",)


def evaluate(
    method: str, load: Array, displacement: Array, *, displacement_unit: str = "mm", **options: Any
) -> Findings:
    """The basic results and those of `method`. Load is in N, displacement in mm or rad."""
    if method not in METHODS:
        raise InputError(f"{method!r} is not an evaluation method. {suggest(method, METHODS)}")
    return basic(load, displacement, displacement_unit=displacement_unit)
