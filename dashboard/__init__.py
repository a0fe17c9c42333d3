"""The dashboard, the lab page and MQTT publishing. docs/network.md is the reference."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dashboard.broker import Broker
    from dashboard.launches import Simulation
    from dashboard.server import Address, serve_lab, serve_rig
    from dashboard.station import Station

__all__ = ["Address", "Broker", "Simulation", "Station", "serve_lab", "serve_rig"]

# Found on first use, so that a process that only works out an answer does not load the web server.
_HOMES = {"Broker": "broker", "Simulation": "launches", "Station": "station"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'dashboard' has no attribute {name!r}")
    return getattr(import_module(f"dashboard.{_HOMES.get(name, 'server')}"), name)
