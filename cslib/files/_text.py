"""Delimited text, as people and spreadsheets save it."""

import csv
import re
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, takewhile

import numpy as np

from cslib._arrays import Array
from cslib.files._entry import Entry
from cslib.files._source import Line, Source, most_cells, splitting_bytes

IGNORED = re.compile(r'[\s,;|"]*$|\s*(%|//|```|sep=.\s*$|#(?![\w/]+[!?]|N/A))')  # but not #DIV/0! and its kin
BROKEN_NUMBER = re.compile(
    r"(?i)<?na>?|n/a|null|none|#n/a|#\w+(/0)?[!?]|(?!\d\d?\.\d\d?\.\d+$)[-+(]?[$€£]?\d+([.,]\d+)*( ?[%€]|[-)])?"
)  # but not the date 31.12.2024
COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?([-+]\d+(,\d+)?[ij])?")
LIBSVM = re.compile(r"\s*[-+.,\deE]+(\s+qid:\d+)?(\s+\d+:[-+.\deE]+)+\s*(#.*)?")
JSON = re.compile(r'\s*[\[{]\s*($|[-\d"\[{])')
TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass
class Dialect:
    """The caller's answers to what a file may leave open. Reading a file with decimal commas sets ``hint``."""

    decimal: str | None = None  # "." or ","
    labels: bool | None = None  # whether numbers that may be a header or an index are one
    hint: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.labels not in (None, True, False):
            raise ValueError(f"labels must be True or False (in a notebook, yes or no), got {self.labels!r}")


@dataclass
class Table:
    """The rows below any title or header in words. Cells are kept as lines, which take far less memory."""

    source: Source
    dialect: Dialect
    delimiter: str
    header: Line | None
    lines: list[Line]
    values: Array  # NaN where a cell is no number
    whole: Array  # where a cell is spelled as a whole number
    left: int = 0  # the empty columns before the first
    commas: bool = False  # whether any number has one
    labels: list[int] = field(default_factory=list)  # the columns that name the rows
    target: int | None = None  # the column that is y, if one was asked for
    above: list[Line] = field(default_factory=list)  # the titles, comments and headers before the first row

    @property
    def data(self) -> list[int]:
        """The columns that are neither labels nor the target."""
        return [j for j in range(self.values.shape[1]) if j not in self.labels and j != self.target]

    def cells(self, line: Line) -> list[str]:
        return _split(line[1], self.delimiter)[self.left :]

    def column(self, j: int) -> list[str]:
        return [self.cells(line)[j] for line in self.lines]

    def names(self, header: Line | None) -> list[str] | None:
        """A name for each column, if this line has as many. R writes none above the rows' names."""
        cells, width = self.cells(header) if header else [], self.values.shape[1]
        if cells and len(cells) == width - 1:
            return ["", *cells]
        return cells[:width] if len(cells) >= width and not any(cells[width:]) else None

    def take_header(self) -> None:
        """Make the first row the header."""
        self.header, self.lines = self.lines[0], self.lines[1:]
        self.values, self.whole = self.values[1:], self.whole[1:]
        self.above.append(self.header)

    def entry(self, name: str) -> Entry:
        return Entry(name, self.values.shape, 0, self.numbers, table=self)

    def numbers(self) -> Array:
        """The columns that are data."""
        return self.take(self.data)

    def take(self, kept: list[int]) -> Array:
        """Some columns, all of which must be finite numbers."""
        if self.commas or self.dialect.decimal == ",":
            self._check_decimal_mark(kept)
        values = self.values.take(kept, axis=1) if len(kept) < self.values.shape[1] else self.values
        if not (finite := np.isfinite(values)).all():
            i, j = divmod(int(finite.argmin()), len(kept))
            raise self.source.error(self._fault(i, kept[j]), self.lines[i][0])
        return values

    def _fault(self, i: int, j: int) -> str:
        cells, names = self.column(j), self.names(self.header)
        column = f"column {j + 1}" + (f" ({names[j][:40]})" if names and names[j] else "")
        if not cells[i]:
            return f"a value is missing in {column}"
        if len(cells) > 1 and is_word(cells[i]) and np.isnan(self.values[:, j]).all():
            return f"'{cells[i][:40]}' is not a number: {column} holds words; remove it, or code it as numbers"
        return f"'{cells[i][:40]}' is not a finite number, in {column}"

    def _check_decimal_mark(self, kept: list[int]) -> None:
        """Refuse a comma or point that may be separating thousands."""

        def marked(*marks: str) -> Iterator[Line]:
            rows = ((line[0], self.cells(line)) for line in self.lines if marks[0] in line[1])
            return ((n, cells[j]) for n, cells in rows for j in kept if all(mark in cells[j] for mark in marks))

        def grouped(mark: str) -> bool:
            return all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in marked(mark))

        comma, point, decimal = next(marked(","), None), next(marked("."), None), self.dialect.decimal
        wrong = next(marked(".", ","), comma) if comma and (point or decimal == ".") else None
        if wrong := wrong or (point if decimal == "," and grouped(".") else None):
            cause = f"'{wrong[1][:40]}' has a second kind of decimal mark, or a thousands separator"
            raise self.source.error(cause, wrong[0])
        if comma and self.delimiter != ";" and decimal is None and grouped(","):
            cause = f"the comma in '{comma[1]}' may mark thousands; remove it, or pass --decimal ,"
            raise self.source.error(cause, comma[0])


