"""Figures, claims and the files that hold them."""

from cslib.report._claims import Bounded, Cases, Claim, Measured, Readings, Settings, by_kind, judge
from cslib.report._figures import against_truth, by_group, pictures, ranking, recovery, solution
from cslib.report._index import FROM_RECORD, PARTLY_FROM_RECORD, TOO_SMALL, index_path, write_index
from cslib.report._latex import booktabs
from cslib.report._page import Noted, comparison_figure, render, save_figure
from cslib.report._plots import heatmap, lines, phase_diagram, points, trace, transitions
from cslib.report._results import Json, as_csv, claims_of, origin, read_run, save
from cslib.report._style import Look, canvas, label, legend, style, styles
from cslib.report._text import folded, listed, markdown_table, numbered, plain, short
from cslib.report._verdicts import LEGEND, verdict_table, verdict_text

__all__ = [
    "Bounded",
    "Cases",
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
    "ranking",
    "recovery",
    "solution",
    "style",
    "trace",
    "transitions",
]
