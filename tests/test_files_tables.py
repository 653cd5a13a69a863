"""Tables with named columns: the target among them, x and a prior by name, workbooks and Parquet."""

import io
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import papermill
import pytest
from helpers import ROOT, assert_close

from cslib.cli import main
from cslib.files import FileError, read_named_problem, read_prior, read_problem

NAMES = ["area", "rooms", "floor no", "age", "lift", "view"]
A = np.random.default_rng(0).standard_normal((8, 6)).round(3)
X = np.array([0, -1.0, 0, 2, 0, 0])
Y = (A @ X).round(3)
SITES = pd.Index([f"s{i}" for i in range(8)], name="site")
FEATURES = pd.DataFrame(A, SITES, NAMES)
TABLE = FEATURES.assign(price=Y)
WRITERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}
each_format = pytest.mark.parametrize("kind", WRITERS)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(table, name, **options):
    getattr(pd.DataFrame(table), WRITERS[name.split(".")[1]])(name, **options)
    return name


def write(text):
    Path("t.csv").write_text(text, "utf-8")
    return "t.csv"


def assert_read(*files, names=NAMES, **options):
    """Check that the files give A, Y and the names, and return the notes."""
    got_A, got_y, columns = read_named_problem(*files, note=(notes := []).append, **options)
    assert (got_A.tolist(), got_y.tolist(), columns) == (A.tolist(), Y.tolist(), names)
    return "\n".join(notes)


@each_format
@pytest.mark.parametrize("place", [0, 3, 6])
@pytest.mark.parametrize("index", [None, pd.RangeIndex(8), SITES, pd.date_range("2024-01-01", periods=8)])
def test_the_target_is_taken_out_of_its_table(kind, place, index):
    table = pd.DataFrame(A, index, NAMES)
    table.insert(place, "price", Y)
    assert assert_read(save(table, f"t.{kind}", index=index is not None), y_name="price") == ""


@each_format
def test_ids_after_the_target_are_labels_but_a_target_that_looks_like_ids_is_not(kind):
    table = FEATURES.copy()
    table.insert(0, "sample", [5, 3, 9, 1, 14, 2, 8, 20])
    table.insert(0, "id", range(8))
    got_A, got_y = read_problem(save(table, f"t.{kind}", index=False), y_name="id")
    assert np.array_equal(got_A, A) and got_y.tolist() == list(range(8))


CSV = TABLE.to_csv(index=False)
HEADER, ROWS = CSV.split("\n", 1)


@pytest.mark.parametrize(
    "text",
    [
        f"Houses, by price\n\n{CSV}",
        f"# {CSV}",
        f"{HEADER}\nm,m,m,a,m,m,EUR\n{ROWS}",
        CSV.replace("price", " Price "),
        TABLE.to_csv(sep=";", decimal=","),
        TABLE.to_csv(sep=" ", index_label=False, quoting=2),
    ],
    ids=["title", "comment", "units", "capital", "German", "R"],
)
def test_the_header_is_the_line_that_names_the_target(text):
    assert_read(write(text), y_name="price")


@pytest.mark.parametrize("target", ["price", "460"])
def test_names_may_be_numbers(target):
    names = [str(name) for name in range(400, 460, 10)]
    assert "taken as the header" in assert_read(
        write(f"{','.join(names)},{target}\n{ROWS}"), y_name=target, names=names
    )


@each_format
def test_the_target_may_be_one_column_of_a_second_file(kind):
    targets = pd.DataFrame({"rent": 2 * Y, "price": Y, "kind": "flat"}, SITES).sort_values("price")
    assert_read(save(FEATURES, f"A.{kind}"), save(targets, f"y.{kind}"), y_name="price")
    assert_read(save(TABLE, f"t.{kind}"), f"t.{kind}", y_name="price")


def test_the_name_of_a_file_still_names_its_table():
    assert_read(save(FEATURES, "A.csv"), save(TABLE.price, "target.csv"), y_name="target")


