"""Docstring entries that the solvers share, so that each is worded once."""

import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])

ENTRIES = {
    "A_y": """A : (m, n) array_like, sparse matrix or LinearOperator
    The measurement matrix, real or complex.
y : (m,) or (m, b) array_like
    The measurements, one problem in each column.""",
    "k": """k : int or (b,) array_like of int
    The number of nonzeros, from 1 to ``min(m, n)``.""",
    "prior": """prior : (n,) array_like
    The probability that each entry is nonzero. Entries at 0 are chosen only when no other is left.""",
    "amplitude": """amplitude : float, optional
    The typical size of a nonzero, which is the unit of the source's constants. Pass 1 to use them as
    printed. By default it is estimated from the data.""",
    "common": """max_iter : int, optional
    The most iterations to take.
callback : callable, optional
    Called as ``callback(x)`` after each iteration, with a new array shaped like the result.""",
    "normalize": """normalize : bool, optional
    Work on columns scaled to equal norm, so that their units do not decide which are chosen.""",
    "single": """single : bool, optional
    Iterate in single precision, which is twice as fast on an array. It needs ``tol`` of 1e-5 or more.""",
    "returns": """Returns
-------
Result
    With ``x`` of shape (n,) or (n, b).""",
}


def documented(solver: F) -> F:
    """Replace each line ``$name`` of the docstring with that entry."""
    solver.__doc__ = re.sub(
        r"(?m)^( *)\$(\w+)$", lambda line: textwrap.indent(ENTRIES[line[2]], line[1]), solver.__doc__ or ""
    )
    return solver
