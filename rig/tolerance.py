"""One-sided tolerance limits of a normal population."""

import math

from rig.errors import InputError
from rig.messages import phrase


def tolerance_factor(count: int, content: float = 0.95, confidence: float = 0.75) -> float:
    """K in `mean - K * sd` for a sample of `count`, where sd has the divisor `count - 1`.

    With probability `confidence`, at least `content` of the population lies above that limit.
    """
    if count < 2:
        raise InputError(
            phrase("A tolerance limit needs at least 2 specimens, not {count}. Add specimens.", count=count)
        )
    for name, share in (("content", content), ("confidence", confidence)):
        if not 0 < share < 1:
            raise InputError(
                phrase(
                    "The {name} is {share:g}. Give a share between 0 and 1, such as 0.95.",
                    name=name,
                    share=share,
                )
            )
    from scipy.special import nctdtrit, ndtri

    root = math.sqrt(count)
    return float(nctdtrit(count - 1, ndtri(content) * root, confidence)) / root
