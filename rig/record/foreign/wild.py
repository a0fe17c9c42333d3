"""Markers, and values that leap out of a curve. The impossible become gaps; the doubtful are noted."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rig.messages import phrase
from rig.samples import Array
from rig.tables.markers import Rows, find_markers, is_curve, largest_step_near

_FEWEST = 4
_LEAP = 4
"""Times the largest step nearby."""
_BEYOND = 5
"""Times the range of all the other rows: no specimen does that for one reading."""
_SHARP = 20
"""Times the largest step nearby, which tells a spike from a peak in a finely sampled record."""


def screened(
    columns: Mapping[int, Array], loads: Sequence[int], row_number: Callable[[int], int]
) -> tuple[dict[int, Array], list[str]]:
    """`columns` without markers and wild values, and the notes. Those in `loads` make the load."""
    cleaned = {index: values.copy() for index, values in columns.items()}
    notes: list[str] = []

    def note(say: Callable[..., str], index: int, rows: Rows) -> None:
        if len(rows):
            value = f"{columns[index][rows[0]]:.10g}"
            notes.append(say(column=index + 1, count=len(rows), value=value, row=row_number(rows[0])))

    for index, values in cleaned.items():
        markers, doubtful = find_markers(values)
        values[markers] = np.nan
        note(_marker_left_out, index, markers)
        note(_marker_kept, index, doubtful)
    leaps = {index: _leaps(values, index in loads) for index, values in cleaned.items()}
    for index, values in cleaned.items():
        rows, impossible, sharp, notable = leaps[index]
        # Where the load and the displacement leap together, the specimen may really have been there.
        witnesses = [found[0] for other, found in leaps.items() if (other in loads) != (index in loads)]
        wild = impossible | (sharp & ~np.isin(rows, np.concatenate([*witnesses, rows[:0]])))
        values[rows[wild]] = np.nan
        note(_leap_left_out, index, rows[wild])
        note(_leap_kept, index, np.union1d(rows[notable & ~wild], _far_out(values)))
    return cleaned, notes


def _marker_left_out(**where: object) -> str:
    return phrase(
        "col{column} holds a logger's mark for out of range in {count} of its rows, first {value} in row "
        "{row}. These values are left out.",
        **where,
    )


def _marker_kept(**where: object) -> str:
    return phrase(
        "col{column} reaches {value} in {count} of its rows, first in row {row}. It fits the curve and is "
        "kept, but loggers also write that for out of range.",
        **where,
    )


def _leap_left_out(**where: object) -> str:
    return phrase(
        "col{column} leaps far from its curve in {count} of its rows, first to {value} in row {row}. "
        "These values are left out.",
        **where,
    )


def _leap_kept(**where: object) -> str:
    return phrase(
        "col{column} leaps away from its neighbours in {count} of its rows, first to {value} in row {row}. "
        "These values are kept: if they are no readings, empty their cells.",
        **where,
    )


_Marks = NDArray[np.bool_]


def _leaps(values: Array, is_load: bool) -> tuple[Rows, _Marks, _Marks, _Marks]:
    """The rows that leap; and which of them are impossible, sharp, and large enough to matter."""
    rows = np.flatnonzero(np.isfinite(values))
    x = values[rows]
    if len(x) < _FEWEST:
        none = np.zeros(0, bool)
        return rows[:0], none, none, none
    # The first and the last row have one neighbour, which stands for both.
    before, after = np.append(x[1], x[:-1]), np.append(x[1:], x[-2])
    leap = np.abs(x - np.clip(x, np.minimum(before, after), np.maximum(before, after)))
    at = np.flatnonzero(leap)
    step = np.maximum(largest_step_near(x, at, at), np.abs(before[at] - after[at]))
    leaping = leap[at] > _LEAP * step
    at, step = at[leaping], step[leaping]
    leap, rest = leap[at], np.delete(x, at)
    low, high = rest.min(), rest.max()
    span = max(high, 0) - min(low, 0) if is_load else high - low
    first, last = at == 0, at == len(x) - 1
    outside = np.maximum(x[at] - high, low - x[at])
    # A record may start with a leap from near zero, and end as the load falls away.
    natural = (first | (last & is_load)) & (np.abs(x[at]) < np.abs(before[at]))
    # At a break, the gauge may well end far beyond all that it read before.
    beyond = np.where(last & (not is_load), 1e4, _BEYOND) * span
    trusted = is_curve(rest) & ~natural
    sharp = trusted & ~first & ~last & (leap > 0.5 * span) & (leap > _SHARP * step)
    extreme = (outside > 0.02 * span) & (leap > 0.5 * _SHARP * step)
    notable = ~natural & np.where(last, outside > (1 - 0.9 * is_load) * span, (leap > 0.1 * span) | extreme)
    return rows[at], trusted & (outside > beyond), sharp, notable


def _far_out(values: Array) -> Rows:
    """A few rows far outside all the others, which hide each other's leaps by lying close together."""
    rows = np.flatnonzero(np.isfinite(values))
    x, few = values[rows], max(2, min(5, len(rows) // 10), len(rows) // 200)
    if len(x) < 2 * few + 4:
        return rows[:0]
    low, high = np.partition(x, [few, -few - 1])[[few, -few - 1]]
    far = np.maximum(x - max(high, 0), min(low, 0) - x) > _BEYOND * (max(high, 0) - min(low, 0))
    # A final push, or a gauge after the break, leaves and does not return.
    far[len(x) - int(np.argmin(far[::-1])) :] = False
    return rows[far]
