"""A slab of timber pyramids with slipping, embedding joints.

Calibrated on the peaks and residuals of Japan Housing and Wood Technology Center (1992), chapter 2. Its loop
shapes and the fall after the peak are not published, and are assumed. Another slab is scaled from that one:
displacement with the span, load with the members' area.
"""

import numpy as np

from rig.samples import Array
from simulators.specimens.base import KGF, Simulated
from simulators.specimens.laws import Loops, LoopShape, Polyline

_SPAN, _AREA = 2700.0, 45.0**2
# In mm and kgf: first-cycle peak, its load, and the displacement left after unloading.
_PEAKS = (
    (3.75, 965, 2.37),
    (5.63, 1100, 3.95),
    (7.5, 1340, 5.37),
    (11.25, 1735, 8.42),
    (15.0, 2235, 11.22),
    (22.5, 3275, 16.63),
)
_START = ((0.7, 470), (1.8, 740))
_FAILURE = ((31.0, 4400), (37.0, 5100), (39.91, 5330), (41.5, 5150), (46.0, 4200), (70.0, 1500))
_DROP_PER_MM = 0.0022


class SpaceTruss(Simulated):
    def build(self) -> None:
        area = self.described["member_width"] * self.described["member_depth"]
        load = KGF * area / _AREA * self.strength_factor(0.01)
        size = self.described["span"] / _SPAN * self.simulation["strength"] / self.simulation["stiffness"]
        points = [(d * size, p * load) for d, p, *_ in (*_START, *_PEAKS, *_FAILURE)]
        unloading = Polyline([(d * size, p * load / ((d - left) * size)) for d, p, left in _PEAKS])
        drop = Polyline([(0, 0), (40 * size, 40 * _DROP_PER_MM)])
        self.law = Loops(points, LoopShape(unloading, drop, pinch=0.5, lead=0.6))
        self.truth = {"failure_load": self.law.strength}

        layout = self.simulation["layout"]
        shape, shares = _pin_jointed(layout["nodes"], layout["members"], layout["supports"])
        nodes = [name for name in layout["nodes"] if name not in layout["supports"]]
        self._shape = np.array([shape[name] * (1 if name == "1" else self.vary(0.05)) for name in nodes])
        strains = []
        for member in layout["gauged"]:
            axial = shares[member] * self.vary(0.04) / (self.described["modulus"] * area)
            bending = self.vary(0.2) - 1
            strains += [axial * (1 + bending), axial * (1 - bending)]
        self._strains = np.array(strains)
        self.fit(*(f"node_{name}" for name in nodes), *(f"strain_{n + 1}" for n in range(len(strains))))

    def gauges(self) -> Array:
        return np.concatenate([self._shape * self.travel, self._strains * self.load])


def _pin_jointed(
    nodes: dict[str, list[float]], members: list[list[str]], supports: dict[str, str]
) -> tuple[dict[str, float], Array]:
    """Each node's sag over that of node 1, and each member's force over the load there, by least work."""
    index = {name: number for number, name in enumerate(nodes)}
    pulls, lengths = np.zeros((len(nodes), 3, len(members))), np.zeros(len(members))
    for column, (first, second) in enumerate(members):
        along = np.subtract(nodes[second], nodes[first])
        lengths[column] = np.linalg.norm(along)
        pulls[index[first], :, column] = along / lengths[column]
        pulls[index[second], :, column] = -along / lengths[column]
    free = np.array([[axis not in supports.get(name, "") for axis in "xyz"] for name in nodes])
    balance = np.zeros((len(nodes), 3))
    balance[index["1"], 2] = 1
    forces = np.linalg.lstsq(pulls[free] / np.sqrt(lengths), balance[free])[0] / np.sqrt(lengths)
    sag = np.zeros((len(nodes), 3))
    sag[free] = np.linalg.lstsq(pulls[free].T, forces * lengths)[0]
    return {name: float(sag[row, 2] / sag[index["1"], 2]) for name, row in index.items()}, forces


build = SpaceTruss
