"""Labels are not data, data are not labels, and named rows are paired by name."""

import io

import numpy as np
import pandas as pd
import pytest

from cslib.files import FileError, read_prior, read_problem

A = np.random.default_rng(0).standard_normal((6, 7)).round(3)
Y = np.array([0.25, -1.5, 2.75, 0.5, -3.25, 1.125])
SMALL, SMALL_Y = [[0.5, 1.5], [2.5, 0.25], [-4.5, 6.5]], [1.5, -2.5, 4.5]
PLAIN, PLAIN_Y = "0.5,1.5\n2.5,0.25\n-4.5,6.5\n", "1.5\n-2.5\n4.5\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(a, y, **options):
        (tmp_path / "A.csv").write_text(a, "utf-8"), (tmp_path / "y.csv").write_text(y, "utf-8")
        notes = []
        got_A, got_y = read_problem("A.csv", "y.csv", note=notes.append, **options)
        return got_A.tolist(), got_y.tolist(), "\n".join(notes)

    monkeypatch.chdir(tmp_path)
    return read


INDEXES = {
    "default": pd.RangeIndex(6),
    "subset": pd.Index([17, 4, 30, 9, 2, 11]),
    "samples": pd.Index([503, 501, 509, 502, 520, 507], name="sample"),
    "any name": pd.Index([503, 501, 509, 502, 520, 507], name="mouse"),
    "words": pd.Index([f"site {i}" for i in range(6)], name="site"),
    "dates": pd.date_range("2024-01-01", periods=6, freq="h"),
    "times": pd.Index(np.arange(6) / 10, name="time"),
    "two levels": pd.MultiIndex.from_product([["p", "q"], [0, 1, 2]], names=["site", "repeat"]),
}
COLUMNS = {"default": None, "words": list("abcdefg"), "nm": range(400, 470, 10), "cm⁻¹": 4000.5 - np.arange(7)}
WRITERS = {
    "to_csv": lambda frame: frame.to_csv(),
    "round trip": lambda frame: pd.read_csv(io.StringIO(frame.to_csv())).to_csv(),
    "round trip, no index": lambda frame: pd.read_csv(io.StringIO(frame.to_csv())).to_csv(index=False),
    "reset": lambda frame: frame.reset_index().to_csv(),
    "German": lambda frame: frame.to_csv(sep=";", decimal=","),
    "quoted": lambda frame: frame.to_csv(quoting=2),
}


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("writer", WRITERS)
def test_what_pandas_writes_is_read_and_aligned(read, index, writer):
    y = pd.Series(Y, INDEXES[index], name="y").sort_values()
    for columns in COLUMNS.values():
        frame = pd.DataFrame(A, INDEXES[index], columns)
        got_A, got_y, notes = read(WRITERS[writer](frame), WRITERS[writer](y))
        assert (got_A, got_y) == (A.tolist(), Y.tolist()) and "put in the order of A.csv" in notes


@pytest.mark.parametrize("columns", COLUMNS)
@pytest.mark.parametrize("name", [None, "y"])
def test_pandas_without_its_index(read, columns, name):
    texts = pd.DataFrame(A, columns=COLUMNS[columns]).to_csv(index=False), pd.Series(Y, name=name).to_csv(index=False)
    assert read(*texts)[:2] == (A.tolist(), Y.tolist())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"V1" "V2"', '"{}" {} {}'),  # R's write.table, and its options
        ('"400" "410"', '"{}" {} {}'),
        ("V1\tV2", "{}\t{}\t{}"),
        ("400 410", "{} {} {}"),
        ("", '"{}" {} {}'),
        ('"","V1","V2"', '"{}",{},{}'),  # write.csv, and again after read.csv
        ('"X","V1","V2"', "{},{},{}"),
        ("sample,a,b", "{},{},{}"),
        ("PatientID,a,b", "{},{},{}"),
        ("sample,400,410", "{},{},{}"),
        ("a,b,sample_id", "{1},{2},{0}"),
        ("a,name,b", "{1},no. {0},{2}"),
        (",0.1,0.2", "n{},{},{}"),
        ("day;a;b", "0{}.01.2024;{};{}"),
    ],
)
def test_row_names_that_do_not_count_are_no_column(read, header, row):
    text = "\n".join([header, *(row.format(name, *values) for name, values in zip([5, 2, 9], SMALL))])
    assert read(text, PLAIN_Y)[:2] == (SMALL, SMALL_Y)


