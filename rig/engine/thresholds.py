"""The thresholds that a lab may set, and that an operator may change while the jack stands."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from rig import units
from rig.engine.wiring import Wiring
from rig.errors import InputError, suggest
from rig.messages import phrase


class _Key(NamedTuple):
    unit: str
    least: float = 0.0
    most: float = math.inf


JACK_KEYS = {
    "slack": _Key("mm"),
    "follow_within": _Key("mm"),
    "gauge_jump": _Key("mm"),
    "wrong_way": _Key("mm"),
    "ram_drift": _Key("mm"),
    "deadband": _Key("mm", most=1.0),
    "force_tolerance": _Key("kN"),
    "friction": _Key("kN"),
    "stall": _Key("s", 0.2, 2.0),
    "doubts": _Key("", 1, 100),
}
KEYS = JACK_KEYS | {
    "break_drop": _Key("", 0.05, 0.95),
    "crack_drop": _Key("", 0.02, 0.95),
    "break_above": _Key("kN"),
    "slip_within": _Key("mm"),
}

_FORCE_TOLERANCE = 0.05
"""Of capacity. A force worked out from oil pressure is no better than this."""
_FRICTION = 0.01
"""Of capacity: the drag of an ordinary cylinder's seals."""
_BEDDING_IN = 0.02
"""Of capacity. Under this load, packing and pins settle."""


class Thresholds:
    """docs/safety.md gives the reason for each."""

    def __init__(self, wiring: Wiring, changed: Mapping[str, float]) -> None:
        jack, plan, capacity = wiring.rig.jack, wiring.plan, wiring.capacity
        self.slack = jack.slack
        self.follow_within = jack.follow_within
        self.gauge_jump = jack.gauge_jump
        self.wrong_way = jack.wrong_way
        self.ram_drift = jack.ram_drift
        self.deadband = jack.deadband
        self.force_tolerance = jack.force_tolerance or _FORCE_TOLERANCE * capacity
        self.friction = jack.friction or _FRICTION * capacity
        self.stall = jack.stall
        self.doubts = jack.doubts
        self.break_drop = plan.break_drop
        self.crack_drop = plan.crack_drop
        self.break_above = plan.break_above or _BEDDING_IN * capacity
        self.slip_within = plan.slip_within
        self.changed = dict(changed)
        """Since the run began."""
        self._written = jack.model_fields_set | ({"break_above"} if plan.break_above else set())
        vars(self).update(changed)

    def given(self, key: str) -> bool:
        """Whether the lab chose this one, so that nothing learnt may stand in for it."""
        return key in self._written or key in self.changed

    @property
    def force_apart(self) -> float:
        """The default tolerance has room for ordinary seals. Friction that the lab states comes on top."""
        return self.force_tolerance + self.friction * self.given("friction")

    def show(self, key: str) -> str:
        return f"{key} = {_shown(key, getattr(self, key))}"

    def change(self, key: str, value: float) -> None:
        self.changed[key] = value
        setattr(self, key, value)


def _shown(key: str, value: float) -> str:
    return units.show(value, KEYS[key].unit) if KEYS[key].unit else f"{value:g}"


def parse_threshold(key: str, text: str) -> float:
    if key not in KEYS:
        raise InputError(
            phrase(
                "{key!r} is not a threshold that can be changed during a test. {mend}",
                key=key,
                mend=suggest(key, KEYS),
            )
        )
    unit, least, most = KEYS[key]
    value = units.parse(text, unit)
    if value <= 0:
        raise InputError(phrase("{key} must be above zero. Correct it.", key=key))
    if not least <= value <= most:
        raise InputError(
            phrase(
                "{key} must lie between {least} and {most}. Correct it.",
                key=key,
                least=_shown(key, least),
                most=_shown(key, most),
            )
        )
    return value
