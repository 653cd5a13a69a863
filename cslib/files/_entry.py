"""What the readers share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


class FileError(ValueError):
    """A file cannot be used. The message is one line, naming the file and the cause."""


@dataclass(frozen=True)
class Entry:
    """An array that a file declares. Nothing is read until ``load`` is called, which is None if it cannot be."""

    name: str
    shape: tuple[int, ...]
    nbytes: int  # once loaded, in double precision
    load: Callable[[], Any] | None
    kind: str = ""
    first_row_counts: bool = False  # in text: the first row reads 0, 1, 2, …, so it may be a header

    def __str__(self) -> str:
        return f"{self.name} ({' '.join(filter(None, ['×'.join(map(str, self.shape)), self.kind])) or 'scalar'})"
