"""Listening to an instrument outside a test, to probe or calibrate it. Nothing here moves."""

import asyncio
import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rig import units
from rig.devices import Driver
from rig.errors import DeviceError, InputError, suggest
from rig.files import expand
from rig.messages import phrase
from rig.rigfile import Rig, RigChannel
from rig.samples import Array, Block

NO_DATA = phrase("no data")
_ROWS_KEPT = 50
"""Of each block. A mean and a noise level need no more, however fast the source."""


def select_channels(rig: Rig, patterns: Sequence[str]) -> list[RigChannel]:
    """The channels that brace patterns name. Each must be read by an instrument."""
    names = dict.fromkeys(name for pattern in patterns for name in expand(units.plain(pattern)))
    for name in names:
        if name not in rig.channels:
            raise InputError(
                phrase(
                    "The rig has no channel {name!r}. {mend}",
                    name=name[:60],
                    mend=suggest(name, rig.channels),
                )
            )
        if rig.channels[name].instrument is None:
            raise InputError(
                phrase("{name} is typed in, not read by an instrument. Name another channel.", name=name)
            )
    return [rig.channels[name] for name in names]


class Level(NamedTuple):
    """An input over the last few seconds, in raw units. `trouble` is empty if all its samples were sound."""

    mean: float
    noise: float
    latest: float
    trouble: str


class Meter:
    """A sink that keeps the last `window` seconds, and at least two blocks."""

    def __init__(self, inputs: int, window: float) -> None:
        self.problems: Counter[str] = Counter()
        self.lowest = np.full(inputs, np.nan)
        self.highest = np.full(inputs, np.nan)
        self.latest_time = -math.inf
        self._window = window
        self._blocks: deque[tuple[float, int, Array]] = deque()

    def samples(self, block: Block) -> None:
        values = block.values
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(values))
        self.highest = np.fmax(self.highest, np.fmax.reduce(values))
        kept = values[:: -1 - len(values) // _ROWS_KEPT][::-1]
        unsound = ~np.isfinite(values).all(axis=1)
        if len(kept) < len(values) and unsound.any():
            kept = np.vstack([values[unsound][:_ROWS_KEPT], kept])
        self.latest_time = float(block.times[-1])
        self._blocks.append((self.latest_time, len(values), kept.copy()))
        while len(self._blocks) > 2 and self._blocks[0][0] < self.latest_time - self._window:
            self._blocks.popleft()

    def problem(self, kind: str, text: str) -> None:
        self.problems[kind] += 1

    @property
    def rate(self) -> float:
        """Rows a second; NaN until two blocks have come."""
        if len(self._blocks) < 2 or self.latest_time == self._blocks[0][0]:
            return math.nan
        rows = sum(count for _, count, _ in self._blocks) - self._blocks[0][1]
        return rows / (self.latest_time - self._blocks[0][0])

    def levels(self) -> list[Level]:
        if not self._blocks:
            return [Level(math.nan, math.nan, math.nan, NO_DATA)] * len(self.lowest)
        return [_level(column) for column in np.concatenate([kept for _, _, kept in self._blocks]).T]


def _level(column: Array) -> Level:
    sound = column[np.isfinite(column)]
    trouble = (
        phrase("overloaded")
        if np.isinf(column).any()
        else phrase("unreadable")
        if len(sound) < len(column)
        else ""
    )
    mean = float(sound.mean()) if len(sound) else math.nan
    return Level(mean, float(sound.std(ddof=1)) if len(sound) > 1 else math.nan, float(column[-1]), trouble)


async def measure(driver: Driver[Any, Any], seconds: float) -> list[Level]:
    """Each input of a connected driver over `seconds`, or over two samples of a slow one."""
    meter = Meter(len(driver.inputs), seconds)
    stream = asyncio.create_task(driver.stream(meter))
    try:
        # The start is left out of the window: a bridge that has just been switched needs to settle.
        await asyncio.wait([stream], timeout=seconds + 0.2)
        give_up = driver.clock() + 5 + 3 * driver.block_period
        while not stream.done() and not _fresh(meter, driver):
            if driver.clock() > give_up:
                raise DeviceError(
                    phrase(
                        "{address} has stopped sending. Check its power and its cable.",
                        address=driver.address,
                    )
                )
            await asyncio.wait([stream], timeout=0.05)
        if stream.done():
            stream.result()
    finally:
        stream.cancel()
        await asyncio.wait([stream])
    return meter.levels()


def _fresh(meter: Meter, driver: Driver[Any, Any]) -> bool:
    return not math.isnan(meter.rate) and driver.clock() - meter.latest_time < 0.5 + 2 * driver.block_period
