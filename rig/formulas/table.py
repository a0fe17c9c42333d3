"""A spreadsheet's table with a specimen in each row: reading it, and writing it back with the results."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from rig import files, units
from rig.errors import InputError
from rig.formulas.inputs import Input, canonical
from rig.formulas.model import Model, Prediction
from rig.messages import joined, phrase

MAX_ROWS = 10_000
MAX_COLUMNS = 500
_TITLE_LINES = 50
_HEADING = re.compile(r"([^\[(]*)[\[(](.*)[\])]", re.DOTALL)
_NUMBER = re.compile(rf"[-+]?{units.NUMBER}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\deE.,])")
_BLANK = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Specimen:
    """A row's line in the file, its cells as written, and its inputs as text with units."""

    line: int
    cells: list[str]
    inputs: dict[str, str]


@dataclass(frozen=True)
class SpecimenTable:
    """`unused` names the columns that are no inputs and are only carried along."""

    headings: list[str]
    inputs: list[str]
    unused: list[str]
    specimens: list[Specimen]
    delimiter: str
    decimal: str


def read_table(path: Path, model: Model) -> SpecimenTable:
    text = files.read_text(path)
    if text.startswith("PK\x03\x04") or "\0" in text.rstrip("\0"):
        raise InputError(phrase("{path} is not a text table. Save the sheet as CSV.", path=path))
    delimiter, ((_, headings), *rows) = _from_header(text.rstrip("\0"), path, model)
    with files.located(str(path), "header"):
        columns = _columns(headings, model)
        if rows and _holds_units(rows[0][1], columns):
            headings = list(map(_with_unit, headings, rows.pop(0)[1] + [""] * len(headings)))
    if not 1 <= len(rows) <= MAX_ROWS:
        raise InputError(
            phrase(
                "{path} has {count} rows below its header. Give from 1 to {max_rows}.",
                path=path,
                count=len(rows),
                max_rows=MAX_ROWS,
            )
        )
    rows = [
        (line, _fitted(row, len(headings), phrase("{path}: line {line}", path=path, line=line)))
        for line, row in rows
    ]
    numbers = [units.plain(row[index]) for _, row in rows for index in columns if not columns[index].listed]
    marks = {
        found[1] for cell in numbers if (found := re.search(r"\d([.,])\d", cell)) and not _GROUPED.match(cell)
    }
    # A semicolon table may come from either kind of spreadsheet, so its decimal mark has to show itself.
    decimal = "," if marks == {","} else "." if marks or delimiter != ";" else ""
    specimens = []
    for line, row in rows:
        with files.located(str(path), phrase("line {line}", line=line)):
            inputs = {
                entry.name: _quantity(units.plain(row[index]), _split(headings[index])[1], entry, decimal)
                for index, entry in columns.items()
                if units.plain(row[index]) not in _BLANK
            }
        specimens.append(Specimen(line, row, inputs))
    unused = [name.strip() for index, name in enumerate(headings) if index not in columns and name.strip()]
    names = [entry.name for entry in columns.values()]
    return SpecimenTable(headings, names, unused, specimens, delimiter, decimal or ".")


def _split(heading: str) -> tuple[str, str]:
    """`width [mm]` or `width (mm)` as its name and unit."""
    text = units.plain(heading[:200])
    match = _HEADING.fullmatch(text)
    return (canonical(match[1]), match[2].strip()) if match else (canonical(text), "")


def _names(model: Model) -> dict[str, Input]:
    return {canonical(name): entry for entry in model.inputs for name in (entry.name, *entry.aliases)}


def _rows(text: str, delimiter: str, path: Path, strict: bool) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            if any(cell.strip() for cell in row):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(
            phrase(
                "{path}: line {line_num}: {error}. Check its quotes.",
                path=path,
                line_num=reader.line_num,
                error=error,
            )
        ) from None


