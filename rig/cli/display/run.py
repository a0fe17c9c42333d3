"""What the terminal says when a run has ended."""

from rig.cli.display.output import clock_time, console, print_findings
from rig.messages import phrase
from rig.workflows.running.outcome import Outcome

_ENDINGS = {
    "completed": phrase("Completed"),
    "stopped": phrase("Stopped"),
    "tripped": phrase("Tripped"),
    "interrupted": phrase("Interrupted"),
}


def print_outcome(outcome: Outcome) -> None:
    out, folder = console(), outcome.folder
    if outcome.started:
        print_findings(outcome.findings)
    ending = phrase(
        "{status} after {duration}. {reason}",
        status=_ENDINGS.get(outcome.status, outcome.status),
        duration=clock_time(outcome.duration),
        reason=outcome.reason,
    )
    out.print()
    out.print(ending, style="bold")
    if outcome.simulated:
        out.print(phrase("Simulated run: {folder}", folder=folder), soft_wrap=True)
    else:
        out.print(phrase("Run: {folder}", folder=folder), soft_wrap=True)
    if outcome.report:
        out.print(phrase("Report: {path}", path=outcome.report), soft_wrap=True)
    if outcome.started and outcome.status != "completed":
        hint = phrase("To carry on: rig run --resume {folder}   (add --unload to only unload)", folder=folder)
        out.print(hint, soft_wrap=True)
