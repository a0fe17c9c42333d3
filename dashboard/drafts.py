"""A test being prepared in the form: filled in, checked against the rig, and previewed."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import tomlkit
from pydantic import BaseModel, Field
from tomlkit.exceptions import TOMLKitError

import protocols
from dashboard import payloads
from dashboard.language import Say
from dashboard.payloads import Json
from dashboard.station import Station
from rig.errors import InputError, MissingKeyError, suggest
from rig.files import read_text
from rig.messages import phrase
from rig.rigfile import parse_rig
from rig.workflows.preparing.edits import new_test
from rig.workflows.preparing.shelf import MAX_TEST, Shelf, Uploads
from rig.workflows.running.check import preview_job
from rig.workflows.running.examples import find_example
from rig.workflows.running.job import prepare_job

_MAX_ROWS = 300
parsed_rig = lru_cache(maxsize=4)(parse_rig)


class Draft(BaseModel):
    """A test file, starting from an example, an earlier run, a file beside the rig file, or a method."""

    kind: Literal["example", "run", "file", "method"]
    name: Annotated[str, Field(max_length=255)]
    text: Annotated[str | None, Field(max_length=MAX_TEST, description="Replaces the whole file.")] = None
    specimen: Annotated[
        dict[str, Annotated[str, Field(max_length=2000)]],
        Field(max_length=200, description="Keys of [specimen] to change. An empty value removes the key."),
    ] = {}
    histories: Annotated[
        dict[str, Annotated[str, Field(max_length=64)]],
        Field(max_length=100, description="The digest of each uploaded history file, by its name."),
    ] = {}


@dataclass(frozen=True)
class Files:
    test: str
    rig: str
    histories: Mapping[str, str]
    home: Path | None = None
    """The folder in which it is saved, and inside which its fastener tests may lie."""


@dataclass(frozen=True)
class Checked:
    specimen: str
    test_text: str
    rig_text: str
    preview: Json
    histories: Mapping[str, str]


def shelf_of(station: Station) -> Shelf:
    return Shelf(station.rig_file.parent if station.rig_file else station.archive.root / "tests")


def uploads_of(station: Station) -> Uploads:
    return Uploads(station.own_folder / "histories")


def files_of(station: Station, draft: Draft) -> Files:
    # Read each time, so that a new calibration counts without a restart.
    text, rig = draft.text, read_text(station.rig_file) if station.rig_file else None
    beside = None
    if text is not None and rig is not None:
        pass
    elif draft.kind == "run":
        with station.archive.open(draft.name) as run:
            text, rig = run.meta("test_file") if text is None else text, rig or run.meta("rig_file")
            beside = Shelf(run.folder / "attachments")
    elif draft.kind == "example":
        example = find_example(draft.name)
        text, rig = example.test_text if text is None else text, rig or example.rig_text
    elif text is None and draft.kind == "file":
        beside = shelf_of(station)
        text = beside.test(draft.name)
    elif text is None:
        text = new_test(draft.name, parsed_rig(rig) if rig else None)
    if beside and draft.text is None:
        histories = beside.histories(text)
    else:
        histories = uploads_of(station).read(draft.histories, text)
    return Files(text, rig or _example_rig(text), histories, shelf_of(station).folder)


def _example_rig(text: str) -> str:
    """Empty if the text names no method, which its check will tell."""
    with suppress(InputError):
        return protocols.example_for(text).rig_text
    return ""


def _filled(text: str, changes: dict[str, str]) -> str:
    """The file with its comments kept, and the form's values written in."""
    fields = {field.key: field for field in protocols.form(text)}
    for key in changes.keys() - fields.keys():
        raise InputError(
            phrase("The specimen has no key {key!r}. {mend}", key=key[:60], mend=suggest(key, fields))
        )
    changes = {key: value.strip() for key, value in changes.items() if value != fields[key].value}
    if not changes:
        return text
    try:
        document = tomlkit.parse(text)
        table: Any = document.setdefault("specimen", tomlkit.table())
        for key, value in changes.items():
            if value:
                table[key] = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", " ", value)
            else:
                table.pop(key, None)
    except (TOMLKitError, TypeError, AttributeError) as error:
        raise InputError(
            phrase("The form cannot write into this test file: {cause}. Correct its text.", cause=str(error))
        ) from None
    return tomlkit.dumps(document)


def check(text: str, files: Files) -> Checked:
    """The test can name no file but its histories and fastener tests, and nothing is executed."""
    rig_text = files.rig or protocols.example_for(text).rig_text
    rig = parsed_rig(rig_text)
    job = prepare_job(text, rig, folder=files.histories, home=files.home)
    test = preview_job(job, _MAX_ROWS)
    preview = payloads.with_units(
        {
            "duration": test.duration,
            "stroke": test.stroke,
            "steps": len(test.steps),
            # The page says by itself how many steps are left out.
            "table": replace(test.table, title=phrase("Program")),
            "figures": test.figures,
            "overlays": test.overlays,
            "notes": test.notes,
            "warnings": [*job.warnings, *(note for note in test.notes if note.startswith("specimen."))],
            "jack": rig.jack.kind,
            "channels": len(rig.channels),
        }
    )
    for role, channel in (("load", test.load), ("displacement", test.displacement)):
        preview[role] = payloads.pair_member(channel.label, channel.unit)
    return Checked(test.specimen, text, rig_text, preview, job.plan.attachments)


def checked(station: Station, draft: Draft) -> Checked:
    """Raises `InputError` unless the rig can run it."""
    files = files_of(station, draft)
    return check(_filled(files.test, draft.specimen), files)


def review(station: Station, draft: Draft, say: Say) -> Json:
    """The form, and either the preview or the problem with the field that it belongs to."""
    files = files_of(station, draft)
    answer: Json = {"text": files.test, "fields": None, "preview": None, "problem": None}
    try:
        answer["text"] = text = _filled(files.test, draft.specimen)
        answer["fields"] = [vars(field) for field in protocols.form(text)]
        answer["preview"] = check(text, files).preview
    except InputError as error:
        answer["problem"] = _problem(error, answer["fields"] or [], say)
    return say(answer)


def _problem(error: InputError, fields: list[Json], say: Say) -> Json:
    """In every language, an error starts with its file and its key, which are names."""
    text = say(str(error)).removeprefix("test.toml: ")
    place, _, problem = text.partition(": ")
    if key := next((field["key"] for field in fields if place == f"specimen.{field['key']}"), None):
        return {
            "key": key,
            "text": phrase("Fill this in.") if isinstance(error, MissingKeyError) else problem,
        }
    return {"key": None, "text": text}
