"""Finding runs in a folder, and noticing that one has changed without opening it."""

from contextlib import suppress
from pathlib import Path

from rig.record.run import is_run
from rig.record.store import DATABASE

Stamp = tuple[int, ...]


def run_inside(root: Path, name: str) -> Path | None:
    """The run directly inside the resolved folder `root`. No name or link leads out of it."""
    with suppress(OSError, ValueError):
        folder = root / name
        if folder.name == name and folder.resolve().parent == root and is_run(folder):
            return folder
    return None


def stamp_of(folder: Path) -> Stamp:
    """Changes whenever the record is written to. Empty if there is none."""
    states = []
    for file in (folder / DATABASE, folder / f"{DATABASE}-wal"):
        with suppress(OSError):
            states.append(file.stat())
    return tuple(part for state in states if state.st_size for part in (state.st_size, state.st_mtime_ns))
