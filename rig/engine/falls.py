"""Seeing the load fall, suddenly or by degrees. What a fall means is for the verdict."""

import math
from bisect import bisect_right
from collections import deque
from typing import Literal, NamedTuple

from rig.engine.picture import Picture
from rig.engine.thresholds import Thresholds
from rig.engine.tracks import Track

SUDDEN = 0.5
"""s. Timber relaxes by a few percent in this time, and no more."""
_CARRIED = 0.2
"""Of the highest load so far. Below it, a fall is friction in the pinched part of a loop."""
_CLEAR = 30.0
"""Standard deviations of noise under which a load is no peak at all."""
_FIRST_STRETCH, _STRETCH = 0.5, 0.05
"""A fall by degrees must go on over this many mm, or this share of the displacement."""
_SMALL = 0.1
"""Of capacity. Bolts and dowels slip out of friction below this."""
_RECOVERY = 0.5
"""Of the displacement so far: how much further a load that is rising again is followed."""


class Summit(NamedTuple):
    """The witnesses at their furthest before a fall, each times `sign`. NaN where the rig has none."""

    time: float
    sign: float
    load: float
    force: float
    ram: float
    shape: float
    """The displacement at the highest load."""
    read_at: float = 0.0
    """When the cell read that load."""


class Fall(NamedTuple):
    summit: Summit
    share: float | None = None
    """For a fall by degrees: the share of the summit's load that it is down to."""
    lasts: bool = False
    """The ram has gone on, and the specimen has not taken the load again."""


def least_peak(picture: Picture, thresholds: Thresholds) -> float:
    """A fall from a lower load is the specimen bedding in."""
    return max(thresholds.break_above, _CLEAR * picture.load.calm_noise, _CARRIED * picture.carried)


class _Peak:
    """The highest value of a signal in the last moments, and the level under which it has fallen."""

    def __init__(self, track: Track, margin: float) -> None:
        self.track, self._margin = track, margin
        self.window = SUDDEN + 2 * min(track.period, 5.0)
        self._recent: deque[tuple[float, float, float]] = deque()
        self.forget()

    def forget(self) -> None:
        self._recent.clear()
        self.time, self.sign, self.size, self.level = math.inf, 0.0, 0.0, -math.inf

    def update(self, least: float, share: float) -> None:
        recent, time, value = self._recent, self.track.time, self.track.twice
        if value != value:
            return
        while recent and abs(recent[-1][1]) <= abs(value):
            recent.pop()
        recent.append((time, value, self.track.calm_time))
        while recent[0][0] < time - self.window:
            recent.popleft()
        self.time, top, self.read_at = recent[0]
        self.sign, self.size = math.copysign(1, top), (size := abs(top))
        lost = max(share * size, 8 * self.track.noise + self._margin)
        self.level = size - lost if size > least else -math.inf


class SuddenFalls:
    """Watches every step. A slow load cell is backed by the controller's force."""

    def __init__(self, picture: Picture, thresholds: Thresholds) -> None:
        self._picture, self._thresholds = picture, thresholds
        self.load = _Peak(picture.load, 0.0)
        self._peaks = [self.load]
        if picture.force and picture.load.period > 3 * picture.force.period:
            self._peaks.append(_Peak(picture.force, thresholds.friction))
        self._quiet_until = -math.inf
        self._earlier: tuple[float, Summit] | None = None

    def forget(self) -> None:
        for peak in self._peaks:
            peak.forget()

    def update(self, now: float, direction: int) -> bool:
        """Whether a witness has fallen. Only a command to unload wipes the peak, not the load's sign."""
        picture = self._picture
        if direction * (self.load.sign or picture.load.calm) < 0:
            self._quiet_until = now + picture.settling
            self.forget()
            return False
        if now < self._quiet_until and not direction:
            return False
        least, fallen = least_peak(picture, self._thresholds), False
        for peak in self._peaks:
            peak.update(least, min(self._thresholds.crack_drop, self._thresholds.break_drop))
            fallen |= peak.sign * peak.track.raw < peak.level
        return fallen

    def summit(self, now: float) -> Summit | None:
        """Of the last moments, if the load was high enough to count."""
        picture, peak = self._picture, self.load
        if self._earlier and now - self._earlier[0] < peak.window:
            # Standing must not cut one break into several cracks.
            return self._earlier[1]
        if math.isinf(peak.level):
            return None
        sign, load = peak.sign, picture.load
        since = peak.time - 2 * load.period - picture.delay(picture.wiring.plan.load).most - SUDDEN
        # Where the ram was before it last unloaded is no retreat.
        since = max(since, min(self._quiet_until, peak.time))
        force, ram = (sign * t.furthest(sign, since) if t else math.nan for t in (picture.force, picture.ram))
        shape = sign * picture.shape.at(peak.read_at)
        return Summit(peak.time, sign, peak.size, force, ram, shape, peak.read_at)

    def judged(self, now: float, cracked: Summit | None) -> None:
        self.forget()
        self._earlier = (now, cracked) if cracked else None


