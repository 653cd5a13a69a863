"""Whole figures, whose layout would only clutter a notebook."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from pandas import DataFrame

from cslib._arrays import Array
from cslib.report._plots import trace
from cslib.report._style import Look, canvas, label, legend, styles, verbatim

MARKS: tuple[Look, ...] = (
    {"color": "#000000", "marker": "o", "markersize": 4.5},
    {"color": "#D55E00", "marker": "^", "markersize": 6, "markerfacecolor": "none"},
    {"color": "#0072B2", "marker": "s", "markersize": 6.5, "markerfacecolor": "none"},
)


def recovery(x: Array, estimates: Mapping[str, Array]) -> Figure:
    """The nonzeros of an (n,) signal as stems, with each solver's (n,) estimate as markers."""
    figure, ax = canvas(size=(7, 3))
    support = np.flatnonzero(x)
    ax.vlines(support, 0, x[support], color="0.75", linewidth=2.5, label="true signal")
    for solver, look in styles(estimates).items():
        ax.plot(estimates[solver], **look | {"linestyle": "", "markersize": 3})
    ax.set(xlabel="index", ylabel="value")
    legend(figure)
    return figure


def against_truth(
    truth: Array, estimates: Mapping[str, Array], index: Array | None = None, **settings: Any
) -> tuple[Figure, dict[str, DataFrame]]:
    """Each (n,) estimate in a panel of its own, over the (n,) truth. ``settings`` go to ``Axes.set``.

    Returns
    -------
    figure : Figure
    data : dict of DataFrame
        Each panel's ``index, value, truth``.
    """
    figure, axes = canvas(len(estimates), 1, (9, 0.8 + 2.2 * len(estimates)), sharex=True, sharey=True, squeeze=False)
    index, data = np.arange(len(truth)) if index is None else index, {}
    for ax, (title, values) in zip(axes[:, 0], estimates.items()):
        ax.plot(index, truth, color="#E69F00", linewidth=2.5, alpha=0.6, label="truth")
        data[title] = trace(ax, values, index, title=title, **settings).assign(truth=truth)
        ax.label_outer()
    legend(figure)
    return figure, data


def by_group(
    draw: Callable[..., object], tables: Mapping[str, DataFrame], groups: Mapping[str, Sequence[str]], **options: object
) -> Figure:
    """A grid of plots, for more solvers than one can hold.

    Parameters
    ----------
    draw : callable
        Called as ``draw(ax, rows, **options)``, like `lines`, `points` or `transitions`.
    tables : mapping of str to DataFrame
        The title and the data of each row of plots, with a ``solver`` column.
    groups : mapping of str to sequence of str
        The title and the solvers of each column of plots.
    """
    size = min(4 * len(groups), 13), 2 + 3.2 * len(tables)
    figure, axes = canvas(len(tables), len(groups), size, sharex=True, sharey="row", squeeze=False)
    for row, (title, table) in zip(axes, tables.items()):
        for ax, (group, solvers) in zip(row, groups.items()):
            draw(ax, table[table["solver"].isin(solvers)], **options)
            ax.set_title(f"{title}\n{group}", fontsize=10, pad=9)
    for ax in axes[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.19), ncols=2, fontsize=8, frameon=False)
    return figure


def ranking(tables: Mapping[str, DataFrame], score: str | Sequence[str], order: Iterable[str]) -> Figure:
    """A row for each solver and a panel for each score, so that close solvers do not hide each other.

    Parameters
    ----------
    tables : mapping of str to DataFrame
        The title and the data of each panel, with ``solver``, ``told``, ``low`` and ``high``. Each kind of ``told``
        has a mark of its own, and ``"name (variant)"`` shares the row of ``name``.
    score : str or sequence of str
        The column to draw, or one for each panel.
    order : iterable of str
        The solvers, from the top down.
    """
    order, scores = list(order), [score] * len(tables) if isinstance(score, str) else score
    size = max(1.4 + 2.2 * len(tables), 7), 1.4 + 0.19 * len(order)
    figure, axes = canvas(1, len(tables), size, sharey=True, squeeze=False)
    kinds = dict.fromkeys(told for table in tables.values() for told in table["told"])
    marks = dict(zip(kinds, cycle(MARKS)))
    for ax, (title, table), column in zip(axes[0], tables.items(), scores):
        for told, rows in table.groupby("told", sort=False):
            places = [order.index(solver.partition(" ")[0]) for solver in rows["solver"]]
            ax.hlines(places, rows["low"], rows["high"], color=marks[told]["color"], linewidth=1)
            ax.plot(rows[column], places, linestyle="", label=told, **marks[told])
        ax.set_title(title, fontsize=10)
    axes[0, 0].set_yticks(range(len(order)), [verbatim(label(solver)) for solver in order], fontsize=9)
    axes[0, 0].set_ylim(len(order) - 0.3, -0.7)
    legend(figure)
    return figure


def solution(x: Array, residual: Array) -> tuple[Figure, dict[str, DataFrame]]:
    """Every entry of an estimate, (n,) or (n, b), and of its residual. Complex ones are drawn by magnitude.

    Returns
    -------
    figure : Figure
    data : dict of DataFrame
        Each panel's ``index, column, value``.
    """
    figure, axes = canvas(2, 1, size=(8, 5.5))
    data = {}
    for ax, panel, xlabel, values in zip(
        axes, ("estimate", "residual"), ("entry of $x$", "measurement"), (x, residual)
    ):
        columns, real = DataFrame(values.reshape(len(values), -1)), np.isrealobj(values)
        ax.plot(columns if real else abs(columns), ".", markersize=4 if len(values) < 2000 else 1, rasterized=True)
        ax.set(xlabel=xlabel, ylabel=panel if real else f"magnitude of the {panel}")
        data[panel] = columns.rename_axis("index").reset_index().melt("index", var_name="column")
    return figure, data


def pictures(images: Mapping[str, Array]) -> Figure:
    """Images with grey levels from 0 to 255, side by side under their titles."""
    figure, axes = canvas(1, len(images), size=(10, 0.6 + 9.9 / len(images)), squeeze=False)
    for ax, (title, image) in zip(axes[0], images.items()):
        ax.imshow(image, cmap="gray", vmin=0, vmax=255)
        ax.set_title(title)
        ax.set_axis_off()
    return figure
