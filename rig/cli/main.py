"""The `rig` command. Command modules import nothing heavy at the top, so that start-up stays short."""

import os
import sys
from importlib import import_module

import typer

from rig.errors import RigError
from rig.messages import phrase

# Each is a module here, with a function of the same name and its `HELP`.
_COMMANDS = (
    "demo",
    "examples",
    "new",
    "check",
    "run",
    "serve",
    "sim",
    "probe",
    "jog",
    "calibrate",
    "predict",
    "evaluate",
    "report",
    "export",
)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("timber-rig", version("timber-rig"))
        raise typer.Exit


def _app(wanted: str) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @app.callback(help=phrase("Run, record and evaluate structural timber tests. Start with `rig demo`."))
    def rig(
        version: bool = typer.Option(
            False, "--version", callback=_version, help=phrase("Print the version.")
        ),
    ) -> None:
        """Its presence makes `rig` a group, also when only one command is loaded."""

    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        module = import_module(f"rig.cli.{name}")
        app.command(name, help=module.HELP)(getattr(module, name))
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        _app(sys.argv[1] if sys.argv[1:] else "")(prog_name="rig")
    except Exception as error:
        if os.environ.get("RIG_DEBUG"):
            raise
        message, status = _explain(error)
        print(phrase("Error: {message}", message=message), file=sys.stderr)
        if "--json" in sys.argv:
            from rig.cli.display.output import print_json

            print_json({"error": message})
        sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, RigError):
        return str(error), error.exit_status
    if isinstance(error, OSError) and error.filename:
        return phrase(
            "{path}: {cause}. Check the path, its permissions and the disk.",
            path=error.filename,
            cause=error.strerror,
        ), 1
    return phrase(
        "{kind}: {cause}. This is a fault in timber-rig; RIG_DEBUG=1 shows where.",
        kind=type(error).__name__,
        cause=str(error),
    ), 1
