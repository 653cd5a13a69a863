"""The published figures are what today's code gives: a few paper-scale cells of each are made again."""

import json
import re

import nbformat
import pandas as pd
import pytest
from helpers import ROOT

from cslib.cli import main
from cslib.notebook._home import finding

FIGURES = ROOT / "figures"
# The figure, the parameters that cut it down, the columns that name a cell, its value, and a tolerance that lets
# another processor tip a few trials.
CELLS = {
    "01_oxvig2013_sl0": ("fig2", {"deltas": "0.05"}, ["solver", "delta"], "rho50", 0.002),
    "02_cevher2011_alps": ("fig2", {"deltas": "0.1", "repeats": "2"}, ["solver", "delta"], "rho50", 0.002),
    "03_pant2011_urlp": ("fig1", {"sparsities": "46"}, ["solver", "k"], "perfect", 3),
    "04_aziz2014_eomp": ("fig3", {"sparsities": "38"}, ["solver", "k"], "error", 0.004),
    "05_jiang2018_ka_niht": ("fig1", {"iterations": "10"}, ["solver", "iteration"], "msd", 0.02),
    "06_head_to_head": ("l1_check", {"deltas": "0.1", "l1_multiples": "1"}, ["n", "delta"], "rho50", 0.002),
}


@pytest.mark.parametrize("name", CELLS)
def test_published_cells_are_reproduced(name, tmp_path, monkeypatch):
    figure, parameters, keys, value, tolerance = CELLS[name]
    monkeypatch.chdir(tmp_path)
    options = [word for pair in ({"figures": figure} | parameters).items() for word in ("-p", *pair)]
    assert main(["reproduce", name, "--scale", "paper", "--out", "again", *options]) == 0
    again, published = (
        pd.read_csv(folder / name / f"{figure}.csv").dropna(subset=value).set_index(keys)[value]
        for folder in (tmp_path / "again", FIGURES)
    )
    assert len(again) and again.tolist() == pytest.approx(published[again.index].tolist(), abs=tolerance)


@pytest.mark.parametrize("name", CELLS)
def test_a_quick_verdict_is_the_published_one_or_inconclusive(name):
    published = pd.read_csv(FIGURES / name / "claims.csv").set_index("claim").verdict
    cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells
    shown = "\n".join(out.get("data", {}).get("text/markdown", "") for cell in cells for out in cell.get("outputs", []))
    quick = dict(re.findall(r"(?m)^\| ([^|†]+) \|.* \*\*(reproduced|not reproduced|inconclusive)\*\* \|$", shown))
    decided = {claim: verdict for claim, verdict in quick.items() if verdict != "inconclusive"}
    assert quick and decided == published[list(decided)].to_dict()


def test_the_published_applications_are_reproduced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", "08", "--scale", "paper", "--out", "again", "-p", "figures", "arrivals"]) == 0
    again, published = (pd.read_csv(root / "08_applications/arrivals.csv") for root in (tmp_path / "again", FIGURES))
    assert again.value.tolist() == pytest.approx(published.value.tolist(), abs=1e-5)


def test_the_readme_counts_the_published_verdicts():
    readme = (ROOT / "README.md").read_text("utf-8").splitlines()
    for name in list(CELLS)[:5]:
        counts = pd.read_csv(FIGURES / name / "claims.csv").query("kind == 'claim'").verdict.value_counts()
        (row,) = [line for line in readme if f"#{name})" in line]
        assert row.endswith(
            " | ".join(str(counts.get(v, 0)) for v in ("reproduced", "not reproduced", "inconclusive")) + " |"
        )


def test_figures_are_at_paper_scale_and_small():
    for path in FIGURES.glob("*/run.json"):
        assert all(
            made["scale"].startswith("paper") for made in json.loads(path.read_text("utf-8"))["figures"].values()
        )
    assert sum(path.stat().st_size for path in FIGURES.rglob("*")) < 15e6


@pytest.mark.parametrize("name", CELLS)
def test_the_published_finding_is_the_notebooks(name):
    assert json.loads((FIGURES / name / "run.json").read_text("utf-8"))["finding"] == finding(name) != ""
