"""A draft as the Prepare page shows it: its forms, its preview, and where its problem lies."""

import re
from typing import Literal

import protocols
from dashboard import drafts, payloads
from dashboard.language import Say
from dashboard.payloads import Json
from dashboard.station import Station
from rig import units
from rig.errors import InputError
from rig.messages import phrase
from rig.rigfile import Rig
from rig.workflows.preparing import wording
from rig.workflows.preparing.edits import Change, edited
from rig.workflows.preparing.sheet import Sheet
from rig.workflows.preparing.shelf import MAX_TEST, digest
from rig.workflows.preparing.survey import ORIGIN, Survey
from rig.workflows.preparing.tables import Table
from rig.workflows.preparing.text import line_of, place_named


class Edit(drafts.Draft):
    system: Literal["si", "kgf", "tonf"] = "si"
    """That of the values shown, and of a bare number in `change`."""
    change: Change | None = None

    def shown(self, unit: str) -> str:
        return str(payloads.channel_unit(unit)["shown"][self.system][0])


def answer(station: Station, edit: Edit, say: Say) -> Json:
    files = drafts.files_of(station, edit)
    text, sheet = files.test, None
    found: Json = dict.fromkeys(("sheet", "preview", "problem", "refused", "no_form"))
    try:
        rig = drafts.parsed_rig(files.rig or protocols.example_for(text).rig_text)
        if edit.change:
            try:
                text = _bounded(edited(text, rig, edit.shown, edit.change))
            except InputError as error:
                found["refused"] = str(error)
        sheet = Sheet(Survey(text, rig), edit.shown)
        found["sheet"] = _sheet(sheet, rig, edit)
    except InputError as error:
        found["no_form"] = str(error)
    histories = dict(edit.histories)
    if edit.text is None:
        histories = {name: drafts.uploads_of(station).keep(each) for name, each in files.histories.items()}
    try:
        named = drafts.uploads_of(station).read(histories, text)
        found["preview"] = drafts.check(text, drafts.Files(text, files.rig, named, files.home)).preview
    except InputError as error:
        found["problem"] = _problem(say(str(error)), text, sheet)
    return say(found) | {"text": text, "digest": digest(text), "histories": histories}


def _bounded(text: str) -> str:
    if len(text) > MAX_TEST:
        raise InputError(phrase("This is larger than the limit of {limit:g} MB.", limit=MAX_TEST / 1e6))
    return text


def _table(table: Table) -> Json:
    return vars(table) | {
        "fields": [vars(field) for field in table.fields.values()],
        "missing": table.missing,
        "stages": None if table.stages is None else [*map(_table, table.stages)],
    }


def _sheet(sheet: Sheet, rig: Rig, edit: Edit) -> Json:
    single = ("specimen", "roles", "pair", "control", "readings", "simulation")
    own_limits = [
        {
            "channel": limit.channel,
            "ends": [
                units.show(end, unit) if abs(end) < float("inf") else "" for end in (limit.low, limit.high)
            ],
            "action": wording.ACTIONS[limit.action],
        }
        for limit in rig.limits
        if (unit := edit.shown(rig.channels[limit.channel].unit)) is not None
    ]
    return {name: _table(getattr(sheet, name)) for name in single} | {
        "method": sheet.survey.data["method"],
        "derived": [*map(_table, sheet.derived)],
        "program": None if sheet.program is None else [*map(_table, sheet.program)],
        "limits": [*map(_table, sheet.limits)],
        "rig_limits": own_limits,
        "kinds": sheet.offered(),
        "sizes": sheet.sizes(),
    }


def _problem(message: str, text: str, sheet: Sheet | None) -> Json:
    """In every language, an error starts with its file and its key, which are names."""
    whole = message.removeprefix(f"{ORIGIN}: ")
    if whole == message:
        at = re.search(r"\(at (?:line (\d+)|end of document)", message if message.startswith(ORIGIN) else "")
        return {"text": message, "line": at and int(at[1] or text.rstrip().count("\n") + 1)}
    name, _, brief = whole.partition(": ")
    place = place_named(name)
    if inner := re.match(r"(rate|file): (.*)", brief, re.DOTALL):
        place, brief = (*place, inner[1]), inner[2]
    if not (found := sheet and sheet.field_at(place, brief)):
        return {"text": whole, "line": line_of(text, place)}
    table, key = found
    return {
        "text": whole,
        "line": line_of(text, (*place, key)),
        "place": table.place,
        "key": key,
        "brief": brief if key in table.fields or not key else whole,
    }
