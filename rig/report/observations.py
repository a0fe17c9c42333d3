"""What people add to a test: notes, photos and the failure mode."""

import base64
import filecmp
import io
import re
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.messages import phrase, term
from rig.record import Run
from rig.record.export.saving import replacing
from rig.report.page import Facts, Notes, Part, Photos
from rig.report.wording import Wording

MAX_TEXT = 2000
MAX_PHOTO_BYTES = 50_000_000
_LONGEST_SIDE = 1400
_FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF")


@dataclass(frozen=True)
class Remarks:
    notes: tuple[str, ...] = ()
    photos: tuple[Path, ...] = ()
    failure_mode: str | None = None

    def check(self) -> None:
        for text in (*self.notes, *([] if self.failure_mode is None else [self.failure_mode])):
            if not text.strip() or len(text) > MAX_TEXT:
                raise InputError(
                    phrase(
                        "A note or failure mode takes 1 to {max_text} characters. Correct it.",
                        max_text=MAX_TEXT,
                    )
                )
        for photo in self.photos:
            _reduced(photo)

    def add_to(self, run: Run) -> None:
        """Keep them with the run. What it has already is not added twice."""
        self.check()
        events = run.events()
        for note in dict.fromkeys(self.notes):
            if not any(event.kind == "note" and event.text == note for event in events):
                run.annotate("note", note)
        if self.failure_mode not in (None, _failure_mode(run)):
            run.annotate("failure_mode", str(self.failure_mode))
        for photo in dict.fromkeys(self.photos):
            file = f"photos/{_kept(photo, run.folder / 'photos')}"
            if not any(event.kind == "photo" and event.data.get("file") == file for event in events):
                run.annotate("photo", photo.stem, file=file)


def _kept(photo: Path, folder: Path) -> str:
    """Copy the photo into `folder` under a name that no other picture has there, and give that name."""
    name = re.sub(r"[^\w.-]", "_", photo.name)[-60:]
    place, number = folder / name, 1
    while place.exists() and not filecmp.cmp(photo, place, shallow=False):
        number += 1
        place = folder / f"{number}-{name}"
    if not place.exists():
        with replacing(place) as draft:
            shutil.copyfile(photo, draft)
    return place.name


def _failure_mode(run: Run) -> str | None:
    """The latest stands."""
    return next((event.text for event in reversed(run.events()) if event.kind == "failure_mode"), None)


def parts(remarks: Remarks, run: Run | None, say: Wording) -> list[Part]:
    """The run's own remarks, followed by `remarks`."""
    events = run.events() if run else []
    notes = [*(event.text for event in events if event.kind == "note"), *remarks.notes]
    photos = []
    for event in (event for event in events if event.kind == "photo"):
        file = str(event.data.get("file", ""))
        if run and (data := _stored(run.folder, file)):
            photos.append((event.text or Path(file).stem, data))
        else:
            notes.append(say(phrase("The photo {file} is missing or cannot be read.", file=file)))
    photos += [(photo.stem, _reduced(photo)) for photo in remarks.photos]
    mode = remarks.failure_mode or (run and _failure_mode(run))
    found: list[Part] = [Facts([(say(term("Failure mode")), mode)])] if mode else []
    return [*found, *([Notes(notes)] if notes else []), *([Photos(photos)] if photos else [])]


def _stored(folder: Path, file: str) -> str | None:
    """A run folder may come from anyone, so it may show only what lies inside it."""
    try:
        if re.fullmatch(r"photos/[^/\\:]+", file) and (folder / file).resolve().is_relative_to(
            folder.resolve()
        ):
            return _reduced(folder / file)
    except (ValueError, OSError):
        pass
    return None


def _reduced(photo: Path) -> str:
    """Upright, at a size fit for print, without its metadata, as a JPEG in base64."""
    from PIL import Image, ImageOps

    if not photo.is_file():
        raise InputError(phrase("There is no photo {photo}. Check the path.", photo=photo))
    if photo.stat().st_size > MAX_PHOTO_BYTES:
        raise InputError(
            phrase(
                "{photo} is larger than the limit of {max_photo_bytes:g} MB. Scale it down.",
                photo=photo,
                max_photo_bytes=MAX_PHOTO_BYTES / 1000000.0,
            )
        )
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(photo, formats=_FORMATS) as image:
            image.draft("RGB", (_LONGEST_SIDE, _LONGEST_SIDE))
            upright = ImageOps.exif_transpose(image) or image
            if upright.mode.startswith("I;16"):  # A lab camera's 16-bit grey would clip to white.
                upright = upright.convert("I").point(lambda level: level / 256)
            upright = upright.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(
            phrase("{photo} cannot be read as a picture. Save it as JPEG or PNG.", photo=photo)
        ) from None
    upright.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    paper, data = Image.new("RGB", upright.size, "white"), io.BytesIO()
    paper.paste(upright, mask=upright)
    paper.save(data, "JPEG", quality=85)
    return base64.b64encode(data.getvalue()).decode()
