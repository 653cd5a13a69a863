"""The SQLite file that keeps finished trials. Its format is described in docs/long-runs.md."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np

from cslib._arrays import Array

APPLICATION_ID = 0x63736C62  # "cslb"
FORMAT_VERSION = 1
SCHEMA = (
    "CREATE TABLE trials (key TEXT, trial INTEGER, ks TEXT, measures BLOB, seconds REAL, crc INTEGER)",
    "CREATE INDEX trials_by_key ON trials (key)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


class StoreError(RuntimeError):
    """The trial store cannot be read or written."""


class Store:
    """Finished trials by key. Rows are only ever added, so several runs may share one file."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._pending: list[tuple[object, ...]] = []
        self._flushed = 0.0
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path, timeout=120, isolation_level=None)
            try:
                self._open()
            except BaseException:
                self._db.close()
                raise

    def _open(self) -> None:
        def ask(query: str) -> object:
            return self._db.execute(query).fetchone()[0]

        if self.path.stat().st_size == 0 or ask("PRAGMA page_count") == 0:
            with self._transaction():
                if not ask("SELECT count(*) FROM sqlite_master"):  # another run may have come first
                    for statement in SCHEMA:
                        self._db.execute(statement)
        if ask("PRAGMA application_id") != APPLICATION_ID:
            raise StoreError(f"{self.path} is not a cslib trial store. It is untouched; choose another file")
        if (version := ask("PRAGMA user_version")) != FORMAT_VERSION:
            raise StoreError(
                f"{self.path} has format version {version}, from a newer cslib; this one reads {FORMAT_VERSION}. "
                "It is untouched: upgrade cslib, or choose another file"
            )
        if (verdict := ask("PRAGMA quick_check")) != "ok":
            raise sqlite3.DatabaseError(str(verdict).splitlines()[-1])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            raise StoreError(
                f"cannot use the trial store {self.path}: {error}. What it holds is safe; put that right and "
                "run the same command to resume"
            ) from None
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"{self.path} is damaged or not a trial store ({error}). It is untouched; move it aside to start afresh"
            ) from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def load(self, key: str) -> list[tuple[int, list[int], Array, float]]:
        """Every (trial, sparsities, measures, processor seconds) stored under ``key``, oldest first."""
        found = []
        with self._explained():
            query = "SELECT trial, ks, measures, seconds, crc FROM trials WHERE key = ? ORDER BY rowid"
            for trial, text, blob, seconds, crc in self._db.execute(query, (key,)).fetchall():
                if not isinstance(blob, bytes) or crc != _checksum(key, trial, text, blob):
                    raise sqlite3.DatabaseError(f"trial {trial} fails its checksum")
                ks = json.loads(text)
                found.append((trial, ks, np.frombuffer(blob, "<f8").reshape(len(ks), -1), seconds))
        return found

    def passed_over(self, key: str) -> bool:
        """Whether ``key``, of the form ``problems-code``, has no trials while other code has some for its problems.

        Keys without the dash say nothing of their problems, so a store that has no others is taken to match.
        """
        problems = key.partition("-")[0]
        with self._explained():
            query = "SELECT DISTINCT key FROM trials WHERE key GLOB ?"
            if keys := self._db.execute(query, (f"{problems}-*",)).fetchall():
                return (key,) not in keys
            return self._db.execute("SELECT max(instr(key, '-')) FROM trials").fetchone()[0] == 0

    def add(self, key: str, trial: int, ks: list[int], measures: Array, seconds: float) -> None:
        """Keep a finished trial. Trials that end within half a second share one write."""
        text, blob = json.dumps(ks), measures.astype("<f8").tobytes()
        self._pending.append((key, trial, text, blob, seconds, _checksum(key, trial, text, blob)))
        if time.monotonic() - self._flushed > 0.5:
            self._flush()

    def _flush(self) -> None:
        if self._pending:
            with self._explained(), self._transaction():
                self._db.executemany("INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?)", self._pending)
        self._pending, self._flushed = [], time.monotonic()

    def close(self) -> None:
        """Write what is pending, and close the file."""
        try:
            self._flush()
        finally:
            self._db.close()


def _checksum(key: str, trial: int, ks: str, blob: bytes) -> int:
    return zlib.crc32(f"{key} {trial} {ks}".encode() + blob)
