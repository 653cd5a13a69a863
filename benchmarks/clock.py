"""Timing."""

import time
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")


def timed(call: Callable[..., Answer], *arguments: object, repeats: int = 1, **options: object) -> tuple[float, Answer]:
    """The best time of a call, in seconds, and its result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = call(*arguments, **options)
        best = min(best, time.perf_counter() - start)
    return best, result
