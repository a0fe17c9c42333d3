"""Reading a run, finished or still growing. Times count from the start of the test."""

import json
import math
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import Timeout

from rig import steps, units
from rig.errors import InputError, suggest
from rig.messages import phrase, with_templates
from rig.plan import Pair
from rig.record import store, templates
from rig.record.outline import coarsest, thin_by_shape
from rig.record.pair import in_pair
from rig.samples import Array, Block, Channel, Curve, Event, hold_limit
from rig.spikes import without_spikes
from rig.steps import Action
from rig.windows.files import on_network

_PAGE = 64
_ROWS_PER_REREAD = 250
"""An outline may read one stored piece in full for so many of its rows."""


def is_run(folder: Path) -> bool:
    return (folder / store.DATABASE).is_file()


def open_run(folder: str | os.PathLike[str]) -> "Run":
    """Open a run folder. Close it, or use `with`, when done."""
    return Run(Path(folder))


class Run:
    """A run folder. Values are in N, mm, s and rad; a missing or overloaded sample is NaN."""

    def __init__(self, folder: Path) -> None:
        if not is_run(folder):
            raise InputError(
                phrase(
                    "{folder} is not a run folder: it has no {database}. Check the path.",
                    folder=folder,
                    database=store.DATABASE,
                )
            )
        self.folder = folder
        # A reader writes to the log's index, which two computers cannot share.
        if on_network(folder) and self._has_writer():
            raise InputError(
                phrase(
                    "{folder} is being recorded by another computer. Watch it in that computer's dashboard, "
                    "or open it when it has ended.",
                    folder=folder,
                )
            )
        self._guard = threading.Lock()
        self._closed = False
        self._changed_at = 0.0
        self._scalings: dict[int, Array] = {}
        self._database = _connect(folder / store.DATABASE)
        found = self._query("PRAGMA user_version")[0][0]
        if found > store.FORMAT:
            self.close()
            raise InputError(
                phrase(
                    "{folder} has record format {found}, newer than this release. Update timber-rig.",
                    folder=folder,
                    found=found,
                )
            )
        self.channels = {entry["name"]: Channel(**entry) for entry in self.meta("channels")}
        self.specimen: str = self.meta("specimen")
        self.method: str = self.meta("method")
        self.simulated: bool = self.meta("simulated")

    def close(self) -> None:
        with self._guard:
            self._closed = True
            self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _query(self, sql: str, *parameters: object) -> list[Any]:
        try:
            with self._guard:
                if self._closed:
                    raise InputError(
                        phrase(
                            "This run is closed. Open it again with rig.open_run({folder!r}).",
                            folder=str(self.folder),
                        )
                    )
                return self._database.execute(sql, parameters).fetchall()
        except sqlite3.DatabaseError as error:
            raise InputError(
                phrase(
                    "The record in {folder} is damaged: {error}. Use a backup copy.",
                    folder=self.folder,
                    error=error,
                )
            ) from None

    def meta(self, key: str) -> Any:
        """One of the entries that docs/record.md lists, or None."""
        rows = self._query("SELECT value FROM meta WHERE key = ?", key)
        value = json.loads(rows[0][0]) if rows else None
        if value and key in templates.META:
            return templates.Templates(self._query, key).restore(key, value)
        return value

    @cached_property
    def pair(self) -> dict[str, Channel]:
        """The main `load` and `displacement`. One that a recording lacks has no name, and no values."""
        return {
            role: self.channels.get(self.meta(role)) or Channel("", unit, "")
            for role, unit in (("load", "kN"), ("displacement", "mm"))
        }

    @property
    def pair_units(self) -> Pair:
        """Of `curve`: N or N*mm, and mm or rad."""
        return Pair._make(units.base_unit(channel.unit) for channel in self.pair.values())

    @cached_property
    def guarded(self) -> dict[str, Channel]:
        """The `load` cell and the `displacement` gauge that safety rested on. Most often they are `pair`."""
        return {role: self.channels[name] for role, name in (self.meta("guarded") or {}).items()} or self.pair

    @cached_property
    def steps(self) -> tuple[Action, ...]:
        """The program with the operator's changes. Events and the curve number its steps."""
        return tuple(map(steps.from_json, self.meta("steps")))

    @cached_property
    def planned(self) -> tuple[Action, ...]:
        """The program as the test file has it."""
        # In this order, in case the first change comes in between.
        listed, planned = self.steps, self.meta("planned")
        return tuple(map(steps.from_json, planned)) if planned else listed

    @property
    def status(self) -> str:
        """`running`, `completed`, `stopped`, `tripped` or `interrupted`."""
        if self.meta("status") == "running" and self._has_writer():
            return "running"
        # Read again: the writer may have finished meanwhile.
        status: str = self.meta("status")
        return "interrupted" if status == "running" else status

    def _has_writer(self) -> bool:
        try:
            with store.writer_lock(self.folder, timeout=0.03):
                return False
        except Timeout:
            return True
        except OSError:
            return False

    @property
    def reason(self) -> str:
        if reason := self.meta("reason"):
            return str(reason)
        return phrase("The recording process ended unexpectedly.") if self.status == "interrupted" else ""

    @property
    def started(self) -> bool:
        return self.meta("start") is not None

    @property
    def _origin(self) -> float:
        return self.meta("start") or 0.0

    @property
    def last_time(self) -> float:
        """Of the newest sample or event."""
        newest = [self._query("SELECT max(last) FROM blocks WHERE source = ?", s) for s in self._sources]
        newest.append(self._query("SELECT time FROM events ORDER BY id DESC LIMIT 1"))
        return max([0.0, *(rows[0][0] or 0.0 for rows in newest if rows)]) - self._origin

    @property
    def duration(self) -> float:
        """Test time in s."""
        end = self.meta("end")
        return 0.0 if not self.started else self.last_time if end is None else float(end) - self._origin

    @cached_property
    def _sources(self) -> dict[str, dict[str, Any]]:
        return dict(self.meta("sources"))

    def events(self, skip: int = 0) -> list[Event]:
        """In the order recorded, leaving out the first `skip`. Those before the start have negative times.

        Their loads and displacements are those of `pair`.
        """
        rows = self._query("SELECT time, kind, text, data FROM events WHERE id > ? ORDER BY id", skip)
        if not rows:
            return []
        if (changed_at := max((row[0] for row in rows if row[1] == "change"), default=0)) > self._changed_at:
            self._changed_at = changed_at
            vars(self).pop("steps", None)
        origin, restore = self._origin, templates.Templates(self._query, "events").restore
        events = [
            Event(time - origin, kind, restore(f"events.{kind}", text), json.loads(data))
            for time, kind, text, data in rows
        ]
        if self.guarded == self.pair:
            return events
        return in_pair(events, Pair._make(channel.name for channel in self.pair.values()), self.read)

    def live(self) -> dict[str, Any] | None:
        """The engine's last status, with `values` by channel. Its `clock` tells how old it is."""
        for status, numbers in self._query("SELECT status, numbers FROM live"):
            names = [name for source in self._sources.values() for name in source["channels"]]
            values = [v if math.isfinite(v) else None for v in store.unpack(numbers, 1)[:, 0].tolist()]
            entries = dict(json.loads(status), values=dict(zip(names, values, strict=True)))
            return with_templates(entries, entries.pop("messages", None))
        return None

    def curve(self) -> Curve:
        """The main pair at the control rate, in `pair_units`."""
        return self.curve_after(0)[0]

    def curve_after(self, cursor: int) -> tuple[Curve, int]:
        """The rows recorded since `cursor`, and the cursor for the next call."""
        count = "SELECT ifnull(max(id), ?1), ifnull(sum(length(numbers)), 0) / 32 FROM curve WHERE id > ?1"
        upto, size = self._query(count, cursor)[0]
        # Filled a page at a time, so that a day's curve is in memory once.
        table, filled = np.empty((size, 4)), 0
        for page in self._curve_pages(cursor, upto):
            table[filled : filled + len(page)] = page
            filled += len(page)
        return self._as_curve(table), upto

    def _curve_pages(self, cursor: int, upto: int) -> Iterator[Array]:
        select = "SELECT id, numbers FROM curve WHERE id > ? AND id <= ? ORDER BY id LIMIT 64"
        while cursor < upto and (rows := self._query(select, cursor, upto)):
            cursor = rows[-1][0]
            yield store.unpack(b"".join(row[1] for row in rows), 4)

    def outline(self, size: int = 4000) -> tuple[Curve, int]:
        """The whole curve in about `size` rows, quickly, and a cursor to go on from.

        Its peaks and its shape are kept. Spikes are left out, as in the results.
        """
        rows = self._query("SELECT upto, numbers FROM outline ORDER BY upto")
        ends, pieces = [0, *(row[0] for row in rows)], [store.unpack(row[1], 4) for row in rows]
        newer, cursor = self.curve_after(ends[-1])
        found = self._query("SELECT time, data FROM events WHERE kind = 'spike'")
        spikes = [Event(time - self._origin, "spike", "", json.loads(data)) for time, data in found]
        # The pieces were thinned by time: a fast stretch lost its bends, and a spike hid its neighbours.
        spiked = np.searchsorted([piece[-1, 0] for piece in pieces], [time - 1e-6 for time, _ in found])
        for at in coarsest(pieces, size // _ROWS_PER_REREAD) | set(spiked[spiked < len(pieces)].tolist()):
            pieces[at] = np.concatenate([np.empty((0, 4)), *self._curve_pages(ends[at], ends[at + 1])])
        older = self._as_curve(np.concatenate([np.empty((0, 4)), *pieces]))
        whole = Curve._make(np.concatenate(pair) for pair in zip(older, newer, strict=True))
        whole = without_spikes(whole, spikes)
        kept = thin_by_shape([whole.load, whole.displacement], size)
        return Curve._make(column[kept] for column in whole), cursor

    def _as_curve(self, rows: Array) -> Curve:
        rows[:, 0] -= self._origin
        return Curve(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3].astype(np.int64))

    def samples(self, name: str, *, raw: bool = False) -> tuple[Array, Array]:
        """Every time and value of one channel at its own rate. Overloads are infinite here."""
        source, (column,) = next(iter(self._columns([name]).items()))
        if raw and self.channels[name].expression:
            raise InputError(
                phrase("{name} is derived and has no raw samples. Ask for its inputs.", name=name)
            )
        blocks = self._blocks(source, -math.inf, math.inf, raw)
        parts = [(block.times, block.values[:, column].copy()) for block in blocks] or [(np.empty(0),) * 2]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def read(self, names: Sequence[str], times: Array, *, overloads: bool = False) -> dict[str, Array]:
        """Each channel's last sample at or before each of the rising `times`; NaN in a gap.

        With `overloads`, an overloaded sample is an infinity instead of NaN.
        """
        found: dict[str, Array] = {}
        for source, columns in self._columns(names).items():
            table = self._read_source(source, columns, np.asarray(times, dtype=float))
            if not overloads:
                table[np.isinf(table)] = np.nan
            found |= {self._sources[source]["channels"][c]: table[:, i] for i, c in enumerate(columns)}
        return {name: found[name] for name in names}

    def _columns(self, names: Sequence[str]) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for name in names:
            if name not in self.channels:
                raise InputError(
                    phrase(
                        "The run has no channel {name!r}. {mend}",
                        name=name,
                        mend=suggest(name, self.channels),
                    )
                )
            source = self.channels[name].source
            columns.setdefault(source, []).append(self._sources[source]["channels"].index(name))
        return columns

    def _read_source(self, source: str, columns: list[int], times: Array) -> Array:
        table = np.full((len(times), len(columns)), np.nan)
        period = self._sources[source]["period"]
        # A typed value has no period: it stands for its own instant alone.
        reach = hold_limit(period) if period else 1e-6
        nudged = times + 1e-9
        # Far-apart times are looked up one by one, so that a sparse read of a long run stays quick.
        breaks = np.flatnonzero(np.diff(times) > reach + 2.0) + 1
        for stretch in np.split(nudged, breaks) if len(times) else []:
            for block in self._blocks(source, stretch[0] - reach, stretch[-1]):
                first, last = np.searchsorted(nudged, [block.times[0], block.times[-1] + reach])
                rows = np.searchsorted(block.times, nudged[first:last], side="right") - 1
                values = block.values[rows[:, None], columns]
                values[nudged[first:last] - block.times[rows] > reach] = np.nan
                table[first:last] = values
        return table

    def _blocks(self, source: str, first: float, last: float, raw: bool = False) -> Iterator[Block]:
        """The source's blocks that touch a span of time, a page at a time, so that memory stays flat."""
        origin = self._origin
        select = "SELECT id, first, last, scaling, times, derived, raw FROM blocks WHERE source = ?"
        position, limit = (first + origin, 0), 2
        while rows := self._query(
            f"{select} AND (last, id) > (?, ?) ORDER BY last, id LIMIT ?", source, *position, limit
        ):
            position = (rows[-1][2], rows[-1][0])
            limit = max(1, min(limit * 4, _PAGE, 8_000_000 // max(len(row[6]) for row in rows)))
            for _, start, _, scaling, times, derived, numbers in rows:
                if start > last + origin:
                    return
                yield self._block(store.unpack(times, 1)[:, 0] - origin, numbers, derived, scaling, raw)

    def _block(self, times: Array, numbers: bytes, derived: bytes, scaling: int, raw: bool) -> Block:
        values = store.unpack(numbers, len(numbers) // 8 // len(times))
        if raw:
            return Block(times, values)
        scale, offset, low, high = self._scaling(scaling)
        values = values * scale + offset
        values[values > high] = np.inf
        values[values < low] = -np.inf
        if derived:
            values = np.hstack([values, store.unpack(derived, len(derived) // 8 // len(times))])
        return Block(times, values)

    def _scaling(self, key: int) -> Array:
        if key not in self._scalings:
            blob = self._query("SELECT numbers FROM scalings WHERE id = ?", key)[0][0]
            self._scalings[key] = store.unpack(blob, len(blob) // 32)
        return self._scalings[key]

    def annotate(self, kind: str, text: str, **data: Any) -> None:
        """Add an event, such as a `note`, `photo` or `failure_mode`, at the run's present end."""
        event = Event(self.last_time + self._origin, kind, text, data)
        with closing(sqlite3.connect(self.folder / store.DATABASE)) as database, database:
            store.write_event(database, event)


def _connect(path: Path) -> sqlite3.Connection:
    """Read-only; and on media where SQLite cannot make its side files, as an unchanging file."""
    for options in ("mode=ro", "immutable=1"):
        database = sqlite3.connect(
            f"{store.uri(path.resolve())}?{options}", uri=True, check_same_thread=False
        )
        try:
            database.execute("SELECT 1 FROM meta LIMIT 1").fetchall()
        except sqlite3.DatabaseError as error:
            database.close()
            problem = error
            log = path.with_name(f"{path.name}-wal")
            if log.exists() and log.stat().st_size:
                break  # Reading the file alone would silently miss what the log holds.
        else:
            return database
    raise InputError(
        phrase(
            "{path} cannot be read: {problem}. Copy the whole run folder to a local disk.",
            path=path,
            problem=problem,
        )
    )
