"""A tension joint with a bolt along the grain and a square nut sunk in the timber, in N and mm.

Japan Housing and Wood Technology Center (1992). Report on house construction with thinnings and other
small-diameter timber, chapter 1. The lines are least-squares fits to its specimens: M12 in 100 mm square
timber of specific gravity 0.42 to 0.56, M16 in 115 mm timber of 0.41 to 0.70.
"""

from typing import Literal

import numpy as np

from rig.formulas.numbers import KGF, Values

__all__ = ["Bolt", "bolt_strength", "design_strength", "m16_load_at_4mm", "wood_strength"]

Bolt = Literal["M12", "M16"]
_PEAK_LINES = {"M12": (3325, 1727), "M16": (710, 10569)}
_LEAST_STRENGTH = {"M12": 3100, "M16": 5300}


def wood_strength(*, bolt: Bolt, specific_gravity: Values) -> Values:
    """Mean peak load. For M12 the trend is not significant, since the bolt often breaks first."""
    intercept, slope = _PEAK_LINES[bolt]
    return (intercept + slope * specific_gravity) * KGF


def m16_load_at_4mm(specific_gravity: Values) -> Values:
    """Mean load at which an M16 joint has opened by 4 mm."""
    return (3154 + 2648 * specific_gravity) * KGF


def bolt_strength(bolt: Bolt) -> float:
    """The least strength of the bolt itself."""
    return _LEAST_STRENGTH[bolt] * KGF


def design_strength(*, bolt: Bolt, specific_gravity: Values) -> Values:
    """The lesser of the two. It is an ultimate load without any safety factor, not an allowable one."""
    return np.minimum(wood_strength(bolt=bolt, specific_gravity=specific_gravity), bolt_strength(bolt))
