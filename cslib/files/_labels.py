"""Tell the columns that name a table's rows from its data.

What a file marks as a label is dropped. What is very likely one is dropped with a note, what may well be either is
refused, and what only faintly looks like one is kept with a note.
"""

import re

import numpy as np

from cslib._arrays import Array
from cslib.files._text import Table, is_word

Verdict = tuple[str, str] | None  # "drop", "ask" or "keep", and why unless it is plain; None for plain data

INDEX_NAME = re.compile(r"(?i)|index|unnamed: 0(\.\d+)*|level_\d|\.\.\.1|row\.?names")  # from pandas and R
ID_NAME = re.compile(r"(?i:idx|no\.?|nr\.?|row|(.*[\W_])?id)|.*[a-z]I[dD]")
COUNTER_NAME = re.compile(
    r"(?i)(sample|subject|patient|obs|observation|case|record|run|trial|key|name|label|row)s?([\W_]*(id|no|nr|number))?"
)
TIME_NAME = re.compile(r"(?i)t|(\w+[\W_])?(time|timestamp|date|year|sec|second)s?([\W_].*)?|t ?[(\[/].*")
LABEL_NAMES = INDEX_NAME, ID_NAME, COUNTER_NAME, TIME_NAME


def counts(values: Array, least: int = 1) -> bool:
    """Whether there are at least ``least`` values, and they are 0, 1, 2, … or 1, 2, 3, …"""
    return len(values) >= least and values[0] in (0, 1) and bool((values == values[0] + np.arange(len(values))).all())


def rises(values: Array) -> bool:
    return bool((values.real[1:] > values.real[:-1]).all())


def is_sorted(values: Array) -> bool:
    return rises(values) or rises(values[::-1])


def is_even(values: Array) -> bool:
    return len(values) > 2 and np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3, atol=0)


def are_ids(values: Array, whole: Array) -> bool:
    return bool(whole.all() and (values.real >= 0).all()) and len(np.unique(values)) == len(values)


def stands_apart(values: Array, whole: Array) -> bool:
    """Whether the first row differs from the rest as names would: by being whole, sorted or far larger."""
    first, rest = values[0].real, values[1:].real
    if not first.size or not np.isfinite(first).all() or len(np.unique(first)) < len(first):
        return False
    return bool(
        (are_ids(first, whole[0]) and 3 * np.count_nonzero(whole[1:]) < rest.size)
        or (len(first) > 5 and is_sorted(first) and not is_sorted(rest[0]))
        or first.min() / 10 > max(rest.max(), -rest.min(), 1)
    )


def is_index_name(name: str) -> bool:
    return bool(INDEX_NAME.fullmatch(name) or ID_NAME.fullmatch(name))


def _names(table: Table) -> list[str | None]:
    """The name of each column, or None if there is no header that fits the columns."""
    names, width = table.cells(table.header) if table.header else [], table.values.shape[1]
    fits = len(names) >= width and not any(names[width:])
    return [*names[:width]] if fits else [None] * width


def _leads(table: Table, j: int) -> bool:
    """Whether no column of data comes before this one."""
    return all(i in table.labels or i == table.target for i in range(j))


def drop_labels(table: Table, other: Table | None, vector: bool, notes: list[str]) -> None:
    """Set aside the columns that name the rows. A ``vector`` is expected to have just one besides."""
    names, labels = _names(table), table.dialect.labels
    theirs = {name for name in _names(other) if name and is_word(name)} if other else set()
    marked = [j for j, name in enumerate(names) if name and any(p.fullmatch(name) for p in LABEL_NAMES)]
    for j, name in enumerate(names):
        if j in table.labels or j == table.target:
            continue
        leading = _leads(table, j)
        if len(table.labels) == len(names) - 1 or not (leading or j in marked or name in theirs):
            continue
        finite, judged = np.isfinite(table.values[:, j]).all(), None
        if not finite:
            judged = _judge_words(table, j, name)
        elif labels is not False and (leading or len(np.unique(table.values[:, j])) == len(table.lines)):
            verdicts = [None if name is None else _judge_by_name(table, j, name, vector)]
            verdicts.append(_judge_by_place(table, j, name, other, vector) if leading else None)
            verdicts.append(_judge_by_other(table, j, name, other))
            if leading and not any(verdicts) and not (vector and marked and marked[-1] > j):
                verdicts.append(_judge_by_values(table, j, name, vector))
            judged = min(filter(None, verdicts), key=lambda found: found[0] != "drop", default=None)
        if not judged:
            continue
        verdict, reason = judged
        column = f"column {j + 1}{f' ({name[:40]})' if name else ''} {reason}"
        # Once a column of numbers is dropped, --labels yes has had its due, unless a single one is to be left.
        settable = leading and (vector or np.isnan(table.values[0, :j]).all())
        if verdict == "drop" or (labels and settable):
            table.labels.append(j)
            undo = " (--labels no keeps it)" if finite else ""
            notes += [table.source.say(f"{column}, so it is taken as an index{undo}")] * bool(reason)
        elif verdict == "ask" and (j == 0 or vector):
            cause = f"{column} and may be an index; pass --labels yes or --labels no"
            raise table.source.error(cause, table.lines[0][0])
        else:
            notes.append(
                table.source.say(f"{column}, but is kept as data{' (--labels yes drops it)' if settable else ''}")
            )
    if labels and not table.labels and len(names) > 1 and is_word(names[0] or ""):
        notes.append(table.source.say(f"column 1 ({names[0]}) does not look like labels, so it is kept as data"))