def _from_header(text: str, path: Path, model: Model) -> tuple[str, list[Row]]:
    """The delimiter, and the rows from the one that names the most inputs."""
    names, top = _names(model), "\n".join(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])[:100_000]
    scores = [
        (sum(_split(cell)[0] in names for cell in row), -line, -order, delimiter)
        for order, delimiter in enumerate(",;\t|")
        for line, row in _rows(top, delimiter, path, strict=False)
    ]
    count, line, _, delimiter = max(scores, default=(0, 0, 0, ""))
    if not count:
        example = ", ".join(f"{e.name} [{e.unit}]" if e.unit else e.name for e in model.inputs if e.required)
        raise InputError(
            phrase(
                "{path} has no header that names an input of {name}. Start it with: {example}",
                path=path,
                name=model.name,
                example=example,
            )
        )
    return delimiter, [row for row in _rows(text, delimiter, path, strict=True) if row[0] >= -line]


def _columns(headings: list[str], model: Model) -> dict[int, Input]:
    if len(headings) > MAX_COLUMNS:
        raise InputError(
            phrase(
                "it has {count} columns. Keep at most {max_columns}.",
                count=len(headings),
                max_columns=MAX_COLUMNS,
            )
        )
    names, columns = _names(model), dict[int, Input]()
    for index, heading in enumerate(headings):
        if entry := names.get(_split(heading)[0]):
            if entry in columns.values():
                raise InputError(phrase("{name} has two columns. Keep one.", name=entry.name))
            columns[index] = entry
    absent = [name for name, entry in names.items() if entry not in columns.values()]
    known = {*names, *(output.name for output in model.outputs)}
    for heading in headings:
        name = _split(heading)[0]
        if name not in known and (near := get_close_matches(name, absent, n=1, cutoff=0.85)):
            raise InputError(
                phrase(
                    "{heading!r} is no input. Did you mean {near!r}? If not, rename it.",
                    heading=heading[:60],
                    near=near[0],
                )
            )
    return columns


def _holds_units(row: list[str], columns: Mapping[int, Input]) -> bool:
    """Whether this is a second header row, with the units."""
    cells = [units.plain(row[index]) for index, entry in columns.items() if entry.unit and index < len(row)]
    filled = [cell for cell in cells if cell not in _BLANK]
    return bool(filled) and all(re.match(r"[\[(]?[^\W\d]", cell) for cell in filled)


def _with_unit(heading: str, below: str) -> str:
    own, unit = _split(heading)[1], units.plain(below).strip("[]()")
    if unit in _BLANK or unit == own:
        return heading
    if own:
        raise InputError(
            phrase(
                "{heading!r} has {unit!r} below it. Give a number there, or one unit only.",
                heading=heading[:60],
                unit=unit[:40],
            )
        )
    return f"{heading} [{unit}]"


def _fitted(row: list[str], width: int, where: str) -> list[str]:
    if any(cell.strip() for cell in row[width:]):
        raise InputError(
            phrase(
                "{where} has more cells than the header. Put quotes round cells with the delimiter.",
                where=where,
            )
        )
    return (row + [""] * width)[:width]


def _quantity(cell: str, unit: str, entry: Input, decimal: str) -> str:
    """The cell with a decimal point, and with its column's unit where it has none of its own."""
    if entry.choices:
        return cell
    if (not decimal and _GROUPED.match(cell)) or (decimal == "," and "." in cell):
        raise InputError(
            phrase(
                "{name}: {cell!r} may hold a thousands separator. "
                "Write the numbers without one, and all with the same decimal mark.",
                name=entry.name,
                cell=cell[:40],
            )
        )
    if decimal == ",":
        cell = cell.replace(",", ".")
    last = re.split("[;,]", cell)[-1].strip() if entry.listed else cell
    bare = re.fullmatch(rf"{_NUMBER.pattern}(?:\s*/\s*{units.NUMBER})?", last[:200])
    return f"{cell} {unit}" if bare and unit not in ("", "-", "1") else cell


def _inert(text: str) -> str:
    """`text` such that no spreadsheet takes it for a formula."""
    shown = units.plain(text)
    harmless = shown == "-" or (len(shown) < 50 and _NUMBER.fullmatch(shown.replace(",", ".")))
    return f"'{text}" if shown.startswith(("=", "+", "-", "@")) and not harmless else text


def table_text(table: SpecimenTable, predictions: Sequence[Prediction], system: units.System) -> str:
    """The table with a column for each result, in its own delimiter and decimal mark."""
    taken = {_split(heading)[0] for heading in table.headings}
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
