"""`rig report`: the report of a run, another maker's file, or a series of them."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.sources import Flags, by_name, evaluate_source, shared_flags


@shared_flags
def report(
    paths: Annotated[list[Path], typer.Argument(metavar="RUN_OR_FILE...", help="Several make a series.")],
    flags: Flags,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .html file, or a folder for report.html.")
    ] = None,
    language: Annotated[str, typer.Option(metavar="en|ja", help="English or Japanese.")] = "en",
    units: Annotated[str, typer.Option(metavar="si|kgf", help="Units shown.")] = "si",
    note: Annotated[list[str] | None, typer.Option(metavar="TEXT", help="Add a note; may repeat.")] = None,
    photo: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Add a photo; may repeat.")] = None,
    failure_mode: Annotated[str | None, typer.Option(metavar="TEXT", help="Say how it failed.")] = None,
) -> None:
    """Write a report on a run or another maker's file, or on a series of them."""
    from rig.errors import InputError
    from rig.record import open_run
    from rig.report import Remarks, Specimen, japanese_font, write_report

    if language not in ("en", "ja"):
        raise InputError(f"--language is {language!r}. Give en or ja.")
    if units not in ("si", "kgf"):
        raise InputError(f"--units is {units!r}. Give si or kgf.")
    path = _place(paths, out)
    remarks = Remarks(tuple(note or ()), tuple(photo or ()), failure_mode)
    remarks.check()
    sources = [evaluate_source(each, flags) for each in paths]
    if len(sources) == 1 and sources[0].status and remarks != Remarks():
        with open_run(paths[0]) as annotated:
            remarks.add_to(annotated)
        # Once more, since a test method may read off the failure mode.
        sources, remarks = [evaluate_source(paths[0], flags)], Remarks()
    with ExitStack() as stack:
        specimens = []
        for name, source in zip(by_name(sources), sources, strict=True):
            run = stack.enter_context(open_run(source.path)) if source.status else None
            method = "" if run and run.method == source.method else source.method
            specimens.append(Specimen(name, source.findings, run, "" if run else source.path.name, method))
        write_report(
            specimens, path, "ja" if language == "ja" else "en", "kgf" if units == "kgf" else "si", remarks
        )
    print(f"Wrote {path}, with its figures beside it.")
    if language == "ja" and not japanese_font():
        print("No Japanese font was found, so the PNG figures are labelled in English. See docs/reports.md.")


def _place(paths: list[Path], out: Path | None) -> Path:
    from rig.errors import InputError

    if out is None:
        if len(paths) > 1:
            return Path("series-report.html")
        return paths[0] / "report.html" if paths[0].is_dir() else Path(f"{paths[0].stem}-report.html")
    if out.is_dir() or not out.suffix:
        return out / "report.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} does not end in .html. Give such a name; for a PDF, print that file.")
    return out