def _judge_words(table: Table, j: int, name: str | None) -> Verdict:
    """What a column is that is not all numbers."""
    cells = table.column(j)
    words, marked = sum(map(is_word, cells)), name is not None and is_index_name(name)
    # Among numbers, a stray word such as "Total" stays, so that it is reported.
    if words < len(cells) and not (marked and (2 * words > len(cells) or not any(cells))):
        return None
    fraction = re.fullmatch(r"\D*\d*[.,]\d+\D*", cells[0])
    if fraction and len(cells) == 1:
        return None
    plain = j == 0 and len(set(cells)) == len(cells) and not fraction
    return "drop", "" if marked or plain else "is not numbers"


def _judge_by_name(table: Table, j: int, name: str, vector: bool) -> Verdict:
    """What its name says of a column of numbers."""
    column, whole, leading = table.values[:, j], table.whole[:, j].all(), _leads(table, j)
    ids, named = are_ids(column, table.whole[:, j]), "is named like an index"
    if INDEX_NAME.fullmatch(name) and (whole or (leading and (name or j == 0))):
        return "drop", "" if whole or not name else named
    if whole and ID_NAME.fullmatch(name):
        return "drop", "" if ids and (leading or counts(column)) else named
    from_r = table.header and table.header[1].startswith('"') and re.fullmatch(r"X(\.\d+)?", name)  # names read back
    if ids and (COUNTER_NAME.fullmatch(name) or (from_r and leading)):
        return "drop", named
    if whole and COUNTER_NAME.fullmatch(name):
        return "keep", named
    if TIME_NAME.fullmatch(name) and (vector or (is_sorted(column) and not (whole and counts(column)))):
        return "drop" if vector and (is_sorted(column) or name.lower() == "time") else "keep", "looks like a time"
    return None


def _judge_by_other(table: Table, j: int, name: str | None, other: Table | None) -> Verdict:
    """A column is a label if the other file has it too, in any order, under the same name or as ids at the left."""
    column, rows = np.sort(table.values[:, j]), len(table.lines)
    if other is None or other.values.shape[1] < 2 or not len(other.lines) == len(np.unique(column)) == rows > 1:
        return None
    ids, fractions = are_ids(column, table.whole[:, j]), not table.whole[:, j + 1 :].all()
    in_order = is_sorted(table.values[:, j])
    for k, their_name in enumerate(_names(other)):
        as_ids = ids and ((k == j and _leads(table, j)) or k in other.labels)
        as_ids = as_ids and rows > (2 if fractions or k in other.labels else 5)
        alike = name == their_name and is_word(name or "") and (ids or in_order or k in other.labels)
        if (as_ids or alike) and (column == np.sort(other.values[:, k])).all():
            return "drop", f"is also in {other.source.path}"
    return None


def _judge_by_place(table: Table, j: int, name: str | None, other: Table | None, vector: bool) -> Verdict:
    """What the layout says of the first column that is not yet a label."""
    column, whole, rows = table.values[:, j], table.whole[:, j].all(), len(table.lines)
    if j == 0 and whole and all(line.lstrip()[0] == '"' != line.rstrip()[-1] for _, line in table.lines):
        return "drop", ""  # R quotes its row names
    header = table.header[1].strip() if table.header else ""
    unnamed = table.header and len(table.cells(table.header)) == table.values.shape[1] - j - 1
    ids = are_ids(column, table.whole[:, j])
    if unnamed and j == 0 and (ids or (rises(column) and rows > 2)):
        title = re.fullmatch(r'[^,;|\t"]* [^\W\d]{3,}\W?', header) and (rows < 3 or table.whole.all())
        if ids and not title:
            return "drop", "has no name in the header"
        return None if counts(column) else ("keep", "has no name in the header")
    if whole and np.isnan(table.values[0, :j]).any() and _distinct(table, j) < rows == _distinct(table, j + 1):
        sure = unnamed or vector or (other and j in other.labels) or (name or "").startswith("Unnamed")
        return "drop" if sure else "keep", "completes the rows' names"  # a further level of pandas' MultiIndex
    return None


def _distinct(table: Table, width: int) -> int:
    """How many rows differ in their first cells, apart from a count."""
    start = int(width > 1 and counts(table.values[:, 0]))
    return len({tuple(table.cells(line)[start:width]) for line in table.lines})


def _judge_by_values(table: Table, j: int, name: str | None, vector: bool) -> Verdict:
    """What a column's own numbers say of it."""
    values, whole, labels = table.values[:, j:], table.whole[:, j:], table.dialect.labels
    column, rows = values[:, 0].real, len(values)
    ids, fractions, apart = are_ids(column, whole[:, 0]), not whole[:, 1:].all(), stands_apart(values.T, whole.T)
    if j and ids and rows > 2 and np.array_equal(column, table.values[:, j - 1]):
        return "drop", "repeats the index"
    if ids and counts(column, 1 if labels else 2 if vector else 3):
        return "drop" if vector or (fractions and j == 0) else "ask" if rows > 3 else "keep", "counts up"
    # Under a numeric name like the others, --labels yes was meant for the header.
    if ids and ((apart and rows > 2) or (labels and (not name or is_word(name)))):
        gapless = np.ptp(column) == rows - 1
        likely = gapless and (rises(column) or rows > 3) or (rises(column) and rows > 3 and not name)
        return "drop" if vector and fractions else "ask" if vector or likely else "keep", "looks like ids"
    if is_sorted(column) and (rows > 2 if vector else apart and rows > 5 and (name or is_even(column))):
        return "keep", "is sorted like an axis"
    if labels and name and is_word(name) and whole[:, 0].all() and fractions and np.ptp(column):
        return "keep", "is whole numbers"
    return None
