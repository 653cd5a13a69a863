"""A Parquet file as a grid. Its header is row 0."""

from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib.files._entry import Entry
from cslib.files._grid import Grid, as_cell
from cslib.files._source import Source
from cslib.files._table import Table

if TYPE_CHECKING:
    from pandas import DataFrame, Index, Series

CELL_BYTES, ROW_BYTES = 48, 400  # in Arrow, in pandas, in the grid and twice in the table; a row's number and label


def entries(source: Source) -> list[Entry]:
    """The one table in the file. An index that pandas saved names its rows."""
    frame, indexed = _read_frame(source)
    levels = frame.index.nlevels if indexed else 0
    columns = [frame.index.get_level_values(level) for level in range(levels)] + [column for _, column in frame.items()]
    header = ["" if column.name is None else as_cell(str(column.name)) for column in columns]
    body = np.rec.fromarrays([_cells(column) for column in columns]).view(np.ndarray)
    grid = Grid(source, list(range(len(body) + 1)), lambda row: body[row - 1].item() if row else header)
    table = Table(grid, [0], grid.rows[1:], 0, len(columns))
    table.labels = dict.fromkeys(range(levels), "is the index that pandas saved, so it names the rows")
    table.single = {j for j, column in enumerate(columns) if str(column.dtype).lower() == "float32"}
    return [table.entry(source.stem)]


def _cells(column: "Series | Index") -> Array:
    """A column's cells. Each distinct text is kept once, however often it repeats."""
    if column.dtype.kind in "biuf" and not column.hasnans:
        return np.asarray(column)
    codes, distinct = column.factorize()
    return np.array([*map(as_cell, distinct), ""], object)[codes]  # the code of a missing value is -1


def _read_frame(source: Source) -> tuple["DataFrame", bool]:
    """The file's contents, and whether an index was saved with them."""
    parquet = source.import_reader("pyarrow.parquet")
    with source.open() as file:
        declared = parquet.read_metadata(file)
        rows, columns = declared.num_rows, list(declared.schema)
        if not rows or not columns:
            raise source.error("holds no numbers")
        if nested := [column.path.split(".")[0] for column in columns if column.path != column.name]:
            raise source.error(f"the column {nested[0]} holds lists or structs; give each value a column of its own")
        stored = sum(declared.row_group(i).total_byte_size for i in range(declared.num_row_groups))
        row_bytes = ROW_BYTES + sum(CELL_BYTES + 3 * max(column.length, 0) for column in columns)  # if it is fixed
        source.check_size("reading this table", stored + rows * row_bytes)
        words = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]
        table = parquet.ParquetFile(file, read_dictionary=words, pre_buffer=False).read(use_threads=False)
    return table.to_pandas(use_threads=False), bool((table.schema.pandas_metadata or {}).get("index_columns"))
