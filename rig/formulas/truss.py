"""Pin-jointed trusses in three dimensions, in N and mm: linear, with small displacements.

The pyramid slab is the specimen of Japan Housing and Wood Technology Center (1992), chapter 2.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rig.errors import InputError, suggest
from rig.formulas.numbers import Array, Values
from rig.messages import phrase

__all__ = ["Solution", "Truss", "member_buckling_load", "member_stiffness", "pyramid_slab"]

Vector = tuple[float, float, float]
MAX_NODES = 1000
# Below this share of the stiffest mode, a mode is a mechanism or its answer is rounding noise.
_LOOSE = 1e-11


@dataclass(frozen=True)
class Solution:
    """Each node's movement, each member's force (tension positive) and each support's reaction."""

    movements: dict[str, Vector]
    forces: tuple[float, ...]
    reactions: dict[str, Vector]


def member_stiffness(*, length: Values, axial_rigidity: Values, joint_stiffness: Values = math.inf) -> Values:
    """Force per stretch of a member in series with a joint spring at each end."""
    return 1 / (length / axial_rigidity + 2 / joint_stiffness)


def member_buckling_load(*, modulus: Values, width: Values, depth: Values, buckling_length: Values) -> Values:
    """Euler load of a rectangular member about its weaker axis."""
    thinner: Values = np.minimum(width, depth)
    return np.pi**2 * modulus * width * depth * thinner**2 / (12 * buckling_length**2)


@dataclass(frozen=True)
class Truss:
    """`supports` gives the directions in which a node is held, such as `"xyz"` or `"z"`. z points up."""

    nodes: Mapping[str, Vector]
    members: Sequence[tuple[str, str]]
    supports: Mapping[str, str]

    def __post_init__(self) -> None:
        if not 2 <= len(self.nodes) <= MAX_NODES or not self.members:
            raise InputError(
                phrase(
                    "A truss needs from 2 to {max_nodes} nodes and a member. Correct its lists.",
                    max_nodes=MAX_NODES,
                )
            )
        for name, place in self.nodes.items():
            _check_vector(place, phrase("The place of node {name!r}", name=name))
        for name, held in self.supports.items():
            self._check_node(name)
            if set(held) - set("xyz"):
                raise InputError(
                    phrase(
                        "Support {name!r} is held in {held!r}. Use the letters x, y and z.",
                        name=name,
                        held=held,
                    )
                )
        for first, second in self.members:
            self._check_node(first)
            self._check_node(second)
            if math.dist(self.nodes[first], self.nodes[second]) == 0:
                raise InputError(
                    phrase(
                        "Member {first}-{second} has no length. Correct its nodes.",
                        first=first,
                        second=second,
                    )
                )

    @property
    def lengths(self) -> Array:
        return np.array([math.dist(self.nodes[first], self.nodes[second]) for first, second in self.members])

    def solve(
        self, loads: Mapping[str, Vector], *, axial_rigidity: Values, joint_stiffness: Values = math.inf
    ) -> Solution:
        """Solve for forces on nodes. EA and the end springs are one value for all members, or one each."""
        for name, value in (("axial_rigidity", axial_rigidity), ("joint_stiffness", joint_stiffness)):
            if np.shape(value) not in ((), (len(self.members),)) or not np.all(np.greater(value, 0)):
                raise InputError(
                    phrase("{name} must be above zero: one value, or one for each member.", name=name)
                )
        springs = member_stiffness(
            length=self.lengths, axial_rigidity=axial_rigidity, joint_stiffness=joint_stiffness
        )
        for name, load in loads.items():
            self._check_node(name)
            _check_vector(load, phrase("The load on node {name!r}", name=name))
        applied = np.array([loads.get(name, (0, 0, 0)) for name in self.nodes], dtype=float).ravel()
        free = np.array([axis not in self.supports.get(name, "") for name in self.nodes for axis in "xyz"])
        stretch = self._stretch()
        matrix = (stretch[:, free].T * springs) @ stretch[:, free]
        self._check_stable(matrix, free)
        movements = np.zeros_like(applied)
        movements[free] = np.linalg.solve(matrix, applied[free])
        forces = springs * (stretch @ movements)
        reactions = self._by_node(np.where(free, 0.0, stretch.T @ forces - applied))
        held = {name: reactions[name] for name in self.supports}
        return Solution(self._by_node(movements), tuple(forces.tolist()), held)

    def _stretch(self) -> Array:
        """Each member's stretch per movement of each node along each axis."""
        index = {name: number for number, name in enumerate(self.nodes)}
        matrix = np.zeros((len(self.members), len(index), 3))
        for row, (first, second), length in zip(matrix, self.members, self.lengths, strict=True):
            row[index[second]] = np.subtract(self.nodes[second], self.nodes[first]) / length
            row[index[first]] = -row[index[second]]
        return matrix.reshape(len(self.members), -1)

    def _check_stable(self, matrix: Array, free: Array) -> None:
        if not np.all(np.isfinite(matrix)):
            raise InputError(phrase("A member is infinitely stiff. Give it a finite axial rigidity."))
        stiffness = np.linalg.eigvalsh(matrix)
        if stiffness.size and stiffness[0] <= _LOOSE * stiffness[-1]:
            mode = np.linalg.eigh(matrix).eigenvectors[:, 0]
            node, axis = divmod(int(np.flatnonzero(free)[np.argmax(np.abs(mode))]), 3)
            raise InputError(
                phrase(
                    "The truss is a mechanism: node {nodes!r} moves freely along {value}. "
                    "Add a member or a support.",
                    nodes=list(self.nodes)[node],
                    value="xyz"[axis],
                )
            )

    def _check_node(self, name: str) -> None:
        if name not in self.nodes:
            raise InputError(
                phrase(
                    "The truss has no node {name!r}. {mend}", name=name, mend=suggest(str(name), self.nodes)
                )
            )

    def _by_node(self, values: Array) -> dict[str, Vector]:
        rows = values.reshape(-1, 3).tolist()
        return {name: (x, y, z) for name, (x, y, z) in zip(self.nodes, rows, strict=True)}


