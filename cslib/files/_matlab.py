"""MATLAB files before v7.3. SciPy cannot list a struct's fields unread, and one damaged byte can crash its reader."""

import struct
import zlib
from functools import partial
from math import prod
from typing import IO

import numpy as np
import scipy.io
from scipy import sparse

from cslib._arrays import Array
from cslib.files._entry import Entry, Matrix, dense_bytes, sparse_bytes
from cslib.files._source import BLOCK, Source

# The codes of the MAT-file format: for the type of an element, for the class of an array, and for its flags.
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 16: "u1"}
MATRIX, COMPRESSED = 14, 15
CLASSES = dict(enumerate(["cell", "struct array", "object", "char", "sparse", "double", "single"], 1))
CLASSES |= dict(enumerate([f"{u}int{bits}" for bits in (8, 16, 32, 64) for u in ("", "u")], 8)) | {16: "function"}
STRUCT, SPARSE, OPAQUE = 2, 5, 17
COMPLEX, LOGICAL = 0x800, 0x200
NUMBERS = {CLASSES[code] for code in range(SPARSE, 16)} | {"logical"}


def entries_v4(source: Source) -> list[Entry]:
    """The variables in a v4 file, which has only matrices and text."""

    def load(name: str) -> Matrix:
        return source.read(partial(scipy.io.loadmat, variable_names=[name]))[name]

    found = []
    for name, shape, kind in source.read(scipy.io.whosmat):  # silent on the nonzeros, and on being complex
        nbytes = dense_bytes(shape, "c16") + min(16 * prod(shape), source.size)
        if kind == "sparse":
            nbytes = sparse_bytes(shape, source.size // 24, True)
        found.append(Entry(name, shape, nbytes, partial(load, name) if kind in NUMBERS else None, kind))
    return found


def entries(source: Source) -> list[Entry]:
    """The variables in a v5 to v7 file, and the fields of its structs."""
    found, start = [], 128
    with source.open() as file:
        while start < source.size:
            stream = Stream(source, file, start)
            found += _entries(stream, "")
            start = stream.stop
    return found


class Stream:
    """One variable's bytes, from first to last, inflated only as far as they are wanted."""

    def __init__(self, source: Source, file: IO[bytes], start: int) -> None:
        self.source, self.file, self.start, self.at = source, file, start, 0
        self.order = "<" if source.head[126:128] == b"IM" else ">"
        file.seek(start)
        kind, size = struct.unpack(self.order + "II", file.read(8).ljust(8, b"\xff"))
        self.stop = start + 8 + size
        if self.stop > source.size:
            raise ValueError("it is cut short")
        self.inflater = zlib.decompressobj() if kind == COMPRESSED else None
        self.left = size if self.inflater else size + 8
        file.seek(self.stop - self.left)

    def _some(self, most: int) -> bytes:
        """The next bytes, which are none only at the end."""
        while True:
            if not (data := self.inflater.unconsumed_tail if self.inflater else b""):
                data = self.file.read(min(self.left, BLOCK if self.inflater else most))
                self.left -= len(data)
            some = self.inflater.decompress(data, most) if self.inflater else data
            if some or not data or (self.inflater and self.inflater.eof):
                return some

    def read(self, size: int, keep: bool = True) -> bytearray:
        data, at, self.at = bytearray(size if keep else 0), 0, self.at + size
        while at < size:
            if not (some := self._some(min(size - at, BLOCK))):
                raise ValueError("a variable is shorter than it declares")
            if keep:
                data[at : at + len(some)] = some
            at += len(some)
        return data

    def skip_to(self, place: int) -> None:
        if place < self.at:
            raise ValueError("a variable is longer than it declares")
        self.read(place - self.at, keep=False)

    def finish(self) -> None:
        """Go on to the checksum."""
        while self.inflater and self._some(BLOCK):
            pass
        if self.inflater and not self.inflater.eof:
            raise ValueError("a variable is cut short")

    def tag(self) -> tuple[int, int]:
        """The type and size of the next element. Up to four bytes of data may share the tag's eight."""
        self.read(-self.at % 8)
        (kind,) = struct.unpack(self.order + "I", self.read(4))
        return (kind & 0xFFFF, kind >> 16) if kind >> 16 else (kind, *struct.unpack(self.order + "I", self.read(4)))

    def values(self, most: int = 2**20, dtype: str | None = None) -> Array:
        """The next element, which is to have at ``most`` so many values."""
        kind, size = self.tag()
        if kind not in TYPES or size > most * np.dtype(TYPES[kind]).itemsize:
            raise ValueError("a variable's tags are damaged")
        return np.frombuffer(self.read(size), dtype if dtype and size == most else self.order + TYPES[kind])

    def text(self) -> str:
        return self.values().tobytes().decode("latin-1")


def _entries(stream: Stream, field: str) -> list[Entry]:
    """The array that comes next, or its fields. It is a variable with a name of its own unless ``field`` is given."""
    kind, size = stream.tag()
    end = stream.at + size
    if kind != MATRIX:
        raise ValueError("a variable's tags are damaged")
    if not size:
        return [Entry(field, kind="empty")]
    flags, nonzeros = stream.values().tolist()
    code = flags & 0xFF
    shape = () if code == OPAQUE else tuple(stream.values().astype(np.uint32).tolist())
    own_name, kind_name = stream.text(), CLASSES.get(code, "unknown")
    name = field or own_name
    if code == OPAQUE:  # a string, a table or a datetime, whose class follows the name of its object system
        kind_name = [stream.text(), stream.text()][1]
    found = [Entry(name, shape, kind=kind_name)] if name else []  # without one, it is MATLAB's own store of objects
    if code == STRUCT and prod(shape) == 1:
        (length,), names = stream.values().tolist(), stream.text()
        fields = [names[at : at + length].split("\0")[0] for at in range(0, len(names), length or 1)]
        found = [entry for inner in fields for entry in _entries(stream, f"{name}.{inner}")]
    elif found and SPARSE <= code < 16:
        load = partial(_load, stream, stream.at, end, flags, shape, nonzeros)
        if code == SPARSE:
            nbytes = sparse_bytes(shape, nonzeros, bool(flags & COMPLEX))
        else:  # whole numbers may be stored in any narrower type
            nbytes = size + prod(shape) * (1 + (8 + 4 * (kind_name == "single")) * (2 if flags & COMPLEX else 1))
            nbytes -= size * (kind_name == "double" and not flags & COMPLEX and size > 8 * prod(shape))
        found = [Entry(name, shape, nbytes, load, "logical" if flags & LOGICAL and code != SPARSE else kind_name)]
    if field:
        stream.skip_to(end)
    return found


def _load(listed: Stream, place: int, end: int, flags: int, shape: tuple[int, ...], nonzeros: int) -> Matrix:
    """The array whose values lie from ``place`` to ``end`` in the variable that was ``listed``."""
    kind, count = CLASSES[flags & 0xFF], prod(shape)
    with listed.source.open() as file:
        stream = Stream(listed.source, file, listed.start)
        stream.skip_to(place)
        if kind == "sparse":
            rows, starts = stream.values(nonzeros), stream.values(shape[1] + 1)
            count = len(rows)
        # MATLAB tags the bytes of a sparse logical as doubles.
        values = stream.values(count, "u1" if flags & LOGICAL else None)
        if flags & COMPLEX:
            values = values.astype(np.complex64 if kind == "single" else complex)
            values.imag = stream.values(count).reshape(values.shape)
        else:
            values = values.astype(np.float32 if kind == "single" else float, copy=False)
        if end - stream.at >= 8:
            raise ValueError("a variable holds more than it declares")
        stream.finish()
    if kind == "sparse":
        return sparse.csc_array((values[: starts[-1]], rows[: starts[-1]], starts), shape=shape)
    return values.reshape(shape, order="F")
