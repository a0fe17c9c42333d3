"""A record as strokes between its reversals, measured from where the specimen stood unloaded."""

from dataclasses import dataclass

import numpy as np

from rig.evaluation.curves import area
from rig.evaluation.noise import NOISE_SPAN, Rows, Steady, deviation, noise_of, steady, zigzag
from rig.evaluation.program import Program
from rig.evaluation.turns import LEAST_SHARE, Turns
from rig.samples import Array

_MOST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Strokes:
    load: Array
    """With its sign changed, if `opposed`."""
    displacement: Array
    """Less `origin`."""
    ends: list[int]
    """The first row, each turn, and the last row."""
    reach: list[float]
    """The displacement at each of `ends`, averaged over a few rows where the gauge is noisy."""
    goals: list[int]
    """The program's number for the target of each stroke; empty without a program."""
    noise: float
    """That of `reach`."""
    load_noise: float
    origin: float
    opposed: bool
    """Whether the record's load falls as its displacement rises."""

    def excursions(self) -> list[int]:
        """Which of `ends` are peaks. The others end an unloading, or a return a little past zero."""
        return [index for index in range(1, len(self.ends)) if self._is_peak(index)]

    def _is_peak(self, index: int) -> bool:
        before, here = self.reach[index - 1 : index + 1]
        if here * (here - before) <= 0:
            return False
        if self.goals:
            return self.goals[index] != 0
        last = len(self.ends) - 1
        across = [at for at in (index - 1, index + 1) if 0 < at <= last and self.reach[at] * here < 0]
        carried = self.carried(index)
        if not across:
            return abs(here) > 4 * self.noise and carried > 0
        other = min(across, key=lambda at: abs(self.reach[at]))
        share = abs(here / self.reach[other])
        # The first stroke may be a settling of the rig, and the last an unloading that went too far.
        if index in (1, last):
            loaded = carried / max(self.carried(other), 1e-300)
            return abs(here) > 4 * self.noise and (loaded > 1 or (share > 0.25 and loaded > 0.02))
        # A broken specimen carries nothing, but is still taken both ways.
        return abs(here) > 4 * self.noise and share > (0.05 if carried > 0 else 0.5)

    def carried(self, index: int) -> float:
        """The highest load that resisted on the way to this end."""
        return float(
            (np.sign(self.reach[index]) * self.load[self.ends[index - 1] : self.ends[index] + 1]).max()
        )


def find_strokes(
    load: Array, displacement: Array, threshold: float | None = None, program: Program | None = None
) -> Strokes:
    """Of rows without gaps or spikes. A `threshold` goes before the `program`."""
    if len(load) < 2 or not np.ptp(displacement):
        return Strokes(load, displacement, [0], [0.0], [], 0.0, 0.0, 0.0, False)
    force, gauge = steady(load, displacement)
    opposed = _opposed(force.values, gauge.values)
    if opposed:
        load, force = -load, Steady(-force.values, force.noise)
    goals: list[int] = []
    last = len(load) - 1
    if threshold is not None:
        gauge = Steady(displacement, 0.0)
        ends = [0, *zigzag(displacement, threshold).tolist(), last]
    elif program:
        ends, goals = program.strokes(gauge.values)
    else:
        ends = Turns(force, gauge).ends()
    at = gauge.values
    if abs(at[-1] - at[ends[-1]]) > max(NOISE_SPAN * gauge.noise, LEAST_SHARE * np.abs(at - at[0]).max()):
        ends, goals = [*ends, last], goals and [*goals, 0]
    ends = [*(ends[:-1] or [0]), last]
    origin = _origin(force.values, gauge, ends)
    reach = (at[ends] - origin).tolist()
    scatter = deviation(load) if force.noise else 0.0
    return Strokes(load, displacement - origin, ends, reach, goals, gauge.noise, scatter, origin, opposed)


def _opposed(load: Array, displacement: Array) -> bool:
    """By two signs of three, since a start under load, a failure or a lag can each turn one of them."""
    change = np.abs(load - load[0])
    row = np.argmax(change >= 0.7 * change.max())
    first_rise = (load[row] - load[0]) * (displacement[row] - displacement[0])
    in_step = np.diff(load) @ np.sign(np.diff(displacement))
    return bool(np.sign(np.array([first_rise, in_step, area(load, displacement)])).sum() < 0)


def _origin(load: Array, gauge: Steady, ends: list[int]) -> float:
    """Zero, unless the record shows that its gauge was not zeroed."""
    at = gauge.values
    start = unloaded = float(at[0])
    change = np.abs(load - load[0])
    if abs(load[0]) > 0.05 * change.max() > 0:
        row = np.argmax(change >= 0.4 * change.max())
        unloaded -= float(load[0] * (at[row] - start) / (load[row] - load[0]))
    turns = at[ends[1:4]]
    first = float(np.abs(turns[:2] - unloaded).max())
    # The line back to zero load is only a guess, so that zero need only lie near it.
    if abs(unloaded) <= 0.1 * first + 5 * gauge.noise + abs(start - unloaded):
        return 0.0
    # A record may begin in the middle of a test, whose cycles then tell where zero is.
    loads = load[ends[1:3]]
    if len(turns) == 3 and turns[0] * turns[1] < 0 and min(loads.max(), -loads.min()) > 0.1 * np.ptp(loads):
        middle = float(turns[0] + turns[1]) / 2
        if abs(middle) < abs(middle - unloaded):
            return 0.0
    return unloaded


def reversals(displacement: Array, threshold: float | None = None) -> Rows:
    """The rows at which the displacement turns and then travels back by more than `threshold`.

    By default that is clear of the noise and small against the test. `find_cycles` asks the load as well.
    """
    rows = np.flatnonzero(np.isfinite(displacement))
    values = np.asarray(displacement, dtype=float)[rows]
    if len(values) < 3:
        return rows[:0]
    if threshold is None:
        reach = float(np.abs(values - values[0]).max())
        threshold = min(max(NOISE_SPAN * noise_of(values), LEAST_SHARE * reach), _MOST_SHARE * reach)
    return rows[zigzag(values, threshold)]
