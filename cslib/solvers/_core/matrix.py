"""One interface for arrays and operators: the products and projections that the solvers need."""

from collections.abc import Callable
from functools import cached_property
from types import ModuleType

import numpy as np
import scipy.linalg as la
from numpy.typing import DTypeLike
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator, lsqr

from cslib._arrays import DOUBLE_EPS, Array, column_means, dot, norm, ratio, safe_norm, to_single
from cslib.solvers._compiled.dispatch import fastest, kernels_for
from cslib.solvers._core.lookahead import Lookahead

Product = Callable[[Array], Array]

DENSE_LIMIT = 2**25  # entries in the largest dense matrix a solver will build: 256 MiB of doubles
SMALL = 2**21  # entries in a matrix whose copies and factorisations cost little
EXACT_NORM_ROWS = 256  # up to here an operator's column norms are computed, and above it estimated
PROBES = 64  # the random products that such an estimate takes
BAND = 128  # rows of a large array that are transposed at a time
GATHER = 24  # picking a column out of an array costs about as much as reading this many in a product


def cholesky(gram: Array) -> Array | None:
    """The lower Cholesky factor, or None if solving with it would lose more than about 8 digits."""
    potrf, pocon = la.get_lapack_funcs(("potrf", "pocon"), (gram,))
    factor, failed = potrf(gram, lower=True)
    if failed or pocon(factor, np.abs(gram).sum(axis=0).max(), uplo="L")[0] < 1e-8:
        return None
    return factor


def _moderate(sizes: Array) -> bool:
    """Whether their squares are safe from overflow and underflow."""
    return bool(1e-100 < sizes.max() < 1e100)


