"""Progress bars, on standard error or under a notebook's cell."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

from cslib.experiments._method import is_ours
from cslib.solvers import Tick


class _CellOutput:
    """A file whose last line shows under a cell. JupyterLab would keep a pink strip where standard error was wiped."""

    encoding = "utf-8"  # or tqdm draws in ASCII

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        line = {"text/plain": text.strip()} if text.strip() else {}
        if self._handle:
            self._handle.update(line, raw=True)
        elif line:
            self._handle = display(line, raw=True, display_id=True)


def _in_an_editor() -> bool:
    """Whether a reader is running this cell. JupyterLab names the cell in its request, and papermill does not."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return "cellId" in getattr(shell, "parent_header", {}).get("metadata", {})


def _bar(steps: Iterable[Any] | None, label: str, total: int | None, **options: Any) -> Any:
    from tqdm import tqdm

    off = os.environ.get("CSLIB_PROGRESS") == "off"
    if _in_an_editor():
        options |= {"file": _CellOutput(), "position": 0}  # each bar has an output of its own, so none moves down
    return tqdm(steps, label, total, leave=False, ncols=100, mininterval=1, smoothing=0, disable=off, **options)


def progress(steps: Iterable[Any], label: str, total: int | None = None) -> Any:
    """A progress bar for work that outlasts a second, unless ``CSLIB_PROGRESS`` is ``off``."""
    return _bar(steps, label, total, delay=1)


def with_progress(solver: Callable[..., Any]) -> Callable[..., Any]:
    """``solver``, showing its iterations once a solve outlasts two seconds. One with no ``callback`` is left alone."""
    if "callback" not in inspect.signature(solver).parameters:
        return solver
    ours = is_ours(solver)

    def solve(*arguments: Any, **options: Any) -> Any:
        name, layout = getattr(solver, "__name__", "solving"), "{desc}: {n} iterations in {elapsed}"
        with _bar(None, name, None, delay=2, miniters=1, bar_format=layout) as bar:
            return solver(*arguments, **{"callback": Tick(bar.update) if ours else lambda _: bar.update()} | options)

    return solve
