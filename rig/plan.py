"""A checked test, as data: all that the engine, the record and the simulators need of a test file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from rig import expressions
from rig.errors import InputError, suggest
from rig.files import Section
from rig.messages import phrase
from rig.results import Line
from rig.steps import Action, Watch
from rig.units import Quantity

LimitAction = Literal["warn", "hold", "unload", "stop"]
RECORDING = "record"
"""The method of a run with no test file and no specimen."""


@dataclass(frozen=True)
class Limit:
    channel: str
    low: float = -math.inf
    high: float = math.inf
    action: LimitAction = "stop"


class LimitSection(Section):
    """One `[[limits]]` table, of a rig file or a test file."""

    channel: str
    min: str | float | None = None
    max: str | float | None = None
    action: LimitAction

    def resolve(self, channel_units: Mapping[str, str], constants: Mapping[str, Quantity]) -> Limit:
        if self.channel not in channel_units:
            raise InputError(
                phrase(
                    "there is no channel {channel!r}. {mend}",
                    channel=self.channel,
                    mend=suggest(self.channel, channel_units),
                )
            )
        if self.min is None and self.max is None:
            raise InputError(
                phrase("the limit on {channel} bounds nothing. Give it a min or a max.", channel=self.channel)
            )
        like = channel_units[self.channel]
        low = -math.inf if self.min is None else expressions.evaluate(self.min, like, constants)
        high = math.inf if self.max is None else expressions.evaluate(self.max, like, constants)
        if low >= high:
            raise InputError(
                phrase(
                    "the min of {channel} is not below its max. Correct one of them.", channel=self.channel
                )
            )
        return Limit(self.channel, low, high, self.action)


@dataclass(frozen=True)
class Derived:
    """A channel computed from measured ones and from derived ones listed before it."""

    name: str
    expression: str
    unit: str


class Pair(NamedTuple):
    """A force or a moment, and a length or an angle: two channels, or their units."""

    load: str
    displacement: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    method: str
    specimen: str
    steps: tuple[Action, ...]
    load: str
    """The force and the length that the engine guards. A recording names none that its rig lacks."""
    displacement: str
    shown: Pair | None = None
    """The main pair, where it is other than those two. No guard reads it."""
    series: str = ""
    details: Mapping[str, str] = field(default_factory=dict)
    """The specimen's description as the user wrote it, for the report."""
    derived: tuple[Derived, ...] = ()
    constants: Mapping[str, Quantity] = field(default_factory=dict)
    """Names, such as `L`, that derived expressions may use."""
    limits: tuple[Limit, ...] = ()
    """Added to the rig's own."""
    gearing: Mapping[str, float] = field(default_factory=dict)
    """Change of a channel per mm of ram on a rigid rig; 1 for a length that is not listed.

    A controlled angle must be listed. So may the gauges behind a derived control channel, which
    then must each follow the ram.
    """
    reading_steps: Mapping[str, float] = field(default_factory=dict)
    """Take a reading whenever a listed channel, or `time`, has changed by this much."""
    reset_gauges: bool = False
    """The operator will re-set gauges, so targets may lie beyond their travel."""
    break_drop: float = 0.4
    """A sudden loss of this share of the load is a break, in any step."""
    break_above: float | None = None
    """A fall from a lower load is bedding in, not failure. By default 2 % of the rig's capacity."""
    crack_drop: float = 0.1
    """A sudden loss of this share of the load stands the ram until it is explained."""
    slip_within: float = 3.0
    """How far the ram goes on at a level load, to see whether a fall was only a slip."""
    overlays: tuple[Line, ...] = ()
    """Predictions over the main pair: x is displacement and y is load."""
    notes: tuple[str, ...] = ()
    """Caveats to show with the program: unconfirmed presets, models out of range."""
    unguarded: tuple[str, ...] = ()
    """Warnings of faults that no guard would see, for a check and for the start of a run."""
    attachments: Mapping[str, str] = field(default_factory=dict)
    """Text of the files that the test file refers to, by the name it gives them."""
    envelopes: Mapping[str, str] = field(default_factory=dict)
    """Those of the attachments that a prediction came from. The record itself holds them."""
    simulation: Mapping[str, Any] = field(default_factory=dict)
    """JSON data from which the method's simulated specimen is built."""

    @property
    def pair(self) -> Pair:
        """The channels of the main curve, measured or derived."""
        return self.shown or Pair(self.load, self.displacement)

    @property
    def watch(self) -> Watch | None:
        """The only step of a plan that commands nothing."""
        return next((step for step in self.steps[:1] if isinstance(step, Watch)), None)

    @property
    def is_recording(self) -> bool:
        return self.method == RECORDING
