"""What both kinds of comparison do to show themselves: a table with notes, a figure, and LaTeX."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib._atomic import write_files
from cslib.experiments._method import Method, is_oracle
from cslib.experiments._notes import shown
from cslib.experiments._terms import facts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

File = str | PathLike[str] | None
TIES = "Bold marks the best solver in each row, and those that a paired 95 % interval cannot tell from it."


class Presented:
    """The results of some methods on the same problems."""

    def __init__(self, methods: Mapping[str, Method]) -> None:
        self._methods = methods
        self.told = {name: facts_of(method) for name, method in methods.items()}

    def _noted(self, table: "DataFrame", notes: list[str]) -> "DataFrame":
        from cslib.report import Noted

        noted = Noted(table)
        noted.attrs["notes"] = notes
        return noted

    def _figure(
        self,
        panels: Mapping[str, Callable[..., None]],
        notes: list[str],
        width: str | float,
        pyplot: bool,
        sharey: bool = True,
    ) -> "Axes | Array":
        """Draw each panel by ``draw(ax, looks=...)``, and return the axes."""
        from cslib.report import comparison_figure, style, styles

        looks = styles(self._methods)
        for name, method in self._methods.items():
            if is_oracle(method):
                looks[name] = style("oracle") | {"label": looks[name]["label"]}
        return comparison_figure(panels, looks, [*notes, "Bands are 95 % intervals."], width, pyplot, sharey)

    def _latex(
        self,
        table: "DataFrame",
        title: str,
        text: Callable[[float], str],
        ties: Callable[[object, str, list[str]], bool],
        width: str,
        file: File,
    ) -> str:
        """A table with notes as LaTeX. A cell is bold if ``ties(setting, solver, rivals)``, and never the oracle's."""
        import pandas as pd

        from cslib.report import booktabs, label

        settings = table.index.to_frame().map(shown).rename(columns={"snr_db": "SNR (dB)", "delta": "δ"})
        cells = table.map(lambda value: text(value).replace("-", "−")).rename(columns=label)
        rivals = [name for name in table if not is_oracle(self._methods[name])]
        bold = [[name in rivals and ties(setting, name, rivals) for name in table] for setting in table.index]
        latex = booktabs(settings, cells, pd.DataFrame(bold), [title, *table.attrs["notes"], TIES], width)
        if file is not None:
            write_files({Path(file): latex.encode()})
        return latex


def saved(axes: "Axes | Array", file: File) -> "Axes | Array":
    """These axes, once their figure has been saved to any ``file``."""
    from cslib.report import save_figure

    if file is not None:
        save_figure(np.ravel(np.array(axes))[0].figure, file)
    return axes
