"""The safety campaign: `python -m benchmarks.campaign [--runs N] [--clean N] [--only N,N] [EXAMPLE ...]`.

--runs and --clean count the trials of the first 16 examples. Each later one adds a sixteenth.
"""

import argparse
import sys
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.broken_engines import BROKEN, uncaught
from benchmarks.drawn_rigs import draw_rig
from benchmarks.guards_out import GUARDS
from benchmarks.machine_trials import draw_on_machine
from benchmarks.numbering import examples, numbers, place_of
from benchmarks.trial import Trial, job_for, violations
from rig.errors import InputError
from rig.workflows.running.job import Job
from simulators.bench import Bench, control_gauge
from simulators.faults import KINDS, Fault

__all__ = ["GUARDS", "campaign", "draw", "judge_drawn"]

_SHORT = (30.0, 90.0)
"""s of test time after which most trials are stopped."""
_WHOLE_BUDGET = 110.0
"""s of program, on average over an example's trials, spent on those that run to the end."""
_ACTIONS = ("hold", "resume", "resume", "unload", "stop", "reading", "start", "freeze")
_COMMON_PLACES = ("load", "gauge", "daq", "controller", "serial", "disk", "pump")
_plain_job = cache(job_for)


@cache
def _possible_faults(example: str) -> list[str]:
    job = _plain_job(example)

    def possible(kind: str) -> bool:
        try:
            Bench(job.plan, job.rig, lambda: 0.0, 1, [Fault(kind, 0.0)])
        except InputError:
            return False
        return True

    return [kind for kind in KINDS if possible(kind)]


def draw(number: int) -> Trial:
    """The trial of this number, the same on every machine."""
    rng = np.random.default_rng([2026, number])
    example, nth, clean = place_of(number)
    job, seed = _plain_job(example), int(rng.integers(1_000_000))
    if job.plan.watch:
        faults = None if clean else _possible_faults(example)
        return draw_on_machine(example, job, seed, rng, faults)
    whole = rng.random() < _WHOLE_BUDGET / job.program.duration
    enough = None if whole else round(float(rng.uniform(*_SHORT)))
    # Most specimens fail well before the end of their program.
    seconds = enough or 0.7 * job.program.duration
    rig = draw_rig(job, seed, seconds, rng.spawn(1)[0])
    if clean:
        return Trial(example, seed, enough=enough, rig=rig)

    def moment() -> float:
        return round(float(rng.uniform(1, 0.8 * seconds)), 2)

    fault = (str(rng.choice(_possible_faults(example))), moment()) if rng.random() < 0.7 else None
    # Faults that only one kind of jack can have would seldom be drawn, so they take every third turn.
    own = [kind for kind in _possible_faults(example) if KINDS[kind].place not in _COMMON_PLACES]
    turn, skipped = divmod(nth, 3)
    if own and not skipped:
        fault = (own[turn % len(own)], moment())
    actions: list[tuple[float, str]] = []
    if not fault or rng.random() < 0.3:
        time = moment()
        for action in rng.choice(_ACTIONS, size=4):
            actions.append((time, str(action)))
            time = round(time + float(rng.uniform(0.1, 6)), 2)
        actions.append((time, "resume"))
    extra = _draw_limit(job, rng) if rng.random() < 0.25 else ""
    return Trial(example, seed, fault, tuple(actions), extra, enough=enough, rig=rig)


def _draw_limit(job: Job, rng: np.random.Generator) -> str:
    channel, most = job.plan.load, f"{job.program.wiring.capacity * rng.uniform(0.02, 0.2):.1f} N"
    action = str(rng.choice(["stop", "unload", "hold"]))
    if job.rig.controller and rng.random() < 0.5:
        # A limit that ends the test short of a target is refused, but one that holds is not.
        channel = str(rng.choice([job.rig.jack.position or "", control_gauge(job.plan, job.rig)]))
        most, action = f"{max(job.program.stroke[1], 1.0) * rng.uniform(0.02, 0.2):.2f} mm", "hold"
    elif job.program.extent(channel)[1] >= float(most.split()[0]):
        action = "hold"
    return f'[[limits]]\nchannel = "{channel}"\nmax = "{most}"\naction = "{action}"\n'


def judge_drawn(number: int, keep: Path | None = None) -> tuple[Trial, list[str]]:
    trial = draw(number)
    try:
        return trial, violations(trial, keep and keep / str(number))
    except InputError as error:
        return trial, [f"refused: {error}"]
    except Exception:
        return trial, [traceback.format_exc()]


def describe(number: int, trial: Trial) -> str:
    parts = [
        f"{number} {trial.example}",
        trial.fault and f"{trial.fault[0]}@{trial.fault[1]}",
        trial.edit[1].replace("\n", ", ").replace('"', ""),
        " ".join(f"{name}@{time}" for time, name in trial.actions),
        " ".join(["limit", *trial.extra.split('"')[1::2]]) if trial.extra else "",
        ", ".join(trial.rig).replace('"', "").replace(" = ", "="),
    ]
    return " | ".join(filter(None, parts))


def _numbered(number: int, keep: Path | None) -> tuple[str, list[str]]:
    trial, problems = judge_drawn(number, keep)
    return describe(number, trial), problems


def _judge_without(name: str) -> tuple[str, list[str]]:
    take_out, trial = GUARDS[name]
    with take_out():
        return f"guard out: {name}", [] if violations(trial) else ["nothing failed without this guard"]


def _judge_broken(name: str) -> tuple[str, list[str]]:
    return f"broken engine: {name}", uncaught(BROKEN[name])


def campaign(
    numbers: Sequence[int], workers: int | None, *, itself: bool, keep: Path | None = None
) -> Iterator[tuple[str, list[str]]]:
    """Each trial and its problems. With `itself`, the campaign first shows that it can fail."""
    with ProcessPoolExecutor(workers) as pool:
        if itself:
            yield from pool.map(_judge_broken, BROKEN)
            yield from pool.map(_judge_without, GUARDS)
        yield from pool.map(partial(_numbered, keep=keep), numbers)


def trial_numbers(text: str) -> list[int]:
    return list(dict.fromkeys(abs(int(part)) for part in text.split(",")))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", metavar="EXAMPLE", help="run the trials of these alone")
    parser.add_argument("--runs", type=int, default=1600, help="with faults, limits and operator actions")
    parser.add_argument("--clean", type=int, default=400, help="with none of those")
    parser.add_argument("--only", type=trial_numbers, metavar="N[,N...]", help="replay these trials alone")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep each trial's run as DIR/N")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args(arguments)
    for name in set(options.examples) - set(examples()):
        parser.error(f"there is no example {name!r}")
    chosen = options.only or numbers(options.examples or examples(), options.runs, options.clean)
    failed, itself = 0, not (options.only or options.examples)
    for title, problems in campaign(chosen, options.workers, itself=itself, keep=options.keep):
        failed += bool(problems)
        if problems:
            more = [f"and {len(problems) - 3} more"] if len(problems) > 3 and not options.only else []
            print(title, *(problems[:3] if more else problems), *more, sep="\n    ", flush=True)
    also = f", {len(BROKEN)} broken engines, {len(GUARDS)} guards out" if itself else ""
    print(f"{len(chosen)} runs{also}: {failed} failed")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
