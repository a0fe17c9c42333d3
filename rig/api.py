"""Checking, running and evaluating tests from Python. `rig` exports these; docs/python.md describes them."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.formulas import Prediction, find_model
from rig.messages import phrase
from rig.record import Run, open_run
from rig.results import Findings
from rig.samples import Event
from rig.workflows.reviewing.choices import Choices, choices_from
from rig.workflows.reviewing.fastener_tests import predict_specimen
from rig.workflows.reviewing.series import Series, series_of
from rig.workflows.reviewing.sources import Source, evaluate_source
from rig.workflows.running.check import CheckedTest, preview_job
from rig.workflows.running.folder import default_folder
from rig.workflows.running.job import Job, load_job
from rig.workflows.running.order import Launch
from rig.workflows.running.outcome import conclude
from rig.workflows.running.places import Simulation
from rig.workflows.running.threaded import launch_in_thread, pass_on

_Path = str | os.PathLike[str]


def check_test(test: _Path, *, rig_file: _Path | None = None) -> CheckedTest:
    """Validate a test file or an example, and preview its program. Touches no instrument."""
    return preview_job(_job(test, rig_file))


def run_test(
    test: _Path,
    *,
    rig_file: _Path | None = None,
    simulate: bool = False,
    fast: bool = False,
    seed: int = 1,
    faults: Sequence[str] = (),
    out: _Path | None = None,
    yes: bool = False,
    on_event: Callable[[Event], object] | None = None,
) -> Run:
    """Run a test file or an example to its end, and give the open run. Its `status` says how it ended.

    On a rig nothing moves without `yes=True`, which starts the test and answers its prompts.
    Ctrl-C, or an error in `on_event`, stops the jack and is raised once the run is closed.
    """
    if not simulate and (rig_file is None or fast or faults or seed != 1):
        raise InputError(
            phrase(
                "Give rig_file for a real rig, or simulate=True. "
                "The arguments fast, seed and faults need simulate=True."
            )
        )
    if not simulate and yes is not True:
        raise InputError(phrase("This would move a real jack. When the rig is clear, give yes=True."))
    if not isinstance(seed, Integral) or not 0 <= int(seed) <= 2**63:
        raise InputError(phrase("The seed is {seed!r}. Give a whole number from 0 up.", seed=seed))
    if on_event is not None:
        _check_listener(on_event)
    job = _job(test, rig_file)
    folder = default_folder(job.plan.specimen) if out is None else Path(_path("out", out))
    listed = (faults,) if isinstance(faults, str) else tuple(faults)
    simulation = Simulation(int(seed), listed, fast) if simulate else None
    caught = launch_in_thread(Launch(job, folder, simulation, yes=True), on_event)
    if warning := conclude(folder).warning:
        _warn(warning)
    if caught:
        pass_on(caught)
    return open_run(folder)


def evaluate_run(run_or_file: Run | _Path, **choices: Any) -> Findings:
    """The results of a run or another maker's file. `choices` are the flags of `rig evaluate`."""
    return _source(run_or_file, choices_from(choices)).findings


def evaluate_series(runs_or_files: Iterable[Run | _Path], **choices: Any) -> Series:
    """The statistics of like specimens, each evaluated as by `evaluate_run`. Unlike tests are refused."""
    if isinstance(runs_or_files, str | os.PathLike | Run) or not isinstance(runs_or_files, Iterable):
        raise InputError(phrase("A series is a list of runs or files. For a single one, use evaluate_run."))
    chosen = choices_from(choices)
    series = series_of([_source(each, chosen) for each in runs_or_files])
    for warning in series.warnings:
        _warn(warning)
    return series


def predict(model: str, /, **inputs: Any) -> Prediction:
    """As `rig predict`. `fastener_tests` may hold runs and paths, and a predicted curve is evaluated."""
    return predict_specimen(find_model(model), inputs)


def _check_listener(on_event: object) -> None:
    # Calling any of these only makes an object, and runs none of its body.
    deferred = (inspect.iscoroutinefunction, inspect.isasyncgenfunction, inspect.isgeneratorfunction)
    if not callable(on_event) or any(is_(f) for is_ in deferred for f in (on_event, type(on_event).__call__)):
        raise InputError(
            phrase("on_event would never run. Give a plain function of one event, without async or yield.")
        )


def _path(name: str, given: _Path) -> str:
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            phrase("{name} is {value}. Give one path, as text or a Path.", name=name, value=repr(given)[:40])
        )
    return os.fspath(given)


def _job(test: _Path, rig_file: _Path | None) -> Job:
    return load_job(_path("test", test), None if rig_file is None else Path(_path("rig_file", rig_file)))


def _source(run_or_file: Run | _Path, choices: Choices) -> Source:
    path = run_or_file.folder if isinstance(run_or_file, Run) else Path(_path("run_or_file", run_or_file))
    return evaluate_source(path, choices)


def _warn(text: str) -> None:
    # As a plain str: pytest-xdist cannot pass a subclass on, and ends the caller's whole test run.
    warnings.warn("".join(text), stacklevel=3)
