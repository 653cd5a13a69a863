"""Matrix Market. SciPy's reader takes any token that begins like a number, and can crash on a file cut short."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from cslib._arrays import Array
from cslib.files._entry import Entry, Matrix, sparse_bytes
from cslib.files._source import Line, Source
from cslib.files._tokens import from_triplets, read_block

WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
MIRRORS: dict[str, Callable[[Array], Array]] = {
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conj,
}
BANNER = re.compile(
    rf"%+\s*matrixmarket\s+matrix\s+(array|coordinate)\s+({'|'.join(WIDTHS)})\s+(general|{'|'.join(MIRRORS)})"
)


def entries(source: Source) -> list[Entry]:
    """The one matrix in the file."""
    layout, field, symmetry = _banner(source)
    number, line = next(_data(source), (None, ""))
    sizes = line.split("%")[0].split()
    wanted = ["rows", "columns", "entries"][: 2 if layout == "array" else 3]
    if len(sizes) != len(wanted) or not all(re.fullmatch(r"\+?[0-9]{1,18}", size) for size in sizes):
        raise source.error(f"the size line must count the {', '.join(wanted)}, but is '{line[:40]}'", number)
    m, n, *stored = map(int, sizes)
    mirror, skew = MIRRORS.get(symmetry), symmetry == "skew-symmetric"
    if mirror and m != n:
        raise source.error(f"a {symmetry} matrix must be square, but this is {m}×{n}", number)
    count = stored[0] if stored else m * (m + 1) // 2 - skew * m if mirror else m * n

    def load() -> Matrix:
        block = read_block(source, islice(_data(source), 1, None), count, 2 * len(stored) + WIDTHS[field])
        if "integer" in field:
            _check_integers(source, block[:, -1], field)
        if stored:
            matrix = from_triplets(source, block, (m, n))
            return _whole(source, matrix, symmetry) if mirror else matrix
        values = block.view(complex if field == "complex" else float).ravel()
        if not mirror:
            return values.reshape(n, m).T
        full, triangle = np.zeros((m, m), values.dtype), ~np.tri(m, k=skew - 1, dtype=bool)
        full[triangle] = mirror(values)
        full.T[triangle] = values
        return full

    nbytes = m * n * (9 if field in ("real", "double") else 18)
    if stored:
        nbytes = sparse_bytes((m, n), count, field == "complex")
    return [Entry(source.stem, (m, n), nbytes * (2 if mirror else 1), load)]


def _banner(source: Source) -> tuple[str, ...]:
    number, line = next(((n, line.strip()) for n, line in source.lines() if "matrixmarket" in line.lower()), (1, ""))
    found = BANNER.match(line.lower())
    if not found or found.groups()[:2] == ("array", "pattern"):
        cause = f"'{line[:60]}' is not" if line else "lacks"
        raise source.error(f"{cause} a banner such as '%%MatrixMarket matrix coordinate real general'", number)
    return found.groups()


def _data(source: Source) -> Iterator[Line]:
    return (line for line in source.lines() if line[1].lstrip()[:1] not in "%")


def _check_integers(source: Source, values: Array, field: str) -> None:
    if (wrong := (values != values.round()) | ((values < 0) & (field != "integer"))).any():
        number, line = next(islice(_data(source), 1 + int(wrong.argmax()), None))
        raise source.error(f"'{line.strip()[:40]}' does not hold an {field}, as the banner declares", number)


def _whole(source: Source, half: sparse.coo_array, symmetry: str) -> sparse.sparray:
    """A matrix from one triangle of it."""
    if symmetry == "skew-symmetric" and half.diagonal().any():
        raise source.error("is declared skew-symmetric, but its diagonal is not zero")
    off = half.row != half.col
    other = sparse.csr_array((MIRRORS[symmetry](half.data[off]), (half.col[off], half.row[off])), shape=half.shape)
    if (other != 0).multiply(half != 0).nnz:
        raise source.error(f"is declared {symmetry}, but holds both triangles; declare it general")
    return half + other
