"""Files are written whole or not at all, on an imitation of Windows too."""

import errno
import os
import re
import tempfile
from pathlib import Path

import pytest

from cslib._atomic import check_writable, write_files
from cslib.report import read_run, save

NAMES = ["a.csv", "b.csv", "c.csv", "d.csv"]
DENIED = PermissionError(errno.EACCES, "Access is denied")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def refuse(monkeypatch, method, when, error=DENIED):
    """Make a method of `Path` fail on some arguments."""
    usual = getattr(Path, method)

    def picky(*arguments, **options):
        if when(*arguments):
            raise error
        return usual(*arguments, **options)

    monkeypatch.setattr(Path, method, picky)


def open_in_excel(monkeypatch, file):
    """Windows lets such a file be read, but not written, moved, replaced or removed."""
    refuse(monkeypatch, "open", lambda path, mode="r", *_: path == file and mode not in ("r", "rb"))
    for method in ("replace", "unlink"):
        refuse(monkeypatch, method, lambda *paths: file in paths)


@pytest.fixture
def folder(tmp_path):
    """Earlier results, without the first of `NAMES`."""
    folder = tmp_path.resolve() / "01_demo"
    write_files({folder / name: b"old" for name in NAMES[1:]})
    return folder


def test_files_are_replaced_and_nothing_else_is_left(folder):
    write_files({folder / name: b"new" for name in NAMES})
    assert contents(folder) == dict.fromkeys(NAMES, b"new")


@pytest.mark.parametrize("busy", NAMES[1:])
def test_a_file_in_use_leaves_every_file_as_it_was(folder, busy, monkeypatch):
    os.utime(folder / "b.csv", (1e9, 1e9))
    before = contents(folder)
    open_in_excel(monkeypatch, folder / busy)
    with pytest.raises(OSError, match=f"{busy}: cannot be written: .*open in another program"):
        write_files({folder / name: b"new" for name in NAMES})
    assert contents(folder) == before and (folder / "b.csv").stat().st_mtime == 1e9


@pytest.mark.parametrize(
    ("method", "error"), [("replace", KeyboardInterrupt()), ("write_bytes", OSError(errno.ENOSPC, "No space"))]
)
def test_so_does_an_interrupt_or_a_full_disk(folder, method, error, monkeypatch):
    before = contents(folder)
    refuse(monkeypatch, method, lambda path, _: "c.csv" in path.name, error)
    with pytest.raises(type(error)):
        write_files({folder / name: b"new" for name in NAMES})
    assert contents(folder) == before


def test_a_file_that_cannot_be_put_back_keeps_its_copy(folder, monkeypatch):
    refuse(monkeypatch, "replace", lambda path, to: to.name == "d.csv" or re.fullmatch(r"\.c\.csv.*old", path.name))
    with pytest.raises(OSError, match="c.csv: .*earlier version is") as caught:
        write_files({folder / name: b"new" for name in NAMES})
    kept = Path(str(caught.value).rpartition("earlier version is ")[2])
    assert contents(folder) == {"b.csv": b"old", "c.csv": b"new", "d.csv": b"old", kept.name: b"old"}


def test_a_file_in_use_is_refused_before_the_work(folder, monkeypatch):
    open_in_excel(monkeypatch, folder / "c.csv")
    check_writable(folder / "b.csv")
    with pytest.raises(OSError, match="c.csv: cannot be written: .*open in another program"):
        check_writable(folder / "c.csv")
    assert sorted(os.listdir(folder)) == NAMES[1:]


def test_a_folder_that_windows_protects_is_tried_once(folder, monkeypatch):
    tries = []

    def mkdir(path, *_):
        tries.append(path)
        assert len(tries) == 1
        raise DENIED

    monkeypatch.setattr(os, "mkdir", mkdir)
    monkeypatch.setattr(tempfile, "_os", type("Windows", (), vars(os) | {"name": "nt"}))
    with pytest.raises(OSError, match="x.csv: cannot be written: Access is denied$"):
        check_writable(folder / "x.csv")


@pytest.mark.parametrize("full", [False, True])
def test_results_that_cannot_take_their_place_are_kept_elsewhere(folder, full, tmp_path, monkeypatch):
    before, figure = contents(folder), {"seconds": 1, "trial_cpu_seconds": 1, "claims": []}
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    open_in_excel(monkeypatch, folder / "c.csv")
    refuse(monkeypatch, "write_bytes", lambda path, _: full and folder in path.parents, OSError(errno.ENOSPC, "Full"))
    with pytest.raises(OSError, match="csv: cannot be written") as caught:
        save(folder, {}, {"c": figure}, ["c"], dict.fromkeys(NAMES, b"new"))
    (spare,) = tmp_path.rglob("unsaved-*")
    assert spare.name in str(caught.value) and spare.parent.samefile(tmp_path if full else folder)
    assert contents(folder) == before
    assert (spare / "c.csv").read_bytes() == b"new" and read_run(spare)["figures"] == {"c": figure}
