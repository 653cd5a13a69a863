"""Where a notebook's source and its published results are: in cslib, or in the repository of someone's own paper."""

import os
import re
from pathlib import Path

import pandas as pd

from cslib.experiments import RECORD
from cslib.notebook._parameters import assigned_names

PACKAGE = Path(__file__).parents[1]
# A wheel carries the notebooks inside the package. A checkout has them, and the published figures, beside it.
HOME = PACKAGE if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent
RUNNING = "CSLIB_NOTEBOOK"  # the variable by which `cslib reproduce` tells a kernel the path of its source


def _upward(folder: Path) -> list[Path]:
    """A folder and its parents. JupyterLab and nbval run in the notebook's folder, and papermill in the caller's."""
    return [folder, *folder.parents]


def find(name: str) -> Path:
    """The source of a notebook, from its path or from a part of its name. A name means one of ours, if any has it."""
    given = Path(name)
    if given.suffix in (".py", ".ipynb") and given.parent.parts:
        paths = [folder / given.with_suffix(".py") for folder in _upward(Path.cwd())]
        if source := next((path for path in paths if path.is_file()), None):
            return source.resolve()
        raise ValueError(f"{given.with_suffix('.py')} does not exist")
    ours = sorted((HOME / "notebooks").glob("[0-9]*.py"))
    if given.suffix and given.with_suffix(".py").is_file():
        return given.with_suffix(".py").resolve()
    nearby = [path for folder in _upward(Path.cwd()) for path in sorted(folder.glob("notebooks/*.py"))]
    wanted = given.stem.lower().replace("-", "_")
    matches = _matching(wanted, ours) or _matching(wanted, nearby)
    if len(matches) != 1:
        trouble = "matches several notebooks" if matches else "matches no notebook"
        choices = dict.fromkeys(path.stem for path in matches or ours + nearby)
        raise ValueError(f"{name!r} {trouble}; give a path, or choose from {', '.join(choices)}")
    return matches[0]


def _matching(wanted: str, sources: list[Path]) -> list[Path]:
    """A leading number wins, because "01" is also in "2013"."""
    names = {path: path.stem.lower().replace("-", "_") for path in sources}
    return [path for path in sources if names[path][:2] == wanted] or [
        path for path in sources if wanted in names[path]
    ]


def source_of(name: str) -> Path | None:
    """The ``.py`` of the notebook that is running under this name, if it can be found."""
    folders = [place for folder in _upward(Path.cwd()) for place in (folder, folder / "notebooks")]
    paths = [Path(os.environ.get(RUNNING, "")), *(folder / f"{name}.py" for folder in [*folders, HOME / "notebooks"])]
    return next((path for path in paths if path.stem == name and path.is_file()), None)


def root_of(source: Path) -> Path:
    """The top folder of a notebook's repository, which holds ``figures/``."""
    if source.parent.name == "notebooks":
        return source.parent.parent
    tops = (folder for folder in source.parents if (folder / ".git").exists() or (folder / "figures").is_dir())
    return next(tops, source.parent)


def published(name: str, source: Path | None) -> Path:
    """A notebook's folder of published results, which need not exist. A wheel has none for ours."""
    start = root_of(source) if source else Path.cwd()
    folders = [folder / "figures" / name for folder in _upward(start)]
    return next((folder for folder in folders if folder.is_dir()), folders[0])


def argument_for(source: Path) -> str:
    """What ``cslib reproduce`` takes for this notebook, anywhere in its repository."""
    is_ours = source.parent == HOME / "notebooks" and source.stem[0].isdigit()
    return source.stem if is_ours else source.relative_to(root_of(source)).as_posix()


def declared(source: Path) -> list[str]:
    """The names in a notebook's parameters cell."""
    return assigned_names(tagged(source, "parameters"))


def finding(source: Path) -> str:
    """A notebook's cell tagged ``finding``, on one line."""
    return " ".join(re.sub("(?m)^#", "", tagged(source, "finding")).split())


def headings(source: Path, before: str | None = None) -> list[str]:
    """A notebook's headings, from its title on: all of them, or those above the cell with the text ``before``."""
    text = source.read_text("utf-8")
    end = len(text) if before is None else max(text.find(before.strip()), 0)
    return re.findall(r"(?m)^# #+ (.+)$", text[:end])


def tagged(source: Path, tag: str) -> str:
    """The text of the cells with this tag, in a notebook's ``.py``. Jupytext would take two seconds to load."""
    cells = (cell.partition("\n") for cell in re.split("(?m)^# %%", source.read_text("utf-8"))[1:])
    return "".join(text for head, _, text in cells if re.search(rf'tags=\[[^]]*"{tag}"', head))


def reproducible(scale: str) -> list[Path]:
    """The sources of the notebooks that state a finding. At the scale "published", only those with a record."""
    sources = [path for path in sorted((HOME / "notebooks").glob("[0-9]*.py")) if finding(path)]
    return [path for path in sources if scale != "published" or (published(path.stem, path) / RECORD).is_file()]


def magni_transitions() -> pd.DataFrame:
    """Oxvig and co-authors' own curves in the setting of their Fig. 2: ``delta, tuned_iht, sl0_mod``.

    They were read, to about ±0.004, from the plot in the example notebook of their Magni 1.0.0 package.
    """
    return pd.read_csv(PACKAGE / "data" / "magni_transitions.csv")
