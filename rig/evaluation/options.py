"""What an evaluation may be told."""

from dataclasses import dataclass

from rig.evaluation.envelopes import Construction, Side


@dataclass(frozen=True)
class Options:
    """In base units. `cap`, `specified` and `reversal` are in the unit of the displacement."""

    displacement_unit: str = "mm"
    load_unit: str = "N"
    """N, or N*mm for a moment. It is also the unit of `estimated_load`."""
    side: Side = "positive"
    envelope: Construction = "hull"
    remove_slack: bool = False
    cap: float | None = None
    """The envelope is cut here. None stands for the method's own cap."""
    specified: float | None = None
    """The deformation of criterion (d). None stands for 1/120 rad."""
    height: float | None = None
    """The gauge spacing, which turns 1/15 and 1/120 rad into millimetres."""
    length: float | None = None
    alpha: float = 1.0
    joint: bool = False
    estimated_load: float | None = None
    reversal: float | None = None
