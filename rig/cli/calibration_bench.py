"""The operator and the instruments during `rig calibrate`."""

import asyncio
import contextlib
import sys
from collections.abc import Iterator, Sequence
from typing import Any, Protocol, runtime_checkable

from rig.devices import Driver
from rig.errors import DeviceError, InputError
from rig.rigfile import Rig, RigChannel
from rig.workflows.commissioning.meter import Level, measure


@runtime_checkable
class _Shunting(Protocol):
    def can_shunt(self, index: int) -> bool: ...

    async def shunt(self, index: int, on: bool) -> None: ...


def ask(question: str, mend: str = "Run it in a terminal.") -> str:
    print(question, end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline(1000)
    if not answer:
        print(file=sys.stderr)
        raise InputError(f"There is nobody to answer, and nothing was saved. {mend}")
    return answer.strip()


class Bench:
    """The instruments stay connected between readings, so that bridges keep their excitation."""

    def __init__(
        self, rig: Rig, channels: Sequence[RigChannel], runner: asyncio.Runner, seconds: float
    ) -> None:
        self._runner = runner
        self._seconds = seconds
        self.drivers: dict[str, Driver[Any, Any]] = {}
        self._places: dict[str, tuple[str, int]] = {}
        for channel in channels:
            instrument = rig.instruments[channel.instrument or ""]
            if instrument.name not in self.drivers:
                self.drivers[instrument.name] = instrument.make()
            self._places[channel.name] = (instrument.name, instrument.channels.index(channel.name))

    def read(self) -> dict[str, Level]:
        levels = {name: self._runner.run(measure(each, self._seconds)) for name, each in self.drivers.items()}
        found = {name: levels[instrument][index] for name, (instrument, index) in self._places.items()}
        if unsound := [f"{name} is {level.trouble}" for name, level in found.items() if level.trouble]:
            more = f" and {len(unsound) - 5} more" if len(unsound) > 5 else ""
            raise DeviceError(f"{', '.join(unsound[:5])}{more}. Nothing was saved. Check with `rig probe`.")
        return found

    def shunt_changes(self) -> dict[str, tuple[float, float]]:
        """Per channel, how far its shunt moves the raw reading, and the noise of that reading."""
        before = self.read()
        switches: list[tuple[_Shunting, int]] = []
        by_hand = []
        for name, (instrument, index) in self._places.items():
            driver = self.drivers[instrument]
            if isinstance(driver, _Shunting) and driver.can_shunt(index):
                switches.append((driver, index))
            else:
                by_hand.append(name)
        try:
            for switch, index in switches:
                self._runner.run(switch.shunt(index, True))
            if by_hand:
                ask(f"Switch on the shunt of {', '.join(by_hand)}, then press Enter.")
            after = self.read()
        finally:
            if by_hand:
                print("Switch the shunt off again.", file=sys.stderr)
            for switch, index in switches:
                with contextlib.suppress(DeviceError):  # Closing the task also opens the switch.
                    self._runner.run(switch.shunt(index, False))
        return {name: (after[name].mean - level.mean, level.noise) for name, level in before.items()}


@contextlib.contextmanager
def connected(rig: Rig, channels: Sequence[RigChannel], seconds: float) -> Iterator[Bench]:
    with asyncio.Runner() as runner:
        bench = Bench(rig, channels, runner, seconds)
        try:
            for driver in bench.drivers.values():
                runner.run(driver.connect())
            yield bench
        finally:
            for driver in bench.drivers.values():
                runner.run(driver.close())
