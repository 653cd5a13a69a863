"""`cslib solve` on files as people save them."""

import gzip
import io
import os
import pickle
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import assert_close, easy
from scipy import sparse

from cslib.cli import main
from cslib.files import read_problem

A = np.array([[1.5, -0.25, 0.5, 2.0], [0.125, 3.5, -1.0, 0.75], [-2.5, 0.5, 1.25, 1.0]])
X = np.array([0, 0, 2.5, 0])
Y = A @ X


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("y.csv", Y)


def write(name, content):
    with open(name, "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return name


def text(array, delimiter=","):
    return "".join(delimiter.join(map(str, np.atleast_1d(row))) + "\n" for row in array)


def refusal(capsys, *arguments):
    assert main(["solve", *arguments]) == 1
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1
    return err


FORMS = {
    "BOM": lambda a: text(a).encode("utf-8-sig"),
    "UTF-16": lambda a: text(a, "\t").encode("utf-16"),
    "UTF-16 without a BOM": lambda a: text(a).encode("utf-16-be"),
    "code page": lambda a: ("Meßwerte in µV\n" + text(a)).encode("cp1252"),
    "decimal commas": lambda a: text(a, ";").replace(".", ","),
    "decimal commas and tabs": lambda a: text(a, "\t").replace(".", ","),
    "decimal commas and spaces": lambda a: text(a, " ").replace(".", ","),
    "quoted decimal commas": lambda a: pd.DataFrame(a).to_csv(decimal=",", index=False, header=False),
    "aligned": lambda a: "  " + text(a, "   "),
    "comma and space": lambda a: text(a, ", "),
    "title": lambda a: "Run 3, 2024-01-05\n\n" + text(a),
    "comments": lambda a: "# made by, me\n% too\n" + text(a),
    "header": lambda a: pd.DataFrame(a).add_prefix("c").to_csv(index=False),
    "pandas": lambda a: pd.DataFrame(a).to_csv(),
    "pandas without its index": lambda a: pd.DataFrame(a).to_csv(index=False),
    "pandas without its header": lambda a: pd.DataFrame(a).to_csv(header=False),
    "R": lambda a: pd.DataFrame(a, index=[1, 2, 3]).add_prefix("V").to_csv(sep=" ", index_label=False),
    "named rows": lambda a: pd.DataFrame(a, index=["p", "q", "r"]).add_prefix("c").to_csv(),
    "blank lines and CRLF": lambda a: "\r\n" + text(a).replace("\n", "\r\n\r\n") + ",,,\r\n",
    "trailing delimiters": lambda a: text(a).replace("\n", ",\n"),
    "Excel's sep line": lambda a: "sep=;\n" + text(a, ";"),
    "index last": lambda a: pd.DataFrame(a).add_prefix("c").assign(id=[1, 2, 3]).to_csv(index=False),
    "full-width digits": lambda a: text(a).replace("1", "１").replace(".", "．"),
    "true minus": lambda a: text(a).replace("-", "−"),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_as_people_save_it_reads_like_a_clean_file(form):
    got_A, got_y = read_problem(write("A.txt", FORMS[form](A)), write("y.txt", FORMS[form](Y)))
    assert np.array_equal(got_A, A) and np.array_equal(got_y, Y)


@pytest.mark.parametrize(
    "content",
    ["1+2i,-3.5i,4\n", "(1+2j)\n(-0-3.5j)\n(4+0j)\n", "1 + 2i   0 - 3.5i   4\n", "1+2i;-3,5i;4\n", "1+2i\n-3.5i\n4"],
)
def test_complex_text_in_a_row_or_a_column(content):
    assert read_problem("A.csv", write("y.txt", content))[1].tolist() == [1 + 2j, -3.5j, 4]


def save_v73(name, **arrays):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in arrays.items():
            data = value.data if sparse.issparse(value) else np.atleast_2d(value.T)
            data = data.copy().view([("real", float), ("imag", float)]) if data.dtype == complex else data
            if sparse.issparse(value):
                file.create_group(key).update(
                    {"data": data, "ir": value.indices.astype("u8"), "jc": value.indptr.astype("u8")}
                )
                file[key].attrs["MATLAB_sparse"] = value.shape[0]
            else:
                file[key] = data
            file[key].attrs["MATLAB_class"] = np.bytes_("double")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("save", [lambda name, **arrays: scipy.io.savemat(name, arrays, do_compression=True), save_v73])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("phase", [1, 1 + 2j])
def test_matlab_files(save, form, phase):
    save("p.mat", Phi=form(phase * A), u=phase * Y, other=np.eye(3))
    got_A, got_y = read_problem("p.mat")
    assert np.array_equal(got_A @ np.eye(4), phase * A) and np.array_equal(got_y, phase * Y)


def test_numpy_and_matrix_market_files():
    np.save("A.npy", A), np.save("y.npy", Y), np.savez("p.npz", A, Y, 3), sparse.save_npz("A.npz", sparse.csr_array(A))
    scipy.io.mmwrite("A.mtx", sparse.coo_array(A)), scipy.io.mmwrite("y.mtx", Y[:, None])
    for files in (["A.npy", "y.npy"], ["p.npz"], ["A.npz", "y.csv"], ["A.mtx", "y.mtx"]):
        got_A, got_y = read_problem(*files)
        assert np.array_equal(got_A @ np.eye(4), A) and np.array_equal(got_y, Y)


def test_unclear_variables_are_listed_with_the_flag_that_chooses(capsys):
    np.savez("p.npz", first=A, second=2 * A, data=Y)
    assert "first (3×4), second (3×4), data (3); choose with --a-name" in refusal(capsys, "p.npz")
    assert main(["solve", "p.npz", "--a-name", "second"]) == 0
    assert_close(np.loadtxt(io.StringIO(capsys.readouterr().out)), X / 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5,2,3\n4,5\n7,8,9\n", "bad.csv, row 2: has 2 values"),
        ("1.5,2,3\n4,,6\n7,8,9\n", "row 2: a value is missing"),
        ("1.5,2,x3\n4,5,6\n7,8,9\n", "row 1: 'x3' is not"),
        ("1.5,2,3\n\n4,NaN,6\n7,8,9\n", "row 3: 'NaN' is not a finite"),
        ("1.234,5;2\n4;5\n7;8\n", "row 1: '1.234,5'"),
        ("1,234\t2\n4\t5\n7\t8\n", "row 1: the comma in '1,234' may mark thousands"),
        ("1,5\n2,25\n3,5\n", "row 1: '1,5' may be one number or two"),
        ("1,5,3\n2,4,4\n3,1,1\n4,0,7\n", "may be an index"),
        ("1.5,(2.5)\n3,4\n5,6\n", "row 1: '(2.5)' is not"),
        ("a,b,c\n1.5,2,\n3,4,\n5,6,\n", "row 2: the column 'c' has no values"),
        ("index,a\n0,1.5\n1,2.5\nTotal,4\n", "row 4: 'Total' is not"),
        ("a,b\n", "no row above holds numbers"),
        ("", "holds no numbers"),
        ("1.5,2\n3,4\n", "has 2 rows"),
        (pickle.dumps(A), "a pickle"),
        (b"\x93NUMPY\x01", "cannot be read"),
        (bytes(range(256)), "neither text nor"),
        (b"a,b\0\n1.5,2\n3.5,4.5\n6,7.5\n8,9.5", "neither text nor"),
    ],
)
def test_what_is_ambiguous_or_incomplete_gets_one_line(capsys, content, message):
    assert message in refusal(capsys, write("bad.csv", content), "y.csv")


def test_flags_settle_what_is_ambiguous():
    assert read_problem("A.csv", write("y.txt", "1,5\n2,25\n3,5\n"), decimal=",")[1].tolist() == [1.5, 2.25, 3.5]
    write("A.txt", "1,5,3\n2,4,4\n3,1,1\n4,0,7\n"), write("y.txt", "5\n6\n7\n9")
    assert [read_problem("A.txt", "y.txt", labels=flag)[0].shape for flag in (True, False)] == [(4, 2), (4, 3)]


class Bomb:
    def __reduce__(self):
        return open, ("detonated", "w")


def test_nothing_is_unpickled(capsys, tmp_path):
    np.save("A.npy", np.array([Bomb()])), np.savez("p.npz", A=np.array([Bomb()]), y=Y)
    assert "pickled" in refusal(capsys, "A.npy", "y.csv") and "pickled" in refusal(capsys, "p.npz")
    assert not (tmp_path / "detonated").exists()


def test_a_file_that_declares_too_much_is_refused_unread(capsys):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (3, 10**11)})
    write("A.npy", header.getvalue())
    with zipfile.ZipFile("A.npz", "w") as archive:
        archive.write("A.npy")
    write("A.mtx", "%%MatrixMarket matrix coordinate real general\n3 100000000000 1\n1 1 1\n")
    with h5py.File("A.mat", "w") as file:
        file.create_dataset("A", (10**11, 3), float, chunks=(10, 3))
    scipy.io.savemat("old.mat", {"A": A})
    for arguments in (["A.npy"], ["A.npz"], ["A.mtx"], ["A.mat"], ["old.mat", "--max-gib", "1e-9"]):
        assert "over the limit" in refusal(capsys, arguments[0], "y.csv", *arguments[1:])


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("x.csv", lambda f: np.loadtxt(f, complex)),
        ("x.npy", np.load),
        ("x.mat", lambda f: scipy.io.loadmat(f)["x"][:, 0]),
    ],
)
def test_x_is_written_and_the_report_goes_to_standard_error(capsys, name, load):
    np.save("y.npy", (1 - 2j) * Y)
    assert main(["solve", "A.csv", "y.npy", "--solver", "omp", "--k", "1", "--out", name]) == 0
    out, err = capsys.readouterr()
    assert out == "" and "residual" in err and "1 of 4 entries nonzero, converged" in err
    assert_close(load(name), (1 - 2j) * X, 1e-12)


