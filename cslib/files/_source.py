"""A file's bytes and lines, whether it is plain, compressed or a pipe."""

import bz2
import codecs
import gzip
import io
import lzma
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from cslib.files._entry import FileError

Line = tuple[int, str]  # its number, and its text

PACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
LOOKALIKES = str.maketrans("\u2212\u2013\0", "--?", "\ufeff\u200b\x1a")
BLOCK = 2**16


class Source:
    """A file that can be opened again and again, and the limit on the memory that reading it may take."""

    def __init__(self, path: Path, max_gib: float) -> None:
        self.path, self.max_gib = path, max_gib
        self._piped: bytes | None = None
        self._unpack: Callable[..., Any] | None = None
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as pipe:
                self._piped = b"".join(self._blocks(pipe, copies=2))
        with self.open() as file:
            start, self.size = file.read(8), file.seek(0, io.SEEK_END)
        self._unpack = next((unpack for magic, unpack in PACKERS.items() if start.startswith(magic)), None)
        with self.open() as file:
            self.head = file.read(1024)
            if self._unpack:  # to the end, where the checksum is
                self.size = len(self.head) + sum(map(len, self._blocks(file, copies=1)))
        plain = path.with_suffix("") if self._unpack and path.suffix.lower() in (".gz", ".bz2", ".xz") else path
        self.stem, self.suffix = plain.stem, plain.suffix.lower()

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
            if self._unpack is None:
                yield file
            else:
                with self._unpack(file) as unpacked:
                    yield unpacked

    def lines(self) -> Iterator[Line]:
        """The text, in whichever encoding it shows."""
        encoding, row = self._encoding(), 1
        with self.open() as file, io.TextIOWrapper(file, encoding) as text:
            longest = int(min(self.max_gib * 2**30 / 8, 2**40)) + BLOCK
            while block := text.read(BLOCK // 8) + text.readline(longest):
                lines = block.removesuffix("\n").split("\n")
                if len(lines[-1]) > BLOCK:
                    self.check_size(f"row {row + len(lines) - 1}", splitting_bytes(lines[-1]), "at least ")
                if not block.isascii() or "\0" in block or "\x1a" in block:
                    lines = [(_decode(line) if encoding == "latin-1" else line).translate(LOOKALIKES) for line in lines]
                yield from enumerate(lines, row)
                row += len(lines)

    def _encoding(self) -> str:
        """Latin-1 stands for UTF-8 or any code page, since it keeps the bytes as they are."""
        start = self.head[:200]
        if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        if b"\0" not in start:
            return "latin-1"
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) > max(even, odd) / 4 or max(even, odd) < len(start) / 8:
            raise self.error("neither text nor a .npy, .npz, .mat, HDF5, .xlsx or Parquet file")
        return "utf-16-be" if even > odd else "utf-16-le"

    def check_size(self, what: str, nbytes: int, bound: str = "") -> None:
        if nbytes > self.max_gib * 2**30:
            raise self.error(
                f"{what} would take {bound}{nbytes / 2**30:.3g} GiB, over the limit of {self.max_gib:g}; "
                "--max-gib raises it"
            )

    def say(self, text: str, row: int | None = None) -> str:
        """A line about this file."""
        return printable(f"{self.path}{f', row {row}' if row else ''}: {text}")

    def error(self, cause: str, row: int | None = None) -> FileError:
        return FileError(self.say(cause, row))


def printable(text: str) -> str:
    """What is quoted from a file, so that it can neither break the line nor steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _decode(line: str) -> str:
    data = line.encode("latin-1")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # digits are the same in every code page
        return data.decode("cp1252", errors="replace")


def most_cells(line: str) -> int:
    """A bound on the cells in a line, whatever the delimiter."""
    return 1 + min(sum(map(line.count, ",;|\t ")), len(line) - line.count(" "))


def splitting_bytes(line: str) -> int:
    """The memory for a line's cells while they are strings."""
    return 8 * len(line) + 160 * most_cells(line)
