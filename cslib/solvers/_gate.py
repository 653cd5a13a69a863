"""Where results pickled by cslib 0.1 look for their class."""

from cslib.solvers._core.gate import Result

__all__ = ["Result"]
