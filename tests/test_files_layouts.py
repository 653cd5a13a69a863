"""Tables as people lay them out. Every cell is data, a name or the subject of a note."""

import csv
import re
import zipfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import peak_bytes
from hypothesis import given, settings
from hypothesis import strategies as st

from cslib.files import FileError, read_named_problem

NAMES = ["area", "age", "slope"]
HEADER = [*NAMES, "price"]
VALUES = np.random.default_rng(0).standard_normal((12, 4)).round(3)
ROWS = VALUES.tolist()
NAMED = [[f"plot {i}", *row] for i, row in enumerate(ROWS)]
each_layout_format = pytest.mark.parametrize("kind", ["csv", "German", "xlsx"])


@pytest.fixture(autouse=True, scope="module")
def in_a_scratch_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("layouts"))
        yield


def save(kind, rows, merged=(), name="t"):
    """The rows as a file. In Parquet the first is the header."""
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(name)
    elif kind == "parquet":
        pq.write_table(pa.table(list(map(list, zip(*rows[1:]))), [name or "" for name in rows[0]]), name)
    else:
        if kind == "German":  # a spreadsheet program pads each row to the widest
            rows = [[str(cell).replace(".", ",") if type(cell) is float else cell for cell in row] for row in rows]
            rows = [row + [None] * (max(map(len, rows)) - len(row)) for row in rows]
        delimiter, encoding = {"csv": (",", "utf-8"), "German": (";", "cp1252"), "tabs": ("\t", "utf-16")}[kind]
        with open(name, "w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return name


def read(*files):
    A, y, names = read_named_problem(*files, y_name="price", note=(notes := []).append)
    return np.c_[A, y], names, "\n".join(notes)


def assert_read(file, names=NAMES):
    """Check that the file gives the values and the names, and return the notes."""
    values, found, notes = read(file)
    assert (values.tolist(), found) == (ROWS, names)
    return notes


ASIDES = [["Survey of plots, spring"], ["Gain", 2.5], ["# checked twice"], ["Source: own survey", 2021]]
LABELS = {
    "site": lambda i: f"plot {i}",
    "run": lambda i: f"#{i} rerun" if i % 3 == 1 else f"run {i}",
    "group": lambda i: None if i % 3 else f"g{i}",
    "wait": lambda i: timedelta(minutes=7 * i),
    "id": lambda i: 500 + 7 * i,
    "": lambda i: 0.25 + i,
    "mouse": lambda i: 900 - 11 * i,
    "__index_level_0__": lambda i: i // 2,
}


@pytest.mark.parametrize("kind", ["csv", "German", "tabs", "xlsx", "parquet"])
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    shape=st.tuples(st.integers(4, 9), st.integers(3, 5)),
    labels=st.lists(st.sampled_from(list(LABELS)), max_size=2, unique=True),
    titles=st.lists(st.sampled_from(ASIDES), max_size=2),
    footnotes=st.lists(st.sampled_from(ASIDES), max_size=2),
    slip=st.none() | st.tuples(st.sampled_from([None, "n/a", "dry", "# 5", "=A1"]), st.integers(0, 44)),
)
def test_every_cell_is_data_or_a_name_or_has_a_note(kind, shape, labels, titles, footnotes, slip):
    values = np.random.default_rng(shape).standard_normal(shape)
    cells = values.round(6).astype(object)
    if slip:
        cells.flat[slip[1] % cells.size] = slip[0]
    if kind == "parquet":  # it has no room for titles, and a column has one type
        titles, footnotes = [], []
        cells = np.where(cells == None, None, cells.astype(str)) if slip else cells  # noqa: E711
    header = [*labels, *(f"x{j}" for j in range(shape[1] - 1)), "price"]
    body = [[*(LABELS[name](i) for name in labels), *row] for i, row in enumerate(cells.tolist())]
    rows = [*titles, header, *body, *([[]] if footnotes else []), *footnotes]
    try:
        found, _, notes = read(save(kind, rows))
    except FileError as error:
        assert (slip or len(labels) == 2) and re.search(r"row \d+: .*(column \d+|values)", str(error))
        return
    noted_rows = {int(row) for listed in re.findall(r"rows? ([\d, ]+)", notes) for row in re.findall(r"\d+", listed)}
    first = len(titles) + 2
    assert {i for i, row in enumerate(rows, 1) if row and not first - 1 <= i < first + len(body)} <= noted_rows
    kept = [row for i, row in enumerate(body, first) if i not in noted_rows]
    assert len(kept) == len(body) or (slip and slip[0] == "# 5")  # which comments its line out
    columns = [list(column) for column in zip(*kept)]
    used = [j for j, column in enumerate(columns) if column in found.T.tolist()]
    assert found.T.tolist() == [columns[j] for j in used]
    for j in set(range(len(header))) - set(used):
        assert j < len(labels) and (f"column {j + 1} " in notes or (j, header[j]) == (0, "site"))


