"""The one interface through which the command line, the overlays and the reports use a formula."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from rig import units
from rig.errors import InputError, suggest
from rig.formulas import sampling
from rig.formulas.curve import Curve
from rig.formulas.inputs import Given, Input, canonical
from rig.formulas.numbers import Values
from rig.messages import phrase
from rig.results import Findings, Line, Result

Range = tuple[float, float]
Evaluate = Callable[..., Findings]


@dataclass(frozen=True)
class Output:
    """A result in the base `unit`, computed only when the optional inputs in `needs` are given.

    `scatter` is the range of published tests over this prediction. `overlay` labels its line on load
    against displacement: level for a load, through the origin for a stiffness. `why` explains a NaN.
    """

    name: str
    unit: str
    meaning: str
    _: KW_ONLY
    needs: tuple[str, ...] = ()
    scatter: Range | Callable[[Given], Range] | None = None
    overlay: str | None = None
    note: str | None = None
    why: str = phrase("The formula has no finite value for these inputs.")
    shown: tuple[str, str] | None = None

    def shown_unit(self, system: units.System) -> str:
        """The usual unit for people, unless `shown` names its own for si and for kgf."""
        return self.shown[system == "kgf"] if self.shown else units.shown_unit(self.unit, system, 0.0)


@dataclass(frozen=True)
class Rule:
    """`message` is shown where `holds` is false. The rule is skipped unless all of `needs` are given."""

    holds: Callable[[Given], Any]
    message: str
    needs: tuple[str, ...] = ()

    def check(self, given: Given) -> Any:
        return bool(_absent(given, self.needs)) or self.holds(given)


@dataclass(frozen=True)
class Prediction:
    """A model's answer in base units.

    `bands` holds each result's 5 % and 95 % values under the variation asked for, and `scatter` the
    values between which published tests would fall. A model of a whole `curve` draws that.
    """

    model: "Model"
    inputs: dict[str, Any]
    results: dict[str, Result]
    warnings: tuple[str, ...]
    bands: dict[str, Range]
    scatter: dict[str, Range]
    curve: Curve | None = None

    def __getitem__(self, name: str) -> float:
        """A result's value; NaN where it has none."""
        value = self.results[name].value
        return np.nan if value is None else float(value)

    def lines(self, reach: float, *names: str) -> tuple[Line, ...]:
        """The overlay on load against displacement from 0 to `reach`, for the results `names` or for all."""
        if self.curve and not names:
            return self.curve.lines(reach)
        drawn = {output.name: output for output in self.model.outputs if output.overlay}
        for name in names:
            if name not in drawn:
                raise InputError(
                    phrase(
                        "{name} does not draw {given!r}. {mend}",
                        name=self.model.name,
                        given=name,
                        mend=suggest(name, drawn),
                    )
                )
        present = [name for name, result in self.results.items() if result.value is not None]
        return tuple(
            line for name in names or drawn if name in present for line in self._lines(drawn[name], reach)
        )

    def _lines(self, output: Output, reach: float) -> Iterator[Line]:
        def ends(value: float) -> Range:
            return (value, value) if output.unit == "N" else (0.0, value * reach)

        yield Line(str(output.overlay), (0.0, reach), ends(self[output.name]))
        tests, band = (
            phrase("{overlay}: published tests", overlay=output.overlay),
            phrase("{overlay}: 5-95 % band", overlay=output.overlay),
        )
        for label, ranges in ((tests, self.scatter), (band, self.bands)):
            if output.name in ranges:
                low, high = ranges[output.name]
                yield Line(label, (0.0, reach), ends(low), "band", ends(high))


