"""Data acquisition and control for structural timber test rigs. docs/python.md lists the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rig.errors import DeviceError, InputError, RigError
    from rig.record import Run, open_run
    from rig.record.export import arrays, frame

__all__ = ["DeviceError", "InputError", "RigError", "Run", "arrays", "frame", "open_run"]

# Found on first use, so that `rig --help` and a driver load neither NumPy nor the store for them.
_HOMES = {"Run": "record", "open_run": "record", "arrays": "record.export", "frame": "record.export"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rig' has no attribute {name!r}")
    return getattr(import_module(f"rig.{_HOMES.get(name, 'errors')}"), name)