@pytest.mark.parametrize(
    ("a", "y"),
    [
        ("101,0.5,1.5\n102,2.5,0.25\n103,-4.5,6.5\n", PLAIN_Y),
        ("mouse,a,b\n101,0.5,1.5\n102,2.5,0.25\n103,-4.5,6.5\n", PLAIN_Y),
        ("400,410\n" + PLAIN, "0\n" + PLAIN_Y),
        ("0,1\n" + PLAIN, "0\n" + PLAIN_Y),
        ("400,410\n" + PLAIN, "2024\n" + PLAIN_Y),
    ],
)
def test_what_may_be_a_label_is_asked_about(read, a, y):
    with pytest.raises(FileError, match="pass --labels yes or --labels no"):
        read(a, y)
    assert read(a, y, labels=True)[:2] == (SMALL, SMALL_Y)
    assert np.shape(read(a, y, labels=False)[0]) in ((3, 3), (4, 2))


def test_a_faint_sign_of_two_headers_gets_a_note(read):
    a, y = "0.75,0.5\n" + PLAIN, "0\n" + PLAIN_Y
    assert "both are kept as data" in read(a, y)[2]
    assert read(a, y, labels=True)[:2] == (SMALL, SMALL_Y)


def test_a_header_that_may_be_a_bad_value_gets_a_note(read):
    assert "'1.5x' is not all numbers" in read(PLAIN, "1.5x\n" + PLAIN_Y)[2]


def test_numeric_names_that_look_like_data_need_the_flag(read):
    with pytest.raises(FileError, match="if row 1 of A.csv is a header, pass --labels yes"):
        read("0.75,0.5\n" + PLAIN, PLAIN_Y)
    assert read("0.75,0.5\n" + PLAIN, PLAIN_Y, labels=True)[:2] == (SMALL, SMALL_Y)


@pytest.mark.parametrize(
    ("header", "matrix"),
    [
        ("", [[1, 2, 3], [4, 5, 6], [7, 8, 9], [10, 11, 12]]),
        ("", [[0, 1], [1, 0], [1, 1]]),
        ("", [[1, 0.5], [1, 0.25], [1, 2.5]]),
        ("Test matrix\n", [[4, 5, 3], [1, 2, 6], [7, 8, 9]]),
        ("dose weight\n", [[1, 0.5], [2, 0.25], [5, 2.5], [10, 1.5]]),
        ("NO NO2\n", [[0.5, 1.5], [0.25, 2.5]]),
    ],
)
def test_data_that_resemble_labels_stay(read, header, matrix):
    y = list(range(len(matrix)))
    text = header + "".join(" ".join(map(str, row)) + "\n" for row in matrix)
    assert read(text, "\n".join(map(str, y)))[:2] == (matrix, y)


@pytest.mark.parametrize(("header", "row"), [("time,y", "{},{}"), ("t (s),y", "{},{}"), ("y,Time", "{1},{0}")])
def test_a_time_beside_y_is_dropped_with_a_note(read, header, row):
    _, y, notes = read(PLAIN, "\n".join([header, *map(row.format, [0.0, 0.1, 0.25], SMALL_Y)]))
    assert y == SMALL_Y and "looks like a time" in notes


