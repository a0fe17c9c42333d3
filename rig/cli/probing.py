"""The work behind `rig probe`. It only ever calls a driver's `connect`, `stream` and `close`."""

import asyncio
import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Group
from rich.live import Live
from rich.table import Table

from drivers.daq_task import find_devices
from drivers.serial_port import find_ports
from rig import units
from rig.calibration import shown_raw_unit
from rig.cli.output import console, print_json
from rig.engine.ownership import own
from rig.errors import DeviceError, InputError
from rig.results import Result
from rig.rigfile import Instrument, Rig, RigChannel, load_rig
from rig.workflows.commissioning.meter import Level, Meter, select_channels

_WINDOW = 3.0
_REFRESH = 0.25
_PATIENCE = 5.0
_RANGE_MARGIN = 0.02
"""A sensor at rest at the end of its range reads a little past it."""


def show_hardware(as_json: bool) -> None:
    ports = find_ports()
    try:
        devices, why = find_devices(), None
    except DeviceError as error:
        devices, why = [], str(error)
    if as_json:
        found = {
            "ports": [port._asdict() for port in ports],
            "ni_devices": [each._asdict() for each in devices],
        }
        print_json(found | {"ni_error": why})
        return
    out = console()
    rows = [
        (p.port, p.description, f'port = "usb:{p.serial_number}"' if p.serial_number else "") for p in ports
    ]
    out.print(
        _grid(("Serial port", "Description", "Lasting name"), rows) if rows else "No serial port found."
    )
    rows = [(each.name, each.product, str(each.inputs)) for each in devices]
    out.print(_grid(("NI device", "Product", "Inputs"), rows) if rows else why or "No NI device found.")
    out.print("For live readings: rig probe --rig FILE")


