"""Find the column of a table that is ``y``."""

import unicodedata
from functools import partial

from cslib._arrays import Array
from cslib._checks import copied_column
from cslib.files._entry import Entry, listing
from cslib.files._grid import count_numbers, filled, number
from cslib.files._source import FileError, Source
from cslib.files._table import Table


def find_target(table: Table, name: str) -> Entry | None:
    """The column with this name, which is set aside. The row that names it becomes the header."""
    first = table.rows[0]
    comments = [row for row in table.grid.comments if row < first]  # NumPy's savetxt writes its header as one
    numeric = [first] if len(table.rows) > 1 and not table.names else []  # names may be numbers
    for row in [*reversed(table.above), *reversed(comments), *numeric]:
        names = table.names_in(row)
        if not (places := _places(name, names)):
            continue
        if len(places) > 1:
            raise table.source.error(f"{len(places)} columns are named {name}", row)
        if row == first:
            table.take_header()
            table.source.note(f"row {row} holds {name}, so it is taken as the header")
        for below in table.above:  # no other file would show that a row of data is missing
            if below > row and count_numbers(table.cells(below)):
                raise table.source.error(f"{table.grid.quote(below)} is not a full row of numbers", below)
        table.header, table.names, table.target = row, names, places[0]
        return Entry(names[places[0]], (len(table.rows),), 0, partial(table.take, places), table=table)
    return None


def _places(name: str, names: list[str]) -> list[int]:
    """Where a name stands, or failing that, where it does in another case of letters or after a comment's mark."""
    name = unicodedata.normalize("NFKC", name).strip()
    alike = [j for j, other in enumerate(names) if other.casefold().lstrip("#% ") == name.casefold().lstrip("#% ")]
    return [j for j in alike if names[j] == name] or alike


def no_target(table: Table, name: str | None) -> FileError:
    """The error for a table in which ``y`` cannot be found."""
    if any(table.names):
        known = f"Its columns are {listing(filter(None, table.names))}"
    elif table.header:
        names = filled(table.cells(table.header))
        known = f"Row {table.header} has {len(names)} names for {table.width} columns of values: {listing(names)}"
    else:
        known = "It has no header that names its columns"
    if name:
        return table.source.error(f"has no column {name}. {known}")
    return table.source.error(f"holds only one table; name y's column with --y-name, or give its file too. {known}")


def check_copies(source: Source, A: Array, y: Array, a: Entry, b: Entry) -> None:
    """Refuse an ``A`` that holds ``y`` under y's own name. Any other copy may be a true answer, and gets a note."""
    names = a.table.column_names() if a.table else None
    own = b.table.column_names() if b.table and b.table.target is None else [b.name]
    for column in y.reshape(len(y), -1).T:
        if (j := copied_column(A, column)) is None:
            continue
        name = names[j] if names else str(j + 1)
        if y.ndim == 1 and names and own == [name] and number(name) is None:
            raise source.error(f"still holds the target, {name}; give this file alone, with --y-name {name}")
        source.note(f"y is a copy of column {name} of A; if that is the target, remove it")
        break
