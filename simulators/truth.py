"""truth.csv: what physically happened, whatever the sensors said. It also lets a resumed run carry on."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TextIO

from rig.errors import InputError
from rig.messages import phrase
from rig.results import to_json
from simulators.frame import Frame

_HEADER = "time [s],ram [mm],load [kN],displacement [mm]"
_ROW_PERIOD = 0.015
_FLUSH_PERIOD = 0.2


class Truth:
    def __init__(
        self,
        folder: Path,
        frame: Frame,
        home: float,
        durable: bool,
        further: Mapping[str, Callable[[], float]],
    ) -> None:
        """With `durable`, rows reach the file as they happen, so that they survive a kill.

        `further` gives more columns, by their headings.
        """
        self._further = further
        self._folder = folder
        self._frame = frame
        self._home = home
        self._durable = durable
        self._file: TextIO | None = None
        self._written = self._flushed = -1.0
        self.state: dict[str, Any] = {"format": 1, "setups": [], "mountings": {}}

    def write(self, now: float) -> None:
        frame = self._frame
        time = frame.earlier + now - (frame.first_motion or 0.0)
        if time - self._written < _ROW_PERIOD:
            return
        if self._file is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = (self._folder / "truth.csv").open("a", encoding="utf-8-sig", newline="")
            self._file.write("" if frame.earlier else ",".join([_HEADER, *self._further]) + "\n")
            # On the simulators' clock, by which the times here can be set against the record's.
            self.state["first_motion"] = frame.first_motion
            self.save()
        self._written = time
        shape = frame.specimen.displacement()
        row = f"{time:.3f},{self._home + frame.ram:.5f},{frame.load / 1000:.6f},{shape:.5f}"
        for value in self._further.values():
            row += f",{value():.8g}"
        self._file.write(row + "\n")
        if self._durable and time - self._flushed > _FLUSH_PERIOD:
            self._flushed = time
            self._file.flush()

    def note_setup(self, setup: str) -> None:
        self.state["setups"].append([round(self._written, 3), setup])
        self.save()

    def save(self) -> None:
        if self._file:
            for name, data in [
                ("simulation.json", self.state),
                ("truth.json", dict(self._frame.specimen.truth)),
            ]:
                (self._folder / name).write_text(json.dumps(to_json(data), indent=1), encoding="utf-8")

    def replay(self, weights: bool) -> None:
        """Put the specimen through its earlier history again."""
        try:
            self.state = json.loads((self._folder / "simulation.json").read_text(encoding="utf-8"))
            text = (self._folder / "truth.csv").read_text(encoding="utf-8-sig")
        except (OSError, ValueError):
            raise InputError(
                phrase("{folder} lacks the simulator's state, so it cannot be resumed.", folder=self._folder)
            ) from None
        whole = text[: text.rfind("\n") + 1]
        if whole != text:
            (self._folder / "truth.csv").write_text(whole, encoding="utf-8-sig", newline="")
        setups = list(self.state["setups"])
        for line in whole.splitlines()[1:]:
            before = max(self._written, 0.0)
            self._written, ram, load = map(float, line.split(",")[:3])
            while setups and setups[0][0] < self._written:
                self._frame.rearrange(setups.pop(0)[1])
            self._frame.place(load * 1000 if weights else ram - self._home, self._written - before)
        for _, setup in setups:
            self._frame.rearrange(setup)
        self._frame.earlier = self._written + 1 if whole else 0.0

    def close(self) -> None:
        # A run in which nothing moved has a truth too; a refused one has left its folder empty.
        if self._file is None and any(self._folder.glob("*")):
            self.write(0.0)
        self.save()
        if self._file:
            self._file.close()
