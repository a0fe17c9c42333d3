"""Lines that a test file adds to the load-displacement curve: its own points, or any installed model."""

import math
from typing import Annotated, Any

from pydantic import Field

from protocols.fasteners import Reader, envelopes_of
from protocols.method import Method
from protocols.programs.values import Written
from rig import expressions, units
from rig.errors import InputError
from rig.evaluation import evaluate
from rig.files import Section
from rig.formulas import Model, Prediction, find_model
from rig.formulas.curve_model import CurveModel
from rig.formulas.inputs import named_tests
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

    def add_to(self, method: Method[Any], envelopes: Reader | None = None) -> None:
        own = self.model_fields_set <= {"label", "points"} and self.label and self.points
        model = find_model(self.model) if self.model and not (self.label or self.points) else None
        if own:
            self._add_points(method)
        elif model and (self.reach is not None or isinstance(model, CurveModel)):
            self._add_model(method, model, envelopes)
        else:
            raise InputError(phrase("give either label and points, or model, inputs and reach."))

    def _add_points(self, method: Method[Any]) -> None:
        load, displacement = map(units.shown_unit, method.pair_units)
        x = tuple(expressions.evaluate(point[0], displacement, method.constants) for point in self.points)
        y = tuple(expressions.evaluate(point[1], load, method.constants) for point in self.points)
        if len(set(zip(x, y, strict=True))) < 2:
            raise InputError(phrase("a line needs two different points. Add one."))
        method.overlays.append(Line(self.label, x, y))

    def _add_model(self, method: Method[Any], model: Model, envelopes: Reader | None) -> None:
        inputs: dict[str, Any] = {}
        for key, value in self.inputs.items():
            # As text, a bare number where a unit belongs is refused instead of being taken as N or mm.
            inputs[key] = list(map(str, value)) if isinstance(value, tuple) else str(value)
            if model.input(key).tests:
                inputs[key] = envelopes_of(named_tests(inputs[key]), envelopes)
        if isinstance(model, CurveModel):
            # The drift is the method's, between its own gauges.
            own = {entry.name for entry in model.inputs} - {model.input(key).name for key in inputs}
            inputs |= {name: getattr(method.specimen, name, None) for name in own & {"gauge_height"}}
        prediction = model.predict(inputs, variation=self.variation, evaluate=evaluate)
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
        method.notes += [model.validity] if prediction.curve else []
        method.overlays += self._lines(prediction, method)

    def _lines(self, prediction: Prediction, method: Method[Any]) -> tuple[Line, ...]:
        load, displacement = method.pair_units
        reach = (
            math.inf
            if self.reach is None
            else expressions.evaluate(self.reach, displacement, method.constants)
        )
        if curve := prediction.curve:
            if reach <= 0:
                raise InputError(
                    phrase("{written!r} is not above zero. Give a positive value.", written=self.reach)
                )
            lines = curve.lines(reach, in_angle=displacement == "rad")
            fits = load == curve.load_unit and (displacement == "rad" or bool(curve.height))
        else:
            lines = prediction.lines(reach)
            fits = all(load == "N" and (displacement == "mm" or line.y[0] == line.y[-1]) for line in lines)
        if not fits:
            raise InputError(
                phrase(
                    "{model} cannot be drawn over this test's {load} against {displacement}. "
                    "Choose another model.",
                    model=prediction.model.name,
                    load=units.shown_unit(load),
                    displacement=displacement,
                )
            )
        return lines
