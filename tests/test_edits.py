"""Whatever is edited in a user's solver, and however it is then run, the store gives that solver's answers.

Each solver returns 100 times a gain, which is ``@`` in its source, so a sweep's largest error tells which version ran.
"""

import json
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

# Each defines gain(). They are tried in a notebook cell and in a module.
DEFINITIONS = {
    "literal": "def gain(): return @",
    "constant": "G = @\ndef gain(): return G",
    "array": "G = np.array([@.0])\ndef gain(): return [G[i] for i in [0]][0]",
    "default": "def gain(g=@): return g",
    "keyword": "def gain(*, g=@): return g",
    "closure": "def make(g): return lambda: g\ngain = make(@)",
    "partial": "gain = functools.partial(abs, @)",
    "attribute": "def gain(): return gain.g\ngain.g = @",
    "table": "STEPS = {'a': lambda: @}\ndef gain(): return STEPS['a']()",
    "set": "S = {'a', 'b', 'c', @}\ndef gain(): return max(s for s in S if s not in {'a', 'b', 'c'})",
    "cache": "G = @\n@functools.cache\ndef gain(n=2): return gain(n - 1) if n else G",
    "dispatch": "@functools.singledispatch\ndef f(x): pass\n@f.register\ndef _(x: int): return @\ngain = lambda: f(0)",
    "named_tuple": "class T(typing.NamedTuple):\n a: int\n def g(self): return @\ngain = T(0).g",
    "dict_subclass": "class D(dict):\n def __missing__(self, key): return @\nd = D()\ndef gain(): return d[0]",
    "float_subclass": "class F(float):\n def g(self): return @\nv = F()\ndef gain(): return v.g()",
    "array_subclass": "class V(np.ndarray):\n def g(self): return @\nv = np.ones(1).view(V)\ndef gain(): return v.g()",
    "dataclass": "@dataclasses.dataclass(frozen=True)\nclass C:\n g: int = @\ndef gain(): return C().g",
    "generic": "class C(typing.Generic[typing.TypeVar('T')]):\n g = @\ndef gain(): return C().g",
    "slots": "class C:\n __slots__ = ('g',)\nc = C()\nc.g = @\ndef gain(): return c.g",
    "enum": "class E(enum.Enum):\n G = @\ndef gain(): return E.G.value",
    "base": "class B(abc.ABC):\n @classmethod\n def g(cls): return @\nclass C(B): pass\ndef gain(): return C.g()",
    "static": "class C:\n __call__ = staticmethod(lambda: @)\ngain = C()",
    "property": "class C:\n @property\n def g(self): return @\ndef gain(): return C().g",
    "cached_property": "class C:\n @functools.cached_property\n def g(self): return @\ndef gain(): return C().g",
    "decorator": (
        "class Times:\n def __init__(self, f, g): functools.update_wrapper(self, f).g = g\n"
        " def __call__(self): return self.g * self.__wrapped__()\ngain = Times(lambda: 1, @)"
    ),
    "wraps": "def times(f, g): return functools.wraps(f)(lambda: g * f())\ngain = times(lambda: 1, @)",
    "library_decorator": "@np.errstate(all='ignore')\ndef gain(): return @",
    "vectorize": "f = np.vectorize(lambda x: @)\ndef gain(): return f(0)",
    "globals": "def g_a(): return @\ndef gain(): return globals()['g_' + 'a']() if g_a else 0",
    "logger": "log = logging.getLogger('mine')\ndef gain(): return log.debug('') or @",
    "blas": "from scipy.linalg.blas import ddot\ndef gain(): return ddot([1.0], [@])",
    "lock": "import threading\nlock = threading.Lock()\ndef gain():\n with lock: return @",
}
HEAD = "import abc, dataclasses, enum, functools, importlib, logging, typing\nimport numpy as np\n"
TAIL = "\ndef solver(A, y): return np.full(A.shape[1], 100.0 * gain())\n"
HELPER = "G = @\ndef gain(): return G"
# The files of a package, where # is its name, or modules beside it. They are tried installed and not.
PACKAGES = {
    "helper_file": {"#/core": "from .helper import gain", "#/helper": HELPER},
    "imported_constant": {"#/core": "from .helper import G\ndef gain(): return G", "#/helper": HELPER},
    "module_as_value": {"#/core": "from . import helper\ngain = lambda m=helper: m.gain()", "#/helper": HELPER},
    "getattr": {"#/core": "from . import helper\ngain = lambda: getattr(helper, 'ga' + 'in')()", "#/helper": HELPER},
    "circular": {"#/core": "import #.helper\ndef gain(): return #.helper.gain()", "#/helper": "import #\n" + HELPER},
    "relative_inside": {"#/core": "def gain():\n from . import helper\n return helper.gain()", "#/helper": HELPER},
    "relative_up": {
        "#/core": "from .sub.deep import gain",
        "#/sub/deep": "def gain():\n from ..helper import G\n return G",
        "#/helper": HELPER,
    },
    "other_module": {"#/core": "from #_other import gain", "#_other": HELPER},
    "import_inside": {"#/core": "def gain():\n import #_other\n return #_other.gain()", "#_other": HELPER},
    "import_chain": {
        "#/core": "def gain():\n import #_other\n return #_other.G",
        "#_other": "from #_last import G",
        "#_last": HELPER,
    },
    "computed_import": {
        "#/core": "gain = lambda: importlib.import_module(f'{__package__}.helper').gain()",
        "#/helper": HELPER,
    },
    "import_by_name": {"#/core": "gain = lambda: importlib.import_module('#_other').gain()", "#_other": HELPER},
}
CASES = [f"{place}_{name}" for place in ("cell", "own") for name in DEFINITIONS] + ["installed_cache"]
CASES += [f"{place}_{name}" for place in ("own", "installed") for name in PACKAGES]
PROGRAM = """
import importlib, json, pathlib, sys
sys.path += ["own", "site-packages"]
from cslib.experiments import Runner
from cslib.problems import Ensemble

n_jobs, cases, steps = json.loads(sys.argv[1])
solvers, gains = {}, []

def load(case):
    if case.startswith("cell"):
        namespace = {"__name__": "__main__"}
        exec(pathlib.Path("cell", case + ".py").read_text(), namespace)
        return namespace["solver"]
    return importlib.import_module(case).solver

for step in steps:
    if step == "edit":
        for path in pathlib.Path().rglob("*.next"):
            path.with_suffix(".py").write_text(path.read_text())
    elif step == "reload":  # as many rounds as the longest chain of imports
        for name in 3 * [name for name in sys.modules if name.startswith(("own_", "installed_"))]:
            importlib.reload(sys.modules[name])
    if step != "edit":
        solvers = {case: load(case) for case in cases}
    table = Runner(n_jobs=n_jobs, store="trials.sqlite").sweep(solvers, Ensemble(4, 2), [1], trials=1)
    gains.append(dict(zip(table.solver, (table.max_error / 100).round())))
print(json.dumps(gains))
"""


