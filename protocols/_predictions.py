"""Lines of the user's own, drawn over the load-displacement curve."""

from typing import Annotated, Any

from pydantic import Field

from protocols._method import Method
from rig import expressions
from rig.errors import InputError
from rig.files import Section
from rig.results import Line


class PredictionSection(Section):
    """One `[[predictions]]` table."""

    label: Annotated[str, Field(min_length=1, max_length=100)]
    points: Annotated[tuple[tuple[str | float, str | float], ...], Field(min_length=2, max_length=1000)]

    def add_to(self, method: Method[Any]) -> None:
        x = tuple(expressions.evaluate(point[0], "mm", method.constants) for point in self.points)
        y = tuple(expressions.evaluate(point[1], "kN", method.constants) for point in self.points)
        if len(set(zip(x, y, strict=True))) < 2:
            raise InputError("the points are all the same. Give two that differ.")
        method.overlays.append(Line(self.label, x, y))
