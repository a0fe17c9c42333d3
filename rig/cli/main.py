"""The `rig` command. Command modules import nothing heavy at the top, so that start-up stays short."""

import os
import sys
from importlib import import_module

import typer

from rig import complaints
from rig.cli.language import choose, chosen, tell
from rig.errors import RigError
from rig.messages import phrase, to_json

# Each is a module here, with a function of the same name and its `HELP`.
_COMMANDS = (
    "demo",
    "examples",
    "new",
    "check",
    "run",
    "record",
    "serve",
    "sim",
    "probe",
    "jog",
    "calibrate",
    "predict",
    "evaluate",
    "report",
    "checksum",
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
        # Here for the help alone: `choose` has taken it off the command line.
        language: str = typer.Option(
            None, metavar="en|ja", help=phrase("The terminal's language. [default: the system's]")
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
        arguments = choose(sys.argv[1:])
        app = _app(arguments[0] if arguments else "")
        if chosen() == "en":
            app(arguments, prog_name="rig")
        else:
            from rig.cli.display.usage import run_translated

            run_translated(app, arguments)
    except Exception as error:
        if os.environ.get("RIG_DEBUG"):
            raise
        message, status = _explain(error)
        tell(phrase("Error: {message}", message=message), file=sys.stderr)
        if "--json" in sys.argv:
            from rig.cli.display.output import print_json

            # The dashboard shows the error in each reader's language.
            print_json({"error": message} | ({"message": to_json(message)} if "--remote" in sys.argv else {}))
        sys.exit(status)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, RigError):
        return str(error), error.exit_status
    if isinstance(error, OSError) and error.filename:
        return phrase(
            "{path}: {cause}. Check the path, its permissions and the disk.",
            path=error.filename,
            cause=complaints.of_system(error),
        ), 1
    return phrase(
        "{kind}: {cause}. This is a fault in timber-rig; RIG_DEBUG=1 shows where.",
        kind=type(error).__name__,
        cause=str(error),
    ), 1
