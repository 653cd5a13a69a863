"""How close an estimate is to the truth. Arrays are (n,), or (n, b) for one value a column."""

import numpy as np

from cslib._arrays import Array, ArrayLike
from cslib._checks import numbers

__all__ = ["SUCCESS", "psnr", "relative_error", "support_found"]

SUCCESS = 1e-2  # a recovery succeeds if its relative error is below this: Oxvig et al. (2013), equation (4)


def relative_error(estimate: ArrayLike, x: ArrayLike) -> Array:
    """``‖estimate − x‖ / ‖x‖``.

    Examples
    --------
    >>> float(relative_error(np.array([3.0, 0.0]), np.array([3.0, 4.0])))
    0.8
    """
    return np.linalg.norm(_difference(estimate, x), axis=0) / np.linalg.norm(_widened(x), axis=0)


def support_found(estimate: Array, x: Array) -> Array:
    """The share of the nonzeros of ``x`` that are nonzero in ``estimate``: Jiang et al. (2018), (10)."""
    _check_pair(estimate, x)
    return ((estimate != 0) & (x != 0)).sum(axis=0) / (x != 0).sum(axis=0)


def psnr(estimate: ArrayLike, image: ArrayLike, peak: float = 255.0) -> float:
    """The peak signal-to-noise ratio ``10 log₁₀(peak² / mean|estimate − image|²)`` of two images, in dB."""
    return float(10 * np.log10(float(peak) ** 2 / np.mean(np.abs(_difference(estimate, image)) ** 2)))


def _check_pair(estimate: ArrayLike, truth: ArrayLike) -> None:
    """Refuse masked entries, and a column beside a vector, of which NumPy would compare every pair of entries."""
    if np.ma.is_masked(estimate) or np.ma.is_masked(truth):
        raise ValueError("the estimate or the truth has masked entries; fill or remove them first")
    shapes = np.shape(estimate), np.shape(truth)
    if shapes[0] != shapes[1] and np.broadcast_shapes(*shapes) not in shapes:
        raise ValueError(f"the estimate has shape {shapes[0]}, but the truth has shape {shapes[1]}")


def _difference(estimate: ArrayLike, truth: ArrayLike) -> Array:
    _check_pair(estimate, truth)
    return numbers("estimate", _widened(estimate) - _widened(truth), finite=False)


def _widened(values: ArrayLike) -> Array:
    """In double precision, since the difference of two integer images would wrap round."""
    return np.add(values, np.float64(0))
