"""Help and usage errors in another language. Typer has only English, and cannot wrap wide characters."""

import re
import sys
from functools import partial
from typing import Any

import typer
from rich.padding import Padding
from rich.table import Table

from rig.cli.display.output import console
from rig.cli.language import say, tell
from rig.messages import Message, joined, matched, phrase, term

# What Typer says, the more particular first. Anything else stays English.
_COMPLAINTS = (
    phrase("No such option: {name} (Possible options: {near})", name="", near=""),
    phrase("No such option: {name}", name=""),
    phrase("No such command {name}. Did you mean {near}?", name="", near=""),
    phrase("No such command {name}.", name=""),
    phrase("Missing command."),
    phrase("Missing argument {name}.", name=""),
    phrase("Missing option {name}.", name=""),
    phrase("Option {name} requires an argument.", name=""),
    phrase("Option {name} does not take a value.", name=""),
    phrase("Got unexpected extra argument(s) ({extra})", extra=""),
    phrase("Invalid value for {name}: {why}", name="", why=""),
    phrase("Input should be a valid integer, unable to parse string as an integer"),
    phrase("Input should be a valid number, unable to parse string as a number"),
    phrase("Input should be greater than or equal to {bound}", bound=""),
    phrase("Input should be less than or equal to {bound}", bound=""),
)
_GLUE = "\ue000"
"""Stands in for spaces while lines are broken, so that each line is filled."""


def run_translated(app: typer.Typer, arguments: list[str]) -> None:
    """As calling `app` does, and so it never returns."""
    # Depending on its version, Typer's classes are Click's or private ones.
    group: Any = typer.main.get_command(app)
    for command in (group, *group.commands.values()):
        command.get_help = partial(_help, command)
    try:
        sys.exit(group.main(arguments, prog_name="rig", standalone_mode=False))
    except typer.Abort:
        tell(phrase("Aborted!"), file=sys.stderr)
        sys.exit(1)
    except Exception as error:
        if not hasattr(error, "format_message"):
            raise
        _refuse(error, bool(arguments))


def _refuse(error: Any, has_arguments: bool) -> None:
    text = error.format_message()
    # Without arguments, the message is the help.
    if has_arguments:
        if context := getattr(error, "ctx", None):
            hint = phrase("Try '{command} --help' for help.", command=context.command_path)
            tell(joined("\n", [_usage(context), hint, ""]), file=sys.stderr)
        text = phrase("Error: {message}", message=_recognised(text))
    tell(text, file=sys.stderr)
    sys.exit(error.exit_code)


def _recognised(text: str) -> str:
    for complaint in _COMPLAINTS:
        if found := matched(complaint.template, text):
            return Message(found.template, {slot: _recognised(part) for slot, part in found.values.items()})
    return text


def _usage(context: Any) -> str:
    pieces = context.command.collect_usage_pieces(context)
    return phrase("Usage: {command}", command=" ".join([context.command_path, *pieces]))


def _help(command: Any, context: Any) -> str:
    """Typer keeps help as plain text. Having no slots, it is its own template."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for parameter in command.get_params(context):
        if record := parameter.get_help_record(context):
            title = phrase("Arguments:") if parameter.param_type_name == "argument" else phrase("Options:")
            sections.setdefault(title, []).append((record[0], _meaning(parameter, record[1])))
    for name, each in getattr(command, "commands", {}).items():
        sections.setdefault(phrase("Commands:"), []).append((name, term(each.help)))
    out = console()
    with out.capture() as captured:
        out.print(_usage(context))
        out.print(Padding(say(term(command.help)).replace(" ", _GLUE), (1, 0, 0, 2)))
        for heading, rows in sections.items():
            grid = Table.grid(padding=(0, 2))
            grid.add_column(no_wrap=True)
            grid.add_column(overflow="fold")
            for name, meaning in rows:
                grid.add_row(name, say(meaning).replace(" ", _GLUE))
            out.print(joined("\n", ["", heading]))
            out.print(Padding(grid, (0, 0, 0, 2)))
    return "\n".join(line.rstrip() for line in captured.get().replace(_GLUE, " ").splitlines())


def _meaning(parameter: Any, english: str) -> str:
    if parameter.name == "help":
        return phrase("Show this message and exit.")
    own = parameter.help or ""
    parts = [term(own)]
    if default := re.search(r"default: ([^;\]]+)", english.removeprefix(own)):
        parts.append(phrase("[default: {value}]", value=default[1]))
    if parameter.required:
        parts.append(phrase("[required]"))
    return joined(" ", parts)
