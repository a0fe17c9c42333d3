"""Other makers' files that were handed in through a page, each kept with how it is to be read.

A file is stored under a random key. The name that it came with is only ever text.
"""

import hashlib
import json
import re
import secrets
import shutil
import threading
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path, PureWindowsPath

from pydantic import TypeAdapter

from rig.errors import InputError
from rig.messages import phrase
from rig.record.export.saving import replacing

FORMAT = 1
MAX_BYTES = 100_000_000
MOST_FILES = 200
MAX_TOTAL = 2_000_000_000
TOO_LARGE = phrase("This is larger than the limit of {limit:g} MB.", limit=MAX_BYTES / 1e6)
_KEPT_FREE = 1_000_000_000
"""Of the disk, which a running test needs more."""
_KEY = re.compile(r"[0-9a-f]{16}")
_LONGEST_NAME = 120


class NoSuchFileError(InputError):
    pass


@dataclass(frozen=True)
class Reading:
    """What was confirmed: the `choices` that read the file, and what they gave, in base units."""

    choices: dict[str, str]
    load_unit: str
    displacement_unit: str
    peak: float


@dataclass(frozen=True)
class Import:
    key: str
    file: str
    specimen: str
    created: str
    size: int
    sha256: str
    reading: Reading | None = None


def one_line(text: str) -> str:
    kept = "".join(" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text)
    return re.sub("[\u202a-\u202e\u2066-\u2069]", "", kept).strip()[:_LONGEST_NAME]


def remarks_folder(imported: Path) -> Path:
    return imported.with_suffix(".remarks")


def check_disk(folder: Path, size: int) -> None:
    if shutil.disk_usage(folder).free < _KEPT_FREE + size:
        raise InputError(
            phrase("The disk is nearly full, and what is left is kept for tests. Free some space.")
        )


class Imports:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._guard = threading.RLock()
        self._arriving: dict[str, int] = {}

    def path(self, key: str) -> Path:
        return self._folder / f"{key}.data"

    def get(self, key: str) -> Import:
        if not (_KEY.fullmatch(key) and self.path(key).is_file()):
            raise NoSuchFileError(phrase("There is no such imported file. It may have been removed."))
        with suppress(OSError, ValueError, TypeError, KeyError):
            stored = json.loads(self.path(key).with_suffix(".json").read_bytes())
            if stored["format"] <= FORMAT:
                return TypeAdapter(Import).validate_python(stored | {"key": key})
        raise InputError(
            phrase(
                "What is kept about this imported file is damaged, or from a newer release. "
                "Remove it and import it again."
            )
        )

    def listed(self) -> list[Import]:
        """The newest first. One whose entry cannot be read goes by its key, so that it can be removed."""
        found = []
        for key, size in self._sizes().items():
            try:
                found.append(self.get(key))
            except InputError:
                found.append(Import(key, key, key, "", size, ""))
        return sorted(found, key=lambda each: each.created, reverse=True)

    def _sizes(self) -> dict[str, int]:
        sizes = {}
        for path in self._folder.glob("*.data"):
            with suppress(OSError):
                if _KEY.fullmatch(path.stem):
                    sizes[path.stem] = path.stat().st_size
        return sizes

    @contextmanager
    def receiving(self, name: str, declared: int) -> Iterator[tuple[str, Callable[[bytes], None]]]:
        """A new key, and a function that takes the file piece by piece. Only a whole file is kept."""
        file = one_line(PureWindowsPath(name).name) or "file"
        key, digest, size = secrets.token_hex(8), hashlib.sha256(), 0
        self._make_room(key, declared)
        try:
            with replacing(self.path(key)) as draft, draft.open("wb") as stream:

                def take(piece: bytes) -> None:
                    nonlocal size
                    size += len(piece)
                    if size > self._arriving[key]:
                        self._make_room(key, size)
                    digest.update(piece)
                    stream.write(piece)

                yield key, take
                if not size:
                    raise InputError(phrase("{name} is empty. Export it again.", name=file))
                now = datetime.now().astimezone().isoformat(timespec="milliseconds")
                self._write(Import(key, file, Path(file).stem, now, size, digest.hexdigest()))
        finally:
            with self._guard:
                del self._arriving[key]

    def _make_room(self, key: str, size: int) -> None:
        if size > MAX_BYTES:
            raise InputError(TOO_LARGE)
        with self._guard:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not self._arriving:
                for left_by_a_crash in self._folder.glob(".*.part"):
                    left_by_a_crash.unlink()
            sizes = self._sizes() | self._arriving | {key: size}
            if len(sizes) > MOST_FILES or sum(sizes.values()) > MAX_TOTAL:
                raise InputError(
                    phrase(
                        "Up to {most} imported files are kept, with {total:g} MB in all. Remove some first.",
                        most=MOST_FILES,
                        total=MAX_TOTAL / 1e6,
                    )
                )
            check_disk(self._folder, size - self._arriving.get(key, 0))
            self._arriving[key] = size

    def confirm(self, key: str, specimen: str, reading: Reading) -> None:
        with self._guard:
            found = self.get(key)
            self._write(replace(found, specimen=one_line(specimen) or found.specimen, reading=reading))

    def _write(self, entry: Import) -> None:
        stored = {"format": FORMAT} | {name: value for name, value in asdict(entry).items() if name != "key"}
        with replacing(self.path(entry.key).with_suffix(".json")) as draft:
            draft.write_text(json.dumps(stored, indent=1), encoding="utf-8")

    def remove(self, key: str) -> None:
        with self._guard:
            if key not in self._sizes():
                self.get(key)
            try:
                self.path(key).unlink()
            except PermissionError:
                raise InputError(phrase("The file is being read. Remove it in a moment.")) from None
            self.path(key).with_suffix(".json").unlink(missing_ok=True)
            shutil.rmtree(remarks_folder(self.path(key)), ignore_errors=True)
