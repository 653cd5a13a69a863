"""Tell the columns that name a table's rows from its data.

Each rule gives a decision and its reason. A column that is very likely labels is dropped, one that may well be either
is asked about, and one that only faintly looks like labels is kept with a note.
"""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

from cslib._arrays import Array
from cslib.files._grid import is_word
from cslib.files._table import INDEX_NAME, Table, counts

Decision = tuple[Literal["drop", "ask", "keep"], str]

ID_NAME = re.compile(r"(?i:#|idx|no\.?|nr\.?|row|(.*[\W_])?id)|.*[a-z]I[dD]")
COUNTER_NAME = re.compile(
    r"(?i)(sample|subject|patient|obs|observation|case|record|run|trial|key|name|label|row)s?([\W_]*(id|no|nr|number))?"
)
TIME_NAME = re.compile(r"(?i)t|(\w+[\W_])?(time|timestamp|date|year|sec|second)s?([\W_].*)?|t ?[(\[/].*")
LABEL_NAMES = INDEX_NAME, ID_NAME, COUNTER_NAME, TIME_NAME


def rises(values: Array) -> bool:
    return bool((values.real[1:] > values.real[:-1]).all())


def is_sorted(values: Array) -> bool:
    return rises(values) or rises(values[::-1])


def is_even(values: Array) -> bool:
    return len(values) > 2 and np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3, atol=0)


def is_distinct(values: Array) -> bool:
    return len(np.unique(values)) == len(values)


def are_ids(values: Array, whole: Array | np.bool_) -> bool:
    return bool(whole.all() and (values.real >= 0).all()) and is_distinct(values)


def stands_apart(values: Array, whole: Array) -> bool:
    """Whether the first row differs from the rest as names would: by being whole, sorted or far larger."""
    first, rest = values[0].real, values[1:].real
    if not rest.size or not np.isfinite(first).all() or not is_distinct(first):
        return False
    return bool(
        (are_ids(first, whole[0]) and 3 * np.count_nonzero(whole[1:]) < rest.size)
        or (len(first) > 5 and is_sorted(first) and not is_sorted(rest[0]))
        or first.min() / 10 > max(rest.max(), -rest.min(), 1)
    )


def is_index_name(name: str) -> bool:
    return bool(INDEX_NAME.fullmatch(name) or ID_NAME.fullmatch(name))


def _names(table: Table) -> list[str | None]:
    """The name of each column, or None if there is no header with a cell for each."""
    return [*table.names] if table.names and not table.lacks_corner else [None] * table.width


def drop_labels(table: Table, other: Table | None, vector: bool) -> None:
    """Set aside the columns that name the rows. A ``vector`` is expected to have just one besides."""
    names, labels = _names(table), table.options.labels
    theirs = {name for name in _names(other) if name and is_word(name)} if other else set()
    marked = [j for j, name in enumerate(names) if name and any(p.fullmatch(name) for p in LABEL_NAMES)]
    for j, name in enumerate(names):
        if j in table.labels or j == table.target or len(table.labels) == table.width - 1:
            continue
        leading = all(i in table.labels or i == table.target for i in range(j))  # no data comes before it
        suspect, decisions = leading or j in marked or name in theirs, list[Decision]()
        if not (finite := np.isfinite(table.values[:, j]).all()):
            decisions += _classify_words(table, j, name) if suspect or name == "" else []
        elif labels is not False and name and name.startswith("__index_level_"):
            decisions += [("drop", "is what pandas calls its index")]
        elif suspect and labels is not False and (leading or is_distinct(table.values[:, j])):
            decisions += _classify_by_name(table, j, name, leading, vector) if name is not None else []
            decisions += _classify_by_place(table, j, other, vector) if leading else []
            decisions += _classify_by_other(table, j, name, leading, other) if other else []
            if leading and not decisions and not (vector and marked and marked[-1] > j):
                decisions += _classify_by_values(table, j, name, vector)
        if not decisions:
            continue
        decision, reason = min(decisions, key=lambda found: found[0] != "drop")  # the first "drop", or else the first
        # Once a column of numbers is dropped, --labels yes has had its due, unless a single one is to be left.
        settable = leading and (vector or np.isnan(table.values[0, :j]).all())
        if decision == "drop" or (labels and settable):
            outcome = "taken as an index (--labels no keeps it)" if finite else "left out"
            table.labels[j] = f"{reason}, so it is {outcome}"
        elif decision == "ask" and (j == 0 or vector):
            cause = f"{table.describe(j)} {reason} and may be an index; pass --labels yes or --labels no"
            raise table.source.error(cause, table.rows[0])
        else:
            hint = " (--labels yes drops it)" if settable else ""
            table.doubts.append(f"{table.describe(j)} {reason}, but is kept as data{hint}")
    if labels and not table.labels and table.width > 1 and is_word(names[0] or ""):
        table.doubts.append(f"{table.describe(0)} does not look like labels, so it is kept as data")
    # A header that is a name short lacks that of the rows' names. If there are none, the target is in doubt.
    if table.target is not None and table.lacks_corner and 0 not in table.labels:
        raise table.source.error(f"has {table.width - 1} names for {table.width} columns", table.header)


def _classify_words(table: Table, j: int, name: str | None) -> Iterator[Decision]:
    """What a column is that is not all numbers. Among numbers, a stray word such as "Total" stays, to be reported."""
    cells = table.column(j)
    words = set(filter(is_word, set(cells)))
    count = sum(cell in words for cell in cells)
    if len(cells) == 1 and re.fullmatch(r"\D*\d*[.,]\d+\D*", cells[0]):  # a mistyped number, such as x1.5
        return
    if words.issuperset(filter(None, cells)) and (cells[0] or name == ""):  # a group may be named in its first row only
        yield "drop", "holds no plain numbers"
    elif name is not None and is_index_name(name) and (2 * count > len(cells) or not any(cells)):
        yield "drop", "is named like an index"


