"""A table: the part of a grid that is data, and an account of every cell that is not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, zip_longest

import numpy as np

from cslib._arrays import Array
from cslib.files._entry import LISTED, Entry, listing
from cslib.files._grid import MISSING, VALUE_BYTES, Grid, filled, is_word, number, width_of
from cslib.files._source import Line, printable

# A word or a date, not a quantity such as 5 kg, pH 7.2 or USD 30.
PLAIN_NAME = re.compile(r"(?![A-Z]{3} \d|.*\$|.*\d[.,]\d)[^\W\d]|\d{4}-\d\d|\d\d?[./]\d\d?[./]\d")
INDEX_NAME = re.compile(r"(?i)|index|unnamed: 0(\.\d+)*|level_\d|__index_level_\d+__|\.\.\.1|row\.?names")  # pandas, R


@dataclass
class Table:
    """The rows of data in a grid, and the role of each column."""

    grid: Grid
    above: list[int]  # the rows of titles and headers
    rows: list[int]
    left: int  # the empty columns before the first
    width: int
    header: int | None = None  # the row that names the columns
    names: list[str] = field(default_factory=list)  # one for each column, or none if the header does not fit
    labels: dict[int, str] = field(default_factory=dict)  # the columns that are not data, and why
    doubts: list[str] = field(default_factory=list)  # a note on each column that is data but may be labels
    target: int | None = None  # the column that is y, if one was asked for
    single: set[int] = field(default_factory=set)  # the columns that are stored in single precision
    remarks: list[int] = field(default_factory=list)  # the rows with words to the right of the last column

    def __post_init__(self) -> None:
        self.source, self.options = self.grid.source, self.grid.source.options
        self._read_values()
        # The header is the last row above the data, unless that holds units, which repeat as names do not.
        for row in self.above:
            names, upper = self.names_in(row), self.names
            if not (self.header == row - 1 and len(set(names)) < len(names) == len(set(upper))):
                self.header, self.names = row, names

    def _read_values(self) -> None:
        shape = len(self.rows), self.width
        self.source.check_size("reading this table", VALUE_BYTES * len(self.rows) * self.width)
        self.values: Array = np.full(shape, np.nan)  # NaN where a cell is no number
        self.whole = np.zeros(shape, bool)  # where a cell is written as a whole number, as 3 is and 3.0 is not
        self.commas = False  # whether a number may have a decimal comma
        for i, row in enumerate(self.rows):
            cells = self.grid.cells(row)[self.left : self.left + self.width]
            values = [np.nan if value is None else value for value in map(number, cells)]
            if self.values.dtype != complex and complex in map(type, values):
                self.source.check_size("reading this table", 2 * self.grid.nbytes)
                self.values = self.values.astype(complex)
            whole = [cell.lstrip("+-").isdecimal() if isinstance(cell, str) else type(cell) is int for cell in cells]
            self.values[i, : len(cells)], self.whole[i, : len(cells)] = values, whole
            if any(isinstance(cell, str) and "," in cell and re.search(r"\d,\d", cell) for cell in cells):
                self.commas = self.options.commas_seen = True

    @property
    def data(self) -> list[int]:
        """The columns that are neither labels nor the target."""
        return [j for j in range(self.width) if j not in self.labels and j != self.target]

    @property
    def lacks_corner(self) -> bool:
        """Whether the header is one cell short. R writes none above the rows' names."""
        return self.header is not None and len(self.cells(self.header)) == self.width - 1

    def cells(self, row: int) -> list[str]:
        return [str(cell) for cell in self.grid.cells(row)[self.left :]]

    def column(self, j: int) -> list[str]:
        j += self.left
        return [str(cells[j]) if j < len(cells) else "" for cells in map(self.grid.cells, self.rows)]

    def names_in(self, row: int) -> list[str]:
        """A name for each column, if this row has as many. In a header of several rows, a gap takes the name above."""
        names = self.cells(row)
        if names and len(names) == self.width - 1:
            return ["", *names]
        if row - 1 in self.above and 2 < width_of(upper := self.cells(row - 1)) <= self.width:  # so it is no title
            names = [name or over for name, over in zip_longest(names, upper, fillvalue="")]
        return names[: self.width] if width_of(names) <= self.width <= len(names) else []

    def take_header(self) -> None:
        """Make the first row the header."""
        self.header, self.rows = self.rows[0], self.rows[1:]
        self.values, self.whole = self.values[1:], self.whole[1:]
        self.names = self.names_in(self.header)
        self.above.append(self.header)

    def describe(self, j: int) -> str:
        return f"column {j + 1} ({self.names[j][:40]})" if self.names and self.names[j] else f"column {j + 1}"

    def column_names(self) -> list[str] | None:
        """The names of the columns that are data, if all have one."""
        names = [printable(self.names[j]) for j in self.data] if self.names else [""]
        return names if all(names) else None

    def entry(self, name: str) -> Entry:
        return Entry(name, self.values.shape, 0, lambda: self.take(self.data), table=self)

    def take(self, kept: list[int]) -> Array:
        """Some columns, all of which must be finite numbers."""
        if self.commas or self.options.decimal == ",":
            self._check_decimal_mark(kept)
        values = self.values.take(kept, axis=1) if len(kept) < self.width else self.values
        if not (finite := np.isfinite(values)).all():
            i, place = divmod(int(finite.argmin()), len(kept))
            raise self.source.error(self._fault(i, kept[place]) + self._advice(kept), self.rows[i])
        if self.single.intersection(kept) and (values.astype(np.float32) == values).all():
            return values.astype(np.float32)
        return values

    def account(self, target_only: bool = False) -> None:
        """Make a note of each row or column that is neither used, nor the header, nor plainly the rows' names."""
        named = self.target is not None or self.column_names() is not None
        others = sorted({*self.grid.rows, *self.grid.comments} - {*self.rows, self.header if named else None})
        for place, rows in groupby(others, self._place):
            first, *rest = rows
            more = f", along with {_name_rows(rest)}" if rest else ""
            self.source.note(f"{self.grid.quote(first)} is {place}, so it is left out{more}", first)
        if named and self.header and (empty := filled(self.grid.cells(self.header)[: self.left])):
            self.source.note(f"there are no values under {listing(empty)}, so it is left out")
        if self.remarks:
            self.source.note(f"the words to the right of the table are left out, in {_name_rows(self.remarks)}")
        for j, reason in self.labels.items():
            if not self._plainly_names_rows(j):
                self.source.note(f"{self.describe(j)} {reason}")
        if not target_only:
            for doubt in self.doubts:
                self.source.note(doubt)
        elif self.data:
            self.source.note(f"only the target is used, and not {listing(map(self.describe, self.data))}")

    def _place(self, row: int) -> str:
        if self.rows[0] < row < self.rows[-1] or (row < self.rows[0] and row not in self.above):
            return "a comment"
        if self.header and row < self.header:
            return f"above the header in row {self.header}"
        return "above the data and is not the header" if row < self.rows[0] else "a footnote"

    def _plainly_names_rows(self, j: int) -> bool:
        """Whether a column is distinct words or dates at the left, or an index that merely counts the rows."""
        if counts(self.values[:, j]):
            return bool(self.names and INDEX_NAME.fullmatch(self.names[j]))
        distinct = set(self.column(j)) if j == 0 else ()
        return len(distinct) == len(self.rows) and all(is_word(cell) and PLAIN_NAME.match(cell) for cell in distinct)

    def _fault(self, i: int, j: int) -> str:
        cell = self.column(j)[i]
        if not cell:
            return f"a value is missing in {self.describe(j)}"
        if self._holds_words(j):
            return f"'{cell[:40]}' is not a number: {self.describe(j)} holds words"
        return f"'{cell[:40]}' is not a finite number, in {self.describe(j)}"

    def _holds_words(self, j: int) -> bool:
        cells = filled(self.column(j))
        return len(self.rows) > 1 and 2 * sum(map(is_word, cells)) > len(cells)

    def _advice(self, kept: list[int]) -> str:
        """The columns with words or gaps, and the calls that mend them. Which to make is for the user to decide."""
        words, gaps = list[str](), list[str]()
        for j in [j for j in kept if np.isnan(self.values[:, j]).any()][:LISTED]:
            name = repr(self.names[j] or f"Unnamed: {self.left + j}") if self.names else str(j)  # as pandas names it
            if self._holds_words(j):
                words.append(name)
            elif any(map(MISSING.fullmatch, self.column(j))):
                gaps.append(name)
        advice = ""
        if columns := ", ".join(words):
            advice += f". Code the words with pandas.get_dummies(table, columns=[{columns}], dtype=int)"
            advice += f", or drop them with table.drop(columns=[{columns}])"
        if columns := ", ".join(gaps):
            advice += f". Drop the rows with gaps by pandas' table.dropna(subset=[{columns}]), or use table.fillna"
        return advice

    def _check_decimal_mark(self, kept: list[int]) -> None:
        """Refuse a comma or point that may be separating thousands."""

        def marked(*marks: str) -> Iterator[Line]:
            for row in self.rows:
                cells = self.grid.cells(row)[self.left :]
                texts = (cell for j in kept if j < len(cells) and isinstance(cell := cells[j], str))
                yield from ((row, cell) for cell in texts if all(mark in cell for mark in marks) and not is_word(cell))

        def grouped(mark: str) -> bool:
            return all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for _, cell in marked(mark))

        comma, point, decimal = next(marked(","), None), next(marked("."), None), self.options.decimal
        wrong = next(marked(".", ","), comma) if comma and (point or decimal == ".") else None
        if wrong := wrong or (point if decimal == "," and grouped(".") else None):
            cause = f"'{wrong[1][:40]}' has a second kind of decimal mark, or a thousands separator"
            raise self.source.error(cause, wrong[0])
        if comma and self.grid.delimiter != ";" and decimal is None and grouped(","):
            cause = f"the comma in '{comma[1]}' may mark thousands; remove it, or pass --decimal ,"
            raise self.source.error(cause, comma[0])


def _name_rows(rows: list[int]) -> str:
    return f"row {rows[0]}" if len(rows) == 1 else f"rows {listing(rows)}"


def counts(values: Array, least: int = 1) -> bool:
    """Whether there are at least ``least`` values, and they are 0, 1, 2, … or 1, 2, 3, …"""
    return len(values) >= least and values[0] in (0, 1) and bool((values == values[0] + np.arange(len(values))).all())
