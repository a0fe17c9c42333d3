"""A test played through on the simulator, in virtual time, in a process and a folder of its own.

It opens no port, never becomes the run on the rig, and is not among the runs.
"""

import atexit
import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress

from dashboard import payloads
from dashboard.drafts import Checked
from dashboard.launches import Launch
from dashboard.payloads import Json
from dashboard.station import Station
from rig.errors import InputError, RigError
from rig.messages import phrase
from rig.record import open_run
from rig.workflows.preparing.shelf import digest
from rig.workflows.running.controls import pulls

_WATCH_PERIOD = 0.2
_ROWS, _MOST_WARNINGS = 1500, 30
_PREFIX = "rehearsal-"


def _is_busy(station: Station) -> bool:
    state = station.state()
    return bool(state["running"] or state["connecting"])


class Rehearsal:
    def __init__(self, station: Station, test: Checked) -> None:
        if _is_busy(station):
            raise InputError(
                phrase("A test is on the rig, and needs this computer. Rehearse when it has ended.")
            )
        for old in station.own_folder.glob(f"{_PREFIX}*"):
            shutil.rmtree(old, ignore_errors=True)
        self._folder = folder = station.own_folder / f"{_PREFIX}{time.time_ns()}"
        self._digest, self._cancelled = digest(test.test_text), False
        (folder / "test").mkdir(parents=True)
        for name, text in {**test.histories, "test.toml": test.test_text}.items():
            (folder / "test" / name).write_text(text, encoding="utf-8")
        (folder / "rig.toml").write_text(test.rig_text, encoding="utf-8")
        files = [
            str(folder / "test" / "test.toml"),
            f"--rig={folder / 'rig.toml'}",
            f"--out={folder / 'run'}",
        ]
        command = [sys.executable, "-P", "-X", "utf8", "-m", "rig", "run", *files]
        with (folder / "output.log").open("wb") as log, (folder / "result.json").open("wb") as result:
            self._process = subprocess.Popen(
                [*command, "--simulate", "--fast", "--yes", "--json", "--language=en"],
                stdin=subprocess.DEVNULL,
                stdout=result,
                stderr=log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        atexit.register(self.cancel)
        threading.Thread(target=self._give_way, args=(station,), daemon=True).start()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def _give_way(self, station: Station) -> None:
        """A real test must have the processor and the disk to itself."""
        while self.running:
            if _is_busy(station):
                self.cancel()
            time.sleep(_WATCH_PERIOD)
        atexit.unregister(self.cancel)

    def cancel(self) -> None:
        if self.running:
            self._cancelled = True
            self._process.kill()
            self._process.wait()

    def report(self) -> Json:
        ended = not self.running
        found: Json = {"digest": self._digest, "status": "running", "reason": "", "run": None}
        with suppress(RigError), open_run(self._folder / "run") as run:
            live = run.live() or {}
            warnings = [event.text for event in run.events() if event.kind in ("warning", "overload")]
            found |= payloads.outcome(run) | {
                "run": payloads.heading(run) | {"overlays": run.meta("overlays"), "pulls": pulls(run.steps)},
                "curve": payloads.curve(run.outline(_ROWS)[0]),
                "done": live.get("step", 0) / max(live.get("steps", 1), 1),
                "warnings": list(dict.fromkeys(warnings))[:_MOST_WARNINGS],
            }
        if found["status"] in ("running", "interrupted") and ended:
            why = Launch("", self._process, self._folder).last_error()
            why = why or phrase("The simulation ended unexpectedly.")
            found |= (
                {"status": "cancelled", "reason": ""}
                if self._cancelled
                else {"status": "refused", "reason": why}
            )
        elif found["status"] == "interrupted":
            found["status"] = "running"
        return found
