"""Figures, and reports as one HTML file that prints on A4. docs/reports.md describes them."""

from rig.report.api import Specimen, save_figures, write_report, write_run_report
from rig.report.canvas import japanese_font
from rig.report.observations import Remarks

__all__ = ["Remarks", "Specimen", "japanese_font", "save_figures", "write_report", "write_run_report"]
