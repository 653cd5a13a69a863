"""What comes with cslib: the notebooks' sources, their data and, in a checkout, the published results."""

from pathlib import Path

import pandas as pd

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
    return assigned_names(_tagged(source, "parameters"))


def finding(name: str) -> str:
    """The cell tagged ``finding`` in the notebook of ours with this name, on one line."""
    source = HOME / "notebooks" / f"{name}.py"
    return " ".join(_tagged(source, "finding").split()) if source.is_file() else ""


def _tagged(source: Path, tag: str) -> str:
    import jupytext  # slow to load, and a notebook that saves nothing does without it

    return "\n".join(cell.source for cell in jupytext.read(source).cells if tag in cell.metadata.get("tags", ()))


def published_verdicts(name: str) -> dict[str, str] | None:
    """Each claim's verdict in the checkout's ``figures``. A wheel has none."""
    path = HOME / "figures" / name / "claims.csv"
    return pd.read_csv(path, index_col="claim").verdict.to_dict() if path.is_file() else None


def magni_transitions() -> pd.DataFrame:
    """Oxvig and co-authors' own curves in the setting of their Fig. 2: ``delta, tuned_iht, sl0_mod``.

    They were read, to about ±0.004, from the plot in the example notebook of their Magni 1.0.0 package.
    """
    return pd.read_csv(PACKAGE / "data" / "magni_transitions.csv")
