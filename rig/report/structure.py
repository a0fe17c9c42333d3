"""Drawing a bar structure: its deflected shape, and each member's share of the load."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rig.messages import phrase, term
from rig.report.canvas import WIDTH, Gallery
from rig.report.charts import add_legend, legend_labels
from rig.report.page import Picture
from rig.report.wording import Wording, printable
from rig.results import Structure
from rig.samples import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Drawing

_TURN, _TILT = math.radians(18), math.radians(24)
_ELEVATION = np.array([[1.0, 0.0], [0.0, 0.0], [0.0, 1.0]])
_OBLIQUE = np.array(
    [
        [math.cos(_TURN), math.sin(_TURN) * math.sin(_TILT)],
        [-math.sin(_TURN), math.cos(_TURN) * math.sin(_TILT)],
        [0.0, math.cos(_TILT)],
    ]
)
_GREY, _BLUE, _RED = "#b5b5b5", "#1f4e79", "#d55e00"
_MAX_LABELS = 80


def pictures(structure: Structure, gallery: Gallery) -> list[Picture]:
    if not structure.members:
        return []
    say, found = gallery.say, []
    load = say.quantity(structure.load, "N")
    size = np.ptp(list(structure.nodes.values()), axis=0).max()
    if (most := np.abs(list(structure.movements.values())).max(initial=0.0)) > 0:
        scale = max(1.0, float(f"{0.1 * size / most:.1g}"))
        caption = phrase(
            "Deflected shape under {load}, with movements {scale:.0f} times as large. "
            "A node with no reading is drawn unmoved.",
            load=load,
            scale=scale,
        )
        found.append(gallery.add("Deflected shape", partial(_shape, structure, scale), say(caption)))
    if structure.load and any(force is not None for force in structure.forces):
        caption = phrase(
            "Member forces in plan, in per cent of the load of {load}. Tension is positive.", load=load
        )
        found.append(gallery.add("Member load shares", partial(_shares, structure), say(caption)))
    return found


def _bare(height: float) -> "tuple[Drawing, Axes]":
    from matplotlib.figure import Figure as Drawing

    drawing = Drawing(figsize=(WIDTH, height))
    axes = drawing.add_axes((0.02, 0.3 / height, 0.96, 1 - 0.45 / height), aspect="equal")
    axes.set_axis_off()
    axes.margins(0.04)
    return drawing, axes


def _bars(axes: "Axes", members: Sequence[tuple[str, str]], places: Mapping[str, Array], **style: Any) -> Any:
    broken = np.array([(places[a], places[b], (np.nan, np.nan)) for a, b in members])
    return axes.plot(*broken.reshape(-1, 2).T, **style)[0]


def _shape(structure: Structure, scale: float, say: Wording) -> "Drawing":
    """From above and from the side. The chords carry the picture, or it would be a tangle."""
    drawing, axes = _bare(2.7)
    rest = {name: np.array(place) for name, place in structure.nodes.items()}
    moves = {name: np.array(structure.movements.get(name, (0.0, 0.0, 0.0))) for name in rest}
    node = max(moves, key=lambda name: np.linalg.norm(moves[name]))
    roof = max(place[2] for place in rest.values())
    chords = [(a, b) for a, b in structure.members if rest[a][2] == rest[b][2]]
    upper, lower = ([bar for bar in chords if (rest[bar[0]][2] == roof) == top] for top in (True, False))
    edge = 0.0
    for view in (_OBLIQUE, _ELEVATION):
        seen = np.array(list(rest.values())) @ view
        shift = np.array([edge - seen[:, 0].min(), -seen[:, 1].mean()])
        edge += 1.08 * np.ptp(seen[:, 0])
        before = {name: rest[name] @ view + shift for name in rest}
        after = {name: before[name] + scale * moves[name] @ view for name in rest}
        _bars(axes, structure.members, after, color="#9db4c8", linewidth=0.4)
        handles = [
            _bars(axes, chords or structure.members, before, color="#888888", linewidth=0.5, linestyle=":"),
            _bars(axes, lower, after, color="#009e73", linewidth=1.1),
            _bars(axes, upper, after, color=_BLUE, linewidth=1.5),
            *axes.plot(*after[node], "o", color=_RED, markersize=4.5),
        ]
    furthest = phrase(
        "Node {node}: {moves}", node=node, moves=say.quantity(float(np.linalg.norm(moves[node])), "mm")
    )
    labels = legend_labels([term("Before loading"), term("Bottom chords"), term("Top chords"), furthest], say)
    add_legend(drawing, handles, labels, 0.27)
    return drawing


def _shares(structure: Structure, say: Wording) -> "Drawing":
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    drawing, axes = _bare(4.6)
    plan = {name: np.array(place[:2]) for name, place in structure.nodes.items()}
    ungauged = _bars(axes, structure.members, plan, color=_GREY, linewidth=0.6, zorder=1)
    pairs = zip(structure.members, structure.forces, strict=True)
    shares = {member: 100 * force / structure.load for member, force in pairs if force is not None}
    most = max(map(abs, shares.values())) or 1.0
    axes.add_collection(
        LineCollection(
            [(plan[a], plan[b]) for a, b in shares],
            colors=[_BLUE if share > 0 else _RED for share in shares.values()],
            linewidths=[0.6 + 3.4 * abs(share) / most for share in shares.values()],
        )
    )
    centred: dict[str, Any] = {"ha": "center", "va": "center", "size": 7}
    places = []
    for a, b in sorted(shares, key=lambda member: -abs(shares[member]))[:_MAX_LABELS]:
        # Top and bottom chords cross at their middles in plan, so their labels sit to one side.
        along = 0.33 if structure.nodes[a][2] == structure.nodes[b][2] else 0.5
        x, y = plan[a] + along * (plan[b] - plan[a])
        axes.text(x, y, f"{round(shares[a, b]):+d}".replace("+0", "0"), **centred)
        places.append((x, y))
    # One line of markers backs them all. A box behind each would double the time to draw them.
    axes.plot(*np.array(places).T, "o", color="white", markersize=13, markeredgewidth=0, zorder=2.4)
    if len(plan) <= _MAX_LABELS:
        ring: dict[str, Any] = {
            "markerfacecolor": "white",
            "markeredgecolor": "#555555",
            "markeredgewidth": 0.6,
        }
        axes.plot(*np.array(list(plan.values())).T, "o", markersize=13, zorder=2.5, **ring)
        for name, (x, y) in plan.items():
            axes.text(x, y, printable(name), color="#555555", **centred)
    handles = [*(Line2D([], [], color=colour, linewidth=2.5) for colour in (_BLUE, _RED)), ungauged]
    add_legend(
        drawing,
        handles,
        legend_labels([term("Tension"), term("Compression"), term("Not measured")], say),
        0.27,
    )
    return drawing
