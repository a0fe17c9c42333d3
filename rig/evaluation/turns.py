"""Which returns of the displacement are reversals of the test, and which are noise or a slip.

Nothing here depends on where either channel's zero lies. docs/evaluation.md states the rules.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rig.evaluation.noise import NOISE_SPAN, Steady, zigzag
from rig.samples import Array

LEAST_SHARE = 0.005
"""Of the whole travel: less than this counts only where the load follows."""
_CLEAR = 6
"""Standard deviations of noise that a return must exceed even where the load follows."""
_UNLOADS, _WIDE, _ACROSS, _REPEATED = 0.6, 0.25, 0.2, 0.1


class _Point(NamedTuple):
    """A turn, measured from the first row. `far` and `high` are the most that had been seen by then."""

    row: int
    at: float
    load: float
    far: float
    high: float


class Turns:
    """Judges the returns of one record, in which load and displacement rise together."""

    def __init__(self, load: Steady, gauge: Steady) -> None:
        self._noise = gauge.noise
        self._start_load = float(load.values[0])
        at, force = gauge.values - gauge.values[0], load.values - load.values[0]
        far, high = np.maximum.accumulate(np.abs(at)), np.maximum.accumulate(np.abs(force))
        self._reach, self._highest = float(far[-1]), float(high[-1])
        self._least_load = max(NOISE_SPAN * load.noise, 0.01 * self._highest)
        self.threshold = min(max(_CLEAR * gauge.noise, 1e-5 * self._reach), 0.5 * self._reach)
        rows = np.concatenate([[0], zigzag(at, self.threshold), [len(at) - 1]])
        columns = (rows, at[rows], force[rows], far[rows], high[rows])
        self._points = list(map(_Point._make, zip(*(column.tolist() for column in columns), strict=True)))

    def ends(self) -> list[int]:
        """The first row, then the end of each stroke. The last one may come before the last row."""
        points = _pruned(self._points, lambda *three: self._is_reversal(*three) or self._is_clear(*three[:2]))
        repeated = _repeated(points)
        points = _pruned(points, lambda *three: three[0].row in repeated or self._is_reversal(*three))
        return [point.row for point in self._without_lone_returns(points)]

    def _measure(self, turn: _Point, back: _Point) -> tuple[float, float]:
        """The travel of a return, and the fall of the load in it: zero unless clear of the noise."""
        fall = (turn.load - back.load) * (1 if turn.at > back.at else -1)
        return abs(turn.at - back.at), fall if fall > self._least_load else 0.0

    def _is_reversal(self, turn: _Point, back: _Point, onward: _Point) -> bool:
        travel, fall = self._measure(turn, back)
        carried = min(abs(turn.load), abs(turn.load + self._start_load))
        # At the farthest point so far, a specimen may carry much less than it once did.
        outermost = abs(turn.at) >= 0.9 * turn.far and turn.at * (turn.at - back.at) > 0
        if fall and fall >= _UNLOADS * (max(carried, turn.high / 6) if outermost else turn.high):
            return True
        # A loaded specimen cannot move back and keep its load: the gauge has slipped.
        if carried > max(0.1 * self._highest, self._least_load) and fall < 0.05 * carried:
            return False
        wide = travel >= _WIDE * max(turn.far, abs(onward.at)) and (fall > 0 or travel >= 0.1 * self._reach)
        return (wide and travel > min(NOISE_SPAN * self._noise, 0.5 * self._reach)) or self._crosses(
            turn, back, _ACROSS
        )

    def _crosses(self, turn: _Point, back: _Point, share: float) -> bool:
        """Whether a return goes from one side of the start well into the other."""
        travel, fall = self._measure(turn, back)
        least = max(share * turn.far, NOISE_SPAN * self._noise, 0 if fall else LEAST_SHARE * self._reach)
        return travel > least and turn.at * back.at < 0 and min(abs(turn.at), abs(back.at)) > travel / 4

    def _is_clear(self, turn: _Point, back: _Point) -> bool:
        """Whether a return too small to be a reversal by itself would be one if it were repeated."""
        fall = self._measure(turn, back)[1]
        return fall > _REPEATED * turn.high or self._crosses(turn, back, _REPEATED / 2)

    def _without_lone_returns(self, points: list[_Point]) -> list[_Point]:
        """In a stroke from one side to the other, a short return is a slip, even if it sheds the load."""
        kept = points[:1]
        index = 1
        while index < len(points):
            start, (turn, *rest) = kept[-1], points[index : index + 4]
            if len(rest) >= 2:
                back, end, *after = rest
                through = start.row == 0 or _opposite(start, end)
                reversed_test = _opposite(after[0], end) if after else start.row > 0
                travel = abs(turn.at - back.at)
                inside = travel <= min(abs(turn.at - start.at), abs(end.at - back.at))
                short = travel < _WIDE * max(turn.far, abs(end.at)) and not self._crosses(turn, back, _ACROSS)
                if through and reversed_test and inside and short:
                    index += 2
                    continue
            kept.append(turn)
            index += 1
        return kept


def _opposite(one: _Point, other: _Point) -> bool:
    return one.at * other.at < 0 and abs(one.at) > 0.1 * abs(other.at)


def _pruned(points: list[_Point], counts: Callable[[_Point, _Point, _Point], bool]) -> list[_Point]:
    """As in rainflow counting, a return that lies inside its neighbours can go without changing them."""
    kept: list[_Point] = []
    for point in points:
        kept.append(point)
        while len(kept) >= 4:
            start, turn, back, onward = kept[-4:]
            travel = abs(turn.at - back.at)
            inside = travel <= abs(onward.at - back.at) and (
                len(kept) == 4 or travel <= abs(turn.at - start.at)
            )
            if not inside or counts(turn, back, onward):
                break
            del kept[-3:-1]
    while len(kept) > 2 and not counts(kept[-2], kept[-1], kept[-1]):
        kept.pop()
    return kept


def _repeated(points: list[_Point]) -> set[int]:
    """The rows that begin a stroke which is one of three in a row, between the same two places."""
    travel: Array = np.abs(np.diff([point.at for point in points]))
    alike = np.abs(np.diff(travel)) <= 0.25 * np.maximum(travel[1:], travel[:-1])
    firsts = np.flatnonzero(alike[1:] & alike[:-1]).tolist()
    return {points[first + later].row for first in firsts for later in range(3)}
