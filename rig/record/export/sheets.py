"""What an export holds, whatever its format. Rows come in chunks, so that memory stays flat."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig import units
from rig.errors import InputError, suggest
from rig.messages import phrase
from rig.record.export.quality import GAP, LEGEND, OVERLOAD, Quality
from rig.record.run import Run
from rig.samples import Array, Event, hold_limit, thin

FORMAT = 1
_CHUNK_CELLS = 1_000_000
_THINNING_ROWS = 65_536
_WHOLE_NUMBERS = ("step", "quality")


@dataclass
class Sheet:
    """`units` has each column's unit by name. `source` gives at least one chunk, with a row per column."""

    run: Run
    content: str
    units: dict[str, str]
    source: Iterator[Array]
    events: list[Event]
    rows: int = 0
    """How many there will be, where that is known beforehand."""
    delivered: int = 0

    @property
    def headings(self) -> list[str]:
        return [f"{name} [{unit or '-'}]" for name, unit in self.units.items()]

    @property
    def about(self) -> dict[str, Any]:
        run = self.run
        return {
            "export_format": FORMAT,
            "content": self.content,
            "simulated": run.simulated,
            "status": run.status,
            "reason": run.reason,
            "quality": LEGEND,
        } | {
            key: run.meta(key) or ""
            for key in ("specimen", "series", "method", "created", "version", "load", "displacement")
        }

    def chunks(self) -> Iterator[Array]:
        """In the columns' own units, with NaN for an overload too. They can be taken once."""
        sizes = np.array([[units.unit(unit).value] for unit in self.units.values()])
        for chunk in self.source:
            chunk /= sizes
            chunk[np.isinf(chunk)] = np.nan
            self.delivered += chunk.shape[1]
            yield chunk

    def typed(self, chunk: Array) -> list[Any]:
        return [
            values.astype(np.int32) if name in _WHOLE_NUMBERS else values
            for name, values in zip(self.units, chunk, strict=True)
        ]


class _Columns:
    """The main pair first, then every other channel. A moment is never headed as a load."""

    def __init__(self, run: Run) -> None:
        self.run = run
        load, length = run.pair_units
        y = "load" if load == "N" else "moment"
        x = "rotation" if (y, length) == ("moment", "rad") else "displacement"
        self.pair = {y: run.pair["load"].name, x: run.pair["displacement"].name}
        """Channels by heading."""
        self.others = [name for name in run.channels if self.pair.get(name) != name]
        self.units = {"time": "s", y: units.shown_unit(load), x: length}
        for name in self.others:
            heading = name
            while heading in self.units or (heading != name and heading in run.channels):
                heading += "_channel"
            self.units[heading] = run.channels[name].unit
        self.units |= dict.fromkeys(_WHOLE_NUMBERS, "")
        periods = {name: source["period"] for name, source in run.meta("sources").items()}
        self.typed = [name for name, channel in run.channels.items() if not periods[channel.source]]
        self.measured = [n for n, c in run.channels.items() if not c.expression and n not in self.typed]

    def table(self, main: Array, values: dict[str, Array], quality: Quality, last: bool) -> Array:
        """`main` has the rows time, load, displacement and step."""
        measured = np.vstack([main[0], *(values[name] for name in self.measured)])[1:]
        flags = quality.of(main[0], measured, last)
        pair = main[1:3][[bool(name) for name in self.pair.values()]]
        flags[np.isnan(pair).any(axis=0) & (flags & OVERLOAD == 0)] |= GAP
        return np.vstack([main[:3], *(values[name] for name in self.others), main[3], flags])


def curve(run: Run, size: int | None) -> Sheet:
    """The rows of the main curve as recorded so far, or about `size` of them."""
    upto, count = run._query("SELECT ifnull(max(id), 0), ifnull(sum(length(numbers)), 0) / 32 FROM curve")[0]
    columns, events = _Columns(run), run.events()
    chunks = _curve_tables(columns, events, upto)
    if size is None or size >= count:
        return Sheet(run, "every row", columns.units, chunks, events, count)
    return Sheet(run, "thinned", columns.units, _thinned(chunks, _peaks(run, upto, size, count)), events)


def _curve_pages(run: Run, upto: int) -> Iterator[Array]:
    origin = np.array([run.meta("start") or 0.0, 0, 0, 0])
    return (page - origin for page in run._curve_pages(0, upto))


def _regrouped(pages: Iterable[Array], width: int, size: int) -> Iterator[tuple[Array, bool]]:
    """Chunks of `size` rows, transposed, each with whether it is the last."""
    waiting, count = [np.empty((0, width))], 0
    for page in pages:
        waiting.append(page)
        count += len(page)
        if count > size:
            rows = np.concatenate(waiting)
            while len(rows) > size:
                yield rows[:size].T, False
                rows = rows[size:]
            waiting, count = [rows], len(rows)
    yield np.concatenate(waiting).T, True


