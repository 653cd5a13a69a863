"""Random test problems. Each draw depends only on the seed and its own coordinates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.fft import dct

from cslib._arrays import Array, ArrayLike, MatrixLike, norm
from cslib._checks import count, numbers, refuse_unknown

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

__all__ = ["COEFFICIENTS", "MATRICES", "Ensemble"]

# The real kinds, so that a loop over them suits any solver.
COEFFICIENTS = ("rademacher", "gaussian", "uniform", "ones")
MATRICES = ("spherical", "gaussian", "bernoulli", "dct", "binary", "shifted", "coherent", "ill_conditioned")

Matrix: TypeAlias = "Array | sparse.csr_array | LinearOperator"  # as a trial has it, once it is checked
Coefficients = str | Callable[[np.random.Generator, int], ArrayLike]
Matrices = str | MatrixLike | Callable[[np.random.Generator, int, int], MatrixLike]
Signal = Callable[[np.random.Generator, int, int], ArrayLike]


@dataclass(frozen=True)
class Ensemble:
    """A family of problems ``y = A x + e``.

    Parameters
    ----------
    n, m : int
        The length of the signal and the number of measurements.
    coefficients : str or callable
        The nonzeros: ±1 (``"rademacher"``), N(0, 1) (``"gaussian"``), U[−1, 1] (``"uniform"``), 1 (``"ones"``),
        circular Gaussians of variance 1 (``"complex"``), or the k numbers that a function ``(rng, k)`` returns.
    matrix : str, array_like, sparse matrix, LinearOperator or callable
        ``"gaussian"`` has N(0, 1/m) entries. The other names have unit-norm columns, made from: Gaussian entries
        (``"spherical"``), ±1 (``"bernoulli"``), 0 or 1 (``"binary"``), N(1, 1) (``"shifted"``), random rows
        of the DCT (``"dct"``) or the DFT (``"fourier"``), neighbouring columns correlated at 0.9 (``"coherent"``),
        or singular values falling geometrically by 1000 (``"ill_conditioned"``).

        Your own matrix or operator is not rescaled. If it has more than m rows, each trial takes m of them at
        random. A function ``(rng, m, n)`` returns a new one for each trial.
    gain : float
        A factor on the matrix.
    noise_std, noise_norm, snr_db : float, optional
        White Gaussian noise, set by its deviation, its exact norm, or the exact ratio ‖A x‖ / ‖e‖ in dB.
        It is complex if the measurements are.
    unit_signal : bool
        Scale ``x`` to norm 1.
    prior : tuple of float, optional
        Make entry i nonzero with probability ``prior[i]``, in place of a fixed sparsity.
    one_matrix : bool
        Use the same matrix in every trial.
    signal : callable, optional
        A function ``(rng, n, k)`` that returns the whole (n,) signal, in place of ``coefficients`` on a random support.

    Examples
    --------
    >>> A, x, y = Ensemble(n=20, m=10).problem(k=3, seed=0)
    >>> A.shape, int(np.count_nonzero(x)), np.allclose(A @ x, y)
    ((10, 20), 3, True)
    """

    n: int
    m: int
    coefficients: Coefficients = "gaussian"
    matrix: Any = "spherical"
    gain: float = 1.0
    noise_std: float | None = None
    noise_norm: float | None = None
    snr_db: float | None = None
    unit_signal: bool = False
    prior: tuple[float, ...] | None = None
    one_matrix: bool = False
    signal: Signal | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        count("m", self.m), count("n", self.n)
        if not callable(self.coefficients):
            refuse_unknown("coefficients", [str(self.coefficients)], [*COEFFICIENTS, "complex", "a function (rng, k)"])
        if isinstance(self.matrix, str):
            refuse_unknown("matrix", [self.matrix], [*MATRICES, "fourier"])
            if self.m > self.n:
                raise ValueError(f"m must lie between 1 and n = {self.n}, got {self.m}")
        elif shape := fixed_shape(self.matrix):
            if shape[1] != self.n or shape[0] < self.m:
                raise ValueError(
                    f"matrix has shape {shape}, so n must be {shape[1]} and m at most {shape[0]} "
                    f"(delta at most {shape[0] / shape[1]:.3g}); got n = {self.n} and m = {self.m}"
                )
            object.__setattr__(self, "matrix", _checked(self.matrix))
        if [self.noise_std, self.noise_norm, self.snr_db].count(None) < 2:
            raise ValueError("give only one of noise_std, noise_norm and snr_db")
        if not (self.snr_db is None or isinstance(self.snr_db, Real) and float(self.snr_db) > -np.inf):
            raise ValueError(f"snr_db must be a number of decibels, got {self.snr_db!r}")
        if self.prior is not None and (len(self.prior) != self.n or max(self.prior) <= 0):
            raise ValueError(f"prior must hold n = {self.n} probabilities, not all zero")
        if self.signal is not None and not callable(self.signal):
            raise ValueError(f"signal must be a function (rng, n, k) that returns x, got {self.signal!r:.60}")
        if self.signal and (self.prior is not None or self.coefficients != "gaussian"):
            raise ValueError("signal draws the whole of x, so leave out prior and coefficients")

    def __repr__(self) -> str:
        fields = (f"{key}={f'<{name_of(v)}>' if is_yours(v) else repr(v)}" for key, v in vars(self).items())
        return f"{type(self).__name__}({', '.join(fields)})"

    def problem(self, k: int = 0, seed: int = 0, trial: int = 0) -> tuple[Array, Array, Array]:
        """One problem: ``A`` (m, n), ``x`` (n,) and ``y`` (m,). With a ``prior``, ``k`` is left out."""
        A, X, Y = self.batch([k], seed, trial)
        return A, X[:, 0], Y[:, 0]

    def batch(self, ks: list[int], seed: int = 0, trial: int = 0) -> tuple[Array, Array, Array]:
        """A trial's ``A`` (m, n), with a column of ``X`` (n, b) and ``Y`` (m, b) for each sparsity."""
        A = self._matrix(np.random.default_rng([seed, self.n, self.m, 0 if self.one_matrix else trial, 0]))
        rngs = [np.random.default_rng([seed, self.n, self.m, trial, k + 1]) for k in ks]
        X = np.array([self._signal(rng, k) for rng, k in zip(rngs, ks)]).reshape(len(ks), self.n)
        Y = X @ A.T if isinstance(A, np.ndarray) else np.array([product(A, x) for x in X])
        E = np.array([_gaussian(rng, self.m, np.iscomplexobj(Y)) for rng in rngs]).reshape(Y.shape)
        if self.noise_norm is not None:
            Y += E * (self.noise_norm / norm(E))[:, None]
        elif self.snr_db is not None:
            Y += E * (10 ** (-self.snr_db / 20) * norm(Y) / norm(E))[:, None]
        elif self.noise_std is not None:
            Y += E * self.noise_std
        return A, X.T, Y.T

    def _signal(self, rng: np.random.Generator, k: int) -> Array:
        x = self._own_signal(self.signal, rng, k) if self.signal else self._sparse_signal(rng, k)
        return x / norm(x) if self.unit_signal else x

    def _own_signal(self, signal: Signal, rng: np.random.Generator, k: int) -> Array:
        x = numbers("signal(rng, n, k)", signal(rng, self.n, count("k", k)))
        if x.shape != (self.n,) or not x.any():
            raise ValueError(
                f"signal(rng, n, k) must return n = {self.n} numbers, not all zero; "
                f"at k = {k} it gave shape {x.shape} with {np.count_nonzero(x)} nonzeros"
            )
        return x

    def _sparse_signal(self, rng: np.random.Generator, k: int) -> Array:
        if self.prior is None and not 1 <= k <= self.n:
            raise ValueError(f"k must lie between 1 and n = {self.n}, got {k}")
        support = rng.choice(self.n, k if self.prior is None else 0, replace=False)
        while not len(support):
            support = np.flatnonzero(rng.random(self.n) < np.array(self.prior))
        values = self._nonzeros(rng, len(support))
        x = np.zeros(self.n, values.dtype)
        x[support] = values
        return x

    def _nonzeros(self, rng: np.random.Generator, k: int) -> Array:
        match self.coefficients:
            case "rademacher":
                return rng.choice([-1.0, 1.0], k)
            case "gaussian" | "complex":
                return _gaussian(rng, k, self.coefficients == "complex")
            case "uniform":
                return rng.uniform(-1, 1, k)
            case "ones":
                return np.ones(k)
        assert callable(self.coefficients)
        values = numbers("coefficients(rng, k)", self.coefficients(rng, k))
        if values.shape != (k,) or not values.all():
            raise ValueError(
                f"coefficients(rng, k) must return k = {k} nonzero numbers, "
                f"got shape {values.shape} with {np.sum(values == 0)} zeros"
            )
        return values

    def _matrix(self, rng: np.random.Generator) -> Matrix:
        if isinstance(self.matrix, str):
            return self._named_matrix(rng)
        if fixed_shape(self.matrix):
            A = _random_rows(self.matrix, self.m, rng)
        else:
            A = _checked(self.matrix(rng, self.m, self.n))
            if tuple(A.shape) != (self.m, self.n):
                raise ValueError(f"matrix(rng, m, n) must return shape {(self.m, self.n)}, got {A.shape}")
        return A if self.gain == 1 else self.gain * A

    def _named_matrix(self, rng: np.random.Generator) -> Array:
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
            case "fourier":
                turns = np.outer(rng.choice(n, m, replace=False), np.arange(n)) % n / n
                return np.exp(-2j * np.pi * turns) * (self.gain / np.sqrt(m))
            case "coherent":
                for j in range(1, n):
                    A[:, j] = 0.9 * A[:, j - 1] + np.sqrt(1 - 0.9**2) * A[:, j]
            case "ill_conditioned":
                U, _, Vh = np.linalg.svd(A, full_matrices=False)
                A = (U * np.geomspace(1, 1e-3, m)) @ Vh
        norms = np.sqrt(np.einsum("ij,ij->j", A, A))
        A *= self.gain / np.where(norms > 0, norms, 1)
        return A


