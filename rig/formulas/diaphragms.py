"""Floor and roof diaphragms of boards or plywood, in N and mm. Shear is per unit length.

Japan Housing and Wood Technology Center (1992), as in `bolts`, chapter 3: design rules, with no tests.
They need a diaphragm without openings, every panel edge nailed, and chords that carry their full force.
No allowable shear here includes `LOAD_SHARING`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rig.formulas.numbers import CM, KGF, Values, ceil, floor

__all__ = [
    "LOAD_SHARING",
    "Deflection",
    "chord_force",
    "corner_force",
    "deflection",
    "diagonal_board_shear",
    "end_member_stress",
    "nail_capacity",
    "nails_on_edge",
    "plywood_shear",
    "square_board_shear",
    "support_shear",
]

LOAD_SHARING = 1.3


class Deflection(NamedTuple):
    """The four terms of the midspan deflection."""

    panel: Values
    nails: Values
    chords: Values
    splices: Values

    @property
    def total(self) -> Values:
        return self.panel + self.nails + self.chords + self.splices


def nail_capacity(nail_diameter: Values) -> Values:
    """Short-term allowable shear of one nail in sugi framing."""
    in_kgf: Values = 400 * (nail_diameter / CM) ** 1.8
    return in_kgf * KGF


def square_board_shear(
    *, nail_capacity: Values, nail_distance: Values, joist_spacing: Values, board_width: Values
) -> Values:
    """Boards square to the joists. `nail_distance` lies between a board's outer nails at a joist."""
    return nail_capacity * nail_distance / (joist_spacing * board_width)


def diagonal_board_shear(
    *, nail_capacity: Values, nails_per_end: Values, board_width: Values, layers: Values = 1
) -> Values:
    """Boards at 45 degrees, in one layer or two crossed ones."""
    return layers * nails_per_end * nail_capacity / (2 * board_width)


def corner_force(*, shear: Values, depth: Values) -> Values:
    """At each corner of a single layer of diagonal boards."""
    return shear * depth / 2


def end_member_stress(*, shear: Values, depth: Values, section_modulus: Values) -> Values:
    """Bending stress that a single layer of diagonal boards puts in an end member."""
    return shear * depth**2 / (8 * section_modulus)


def nails_on_edge(*, edge_length: Values, nail_spacing: Values, nail_rows: Values) -> Values:
    """Staggered rows, of which every other one has a nail at both ends. Inferred from the report's table."""
    return nail_rows * floor(edge_length / nail_spacing) + ceil(nail_rows / 2)


def plywood_shear(
    *,
    nail_capacity: Values,
    nail_spacing: Values,
    nail_rows: Values,
    edge_length: Values,
    panel_shear: Values = np.inf,
) -> Values:
    """The lesser of what the nails carry and `panel_shear`, the allowable shear stress times thickness."""
    nails = nails_on_edge(edge_length=edge_length, nail_spacing=nail_spacing, nail_rows=nail_rows)
    return np.minimum(nail_capacity * nails / edge_length, panel_shear)


def support_shear(*, line_load: Values, span: Values, depth: Values) -> Values:
    """Shear at the supports of a simple span under a uniform load."""
    return line_load * span / (2 * depth)


def chord_force(*, line_load: Values, span: Values, depth: Values) -> Values:
    """At midspan. A splice there carries all of it on each of its sides."""
    return line_load * span**2 / (8 * depth)


def deflection(
    *,
    line_load: Values,
    span: Values,
    depth: Values,
    panel_thickness: Values,
    panel_shear_modulus: Values,
    panel_length: Values,
    nail_slip: Values,
    chord_modulus: Values,
    chord_area: Values,
    splices: Iterable[tuple[Values, Values]] = (),
    graded_nailing: bool = False,
) -> Deflection:
    """A simple span under a uniform load, up to about the allowable one, with panels of sides 2:1.

    `nail_slip` is that at the supports. Each splice of either chord is (its whole opening, its distance
    from a support).
    """
    kinks = sum((gap * np.minimum(place, span - place) for gap, place in splices), 0.0)
    return Deflection(
        panel=line_load * span**2 / (8 * panel_shear_modulus * depth * panel_thickness),
        nails=(3 if graded_nailing else 1.5) * span * nail_slip / panel_length,
        chords=5 * line_load * span**4 / (192 * chord_modulus * chord_area * depth**2),
        splices=kinks / (2 * depth),
    )
