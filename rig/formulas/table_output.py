"""Writing a table of specimens back, with the results in further columns."""

import csv
import io
import re
from collections.abc import Sequence

from rig import units
from rig.formulas.inputs import canonical
from rig.formulas.model import Prediction
from rig.formulas.table import SpecimenTable
from rig.messages import joined
from rig.tables.headings import typed_heading

_NUMBER = re.compile(rf"[-+]?{units.NUMBER}")


def _inert(text: str) -> str:
    """`text` such that no spreadsheet takes it for a formula."""
    shown = units.plain(text)
    harmless = shown == "-" or (len(shown) < 50 and _NUMBER.fullmatch(shown.replace(",", ".")))
    return f"'{text}" if shown.startswith(("=", "+", "-", "@")) and not harmless else text


def table_text(table: SpecimenTable, predictions: Sequence[Prediction], system: units.System) -> str:
    """The table with a column for each result, in its own delimiter and decimal mark."""
    taken = {canonical(typed_heading(heading)[0]) for heading in table.headings}
    added: dict[str, list[str]] = {}
    for output in predictions[0].model.outputs:
        name, unit = output.name, output.shown_unit(system)
        label = f"predicted_{name}" if name in taken else name
        series = {label: [p.results[name].value if name in p.results else None for p in predictions]}
        for end, suffix in enumerate(("p5", "p95")):
            series[f"{label}_{suffix}"] = [
                p.bands[name][end] if name in p.bands else None for p in predictions
            ]
        for heading, values in series.items():
            if any(value is not None for value in values):
                cells = ["" if v is None else f"{float(v) / units.unit(unit).value:.7g}" for v in values]
                added[f"{heading} [{unit}]" if unit else heading] = [
                    c.replace(".", table.decimal) for c in cells
                ]
    added["warnings"] = [" ".join(_remarks(prediction)) for prediction in predictions]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=table.delimiter, lineterminator="\n")
    writer.writerow(map(_inert, [*table.headings, *added]))
    for specimen, *cells in zip(table.specimens, *added.values(), strict=True):
        writer.writerow(map(_inert, [*specimen.cells, *cells]))
    return text.getvalue()


def _remarks(prediction: Prediction) -> list[str]:
    return [
        *prediction.warnings,
        *(joined(": ", [name, r.why]) for name, r in prediction.results.items() if r.why),
    ]