def test_a_failed_write_keeps_the_old_file(capsys, monkeypatch, tmp_path):
    def full(path, data):
        write(path, data[:2])
        raise OSError(28, "No space left on device")

    write("x.csv", "old")
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    assert "No space left" in refusal(capsys, "A.csv", "y.csv", "--out", "x.csv")
    assert (tmp_path / "x.csv").read_text() == "old" and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("0.1 0.1 0.9 0.1", []),
        ("0,1\n0,1\n0,9\n0,1\n", ["--decimal", ","]),
        ("0;0.1\n1;0.1\n2;0.9\n3;0.1\n", ["--labels", "yes"]),
    ],
)
def test_a_prior_comes_from_a_file_and_is_read_under_the_same_flags(capsys, content, flags):
    np.savez("problem.npz", A=A, y=Y)
    prior = write("p.txt", content)
    assert main(["solve", "problem.npz", "--solver", "lw_omp", "--k", "1", "--prior", prior, *flags]) == 0
    assert_close(np.loadtxt(io.StringIO(capsys.readouterr().out)), X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "ridge"], "choose from sl0,"),
        (["--solver", "niht"], "niht needs --k"),
        (["--k", "2"], "recover takes no --k"),
        (["--solver", "omp", "--k", "9"], "from 1 to 3, got 9"),
        (["--out", "x.xlsx"], "must end in"),
        (["--out", "y.csv"], "would overwrite"),
    ],
)
def test_bad_flags_are_named(capsys, arguments, message):
    assert message in refusal(capsys, "A.csv", "y.csv", *arguments)


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("name", ["A.csv", "y.csv", "p.csv"])
def test_out_may_not_be_an_input_under_another_name(capsys, link, name):
    write("p.csv", "0.5\n" * 4)
    link(name, "other.csv")
    prior = ["--solver", "lw_omp", "--k", "1", "--prior", "p.csv"]
    assert "would overwrite" in refusal(capsys, "A.csv", "y.csv", *prior, "--out", "other.csv")


