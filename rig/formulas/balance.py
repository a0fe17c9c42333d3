"""Rigid plates on fasteners, followed in balance while an angle is forced on them.

Each fastener is a spring along its own slip. Past the peak several positions may balance a plate, and most
are unstable. So the angle grows in small steps, and at each the plate slides downhill in energy from where it
was, until it is both balanced and stable. Places and slips are complex numbers, x + iy, in mm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.formulas.fasteners import LoadSlip
from rig.formulas.numbers import Array

Places = NDArray[np.complex128]

SPENT = 0.3
"""The curve ends once the moment is down to this share of its peak."""
_STEPS_TO_PEAK = 40
_CORNER = 0.003
"""A step is halved if it leaves the line of the last one by this share of the peak."""
_FINEST, _MOST_HALVINGS = 1 / 16, 200
_MOST_ITERATIONS = 400
_UNBALANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Plate:
    """A fastener slips by `forced` times the angle, plus `freedoms` times the plate's own movements.

    The movements are scaled to mm. `springs` resist them, and `count` such plates act together.
    """

    forced: Places
    freedoms: Places
    springs: Array
    count: int = 1


class Path(NamedTuple):
    """Moment against angle, from the origin. It ends early, and not `balanced`, if no balance was found."""

    angle: Array
    moment: Array
    balanced: bool = True


class _State(NamedTuple):
    slip: Places
    size: Array
    secant: Array
    tangent: Array
    energy: Array


class _Plates:
    """All plates at once, padded to one number of fasteners with some that never slip."""

    def __init__(self, plates: Sequence[Plate], fastener: LoadSlip) -> None:
        most = max(len(plate.forced) for plate in plates)
        self.fastener = fastener
        self.forced = np.array([np.pad(p.forced, (0, most - len(p.forced))) for p in plates])
        self.freedoms = np.array([np.pad(p.freedoms, ((0, 0), (0, most - len(p.forced)))) for p in plates])
        self.springs = np.array([plate.springs for plate in plates])
        self.counts = np.array([plate.count for plate in plates])
        self._spring_matrix = self.springs[:, :, None] * np.eye(self.springs.shape[1])
        self._least_load = 1e-4 * fastener.peak * most
        self._least_slope = 1e-9 * fastener.peak / fastener.peak_slip * most
        self._worn = self._worn_secant = self._worn_work = np.zeros(self.forced.shape)
        self._any_worn = False

    def state(self, angle: float, moved: Array) -> _State:
        slip = angle * self.forced + (moved[:, None, :] @ self.freedoms)[:, 0]
        size = np.maximum(np.abs(slip), 1e-100)
        load, tangent, work = self.fastener.at(size)
        secant = load / size
        if self._any_worn:
            back = size < self._worn
            secant, tangent = (np.where(back, self._worn_secant, each) for each in (secant, tangent))
            work = np.where(back, self._worn_work + secant * size**2 / 2, work)
        return _State(slip, size, secant, tangent, work.sum(1) + (self.springs * moved**2).sum(1) / 2)

    def wear(self, state: _State) -> None:
        """A fastener that has passed its peak regains no strength: it unloads straight to the origin."""
        past = state.size > np.maximum(self._worn, self.fastener.peak_slip)
        if past.any():
            load, _, work = self.fastener.at(state.size)
            self._any_worn = True
            self._worn = np.where(past, state.size, self._worn)
            self._worn_secant = np.where(past, state.secant, self._worn_secant)
            self._worn_work = np.where(past, work - load * state.size / 2, self._worn_work)

    def moment(self, state: _State) -> float:
        return float(self.counts @ (state.secant * (state.slip.conj() * self.forced).real).sum(1))

    def settle(self, angle: float, moved: Array) -> tuple[Array, _State] | None:
        """The stable balance that lies downhill of `moved`, by Newton's method with short steps."""
        state = self.state(angle, moved)
        stride = np.full(len(moved), 0.02 * self.fastener.peak_slip)
        for _ in range(_MOST_ITERATIONS):
            turned = self.freedoms * (state.slip.conj() / state.size)[:, None, :]
            along, across, load = turned.real, turned.imag, state.secant * state.size
            unbalance = (along @ load[:, :, None])[:, :, 0] + self.springs * moved
            slopes, modes = np.linalg.eigh(
                (along * state.tangent[:, None, :]) @ along.swapaxes(1, 2)
                + (across * state.secant[:, None, :]) @ across.swapaxes(1, 2)
                + self._spring_matrix
            )
            unstable = slopes < -self._least_slope
            allowed = _UNBALANCE * (load.sum(1) + self._least_load)
            busy = (np.abs(unbalance).max(1) > allowed) | unstable[:, 0]
            if not busy.any():
                return moved, state
            push = -(unbalance[:, None, :] @ modes)[:, 0]
            step = push / np.maximum(np.abs(slopes), self._least_slope)
            # A symmetric plate can balance on a ridge, where nothing pushes it off.
            step = np.where(unstable, np.copysign(stride[:, None], push), step) * busy[:, None]
            length = np.sqrt((step**2).sum(1))
            step *= (stride / np.maximum(length, stride))[:, None]
            tried = moved + (modes @ step[:, :, None])[:, :, 0]
            after = self.state(angle, tried)
            better = after.energy <= state.energy * (1 + 1e-13) - 0.1 * (push * step).sum(1)
            length = np.minimum(length, stride)
            longer = np.minimum(np.maximum(stride, 2 * length), 0.2 * self.fastener.peak_slip)
            stride = np.where(better, longer, length / 4)
            moved = np.where(better[:, None], tried, moved)
            state = after if better.all() else self.state(angle, moved)
        return None


