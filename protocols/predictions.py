"""Lines that a test file adds to the load-displacement curve: its own points, or any installed model."""

from typing import Annotated, Any

from pydantic import Field

from protocols.method import Method
from protocols.programs.values import Written
from rig import expressions, units
from rig.errors import InputError
from rig.files import Section
from rig.formulas import find_model
from rig.messages import phrase
from rig.results import Line


class PredictionSection(Section):
    """One `[[predictions]]` table."""

    label: Annotated[str, Field(max_length=100)] = ""
    points: Annotated[tuple[tuple[Written, Written], ...], Field(max_length=1000)] = ()
    model: str | None = None
    inputs: dict[str, Written | tuple[Written, ...]] = Field(default_factory=dict)
    variation: dict[str, Written] = Field(default_factory=dict)
    reach: Written | None = None
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,30}$")] = "predicted"

    def add_to(self, method: Method[Any]) -> None:
        own = self.model_fields_set <= {"label", "points"} and self.label and self.points
        if own:
            self._add_points(method)
        elif self.model and self.reach is not None and not (self.label or self.points):
            self._add_model(method, self.model, expressions.evaluate(self.reach, "mm", method.constants))
        else:
            raise InputError(phrase("give either label and points, or model, inputs and reach."))

    def _add_points(self, method: Method[Any]) -> None:
        load, displacement = map(units.shown_unit, method.pair_units)
        x = tuple(expressions.evaluate(point[0], displacement, method.constants) for point in self.points)
        y = tuple(expressions.evaluate(point[1], load, method.constants) for point in self.points)
        if len(set(zip(x, y, strict=True))) < 2:
            raise InputError(phrase("a line needs two different points. Add one."))
        method.overlays.append(Line(self.label, x, y))

    def _add_model(self, method: Method[Any], model: str, reach: float) -> None:
        # As text, a bare number where a unit belongs is refused instead of being taken as N or mm.
        inputs = {k: list(map(str, v)) if isinstance(v, tuple) else str(v) for k, v in self.inputs.items()}
        prediction = find_model(model).predict(inputs, variation=self.variation)
        for key, result in prediction.results.items():
            if f"{self.name}.{key}" in method.constants:
                raise InputError(
                    phrase(
                        '{name}.{key} is taken. Name this prediction, such as name = "second".',
                        name=self.name,
                        key=key,
                    )
                )
            if result.value is not None:
                method.define(f"{self.name}.{key}", prediction[key], result.unit)
        method.notes += prediction.warnings
        method.overlays += prediction.lines(reach)
