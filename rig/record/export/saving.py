"""Writing a file so that nobody ever meets half of it."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rig.complaints import of_system
from rig.errors import InputError, RigError
from rig.messages import phrase


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if the block ends well."""
    draft = path.parent / f".{secrets.token_hex(6)}.part"
    try:
        if path.is_dir():
            raise InputError(phrase("{path} is a folder. Give the name of a file.", path=path))
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(
            phrase("Cannot write {path}: {cause}. Choose another place.", path=path, cause=of_system(error))
        ) from None
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise RigError(
            phrase(
                "Cannot write {path}: {cause}. Close it if another program has it open, and check "
                "that the disk has room.",
                path=path,
                cause=of_system(error),
            )
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
