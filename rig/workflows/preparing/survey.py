"""What can be told of a test file that is not finished yet: its roles, its channels and their units."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

import protocols
from protocols.catalogue import read_test
from protocols.keys import key_of
from protocols.preparation import role_mapping
from rig import units
from rig.errors import InputError
from rig.files import validate
from rig.rigfile import Rig

ORIGIN = "test.toml"


class _Lenient(protocols.Channels):
    def check(self) -> None:
        """The form shows what is missing."""


def table_of(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def tables_in(value: object) -> list[dict[str, Any]]:
    """A lone table counts as a list of one."""
    listed = value if isinstance(value, list) else [value] if isinstance(value, dict) else []
    return [table_of(each) for each in listed]


class Survey:
    """Raises `InputError` only for text that is no TOML, or that names no method."""

    def __init__(self, text: str, rig: Rig) -> None:
        self.rig = rig
        self.data, self.kind = read_test(text, ORIGIN)
        self.example = self._example(text)
        """The specimen of the method's example, if it has one."""
        self.units = rig.channel_units
        """Of every channel, and of every role."""
        for name, entry in self.table("derived").items():
            with suppress(InputError):
                units.unit(unit := str(table_of(entry).get("unit", "")))
                self.units.setdefault(name, unit)
        self.mapping: dict[str, str] = {}
        for pattern, target in self.table("channels").items():
            with suppress(InputError):
                self.mapping |= role_mapping({pattern: str(target)}, ORIGIN)
        self.exact = False
        """Whether the method was set up with this very specimen."""
        self.channels = _Lenient({}, {}, rig.jack.load)
        self.method = self._set_up()
        self.units |= {entry.name: entry.unit for entry in self.method.derived} if self.method else {}
        self.units |= {
            role: self.units.get(self.channels.roles[role] or "", need.like)
            for role, need in self.channels.needs.items()
        }

    def table(self, key: str) -> dict[str, Any]:
        return table_of(self.data.get(key))

    def _example(self, text: str) -> dict[str, Any]:
        with suppress(InputError, OSError):
            return table_of(read_test(protocols.example_for(text).test_text, ORIGIN)[0].get("specimen"))
        return {}

    def _specimens(self) -> Iterator[Mapping[str, Any]]:
        """The roles may depend on the specimen, so the example stands in only for what it must."""
        own, fields = self.table("specimen"), self.kind.specimen_model.model_fields
        needed = {key for key, info in fields.items() if info.is_required() or key_of(info).needed}
        least = {key: value for key, value in self.example.items() if key in needed}
        least = {k: v for k, v in least.items() if key_of(fields[k]).applies(self.kind.specimen_model, least)}
        yield from (own, least | own, least)

    def _set_up(self) -> protocols.Method[Any] | None:
        shown = str(self.table("pair").get("displacement", "")) or None
        for tried, table in enumerate(self._specimens()):
            channels = _Lenient(dict(self.units), self.mapping, self.rig.jack.load, shown)
            with suppress(InputError, ArithmeticError), np.errstate(all="ignore"):
                method = self.kind(validate(self.kind.specimen_model, table, ORIGIN), channels)
                self.channels, self.exact = channels, not tried
                return method
        return None

    def named(self, channel: str) -> str:
        """By its role if it has one, so that the file suits another rig too."""
        return next((role for role, name in self.channels.roles.items() if name == channel), channel)

    @property
    def usual_control(self) -> str:
        return self.named(self.method.control or self.method.displacement) if self.method else ""

    @property
    def control(self) -> str:
        return str(self.table("control").get("channel", self.usual_control))

    def unit_of(self, channel: object) -> str:
        return self.units.get(self.rig.jack.load if channel == "load" else str(channel), "")

    def gearing_of(self, channel: str) -> float | None:
        """As far as the method knows it."""
        usual = 1.0 if units.base_unit(self.unit_of(channel)) == "mm" else None
        known = self.method.gearing if self.method else {}
        return known.get(self.channels.roles.get(channel) or channel, usual)

    def choices(self) -> dict[str, str]:
        """Every channel that the test may name, with its caption: the method's own first."""
        roles = self.channels.roles
        wanted = [role for role, need in self.channels.needs.items() if need.required or roles[role]]
        derived = [entry.name for entry in self.method.derived] if self.method else []
        others = [name for name in self.units if name not in roles and name not in roles.values()]
        names = [*filter(None, [self.usual_control, self.rig.jack.load]), *derived, *wanted, *others]
        return {n: n if roles.get(n) in (None, n) else f"{n} ({roles[n]})" for n in names}
