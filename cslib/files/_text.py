"""Delimited text as a grid: its delimiter and its comments."""

import csv
import re
import sys

from cslib.files._grid import COMMENT, SAMPLE, VALUE_BYTES, Grid, count_footnotes, count_numbers, filled, is_word
from cslib.files._source import Source, most_cells, splitting_bytes

BLANK = re.compile(r'[\s,;|"]*$|\s*sep=.\s*$')  # Excel's line sep=; holds no cells
OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
CLOSE_QUOTE = re.compile(r'([^"]*[^",;\t])?"([,;\t]|$)')
COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?([-+]\d+(,\d+)?[ij])?")
ONLY_DECIMAL = re.compile(r"\s*-0,|.*,0\d")  # no whole number is written -0 or 05
LIBSVM = re.compile(r"\s*[-+.,\deE]+(\s+qid:\d+)?(\s+\d+:[-+.\deE]+)+\s*(#.*)?")
JSON = re.compile(r'\s*[\[{]\s*($|[-\d"\[{])')


def read_grid(source: Source) -> Grid:
    """The cells of a text file."""
    lines, nbytes = _read_lines(source)
    rows = [row for row, line in lines.items() if not COMMENT.match(line)]
    if not rows:
        raise source.error("holds no numbers")
    _refuse_other_formats(source, lines[rows[0]], lines[rows[-1]])
    footnotes = count_footnotes([filled(re.split(r'[\s,;|"]+', lines[row])) for row in rows[-SAMPLE:]])
    delimiter = _delimiter(source, {row: lines[row] for row in rows[: len(rows) - footnotes]})

    def cells(row: int) -> list[str]:
        return _split(lines[row].lstrip("#%/ ") if row in comments else lines[row], delimiter)

    comments = lines.keys() - rows
    last = _split(lines[rows[-1 - footnotes]], delimiter)
    comments -= {row for row in comments if row > rows[0] and _is_named_row(_split(lines[row], delimiter), last)}
    return Grid(source, sorted(lines.keys() - comments), cells, sorted(comments), lines, delimiter, nbytes)


def _read_lines(source: Source) -> tuple[dict[int, str], int]:
    """The lines that are not blank, and the memory for their table. A quoted cell may hold line breaks."""
    source.check_size("reading this text", source.size, "at least ")
    lines: dict[int, str] = {}
    total = longest = opened = 0
    for row, line in source.lines():
        total += 300 + 2 * sys.getsizeof(line) + VALUE_BYTES * most_cells(line)  # with a copy, for its label
        longest = max(longest, splitting_bytes(line))
        source.check_size("reading this text", total + longest, "at least ")
        if opened and CLOSE_QUOTE.match(line):
            quoted = lines.get(opened, "").rpartition('"')[2]
            if count_numbers(re.split(r"[,;\t]", quoted)) > 1:  # a row of data, as after a ditto mark
                source.note(f"a quote opens here, and all up to its end in row {row} is taken as one cell", opened)
            line = " ".join([*(lines.pop(part) for part in range(opened, row) if part in lines), line])
            row = opened
        if '"' in line:
            opened = row if line.count('"') % 2 and OPEN_QUOTE.search(line) else 0
        if not BLANK.match(line):
            lines[row] = line
    return lines, total + longest


def _is_named_row(cells: list[str], last: list[str]) -> bool:
    """Whether a line that begins like a comment is data named ``#3`` or ``% fat``, and not a row commented out."""
    name, other = (re.sub(r"\d+", "0", str(row[0])) for row in (cells, last))
    commented_out = name.startswith("# ") or name.strip('#%/ "') == other
    fits = len(cells) == len(last) and count_numbers(cells) >= max(count_numbers(last), 1)
    return fits and is_word(last[0]) and not commented_out


def _refuse_other_formats(source: Source, first: str, last: str) -> None:
    if JSON.match(first) and last.rstrip().endswith(("]", "}")):
        raise source.error("JSON or a printed list, which is not read; save the numbers as CSV")
    if LIBSVM.fullmatch(first) or LIBSVM.fullmatch(last):
        raise source.error(
            "in the libsvm format, which is not read; load it with sklearn.datasets.load_svmlight_file, "
            "and save A with scipy.sparse.save_npz"
        )


def _delimiter(source: Source, lines: dict[int, str]) -> str:
    """The delimiter of the last lines, which are data. A space stands for any run of white space."""
    texts, decimal = list(lines.values()), source.options.decimal
    tail = [re.sub(r'"[^"]*"', "q", line) for line in texts[-1 if len(texts) < 6 else -3 :]]
    for mark in ";\t|":
        if any(mark in line.strip() for line in tail):
            return mark
    words = [line.split() for line in tail]
    if all(len(cells) > 1 and all(map(COMMA_NUMBER.fullmatch, cells[1:])) and cells[0][-1] != "," for cells in words):
        starts = [line.split(maxsplit=1)[0] for line in texts[-2:]]
        named = starts == starts[-1:] * 2 and is_word(starts[0]) and "," in tail[-1]  # "Sample 1,5" and "Sample 2,7"
        return "," if named and decimal != "," else " "
    data = [row for row, line in lines.items() if re.fullmatch(r'[-+.,\d\seEij()"]+', line)]
    if not data or not all(COMMA_NUMBER.fullmatch(lines[row].strip()) for row in data):
        return "," if any("," in line for line in tail) else " "
    # Each line is like 1,5: one number with a decimal comma, or two whole numbers.
    with_comma = [row for row in data if "," in lines[row]]
    header = next((lines[row] for row in reversed(lines) if row < data[0]), "")
    if not with_comma or decimal == "." or (decimal is None and "," in header):
        return ","
    if decimal or source.options.commas_seen or any(ONLY_DECIMAL.match(lines[row]) for row in with_comma):
        return ";"
    row = with_comma[0]
    raise source.error(f"'{lines[row].strip()}' may be one number or two; pass --decimal , or --decimal .", row)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
        if " + " in line or " - " in line:
            line = re.sub(r"(?<=\d) ([-+]) (?=[\d.])", r"\1", line)  # 1 + 2i is one cell
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]
