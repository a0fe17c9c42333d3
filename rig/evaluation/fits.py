"""Straight lines through the first loading of a record: stiffness, proportional limit, buckling loads.

Loads are positive; turn the signs of a compression record first. Shares are of the highest load.
"""

from dataclasses import dataclass

import numpy as np

from rig.evaluation.curves import line, without_gaps
from rig.messages import phrase, term
from rig.results import Column, Figure, Findings, Result
from rig.samples import Array

_NEW_HIGH_BAND = 0.005
_POOR_CORRELATION = 0.99
_TOO_FEW = phrase("Fewer than three distinct points lie in the range of the fit.")


@dataclass(frozen=True)
class Fit:
    """The least-squares line `y = slope * x + intercept`."""

    slope: float
    intercept: float
    correlation: float
    points: int


def fit_line(x: Array, y: Array) -> Fit | None:
    """None with fewer than three points, or where `x` or `y` does not vary."""
    x, y = without_gaps(x, y)
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    dx, dy = x - x.mean(), y - y.mean()
    xx, xy, yy = float((dx * dx).sum()), float((dx * dy).sum()), float((dy * dy).sum())
    if not xx * yy > 0:
        return None
    return Fit(xy / xx, float(y.mean() - xy / xx * x.mean()), xy / (xx * yy) ** 0.5, len(x))


def first_loading(
    load: Array, displacement: Array, low: float = 0.0, high: float = 1.0
) -> tuple[Array, Array]:
    """The rows up to the peak, between two shares of it, without unloading and reloading."""
    load, displacement = without_gaps(load, displacement)
    if not len(load) or load.max() <= 0:
        return load[:0], displacement[:0]
    top = int(load.argmax())
    load, displacement, peak = load[: top + 1], displacement[: top + 1], load[top]
    kept = load >= np.maximum.accumulate(load) - _NEW_HIGH_BAND * peak
    kept &= (load >= low * peak) & (load <= high * peak)
    return load[kept], displacement[kept]


def slope_between(load: Array, displacement: Array, low: float = 0.1, high: float = 0.4) -> Fit | None:
    """Load against displacement by regression, so that `slope` is the stiffness."""
    load, displacement = first_loading(load, displacement, low, high)
    # The load is the cleaner signal. Regressing on a noisy displacement would flatten the slope.
    fit = fit_line(load, displacement)
    if fit is None or fit.slope == 0:
        return None
    return Fit(1 / fit.slope, -fit.intercept / fit.slope, fit.correlation, fit.points)


def proportional_limit(
    load: Array, displacement: Array, departure: float = 0.02, low: float = 0.1, high: float = 0.4
) -> Result:
    """The load above which the displacement stays more than the share `departure` beyond the fitted line."""
    fit = slope_between(load, displacement, low, high)
    if fit is None:
        return Result(None, "N", _TOO_FEW)
    load, displacement = first_loading(load, displacement, low)
    excess = (fit.slope * displacement + fit.intercept) / load - 1 - departure
    within = np.flatnonzero(excess <= 0)
    if not len(within) or within[-1] == len(load) - 1:
        return Result(
            None, "N", phrase("The curve does not leave its straight line before the highest load.")
        )
    around = slice(within[-1], within[-1] + 2)
    return Result(float(np.interp(0.0, excess[around], load[around])), "N")


def southwell(load: Array, deflection: Array, low: float = 0.4, high: float = 0.95) -> Findings:
    """`southwell_load` and `initial_bow` from d = Pcr (d / P) - d0, with d the added sideways deflection."""
    load, deflection = first_loading(load, deflection, max(low, 1e-6), high)
    deflection = -deflection if deflection.sum() < 0 else deflection
    ratio = deflection / load
    fit = fit_line(ratio, deflection)
    if fit is None or fit.slope <= 0 or fit.correlation < 0.5:
        why = (
            _TOO_FEW if fit is None else phrase("The deflection does not grow as it would towards buckling.")
        )
        return Findings({"southwell_load": Result(None, "N", why), "initial_bow": Result(None, "mm", why)})
    results = {
        "southwell_load": Result(fit.slope, "N", note=_doubt(fit)),
        "initial_bow": Result(-fit.intercept, "mm"),
    }
    axes = Column(term("Deflection over load"), "mm/N"), Column(term("Deflection"), "mm")
    return Findings(results, figures=(_figure(term("Southwell plot"), axes, ratio, deflection, fit),))


def squared_intercept(load: Array, deflection: Array, low: float = 0.8, high: float = 1.0) -> Findings:
    """`intercept_load`: where the line of load against deflection squared meets the load axis."""
    load, deflection = first_loading(load, deflection, low, high)
    squared = deflection**2
    fit = fit_line(squared, load)
    if fit is None or fit.intercept <= 0:
        why = _TOO_FEW if fit is None else phrase("The fitted line does not meet the load axis above zero.")
        return Findings({"intercept_load": Result(None, "N", why)})
    axes = Column(term("Deflection squared"), "mm^2"), Column(term("Load"), "N")
    figure = _figure(term("Load against deflection squared"), axes, squared, load, fit)
    return Findings({"intercept_load": Result(fit.intercept, "N", note=_doubt(fit))}, figures=(figure,))


def _doubt(fit: Fit) -> str | None:
    poor = abs(fit.correlation) < _POOR_CORRELATION
    return (
        phrase(
            "The points are not on a straight line (correlation {correlation:.3f}).",
            correlation=fit.correlation,
        )
        if poor
        else None
    )


def _figure(title: str, axes: tuple[Column, Column], x: Array, y: Array, fit: Fit) -> Figure:
    ends = np.array([0.0, x.max()])
    lines = (
        line(term("Measured"), x, y, "points"),
        line(term("Fitted line"), ends, fit.slope * ends + fit.intercept),
    )
    return Figure(title, *axes, lines)
