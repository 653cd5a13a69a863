"""Formats that declare what they hold, the ways that a file arrives, and the memory that it may take."""

import bz2
import gzip
import io
import lzma
import os
import struct
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import ROOT
from scipy import sparse

from cslib.files import FileError, read_problem

A = np.array([[1.5, 0, 0.5], [0.125, 3.5, -1.0]])
Y = np.array([0.5, -2.0])


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("y.npy", Y)


def read(content, y="y.npy", name="A.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    got_A, got_y = read_problem(name, y, **options)
    return got_A.toarray() if sparse.issparse(got_A) else got_A, got_y


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def market(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}"


@pytest.mark.parametrize(
    ("token", "value"),
    [
        *[(token, 0.0025) for token in ("2.5D-03", "2.5d-3", "+.25Q-02", "2.5E-003", "0.25-002", "25e-4 % a remark")],
        ("1.0+100", 1e100),
        ("3.", 3),
        ("0x1.8p+1", 3),
        ("7 ", 7),
    ],
)
def test_matrix_market_takes_the_spellings_of_fortran_and_c(token, value):
    assert read(market("array real general", f"2 1\n1\n{token}"))[0].tolist() == [[1], [value]]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        *[
            ("array real general", f"2 1\n1\n{token}", f"row 4: '{token}' is not a finite number")
            for token in ("1,9", "1.5e", "1.5e-", "2.5x", "1_0", "1.2.3", "1-2", "5%", "nan", "1e999", "****")
        ],
        ("array integer general", "2 1\n1\n2.25\n", "row 4: '2.25' does not hold an integer"),
        ("array real general", "2 1\n1\n", "ends after 1 of the 2"),
        ("array real general", "2 1\n1\n2\n3\n", "row 5: goes on after the 2"),
        ("array real general", "2 2\n1 2\n3 4\n", "row 3: has 2 values"),
        ("array real general", "2 1.5\n1\n2\n", "the size line"),
        ("array pattern general", "2 1\n", "is not a banner"),
        ("array real symmetric", "2 3\n1\n2\n3\n", "must be square"),
        ("coordinate real general", "2 2 1\n1 1 ", "row 3: has 2 values"),
        ("coordinate real general", "2 2 1\n1 1 2.5 3.5\n", "row 3: has 4 values"),
        ("coordinate pattern general", "2 2 1\n1 1 2.5\n", "row 3: has 3 values"),
        ("coordinate real general", "2 2 1\n0 1 2.5\n", "entry 1 is at (0, 1)"),
        ("coordinate real general", "2 2 1\n1 1.5 2.5\n", "entry 1 is at (1, 1.5)"),
        ("coordinate real symmetric", "2 2 2\n2 1 5\n1 2 5\n", "both triangles"),
        ("coordinate real skew-symmetric", "2 2 1\n1 1 5\n", "diagonal is not zero"),
    ],
)
def test_matrix_market_is_checked_token_by_token(pack, kind, body, message):
    with pytest.raises(FileError) as caught:
        read(pack(market(kind, body).encode()))
    assert message in str(caught.value)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_symmetries(form, symmetry):
    B = np.arange(9).reshape(3, 3) ** 2 + 1j * np.tri(3)
    B = {"general": B, "symmetric": B + B.T, "skew-symmetric": B - B.T, "hermitian": B + B.conj().T}[symmetry]
    np.save("y.npy", np.ones(3))
    assert np.array_equal(read(saved(scipy.io.mmwrite, form(B), symmetry=symmetry))[0], B)


def test_matrix_market_in_other_hands():
    assert read(market("coordinate pattern general", "2 2 1\n\n2\t1").lower())[0].tolist() == [[0, 0], [1, 0]]
    assert read(market("array complex general", "2 1\n(1.,2.D0)\n3 4"))[0].tolist() == [[1 + 2j], [3 + 4j]]
    assert read(market("array real general", "2 1\n0,5\n2"), decimal=",")[0].tolist() == [[0.5], [2]]


def octave(name, kind, body):
    """A variable as Octave saves it. In ``body``, a bar ends a line."""
    return f"# name: {name}\n# type: {kind}\n{body.replace('|', chr(10))}\n\n\n"


