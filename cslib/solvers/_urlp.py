"""Unconstrained regularised ℓp by BFGS in the null space, from Pant, Lu and Antoniou (2011)."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, norm
from cslib.solvers._core.docs import documented
from cslib.solvers._core.problem import Callback, Problem, Result
from cslib.solvers.linesearch import InBasis, SmoothL0, SmoothLp, banach, fletcher

LineSearch = Callable[[SmoothLp | SmoothL0, Array, Array], float]
SEARCHES: dict[str, LineSearch] = {"banach": banach, "fletcher": fletcher}


@documented
def urlp(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 0.1,
    line_search: str | LineSearch = "banach",
    eps_start: float | None = None,
    eps_min: float | None = None,
    stages: int = 9,
    scale_hessian: bool = True,
    through_basis: bool = False,
    tol: float = 1e-5,
    max_iter: int = 20_000,
    callback: Callback = None,
    normalize: bool = True,
) -> Result:
    """Unconstrained regularised ℓp: minimise ``Σ (|xᵢ|² + ε²)^(p/2)`` over ``x = A⁺y + Vξ`` by BFGS.

    V spans the null space, and ε falls geometrically from stage to stage. A stage ends when a step moves
    ``x`` by under ε/1000, and the method has converged when the last one ends. It needs n × n matrices.

    Parameters
    ----------
    $A_y
    p : float, optional
        The exponent, in (0, 1).
    line_search : {"banach", "fletcher"} or callable, optional
        The paper's fixed-point search, Fletcher's inexact one, or a function like `linesearch.banach`.
    eps_start, eps_min : float, optional
        The first and last ε, in the units of ``x``. The first is ``√(1 − p) max|A⁺y|`` by default, and the
        paper's last is 1e-5.
    stages : int, optional
        The number of values of ε, J.
    scale_hessian : bool, optional
        Start each stage's inverse Hessian from the inverse of the objective's curvature at zero. If False it
        starts from the textbook's identity, which is slower, and makes the path depend on the units of ``x``.
    through_basis : bool, optional
        Make Fletcher's search multiply by V at every trial step, as a general-purpose routine must. The steps
        are the same but dearer, so this is only for timings.
    tol : float, optional
        The default ``eps_min`` is ``tol * max|A⁺y|``.
    $common

    References
    ----------
    Pant, Lu and Antoniou (2011), Tables I and II.

    Examples
    --------
    >>> urlp([[1, 0, 1], [0, 1, 1]], [2, 2]).x.round(3) + 0
    array([0., 0., 2.])
    """
    problem = Problem(A, y, tol, max_iter, callback, normalize)
    p, stages = check.number("p", p, 0, 1), check.count("stages", stages, 2)
    if not callable(line_search):
        check.refuse_unknown("line_search", [line_search], SEARCHES)
    search = line_search if callable(line_search) else SEARCHES[line_search]
    check.flags(scale_hessian=scale_hessian, through_basis=through_basis)
    if through_basis and search is not fletcher:
        raise ValueError('through_basis=True needs line_search="fletcher"')
    V = problem.dense("urlp", square=True).null_basis.array
    peak = start(problem)
    first = problem.x_units("eps_start", eps_start, np.sqrt(1 - p) * peak)
    last = problem.x_units("eps_min", eps_min, max(problem.tol, 1e-12) * peak)
    one = problem.x_units("one", 1, 1)  # the caller's unit of x, of which the objective has degree p

    def iterates(row: int) -> Iterator[Array]:
        x = problem.x[row].copy()
        h0 = None if scale_hessian else one[row] ** (2 - p)
        for eps in np.geomspace(first[row], last[row], stages):
            yield from bfgs(SmoothLp(p, eps), x, V, search, h0, through_basis)

    for row in problem.live:
        problem.follow(row, iterates(row), "the last stage, at eps_min, has ended")
    return problem.result()


def start(problem: Problem) -> Array:
    """Start every row at A⁺y, and return its largest magnitude."""
    problem.x[:] = problem.A.min_norm(problem.y)
    return np.abs(problem.x).max(axis=1)


def bfgs(
    F: SmoothLp | SmoothL0, x: Array, V: Array, line_search: LineSearch, h0: float | None, through_basis: bool
) -> Iterator[Array]:
    """Minimise F over x + range(V), moving ``x`` in place. Complex coordinates count as pairs of real ones.

    The first inverse Hessian is ``h0`` times the identity, or for None the inverse of F's curvature at zero.
    """
    Vh = V.conj().T
    g = (Vh @ F.gradient(x)).view(float)
    H = np.eye(len(g), order="F") * (1 / F.weights(np.zeros(len(x))).max() if h0 is None else h0)
    while g.any():
        d = dsymv(-1.0, H, g)
        v = V @ d.view(V.dtype)
        if norm(v) < 1e-12 * F.width:
            return
        if through_basis:
            alpha = fletcher(InBasis(F, x, V), np.zeros(V.shape[1], V.dtype), d.view(V.dtype))
        else:
            alpha = line_search(F, x, v)
        x += alpha * v
        yield x
        if abs(alpha) * norm(v) < 1e-3 * F.width:
            return
        g, g_prev = (Vh @ F.gradient(x)).view(float), g
        step, change = alpha * d, g - g_prev
        if (curvature := step @ change) > 0:
            Hy = dsymv(1.0, H, change)
            H = dsyr2(1 / curvature, step, (1 + change @ Hy / curvature) / 2 * step - Hy, a=H, overwrite_a=True)
