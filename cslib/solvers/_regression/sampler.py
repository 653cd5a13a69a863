"""A Gibbs sampler over supports, with the values of the nonzeros integrated out.

A step takes one column out, or none, and draws its replacement, or none, from all the columns at once. So columns that
are alike trade places freely, which one that flips an entry at a time would hardly ever do.
"""

import numpy as np
import scipy.linalg as la

from cslib._arrays import Array, abs2
from cslib.solvers._core.matrix import Dense
from cslib.solvers._regression.significance import eliminate

REMOVING = 0.7  # the share of the steps that begin by taking a column out
LEAST_NOISE = 1e-10  # as a share of the energy of y: with less, the Gram matrix could not tell fits apart
LEAST_RIDGE = LEAST_NOISE / 100  # keeps a Cholesky factor for dependent columns, and is too small to move a fit
UNDERFLOW = -700  # exp is slow below this, and as good as zero
KEPT_ROWS = 2**23  # entries of the Gram matrix that are remembered


class Model:
    """``y = A x + N(0, noise)``, on unit columns. Each entry of x is 0, or else drawn from ``N(0, slab)``.

    Every number of nonzeros up to ``most`` is as likely as any other. The prior of the noise is 1/noise. That of the
    slab is inverse χ² with one degree of freedom, so that it cannot shrink until nonzeros look like zeros.
    """

    def __init__(self, A: Dense, y: Array, rows: int, most: int, least_slab: float) -> None:
        self.A, self.y, self.rows, self.most, self.least_slab = A, y, rows, most, least_slab
        self.parts = 1 + (A.dtype.kind == "c")  # the real numbers in each entry
        self.c, self.squares = A.adjoint(y[None])[0], A.column_norms() ** 2
        self._gram: dict[int, Array] = {}

    def residual_energy(self, atoms: Array, values: Array) -> float:
        """‖y − A x‖²."""
        return max(abs2(self.y - values @ self.A.columns(atoms)).sum(), LEAST_NOISE)

    def gram_row(self, atom: int) -> Array:
        """aᴴA, for this column a."""
        if atom not in self._gram:
            if len(self._gram) * self.A.n > KEPT_ROWS:
                self._gram.clear()
            self._gram[atom] = self.A.adjoint(self.A.columns(np.array([atom])))[0].conj()
        return self._gram[atom]


class Chain:
    """One run, from a support and a noise level."""

    def __init__(self, model: Model, atoms: Array, noise: float, rng: np.random.Generator) -> None:
        self.model, self.rng, self.atoms = model, rng, atoms.tolist()
        self.barred: list[int] = []  # columns that may not enter for now
        self.noise, self.slab = noise, max(1 / max(len(atoms), 1), model.least_slab)

    def draw(self, steps: int) -> tuple[Array, Array]:
        """Take some steps, and then draw the nonzeros, the noise and the slab. Returns the support and its values."""
        self._factorise()
        for _ in range(steps):
            self._step()
        model, atoms = self.model, np.array(self.atoms, int)
        R = self._triangle(self._rows())
        spread = np.sqrt(self.noise) * self._normal(len(atoms))
        values = la.solve_triangular(R, la.solve_triangular(R, model.c[atoms], trans="C") + spread)
        self.noise = model.residual_energy(atoms, values) / self._chi2(model.rows)
        self.slab = (abs2(values).sum() + model.least_slab) / self._chi2(len(atoms) + 1)
        return atoms, values

    def _normal(self, count: int) -> Array:
        parts = self.rng.standard_normal((count, self.model.parts))
        return parts[:, 0] if self.model.parts == 1 else parts @ [1, 1j] / np.sqrt(2)

    def _chi2(self, count: int) -> float:
        return self.rng.chisquare(count * self.model.parts) / self.model.parts

    def _rows(self) -> Array:
        return np.array([self.model.gram_row(j) for j in self.atoms], self.model.A.dtype).reshape(-1, self.model.A.n)

    def _triangle(self, rows: Array) -> Array:
        return la.cholesky(rows[:, self.atoms] + self.ridge * np.eye(len(rows)), check_finite=False)

    def _factorise(self) -> None:
        """With B the chosen columns: H = (BᴴB + ridge I)⁻¹, C = H BᴴA, and what each column could still add.

        That is its energy ``outside`` the span of B, and its correlation ``c`` with the residual.
        """
        model, self.ridge = self.model, max(self.noise / self.slab, LEAST_RIDGE)
        rows = self._rows()
        W = la.solve_triangular(self._triangle(rows), np.eye(len(rows)), trans="C", check_finite=False)
        Z = W @ rows
        self.H, self.C = W.conj().T @ W, W.conj().T @ Z
        self.outside = model.squares - abs2(Z).sum(axis=0)
        self.c = model.c - (W @ model.c[self.atoms]) @ Z.conj()

    def _step(self) -> None:
        k = len(self.atoms)
        i = int(self.rng.integers(k)) if k and self.rng.random() < REMOVING else None
        outside, c = self.outside, self.c
        if i is not None:
            share = self.C[i] / self.H[i, i].real
            outside = outside + (share * self.C[i].conj()).real
            c = c + share.conj() * (self.H[i] @ self.model.c[self.atoms])
        leaving = None if i is None else self.atoms[i]
        entering = self._choose(outside, c, [j for j in self.atoms if j != leaving])
        if entering == leaving:
            return
        self.outside, self.c = outside, c
        if i is not None:
            self._remove(i)
        if entering is not None:
            self._add(entering)

    def _choose(self, outside: Array, c: Array, others: list[int]) -> int | None:
        """Draw the column that joins the ``others``, if any.

        Each outcome is weighted by the chance that a step from there would begin as this one did.
        """
        model, k = self.model, len(others)
        if k >= model.most:
            return None
        left = np.maximum(outside, 0) + self.ridge
        evidence = (abs2(c) / (self.noise * left) - np.log(left / self.ridge)) * (model.parts / 2)
        evidence[others + self.barred] = evidence[model.squares < LEAST_NOISE] = -np.inf
        # The prior odds of one more column, (k + 1) / (n − k), times REMOVING / (k + 1), against 1 − REMOVING.
        none = np.log((model.A.n - k) / REMOVING * (1 - REMOVING if k else 1))
        top = max(evidence.max(), none)
        totals = np.cumsum(np.exp(np.maximum(evidence - top, UNDERFLOW)))
        entering = int(np.searchsorted(totals, self.rng.random() * (totals[-1] + np.exp(none - top))))
        return entering if entering < model.A.n else None

    def _remove(self, i: int) -> None:
        eliminate(self.H, self.C, i)
        kept = np.arange(len(self.atoms)) != i
        self.H, self.C = self.H[kept][:, kept], self.C[kept]
        del self.atoms[i]

    def _add(self, atom: int) -> None:
        row, w = self.model.gram_row(atom), self.C[:, atom]
        left = max(self.outside[atom], 0) + self.ridge
        new = (row - row[self.atoms] @ self.C) / left
        self.outside = self.outside - left * abs2(new)
        self.c = self.c - new.conj() * self.c[atom]
        v = np.append(w, -1)
        H = np.outer(v, v.conj() / left)
        H[:-1, :-1] += self.H
        self.H, self.C = H, np.vstack([self.C - np.outer(w, new), new])
        self.atoms.append(atom)