def is_noisy(ensemble: Ensemble) -> bool:
    """Whether these problems have any noise."""
    return bool(ensemble.noise_std or ensemble.noise_norm) or ensemble.snr_db not in (None, np.inf)


def is_yours(setting: object) -> bool:
    """Whether a setting of an ensemble is a caller's own function or matrix, rather than a name or a number."""
    return callable(setting) or len(getattr(setting, "shape", ())) == 2


def name_of(setting: object) -> object:
    """A setting of an ensemble as a table shows it."""
    if not is_yours(setting):
        return setting
    if shape := fixed_shape(setting):
        return f"given {shape[0]} × {shape[1]}"
    function = getattr(setting, "func", setting)
    return getattr(function, "__name__", type(function).__name__).replace("<lambda>", "custom")


def fixed_shape(matrix: object) -> tuple[int, int] | None:
    """The shape of a matrix or operator, or None for a name or a function that draws one."""
    if isinstance(matrix, str) or (callable(matrix) and not hasattr(matrix, "shape")):
        return None
    shape = matrix.shape if hasattr(matrix, "shape") else numbers("matrix", matrix).shape
    if len(shape) != 2:
        raise ValueError(f"matrix must be a name, a function (rng, m, n), or have two axes; got shape {shape}")
    return int(shape[0]), int(shape[1])


