"""Imports run one way, so that each part of the library can be read without those above it."""

import ast

import pytest
from helpers import ROOT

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


@pytest.mark.parametrize(
    "part",
    sorted(path.stem for path in (ROOT / "cslib").glob("*") if path.suffix == ".py" or (path / "__init__.py").exists()),
)
def test_imports_run_one_way_and_through_each_packages_interface(part):
    level = {name: height for height, layer in enumerate(LAYERS) for name in layer}
    for path in [*(ROOT / "cslib").glob(f"{part}.py"), *(ROOT / "cslib" / part).rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "cslib":
                for used in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert used == part or level[used] < level[part], f"{path.name} imports {used}"
                    assert used == part or node.module.count(".") < 2, f"{path.name} reaches into {node.module}"
                    if used != part and node.module != "cslib":
                        assert not [a for a in node.names if a.name[0] == "_"], f"{path.name} reaches into {used}"
