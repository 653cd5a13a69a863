"""The names of a table's columns, and the column that is ``y``."""

import unicodedata
from functools import partial

from cslib._arrays import Array
from cslib._checks import copied_column
from cslib.files._entry import Entry, FileError
from cslib.files._source import Line, Source, printable
from cslib.files._text import IGNORED, Table, number

LISTED = 20  # names in a message


def column_names(table: Table | None) -> list[str] | None:
    """The names of the columns that are data."""
    if table is None:
        return None
    headers = [table.header] if table.target is not None else [line for line in table.above if not _is_comment(line)]
    found = [[names[j] for j in table.data] for names in map(table.names, reversed(headers)) if names]
    found = [names for names in found if all(names)]  # a title fills only some of the cells
    best = max(found, key=lambda names: len(set(names)), default=None)  # units repeat, and names do not
    return best and [printable(name) for name in best]


def find_target(table: Table, name: str, notes: list[str]) -> Entry | None:
    """The column with this name, which is set aside. The line that names it becomes the header."""
    for header in _possible_headers(table):
        names = table.names(header) or []
        if not (places := _places(name, names)):
            continue
        if len(places) > 1:
            raise table.source.error(f"{len(places)} columns are named {name}", header[0])
        if header == table.lines[0]:
            table.take_header()
            notes.append(table.source.say(f"row {header[0]} holds {name}, so it is taken as the header"))
        _check_skipped(table, header, notes)
        table.header, table.target = header, places[0]
        return Entry(names[places[0]], (len(table.lines),), 0, partial(table.take, places), table=table)
    return None


def _is_comment(line: Line) -> bool:
    return bool(IGNORED.match(line[1]))


def _possible_headers(table: Table) -> list[Line]:
    """The likeliest first. NumPy's savetxt writes its header as a comment, and names may be numbers."""
    above = table.above[::-1]
    comments = [(row, line.lstrip("#%/ ")) for row, line in filter(_is_comment, above)]
    first = table.lines[:1] if len(table.lines) > 1 and not table.names(table.header) else []
    return [line for line in above if not _is_comment(line)] + comments + first


def _places(name: str, names: list[str]) -> list[int]:
    """Where a name stands, or failing that, where it does in another case of letters."""
    name = unicodedata.normalize("NFKC", name).strip()
    alike = [j for j, other in enumerate(names) if other.casefold() == name.casefold()]
    return [j for j in alike if names[j] == name] or alike


def _check_skipped(table: Table, header: Line, notes: list[str]) -> None:
    """No other file shows a row to be missing, so one with numbers may not be skipped below the header."""
    for line in (line for line in table.above if line[0] > header[0] and not _is_comment(line)):
        cells = table.cells(line)
        if any(number(cell) is not None for cell in cells):
            gaps = [name for name, cell in zip(table.cells(header), cells) if name and not cell]
            cause = f"a value is missing under {gaps[0]}" if gaps else f"'{line[1][:40]}' is not a full row of numbers"
            raise table.source.error(cause, line[0])
        notes.append(table.source.say(f"'{line[1][:40]}' holds no numbers, so it is skipped", line[0]))


def check_header(table: Table) -> None:
    """A header that is a name short lacks that of the rows' names. If there are none, the target is in doubt."""
    assert table.header
    if len(table.cells(table.header)) < table.values.shape[1] and 0 not in table.labels:
        raise table.source.error(_misfit(table), table.header[0])


def _misfit(table: Table) -> str:
    assert table.header
    return f"has {sum(map(bool, table.cells(table.header)))} names for {table.values.shape[1]} columns"


def no_target(table: Table, name: str | None) -> FileError:
    """The error for a table in which ``y`` cannot be found."""
    names = list(filter(None, table.names(table.header) or []))
    listing = ", ".join(names[:LISTED]) + f" and {len(names) - LISTED} more" * (len(names) > LISTED)
    known = f"Its columns are {listing}" if names else "It has no header that names its columns"
    if table.header and not names:
        known = f"Row {table.header[0]} {_misfit(table)}"
    if name:
        return table.source.error(f"has no column {name}. {known}")
    return table.source.error(f"holds only one table; name y's column with --y-name, or give its file too. {known}")


def check_copies(source: Source, A: Array, y: Array, a: Entry, b: Entry, notes: list[str]) -> None:
    """Refuse an ``A`` that holds ``y`` under y's own name. Any other copy may be a true answer, and gets a note."""
    names = column_names(a.table)
    own = column_names(b.table) if b.table and b.table.target is None else [b.name]
    for column in y.reshape(len(y), -1).T:
        if (j := copied_column(A, column)) is None:
            continue
        name = names[j] if names else str(j + 1)
        if y.ndim == 1 and names and own == [name] and number(name) is None:
            raise source.error(f"still holds the target, {name}; give this file alone, with --y-name {name}")
        notes.append(source.say(f"y is a copy of column {name} of A; if that is the target, remove it"))
        break
