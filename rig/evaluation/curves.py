"""What can be read straight off a measured curve."""

from typing import Any

import numpy as np

from rig.errors import InputError
from rig.messages import phrase, term
from rig.results import Column, Figure, Findings, Line, Result
from rig.samples import Array, thin

MOMENT = "N*mm"
_DRAWN_POINTS = 4000


class NoAnswer(InputError):
    """A construction has no answer on this curve. The message says why."""


def paired(load: Array, displacement: Array) -> tuple[Array, Array]:
    """Both as float arrays of one length."""
    load, displacement = np.asarray(load, dtype=float), np.asarray(displacement, dtype=float)
    if load.ndim != 1 or load.shape != displacement.shape:
        raise InputError(phrase("Load and displacement differ in shape. Give two flat arrays of one length."))
    return load, displacement


def without_gaps(load: Array, displacement: Array) -> tuple[Array, Array]:
    """The rows in which both values are finite."""
    load, displacement = paired(load, displacement)
    valid = np.isfinite(load) & np.isfinite(displacement)
    return (load, displacement) if valid.all() else (load[valid], displacement[valid])


def area(load: Array, displacement: Array) -> float:
    """The signed trapezoid sum, in row order."""
    return float(np.trapezoid(load, displacement))


def first_crossing(x: Array, y: Array, level: float) -> float | None:
    """`y` where `x` first reaches `level` from below, interpolated."""
    reached = np.flatnonzero(x >= level)
    if not len(reached):
        return None
    row = reached[0]
    if row == 0:
        return float(y[0]) if x[0] == level else None
    return float(np.interp(level, x[row - 1 : row + 1], y[row - 1 : row + 1]))


def load_at(load: Array, displacement: Array, at: float) -> float | None:
    """The load when the displacement first reaches `at`, of either sign; None if it never does."""
    load, displacement = without_gaps(load, displacement)
    return first_crossing(displacement if at >= 0 else -displacement, load, abs(at))


def displacement_at(load: Array, displacement: Array, at: float) -> float | None:
    """The displacement when the load first reaches `at`, of either sign; None if it never does."""
    return load_at(displacement, load, at)


def line(label: str, x: Any, y: Any, role: Any = "construction") -> Line:
    """A line for a figure, thinned to a drawable size with its peaks and gaps kept."""
    x, y = paired(x, y)
    kept = thin([x, y], _DRAWN_POINTS)
    x, y = (np.where(np.isfinite(values[kept]), values[kept], np.nan) for values in (x, y))
    return Line(label, tuple(x.tolist()), tuple(y.tolist()), role)


def curve_figure(
    title: str, lines: list[Line], displacement_unit: str = "mm", load_unit: str = "N"
) -> Figure:
    """A load or a moment, against a displacement or an angle."""
    y = Column(term("Moment") if load_unit == MOMENT else term("Load"), load_unit)
    return Figure(title, displacement_column(displacement_unit, load_unit), y, tuple(lines))


def displacement_column(unit: str, load_unit: str = "N") -> Column:
    angle = term("Rotation") if load_unit == MOMENT else term("Deformation angle")
    return Column(angle if unit == "rad" else term("Displacement"), unit)


def basic(
    load: Array, displacement: Array, *, displacement_unit: str = "mm", load_unit: str = "N"
) -> Findings:
    """Row count, extremes and energy, with the measured curve. A row that is not finite is a gap."""
    figure = curve_figure(
        term("Moment and rotation")
        if (load_unit, displacement_unit) == (MOMENT, "rad")
        else term("Load and displacement"),
        [line(term("Measured"), displacement, load, "measured")],
        displacement_unit,
        load_unit,
    )
    total = len(load)
    load, displacement = without_gaps(load, displacement)
    units = {
        "max_load": load_unit,
        "displacement_at_max_load": displacement_unit,
        "min_load": load_unit,
        "displacement_at_min_load": displacement_unit,
        "energy": f"{load_unit}*{displacement_unit}",
    }
    results = {"rows": Result(len(load))}
    if len(load):
        top, bottom = load.argmax(), load.argmin()
        values = load[top], displacement[top], load[bottom], displacement[bottom], area(load, displacement)
        results |= {name: Result(float(v), units[name]) for name, v in zip(units, values, strict=True)}
    else:
        results |= {
            name: Result(None, unit, phrase("No row has both a load and a displacement."))
            for name, unit in units.items()
        }
    gap = phrase(
        "Rows left out because the load or the displacement is missing: {missing} of {total}.",
        missing=total - len(load),
        total=total,
    )
    return Findings(results, figures=(figure,), notes=(gap,) if len(load) < total else ())
