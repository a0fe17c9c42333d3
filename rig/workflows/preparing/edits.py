"""A new test file, and what each action in the form does to one."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal

import tomlkit
from pydantic import BaseModel, Field

import protocols
from protocols import programs
from protocols.keys import key_of
from protocols.own_keys import own_keys
from rig import expressions, forms, plugins, units
from rig.errors import InputError
from rig.files import expand
from rig.messages import phrase
from rig.rigfile import Rig, check_name
from rig.workflows.commissioning.toml_text import Place
from rig.workflows.preparing import text as texts
from rig.workflows.preparing.roles import UNUSED
from rig.workflows.preparing.sheet import NEW_KEY, Sheet
from rig.workflows.preparing.survey import Survey, table_of, tables_in
from rig.workflows.preparing.tables import Shown, Table

_Text = Annotated[str, Field(max_length=2000)]
_PARTED = re.compile(r"[,;]\s+|[、，\t]")


class Change(BaseModel):
    """`set` a key of the table at `place`; `add` to the list there; `remove` the table, or move it `up` or
    `down`; or `fill` the roles that lack a channel with the rig's free ones, in order."""

    do: Literal["set", "add", "remove", "up", "down", "fill"]
    place: Annotated[list[int | _Text], Field(min_length=1, max_length=12)]
    key: _Text = ""
    """With `add` to a program: the kind of stage."""
    value: _Text | Annotated[list[_Text], Field(max_length=1000)] = ""


def new_test(method: str, rig: Rig | None) -> str:
    """It holds no size of anybody's specimen."""
    kind: type[protocols.Method[Any]] = plugins.load("methods", method)
    text = tomlkit.dumps({"format": 1, "method": method, "specimen": {}})
    for at, stage in enumerate(() if rig and rig.jack.kind == "machine" else kind.card.program):
        text = texts.inserted(text, ("program",), at, _stage(stage["kind"], kind) | dict(stage))
    return text


def _stage(kind: str, method: type[protocols.Method[Any]]) -> dict[str, Any]:
    """A list of targets is written out, so that it can be shortened without being typed anew."""
    if (model := programs.kinds(method.stages).get(kind)) is None:
        raise InputError(phrase("This kind of stage is not known."))
    listed = {
        key: list(info.default)
        for key, info in model.model_fields.items()
        if isinstance(info.default, tuple) and len(info.default) > 1 and not key_of(info).seldom
    }
    return {"kind": kind} | listed


def edited(text: str, rig: Rig, shown: Shown, change: Change) -> str:
    """Raises `InputError` if it cannot be made. A wrong value is written, for the check to explain."""
    text = re.sub(r"(?m)^\[program\]", "[[program]]", text)
    sheet, place = Sheet(Survey(text, rig), shown), tuple(change.place)
    if change.do == "add":
        return _added(text, sheet, place, change.key)
    table = next((table for table in sheet.tables() if table.place == place), None)
    listed = isinstance(place[-1], int)
    if table and change.do == "fill":
        return _with_roles(text, sheet.survey, _in_order(sheet))
    if table and change.do == "set" and change.key in table.fields:
        return _set(text, sheet.survey, table, change)
    if table and listed and change.do != "set":
        return _moved(text, sheet.survey, place, change.do)
    raise InputError(phrase("The test file has no such field any more. Look at the form again."))


def _at(survey: Survey, place: Place) -> Any:
    found: Any = survey.data
    for part in place:
        found = tables_in(found)[part] if isinstance(part, int) else table_of(found).get(part)
    return found


def _set(text: str, survey: Survey, table: Table, change: Change) -> str:
    field, typed, place = table.fields[change.key], change.value, table.place
    if field.kind == "list":
        lines = typed if isinstance(typed, list) else typed.split("\n")
        typed = [item for line in lines for item in ([line] if "(" in line else _PARTED.split(line))]
    if field.unit:
        typed = [*map(units.plain, typed)] if isinstance(typed, list) else units.plain(typed)
    value = forms.value_of(field, typed)
    if (*place, field.key) == ("specimen", NEW_KEY):
        return texts.with_keys(text, place, _own_key(survey, str(value))) if value else text
    if place == ("channels",):
        return _with_roles(text, survey, {field.key: "" if value == UNUSED else value})
    if place[0] == "derived":
        name = [*survey.table("derived")][int(place[1])]
        if field.key == "name":
            return _renamed(text, survey, name, str(value or ""))
        entry = {field.key: "" if value is None else str(value)}
        if field.key == "expression":
            entry |= _fitting_unit(survey, entry["expression"], str(table.fields["unit"].value))
        return texts.with_keys(text, ("derived", name), entry)
    if (*place, field.key) == ("control", "gearing"):
        # The gauges' own gearings are guards, which the form does not show.
        gearings = table_of(survey.table("control").get("gearing")) | {survey.control: value}
        value = {name: ratio for name, ratio in gearings.items() if ratio is not None} or None
    keys = {field.key: value}
    if place == ("specimen",) and field.kind == "choice":
        model, written = survey.kind.specimen_model, survey.table("specimen")
        after = {key: item for key, item in (written | keys).items() if item is not None}
        keys |= {
            key: None for key, info in model.model_fields.items() if not key_of(info).applies(model, after)
        }
    text = texts.with_keys(text, place, keys)
    if place == ("specimen",) and survey.mapping and (now := Survey(text, survey.rig)).exact:
        gone = (survey.mapping.keys() & survey.channels.needs.keys()) - now.channels.needs.keys()
        return _with_roles(text, now, dict.fromkeys(gone)) if gone else text
    return text


