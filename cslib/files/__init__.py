"""Read ``A`` and ``y`` from people's files, and write ``x``."""

from cslib.files._problem import MAX_GIB, read_named_problem, read_prior, read_problem
from cslib.files._source import FileError
from cslib.files._write import as_csv, check_target, write_solution

__all__ = ["FileError", "read_named_problem", "read_prior", "read_problem", "write_solution"]
