"""What comes with cslib: the notebooks' sources, their data and, in a checkout, the published results."""

import re
from pathlib import Path

import pandas as pd

from cslib.experiments import RECORD
from cslib.notebook._parameters import assigned_names

PACKAGE = Path(__file__).parents[1]
# A wheel carries the notebooks inside the package. A checkout has them, and the published figures, beside it.
HOME = PACKAGE if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent


def find(part: str) -> Path:
    """The source of the one notebook with ``part`` in its name."""
    sources = sorted((HOME / "notebooks").glob("[0-9]*.py"))
    wanted = Path(part).stem.lower().replace("-", "_")
    # A leading number wins, because "01" is also in "2013".
    matches = [path for path in sources if path.stem[:2] == wanted] or [path for path in sources if wanted in path.stem]
    if len(matches) != 1:
        trouble = "matches several notebooks" if matches else "matches no notebook"
        raise ValueError(f"{part!r} {trouble}; choose from {', '.join(path.stem for path in matches or sources)}")
    return matches[0]


def declared(source: Path) -> list[str]:
    """The names in a notebook's parameters cell."""
    return assigned_names(tagged(source, "parameters"))


def finding(name: str) -> str:
    """The cell tagged ``finding`` in the notebook of ours with this name, on one line."""
    source = HOME / "notebooks" / f"{name}.py"
    return " ".join(re.sub("(?m)^#", "", tagged(source, "finding")).split()) if source.is_file() else ""


def tagged(source: Path, tag: str) -> str:
    """The text of the cells with this tag, in a notebook's ``.py``. Jupytext would take two seconds to load."""
    cells = (cell.partition("\n") for cell in re.split("(?m)^# %%", source.read_text("utf-8"))[1:])
    return "".join(text for head, _, text in cells if re.search(rf'tags=\[[^]]*"{tag}"', head))


def published(name: str) -> Path:
    """A notebook's folder of published results. A wheel has none."""
    return HOME / "figures" / name


def reproducible(scale: str) -> list[Path]:
    """The sources of the notebooks that state a finding. At the scale "published", only those with a record."""
    sources = [path for path in sorted((HOME / "notebooks").glob("[0-9]*.py")) if finding(path.stem)]
    return [path for path in sources if scale != "published" or (published(path.stem) / RECORD).is_file()]


def magni_transitions() -> pd.DataFrame:
    """Oxvig and co-authors' own curves in the setting of their Fig. 2: ``delta, tuned_iht, sl0_mod``.

    They were read, to about ±0.004, from the plot in the example notebook of their Magni 1.0.0 package.
    """
    return pd.read_csv(PACKAGE / "data" / "magni_transitions.csv")
