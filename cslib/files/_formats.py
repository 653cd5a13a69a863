"""Tell a file's format by its bytes, and list the arrays in it."""

import re
from zipfile import ZipFile

from cslib.files import _market, _matlab, _numpy, _octave, _parquet, _text, _workbook
from cslib.files._entry import Entry
from cslib.files._layout import find_table
from cslib.files._source import Source

NOT_READ = {
    rb"Octave-1-": "Octave's own binary format, which is not read; use save -v7",
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never opened; save it with numpy.save",
    rb"CDF[\x01\x02\x05]": "classic netCDF, which is not read; save it as netCDF-4",
    rb"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook, which is not read; save it as plain .xlsx or CSV",
    rb"ARROW1\0": "a Feather file, which is not read; save it as Parquet or CSV",
}
SMALLEST_USER_BLOCK = 512


def entries(source: Source) -> list[Entry]:
    """The arrays in a file. One that shows no other format is delimited text."""
    head = source.head
    if head.startswith(b"\x93NUMPY"):
        return _numpy.npy_entries(source)
    if head.startswith(b"PK\x03\x04"):
        is_workbook = _workbook.MAIN_PART in source.read(ZipFile).namelist()
        return _workbook.entries(source) if is_workbook else _numpy.npz_entries(source)
    if head.startswith(b"PAR1\x15"):  # with the byte that follows, since PAR1 may be the name of a column
        return _parquet.entries(source)
    if _is_hdf5(source):
        from cslib.files import _hdf5  # h5py is slow to import

        return _hdf5.entries(source)
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return _matlab.entries(source)
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").lower()  # in any Unicode encoding
    if _octave.HEADING.search(text):
        return _octave.entries(source)
    if re.search(rb"%\s*matrixmarket\s+(matrix|vector)|%%matrixmarket", text) or source.suffix == ".mtx":
        return _market.entries(source)
    if source.suffix == ".mat" and b"\0" in head[:4]:
        return _matlab.entries_v4(source)
    for start, cause in NOT_READ.items():
        if re.match(start, head):
            raise source.error(cause)
    if source.suffix in (".npy", ".npz") or (source.suffix == ".mat" and head.startswith(b"MATLAB")):
        raise source.error(f"not a whole {source.suffix} file, despite its name")
    return [find_table(_text.read_grid(source)).entry(source.stem)]


def _is_hdf5(source: Source) -> bool:
    """Its signature comes first, or after a user block whose size is a power of two."""
    place = 0
    with source.open() as file:
        while place < source.size:
            file.seek(place)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
            place = max(2 * place, SMALLEST_USER_BLOCK)
    return False
