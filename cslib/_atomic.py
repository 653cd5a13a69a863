"""Write files whole or not at all."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def _draft(place: Path) -> Path:
    return place.with_name(f".{place.name}.{os.getpid()}.tmp")


def check_writable(path: Path) -> None:
    """Refuse a file that `write_files` could not write. It tries, because permissions do not tell all."""
    place = Path(os.path.realpath(path))
    try:
        if os.path.lexists(place) and not place.is_file():
            raise OSError(errno.EINVAL, "it is not a regular file")
        if place.exists() and not os.access(place, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        folder = next(parent for parent in place.parents if os.path.lexists(parent))
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            probe = scratch / _draft(place).relative_to(folder)
            probe.parent.mkdir(parents=True, exist_ok=True)
            probe.write_bytes(b"\n")
    except OSError as error:
        raise OSError(f"{path}: cannot be written: {error.strerror}") from None


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, then move them all in, so that a failed write replaces nothing.

    A file that is replaced keeps its mode, and a symbolic link has its target replaced.
    """
    places = {Path(os.path.realpath(path)): content for path, content in contents.items()}
    try:
        for place, content in places.items():
            place.parent.mkdir(parents=True, exist_ok=True)
            _draft(place).write_bytes(content)
            with suppress(OSError):  # the file may be new, or on a disk without modes
                shutil.copymode(place, _draft(place))
        for place in places:
            _draft(place).replace(place)
    finally:
        for place in places:
            with suppress(OSError):
                _draft(place).unlink()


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
