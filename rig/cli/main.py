"""The `rig` command. Command modules import only Typer at the top, so that start-up stays short."""

import os
import sys
from importlib import import_module

import typer

from rig.errors import RigError

_COMMANDS = {
    "demo": "serve",
    "examples": "examples",
    "new": "examples",
    "check": "check",
    "run": "run",
    "serve": "serve",
    "sim": "sim",
    "probe": "probe",
    "jog": "jog",
    "calibrate": "calibrate",
    "predict": "predict",
    "evaluate": "evaluate",
    "report": "report",
    "export": "export",
}


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"timber-rig {version('timber-rig')}")
        raise typer.Exit


def _app(wanted: str) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @app.callback()
    def rig(
        version: bool = typer.Option(False, "--version", callback=_version, help="Print the version."),
    ) -> None:
        """Run, record and evaluate structural timber tests. Start with `rig demo`."""

    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        app.command(name)(getattr(import_module(f"rig.cli.{_COMMANDS[name]}"), name))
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
        print(f"Error: {message}", file=sys.stderr)
        if "--json" in sys.argv:
            from rig.cli.output import print_json

            print_json({"error": message})
        sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, RigError):
        return str(error), error.exit_status
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path, its permissions and the disk.", 1
    return f"{type(error).__name__}: {error}. This is a fault in timber-rig; RIG_DEBUG=1 shows where.", 1
