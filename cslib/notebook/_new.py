"""Start the notebook of another paper, from the template."""

import re
from pathlib import Path

from cslib.notebook._home import HOME

# Jupytext reads the nearest such file above a notebook, so this one pairs only what is in its own folder.
PAIRING = """formats = "ipynb,py:percent"
notebook_metadata_filter = "kernelspec,-jupytext"
cell_metadata_filter = "tags,-all"
"""
NBVAL = '''"""Settings for nbval, which compares the notebooks' saved outputs with new ones."""

import matplotlib.figure  # noqa: F401  (on a new machine it remarks on its fonts, which must not happen in a cell)


def pytest_collectstart(collector):
    """nbval ignores pictures, but cannot tell that a slider's frames are pictures too."""
    if hasattr(collector, "sanitize_patterns"):
        collector.sanitize_patterns['data-frames="[^"]*"'] = "data-frames"
'''


def new_paper(name: str) -> list[Path]:
    """Write ``notebooks/NAME.py``, its ``.ipynb`` and any settings that they lack. Return the files written."""
    import jupytext
    from jupytext.config import find_jupytext_configuration_file

    if not re.fullmatch(r"\w[\w-]*", name):
        raise ValueError(f"a notebook's name takes letters, digits, _ and -, as in 01_smith2026_amp; got {name!r}")
    folder = Path() if Path.cwd().name == "notebooks" else Path("notebooks")
    text = (HOME / "notebooks" / "template.py").read_text("utf-8").replace('"template"', f'"{name}"')
    notebook = jupytext.reads(text, "py:percent")
    notebook.metadata.pop("jupytext", None)
    files = {folder / f"{name}.py": text, folder / f"{name}.ipynb": jupytext.writes(notebook, "ipynb")}
    if taken := [path for path in files if path.exists()]:
        raise ValueError(f"{taken[0]} exists already, so nothing was written: choose another name")
    if not find_jupytext_configuration_file(str(folder.resolve())):
        files[folder / "jupytext.toml"] = PAIRING
    if not any((place / "conftest.py").exists() for place in (folder, folder.resolve().parent)):
        files[folder / "conftest.py"] = NBVAL
    folder.mkdir(exist_ok=True)
    for path, content in files.items():
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.write(content)
    return list(files)
