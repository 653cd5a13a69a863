"""The project's files agree with each other."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = set(PROJECT["dependencies"]).union(*EXTRAS.values())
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


def test_the_conda_environment_asks_for_what_pyproject_does():
    listed = set(re.findall(r"(?m)^  - (\S+>=\S+)$", (ROOT / "environment.yml").read_text()))
    unmarked = {requirement.split(";")[0] for requirement in REQUIRED}  # conda has builds of its own
    assert listed == unmarked | {"python" + PROJECT["requires-python"]}


@pytest.mark.parametrize(
    ("system", "machine", "installed"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True), ("win32", "AMD64", True)],
)
def test_numba_is_asked_for_only_where_it_has_a_wheel(system, machine, installed):
    (numba,) = map(Requirement, EXTRAS["fast"])
    assert numba.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == installed


def test_the_test_environment_can_read_tables():
    assert set(EXTRAS["tables"]) <= set(EXTRAS["dev"])


def test_the_tests_load_without_the_extra_for_the_site():
    absent = "sys.modules['docutils'] = None"  # on which all of Sphinx rests
    script = f"import sys, pytest; {absent}; sys.exit(pytest.main(['--collect-only', '-qq']))"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_every_dependency_is_pinned_by_name_and_version_alone():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for requirement in map(Requirement, REQUIRED):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize(
    "part",
    sorted(path.stem for path in (ROOT / "cslib").glob("*") if path.suffix == ".py" or (path / "__init__.py").exists()),
)
def test_imports_run_one_way_and_through_each_packages_face(part):
    level = {name: height for height, layer in enumerate(LAYERS) for name in layer}
    for path in [*(ROOT / "cslib").glob(f"{part}.py"), *(ROOT / "cslib" / part).rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "cslib":
                for used in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert used == part or level[used] < level[part], f"{path.name} imports {used}"
                    assert used == part or node.module.count(".") < 2, f"{path.name} reaches into {node.module}"
                    if used != part and node.module != "cslib":
                        assert not [a for a in node.names if a.name[0] == "_"], f"{path.name} reaches into {used}"


def test_links_between_documents_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "figures" / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
