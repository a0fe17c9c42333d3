"""Pytest fixtures that put the simulators in another project's tests. Installing timber-rig enables them."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pytest

import rig

__all__ = ["SimulatedRig", "simulated_rig", "simulated_run"]

_File = str | os.PathLike[str]


@dataclass(frozen=True)
class SimulatedRig:
    """Simulated instruments that are listening on loopback."""

    rig_file: Path
    jack: tuple[str, int] | None
    """The controller's Modbus/TCP address."""
    truth_file: Path
    """Written from the first motion on."""


def _sim_command(test: _File, rig_file: _File | None, seed: int, faults: Sequence[str]) -> list[str]:
    options = [*(["--rig", str(rig_file)] if rig_file else []), *(f"--fault={fault}" for fault in faults)]
    return [sys.executable, "-m", "rig", "sim", str(test), "--seed", str(seed), "--json", *options]


def _answer(line: bytes) -> dict[str, Any]:
    answer: dict[str, Any] = json.loads(line or b'{"error": "timber-rig ended without an answer."}')
    if "error" in answer:
        pytest.fail(answer["error"], pytrace=False)
    return answer


@pytest.fixture
def simulated_run(tmp_path: Path) -> "Iterator[Callable[..., rig.Run]]":
    """`simulated_run(test, rig_file=None, seed=1, faults=())` runs in virtual time and gives the Run."""
    numbers = count(1)
    with ExitStack() as runs:

        def run(
            test: _File, rig_file: _File | None = None, seed: int = 1, faults: Sequence[str] = ()
        ) -> rig.Run:
            folder = tmp_path / f"simulated-run-{next(numbers)}"
            try:
                ended = rig.run_test(
                    test, rig_file=rig_file, simulate=True, fast=True, seed=seed, faults=faults, out=folder
                )
            except rig.RigError as error:
                pytest.fail(str(error), pytrace=False)
            return runs.enter_context(ended)

        yield run


@pytest.fixture
def simulated_rig(tmp_path: Path) -> Iterator[Callable[..., SimulatedRig]]:
    """`simulated_rig(test, rig_file=None, seed=1, faults=())` serves its instruments until the test ends."""
    numbers = count(1)
    with ExitStack() as processes:

        def serve(
            test: _File, rig_file: _File | None = None, seed: int = 1, faults: Sequence[str] = ()
        ) -> SimulatedRig:
            folder = tmp_path / f"simulated-rig-{next(numbers)}"
            command = _sim_command(test, rig_file, seed, faults)
            command += ["--write-rig", str(folder / "rig.toml"), "--truth", str(folder)]
            process = processes.enter_context(
                subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
            )
            processes.callback(process.terminate)
            assert process.stdout
            host, _, port = (_answer(process.stdout.readline())["jack"] or "").rpartition(":")
            return SimulatedRig(
                folder / "rig.toml", (host, int(port)) if port else None, folder / "truth.csv"
            )

        yield serve
