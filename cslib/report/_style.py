"""The house style: each solver's name, colour and marker, and the frame of a figure."""

from typing import Any
from zlib import crc32

from matplotlib.figure import Figure

# Colours from Okabe and Ito's palette and Tol's muted one. There are too few to go round, so no two solvers
# share both colour and marker.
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
    "lasso": ("lasso", "#44AA99", ">"),
    "sbl": ("SBL", "#AA4499", "d"),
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
# The papers' solvers are solid. These others have the colour of one of them, or one close to it.
LINES: dict[str, Any] = dict.fromkeys(["vamp", "lasso", "cosamp", "subspace_pursuit"], (0, (7, 1, 1, 1, 1, 1)))
LINES |= dict.fromkeys(["sbl", "htp"], (0, (1, 0.7))) | {"oracle": "-."}
GUEST_MARKERS = "8sD^vPX*<>"  # for solvers that are not ours, which share one colour


def style(solver: str) -> dict[str, Any]:
    """Matplotlib's line properties for a solver. ``"name (variant)"`` is drawn like ``name``, but dashed."""
    name, _, variant = solver.partition(" ")
    _, colour, marker = STYLES.get(name, (name, "#EE3377", GUEST_MARKERS[crc32(name.encode()) % len(GUEST_MARKERS)]))
    look = {"label": verbatim(label(solver)), "color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.3}
    if name in LINES:
        look["linestyle"] = LINES[name]
    return look | ({"linestyle": "--", "markerfacecolor": "white"} if variant else {})


def label(solver: str) -> str:
    """A solver's name as it is printed.

    Examples
    --------
    >>> label("lw_omp (K fixed)")
    'LW-OMP (K fixed)'
    """
    name, _, variant = solver.partition(" ")
    return f"{STYLES.get(name, (name,))[0]} {variant}".strip()


def verbatim(text: str) -> str:
    """Text that matplotlib draws as it is. It takes ``$`` for mathematics, and leaves ``_name`` out of legends."""
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text.replace("$", r"\$")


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
    entries = {text: handle for ax in figure.axes for handle, text in zip(*ax.get_legend_handles_labels())}
    figure.legend(
        entries.values(), entries.keys(), loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )
