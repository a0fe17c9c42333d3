"""Figures, and reports as one HTML file that prints on A4. docs/reports.md describes them."""

from rig.report.api import figures_of, save_figures, write_report, write_run_report
from rig.report.canvas import japanese_font
from rig.report.issuing import Issuing, issuing_of
from rig.report.observations import Remarks
from rig.report.series_member import alone, member_of
from rig.report.series_wording import series_grid
from rig.report.series_workbook import write_series_workbook
from rig.report.specimen import Specimen
from rig.report.wording import Wording

__all__ = [
    "Issuing",
    "Remarks",
    "Specimen",
    "Wording",
    "alone",
    "figures_of",
    "issuing_of",
    "japanese_font",
    "member_of",
    "save_figures",
    "series_grid",
    "write_report",
    "write_run_report",
    "write_series_workbook",
]