def test_an_answer_on_labels_that_is_neither_yes_nor_no_is_refused():
    with pytest.raises(ValueError, match="labels must be True or False.*'maybe'"):
        read_problem("A.csv", "y.csv", labels="maybe")


@pytest.mark.parametrize("name", ["A.mtx", "A.txt"])
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_matrix_market_is_read_as_editors_save_it(name, encoding, newline):
    buffer = io.BytesIO()
    scipy.io.mmwrite(buffer, sparse.coo_array(A))
    write(name, buffer.getvalue().decode().replace("\n", newline).encode(encoding))
    assert np.array_equal(read_problem(name, "y.csv")[0].toarray(), A)


def test_matrix_market_may_be_gzipped():
    buffer = io.BytesIO()
    scipy.io.mmwrite(buffer, A)
    assert np.array_equal(read_problem(write("A.mtx.gz", gzip.compress(buffer.getvalue())), "y.csv")[0], A)


def test_what_the_user_knows_reaches_recover_and_the_holdout_error_is_printed(tmp_path, capsys):
    A, x, _ = easy(m=60, n=100)
    y = A @ abs(x) + 0.003 * np.random.default_rng(0).standard_normal(60) + 50 * (np.arange(60) == 7)
    np.savez(tmp_path / "p.npz", A=A, y=y)
    command = ["solve", str(tmp_path / "p.npz"), "--nonnegative", "--outliers", "--noise-norm", "0.05"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert np.array(out.split(), float) == pytest.approx(abs(x), abs=0.02) and "held-out error 0.0" in err
    assert main([*command, "--joint"]) == 1 and "joint and outliers do not combine" in capsys.readouterr().err
    assert main([*command, "--solver", "basis_pursuit"]) == 1 and "takes no --nonnegative" in capsys.readouterr().err
