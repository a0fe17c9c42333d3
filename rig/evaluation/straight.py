"""The straight part of a first loading, seen through gauge noise and around a slip."""

from dataclasses import dataclass

import numpy as np

from rig.evaluation.curves import without_gaps
from rig.evaluation.fits import first_loading, fit_line
from rig.evaluation.noise import Rows, deviation
from rig.evaluation.spikes import bridge_spikes
from rig.samples import Array

_BANDS, _FEWEST_BANDS = 16, 4
_LEAST_SLIP = 0.1
"""Of the travel over the range of the fit. Less stays in the slope."""


@dataclass(frozen=True)
class Straight:
    stiffness: float
    correlation: float
    """Of the rows, or of their means in bands of the load if that is better, as it is with noise."""
    slip: float
    """The jump in the displacement that is left out."""


def straight_part(load: Array, displacement: Array, low: float, high: float) -> Straight | None:
    """Between two shares of the highest load. None where too few points lie there."""
    load, displacement, _ = bridge_spikes(*without_gaps(load, displacement))
    load, displacement = first_loading(load, displacement, low, high)
    if fit_line(load, displacement) is None:
        return None
    shares = (load - load.min()) / np.ptp(load)
    _, band, counts = np.unique(
        np.minimum(_BANDS * shares, _BANDS - 1) // 1, return_inverse=True, return_counts=True
    )
    force, travel = (np.bincount(band, values) / counts for values in (load, displacement))
    jumps = _jumps(force, travel, deviation(displacement, len(load) / 100) / np.sqrt(counts))
    # Each stretch between jumps has an intercept of its own. The bands at a jump may hold a part of it.
    stretch = np.append(0, np.cumsum(jumps != 0))
    kept = (np.append(jumps, 0) == 0) & (np.append(0, jumps) == 0)
    rows = kept[band]
    fit = fit_line(*(_centred(values[rows], stretch[band[rows]]) for values in (load, displacement)))
    means = fit_line(*(_centred(values[kept], stretch[kept]) for values in (force, travel)))
    if fit is None or fit.slope == 0:
        return None
    enough = means is not None and means.points > _FEWEST_BANDS
    if means and enough and means.slope:
        # Each band counts once, or a hold or a slow stretch would outweigh the rest of the loading.
        return Straight(1 / means.slope, max(fit.correlation, means.correlation), float(jumps.sum()))
    return Straight(1 / fit.slope, fit.correlation, float(jumps.sum()))


def _jumps(force: Array, travel: Array, scatter: Array) -> Array:
    """From each band to the next, the travel beyond the usual if that is a slip, and else zero."""
    rise = np.diff(force)
    if len(force) < _FEWEST_BANDS + 2:
        return np.zeros(len(rise))
    usual = np.median(np.diff(travel) / rise) * rise
    extra = np.diff(travel) - usual
    jumps = np.where(np.abs(extra) > np.abs(usual) + 4 * np.hypot(scatter[1:], scatter[:-1]), extra, 0.0)
    # Many of them are a bend.
    few = np.count_nonzero(jumps) <= len(force) / 4
    return jumps if few and np.abs(jumps).sum() > _LEAST_SLIP * abs(usual.sum()) else np.zeros(len(rise))


def _centred(values: Array, group: Rows) -> Array:
    means = np.bincount(group, values) / np.maximum(np.bincount(group), 1)
    centred: Array = values - means[group]
    return centred
