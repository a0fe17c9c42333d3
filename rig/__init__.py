"""Data acquisition and control for structural timber test rigs. docs/python.md lists the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rig.api import check_test, evaluate_run, evaluate_series, predict, run_test
    from rig.errors import DeviceError, InputError, RigError
    from rig.record import Run, open_run
    from rig.record.export import arrays, frame
    from rig.workflows.reviewing.series import Series
    from rig.workflows.running.check import CheckedTest

__all__ = [
    "CheckedTest",
    "DeviceError",
    "InputError",
    "RigError",
    "Run",
    "Series",
    "arrays",
    "check_test",
    "evaluate_run",
    "evaluate_series",
    "frame",
    "open_run",
    "predict",
    "run_test",
]

# Found on first use, so that `rig --help` and a driver load neither NumPy nor the store for them.
_HOMES = {
    "errors": ("DeviceError", "InputError", "RigError"),
    "record": ("Run", "open_run"),
    "record.export": ("arrays", "frame"),
    "api": ("CheckedTest", "Series", "check_test", "evaluate_run", "evaluate_series", "predict", "run_test"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"rig.{home}"), name)
    raise AttributeError(f"module 'rig' has no attribute {name!r}")


def __dir__() -> list[str]:
    """So that a notebook completes the names."""
    return sorted({*globals(), *__all__})
