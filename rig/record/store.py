"""The layout of a run folder, shared by its writer and its readers. docs/record.md describes it."""

import json
import os
import sqlite3
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import numpy as np
from filelock import FileLock

from rig.record import templates
from rig.results import to_json
from rig.samples import Array, Event

FORMAT = 2
"""The newest that can be read."""
DATABASE = "record.sqlite"
SCHEMA = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE scalings (id INTEGER PRIMARY KEY, source TEXT NOT NULL, numbers BLOB NOT NULL);
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY, source TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    scaling INTEGER NOT NULL, times BLOB NOT NULL, derived BLOB NOT NULL, raw BLOB NOT NULL
);
CREATE INDEX blocks_by_time ON blocks (source, last);
CREATE TABLE curve (id INTEGER PRIMARY KEY, numbers BLOB NOT NULL);
CREATE TABLE outline (upto INTEGER PRIMARY KEY, numbers BLOB NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL, data TEXT NOT NULL
);
CREATE TABLE live (id INTEGER PRIMARY KEY, status TEXT NOT NULL, numbers BLOB NOT NULL);
"""


def format_of(meta: Mapping[str, Any]) -> int:
    """The oldest that can hold the run. A reader of format 1 would take any main curve for N and mm."""
    return 2 if "guarded" in meta else 1


def writer_lock(folder: Path, timeout: float) -> FileLock:
    """Held while a process records. A run that says `running` without it was interrupted."""
    return FileLock(folder / "record.lock", timeout=timeout, thread_local=False)


def uri(path: PurePath) -> str:
    """Of an absolute path. SQLite refuses the host that `as_uri` makes of a share's server."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


def pack(numbers: Array) -> memoryview | bytes:
    return np.ascontiguousarray(numbers, dtype="<f8").data if numbers.size else b""


def unpack(blob: bytes, width: int) -> Array:
    return np.frombuffer(blob, dtype="<f8").reshape(-1, width)


def dumps(data: object) -> str:
    return json.dumps(to_json(data), allow_nan=False)


def write_meta(database: sqlite3.Connection, entries: Mapping[str, Any]) -> None:
    database.executemany("REPLACE INTO meta VALUES (?, ?)", [(k, dumps(v)) for k, v in entries.items()])
    for key in entries.keys() & templates.META:
        templates.write(database, key, to_json(entries[key]))


def write_event(database: sqlite3.Connection, event: Event) -> None:
    row = (event.time, event.kind, templates.encodable(event.text), dumps(dict(event.data)))
    database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", row)
    templates.write(database, f"events.{event.kind}", event.text)
