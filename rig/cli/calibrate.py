"""`rig calibrate`: find a channel's scale and offset, and write them into the rig file."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import Json
from rig.errors import InputError
from rig.messages import phrase

_Text = str | None
HELP = phrase(
    "Calibrate a channel by points (asked for one by one if none is given) or from its "
    "certificate, null it, or check it with a shunt. Never moves anything."
)


def calibrate(
    rig: Annotated[Path, typer.Option(help=phrase("The rig file to read and edit."))],
    channel: Annotated[
        _Text,
        typer.Argument(
            help=phrase('A channel, or a pattern such as "strain_{{1..8}}". Without it, list all.')
        ),
    ] = None,
    point: Annotated[
        list[str] | None,
        typer.Option(
            help=phrase('A reference to apply, "10 kN", or a known pair, "0.2 mV/V = 10 kN". Repeatable.')
        ),
    ] = None,
    rated_output: Annotated[
        _Text, typer.Option(help=phrase('From the certificate, such as "2.001 mV/V".'))
    ] = None,
    capacity: Annotated[
        _Text, typer.Option(help=phrase('The value at the rated output, such as "100 kN".'))
    ] = None,
    null: Annotated[bool, typer.Option("--null", help=phrase("Make the unloaded sensor read zero."))] = False,
    shunt: Annotated[
        bool, typer.Option("--shunt", help=phrase("Check against the stored shunt value."))
    ] = False,
    store_shunt: Annotated[bool, typer.Option("--store-shunt", help=phrase("Measure and store it."))] = False,
    tolerance: Annotated[str, typer.Option(help=phrase("The largest residual or shunt deviation."))] = "1 %",
    certificate: Annotated[str, typer.Option(help=phrase("The certificate's number, for the record."))] = "",
    date: Annotated[
        _Text, typer.Option(help=phrase("The calibration's date, YYYY-MM-DD. Default: today."))
    ] = None,
    due: Annotated[_Text, typer.Option(help=phrase("When it is due again. Default: a year on."))] = None,
    seconds: Annotated[float, typer.Option(help=phrase("How long each reading is averaged."))] = 2.0,
    yes: Annotated[
        bool, typer.Option("--yes", help=phrase("The sensor is ready; save without asking."))
    ] = False,
    json: Json = False,
) -> None:
    from rig.cli.display.calibrate import TerminalOperator, print_calibrations, print_ending, print_proposal
    from rig.workflows.commissioning.calibrate import Calibrator
    from rig.workflows.commissioning.calibrations import calibrations
    from rig.workflows.commissioning.due_dates import stamp

    ways = [point, rated_output is not None or capacity is not None, null, shunt, store_shunt]
    if sum(map(bool, ways)) > 1:
        raise InputError(
            phrase("Give only one of --point, --rated-output, --null, --shunt and --store-shunt.")
        )
    if (rated_output is None) != (capacity is None):
        raise InputError(phrase("--rated-output and --capacity go together. Copy both from the certificate."))
    if (null or shunt or store_shunt) and (certificate or date or due):
        raise InputError(
            phrase("Nulling and shunts do not renew a calibration. Leave out its certificate and dates.")
        )
    if channel is None:
        if any(ways) or certificate or date or due:
            raise InputError(phrase("Name the channel to calibrate, such as: rig calibrate load --rig FILE."))
        print_calibrations(calibrations(rig), json)
        return
    operator = TerminalOperator(yes)
    calibrator = Calibrator(rig, channel, operator, seconds, tolerance)
    if null:
        proposal = calibrator.null()
    elif shunt:
        proposal = calibrator.check_shunt()
    elif store_shunt:
        proposal = calibrator.store_shunt()
    elif rated_output is not None and capacity is not None:
        proposal = calibrator.from_certificate(rated_output, capacity, stamp(date, due, certificate))
    else:
        proposal = calibrator.fit(point or [], stamp(date, due, certificate))
    if not json:
        print_proposal(proposal)
    backup = calibrator.save(proposal) if proposal.changes and operator.agrees_to_save(rig) else None
    print_ending(proposal, backup, json)
    if not proposal.passed:
        raise typer.Exit(1)
