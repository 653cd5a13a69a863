"""Pair the rows of ``y`` and of a prior with ``A`` by their names, and find a row that has no partner."""

import re
from collections.abc import Hashable, Sequence
from itertools import accumulate

import numpy as np

from cslib._checks import COPY
from cslib.files._grid import number
from cslib.files._source import Source
from cslib.files._table import Table

Key = str | complex  # the name of a row or column
SUMMARY = re.compile(r"(?i)((grand|column) )?(totals?|sums?|means?|averages?)\W*")
FEWEST_TERMS = 5  # fewer rows often add up to the next by chance


def row_order(a: Table, y: Table) -> list[int] | slice:
    """The index that puts the rows of ``y`` in the order of those of ``A``."""
    ours, theirs = _keys(a), _keys(y)
    if len(y.rows) == 1 and y.header is not None:  # y is a row, so its header may name the rows of A
        header = [_key(cell) for cell in y.cells(y.header)[-len(a.rows) :]]
        theirs = [header] if any(set(header) == set(column) for column in ours) else []
    if not ours or not theirs:
        return slice(None)
    pairs = list(zip(ours, theirs))
    if len(ours) != len(theirs):
        pairs = [(p, q) for p in ours for q in theirs if set(p) == set(q)] or pairs
    wanted, given = (list(zip(*columns)) for columns in zip(*pairs))
    if wanted == given:
        return slice(None)
    counting, known = (_is_count(ours[0]), _is_count(theirs[0])), set(given)
    if all(counting) or (any(counting) and known.isdisjoint(wanted)):
        y.source.note(f"its rows are paired in order with those of {a.source.path}, since one only counts")
        return slice(None)
    for key, row in zip(wanted, a.rows):
        if key not in known:
            cause = f"'{', '.join(map(str, key))[:40]}' names no row of {y.source.path}"
            raise a.source.error(f"{cause}; name the rows alike, or in one file only", row)
    return _reorder(y.source, given, wanted, f"order of {a.source.path}")


def prior_order(prior: Table, columns: Sequence[str] | None) -> list[int] | slice:
    """The index that puts a prior in the order of the ``columns`` of ``A``."""
    keys = _keys(prior) if len(prior.data) == 1 else []
    if len(prior.rows) == 1:  # it is a row, so its names are in the header
        keys = [[_key(prior.names[j]) for j in prior.data]] if prior.names else []
    wanted = [_key(name) for name in columns or ()]
    given = next((names for names in keys if set(names) == set(wanted)), keys[0] if keys else wanted)
    if given == wanted or (_is_count(given) and set(given) != set(wanted)):
        return slice(None)
    if not wanted or (_is_count(wanted) and set(given).isdisjoint(wanted)):
        prior.source.note("its entries are taken as they stand, since the columns of A have no names")
        return slice(None)
    if lone := sorted(set(wanted) ^ set(given), key=str):
        cause = f"'{lone[0]!s:.40}' is in only one of this file and the columns of A"
        raise prior.source.error(f"{cause}; name them alike, or in one file only")
    return _reorder(prior.source, given, wanted, "order of the columns of A")


def _reorder(source: Source, given: Sequence[Hashable], wanted: Sequence[Hashable], order: str) -> list[int]:
    places = {key: i for i, key in enumerate(given)}
    if not len(places) == len(set(wanted)) == len(given) == len(wanted):
        raise source.error(f"its rows are not in the {order}, and their names repeat")
    source.note(f"its rows are put in the {order}, by their names")
    return [places[key] for key in wanted]


def check_total(table: Table, partnered: bool) -> None:
    """Refuse a last row that sums up the others. If it is ``partnered`` in another file, it may be a measurement."""
    row, last, rest = table.rows[-1], table.values[-1], table.values[:-1]
    name = next(filter(SUMMARY.fullmatch, table.cells(row)), "")
    filled = np.isfinite(last)
    adds_up = np.count_nonzero(last[filled]) > 1 and np.allclose(rest.sum(axis=0)[filled], last[filled], COPY, 0)
    if not len(rest) or table.options.labels is False or not (name or (adds_up and len(rest) >= FEWEST_TERMS)):
        return
    cause = f"'{name}' looks like a summary of the rows above" if name else "is the total of the rows above"
    if not partnered:
        raise table.source.error(f"{cause}; remove it, or pass --labels no if it is a measurement", row)
    table.source.note(f"{cause}, but is kept as a measurement", row)


def lone_row_hint(short: Table | None, long: Table | None) -> str:
    """Which row only the longer of two files has, if their names show it."""
    if short and long and (few := _keys(short)) and (many := _keys(long)) and not _is_count(few[0]):
        known = set(few[0])
        lone = [(row, key) for row, key in zip(long.rows, many[0]) if key not in known]
        if lone and known < set(many[0]):
            return f"; row {lone[0][0]} of {long.source.path}, '{lone[0][1]!s:.40}', is not in {short.source.path}"
    return ""


def _keys(table: Table) -> list[list[Key]]:
    """The columns that name the rows. A gap repeats the name above, and a mere count gives way to any other."""
    columns = [[_key(cell) for cell in accumulate(table.column(j), _or_above)] for j in table.labels]
    columns = [column for column in columns if column[-1] != ""]
    return [column for column in columns if not _is_count(column)] or columns[-1:]


def _or_above(above: str, cell: str) -> str:
    return cell or above


def _key(cell: str) -> Key:
    """The same for 7, 007 and 7.0."""
    value = int(cell) if cell.isdecimal() else number(cell)
    return cell if value is None or value != value else value


def _is_count(keys: list[Key]) -> bool:
    return keys in (list(range(len(keys))), list(range(1, len(keys) + 1)))
