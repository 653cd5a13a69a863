"""The primal-dual iteration of Chambolle and Pock (2011), with Halpern's averaging and restarts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cslib._arrays import Array, norm
from cslib.solvers._core.matrix import Operator

Prox = Callable[[Array, float], Array]  # a proximal map, of a point and a step


class State(NamedTuple):
    """An iterate: x, K x, the dual point u and Kᴴu, and the ratio of the dual's scale to the primal's."""

    x: Array
    image: Array
    dual: Array
    correlation: Array
    balance: float


def zero_state(K: Operator, balance: float) -> State:
    """The iterate at which x and u are zero."""
    x, u = np.zeros(K.n, K.dtype), np.zeros(K.m, K.dtype)
    return State(x, u, u, x, balance)


def saddle_points(K: Operator, size: float, prox: Prox, dual_prox: Prox, start: State) -> Iterator[State]:
    """Iterates toward the minimum of f(x) + g(K x), without end. ``size`` bounds ‖K‖.

    ``prox`` is the proximal map of f, and ``dual_prox`` that of the conjugate of g. Each step is reflected, and
    averaged with an anchor that moves at each restart.
    """
    step, z, anchor = 0.99 / size, start, start
    balance, age, total, first_move = z.balance, 0, 0, 0.0
    while True:
        x = prox(z.x - step / balance * z.correlation, step / balance)
        image = K.forward(x[None])[0]
        u = dual_prox(z.dual + step * balance * (2 * image - z.image), step * balance)
        new = State(x, image, u, K.adjoint(u[None])[0], balance)
        yield new
        move = float(np.sqrt(balance * norm(x - z.x) ** 2 + norm(u - z.dual) ** 2 / balance))
        first_move = first_move if age else move
        age, total = age + 1, total + 1
        if age >= 10 and (move < 0.2 * first_move or age > 0.3 * total):
            shifts = norm(x - anchor.x), norm(u - anchor.dual)
            if min(shifts) > 1e-12:
                balance = float(np.sqrt(balance * shifts[1] / shifts[0]))
            z, anchor, age = new, new, 0
        else:  # the products combine linearly too
            x, image, u, correlation = (
                (age * (2 * a - b) + c) * (1 / (age + 1)) for a, b, c in zip(new[:4], z, anchor)
            )
            z = State(x, image, u, correlation, balance)


def shrink_norm(v: Array, radius: float) -> Array:
    """``v`` shortened by ``radius``: the dual's proximal map for a bound on the residual."""
    return v * max(1 - radius / max(float(norm(v)), 1e-300), 0)
