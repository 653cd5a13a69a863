"""Any table survives the round trip, and any damage gives arrays or one line."""

import gzip
import io
from contextlib import suppress

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

from cslib.files import FileError, read_problem


def hdf5(file, A):
    with h5py.File(file, "w") as opened:
        opened["p/A"] = A


def octave(file, A):
    cell, kind = ("({0.real!r},{0.imag!r})", "complex matrix") if A.dtype.kind == "c" else ("{!r}", "matrix")
    lines = ["# name: A", f"# type: {kind}", f"# rows: {A.shape[0]}", f"# columns: {A.shape[1]}"]
    file.write("\n".join(lines + [" ".join(map(cell.format, row)) for row in A.tolist()]).encode())


def gzipped(write):
    def write_gzipped(file, A):
        write(plain := io.BytesIO(), A)
        file.write(gzip.compress(plain.getvalue(), mtime=0))

    return write_gzipped


WRITERS = {
    "A.txt": np.savetxt,
    "A.txt.gz": gzipped(np.savetxt),
    "pandas.csv": lambda file, A: pd.DataFrame(A).to_csv(file),
    "German.csv": lambda file, A: pd.DataFrame(A).add_prefix("c").to_csv(file, sep=";", decimal=",", encoding="utf-16"),
    "A.npy": np.save,
    "A.npz": np.savez_compressed,
    "sparse.npz": lambda file, A: sparse.save_npz(file, sparse.csc_array(A)),
    "v4.mat": lambda file, A: scipy.io.savemat(file, {"A": A}, format="4"),
    "v5.mat": lambda file, A: scipy.io.savemat(file, {"note": "text", "p": {"A": A}}),
    "sparse.mat": lambda file, A: scipy.io.savemat(file, {"A": sparse.csc_array(A)}),
    "v7.mat": lambda file, A: scipy.io.savemat(file, {"A": A}, do_compression=True),
    "octave.mat": octave,
    "A.h5": hdf5,
    "A.mtx": scipy.io.mmwrite,
    "sparse.mtx": lambda file, A: scipy.io.mmwrite(file, sparse.coo_array(A)),
    "A.mtx.gz": gzipped(scipy.io.mmwrite),
}
SHAPES = array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=5)
TABLES = st.one_of(
    arrays(float, SHAPES, elements=st.floats(-1e300, 1e300)),
    arrays(complex, SHAPES, elements=st.complex_numbers(max_magnitude=1e300)),
    arrays(int, SHAPES, elements=st.integers(-9, 9)),
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(name, content, rows):
        (folder / name).write_bytes(content)
        np.save(folder / "y.npy", np.ones(rows))
        A = read_problem(folder / name, folder / "y.npy", max_gib=0.01)[0]
        return A.toarray() if sparse.issparse(A) else A

    folder = tmp_path_factory.mktemp("files")
    return read


def written(name, A):
    WRITERS[name](buffer := io.BytesIO(), A)
    return buffer.getvalue()


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=15)
@given(A=TABLES)
def test_any_table_survives_the_round_trip(read, name, A):
    assert np.array_equal(read(name, written(name, A), len(A)), A)


@pytest.mark.parametrize("name", WRITERS)
def test_any_truncation_or_changed_byte_gives_an_array_or_one_line(read, name):
    rng = np.random.default_rng(0)
    content = written(name, np.array([[1.5e-7, 0, -2], [0.25, 3e20, 1]]))
    for place in rng.permutation(len(content))[:40]:
        byte = bytes([rng.choice([rng.integers(256), *b'0 \n,e"\xff'])])
        for damaged in (content[:place], content[:place] + byte + content[place + 1 :]):
            try:
                A = read(name, damaged, 2)
            except FileError as error:
                assert name in str(error) and len(str(error).splitlines()) == 1
            else:
                assert len(A) == 2 and np.isfinite(A).all()


@pytest.mark.parametrize("name", ["v5.mat", "sparse.mat"])
def test_no_damaged_tag_in_a_matlab_file_crashes_python(read, name):
    """Some of these files end the process in scipy.io.loadmat, which is why it is not used."""
    content = written(name, np.array([[1.5e-7, 0, -2], [0.25, 3e20, 1]]))
    for place in range(128, len(content), 4):
        with suppress(FileError):
            assert np.isfinite(read(name, content[:place] + b"0" + content[place + 1 :], 2)).all()
