"""`rig calibrate`: find a channel's scale and offset, and write them into the rig file."""

from pathlib import Path
from typing import Annotated

import typer

_Text = str | None


def calibrate(
    rig: Annotated[Path, typer.Option(help="The rig file to read and edit.")],
    channel: Annotated[
        _Text, typer.Argument(help='A channel, or a pattern such as "strain_{1..8}". Without it, list all.')
    ] = None,
    point: Annotated[
        list[str] | None,
        typer.Option(help='A reference to apply, "10 kN", or a known pair, "0.2 mV/V = 10 kN". Repeatable.'),
    ] = None,
    rated_output: Annotated[_Text, typer.Option(help='From the certificate, such as "2.001 mV/V".')] = None,
    capacity: Annotated[_Text, typer.Option(help='The value at the rated output, such as "100 kN".')] = None,
    null: Annotated[bool, typer.Option("--null", help="Make the unloaded sensor read zero.")] = False,
    shunt: Annotated[bool, typer.Option("--shunt", help="Check against the stored shunt value.")] = False,
    store_shunt: Annotated[bool, typer.Option("--store-shunt", help="Measure and store it.")] = False,
    tolerance: Annotated[str, typer.Option(help="The largest residual or shunt deviation.")] = "1 %",
    certificate: Annotated[str, typer.Option(help="The certificate's number, for the record.")] = "",
    date: Annotated[_Text, typer.Option(help="The calibration's date, YYYY-MM-DD. Default: today.")] = None,
    due: Annotated[_Text, typer.Option(help="When it is due again. Default: a year on.")] = None,
    seconds: Annotated[float, typer.Option(help="How long each reading is averaged.")] = 2.0,
    yes: Annotated[bool, typer.Option("--yes", help="The sensor is ready; save without asking.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Calibrate a channel by points (asked for one by one if none is given) or from its certificate,
    null it, or check it with a shunt. Never moves anything."""
    from rig.cli import calibrating
    from rig.errors import InputError

    ways = [point, rated_output is not None or capacity is not None, null, shunt, store_shunt]
    if sum(map(bool, ways)) > 1:
        raise InputError("Give only one of --point, --rated-output, --null, --shunt and --store-shunt.")
    if (rated_output is None) != (capacity is None):
        raise InputError("--rated-output and --capacity go together. Copy both from the certificate.")
    if (null or shunt or store_shunt) and (certificate or date or due):
        raise InputError(
            "Nulling and shunts do not renew a calibration. Leave out its certificate and dates."
        )
    if channel is None:
        if any(ways) or certificate or date or due:
            raise InputError("Name the channel to calibrate, such as: rig calibrate load --rig FILE.")
        calibrating.list_calibrations(rig, json)
        return
    work = calibrating.Work(rig, channel, seconds, tolerance, yes, json)
    if null:
        work.null()
    elif shunt:
        work.check_shunt()
    elif store_shunt:
        work.store_shunt()
    elif rated_output is not None and capacity is not None:
        work.rate(rated_output, capacity, calibrating.stamp(date, due, certificate))
    else:
        work.fit(point or [], calibrating.stamp(date, due, certificate))
