"""Check a notebook's parameters, which papermill passes on unchecked and sometimes as text."""

import ast
import os
import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from cslib._checks import refuse_unknown
from cslib.solvers import SOLVERS

COMMON = ("scale", "seed", "n_jobs", "figures", "output_dir", "store", "scheduler")


def assigned_names(source: str) -> list[str]:
    """The variables that a cell of parameters sets."""
    return [n.id for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def injected(namespace: Mapping[str, Any]) -> list[str]:
    """The parameters that papermill set. It puts them in a cell of their own, which IPython remembers."""
    cells = [cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n")]
    return assigned_names(cells[-1]) if cells else []


def chosen_figures(value: Any, valid: list[str]) -> list[str]:
    """``"all"``, one name, several with commas between, or a list, as a list."""
    names = [name.strip("[]'\"") for name in value.replace(",", " ").split()] if isinstance(value, str) else value
    names = list(names) if isinstance(names, list | tuple) else [] if names is None else [names]
    refuse_unknown("figure", names, ["all", *valid])
    return valid if not names or "all" in names else names


def like(name: str, value: Any, default: Any) -> Any:
    """``value`` as the same kind of thing as ``default``: text, a flag, a number, or a list of numbers."""
    if isinstance(default, str):
        return str(value)
    given = value
    if isinstance(value, str):
        try:
            value = ast.literal_eval(value.strip().capitalize())
        except (ValueError, SyntaxError):
            value = None
    if isinstance(default, list):
        items = list(value) if isinstance(value, Iterable) else [given if value is None else value]
        if items:
            return [like(name, item, default[0]) for item in items]
        kind = "a list of numbers"
    elif isinstance(default, bool):
        if isinstance(value, bool):
            return value
        kind = "true or false"
    else:
        whole = isinstance(default, int)
        if isinstance(value, Real) and not isinstance(value, bool) and not (whole and float(value) % 1):
            return type(default)(value)
        kind = "a whole number" if whole else "a number"
    raise ValueError(f"the parameter {name} takes {kind}, got {given!r}")


def reaches(value: Any, paper: Any) -> bool:
    """Whether a size is at least the paper's. A flag or a name is no size."""
    if isinstance(paper, list):
        return all(np.isclose(value, item, rtol=1e-9, atol=0).any() for item in paper)
    return isinstance(paper, bool | str) or value >= paper


def load_solver(spec: str) -> Callable[..., object]:
    """A solver by its name in `SOLVERS`, or as ``"module:function"``, installed or in the current folder."""
    if ":" not in spec:
        refuse_unknown("solver", [spec], [*SOLVERS, "module:function"])
        return SOLVERS[spec]
    module, _, function = spec.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    return pkgutil.resolve_name(f"{module.removesuffix('.py')}:{function}")
