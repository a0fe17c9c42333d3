"""What the test learnt of the rig: its frame, its ram, and its instruments' delay and noise."""

from collections.abc import Mapping
from typing import Any

from rig.messages import phrase, term
from rig.record import Run
from rig.report.page import Facts, Notes, Part, grid
from rig.report.wording import Wording
from rig.results import Column, Table

_DIGITS = 2
"""No estimate here is good to more."""
_CAVEAT = phrase(
    "These are estimates made during the test, not calibrations. The frame is all that lies between the ram "
    "and a gauge. Slack shows only when the load reverses."
)


def parts(run: Run, say: Wording) -> list[Part]:
    if not (picture := run.meta("picture")):
        return []

    def shown(value: float | None, unit: str) -> str:
        if value is None:
            return say(term("not measured"))
        return say.quantity(value, unit, measured=True, digits=_DIGITS)

    gauge, frame = _frame(run, picture["frames"])
    pairs = [
        (f"{say(label)} ({gauge})" if gauge else say(label), shown(frame.get(key), unit))
        for label, key, unit in (
            (term("Frame stiffness"), "stiffness", "N/mm"),
            (term("Slack"), "slack", "mm"),
        )
    ]
    pairs.append((say(term("Lag of the ram")), shown(picture["lag"], "ms")))
    ram = [(term("Deadband"), picture["deadband"], "mm"), (term("Stick-slip"), picture["stick"], "mm")]
    if pump := picture.get("pump"):
        push, pull = pump["push"] or {}, pump["pull"] or {}
        ram = [
            (term("Speed of the ram, pushing"), push.get("speed"), "mm/s"),
            (term("Speed of the ram, pulling"), pull.get("speed"), "mm/s"),
            (term("Shortest pulse, pushing"), push.get("step"), "mm"),
            (term("Shortest pulse, pulling"), pull.get("step"), "mm"),
        ]
    pairs += [(say(label), shown(value, unit)) for label, value, unit in ram]
    signals = tuple(
        (
            name,
            say.quantity(noise, "μm" if channel.unit == "mm" else channel.unit, digits=_DIGITS),
            shown(picture["delay"].get(channel.source), "ms"),
        )
        for name, noise in picture["noise"].items()
        for channel in [run.channels[name]]
    )
    columns = (Column(term("Channels")), Column(term("Noise")), Column(term("Delay")))
    return [Facts(pairs), grid(Table("", columns, signals), say), Notes([say(_CAVEAT)])]


def _frame(run: Run, frames: Mapping[str, Mapping[str, Any]]) -> tuple[str, Mapping[str, Any]]:
    """A rig has one frame, though the guards learn it once for each gauge behind the controlled channel.

    A single gauge's figures rest on its assumed gearing, so the channel that is made of them goes first.
    """

    def worth(name: str) -> tuple[bool, bool, float]:
        frame = frames[name]
        return bool(frame.get("stiffness")), bool(run.channels[name].expression), frame.get("over") or 0.0

    best = max(frames, key=worth, default="")
    return best, frames.get(best, {})
