"""A run as a file for other programs, or as arrays. docs/reports.md describes the columns."""

from rig.record.export.api import arrays, export, frame

__all__ = ["arrays", "export", "frame"]
