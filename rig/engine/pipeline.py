"""From raw blocks to values: calibration, zeros, derived channels and the latest value of each."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rig.engine.history import History
from rig.engine.wiring import Wiring
from rig.expressions import Expression
from rig.rigfile import RigChannel
from rig.samples import Array, Batch, Block, hold_limit

_Columns = slice | list[int]


@dataclass
class _Group:
    """Derived channels of one shape, computed in one go."""

    expression: Expression
    outputs: _Columns
    inputs: list[tuple["Source", _Columns]]


@dataclass(eq=False)
class Source:
    """One instrument's channels: the measured ones, then the derived ones that follow its clock."""

    name: str
    names: list[str]
    measured: int
    span: slice
    reach: float
    """How long its newest sample may stand in for a newer one."""
    scaling: Array = field(init=False)
    scaling_rows: tuple[Array, ...] = field(init=False)
    """The same, each shaped like a block of one row, which NumPy then need not broadcast."""
    stamp: float = -math.inf
    groups: list[_Group] = field(default_factory=list)
    recent: deque[tuple[float, Array, Array]] = field(default_factory=deque)
    """The last stamp, the times and the values of its newest blocks."""
    age: float = 0.0
    raw: Array | None = None
    """Its newest block, as it came."""

    def allow_age(self, age: float) -> None:
        """Its samples are this old when they arrive, which is no gap."""
        self.reach, self.age = self.reach - self.age + max(age, 0.0), max(age, 0.0)


