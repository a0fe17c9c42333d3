"""Figures, and reports as one HTML file that prints on A4. docs/reports.md describes them."""

from rig.report.api import figures_of, save_figures, write_report, write_run_report
from rig.report.canvas import japanese_font
from rig.report.issuing import Issuing, issuing_of
from rig.report.observations import Remarks
from rig.report.specimen import Specimen

__all__ = [
    "Issuing",
    "Remarks",
    "Specimen",
    "figures_of",
    "issuing_of",
    "japanese_font",
    "save_figures",
    "write_report",
    "write_run_report",
]
