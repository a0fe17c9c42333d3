"""`rig predict`: list the models, describe one, or compute."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rig.formulas import Input, Model, Prediction
    from rig.units import System


def predict(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="Leave out to list the models.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUE]...", help="Such as width=10cm. Leave out to describe the model."
        ),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Compute a row per specimen; NAME=VALUE serves all rows."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the table to a new file.")
    ] = None,
    cov: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=10%", help="Coefficient of variation of an input, for a 5-95 % band. Repeatable."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of that band.")] = 0,
    units: Annotated[
        str, typer.Option(metavar="si|kgf", help="Units shown. JSON is always in N and mm.")
    ] = "si",
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List the prediction models, describe one, or compute."""
    from rig.cli.output import print_json
    from rig.errors import InputError
    from rig.formulas import find_model

    if units not in ("si", "kgf"):
        raise InputError(f"--units {units[:20]!r} is unknown. Choose si or kgf.")
    system: System = "kgf" if units == "kgf" else "si"
    if out and not table:
        raise InputError("--out writes the results of a table. Add --table FILE.csv.")
    if model is None:
        if table or cov:
            raise InputError("Name a model first. `rig predict` lists them.")
        return _list(json)
    chosen, values = find_model(model), _pairs(inputs or [], "width=10cm")
    variation = _pairs(cov or [], "--cov modulus=10%")
    compute = partial(chosen.predict, variation=variation, seed=seed, system=system)
    if table:
        return _table(chosen, compute, values, table, out, system, json)
    if not values and not variation:
        return print_json(_description(chosen)) if json else _describe(chosen, system)
    prediction = compute(values)
    if json:
        return print_json({"model": chosen.name, "source": chosen.source} | _entry(prediction))
    return _show(prediction, system)


def _pairs(arguments: list[str], example: str) -> dict[str, str]:
    """NAME=VALUE pairs, also where the shell has split one at a space."""
    from rig.errors import InputError
    from rig.units import plain

    pairs: dict[str, str] = {}
    text = re.sub(r" ?= ?", "=", " ".join(plain(" ".join(arguments)).split()))
    for pair in re.split(r" (?=[^ =]+=)", text) if text else []:
        name, equals, value = pair.partition("=")
        if not (name and equals and value) or "=" in value:
            raise InputError(f"{pair[:60]!r} is not NAME=VALUE. Write it like {example}.")
        if name in pairs:
            raise InputError(f"{name} is given twice. Keep one.")
        pairs[name] = value.strip("\"'“”‘’")
    return pairs


def _list(json: bool) -> None:
    from rig.cli.output import console, print_json
    from rig.formulas import installed_models

    models = installed_models().values()
    if json:
        print_json({"models": [_description(model) for model in models]})
        return
    _grid("", ["Model", "Predicts"], [[model.name, model.title] for model in models])
    console().print("`rig predict MODEL` describes one.")


def _grid(title: str, headings: list[str], rows: list[list[str]], numbers: range = range(0)) -> None:
    from rich import box
    from rich.table import Table

    from rig.cli.output import console

    grid = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    filled = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    for index in filled:
        justify: Any = "right" if index in numbers else "left"
        grid.add_column(headings[index], justify=justify, overflow="fold", no_wrap=index == 0)
    for row in rows:
        grid.add_row(*(row[index] for index in filled))
    console().print(grid)


def _description(model: Model) -> dict[str, Any]:
    from rig.units import base_unit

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
    remarks = [entry.meaning, *(f"also called {alias}" for alias in entry.aliases)]
    if entry.choices:
        remarks.append(" or ".join(entry.choices))
    if entry.listed:
        remarks.append("a list with commas")
    if entry.checked:
        remarks.append("checked from " + " to ".join(entry.show(end, system) for end in entry.checked))
    if entry.default is not None:
        remarks.append(f"default {_written(entry, entry.default, system)}")
    elif entry.optional:
        remarks.append("optional")
    return "; ".join([*remarks, "inferred, not in the source"] if entry.inferred else remarks)


