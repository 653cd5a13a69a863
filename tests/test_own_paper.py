"""A paper in someone's own repository: `cslib new` starts it, and its notebook finds its own record and finding."""

import json
import shlex
from pathlib import Path

import jupytext
import pytest
from helpers import ROOT
from IPython.core.interactiveshell import InteractiveShell
from jupytext.config import load_jupytext_config

from cslib.cli import main
from cslib.notebook import Run, _home, _solutions, find
from cslib.notebook._parameters import COMMON


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "my paper").mkdir()
    monkeypatch.chdir(tmp_path / "my paper")


def test_new_writes_a_pair_that_opens_and_overwrites_nothing(capsys):
    assert main(["new", "smith"]) == 0
    written = {path: path.read_bytes() for path in Path("notebooks").iterdir()}
    assert {path.name for path in written} == {"smith.py", "smith.ipynb", "jupytext.toml", "conftest.py"}
    config = load_jupytext_config(str(Path("notebooks/smith.ipynb").resolve()))
    text = jupytext.writes(jupytext.read("notebooks/smith.ipynb"), "py:percent", config=config)
    assert text == Path("notebooks/smith.py").read_text("utf-8") and '"smith"' in text
    assert [main(["new", name]) for name in ("smith", "../up", "a.py", "jones")] == [1, 1, 1, 0]
    assert "exists already" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in written} == written and len(list(Path("notebooks").iterdir())) == 6


def test_a_name_means_ours_first_and_a_path_works_anywhere_in_the_repository(monkeypatch):
    main(["new", "01_smith2026_amp"])
    mine = Path("notebooks/01_smith2026_amp.py").resolve()
    for folder in (".", "notebooks"):
        monkeypatch.chdir(folder)
        assert find("01") == ROOT / "notebooks" / "01_oxvig2013_sl0.py"
        assert find("smith") == find("notebooks/01_smith2026_amp.ipynb") == find(str(mine)) == mine
    with pytest.raises(ValueError, match="does not exist"):
        find("elsewhere/01_oxvig2013_sl0.py")


@pytest.mark.parametrize("folder", [".", "papers", "notebooks/drafts"])
def test_the_printed_command_names_a_notebook_in_any_folder_of_a_repository(folder):
    source = Path(folder, "sl0.py").resolve()  # as a name, it would mean one of ours
    source.parent.mkdir(parents=True, exist_ok=True)
    source.touch(), Path(".git").mkdir()
    assert find(_home.argument_for(source)) == source
    assert _home.published("sl0", source) == Path("figures/sl0").resolve()


@pytest.mark.notebook
def test_the_printed_command_records_a_paper_which_is_then_found_from_its_folder(capsys, monkeypatch):
    main(["new", "smith"])
    Path("notebooks/mine.py").write_text("")
    source = Path("notebooks/smith.py")
    source.write_text(source.read_text("utf-8").replace("import numpy", "import mine\nimport numpy"), "utf-8")
    assert main(["reproduce", "notebooks/smith.py", "--scale", "published", "--jobs", "1"]) == 1
    advice = next(line for line in capsys.readouterr().err.splitlines() if "--out figures" in line)
    assert main([*shlex.split(advice.partition("cslib ")[2]), "--jobs", "1"]) == 0
    described = json.loads(Path("figures/smith/run.json").read_text("utf-8"))
    assert described["finding"] and described["heading"] in Path("figures/README.md").read_text("utf-8")
    assert "### Fig. 1: how many nonzeros can they recover?" in Path("figures/README.md").read_text("utf-8")
    assert described["figures"]["fig1"]["command"].startswith("cslib reproduce notebooks/smith.py ")
    monkeypatch.chdir("notebooks")
    assert Run("smith", dict.fromkeys(COMMON, "") | {"seed": 0, "n_jobs": 1}, []).scale == "published"


def test_a_notebook_that_cannot_find_its_source_says_so(capsys):
    Run("lost", dict.fromkeys(COMMON, "") | {"seed": 0, "n_jobs": 1, "output_dir": "out"}, []).finish("Lost")
    assert "the results lack its finding" in capsys.readouterr().err


def test_a_solution_shows_nothing_outside_one_fold(capsys, monkeypatch):
    shell, shown = InteractiveShell(), []
    monkeypatch.setattr(_solutions, "get_ipython", lambda: shell)
    monkeypatch.setattr(_solutions, "display", lambda markdown: shown.append(markdown.data))
    _solutions.fold_solutions(), _solutions.fold_solutions()
    shell.run_cell("# Show the solution\nprint(6 * 7)"), shell.run_cell("print('next')")
    (answer,) = shown
    assert answer.startswith("<details>") and "42" in answer and "print(6 * 7)" in answer
    assert capsys.readouterr().out == "next\n"
