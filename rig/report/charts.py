"""Drawing `Figure`s. Margins are worked out, not searched for: a layout pass costs as much as the drawing."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rig.messages import term
from rig.report.canvas import WIDTH
from rig.report.wording import Wording, printable
from rig.results import Figure, Line
from rig.samples import Array, thin

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Drawing

# Told apart by readers with any colour vision; dashes tell them apart in black and white.
_COLOURS = ("#1f4e79", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#56b4e9", "#555555", "#7b3294")
_DASHES = ("--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_LEFT, _RIGHT, _TOP, _AXIS, _LEGEND_ROW = 0.8, 0.17, 0.2, 0.45, 0.175
_MAX_POINTS, _MAX_MARKERS, _MAX_LEGEND, _MAX_LABEL = 8000, 400, 48, 70
_FEW_POINTS = 30
_HEADROOM = 1.35
"""Over the highest measured load, for predictions."""


def chart(figures: Sequence[Figure], say: Wording, height: float = 3.0, titled: bool = False) -> "Drawing":
    """The figures one above the other, each `height` inches high and with its legend below."""
    from matplotlib.figure import Figure as Drawing

    figures = [_in_units(_without_far_side(figure), say) for figure in figures]
    labels = [legend_labels([line.label for line in figure.lines], say) for figure in figures]
    top = _TOP + 0.15 * titled
    spaces = [top + height + _AXIS + _LEGEND_ROW * _legend_shape(each)[1] + 0.05 for each in labels]
    total = ceiling = sum(spaces)
    drawing = Drawing(figsize=(WIDTH, total))
    for figure, names, space in zip(figures, labels, spaces, strict=True):
        floor = ceiling - top - height
        axes = drawing.add_axes((_LEFT / WIDTH, floor / total, 1 - (_LEFT + _RIGHT) / WIDTH, height / total))
        handles = _plot(axes, figure, say)
        if titled:
            axes.set_title(printable(say.authored(figure.title)), loc="left", y=1.0, fontsize=10)
        add_legend(drawing, handles, names, floor - _AXIS)
        ceiling -= space
    return drawing


def legend_labels(labels: Sequence[str], say: Wording) -> list[str]:
    """A lone measured curve needs no legend. An empty label is left out of one."""
    if len(labels) == 1 and labels[0] in ("Measured", "Program"):
        return [""]
    texts = [" ".join(printable(say(label)).split()) for label in labels]
    short = [text if _width(text) <= _MAX_LABEL else f"{text[:15]}…{text[-20:]}" for text in texts]
    # Matplotlib hides a label that starts with an underscore.
    shown = [f" {text}" if text.startswith("_") else text for text in short]
    return [text if index < _MAX_LEGEND else "" for index, text in enumerate(shown)]


def _width(text: str) -> float:
    return sum(1.7 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _legend_shape(labels: Sequence[str]) -> tuple[int, int]:
    """Columns and rows."""
    widths = np.array([0.55 + 0.066 * _width(label) for label in labels if label])
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if columns == 1 or sum(each.max() for each in np.array_split(widths, columns)) <= WIDTH - 0.3:
            return columns, rows
    return 0, 0


def add_legend(drawing: "Drawing", handles: Sequence[Any], labels: Sequence[str], top: float) -> None:
    """`top` is in inches above the drawing's lower edge."""
    if entries := [pair for pair in zip(handles, labels, strict=True) if pair[1]]:
        drawing.legend(
            *zip(*entries, strict=True),
            loc="upper center",
            bbox_to_anchor=(0.52, top / drawing.get_figheight()),
            ncols=_legend_shape(labels)[0],
            fontsize=8,
            borderaxespad=0,
            columnspacing=1.4,
            handlelength=2.4,
            labelspacing=0.4,
        )


def _plot(axes: "Axes", figure: Figure, say: Wording) -> list[Any]:
    handles: list[Any] = []
    seen: Counter[str] = Counter()
    sizes = say.size(figure.x.unit), say.size(figure.y.unit)
    # Under an envelope or a construction, the measured loops step back.
    faint = any(line.role == "envelope" for line in figure.lines)
    for line in figure.lines:
        x, y = _finite(line.x) / sizes[0], _finite(line.y) / sizes[1]
        style = _style(line, seen, faint)
        if line.upper is not None:
            upper = _finite(line.upper) / sizes[1]
            handles.append(axes.fill_between(x, y, upper, color=style["color"], alpha=0.16, linewidth=0))
        else:
            kept = thin([x, y], _MAX_MARKERS if line.role == "points" else _MAX_POINTS)
            handles.append(axes.plot(x[kept], y[kept], **style)[0])
    if _constructed_side(figure):
        _frame(axes, [line for line in figure.lines if line.role != "measured"], sizes)
    elif near := _near_measured(figure):
        _frame(axes, near, sizes)
    axes.set_xlabel(printable(say.heading(figure.x)))
    axes.set_ylabel(printable(say.heading(figure.y)))
    # Fixed places spare Matplotlib from measuring every tick label.
    box = axes.get_position()
    inches = axes.figure.bbox.height / axes.figure.dpi * box.height
    axes.xaxis.set_label_coords(0.5, -0.25 / inches)
    axes.yaxis.set_label_coords(-0.6 / (WIDTH * box.width), 0.5)
    axes.locator_params(axis="y", nbins=max(3, int(inches * 3)))
    axes.locator_params(axis="x", nbins=8)
    axes.set_axisbelow(True)
    axes.grid(True)
    if not any(np.isfinite(_finite(line.y)).any() for line in figure.lines):
        axes.text(0.5, 0.5, say(term("No data")), transform=axes.transAxes, ha="center", color="#555555")
    return handles