def _classify_by_name(table: Table, j: int, name: str, leading: bool, vector: bool) -> Iterator[Decision]:
    """What its name says of a column of numbers."""
    column, whole = table.values[:, j], table.whole[:, j].all()
    quoted = table.grid.lines.get(table.header or 0, "").startswith('"')
    from_r = leading and quoted and re.fullmatch(r"X(\.\d+)?", name)  # R's name for row names that it has read back
    row = table.above[-1] if table.above and table.target is None else table.header
    blank = row is not None and not any(table.cells(row)[j : j + 1])  # so its name is from a row above
    if leading and blank and name and (are_ids(column, whole) or TIME_NAME.fullmatch(name)):
        yield "drop", "has no name in the header's last row"
    elif INDEX_NAME.fullmatch(name) and (whole or (leading and (name or j == 0))):
        yield "drop", "is named like an index" if name else "has no name in the header"
    elif whole and (ID_NAME.fullmatch(name) or COUNTER_NAME.fullmatch(name) or (from_r and are_ids(column, whole))):
        yield "drop" if ID_NAME.fullmatch(name) or are_ids(column, whole) else "keep", "is named like an index"
    elif TIME_NAME.fullmatch(name) and (vector or (is_sorted(column) and not (whole and counts(column)))):
        yield "drop" if vector and (is_sorted(column) or name.lower() == "time") else "keep", "looks like a time"


def _classify_by_other(table: Table, j: int, name: str | None, leading: bool, other: Table) -> Iterator[Decision]:
    """A column is a label if the other file has it too, in any order, under the same name or as ids at the left."""
    column, rows = table.values[:, j], len(table.rows)
    if other.width < 2 or not len(other.rows) == rows > 1 or not is_distinct(column):
        return
    ids, fractions = are_ids(column, table.whole[:, j]), not table.whole[:, j + 1 :].all()
    for k, their_name in enumerate(_names(other)):
        as_ids = ids and ((k == j and leading) or k in other.labels)
        as_ids = as_ids and rows > (2 if fractions or k in other.labels else 5)
        alike = name == their_name and is_word(name or "") and (ids or is_sorted(column) or k in other.labels)
        if (as_ids or alike) and (np.sort(column) == np.sort(other.values[:, k])).all():
            yield "drop", f"is also in {other.source.path}"


def _classify_by_place(table: Table, j: int, other: Table | None, vector: bool) -> Iterator[Decision]:
    """What the layout says of the first column that is not yet a label."""
    column, whole, rows = table.values[:, j], table.whole[:, j].all(), len(table.rows)
    lines = (table.grid.lines.get(row, "").strip() for row in table.rows)
    if j == 0 and whole and all(line.startswith('"') and not line.endswith('"') for line in lines):
        yield "drop", "is quoted as R's row names are"
    header = table.grid.text(table.header).strip() if table.header else ""
    unnamed = table.header and len(table.cells(table.header)) == table.width - j - 1
    ids = are_ids(column, whole)
    if unnamed and j == 0 and (ids or (rises(column) and rows > 2)):
        title = re.fullmatch(r'[^,;|\t"]* [^\W\d]{3,}\W?', header) and (rows < 3 or table.whole.all())
        if ids and not title:
            yield "drop", "has no name in the header"
        elif not counts(column):
            yield "keep", "has no name in the header"
    elif whole and np.isnan(table.values[0, :j]).any() and _distinct(table, j) < rows == _distinct(table, j + 1):
        reread = table.names and table.names[j].startswith("Unnamed")
        sure = unnamed or vector or reread or (other and j in other.labels)
        yield "drop" if sure else "keep", "completes the rows' names"  # a further level of pandas' MultiIndex


def _distinct(table: Table, width: int) -> int:
    """How many rows differ in their first cells, apart from a count."""
    start = int(width > 1 and counts(table.values[:, 0]))
    return len(set(zip(*map(table.column, range(start, width)))))


def _classify_by_values(table: Table, j: int, name: str | None, vector: bool) -> Iterator[Decision]:
    """What a column's own numbers say of it."""
    values, whole, labels = table.values[:, j:], table.whole[:, j:], table.options.labels
    column, rows = values[:, 0].real, len(values)
    ids, fractions, apart = are_ids(column, whole[:, 0]), not whole[:, 1:].all(), stands_apart(values.T, whole.T)
    if j and ids and rows > 2 and np.array_equal(column, table.values[:, j - 1]):
        yield "drop", "repeats the index"
    elif ids and counts(column, 1 if labels else 2 if vector else 3):
        yield "drop" if vector or (fractions and j == 0) else "ask" if rows > 3 else "keep", "counts up"
    # Under a numeric name like the others, --labels yes was meant for the header.
    elif ids and ((apart and rows > 2) or (labels and (not name or is_word(name)))):
        gapless = np.ptp(column) == rows - 1
        likely = gapless and (rises(column) or rows > 3) or (rises(column) and rows > 3 and not name)
        yield "drop" if vector and fractions else "ask" if vector or likely else "keep", "looks like ids"
    elif is_sorted(column) and (rows > 2 if vector else apart and rows > 5 and (name or is_even(column))):
        yield "keep", "is sorted like an axis"
    elif labels and name and is_word(name) and whole[:, 0].all() and fractions and np.ptp(column):
        yield "keep", "is whole numbers"
