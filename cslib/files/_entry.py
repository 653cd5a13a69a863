"""An array that a file declares, and the memory that it would take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import prod
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import sparray

from cslib._arrays import Array

if TYPE_CHECKING:
    from cslib.files._table import Table

Matrix: TypeAlias = Array | sparray
LISTED = 20  # the most names in a message


@dataclass(frozen=True)
class Entry:
    """An array that a file declares. Nothing is read until ``load`` is called, which is None if it cannot be."""

    name: str  # a field of a struct is struct.field
    shape: tuple[int, ...] = ()
    nbytes: int = 0  # at the peak of loading it
    load: Callable[[], Matrix] | None = None
    kind: str = ""
    unseen: bool = False  # it cannot be loaded, yet may well be an array of any shape
    lost: bool = False  # it is unseen because it is a link to nothing, so only its name speaks for it
    original: str = ""  # where it is stored, which links to one array share
    table: "Table | None" = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.name} ({' '.join(filter(None, ['×'.join(map(str, self.shape)), self.kind])) or 'scalar'})"


def listing(items: Iterable[object]) -> str:
    """The items for a message, cut short if there are many."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - LISTED} more" if len(texts) > LISTED else ""
    return ", ".join(texts[:LISTED]) + more


def dense_bytes(shape: tuple[int, ...], dtype: DTypeLike) -> int:
    """The memory for an array as it is stored, in double precision, and as the mask that shows it finite."""
    dtype = np.dtype(dtype)
    double = np.dtype(complex if dtype.kind in "cV" else float)
    return prod(shape) * (dtype.itemsize * (dtype != double) + double.itemsize + 1)


def sparse_bytes(shape: tuple[int, ...], stored: int, is_complex: bool) -> int:
    """The memory to assemble a sparse matrix, and for the vectors that a solver needs however few its entries."""
    return stored * (96 if is_complex else 64) + 16 * 8 * sum(shape)