def initial_stiffness(plates: Sequence[Plate], fastener: LoadSlip) -> float:
    """Moment per angle while every fastener keeps its first slope."""
    total = 0.0
    for plate in plates if fastener.stiffness else ():
        slip = _elastic_slip(plate, plate.springs / fastener.stiffness)
        total += plate.count * fastener.stiffness * float((slip.conj() @ plate.forced).real)
    return total


def _elastic_slip(plate: Plate, springs: Array) -> Places:
    """Per unit angle, with fasteners of unit stiffness."""
    matrix = (plate.freedoms.conj() @ plate.freedoms.T).real + np.diag(springs)
    moved = np.linalg.solve(matrix, -(plate.freedoms.conj() @ plate.forced).real)
    return plate.forced + moved @ plate.freedoms


def follow(plates: Sequence[Plate], fastener: LoadSlip, reach: float, spent: float = SPENT) -> Path:
    """The curve up to the angle `reach`, or until it has fallen to the share `spent` of its peak."""
    group = _Plates(plates, fastener)
    # Steps are sized by the angle at which a fastener would reach its peak if the springs were rigid.
    lever = max(np.abs(_elastic_slip(p, np.where(p.springs > 0, 1e12, 0.0))).max() for p in plates)
    scale = min(fastener.peak_slip / lever, reach)
    angles, moments, moved = [0.0], [0.0], np.zeros(group.springs.shape)
    share, halvings, peak, slope = 1.0, 0, 0.0, 0.0
    while (last := angles[-1]) < reach and (last < scale or moments[-1] >= spent * peak):
        step = min(0.15 * last, max(last, scale) / _STEPS_TO_PEAK) if last else scale / 500
        angle = min(last + share * step, reach)
        found = group.settle(angle, moved * angle / last if last else moved)
        moment = group.moment(found[1]) if found else np.nan
        smooth = abs(moment - moments[-1] - slope * (angle - last)) <= _CORNER * max(peak, moment)
        watched = last > scale / 6 and halvings < _MOST_HALVINGS
        if share > _FINEST and (not found or (watched and not smooth)):
            share, halvings = share / 2, halvings + 1
            continue
        if not found:
            return Path(np.array(angles), np.array(moments), balanced=False)
        moved, slope, peak = found[0], (moment - moments[-1]) / (angle - last), max(peak, moment)
        group.wear(found[1])
        angles.append(angle)
        moments.append(max(moment, 0.0))
        share = min(2 * share, 1.0)
    return Path(np.array(angles), np.array(moments))
