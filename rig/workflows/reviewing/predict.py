"""Predicting a whole table of specimens, to set beside their tests."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.files import located
from rig.formulas import Model, Prediction
from rig.formulas.curve_model import CurveModel
from rig.formulas.table import SpecimenTable, read_table
from rig.formulas.table_output import table_text
from rig.messages import phrase
from rig.units import System
from rig.workflows.reviewing.fastener_tests import predict_specimen, with_tests_read

_MOST_CURVES = 200


@dataclass(frozen=True)
class PredictedTable:
    table: SpecimenTable
    predictions: list[Prediction]
    """One for each specimen."""
    system: System

    @property
    def warnings(self) -> list[str]:
        return self.table.notes + [
            phrase("Line {line}: {warning}", line=specimen.line, warning=warning)
            for specimen, prediction in zip(self.table.specimens, self.predictions, strict=True)
            for warning in prediction.warnings
        ]

    def text(self) -> str:
        """The table as it was read, with the results in further columns."""
        return table_text(self.table, self.predictions, self.system)


def predict_table(
    model: Model,
    path: Path,
    common: Mapping[str, str],
    *,
    variation: Mapping[str, str],
    seed: int,
    system: System,
    out: Path | None = None,
) -> PredictedTable:
    """The `common` inputs serve every row. `out` is a new CSV file to write."""
    if out and (out.exists() or out.suffix.lower() != ".csv" or not out.parent.is_dir()):
        raise InputError(
            phrase("Cannot write {path}. Name a new .csv file in a folder that exists.", path=out)
        )
    table = read_table(path, model)
    if isinstance(model, CurveModel) and len(table.specimens) > _MOST_CURVES:
        raise InputError(
            phrase(
                "{path} has {count} rows below its header. Give from 1 to {max_rows}.",
                path=path,
                count=len(table.specimens),
                max_rows=_MOST_CURVES,
            )
        )
    common = with_tests_read(model, common)
    for name, value in common.items():
        entry = model.input(name)
        entry.read(value)
        if entry.name in table.inputs:
            raise InputError(
                phrase(
                    "{name} is both a column of {path} and on the command line. Keep one.",
                    name=entry.name,
                    path=path,
                )
            )
    predictions = []
    for specimen in table.specimens:
        with located(str(path), phrase("line {line}", line=specimen.line)):
            inputs = {**common, **specimen.inputs}
            predictions.append(predict_specimen(model, inputs, variation=variation, seed=seed, system=system))
    predicted = PredictedTable(table, predictions, system)
    if out:
        with out.open("x", encoding="utf-8-sig", newline="\r\n") as file:
            file.write(predicted.text())
    return predicted