def _curve_tables(columns: _Columns, events: list[Event], upto: int) -> Iterator[Array]:
    run, quality = columns.run, Quality(events, since=0.0)
    entries = {name: run.samples(name) for name in columns.typed}
    streamed = [name for name in run.channels if name not in entries]
    before = -1e-9
    for main, last in _regrouped(_curve_pages(run, upto), 4, _CHUNK_CELLS // len(columns.units)):
        values = run.read(streamed, main[0], overloads=True)
        values |= {name: _placed(*entry, main[0], before) for name, entry in entries.items()}
        yield columns.table(main, values, quality, last)
        before = main[0].max(initial=before)


def _placed(entered: Array, values: Array, times: Array, before: float) -> Array:
    """Typed values, each in the first row at or after its entry: no row need share its instant."""
    column = np.full(len(times), np.nan)
    rows = np.searchsorted(times, entered)
    here = (entered > before) & (rows < len(times))
    column[rows[here]] = values[here]
    return column


def _peaks(run: Run, upto: int, size: int, count: int) -> Array:
    """The numbers of about `size` rows that keep the shape and the peaks of the main curve."""
    parts, start = [], 0
    for main, _ in _regrouped(_curve_pages(run, upto), 4, _THINNING_ROWS):
        kept = thin([main[1], main[2]], max(10, size * main.shape[1] // count))
        parts.append(np.vstack([main[1:3, kept], start + kept]))
        start += main.shape[1]
    load, displacement, numbers = np.hstack(parts)
    numbers = numbers[thin([load, displacement], size)] if len(numbers) > 2 * size else numbers
    # Where load and displacement peak together there is room left, for evenly spaced rows.
    return np.union1d(numbers, np.linspace(0, count - 1, max(0, size - len(numbers))).round())


def _thinned(chunks: Iterable[Array], numbers: Array) -> Iterator[Array]:
    """Those rows, and every row at which a channel goes missing or the quality changes."""
    start, state = 0, None
    for chunk in chunks:
        states = np.vstack([np.isfinite(chunk), chunk[-1].astype(np.uint8)])
        earlier = np.hstack([states[:, :1] if state is None else state, states[:, :-1]])
        changed = (states != earlier).any(axis=0)
        yield chunk[:, changed | np.isin(np.arange(start, start + len(changed)), numbers)]
        start, state = start + len(changed), states[:, -1:]


def readings(run: Run) -> Sheet:
    """One row for each reading, with the values that were noted then."""
    columns, events = _Columns(run), run.events()
    taken = [event for event in events if event.kind == "reading"]
    if not taken:
        raise InputError(
            phrase("{folder} has no readings. Leave out --readings, or use --thin.", folder=run.folder)
        )
    times = np.array([event.time for event in taken])
    values = {n: np.array([e.data["values"].get(n) for e in taken], dtype=float) for n in run.channels}
    for name, sampled in run.read(columns.measured, times, overloads=True).items():
        values[name][np.isnan(values[name]) & np.isinf(sampled)] = np.inf
    pair = (values.get(name, times * np.nan) for name in columns.pair.values())
    main = np.vstack([times, *pair, [e.data["step"] for e in taken]])
    table = columns.table(main, values, Quality(events, since=0.0), last=False)
    return Sheet(run, "readings", columns.units, iter([table]), events, len(taken))


def samples(run: Run, instrument: str, raw: bool) -> Sheet:
    """Every sample of one instrument, with those from before the start."""
    sources = {name.removeprefix("typed:"): name for name in run.meta("sources")}
    sources |= {name: name for name in run.meta("instruments")}
    if instrument not in sources:
        raise InputError(
            phrase(
                "The run has no instrument {instrument!r}. {mend}",
                instrument=instrument,
                mend=suggest(instrument, sources),
            )
        )
    source, events, calibrations = sources[instrument], run.events(), run.meta("calibrations")
    names = run.meta("sources")[source]["channels"]
    measured = [name for name in names if name in calibrations]
    shown = (
        {n: calibrations[n]["raw_unit"] for n in measured}
        if raw
        else {n: run.channels[n].unit for n in names}
    )
    own = [e for e in events if e.data.get("source") == source or {*e.data.get("channels", ())} & {*names}]
    chunks = _sample_tables(run, source, len(measured), raw, Quality(own, since=-math.inf))
    content = f"{'raw samples' if raw else 'samples'} of {instrument}"
    return Sheet(run, content, {"time": "s", **shown, "quality": ""}, chunks, events)


def _sample_tables(run: Run, source: str, measured: int, raw: bool, quality: Quality) -> Iterator[Array]:
    entry, end = run.meta("sources")[source], run.last_time + 1e-6
    blocks = (run._blocks(source, -math.inf, end, raw=kind) for kind in ((False, True) if raw else (False,)))
    pages = (
        np.column_stack([twins[0].times, *(block.values for block in twins)])
        for twins in zip(*blocks, strict=False)
    )
    calibrated = 1 + len(entry["channels"])
    width, before = calibrated + measured * raw, math.nan
    for table, last in _regrouped(pages, width, _CHUNK_CELLS // width):
        times = table[0]
        flags = quality.of(times, table[1 : 1 + measured], last)
        flags[np.diff(times, prepend=before) > hold_limit(entry["period"] or math.inf)] |= GAP
        yield np.vstack([times, table[calibrated:] if raw else table[1:], flags])
        before = times.max(initial=-math.inf)
