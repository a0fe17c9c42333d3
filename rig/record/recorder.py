"""Writing a run. The control loop only queues; one thread owns the disk."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from filelock import Timeout

from rig.errors import InputError
from rig.messages import phrase, templates_of
from rig.record import store
from rig.samples import Array, Batch, Event, thin
from rig.windows.files import discard, move_over

_FLUSH_PERIOD = 0.025
_OUTLINE_FROM, _OUTLINE_TO = 2048, 128
_RESERVE_BYTES = 4_000_000
_Item = Batch | Event | Array | dict[str, Any]


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            phrase(
                "{folder} already exists, and a run is never overwritten. Choose another --out.",
                folder=folder,
            )
        )


class Recorder:
    """Appends to a run folder. With `meta` it makes a new record; without, it carries one on."""

    def __init__(self, folder: Path, meta: Mapping[str, Any] | None = None) -> None:
        self.failure: str | None = None
        self._folder = folder
        self._queue: deque[_Item] = deque()
        self._unwritten: list[_Item] = []
        self._live: tuple[Mapping[str, Any], Array] | None = None
        self._scalings: dict[str, tuple[Array, int]] = {}
        self._fresh_curve: list[Array] = []
        self._fresh_rows = 0
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._flushed = time.perf_counter()
        self._lock = store.writer_lock(folder, timeout=1)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                phrase("Another process is recording into {folder}. Let it end first.", folder=folder)
            ) from None
        try:
            self._database = self._open(meta)
        except BaseException:
            self._lock.release()
            raise

    def _open(self, meta: Mapping[str, Any] | None) -> sqlite3.Connection:
        path = self._folder / store.DATABASE
        if meta is not None:
            if path.exists():
                check_unused(self._folder)
            # Built aside, so that a reader or a kill never meets half a schema.
            draft = sqlite3.connect(path.with_suffix(".new"))
            draft.executescript(f"PRAGMA page_size = 16384; PRAGMA user_version = {store.format_of(meta)};")
            draft.executescript(f"BEGIN; {store.SCHEMA}")
            store.write_meta(draft, meta)
            draft.commit()
            draft.execute("PRAGMA journal_mode = WAL")
            draft.close()
            move_over(path.with_suffix(".new"), path)
        with suppress(PermissionError):  # An earlier one is still there, and held open.
            self.reserve.write_bytes(bytes(_RESERVE_BYTES))
        database = sqlite3.connect(path, check_same_thread=False)
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        tail = "SELECT numbers FROM curve WHERE id > (SELECT ifnull(max(upto), 0) FROM outline) ORDER BY id"
        self._fresh_curve = [store.unpack(blob, 4) for (blob,) in database.execute(tail)]
        self._fresh_rows = sum(map(len, self._fresh_curve))
        return database

    @property
    def reserve(self) -> Path:
        """Room that is given up when the disk fills, so that the end of the run can still be written."""
        return self._folder / "reserve"

    @property
    def delay(self) -> float:
        """Real seconds since the last completed write."""
        return time.perf_counter() - self._flushed if self._thread else 0.0

    def add(self, item: _Item) -> None:
        """Queue a batch, an event, rows of the main curve, or a dict of meta entries."""
        self._queue.append(item)

    def show(self, status: Mapping[str, Any], values: Array) -> None:
        """Replace the live status that viewers read."""
        self._live = (status, values)

    def start(self) -> None:
        """Write from now on in the background. Without this, the caller calls `flush`."""
        self._flushed = time.perf_counter()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def sync_seldom(self) -> None:
        """For a run that can be had again: its commits survive a kill, but the last ones not a power cut."""
        self._database.execute("PRAGMA synchronous = NORMAL")

    def _work(self) -> None:
        while not self._closing.wait(_FLUSH_PERIOD):
            self.flush()

    def flush(self) -> None:
        """Commit all that is queued. What cannot be written is kept for the next try."""
        live = self._live
        self._unwritten.extend(self._queue.popleft() for _ in range(len(self._queue)))
        before = (dict(self._scalings), list(self._fresh_curve), self._fresh_rows)
        try:
            with self._database:
                self.write(self._unwritten)
                if live:
                    status = {**live[0], "messages": templates_of(live[0])}
                    row = (store.dumps(status), store.pack(live[1]))
                    self._database.execute("REPLACE INTO live VALUES (1, ?, ?)", row)
        except (sqlite3.Error, OSError) as error:
            self._scalings, self._fresh_curve, self._fresh_rows = before
            full = "full" in str(error)
            self.failure = (
                phrase("The disk is full.")
                if full
                else phrase("The record cannot be written to disk: {error}.", error=error)
            )
            discard(self.reserve)
        else:
            self._unwritten = []
            self._flushed = time.perf_counter()

    def write(self, items: list[_Item]) -> None:
        batches = sorted((item for item in items if isinstance(item, Batch)), key=lambda b: b.source)
        for _, group in groupby(batches, lambda batch: (batch.source, id(batch.scaling))):
            self._write_batches(list(group))
        if rows := [item for item in items if isinstance(item, np.ndarray)]:
            self._write_curve(np.concatenate(rows))
        for item in items:
            if isinstance(item, Event):
                store.write_event(self._database, item)
            elif isinstance(item, dict):
                store.write_meta(self._database, item)

    def _write_batches(self, batches: list[Batch]) -> None:
        source, times, raw, scaling, derived = batches[0]
        if source not in self._scalings or self._scalings[source][0] is not scaling:
            row = (source, store.pack(scaling))
            added = self._database.execute("INSERT INTO scalings VALUES (NULL, ?, ?)", row)
            self._scalings[source] = (scaling, added.lastrowid or 0)
        # Small blocks are merged to save rows; large ones are not, to save a copy.
        if len(batches) > 1 and raw.size < 8192:
            times = np.concatenate([batch.times for batch in batches])
            raw = np.concatenate([batch.raw for batch in batches])
            derived = np.concatenate([batch.derived for batch in batches])
            batches = [Batch(source, times, raw, scaling, derived)]
        for _, times, raw, _, derived in batches:
            blobs = map(store.pack, (times, derived, raw))
            self._database.execute(
                "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
                (source, times.item(0), times.item(-1), self._scalings[source][1], *blobs),
            )

    def _write_curve(self, rows: Array) -> None:
        added = self._database.execute("INSERT INTO curve VALUES (NULL, ?)", (store.pack(rows),))
        self._fresh_curve.append(rows)
        self._fresh_rows += len(rows)
        if self._fresh_rows >= _OUTLINE_FROM:
            fresh = np.concatenate(self._fresh_curve)
            kept = fresh[thin([fresh[:, 1], fresh[:, 2]], _OUTLINE_TO)]
            self._database.execute("INSERT INTO outline VALUES (?, ?)", (added.lastrowid, store.pack(kept)))
            self._fresh_curve, self._fresh_rows = [], 0

    def close(self) -> bool:
        """Write the rest. Returns whether everything reached the disk."""
        self._closing.set()
        if self._thread:
            self._thread.join()
        discard(self.reserve)
        self.flush()
        self._database.close()
        self._lock.release()
        return not self._unwritten
