"""What a machine that drives itself does to its specimen: as events, and as it stands now."""

import math
from collections.abc import Iterator
from typing import Any

from rig.engine.finder import Finder
from rig.engine.giving_way import Found, Row, Scales
from rig.engine.intake import BROKE
from rig.engine.spike_events import spike_event
from rig.engine.thresholds import Thresholds
from rig.engine.tracks import Track
from rig.engine.wiring import Wiring
from rig.engine.witnesses import Seen, Suspect, Witnesses
from rig.messages import phrase
from rig.samples import Array, Event

_ROW_PERIOD = 0.02
"""s. A faster instrument is judged on one row in so many."""
_BLUR = 6.0
"""Standard deviations."""
_COARSE, _STEP_MEMORY = 0.6, 8
_FINEST_LENGTH, _NOISIEST_LENGTH = 0.001, 0.3
_FINEST_LOAD, _NOISIEST_LOAD, _FLOOR = 1e-5, 0.005, 0.005
"""Of capacity. The floor is low, since a testing machine is often far larger than its specimen."""
_MOVES = (0.05, 0.02)
"""mm, and share of the peak load: less is rest."""


class _Signal(Track):
    def __init__(self, finest: float, noisiest: float, period: float) -> None:
        super().__init__(0.0, finest, noisiest, period)
        self.blur = _BLUR * finest
        """What noise can make of a reading."""
        self._step = 0.0

    def add(self, time: float, raw: float, steady: bool = True) -> None:
        super().add(time, raw, steady)
        self._step += (abs(self.trend) - self._step) / _STEP_MEMORY
        # Where each row moves much further than the noise, that is coarse sampling and no noise at all.
        blur = _BLUR * self.noise
        self.blur = blur if self.noise > _COARSE * self._step else min(self.blur, blur)


def judged_on(wiring: Wiring) -> tuple[str, str | None, str | None, str | None]:
    """The load, the stroke, the gauge and the machine's own force, as far as the rig streams them."""
    plan, jack = wiring.plan, wiring.rig.jack
    stroke, gauge, force = (
        name if name and math.isfinite(wiring.period(name)) else None
        for name in (jack.position, plan.displacement, jack.force)
    )
    return plan.load, stroke, gauge, force


