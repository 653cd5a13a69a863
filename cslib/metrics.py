"""How close an estimate is to the truth. Arrays are (n,), or (n, b) for one value a column."""

from typing import Any

import numpy as np

from cslib._arrays import Array

__all__ = ["SUCCESS", "psnr", "relative_error", "support_found"]

SUCCESS = 1e-2  # a recovery succeeds if its relative error is below this: Oxvig et al. (2013), equation (4)


def relative_error(estimate: Array, x: Array) -> Any:
    """``‖estimate − x‖ / ‖x‖``.

    Examples
    --------
    >>> float(relative_error(np.array([3.0, 0.0]), np.array([3.0, 4.0])))
    0.8
    """
    return np.linalg.norm(estimate - x, axis=0) / np.linalg.norm(x, axis=0)


def support_found(estimate: Array, x: Array) -> Any:
    """The share of the nonzeros of ``x`` that are nonzero in ``estimate``: Jiang et al. (2018), (10)."""
    return ((estimate != 0) & (x != 0)).sum(axis=0) / (x != 0).sum(axis=0)


def psnr(estimate: Array, image: Array, peak: float = 255.0) -> float:
    """The peak signal-to-noise ratio ``10 log₁₀(peak² / mean|estimate − image|²)`` of two images, in dB."""
    return float(10 * np.log10(peak**2 / np.mean(np.abs(estimate - image) ** 2)))
