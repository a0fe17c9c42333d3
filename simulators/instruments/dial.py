"""The display of a simulated dial gauge."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_NOISE = 0.0005


def shown(position: float, gauge: Mapping[str, Any], rng: np.random.Generator) -> bytes | None:
    """Sign and eight characters, or None if the position does not fit them."""
    inches = gauge.get("display") == "inch"
    decimals = gauge.get("decimals")
    value = (position + _NOISE * rng.standard_normal()) / (25.4 if inches else 1)
    text = b"%+#09.*f" % ((5 if inches else 3) if decimals is None else decimals, value)
    return text if len(text) == 9 and np.isfinite(value) else None
