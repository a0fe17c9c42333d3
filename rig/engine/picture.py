"""What is true: one running picture of the rig, which the servo, the guards and the verdicts all read."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from rig import units
from rig.engine.flow import Flow
from rig.engine.learning import Delay, Frame, Gain
from rig.engine.pipeline import Pipeline, Source
from rig.engine.tracks import Track
from rig.engine.zeroing import Noise
from rig.valves import pump_of

UNKNOWN_LAG = 0.25
"""s. Allowed for until it is measured: a servo axis with no feed-forward."""
_LIGHT = 0.005
"""Of capacity. Under this load the ram may be in slack, whatever the cell's zero has done."""
_NOISIEST_LENGTH, _NOISIEST_LOAD = 0.1, 0.005
"""mm, and of capacity. More noise than this is a fault, and is not learnt."""
_LEAST_FLEX = 0.25
"""mm. No frame gives less than this at its capacity."""
_SPEED_MEMORY = 0.7
"""s for which a speed that the ram had may still show in late readings."""
_UNLOADED = (0.001, 0.03, 0.01)
"""A specimen is free under 3 % of what it has carried, within 0.1 to 1 % of capacity."""


class Picture(Mapping[str, float]):
    """As a mapping, it gives each channel's latest value that was no spike."""

    def __init__(self, values: Pipeline, noise: Noise, saved: Mapping[str, Any]) -> None:
        self.readings, self.wiring = values, values.wiring
        self._noise = noise
        jack = self.wiring.rig.jack
        self._tracks: dict[str, Track] = {}
        self._feeds: list[tuple[Track, Source, int]] = []
        self._delays = {name: Delay(saved.get("delay", {}).get(name)) for name in values.sources}
        self.load = self.track(jack.load)
        powered = self.wiring.rig.controller
        self.ram = self.track(jack.position) if powered and jack.position else None
        self.force = self.track(jack.force) if powered and jack.force else None
        self.shape = self.track(self.wiring.plan.displacement)
        drawn = self.wiring.plan.pair.displacement
        self.drawn = drawn if self.wiring.gearing(drawn) else self.wiring.plan.displacement
        """The main pair's displacement, if its gearing tells how large a spike of it must be."""
        self.light = max(_LIGHT * self.wiring.capacity, 10 * self.load.noise)
        self.lag: float = saved.get("lag") or UNKNOWN_LAG
        """s by which the ram follows the controller's target."""
        self.deadband: float = saved.get("deadband") or 0.0
        """mm by which it stays behind at any speed."""
        self.stick: float = saved.get("stick") or 0.0
        """mm. The jerk in which it moves, if it sticks and slips."""
        pump = pump_of(self.wiring.rig)
        self.flow = Flow(pump, saved.get("pump") or {}) if pump else None
        self.speed = 0.0
        """mm/s. The most that the ram was asked for lately."""
        self.zero_shift: float = saved.get("zero_shift") or 0.0
        self.rearrange()
        self.carried: float = saved.get("carried") or 0.0
        self._reached |= {name: list(ends) for name, ends in saved.get("reached", {}).items()}
        for name, known in saved.get("frames", {}).items():
            frame = self.frame(name)
            frame.slack = known["slack"]
            if known["stiffness"]:
                frame.learn(known["over"] / known["stiffness"], known["over"], 0.0, 0.0)

    def rearrange(self) -> None:
        """The specimen is mounted anew: only what was learnt of instruments and hydraulics holds."""
        self._frames: dict[str, Frame] = {}
        self._gains: dict[str, Gain] = {}
        self._reached: dict[str, list[float]] = {}
        self.carried = 0.0
        """The highest load so far, either way."""
        self.watch(self.wiring.plan.displacement)

    def restart(self) -> None:
        """Zeros have changed, or hands have been on the gauges."""
        for track in self._tracks.values():
            track.restart()
        for frame in self._frames.values():
            frame.restart()
        for gain in self._gains.values():
            gain.restart(0)
        self.update(0.0, 0.0)

    def __getitem__(self, name: str) -> float:
        track = self.track(name)
        return track.value if track.raw == track.raw else math.nan

    def __iter__(self) -> Iterator[str]:
        return iter(self.readings)

    def __len__(self) -> int:
        return len(self.readings)

    def track(self, name: str) -> Track:
        if name not in self._tracks:
            wiring, source = self.wiring, self.readings.places[name][0]
            ceiling = _NOISIEST_LENGTH * abs(wiring.gearing(name) or math.inf)
            if units.base_unit(wiring.unit(name)) == "N":
                ceiling = _NOISIEST_LOAD * wiring.capacity or math.inf
            track = Track(self._noise.heard(name), self._noise.floor(name), ceiling, wiring.period(name))
            self._tracks[name] = track
            self._feeds.append((track, source, self.readings.index[name]))
            if source.stamp > track.time:
                track.add(source.stamp, self.readings[name])
        return self._tracks[name]

    def delay(self, name: str) -> Delay:
        return self._delays[self.readings.places[name][0].name]

    def frame(self, gauge: str) -> Frame:
        if gauge not in self._frames:
            gearing = self.wiring.gearing(gauge) or 1.0
            track, delay = self.track(gauge), self.delay(gauge)
            self._frames[gauge] = Frame(track, gearing, delay, self.light, self.wiring.capacity)
        return self._frames[gauge]

    def gain(self, name: str) -> Gain:
        if name not in self._gains:
            assert self.ram
            self._gains[name] = Gain(self.track(name), self.ram, self.delay(name), self.wiring.gearing(name))
        return self._gains[name]

    def watch(self, pace: str) -> None:
        """Learn the frame on the gauges that pace the move; under load control, on those that did last."""
        if self.ram is None:
            self.frames: dict[str, Frame] = {}
        elif (names := self.wiring.followers(pace)) or not self._frames:
            self.frames = {name: self.frame(name) for name in names}

    def update(self, elapsed: float, speed: float) -> None:
        latest, steady = self.readings.latest, not self.pulsing
        for track, source, index in self._feeds:
            if source.stamp > track.time:
                track.add(source.stamp, latest.item(index), steady)
        self.speed = max(speed, self.speed * (1 - min(elapsed, 0.1) / _SPEED_MEMORY))
        load = self.load.calm
        self.carried = max(self.carried, abs(self.load.twice))
        if self.ram and load == load:
            for frame in self.frames.values():
                gauge = frame.gauge
                if gauge.raw == gauge.value and not (frame.moments and frame.moments[-1].time == gauge.time):
                    frame.follow(self.ram, self.load, self.speed, self.gain(self.wiring.plan.load).highest)

    def pulse(self, direction: int) -> float:
        """mm that an on/off ram goes in its shortest pulse; zero for any other."""
        return self.flow.ways[direction].step if self.flow else 0.0

    @property
    def pulsing(self) -> bool:
        """An on/off ram has not yet come to rest."""
        return bool(self.flow and not self.flow.resting)

    def reach(self, name: str) -> list[float]:
        """The lowest and highest value of a channel at which a move has ended or been held."""
        return self._reached.setdefault(name, [0.0, 0.0])

    def note_reach(self, name: str) -> None:
        ends, value = self.reach(name), self.track(name).calm
        ends[:] = min(ends[0], value), max(ends[1], value)

    @property
    def free(self) -> bool:
        """Whether the ram may be in slack."""
        for frame in self.frames.values():
            return frame.free
        return abs(self.load.calm) < self.light

    @property
    def in_slack(self) -> bool:
        """Whether it most likely is: there is no load at all, or a light one and the gauge stands."""
        load = abs(self.load.calm)
        return load < self.light / 5 or any(frame.free and frame.stands for frame in self.frames.values())

    @property
    def stiffest(self) -> float:
        """N/mm. No contact is stiffer than the frame behind it, or than a pump's rig file says."""
        least = _LEAST_FLEX / (self.wiring.capacity or math.inf)
        known = [(f.flex - f.error) / f.loads for f in self.frames.values() if f.loads]
        stated = self.flow.pump.stiffness if self.flow else None
        return min(1 / max(least, *known[:1], 1e-9), stated or math.inf)

    @property
    def unloaded(self) -> float:
        """The load under which the specimen counts as free."""
        least, share, most = _UNLOADED
        capacity = self.wiring.capacity
        band = min(share * self.carried, most * capacity or math.inf)
        return max(band, least * capacity, 6 * self.load.calm_noise, (self.wiring.rig.jack.weight or 0.0) / 2)

    @property
    def loaded(self) -> bool:
        """By the last valid reading."""
        load = self.load.calm
        return min(abs(load), abs(load - self.zero_shift)) > self.unloaded

    @property
    def settling(self) -> float:
        """s after a halt until the ram stands and the load and the gauges have shown it."""
        gauges = [(self.load, self.delay(self.wiring.plan.load))]
        gauges += [(frame.gauge, frame.delay) for frame in self.frames.values()]
        late = max(
            (2 * track.period if track.period < math.inf else 0.0) + delay.most for track, delay in gauges
        )
        return late + (2 * self.lag if self.ram else 0.0) + (self.flow.pump.lease if self.flow else 0.0)

    def saved(self) -> dict[str, Any]:
        """docs/record.md lists the keys."""
        frames = {
            name: {
                "stiffness": 1 / frame.compliance if frame.flex > max(frame.error, 0.0) else None,
                "over": frame.loads,
                "slack": frame.slack,
            }
            for name, frame in self._frames.items()
        }
        return {
            "noise": {name: track.usual_noise for name, track in self._tracks.items()},
            "delay": {name: delay.best for name, delay in self._delays.items() if delay.known},
            "frames": frames,
            "lag": self.lag if self.lag != UNKNOWN_LAG else None,
            "deadband": self.deadband if self.ram and not self.flow else None,
            "stick": self.stick or None,
            "zero_shift": self.zero_shift,
            "carried": self.carried,
            "reached": {name: list(ends) for name, ends in self._reached.items()},
        } | ({"pump": self.flow.saved()} if self.flow else {})
