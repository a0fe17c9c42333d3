"""The runs folder: what is in it, and what each run's method finds."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dashboard import payloads
from dashboard.payloads import Json
from rig.errors import InputError, RigError
from rig.messages import phrase
from rig.record import Run, open_run
from rig.results import Findings
from rig.workflows.reviewing.folders import Stamp, run_inside, stamp_of

_KEPT_FINDINGS = 16
_SHORTEST_PAUSE = 0.4
_PAUSE_PER_COST = 8


class NoSuchRunError(InputError):
    def __init__(self) -> None:
        super().__init__(phrase("There is no such run."))


class _Found(NamedTuple):
    stamp: Stamp
    fresh_until: float
    findings: Findings


class Archive:
    def __init__(self, root: Path, findings_of: Callable[[Run], Findings]) -> None:
        self.root = root.resolve()
        self._findings_of = findings_of
        self._at_rest: dict[str, Stamp] = {}
        self._summaries: dict[str, tuple[Stamp, Json | None]] = {}
        self._found: dict[str, _Found] = {}
        self._evaluating = threading.Lock()

    def folder(self, name: str) -> Path:
        if folder := run_inside(self.root, name):
            return folder
        raise NoSuchRunError

    def open(self, name: str) -> Run:
        return open_run(self.folder(name))

    def unused_name(self, specimen: str) -> str:
        plain = re.sub(r"[^\w-]+", "_", specimen).strip("_")[:40]
        name = stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{plain or 'specimen'}"
        count = 1
        while (self.root / name).exists():
            count += 1
            name = f"{stem}-{count}"
        return name

    def _stamps(self) -> Iterator[tuple[str, Stamp]]:
        for folder in sorted(self.root.iterdir()):
            if stamp := stamp_of(folder):
                yield folder.name, stamp

    def running(self) -> Iterator[Json]:
        """The heading of each run that a process is recording now."""
        for name, stamp in self._stamps():
            if self._at_rest.get(name) == stamp:
                continue
            with suppress(RigError), self.open(name) as run:
                if run.status == "running":
                    yield payloads.heading(run)
                    continue
            self._at_rest[name] = stamp

    def summaries(self) -> list[Json]:
        """Every readable run that was started, the newest first."""
        listed = []
        for name, stamp in self._stamps():
            known, summary = self._summaries.get(name, ((), None))
            if known != stamp or (summary and summary["status"] == "running"):
                summary = None
                with suppress(RigError), self.open(name) as run:
                    summary = _summary(run) if run.started else None
                self._summaries[name] = (stamp, summary)
            if summary:
                listed.append(summary)
        return sorted(listed, key=lambda summary: summary["created"], reverse=True)

    def findings(self, name: str) -> Findings:
        """While a run grows they are worked out again at a pace that leaves most of the time free."""
        with self._evaluating, self.open(name) as run:
            stamp, begun = stamp_of(run.folder), time.monotonic()
            growing = run.meta("status") == "running"
            found = self._found.pop(name, None)
            if not found or not (found.stamp == stamp or (growing and begun < found.fresh_until)):
                findings = self._findings_of(run)
                pause = max(_SHORTEST_PAUSE, _PAUSE_PER_COST * (time.monotonic() - begun))
                found = _Found(stamp, begun + pause, findings)
            self._found = dict([*self._found.items(), (name, found)][-_KEPT_FINDINGS:])
            return found.findings


def _summary(run: Run) -> Json:
    load = run.outline(400)[0].load
    load = load[np.isfinite(load)]
    peak = float(load[np.abs(load).argmax()]) if len(load) else None
    own = {"peak": peak, "failure_mode": payloads.failure_mode(run.events())}
    return payloads.heading(run) | payloads.outcome(run) | own
