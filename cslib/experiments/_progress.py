"""Progress bars, on standard error."""

import inspect
import os
from collections.abc import Callable, Iterable
from typing import Any

from cslib.experiments._method import is_ours
from cslib.solvers import Tick


def _bar(steps: Iterable[Any] | None, label: str, total: int | None, **options: Any) -> Any:
    from tqdm import tqdm

    off = os.environ.get("CSLIB_PROGRESS") == "off"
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
