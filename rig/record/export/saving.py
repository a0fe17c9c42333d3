"""Writing a file so that nobody ever meets half of it."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rig.errors import InputError, RigError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if the block ends well."""
    draft = path.parent / f".{secrets.token_hex(6)}.part"
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise RigError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close it if another program has it open, and check that the disk has room."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
