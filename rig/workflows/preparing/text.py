"""A test file's text: changing it with its comments kept, and finding the line of a key."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from rig.errors import InputError
from rig.files import parse_toml
from rig.messages import phrase
from rig.workflows.commissioning import toml_text
from rig.workflows.commissioning.toml_text import Place
from rig.workflows.preparing.survey import ORIGIN

_ORDER = ("specimen", "channels", "derived", "pair", "control", "readings", "program", "limits", "simulation")
_MISHAPS = (TOMLKitError, ValueError, LookupError, TypeError, AttributeError)


def _within(data: Any, place: Place, make: Callable[[], Any]) -> Any:
    for part in place:
        if isinstance(part, str) and part not in data:
            data[part] = make()
        data = data[part]
    return data


def _tidy(value: Any) -> Any:
    """An empty table or list says the same as none."""
    if isinstance(value, dict):
        return {key: tidied for key, item in value.items() if (tidied := _tidy(item)) not in ({}, [])}
    return [_tidy(item) for item in value] if isinstance(value, list) else value


def _changed(text: str, change: Callable[[Any], None], by_lines: Callable[[], str]) -> str:
    """`change` works on plain data and on tomlkit's. Only text that then reads as it should is taken."""

    def by_document() -> str:
        document = tomlkit.parse(toml_text.updated(text, {}))
        change(document)
        return tomlkit.dumps(document)

    with suppress(*_MISHAPS):
        wanted = parse_toml(text, ORIGIN)
        change(wanted)
        for way in (by_lines, by_document):
            with suppress(*_MISHAPS):
                if repr(_sorted(parse_toml(new := way(), ORIGIN))) == repr(_sorted(wanted)):
                    return new
    raise InputError(phrase("The form cannot make this change to the file. Make it in the text."))


def _sorted(value: Any) -> Any:
    value = _tidy(value)
    if isinstance(value, dict):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return [_sorted(item) for item in value] if isinstance(value, list) else value


def with_keys(text: str, place: Place, keys: Mapping[str, Any]) -> str:
    """None removes a key."""

    def by_lines() -> str:
        if len(place) == 1 and place[0] not in parse_toml(text, ORIGIN):
            return toml_text.with_table(text, place, dict(keys), _ORDER)
        return toml_text.with_keys(text, place, dict(keys))

    def change(data: Any) -> None:
        _update(_within(data, place, dict), keys)

    return _changed(text, change, by_lines)


def _update(table: Any, keys: Mapping[str, Any]) -> None:
    for key, value in keys.items():
        if value is None:
            table.pop(key, None)
        elif isinstance(value, dict):
            _update(table.setdefault(key, {}), value)
        else:
            table[key] = value


def with_name(text: str, place: Place, name: str) -> str:
    """Another name for the entry at `place`, which stays where it is."""

    def change(data: Any) -> None:
        parent = _within(data, place[:-1], dict)
        parent[name] = parent.pop(place[-1])

    def by_lines() -> str:
        lines, at = text.split("\n"), (line_of(text, place) or 0) - 1
        lines[at] = lines[at].replace(str(place[-1]), tomlkit.key(name).as_string(), 1)
        return "\n".join(lines)

    return _changed(text, change, by_lines)


def inserted(text: str, place: Place, at: int, table: Mapping[str, Any]) -> str:
    """With a table added to the list at `place`."""

    def change(data: Any) -> None:
        listed = _within(data, place, list)
        inline = tomlkit.inline_table()
        inline.update(table)
        listed.insert(at, inline if isinstance(listed, tomlkit.items.Array) else dict(table))

    def by_lines() -> str:
        if len(place) == 1 and not _Blocks(text, place).own:
            return toml_text.with_table(text, (*place, 0), dict(table), _ORDER)
        header = ".".join(part for part in place if isinstance(part, str))
        block = f"[[{header}]]\n{toml_text.updated('', dict(table))}"
        return _rebuilt(text, place, lambda blocks: [*blocks[:at], block, *blocks[at:]])

    return _changed(text, change, by_lines)


def reordered(text: str, place: Place, order: list[int]) -> str:
    """With the tables of a list in this order. Those left out go, with their own comments."""

    def change(data: Any) -> None:
        listed = _within(data, place, list)
        kept = [listed[at] for at in order]
        listed.clear()
        listed.extend(kept)

    return _changed(text, change, lambda: _rebuilt(text, place, lambda blocks: [blocks[at] for at in order]))


def _rebuilt(text: str, place: Place, rebuild: Callable[[list[str]], list[str]], outer: Place = ()) -> str:
    blocks = _Blocks(text, path := (*outer, place[0]))
    if len(place) == 1:
        return blocks.text(rebuild(blocks.own))
    at = int(place[1])
    blocks.own[at] = _rebuilt(blocks.own[at], place[2:], rebuild, path)
    return blocks.text(blocks.own)


class _Blocks:
    """The `[[tables]]` of one name, each with the comments that touch it and the tables below it."""

    def __init__(self, text: str, place: Place) -> None:
        self._pieces: list[str | None] = []
        """The rest of the text, with None where one of them stood."""
        self.own: list[str] = []
        lead = ""
        for table in toml_text.tables_of(text):
            kept, gap, next_lead = f"\n{table.tail}".rpartition("\n\n")
            own, lead = lead + table.header + table.body, next_lead if gap else table.tail
            own += f"{kept}\n"[1:] if gap else ""
            if table.path == place:
                self._pieces.append(None)
                self.own.append(own)
            elif table.path[: len(place)] == place and self.own:
                self.own[-1] += own
            else:
                self._pieces.append(own)
        self._pieces.append(lead)

    def text(self, blocks: list[str]) -> str:
        places = [at for at, piece in enumerate(self._pieces) if piece is None]
        groups = [[block] for block in blocks[: len(places) - 1]] + [blocks[len(places) - 1 :]]
        filled = dict(zip(places, groups, strict=False))
        pieces = [part for at, p in enumerate(self._pieces) for part in filled.get(at, [p or ""])]
        return "\n".join(piece.strip("\n") + "\n" for piece in pieces if piece.strip())


def _lines(text: str) -> Iterator[tuple[int, Place]]:
    """The place of each header and each key."""
    number, counts = 1, dict[tuple[str, ...], int]()
    for table in toml_text.tables_of(text):
        place: Place = ()
        if table.header.lstrip().startswith("[["):
            counts = {path: n for path, n in counts.items() if path[:-1] != table.path}
            counts[table.path] = counts.get(table.path, -1) + 1
        for depth, name in enumerate(table.path, 1):
            place += (name, counts[table.path[:depth]]) if table.path[:depth] in counts else (name,)
        for line in (table.header + table.body + table.tail).split("\n")[:-1]:
            if table.header and line == table.header[:-1]:
                yield number, place
            elif key := re.match(r"""\s*["']?([^\s"'=#.]+)["']?\s*[=.]""", line):
                yield number, (*place, key[1])
            number += 1


def line_of(text: str, place: Place) -> int | None:
    """That of the key, or else of the nearest table around it."""
    lines: dict[Place, int] = {}
    for number, found in _lines(text):
        lines.setdefault(found, number)
    return next((lines[place[:end]] for end in range(len(place), 0, -1) if place[:end] in lines), None)


def place_named(name: str) -> Place:
    """`program[2].to`, as an error has it, gives `("program", 1, "to")`."""
    parts = re.findall(r"\[(\d{1,6})\]|([^.\[\]]+)", name[:300])
    return tuple(key or int(number) - 1 for number, key in parts)
