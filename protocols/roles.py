"""Which channel plays each of a method's roles."""

from collections.abc import Mapping
from typing import NamedTuple

from rig import units
from rig.errors import InputError, MissingKeyError, suggest
from rig.messages import phrase

_MOST_NAMED = 12


class Need(NamedTuple):
    like: str
    required: bool
    or_angle: bool = False


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))


class Channels:
    """Finds the channel that plays each of a method's roles: its namesake, unless `[channels]` says else.

    What is wrong is kept until `check`, so that every role is known and all are named at once.
    """

    def __init__(
        self, available: Mapping[str, str], mapping: Mapping[str, str], load: str, shown: str | None = None
    ) -> None:
        """`shown` is the displacement that `[pair]` names."""
        self._shown = shown
        self._available = available
        self._mapping = mapping
        self.load = load
        self.roles: dict[str, str | None] = {}
        """Every role asked for so far."""
        self.needs: dict[str, Need] = {}
        self.faults: dict[str, str] = {}
        """Why a role cannot have the channel that it was given."""

    def fitting(self, like: str) -> list[str]:
        dimension = units.unit(like).dimension
        return [name for name, unit in self._available.items() if units.unit(unit).dimension == dimension]

    def optional(self, role: str, like: str = "mm") -> str | None:
        self.needs.setdefault(role, Need(like, False))
        name = self._mapping.get(role, role)
        # A namesake that the test has given another role is taken.
        absent = name not in self._available or name in self._mapping.values()
        if not name or (role not in self._mapping and absent):
            self.roles[role] = None
        elif fault := self._fault(role, name, like):
            self.faults[role], self.roles[role] = fault, None
        else:
            self.roles[role] = name
        return self.roles[role]

    def _fault(self, role: str, name: str, like: str) -> str:
        if name not in self._available:
            mend = suggest(name, self._available)
            return phrase("the rig has no channel {name!r}. {mend}", name=name, mend=mend)
        angle = self.needs[role].or_angle and units.base_unit(self._available[name]) == "rad"
        if not angle and units.unit(self._available[name]).dimension != units.unit(like).dimension:
            return phrase("{name} is not in a unit like {like}. Name another channel.", name=name, like=like)
        for other, taken in self.roles.items():
            if taken == name and other != role:
                return phrase(
                    "{name} already serves as {other}. Name another channel.", name=name, other=other
                )
        return ""

    def required(self, role: str, like: str = "mm") -> str:
        """Until `check` refuses it, a missing channel goes by the name of its role."""
        self.needs[role] = Need(like, True)
        return self.optional(role, like) or role

    def length_or_angle(self, role: str) -> str:
        """The one gauge of a method. The displacement that `[pair]` names does for a missing one."""
        self.needs[role] = Need("mm", not self._shown, or_angle=True)
        return self.optional(role) or self._shown or role

    def check(self) -> None:
        for role in (role for role in self._mapping if role not in self.needs):
            mend = suggest(role, self.needs)
            if role in ("load", "displacement"):
                mend = phrase("To draw and evaluate another channel, put this line under [pair].")
            self.faults.setdefault(role, phrase("the method has no such role. {mend}", mend=mend))
        for role, fault in self.faults.items():
            raise InputError(phrase("channels.{role}: {fault}", role=role, fault=fault))
        missing = [role for role, need in self.needs.items() if need.required and not self.roles[role]]
        if not missing:
            return
        likes = dict.fromkeys(self.needs[role].like for role in missing)
        free = [name for like in likes for name in self.fitting(like) if name not in self.roles.values()]
        if not free:
            raise MissingKeyError(
                phrase(
                    "channels.{role}: the method needs a channel for {roles}, and the rig has none left "
                    "in a unit like {like}. Add it to the rig file.",
                    role=missing[0],
                    roles=_some(missing),
                    like=", ".join(likes),
                )
            )
        raise MissingKeyError(
            phrase(
                "channels.{role}: the method needs a channel for {roles}. Name the rig's own under "
                '[channels], as {role} = "NAME". These would fit: {free}.',
                role=missing[0],
                roles=_some(missing),
                free=_some(free),
            )
        )
