"""Figures, claims and the files that record them."""

from cslib.report._plots import canvas, heatmap, legend, lines, phase_diagram, stems, style, transitions

__all__ = ["canvas", "heatmap", "legend", "lines", "phase_diagram", "stems", "style", "transitions"]