def read_table(source: Source, dialect: Dialect, delimiter: str = "") -> Table:
    """The cells of a file, with any labels that are numbers still among them."""
    nbytes = _memory(source)
    source.check_size("reading this text", nbytes)
    lines = list(_lines(source))
    if not lines:
        raise source.error("holds no numbers")
    _refuse_other_formats(source, lines[0][1], lines[-1][1])
    delimiter = delimiter or _delimiter(source, lines, dialect)
    start = _first_row(source, lines, delimiter)
    header, lines = lines[start - 1] if start else None, lines[start:]
    shape = len(lines), _width(_split(lines[0][1], delimiter))
    if shape[0] * shape[1] > nbytes // 8:  # one long row among short ones: do not ask for memory by it
        shape = nbytes // 8 // shape[1] + 1, shape[1]
    table = Table(source, dialect, delimiter, header, lines, np.empty(shape), np.empty(shape, bool))
    _parse(table, nbytes)
    before = takewhile(lambda line: line[0] < lines[0][0], source.lines())
    table.above = [(row, unicodedata.normalize("NFKC", line)) for row, line in before if line.strip()]
    names, first = table.cells(header) if header else [], table.cells(lines[0])
    width = table.values.shape[1]
    if len(names) == len(first) > width and names[width - 1] and names[width]:
        raise source.error(f"the column '{names[width]}' has no values", lines[0][0])
    if table.commas:
        dialect.hint = ","
    return table


def _refuse_other_formats(source: Source, first: str, last: str) -> None:
    if JSON.match(first) and last.rstrip().endswith(("]", "}")):
        raise source.error("JSON or a printed list, which is not read; save the numbers as CSV")
    if LIBSVM.fullmatch(first) or LIBSVM.fullmatch(last):
        raise source.error(
            "in the libsvm format, which is not read; load it with sklearn.datasets.load_svmlight_file, "
            "and save A with scipy.sparse.save_npz"
        )


def _lines(source: Source) -> Iterator[Line]:
    lines = ((number, unicodedata.normalize("NFKC", line)) for number, line in source.lines())
    return (line for line in lines if not IGNORED.match(line[1]))


def _memory(source: Source) -> int:
    """A bound on the memory to read a table of real numbers: its lines, its labels and two copies of its values."""
    source.check_size("reading this text", source.size, "at least ")
    total = longest = 0
    for _, line in _lines(source):
        total += 300 + 2 * sys.getsizeof(line) + 19 * most_cells(line)
        longest = max(longest, splitting_bytes(line)) if 168 * len(line) > longest else longest
    return total + longest


def _parse(table: Table, nbytes: int) -> None:
    """Fill in the values, drop the empty columns at the left, and refuse rows of unequal length."""
    left = width = table.values.shape[1]
    for i, (row, line) in enumerate(table.lines):
        cells = _split(line, table.delimiter)
        left = min(left, next((j for j, cell in enumerate(cells) if cell), 0))
        if _width(cells) != width:
            cause = f"has {_width(cells) - left} values, but row {table.lines[0][0]} has {width - left}"
            raise table.source.error(cause, row)
        del cells[width:]
        values = [np.nan if value is None else value for value in map(number, cells)]
        if table.values.dtype != complex and complex in map(type, values):
            table.source.check_size("reading this text", 2 * nbytes)
            table.values = table.values.astype(complex)
        table.values[i], table.whole[i] = values, [cell.lstrip("+-").isdecimal() for cell in cells]
        if not table.commas and (table.delimiter != "," or '"' in line) and "," in line:
            table.commas = any("," in cell and re.search(r"\d,\d", cell) for cell in cells)
    table.left, table.values, table.whole = left, table.values[:, left:], table.whole[:, left:]


def _width(cells: list[str]) -> int:
    """Without the empty cells at the right."""
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1]), 1)


def number(cell: str) -> complex | float | None:
    """A cell's value, with either decimal mark, or None."""
    text = cell.replace(",", ".")
    if "_" in text:
        return None
    try:
        return float(text)
    except ValueError:
        if text.lower() in TRUTHS:
            return TRUTHS[text.lower()]
        # Spaces round a sign or between thousands, and Fortran's exponent.
        text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")
        text = re.sub(r"(?<=\d) (?=\d{3}(\D|$))", "", re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text))
    # Brackets may hold a complex number, but round a real one they may mean that it is negative.
    text, imaginary = re.subn(r"(?<=[\d.])\s*\*?(im|[iIjJ])(?=\)?$)", "j", text)
    try:
        return complex(text) if imaginary else float(text)
    except ValueError:
        return None