def product(A: Matrix, x: Array) -> Array:
    """``A @ x``. A real operator may discard an imaginary part, so it is given that apart."""
    if hasattr(A, "matvec") and np.iscomplexobj(x) and np.dtype(A.dtype).kind != "c":
        return A @ x.real + 1j * (A @ x.imag)
    return A @ x


def _checked(matrix: Any) -> Matrix:
    if sparse.issparse(matrix):
        return matrix.tocsr().astype(numbers("matrix.data", matrix.tocsr().data).dtype, copy=False)
    return matrix if hasattr(matrix, "matvec") else numbers("matrix", matrix)


def _random_rows(A: Matrix, m: int, rng: np.random.Generator) -> Matrix:
    if A.shape[0] == m:
        return A
    rows = np.sort(rng.choice(A.shape[0], m, replace=False))
    if not hasattr(A, "matvec"):
        return A[rows]
    from scipy.sparse.linalg import aslinearoperator

    return aslinearoperator(sparse.eye_array(A.shape[0], format="csr")[rows]) @ aslinearoperator(A)


def _gaussian(rng: np.random.Generator, size: int, is_complex: bool) -> Array:
    """Standard normal numbers, real or circular."""
    real = rng.standard_normal(size)
    return (real + 1j * rng.standard_normal(size)) / np.sqrt(2) if is_complex else real
