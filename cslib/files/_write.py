"""Write a solution."""

import io
from os import PathLike
from pathlib import Path

import numpy as np
import scipy.io

from cslib._arrays import Array
from cslib._atomic import check_writable, write_files
from cslib.files._source import FileError


def as_csv(x: Array) -> str:
    """``x`` with a line for each entry and a column for each problem, in digits that read back exactly."""
    cell = "{0.real!r}{0.imag:+}j".format if x.dtype.kind == "c" else repr
    return "".join(",".join(map(cell, row)) + "\n" for row in x.reshape(len(x), -1).tolist())


def check_target(path: Path) -> None:
    """Refuse an unknown format or a place that cannot be written, which is best done before a long solve."""
    if path.suffix.lower() not in (".csv", ".npy", ".mat"):
        raise FileError(f"{path}: the name must end in .csv, .npy or .mat")
    try:
        check_writable(path)
    except OSError as error:
        raise FileError(str(error)) from None


def write_solution(file: str | PathLike[str], x: Array) -> None:
    """Write ``x``, of shape (n,) or (n, b), as ``.csv``, ``.npy`` or ``.mat``: whole, or not at all."""
    path, buffer = Path(file), io.BytesIO()
    check_target(path)
    match path.suffix.lower():
        case ".csv":
            buffer.write(as_csv(x).encode())
        case ".npy":
            np.save(buffer, x)
        case ".mat":
            scipy.io.savemat(buffer, {"x": x}, oned_as="column")
    try:
        write_files({path: buffer.getvalue()})
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from None
