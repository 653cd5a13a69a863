"""What the readers share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from cslib.files._text import Table


class FileError(ValueError):
    """A file cannot be used. The message is one line, naming the file and the cause."""


@dataclass(frozen=True)
class Entry:
    """An array that a file declares. Nothing is read until ``load`` is called, which is None if it cannot be."""

    name: str  # a field of a struct is struct.field
    shape: tuple[int, ...] = ()
    nbytes: int = 0  # at the peak of loading it
    load: Callable[[], Any] | None = None
    kind: str = ""
    unseen: bool = False  # it cannot be loaded, yet may well be an array of any shape
    lost: bool = False  # it is a link to nothing
    original: str = ""  # where it is stored, which links to one array share
    doubt: str = ""  # a note to give if it is chosen
    table: "Table | None" = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.name} ({' '.join(filter(None, ['×'.join(map(str, self.shape)), self.kind])) or 'scalar'})"


def dense_bytes(shape: tuple[int, ...], dtype: Any) -> int:
    """The memory for an array as it is stored, in double precision, and as the mask that shows it finite."""
    dtype = np.dtype(dtype)
    double = np.dtype(complex if dtype.kind in "cV" else float)
    return prod(shape) * (dtype.itemsize * (dtype != double) + double.itemsize + 1)


def sparse_bytes(shape: tuple[int, ...], stored: int, is_complex: bool) -> int:
    """The memory to assemble a sparse matrix, and for the vectors that a solver needs however few its entries."""
    return stored * (96 if is_complex else 64) + 16 * 8 * sum(shape)