def _grid(headings: Sequence[str], rows: Sequence[Sequence[str]], numbers: range = range(0)) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, heading in enumerate(headings):
        grid.add_column(heading, justify="right" if index in numbers else "left", overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


@dataclass(frozen=True)
class _Reading:
    """`value` is calibrated but not zeroed. `swing` is its highest less its lowest since the start."""

    channel: RigChannel
    raw: float
    value: float
    noise: float
    swing: float
    trouble: str

    @property
    def liveliness(self) -> float:
        """Highest for a channel in trouble, then for one that someone is pushing."""
        low, high = self.channel.range
        share = self.swing / (
            high - low if math.isfinite(high - low) else units.unit(self.channel.unit).value
        )
        return math.inf if self.trouble else share

    def cells(self) -> tuple[str, ...]:
        unit = self.channel.unit
        numbers = [(self.value, unit, 5), (self.raw, shown_raw_unit(self.channel), 5)]
        numbers += [(self.noise, unit, 2), (self.swing, unit, 3)]
        return (self.channel.name, *(_number(*each) for each in numbers), self.trouble or "ok")


def _number(value: float, unit: str, digits: int) -> str:
    return units.show(value, unit, digits).replace("microstrain", "µε") if math.isfinite(value) else "-"


class _Watched:
    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.driver = instrument.make()
        self.meter = Meter(len(instrument.channels), _WINDOW)
        self.identity: str | None = None
        self.error: str | None = None
        self._connected = math.inf

    async def watch(self) -> None:
        try:
            self.identity = await self.driver.connect()
            self._connected = time.perf_counter()
            await self.driver.stream(self.meter)
        except DeviceError as error:
            self.error = str(error)
        finally:
            await self.driver.close()

    def heard_for(self, seconds: float) -> bool:
        """Whether it has had `seconds`, and long enough to give a rate."""
        listened = time.perf_counter() - self._connected
        ample = not math.isnan(self.meter.rate) or listened > _PATIENCE + 2 * self.driver.block_period
        return self.error is not None or (listened >= seconds and ample)

    def readings(self, rig: Rig) -> Iterator[_Reading]:
        meter = self.meter
        silent = time.perf_counter() - meter.latest_time > _PATIENCE + 2 * self.driver.block_period
        levels = meter.levels()
        for index, name in enumerate(self.instrument.channels):
            channel, level = rig.channels[name], levels[index]
            if self.error or silent:
                level = Level(math.nan, math.nan, math.nan, "no data")
            value, size = level.latest * channel.scale + channel.offset, abs(channel.scale)
            low, high = channel.range
            margin = _RANGE_MARGIN * (high - low)
            outside = "" if low - margin <= value <= high + margin else "out of range"
            swing = (float(meter.highest[index]) - float(meter.lowest[index])) * size
            yield _Reading(channel, level.latest, value, level.noise * size, swing, level.trouble or outside)

    def cells(self) -> tuple[str, ...]:
        rate = f"{_number(self.meter.rate, 'Hz', 3)} of {1 / self.driver.sample_period:.4g}"
        problems = [f"{count} {kind}" for kind, count in self.meter.problems.items()]
        state = self.error or "; ".join([self.identity or "connecting", *problems])
        return self.instrument.name, "-" if self.error else rate, state

    def to_json(self) -> dict[str, Any]:
        return {
            "address": self.driver.address,
            "identity": self.identity,
            "error": self.error,
            "rate_hz": self.meter.rate,
            "expected_rate_hz": 1 / self.driver.sample_period,
            "problems": dict(self.meter.problems),
        }


class _Probe:
    def __init__(self, rig: Rig, channels: Sequence[RigChannel]) -> None:
        self._rig = rig
        self._names = [channel.name for channel in channels]
        sources = {channel.instrument for channel in channels}
        self.watched = [_Watched(each) for name, each in rig.instruments.items() if name in sources]
        self.last: list[_Reading] = []

    def _read(self) -> None:
        found = {each.channel.name: each for watched in self.watched for each in watched.readings(self._rig)}
        self.last = [found[name] for name in self._names]

    async def listen(self, seconds: float, live: Live | None) -> None:
        tasks = [asyncio.create_task(each.watch()) for each in self.watched]
        try:
            while not all(each.heard_for(seconds) for each in self.watched):
                await asyncio.sleep(_REFRESH)
                for task in tasks:
                    if task.done():
                        task.result()
                if live:
                    self._read()
                    live.update(self.view(live.console.height - 2 * len(self.watched) - 8), refresh=True)
        finally:
            self._read()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def view(self, room: int | None = None) -> Group:
        readings, hint = self.last, "Values are calibrated but not zeroed."
        if room is not None:
            hint = "Push a gauge to see which channel swings. Ctrl-C ends."
            if len(readings) > room:
                readings = sorted(readings, key=lambda each: -each.liveliness)[: max(room, 3)]
                hint = f"The {len(readings)} liveliest of {len(self.last)} channels. {hint}"
        headings = ("Channel", "Value", "Raw", "Noise", "Swing", "State")
        return Group(
            _grid(("Instrument", "Rate", "State"), [each.cells() for each in self.watched]),
            "",
            _grid(headings, [each.cells() for each in readings], range(1, 5)),
            "",
            hint,
        )

    def to_json(self) -> dict[str, Any]:
        results, channels = {}, {}
        for each in self.last:
            name, unit = each.channel.name, units.base_unit(each.channel.unit)
            results[name] = Result(each.value, unit, why=each.trouble or None)
            state = each.trouble or "ok"
            channels[name] = {"raw": each.raw, "noise": each.noise, "swing": each.swing, "state": state}
        instruments = {each.instrument.name: each.to_json() for each in self.watched}
        return {"instruments": instruments, "channels": channels, "results": results}


def show_rig(path: Path, patterns: Sequence[str], seconds: float | None, as_json: bool) -> bool:
    """Whether every channel was sound at the end."""
    rig = load_rig(path)
    channels = select_channels(rig, patterns) or [each for each in rig.channels.values() if each.instrument]
    if not channels:
        raise InputError(
            f"{path} has no instruments: all its channels are typed in. There is nothing to probe."
        )
    probe, out = _Probe(rig, channels), console()
    watching = out.is_terminal and not as_json
    with own(rig), contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        live = (
            stack.enter_context(Live(console=out, auto_refresh=False, transient=True)) if watching else None
        )
        asyncio.run(probe.listen(seconds or (math.inf if watching else _WINDOW), live))
    if as_json:
        print_json(probe.to_json())
    else:
        out.print(probe.view())
    return bool(probe.last) and not any(each.trouble for each in probe.last)
