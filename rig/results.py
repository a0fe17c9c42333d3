"""What evaluations and test methods find, as plain data for the terminal, the page and the report.

Numbers are in base units. Labels are messages, which `rig.words` translates.
"""

import math
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

import numpy as np

from rig.messages import phrase

__all__ = ["Column", "Figure", "Findings", "Line", "Result", "Structure", "Table"]


@dataclass(frozen=True)
class Result:
    """A value, or `None` and `why` there is none. `predicted` is the formula's value for it.

    `label` is for people, where the one that goes with the result's name would not say where it was read.
    """

    value: float | str | None
    unit: str = ""
    why: str | None = None
    note: str | None = None
    predicted: float | None = None
    label: str | None = None

    def to_json(self) -> dict[str, Any]:
        entry = {k: v for k, v in to_json(vars(self)).items() if v is not None and k != "label"}
        if "value" not in entry:
            entry.setdefault("why", phrase("The data give no finite value."))
        return {"value": None} | entry


@dataclass(frozen=True)
class Column:
    label: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[float | str | None, ...], ...]


@dataclass(frozen=True)
class Line:
    """A curve, or with `upper` the band between `y` and `upper`."""

    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    role: Literal["measured", "points", "envelope", "construction", "prediction", "band"] = "prediction"
    upper: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Figure:
    title: str
    x: Column
    y: Column
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class Structure:
    """A bar structure under `load`: each node's place and movement, each member's force if measured."""

    title: str
    load: float
    nodes: dict[str, tuple[float, float, float]]
    movements: dict[str, tuple[float, float, float]]
    members: tuple[tuple[str, str], ...]
    forces: tuple[float | None, ...]


@dataclass(frozen=True)
class Findings:
    results: dict[str, Result] = field(default_factory=dict)
    tables: tuple[Table, ...] = ()
    figures: tuple[Figure, ...] = ()
    structures: tuple[Structure, ...] = ()
    notes: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    """The names of the three to five results that answer the client, in order. `a | b` has b's, if any."""
    unreported: tuple[str, ...] = ()
    """The names of results that mean nothing in this test. JSON has them; people are not shown them."""
    after: tuple[str, ...] = ()
    """The standard loading sequences that the test's program follows, by name."""

    def __or__(self, other: "Findings") -> "Findings":
        return Findings(
            self.results | other.results,
            self.tables + other.tables,
            self.figures + other.figures,
            self.structures + other.structures,
            self.notes + other.notes,
            other.key or self.key,
            self.unreported + other.unreported,
            self.after + other.after,
        )


def to_json(value: Any) -> Any:
    """Dataclasses and arrays as strict JSON data: a number that is not finite becomes `None`."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Result):
        return value.to_json()
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist())
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return to_json(vars(value)) if is_dataclass(value) else value
