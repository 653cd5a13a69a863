"""The grid of cells that every table format gives, and what a cell holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median_high

from cslib.files._source import Source, plain

Cell = str | int | float  # an empty cell is "", and text may spell a number

TRUTHS = {"true": 1.0, "false": 0.0}
MISSING = re.compile(r"(?i)|<?na>?|nan|#?n/a|null|none")
# Excel's errors, and numbers with a unit or with thousands separators, but not the date 31.12.2024.
BROKEN_NUMBER = re.compile(r"#\w+(/0)?[!?]|(?!\d\d?\.\d\d?\.\d+$)[-+(]?[$€£]?\d+([.,]\d+)*( ?[%€]|[-)])?")
COMMENT = re.compile(r"\s*(%|//|```|#(?![\w/]+[!?]|N/A))")  # but not an error such as #DIV/0!
LONGEST_NUMBER = 1000  # characters, so that no time is spent on a long text
VALUE_BYTES = 19  # two copies of a cell's value, and masks
SAMPLE = 30  # the last rows, which show what a row of data looks like


@dataclass
class Grid:
    """The rows that are not blank, by their numbers in the file. Text is split on demand, which saves memory."""

    source: Source
    rows: list[int]
    cells: Callable[[int], Sequence[Cell]]
    comments: list[int] = field(default_factory=list)  # further rows, which are never data
    lines: dict[int, str] = field(default_factory=dict)  # each row as it is written, if the file is text
    delimiter: str = ""
    nbytes: int = 0  # the memory for its table, if that is real

    def text(self, row: int) -> str:
        return self.lines.get(row) or ", ".join(map(str, filled(self.cells(row))))

    def quote(self, row: int) -> str:
        return f"'{self.text(row).strip()[:40]}'"


def as_cell(value: object) -> Cell:
    """The cell for a value from a workbook or a Parquet file. Dates and durations become text."""
    if isinstance(value, int | float):
        return value
    return "" if value is None else " ".join(plain(str(value)).split()).strip("'")


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def width_of(cells: Sequence[Cell]) -> int:
    """A row's length without the empty cells at its right."""
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1] != ""), 0)


def number(cell: Cell) -> complex | float | None:
    """A cell's value, with either decimal mark, or None."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace(",", ".")
    if not 0 < len(text) < LONGEST_NUMBER or "_" in text:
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


def count_numbers(cells: Sequence[Cell]) -> int:
    return sum(number(cell) is not None for cell in cells)


def is_word(cell: Cell) -> bool:
    """Whether a cell is neither empty, nor a number, nor meant as one."""
    return number(cell) is None and not MISSING.fullmatch(str(cell)) and not BROKEN_NUMBER.fullmatch(str(cell))


def count_footnotes(rows: list[list[Cell]]) -> int:
    """How many of the last rows may be footnotes: they hold far fewer numbers than is usual, or mostly words."""
    usual = median_high([count for count in map(count_numbers, rows) if count] or [0])

    def is_footnote(cells: list[Cell]) -> bool:
        words = [word for cell in cells if is_word(cell) for word in str(cell).split()]
        return count_numbers(cells) < min(usual, max(len(words), usual / 2))

    return next(place for place, cells in enumerate(reversed(rows)) if not is_footnote(cells))
