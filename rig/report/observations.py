"""What people add to a test: notes, photos and the failure mode."""

from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Self

from rig.errors import InputError
from rig.messages import phrase, term
from rig.record import Run
from rig.report import pictures
from rig.report.page import Facts, Notes, Part, Photos
from rig.report.wording import Wording

MAX_TEXT = 2000
MAX_CAPTION = 200


@dataclass(frozen=True)
class Remarks:
    """`captions` go with `photos` in order. A photo without one keeps its own, or gets its file's name."""

    notes: tuple[str, ...] = ()
    photos: tuple[Path, ...] = ()
    failure_mode: str | None = None
    captions: tuple[str, ...] = ()

    def check(self) -> None:
        for text in (*self.notes, *([] if self.failure_mode is None else [self.failure_mode])):
            if not text.strip() or len(text) > MAX_TEXT:
                raise InputError(
                    phrase(
                        "A note or failure mode takes 1 to {max_text} characters. Correct it.",
                        max_text=MAX_TEXT,
                    )
                )
        if self.captions and len(self.captions) != len(self.photos):
            raise InputError(
                phrase(
                    'Photos: {photos}. Captions: {captions}. Give each photo one caption, or "" for none.',
                    photos=len(self.photos),
                    captions=len(self.captions),
                )
            )
        if any(len(caption) > MAX_CAPTION for caption in self.captions):
            raise InputError(phrase("A caption takes up to {most} characters. Shorten it.", most=MAX_CAPTION))
        for photo in self.photos:
            pictures.address(photo)

    def add_to(self, run: Run) -> None:
        """Keep them with the run. What it has already is not added twice."""
        self.check()
        events = run.events()
        for note in dict.fromkeys(self.notes):
            if not any(event.kind == "note" and event.text == note for event in events):
                run.annotate("note", note)
        if self.failure_mode not in (None, _failure_mode(run)):
            run.annotate("failure_mode", str(self.failure_mode))
        for photo, caption in self.captioned():
            file = pictures.keep(photo, run.folder)
            if (now := _captions(run).get(file)) is None:
                run.annotate("photo", caption or photo.stem, file=file)
            elif caption and caption != now:
                run.annotate("caption", caption, file=file)

    def after(self, earlier: Self) -> Self:
        """The `earlier` ones, and then these."""
        photos = [*earlier.captioned(), *self.captioned()]
        return type(self)(
            (*earlier.notes, *self.notes),
            tuple(photo for photo, _ in photos),
            self.failure_mode or earlier.failure_mode,
            tuple(caption for _, caption in photos),
        )

    def captioned(self) -> list[tuple[Path, str]]:
        return [(photo, (text or "").strip()) for photo, text in zip_longest(self.photos, self.captions)]


def _failure_mode(run: Run) -> str | None:
    """The latest stands."""
    return next((event.text for event in reversed(run.events()) if event.kind == "failure_mode"), None)


def _captions(run: Run) -> dict[str, str]:
    """By the photo's file. The latest stands."""
    return {str(e.data.get("file", "")): e.text for e in run.events() if e.kind in ("photo", "caption")}


def failure_mode(remarks: Remarks, run: Run | None) -> str:
    return remarks.failure_mode or (_failure_mode(run) if run else None) or ""


def parts(remarks: Remarks, run: Run | None, say: Wording, with_mode: bool = True) -> list[Part]:
    """The run's own remarks, followed by `remarks`."""
    notes = [
        *(event.text for event in (run.events() if run else ()) if event.kind == "note"),
        *map(say, remarks.notes),
    ]
    photos = []
    for file, caption in (_captions(run) if run else {}).items():
        if run and (data := stored(run, file)):
            photos.append((caption, data))
        else:
            notes.append(say(phrase("The photo {file} is missing or cannot be read.", file=file)))
    photos += [(caption or photo.stem, pictures.address(photo)) for photo, caption in remarks.captioned()]
    mode = failure_mode(remarks, run) if with_mode else ""
    found: list[Part] = [Facts([(say(term("Failure mode")), mode)])] if mode else []
    return [*found, *([Notes(notes)] if notes else []), *([Photos(photos)] if photos else [])]


def stored(run: Run, file: str) -> str | None:
    path = pictures.inside(run.folder, file) if file.startswith("photos/") else None
    try:
        return pictures.address(path) if path else None
    except (InputError, OSError):
        return None
