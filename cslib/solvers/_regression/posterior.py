"""How sure each entry of a sparse x is."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cslib import _checks as check
from cslib._arrays import Array, ArrayLike, MatrixLike, abs2, largest
from cslib.solvers._core.matrix import Dense
from cslib.solvers._core.problem import FEWEST_ROWS
from cslib.solvers._regression.folds import Folds
from cslib.solvers._regression.problem import Regression
from cslib.solvers._regression.sampler import LEAST_NOISE, Chain, Model
from cslib.solvers._regression.search import solve
from cslib.solvers._regression.significance import threshold

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ENTRIES, MOST_COLUMNS = 2**23, 20_000  # each step weighs every column, and each new column reads all of A
MOST_NONZEROS = 200
CHAINS, DRAWS = 4, 200  # the draws are those that each chain keeps
BURN_IN = 20  # draws in each of the three stages before those
FEWEST_STEPS = 6  # between draws, or as many as half the nonzeros
FAR_WORSE = 20  # a rise in −2 log probability that leaves a support no weight
DISAGREEMENT = 0.25  # the share of the variance of x that may lie between the chains
NEAR_THE_LIMIT = 0.9  # of the most nonzeros allowed: a chain that uses more is held back by that limit
CERTAIN = 0.95  # a probability that a reader takes for a finding


@dataclass(frozen=True, eq=False)
class Posterior:
    """What `posterior` returns.

    Attributes
    ----------
    x : (n,) ndarray
        The posterior mean, which has the least expected squared error. Unlikely entries are small, and not zero.
    probability : (n,) ndarray
        That each entry is nonzero.
    low, high : (n,) ndarray
        The ends of each entry's 95 % interval. If they are complex, the real and imaginary parts each have their own.
    error : float
        The expected ``‖x − true x‖ / ‖true x‖``, as a ratio of root mean squares. At 1 nothing has been learnt.
    intercept : scalar
        The posterior mean of the constant, or 0 if none was asked for.
    converged : bool
        Whether the chains agree, and the data seem to suit the model. If not, the intervals may be too narrow.
    message : str
    """

    x: Array
    probability: Array
    low: Array
    high: Array
    error: float
    intercept: float | complex
    converged: bool
    message: str

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each entry that may be nonzero with its interval, darker as it is likelier. Returns the axes.

        A complex entry is drawn as its real part and, just to the right, its imaginary part.
        """
        from matplotlib import pyplot

        ax = ax or pyplot.subplots(figsize=(7, 3.2), layout="constrained")[1]
        (shown,) = np.nonzero((self.low != 0) | (self.high != 0))
        colours: dict = {"c": self.probability[shown], "cmap": "viridis_r", "vmin": 0, "vmax": 1}
        ax.axhline(0, color="0.8", linewidth=0.8)
        parts = [(np.real, 0.0, "o"), (np.imag, 0.3, "s")]
        for part, shift, marker in parts if np.iscomplexobj(self.x) else parts[:1]:
            ax.vlines(shown + shift, part(self.low[shown]), part(self.high[shown]), color="0.5", linewidth=1.2)
            dots = ax.scatter(shown + shift, part(self.x[shown]), s=20, marker=marker, zorder=3, **colours)
        ax.figure.colorbar(dots, ax=ax, label="probability of being nonzero")
        title = f"expected error {self.error:.2g}" + ("" if self.converged else ", but see the message")
        ax.set(xlim=(-1, len(self.x)), xlabel="index", ylabel="$x$, with 95 % intervals", title=title)
        return ax


