"""A file's bytes and lines, whether it is plain, compressed or a pipe."""

import io
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from math import inf
from pathlib import Path
from types import ModuleType
from typing import IO, TypeVar

from charset_normalizer import from_bytes

Line = tuple[int, str]  # its number, and its text
Result = TypeVar("Result")

PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}  # Python can be built without these modules
INSTALL_TABLES = 'from the extra tables: run pip install ".[tables]" in your copy of the repository'
LOOKALIKES = str.maketrans("\u2212\u2013\0", "--?", "\ufeff\u200b\x1a")
BLOCK = 2**16
WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]  # in which a digit has a zero byte


class FileError(ValueError):
    """A file cannot be used. The message is one line, naming the file and the cause."""


@dataclass
class Options:
    """What the files of one call share: the caller's options, and what reading them has shown so far."""

    decimal: str | None  # "." or ","
    labels: bool | None  # whether numbers that may be a header or an index are one
    max_gib: float
    commas_seen: bool = False  # whether a table had decimal commas
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.labels not in (None, True, False):
            raise ValueError(f"labels must be True or False (in a notebook, yes or no), got {self.labels!r}")


class Source:
    """A file that can be opened again and again. Every note and error about it is worded here."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options = path, options
        self._piped: bytes | None = None
        self._packer: ModuleType | None = None
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as pipe:
                self._piped = b"".join(self._blocks(pipe, copies=2))
        with self.open() as file:
            start, self.size = file.read(8), file.seek(0, io.SEEK_END)
        for magic, module in PACKERS.items():
            if start.startswith(magic):
                self._packer = self.import_reader(module, "which this Python was built without; unpack the file first")
        with self.open() as file:
            self.head = file.read(1024)
            if self._packer:  # to the end, where the checksum is
                self.size = len(self.head) + sum(map(len, self._blocks(file, copies=1)))
        unpacked = path.with_suffix("") if self._packer and path.suffix.lower() in (".gz", ".bz2", ".xz") else path
        self.stem, self.suffix = unpacked.stem, unpacked.suffix.lower()

    def _blocks(self, file: IO[bytes], copies: int) -> Iterator[bytes]:
        size = 0
        while block := file.read(BLOCK):
            size += len(block)
            self.check_size("its contents", copies * size, "at least ")
            yield block

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") if self._piped is None else io.BytesIO(self._piped) as file:
            file.seek(0)  # /dev/stdin may share its position
            with self._packer.open(file) if self._packer else nullcontext(file) as unpacked:
                yield unpacked

    def read(self, reader: Callable[[IO[bytes]], Result]) -> Result:
        with self.open() as file:
            return reader(file)

    def lines(self) -> Iterator[Line]:
        """The text, in whichever encoding it shows."""
        row = 1
        with self.open() as file, io.TextIOWrapper(file, self._encoding(), "replace") as text:
            longest = int(min(self.options.max_gib * 2**30 / 8, 2**40)) + BLOCK
            while block := text.read(BLOCK // 8) + text.readline(longest):
                lines = block.removesuffix("\n").split("\n")
                if len(lines[-1]) > BLOCK:
                    self.check_size(f"row {row + len(lines) - 1}", splitting_bytes(lines[-1]), "at least ")
                if not block.isascii() or "\0" in block or "\x1a" in block:
                    lines = [plain(line) for line in lines]
                yield from enumerate(lines, row)
                row += len(lines)

    def _encoding(self) -> str:
        """The encoding of the first bytes that are not ASCII."""
        wide = b"\0" in self.head[:200] or self.head.startswith((b"\xff\xfe", b"\xfe\xff"))
        with self.open() as file:
            blocks = iter(lambda: file.read(BLOCK // 8) + file.readline(BLOCK), b"")
            sample = self.head if wide else next((block for block in blocks if not block.isascii()), b"")
        # A table is no prose, so no reading of it is rejected for how messy it looks.
        found = from_bytes(sample, cp_isolation=WIDE_ENCODINGS if wide else ["utf_8"], threshold=inf)
        if not wide:
            return "utf_8" if found else "cp1252"  # digits are the same in every code page
        for match in found:
            text = str(match)
            if "\0" not in text and (match.bom or len(text.encode("ascii", "ignore")) > len(text) / 4):
                return match.encoding
        raise self.error("neither text nor a .npy, .npz, .mat, HDF5, .xlsx or Parquet file")

    def import_reader(self, module: str, remedy: str = INSTALL_TABLES) -> ModuleType:
        """A library that only some files need, and that may be missing."""
        try:
            return import_module(module)
        except ImportError:
            raise self.error(f"reading it needs {module.split('.')[0]}, {remedy}") from None

    def check_size(self, what: str, nbytes: int, bound: str = "") -> None:
        if nbytes > self.options.max_gib * 2**30:
            raise self.error(
                f"{what} would take {bound}{nbytes / 2**30:.3g} GiB, over the limit of {self.options.max_gib:g}; "
                "--max-gib raises it"
            )

    def note(self, text: str, row: int | None = None) -> None:
        """Record a choice that was made without asking."""
        self.options.notes.append(self._line(text, row))

    def error(self, cause: str, row: int | None = None) -> FileError:
        return FileError(self._line(cause, row))

    def _line(self, text: str, row: int | None) -> str:
        return printable(f"{self.path}{f', row {row}' if row else ''}: {text}")


def printable(text: str) -> str:
    """What is quoted from a file, so that it can neither break the line nor steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def plain(text: str) -> str:
    """Text with ASCII in place of characters that look like it, such as a true minus or a full-width digit."""
    return unicodedata.normalize("NFKC", text.translate(LOOKALIKES))


def most_cells(line: str) -> int:
    """A bound on the cells in a line, whatever the delimiter."""
    return 1 + min(sum(map(line.count, ",;|\t ")), len(line) - line.count(" "))


def splitting_bytes(line: str) -> int:
    """The memory for a line's cells while they are strings."""
    return 8 * len(line) + 160 * most_cells(line)
