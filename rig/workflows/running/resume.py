"""Preparing to carry on a stored run."""

import datetime
import time
from dataclasses import replace
from pathlib import Path

from rig.engine import checks
from rig.engine.description import check_same_rig, resume_point
from rig.errors import InputError
from rig.messages import phrase
from rig.record import open_run
from rig.rigfile import load_rig
from rig.workflows.reviewing.stored import stored_test
from rig.workflows.running.job import Job
from rig.workflows.running.launch import Launch
from rig.workflows.running.places import Simulation


def resuming(folder: Path, rig_file: Path | None, simulation: Simulation) -> Launch:
    """Carry on the run in `folder`. `rig_file` may differ from the stored one in addresses alone."""
    with open_run(folder) as run:
        resume = resume_point(run)
        test, rig = stored_test(run)
        if test.plan.steps != run.steps:
            raise InputError(
                phrase(
                    "This release reads the test in {folder} differently. Resume with {version}.",
                    folder=folder,
                    version=run.meta("version"),
                )
            )
        seed, last = run.meta("seed"), run.last_time + resume.start
        created, text = datetime.datetime.fromisoformat(run.meta("created")), run.meta("test_file")
    if seed is not None and rig_file:
        raise InputError(phrase("{folder} was run with --simulate. Resume it without --rig.", folder=folder))
    if seed is None and (simulation.virtual or simulation.faults):
        raise InputError(
            phrase(
                "{folder} was not run with --simulate. Leave out --fast, --speed and --fault.", folder=folder
            )
        )
    if rig_file:
        check_same_rig(rig, rig := load_rig(rig_file))
    job = Job(text, checks.check(test.plan, rig))
    if seed is not None:
        return Launch(job, folder, replace(simulation, seed=seed), resume, last + 1)
    return Launch(job, folder, None, resume, max(last + 1, time.time() - created.timestamp()))
