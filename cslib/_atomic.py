"""Write files whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


class WriteError(OSError):
    """A file that cannot be written, and why."""

    def __str__(self) -> str:
        return f"{self.filename}: cannot be written: {self.strerror}"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """A block whose failure is told as that of this file, and not of some scratch file."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
        if isinstance(error, PermissionError) and os.path.isfile(path):  # Windows says no more of a file in use
            reason += " (if it is open in another program, such as Excel, close it)"
        raise WriteError(error.errno, reason, str(path)) from None


def _beside(place: Path, ending: str) -> Path:
    return place.with_name(f".{place.name}.{os.getpid()}.{ending}")


def new_folder(parent: Path, prefix: str) -> Path:
    """Make a folder with a fresh name. Where Windows refuses that, `tempfile` goes on trying other names for hours."""
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


def check_writable(path: Path) -> None:
    """Refuse a file that `write_files` could not write. It tries, because permissions do not tell all."""
    place = Path(os.path.realpath(path))
    with _writing(path):
        if os.path.lexists(place):
            if not place.is_file():
                raise OSError(errno.EINVAL, "it is not a regular file")
            if not os.access(place, os.W_OK):
                raise OSError(errno.EINVAL, "it is read-only")
            place.open("r+b").close()
        folder = next((parent for parent in place.parents if os.path.lexists(parent)), None)
        if folder is None:
            raise OSError(errno.ENOENT, "there is no such drive")
        scratch = new_folder(folder, ".")
        try:
            probe = scratch / _beside(place, "new").relative_to(folder)
            probe.parent.mkdir(parents=True, exist_ok=True)
            probe.write_bytes(b"\n")
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all the files or none: each beside its place first, and if one cannot be moved in, the rest go back.

    A file that is replaced keeps its mode, and a symbolic link has its target replaced.
    """
    by_place = {Path(os.path.realpath(path)): content for path, content in contents.items()}
    with ExitStack() as undo:
        changes = [_Change(place, reversible=len(by_place) > 1) for place in by_place]
        for change in changes:
            undo.callback(change.undo)
            change.prepare(by_place[change.place])
        for change in changes:
            change.make()
        undo.pop_all()
    for change in changes:
        change.tidy()


class _Change:
    """The replacement of one file. If it is the only one, it happens in one step and need not be ``reversible``."""

    def __init__(self, place: Path, reversible: bool) -> None:
        self.place, self.new, self.old = place, _beside(place, "new"), _beside(place, "old")
        self.reversible, self.begun = reversible, False

    def prepare(self, content: bytes) -> None:
        """Write the new version, and a copy of the old one, beside the place."""
        with _writing(self.place):
            self.place.parent.mkdir(parents=True, exist_ok=True)
            self.new.write_bytes(content)
            if self.reversible and self.place.exists():
                shutil.copyfile(self.place, self.old)
        with suppress(OSError):  # the file may be new, or on a disk without modes
            shutil.copymode(self.place, self.new)
            shutil.copystat(self.place, self.old)

    def make(self) -> None:
        """Move the new version in."""
        self.begun = True
        with _writing(self.place):
            self.new.replace(self.place)

    def undo(self) -> None:
        """Leave things as they were, wherever the change stopped."""
        if self.reversible and self.begun and not self.new.exists():
            try:
                if self.old.exists():
                    self.old.replace(self.place)
                else:
                    self.place.unlink()
            except OSError as error:
                kept = f"; the earlier version is {self.old}" if self.old.exists() else ""
                raise WriteError(error.errno, f"it is new, and could not be put back{kept}", str(self.place)) from None
        self.tidy()

    def tidy(self) -> None:
        """Remove what was written beside the place."""
        for scratch in (self.new, self.old):
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Take turns at reading and rewriting a folder's files, where the system can lock a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
