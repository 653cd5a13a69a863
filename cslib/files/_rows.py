"""Pair the rows of ``A`` and ``y`` by their names."""

from typing import Any

from cslib.files._text import Table, number


def row_order(a: Table, y: Table, notes: list[str]) -> Any:
    """The index that puts the rows of ``y`` in the order of those of ``A``."""
    ours, theirs = _keys(a), _keys(y)
    if len(y.lines) == 1 and y.header:  # y is a row, so its header may name the rows of A
        header = [_key(cell) for cell in y.cells(y.header)[-len(a.lines) :]]
        theirs = [header] if any(set(header) == set(column) for column in ours) else []
    if not ours or not theirs:
        return slice(None)
    pairs = list(zip(ours, theirs))
    if len(ours) != len(theirs):
        pairs = [(p, q) for p in ours for q in theirs if set(p) == set(q)] or pairs
    wanted, given = (list(zip(*columns)) for columns in zip(*pairs))
    if wanted == given:
        return slice(None)
    counting = _is_count(ours[0]), _is_count(theirs[0])
    if all(counting) or (any(counting) and set(wanted).isdisjoint(given)):
        notes.append(y.source.say(f"its rows are paired in order with those of {a.source.path}, since one only counts"))
        return slice(None)
    places = {key: i for i, key in enumerate(given)}
    for key, (row, _) in zip(wanted, a.lines):
        if key not in places:
            cause = f"'{', '.join(map(str, key))[:40]}' names no row of {y.source.path}"
            raise a.source.error(f"{cause}; name the rows alike, or in one file only", row)
    if not len(places) == len(set(wanted)) == len(given):
        raise y.source.error(f"its rows are not in the order of {a.source.path}, and their names repeat")
    notes.append(y.source.say(f"its rows are put in the order of {a.source.path}, by their names"))
    return [places[key] for key in wanted]


def _keys(table: Table) -> list[list[Any]]:
    """The columns that name the rows. One that only counts them gives way to any other."""
    columns = [[_key(cell) for cell in table.column(j)] for j in table.labels]
    return [column for column in columns if not _is_count(column)] or columns[-1:]


def _key(cell: str) -> Any:
    """The same for 7, 007 and 7.0."""
    return int(cell) if cell.isdecimal() else cell if (value := number(cell)) is None or value != value else value


def _is_count(keys: list[Any]) -> bool:
    return keys[0] in (0, 1) and all(key == keys[0] + i for i, key in enumerate(keys))