@each_layout_format
def test_titles_footnotes_and_remarks_are_left_out_with_a_note(kind):
    body = [[*row, None, "check this"] if i in (0, 5) else row for i, row in enumerate(NAMED)]
    footnotes = [[], ["Source: Smith et al., 2021"], ["Count", 12], ["* estimated; see the text"]]
    notes = assert_read(save(kind, [["Plots"], [], ["site", *HEADER], *body, *footnotes]))
    assert re.search(r"row 1: .*Plots.*\n.*row 17: .*footnote.* 18, 19\n.*right of the table .* rows 4, 9$", notes)


@each_layout_format
def test_a_row_whose_name_begins_like_a_comment_is_data(kind):
    rows = [[f"{'#%'[i % 2]}{i} rerun", *row[1:]] if i % 5 == 1 else row for i, row in enumerate(NAMED)]
    assert_read(save(kind, [["site", *HEADER], *rows]))


def test_a_line_that_is_commented_out_is_left_out_with_a_note():
    rows = [["site", *HEADER], *NAMED[:3], ["#plot 99", 1, 2, 3, 4], *NAMED[3:]]
    assert "row 5: '#plot 99,1,2,3,4' is a comment" in assert_read(save("csv", rows))


@each_layout_format
def test_a_header_may_be_merged_over_two_rows(kind):
    header = [["area", "Ground", None, "price"], [None, "age", "slope", None]]
    assert_read(save(kind, header + ROWS, ["A1:A2", "B1:C1", "D1:D2"]))


@each_layout_format
def test_a_name_may_hold_line_breaks(kind):
    assert_read(save(kind, [["area\n(ha)", "age\n\n(a)", *HEADER[2:]], *ROWS]), ["area (ha)", "age (a)", "slope"])


@each_layout_format
def test_a_group_may_be_named_once_and_its_rows_are_paired_by_both_names(kind):
    def grouped(order, columns):
        return [[None if i % 6 else f"g{j // 6}", f"p{j % 6}", *ROWS[j][columns]] for i, j in enumerate(order)]

    merged = ["A2:A7", "A8:A13"]
    a = save(kind, [["site", "plot", *NAMES], *grouped(range(12), slice(3))], merged, "a")
    y = save(kind, [["site", "plot", "price"], *grouped(range(11, -1, -1), slice(3, 4))], merged, "y")
    assert read(a, y)[0].tolist() == ROWS


def test_a_number_that_is_merged_down_a_group_stands_in_each_row():
    values, _, _ = read(save("xlsx", [HEADER, *ROWS], ["B2:B7", "B8:B13"]))
    assert values[:, 1].tolist() == [ROWS[0][1]] * 6 + [ROWS[6][1]] * 6


@each_layout_format
def test_a_named_first_column_with_no_values_gets_a_note(kind):
    assert "no values under depth" in assert_read(save(kind, [["depth", *HEADER], *([None, *row] for row in ROWS)]))


def test_other_columns_beside_the_target_get_a_note():
    y = save("csv", [["rent", "price"], *([2 * row[3], row[3]] for row in ROWS)], name="y")
    assert "not column 1 (rent)" in read(save("csv", [NAMES, *(row[:3] for row in ROWS)]), y)[2]


@pytest.mark.parametrize(
    "rows", [[["=B2*C2", *row[1:]] for row in ROWS], [*ROWS, ["=A2"] * 4], [[*row[:3], "=A2"] for row in ROWS]]
)
def test_a_formula_with_no_saved_value_is_refused(rows):
    with pytest.raises(FileError, match=r"row (2|14): column [14] holds a formula with no saved value"):
        read(save("xlsx", [HEADER, *rows]))


def with_saved_value(value):
    """A workbook whose first value is a formula. Like XlsxWriter's, it asks to be calculated when it is opened."""
    with zipfile.ZipFile(save("xlsx", [HEADER, ["=1", *ROWS[0][1:]], *ROWS[1:]])) as old:
        parts = {
            name: re.sub(rb"<v ?/>|<v></v>", f"<v>{value}</v>".encode(), old.read(name)) for name in old.namelist()
        }
    with zipfile.ZipFile("t", "w") as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return "t"


def test_a_formula_gives_its_saved_value_unless_that_is_a_placeholder():
    assert_read(with_saved_value(ROWS[0][0]))
    with pytest.raises(FileError, match="no saved value"):
        read(with_saved_value(0))


@pytest.mark.parametrize("kind", ["csv", "German", "tabs", "xlsx", "parquet"])
def test_words_and_gaps_are_refused_with_pandas_calls_that_mend_them(kind):
    table = pd.DataFrame(NAMED, columns=["site", *HEADER]).assign(code="-", soil=["clay", "sand"] * 6)
    table.loc[[0, 1, 10, 11], "age"] = None

    def saved(table):
        return save(kind, [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()])

    with pytest.raises(FileError, match=r"columns=\['code', 'soil'\].*subset=\['age'\]") as caught:
        read(saved(table))
    code, drop, drop_gaps = re.findall(r"\w+\.\w+\(.*?\)", str(caught.value))
    for call, width in ((code, 7), (drop, 4)):
        mended = eval(drop_gaps, {"table": eval(call, {"pandas": pd, "table": table})})
        assert read(saved(mended))[0].shape == (8, width)


