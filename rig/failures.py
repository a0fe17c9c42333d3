"""Reading failure from a run's events, where the operator may have overruled it."""

from collections.abc import Iterable

from rig.samples import Event

DAMAGE = ("crack", "slip")
"""The kinds of event after which the specimen still carried load."""


def standing(events: Iterable[Event]) -> list[Event]:
    """Without what an overruling took back: the break, its step's ending, and the steps that followed."""
    kept: list[Event] = []
    for event in events:
        if event.kind == "overruled":
            kept = [earlier for earlier in kept if not _taken_back(earlier, event.data["step"])]
        kept.append(event)
    return kept


def _taken_back(event: Event, step: int) -> bool:
    if event.kind == "step_end":
        return bool(event.data["step"] >= step)
    return event.kind == "break" or (event.kind == "step_start" and event.data["step"] > step)


def can_be_overruled(events: Iterable[Event]) -> bool:
    return any(e.kind == "step_end" and e.data["cause"] in ("drop", "break") for e in standing(events))
