"""A laboratory's letterhead: a small file that it writes once."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from rig.errors import InputError
from rig.files import Section, check_format, located, parse_toml, read_text, validate
from rig.messages import phrase
from rig.record.export.saving import replacing
from rig.report import pictures

FILE = "letterhead.toml"
_MAX_BYTES = 20_000
_MAX_LINES = 6


class _Written(Section):
    format: Literal[1] = 1
    name: Annotated[str, Field(min_length=1, max_length=120)]
    address: Annotated[str, Field(max_length=400)] = ""
    logo: Annotated[str, Field(max_length=200)] = ""
    statement: Annotated[str, Field(max_length=400)] = ""


@dataclass(frozen=True)
class Letterhead:
    name: str = ""
    address: str = ""
    logo: str = ""
    """As a `data:` address."""
    statement: str = ""
    """The laboratory's own small print, under the signatures."""


def find(folders: Iterable[Path]) -> Path | None:
    """The nearest to the first of `folders` that has one in or above it; or else to the current folder."""
    for start in (*folders, Path()):
        for folder in (start.resolve(), *start.resolve().parents):
            if (folder / FILE).is_file():
                return folder / FILE
    return None


def _checked(path: Path) -> tuple[_Written, Path | None]:
    origin = str(path)
    data = parse_toml(read_text(path, _MAX_BYTES), origin)
    check_format(data, origin)
    written = validate(_Written, data, origin)
    with located(origin, "address"):
        if len(written.address.strip().splitlines()) > _MAX_LINES:
            raise InputError(phrase("it takes up to {most} lines. Join some.", most=_MAX_LINES))
    with located(origin, "logo"):
        logo = pictures.inside(path.parent, written.logo) if written.logo else None
        if written.logo and not logo:
            raise InputError(phrase("it must lie in this file's folder, or below. Copy it there."))
    return written, logo


def read(path: Path) -> Letterhead:
    written, logo = _checked(path)
    with located(str(path), "logo"):
        shown = pictures.address(logo, drawing=True) if logo else ""
    return Letterhead(written.name.strip(), written.address.strip(), shown, written.statement.strip())


def keep(path: Path, run_folder: Path) -> None:
    """Copy it into a run's folder, where it is then the nearest."""
    import tomlkit

    if path.resolve() == (run_folder / FILE).resolve():
        return
    written, logo = _checked(path)
    copy = f"letterhead-logo{logo.suffix.lower()}" if logo else ""
    if logo:
        with replacing(run_folder / copy) as draft:
            shutil.copyfile(logo, draft)
    with replacing(run_folder / FILE) as draft:
        draft.write_text(tomlkit.dumps(written.model_dump() | {"logo": copy}), encoding="utf-8")
