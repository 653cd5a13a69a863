"""A notebook's folder of results, and the ``run.json`` that describes them."""

import json
import os
import platform
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pandas import DataFrame
from threadpoolctl import threadpool_info

from cslib._atomic import locked, new_folder, write_files
from cslib.report._claims import COLUMNS, PART_COLUMNS, Claim

FORMAT_VERSION = 4

Json = dict[str, Any]


def read_run(folder: Path) -> Json:
    """The folder's ``run.json`` in today's format, or a run with no figures if it has none."""
    path = folder / "run.json"
    if not path.exists():
        return {"figures": {}}
    try:
        run = json.loads(path.read_text("utf-8"))
        if (version := run["format_version"]) <= FORMAT_VERSION:
            return _upgraded(run, version)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{path} is damaged. It is untouched: move it aside, or choose another folder") from None
    raise ValueError(f"{path} has format version {version}, from a newer cslib. Upgrade, or choose another folder")


def _upgraded(run: Json, version: int) -> Json:
    for figure in run["figures"].values():
        for claim in figure["claims"]:
            if version == 1:
                claim |= {"kind": "claim", "note": ""}
            if version == 3:  # its `found` was a generated sentence
                claim["detail"] = claim.pop("found", "")
    return {"finding": "", "heading": ""} | run


def as_csv(table: DataFrame) -> bytes:
    """A table as the bytes of a CSV file, the same on every platform."""
    return table.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()


def save(folder: Path, about: Json, made: Json, order: list[str], files: dict[str, bytes]) -> None:
    """Write a run's files. Figures that an earlier run made and this one did not are kept, with their claims.

    If they cannot all be written, none is, and the error names another folder that holds them.
    """
    with locked(folder):
        merged = read_run(folder)["figures"] | made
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


def _summary(about: Json, figures: Json) -> dict[str, bytes]:
    run: Json = {"format_version": FORMAT_VERSION} | about | environment() | {"figures": figures}
    run["seconds"] = round(sum(figure["seconds"] for figure in figures.values()), 1)
    costs = [figure["trial_cpu_seconds"] for figure in figures.values()]
    run["trial_cpu_seconds"] = None if None in costs else round(sum(costs), 1)
    claims = DataFrame([vars(claim) for claim in claims_of(run)], columns=list(COLUMNS))
    # JSON has no NaN or infinity, so those are kept as text.
    portable = json.loads(json.dumps(run), parse_constant=str)
    text = json.dumps(portable, indent=1, ensure_ascii=False) + "\n"
    parts = [(claim.claim, *part) for claim in claims_of(run) for part in claim.parts]
    parts_table = DataFrame(parts, columns=list(PART_COLUMNS)).astype(dict.fromkeys(["ours", "low", "high"], float))
    return {"claims.csv": as_csv(claims), "claims_parts.csv": as_csv(parts_table), "run.json": text.encode()}


def environment() -> Json:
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


@cache
def origin(on_cluster: bool = False) -> tuple[str, str]:
    """What solves today's trials: cslib's version, with its commit if it runs from a clone, and the machine."""
    today = environment()
    versions, hardware = today["versions"], today["hardware"]
    solved_by = f"cslib {versions['cslib-notebooks']}"
    with suppress(OSError, subprocess.CalledProcessError):
        _git("ls-files", "--error-unmatch", "__init__.py")  # an installed copy may lie inside another repository
        solved_by += f", commit {_git('log', '-1', '--format=%h')}"
        solved_by += " with changes" if _git("status", "--porcelain", ".") else ""
    machine = f"{hardware['cpu']}, {hardware['cores']} cores, {hardware['system']}"
    return solved_by, f"{'a Dask cluster' if on_cluster else machine}, NumPy {versions['numpy']}"


def _git(*arguments: str) -> str:
    package = Path(__file__).parents[1]
    return subprocess.run(["git", *arguments], cwd=package, capture_output=True, text=True, check=True).stdout.strip()


def claims_of(run: Json) -> list[Claim]:
    """The claims and checks in a ``run.json``, figure by figure."""
    return [
        Claim(**claim | {key: float(claim[key]) for key in ("ours", "low", "high")})
        for figure in run["figures"].values()
        for claim in figure["claims"]
    ]
