"""`rig report`: the report of a run, another maker's file, or a series of them."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.choices import with_choices
from rig.cli.language import tell
from rig.cli.options import unit_system
from rig.errors import InputError
from rig.messages import phrase
from rig.words import Language
from rig.workflows.reviewing.choices import Choices

HELP = phrase("Write a report on a run or another maker's file, or on a series of them.")


def _text(help: str) -> Any:
    return typer.Option(metavar="TEXT", help=help)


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
    caption: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help=phrase("One for each photo, in their order."))
    ] = None,
    failure_mode: Annotated[str | None, _text(phrase("Say how it failed."))] = None,
    client: Annotated[str | None, _text(phrase("For whom the test was made."))] = None,
    number: Annotated[str | None, _text(phrase("The report's number."))] = None,
    date: Annotated[str | None, _text(phrase("The date of issue."))] = None,
    operator: Annotated[str | None, _text(phrase("Who ran the test."))] = None,
    approver: Annotated[str | None, _text(phrase("Who approves the report."))] = None,
    standard: Annotated[str | None, _text(phrase("The standard that the test was made after."))] = None,
    specimen: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=TEXT", help=phrase("A fact of the specimen, such as moisture; may repeat.")
        ),
    ] = None,
    setup: Annotated[
        Path | None, typer.Option(metavar="FILE", help=phrase("A picture in place of the method's sketch."))
    ] = None,
    letterhead: Annotated[
        Path | None, typer.Option(metavar="FILE", help=phrase("In place of the nearest letterhead.toml."))
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help=phrase("In a series, each specimen's whole report, not one page."))
    ] = False,
) -> None:
    from rig.report import Issuing, Remarks, figures_of, japanese_font
    from rig.workflows.reviewing.report import report_on

    if language not in ("en", "ja"):
        raise InputError(phrase("--language is {language!r}. Give en or ja.", language=language))
    system, path = unit_system(units), _place(paths, out)
    remarks = Remarks(tuple(note or ()), tuple(photo or ()), failure_mode, tuple(caption or ()))
    facts = dict(map(_fact, specimen or ()))
    issuing = Issuing(client, number, date, operator, approver, standard, facts, setup, letterhead)
    written_in: Language = "ja" if language == "ja" else "en"
    for advice in report_on(paths, choices, path, written_in, system, remarks, issuing, full):
        tell(phrase("Note: {note}", note=advice))
    tell(phrase("Wrote {path}, with its figures in {folder}.", path=path, folder=figures_of(path)))
    if language == "ja" and not japanese_font():
        tell(
            phrase(
                "No Japanese font was found, so the PNG figures are labelled in English. See docs/reports.md."
            )
        )


def _fact(written: str) -> tuple[str, str]:
    key, equals, text = written.replace("\N{FULLWIDTH EQUALS SIGN}", "=", 1).partition("=")
    if not equals:
        raise InputError(
            phrase('--specimen {written!r} has no "=". Write it as "moisture=12 %".', written=written[:40])
        )
    return key.strip(), text.strip()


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
