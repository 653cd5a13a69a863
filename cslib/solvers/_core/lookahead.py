"""Rows of a Gram matrix, fetched before a greedy method asks for them."""

from collections.abc import Callable

import numpy as np

from cslib._arrays import Array

MOST = 48  # rows in one product, which then runs at the processor's speed and not at the memory's
FEWEST = 8  # fewer cost about as much
KEPT = 8 * MOST  # rows that wait to be asked for
RETRY = 16  # fetches of single rows, after guesses that all missed, before guessing again


class Lookahead:
    """A matrix that outgrows the cache gives dozens of rows in the time of a few, so each fetch adds the likeliest.

    Where columns are alike those are the neighbours of the one chosen, and never wanted. So it guesses in proportion
    to how well the last guesses served.
    """

    def __init__(self) -> None:
        self._waiting: dict[int, Array] = {}
        self._hits = self._fetches = 0

    def rows(self, fetch: Callable[[Array], Array], atoms: Array, scores: Array, later: int) -> Array:
        """`Operator.gram_rows`, where ``fetch`` computes some rows."""
        asked = atoms.tolist()
        missing = sorted(set(asked) - set(self._waiting))
        self._hits += len(asked) - len(missing)
        if missing:
            wanted = missing + self._guesses(missing, scores.max(axis=0), later)
            self._waiting.update((atom, row.copy()) for atom, row in zip(wanted, fetch(np.array(wanted))))
        rows = np.array([self._waiting[atom] for atom in asked])
        for atom in asked:
            self._waiting.pop(atom, None)
        for atom in list(self._waiting)[:-KEPT]:
            del self._waiting[atom]
        return rows

    def _guesses(self, missing: list[int], scores: Array, later: int) -> list[int]:
        guessing = self._hits or self._fetches % RETRY == 0
        count = min(max(3 * self._hits, FEWEST), MOST - len(missing), later) if guessing else 0
        self._hits, self._fetches = 0, self._fetches + 1
        if count <= 0:
            return []
        scores[[*missing, *self._waiting]] = -np.inf
        best = np.argsort(-scores, kind="stable")[:count]
        return best[scores[best] > -np.inf].tolist()