@each_format
@pytest.mark.parametrize(
    ("table", "name", "message"),
    [
        (TABLE, None, "name y's column with --y-name.* area, rooms"),
        (TABLE, "cost", "has no column cost. Its columns are site, area"),
        (TABLE.assign(lift=["yes", "no"] * 4), "price", r"column 6 \(lift\) holds words"),
        (TABLE.assign(price=["dear", "cheap"] * 4), "price", r"column 8 \(price\) holds words"),
        (TABLE.assign(age=[1.5] * 7 + [None]), "price", r"row [89]: a value is missing in column 5 \(age\)"),
        (TABLE.assign(age=[None] + [1.5] * 7), "price", "row [12]: a value is missing .*age"),
        (pd.concat([TABLE, TABLE.sum().to_frame("Total").T]), "price", "row (9|10): 'Total' looks like a summary"),
        (pd.concat([TABLE, TABLE[["price"]].sum().to_frame("Sum:").T]), "price", "'Sum:' looks like a summary"),
        (pd.DataFrame([*TABLE.values, TABLE.sum().values]).add_prefix("c").set_index("c0"), "c6", "is the total"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_the_place(kind, table, name, message):
    with pytest.raises(FileError, match=message):
        read_problem(save(table, f"t.{kind}"), y_name=name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("view", "price"), "2 columns are named price"),
        (CSV.replace("view,", ""), "has 6 names for 7 columns"),
        (ROWS, "no header"),
    ],
)
def test_a_header_that_leaves_the_target_open_is_refused(text, message):
    with pytest.raises(FileError, match=message):
        read_problem(write(text), y_name="price")


@pytest.mark.parametrize("label", ["Total", "All sites"])
def test_a_row_that_only_one_file_has_is_named(label):
    longer = pd.concat([FEATURES, FEATURES.max().to_frame(label).T])
    with pytest.raises(FileError, match=f"row 10.*'{label}'"):
        read_problem(save(longer, "A.csv"), save(TABLE.price, "y.csv"))


def test_a_total_may_be_a_measurement():
    table = TABLE.rename({"s7": "total"})
    assert "is kept" in assert_read(save(table[NAMES], "A.csv"), save(table.price, "y.csv"))
    assert_read(save(table, "t.csv"), y_name="price", labels=False)


@each_format
def test_a_target_left_in_a_is_refused_or_named(kind):
    with pytest.raises(FileError, match="still holds the target, price; .* --y-name price"):
        read_problem(save(TABLE, f"A.{kind}"), save(TABLE.price, "y.csv"))
    np.save("y.npy", Y.astype("f"))
    read_problem(f"A.{kind}", "y.npy", note=(notes := []).append)
    assert "y is a copy of column price" in notes[0]


def test_x_is_shown_by_name_and_written_as_bare_numbers(capsys):
    assert main(["solve", save(TABLE, "t.csv"), "--y-name", "price"]) == 0
    out, err = capsys.readouterr()
    assert_close(np.loadtxt(io.StringIO(out)), X)
    assert [line.split() for line in err.splitlines()[:-1]] == [["age", "2"], ["rooms", "-1"]]


PRIOR = pd.Series([0.1, 0.9, 0.2, 0.8, 0.3, 0.05], NAMES, name="p")


@each_format
@pytest.mark.parametrize("names", [NAMES, list(range(6)), list(range(400, 460, 10))])
def test_a_prior_is_paired_by_name(kind, names):
    file = save(PRIOR.set_axis(names).sort_values(), f"p.{kind}")
    assert read_prior(file, columns=list(map(str, names))).tolist() == PRIOR.tolist()


def test_a_prior_in_a_row_is_paired_by_its_header():
    file = save(PRIOR.sort_values().to_frame().T, "p.csv", index=False)
    assert read_prior(file, columns=NAMES).tolist() == PRIOR.tolist()


def test_a_prior_is_taken_in_order_where_one_side_has_no_names():
    assert read_prior(save(PRIOR.to_numpy(), "p.csv"), columns=NAMES, note=pytest.fail).tolist() == PRIOR.tolist()
    assert read_prior(save(PRIOR, "p.csv"), note=(notes := []).append).tolist() == PRIOR.tolist()
    assert "taken as they stand" in notes[0]


def test_a_prior_with_other_names_is_refused():
    with pytest.raises(FileError, match="'age' is in only one"):
        read_prior(save(PRIOR.rename({"age": "year"}), "p.csv"), columns=NAMES)


def test_the_command_pairs_the_prior(capsys):
    save(pd.DataFrame({"a": [1.0, 0], "b": [1.0, 0], "c": [0, 1.0], "y": [2.0, 0]}), "t.csv", index=False)
    save(pd.Series({"b": 0.9, "a": 0.1, "c": 0.1}), "p.csv")
    assert main(["solve", "t.csv", "--y-name", "y", "--solver", "lw_omp", "--k", "1", "--prior", "p.csv"]) == 0
    assert np.loadtxt(io.StringIO(capsys.readouterr().out)) == pytest.approx([0, 2, 0])


def workbook(**sheets):
    with pd.ExcelWriter("book.xlsx") as writer:
        for name, table in sheets.items():
            pd.DataFrame(table).to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return "book.xlsx"


def test_sheets_are_chosen_as_variables_are():
    remarks = pd.Series(["made by hand"], ["note"], name="text")
    assert_read(workbook(Remarks=remarks, y=TABLE.price.sort_values(), A=FEATURES))
    assert_read(workbook(Blank=[], Remarks=remarks, Houses=TABLE), y_name="price")
    assert_read(workbook(Old=2 * TABLE, New=TABLE), a_name="New", y_name="price")
    with pytest.raises(FileError, match="Old .*New .*choose with --a-name"):
        read_problem("book.xlsx", y_name="price")


def test_a_sheet_with_a_fault_is_not_passed_over_for_another():
    with pytest.raises(FileError, match=r"does not show which is A.*\[New\], row 11"):
        read_problem(workbook(Old=TABLE, New=TABLE.assign(price=[*Y[:7], "=A1"])), y_name="price")
    with pytest.raises(FileError, match="does not show which is A"):
        read_problem(workbook(Old=TABLE, New=TABLE.assign(price=[*Y[:7], None])), y_name="price")


def test_a_cell_in_error_is_located():
    book = openpyxl.load_workbook(workbook(Houses=TABLE))
    book.active["D6"] = "#DIV/0!"
    book.save("book.xlsx")
    with pytest.raises(FileError, match=r"book.xlsx\[Houses\], row 6: '#DIV/0!' .* \(rooms\)"):
        read_problem("book.xlsx", y_name="price")


def test_a_stray_cell_far_away_takes_no_memory():
    book = openpyxl.load_workbook(workbook(Houses=TABLE))
    book.active["XFD50000"] = 1
    book.save("book.xlsx")
    assert "row 50000" in assert_read("book.xlsx", y_name="price", max_gib=0.01)


def test_parquet_keeps_single_precision_and_reads_other_kinds_of_number():
    assert read_problem(save(TABLE.astype("f"), "t.parquet"), y_name="price")[0].dtype == np.float32
    kinds = {"a": [True, False], "b": [Decimal("1.5"), Decimal(2)], "c": pd.array([3, 4], "Int8"), "y": ["5", "6.5"]}
    got_A, got_y = read_problem(save(kinds, "t.parquet"), y_name="y")
    assert (got_A.tolist(), got_y.tolist()) == ([[1, 1.5, 3], [0, 2, 4]], [5, 6.5])
    with pytest.raises(FileError, match="the column a holds lists"):
        read_problem(save({"a": [[1], [2]], "y": [1, 2]}, "t.parquet"), y_name="y")


@pytest.mark.parametrize(("kind", "package"), [("xlsx", "openpyxl"), ("parquet", "pyarrow.parquet")])
def test_a_table_that_is_too_large_cut_short_or_lacks_its_reader_gets_one_line(kind, package, monkeypatch):
    file = Path(save(pd.DataFrame(np.zeros((300, 30))).add_prefix("c"), f"t.{kind}"))
    with pytest.raises(FileError, match="over the limit"):
        read_problem(file, y_name="c0", max_gib=1e-4)
    Path("cut").write_bytes(file.read_bytes()[:-50])
    with pytest.raises(FileError, match="cut: cannot be read"):
        read_problem("cut", y_name="c0")
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(FileError, match=r'pip install "\.\[tables\]"'):
        read_problem(file, y_name="c0")


def test_the_notebook_takes_one_table_and_a_boolean_for_labels():
    parameters = {"a_file": save(TABLE, "t.xlsx"), "y_name": "price", "labels": False, "output_dir": "out"}
    papermill.execute_notebook(ROOT / "notebooks" / "07_your_data.ipynb", "out.ipynb", parameters, progress_bar=False)
    found = pd.read_csv("out/07_your_data/estimate.csv").query("panel == 'estimate'")
    assert found.name.tolist() == NAMES and found.value.tolist() == pytest.approx(X)
    assert "rooms " in Path("out.ipynb").read_text("utf-8")
