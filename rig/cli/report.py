"""`rig report`: the report of a run, another maker's file, or a series of them."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.choices import with_choices
from rig.cli.language import tell
from rig.cli.options import unit_system
from rig.errors import InputError
from rig.messages import phrase
from rig.workflows.reviewing.choices import Choices

HELP = phrase("Write a report on a run or another maker's file, or on a series of them.")


@with_choices
def report(
    paths: Annotated[
        list[Path], typer.Argument(metavar="RUN_OR_FILE...", help=phrase("Several make a series."))
    ],
    choices: Choices,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help=phrase("An .html file, or a folder for report.html."))
    ] = None,
    language: Annotated[str, typer.Option(metavar="en|ja", help=phrase("English or Japanese."))] = "en",
    units: Annotated[str, typer.Option(metavar="si|kgf", help=phrase("Units shown."))] = "si",
    note: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help=phrase("Add a note; may repeat."))
    ] = None,
    photo: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help=phrase("Add a photo; may repeat."))
    ] = None,
    failure_mode: Annotated[
        str | None, typer.Option(metavar="TEXT", help=phrase("Say how it failed."))
    ] = None,
) -> None:
    from rig.report import Remarks, japanese_font
    from rig.workflows.reviewing.report import report_on

    if language not in ("en", "ja"):
        raise InputError(phrase("--language is {language!r}. Give en or ja.", language=language))
    system, path = unit_system(units), _place(paths, out)
    remarks = Remarks(tuple(note or ()), tuple(photo or ()), failure_mode)
    report_on(paths, choices, path, "ja" if language == "ja" else "en", system, remarks)
    tell(phrase("Wrote {path}, with its figures beside it.", path=path))
    if language == "ja" and not japanese_font():
        tell(
            phrase(
                "No Japanese font was found, so the PNG figures are labelled in English. See docs/reports.md."
            )
        )


def _place(paths: list[Path], out: Path | None) -> Path:
    if out is None:
        if len(paths) > 1:
            return Path("series-report.html")
        return paths[0] / "report.html" if paths[0].is_dir() else Path(f"{paths[0].stem}-report.html")
    if out.is_dir() or not out.suffix:
        return out / "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            phrase(
                "--out {out} does not end in .html. Give such a name; for a PDF, print that file.", out=out
            )
        )
    return out
