"""A notebook's folder of results, and the ``run.json`` that records them."""

import json
import os
import platform
import tempfile
from contextlib import ExitStack, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pandas import DataFrame
from threadpoolctl import threadpool_info

from cslib._atomic import locked, new_folder, write_files
from cslib.report._claims import COLUMNS, PART_COLUMNS, Claim

FORMAT_VERSION = 3


def read_record(folder: Path) -> dict[str, Any]:
    """The folder's ``run.json`` in today's format, or an empty record if it has none."""
    path = folder / "run.json"
    if not path.exists():
        return {"figures": {}}
    try:
        record = json.loads(path.read_text("utf-8"))
        found = record["format_version"]
        if found <= FORMAT_VERSION and "figures" not in record:
            raise KeyError("figures")
        if found == 1:
            record["finding"] = ""
            for figure in record["figures"].values():
                figure["claims"] = [claim | {"kind": "claim", "note": ""} for claim in figure["claims"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path} is damaged. It is untouched: move it aside, or choose another folder") from None
    if found > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {found}, from a newer cslib. Upgrade, or choose another folder")
    return record


def as_csv(table: DataFrame) -> bytes:
    """A table as the bytes of a CSV file, the same on every platform."""
    return table.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()


def save(folder: Path, about: dict[str, Any], made: dict[str, Any], order: list[str], files: dict[str, bytes]) -> None:
    """Write a run's files. Figures that an earlier run made and this one did not are kept, with their claims.

    If they cannot all be written, none is, and the error names another folder that holds them.
    """
    with locked(folder):
        merged = read_record(folder)["figures"] | made
        files = files | _summary(about, {name: merged[name] for name in order if name in merged})
        try:
            _write(folder, files)
        except OSError as error:
            raise OSError(f"{error}. {_set_aside(folder, files)}") from None


def _write(folder: Path, files: dict[str, bytes]) -> None:
    write_files({folder / name: content for name, content in files.items()})


def _set_aside(folder: Path, files: dict[str, bytes]) -> str:
    """Keep what may be hours of work in a new folder, on another disk if need be, and say where."""
    for parent in (lambda: folder, tempfile.gettempdir):  # the second raises too, if the system has no room
        with suppress(OSError), ExitStack() as undo:
            spare = new_folder(Path(parent()), "unsaved-")
            undo.callback(spare.rmdir)
            _write(spare, files)
            undo.pop_all()
            return f"This run's results are in {spare}: move them into {folder}, over the earlier ones"
    return "This run's results could not be kept elsewhere either"


def _summary(about: dict[str, Any], figures: dict[str, Any]) -> dict[str, bytes]:
    record = {"format_version": FORMAT_VERSION} | about | environment() | {"figures": figures}
    record["seconds"] = round(sum(figure["seconds"] for figure in figures.values()), 1)
    record["trial_cpu_seconds"] = round(sum(figure["trial_cpu_seconds"] for figure in figures.values()), 1)
    claims = DataFrame([vars(claim) for claim in claims_of(record)], columns=list(COLUMNS))
    # JSON has no NaN or infinity, so those are kept as text.
    portable = json.loads(json.dumps(record), parse_constant=str)
    text = json.dumps(portable, indent=1, ensure_ascii=False) + "\n"
    parts = [(claim.claim, *part) for claim in claims_of(record) for part in claim.parts]
    parts_table = DataFrame(parts, columns=list(PART_COLUMNS)).astype(dict.fromkeys(["ours", "low", "high"], float))
    return {"claims.csv": as_csv(claims), "claims_parts.csv": as_csv(parts_table), "run.json": text.encode()}


def environment() -> dict[str, Any]:
    """The versions and the hardware of this run."""
    cpuinfo = Path("/proc/cpuinfo")
    names = [line for line in (cpuinfo.read_text().splitlines() if cpuinfo.exists() else []) if "model name" in line]
    versions = {name: version(name) for name in ("cslib-notebooks", "numpy", "scipy", "pandas", "matplotlib")}
    with suppress(PackageNotFoundError):
        versions["numba"] = version("numba")
    blas = {
        f"{lib['internal_api']} {lib['version']} {lib.get('architecture', '')}"
        for lib in threadpool_info()
        if lib["user_api"] == "blas"
    }
    return {
        "versions": {"python": platform.python_version()} | versions,
        "hardware": {
            "system": f"{platform.system()} {platform.machine()}",
            "cpu": names[0].partition(":")[2].strip() if names else platform.processor(),
            "cores": os.cpu_count(),
            "blas": sorted(blas),
        },
    }


def claims_of(record: dict[str, Any]) -> list[Claim]:
    """The claims and checks in a ``run.json``, figure by figure."""
    return [
        Claim(**claim | {key: float(claim[key]) for key in ("ours", "low", "high")})
        for figure in record["figures"].values()
        for claim in figure["claims"]
    ]
