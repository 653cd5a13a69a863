"""Figures and tables, shown in a form that nbval can compare."""

import io
from typing import Any

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from cslib.report import short


def show(figure: Figure) -> None:
    """Show a figure that is not kept."""
    display(Image(render(figure, "png", dpi=90, metadata={"Software": None})))


def show_table(table: pd.DataFrame | pd.Series, floor: float = 1e-9) -> None:
    """Print the numbers that nbval compares, to three digits. Those under ``floor`` are printed as a bound."""
    print(table.map(lambda value: short(value, floor)).to_string())


def render(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, **options)
    return buffer.getvalue()