def _check_vector(vector: Vector, what: str) -> None:
    if np.shape(vector) != (3,) or not np.all(np.isfinite(vector)):
        raise InputError(phrase("{what} must be three finite numbers: x, y and z.", what=what))


def pyramid_slab(*, span: float, bays: int = 3, depth: float | None = None, sliding: bool = False) -> Truss:
    """`bays` by `bays` square pyramids on supports S1 to S4 at the bottom corners.

    Node 1 is the top node at the centre or, with an even number of bays, the bottom one there. The other
    top nodes follow, then the bottom ones, each row by row from the far left. Without `depth` all members
    are equally long. `sliding` supports hold the slab in plan only against moving as a whole.
    """
    if bays < 1 or bays**2 + (bays + 1) ** 2 > MAX_NODES:
        raise InputError(phrase("A slab of {bays} bays cannot be built. Give from 1 to 21.", bays=bays))
    pitch, edge = span / bays, 2 * bays
    height = pitch / math.sqrt(2) if depth is None else depth
    # Places in plan count half bays: odd for the top layer, even for the bottom.
    top = [(x, y) for y in range(edge - 1, 0, -2) for x in range(1, edge, 2)]
    bottom = [(x, y) for y in range(edge, -1, -2) for x in range(0, edge + 1, 2)]
    corners = {(0, 0): "S1", (0, edge): "S2", (edge, edge): "S3", (edge, 0): "S4"}
    order = sorted((place for place in top + bottom if place not in corners), key=lambda p: p != (bays, bays))
    names = {place: str(number) for number, place in enumerate(order, 1)} | corners
    rank = {name: number for number, name in enumerate(names.values())}
    steps = [(2, 0), (-2, 0), (0, 2), (0, -2), *product((1, -1), repeat=2)]
    pairs = [(name, names.get((x + dx, y + dy), name)) for (x, y), name in names.items() for dx, dy in steps]
    return Truss(
        nodes={name: (x * pitch / 2, y * pitch / 2, height * (x % 2)) for (x, y), name in names.items()},
        members=tuple(
            sorted(((a, b) for a, b in pairs if rank[a] < rank[b]), key=lambda m: (rank[m[0]], rank[m[1]]))
        ),
        supports={"S1": "xyz", "S2": "z", "S3": "z", "S4": "yz"}
        if sliding
        else dict.fromkeys(corners.values(), "xyz"),
    )