def _own_key(survey: Survey, typed: str) -> dict[str, str]:
    name, _, value = (part.strip() for part in typed.replace("＝", "=", 1).partition("="))
    if not (name and value):
        raise InputError(phrase("Type it as name = value, such as supplier = Mill A."))
    entry = {"_".join(name.split()): value}
    own = own_keys(survey.table("specimen") | entry, survey.kind.specimen_model.model_fields)
    if not entry.keys() <= own.keys():
        raise InputError(
            phrase("{name!r} is too like a key that a test file has, or too long. Rename it.", name=name[:60])
        )
    return entry


def _fitting_unit(survey: Survey, expression: str, unit: str) -> dict[str, str]:
    """Another unit, if the present one is not of the expression's kind."""
    with suppress(InputError):
        known = {name: units.unit(each).dimension for name, each in survey.units.items()}
        found = expressions.parse(expression, known, survey.method.constants if survey.method else {})
        own = [survey.units[name] for name in found.inputs]
        for each in (unit, *own, "rad", "mm", "kN", "kN*m", units.name_of(found.dimension)):
            if units.unit(each).dimension == found.dimension:
                return {"unit": each}
    return {}


def _renamed(text: str, survey: Survey, old: str, new: str) -> str:
    if new == old:
        return text
    check_name(new)
    if new in survey.rig.channels or new in survey.table("derived"):
        raise InputError(phrase("There is already a channel {name}. Choose another name.", name=new))
    text = texts.with_name(text, ("derived", old), new)
    if paired := {key: new for key, name in survey.table("pair").items() if name == old}:
        text = texts.with_keys(text, ("pair",), paired)
    roles = {role: new for role, name in survey.table("channels").items() if name == old}
    return _with_roles(text, survey, roles) if roles else text


def _with_roles(text: str, survey: Survey, roles: dict[str, Any]) -> str:
    """A pattern such as `strain_{1..8}` is written out if one of its roles changes."""
    keys: dict[str, Any] = {}
    for pattern in survey.table("channels"):
        if "{" in pattern and roles.keys() & (named := expand(pattern)):
            keys |= {pattern: None} | {role: survey.mapping.get(role) for role in named}
    return texts.with_keys(text, ("channels",), keys | roles)


def _in_order(sheet: Sheet) -> dict[str, Any]:
    survey = sheet.survey
    taken = {*survey.channels.roles.values(), *survey.rig.jack_channels, survey.rig.jack.position}
    chosen = {}
    for role in sheet.roles.missing:
        if name := next((name for name in sheet.roles.fields[role].choices if name not in taken), None):
            chosen[role] = name
            taken.add(name)
    return chosen


def _added(text: str, sheet: Sheet, place: Place, kind: str) -> str:
    survey = sheet.survey
    if place == ("derived",):
        name = next(name for n in range(1, 9999) if (name := f"derived_{n}") not in survey.units)
        return texts.with_keys(text, place, {name: {"expression": "", "unit": "mm"}})
    if place == ("limits",):
        return texts.inserted(text, place, len(sheet.limits), {"channel": "load", "action": "stop"})
    lists = {(*table.place, "stages"): table.stages for table in sheet.tables()} | {
        ("program",): sheet.program
    }
    if (stages := lists.get(place)) is None:
        raise InputError(phrase("The test file has no such field any more. Look at the form again."))
    # A program that ends by unloading goes on doing so.
    last = bool(stages) and kind != "unload" and _at(survey, stages[-1].place).get("kind") == "unload"
    return texts.inserted(text, place, len(stages) - last, _stage(kind, survey.kind))


def _moved(text: str, survey: Survey, place: Place, how: str) -> str:
    at = int(place[-1])
    if place[0] == "derived":
        name = [*survey.table("derived")][at]
        return texts.with_keys(text, ("derived",), {name: None}) if how == "remove" else text
    order = list(range(len(tables_in(_at(survey, place[:-1])))))
    order.remove(at)
    if how != "remove":
        order.insert(max(0, at + (1 if how == "down" else -1)), at)
    return texts.reordered(text, place[:-1], order)
