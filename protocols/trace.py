"""A run laid against its program, for methods to read off."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.failures import FAILED, standing
from rig.messages import phrase
from rig.results import Result
from rig.samples import Array, Recorded
from rig.spikes import without_spikes
from rig.steps import Action, Prompt

Rows = NDArray[np.intp]
NOT_FAILED = phrase("The specimen has not failed.")


class Trace:
    """The rows of a run that hold a valid load. `displacement` may still have gaps, as NaN."""

    def __init__(self, run: Recorded, steps: Sequence[Action], units: tuple[str, str] = ("N", "mm")) -> None:
        self.load_unit, self.displacement_unit = units
        """N or N*mm, and mm or rad."""
        events = run.events()
        curve = without_spikes(run.curve(), events)
        valid = np.isfinite(curve.load)
        self._run = run
        if any(event.kind == "change" for event in events):
            steps = run.steps
        self.steps = steps
        """With the operator's changes, as the rows and the events number them."""
        kept = slice(None) if valid.all() else valid
        self.time, self.load, self.step = curve.time[kept], curve.load[kept], curve.step[kept]
        self.displacement = _gaps_as_nan(curve.displacement[kept])
        self.events = standing(events)
        self.causes: dict[int, str] = {
            int(event.data["step"]): str(event.data["cause"])
            for event in self.events
            if event.kind == "step_end"
        }
        """Why each finished step ended."""
        self.failed = any(event.kind in FAILED for event in self.events) or self._gave_way()
        """Whether the specimen broke, or lost the share of its load that the program calls failure."""
        self.over = self.failed or len(steps) - 1 in self.causes
        self._gap_times = curve.time[~valid]

    def _gave_way(self) -> bool:
        """A fall of the load short of where the highest load was met is a dip on reloading, not failure."""
        rows = self.rows([step for step, cause in self.causes.items() if cause == "drop"])
        if not len(rows):
            return False
        side = 1 if self.load[rows[-1]] >= 0 else -1
        at_peak = self.displacement[(side * self.load).argmax()]
        return not abs(self.displacement[rows[-1]]) < 0.9 * abs(at_peak)

    def during(self, setup: str, first: str = "") -> list[int]:
        """The steps in one load arrangement, prompts aside. `first` holds until a prompt names another."""
        found = []
        for index, step in enumerate(self.steps):
            if isinstance(step, Prompt):
                first = step.setup or first
            elif first == setup:
                found.append(index)
        return found

    def rows(self, steps: Sequence[int]) -> Rows:
        """The rows taken during these steps."""
        return np.flatnonzero(np.isin(self.step, steps))

    def read(self, names: Sequence[str], rows: Rows) -> dict[str, Array]:
        """Other channels at the rising `rows`."""
        if not len(rows) or not names:
            return {name: np.full(len(rows), np.nan) for name in names}
        return {name: _gaps_as_nan(v) for name, v in self._run.read(names, self.time[rows]).items()}

    @property
    def everything(self) -> Rows:
        return np.arange(len(self.load))

    def _failed_in(self, rows: Rows) -> bool:
        """A failure under another load arrangement says nothing of the strength under this one."""
        ended = [step for step, cause in self.causes.items() if cause in ("drop", "break")]
        # A step that broke at once may have no row of its own.
        ended += [step - 1 for step in ended]
        return self.failed and len(rows) > 0 and (not ended or bool(np.isin(self.step[rows], ended).any()))

    def strength(self, rows: Rows | None = None, predicted: float | None = None) -> Result:
        """The peak load, once the specimen has failed."""
        rows = self.everything if rows is None else rows
        if not self._failed_in(rows):
            return Result(None, self.load_unit, NOT_FAILED, predicted=predicted)
        peak = rows[np.abs(self.load[rows]).argmax()]
        around = self.time[max(peak - 1, 0)], self.time[min(peak + 1, len(self.time) - 1)]
        gap = np.any((self._gap_times > around[0]) & (self._gap_times < around[1]))
        note = phrase("The load record has a gap at the peak, so this is a lower bound.") if gap else None
        return Result(abs(float(self.load[peak])), self.load_unit, note=note, predicted=predicted)

    def displacement_at_failure(self, rows: Rows | None = None) -> Result:
        rows = self.everything if rows is None else rows
        if not self._failed_in(rows):
            return Result(None, self.displacement_unit, NOT_FAILED)
        value = self.displacement[rows[np.abs(self.load[rows]).argmax()]]
        return result(value, self.displacement_unit, phrase("The gauge gave no value at the peak."))

    def failure_mode(self) -> Result:
        for event in reversed(self.events):
            if event.kind == "failure_mode":
                return Result(event.text)
        return Result(None, why=phrase("No failure mode has been entered."))


def _gaps_as_nan(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def number(value: Any) -> float | None:
    """A plain float, or `None` for a gap."""
    return float(value) if value is not None and np.isfinite(value) else None


def result(value: Any, unit: str, why: str, predicted: float | None = None) -> Result:
    """A result that gives `why` only where there is no value."""
    found = number(value)
    return Result(found, unit, why if found is None else None, predicted=predicted)


def scaled(source: Result, factor: float, unit: str) -> Result:
    """`source` times `factor`, with its prediction, its note and its reason for being absent."""
    value = source.value * factor if isinstance(source.value, float) else None
    predicted = None if source.predicted is None else source.predicted * factor
    return Result(value, unit, source.why, source.note, predicted)
