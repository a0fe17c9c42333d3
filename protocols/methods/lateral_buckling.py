"""A glulam cantilever loaded at its tip until it swings sideways, at one span after another."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from protocols.card import BUCKLING, Card, sketch
from protocols.keys import Key
from protocols.method import Channels, Method, SpecimenSection, Stress
from protocols.methods.common import MODULUS, SECTION, SHEAR_MODULUS
from protocols.programs import Context, Stage
from protocols.programs.values import Written
from protocols.trace import Trace, number
from rig import units
from rig.errors import InputError
from rig.evaluation import first_loading, fit_line, line
from rig.files import Duration, Length, measured
from rig.formulas import Prediction
from rig.messages import phrase, term
from rig.results import Column, Figure, Findings, Line, Result, Table
from rig.samples import Array
from rig.showing import MOST_KEY
from rig.steps import Action, Hold, Prompt, Reading, Watcher

_ShareOfSpan = Annotated[float, measured(""), Field(gt=0, le=0.25)]
_SWING_PER_DROP = 10.0
"""Near buckling the tip moves about this much further sideways than down, at an almost constant load."""
_MOST_SET = 0.05
"""Of the furthest sideways movement."""


class Cantilever(SpecimenSection):
    width: Annotated[Length, Key(usual=SECTION)]
    depth: Annotated[Length, Key(usual=SECTION)]
    weak_modulus: Annotated[Stress, Key(usual=MODULUS)]
    strong_modulus: Annotated[Stress, Key(usual=MODULUS)]
    shear_modulus: Annotated[
        Stress | None, Key(term("If empty, a fifteenth of the strong modulus."), usual=SHEAR_MODULUS)
    ] = None
    density: Annotated[float, measured("kg/m^3"), Field(gt=0), Key(usual=("150 kg/m^3", "1500 kg/m^3"))]
    spans: Annotated[
        tuple[Length, ...],
        Field(min_length=1, max_length=20),
        Key(term("The overhangs. The longest is tested first.")),
    ]
    fit_from: Annotated[_ShareOfSpan, Key(term("Sideways movement over the span."), seldom=True)] = 1 / 40
    fit_to: Annotated[_ShareOfSpan, Key(term("Sideways movement over the span."), seldom=True)] = 1 / 18


def _setup(span: float) -> str:
    return f"span {span!r}"


class SwingWatch:
    def __init__(self, channel: str, reach: float) -> None:
        self._channel, self._reach = channel, reach
        self.end = (channel, reach)
        """For the guide, which follows the nearer end of a step."""

    def start(self) -> Watcher:
        return self

    def __call__(self, values: Mapping[str, float]) -> str | None:
        if values[self._channel] >= self._reach:
            return phrase("The tip has moved {reach} sideways.", reach=units.show(self._reach, "mm"))
        return None


class Spans(Stage):
    shown_as = term("Each span in turn")
    does = term("Loads until the tip swings sideways, unloads, and asks for the next span.")
    until: Annotated[
        _ShareOfSpan, Key(term("Sideways movement over the span."), label=term("Load until"))
    ] = 1 / 20
    most: Annotated[
        float,
        Field(gt=0, le=3),
        Key(term("Never past this multiple of the predicted load."), label=term("Highest load")),
    ] = 1.5
    rate: Annotated[Written | None, Key(label=term("Rate"), like="kN/s")] = None
    hold: Annotated[Duration, Key(label=term("Wait after unloading"))] = 5.0

    def steps(self, context: Context) -> Iterator[Action]:
        method: LateralBuckling = context.method
        if self.until <= method.specimen.fit_from:
            raise InputError(phrase("until must exceed the specimen's fit_from, or nothing is left to fit."))
        drive = context.drive(context.load, self.rate)
        gauges = tuple(
            context.roles[role] for role in ("lateral", "deflection", "twist") if role in context.roles
        )
        for index, (span, prediction) in enumerate(method.predictions.items()):
            level, reach = units.show(span, "mm", 6), self.until * span
            text = phrase("Clamp the beam with an overhang of {level}.", level=level)
            if index:
                text = phrase(
                    "Check that the beam has come back straight. Then clamp it with an overhang of {level}.",
                    level=level,
                )
            yield Prompt(
                text=text, setup=_setup(span), zero=gauges, label=term("Wait for the operator"), level=level
            )
            yield drive.ramp(
                self.most * prediction["buckling_load"],
                until=SwingWatch(method.displacement, reach).start,
                label=phrase("Load until the tip has moved {reach} sideways", reach=units.show(reach, "mm")),
                level=level,
            )
            yield drive.unload(level=level)
            yield Hold(duration=self.hold, label=term("Wait"), level=level)
            yield Reading(label=term("Take a reading"), level=level)


class LateralBuckling(Method[Cantilever]):
    card = Card(
        term("Lateral buckling"),
        term("A cantilever with weights at its tip, until it swings sideways."),
        BUCKLING,
        sketch("lateral-buckling"),
        {
            "lateral": term("At the tip, sideways. Either sign will do."),
            "deflection": term("At the tip. Positive downward."),
            "twist": term("At the tip."),
        },
        ({"kind": "spans"},),
    )
    specimen_model = Cantilever
    stages: ClassVar = {"spans": Spans}
    examples: ClassVar = {"lateral-buckling": term("Glulam cantilever under dead weights, at three spans")}

    def set_up(self, channels: Channels) -> None:
        beam = self.specimen
        if beam.fit_from >= beam.fit_to:
            raise InputError(phrase("specimen.fit_to: it must exceed fit_from. Correct one."))
        self.displacement = self.derive("sideways", f"abs({channels.required('lateral')})", "mm")
        self.gearing[self.displacement] = _SWING_PER_DROP
        self.control = channels.optional("deflection")
        channels.optional("twist", "rad")
        self.predictions: dict[float, Prediction] = {}
        for span in sorted(set(beam.spans), reverse=True):
            self.predictions[span] = prediction = self.predict("cantilever-buckling", length=span)
            shown = units.show(span, "mm", 6)
            if (low := number(prediction["buckling_load"])) is None:
                raise InputError(
                    phrase(
                        "specimen.spans: at {shown} the beam may buckle under its own weight. Shorten it.",
                        shown=shown,
                    )
                )
            high, x = number(prediction["restrained_load"]) or low, (0.0, span * beam.fit_to)
            self.overlays += [
                Line(phrase("Predicted at {shown}", shown=shown), x, (low, low)),
                Line(
                    phrase("Predicted at {shown}, up to warping held", shown=shown),
                    x,
                    (low, low),
                    "band",
                    (high, high),
                ),
            ]
        # Each span has its own predictions, so no one of them is a constant.
        self.constants.clear()

    def findings(self, trace: Trace) -> Findings:
        results, notes, rows = {}, [], []
        lines: list[Line] = []
        longest = _setup(next(iter(self.predictions)))
        for count, (span, prediction) in enumerate(self.predictions.items(), 1):
            steps, shown = trace.during(_setup(span), first=longest), units.show(span, "mm", 6)
            taken = trace.rows(steps)
            load, sideways = first_loading(trace.load[taken], trace.displacement[taken])
            found, drawn = self._intercept(load, sideways, span)
            predicted = prediction["buckling_load"]
            results[f"intercept_load_{count}"] = replace(
                found, predicted=predicted, label=phrase("Buckling load at a span of {span}", span=shown)
            )
            lines += drawn
            ended = len(taken) and steps[-1] in trace.causes
            residual = number(trace.displacement[taken[-1]]) if ended else None
            if residual and len(sideways) and residual > _MOST_SET * sideways.max():
                notes.append(
                    phrase("The beam kept a set at {shown}, so the shorter spans may read low.", shown=shown)
                )
            ratio = found.value / predicted if isinstance(found.value, float) else None
            rows.append((span, found.value, predicted, ratio, residual))
        columns = (
            Column(term("Span"), "mm"),
            Column(term("Intercept load"), "N"),
            Column(term("Predicted load"), "N"),
            Column(term("Measured over predicted")),
            Column(term("Residual displacement"), "mm"),
        )
        axes = Column(term("Deflection squared"), "mm^2"), Column(term("Load"), "N")
        figure = Figure(term("Load against deflection squared"), *axes, tuple(lines))
        return Findings(
            results,
            (Table(term("Buckling loads"), columns, tuple(rows)),),
            (figure,),
            notes=tuple(notes),
            key=tuple(results)[:MOST_KEY],
            # The load acts downward and the movement is sideways. The peak is only where loading was ended.
            unreported=("energy", "displacement_at_max_load"),
        )

    def _intercept(self, load: Array, sideways: Array, span: float) -> tuple[Result, list[Line]]:
        low, high, shown = (
            self.specimen.fit_from * span,
            self.specimen.fit_to * span,
            units.show(span, "mm", 6),
        )
        lines = [line(shown, sideways**2, load, "measured")] if len(load) else []
        inside = (sideways >= low) & (sideways <= high)
        fit = fit_line(sideways[inside] ** 2, load[inside])
        if fit is None or np.ptp(sideways[inside]) < (high - low) / 4:
            return Result(
                None,
                "N",
                phrase("At {shown} the tip has not moved far enough into the fitting window.", shown=shown),
            ), lines
        if fit.slope <= 0 or fit.intercept <= 0:
            return Result(
                None,
                "N",
                phrase("At {shown} the load does not rise with the deflection squared.", shown=shown),
            ), lines
        ends = np.array([0.0, sideways[inside].max() ** 2])
        lines.append(line(phrase("Fit at {shown}", shown=shown), ends, fit.intercept + fit.slope * ends))
        note = phrase(
            "Span {shown}, fitted from {low} to {high} sideways.",
            shown=shown,
            low=units.show(low, "mm"),
            high=units.show(high, "mm"),
        )
        return Result(fit.intercept, "N", note=note), lines


METHOD = LateralBuckling
