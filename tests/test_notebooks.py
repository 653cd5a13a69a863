"""The notebooks as files, and as papermill and `cslib reproduce` run them. nbval checks what they compute."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import A0, ROOT, Y0, easy
from IPython.core.interactiveshell import InteractiveShell
from jupyter_server.services.contents.largefilemanager import LargeFileManager

from cslib.cli import main
from cslib.notebook import Run, declared
from cslib.notebook._parameters import COMMON, like
from cslib.notebook._sections import _Skipper
from cslib.report._claims import judge
from cslib.report._index import write_index

SOURCES = sorted((ROOT / "notebooks").glob("*.py"))
EOMP = ROOT / "notebooks" / "04_aziz2014_eomp.ipynb"
TINY = ["-p", "trials", "2", "-p", "sparsities", "[10, 45]", "-p", "n_jobs", "1"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def papermill(notebook, *arguments):
    command = [sys.executable, "-m", "papermill", str(notebook), "out.ipynb", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_each_pair_is_in_step_and_executed(source):
    def cells(notebook):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in notebook.cells]

    executed = nbformat.read(source.with_suffix(".ipynb"), 4)
    assert cells(executed) == cells(jupytext.read(source)), "run `make refresh`"
    counts = [cell.execution_count for cell in executed.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]
    assert set(COMMON) < set(declared(source))


def copy_of(source):
    """A notebook's pair of files in the current folder, with the project's settings."""
    os.mkdir("notebooks")
    for file in ("pyproject.toml", "conftest.py"):
        shutil.copy(ROOT / file, ".")
    return [Path(shutil.copy(source.with_suffix(suffix), "notebooks")) for suffix in (".py", ".ipynb")]


@pytest.mark.parametrize("older", [0, 1], ids=["py is older", "ipynb is older"])
@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_jupyterlab_opens_each_pair_and_saves_the_same_py(source, older, tmp_path):
    text, executed = pair = copy_of(source)
    os.utime(pair[older], (1e9, 1e9))
    manager = jupytext.build_sync_jupytext_contents_manager_class(LargeFileManager)(root_dir=str(tmp_path))
    model = manager.get(executed.as_posix())
    assert any(cell.get("outputs") for cell in model["content"].cells)
    manager.save(model, executed.as_posix())
    assert text.read_text("utf-8") == source.read_text("utf-8"), "run `make refresh`"


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_each_figure_has_every_name_that_it_needs_without_the_other_sections(source):
    notebook = ast.parse(source.read_text("utf-8"))
    (run,) = (node for node in ast.walk(notebook) if isinstance(node, ast.Call) and ast.unparse(node.func) == "Run")
    figures = ast.literal_eval(run.args[2])
    assert figures
    for figure in figures:
        alone = _Skipper(set(figures) - {figure}).visit(notebook)
        Path(f"{figure}.py").write_text(ast.unparse(alone), "utf-8")
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "--output-format=concise", "."]
    undefined = subprocess.run(command, capture_output=True, text=True)
    assert undefined.returncode == 0, undefined.stdout + undefined.stderr


@pytest.mark.notebook
def test_nbval_passes_whatever_matplotlib_remarks_on(tmp_path):
    _, executed = copy_of(ROOT / "notebooks" / "template.py")
    Path("notebooks/matplotlibrc").write_text("no.such.key: 1")
    Path("a file").touch()  # in which nobody can make a folder for the cache
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", executed]
    variables = os.environ | {"MPLCONFIGDIR": str(tmp_path / "a file" / "cache")}
    result = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_nbval_compares_a_printed_table_for_each_figure(source):
    printed = False  # since the last figure
    for cell in nbformat.read(source.with_suffix(".ipynb"), 4).cells:
        compared = "nbval-ignore-output" not in cell.metadata.get("tags", [])
        outputs = cell.get("outputs", [])
        # A paper's figure carries its numbers as the text that stands for its image.
        behind = [output.data["text/plain"] for output in outputs if "image/png" in output.get("data", {})]
        printed |= compared and any(output.output_type == "stream" for output in outputs)
        printed |= compared and any(text.count("\n") > 1 for text in behind)
        if re.search(r"run\.(figure|plot)\(", cell.source) and outputs:
            assert compared and printed
            printed = False
        if "nbval-ignore-output" in cell.metadata.get("tags", []):
            assert re.search(r"assert |run\.(claims|check)\(", cell.source)


@pytest.mark.notebook
def test_bare_papermill_makes_one_figure_alone_and_later_runs_add_to_it(tmp_path):
    assert papermill(EOMP, "-p", "figures", "fig3", "-p", "output_dir", "out", *TINY).returncode == 0
    folder = tmp_path / "out" / EOMP.stem
    first = snapshot(folder)
    assert set(first) == {"fig3.png", "fig3.pdf", "fig3.csv", "claims.csv", "claims_parts.csv", "run.json"}
    assert str(tmp_path).encode() not in first["run.json"] and json.loads(first["run.json"])["format_version"] == 4

    # Neither the command, nor another figure, nor a reader's own style changes a byte.
    Path("matplotlibrc").write_text("savefig.bbox: tight\nfont.size: 16\nlines.linewidth: 4\naxes.facecolor: k")
    assert main(["reproduce", "eomp", "--out", "out", "-p", "figures", "example,fig3", *TINY]) == 0
    assert all(snapshot(folder)[name] == first[name] for name in ("fig3.png", "fig3.pdf", "fig3.csv"))
    assert main(["reproduce", "04", "--out", "out", "-p", "figures", "fig1", *TINY]) == 0
    claims = pd.read_csv(folder / "claims.csv")
    assert list(claims) == ["claim", "where", "paper", "ours", "low", "high", "verdict", "kind", "note", "found"]
    assert set(claims["where"]) == {"Section 3", "Fig. 1", "Fig. 3"}
    assert f"]({EOMP.stem}/fig3.png)" in (tmp_path / "out" / "README.md").read_text("utf-8")


@pytest.mark.notebook
def test_the_notebook_itself_refuses_a_parameter_that_papermill_only_warns_of():
    result = papermill(EOMP, "-p", "trails", "5")
    assert result.returncode != 0 and "unknown parameter 'trails'; choose from scale," in result.stderr


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"figures": "fig9"}, "unknown figure 'fig9'; choose from all, example, fig1"),
        ({"scale": "huge"}, "unknown scale 'huge'; choose from quick, paper"),
    ],
)
def test_a_run_refuses_a_figure_or_a_scale_that_it_does_not_know(given, message):
    parameters = dict.fromkeys(COMMON, "") | {"scale": "quick", "seed": 0, "n_jobs": 1}
    with pytest.raises(ValueError, match=message):
        Run("demo", parameters | given, ["example", "fig1"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["201"], "matches several"),
        (["lasso"], "choose from 00_primer"),
        (["eomp", "-p", "trails", "5"], "choose from scale"),
    ],
)
def test_the_command_refuses_before_it_starts_a_kernel(capsys, tmp_path, arguments, message):
    assert main(["reproduce", *arguments]) == 1
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.notebook
def test_a_failure_names_its_cell_and_leaves_earlier_results_whole(capsys, tmp_path):
    shutil.copytree(ROOT / "tests" / "data" / "results_format_1", tmp_path / "out")
    before = snapshot(tmp_path / "out" / EOMP.stem)
    assert (
        main(["reproduce", "eomp", "--out", "out", "-p", "figures", "example,fig4", "-p", "measurements", "999"]) == 1
    )
    assert re.search(r"failed in cell \[\d+\] \(.+\): ValueError: the parameter measurements", capsys.readouterr().err)
    assert snapshot(tmp_path / "out" / EOMP.stem) == before


def test_run_json_of_format_1_keeps_opening_and_a_newer_one_is_left_alone(tmp_path):
    shutil.copytree(ROOT / "tests" / "data" / "results_format_1", tmp_path / "out")
    write_index(tmp_path / "out")
    page = (tmp_path / "out" / "README.md").read_text("utf-8")
    assert re.search(r"OMP picks the wrong column .*\*\*Reproduced\*\*", page)
    (tmp_path / "out" / EOMP.stem / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(ValueError, match="newer cslib"):
        write_index(tmp_path / "out")


def test_sections_of_other_figures_are_skipped_and_the_rest_run():
    shell = InteractiveShell.instance()
    shell.user_ns |= dict.fromkeys(COMMON, "") | {"seed": 0, "n_jobs": 1, "figures": "b", "Run": Run, "ran": []}
    cells = ["run = Run('demo', globals(), ['a', 'b'])", "ran += [0]; run.section('a'); ran += [1]", "ran += [2]"]
    cells += ["run.section('a', 'b'); ran += [3]", "run.section('a')", "run.section(); ran += [4]", "run.section('a')"]
    cells += ["run.finish('Demo'); ran += [5]", "run.section('a'); figures = 'all'", cells[0], "ran += [6]"]
    try:
        assert all(shell.run_cell(cell).success for cell in cells) and shell.user_ns["ran"] == [0, 3, 4, 5, 6]
    finally:
        InteractiveShell.clear_instance()


@pytest.mark.notebook
def test_without_an_output_dir_nothing_is_written(tmp_path):
    assert papermill(EOMP, "-p", "figures", "fig3", *TINY).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["out.ipynb"]


@pytest.mark.parametrize("facts", ["k", "noise_norm, k=None"])
@pytest.mark.notebook
def test_a_researchers_solver_joins_the_head_to_head(tmp_path, facts):
    (tmp_path / "mine.py").write_text(f"import cslib\n\ndef guess(A, y, {facts}):\n    return cslib.omp(A, y, k).x\n")
    small = ["-p", "trials", "1", "-p", "n", "40", "-p", "deltas", "0.5", "-p", "rho_steps", "3"]
    figures = "wrong_k" if facts == "k" else "wrong_k,guide"
    assert main(["reproduce", "head", "-p", "solver", "mine:guess", "-p", "figures", figures, *small]) == 0
    errors = pd.read_csv(tmp_path / "build/quick/06_head_to_head/wrong_k.csv").query("solver == 'mine:guess'")
    assert errors.error.nunique() > 1, "it was not given the wrong k"


@pytest.mark.notebook
def test_the_head_to_head_makes_its_last_table_alone(tmp_path):
    assert main(["reproduce", "head", "-p", "figures", "l1_check", "-p", "l1_trials", "3"]) == 0
    assert len(pd.read_csv(tmp_path / "build/quick/06_head_to_head/l1_check.csv")) == 2


@pytest.mark.notebook
def test_your_data_takes_files(tmp_path):
    pd.DataFrame(A0).to_csv("A.csv", sep=";", decimal=","), pd.Series(Y0).to_csv("y.csv")
    assert main(["reproduce", "your", "-p", "a_file", str(tmp_path / "A.csv"), "-p", "y_file", "y.csv"]) == 0
    folder = tmp_path / "build/quick/07_your_data"
    assert pd.read_csv(folder / "estimate.csv").query("panel == 'estimate'").value.tolist() == pytest.approx([0, 0, 2])
    assert str(tmp_path) not in (folder / "run.json").read_text("utf-8")


@pytest.mark.notebook
def test_your_data_fits_an_intercept_and_says_how_sure_each_named_entry_is(tmp_path):
    A, x, y = easy(n=20)
    table = pd.DataFrame(A).add_prefix("feature ")
    table.assign(price=y + 30 + 0.01 * np.sin(np.arange(48) ** 2)).to_csv("t.csv", index=False)
    assert main(["reproduce", "your", "-p", "a_file", "t.csv", "-p", "y_name", "price", "-p", "intercept", "true"]) == 0
    folder = tmp_path / "build/quick/07_your_data"
    assert pd.read_csv(folder / "estimate.csv").query("panel != 'estimate'").value.abs().max() < 0.05
    assert pd.read_csv(folder / "posterior.csv").query("probability > 0.9").entry.tolist() == list(
        table.columns[x != 0]
    )


@pytest.mark.notebook
def test_your_data_passes_on_what_is_known_or_refuses_it(tmp_path, capsys):
    A, x, _ = easy()
    np.savez("p.npz", A=A, y=A @ abs(x) + 9 * (np.arange(48) == 5))
    command = ["reproduce", "your", "-p", "a_file", "p.npz", "-p", "outliers", "true", "-p", "nonnegative", "True"]
    assert main([*command, "-p", "noise_norm", "1e-3"]) == 0
    found = pd.read_csv(tmp_path / "build/quick/07_your_data/estimate.csv").query("panel == 'estimate'").value
    assert found.tolist() == pytest.approx(abs(x), abs=1e-6)
    assert main([*command, "-p", "solver", "omp"]) == 1
    assert "omp takes no nonnegative, outliers" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [("false", True, False), ("[1,2]", [5], [1, 2]), ("0.5", [0.1], [0.5]), ("1e-3", 1.0, 0.001), ("1e2", 1, 100)],
)
def test_parameters_that_arrive_as_text_are_read(text, default, value):
    assert like("p", text, default) == value
    with pytest.raises(ValueError, match="the parameter p takes"):
        like("p", "many", default)


@pytest.mark.parametrize(
    ("interval", "decisive", "verdict"),
    [
        ((2, 1, 3), True, "reproduced"),
        ((1, -1, 3), True, "inconclusive"),
        ((0, 0, 0), True, "not reproduced"),
        ((9, 8, 10), True, "not reproduced"),
        ((2, 1, 3), False, "inconclusive"),
    ],
)
def test_a_verdict_follows_from_the_whole_interval(interval, decisive, verdict):
    assert judge("c", "w", "p", "m", interval, 0, 5, decisive, False).verdict == verdict


def test_a_claim_needs_a_figure_to_be_filed_with():
    run = Run("demo", dict.fromkeys(COMMON, "") | {"scale": "quick", "seed": 0, "n_jobs": 1}, ["fig1"])
    with pytest.raises(ValueError, match="must follow the figure or table"):
        run.claim("It works", "Fig. 1", "yes", "error", 0.0, below=1)
