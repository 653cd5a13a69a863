"""Random test problems. Each draw depends only on the seed and its own coordinates."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from cslib._arrays import Array, norm
from cslib._checks import count, refuse_unknown

__all__ = ["COEFFICIENTS", "MATRICES", "Ensemble"]

COEFFICIENTS = ("rademacher", "gaussian", "uniform", "ones")
MATRICES = ("spherical", "gaussian", "bernoulli", "dct", "binary", "shifted", "coherent", "ill_conditioned")


@dataclass(frozen=True)
class Ensemble:
    """A family of problems ``y = A x + e``.

    Parameters
    ----------
    n, m : int
        The length of the signal and the number of measurements.
    coefficients : {"rademacher", "gaussian", "uniform", "ones"}
        The nonzeros: ±1, N(0, 1), U[−1, 1] or 1.
    matrix : str
        ``"gaussian"`` has N(0, 1/m) entries. The others have unit-norm columns, made from: Gaussian entries
        (``"spherical"``), ±1 (``"bernoulli"``), 0 or 1 (``"binary"``), N(1, 1) (``"shifted"``), random rows
        of the DCT (``"dct"``), neighbouring columns correlated at 0.9 (``"coherent"``), or singular values
        falling geometrically by 1000 (``"ill_conditioned"``).
    gain : float
        A factor on the matrix.
    noise_std, noise_norm, snr_db : float, optional
        White Gaussian noise, set by its deviation, its exact norm, or the exact ratio ‖A x‖ / ‖e‖ in dB.
    unit_signal : bool
        Scale ``x`` to norm 1.
    prior : tuple of float, optional
        Make entry i nonzero with probability ``prior[i]``, in place of a fixed sparsity.
    one_matrix : bool
        Use the same matrix in every trial.

    Examples
    --------
    >>> A, x, y = Ensemble(n=20, m=10).problem(k=3, seed=0)
    >>> A.shape, int(np.count_nonzero(x)), np.allclose(A @ x, y)
    ((10, 20), 3, True)
    """

    n: int
    m: int
    coefficients: str = "gaussian"
    matrix: str = "spherical"
    gain: float = 1.0
    noise_std: float | None = None
    noise_norm: float | None = None
    snr_db: float | None = None
    unit_signal: bool = False
    prior: tuple[float, ...] | None = None
    one_matrix: bool = False

    def __post_init__(self) -> None:
        refuse_unknown("coefficients", [self.coefficients], COEFFICIENTS)
        refuse_unknown("matrix", [self.matrix], MATRICES)
        if count("m", self.m) > count("n", self.n):
            raise ValueError(f"m must lie between 1 and n = {self.n}, got {self.m}")
        if [self.noise_std, self.noise_norm, self.snr_db].count(None) < 2:
            raise ValueError("give only one of noise_std, noise_norm and snr_db")
        if self.prior is not None and (len(self.prior) != self.n or max(self.prior) <= 0):
            raise ValueError(f"prior must hold n = {self.n} probabilities, not all zero")

    def problem(self, k: int = 0, seed: int = 0, trial: int = 0) -> tuple[Array, Array, Array]:
        """One problem: ``A`` (m, n), ``x`` (n,) and ``y`` (m,). With a ``prior``, ``k`` is left out."""
        A, X, Y = self.batch([k], seed, trial)
        return A, X[:, 0], Y[:, 0]

    def batch(self, ks: list[int], seed: int = 0, trial: int = 0) -> tuple[Array, Array, Array]:
        """A trial's ``A`` (m, n), with a column of ``X`` (n, b) and ``Y`` (m, b) for each sparsity."""
        A = self._matrix(np.random.default_rng([seed, self.n, self.m, 0 if self.one_matrix else trial, 0]))
        X, E = np.zeros((len(ks), self.n)), np.zeros((len(ks), self.m))
        for x, e, k in zip(X, E, ks):
            rng = np.random.default_rng([seed, self.n, self.m, trial, k + 1])
            x[:], e[:] = self._signal(rng, k), rng.standard_normal(self.m)
        Y = X @ A.T
        if self.noise_norm is not None:
            Y += E * (self.noise_norm / norm(E))[:, None]
        elif self.snr_db is not None:
            Y += E * (10 ** (-self.snr_db / 20) * norm(Y) / norm(E))[:, None]
        elif self.noise_std is not None:
            Y += E * self.noise_std
        return A, X.T, Y.T

    def _signal(self, rng: np.random.Generator, k: int) -> Array:
        if self.prior is None and not 1 <= k <= self.n:
            raise ValueError(f"k must lie between 1 and n = {self.n}, got {k}")
        support = rng.choice(self.n, k if self.prior is None else 0, replace=False)
        while not len(support):
            support = np.flatnonzero(rng.random(self.n) < np.array(self.prior))
        x = np.zeros(self.n)
        match self.coefficients:
            case "rademacher":
                x[support] = rng.choice([-1.0, 1.0], len(support))
            case "gaussian":
                x[support] = rng.standard_normal(len(support))
            case "uniform":
                x[support] = rng.uniform(-1, 1, len(support))
            case "ones":
                x[support] = 1
        return x / norm(x) if self.unit_signal else x

    def _matrix(self, rng: np.random.Generator) -> Array:
        m, n = self.m, self.n
        A: Array = rng.standard_normal((m, n))
        match self.matrix:
            case "gaussian":
                return A * (self.gain / np.sqrt(m))
            case "bernoulli":
                A = np.sign(A)
            case "binary":
                A = (A > 0) * 1.0
            case "shifted":
                A += 1
            case "dct":
                A = dct(np.eye(n), norm="ortho", axis=0)[rng.choice(n, m, replace=False)]
            case "coherent":
                for j in range(1, n):
                    A[:, j] = 0.9 * A[:, j - 1] + np.sqrt(1 - 0.9**2) * A[:, j]
            case "ill_conditioned":
                U, _, Vh = np.linalg.svd(A, full_matrices=False)
                A = (U * np.geomspace(1, 1e-3, m)) @ Vh
        norms = np.sqrt(np.einsum("ij,ij->j", A, A))
        A *= self.gain / np.where(norms > 0, norms, 1)
        return A
