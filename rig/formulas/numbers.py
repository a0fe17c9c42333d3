"""What the formulas share: the type of their numbers, old units, and counting."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = float | NDArray[np.floating[Any]]
"""One number or an array of them. Arrays broadcast."""

KGF = 9.80665
TONF = 1000 * KGF
CM = 10.0
# A ratio that is whole on paper can miss by a few last bits after a change of units.
ROUNDING = 1e-9


def floor(ratio: Values) -> Values:
    return np.floor(ratio * (1 + ROUNDING))


def ceil(ratio: Values) -> Values:
    return np.ceil(ratio * (1 - ROUNDING))


def choose(condition: Any, chosen: Values, otherwise: Values) -> Values:
    """`np.where` that gives a number for numbers."""
    return np.where(condition, chosen, otherwise)[()]
