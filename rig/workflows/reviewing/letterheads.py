"""The letterhead of a runs folder as a form. It is the file that `rig report` finds there too."""

import base64
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import tomlkit

from rig.errors import InputError
from rig.forms import FormField, Typed
from rig.messages import phrase, term
from rig.report import letterhead, pictures
from rig.report.letterhead import Letterhead
from rig.workflows.reviewing.details import text_field
from rig.workflows.reviewing.picks import Pick

_LABELS = {
    "name": (term("Laboratory"), ""),
    "address": (term("Postal address"), ""),
    "statement": (term("Small print"), term("Stands under the signatures.")),
}
_SUFFIXES = {"data:image/png": ".png", "data:image/jpeg": ".jpg", "data:image/svg+xml": ".svg"}


def letterhead_of(runs: Path) -> Letterhead:
    path = letterhead.find([runs])
    return letterhead.read(path) if path else Letterhead()


def has_its_own(picks: Sequence[Pick]) -> bool:
    """Whether the report takes a letterhead that was kept with its run."""
    return any((pick.path / letterhead.FILE).is_file() for pick in picks[:1])


def fields_of(head: Letterhead) -> list[FormField]:
    name, address, statement = (text_field(key, said, getattr(head, key)) for key, said in _LABELS.items())
    return [name, replace(address, kind="list", value=head.address.splitlines()), statement]


def reword(runs: Path, typed: Mapping[str, Typed]) -> None:
    """With every text taken out, the letterhead goes."""
    before = letterhead_of(runs)
    texts = {key: typed.get(key, getattr(before, key)) for key in _LABELS}
    lines = {key: (text if isinstance(text, str) else "\n".join(text)).strip() for key, text in texts.items()}
    if not any(lines.values()) and letterhead.find([runs]) == runs / letterhead.FILE:
        (runs / letterhead.FILE).unlink()
    elif (head := replace(before, **lines)) != before:
        _save(runs, head)


def change_logo(runs: Path, data: bytes) -> None:
    """No data takes it out. What is kept is the picture drawn afresh, without its metadata."""
    with tempfile.TemporaryDirectory(prefix="timber-rig-") as folder:
        picture = Path(folder) / (
            "logo.svg" if data.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") else "logo"
        )
        picture.write_bytes(data)
        try:
            logo = pictures.address(picture, drawing=True) if data else ""
        except InputError:
            raise InputError(
                phrase("This is not a whole PNG, JPEG or small SVG picture. Choose another file.")
            ) from None
    _save(runs, replace(letterhead_of(runs), logo=logo))


def _save(runs: Path, head: Letterhead) -> None:
    if not head.name:
        raise InputError(phrase("A letterhead needs the laboratory's name. Enter it first."))
    kind, _, data = head.logo.partition(";base64,")
    with tempfile.TemporaryDirectory(prefix="timber-rig-") as folder:
        draft, logo = Path(folder) / letterhead.FILE, f"logo{_SUFFIXES[kind]}" if data else ""
        if logo:
            draft.with_name(logo).write_bytes(base64.b64decode(data))
        draft.write_text(tomlkit.dumps(vars(head) | {"logo": logo}), encoding="utf-8", errors="replace")
        try:
            letterhead.keep(draft, runs)
        except InputError as error:
            label = _LABELS.get(error.place, (error.place,))[0]
            raise InputError(phrase("{key}: {error}", key=label, error=error.problem or error)) from None
