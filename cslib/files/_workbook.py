"""The sheets of an .xlsx workbook as grids."""

from collections.abc import Iterable, Iterator
from copy import copy
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import iterparse

from cslib.files._entry import Entry
from cslib.files._grid import COMMENT, Cell, Grid, as_cell, count_numbers, filled
from cslib.files._layout import find_table
from cslib.files._source import FileError, Source

CELL_BYTES, ROW_BYTES = 51, 400  # a Python number in a list, and two copies of its value; a row's list and label
UNSAVED = "a formula with no saved value"
MAIN_PART = "xl/workbook.xml"


def entries(source: Source) -> list[Entry]:
    """A table for each sheet that is not blank."""
    grids = {name: grid for name, grid in _read_sheets(source) if grid.rows}
    found = []
    for name, grid in grids.items():
        try:
            _refuse_formulas(grid)
            found.append(find_table(grid).entry(name))
        except FileError as error:
            if len(grids) == 1:
                raise
            numeric = any(count_numbers(cells) or UNSAVED in cells for cells in map(grid.cells, grid.rows))
            found.append(Entry(name, kind=str(error) if numeric else "text", unseen=numeric))
    return found


def _read_sheets(book: Source) -> Iterator[tuple[str, Grid]]:
    """Each sheet's name and cells. Unlike load_workbook, openpyxl's ExcelReader tells where a sheet's XML lies."""
    excel = book.import_reader("openpyxl").reader.excel
    with book.open() as file:
        reader = excel.ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        book.check_size("its contents", sum(part.file_size for part in reader.archive.infolist()))
        # XlsxWriter saves 0 for each formula, and asks the spreadsheet program to calculate them.
        uncalculated = b'fullCalcOnLoad="1"' in reader.archive.read(MAIN_PART)
        reader.read()
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        for sheet in reader.wb.worksheets:
            source = copy(book)
            source.path = Path(f"{book.path}[{sheet.title}]")
            sheet.reset_dimensions()  # which some programs declare wrongly
            with reader.archive.open(parts[sheet.title]) as xml:
                yield sheet.title, _read_grid(source, sheet.values, xml, uncalculated)


def _read_grid(source: Source, sheet: Iterable[Iterable[object]], xml: IO[bytes], uncalculated: bool) -> Grid:
    """A sheet's cells. A cell that is merged down several rows stands in each of them."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    rows, nbytes = dict[int, list[Cell]](), 0

    def put(row: int, column: int, cell: Cell) -> None:
        cells = rows.setdefault(row, [])
        cells += [""] * (column - len(cells))
        cells[column - 1] = cell

    for row, values in enumerate(sheet, 1):
        if filled(cells := [as_cell(value) for value in values]):
            rows[row] = cells
            nbytes += ROW_BYTES + CELL_BYTES * len(cells)
            source.check_size("its contents", nbytes, "at least ")
    for _, element in iterparse(xml):  # openpyxl shows merged cells and formulas only if it holds the whole sheet
        tag, saved = element.tag.rpartition("}")[2], element.findtext("{*}v")
        if tag == "c" and element.find("{*}f") is not None:
            if saved is None or (not saved and element.get("t") != "str") or (uncalculated and saved == "0"):
                row, column = coordinate_to_tuple(element.attrib["r"])
                put(row, column, UNSAVED)
        elif tag == "mergeCell":
            column, top, _, bottom = range_boundaries(element.attrib["ref"])
            for cell in rows.get(top, [])[column - 1 : column]:
                for row in filter(rows.__contains__, range(top + 1, bottom + 1)):
                    put(row, column, cell)
        elif tag == "row":
            element.clear()
    comments = {row for row, cells in rows.items() if _is_comment(filled(cells))}
    return Grid(source, sorted(rows.keys() - comments), rows.__getitem__, sorted(comments), nbytes=nbytes)


def _is_comment(cells: list[Cell]) -> bool:
    """Whether a row is a remark or a setting such as ``# gain, 2``. A longer one merely has a name such as ``#3``."""
    return bool(COMMENT.match(str(cells[0]))) if len(cells) == 1 else len(cells) == 2 and str(cells[0])[:2] == "# "


def _refuse_formulas(grid: Grid) -> None:
    """Refuse a formula with no saved value, unless it stands alone beside wider rows, as a title does."""
    wide = [row for row in grid.rows if len(filled(grid.cells(row))) > 1]
    for row in wide or grid.rows:
        if UNSAVED in (cells := grid.cells(row)):
            cause = f"column {cells.index(UNSAVED) + 1} holds {UNSAVED}"
            raise grid.source.error(f"{cause}; open the workbook in Excel or LibreOffice, recalculate and save it", row)
