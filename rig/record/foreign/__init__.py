"""Reading the load and displacement in other makers' files. docs/importing.md gives the rules."""

from rig.record.foreign.reader import ForeignCurve, read_curve

__all__ = ["ForeignCurve", "read_curve"]
