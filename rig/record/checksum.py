"""The SHA-256 that ties a report to its data. docs/reports.md says what goes into it."""

import hashlib
import struct
from pathlib import Path

from rig.complaints import of_system
from rig.errors import InputError
from rig.messages import phrase
from rig.record.run import Run, open_run

ADDED_LATER = ("note", "photo", "caption", "failure_mode", "issuing")
"""The kinds of event that people may add to a finished run."""
_TABLES = {
    "meta": "key, value",
    "scalings": "source, numbers",
    "blocks": "source, scaling, times, raw, derived",
    "curve": "numbers",
    "events": "time, kind, text, data",
}
_PAGE_BYTES = 4_000_000


def checksum_of(source: Run | Path) -> str:
    """Of a run's record, which later remarks leave alone; or of the bytes of another maker's file."""
    if isinstance(source, Run):
        return _of_record(source)
    if source.is_dir():
        with open_run(source) as run:
            return _of_record(run)
    try:
        with source.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(
            phrase("Cannot read {path}: {cause}. Check the path.", path=source, cause=of_system(error))
        ) from None


def _of_record(run: Run) -> str:
    digest = hashlib.sha256(b"timber-rig record 1")
    for table, columns in _TABLES.items():
        order = "key" if table == "meta" else "id"
        kept = f"AND kind NOT IN {ADDED_LATER}" * (table == "events")
        select = f"SELECT {order}, {columns} FROM {table} WHERE {order} > ? {kept} ORDER BY {order} LIMIT ?"
        digest.update(table.encode())
        after, limit = "" if table == "meta" else 0, 4
        # A page at a time, so that memory stays flat.
        while rows := run._query(select, after, limit):
            page = b"".join([part for row in rows for value in row[1:] for part in _framed(value)])
            digest.update(page)
            after, limit = rows[-1][0], max(1, min(4 * limit, _PAGE_BYTES * len(rows) // len(page)))
    return digest.hexdigest()


def _framed(value: bytes | str | float) -> tuple[bytes, bytes]:
    """Its length first, so that no two records give the same stream."""
    if not isinstance(value, bytes):
        value = value.encode() if isinstance(value, str) else struct.pack("<d", value)
    return len(value).to_bytes(8, "little"), value
