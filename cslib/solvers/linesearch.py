"""The smoothed objectives of URLP and NRAL0, and the two line searches that minimise them along a line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cslib._arrays import Array, abs2

__all__ = ["SmoothLp", "banach", "banach_iterates", "fletcher"]


@dataclass(frozen=True)
class SmoothLp:
    """``F(x) = Σ (|xᵢ|² + ε²)^(p/2)``, equation (7) of Pant, Lu and Antoniou (2011)."""

    p: float
    width: float

    def value(self, x: Array) -> float:
        """F at ``x`` of shape (n,)."""
        return float(((abs2(x) + self.width**2) ** (self.p / 2)).sum())

    def weights(self, x: Array) -> Array:
        """The (n,) weights w for which the gradient is ``w ∘ x``."""
        return self.p * (abs2(x) + self.width**2) ** (self.p / 2 - 1)

    def gradient(self, x: Array) -> Array:
        """The (n,) gradient at ``x``."""
        return self.weights(x) * x


@dataclass(frozen=True)
class SmoothL0:
    """``F(x) = Σ wᵢ (1 − exp(−|xᵢ|² / 2σ²))``, equation (6) of the same paper."""

    w: Array | float
    width: float

    def _bell(self, x: Array) -> Array:
        return self.w * np.exp(np.maximum(abs2(x) / (-2 * self.width**2), -50))

    def value(self, x: Array) -> float:
        """F at ``x`` of shape (n,)."""
        return float((self.w - self._bell(x)).sum())

    def weights(self, x: Array) -> Array:
        """The (n,) weights w for which the gradient is ``w ∘ x``."""
        return self._bell(x) / self.width**2

    def gradient(self, x: Array) -> Array:
        """The (n,) gradient at ``x``."""
        return self.weights(x) * x


@dataclass(frozen=True)
class InBasis:
    """``F(x + Vξ)`` as a function of ξ, which is all that a general-purpose line search is told of it."""

    F: SmoothLp | SmoothL0
    x: Array
    V: Array

    def value(self, xi: Array) -> float:
        """F at ``x + Vξ``."""
        return self.F.value(self.x + self.V @ xi)

    def gradient(self, xi: Array) -> Array:
        """The gradient with respect to ξ, equation (9)."""
        return (self.F.gradient(self.x + self.V @ xi).conj() @ self.V).conj()


def banach_iterates(F: SmoothLp | SmoothL0, x: Array, v: Array) -> Iterator[float]:
    """Yield ``α ← G(α) = −Σ wᵢ xᵢ vᵢ / Σ wᵢ vᵢ²`` from α = 0, with the weights taken at ``x + α v``.

    This is Table II of Pant, Lu and Antoniou (2011). It ends when α changes by under 0.1 %.

    Parameters
    ----------
    F : SmoothLp
        The objective.
    x, v : (n,) ndarray
        The point and the direction.
    """
    alpha, xv, vv = 0.0, (x.conj() * v).real, abs2(v)
    for _ in range(100):
        w = F.weights(x + alpha * v)
        alpha, previous = float(-(w @ xv) / (w @ vv)), alpha
        yield alpha
        if abs(alpha - previous) <= 1e-3 * abs(alpha):
            return


def banach(F: SmoothLp | SmoothL0, x: Array, v: Array) -> float:
    """The step α along ``v`` at which `banach_iterates` ends."""
    *_, alpha = banach_iterates(F, x, v)
    return alpha


def fletcher(F: SmoothLp | SmoothL0 | InBasis, x: Array, v: Array) -> float:
    """Fletcher's inexact search: a step α that lowers F enough and flattens its slope to a tenth.

    The constants are those of Antoniou and Lu's code. The arguments are as in `banach_iterates`.
    """
    rho, sigma, tau, chi = 0.1, 0.1, 0.1, 0.75

    def slope(z: Array) -> float:
        return float(np.vdot(F.gradient(z), v).real)

    low, high, f_low, slope_low = 0.0, np.inf, F.value(x), slope(x)
    if slope_low >= 0:
        return 0.0
    alpha = -2 * f_low / slope_low
    alpha = alpha if 1e-9 < alpha <= 1 else 1.0
    for _ in range(40):
        z, span = x + alpha * v, alpha - low
        f = F.value(z)
        if f > f_low + rho * span * slope_low:
            high = alpha
            guess = low + span**2 * slope_low / (2 * (f_low - f + span * slope_low))
            alpha = min(max(guess, low + tau * span), high - tau * span)
        elif (here := slope(z)) < sigma * slope_low:
            # The secant points backwards where F is concave, so the reach is bounded on both sides.
            reach = span * here / (slope_low - here) if here > slope_low else np.inf
            reach = min(max(reach, tau * span), 9 * span, chi * (high - alpha))
            low, f_low, slope_low, alpha = alpha, f, here, alpha + reach
        else:
            return alpha
    return low