def _describe(model: Model, system: System) -> None:
    from rig.cli.output import console
    from rig.units import shown_unit

    console().print(f"{model.name}: {model.title}\n{model.validity}\nSource: {model.source}")
    inputs = [[entry.name, shown_unit(entry.unit, system), _remarks(entry, system)] for entry in model.inputs]
    _grid("", ["Input", "Unit", "Meaning"], inputs)
    outputs = [
        [o.name, o.shown_unit(system), o.meaning + (f"; needs {', '.join(o.needs)}" if o.needs else "")]
        for o in model.outputs
    ]
    _grid("", ["Result", "Unit", "Meaning"], outputs)
    console().print("Give each input as NAME=VALUE with any unit of its kind, such as 10cm or 5tonf.")


def _entry(prediction: Prediction) -> dict[str, Any]:
    from rig.units import base_unit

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
    }


def _show(prediction: Prediction, system: System) -> None:
    from rig.cli.output import console
    from rig.units import show

    rows, notes = [], []
    outputs = {output.name: output for output in prediction.model.outputs}
    for name, result in prediction.results.items():
        unit = outputs[name].shown_unit(system)
        value = "-" if result.value is None else show(prediction[name], unit).split()[0]
        ranges = [found.get(name, ()) for found in (prediction.bands, prediction.scatter)]
        rows.append(
            [name, value, unit, *(" to ".join(show(end, unit).split()[0] for end in r) for r in ranges)]
        )
        notes += [f"{name}: {remark}" for remark in (result.why, result.note) if remark]
    _grid(prediction.model.title, ["Result", "Value", "Unit", "5-95 %", "Published tests"], rows, range(1, 2))
    for entry in prediction.model.inputs:
        if entry.inferred and entry.name in prediction.inputs:
            value = _written(entry, prediction.inputs[entry.name], system)
            notes.append(f"{entry.name} = {value}: this factor is inferred, not in the source.")
    for note in [*notes, f"Source: {prediction.model.source}"]:
        console().print(note)
    for warning in prediction.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _table(
    model: Model,
    compute: Callable[[dict[str, str]], Prediction],
    common: dict[str, str],
    path: Path,
    out: Path | None,
    system: System,
    json: bool,
) -> None:
    from rig.cli.output import print_json
    from rig.errors import InputError
    from rig.files import located
    from rig.formulas.table import read_table, table_text

    if out and (out.exists() or out.suffix.lower() != ".csv" or not out.parent.is_dir()):
        raise InputError(f"Cannot write {out}. Name a new .csv file in a folder that exists.")
    table = read_table(path, model)
    for name, value in common.items():
        entry = model.input(name)
        entry.read(value)
        if entry.name in table.inputs:
            raise InputError(f"{entry.name} is both a column of {path} and on the command line. Keep one.")
    predictions = []
    for specimen in table.specimens:
        with located(str(path), f"line {specimen.line}"):
            predictions.append(compute(common | specimen.inputs))
    pairs = list(zip(table.specimens, predictions, strict=True))
    warnings = [f"Line {specimen.line}: {text}" for specimen, found in pairs for text in found.warnings]
    if out:
        with out.open("x", encoding="utf-8-sig", newline="\r\n") as file:
            file.write(table_text(table, predictions, system))
    if json:
        rows = [
            {"line": specimen.line, "cells": dict(zip(table.headings, specimen.cells, strict=True))}
            | _entry(found)
            for specimen, found in pairs
        ]
        summary = {"model": model.name, "source": model.source, "unused_columns": table.unused}
        print_json(summary | {"rows": rows, "warnings": warnings})
        return
    print(
        f"Wrote {len(pairs)} rows to {out}." if out else table_text(table, predictions, system).rstrip("\n")
    )
    if table.unused:
        print(f"Carried along, not used as inputs: {', '.join(table.unused)}", file=sys.stderr)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
