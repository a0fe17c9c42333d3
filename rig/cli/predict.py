"""`rig predict`: list the models, describe one, or compute."""

import re
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import unit_system
from rig.errors import InputError
from rig.messages import phrase

HELP = phrase("List the prediction models, describe one, or compute.")


def predict(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help=phrase("Leave out to list the models."))
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUE]...", help=phrase("Such as width=10cm. Leave out to describe the model.")
        ),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help=phrase("Compute a row per specimen; NAME=VALUE serves all rows.")
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help=phrase("Write the table to a new file."))
    ] = None,
    cov: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=10%",
            help=phrase("Coefficient of variation of an input, for a 5-95 % band. Repeatable."),
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help=phrase("Seed of that band."))] = 0,
    units: Annotated[
        str, typer.Option(metavar="si|kgf", help=phrase("Units shown. JSON is always in N and mm."))
    ] = "si",
    json: Annotated[bool, typer.Option("--json", help=phrase("Print one JSON object."))] = False,
) -> None:
    from rig.cli.display import predict as display
    from rig.formulas import find_model, installed_models

    system = unit_system(units)
    if out and not table:
        raise InputError(phrase("--out writes the results of a table. Add --table FILE.csv."))
    if model is None:
        if table or cov:
            raise InputError(phrase("Name a model first. `rig predict` lists them."))
        return display.print_models(list(installed_models().values()), json)
    chosen, values = find_model(model), _pairs(inputs or [], "width=10cm")
    variation = _pairs(cov or [], "--cov modulus=10%")
    if table:
        from rig.workflows.reviewing.predict import predict_table

        predicted = predict_table(
            chosen, table, values, variation=variation, seed=seed, system=system, out=out
        )
        return display.print_predicted_table(chosen, predicted, out, json)
    if not values and not variation:
        return display.print_model(chosen, system, json)
    from rig.workflows.reviewing.fastener_tests import predict_specimen

    prediction = predict_specimen(chosen, values, variation=variation, seed=seed, system=system)
    return display.print_prediction(prediction, system, json)


def _pairs(arguments: list[str], example: str) -> dict[str, str]:
    """NAME=VALUE pairs, also where the shell has split one at a space."""
    from rig.units import plain

    pairs: dict[str, str] = {}
    text = re.sub(r" ?= ?", "=", " ".join(plain(" ".join(arguments)).split()))
    for pair in re.split(r" (?=[^ =]+=)", text) if text else []:
        name, equals, value = pair.partition("=")
        if not (name and equals and value) or "=" in value:
            raise InputError(
                phrase(
                    "{pair!r} is not NAME=VALUE. Write it like {example}.", pair=pair[:60], example=example
                )
            )
        if name in pairs:
            raise InputError(phrase("{name} is given twice. Keep one.", name=name))
        pairs[name] = value.strip("\"'“”‘’")
    return pairs
