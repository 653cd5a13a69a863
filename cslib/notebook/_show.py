"""Figures and tables, shown in a form that nbval can compare."""

from base64 import b64encode
from math import ceil

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from cslib.report import render, short

SCREEN_DPI, FILE_DPI, PDF_DPI = 90, 130, 200
COMPARED_ROWS = 25
COMPARED_FLOOR = 1e-6  # smaller numbers may be round-off


def show(figure: Figure) -> None:
    """Show a figure that is not kept."""
    display(Image(render(figure, "png", SCREEN_DPI)))


def present(figure: Figure, compared: pd.DataFrame | None, saved: bool) -> dict[str, bytes]:
    """Show a figure, with any data that nbval is to compare. If it is to be ``saved``, return its files by suffix."""
    png = render(figure, "png", FILE_DPI if saved else SCREEN_DPI)
    shown = {"image/png": b64encode(png).decode(), "text/plain": repr(Image(png))}
    if compared is not None:
        rows = compared.iloc[:: ceil(len(compared) / COMPARED_ROWS) or 1]
        shown["text/plain"] = rows.map(lambda value: short(value, COMPARED_FLOOR)).to_csv(lineterminator="\n")
    size = {"image/png": {"width": int(SCREEN_DPI * figure.get_figwidth())}} if saved else {}
    display(shown, metadata=size, raw=True)
    if not saved:
        return {}
    layout = figure.get_layout_engine()
    figure.set_layout_engine(None)  # the PNG laid it out, which is half the cost of drawing it
    pdf = render(figure, "pdf", PDF_DPI)
    figure.set_layout_engine(layout)
    return {"png": png, "pdf": pdf}


def show_table(table: pd.DataFrame | pd.Series, floor: float = 1e-9) -> None:
    """Print the numbers that nbval compares, to three digits. Those under ``floor`` are printed as a bound."""
    print(table.map(lambda value: short(value, floor)).to_string())
