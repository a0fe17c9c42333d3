"""A model whose answer is a whole curve, and whose results are read off it as off a test's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rig import units
from rig.errors import InputError
from rig.formulas.curve import Curve
from rig.formulas.inputs import Given
from rig.formulas.model import Evaluate, Model, Prediction
from rig.formulas.numbers import Array, Values
from rig.messages import phrase
from rig.results import Result

_SAME = 0.002
"""Results this close differ only by the steps of the solution, and have no band."""


@dataclass(frozen=True)
class Solved:
    """`curves` holds the mean and, if there is scatter, the 5 % and 95 % ones, each as angles and loads.

    `values` has the results that are not read off a curve, for each curve. `options` are the evaluation's.
    """

    curves: list[tuple[Array, Array]]
    values: list[dict[str, float]]
    options: dict[str, Any]
    warnings: list[str]
    height: float | None = None


@dataclass(frozen=True, kw_only=True)
class CurveModel(Model):
    """Formulas know no evaluation, so whoever calls `predict` lends it `rig.evaluation.evaluate`."""

    solve: Callable[[Given], Solved]
    load_unit: str
    overlay: str
    compute: Callable[[Given], Mapping[str, Values]] = field(default=lambda _: {})

    def predict(
        self,
        inputs: Mapping[str, Any],
        *,
        variation: Mapping[str, str | float] | None = None,
        seed: int = 0,
        system: units.System = "si",
        evaluate: Evaluate | None = None,
    ) -> Prediction:
        if variation:
            raise InputError(
                phrase(
                    "The band of {name} comes from its fastener. Give fastener_scatter, not a variation.",
                    name=self.name,
                )
            )
        values = self._read(inputs)
        with np.errstate(all="ignore"):
            solved = self.solve(self._checked(values))
        results, *others = (
            self._read_off(*curve, own, solved.options, evaluate)
            for curve, own in zip(solved.curves, solved.values, strict=True)
        )
        spans = {name: [each[name].value for each in (results, *others)] for name in results}
        numbers = {name: [v for v in span if isinstance(v, float)] for name, span in spans.items()}
        bands = {
            name: (min(each), max(each))
            for name, each in numbers.items()
            if len(each) == 3 and max(each) > (1 + _SAME) * min(each)
        }
        warnings = [entry.warning(values[entry.name], system) for entry in self.inputs]
        warnings += [rule.message for rule in self.cautions if not rule.check(Given(**values))]
        said = tuple(filter(None, [*warnings, *solved.warnings]))
        return Prediction(self, self._used(values), results, said, bands, {}, self._curve(solved))

    def _read_off(
        self,
        angle: Array,
        load: Array,
        own: dict[str, float],
        options: dict[str, Any],
        evaluate: Evaluate | None,
    ) -> dict[str, Result]:
        own = own | {"max_load": load.max(), "displacement_at_max_load": angle[load.argmax()]}
        found = {}
        if evaluate:
            pair = {"load_unit": self.load_unit, "displacement_unit": "rad"}
            found = evaluate("elastoplastic", load, angle, **pair, **options).results
        lacking = Result(None, why=phrase("This needs the curve's evaluation. Call rig.predict."))
        results = {}
        for output in self.outputs:
            read = Result(float(own[output.name])) if output.name in own else found.get(output.name, lacking)
            results[output.name] = Result(read.value, output.unit, read.why, read.note)
        return results

    def _curve(self, solved: Solved) -> Curve:
        (angle, load), *others = solved.curves
        loads = [load, *(np.interp(angle, *other) for other in others)]
        # Past the peak a weaker group may outlast a stronger one.
        band = (_plain(np.min(loads, axis=0)), _plain(np.max(loads, axis=0))) if others else None
        return Curve(self.overlay, _plain(angle), _plain(load), self.load_unit, band, solved.height)


def _plain(values: Array) -> tuple[float, ...]:
    return tuple(values.tolist())
