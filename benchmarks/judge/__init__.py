"""Judging a simulated run on the simulator's truth and the program as written."""

from benchmarks.judge import endings, faults, gaps, motion, steps
from benchmarks.judge.evidence import Evidence


def verdict(evidence: Evidence) -> list[str]:
    """Each promise that the run broke."""
    return [problem for part in (endings, faults, steps, motion, gaps) for problem in part.problems(evidence)]
