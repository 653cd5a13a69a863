"""Delimited text, as people and spreadsheets save it."""

import cmath
import codecs
import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cslib.files._entry import Entry, FileError

Row = tuple[int, list[str]]  # the line number, and the cells

LOOKALIKES = str.maketrans("\u2212\u2013\0", "--?", "\ufeff\u200b\x1a")
IGNORED = re.compile(r'[\s,;|"]*$|\s*(%|//|```|sep=.\s*$|#(?![\w/]+[!?]|N/A))')  # but not #DIV/0! and its kin
BROKEN_NUMBER = re.compile(r"(?i)na|n/a|null|none|#n/a|#\w+(/0)?[!?]|[-+(]?\d+([.,]\d+)*[-)]?")
COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?([-+]\d+(,\d+)?[ij])?")
INDEX_NAMES = {"", "id", "idx", "index", "no", "no.", "nr", "row", "unnamed: 0"}


@dataclass
class Dialect:
    """The caller's answers to what a file may leave open. Reading a file with decimal commas sets ``hint``."""

    decimal: str | None = None  # "." or ","
    labels: bool | None = None  # whether a first row or column that counts up is a header or an index
    hint: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.labels not in (None, True, False):
            raise ValueError(f"labels must be True or False (in a notebook, yes or no), got {self.labels!r}")


def read_text(path: Path, dialect: Dialect, vector: bool, notes: list[str]) -> Entry:
    """The table of numbers in a file. ``notes`` gains a line for any numbers that are set aside as labels."""
    text = unicodedata.normalize("NFKC", decode(path)).translate(LOOKALIKES)
    lines = [(number, line) for number, line in enumerate(re.split(r"\r*\n|\r", text), 1) if not IGNORED.match(line)]
    if not lines:
        raise FileError(f"{path}: holds no numbers")
    delimiter = _delimiter(path, lines, dialect)
    rows = [(number, _split(line, delimiter)) for number, line in lines]
    header, rows = _separate_header(path, rows)
    header, rows = _rectangle(path, header, rows)
    rows, first_row_counts = _without_labels(path, header, rows, dialect.labels, vector, notes)
    _check_decimal_mark(path, rows, delimiter, dialect)
    values = np.array([[_finite(path, number, cell) for cell in cells] for number, cells in rows])
    return Entry(path.stem, values.shape, 0, lambda: values, first_row_counts=first_row_counts)


def decode(path: Path) -> str:
    """A file's text, in whichever encoding it shows."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:200]:
        even, odd = data[:200:2].count(0), data[1:200:2].count(0)
        if min(even, odd) > max(even, odd) / 4 or max(even, odd) < len(data[:200]) / 8:
            raise FileError(f"{path}: neither text nor a .npy, .npz, .mat or Matrix Market file")
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # digits are the same in every code page, and labels are not used
        return data.decode("cp1252", errors="replace")


def _number(cell: str) -> complex | float | None:
    """A cell's value, with either decimal mark, or None."""
    text = cell.replace(",", ".")
    if "_" in text:
        return None
    try:
        return float(text)
    except ValueError:
        # Spaces round a sign or between thousands, and Fortran's exponent.
        text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")
        text = re.sub(r"(?<=\d) (?=\d{3}(\D|$))", "", re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text))
    # Brackets may hold a complex number, but round a real one they may mean that it is negative.
    text, imaginary = re.subn(r"(?<=[\d.])\s*\*?(im|[iIjJ])(?=\)?$)", "j", text)
    try:
        return complex(text) if imaginary else float(text)
    except ValueError:
        return None


def _meant_as_number(cell: str) -> bool:
    return _number(cell) is not None or bool(BROKEN_NUMBER.fullmatch(cell))


def _delimiter(path: Path, lines: list[tuple[int, str]], dialect: Dialect) -> str:
    """Judged by the last lines, which are data. A space stands for any run of white space."""
    tail = [re.sub(r'"[^"]*"', "q", line) for _, line in lines[-1 if len(lines) < 6 else -3 :]]
    for mark in ";\t|":
        if any(mark in line.strip() for line in tail):
            return mark
    words = [line.split() for line in tail]
    if all(len(cells) > 1 and all(map(COMMA_NUMBER.fullmatch, cells[1:])) and cells[0][-1] != "," for cells in words):
        return " "
    data = [(number, line.strip()) for number, line in lines if re.fullmatch(r'[-+.,\d\seEij()"]+', line)]
    if data and all(COMMA_NUMBER.fullmatch(line) for _, line in data):
        return _one_column_or_two(path, lines, data, dialect)
    return "," if any("," in line for line in tail) else " "