@pytest.mark.parametrize("index", [np.arange(12)[::-1], np.arange(12) // 2 / 3, list("abcdefghijkl")])
def test_an_index_that_pandas_left_in_parquet_is_no_feature(index):
    pq.write_table(pa.Table.from_pandas(pd.DataFrame(ROWS, index, HEADER)).replace_schema_metadata(None), "t")
    assert "__index_level_0__" in assert_read("t")


def test_text_in_parquet_is_read_as_in_csv():
    columns = {"a": pd.Categorical(["True", "false"]), "b": ["1,5", "−2"], "c": ["1+2i", "1D2"], "price": [5, 6]}
    pd.DataFrame(columns).to_parquet("t")
    assert read("t")[0].tolist() == [[1, 1.5, 1 + 2j, 5], [0, -2, 100, 6]]


def test_a_long_text_that_repeats_in_parquet_is_held_once():
    a = np.random.default_rng(0).standard_normal(2000)
    note = pa.DictionaryArray.from_arrays(np.zeros(len(a), "i4"), ["w" * 100_000])  # 0.2 GB if each row had a copy
    pq.write_table(pa.table({"note": note, "a": a, "price": 2 * a}), "t", store_schema=False)
    before = pa.default_memory_pool().max_memory()
    assert read_named_problem("t", y_name="price", max_gib=0.02)[0].shape == (2000, 1)
    peak = peak_bytes(lambda: read_named_problem("t", y_name="price", max_gib=0.02))
    assert peak + pa.default_memory_pool().max_memory() - before < 0.02 * 2**30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("comments", [0, 500])
def test_names_are_decoded_however_late_they_come(encoding, comments):
    names = ["Größe", "T (°C)", "cost €"]
    lines = ["# a long preamble" * 10] * comments + [",".join(map(str, row)) for row in [[*names, "price"], *ROWS]]
    Path("t").write_text("\n".join(lines), encoding)
    assert_read("t", names)


def test_whole_numbers_with_no_unit_under_their_name_are_data():
    rows = [[100 + 7 * i, *row[1:]] for i, row in enumerate(ROWS)]
    assert read(save("csv", [HEADER, [None, "a", "%", "EUR"], *rows]))[0].tolist() == rows


@each_layout_format
@pytest.mark.parametrize("form", ["CHF {}.50", "USD {}", "R$ {}", "pH {},2"])
def test_a_first_column_of_quantities_is_not_dropped_in_silence(kind, form):
    rows = [[form.format(3 * i), *row] for i, row in enumerate(ROWS)]
    assert "column 1 (cost) holds no plain numbers" in assert_read(save(kind, [["cost", *HEADER], *rows]))


@each_layout_format
@pytest.mark.parametrize(
    ("top", "note"),
    [
        ([[None, *ROWS[0]]], "row 1 has no name at its left"),
        ([["site", *HEADER], [None, *ROWS[0]]], "row 2 has no name at its left"),
        ([["site", *HEADER], ["plot 0", "<0.1", "<0.2", "<0.3", "<0.4"]], "above the header in row 2"),
    ],
)
def test_a_first_measurement_that_passes_for_a_header_in_both_files_is_named(kind, top, note):
    rows = top + NAMED[1:]
    files = save(kind, [row[:4] for row in rows], name="a"), save(kind, [row[::4] for row in rows], name="y")
    read_named_problem(*files, note=(notes := []).append)
    assert sum(note in line for line in notes) == 2


def test_a_row_that_lies_between_two_ditto_marks_gets_a_note():
    rows = [['"', *row[1:]] if i in (3, 4) else row for i, row in enumerate(NAMED)]
    Path("t").write_text("\n".join(",".join(map(str, row)) for row in [["site", *HEADER], *rows]))
    assert re.search("row 5: a quote opens here.* row 6", read("t")[2])


def test_another_sheet_with_numbers_gets_a_note():
    book = openpyxl.load_workbook(save("xlsx", [HEADER, *ROWS], name="t.xlsx"))
    book.create_sheet("continued").append(ROWS[0])
    book.save("t.xlsx")
    assert "rather than continued (1×4)" in assert_read("t.xlsx")


def test_a_column_with_no_name_is_called_as_pandas_calls_it():
    file = save(
        "csv", [["area", None, "price"], *([row[0], row[1] if i != 5 else None, row[3]] for i, row in enumerate(ROWS))]
    )
    with pytest.raises(FileError, match=re.escape(f"subset=[{pd.read_csv(file).columns[1]!r}]")):
        read(file)
