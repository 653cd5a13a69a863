"""The project's files agree with each other."""

import re
import subprocess
import sys
import tomllib

from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = set(PROJECT["dependencies"]).union(*EXTRAS.values())


def test_the_conda_environment_asks_for_what_pyproject_does():
    listed = set(re.findall(r"(?m)^  - (\S+>=\S+)$", (ROOT / "environment.yml").read_text()))
    unmarked = {requirement.split(";")[0] for requirement in REQUIRED}  # conda has builds of its own
    assert listed == unmarked | {"python" + PROJECT["requires-python"]}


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


def test_links_between_documents_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "figures" / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