class Operator:
    """A matrix known by its products. Every method takes and returns one vector in each row."""

    eps = DOUBLE_EPS  # the precision its entries came in
    small = False  # whether it is an array of at most `SMALL` entries
    signals = 1  # how many are being solved for
    kernels: ModuleType | None = None  # the compiled kernels, where they serve
    split_y = split_x = False  # whether it takes the real and imaginary parts of the caller's y, and x, as entries

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike, forward: Product, adjoint: Product) -> None:
        self.m, self.n = shape
        self.dtype = np.dtype(dtype)
        self._forward, self._adjoint = forward, adjoint

    @cached_property
    def measurements(self) -> int:
        """How many rows it stands for. That is more than m if they have been compressed."""
        return self.m

    def forward(self, x: Array) -> Array:
        """A x."""
        return self._forward(x)

    def adjoint(self, r: Array) -> Array:
        """Aᴴr."""
        return self._adjoint(r)

    def residual_norm(self, y: Array, x: Array) -> float:
        """‖y − A x‖, over all the rows together."""
        return float(np.linalg.norm(y - self.forward(x)))

    def scaled(self, scale: Array | float) -> "Operator":
        """The matrix with its columns multiplied by ``scale``, a number or one for each."""
        return self._derived(self.m, self.n, lambda x: self.forward(x * scale), lambda r: self.adjoint(r) * scale)

    def beside(self, columns: csc_array) -> "Operator":
        """[A B], for a real sparse matrix B."""
        n, B, Bt = self.n, columns, columns.T

        def forward(x: Array) -> Array:
            return self.forward(x[:, :n]) + (B @ x[:, n:].T).T

        def adjoint(r: Array) -> Array:
            return np.hstack([self.adjoint(r), (Bt @ r.T).T])

        return self._derived(self.m, n + B.shape[1], forward, adjoint)

    def centred(self) -> tuple["Operator", Array]:
        """The matrix less a constant in each column, which is its mean or else 0, and those constants."""

        def forward(x: Array) -> Array:
            image = self.forward(x)
            return image - image.mean(axis=1, keepdims=True)

        means = self.adjoint(np.ones((1, self.m), self.dtype))[0].conj() / self.m
        return self._derived(self.m, self.n, forward, lambda r: self.adjoint(r - r.mean(axis=1, keepdims=True))), means

    def rows(self, kept: Array) -> "Operator":
        """The rows that the mask ``kept`` selects."""

        def adjoint(r: Array) -> Array:
            full = np.zeros((len(r), self.m), self.dtype)
            full[:, kept] = r
            return self.adjoint(full)

        return self._derived(int(kept.sum()), self.n, lambda x: self.forward(x)[:, kept], adjoint)

    def _derived(self, m: int, n: int, forward: Product, adjoint: Product) -> "Operator":
        derived = Operator((m, n), self.dtype, forward, adjoint)
        derived.eps = self.eps
        return derived

    def probes(self, count: int, length: int) -> Array:
        """Random rows, to multiply by. A fixed seed keeps the solvers deterministic."""
        return np.random.default_rng(0).standard_normal((count, length)).astype(self.dtype)

    @cached_property
    def row_norm(self) -> float | None:
        """The norm of the rows if they are orthogonal and equally long, and otherwise None."""
        probe = self.probes(1, self.m)
        correlation = self.adjoint(probe)
        size = float(safe_norm(correlation)[0] / norm(probe)[0])
        if (
            size
            and norm(self.forward(correlation / size) / size - probe)[0] <= max(1e-10, 10 * self.eps) * norm(probe)[0]
        ):
            return size
        return None

    @cached_property
    def spectral_norm(self) -> float:
        """An upper estimate of ‖A‖, by power iteration unless the rows are orthogonal."""
        if self.row_norm:
            return self.row_norm
        v = self.probes(1, self.n)
        for _ in range(50):
            v = self.normal(ratio(v, norm(v)))
        return 1.05 * float(np.sqrt(norm(v)[0]))

    def column_norms(self) -> Array:
        """Exact for few rows. Otherwise estimated, and taken as equal unless they clearly differ."""
        exact = self.m <= EXACT_NORM_ROWS
        norms, rng = np.zeros(self.n), np.random.default_rng(0)
        for i in range(self.m if exact else PROBES):
            probe = np.eye(1, self.m, i) if exact else rng.standard_normal((1, self.m)) / np.sqrt(PROBES)
            norms = np.hypot(norms, np.abs(self.adjoint(probe.astype(self.dtype))[0]))
        if not exact:
            typical = np.median(norms)
            norms[np.abs(norms - typical) < 5 * typical / np.sqrt(2 * PROBES)] = typical
        return norms

    def dense(self) -> "Dense":
        """The same matrix with its entries written out."""
        product, count = (self.adjoint, self.m) if self.m <= self.n else (self.forward, self.n)
        lines = np.array([product(np.eye(1, count, i, dtype=self.dtype))[0] for i in range(count)])
        return Dense(lines.conj() if self.m <= self.n else np.ascontiguousarray(lines.T), self.eps)

    def normal(self, x: Array) -> Array:
        """AᴴA x."""
        return self.adjoint(self.forward(x))

    def gradient(self, c: Array, x: Array) -> Array:
        """Aᴴ(y − A x), from c = Aᴴy."""
        return c - self.normal(x)

    def sparse_gradient(self, c: Array, x: Array) -> Array:
        """`gradient`, for an x with fewer nonzeros than A has rows."""
        return self.gradient(c, x)

    def fastest(self, fallback: Callable) -> Callable:
        """`fastest`, with this matrix's kernels."""
        return fastest(self.kernels, fallback)

    def gram_rows(self, atoms: Array, scores: Array, later: int) -> Array:
        """Aᴴa for each of the columns a with these indices.

        Up to ``later`` more will be asked for, probably those with the highest ``scores`` (b, n).
        """
        return self.normal((np.arange(self.n) == atoms[:, None]).astype(self.dtype))

    def min_norm(self, y: Array) -> Array:
        """A⁺y, the least-squares solution of least norm."""
        if self.row_norm:
            return self.adjoint(y) / self.row_norm**2
        return np.array([self._lsqr(row) for row in y])

    def null_part(self, x: Array) -> Array:
        """x − A⁺A x, the projection onto the null space."""
        return x - self.min_norm(self.forward(x))

    def fit(self, support: Array, y: Array, limit: int = 5000) -> Array:
        """Least squares on the columns that each row of the mask ``support`` selects, in at most ``limit`` steps."""
        return np.array([self.scaled(mask)._lsqr(row, limit) for mask, row in zip(support, y)])

    def _lsqr(self, y: Array, limit: int = 5000) -> Array:
        A = LinearOperator(
            (self.m, self.n),
            matvec=lambda x: self.forward(x[None])[0],
            rmatvec=lambda r: self.adjoint(r[None])[0],
            dtype=self.dtype,
        )
        limit = min(10 * min(self.m, self.n) + 20, limit)
        return lsqr(A, y, atol=1e-13, btol=1e-13, conlim=1e13, iter_lim=limit)[0].astype(self.dtype)


