"""Workbooks and Parquet files, as the same tables that delimited text gives, and so under the same rules."""

import csv
import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from cslib._arrays import Array
from cslib.files._entry import Entry, FileError
from cslib.files._source import LOOKALIKES, Line, Source
from cslib.files._text import Dialect, Table, number, read_table

DELIMITER = "\t"
CELL_BYTES = 48  # in Arrow, in pandas and in the table, with a copy of the columns that are kept
ROW_BYTES = 400  # its number and its label


def _need(source: Source, package: str) -> Any:
    try:
        return import_module(package)
    except ImportError:
        cause = f"reading it needs {package.split('.')[0]}, from the extra tables"
        raise source.error(f'{cause}: run pip install ".[tables]" in your copy of the repository') from None


def _line(cells: Any) -> str:
    """A row as text, with numbers in digits that read back exactly."""
    text = ("" if cell is None else " ".join(str(cell).split()) for cell in cells)
    csv.writer(line := io.StringIO(), delimiter=DELIMITER, lineterminator="").writerow(text)
    return line.getvalue().translate(LOOKALIKES)


def is_workbook(source: Source) -> bool:
    with source.open() as file, zipfile.ZipFile(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


class Sheet(Source):
    """One sheet of a workbook, as the text that a spreadsheet would save."""

    def __init__(self, book: Source, sheet: Any) -> None:
        self.path, self.max_gib = Path(f"{book.path}[{sheet.title}]"), book.max_gib
        self.rows, self.size = list[str](), 0
        sheet.reset_dimensions()  # which some programs declare wrongly
        for cells in sheet.values:  # row by row: read_excel would fill the rectangle up to any stray cell
            self.rows.append(_line(cells))
            self.size += len(self.rows[-1])
            self.check_size("its contents", self.size + 8 * len(self.rows), "at least ")

    def lines(self) -> Iterator[Line]:
        return enumerate(self.rows, 1)


def workbook_entries(source: Source, dialect: Dialect) -> list[Entry]:
    """A table for each sheet that is not blank."""
    _need(source, "openpyxl")
    import pandas as pd  # slow to load

    with source.open() as file:
        source.check_size("its contents", sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
        with pd.ExcelFile(file, engine="openpyxl") as workbook:
            sheets = {sheet.title: Sheet(source, sheet) for sheet in workbook.book.worksheets}
    sheets = {name: sheet for name, sheet in sheets.items() if any(row.strip('\t"') for row in sheet.rows)}
    found = []
    for name, sheet in sheets.items():
        try:
            found.append(read_table(sheet, dialect, DELIMITER).entry(name))
        except FileError as error:
            if len(sheets) == 1:
                raise
            numeric = any(number(cell) is not None for row in sheet.rows for cell in row.split(DELIMITER))
            found.append(Entry(name, kind=str(error) if numeric else "text", unseen=numeric))
    return found


@dataclass
class Frame(Table):
    """A table whose cells stay in a DataFrame, since turning them all into text would be slow."""

    frame: Any = None

    def cells(self, line: Line) -> list[str]:
        return super().cells(line) if line[0] == 0 else _texts(self.frame.iloc[line[0] - 1])

    def column(self, j: int) -> list[str]:
        return _texts(self.frame.iloc[self.lines[0][0] - 1 :, j])

    def take(self, kept: list[int]) -> Array:
        values = super().take(kept)
        single = any(str(dtype).lower() == "float32" for dtype in self.frame.dtypes.iloc[kept])
        return values.astype(np.float32) if single and (values.astype(np.float32) == values).all() else values


def _texts(series: Any) -> list[str]:
    return ["" if missing else str(cell).strip() for cell, missing in zip(series, series.isna())]


def parquet_entries(source: Source, dialect: Dialect) -> list[Entry]:
    """The one table in the file. Its header is row 0, and an index that pandas saved names its rows."""
    frame, indexed = _read_parquet(source)
    import pandas as pd  # slow to load

    levels = frame.index.nlevels if indexed else 0
    header = 0, _line([*frame.index.names[:levels], *frame.columns])
    if indexed:
        frame = pd.concat([frame.index.to_frame(index=False), frame.reset_index(drop=True)], axis=1)
    values, whole = np.empty(frame.shape), np.empty(frame.shape, bool)
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "biuf":
            column = pd.to_numeric(pd.Series(_texts(column)), errors="coerce")
        values[:, j], whole[:, j] = column.to_numpy(float, na_value=np.nan), column.dtype.kind in "iu"
    lines = [(row, "-") for row in range(1, len(frame) + 1)]
    table = Frame(source, dialect, DELIMITER, header, lines, values, whole, above=[header], frame=frame)
    table.labels += range(levels)
    return [table.entry(source.stem)]


def _read_parquet(source: Source) -> tuple[Any, bool]:
    """A DataFrame, and whether its index was saved."""
    parquet = _need(source, "pyarrow.parquet")
    with source.open() as file:
        declared = parquet.read_metadata(file)
        rows, columns = declared.num_rows, list(declared.schema)
        if not rows or not columns:
            raise source.error("holds no numbers")
        if nested := [column.path.split(".")[0] for column in columns if column.path != column.name]:
            raise source.error(f"the column {nested[0]} holds lists or records; give each value a column of its own")
        stored = sum(declared.row_group(i).total_byte_size for i in range(declared.num_row_groups))
        source.check_size("reading this table", stored + rows * (ROW_BYTES + CELL_BYTES * len(columns)))
        words = [column.path for column in columns if column.physical_type == "BYTE_ARRAY"]  # each is kept once
        table = parquet.ParquetFile(file, read_dictionary=words, pre_buffer=False).read(use_threads=False)
    return table.to_pandas(use_threads=False), bool((table.schema.pandas_metadata or {}).get("index_columns"))
