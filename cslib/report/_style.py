"""The house style: each solver's name, colour and marker, and the frame of a figure."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any
from zlib import crc32

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.typing import LineStyleType

Look = dict[str, Any]  # keyword arguments of matplotlib, such as color and marker

# Colours from Okabe and Ito's palette and Tol's muted one. There are too few to go round, so no two solvers
# share both colour and marker.
STYLES = {
    "sl0": ("SL0", "#56B4E9", "v"),
    "sl0_mod": ("SL0-mod", "#CC3311", "o"),
    "tuned_iht": ("tuned IHT", "#999933", "s"),
    "urlp": ("URLP", "#D55E00", "D"),
    "nral0": ("NRAL0", "#E69F00", "^"),
    "irls": ("IRLS", "#CC79A7", "P"),
    "basis_pursuit": ("basis pursuit", "#009E73", "X"),
    "eomp": ("E-OMP", "#332288", "p"),
    "vamp": ("VAMP", "#6699CC", "h"),
    "lasso": ("lasso", "#44AA99", ">"),
    "sbl": ("SBL", "#AA4499", "d"),
    "omp": ("OMP", "#888888", "<"),
    "romp": ("ROMP", "#CC79A7", ">"),
    "lw_omp": ("LW-OMP", "#117733", "d"),
    "liht": ("LIHT", "#332288", "s"),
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
LINES: dict[str, LineStyleType] = dict.fromkeys(
    ["vamp", "lasso", "cosamp", "subspace_pursuit"], (0, (7, 1, 1, 1, 1, 1))
)
LINES |= dict.fromkeys(["sbl", "htp"], (0, (1, 0.7))) | {"oracle": "-."}
USER_MARKERS = "8sD^vPX*<>"
# What `styles` hands out where two looks would clash. Each string holds markers that look alike when small.
SHAPES = ("o8hp", "s", "^", "Dd", "v", "P", "X", "*", "<", ">")
COLOURS = ("#EE3377", "#0072B2", "#E69F00", "#009E73", "#000000", "#56B4E9", "#D55E00", "#332288", "#999933", "#882255")
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (2, 2.5)))
EMBEDDED: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # TrueType, since publishers refuse matplotlib's Type 3


def style(solver: str) -> Look:
    """Matplotlib's line properties for a solver. ``"name (variant)"`` is drawn like ``name``, but dashed."""
    name, _, variant = solver.partition(" ")
    _, colour, marker = STYLES.get(name, (name, COLOURS[0], USER_MARKERS[crc32(name.encode()) % len(USER_MARKERS)]))
    look = {"label": verbatim(label(solver)), "color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.3}
    if name in LINES:
        look["linestyle"] = LINES[name]
    return look | ({"linestyle": "--", "markerfacecolor": "white"} if variant else {})


def styles(solvers: Iterable[str]) -> dict[str, Look]:
    """The `style` of each solver in one plot, changed so that no two of the first ten share a colour or a shape.

    Ours keep their look before variants and users' solvers do, and each of a user's has dashes of its own.
    """
    looks = {solver: style(solver) for solver in solvers}
    for key, choices in (("color", [(colour,) for colour in COLOURS]), ("marker", list(map(tuple, SHAPES)))):
        taken: set[str] = set()
        clashing = []
        for solver in sorted(looks, key=lambda solver: solver not in STYLES):
            own = looks[solver][key]
            if own in taken:
                clashing.append(solver)
            taken.update(next((alike for alike in choices if own in alike), [own]))
        for solver, (spare, *_) in zip(clashing, (alike for alike in choices if taken.isdisjoint(alike))):
            looks[solver][key] = spare
    user_solvers = [solver for solver in looks if solver.partition(" ")[0] not in STYLES]
    for solver, dashes in zip(user_solvers, cycle(DASHES)):
        looks[solver]["linestyle"] = dashes
    return looks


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
    prefix = "\N{ZERO WIDTH SPACE}" if text.startswith("_") else ""
    return prefix + text.replace("$", r"\$")


class Printable(Figure):
    """A figure whose files embed TrueType fonts, whatever matplotlib's settings are."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(EMBEDDED):
            super().savefig(*arguments, **options)


def pyplot_figure(size: tuple[float, float] | None = None) -> Figure:
    """A figure that pyplot knows of, so that Jupyter and ``pyplot.show`` display it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=Printable)


def canvas(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, outside pyplot's global state. ``options`` go to ``Figure.subplots``."""
    figure = Printable(size or (2.6 + 3.8 * columns, 1.0 + 3.2 * rows), layout="constrained")
    return figure, add_axes(figure, rows, columns, **options)


def add_axes(figure: Figure, rows: int, columns: int, **options: Any) -> Any:
    """``figure.subplots`` in the house style."""
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.grid(alpha=0.25, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all the panels, above them and so clear of the data."""
    entries = {text: handle for ax in figure.axes for handle, text in zip(*ax.get_legend_handles_labels())}
    figure.legend(
        entries.values(), entries.keys(), loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )
