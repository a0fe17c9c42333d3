"""One record as every method sees it: without its spikes, and with what its shape says of the test."""

from functools import cached_property

import numpy as np

from rig.evaluation.envelopes import envelope
from rig.evaluation.leaps import rows_before_zeroing
from rig.evaluation.program import Program
from rig.evaluation.spikes import bridge_spikes
from rig.evaluation.strokes import Strokes, find_strokes
from rig.samples import Array


class Record:
    """`load` and `displacement` keep their gaps. The `early` rows, from before the zeroing, are gaps too."""

    def __init__(
        self, load: Array, displacement: Array, reversal: float | None = None, program: Program | None = None
    ) -> None:
        self._valid = np.isfinite(load) & np.isfinite(displacement)
        self.early = rows_before_zeroing(load[self._valid], displacement[self._valid])
        if self.early:
            self._valid[np.flatnonzero(self._valid)[: self.early]] = False
            load, displacement = (np.where(self._valid, each, np.nan) for each in (load, displacement))
        self.load, self.displacement, self.spikes = bridge_spikes(load, displacement)
        self._reversal, self._program = reversal, program

    @cached_property
    def strokes(self) -> Strokes:
        valid, program = self._valid, self._program
        return find_strokes(
            self.load[valid], self.displacement[valid], self._reversal, program and program.at(valid)
        )

    @property
    def origin(self) -> float:
        """Where the specimen stood unloaded, if the gauge was not zeroed there."""
        size = np.abs(self.displacement[self._valid])
        return self.strokes.origin if len(size) and size[0] > 0.001 * size.max() else 0.0

    def failed_on_negative_side_only(self) -> bool:
        """Or, where neither side lost its load, was taken much farther on that side."""
        moved = self.displacement - self.origin
        ahead, behind = (envelope(self.load, moved, side) for side in ("positive", "negative"))
        if behind.peak <= 0.25 * ahead.peak:
            return False
        failed = []
        for side in (ahead, behind):
            # A cycle repeated at the last level loses load too, but less than half.
            beyond = side.displacement[-1] > 1.1 * side.displacement[side.load.argmax()]
            loaded = side.peak > 0.05 * behind.peak
            failed.append(loaded and side.fall_to(0.8 if beyond else 0.5) is not None)
        return not failed[0] and bool(failed[1] or behind.displacement[-1] > 1.4 * ahead.displacement[-1])
