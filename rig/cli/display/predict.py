"""Showing models and what they predict, for people or as JSON."""

import sys
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from rig.cli.display.output import console, print_json
from rig.cli.language import say, tell
from rig.formulas import Input, Model, Output, Prediction
from rig.messages import joined, phrase
from rig.units import System, base_unit, show, shown_unit

if TYPE_CHECKING:
    from rig.workflows.reviewing.predict import PredictedTable


def print_models(models: Sequence[Model], json: bool) -> None:
    if json:
        print_json({"models": [_description(model) for model in models]})
        return
    _grid("", [phrase("Model"), phrase("Predicts")], [[model.name, model.title] for model in models])
    console().print(phrase("`rig predict MODEL` describes one."))


def _grid(title: str, headings: list[str], rows: list[list[str]], numbers: range = range(0)) -> None:
    grid = Table(title=say(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    filled = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    for index in filled:
        justify: Any = "right" if index in numbers else "left"
        grid.add_column(say(headings[index]), justify=justify, overflow="fold", no_wrap=index == 0)
    for row in rows:
        grid.add_row(*(say(row[index]) for index in filled))
    console().print(grid)


def _description(model: Model) -> dict[str, Any]:
    keys = (
        "name",
        "unit",
        "meaning",
        "required",
        "default",
        "aliases",
        "checked",
        "choices",
        "listed",
        "inferred",
    )
    return {
        "name": model.name,
        "title": model.title,
        "source": model.source,
        "validity": model.validity,
        "inputs": [
            {key: getattr(e, key) for key in keys} | {"unit": base_unit(e.unit)} for e in model.inputs
        ],
        "outputs": [
            {key: getattr(o, key) for key in ("name", "unit", "meaning", "needs")} for o in model.outputs
        ],
    }


def _written(entry: Input, value: Any, system: System) -> str:
    return value if isinstance(value, str) else entry.show(value, system)


def _remarks(entry: Input, system: System) -> str:
    remarks = [entry.meaning, *(phrase("also called {alias}", alias=alias) for alias in entry.aliases)]
    if entry.choices:
        remarks.append(reduce(lambda a, b: phrase("{one} or {other}", one=a, other=b), entry.choices))
    if entry.listed:
        remarks.append(phrase("a list with commas"))
    if entry.checked:
        low, high = (entry.show(end, system) for end in entry.checked)
        remarks.append(phrase("checked from {low} to {high}", low=low, high=high))
    if entry.usual:
        low, high = (entry.show(end, system) for end in entry.usual)
        remarks.append(phrase("usually {low} to {high}", low=low, high=high))
    if entry.default is not None:
        remarks.append(phrase("default {value}", value=_written(entry, entry.default, system)))
    elif entry.optional:
        remarks.append(phrase("optional"))
    if entry.inferred:
        remarks.append(phrase("inferred, not in the source"))
    return joined("; ", remarks)


def _meaning(output: Output) -> str:
    if not output.needs:
        return output.meaning
    return phrase("{meaning}; needs {inputs}", meaning=output.meaning, inputs=", ".join(output.needs))


def _range(ends: tuple[float, float] | None, unit: str) -> str:
    if not ends:
        return ""
    low, high = (show(end, unit).split()[0] for end in ends)
    return phrase("{low} to {high}", low=low, high=high)


def print_model(model: Model, system: System, json: bool) -> None:
    if json:
        print_json(_description(model))
        return
    title = phrase("{name}: {title}", name=model.name, title=model.title)
    console().print(title, model.validity, phrase("Source: {source}", source=model.source), sep="\n")
    inputs = [[entry.name, shown_unit(entry.unit, system), _remarks(entry, system)] for entry in model.inputs]
    _grid("", [phrase("Input"), phrase("Unit"), phrase("Meaning")], inputs)
    outputs = [[o.name, o.shown_unit(system), _meaning(o)] for o in model.outputs]
    _grid("", [phrase("Result"), phrase("Unit"), phrase("Meaning")], outputs)
    console().print(phrase("Give each input as NAME=VALUE with any unit of its kind, such as 10cm or 5tonf."))


def _entry(prediction: Prediction) -> dict[str, Any]:
    def ranges(found: dict[str, tuple[float, float]]) -> dict[str, Any]:
        results = prediction.results
        return {
            name: {"low": low, "high": high, "unit": results[name].unit}
            for name, (low, high) in found.items()
        }

    used = [entry for entry in prediction.model.inputs if entry.name in prediction.inputs]
    return {
        "inputs": {
            e.name: {"value": prediction.inputs[e.name], "unit": base_unit(e.unit), "inferred": e.inferred}
            for e in used
        },
        "results": prediction.results,
        "bands": ranges(prediction.bands),
        "scatter": ranges(prediction.scatter),
        "warnings": prediction.warnings,
    } | ({"curve": prediction.curve} if prediction.curve else {})


def print_prediction(prediction: Prediction, system: System, json: bool) -> None:
    if json:
        print_json({"model": prediction.model.name, "source": prediction.model.source} | _entry(prediction))
        return
    rows, notes = [], list[str]()
    outputs = {output.name: output for output in prediction.model.outputs}
    for name, result in prediction.results.items():
        unit = outputs[name].shown_unit(system)
        value = "-" if result.value is None else show(prediction[name], unit).split()[0]
        ranges = [_range(found.get(name), unit) for found in (prediction.bands, prediction.scatter)]
        rows.append([name, value, unit, *ranges])
        notes += [
            phrase("{name}: {note}", name=name, note=remark) for remark in (result.why, result.note) if remark
        ]
    _grid(
        prediction.model.title,
        [phrase("Result"), phrase("Value"), phrase("Unit"), "5-95 %", phrase("Published tests")],
        rows,
        range(1, 2),
    )
    for entry in prediction.model.inputs:
        if entry.inferred and entry.name in prediction.inputs:
            value = _written(entry, prediction.inputs[entry.name], system)
            notes.append(
                phrase(
                    "{name} = {value}: this factor is inferred, not in the source.",
                    name=entry.name,
                    value=value,
                )
            )
    if prediction.curve:
        notes.append(prediction.model.validity)
    for note in [*notes, phrase("Source: {source}", source=prediction.model.source)]:
        console().print(note)
    for warning in prediction.warnings:
        tell(phrase("Warning: {warning}", warning=warning), file=sys.stderr)


def print_predicted_table(model: Model, predicted: "PredictedTable", out: Path | None, json: bool) -> None:
    table = predicted.table
    if json:
        rows = [
            {"line": specimen.line, "cells": dict(zip(table.headings, specimen.cells, strict=True))}
            | _entry(found)
            for specimen, found in zip(table.specimens, predicted.predictions, strict=True)
        ]
        summary = {"model": model.name, "source": model.source, "unused_columns": table.unused}
        print_json(summary | {"rows": rows, "warnings": predicted.warnings})
        return
    if out:
        tell(phrase("Wrote {rows} rows to {file}.", rows=len(table.specimens), file=out))
    else:
        print(predicted.text().rstrip("\n"))
    if table.unused:
        tell(
            phrase("Carried along, not used as inputs: {columns}", columns=", ".join(table.unused)),
            file=sys.stderr,
        )
    for warning in predicted.warnings:
        tell(phrase("Warning: {warning}", warning=warning), file=sys.stderr)
