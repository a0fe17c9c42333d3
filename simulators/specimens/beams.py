"""Deflections of a simple span by virtual work, summed over short slices."""

import numpy as np

from rig.samples import Array

SLICES = 600
PLACES: Array = (np.arange(SLICES) + 0.5) / SLICES
"""The middle of each slice, as a share of the length."""


def flexibilities(
    span: float, shear_span: float, bending_rigidity: Array | float, shear_rigidity: Array | float
) -> tuple[float, float]:
    """Deflection at midspan and at the load points, per unit of the total of two equal loads."""
    arm = np.minimum(PLACES, 1 - PLACES) * span
    moment, shear = np.minimum(arm, shear_span) / 2, (arm < shear_span) / 2
    from_shear = shear / 2 / shear_rigidity
    midspan, loaded = (
        np.mean(moment * unit / bending_rigidity + from_shear) * span for unit in (arm / 2, moment)
    )
    return float(midspan), float(loaded)
