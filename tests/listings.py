"""The papers' listings: the functions in the notebooks' cells tagged ``listing``. They are given only NumPy."""

from pathlib import Path

import jupytext
import numpy as np

_names = {"np": np}
for _source in sorted((Path(__file__).parent.parent / "notebooks").glob("*.py")):
    for _cell in jupytext.read(_source).cells:
        if "listing" in _cell.metadata.get("tags", ()):
            exec(compile(_cell.source, _source.name, "exec"), _names)

sl0, sl0_mod, alps, urlp, eomp, rka_niht = (_names[n] for n in ("sl0", "sl0_mod", "alps", "urlp", "eomp", "rka_niht"))
