"""What a checked test will do, as plain data. It touches no instrument."""

from dataclasses import dataclass, field

from rig.results import Column, Figure, Line, Table
from rig.steps import Action, Watch
from rig.workflows.running.job import Job


@dataclass(frozen=True)
class CheckedTest:
    """A test that its rig can run. How long it takes, and how far it goes, are estimates."""

    specimen: str
    rig_name: str
    channels: tuple[str, ...]
    """The derived ones too."""
    load: Column
    displacement: Column
    """The main pair: each channel's name and its own unit."""
    duration: float
    stroke: tuple[float, float]
    """Ram travel back and ahead, without the frame's flex and slack. Zeros if every target is a load."""
    notes: tuple[str, ...]
    steps: tuple[Action, ...] = field(repr=False)
    table: Table = field(repr=False)
    """The first steps, for people."""
    figures: tuple[Figure, ...] = field(repr=False)
    overlays: tuple[Line, ...] = field(repr=False)

    @property
    def drives_itself(self) -> bool:
        """The machine runs its own program, so neither duration nor stroke is known."""
        return isinstance(self.steps[0], Watch)


def preview_job(job: Job, most_rows: int = 400) -> CheckedTest:
    program, plan = job.program, job.plan
    return CheckedTest(
        specimen=plan.specimen,
        rig_name=job.rig.name,
        channels=tuple(program.wiring.channels),
        load=Column(plan.pair.load, program.wiring.unit(plan.pair.load)),
        displacement=Column(plan.pair.displacement, program.wiring.unit(plan.pair.displacement)),
        duration=program.duration,
        stroke=program.stroke,
        notes=(*job.caveats, *plan.notes, *job.warnings),
        steps=plan.steps,
        table=program.table(most_rows),
        figures=program.figures(),
        overlays=plan.overlays,
    )