SIZE = "# rows: 2|# columns: 3|"
OCTAVE_A = octave("A", "matrix", SIZE + " 1.5 0 0.5| 0.125 3.5 -1")
OCTAVE_Y = octave("y", "matrix", "# rows: 2|# columns: 1| 0.5| -2")


@pytest.mark.parametrize(
    ("kind", "body", "matrix"),
    [
        ("global matrix", SIZE + " 1 2 3| 4 5 6", [[1, 2, 3], [4, 5, 6]]),
        ("bool matrix", SIZE + " 1 0 1| 0 1 1", [[1, 0, 1], [0, 1, 1]]),
        ("complex matrix", SIZE + " (1,2) (0,0) (3,0)| (0,-1) (5,0) (6,0)", [[1 + 2j, 0, 3], [-1j, 5, 6]]),
        ("int8 matrix", "# ndims: 2| 2 3| 1| 4| 2| 5| 3| 6", [[1, 2, 3], [4, 5, 6]]),
        ("sparse matrix", f"# nnz: 2|{SIZE}1 1 7|2 3 8", [[7, 0, 0], [0, 0, 8]]),
        ("sparse complex matrix", f"# nnz: 1|{SIZE}2 1 (1,2)", [[0, 0, 0], [1 + 2j, 0, 0]]),
        ("diagonal matrix", SIZE + "7|8", [[7, 0, 0], [0, 8, 0]]),
        ("permutation matrix", "# size: 2|# orient: c|2|1", [[0, 1], [1, 0]]),
    ],
)
def test_octave_text_is_read_by_its_type(kind, body, matrix):
    got_A, got_y = read("# Created by Octave\n" + octave("A", kind, body) + OCTAVE_Y, None, "p.mat")
    assert got_A.tolist() == matrix and np.array_equal(got_y, Y)


def test_octave_structs_are_searched_but_not_cells_or_what_a_function_captured():
    other = OCTAVE_A.replace("1.5", "99")
    text = octave("f", "function handle", "@<anonymous>|@(x) A * x|# length: 1") + other
    text += octave("c", "cell", "# rows: 1|# columns: 1") + other.replace(": A", ": <cell-element>")
    text += octave("s", "string", "# elements: 1|# length: 3|1 2")
    text += octave("p", "scalar struct", "# ndims: 2| 1 1|# length: 2") + OCTAVE_A
    got_A, got_y = read(text + octave("y", "double_range", "# base, limit, increment|1 1.5 0.5"), None)
    assert np.array_equal(got_A, A) and got_y.tolist() == [1, 1.5]


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("1.8 1.9 0.05", [1.8, 1.85, 1.9]),
        ("1.9 1.8 -0.05", [1.9, 1.85, 1.8]),
        ("1000.1 1000.3 0.1", [1000.1, 1000.2, 1000.3]),
        ("0 0.2999 0.1", [0, 0.1, 0.2]),
        ("7 3 0", [7, 7, 7]),
    ],
)
def test_an_octave_range_reaches_its_limit_despite_round_off(line, values):
    np.save("A.npy", np.ones((3, 2)))
    Path("y.txt").write_text(octave("y", "double_range", f"# base, limit, increment|{line}"))
    assert read_problem("A.npy", "y.txt")[1] == pytest.approx(values, rel=1e-15)


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csr_array])
def test_a_sparse_vector_is_read(form):
    sparse.save_npz("y.npz", form(Y))
    assert np.array_equal(read(saved(np.save, A), "y.npz")[1], Y)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5 1:0.5 3:2\n-2 2:1e-3\n", "libsvm"),
        ("+1 qid:3 1:0.5 # a remark\n-1\n", "libsvm"),
        ('{"A": [[1, 2], [3, 4]], "y": [1, 2]}', "JSON"),
        ("[\n  [1.5, 2],\n  [3, 4]\n]\n", "JSON"),
        ('{"a": 1, "b": 2}\n{"a": 3, "b": 4}\n', "JSON"),
        (b"CDF\x01" + bytes(40), "classic netCDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(40), ".xls"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@pytest.mark.parametrize("top", ["[V],[A]", '{"run": 3}\na,b', "PAR1,PAR2"])
def test_a_header_that_resembles_another_format_is_a_header(top):
    assert read(f"{top}\n1.5,2\n3,4\n")[0].tolist() == [[1.5, 2], [3, 4]]


def test_octave_text_that_is_cut_short_is_refused():
    with pytest.raises(FileError, match="ends after 1 of the 2"):
        read(OCTAVE_A + OCTAVE_Y.replace(" -2", ""), None)


def test_comments_that_resemble_octave_are_comments():
    assert read("# name: run 3\n# type: calibration\n1.5,2\n3,4\n")[0].tolist() == [[1.5, 2], [3, 4]]


def as_mat(variables):
    return saved(scipy.io.savemat, variables, do_compression=True, oned_as="column")


def as_hdf5(variables):
    def fill(group, members):
        for name, value in members.items():
            fill(group.create_group(name), value) if isinstance(value, dict) else group.update({name: value})

    with h5py.File(buffer := io.BytesIO(), "w") as file:
        fill(file, variables)
    return buffer.getvalue()


@pytest.mark.parametrize("save", [as_mat, as_hdf5])
@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"p": {"A": A, "y": Y, "title": "run 3"}}, {}),
        ({"p": {"inner": {"M": A}, "v": Y}, "b": "a remark"}, {}),
        ({"p": {"A": 2 * A, "y": 2 * Y}, "q": {"A": A, "y": Y}}, {"a_name": "q.A"}),
        ({"p": {"A": 2 * A, "y": 2 * Y}, "q": {"A": A, "y": Y}}, {"a_name": "q"}),
        ({"p": {"M": A, "N": 2 * A, "v": Y, "w": 2 * Y}}, {"a_name": "M", "y_name": "/p/v"}),
        ({"Phi": A, "u": Y, "old": {"A": 2 * A, "y": 2 * Y}}, {}),
        ({"A": 2.0, "Phi": A, "b": Y, "none": np.zeros((2, 0))}, {}),
    ],
)
def test_fields_of_a_struct_are_found(save, variables, names):
    got_A, got_y = read(save(variables), None, **names)
    assert np.array_equal(got_A, A) and np.array_equal(got_y, Y)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"p": {"A": A, "y": Y}, "q": {"A": A, "y": Y}}, r"p.A \(2×3 double\), .*choose with --a-name"),
        ({"p": {"A": A, "y": [1.0, 2, 3, 4], "t": Y}}, r"y has shape \(4,\)"),
        ({"p": np.array([(A, Y)] * 2, [("A", object), ("y", object)])}, "struct array"),
    ],
)
def test_a_struct_that_leaves_it_open_is_described(variables, message):
    with pytest.raises(FileError, match=message):
        read(as_mat(variables), None)


