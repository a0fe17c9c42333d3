"""Groups of fasteners: a joint that turns, and a panel on a frame that racks. Places are x + iy in mm.

The panel is that of Folz, B. and Filiatrault, A. (2002), CUREE W-08, with one spring for each nail.
Angles are small. `follow` gives the whole curve of a list of such plates.
"""

import numpy as np

from rig.formulas.balance import Path, Places, Plate, follow, initial_stiffness
from rig.formulas.numbers import Array, ceil

__all__ = ["Path", "Plate", "follow", "grid", "initial_stiffness", "joint", "nailing", "panel", "ring"]


def ring(radius: float, count: int) -> Places:
    """Evenly spaced, the first on the x axis."""
    return np.asarray(radius * np.exp(2j * np.pi * np.arange(count) / count), dtype=complex)


def grid(x: Array, y: Array) -> Places:
    return np.asarray(np.add.outer(x, 1j * y).ravel(), dtype=complex)


def _evenly(start: float, end: float, spacing: float) -> Array:
    return np.linspace(start, end, int(ceil((end - start) / spacing)) + 1)


def nailing(
    *,
    width: float,
    height: float,
    edge_spacing: float,
    edge_distance: float = 0.0,
    stud_spacing: float = np.inf,
    field_spacing: float = np.inf,
) -> Places:
    """A nail in each corner, and even gaps of at most the spacing along the edges and the studs between them.

    Studs are counted from the panel's left edge. One within a quarter of their spacing of the right edge is
    that edge's own.
    """
    across = _evenly(edge_distance, width - edge_distance, edge_spacing)
    up = _evenly(edge_distance, height - edge_distance, edge_spacing)
    places = [grid(across, up[[0, -1]]), grid(across[[0, -1]], up[1:-1])]
    if stud_spacing < width:
        studs = np.arange(stud_spacing, width - max(stud_spacing / 4, edge_distance), stud_spacing)
        places.append(grid(studs, _evenly(up[0], up[-1], field_spacing)[1:-1]))
    return np.concatenate(places)


def joint(places: Places) -> Plate:
    """One member is turned against the other, and shifts freely: a moment with no shear."""
    ones = np.ones(len(places))
    return Plate(1j * (places - places.mean()), np.array([ones, 1j * ones]), np.zeros(2))


def panel(places: Places, shear_rigidity: float | None = None, count: int = 1) -> Plate:
    """The frame racks, and the panel shifts, turns and shears.

    `shear_rigidity` is G times the panel's volume: its moment per angle of shear. Without it, it is rigid.
    """
    about, ones = places - places.mean(), np.ones(len(places))
    size = np.abs(about).max()
    freedoms, springs = [ones, 1j * ones, 1j * about / size], [0.0, 0.0, 0.0]
    if shear_rigidity is not None:
        freedoms.append(about.imag / size)
        springs.append(shear_rigidity / size**2)
    return Plate(about.imag.astype(complex), np.array(freedoms), np.array(springs), count)
