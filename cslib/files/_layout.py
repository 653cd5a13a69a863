"""Find the rows of data in a grid, between any titles and header above and any footnotes below."""

import re
from statistics import mode

from cslib.files._grid import SAMPLE, Grid, count_footnotes, count_numbers, filled, is_word, width_of
from cslib.files._table import Table

PROSE = re.compile(r"\D\s\D|:\s")  # unlike a row's name, such as "plot 9"


def find_table(grid: Grid) -> Table:
    """The table in a grid, with any header and labels that are numbers still among its values."""
    rows = _without_footnotes(grid)
    start = _first_row(grid, rows)
    above, rows = rows[:start], rows[start:]
    header = grid.cells(above[-1]) if above else []
    header_end = width_of(header)
    ends = {row: width_of(grid.cells(row)) for row in rows}
    usual = mode(ends.values())
    right = max(usual, min(header_end, max(ends.values())))  # the last column may be mostly gaps
    left = next((j for j in range(right) if any(filled(grid.cells(row)[j : j + 1]) for row in rows)), 0)
    for row, end in ends.items():
        # Under a header, a short row has gaps. Words beyond the last column are remarks, but numbers are not.
        if max(end, header_end) < right or (end > right and count_numbers(grid.cells(row)[right:])):
            other = next(row for row in rows if ends[row] == usual)
            raise grid.source.error(f"has {end - left} values, but row {other} has {usual - left}", row)
    if len(header) == len(grid.cells(rows[0])) > right and len(filled(header[right - 1 : right + 1])) == 2:
        raise grid.source.error(f"the column '{header[right]}' has no values; remove it", rows[0])
    return Table(grid, above, rows, left, right - left, remarks=[row for row in rows if ends[row] > right])


def _without_footnotes(grid: Grid) -> list[int]:
    """Footnotes begin after a blank row, or with a sentence. Any other row of words is data with gaps."""
    rows = grid.rows
    count = count_footnotes([filled(grid.cells(row)) for row in rows[-SAMPLE:]])
    for place in range(len(rows) - count, len(rows)):
        cells = filled(grid.cells(rows[place]))
        if rows[place] > rows[place - 1] + 1 or (all(map(is_word, cells)) and PROSE.search(grid.text(rows[place]))):
            return rows[:place]
    return rows


def _first_row(grid: Grid, rows: list[int]) -> int:
    """The place of the first row that is not plainly a title or a header."""
    tail = [filled(grid.cells(row)) for row in reversed(rows[-1 if len(rows) < 6 else -3 :])]
    last = max(tail, key=len)  # the very last may be a total, with gaps
    named = bool(last) and is_word(last[0])
    width = mode(width_of(grid.cells(row)) for row in rows[::-1][:SAMPLE])
    full = [row for row in rows[:SAMPLE] if 2 < width_of(grid.cells(row)) == width]
    headers = [row for row in full if all(map(is_word, filled(grid.cells(row))))]
    for place, row in enumerate(rows):
        cells = filled(grid.cells(row))
        numeric = [not is_word(cell) for cell in cells]
        # A row as wide as the data with numbers in it is data, so that a mistake in it is reported, not skipped.
        # So is one with gaps, if it stands right under a header.
        # A lone number after a word is a title, such as "Run 3", unless the rows are named.
        title = sum(numeric) == 1 and not numeric[0] and not named and not re.match(r"[-+.]?\d", str(cells[0]))
        wide = len(cells) == len(last) or (row - 1 in headers[-1:] and count_numbers(cells))
        if (all(numeric) or (any(numeric) and wide and not title)) and not _is_header_from_r(grid, rows, place):
            return place
    cell = next(filter(is_word, reversed(tail[0])), "")
    raise grid.source.error(f"'{cell!s:.40}' is not a number, and no row above holds numbers", rows[-1])


def _is_header_from_r(grid: Grid, rows: list[int], place: int) -> bool:
    """Whether a row with numbers is set apart as R does: by quotes, or by having no cell above the rows' names."""
    if place + 1 == len(rows):
        return False
    cells, below = ([str(cell) for cell in grid.cells(row)] for row in rows[place : place + 2])
    quoted = (grid.lines.get(row, "").rstrip().endswith('"') for row in rows[place:])
    if next(quoted) and not re.search("[, ]", cells[-1]) and not any(quoted):
        return True
    if width_of(cells) + 1 != width_of(below) or len(set(cells)) < len(cells):
        return False
    names = [str(grid.cells(row)[0]) for row in rows[place + 1 :]]
    numbered = all(map(str.isdecimal, names + cells)) and (cells[0] == "0" or not all(map(str.isdecimal, below)))
    return len(set(names)) == len(names) and (numbered or (all(map(is_word, names)) and not is_word(cells[0])))
