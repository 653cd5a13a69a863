"""Imports run one way, and classes that have moved are still found where old pickles look for them."""

import ast
import pickle
import subprocess
import sys
from functools import cache

import pytest
from helpers import ROOT

import cslib

LAYERS = [
    {"_arrays", "_atomic"},
    {"_checks"},
    {"metrics", "problems", "theory"},
    {"solvers"},
    {"operators", "files", "report", "estimator"},
    {"experiments"},
    {"notebook"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]


PACKAGE = ROOT / "cslib"
PICKLES = ROOT / "tests" / "data" / "pickles"
PARTS = sorted(path.stem for path in PACKAGE.glob("*") if path.suffix == ".py" or (path / "__init__.py").exists())


@cache
def imports(path):
    """Each (module, name) that a file imports from cslib, anywhere in it. The name is empty for a plain import."""
    found = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path.name} has a relative import"
            pairs = [(node.module, alias.name) for alias in node.names]
        else:
            pairs = [(alias.name, "") for alias in node.names] if isinstance(node, ast.Import) else []
        found += [pair for pair in pairs if pair[0].split(".")[0] == "cslib" and pair != ("cslib", "")]
    return found


def importers(package):
    """The library's files and the papers' notebooks that import this package, apart from its own files."""
    paths = [*PACKAGE.rglob("*.py"), *ROOT.glob("notebooks/0[1-5]_*.py")]
    found = {path for path in paths for pair in imports(path) if f"{'.'.join(pair)}.".startswith(f"{package}.")}
    return {
        path.relative_to(ROOT).as_posix() for path in found if ROOT.joinpath(*package.split(".")) not in path.parents
    }


@pytest.mark.parametrize("part", PARTS)
def test_imports_run_one_way_and_through_each_packages_interface(part):
    level = {name: height for height, layer in enumerate(LAYERS) for name in layer}
    for path in [*PACKAGE.glob(f"{part}.py"), *(PACKAGE / part).rglob("*.py")]:
        for module, name in imports(path):
            used = name if module == "cslib" else module.split(".")[1]
            if used != part:
                assert level[used] < level[part], f"{path.name} imports {used}"
                assert module.count(".") < 2, f"{path.name} reaches into {module}"
                assert module == "cslib" or not name.startswith("_"), f"{path.name} reaches into {used}"


def test_nothing_that_a_paper_uses_imports_the_extras():
    assert importers("cslib.solvers._regression") == {"cslib/solvers/__init__.py"}
    assert importers("cslib.files") == {"cslib/cli.py"}


def test_only_the_dispatcher_imports_the_kernels_so_that_a_small_solve_does_not_load_numba():
    assert importers("cslib.solvers._compiled.kernels") == {"cslib/solvers/_compiled/dispatch.py"}
    for module in ("cache", "sl0_kernel"):
        assert all("/_compiled/" in path for path in importers(f"cslib.solvers._compiled.{module}"))


@pytest.mark.parametrize("commit", ["ed752ef", "4c53da1", "56a72c7"])
def test_a_result_pickled_by_a_release_still_loads(commit):
    result = pickle.loads((PICKLES / f"result_{commit}.pkl").read_bytes())
    assert type(result) is cslib.Result and result.converged and result.intercept == 0
    assert result.x == pytest.approx([0, 0, 2])


def test_a_pickled_posterior_loads_in_a_process_that_has_not_imported_cslib():
    code = "import pickle, sys; p = pickle.load(sys.stdin.buffer); print(type(p).__name__, p.x.argmax())"
    stored = (PICKLES / "posterior_56a72c7.pkl").read_bytes()  # the earlier releases had no posterior
    done = subprocess.run([sys.executable, "-c", code], input=stored, cwd=ROOT, capture_output=True)
    assert done.stdout.split() == [b"Posterior", b"4"], done.stderr
