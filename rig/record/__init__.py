"""The run store, exports, and reading other makers' files."""

from rig.record.checksum import checksum_of
from rig.record.outline import thin_by_shape
from rig.record.run import Run, open_run

__all__ = ["Run", "checksum_of", "open_run", "thin_by_shape"]
