"""`rig probe`: what is plugged in, and what it reads."""

import math
import sys
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.language import tell
from rig.cli.options import Json
from rig.errors import InputError
from rig.messages import phrase

HELP = phrase("List serial ports and NI devices, or show a rig's live readings. Never moves anything.")


def probe(
    rig: Annotated[Path | None, typer.Option(help=phrase("Read the instruments of this rig file."))] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(help=phrase('Only these channels, such as "node_{{1..4}}". Repeatable.')),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(help=phrase("How long to listen. Default: until Ctrl-C in a terminal, else 3.")),
    ] = None,
    json: Json = False,
    raw: Annotated[
        str | None,
        typer.Option(metavar="INSTRUMENT", help=phrase("Show the bytes exchanged with this instrument.")),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(help=phrase("With --raw, save the exchange as a transcript."))
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(help=phrase("Play a transcript to its driver. Needs no instrument."))
    ] = None,
) -> None:
    from rig.cli.display.output import console
    from rig.cli.display.probe import live_view, print_hardware, print_snapshot
    from rig.windows.timing import keeping_time
    from rig.workflows.commissioning import transcript
    from rig.workflows.commissioning.hardware import find_hardware
    from rig.workflows.commissioning.probe import WINDOW, Probe
    from rig.workflows.commissioning.replay import replay as played

    if replay:
        if rig or channel or raw or save or seconds is not None:
            raise InputError(
                phrase("A transcript holds all that --replay needs. Leave the other options out.")
            )
        _replay(replay, json)
        return
    if (save and raw is None) or (raw is not None and (channel or not rig)):
        raise InputError(
            phrase("Name one whole instrument: rig probe --rig FILE --raw INSTRUMENT --save TRANSCRIPT.")
        )
    if rig is None:
        if channel or seconds is not None:
            raise InputError(phrase("--channel and --seconds need a rig file. Add --rig FILE."))
        print_hardware(find_hardware(), json)
        return
    if seconds is not None and not 0 < seconds <= 86_400:
        raise InputError(phrase("--seconds must be more than 0 and at most a day. Correct it."))
    if save:
        transcript.check_place(save)
    listener = Probe(rig, channel or (), raw)
    watching = console().is_terminal and not json and raw is None
    view = live_view() if watching else nullcontext()
    with view as watch, suppress(KeyboardInterrupt), keeping_time() as runner:
        runner.run(listener.listen(seconds or (math.inf if watching else WINDOW), watch))
    exchange = listener.transcript
    if exchange and exchange.events and save:
        transcript.save(exchange, save)  # First, since a pager may end before it has been shown everything.
    print_snapshot(listener.latest, json, list(exchange.lines()) if exchange else None)
    if listener.transcript_is_full:
        _note(phrase("The exchange is longer than a transcript may be, so only its beginning was kept."))
    if exchange and exchange.events and save:
        _note(phrase("Saved the transcript as {path}.", path=save))
        if difference := played(save):
            _note(phrase("It is worth sending, but does not replay as a test. {why}", why=difference))
    if not listener.latest.sound:
        raise typer.Exit(1)


def _note(text: str) -> None:
    tell(text, file=sys.stderr)


def _replay(path: Path, json: bool) -> None:
    from rig.cli.display.output import console, print_json
    from rig.workflows.commissioning.replay import replay

    difference = replay(path)
    if json:
        print_json({"same": difference is None, "difference": difference, "results": {}})
    else:
        console().print(difference or phrase("The driver sends the same bytes and reads the same values."))
    if difference:
        raise typer.Exit(1)
