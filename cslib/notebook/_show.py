"""Figures and tables, shown in a form that nbval can compare."""

import io
from base64 import b64encode
from math import ceil
from typing import Any

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from cslib.report import short

COMPARED_ROWS = 25
COMPARED_FLOOR = 1e-6  # smaller numbers may be round-off


def show(figure: Figure) -> None:
    """Show a figure that is not kept."""
    display(Image(_screen_png(figure)))


def present(figure: Figure, compared: pd.DataFrame | None, saved: bool) -> dict[str, bytes]:
    """Show a figure, with any data that nbval is to compare. If it is to be ``saved``, return its files by suffix."""
    if compared is None:
        show(figure)
    else:
        show_over(figure, compared)
    if not saved:
        return {}
    layout = figure.get_layout_engine()
    figure.set_layout_engine(None)  # showing it laid it out, which is half the cost of drawing it
    files = {
        "png": render(figure, "png", dpi=130, metadata={"Software": None}),
        "pdf": render(figure, "pdf", dpi=200, metadata={"CreationDate": None}),
    }
    figure.set_layout_engine(layout)
    return files


def show_over(figure: Figure, data: pd.DataFrame) -> None:
    """Show a figure, with some rows of its data as the text that nbval compares in its place."""
    rows = data.iloc[:: ceil(len(data) / COMPARED_ROWS) or 1]
    text = rows.map(lambda value: short(value, COMPARED_FLOOR)).to_csv(lineterminator="\n")
    display({"image/png": b64encode(_screen_png(figure)).decode(), "text/plain": text}, raw=True)


def _screen_png(figure: Figure) -> bytes:
    return render(figure, "png", dpi=90, metadata={"Software": None})


def show_table(table: pd.DataFrame | pd.Series, floor: float = 1e-9) -> None:
    """Print the numbers that nbval compares, to three digits. Those under ``floor`` are printed as a bound."""
    print(table.map(lambda value: short(value, floor)).to_string())


def render(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, **options)
    return buffer.getvalue()
