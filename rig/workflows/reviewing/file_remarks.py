"""The failure mode, notes and photos of an imported file. They lie in a folder beside it."""

import base64
import json
import re
import secrets
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from pydantic import TypeAdapter

from rig.errors import InputError
from rig.messages import phrase
from rig.record.export.saving import replacing
from rig.report import Remarks, pictures
from rig.workflows.reviewing.imports import NoSuchFileError, check_disk, remarks_folder

FORMAT = 1
MOST_PHOTOS, MOST_NOTES = 20, 50
_PHOTO = re.compile(r"[0-9a-f]{16}\.jpg")
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Kept:
    failure_mode: str = ""
    notes: tuple[str, ...] = ()
    photos: dict[str, str] = field(default_factory=dict)
    """Captions, by the photo's file."""


def for_print(data: bytes) -> bytes:
    """A photo as a report holds it: a JPEG of bounded size, without its metadata."""
    with tempfile.TemporaryDirectory(prefix="timber-rig-") as folder:
        (picture := Path(folder) / "photo").write_bytes(data)
        try:
            return base64.b64decode(pictures.address(picture).partition(",")[2])
        except InputError:
            raise InputError(
                phrase("This is not a whole JPEG, PNG or WebP picture. Choose another file.")
            ) from None


class FileRemarks:
    def __init__(self, imported: Path) -> None:
        self._folder = remarks_folder(imported)
        self._path = self._folder / "remarks.json"

    def read(self) -> Kept:
        if not self._path.exists():
            return Kept()
        with suppress(ValueError, TypeError, KeyError):
            if (stored := json.loads(self._path.read_bytes()))["format"] <= FORMAT:
                kept = TypeAdapter(Kept).validate_python(stored)
                if all(map(_PHOTO.fullmatch, kept.photos)):
                    return kept
        raise InputError(
            phrase(
                "{path} is damaged, or from a newer release. Delete it and enter the details again.",
                path=self._path,
            )
        )

    def for_report(self) -> Remarks:
        kept = self.read()
        there = {file: text for file, text in kept.photos.items() if (self._folder / file).is_file()}
        lost = [
            phrase("The photo {file} is missing or cannot be read.", file=text or file)
            for file, text in kept.photos.items()
            if file not in there
        ]
        photos = tuple(self._folder / file for file in there)
        # Without a caption of its own, a photo would be called by its key.
        captions = tuple(text or "–" for text in there.values())
        return Remarks((*kept.notes, *lost), photos, kept.failure_mode or None, captions)

    def _write(self, kept: Kept) -> None:
        with replacing(self._path) as draft:
            draft.write_text(json.dumps({"format": FORMAT} | asdict(kept), indent=1), encoding="utf-8")

    def reword(self, failure_mode: str | None, notes: Sequence[str] | None) -> None:
        """None leaves one as it is."""
        with _ONE_AT_A_TIME:
            kept = self.read()
            mode = kept.failure_mode if failure_mode is None else failure_mode.strip()
            lines = kept.notes if notes is None else tuple(filter(None, map(str.strip, notes)))
            if len(lines) > MOST_NOTES:
                raise InputError(phrase("A file takes up to {most} notes. Join some.", most=MOST_NOTES))
            Remarks(lines, failure_mode=mode or None).check()
            self._write(replace(kept, failure_mode=mode, notes=lines))

    def add_photo(self, jpeg: bytes, caption: str) -> None:
        with _ONE_AT_A_TIME:
            kept, file = self.read(), f"{secrets.token_hex(8)}.jpg"
            if len(kept.photos) >= MOST_PHOTOS:
                raise InputError(phrase("A file takes up to {most} photos. Remove one.", most=MOST_PHOTOS))
            check_disk(self._folder.parent, len(jpeg))
            with replacing(self._folder / file) as draft:
                draft.write_bytes(jpeg)
            self._write(replace(kept, photos=kept.photos | {file: caption.strip()}))

    def photo(self, file: str) -> bytes:
        with suppress(OSError):
            if file in self.read().photos:
                return (self._folder / file).read_bytes()
        raise NoSuchFileError(phrase("There is no such photo."))

    def change_photo(self, file: str, caption: str | None) -> None:
        """Give it another caption, or with None remove it."""
        with _ONE_AT_A_TIME:
            if file not in (kept := self.read()).photos:
                raise NoSuchFileError(phrase("There is no such photo."))
            photos = kept.photos | {file: caption}
            self._write(replace(kept, photos={f: text for f, text in photos.items() if text is not None}))
            if caption is None:
                (self._folder / file).unlink(missing_ok=True)
