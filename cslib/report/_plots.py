"""The house style: each solver's colour and marker, and the few kinds of plot that the notebooks share."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from pandas import DataFrame

from cslib._arrays import Array
from cslib.theory import l1_transition

# Colours from Okabe and Ito's palette and Tol's muted one. Solvers that share a plot never share a colour.
STYLES = {
    "sl0": ("SL0", "#56B4E9", "v"),
    "sl0_mod": ("SL0-mod", "#0072B2", "o"),
    "tuned_iht": ("tuned IHT", "#999933", "s"),
    "urlp": ("URLP", "#D55E00", "D"),
    "nral0": ("NRAL0", "#E69F00", "^"),
    "irls": ("IRLS", "#CC79A7", "P"),
    "basis_pursuit": ("basis pursuit", "#009E73", "X"),
    "eomp": ("E-OMP", "#332288", "p"),
    "vamp": ("VAMP", "#882255", "h"),
    "omp": ("OMP", "#888888", "<"),
    "romp": ("ROMP", "#CC79A7", ">"),
    "lw_omp": ("LW-OMP", "#117733", "d"),
    "liht": ("LIHT", "#E69F00", "s"),
    "fliht": ("FLIHT", "#D55E00", "o"),
    "niht": ("NIHT", "#56B4E9", "^"),
    "ka_niht": ("KA-NIHT", "#0072B2", "s"),
    "rka_niht": ("RKA-NIHT", "#882255", "D"),
    "cosamp": ("CoSaMP", "#999933", "P"),
    "subspace_pursuit": ("subspace pursuit", "#332288", "v"),
    "htp": ("HTP", "#44AA99", "X"),
    "recover": ("recover", "#000000", "*"),
    "oracle": ("oracle", "#444444", ""),
}
PALE_BLUES = ListedColormap(colormaps["Blues"](np.linspace(0, 0.7, 128)))  # pale enough for curves to show on it
NOT_RUN: dict[str, Any] = {"facecolor": "0.9", "edgecolor": "0.78", "hatch": "///", "linewidth": 0}
DELTA, RHO = r"undersampling $\delta = M/N$", r"sparsity $\rho = K/M$"


def style(solver: str) -> dict[str, Any]:
    """Matplotlib's line properties for a solver. ``"name (variant)"`` is drawn like ``name``, but dashed."""
    name, _, variant = solver.partition(" ")
    label, colour, marker = STYLES.get(name, (name, "#EE3377", "8"))
    look = {
        "label": f"{label} {variant}".strip(),
        "color": colour,
        "marker": marker,
        "markersize": 4.5,
        "linewidth": 1.3,
    }
    if name == "oracle":
        look["linestyle"] = "-."
    return look | ({"linestyle": "--", "markerfacecolor": "white"} if variant else {})


def canvas(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, outside pyplot's global state. ``options`` go to ``Figure.subplots``."""
    figure = Figure(size or (2.6 + 3.8 * columns, 1.0 + 3.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.grid(alpha=0.25, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all the panels, above them and so clear of the data."""
    entries = {label: handle for ax in figure.axes for handle, label in zip(*ax.get_legend_handles_labels())}
    figure.legend(
        entries.values(), entries.keys(), loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )


def lines(
    ax: Axes, curves: DataFrame, x: str, y: str, looks: dict[str, dict[str, Any]] | None = None, **settings: Any
) -> None:
    """Draw ``y`` against ``x`` for each ``solver``, shaded from ``low`` to ``high``.

    ``looks`` overrides the `style` of some solvers, and ``settings`` go to ``Axes.set``.
    """
    for solver, rows in curves.groupby("solver", sort=False):
        look = style(solver) | {"markevery": max(len(rows) // 15, 1)} | (looks or {}).get(solver, {})
        ax.plot(rows[x], rows[y], **look)
        low = rows["low"]
        if settings.get("yscale") == "log":  # an interval that reaches zero has no lower end on this axis
            low = low.where(low > 0, rows[y] / 10)
        ax.fill_between(rows[x], low, rows["high"], where=rows[y].notna(), color=look["color"], alpha=0.2, linewidth=0)
    ax.set(**settings)


def l1_curve(ax: Axes) -> None:
    """Draw the theoretical ℓ1 transition, and set the axes of a phase diagram."""
    deltas = np.linspace(0, 1, 201)
    ax.plot(deltas, l1_transition(deltas), "k:", linewidth=1.5, label=r"$\ell_1$ theory")
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel=DELTA, ylabel=RHO)


def transitions(ax: Axes, curves: DataFrame, looks: dict[str, dict[str, Any]] | None = None, **settings: Any) -> None:
    """Draw phase transitions (``solver, delta, rho50, low, high``) beside the ℓ1 curve."""
    l1_curve(ax)
    lines(ax, curves, "delta", "rho50", looks, **settings)


def phase_diagram(ax: Axes | None, cells: DataFrame, curve: DataFrame) -> Axes:
    """Draw the success rate of each cell that had the full count of trials, with the fitted curve on top."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    width = np.diff(np.unique(cells["delta"])).min(initial=0.1)
    for delta, column in cells.groupby("delta"):
        rho = column["rho"].to_numpy()
        half = np.diff(rho) / 2 if len(rho) > 1 else np.array([0.005])
        edges = np.r_[rho[0] - half[0], rho[:-1] + half[: len(rho) - 1], rho[-1] + half[-1]]
        rate = (column["successes"] / column["trials"]).where(column["trials"] == cells["trials"].max())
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
    ax.fill_between([0, 1], 0, 1, zorder=0, label="not run, or pilot trials only", **NOT_RUN)
    ax.legend(loc="upper left" if not (curve["rho50"][curve["delta"] < 0.6] > 0.7).any() else "lower right", fontsize=8)
    return ax


def heatmap(ax: Axes, percentages: DataFrame, label: str) -> None:
    """Draw a table of values from 0 to 100 as colours, each with its number."""
    image = ax.imshow(percentages, cmap="cividis", vmin=0, vmax=100, aspect="auto")
    for (row, column), value in np.ndenumerate(percentages):
        ax.text(column, row, f"{value:.0f}", ha="center", va="center", fontsize=8, color="k" if value > 55 else "w")
    ax.set_xticks(range(percentages.shape[1]), percentages.columns, rotation=30, ha="right")
    ax.set_yticks(range(len(percentages)), percentages.index)
    ax.grid(False)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6)


def stems(ax: Axes, x: Array, estimates: dict[str, Array], **settings: Any) -> None:
    """Draw the nonzeros of a signal as stems, with each solver's estimate as markers."""
    support = np.flatnonzero(x)
    ax.vlines(support, 0, x[support], color="0.75", linewidth=2.5, label="true signal")
    for solver, estimate in estimates.items():
        ax.plot(estimate, **style(solver) | {"linestyle": "", "markersize": 3})
    ax.set(**{"xlabel": "index", "ylabel": "value"} | settings)
