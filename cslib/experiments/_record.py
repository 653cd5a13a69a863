"""The record of a published run: every trial behind its results. docs/reproducing.md describes the format."""

import inspect
import io
import json
import lzma
import zipfile
from collections.abc import Mapping
from hashlib import sha256
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._arrays import Array
from cslib.experiments._method import Fit
from cslib.experiments._session import Series
from cslib.experiments._trial import MEASURES
from cslib.problems import is_yours, name_of

if TYPE_CHECKING:
    from pandas import DataFrame

RECORD = "trials.zip"
FORMAT_VERSION = 1
DIGITS = 4  # they move a mean by about a ten-thousandth, far less than its interval
ROUND_OFF = 1e-9  # below this one digit is kept, since the rest is noise that does not compress
LONGEST = 8  # a longer list of numbers is named by its digest

Key = tuple[tuple[str, str], ...]  # a row of series.csv, without its empty cells
Cells = dict[tuple[int, int], tuple[Array, float]]  # as in `Series.done`


def as_text(value: Any) -> str:
    """An option as it stands in a key: the same on any machine, and free of code."""
    if isinstance(value, Mapping):
        return " ".join(f"{key}={as_text(value[key])}" for key in sorted(value))
    if is_yours(value) and not isinstance(value, np.ndarray):
        return name_of(value)
    if isinstance(value, list | tuple | range | np.ndarray):
        text = ",".join(map(as_text, np.ravel(value).tolist()))
        return text if np.size(value) <= LONGEST else "#" + sha256(text.encode()).hexdigest()[:12]
    return f"{value:.10g}" if isinstance(value, Real) and not isinstance(value, Integral) else str(value)


def _held(function: Any) -> dict[str, Any]:
    """What a closure or an estimator holds, which tells it from another of its name."""
    if isinstance(function, Fit):
        return {name: value for name, value in vars(function.estimator).items() if not name.endswith("_")}
    return dict(inspect.getclosurevars(function).nonlocals) if inspect.isfunction(function) else {}


def key_of(series: Series, rivals: list[Series] | None = None) -> Key:
    """What was asked: the solver's name and options, and the problems. A timing also names those that took turns."""
    method = series.method
    asked = {"solver": method.name, "options": _held(method.solver.func) | method.solver.keywords, "told": method.told}
    asked |= vars(series.ensemble) | {"seed": series.seed, "history": series.history, "largest": series.largest}
    if rivals:
        asked["timed"] = sha256(repr([key_of(rival) for rival in rivals]).encode()).hexdigest()[:8]
    texts = {name: as_text(value) for name, value in asked.items() if value is not None and value is not False}
    return tuple(sorted((name, text) for name, text in texts.items() if text))


class Record:
    """Trials by their `key_of`, and the tables of other slow computations by name."""

    def __init__(self) -> None:
        self.series: dict[Key, Cells] = {}
        self.tables: dict[str, DataFrame] = {}

    def update(self, other: "Record") -> None:
        """Take in another record, whose trials replace any of the same here."""
        for key, cells in other.series.items():
            self.series.setdefault(key, {}).update(cells)
        self.tables |= other.tables

    def to_bytes(self, about: Mapping[str, Any]) -> bytes:
        """The file. ``about`` says where the trials ran."""
        import pandas as pd

        series = pd.DataFrame([dict(key) for key in self.series]).rename_axis("series").reset_index()
        series["cpu_seconds"] = [sum(seconds for _, seconds in cells.values()) for cells in self.series.values()]
        trials = [_rows(i, "timed" in dict(key), cells) for i, (key, cells) in enumerate(self.series.items())]
        tables = {"series.csv": series, "trials.csv": pd.concat(trials or [pd.DataFrame(columns=["series"])])}
        names = {name: f"computed_{i}.csv" for i, name in enumerate(self.tables)}
        tables |= {names[name]: table for name, table in self.tables.items()}
        members = {
            name: table.to_csv(index=False, float_format="%.7g", lineterminator="\n") for name, table in tables.items()
        }
        members["about.json"] = json.dumps({"format_version": FORMAT_VERSION, "computed": names, **about}, indent=1)
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in members.items():
                archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_LZMA)  # undated, so the bytes repeat
        return buffer.getvalue()

    @classmethod
    def read(cls, path: Path) -> "Record":
        """The record in a file, or an empty one if there is none."""
        record = cls()
        if not path.exists():
            return record
        try:
            with zipfile.ZipFile(path) as archive:
                about = json.loads(archive.read("about.json"))
                if (version := about["format_version"]) <= FORMAT_VERSION:
                    record._load(archive, about)
        except (zipfile.BadZipFile, lzma.LZMAError, EOFError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged ({error}). It is untouched: restore it, or move it aside") from None
        if version > FORMAT_VERSION:
            raise ValueError(f"{path} has format version {version}, from a newer cslib. It is untouched: upgrade")
        return record

    def _load(self, archive: zipfile.ZipFile, about: dict[str, Any]) -> None:
        import pandas as pd

        def table(name: str, **options: Any) -> "DataFrame":
            return pd.read_csv(io.BytesIO(archive.read(name)), **options)

        self.tables = {name: table(member) for name, member in about["computed"].items()}
        series = table("series.csv", dtype=str, keep_default_na=False).set_index("series")
        for number, rows in table("trials.csv").groupby("series"):
            asked = series.loc[str(number)].to_dict()
            seconds = float(asked.pop("cpu_seconds"))
            key = tuple(sorted((name, text) for name, text in asked.items() if text))
            self.series[key] = _cells(rows, bool(asked.get("timed")), seconds)


def _rows(number: int, timed: bool, cells: Cells) -> "DataFrame":
    """A row for each solve, at iteration 0, and then one for each iteration of its history."""
    import pandas as pd

    order = sorted(cells)
    trial, k = np.array(order).T
    values = np.array([cells[cell][0] for cell in order])
    names = [*MEASURES, "seconds"] if timed else MEASURES
    measures = {name: column if name == "n_iter" else _rounded(column) for name, column in zip(names, values.T)}
    final = pd.DataFrame({"series": number, "trial": trial, "k": k, "iteration": 0} | measures)
    if not (steps := values.shape[1] - len(names)):
        return final
    places = {"series": number, "trial": trial.repeat(steps), "k": k.repeat(steps)}
    path = {"iteration": np.tile(np.arange(1, steps + 1), len(k)), "error": _rounded(values[:, len(names) :].ravel())}
    return pd.concat([final, pd.DataFrame(places | path)])


def _cells(rows: "DataFrame", timed: bool, seconds: float) -> Cells:
    final, path = rows[rows["iteration"] == 0], rows[rows["iteration"] > 0]
    measures = final[[*MEASURES, "seconds"] if timed else list(MEASURES)].to_numpy(float)
    values = np.hstack([measures, path["error"].to_numpy(float).reshape(len(final), -1)])
    each = seconds / len(final)
    return {cell: (row, each) for cell, row in zip(zip(final["trial"].tolist(), final["k"].tolist()), values)}


def _rounded(values: Array) -> Array:
    """To `DIGITS`, but never up to a power of ten, so that no error crosses a threshold of success."""
    plain = np.isfinite(values) & (values > 1e-300)
    sizes = np.where(plain, values, 1.0)
    digits = np.where(sizes < ROUND_OFF, 1, DIGITS)
    unit = 10.0 ** (np.floor(np.log10(sizes)) + 1 - digits)
    return np.where(plain, np.minimum(np.round(sizes / unit), 10**digits - 1) * unit, values)
