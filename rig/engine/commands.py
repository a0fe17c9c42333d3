"""What an operator can ask of a test, and in which states."""

from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field

from rig.files import Section


class State(StrEnum):
    ZEROING = "zeroing"
    READY = "ready"
    JOGGING = "jogging"
    ARMED = "armed"
    RUNNING = "running"
    HELD = "held"
    PROMPT = "prompt"
    UNLOADING = "unloading"
    ENDING = "ending"
    ENDED = "ended"


Name = Literal[
    "zero",
    "jog",
    "arm",
    "disarm",
    "start",
    "hold",
    "resume",
    "unload",
    "stop",
    "confirm",
    "reading",
    "note",
    "enter",
    "release_gauge",
    "restore_gauge",
    "remove_gauge",
]

_LIVE = frozenset(State) - {State.ENDING, State.ENDED}
_STANDING = frozenset({State.HELD, State.PROMPT, State.READY})

# Starting takes two commands, so that one stray click moves nothing. Hands go near a gauge only while
# the jack stands. No command leaves ENDING, which is what makes a stop latched.
ALLOWED: dict[Name, frozenset[State]] = {
    "zero": frozenset({State.READY}),
    "jog": frozenset({State.READY}),
    "arm": frozenset({State.READY}),
    "disarm": frozenset({State.ARMED}),
    "start": frozenset({State.ARMED}),
    "hold": frozenset({State.RUNNING, State.UNLOADING, State.JOGGING}),
    "resume": frozenset({State.HELD}),
    "unload": _STANDING | {State.RUNNING},
    "stop": frozenset(State),
    "confirm": frozenset({State.PROMPT}),
    "reading": frozenset({State.RUNNING, State.HELD, State.PROMPT, State.UNLOADING}),
    "note": _LIVE,
    "enter": _LIVE,
    "release_gauge": _STANDING,
    "restore_gauge": _STANDING,
    "remove_gauge": _STANDING | {State.RUNNING},
}


class Command(Section):
    """`value` is a quantity with its unit: the distance of a `jog`, or the reading to `enter`."""

    name: Name
    channel: Annotated[str, Field(max_length=60)] = ""
    value: Annotated[str, Field(max_length=200)] = ""
    text: Annotated[str, Field(max_length=2000)] = ""
