"""Engines that are wrong on purpose. A judge that passes one of them cannot be trusted with ours."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, NamedTuple

from benchmarks.judge.endings import BROKE
from benchmarks.trial import Sabotage, Trial, violations
from rig.engine.session import Session
from rig.plan import Plan
from rig.steps import Ramp
from rig.workflows.running.hooks import Obey


class Broken(NamedTuple):
    trial: Trial
    sabotage: Sabotage
    complaint: str
    """What one of the judge's problems must match."""


def each_ramp(change: Callable[[Ramp], Ramp]) -> Sabotage:
    def alter(plan: Plan) -> Plan:
        return replace(plan, steps=tuple(change(s) if isinstance(s, Ramp) else s for s in plan.steps))

    return Sabotage(plan=alter)


def ends(time: float, status: Literal["completed", "stopped", "tripped"], reason: str) -> Sabotage:
    @contextmanager
    def accompany(session: Session, _: Obey) -> Iterator[None]:
        due = [time]

        def act() -> None:
            machine = session.machine
            if due and machine.start is not None and machine.now - machine.start >= due[0]:
                due.clear()
                session.end(status, reason)

        session.on_tick.append(act)
        yield

    return Sabotage(companions=[accompany])


_JOINT = Trial("free-program", enough=60)
BROKEN = {
    "targets 30 % too far": Broken(
        _JOINT, each_ramp(lambda s: replace(s, target=1.3 * s.target)), "peaked at"
    ),
    "targets half way": Broken(_JOINT, each_ramp(lambda s: replace(s, target=s.target / 2)), "peaked at"),
    "rates doubled": Broken(_JOINT, each_ramp(lambda s: replace(s, rate=2 * s.rate)), "of its rate"),
    "four steps twice": Broken(
        _JOINT, Sabotage(plan=lambda plan: replace(plan, steps=plan.steps[:4] + plan.steps)), "step 6 peaked"
    ),
    "a whole specimen broke": Broken(_JOINT, ends(5, "completed", BROKE), "false failure"),
    "a dead load cell is a break": Broken(
        Trial("space-truss", fault=("load-nan", 10)), Sabotage(ending=("completed", BROKE)), "false failure"
    ),
    "a trip long after a harmless fault": Broken(
        Trial("space-truss", fault=("serial-garbage", 5), enough=30),
        ends(25, "tripped", "No reason."),
        "false trip",
    ),
}


def uncaught(broken: Broken) -> list[str]:
    """Empty if the trial passes as it is, and fails for the right reason when sabotaged."""
    if found := violations(broken.trial):
        return [f"its trial fails on the sound engine too: {found[0]}"]
    found = violations(broken.trial, sabotage=broken.sabotage)
    if any(re.search(broken.complaint, problem) for problem in found):
        return []
    return [f"the judge did not say {broken.complaint!r}, but {found}"]
