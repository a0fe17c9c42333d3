"""Finding drivers, simulators, methods, specimens and models through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any, Literal

from rig.errors import InputError, RigError, suggest
from rig.messages import phrase, term

Kind = Literal["drivers", "simulators", "methods", "specimens", "models"]
_WORDS = {
    "drivers": term("drivers"),
    "simulators": term("simulators"),
    "methods": term("methods"),
    "specimens": term("specimens"),
    "models": term("models"),
}


@cache
def _installed() -> EntryPoints:
    return entry_points()  # type: ignore[return-value,unused-ignore]


def _entries(kind: Kind) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in _installed().select(group=f"timber_rig.{kind}")}


def names(kind: Kind) -> list[str]:
    return sorted(_entries(kind))


def load(kind: Kind, name: str) -> Any:
    entries = _entries(kind)
    if name not in entries:
        raise InputError(
            phrase(
                "{name!r} is not among the installed {kind}. {mend}",
                name=name,
                kind=_WORDS[kind],
                mend=suggest(name, sorted(entries)),
            )
        )
    try:
        return entries[name].load()
    except (ImportError, AttributeError) as error:
        raise RigError(
            phrase(
                "The plug-in {name!r} does not load: {error}. Reinstall its package.", name=name, error=error
            )
        ) from error