@pytest.mark.parametrize(
    ("variables", "note"),
    [
        ({"A": A, "Phi": 2 * A, "y": Y}, "A (2×3 double) is taken as A, rather than Phi"),
        ({"A": A, "noisy": 2 * A, "y": Y}, "rather than noisy"),
        ({"A": A, "y": Y, "b": 2 * Y}, "is taken as y, rather than b"),
        ({"A": A, "y": Y, "x": np.ones(3), "b": 2.0}, ""),
    ],
)
def test_a_choice_between_plausible_variables_gets_a_note(variables, note):
    notes = []
    read(as_mat(variables), None, note=notes.append)
    assert len(notes) == bool(note) and note in "".join(notes)


def test_a_capital_y_goes_before_a_scalar_b_and_an_unnamed_vector():
    assert read(as_mat({"A": A, "Y": np.ones((2, 4)), "b": 2.0, "t": Y}), None)[1].shape == (2, 4)


@pytest.mark.parametrize("kind", [b"string", b"table", b"datetime"])
def test_a_matlab_object_does_not_block_the_file(kind):
    def element(code, data):
        return struct.pack("=II", code, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, struct.pack("=II", 17, 0)) + element(1, b"b") + element(1, b"MCOS") + element(1, kind)
    content = as_mat({"A": A, "v": Y}) + element(14, body + element(14, b""))
    assert np.array_equal(read(content, None)[1], Y)
    with pytest.raises(FileError, match=rf"b \({kind.decode()}\) is not an array"):
        read(content, None, y_name="b")


