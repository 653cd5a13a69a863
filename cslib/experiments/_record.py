"""The record of a published run: every trial behind its results. docs/record.md describes the format."""

import inspect
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._arrays import Array
from cslib.experiments._method import Fit, Method
from cslib.experiments._series import Series
from cslib.experiments._trial import MEASURES, RANGES
from cslib.problems import is_yours, name_of

if TYPE_CHECKING:
    from pandas import DataFrame

RECORD = "trials.zip"
FORMAT_VERSION = 2
DIGITS = 4  # they move a mean by about a ten-thousandth, far less than its interval
ROUND_OFF = 1e-9  # below this one digit is kept, since the rest is noise that does not compress
LONGEST = 8  # a longer list of numbers is named by its digest

Key = tuple[tuple[str, str], ...]  # the cells of a row of series.csv that say what was asked, without the empty ones
Origin = tuple[str, str]  # the version of cslib that solved a trial, and the machine


def as_text(value: Any) -> str:
    """An option as it stands in a key: the same on any machine, and free of code."""
    if isinstance(value, Mapping):
        return " ".join(f"{key}={as_text(value[key])}" for key in sorted(value))
    if is_yours(value) and not isinstance(value, np.ndarray):
        return str(name_of(value))
    if isinstance(value, list | tuple | range | np.ndarray):
        try:
            items = np.ravel(value).tolist()
        except ValueError:  # a ragged list, such as groups of indices
            return ",".join(f"({as_text(item)})" for item in value)
        text = ",".join(map(as_text, items))
        return text if len(items) <= LONGEST else "#" + sha256(text.encode()).hexdigest()[:12]
    return f"{value:.10g}" if isinstance(value, Real) and not isinstance(value, Integral) else str(value)


def _held(function: object) -> dict[str, object]:
    """What a closure, a partial function or an estimator holds, which tells it from another of its name."""
    if isinstance(function, partial):
        return _held(function.func) | function.keywords
    if isinstance(function, Fit):
        return {name: value for name, value in vars(function.estimator).items() if not name.endswith("_")}
    return dict(inspect.getclosurevars(function).nonlocals) if inspect.isfunction(function) else {}


def key_of(series: Series, with_rivals: bool = True) -> Key:
    """What was asked: the solver's name and options, and the problems. A timing also names those that took turns."""
    method = series.method
    asked: dict[str, object] = {"solver": method.name, "options": _held(method.solver), "told": method.told}
    asked |= vars(series.ensemble) | {"signal_options": _held(series.ensemble.signal)}
    asked |= {"seed": series.seed, "history": series.history, "largest": series.largest}
    if series.rivals and with_rivals:
        asked["timed"] = sha256(repr([key_of(rival, False) for rival in series.rivals]).encode()).hexdigest()[:8]
    texts = {name: as_text(value) for name, value in asked.items() if value is not None and value is not False}
    return tuple(sorted((name, text) for name, text in texts.items() if text))


def identity_of(method: Method, *settings: object) -> tuple[int, ...]:
    """What tells two series of one key apart: the functions and operators, of which a key holds only the names."""
    solver = method.solver
    options = [solver.keywords[name] for name in sorted(solver.keywords)]
    named_only = [value for value in (*options, *settings) if is_yours(value) and not isinstance(value, np.ndarray)]
    return tuple(map(id, [solver.func, *solver.args, *named_only]))


def problem_digest(series: Series, k: int) -> float:
    """A weighted mean of the measurements of trial 0, which changes if A, x or the noise is drawn differently.

    It is a number and not a hash, because another processor may round the measurements differently.
    """
    y = series.ensemble.problem(k, series.seed)[2]
    return float(np.average(np.abs(y), weights=np.arange(1, len(y) + 1)))


@dataclass
class Entry:
    """The recorded trials of one series."""

    rows: dict[int, Array]  # for each sparsity, the measures of its first trials
    seconds: float  # the mean processor time of a solve
    origins: set[Origin]
    digest: tuple[int, float] | None  # a sparsity and its `problem_digest`; format 1 has none

    @property
    def solves(self) -> int:
        return sum(map(len, self.rows.values()))

    def over(self, older: "Entry") -> "Entry":
        """These trials, and any further ones that an older entry has."""
        rows = older.rows | {
            k: np.concatenate([rows, older.rows.get(k, rows)[len(rows) :]]) for k, rows in self.rows.items()
        }
        solves = sum(map(len, rows.values()))
        seconds = (self.solves * self.seconds + (solves - self.solves) * older.seconds) / solves
        return Entry(rows, seconds, self.origins | older.origins if solves > self.solves else self.origins, self.digest)


