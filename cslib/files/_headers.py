"""Find a header whose names are numbers, which only its look and the other file's shape can show."""

import re

import numpy as np

from cslib.files._grid import is_word
from cslib.files._labels import are_ids, is_distinct, is_even, is_index_name, is_sorted, rises, stands_apart
from cslib.files._table import Table, counts


def find_headers(a: Table | None, y: Table | None, a_rows: int, y_shape: tuple[int, ...]) -> None:
    """Take each first row that holds the names of the columns, though they are numbers, as the header."""
    for table in (a, y):
        if table and (row := _mistyped_row(table)):
            table.source.note(f"{table.grid.quote(row)} is not all numbers, so it is taken as a header", row)
    a_rows -= _take_plain_header(a)
    y_rows = (y_shape or (0,))[0] - _take_plain_header(y)

    def fit(m: int, rows: int) -> bool:
        return m == rows or (rows == 1 and y_shape[1:] == (m,))

    if not fit(a_rows, y_rows):
        for table, m, rows in ((a, a_rows - 1, y_rows), (y, a_rows, y_rows - 1)):
            if table and fit(m, rows) and _may_be_header(table, too_many=True):
                return _take_header(table, "is one too many")
    elif a and y and _may_be_header(y):
        _find_both_headers(a, y)


def _find_both_headers(a: Table, y: Table) -> None:
    """The shapes cannot show a header when both files have one."""
    labels, first = a.options.labels, a.values[0].real
    # pandas names a Series 0, and never writes a float without its point.
    series = y.values[0, -1] == 0 and not y.whole[1:, -1].any()
    likely = _may_be_header(a)
    if not likely and not (series and not a.above and is_distinct(first)):
        return
    doubt = f"may be a header, and so may row {y.rows[0]} of {y.source.path}"
    if labels or (likely and ((series and len(first) > 2) or _has_words(a) or _has_words(y))):
        for table in (a, y):
            _take_header(table, "looks like names")
    elif likely or (is_sorted(first) and (len(first) > 3 or is_even(first))):
        raise a.source.error(f"{doubt}; pass --labels yes or --labels no", a.rows[0])
    else:
        a.source.note(f"{doubt}, but both are kept as data (--labels yes drops them)", a.rows[0])


def find_prior_header(table: Table) -> None:
    """Find the header of a vector that has no other file's shape to be checked against."""
    if row := _mistyped_row(table):
        raise table.source.error(f"{table.grid.quote(row)} is not a number; if it is a title, start it with #", row)
    if not _take_plain_header(table) and table.options.labels and _may_be_header(table):
        _take_header(table, "looks like names")


def _mistyped_row(table: Table) -> int | None:
    """The header, if it may be a row of values gone wrong, such as ``O.5`` or ``--``."""
    if not table.above or len(cells := table.cells(table.above[-1])) != table.width:
        return None
    mistyped = re.search(r"[.,]\d+\b|\d[.,]\d|^[-?*]+$", cells[0]) and not is_index_name(cells[0])
    return table.above[-1] if mistyped else None


def _take_plain_header(table: Table | None) -> int:
    """Take the first row as the header if the file alone shows that it is one. Return the rows taken."""
    if table is None or len(table.rows) < 2:
        return 0
    labels, names, first = table.options.labels, _named_columns(table), table.cells(table.rows[0])
    values, whole = table.values[:, names:], table.whole[:, names:]
    counted = whole[0].all() and counts(values[0])
    corner = not first[0] and (np.isnan(table.values[:, 0]).all() or stands_apart(values, whole))
    if names and is_index_name(first[0]) and (counted or corner):
        if not counted:  # it may also be a measurement whose name was left out
            table.source.note(f"row {table.rows[0]} has no name at its left, so it is taken as a header")
        table.take_header()
        return 1 + _take_plain_header(table)  # pandas writes a row for each level of names
    if table.above or labels is False or not counted:
        return 0
    if (labels and len(first) > 1) or (len(first) - names > 2 and not whole[1:].all()):
        _take_header(table, "counts up")
        return 1
    return 0


def _take_header(table: Table, reason: str) -> None:
    table.source.note(f"row {table.rows[0]} {reason}, so it is taken as a header (--labels no keeps it)")
    table.take_header()


def _named_columns(table: Table) -> int:
    """How many cells of the first row come before its numbers."""
    return int(np.isnan(table.values[0]).argmin())


def _has_words(table: Table) -> bool:
    """Whether the first row has a cell that is no number above one that is."""
    return bool((np.isnan(table.values[0]) & ~np.isnan(table.values[1])).any())


def _may_be_header(table: Table, too_many: bool = False) -> bool:
    """Whether the first row could be names. Less is asked of it if the table has a row ``too_many``."""
    if len(table.rows) < 2 or table.options.labels is False:
        return False
    if too_many and table.options.labels:
        return True
    if table.above:
        return False
    names = _named_columns(table)
    values, whole = table.values[:, names:], table.whole[:, names:]
    if _has_words(table):  # as in "sample,400,410" above ids, or "const,0,1"
        corner = table.cells(table.rows[0])[0]
        if names and corner and (not is_word(corner) or re.search(r"^\d|\d[.,]\d", corner)):
            return False
        ids = names and (rises(table.values[1:, 0]) or are_ids(table.values[1:, 0], table.whole[1:, 0]))
        named = ~np.isnan(values[0])
        return bool(ids) or stands_apart(values[:, named], whole[:, named]) or counts(values[0, named], 2)
    # Small whole numbers often count up by chance, above all from 1, or as 0, 1 among bits.
    telling = values[0, 0] == 0 and (values.shape[1] != 2 or not np.isin(values, (0, 1)).all())
    counted = whole[0].all() and counts(values[0]) and (telling or too_many or table.options.labels)
    return bool(counted) or stands_apart(values, whole)


def header_hint(short: Table | None, long: Table | None) -> str:
    """What may explain why one file has a row fewer than the other."""
    hints = []
    if short and short.above:
        row = short.above[-1]
        hints.append(f"; row {row} of {short.source.path}, {short.grid.quote(row)}, was taken as a header")
    if long and not long.above and long.options.labels is None:
        hints.append(f"; if row {long.rows[0]} of {long.source.path} is a header, pass --labels yes")
    return "".join(hints)
