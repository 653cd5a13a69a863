"""Figures, claims and the files that record them."""

from cslib.report._claims import (
    Bounded,
    Claim,
    Readings,
    Settings,
    by_kind,
    claims_table,
    judge,
    markdown_table,
    plain,
    short,
)
from cslib.report._figures import against_truth, by_group, pictures, recovery, solution
from cslib.report._index import index_path, write_index
from cslib.report._latex import booktabs
from cslib.report._page import Noted, comparison_figure, save_figure
from cslib.report._plots import heatmap, lines, phase_diagram, points, trace, transitions
from cslib.report._results import as_csv, read_record, save
from cslib.report._style import canvas, label, legend, style

__all__ = [
    "Bounded",
    "Readings",
    "Settings",
    "against_truth",
    "by_group",
    "canvas",
    "heatmap",
    "label",
    "legend",
    "lines",
    "pictures",
    "points",
    "recovery",
    "solution",
    "style",
    "trace",
    "transitions",
]
