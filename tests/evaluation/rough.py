"""Made-up cyclic records whose cycles are known, and ways of spoiling a record."""

import numpy as np


def both_ways(*amplitudes):
    return [side * amplitude for amplitude in amplitudes for side in (1, -1)]


# The turns of each program in mm, with None for an unloading, and its count of peaks in each step.
PROGRAMS = {
    "three a step": ([*both_ways(*np.repeat([3, 6, 12, 24], 3)), 0], [3, 3, 3, 3]),
    "trailing": ([*both_ways(4, 3, 3, 3, 8, 6, 6, 16, 12, 12, 30, 22, 22), 0], [1, 3, 1, 2, 1, 2, 1, 2]),
    "decaying": ([*both_ways(10, 7.5, 5, 2.5, 10, 10, 20, 15, 10, 5), 0], [1, 1, 1, 1, 2, 1, 1, 1, 1]),
    "tiny first": ([*both_ways(0.3, 0.3, 0.6, 0.6, 2, 2), 100], [2, 2, 2, 1]),
    "one way": ([3, None, 3, None, 8, None, 8, None, 20, None, 20, None, 40], [2, 2, 2, 1]),
    "partly unloaded": ([*[10, 9.4] * 6, 30], [6, 1]),
    "once": ([40], [1]),
}


def record(turns, rows=60, steady_speed=False, pinched=True):
    """Load and displacement of a yielding joint, with `rows` to a stroke on average."""
    travel = np.abs(np.diff([0, *(turn for turn in turns if turn is not None)])).mean()
    at, force, farthest = [0.0], 0.0, {1: 0.0, -1: 0.0}
    load = [0.0]
    for turn in turns:
        start = at[-1]
        end = start - force / 2500 if turn is None else turn
        count = max(round(rows * abs(end - start) / travel), rows // 4, 1) if steady_speed else rows
        way = 1 if end > start else -1
        for here in np.linspace(start, end, count + 1)[1:].tolist():
            strength = 6000 + 60 * abs(here)
            if pinched and farthest[way] > 3:
                strength *= 0.15 + 0.85 * np.clip(way * here / farthest[way], 0, 1) ** 3
            force = way * min(way * (force + 2500 * (here - at[-1])), strength)
            at.append(here)
            load.append(force)
        farthest[way] = max(farthest[way], way * end)
    return np.array(load), np.array(at)


def noisy(values, deviation, random, over=1):
    """With `over`, the noise has been through a filter of so many rows."""
    noise = np.convolve(random.normal(size=len(values) + over - 1), np.ones(over), "valid")
    return values + deviation * noise / over**0.5


def spiked(values, size, random, count=6, width=1):
    values = values.copy()
    for row in random.choice(np.arange(20, len(values) - 20, 25), min(count, len(values) // 60), False):
        values[row : row + width] += size * random.choice([-1, 1]) * random.uniform(0.5, 1)
    return values


def resampled(values, factor):
    rows = np.linspace(0, len(values) - 1, round((len(values) - 1) * factor) + 1)
    return np.interp(rows, np.arange(len(values)), values)


def with_holds(load, displacement, rows):
    """At the start and at every turn."""
    turning = np.append(True, np.diff(np.sign(np.diff(displacement)), append=0) != 0)
    return np.repeat(load, 1 + rows * turning), np.repeat(displacement, 1 + rows * turning)


def slipped(load, displacement, row, back):
    """The jack falls back by `back` and comes again, and the load with it."""
    dip = np.sign(displacement[row] - displacement[row - 1]) * back * np.bartlett(13)
    shed = dip * min(2500, 0.5 * np.abs(load[: row + 1]).max() / back)
    return np.insert(load, row, load[row] - shed), np.insert(displacement, row, displacement[row] - dip)
