"""Blocks of numbers that a program wrote, in which every token must parse in full."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib.files._source import Line, Source

# Fortran writes D or Q for E, and no letter at all before an exponent of three digits. C's %a is hexadecimal.
FORTRAN_EXPONENT = re.compile(r"[dDqQ](?=[-+]?\d+$)|(?<=\.)(\d*)(?=[-+]\d{3}$)")
HEXADECIMAL = re.compile(r"(?i)[-+]?0x[\da-f.]+p[-+]?\d+")
PAIR = re.compile(r"\(([^(),]+),([^(),]+)\)")  # a complex number from Fortran, C++ or Octave


def read_block(source: Source, lines: Iterable[Line], count: int, width: int) -> Array:
    """Exactly ``count`` lines of ``width`` finite numbers."""
    block, filled = np.empty((count, width)), 0
    lines, size = iter(lines), 1 + 2**10 // (1 + width)
    while batch := list(islice(lines, size)):
        if filled + len(batch) > count:
            raise source.error(f"goes on after the {count} lines of values declared", batch[count - filled][0])
        values = np.empty(0)
        with suppress(ValueError):  # NumPy is as strict and much quicker, but knows fewer spellings
            values = np.loadtxt([line for _, line in batch], comments=None, ndmin=2)
        if values.shape != (len(batch), width) or not np.isfinite(values).all():
            values = np.array([_row(source, number, line, width) for number, line in batch])
        block[filled : filled + len(batch)] = values
        filled += len(batch)
    if filled < count:
        raise source.error(f"ends after {filled} of the {count} lines of values declared")
    return block


def _row(source: Source, number: int, line: str, width: int) -> list[float]:
    tokens = PAIR.sub(r" \1 \2 ", re.split(r"\s[%!#]", line)[0]).split()
    values = [_value(token.replace(",", ".") if source.options.decimal == "," else token) for token in tokens]
    for token, value in zip(tokens, values):
        if not math.isfinite(value):
            hint = "; for a decimal comma, pass --decimal ," if re.fullmatch(r"[-+]?\d+,\d+([eE]\S+)?", token) else ""
            raise source.error(f"'{token[:40]}' is not a finite number{hint}", number)
    if len(values) != width:
        raise source.error(f"has {len(values)} values where the header declares {width}", number)
    return values


def _value(token: str) -> float:
    with suppress(ValueError, OverflowError):
        if HEXADECIMAL.fullmatch(token):
            return float.fromhex(token)
        if "_" not in token:
            return float(FORTRAN_EXPONENT.sub(r"\1e", token))
    return math.nan


def from_triplets(source: Source, block: Array, shape: tuple[int, ...]) -> sparse.coo_array:
    """The matrix whose entries are the rows of ``block``: i and j from 1, then nothing, a value, or its two parts."""
    places = block[:, :2]
    if (wrong := ((places < 1) | (places > shape) | (places != places.round())).any(axis=1)).any():
        i, j = places[wrong.argmax()]
        raise source.error(
            f"entry {wrong.argmax() + 1} is at ({i:.15g}, {j:.15g}), "
            f"but rows count from 1 to {shape[0]} and columns from 1 to {shape[1]}"
        )
    values = np.ones(len(block)) if block.shape[1] == 2 else block[:, 2:].copy().ravel()
    where = (places - 1).T.astype(np.int32 if max(shape) < 2**31 else np.int64, order="C")
    return sparse.coo_array((values.view(complex) if block.shape[1] == 4 else values, tuple(where)), shape=shape)
