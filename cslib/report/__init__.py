"""Figures, claims and the files that record them."""

from cslib.report._claims import Bounded, Readings, Settings
from cslib.report._figures import against_truth, by_group, pictures, recovery, solution
from cslib.report._plots import heatmap, lines, points, trace, transitions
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