def _entry_of(series: Series, today: Origin) -> Entry:
    rows = {k: series.rows(trials, k) for k, trials in series.needed.items()}
    solves, read, seconds = sum(series.needed.values()), series.solves_read(), series.seconds()
    origins = {today} if read < solves else set()
    if series.recorded and read:
        origins |= series.recorded.origins
        seconds += read * series.recorded.seconds
    return Entry(rows, seconds / solves, origins, (min(rows), problem_digest(series, min(rows))))


@dataclass
class Record:
    """Trials by their `key_of`, and the tables of other slow computations by name."""

    series: dict[Key, Entry] = field(default_factory=dict)
    tables: dict[str, tuple["DataFrame", Origin]] = field(default_factory=dict)

    def add(self, experiment: list[Series], on_cluster: bool) -> list[str]:
        """Take in the trials that an experiment used. Return the solvers left out because they would share a key."""
        from cslib.report import origin

        alike: dict[Key, list[tuple[Series, Entry]]] = {}
        today = origin(on_cluster)
        for series in experiment:
            if series.needed:
                alike.setdefault(key_of(series), []).append((series, _entry_of(series, today)))
        left_out = []
        for key, found in alike.items():
            if len({identity_of(series.method, *vars(series.ensemble).values()) for series, _ in found}) > 1:
                left_out.append(dict(key)["solver"])
            else:
                for _, entry in found:
                    self.update(Record({key: entry}))
        return list(dict.fromkeys(left_out))

    def update(self, other: "Record") -> None:
        """Take in another record, whose trials replace any of the same here."""
        for key, entry in other.series.items():
            self.series[key] = entry.over(self.series[key]) if key in self.series else entry
        self.tables |= other.tables

    def to_bytes(self) -> bytes:
        """The file. The same trials give the same bytes, in whatever order they were added."""
        import pandas as pd

        from cslib.report import as_csv

        entries = sorted(self.series.items(), key=lambda item: (dict(item[0])["solver"], item[0]))
        asked = pd.DataFrame([dict(key) for key, _ in entries])
        series = asked.join(pd.DataFrame([_about(entry) for _, entry in entries]))
        trials = [_rows(number, "timed" in dict(key), entry) for number, (key, entry) in enumerate(entries)]
        tables = {"series.csv": series.rename_axis("series").reset_index()}
        tables["trials.csv"] = pd.concat(trials or [pd.DataFrame(columns=["series"])])
        computed = {name: f"computed_{number}.csv" for number, name in enumerate(sorted(self.tables))}
        tables |= {member: self.tables[name][0] for name, member in computed.items()}
        origins = {name: self.tables[name][1] for name in computed}
        about = {"format_version": FORMAT_VERSION, "computed": computed, "origins": origins}
        members = {name: as_csv(table) for name, table in tables.items()}
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in (members | {"about.json": json.dumps(about, indent=1).encode()}).items():
                undated = zipfile.ZipInfo(name)
                undated.external_attr = 0o644 << 16  # or unzip makes a file that only its owner can read
                archive.writestr(undated, text, zipfile.ZIP_DEFLATED, compresslevel=9)
        return buffer.getvalue()

    @classmethod
    def read(cls, path: Path) -> "Record":
        """The record in a file, or an empty one if there is none."""
        if not path.exists():
            return cls()
        try:
            with zipfile.ZipFile(path) as archive:
                about = json.loads(archive.read("about.json"))
                if (version := about["format_version"]) <= FORMAT_VERSION:
                    return _load(archive, about)
        except Exception as error:  # zipfile, its decompressors and pandas each have their own kinds
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(
                f"{path} is damaged, or cannot be read here ({cause}). It is untouched: restore it, or move it aside"
            ) from None
        raise ValueError(f"{path} has format version {version}, from a newer cslib. It is untouched: upgrade")


def _about(entry: Entry) -> dict[str, object]:
    """The cells of series.csv that are not part of the key."""
    solved_by, machine = map("; ".join, zip(*sorted(entry.origins)))
    about = {"cpu_seconds": entry.seconds * entry.solves or np.nan, "solved_by": solved_by, "machine": machine}
    return about | dict(zip(["digest_k", "digest"], entry.digest or ()))


