"""Progress bars, on a terminal or under a notebook's cell."""

import os
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from cslib.experiments._method import is_ours, signature_of
from cslib.solvers import Tick

if TYPE_CHECKING:
    from IPython.display import DisplayHandle
    from tqdm import tqdm

Step = TypeVar("Step")
Answer = TypeVar("Answer")


class _CellOutput:
    """A file whose last line shows under a cell. JupyterLab would keep a pink strip where standard error was wiped."""

    encoding = "utf-8"  # or tqdm draws in ASCII

    def __init__(self) -> None:
        self._handle: DisplayHandle | None = None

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


def _bar(steps: Iterable[Step] | None, label: str, total: int | None, **options: Any) -> "tqdm[Step]":
    from tqdm import tqdm

    setting = os.environ.get("CSLIB_PROGRESS")
    shown = setting != "off"
    if _in_an_editor():  # each bar has an output of its own, so none moves down
        options |= {"file": _CellOutput(), "position": 0, "ncols": 100}
    elif not sys.stderr.isatty():  # `cslib reproduce` asks its kernels for the counts, to show beside their names
        shown = setting == "on"
        options |= {"position": 0, "ncols": 0}
    return tqdm(steps, label, total, leave=False, mininterval=1, smoothing=0, disable=not shown, **options)


def progress(steps: Iterable[Step], label: str, total: int | None = None) -> "tqdm[Step]":
    """A progress bar for work that outlasts a second, on a terminal or under a notebook's cell.

    The variable ``CSLIB_PROGRESS`` hides it if it is ``off``, and shows it on any standard error if it is ``on``.
    """
    return _bar(steps, label, total, delay=1)


def with_progress(solver: Callable[..., Answer]) -> Callable[..., Answer]:
    """``solver``, showing its iterations once a solve outlasts two seconds. One with no ``callback`` is left alone."""
    if "callback" not in getattr(signature_of(solver), "parameters", ()):
        return solver
    ours = is_ours(solver)

    def solve(*arguments: object, **options: object) -> Answer:
        name, layout = getattr(solver, "__name__", "solving"), "{desc}: {n} iterations in {elapsed}"
        with _bar(None, name, None, delay=2, miniters=1, bar_format=layout) as bar:
            return solver(*arguments, **{"callback": Tick(bar.update) if ours else lambda _: bar.update()} | options)

    return solve
