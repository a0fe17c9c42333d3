"""Files that store columns of numbers as such: Parquet and TDMS."""

import io
import logging
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rig.errors import InputError
from rig.messages import both, joined, phrase, term
from rig.samples import Array
from rig.tables.cells import Decimal, without_overflow
from rig.tables.headings import Heading, read_heading
from rig.tables.spellings import read_unit, tidy
from rig.tables.text import MAX_ROWS, TOO_LONG

_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6
_NEARLY = 0.95
"""Channels whose lengths are this close were not sampled at different rates."""


@dataclass(frozen=True)
class _Channel:
    """`planned` is the length that it would have if its last segment were whole."""

    heading: Heading
    is_numeric: bool
    fetch: Callable[[], Any]
    length: int
    planned: int
    interval: float | None = None
    start: Any = None


class ChannelBlock:
    misaligned = False

    def __init__(
        self, sheet: str, place: str, channels: Sequence[_Channel], cut: bool = False, gathered: bool = False
    ) -> None:
        self.sheet, self.place, self.gathered = sheet, place, gathered
        self._channels, self._cut = channels, cut
        self.headings = tuple(channel.heading for channel in channels)
        self.numeric = {index for index, channel in enumerate(channels) if channel.is_numeric}
        self.size = max((channel.length for channel in channels), default=0)
        if self.size > MAX_ROWS:
            raise InputError(TOO_LONG)

    def read(self, index: int, decimal: Decimal | None) -> tuple[Array, list[str]]:
        if index not in self.numeric:
            return np.full(self.size, np.nan), []
        try:
            with np.errstate(all="ignore"):
                values = without_overflow(np.asarray(self._channels[index].fetch(), dtype=float))
        except Exception as error:  # Each library has its own types for a damaged file.
            raise InputError(
                phrase(
                    "col{column} is damaged ({error}). Export the file again.",
                    column=index + 1,
                    error=tidy(str(error)),
                )
            ) from None
        if not len(missing := np.flatnonzero(np.isnan(values))):
            return values, []
        return values, [
            phrase(
                "col{column} is empty or out of range in {count} of its rows, first in row {row}.",
                column=index + 1,
                count=len(missing),
                row=missing[0] + 1,
            )
        ]

    def head(self, index: int, count: int) -> list[str]:
        shown = [f"{value:.7g}" for value in self.read(index, None)[0][:count]] * (index in self.numeric)
        return shown + [""] * (min(count, self.size) - len(shown))

    def row_number(self, at: int) -> int:
        return at + 1

    def remarks(self) -> list[str]:
        cut = phrase("The file ends in the middle of a segment, so its last samples may be lost.")
        return [cut] if self._cut else []

    def shared_rows(self, indices: Sequence[int]) -> tuple[int, list[str]]:
        channels = [self._channels[index] for index in indices]
        rows = min(channel.length for channel in channels)
        intervals = {channel.interval for channel in channels}
        stated = None not in intervals
        if self.gathered and stated and len(intervals) > 1:
            raise InputError(phrase("the channels were sampled at different rates. Export them at one rate."))
        notes: list[str] = []
        if self.gathered and len({str(each.start) for each in channels if each.start is not None}) > 1:
            notes.append(phrase("The channels start at different times, yet are paired row by row."))
        if rows == max(channel.length for channel in channels):
            return rows, notes
        lengths = joined(
            ", ",
            (
                phrase("col{column} has {count}", column=index + 1, count=channel.length)
                for index, channel in zip(indices, channels, strict=True)
            ),
        )
        planned = [channel.planned for channel in channels]
        signs = [self._cut, stated and len(intervals) == 1, min(planned) >= _NEARLY * max(planned)]
        if sum(signs) < 2 or (stated and len(intervals) > 1):
            raise InputError(
                phrase(
                    "the channels differ in their number of samples ({lengths}). Export them at one rate.",
                    lengths=lengths,
                )
            )
        shortened = phrase(
            "The channels differ in length ({lengths}). The first {rows} rows are read.",
            lengths=lengths,
            rows=rows,
        )
        return rows, [*notes, shortened]


def _heading(name: str, unit: str) -> Heading:
    heading = read_heading(name)
    if not unit.strip():
        return heading
    known, scale = read_unit(unit) or (tidy(unit), 1.0)
    return replace(
        heading, name=heading.name if heading.unit == known else tidy(name), unit=known, scale=scale
    )


def parquet(data: bytes) -> Iterator[ChannelBlock]:
    import pyarrow.parquet
    import pyarrow.types

    table = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    names, rows = table.schema_arrow.names, table.metadata.num_rows

    def channel(index: int, field: Any) -> _Channel:
        return _Channel(
            _heading(field.name, (field.metadata or {}).get(b"unit", b"").decode(errors="replace")),
            pyarrow.types.is_floating(field.type) or pyarrow.types.is_integer(field.type),
            lambda: table.read([field.name]).column(names[:index].count(field.name)).to_numpy(),
            rows,
            rows,
        )

    yield ChannelBlock(
        "", term("the whole table"), [channel(*each) for each in enumerate(table.schema_arrow)]
    )


def tdms(data: bytes) -> Iterator[ChannelBlock]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    # What it would print about a cut file, we say in a note.
    log_manager.set_level(logging.ERROR)
    end, cut = _end_of_segments(data)
    file = TdmsFile.open(io.BytesIO(data[:end]))
    last = file.file_status.channel_statuses or {}

    def channel(found: Any) -> _Channel:
        lost = last[found.path].expected_length - last[found.path].read_length if found.path in last else 0
        return _Channel(
            _heading(found.name, str(found.properties.get("unit_string", ""))),
            found.dtype.kind in "fiu",
            lambda: found[:],
            len(found),
            len(found) + lost,
            found.properties.get("wf_increment"),
            found.properties.get("wf_start_time"),
        )

    groups = [(tidy(group.name), list(map(channel, group.channels()))) for group in file.groups()]
    groups = [(name, channels) for name, channels in groups if any(each.length for each in channels)]
    for name, channels in groups:
        yield ChannelBlock(name, phrase('group "{name}"', name=name), channels, cut)
    if len(groups) > 1:
        place = phrase("the groups {names}", names=both([f'"{name}"' for name, _ in groups[:5]]))
        gathered = [_in_group(each, name) for name, channels in groups for each in channels]
        yield ChannelBlock("", joined("", [place, ", ..." * (len(groups) > 5)]), gathered, cut, gathered=True)


def _in_group(channel: _Channel, group: str) -> _Channel:
    """Also called `group/channel`. A channel such as `Untitled` may owe its meaning to the group."""
    heading = channel.heading
    path = f"{group}/{heading.name}"
    named = heading.is_named("load") or heading.is_named("displacement") or heading.is_time
    aliases = (*heading.aliases, heading.name, path)
    return replace(channel, heading=replace(heading, name=heading.name if named else path, aliases=aliases))


def _end_of_segments(data: bytes) -> tuple[int, bool]:
    """Where the segments end, and whether the writer stopped early. After a crash, junk may follow them."""
    at = 0
    while data.startswith(b"TDSm", at) and at + _LEAD_IN <= len(data):
        at += _LEAD_IN + struct.unpack_from(">Q" if data[at + 4] & _BIG_ENDIAN else "<Q", data, at + 12)[0]
    return min(at, len(data)), at != len(data)
