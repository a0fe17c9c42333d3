"""The simulated fault `disk-full`, which strikes the recorder and no instrument."""

import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rig.record.recorder import Recorder


def after_first_motion(folder: Path, seconds: float) -> Callable[[], bool]:
    """The simulators' process begins its truth at the first motion."""
    begun: list[float] = []

    def due() -> bool:
        if not begun and (folder / "truth.csv").exists():
            begun.append(time.perf_counter())
        return bool(begun) and time.perf_counter() - begun[0] >= seconds

    return due


class FillingRecorder(Recorder):
    """On a simulated disk, which refuses writes from when it is full until the reserve is freed."""

    is_full: Callable[[], bool] = staticmethod(lambda: False)

    def write(self, items: list[Any]) -> None:
        if self.is_full() and self.reserve.exists():
            raise sqlite3.OperationalError("database or disk is full")
        super().write(items)
