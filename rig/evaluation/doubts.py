"""Signs that a channel did not tell the truth. None can be mended from the record alone, so each is a note.

docs/evaluation.md states the rules.
"""

from collections.abc import Iterator

import numpy as np

from rig import units
from rig.evaluation.curves import without_gaps
from rig.evaluation.leaps import gauge_slips
from rig.evaluation.noise import deviation
from rig.evaluation.options import Options
from rig.messages import Message, phrase
from rig.samples import Array

_WIDEST_ANGLE = 1.0
_FLAT_ROWS = 5


class Doubt(Message):
    """A note that the results may be wrong. A series has it among its warnings."""


def doubt(note: Message) -> Doubt:
    return Doubt(note.template, note.values)


def doubts(load: Array, displacement: Array, options: Options) -> tuple[Doubt, ...]:
    """Of a record with its gaps. Spikes do not mislead these."""
    pair = without_gaps(load, displacement)
    if len(pair[0]) < 2:
        return ()
    checks = _impossible_angle, _untared, _saturated_load, _stopped_gauge
    return tuple(doubt(note) for check in checks for note in check(*pair, options))


def slip_doubts(load: Array, displacement: Array, options: Options) -> tuple[Doubt, ...]:
    """Of a record with its gaps, and without its spikes."""
    slips = gauge_slips(load, displacement)
    if not slips:
        return ()
    start, end = (units.show(each, options.displacement_unit) for each in slips[0])
    note = phrase(
        "The displacement jumps from {start} to {end} while the load stays (such jumps: {count}). If the "
        "gauge slipped or was re-set, the results are wrong. Take the jump off the later readings, or give "
        "another gauge in --displacement.",
        start=start,
        end=end,
        count=len(slips),
    )
    return (doubt(note),)


def _impossible_angle(_: Array, displacement: Array, options: Options) -> Iterator[Message]:
    if options.displacement_unit == "rad" and (widest := np.abs(displacement).max()) > _WIDEST_ANGLE:
        yield phrase(
            "The angle reaches {angle:.4g} rad, which is beyond what a specimen can take, so the results are "
            "probably wrong. Check for a multiplier or another unit, and give it in --displacement-unit.",
            angle=widest,
        )


def _untared(load: Array, displacement: Array, options: Options) -> Iterator[Message]:
    first = float(load[0])
    change = np.abs(load - first)
    if abs(first) <= 0.02 * change.max() or not change.any() or abs(first) <= 4 * deviation(load):
        return
    # A record that begins on the way up has the displacement that goes with its load.
    row = np.argmax(change >= 0.4 * change.max())
    due = first * (displacement[row] - displacement[0]) / (load[row] - first)
    if due and displacement[0] / due > 0.3:
        return
    rest = _unloaded_reading(load, displacement)
    offset = units.show(first, options.load_unit)
    if rest is not None and abs(rest / first - 1) < 0.3:
        yield phrase(
            "The load reads {offset} at the start, and about that where the specimen is unloaded later. The "
            "cell seems not to have been zeroed, so every load is off by that much. Subtract it in --load.",
            offset=offset,
        )
    elif rest is None or abs(rest / first) > 0.3:
        yield phrase(
            "The load reads {offset} at the start. If that is a preload, the loads are right. If the cell "
            "was not zeroed, every load is off by that much. Subtract it in --load.",
            offset=offset,
        )


def _unloaded_reading(load: Array, displacement: Array) -> float | None:
    """What the cell reads without load, if the record shows it."""
    moved, span = displacement - displacement[0], float(np.ptp(load))
    if min(load.max() - load[0], load[0] - load.min()) > 0.2 * span:
        # The last loop is the widest, and lies about the true zero whatever the preload was.
        rows = np.flatnonzero((moved[1:] > 0) != (moved[:-1] > 0))[-2:]
        shares = moved[rows] / (moved[rows] - moved[rows + 1])
        passing = load[rows] + shares * (load[rows + 1] - load[rows])
        return float(passing.mean()) if len(rows) == 2 else None
    way = 1 if load.max() - load[0] > load[0] - load.min() else -1
    # A one-way test may return to its preload, so only a lower load tells anything.
    least = float((way * load[(way * load).argmax() :]).min())
    return way * least if least < way * load[0] - 0.7 * abs(load[0]) else None


def _flats(values: Array) -> Iterator[slice]:
    """At either end of a channel's range, its longest stay there, unless a coarse last digit explains it."""
    for way in (1, -1):
        signed = way * values
        top = signed.max()
        there = signed == top
        if there.sum() < _FLAT_ROWS or top <= 0.2 * np.abs(values).max() or there[0]:
            continue
        starts, ends = np.flatnonzero(np.diff(there, prepend=False, append=False)).reshape(-1, 2).T
        longest = (ends - starts).argmax()
        level = top
        for _ in range(3):
            level = signed.max(where=signed < level, initial=-np.inf)
        near = np.count_nonzero(signed >= level) - there.sum()
        if ends[longest] - starts[longest] >= _FLAT_ROWS and there.sum() > 2 * near:
            yield slice(starts[longest], ends[longest])


def _saturated_load(load: Array, displacement: Array, options: Options) -> Iterator[Message]:
    for flat in _flats(load):
        travel, rows = float(np.ptp(displacement[flat])), flat.stop - flat.start
        before = displacement[max(flat.start - rows, 0) : flat.start]
        # Under a load that is held, the specimen only creeps.
        goes_on = travel / rows > 0.25 * np.ptp(before) / len(before)
        if goes_on and travel > 0.05 * np.ptp(displacement[: flat.stop]):
            yield phrase(
                "The load stays at exactly {load} over {travel} of travel. If the channel was at the end of "
                "its range, the true load was higher and the results are wrong. Check the range of the cell "
                "and the logger.",
                load=units.show(load[flat.start], options.load_unit),
                travel=units.show(travel, options.displacement_unit),
            )
            return


def _stopped_gauge(load: Array, displacement: Array, options: Options) -> Iterator[Message]:
    for flat in _flats(displacement):
        size, highest = np.abs(load[flat]), np.abs(load).max()
        # Where the jack is held the load relaxes a little, and at a break it falls at once.
        rise, fall = size.max() - size[0], size[0] - size.min()
        gradual = np.abs(np.diff(size)).max() < 0.5 * max(rise, fall)
        if (rise > 0.1 * highest or fall > 0.25 * highest) and gradual:
            yield phrase(
                "The displacement stays at exactly {at} while the load changes by {change}. If the gauge was "
                "at the end of its travel, the ultimate displacement and all that rests on it are wrong. "
                "Give another gauge in --displacement.",
                at=units.show(displacement[flat.start], options.displacement_unit),
                change=units.show(float(np.ptp(load[flat])), options.load_unit),
            )
            return