class Pipeline(Mapping[str, float]):
    """As a mapping, it gives each channel's latest value."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.sources: dict[str, Source] = {}
        self.zeros = dict.fromkeys(wiring.rig.channels, 0.0)
        """What is taken off each calibrated value. NaN switches the channel off."""
        self.places: dict[str, tuple[Source, int]] = {}
        for name, period in wiring.block_periods.items():
            names = [channel.name for channel in wiring.channels.values() if channel.source == name]
            span = slice(len(self.places), len(self.places) + len(names))
            measured = sum(channel in self.zeros for channel in names)
            self.sources[name] = source = Source(name, names, measured, span, hold_limit(period))
            self.places |= {channel: (source, column) for column, channel in enumerate(names)}
        self.index = {name: index for index, name in enumerate(self.places)}
        self.latest = np.full(len(self.places), np.nan)
        self._history: dict[str, History] = {}
        self._group_derived()
        self.curve_source = self.sources[wiring.curve_home]
        self._pair = wiring.plan.pair
        self.remember(self._pair, self.curve_source.name)
        for name, expression in wiring.expressions.items():
            self.remember(expression.inputs, wiring.channels[name].source)
        self.set_zeros(self.zeros)

    def remember(self, names: Iterable[str | None], home: str) -> None:
        """Keep as much of these channels' past as it takes to align them with the rows of `home`."""
        if lateness := self.wiring.lateness[home]:
            for source, column in (self.places[name] for name in names if name):
                if source.name != home:
                    self._history.setdefault(source.name, History()).keep(column, lateness)

    def __getitem__(self, name: str) -> float:
        value: float = self.latest.item(self.index[name])
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)

    def _group_derived(self) -> None:
        depth = dict.fromkeys(self.zeros, 0)
        alike: dict[tuple[int, str, str, tuple[str, ...]], list[str]] = {}
        for name, expression in self.wiring.expressions.items():
            depth[name] = 1 + max(depth[part] for part in expression.inputs)
            homes = tuple(self.places[part][0].name for part in expression.inputs)
            alike.setdefault((depth[name], self.places[name][0].name, expression.shape, homes), []).append(
                name
            )
        for (_, home, _, _), names in sorted(alike.items()):
            slots = zip(*(self.wiring.expressions[name].inputs for name in names), strict=True)
            inputs = [(self.places[slot[0]][0], self._columns(slot)) for slot in slots]
            group = _Group(self.wiring.expressions[names[0]], self._columns(tuple(names)), inputs)
            self.sources[home].groups.append(group)

    def _columns(self, names: tuple[str, ...]) -> _Columns:
        """A slice where one will do, since that copies nothing."""
        columns = [self.places[name][1] for name in names]
        if len(set(columns)) == 1:
            return slice(columns[0], columns[0] + 1)
        stride = columns[1] - columns[0]
        even = stride > 0 and columns == list(range(columns[0], columns[-1] + 1, stride))
        return slice(columns[0], columns[-1] + 1, stride) if even else columns

    def set_zeros(self, zeros: Mapping[str, float]) -> None:
        # The latest values take the new zeros at once, so that nothing steers on the old ones.
        for name, zero in zeros.items():
            self.latest[self.index[name]] += self.zeros[name] - zero
        self.zeros.update(zeros)
        channels = self.wiring.rig.channels
        for source in dict.fromkeys(self.places[name][0] for name in zeros):
            rows = [_scaling(channels[name], self.zeros[name]) for name in source.names[: source.measured]]
            source.scaling = np.ascontiguousarray(np.array(rows).T)
            source.scaling_rows = tuple(source.scaling[:, None])
        for source in self.sources.values():
            self._derive(source, np.array([source.stamp]), self.latest[None, source.span])

    def add(self, source: Source, block: Block) -> tuple[Batch, Array, bool]:
        """The block as it is recorded; its values, NaN where invalid; and whether all are valid."""
        times, raw = block
        scale, offset, low, high = source.scaling_rows
        table = np.empty((len(times), len(source.names)))
        values, derived = table[:, : source.measured], table[:, source.measured :]
        np.multiply(raw, scale, values)
        values += offset
        valid = (values >= low) & (values <= high)
        clean = np.count_nonzero(valid) == valid.size
        if not clean:
            values[~valid] = np.nan
        if source.groups:
            self._derive(source, times, table)
        self.latest[source.span] = table[-1]
        source.stamp = stamp = times.item(-1)
        source.raw = raw
        if self._history and source.name in self._history:
            self._history[source.name].add(times, table)
        source.recent.append((stamp, times, table))
        while source.recent[0][0] < stamp - 0.25:
            source.recent.popleft()
        return Batch(source.name, times, raw, source.scaling, derived), table, bool(clean)

    def _derive(self, source: Source, times: Array, table: Array) -> None:
        with np.errstate(all="ignore"):
            for group in source.groups:
                inputs = [
                    table[:, columns] if other is source else self._as_of(other, columns, times, source)
                    for other, columns in group.inputs
                ]
                table[:, group.outputs] = group.expression.compute(inputs)
        derived = table[:, source.measured :]
        derived[np.isinf(derived)] = np.nan

    def _as_of(self, source: Source, columns: _Columns, times: Array, home: Source) -> Array:
        """Another source's values at the `times` of `home`: its last sample before each, unless too old."""
        if self.wiring.lateness[home.name]:
            wanted = np.arange(len(source.names))[columns].tolist()
            return self._history[source.name].at(wanted, times, source.reach)
        if len(times) == 1 or not source.recent:
            newest = self.latest[source.span][columns]
            return (newest if times.item(0) - source.stamp <= source.reach else newest * np.nan)[None]
        stamps = np.concatenate([stamps for _, stamps, _ in source.recent])
        values = np.concatenate([table[:, columns] for _, _, table in source.recent])
        rows = np.maximum(np.searchsorted(stamps, times, side="right") - 1, 0)
        return np.where((times - stamps[rows] <= source.reach)[:, None], values[rows], np.nan)

    def aligned(self, names: Sequence[str | None], home: Source, times: Array, table: Array) -> Array:
        """Rows of the time and these channels, for a block of `home`. With no name, a column is NaN."""
        rows = np.full((len(times), 1 + len(names)), np.nan)
        rows[:, 0] = times
        for place, name in enumerate(names, 1):
            if name:
                source, column = self.places[name]
                if source is home:
                    rows[:, place] = table[:, column]
                else:
                    rows[:, place] = self._as_of(source, slice(column, column + 1), times, home)[:, 0]
        return rows

    def curve_rows(self, times: Array, table: Array, step: int) -> Array:
        """Time, load, displacement and step, for a block of `curve_source`."""
        rows = self.aligned((*self._pair, None), self.curve_source, times, table)
        rows[:, 3] = step
        return rows

    def present(self, now: float) -> dict[str, float]:
        """The latest values, less those of a late instrument that has not yet told of this moment."""
        late = [s for s in self.sources.values() if self.wiring.lateness[s.name] and now - s.stamp > s.reach]
        return dict(self) | {name: math.nan for source in late for name in source.names}

    def forget(self, source: Source) -> None:
        """A silent source's old numbers must not look live."""
        self.latest[source.span] = np.nan
        source.raw = None

    def unzeroed(self, name: str) -> float:
        """What a measured channel's own sensor reads, also while it is switched off or out of its range."""
        (source, column), channel = self.places[name], self.wiring.rig.channels[name]
        return (
            math.nan if source.raw is None else source.raw.item(-1, column) * channel.scale + channel.offset
        )


def travel(channel: RigChannel, zero: float) -> tuple[float, float, float]:
    """Where a channel's travel counts from, as a zeroed value, and how far it is from there to each end."""
    low, high = (end - zero for end in channel.range)
    near = 0.05 * (high - low) if math.isfinite(high - low) else 0.0
    if low > near or high < -near:
        # A gauge that was re-set can run out either way.
        return (low + high) / 2, (low - high) / 2, (high - low) / 2
    # An end at which it rests is not one that it can run into.
    return 0.0, (low if low < -near else -math.inf), (high if high > near else math.inf)


def _scaling(channel: RigChannel, zero: float) -> tuple[float, float, float, float]:
    low, high = channel.range
    if math.isinf(low):
        biggest = float(np.finfo(float).max)
        return channel.scale, channel.offset - zero, -biggest, biggest
    # A gauge at its stop reads the end of its range, give or take noise, so the ends count as overloads.
    # An end at zero is where a load cell rests, so there the bound lies outside instead.
    span = high - low
    low += 0.002 * span if abs(low) > 0.02 * span else -0.02 * span
    high -= 0.002 * span if abs(high) > 0.02 * span else -0.02 * span
    return channel.scale, channel.offset - zero, low - zero, high - zero
