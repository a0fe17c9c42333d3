"""Envelopes of a record, and the quantities that every bilinear model reads from them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rig.errors import InputError, suggest
from rig.evaluation.curves import first_crossing, without_gaps
from rig.evaluation.cycles import SAME_AMPLITUDE, find_cycles
from rig.evaluation.leaps import break_between
from rig.messages import phrase, term
from rig.samples import Array

Side = Literal["positive", "negative", "average"]
Construction = Literal["hull", "running-maximum", "turning-points"]
CONSTRUCTIONS = {
    "hull": term("hull"),
    "running-maximum": term("running maximum"),
    "turning-points": term("turning points"),
}
SIDES = ("positive", "negative", "average")
_WORTH_MENDING = 1.05
"""A break that adds less than this to the ultimate displacement is interpolated like any other step."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """Magnitudes, from the origin, with the displacement strictly rising."""

    load: Array
    displacement: Array
    name: str
    leap: tuple[float, float] | None = None
    """From where to where the specimen leapt as it broke. The envelope falls at the start of that."""

    @property
    def peak(self) -> float:
        return float(self.load.max())

    def load_at(self, displacement: float) -> float | None:
        return first_crossing(self.displacement, self.load, displacement)

    def displacement_at(self, load: float) -> float:
        """Where the envelope first rises to `load`; NaN above its peak."""
        found = first_crossing(self.load, self.displacement, load)
        return np.nan if found is None else found

    def fall_to(self, share: float) -> float | None:
        """The displacement at which the load, after its peak, first falls to `share` of it."""
        top = self.load.argmax()
        return first_crossing(-self.load[top:], self.displacement[top:], -share * self.peak)

    def cut(self, at: float) -> "Envelope":
        """The part up to the displacement `at`."""
        if at >= self.displacement[-1]:
            return self
        kept = self.displacement < at
        end = np.interp(at, self.displacement, self.load)
        return Envelope(np.append(self.load[kept], end), np.append(self.displacement[kept], at), self.name)


def envelope(
    load: Array, displacement: Array, side: Side = "positive", construction: Construction = "hull"
) -> Envelope:
    """The envelope of one side. docs/evaluation.md defines the constructions."""
    if side not in SIDES:
        raise InputError(phrase("{side!r} is not a side. {mend}", side=side, mend=suggest(side, SIDES)))
    if construction not in CONSTRUCTIONS:
        raise InputError(
            phrase(
                "{construction!r} is not an envelope. {mend}",
                construction=construction,
                mend=suggest(construction, CONSTRUCTIONS),
            )
        )
    if side == "average":
        both = [envelope(load, displacement, each, construction) for each in ("positive", "negative")]
        return _average(both, phrase("{drawn}, average of both sides", drawn=CONSTRUCTIONS[construction]))
    load, displacement = without_gaps(load, displacement)
    if side == "negative":
        load, displacement = -load, -displacement
    record = load, displacement
    if construction == "turning-points":
        load, displacement = _turning_points(load, displacement)
    load, displacement = _running_maximum(load, displacement)
    if construction == "hull":
        load, displacement = _hull(load, displacement)
    drawn = CONSTRUCTIONS[construction]
    found = Envelope(
        load,
        displacement,
        phrase("{drawn}, negative side", drawn=drawn)
        if side == "negative"
        else phrase("{drawn}, positive side", drawn=drawn),
    )
    return _steep_at_break(found, *record)


def _steep_at_break(found: Envelope, load: Array, displacement: Array) -> Envelope:
    """A line across a break would credit the specimen with a load that it did not carry."""
    if len(found.load) < 3 or found.peak <= 0:
        return found
    fall = found.fall_to(0.8)
    end = fall or float(found.displacement[-1])
    after = int(np.searchsorted(found.displacement, end))
    last = float(found.displacement[after - 1])
    if leap := break_between(load, displacement, last, end, found.peak):
        last = max(leap[0], found.displacement[found.displacement < leap[1]].max(initial=0.0))
        low = last * (1 + 1e-9)
    else:
        # The hull goes on to the highest later load, however far beyond the break that lies.
        drops = (load[:-1] >= 0.8 * found.peak) & (load[1:] < 0.5 * found.peak) & (displacement[1:] > last)
        drops &= np.diff(displacement) > 0
        low = float(displacement[1:][drops].min(initial=np.inf)) if fall else np.inf
    if last <= 0 or end <= _WORTH_MENDING * low:
        return found
    before, rest = found.cut(last), slice(after if fall else len(found.load), None)
    return Envelope(
        np.concatenate([before.load, [found.load[after] if fall else 0.0], found.load[rest]]),
        np.concatenate([before.displacement, [low], found.displacement[rest]]),
        found.name,
        leap,
    )


def _average(both: list[Envelope], name: str) -> Envelope:
    """The mean load at each displacement that both sides reached."""
    grid = np.union1d(*(side.displacement for side in both))
    grid = grid[grid <= min(side.displacement[-1] for side in both)]
    load = np.mean([np.interp(grid, side.displacement, side.load) for side in both], axis=0)
    return Envelope(load, grid, name, both[0].leap or both[1].leap)


def _running_maximum(load: Array, displacement: Array) -> tuple[Array, Array]:
    pushing = load >= 0
    load, displacement = np.append(0.0, load[pushing]), np.append(0.0, displacement[pushing])
    kept = np.append(True, displacement[1:] > np.maximum.accumulate(displacement)[:-1])
    return load[kept], displacement[kept]


def _hull(load: Array, displacement: Array) -> tuple[Array, Array]:
    top = int(load.argmax())
    kept = np.append(True, load[1:] > np.maximum.accumulate(load)[:-1])
    after = load[top + 1 :]
    kept[top + 1 :] = after >= np.maximum.accumulate(after[::-1])[::-1]
    return load[kept], displacement[kept]


def _turning_points(load: Array, displacement: Array) -> tuple[Array, Array]:
    """The highest load and the end of the first cycle of each step."""
    rows: list[int] = []
    reach = 0.0
    for cycle in find_cycles(load, displacement):
        if (peak := cycle.positive) and peak.displacement > (1 + SAME_AMPLITUDE) * reach:
            rows += [cycle.start + int(load[cycle.start : peak.row + 1].argmax()), peak.row]
            reach = peak.displacement
    return load[rows], displacement[rows]


def without_slack(found: Envelope) -> tuple[Envelope, float]:
    """The envelope from where its secant through 0.2 and 0.4 of the peak meets zero load, and that shift."""
    low, high = found.displacement_at(0.2 * found.peak), found.displacement_at(0.4 * found.peak)
    shift = 2 * low - high
    kept = found.displacement > low
    load = np.concatenate([[0.0, 0.2 * found.peak], found.load[kept]])
    displacement = np.concatenate([[shift, low], found.displacement[kept]]) - shift
    return Envelope(load, displacement, found.name), shift
