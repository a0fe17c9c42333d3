"""The 5-95 % band of a result whose inputs vary, by seeded Latin hypercube sampling."""

from collections.abc import Mapping
from functools import cache
from statistics import NormalDist
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.formulas.inputs import Input
from rig.formulas.numbers import Array, Values
from rig.messages import phrase

DRAWS = 4000
# Leaving out more draws than this would move the 5 % point noticeably.
LEAST_USABLE = 0.99


@cache
def _normal_scores() -> Array:
    return np.array([NormalDist().inv_cdf((index + 0.5) / DRAWS) for index in range(DRAWS)])


def draw(
    values: Mapping[str, Any], variation: Mapping[Input, Any], seed: int
) -> tuple[dict[str, Array], NDArray[np.bool_]]:
    """Independent lognormal draws with the given means along the last axis, and which are possible."""
    if seed < 0:
        raise InputError(phrase("The seed is {seed}. Give zero or more.", seed=seed))
    drawn, possible = {}, np.ones(DRAWS, dtype=bool)
    for entry, written in variation.items():
        if entry.whole or entry.choices:
            raise InputError(
                phrase(
                    "{name} is a count or a choice and cannot vary. Leave its variation out.", name=entry.name
                )
            )
        if values[entry.name] is None:
            raise InputError(
                phrase("{name} has a variation but no value. Give it a value too.", name=entry.name)
            )
        spread = np.sqrt(np.log1p(_coefficient(entry, written) ** 2))
        # A stream per input keeps the band the same in whatever order the inputs are named.
        scores = np.random.default_rng([seed, crc32(entry.name.encode())]).permutation(_normal_scores())
        drawn[entry.name] = np.multiply.outer(values[entry.name], np.exp(spread * scores - spread**2 / 2))
        possible &= entry.allows(drawn[entry.name]).reshape(-1, DRAWS).all(axis=0)
    return drawn, possible


def _coefficient(entry: Input, written: Any) -> float:
    name = phrase("The variation of {name}", name=entry.name)
    value = float(Input(name, "", "", sign="not negative").read(written))
    if value > 1:
        raise InputError(
            phrase("{name} is {value:.0%}. Give at most 100%, written as 10% or 0.1.", name=name, value=value)
        )
    return value


def band(values: Values) -> tuple[float, float] | None:
    finite = np.isfinite(values)
    if np.mean(finite) < LEAST_USABLE:
        return None
    low, high = np.quantile(np.asarray(values)[finite], (0.05, 0.95))
    return float(low), float(high)