def _rows(number: int, timed: bool, entry: Entry) -> "DataFrame":
    """A row for each solve, at iteration 0, and then one for each iteration of its history."""
    import pandas as pd

    trial = np.concatenate([np.arange(len(rows)) for rows in entry.rows.values()])
    k = np.repeat(list(entry.rows), [len(rows) for rows in entry.rows.values()])
    order = np.lexsort([k, trial])
    trial, k, values = trial[order], k[order], np.concatenate(list(entry.rows.values()))[order]
    names = [*MEASURES, "seconds"] if timed else MEASURES
    measures = {name: column if name == "n_iter" else _rounded(column) for name, column in zip(names, values.T)}
    final = pd.DataFrame({"series": number, "trial": trial, "k": k, "iteration": 0} | measures)
    if not (steps := values.shape[1] - len(names)):
        return final
    places = {"series": number, "trial": trial.repeat(steps), "k": k.repeat(steps)}
    path = {"iteration": np.tile(np.arange(1, steps + 1), len(k)), "error": _rounded(values[:, len(names) :].ravel())}
    return pd.concat([final, pd.DataFrame(places | path)])


def _rounded(values: Array) -> Array:
    """To `DIGITS`, but never up to a number of two digits, so that no error crosses a threshold of success."""
    plain = np.isfinite(values) & (values > 1e-300)
    sizes = np.where(plain, values, 1.0)
    digits = np.where(sizes < ROUND_OFF, 1, DIGITS)
    unit = 10.0 ** (np.floor(np.log10(sizes)) + 1 - digits)
    units = np.round(sizes / unit)
    crossed = (units % 10 ** np.maximum(digits - 2, 1) == 0) & (units * unit > sizes * (1 + 1e-12))
    return np.where(plain, (units - crossed) * unit, values)


def _load(archive: zipfile.ZipFile, about: dict[str, Any]) -> Record:
    import pandas as pd

    def table(name: str, **options: object) -> "DataFrame":
        return pd.read_csv(io.BytesIO(archive.read(name)), **options)

    # Format 1 names only the machine of the last run that added to the record.
    unknown = "unknown", f"unknown (the record was last added to on {about.get('hardware', {}).get('cpu', 'any')})"
    record = Record()
    for name, member in about["computed"].items():
        solved_by, machine = about.get("origins", {}).get(name, unknown)
        record.tables[name] = table(member, keep_default_na=False, na_values=[""]), (solved_by, machine)
        if "trial" not in record.tables[name][0]:
            raise ValueError(f"{member} has no column of trials")
    trials = dict(iter(table("trials.csv").groupby("series")))
    for cells in table("series.csv", dtype=str, keep_default_na=False).to_dict("records"):
        number, seconds = int(cells.pop("series")), float(cells.pop("cpu_seconds") or 0)
        solved_by, machine = cells.pop("solved_by", unknown[0]), cells.pop("machine", unknown[1])
        digest_k, digest = cells.pop("digest_k", ""), cells.pop("digest", "")
        if number not in trials:
            raise ValueError(f"series {number} has no trials")
        rows = _by_sparsity(trials[number], bool(cells.get("timed")), int(cells["history"]))
        origins = set(zip(solved_by.split("; "), machine.split("; ")))
        entry = Entry(rows, 0.0, origins, (int(digest_k), float(digest)) if digest else None)
        entry.seconds = seconds / entry.solves
        record.series[tuple(sorted((name, text) for name, text in cells.items() if text))] = entry
    return record


def _by_sparsity(rows: "DataFrame", timed: bool, history: int) -> dict[int, Array]:
    """Undo `_rows`, and refuse what no run could have written."""
    names = [*MEASURES, "seconds"] if timed else list(MEASURES)
    k, trial, iteration, *_ = columns = np.array([rows[name] for name in ["k", "trial", "iteration", *names]], float)
    ks, counts = np.unique(k[iteration == 0], return_counts=True)
    solves = columns.T[np.lexsort([iteration, trial, k])].reshape(counts.sum(), 1 + history, -1)
    complete = (np.concatenate([np.arange(count) for count in counts]) == solves[:, :, 1].T).all()
    if not complete or (solves[:, :, 2] != np.arange(1 + history)).any():
        raise ValueError(f"series {rows['series'].iloc[0]} has a trial missing or repeated")
    values = np.hstack([solves[:, 0, 3:], solves[:, 1:, 3]])
    for name, column in zip(names + ["error"] * history, values.T):
        low, high = RANGES[name]
        may_be_blank = name in ("max_error", "n_iter")  # if a solver gave no answer, or no count
        if not np.all((low <= column) & (column <= high) | np.isnan(column) & may_be_blank):
            raise ValueError(f"series {rows['series'].iloc[0]} has a blank or impossible {name}")
    return dict(zip(ks.astype(int).tolist(), np.split(values, np.cumsum(counts)[:-1])))
