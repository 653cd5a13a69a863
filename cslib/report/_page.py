"""A comparison laid out for a page: a figure of a given width with its legend and notes, and a table with its notes."""

import io
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from math import ceil
from os import PathLike
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from pandas import DataFrame, get_option

from cslib._arrays import Array
from cslib._atomic import write_files
from cslib._checks import number, refuse_unknown
from cslib.report._style import Look, Printable, add_axes, pyplot_figure, verbatim

WIDTHS = {"column": 3.5, "page": 7.0}  # inches, in a two-column journal
TEXT, SMALL = 8, 7  # points
NARROWEST = 2.2  # inches for a panel
ASPECT, TALLEST = 0.72, 3.4  # a panel's height over its width, and in inches
HANDLE = 3  # the length of a line in the legend, in ems: enough to show its dashes around the marker
PLACE: Look = {"loc": "outside upper center", "frameon": False, "fontsize": SMALL}  # of the legend
SPACING: Look = {"handlelength": HANDLE, "columnspacing": 1, "handletextpad": 0.5, "borderpad": 0, "labelspacing": 0.35}
# The metadata that is left out of each kind of file, so that the same figure gives the same bytes.
STAMPS = {"pdf": ["CreationDate"], "png": ["Software"], "svg": ["Creator", "Date", "Format", "Type"]}
MARGIN, TITLE = 0.06, 0.2  # inches: around the figure, and for the title of a panel
HINTING = 1.12  # small text is up to this much wider on a screen than in print; the worst is at a notebook's 90 dpi


def comparison_figure(
    panels: Mapping[str, Callable[..., None]],
    looks: Mapping[str, Mapping[str, object]],
    notes: Sequence[str],
    width: str | float,
    pyplot: bool,
    sharey: bool,
) -> Axes | Array:
    """Call ``draw(ax, looks=looks)`` for each panel by its title, between one legend and the notes. Return the axes."""
    if isinstance(width, str):
        refuse_unknown("width", [width], WIDTHS)
    inches = WIDTHS[width] if isinstance(width, str) else number("width", width)
    columns = ceil(len(panels) / ceil(len(panels) / max(int(inches / NARROWEST), 1)))
    rows = ceil(len(panels) / columns)
    title_height = TITLE if len(panels) > 1 else 0
    size = inches, rows * min(ASPECT * inches / columns + title_height, TALLEST)
    figure = pyplot_figure(size) if pyplot else Printable(size, layout="constrained")
    axes = add_axes(figure, rows, columns, squeeze=False, sharex=True, sharey=sharey).ravel()
    for i, (ax, (title, draw)) in enumerate(zip(axes, panels.items())):
        draw(ax, looks=looks)
        ax.set_title(verbatim(title), fontsize=TEXT)
        _label_axes(ax, left=i % columns == 0 or not sharey, bottom=i + columns >= len(panels))
    for ax in axes[len(panels) :]:
        ax.remove()
    added = _legend_above(figure) + _notes_below(figure, notes)
    figure.set_figheight(size[1] + added)
    return axes[0] if len(panels) == 1 else axes[: len(panels)]


def _label_axes(ax: Axes, left: bool, bottom: bool) -> None:
    ax.set_xlabel(ax.get_xlabel() if bottom else "", fontsize=TEXT)
    ax.set_ylabel(ax.get_ylabel() if left else "", fontsize=TEXT)
    ax.tick_params(which="both", labelsize=SMALL, labelbottom=bottom)
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator) and all(line.get_xdata(True).dtype.kind == "i" for line in ax.lines):  # type: ignore[union-attr]
        locator.set_params(integer=True)


def _inches(text: str, points: float) -> float:
    """The width of a line of text."""
    dpi = 300
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, FontProperties(size=points), False)[0] / dpi


def _wrap(text: str, inches: float, points: float) -> str:
    """``text`` in as few lines of that width as hold it."""
    for letters in range(int(1.2 * len(text) * inches / max(_inches(text, points), 0.01)) + 1, 1, -2):
        lines = textwrap.wrap(text, letters, break_on_hyphens=False)
        if all(_inches(line, points) <= inches for line in lines):
            return "\n".join(lines)
    return text


def _legend_above(figure: Figure) -> float:
    """Add a legend with as many columns as fit, and return its height in inches."""
    room = (figure.get_figwidth() - 2 * MARGIN) / HINTING
    entries = {text: handle for ax in figure.axes for handle, text in zip(*ax.get_legend_handles_labels())}
    texts = [_wrap(text, room - (HANDLE + 2) * SMALL / 72, SMALL) for text in entries]
    handles = list(entries.values())
    for rows in range(1, len(texts) + 1):
        legend = figure.legend(handles, texts, ncols=ceil(len(texts) / rows), **PLACE, **SPACING)
        box = legend.get_window_extent()
        if box.width / figure.dpi <= room or rows == len(texts):
            break
        legend.remove()
    return box.height / figure.dpi + MARGIN


def _notes_below(figure: Figure, notes: Iterable[str]) -> float:
    """Add the notes as one paragraph, and return its height in inches."""
    width = figure.get_figwidth()
    text = _wrap(" ".join(notes), (width - 2 * MARGIN) / HINTING, SMALL)
    label = figure.supxlabel(text, x=MARGIN / width, ha="left", fontsize=SMALL, color="0.25", parse_math=False)
    return label.get_window_extent().height / figure.dpi + MARGIN


def render(figure: Figure, kind: str, dpi: int | None = None, bounds: Bbox | None = None) -> bytes:
    """A figure as a file of this ``kind``, such as ``"png"``."""
    buffer, unstamped = io.BytesIO(), dict.fromkeys(STAMPS[kind]) if kind in STAMPS else None
    figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches=bounds, metadata=unstamped)
    return buffer.getvalue()


def save_figure(figure: Figure, file: str | PathLike[str]) -> None:
    """Write a figure whole, at its own size, in the format that the file's suffix names."""
    kind = Path(file).suffix[1:].lower()
    refuse_unknown("suffix of file", [kind], figure.canvas.get_supported_filetypes())
    write_files({Path(file): render(figure, kind, 300, figure.bbox_inches)})


class Noted(DataFrame):
    """A table that is shown with the notes in ``attrs["notes"]`` under it."""

    @property
    def _constructor(self) -> type["Noted"]:
        return Noted

    def __repr__(self) -> str:
        whole = self.to_string(max_rows=get_option("display.max_rows"))  # no solver's column is left out
        return "\n".join([whole, *textwrap.wrap(" ".join(self.attrs.get("notes", ())), 88)])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and f"{table}<p><small>{escape(' '.join(self.attrs.get('notes', ())))}</small></p>"