class Weakening:
    """Watches one push, to failure or to a load, for a fall to `share` of its peak that lasts."""

    def __init__(
        self, picture: Picture, thresholds: Thresholds, channel: str, sign: float, share: float, most: float
    ) -> None:
        """A peak under `most` counts even where the rig is far larger than the specimen."""
        self._picture, self._thresholds = picture, thresholds
        self._sign, self._share, self._most = sign, share, most
        self._gearing = picture.wiring.gearing(channel)
        self._channel = picture.track(channel)
        self._new_ground = picture.reach(channel)[sign > 0] * sign if self._gearing else -math.inf
        self._travel = picture.ram or (self._channel if self._gearing else picture.shape)
        self._per_mm = 1.0 if self._travel is not self._channel else self._gearing or 1.0
        self.forget()

    def forget(self) -> None:
        """After a hold: what the load did meanwhile is no sign of failure."""
        self._summit = Summit(0.0, self._sign, 0.0, -math.inf, -math.inf, 0.0)
        self._force = self._ram = -math.inf
        self._travels: list[float] = []
        self._loads: list[float] = []
        self._fell_at: float | None = None
        self.just_judged = False
        """The witnesses have only now agreed to a fall, and need not be asked about it again."""

    @property
    def down(self) -> bool:
        """The load is below its share, and the push goes on only to see whether that lasts."""
        return self._fell_at is not None

    def check(self, now: float) -> Fall | None:
        """A fall to be judged: once when it is first seen, and again when it has lasted."""
        picture, sign, judged, self.just_judged = self._picture, self._sign, self.just_judged, False
        load, travel = sign * picture.load.calm, sign * self._travel.calm / self._per_mm
        self._force = max(self._force, sign * picture.force.calm) if picture.force else math.nan
        self._ram = max(self._ram, sign * picture.ram.calm) if picture.ram else math.nan
        if not self._travels or travel > self._travels[-1] + _FIRST_STRETCH / 20:
            self._travels.append(travel)
            self._loads.append(load)
        peak = self._summit.load
        if sign * picture.load.twice > peak:
            top, shape = sign * picture.load.twice, sign * picture.shape.calm
            self._summit = Summit(now, sign, top, 0.0, 0.0, shape, picture.load.calm_time)
        band = max(4 * picture.load.calm_noise, 0.002 * peak)
        if load > self._share * peak + band * self.down:
            self._fell_at = None
            return None
        least = max(min(least_peak(picture, self._thresholds), self._most), _CLEAR * picture.load.calm_noise)
        if peak <= least or sign * self._channel.calm < self._new_ground:
            return None
        first, self._fell_at = not self.down, travel if self._fell_at is None else self._fell_at
        lasts = self._lasts(travel, load, band)
        summit = self._summit._replace(force=self._force, ram=self._ram)
        return Fall(summit, self._share, lasts) if lasts or (first and not judged) else None

    def _lasts(self, travel: float, load: float, band: float) -> bool:
        assert self._fell_at is not None
        so_far = abs(self._channel.calm / self._gearing if self._gearing else self._picture.shape.calm)
        stretch = max(_FIRST_STRETCH, _STRETCH * so_far)
        first, middle = (self._load_at(travel - share * stretch) for share in (1.0, 0.5))
        trend: Literal[-1, 0, 1] = 1 if load - middle > band else -1 if middle - load > band else 0
        small = self._summit.load < _SMALL * self._picture.wiring.capacity
        if trend < 0 and first - middle > band and (not small or self._thresholds.given("break_above")):
            return True
        return travel - self._fell_at > max(self._thresholds.slip_within, (trend > 0) * _RECOVERY * so_far)

    def _load_at(self, travel: float) -> float:
        return self._loads[max(0, bisect_right(self._travels, travel) - 1)]
