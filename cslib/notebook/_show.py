"""Figures and tables, shown in a form that nbval can compare."""

import io
from base64 import b64encode
from math import ceil
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from cslib.report import short

COMPARED_ROWS = 25


def show(figure: Figure) -> None:
    """Show a figure that is not kept."""
    show_over(figure, None)


def show_over(figure: Figure, data: pd.DataFrame | None) -> None:
    """Show a figure, with some rows of its data as the text that nbval compares in its place."""
    text = "<Figure>"
    if data is not None:
        text = (
            data.iloc[:: ceil(len(data) / COMPARED_ROWS) or 1].map(lambda v: short(v, 1e-6)).to_csv(lineterminator="\n")
        )
    image = b64encode(render(figure, "png", dpi=90, metadata={"Software": None})).decode()
    display({"image/png": image, "text/plain": text}, raw=True)


def show_table(table: pd.DataFrame | pd.Series, floor: float = 1e-9) -> None:
    """Print the numbers that nbval compares, to three digits. Those under ``floor`` are printed as a bound."""
    print(table.map(lambda value: short(value, floor)).to_string())


def render(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, **options)
    return buffer.getvalue()
