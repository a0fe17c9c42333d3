"""Reading the load and displacement in other makers' files. docs/importing.md gives the rules."""

from rig.record.foreign.preview import Preview, PreviewBlock, PreviewColumn, preview_file
from rig.record.foreign.reader import ForeignCurve, read_curve

__all__ = ["ForeignCurve", "Preview", "PreviewBlock", "PreviewColumn", "preview_file", "read_curve"]
