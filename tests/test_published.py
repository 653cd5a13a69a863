"""figures/ agrees with the notebooks and the README, and every notebook also runs from nothing.

That figures/ follows from the records is checked after nbval's run of each notebook: see conftest.py.
"""

import json
import re
import shutil

import matplotlib
import nbformat
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib import pyplot

import cslib
from cslib.cli import main
from cslib.notebook import reproducible
from cslib.notebook._home import finding
from cslib.report._claims import VERDICTS
from cslib.report._index import write_index

FIGURES = ROOT / "figures"
NAMES = sorted(path.parent.name for path in FIGURES.glob("*/run.json"))
RECORDED = [source.stem for source in reproducible("published")]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def described(folder):
    return json.loads((folder / "run.json").read_text("utf-8"))


@pytest.mark.notebook
@pytest.mark.parametrize("name", RECORDED)
def test_a_quick_run_makes_every_figure_from_nothing_and_decides_nothing(name, tmp_path):
    assert main(["reproduce", name, "--jobs", "1"]) == 0
    quick = tmp_path / "build" / "quick" / name
    assert list(described(quick)["figures"]) == list(described(FIGURES / name)["figures"])
    assert set(pd.read_csv(quick / "claims.csv").verdict) == {"inconclusive"}


@pytest.mark.parametrize("name", RECORDED)
def test_the_committed_notebook_shows_the_published_run(name):
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    shown = "\n".join(out.get("data", {}).get("text/markdown", "") for cell in cells for out in cell.get("outputs", []))
    assert shown.count("results from the record") == 1 and "decides nothing" not in shown
    assert all(f".** {figure['caption']}" in shown for figure in described(FIGURES / name)["figures"].values())
    notes = pd.read_csv(FIGURES / name / "claims.csv").note.dropna()
    assert [note for note in notes if len(note.split()) > 45] == []


@pytest.mark.notebook
def test_the_published_applications_are_reproduced(tmp_path):
    assert main(["reproduce", "08", "--scale", "paper", "--out", "again", "-p", "figures", "arrivals"]) == 0
    again, published = (pd.read_csv(root / "08_applications/arrivals.csv") for root in (tmp_path / "again", FIGURES))
    assert again.value.tolist() == pytest.approx(published.value.tolist(), abs=1e-5)


def test_the_readme_counts_the_published_verdicts():
    rows = re.findall(r"(?m)^\|.*notebooks/(\w+)\.ipynb.*?\) \| ([\d |]+) \|$", (ROOT / "README.md").read_text("utf-8"))
    assert len(rows) >= 5
    for name, cells in rows:
        counts = pd.read_csv(FIGURES / name / "claims.csv").query("kind == 'claim'").verdict.value_counts()
        assert cells == " | ".join(str(counts.get(verdict, 0)) for verdict in VERDICTS)


def test_the_page_of_results_is_up_to_date(tmp_path):
    shutil.copytree(FIGURES, "figures", ignore=shutil.ignore_patterns("*.png", "*.pdf"))
    shutil.copytree(ROOT / "notebooks", "notebooks")
    write_index(tmp_path / "figures")
    assert (tmp_path / "figures" / "README.md").read_text("utf-8") == (FIGURES / "README.md").read_text("utf-8")


def test_figures_are_at_paper_scale_small_and_fit_to_print():
    for name in NAMES:
        assert all(made["scale"].startswith("paper") for made in described(FIGURES / name)["figures"].values())
    assert sum(path.stat().st_size for path in FIGURES.rglob("*")) < 32e6
    assert not [path for path in FIGURES.rglob("*.pdf") if b"/Type3" in path.read_bytes()]


@pytest.mark.parametrize("name", NAMES)
def test_the_published_finding_is_the_notebooks(name):
    assert described(FIGURES / name)["finding"] == finding(ROOT / "notebooks" / f"{name}.py") != ""


def test_a_users_own_plot_keeps_their_settings():
    with matplotlib.rc_context({"axes.facecolor": "yellow"}):
        ax = cslib.compare(["omp"], n=20, m=10, k=[1, 2], trials=2, n_jobs=1).plot()
        assert matplotlib.rcParams["axes.facecolor"] == "yellow" and ax.get_facecolor() == (1, 1, 0, 1)
    pyplot.close(ax.figure)
