"""The papers' listings: the functions in the notebooks' cells tagged ``listing``. They are given only NumPy."""

from pathlib import Path

import numpy as np

from cslib.notebook._home import tagged

_names = {"np": np}
for _source in sorted((Path(__file__).parent.parent / "notebooks").glob("*.py")):
    exec(compile(tagged(_source, "listing"), _source.name, "exec"), _names)

sl0, sl0_mod, alps, urlp, eomp, rka_niht = (_names[n] for n in ("sl0", "sl0_mod", "alps", "urlp", "eomp", "rka_niht"))