def posterior(A: MatrixLike, y: ArrayLike, *, intercept: bool = False, seed: int = 0) -> Posterior:
    """Say how sure each entry of a sparse ``x`` is, given ``y = A x + noise``.

    It samples ``x`` under a spike-and-slab prior on columns scaled to equal norm, in white Gaussian noise::

        xᵢ = 0, or else xᵢ ~ N(0, s²),    y ~ N(A x, σ²I)

    The number of nonzeros, s and σ are sampled too. Where columns are alike it shares the probability among them, which
    no single estimate can. One chain begins at the answer of `recover`, and three are pushed away from it. ``message``
    says if they disagree.

    Parameters
    ----------
    A : (m, n) array_like, sparse matrix or LinearOperator
        Real or complex, with at least 10 rows, and at most 20,000 columns and 2²³ entries.
    y : (m,) or (m, 1) array_like
    intercept : bool, optional
        Add an unknown constant to ``A x``.
    seed : int, optional
        Of the chains.

    Returns
    -------
    Posterior

    References
    ----------
    Mitchell and Beauchamp (1988); George and McCulloch (1997).

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((40, 100))
    >>> A[:, 1] = A[:, 0]
    >>> p = posterior(A, 3 * A[:, 0] + 2 * A[:, 7] + 0.1 * rng.standard_normal(40))
    >>> np.flatnonzero(p.probability > 0.9), np.flatnonzero(p.probability > 0.3)
    (array([7]), array([0, 1, 7]))
    """
    check.flags(intercept=intercept)
    rng = np.random.default_rng(check.count("seed", seed, 0))
    problem = _checked(A, y, intercept)
    if not len(problem.live):
        return _summary(problem, np.zeros(0, int), np.zeros((1, 0)), problem.message[0], problem.converged[0])
    solve(problem)
    matrix, z = Folds(problem.A, problem.y).whole(problem.y)
    model, atoms, noise = _model(matrix.dense(), z, problem.x, intercept)
    draws = sparse.vstack([_run(chain) for chain in _warm_chains(model, atoms, noise, rng)], format="csc")
    (used,) = np.nonzero(np.diff(draws.indptr))
    values = draws[:, used].toarray()
    converged, message = _diagnosis(values, model, problem.holdout_error[0])
    return _summary(problem, used, values, message, converged)


def _checked(A: MatrixLike, y: ArrayLike, intercept: bool) -> Regression:
    if len(shape := getattr(A, "shape", ())) == 2:
        _refuse_large(*map(int, shape))  # before anything is copied
    problem = Regression(A, y, 1e-7, 10_000, None, intercept=intercept)
    _refuse_large(problem.m, problem.n - intercept)
    if len(problem.y) != 1:
        raise ValueError(f"y must have shape ({problem.m},): posterior takes one column at a time, got {np.shape(y)}")
    if problem.m < FEWEST_ROWS:
        raise ValueError(f"posterior needs at least {FEWEST_ROWS} measurements to learn the noise, got {problem.m}")
    if problem.A.split_x:
        raise ValueError("posterior cannot take an operator that is linear only over the reals and has a complex x")
    problem.dense("posterior")
    return problem


def _refuse_large(m: int, n: int) -> None:
    if m * n > MOST_ENTRIES or n > MOST_COLUMNS:
        raise ValueError(
            f"A is {m} × {n}, and posterior takes at most {MOST_COLUMNS:,} columns and {MOST_ENTRIES:,} entries. "
            "Keep the columns that could matter, or use recover and its support"
        )