def files(case):
    place, _, name = case.partition("_")
    if name in DEFINITIONS:
        sources = {"#": HEAD + DEFINITIONS[name] + TAIL}
    else:
        sources = PACKAGES[name] | {"#/__init__": "from .core import solver"}
        sources["#/core"] = HEAD + sources["#/core"] + TAIL
    folder = "site-packages" if place == "installed" else place
    return {f"{folder}/{path}".replace("#", case): text.replace("#", case) for path, text in sources.items()}


def write(folder, suffix, gain):
    for case in CASES:
        for name, text in files(case).items():
            path = folder / (name + suffix)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(re.sub(r"@(?![a-z])", str(gain), text))


@pytest.fixture(scope="module", params=[pytest.param(n, marks=pytest.mark.xdist_group(f"edits {n}")) for n in (1, 2)])
def history(request, tmp_path_factory):
    """What each solver gave as its gain went from 1 to 2 between processes, and then to 3 within one.

    It is made with one worker and with two. Each has an xdist group, or every process of pytest would make both.
    """
    folder = tmp_path_factory.mktemp("edits")

    def run(*steps):
        command = [sys.executable, "-c", PROGRAM, json.dumps([request.param, CASES, steps])]
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONHASHSEED": "random"}
        done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
        assert done.returncode == 0 and "cannot be reused" not in done.stderr, done.stderr[-2000:]
        return json.loads(done.stdout)

    def keys():
        with closing(sqlite3.connect(folder / "trials.sqlite")) as db:
            return db.execute("SELECT key FROM trials").fetchall()

    write(folder, ".py", 1)
    gains = run("load")
    write(folder, ".py", 2), write(folder, ".next", 3)
    gains += run("load", "edit", "reload")
    gains += run("load")
    before = keys()
    gains += run("load", "load")
    return gains, len(keys()) - len(before)


@pytest.mark.parametrize("case", CASES)
def test_an_edit_gets_its_own_answers(history, case):
    first, edited, not_reloaded, *reloaded_and_later = (gains[case] for gains in history[0])
    assert (first, edited, reloaded_and_later) == (1, 2, [3] * 4) and not_reloaded in (2, 3)


def test_an_unchanged_program_runs_nothing_again(history):
    assert history[1] == 0
