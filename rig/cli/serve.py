"""`rig serve` and `rig demo`."""

import os
import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from rig.errors import InputError, suggest

_DEMO_SECONDS = 55.0
_Port = Annotated[
    int | None, typer.Option(min=0, max=65535, metavar="N", help="[default: 8750, or any that is free]")
]
_NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the link.")]
_Texts = list[str] | None


def serve(
    rig: Annotated[Path | None, typer.Option(metavar="FILE", help="The rig file.")] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Simulate the rig and specimen.")] = False,
    lab: Annotated[
        str | None, typer.Option(metavar="BROKER", help="Show every rig that publishes to this broker.")
    ] = None,
    runs: Annotated[Path, typer.Option(metavar="DIR", help="The folder of run folders.")] = Path("runs"),
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 opens the dashboard to the network.")
    ] = "127.0.0.1",
    port: _Port = None,
    allow_host: Annotated[
        _Texts, typer.Option(metavar="NAME", help="A further name of this computer.")
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's key.")] = None,
    mqtt: Annotated[
        str | None, typer.Option(metavar="BROKER", help="Publish to mqtt[s]://[USER@]HOST[:PORT].")
    ] = None,
    mqtt_ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate that signed the broker's.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The rig's name on the page and in topics.")] = None,
    speed: Annotated[float | None, typer.Option(metavar="N", help="Simulate at N times real time.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Of the first specimen.")] = None,
    fault: Annotated[_Texts, typer.Option(metavar="KIND@SECONDS", help="Simulate a fault.")] = None,
    no_browser: _NoBrowser = False,
) -> None:
    """Serve the dashboard, from which a technician runs the whole day."""
    if bool(lab) == bool(rig or simulate) or (lab and mqtt):
        raise InputError("Give --rig FILE or --simulate for one rig, or else --lab BROKER for the whole lab.")
    if not simulate and (speed is not None or seed is not None or fault):
        raise InputError("--speed, --seed and --fault are for a simulated rig. Add --simulate.")
    if speed is not None and not 0.1 <= speed <= 1000:
        raise InputError("Give --speed a number from 0.1 to 1000.")
    if name is not None and not 0 < len(name.strip()) <= 100:
        raise InputError("--name needs from 1 to 100 characters.")

    import dashboard
    from rig.workflows.reviewing.stored import findings_of

    address = dashboard.Address(host, port, allow_host or (), tls_cert, tls_key)
    if host not in ("127.0.0.1", "localhost", "::1") and not tls_cert:
        print("Warning: without --tls-cert, anyone on the network can read the tokens.", file=sys.stderr)
    password = os.environ.get("TIMBER_RIG_MQTT_PASSWORD")
    if lab:
        broker = dashboard.Broker.parse(lab, password, mqtt_ca)
        dashboard.serve_lab(broker, address, _announcer(no_browser), runs)
        return
    publish_to = dashboard.Broker.parse(mqtt, password, mqtt_ca) if mqtt else None
    simulation = None
    if simulate:
        from simulators.faults import parse_fault

        for text in fault or ():
            parse_fault(text)
        simulation = dashboard.Simulation(speed or 1.0, 1 if seed is None else seed, fault or ())
    station = dashboard.Station(runs, findings_of, rig_file=rig, simulation=simulation, name=name)
    dashboard.serve_rig(station, address, _announcer(no_browser, runs), publish_to)
    if station.running:
        print("The test on the rig goes on. Start rig serve again to see it or stop it.")


def demo(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="From `rig examples`.")] = "space-truss",
    no_browser: _NoBrowser = False,
    port: _Port = None,
    runs: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the runs in this folder.")] = None,
) -> None:
    """Watch a simulated test in the dashboard, sped up to about a minute."""
    from tempfile import TemporaryDirectory

    import dashboard
    import protocols
    from rig.engine import check
    from rig.rigfile import parse_rig
    from rig.workflows.reviewing.stored import findings_of

    known = {found.name: found for found in protocols.examples()}
    if example not in known:
        raise InputError(f"There is no example {example!r}. {suggest(example, known)}")
    rig = parse_rig(known[example].rig_text)
    duration = check(protocols.prepare(known[example].test_text, rig).plan, rig).duration
    speed = min(max(1, round(duration / _DEMO_SECONDS)), 1000)
    scratch = (
        nullcontext(runs) if runs else TemporaryDirectory(prefix="timber-rig-", ignore_cleanup_errors=True)
    )
    with scratch as folder:
        station = dashboard.Station(Path(folder), findings_of, simulation=dashboard.Simulation(speed))
        print(f"Simulating {example} at {speed} times real time. No instrument is touched.")
        announce = _announcer(no_browser, Path(folder))
        dashboard.serve_rig(station, dashboard.Address(port=port), announce, demo=example)


def _announcer(no_browser: bool, runs: Path | None = None) -> Callable[[dict[str, str]], None]:
    def announce(links: dict[str, str]) -> None:
        import threading
        import webbrowser

        lines = [f"{role.capitalize() + ':':10}{link}" for role, link in links.items()]
        lines += [f"{'Runs:':10}{runs}"] if runs else []
        print("\n".join([*lines, "Ctrl-C closes the dashboard."]), flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(next(iter(links.values())),), daemon=True).start()

    return announce