def _constructed_side(figure: Figure) -> int:
    """1 or -1 where construction lines lie on one side's envelope, and else 0."""
    sides = [
        {int(np.sign(np.nansum(_finite(line.y)))) for line in figure.lines if line.role == role} - {0}
        for role in ("construction", "envelope")
    ]
    return min(sides[0]) if len(sides[0]) == 1 and sides[0] <= sides[1] else 0


def _without_far_side(figure: Figure) -> Figure:
    side = _constructed_side(figure)
    kept = (line for line in figure.lines if line.role != "envelope" or side * np.nansum(line.y) >= 0)
    return replace(figure, lines=tuple(kept))


def _in_units(figure: Figure, say: Wording) -> Figure:
    top = (np.fmax.reduce(np.abs(_finite(line.y)), initial=0.0) for line in figure.lines)
    return replace(figure, y=say.fitted(figure.y, top))


def _near_measured(figure: Figure) -> list[Line]:
    """What to frame where predictions reach far past the curve: that, and what they say along it."""
    foreseen = [line for line in figure.lines if line.role in ("prediction", "band")]
    near = [line for line in figure.lines if line.role not in ("prediction", "band")]
    if not foreseen or not any(line.role == "measured" and len(line.x) > 1 for line in near):
        return []
    points = np.hstack([[_finite(line.x), _finite(line.y)] for line in near])
    for side in (1, -1):
        reach, top = np.fmax.reduce(side * points, axis=1)
        for line in foreseen if reach > 0 and top > 0 else ():
            x, y = side * _finite(line.x), side * _finite(line.upper or line.y)
            own = np.flatnonzero((x >= 0) & (y >= 0))
            own = own[x[own].argsort()]
            x, y = x[own], y[own]
            highest = y[x <= reach].max(initial=np.interp(reach, x, y) if len(x) else 0.0)
            near.append(Line("", (0.0,), (side * min(highest, _HEADROOM * top),)))
    return near


def _frame(axes: "Axes", drawn: Sequence[Line], sizes: tuple[float, float]) -> None:
    """These lines fill the frame, or they could not be told apart."""
    points = np.hstack([[_finite(line.x), _finite(line.y)] for line in drawn])
    for values, size, name in zip(points, sizes, ("xlim", "ylim"), strict=True):
        low, high = np.fmin.reduce(values, initial=0.0), np.fmax.reduce(values, initial=0.0)
        if margin := 0.04 * (high - low):
            axes.update({name: ((low - margin) / size, (high + margin) / size)})


def _finite(values: Sequence[float]) -> Array:
    numbers = np.array(values, dtype=float)
    return np.where(np.abs(numbers) < 1e100, numbers, np.nan)


def _style(line: Line, seen: Counter[str], faint: bool) -> dict[str, Any]:
    """Counts the line in `seen`, so that the next of its kind looks different."""
    family = line.role if line.role in ("measured", "envelope") else "other"
    number, same = seen[family], seen[line.role + "s"]
    seen.update([family, line.role + "s"])
    if line.role == "measured":
        return {
            "color": "#9db4c8" if faint and not number else _COLOURS[number % len(_COLOURS)],
            "linewidth": 0.6 if faint else 0.9,
            "linestyle": ("-", *_DASHES)[number // len(_COLOURS) % 5],
            "marker": "." if len(line.x) <= _FEW_POINTS and line.label != "Program" else "",
        }
    if line.role == "envelope":
        return {"color": ("#111111", "#888888")[number % 2], "linewidth": 1.4}
    colour = _COLOURS[1 + number % (len(_COLOURS) - 1)]
    if line.role == "points" or len(line.x) == 1:
        marker, size = "os^Dv"[same % 5], 4.5 if len(line.x) <= 2 * _FEW_POINTS else 1.5
        return {"color": colour, "linestyle": "", "marker": marker, "markersize": size, "fillstyle": "none"}
    return {"color": colour, "linewidth": 1.1, "linestyle": _DASHES[number % len(_DASHES)]}
