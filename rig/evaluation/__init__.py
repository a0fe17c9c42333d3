"""Pure functions from curves to results, in N, mm and rad. Rows that are not finite are gaps.

`evaluate` runs a whole method; the rest are the parts that test methods build their read-offs from.
"""

from rig.evaluation.curves import basic, curve_figure, displacement_at, line, load_at, without_gaps
from rig.evaluation.cycles import Cycle, Peak, find_cycles
from rig.evaluation.envelopes import Envelope, envelope
from rig.evaluation.fits import (
    Fit,
    first_loading,
    fit_line,
    proportional_limit,
    slope_between,
    southwell,
    squared_intercept,
)
from rig.evaluation.methods import METHODS, evaluate
from rig.evaluation.series import OF_ONE_WALL, Summary, series, summarise
from rig.evaluation.series_members import Member, grouped, named, natural
from rig.evaluation.series_statistics import Statistics, statistics
from rig.evaluation.series_table import SeriesRow, SeriesTable
from rig.evaluation.strokes import reversals

__all__ = [
    "METHODS",
    "OF_ONE_WALL",
    "Cycle",
    "Envelope",
    "Fit",
    "Member",
    "Peak",
    "SeriesRow",
    "SeriesTable",
    "Statistics",
    "Summary",
    "basic",
    "curve_figure",
    "displacement_at",
    "envelope",
    "evaluate",
    "find_cycles",
    "first_loading",
    "fit_line",
    "grouped",
    "line",
    "load_at",
    "named",
    "natural",
    "proportional_limit",
    "reversals",
    "series",
    "slope_between",
    "southwell",
    "squared_intercept",
    "statistics",
    "summarise",
    "without_gaps",
]