@pytest.mark.parametrize("header", ["", "wavelength,y\n"])
def test_an_axis_beside_y_is_kept_with_a_note(read, header):
    text = header + "0.0,1.5\n0.1,-2.5\n0.2,4.5\n"
    _, y, notes = read(PLAIN, text)
    assert np.shape(y) == (3, 2) and "--labels yes drops it" in notes
    assert read(PLAIN, text, labels=True)[1] == SMALL_Y


NAMED = "id,a,b\nnorth,0.5,1.5\nsouth,2.5,0.25\neast,-4.5,6.5\n"


@pytest.mark.parametrize(
    ("a", "y"),
    [
        (NAMED, "east,4.5\nnorth,1.5\nsouth,-2.5\n"),
        (NAMED, "south,east,north\n-2.5,4.5,1.5\n"),
        (NAMED, ",0\n0,1.5\n1,-2.5\n2,4.5\n"),
        ("7,0.5,1.5\n30,2.5,0.25\n12,-4.5,6.5\n", "012,4.5\n007,1.5\n030,-2.5\n"),
    ],
)
def test_rows_are_paired_with_a_note(read, a, y):
    got_A, got_y, notes = read(a, y)
    assert (got_A, got_y) == (SMALL, SMALL_Y) and "y.csv: its rows are" in notes


@pytest.mark.parametrize(
    ("a", "y", "message"),
    [
        (NAMED, "north,1.5\nsouth,2.5\nwest,3.5\n", "A.csv, row 4: 'east' names no row of y.csv"),
        ("id,a,b\n1,0.5,1.5\n2,2.5,3.5\n3,1.5,1\n", "id,y\n1,1.5\n2,2.5\n4,3.5\n", "'3' names no row"),
        (NAMED.replace("east", "north"), "north,1.5\nnorth,2.5\nsouth,3.5\n", "their names repeat"),
        (PLAIN, "voltage\nabout 1.5\n2.5\n4.5\n", "'about 1.5', was taken as a header"),
        (PLAIN, "x1.5,2.5,4.5\n", "row 1: 'x1.5' is not"),
        ("nan,1.5\n1,2\n3,4\n", "1\n2.5\n", "row 1: 'nan' is not"),
        (PLAIN, "1..5\n2.5\n4.5\n", "'1..5'"),
        (PLAIN.replace("0.5", "O.5"), PLAIN_Y, "'O.5,1.5'"),
        (PLAIN.replace("0.5", "0.5x"), PLAIN_Y, "row 1: '0.5x' is not"),
        (PLAIN.replace("0.5", ""), PLAIN_Y, "row 1"),
        ("5%,1.5\n10%,2.5\n20%,3.5\n", PLAIN_Y, "row 1: '5%' is not"),
    ],
)
def test_rows_that_do_not_match_and_bad_first_values_are_named(read, a, y, message):
    with pytest.raises(FileError) as caught:
        read(a, y)
    assert message in str(caught.value)


def test_measurements_named_like_columns_of_a_stay(read):
    frame = pd.DataFrame(A, columns=list("TPabcde"))
    assert read(frame.to_csv(), frame[["T", "P"]].to_csv())[:2] == (A.tolist(), A[:, :2].tolist())


def test_a_name_with_a_space_is_no_decimal_comma(read):
    assert read(PLAIN, "Sample 1,5\nSample 2,7\nSample 3,4\n")[1] == [5, 7, 4]


@pytest.mark.parametrize(
    "text", ["a,b\nTrue,False\nFalse,True\n", '"V1" "V2"\n"1" TRUE FALSE\n"2" FALSE TRUE\n', "true;false\nfalse;true"]
)
def test_true_and_false_are_one_and_zero(read, text):
    assert read(text, "True\nFalse\n")[:2] == ([[1, 0], [0, 1]], [1, 0])


def test_a_prior_has_no_other_file_to_show_a_bad_first_value(tmp_path):
    (tmp_path / "p.csv").write_text("O.5\n0.25\n")
    with pytest.raises(FileError, match="row 1: 'O.5' is not a number"):
        read_prior(tmp_path / "p.csv")
