"""Keep an exercise's answer hidden. JupyterLab's own fold of an output opens when the cell runs."""

import io
from contextlib import ExitStack, redirect_stdout

from IPython import get_ipython
from IPython.core.interactiveshell import ExecutionInfo, ExecutionResult
from IPython.display import Markdown, display

from cslib.report import folded, plain

MARK = "# Show the solution"  # the first line of such a cell


class _Folder:
    """Catches what a solution prints, and shows it with its code behind one click."""

    def __init__(self) -> None:
        self._catching, self._printed, self._code = ExitStack(), io.StringIO(), ""

    def before(self, cell: ExecutionInfo) -> None:
        if cell.raw_cell and cell.raw_cell.startswith(MARK):
            self._code = cell.raw_cell.removeprefix(MARK).strip()
            self._catching.enter_context(redirect_stdout(self._printed))

    def after(self, result: ExecutionResult) -> None:
        self._catching.close()
        lines, self._printed = self._printed.getvalue().splitlines(), io.StringIO()
        if lines:
            answer = "\n\n".join([*map(plain, lines), f"```python\n{self._code}\n```"])
            display(Markdown(folded("Show the solution", answer)))


_FOLDER = _Folder()


def fold_solutions() -> None:
    """From now on, fold the output of each cell that begins with `MARK`. Outside IPython, it is printed."""
    if shell := get_ipython():
        shell.events.register("pre_run_cell", _FOLDER.before)  # IPython ignores a second registration
        shell.events.register("post_run_cell", _FOLDER.after)