def _model(A: Dense, y: Array, x: Array, intercept: bool) -> tuple[Model, Array, float]:
    """The model, and the support and the noise that the estimate x suggests."""
    rows = A.measurements - intercept
    if intercept:  # its column, the last, is projected out
        ones = A.array[:, -1]
        centred = A.array[:, :-1] - np.outer(ones, ones.conj() @ A.array[:, :-1])
        A, y, x = Dense(centred), y - np.outer(y @ ones.conj(), ones), x[:, :-1]
    most = max(_rank(A, min(MOST_NONZEROS, rows // 2)), 1)
    noise = max(abs2(y - A.forward(x)).sum(), LEAST_NOISE) / rows
    chosen = largest(abs2(x), np.array([most])) & (abs2(x) > threshold(A, 1) * noise / 2)
    noise = max(abs2(y - A.forward(A.fit(chosen, y))).sum(), LEAST_NOISE) / (rows - chosen.sum())
    return Model(A, y[0], rows, most, threshold(A, 1) * noise), np.flatnonzero(chosen), noise


def _rank(A: Dense, most: int) -> int:
    """The rank of A, or ``most`` if that is less."""
    gains = np.linalg.svdvals(A.forward(A.probes(min(most, A.m, A.n), A.n)))
    return int(np.sum(gains > LEAST_NOISE * gains[0]))


def _warm_chains(model: Model, atoms: Array, noise: float, rng: np.random.Generator) -> list[Chain]:
    """Chains that are ready to draw. All but the first were at first barred from a third of ``atoms`` each.

    So they find any other columns that explain y as well. One that found only far worse ones joins the best.
    """
    chains, misfits = [], []
    for barred in [atoms[:0], *(atoms[i :: CHAINS - 1] for i in range(CHAINS - 1))]:
        chain = Chain(model, np.setdiff1d(atoms, barred), noise, rng)
        chain.barred = barred.tolist()
        _misfit(chain, len(atoms))
        chain.barred = []
        _misfit(chain, len(atoms))
        chains.append(chain)
        misfits.append(_misfit(chain, len(atoms)))
    best = chains[int(np.argmin(misfits))]
    lost = np.array(misfits) > min(misfits) + FAR_WORSE
    return [Chain(model, np.array(best.atoms), best.noise, rng) if is_lost else c for c, is_lost in zip(chains, lost)]


def _misfit(chain: Chain, nonzeros: int) -> float:
    """Warm a chain up. Returns about −2 log of the probability of its best support, up to a constant."""
    model, misfits = chain.model, []
    for _ in range(BURN_IN):
        atoms, values = chain.draw(max(FEWEST_STEPS, nonzeros // 2))
        misfit = model.rows * np.log(model.residual_energy(atoms, values)) + len(atoms) * threshold(model.A, 1)
        misfits.append(model.parts * misfit)
    return min(misfits)


def _run(chain: Chain) -> sparse.csr_array:
    """A chain's draws of x, one in each row of a sparse matrix."""
    steps = max(FEWEST_STEPS, len(chain.atoms) // 2)  # fixed from here on, or it would bias the draws
    atoms, values = zip(*(chain.draw(steps) for _ in range(DRAWS)))
    starts = np.cumsum([0, *map(len, atoms)])
    return sparse.csr_array((np.concatenate(values), np.concatenate(atoms), starts), (DRAWS, chain.model.A.n))


def _diagnosis(draws: Array, model: Model, holdout_error: float) -> tuple[bool, str]:
    """Whether the (CHAINS · DRAWS, entries) ``draws`` can be trusted, and what to say."""
    between = draws.reshape(CHAINS, DRAWS, -1).mean(axis=1).var(axis=0).sum()
    nonzeros = np.count_nonzero(draws) / len(draws)
    if nonzeros > NEAR_THE_LIMIT * model.most and model.most < np.count_nonzero(model.squares):
        return False, (
            f"x needs about {model.most} nonzeros or more, which is all that the rows and the rank of A allow. It may "
            "not be sparse, so take the error and the intervals as too small. If every level of a factor is coded "
            "beside an intercept, drop one"
        )
    if between > DISAGREEMENT * draws.var(axis=0).sum():
        return False, (
            f"the {CHAINS} chains disagree: quite different x explain y, and others may have been missed. Take the "
            "probabilities as rough, and the error and the intervals as too small"
        )
    if holdout_error > 1 and np.any(np.mean(draws != 0, axis=0) > CERTAIN):
        return False, (
            "it is sure of some nonzeros, but recover predicted held-out measurements worse than a constant does. They "
            "rest on the noise being Gaussian: with counts or heavy tails, a loud row can pass for an effect"
        )
    return True, f"the {CHAINS} chains agree, on about {nonzeros:.0f} nonzeros"


def _summary(problem: Regression, used: Array, draws: Array, message: str, converged: bool) -> Posterior:
    """The posterior in the caller's units, from draws of the ``used`` entries of the scaled x."""
    problem.x[:] = 0
    problem.x[0, used] = draws.mean(axis=0)
    problem.refit_intercept()
    result = problem.result()
    x, intercept = result.x.ravel(), np.asarray(result.intercept).item()  # y may have come as a column
    probability, low, high = np.zeros(len(x)), np.zeros_like(x), np.zeros_like(x)
    probability[used] = np.mean(draws != 0, axis=0)
    units = np.broadcast_to(problem.scale, problem.n)[used]
    low[used], high[used] = _quantiles(draws) * units * problem.y_norm[0]
    draws = draws * (units / units.max(initial=0))
    size = abs2(draws).sum() / len(draws)
    error = float(np.sqrt(draws.var(axis=0).sum() / size)) if size else float(bool(problem.y_norm[0]))
    return Posterior(x, probability, low, high, error, intercept, bool(converged), message)


def _quantiles(draws: Array) -> Array:
    ends = np.quantile(draws.real, [0.025, 0.975], axis=0)
    return ends + 1j * np.quantile(draws.imag, [0.025, 0.975], axis=0) if draws.dtype.kind == "c" else ends
