"""What theory predicts: the ℓ1 phase transition, and a small matrix's embedding constants."""

from itertools import combinations
from typing import overload

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx

from cslib._arrays import Array, ArrayLike

__all__ = ["embedding_constants", "l1_transition"]


@overload
def l1_transition(delta: float) -> float: ...
@overload
def l1_transition(delta: ArrayLike) -> Array: ...
def l1_transition(delta: ArrayLike) -> float | Array:
    """The Donoho-Tanner curve: the sparsity ρ = k/m up to which ℓ1 recovers large real signals.

    With φ and Φ the normal density and distribution, it is traced by z > 0 in::

        δ = 2φ(z) / (z + 2(φ(z) − z Φ(−z))),    ρ = 1 − z Φ(−z) / φ(z)

    Parameters
    ----------
    delta : float or array_like
        The undersampling m/n, in [0, 1].

    Returns
    -------
    float or ndarray
        ρ, in the shape of ``delta``.

    References
    ----------
    Donoho and Tanner (2010), "Precise undersampling theorems".

    Examples
    --------
    >>> round(l1_transition(0.5), 4)
    0.3857
    """
    deltas = np.asarray(delta, float)
    if not np.all((deltas >= 0) & (deltas <= 1)):
        raise ValueError(f"delta must lie in [0, 1], got {delta!r}")

    def rho(z: float) -> float:
        return 1 - z * np.sqrt(np.pi / 2) * erfcx(z / np.sqrt(2))

    def excess(z: float, target: float) -> float:
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return 2 * density / (z + 2 * density * rho(z)) - target

    curve = np.reshape([rho(brentq(excess, 0, 40, args=(d,))) if d else 0.0 for d in deltas.flat], deltas.shape)
    return curve if curve.ndim else float(curve)


def embedding_constants(A: ArrayLike, k: int) -> tuple[float, float]:
    """The tightest μ and L with ``μ/2 ‖x‖² ≤ ‖A x‖² ≤ L/2 ‖x‖²`` for every k-sparse x.

    It visits every support, so it is for small matrices only.

    Parameters
    ----------
    A : (m, n) array_like
    k : int

    Returns
    -------
    mu, L : float

    References
    ----------
    Cevher (2011), equation (3).

    Examples
    --------
    >>> embedding_constants(np.diag([1.0, 2.0, 3.0]), 2)
    (2.0, 18.0)
    """
    gram = np.conj(A).T @ A
    supports = np.array(list(combinations(range(len(gram)), k)))
    eigenvalues = np.linalg.eigvalsh(gram[supports[:, :, None], supports[:, None, :]])
    return 2 * float(eigenvalues.min()), 2 * float(eigenvalues.max())