def is_word(cell: str) -> bool:
    """Whether a cell is neither empty, nor a number, nor meant as one."""
    return bool(cell) and number(cell) is None and not BROKEN_NUMBER.fullmatch(cell)


def _tail(lines: list[Line]) -> list[Line]:
    """The last few lines, which are data."""
    return lines[-1 if len(lines) < 6 else -3 :]


def _delimiter(source: Source, lines: list[Line], dialect: Dialect) -> str:
    """Judged by the last lines. A space stands for any run of white space."""
    tail = [re.sub(r'"[^"]*"', "q", line) for _, line in _tail(lines)]
    for mark in ";\t|":
        if any(mark in line.strip() for line in tail):
            return mark
    words = [line.split() for line in tail]
    if all(len(cells) > 1 and all(map(COMMA_NUMBER.fullmatch, cells[1:])) and cells[0][-1] != "," for cells in words):
        starts = [line.split(maxsplit=1)[0] for _, line in lines[-2:]]
        named = starts == starts[-1:] * 2 and is_word(starts[0]) and "," in tail[-1]  # "Sample 1,5" and "Sample 2,7"
        return "," if named and dialect.decimal != "," else " "
    data = [line for line in lines if re.fullmatch(r'[-+.,\d\seEij()"]+', line[1])]
    if data and all(COMMA_NUMBER.fullmatch(line.strip()) for _, line in data):
        return _one_column_or_two(source, lines, data, dialect)
    return "," if any("," in line for line in tail) else " "


def _one_column_or_two(source: Source, lines: list[Line], data: list[Line], dialect: Dialect) -> str:
    """Lines like ``1,5`` are one number with a decimal comma, or two whole numbers."""
    with_comma = [line for line in data if "," in line[1]]
    above = [line for row, line in lines if row < data[0][0]]
    if not with_comma or dialect.decimal == "." or (dialect.decimal is None and above and "," in above[-1]):
        return ","
    telling = any(re.match(r"\s*-0,|.*,0\d", line) for _, line in with_comma)
    if "," in (dialect.decimal, dialect.hint) or telling:
        return ";"
    row, line = with_comma[0]
    raise source.error(f"'{line.strip()}' may be one number or two; pass --decimal , or --decimal .", row)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
        if " + " in line or " - " in line:
            line = re.sub(r"(?<=\d) ([-+]) (?=[\d.])", r"\1", line)  # 1 + 2i is one cell
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def _first_row(source: Source, lines: list[Line], delimiter: str) -> int:
    """The place of the first line that is not plainly a title or a header."""
    tail = [_split(line, delimiter) for _, line in reversed(_tail(lines))]
    last = max(tail, key=lambda cells: sum(map(bool, cells)))  # the very last may be a total, with gaps
    named = is_word(next(filter(None, last), ""))
    for start, (_, line) in enumerate(lines):
        filled = [cell for cell in _split(line, delimiter) if cell]
        numeric = [not is_word(cell) for cell in filled]
        # A row as wide as the data with numbers in it is data, so that a slip in it is reported, not skipped.
        # A lone number after a word is a title, such as "Run 3", unless the rows are named.
        title = sum(numeric) == 1 and not numeric[0] and not named and not re.match(r"[-+.]?\d", filled[0])
        wide = len(filled) == sum(map(bool, last))
        if (all(numeric) or (any(numeric) and wide and not title)) and not _is_header(lines, start, delimiter):
            return start
    cell = next(filter(is_word, reversed(tail[0])), "")
    raise source.error(f"'{cell[:40]}' is not a number, and no row above holds numbers", lines[-1][0])


def _is_header(lines: list[Line], start: int, delimiter: str) -> bool:
    """Whether a row with numbers is set apart as R does: by quotes, or by having no cell above the rows' names."""
    if start + 1 == len(lines):
        return False
    cells, below = _split(lines[start][1], delimiter), _split(lines[start + 1][1], delimiter)
    quoted = (line.rstrip().endswith('"') for _, line in islice(lines, start, None))
    if next(quoted) and not re.search("[, ]", cells[-1]) and not any(quoted):
        return True
    if _width(cells) + 1 != _width(below) or len(set(cells)) < len(cells):
        return False
    names = [_split(line, delimiter)[0] for _, line in islice(lines, start + 1, None)]
    numbered = all(map(str.isdecimal, names + cells)) and (cells[0] == "0" or not all(map(str.isdecimal, below)))
    return len(set(names)) == len(names) and (numbered or (all(map(is_word, names)) and not is_word(cells[0])))