class Following:
    def __init__(self, wiring: Wiring) -> None:
        plan, jack = wiring.plan, wiring.rig.jack
        assert plan.watch
        self._wiring = wiring
        self.names = judged_on(wiring)
        self.source = wiring.home(filter(None, self.names))
        period = wiring.sample_periods[self.source]
        self._stride = max(1, int(_ROW_PERIOD / period))
        self._gearing = wiring.gearing(plan.displacement) or 1.0
        self._thresholds = Thresholds(wiring, {})
        self._scales = Scales(plan.watch.drop, plan.break_drop, plan.crack_drop, plan.slip_within)
        capacity = wiring.capacity
        of_load = max(_FINEST_LOAD * capacity, 0.01), _NOISIEST_LOAD * capacity or math.inf
        bounds = (of_load, *[(_FINEST_LENGTH, _NOISIEST_LENGTH)] * 2, of_load)
        self._tracks = [_Signal(least, most, period * self._stride) for least, most in bounds]
        self.finder = Finder(self._scales)
        self._witnesses = Witnesses(self._scales, self._thresholds)
        self._own_gauge = plan.displacement != jack.position
        self._waited = False
        self._last = self._rested = Seen(*[math.nan] * 5)
        self._travel = 0.0
        self.moved_at: float | None = None
        """When the machine was last seen to move."""
        self._doubts: dict[Suspect, str] = {}

    @property
    def doubt(self) -> str:
        """Why the load is not believed now."""
        return next(
            (text for suspect, text in self._doubts.items() if suspect in self._witnesses.suspects), ""
        )

    def restart(self) -> None:
        """Rows are missing, or a gauge's zero has changed."""
        for track in self._tracks:
            track.restart()
        self.finder.forget()
        self._witnesses.restart()

    def believe_anew(self) -> None:
        """The operator has seen the readings, and carries on."""
        self._witnesses.suspects.clear()
        self.restart()

    def add(self, rows: Array) -> Iterator[Event]:
        """Rows of the time and `names`, with NaN for a channel that the rig lacks."""
        for time, load, stroke, gauge, force in rows[:: self._stride].tolist():
            for track, value in zip(self._tracks, (load, stroke, gauge / self._gearing, force), strict=True):
                track.add(time, value)
            yield from self._spikes()
            # The next row tells whether a leap was a spike.
            self._waited = not self._waited and any(track.suspect for track in self._tracks)
            if not self._waited:
                values = (track.value if track.raw == track.raw else math.nan for track in self._tracks)
                yield from self._judge(Seen(time, *values))

    def close(self) -> Iterator[Event]:
        return map(self._event, () if self.doubt else self.finder.close())

    def status(self) -> dict[str, Any]:
        peak, failure = self.finder.peak, self.finder.failure
        return {
            "cycle": self.finder.cycles,
            "peak": peak.load,
            "failure": self._event(failure).text if failure else None,
        }

    def _judge(self, seen: Seen) -> Iterator[Event]:
        (load, stroke, gauge, _), scales, witnesses = self._tracks, self._scales, self._witnesses
        by_stroke = seen.stroke == seen.stroke and "stroke" not in witnesses.suspects
        scales.load_blur, scales.travel_blur = (
            load.blur,
            (stroke if by_stroke else gauge).blur,
        )
        scales.by_stroke = by_stroke
        least = max(_FLOOR * self._wiring.capacity, 5 * scales.load_blur)
        scales.floor = self._wiring.plan.break_above or least
        told = seen if self._own_gauge else seen._replace(gauge=math.nan)
        for suspect in witnesses.add(told, gauge.blur, self.finder.failure is not None):
            yield self._suspect(suspect, seen.time)
        # The stroke tells what the machine does. Where it fails, the gauge carries on from it.
        step = seen.stroke - self._last.stroke if by_stroke else seen.gauge - self._last.gauge
        self._travel, self._last = self._travel + (step if step == step else 0.0), seen
        self._note_motion(seen)
        if seen.load == seen.load and (by_stroke or seen.gauge == seen.gauge) and not self.doubt:
            row = Row(seen.time, seen.load, self._travel, seen.gauge * self._gearing)
            yield from map(self._event, self.finder.add(row))
        else:
            self.finder.forget()

    def _note_motion(self, seen: Seen) -> None:
        (load, stroke, gauge, _), rested = self._tracks, self._rested
        bands = (
            max(_MOVES[1] * abs(self.finder.peak.load), self._scales.floor, 2 * load.blur),
            *(max(_MOVES[0], 2 * track.blur) for track in (stroke, gauge)),
        )
        pairs = list(zip(seen[1:4], rested[1:4], bands, strict=True))
        if any(abs(now - then) > band for now, then, band in pairs):
            self.moved_at, self._rested = seen.time, seen
        elif any(now == now and then != then for now, then, _ in pairs):
            self._rested = seen

    def _spikes(self) -> Iterator[Event]:
        """Of the main pair, if they are large enough to change a result."""
        load, _, gauge, _ = self._tracks
        sizes = ((load, 0, 1.0, self._scales.floor), (gauge, 2, self._gearing, self._thresholds.wrong_way))
        for track, column, gearing, least in sizes:
            spike, track.spike, name = track.spike, None, self.names[column]
            if spike and name and abs(spike[2] - track.value) > max(least, 10 * track.noise):
                yield spike_event(self._wiring, name, (*spike[:2], spike[2] * gearing), track.value * gearing)

    def _suspect(self, suspect: Suspect, time: float) -> Event:
        load, stroke, gauge, force = self.names
        show = self._thresholds.show
        text = {
            "load": phrase(
                "{name} has not changed while the machine moved by {threshold}. Check its signal.",
                name=load,
                threshold=show("slack"),
            ),
            "force": phrase(
                "{name} and {other} differ by more than {threshold}. Find out which is right.",
                name=load,
                other=force,
                threshold=show("force_tolerance"),
            ),
            "gauge": phrase("{name} does not follow {other}. Check its mount.", name=gauge, other=stroke),
            "jump": phrase(
                "{name} jumped by more than {threshold}, and {other} did not. Check its mount.",
                name=gauge,
                threshold=show("gauge_jump"),
                other=stroke,
            ),
            "stroke": phrase(
                "{name} stands while {other} moves. Check its signal.", name=stroke, other=gauge
            ),
        }[suspect]
        if suspect in ("load", "force"):
            self._doubts[suspect] = text
            return Event(time, "unexplained", text, {"channels": [load]})
        return Event(time, "warning", text, {"channels": [stroke if suspect == "stroke" else gauge]})

    def _event(self, found: Found) -> Event:
        (kind, top, then), plan, show = found, self._wiring.plan, self._wiring.show
        at = top.shape if kind in ("crack", "break") else then.shape
        before, after = show(plan.load, top.load), show(plan.load, then.load)
        where = show(plan.displacement, at) if at == at else "-"
        data = {"step": 0, "load": then.load, "displacement": at, "from_load": top.load, "seconds": 0.0}
        ago = {"ago": then.time - top.time} if plan.shown else {}
        if kind == "cycle":
            number = self.finder.cycles
            text = phrase(
                "Cycle {number}: {load}, turning at {where}.", number=number, load=before, where=where
            )
            return Event(then.time, kind, text, {"cycle": number, "load": top.load, "displacement": at} | ago)
        text = {
            "break": BROKE,
            "failure": phrase("The load fell to {percent:g} % of its peak.", percent=self._scales.drop * 100),
            "crack": phrase(
                "A crack at {where}: the load fell from {before} to {after}.",
                where=where,
                before=before,
                after=after,
            ),
            "recovered": phrase("The load is back at {load}, so the specimen had not failed.", load=after),
        }[kind]
        return Event(then.time, kind, text, data | ago)
