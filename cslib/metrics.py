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
    difference = numbers("estimate", _widened(estimate) - _widened(x), finite=False)
    return np.linalg.norm(difference, axis=0) / np.linalg.norm(_widened(x), axis=0)


def support_found(estimate: Array, x: Array) -> Array:
    """The share of the nonzeros of ``x`` that are nonzero in ``estimate``: Jiang et al. (2018), (10)."""
    return ((estimate != 0) & (x != 0)).sum(axis=0) / (x != 0).sum(axis=0)


def psnr(estimate: ArrayLike, image: ArrayLike, peak: float = 255.0) -> float:
    """The peak signal-to-noise ratio ``10 log₁₀(peak² / mean|estimate − image|²)`` of two images, in dB."""
    return float(10 * np.log10(float(peak) ** 2 / np.mean(np.abs(_widened(estimate) - _widened(image)) ** 2)))


def _widened(values: ArrayLike) -> Array:
    """In double precision, since the difference of two integer images would wrap round."""
    return np.add(values, np.float64(0))
