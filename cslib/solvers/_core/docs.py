"""Docstring entries that the solvers share, so that each is worded once."""

import re
import textwrap
from collections.abc import Callable
from inspect import signature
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
    "single": """single : bool, optional
    Iterate in single precision, which is twice as fast on an array. It needs ``tol`` of 1e-5 or more.""",
}
ITERATIONS = """max_iter : int, optional
    The most iterations to take.
callback : callable, optional
    Called as ``callback(x)`` after each iteration, with a new array shaped like the result."""
NORMALIZE = """normalize : bool, optional
    Work on columns scaled to equal norm, so that their units do not decide which are chosen."""
RETURNS = """
Returns
-------
Result
    With ``x`` of shape (n,) or (n, b)."""


def documented(solver: F) -> F:
    """Replace each line ``$name`` of the docstring with that entry.

    ``$common`` stands for the parameters that end every solver's signature, and for the section on what it returns.
    """
    common = [ITERATIONS, NORMALIZE, RETURNS] if "normalize" in signature(solver).parameters else [ITERATIONS, RETURNS]
    entries, text = ENTRIES | {"common": "\n".join(common)}, solver.__doc__ or ""
    solver.__doc__ = re.sub(r"(?m)^( *)\$(\w+)$", lambda line: textwrap.indent(entries[line[2]], line[1]), text)
    return solver
