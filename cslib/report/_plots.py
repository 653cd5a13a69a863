"""Plots of solvers' results, each drawn on axes that it is given."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from pandas import DataFrame

from cslib._arrays import Array
from cslib.report._style import Look, pyplot_figure, styles, verbatim
from cslib.theory import l1_transition

PALE_BLUES = ListedColormap(colormaps["Blues"](np.linspace(0, 0.7, 128)))  # pale enough for curves to show on it
# Each has the colour of the rate that is presumed, and is hatched so that it cannot be taken for a measured one.
PRESUMED: dict[str, Look] = {
    "fail": {"facecolor": PALE_BLUES(0.0), "edgecolor": "0.8", "hatch": "\\\\\\"},
    "succeed": {"facecolor": PALE_BLUES(1.0), "edgecolor": "#C6DBEF", "hatch": "///"},
}


def lines(
    ax: Axes, curves: DataFrame, x: str, y: str, looks: dict[str, Look] | None = None, **settings: object
) -> None:
    """Draw ``y`` against ``x`` for each ``solver``, shaded from ``low`` to ``high``.

    ``looks`` overrides the `style` of some solvers, and ``settings`` go to ``Axes.set``.
    """
    own = styles(curves["solver"].unique())
    shade = min(0.2, 0.6 / max(len(own), 1))  # so that many bands on top of each other stay paler than a line
    for solver, rows in curves.groupby("solver", sort=False):
        look = own[solver] | {"markevery": max(len(rows) // 15, 1)} | (looks or {}).get(solver, {})
        ax.plot(rows[x], rows[y], **look)
        low = rows["low"]
        if settings.get("yscale") == "log":  # an interval that reaches zero has no lower end on this axis
            low = low.where(low > 0, rows[y] / 10)
        ax.fill_between(
            rows[x], low, rows["high"], where=rows[y].notna(), color=look["color"], alpha=shade, linewidth=0
        )
    ax.set(**settings)


def points(ax: Axes, curves: DataFrame, x: str, y: str, **settings: object) -> None:
    """Mark ``y`` against ``x`` for each ``solver``, with a bar along ``x`` from ``low`` to ``high``."""
    own = styles(curves["solver"].unique())
    for _, row in curves.iterrows():
        spread = [[row[x] - row["low"]], [row["high"] - row[x]]]
        ax.errorbar(row[x], row[y], xerr=spread, **own[row["solver"]] | {"linestyle": "", "markersize": 7})
    ax.set(**settings)


def transitions(ax: Axes, curves: DataFrame, looks: dict[str, Look] | None = None, **settings: object) -> None:
    """Draw phase transitions (``solver, delta, rho50, low, high``) beside the ℓ1 curve.

    One that lies above the grid is drawn at the grid's edge, with an arrowhead.
    """
    deltas = np.linspace(0, 1, 201)
    ax.plot(deltas, l1_transition(deltas), "k:", linewidth=1.5, label=r"$\ell_1$ theory")
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel=r"undersampling $\delta = M/N$", ylabel=r"sparsity $\rho = K/M$")
    above = curves["rho50"].isna() & (curves["high"] == 1) & (curves["low"] > 0)
    lines(ax, curves.assign(rho50=curves["rho50"].mask(above, curves["low"])), "delta", "rho50", looks, **settings)
    own = styles(curves["solver"].unique())
    arrowhead: Look = {"marker": "^", "linestyle": "", "markersize": 9, "clip_on": False}
    for solver, rows in curves[above].groupby("solver", sort=False):
        ax.plot(rows["delta"], rows["low"], color=(own[solver] | (looks or {}).get(solver, {}))["color"], **arrowhead)


def phase_diagram(ax: Axes | None, cells: DataFrame, curve: DataFrame) -> Axes:
    """Draw the success rate of each cell that had the full count of trials, with the fitted curve on top.

    The other cells of a column are hatched, in one way on the side where those succeed and in another where they fail.
    """
    if ax is None:
        ax = pyplot_figure().subplots()
    width = np.diff(np.unique(cells["delta"])).min(initial=0.1)
    sides = []
    for delta, column in cells.groupby("delta"):
        rho = column["rho"].to_numpy()
        half = np.diff(rho) / 2 if len(rho) > 1 else np.array([0.005])
        edges = np.r_[rho[0] - half[0], rho[:-1] + half[: len(rho) - 1], rho[-1] + half[-1]]
        rate = (column["successes"] / column["trials"]).where(column["trials"] == cells["trials"].max())
        turn = edges[(rate.interpolate(limit_direction="both") > 0.5).sum()]
        sides.append((delta, edges[0], turn, edges[-1]))
        mesh = ax.pcolormesh(
            [delta - width / 2, delta + width / 2],
            edges,
            100 * rate.to_numpy()[:, None],
            vmin=0,
            vmax=100,
            cmap=PALE_BLUES,
            rasterized=True,
        )
    ax.figure.colorbar(mesh, ax=ax, label="successes (%)")
    ax.grid(False)
    transitions(ax, curve, {name: {"marker": "" if len(curve) > 1 else "o"} for name in curve["solver"]})
    ax.set_facecolor("0.9")  # off the grid, where white would read as failure
    if cells["trials"].nunique() > 1:
        deltas, bottom, turn, top = np.array(sides).T
        for (outcome, look), low, high in zip(PRESUMED.items(), (turn, bottom), (top, turn)):
            label = f"not run in full, presumed to {outcome}"
            ax.bar(deltas, high - low, width, low, label=label, linewidth=0, zorder=0, rasterized=True, **look)
    ax.legend(loc="upper left" if not (curve["rho50"][curve["delta"] < 0.6] > 0.7).any() else "lower right", fontsize=8)
    return ax


def trace(ax: Axes, values: Array, index: Array | None = None, color: str = "k", **settings: object) -> DataFrame:
    """Draw (n,) samples as a thin line, and return them as ``index, value``. ``settings`` go to ``Axes.set``."""
    table = DataFrame({"index": np.arange(len(values)) if index is None else index, "value": values})
    ax.plot(table["index"], values, linewidth=0.8, color=color)
    ax.set(**{"xlabel": "sample", "ylabel": "value"} | settings)
    return table


def heatmap(ax: Axes, percentages: DataFrame, label: str) -> None:
    """Draw a table of values from 0 to 100 as colours, each with its number."""
    image = ax.imshow(percentages, cmap="cividis", vmin=0, vmax=100, aspect="auto")
    for (row, column), value in np.ndenumerate(percentages):
        ax.text(column, row, f"{value:.0f}", ha="center", va="center", fontsize=8, color="k" if value > 55 else "w")
    ax.set_xticks(
        range(percentages.shape[1]), [verbatim(str(name)) for name in percentages.columns], rotation=30, ha="right"
    )
    ax.set_yticks(range(len(percentages)), [verbatim(str(name)) for name in percentages.index])
    ax.grid(False)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6)