class Dense(Operator):
    """A matrix held in memory, which is factorised once and on demand.

    Its products are taken in the precision of the vectors given, so a solver may iterate in single.
    """

    def __init__(self, array: Array, eps: float = DOUBLE_EPS, scale: Array | None = None) -> None:
        self._entries, self._scale, self.dtype = array, scale, array.dtype
        self.m, self.n = array.shape
        self.eps = eps  # which decides the numerical rank
        self.small = array.size <= SMALL
        self._asked: dict[str, int] = {}
        self._layouts: dict[tuple, tuple] = {}
        self._lookahead = Lookahead()

    @cached_property
    def array(self) -> Array:
        """The entries. A large array keeps its ``scale`` apart until they are asked for, and is spared a copy."""
        return self._entries if self._scale is None else self._entries * self._scale

    @cached_property
    def kernels(self) -> ModuleType | None:  # type: ignore[override]
        return kernels_for(self.m * self.n * self.signals) if self.dtype.kind == "f" else None

    @cached_property
    def _single(self) -> "Dense":
        return Dense(to_single(self.array))

    def in_precision_of(self, rows: Array) -> "Dense":
        """This matrix, or its copy in single precision if the ``rows`` are in that."""
        return self._single if rows.dtype.char in "fF" else self

    def forward(self, x: Array) -> Array:
        A = self.in_precision_of(x)
        if not A.small and GATHER * len(used := np.flatnonzero(x.any(axis=0))) < A.n:
            return x[:, used] @ A.columns(used)
        return (x if A._scale is None else x * A._scale) @ A._entries.T

    def adjoint(self, r: Array) -> Array:
        A = self.in_precision_of(r)
        correlation = (r.conj() @ A._entries).conj()
        return correlation if A._scale is None else correlation * A._scale

    def columns(self, atoms: Array) -> Array:
        """A copy of these columns, each as a row."""
        entries = self._entries
        if self.small or entries.flags.f_contiguous:
            picked = entries.T[atoms]
        else:  # a band of rows at a time, which is turned over while it is in the cache
            picked = np.empty((len(atoms), self.m), self.dtype)
            for i in range(0, self.m, BAND):
                picked[:, i : i + BAND] = entries[i : i + BAND].take(atoms, axis=1).T
        if self._scale is not None:
            picked *= self._scale[atoms, None]
        return picked

    def scaled(self, scale: Array | float) -> "Dense":
        if np.abs(scale - 1).max() < 1e-14:
            return self
        if self.small:
            return Dense(self.array * scale, self.eps)
        return Dense(self._entries, self.eps, scale * (np.ones(self.n) if self._scale is None else self._scale))

    def centred(self) -> tuple["Dense", Array]:
        means = column_means(self.array)
        return Dense(self.array - means, self.eps), means

    def rows(self, kept: Array) -> "Dense":
        part = self._entries[kept]
        if self._scale is not None:
            part *= self._scale
        return Dense(part, self.eps)

    @cached_property
    def squares(self) -> Array:
        """Each column's energy, which is not finite if an entry is not, or if it overflows."""
        entries = self.array
        with np.errstate(over="ignore", invalid="ignore"):
            if entries.flags.f_contiguous:
                return dot(entries.T, entries.T)
            return np.einsum("ij,ij->j", entries.conj(), entries).real

    def column_norms(self) -> Array:
        if self._scale is not None:
            return Dense(self._entries).column_norms() * np.abs(self._scale)
        norms = np.sqrt(self.squares)
        return norms if _moderate(norms) else safe_norm(self.array.T)

    def dense(self) -> "Dense":
        return self

    def _pays(self, square: str, rows: int, break_even: float) -> bool:
        """Whether an n × n matrix has by now been wanted often enough to be worth forming."""
        self._asked[square] = self._asked.get(square, 0) + rows
        return self.n**2 <= DENSE_LIMIT and self._asked[square] > break_even

    @cached_property
    def gram(self) -> Array:
        """The transpose of AᴴA."""
        if self._scale is None or not _moderate(self._scale):
            return self.array.T @ self.array.conj()
        return self._entries.T @ self._entries.conj() * np.outer(self._scale, self._scale)

    def sparse_gradient(self, c: Array, x: Array) -> Array:
        if self.n**2 <= SMALL or self.gram_pays(len(x)):
            return self.fastest(Operator.sparse_gradient)(self, c, x)
        return self.gradient(c, x)

    def gram_pays(self, rows: int) -> bool:
        """Whether to take this many further rows from `gram`."""
        return self._pays("gram", rows, self.n / 8)

    def gram_rows(self, atoms: Array, scores: Array, later: int) -> Array:
        if self.small:
            return self.gram[atoms] if self.gram_pays(len(atoms)) else self.adjoint(self.columns(atoms))
        if self.signals > 1 and self.gram_pays(len(atoms)):
            return self.gram[atoms]
        return self._lookahead.rows(lambda wanted: self.adjoint(self.columns(wanted)), atoms, scores, later)

    @cached_property
    def svd(self) -> tuple[Array, Array, Operator]:
        """U, s and Vᴴ, cut to the numerical rank."""
        if self.m <= self.n:  # the eigenvectors of AAᴴ take a third of the time, if they are accurate
            power, U = np.linalg.eigh(self.array @ self.array.conj().T)
            if power[0] > 1e-6 * power[-1]:
                s = np.sqrt(power)
                return U, s, Dense((U / s).conj().T @ self.array) if self.small else self._implicit_vh(U, s)
        U, s, Vh = la.svd(self.array, full_matrices=False, check_finite=False)
        keep = s > s[0] * max(max(self.m, self.n) * DOUBLE_EPS, 4 * self.eps)
        return U[:, keep], s[keep], Dense(Vh[keep])

    def _implicit_vh(self, U: Array, s: Array) -> Operator:
        """Vᴴ = S⁻¹UᴴA, without a second matrix of this size."""
        A = Dense(self.array)  # not self, whose memory a cycle of references would hold
        return A._derived(A.m, A.n, lambda x: (A.forward(x).conj() @ U).conj() / s, lambda r: A.adjoint(r / s @ U.T))

    @cached_property
    def whitened(self) -> tuple["Dense", Array]:
        """Q and W with Q = WA, where the rows of Q are an orthonormal basis of those of A."""
        factor = cholesky(self.array @ self.array.conj().T) if self.m <= self.n else None
        if factor is None:
            U, s, Vh = self.svd
            return Vh.dense(), (U / s).conj().T
        W = la.get_lapack_funcs("trtri", (factor,))(factor, lower=True)[0]
        Qt = la.get_blas_funcs("trmm", (W,))(1.0, W, self.array.T, side=1, lower=1, trans_a=1)
        return Dense(Qt.T), W

    @cached_property
    def null_basis(self) -> "Dense":
        """V, whose n − rank orthonormal columns span the null space."""
        Q = self.whitened[0]
        if self.n == Q.m:
            return Dense(np.zeros((self.n, 0), self.dtype))
        # Any full-rank factor of a projector is orthonormal, and pivoted Cholesky is far cheaper than QR.
        projector = np.eye(self.n) - Q.array.conj().T @ Q.array
        pstrf = la.get_lapack_funcs("pstrf", (projector,))
        factor, order, _, _ = pstrf(projector, tol=0.1 / self.n, lower=True)
        return Dense(np.tril(factor[:, : self.n - Q.m])[np.argsort(order)])

    def min_norm(self, y: Array) -> Array:
        Q, W = self.whitened
        return Q.adjoint(y @ W.T)

    def _null_basis_pays(self, rows: int) -> bool:
        """Whether to project this many further rows with `null_basis`, which is thinner than Q if 2 rank > n."""
        rank = self.whitened[0].m
        return 2 * rank > self.n and self._pays("null", rows, self.n**2 / (4 * rank - 2 * self.n))

    def null_part(self, x: Array) -> Array:
        if self._null_basis_pays(len(x)):
            return self.null_basis.forward(self.null_basis.adjoint(x))
        return x - self.whitened[0].normal(x)

    def packed_null_part(self, pack: Callable[[Array, bool, bool], tuple], x: Array, times: int) -> tuple:
        """`null_part`, laid out once by ``pack`` for a kernel that will take it of rows like x this many times."""
        triangle = self._pays("triangle", len(x) * times, 3 * self.n)  # its QR costs what it saves on 3n rows
        complement = not self._null_basis_pays(len(x) * times)
        if (key := (x.dtype, complement, triangle)) not in self._layouts:
            basis = self.whitened[0].array if complement else self.null_basis.array.T
            self._layouts[key] = pack(basis.astype(x.dtype, copy=False), complement, triangle)
        return self._layouts[key]

    def fit(self, support: Array, y: Array, limit: int = 0) -> Array:
        x = np.zeros(support.shape, self.dtype)
        for out, mask, row, correlation in zip(x, support, y, self.adjoint(y)):
            atoms = np.flatnonzero(mask)
            factor = cholesky(self.sub_gram(atoms)) if 0 < len(atoms) <= self.m else None
            if factor is not None:
                potrs = la.get_lapack_funcs("potrs", (factor,))
                out[atoms] = potrs(factor, correlation[atoms], lower=True)[0]
            elif len(atoms):
                cutoff = max(1e-12, 4 * self.eps)
                out[atoms] = la.lstsq(self.columns(atoms).T, row, cond=cutoff, lapack_driver="gelsy")[0]
        return x

    def sub_gram(self, atoms: Array) -> Array:
        """BᴴB, for these columns B."""
        if self._pays("gram", len(atoms) ** 2 // self.n, self.n):
            return self.gram.take(atoms, axis=0).take(atoms, axis=1).T
        columns = self.columns(atoms)
        return columns.conj() @ columns.T