@dataclass(frozen=True, kw_only=True)
class Model:
    """`compute` must work on arrays too, and gives every output whose needs are met.

    Inputs that break one of `requires` are refused. Each of `cautions` sees the inputs and the results,
    and gives a warning. `validity` says in words what the model assumes.
    """

    name: str
    title: str
    source: str
    validity: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    compute: Callable[[Given], Mapping[str, Values]]
    requires: tuple[Rule, ...] = ()
    cautions: tuple[Rule, ...] = ()

    def input(self, name: str) -> Input:
        """The input with this name or alias."""
        wanted = canonical(name)
        for entry in self.inputs:
            if wanted in map(canonical, (entry.name, *entry.aliases)):
                return entry
        known = [entry.name for entry in self.inputs]
        raise InputError(
            phrase(
                "{name} has no input {given!r}. {mend}",
                name=self.name,
                given=name[:60],
                mend=suggest(wanted, known),
            )
        )

    def predict(
        self,
        inputs: Mapping[str, Any],
        *,
        variation: Mapping[str, str | float] | None = None,
        seed: int = 0,
        system: units.System = "si",
        evaluate: Evaluate | None = None,
    ) -> Prediction:
        """Compute from text with units (`"10 cm"`) or numbers in base units.

        `variation` gives inputs a coefficient of variation. `system` chooses the units in warnings.
        A model of a whole curve reads results off it with `evaluate`.
        """
        values = self._read(inputs)
        with np.errstate(all="ignore"):
            given = self._checked(values)
            computed = self.compute(given)
            found = Given(**(values | dict(computed)))
            warnings = [entry.warning(values[entry.name], system) for entry in self.inputs]
            warnings += [rule.message for rule in self.cautions if not rule.check(found)]
            results = dict(self._results(given, computed))
            finite = [name for name, result in results.items() if result.value is not None]
            bands = self._bands(values, self._named(variation), seed, finite) if variation else {}
        if variation and (lost := [name for name in finite if name not in bands]):
            warnings.append(
                phrase(
                    "No band for {names}: the varied inputs leave the formula's range.", names=", ".join(lost)
                )
            )
        scatter = {
            output.name: _scaled(output, given, float(computed[output.name]))
            for output in self.outputs
            if output.scatter and output.name in finite
        }
        return Prediction(self, self._used(values), results, tuple(filter(None, warnings)), bands, scatter)

    def _checked(self, values: dict[str, Any]) -> Given:
        given = Given(**values)
        for rule in self.requires:
            if not rule.check(given):
                raise InputError(rule.message)
        return given

    def _used(self, values: dict[str, Any]) -> dict[str, Any]:
        return {
            entry.name: [test.name for test in value] if entry.tests else np.asarray(value).tolist()
            for entry in self.inputs
            if (value := values[entry.name]) is not None
        }

    def _named(self, written: Mapping[str, Any]) -> dict[Input, Any]:
        named: dict[Input, Any] = {}
        for name, value in written.items():
            entry = self.input(name)
            if entry in named:
                raise InputError(
                    phrase("{name} is given twice, once as {given!r}. Keep one.", name=entry.name, given=name)
                )
            named[entry] = value
        return named

    def _read(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        named = {entry: value for entry, value in self._named(inputs).items() if value is not None}
        written = {entry: named.get(entry, entry.default) for entry in self.inputs}
        values = {entry.name: None if text is None else entry.read(text) for entry, text in written.items()}
        if missing := [entry.name for entry in self.inputs if entry.required and entry not in named]:
            raise InputError(
                phrase(
                    "{name} needs {names}. `rig predict {name}` describes its inputs.",
                    name=self.name,
                    names=", ".join(missing),
                )
            )
        return values

    def _results(self, given: Given, computed: Mapping[str, Values]) -> Iterator[tuple[str, Result]]:
        # An optional input that serves no result yet was meant for one, so that one is listed as lacking.
        met = [output for output in self.outputs if not _absent(given, output.needs)]
        served = {name for output in met for name in output.needs}
        for output in self.outputs:
            absent = _absent(given, output.needs)
            if not absent and np.isfinite(value := float(computed[output.name])):
                yield output.name, Result(value, output.unit, note=output.note)
            elif not absent:
                yield output.name, Result(None, output.unit, why=output.why)
            elif set(output.needs) - set(absent) - served:
                yield (
                    output.name,
                    Result(
                        None, output.unit, why=phrase("This also needs {names}.", names=", ".join(absent))
                    ),
                )

    def _bands(
        self, values: dict[str, Any], variation: dict[Input, Any], seed: int, names: list[str]
    ) -> dict[str, Range]:
        drawn, possible = sampling.draw(values, variation, seed)
        for rule in self.requires:
            possible &= rule.check(Given(**(values | drawn)))
        if possible.mean() < sampling.LEAST_USABLE:
            return {}
        computed = self.compute(
            Given(**(values | {name: draws[..., possible] for name, draws in drawn.items()}))
        )
        bands = {name: sampling.band(computed[name]) for name in names}
        return {name: band for name, band in bands.items() if band}


def _absent(given: Given, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(given, name, None) is None]


def _scaled(output: Output, given: Given, value: float) -> Range:
    ratios = output.scatter(given) if callable(output.scatter) else output.scatter
    low, high = sorted(value * ratio for ratio in ratios or ())
    return low, high