def test_other_things_in_hdf5_neither_block_the_file_nor_pass_for_arrays():
    with h5py.File("p.h5", "w") as file:
        file.update({"M": A, "v": Y, "empty": h5py.Empty("f8"), "names": ["p", "q"], "type": np.dtype("f4")})
        file.update({"frame/axis1": [0, 1], "lost": h5py.SoftLink("/nowhere"), "g/up": file["/"]})
        file["frame"].attrs["pandas_type"] = "frame"
    assert np.array_equal(read_problem("p.h5")[1], Y)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("save", [as_mat, as_hdf5, lambda variables: saved(np.savez, **variables)])
def test_single_precision_is_kept(save, dtype):
    assert [part.dtype for part in read(save({"A": A.astype(dtype), "y": Y.astype(dtype)}), None)] == [dtype] * 2


CONTENTS = {
    "text": saved(np.savetxt, A),
    "npy": saved(np.save, A),
    "npz": saved(np.savez, A),
    "mat": as_mat({"A": A}),
    "hdf5": as_hdf5({"A": A}),
    "mtx": saved(scipy.io.mmwrite, A),
    "octave": OCTAVE_A.encode(),
}


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_any_format_may_be_compressed(kind, pack):
    assert np.array_equal(read(pack(CONTENTS[kind]))[0], A)


@pytest.mark.parametrize("module", [bz2, lzma])
def test_a_compression_that_python_was_built_without_is_named(module, monkeypatch):
    monkeypatch.setitem(sys.modules, module.__name__, None)
    with pytest.raises(FileError, match=f"needs {module.__name__}, which this Python was built without; unpack"):
        read(module.compress(CONTENTS["mtx"]))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_any_format_may_come_through_a_pipe(kind, pack):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[pack(CONTENTS[kind])], daemon=True).start()
    assert np.array_equal(read_problem("pipe", "y.npy")[0], A)


BITS = np.random.default_rng(0).integers(0, 2, (200, 100))
LARGE = {
    "bits": lambda: saved(np.savetxt, BITS, "%d", ","),
    "gzipped": lambda: gzip.compress(saved(np.savetxt, BITS, "%d")),
    "one column": lambda: b"1\n" * 4000,
    "one row": lambda: b"10," * 5000,
    "named rows": lambda: "".join(f"é{i},1,0\n" for i in range(2000)).encode(),
    "one complex cell": lambda: saved(np.savetxt, BITS, "%d")[:-1] + b"i",
    "mtx": lambda: saved(scipy.io.mmwrite, sparse.coo_array(BITS)),
    "mat": lambda: as_mat({"A": sparse.csc_array(1j * BITS)}),
}


def peak_bytes_of_reading(*paths):
    """Measured in a fresh interpreter: what other tests leave running in this one could exceed the 70 kB to spare."""
    code = (
        "import sys; from helpers import peak_bytes; from cslib.files import read_problem;"
        "print(peak_bytes(lambda: read_problem(*sys.argv[1:])))"
    )
    return int(subprocess.check_output([sys.executable, "-c", code, *paths], cwd=ROOT / "tests"))


@pytest.mark.parametrize("kind", LARGE)
def test_a_limit_below_what_reading_takes_refuses_the_file(kind, tmp_path):
    content = LARGE[kind]()
    np.save("y.npy", np.ones({"one column": 4000, "one row": 1, "named rows": 2000}.get(kind, 200)))
    Path("A.txt").write_bytes(content)
    gib = peak_bytes_of_reading(tmp_path / "A.txt", tmp_path / "y.npy") / 2**30
    with pytest.raises(FileError, match="over the limit"):
        read(content, max_gib=gib)
    assert read(content, max_gib=5 * gib)[0].any()


WIDE = sparse.coo_array(([1.0], ([0], [0])), shape=(10, 2 * 10**8))


@pytest.mark.parametrize(
    "content",
    [
        saved(scipy.io.mmwrite, WIDE),
        saved(sparse.save_npz, WIDE),
        octave("A", "sparse matrix", "# nnz: 1|# rows: 10|# columns: 200000000|1 1 1"),
    ],
    ids=["mtx", "npz", "octave"],
)
def test_a_sparse_matrix_counts_the_vectors_that_go_with_it(content):
    with pytest.raises(FileError, match="over the limit"):
        read(content)


def test_a_compressed_file_counts_as_unpacked():
    with pytest.raises(FileError, match="over the limit"):
        read(gzip.compress(b"0 " * 10**6), max_gib=0.001)