def _one_column_or_two(path: Path, lines: list[tuple[int, str]], data: list[tuple[int, str]], dialect: Dialect) -> str:
    """Lines like ``1,5`` are one number with a decimal comma, or two whole numbers."""
    with_comma = [(number, line) for number, line in data if "," in line]
    above = [line for number, line in lines if number < data[0][0]]
    if not with_comma or dialect.decimal == "." or (dialect.decimal is None and above and "," in above[-1]):
        return ","
    telling = any(re.match(r"-0,|.*,0\d", line) for _, line in with_comma)
    if "," in (dialect.decimal, dialect.hint) or telling:
        return ";"
    number, line = with_comma[0]
    raise FileError(f"{path}, row {number}: '{line}' may be one number or two; pass --decimal , or --decimal .")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"(?<=\d)\s+([-+])\s+(?=[\d.])", r"\1", " ".join(line.split()))  # 1 + 2i is one cell
    return [cell.strip().strip("'") for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _separate_header(path: Path, rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The last line above the numbers, and the rows from there on."""
    last = rows[-1][1]
    for start, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        if cells[0] == "" and last[0] and _counts(filled, 1):  # pandas: an index, and numbered columns
            return cells, rows[start + 1 :]
        numeric = list(map(_meant_as_number, filled))
        # A row as wide as the data with numbers in it is data, so that a slip in it is reported, not skipped.
        # A lone number after a word is a title, such as "Run 3", unless the rows are named.
        title = sum(numeric) == 1 and not numeric[0] and _meant_as_number(last[0])
        if all(numeric) or (any(numeric) and len(filled) == sum(map(bool, last)) and not title):
            return rows[start - 1][1] if start else None, rows[start:]
    raise FileError(
        f"{path}, row {rows[-1][0]}: '{rows[-1][1][-1][:40]}' is not a number, and no row above holds numbers"
    )


def _rectangle(path: Path, header: list[str] | None, rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """Drop the empty columns at either side, and refuse rows of unequal length."""
    if not rows:
        raise FileError(f"{path}: holds a header but no numbers")
    spans = [[i for i, cell in enumerate(cells) if cell] or [0] for _, cells in rows]
    left, width = min(span[0] for span in spans), spans[0][-1] + 1
    for (number, _), span in zip(rows, spans):
        if span[-1] + 1 != width:
            raise FileError(
                f"{path}, row {number}: has {span[-1] + 1 - left} values, but row {rows[0][0]} has {width - left}"
            )
    if header and len(header) == len(rows[0][1]) > width and header[width - 1] and header[width]:
        raise FileError(f"{path}, row {rows[0][0]}: the column '{header[width]}' has no values")
    return header and header[left:width], [(number, cells[left:width]) for number, cells in rows]


def _counts(cells: list[str], least: int) -> bool:
    """Whether there are at least ``least`` cells, and they read 0, 1, 2, … or 1, 2, 3, …"""
    return len(cells) >= least and any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _without_labels(
    path: Path, header: list[str] | None, rows: list[Row], labels: bool | None, vector: bool, notes: list[str]
) -> tuple[list[Row], bool]:
    """Drop an index column and a numbered header. Also say if the first row that is left may yet be one."""
    whole = all(re.fullmatch(r"[-+]?\d+", cell) for _, cells in rows for cell in cells[1:])
    numbered = header is None and len(rows) > 1 and _counts(rows[0][1], 1 if labels else 3)
    if numbered and (labels or (labels is None and not whole)):
        notes.append(f"{path}: row {rows[0][0]} counts up, so it is taken as a header (--labels no keeps it)")
        rows = rows[1:]
    first, width = [cells[0] for _, cells in rows], len(rows[0][1])
    names = [name.lower() for name in header] if header and len(header) == width and labels is not False else [" "]
    if width > 1 and names[-1] in INDEX_NAMES - {""} and _counts([cells[-1] for _, cells in rows], 1):
        return [(number, cells[:-1]) for number, cells in rows], False
    # An index of numbers with a word among them, such as "Total", is kept so that the word is reported.
    words = sum(bool(cell) and not _meant_as_number(cell) for cell in first)
    drop = words == len(first) or (names[0] in INDEX_NAMES and not words)
    if width > 1 and not drop and labels is not False and _counts(first, 1 if labels else 2 if vector else 3):
        if labels or vector or not whole:
            notes.append(f"{path}: the first column counts up, so it is taken as an index (--labels no keeps it)")
            drop = True
        elif len(rows) > 3:
            raise FileError(
                f"{path}, row {rows[0][0]}: the first column may be an index; pass --labels yes or --labels no"
            )
    if drop and width > 1:
        rows = [(number, cells[1:]) for number, cells in rows]
    return rows, header is None and labels is None and len(rows) > 1 and _counts(rows[0][1], 1)


def _check_decimal_mark(path: Path, rows: list[Row], delimiter: str, dialect: Dialect) -> None:
    """Refuse a comma or point that may be separating thousands."""
    commas, points = ([(n, cell) for n, cells in rows for cell in cells if mark in cell] for mark in ",.")

    def grouped(cells: list[tuple[int, str]]) -> bool:
        return all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in cells)

    wrong = commas if points or dialect.decimal == "." else []
    wrong = wrong or (points if dialect.decimal == "," and grouped(points) else [])
    if wrong:
        number, cell = max(wrong, key=lambda found: "." in found[1])
        raise FileError(f"{path}, row {number}: '{cell}' has a second kind of decimal mark, or a thousands separator")
    if commas and grouped(commas) and delimiter != ";" and dialect.decimal is None:
        number, cell = commas[0]
        raise FileError(
            f"{path}, row {number}: the comma in '{cell}' may mark thousands; remove it, or pass --decimal ,"
        )
    if commas:
        dialect.hint = ","


def _finite(path: Path, number: int, cell: str) -> complex | float:
    value = _number(cell)
    if value is None or not cmath.isfinite(value):
        cause = f"'{cell[:40]}' is not a finite number" if cell else "a value is missing"
        raise FileError(f"{path}, row {number}: {cause}")
    return value
