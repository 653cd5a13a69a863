"""From a list of solvers to a table, a lead, a figure and LaTeX, on equal terms and on anyone's problems."""

import pickle
import re
import shutil
import subprocess
from functools import partial, wraps
from hashlib import sha256

import matplotlib
import numpy as np
import pandas as pd
import pylops
import pytest
from helpers import ROOT
from matplotlib import pyplot
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Lasso, OrthogonalMatchingPursuit

import cslib
from cslib.experiments import Method, Runner, TrialError, bootstrap, curve, mean_ratio
from cslib.problems import COEFFICIENTS, MATRICES, Ensemble
from cslib.report._style import SHAPES, styles

small = partial(cslib.compare, n=40, m=20, k=[2, 5], trials=6, n_jobs=1)
transition = partial(cslib.phase_transition, n=30, deltas=[0.5], trials=4, n_jobs=1)
GIVEN = np.random.default_rng(0).standard_normal((20, 40))
AWKWARD = ["my_solver", "a & b", "50% #1", "$x^2$", "{~}", r"\emph", "<lambda>", "[1] ℓ₁ α*"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def mine(A, y, k):
    return cslib.omp(A, y, k).x


def least_squares(A, y):
    return np.linalg.pinv(A) @ y


FORMS = {
    "result": lambda A, y, k: cslib.omp(A, y, k),
    "tuple": lambda A, y, k: (mine(A, y, k), {"steps": 7}),
    "tuple of a result": lambda A, y, k: (cslib.omp(A, y, k), 7),
    "tuple of numbers": lambda A, y, k: tuple(mine(A, y, k)),
    "sparse column": lambda A, y, k: sparse.csc_array(mine(A, y, k)[:, None]),
    "sparse vector": lambda A, y, k: sparse.coo_array(mine(A, y, k)),
    "fitted": lambda A, y, k: OrthogonalMatchingPursuit(n_nonzero_coefs=k, fit_intercept=False).fit(A, y),
    "estimator": OrthogonalMatchingPursuit(fit_intercept=False),
    "name": "omp",
    "method": Method("omp", max_iter=99),
}


def test_every_form_of_solver_and_of_answer_gives_the_same_numbers():
    table = small({"mine": mine} | FORMS, snr_db=30).table()
    assert list(table) == ["mine", *FORMS] and table.index.tolist() == [2, 5]
    assert table.sub(table["mine"], axis=0).abs().max(axis=None) < 1e-6


@pytest.mark.parametrize("form", ["tuple", "sparse column", "fitted"])
def test_a_phase_transition_takes_the_same_answers(form):
    assert transition(FORMS[form]).cells.equals(transition(mine).cells)


def test_none_is_a_failed_trial_and_is_announced():
    def gives_up(A, y, k):
        return mine(A, y, k) if k < 3 else None

    c = small([gives_up], k=[1, 5])
    assert c.table("success").gives_up.tolist() == [1, 0] and c.table().gives_up[5] == 0
    assert "gives_up gave no answer in 6 of 12 solves" in repr(c)
    assert transition(gives_up).rho50[0] < 3 / 15


@pytest.mark.parametrize("answer", [{"x": 1}, "done", [np.zeros(40), 3], Lasso()])
def test_any_other_answer_is_named(answer):
    with pytest.raises(TrialError, match=f"got a {type(answer).__name__}"):
        small([lambda A, y: answer])


@pytest.mark.parametrize(
    "solver", [lambda A: 0, lambda A, y, sparsity: 0, lambda y, A: 0, lambda A, k, y: 0, lambda A, y, k, /: 0]
)
def test_a_signature_that_cannot_be_called_gets_one_line_before_any_work(solver):
    def first(A, y):
        pytest.fail("work began")

    for call in (partial(small, [first, solver]), partial(transition, solver)):
        with pytest.raises(ValueError, match=r"cannot be called .* Write it as <lambda>\(A, y\) or") as caught:
            call()
        assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"solvers": []}, "solvers is empty"),
        ({"solvers": ["opm"]}, "unknown solver 'opm'"),
        ({"solvers": [Lasso]}, "pass an instance"),
        ({"solvers": ["ka_niht"]}, "needs a prior"),
        ({"solvers": {"OMP": mine, "omp": "omp"}}, "both be shown as OMP"),
        ({"k": None}, "needs k"),
        ({"k": []}, "k is empty"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"k": 21}, "k must not exceed m"),
        ({"snr_db": np.nan}, "snr_db must be"),
        ({"told": ["sparsity"]}, "unknown fact"),
        ({"matrix": GIVEN[:, :30]}, r"shape \(20, 30\), so n must be 30"),
        ({"matrix": GIVEN * np.nan}, "matrix must be finite"),
        ({"matrix": lambda rng, m, n: np.eye(3)}, r"must return shape \(20, 40\)"),
        ({"coefficients": lambda rng, k: np.zeros(k)}, "nonzero numbers"),
    ],
)
def test_bad_input_is_named(bad, message):
    with pytest.raises(ValueError, match=message):
        small(**{"solvers": ["omp"]} | bad)


def test_a_list_is_named_after_its_functions():
    c = small([mine, "htp", Lasso(0.01), Lasso(0.1), partial(cslib.sl0, mu=2)])
    assert list(c.told) == ["mine", "htp", "Lasso (1)", "Lasso (2)", "sl0"]


def test_a_fact_told_to_one_goes_to_all_that_can_take_it():
    def hopeful(A, y, k=None, noise_norm=None):
        assert k and noise_norm
        return mine(A, y, k)

    c = small([mine, "omp", "basis_pursuit", hopeful, least_squares], snr_db=30)
    assert list(c.told.values()) == [("k",), ("k",), ("noise_norm",), ("k", "noise_norm"), ()]
    assert abs(c.lead("mine", "omp").value) < 1e-9
    for text in (repr(c.table()), c.table()._repr_html_(), c.to_latex(), c.plot().figure.get_supxlabel()):
        assert "Told k: mine, OMP." in " ".join(text.split()) and "Told nothing: least" in " ".join(text.split())


def test_an_option_keeps_a_fact_from_a_solver_and_a_fixed_one_is_declared():
    c = small({"mine": mine, "blind": Method("omp", k=None), "guess": Method("htp", k=4)})
    assert c.told == {"mine": ("k",), "blind": (), "guess": ("fixed k",)}


def test_no_baseline_runs_in_noise_without_a_stopping_rule_unannounced(capsys):
    stopped = small(["omp", "eomp"], n=100, m=80, snr_db=20)
    assert stopped.told["omp"] == stopped.told["eomp"] == ("noise_norm",) and not capsys.readouterr().err
    loose = small(["omp", "sl0", "vamp"], n=100, m=80, snr_db=20, told=())
    assert "omp, sl0" in capsys.readouterr().err and "No stopping rule for noise: OMP, SL0." in loose.to_latex()
    assert (stopped.table().omp < loose.table().omp - 3).all()
    assert small(["omp"]).told == {"omp": ()} and "stopping" not in repr(small(["omp"]))


def test_metrics_are_what_they_say():
    c = small([mine, "sl0", least_squares], snr_db=40, success=0.05)
    by = c.trials.groupby(["k", "solver"]).error
    for metric, expected in {
        "nmse_db": by.agg(lambda e: 10 * np.log10(np.mean(e**2))),
        "error": by.mean(),
        "success": by.agg(lambda e: np.mean(e < 0.05)),
    }.items():
        assert c.table(metric).to_numpy() == pytest.approx(expected.unstack()[list(c.told)].to_numpy())
    assert c.table("support_found").least_squares[5] < 1, "a dense answer does not find everything"
    assert (c.table("seconds") > 0).all(axis=None)
    for metric in ("nmse_db", "error", "success", "support_found", "seconds"):
        rows = c.curves(metric)
        assert (rows.low <= rows[metric] + 1e-12).all() and (rows[metric] <= rows.high + 1e-12).all()
        assert metric == "nmse_db" or (rows.low >= 0).all()


@pytest.mark.parametrize("metric", ["nmse_db", "error", "success", "support_found"])
def test_a_lead_is_positive_if_the_first_is_better(metric):
    c = small([mine, least_squares], trials=20)
    ahead, behind = c.lead("mine", "least_squares", metric), c.lead("least_squares", "mine", metric)
    assert ahead.low > 0 and behind == pytest.approx((-ahead.value, -ahead.high, -ahead.low))


def test_exact_recoveries_tie_whatever_their_round_off():
    c = small({"exact": mine, "rough": lambda A, y, k: mine(A, y, k) * (1 + 1e-8)}, k=1)
    assert c.lead("exact", "rough") == (0, 0, 0) and c.to_latex().count(r"\textbf{\textless{} $-$100}") == 2


def test_settings_are_never_pooled_and_a_second_makes_panels():
    c = small([mine, "htp"], m=[10, 20], k=[2, 4, 12], snr_db=[20, None])
    assert c.table().index.names == ["m", "snr_db", "k"] and len(c.table()) == 10  # k = 12 exceeds m = 10
    assert c.table().loc[20, 20].equals(small([mine, "htp"], k=[2, 4, 12], snr_db=20).table())
    axes = c.where("m == 20").plot()
    assert [ax.get_title() for ax in axes] == ["SNR 20 dB", "no noise"] and len(axes[0].collections) == 2
    assert len(c.plot(x="snr_db")) == 5


def test_curve_keeps_settings_apart_unless_asked():
    table = Runner(n_jobs=1).sweep({"omp": mine}, [Ensemble(40, m, snr_db=20) for m in (15, 20)], [2, 4], trials=4)
    assert curve(table, "k", "error")[["k", "m"]].to_numpy().tolist() == [[2, 15], [4, 15], [2, 20], [4, 20]]
    pooled = curve(table, "k", "error", pool=["m"])
    assert pooled.error.tolist() == pytest.approx(table.groupby("k").error.mean().tolist()) and pooled.low.min() >= 0


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame, sparse.coo_array, aslinearoperator, np.ndarray.tolist])
def test_a_given_matrix_supplies_its_shape_and_gives_rows_when_fewer_are_asked_for(wrap):
    run = partial(cslib.compare, [mine, Lasso(0.01)], k=3, snr_db=30, trials=3, n_jobs=1)
    for m in (None, 12):
        expected = run(matrix=GIVEN, m=m).table().to_numpy()
        assert run(matrix=wrap(GIVEN), m=m).table().to_numpy() == pytest.approx(expected, abs=0.01)
    assert np.array_equal(Ensemble(40, 20, matrix=GIVEN).problem(3)[0], GIVEN)
    first, second = (Ensemble(40, 12, matrix=GIVEN).problem(3, 0, trial)[0] for trial in (0, 1))
    assert np.isin(first, GIVEN).all() and not np.array_equal(first, second)


def test_fourier_rows_and_complex_nonzeros_have_complex_noise():
    A, x, y = Ensemble(400, 300, "complex", "fourier", noise_std=0.1).problem(200)
    assert pytest.approx(np.eye(300) * 4 / 3, abs=1e-9) == A @ A.conj().T
    for values, power in ((x[x != 0], 1), (y - A @ x, 0.01)):
        assert [np.mean(values.real**2), np.mean(values.imag**2)] == pytest.approx([power / 2] * 2, rel=0.3)
    assert small(["omp"], m=30, matrix="fourier", coefficients="complex").table("success").omp.min() == 1


def test_functions_draw_problems_in_workers_and_the_store_tells_them_apart(tmp_path):
    def matrix(power):
        return lambda rng, m, n: rng.standard_normal((m, n)) ** power

    def nonzeros(least):
        return lambda rng, k: least + rng.random(k)

    cases = [{"matrix": each} for each in (matrix(1), matrix(3), GIVEN, GIVEN**3, aslinearoperator(GIVEN[::-1]))]
    cases += [{"coefficients": nonzeros(0.1)}, {"coefficients": nonzeros(1)}]
    for case in cases:
        fresh = small([mine], snr_db=20, **case).trials.error.tolist()
        assert small([mine], snr_db=20, store="s.sqlite", n_jobs=2, **case).trials.error.tolist() == pytest.approx(
            fresh
        )
    size = (tmp_path / "s.sqlite").read_bytes()
    for case in cases:
        small([mine], snr_db=20, store="s.sqlite", n_jobs=2, **case)
    assert (tmp_path / "s.sqlite").read_bytes() == size
    assert 0 < transition(mine, matrix=matrix(1), coefficients=nonzeros(1)).rho50[0] < 1


def test_the_named_ensembles_draw_what_they_always_have():
    drawn = [
        np.concatenate([part.ravel() for part in Ensemble(12, 6, law, matrix, snr_db=10).batch([1, 3], 2, 5)])
        for law in COEFFICIENTS
        for matrix in MATRICES
    ]
    assert sha256((np.round(drawn, 6) + 0.0).tobytes()).hexdigest()[:16] == "e5a849de2ecbc46e"


@pytest.mark.parametrize(("width", "inches"), [("column", 3.5), ("page", 7)])
def test_a_figure_is_fit_to_print(width, inches, tmp_path):
    c = small(dict.fromkeys([*AWKWARD[:7], "a name so long that it cannot stand on one line of a narrow column"], mine))
    pyplot.figure()  # this settles the backend
    before = dict(matplotlib.rcParams)
    figure = c.plot(width=width, file="new/fig.pdf").figure
    figure.savefig("again.pdf")
    assert dict(matplotlib.rcParams) == before
    for name in ("new/fig.pdf", "again.pdf"):
        pdf = (tmp_path / name).read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
        assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == 72 * inches
    figure.draw_without_rendering()
    legend, axes, notes = (part.get_tightbbox() for part in (figure.legends[0], figure.axes[0], figure.texts[0]))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in (legend, axes, notes))
    assert 0 <= notes.y0 < notes.y1 <= axes.y0 < axes.y1 <= legend.y0 < legend.y1 <= figure.bbox.y1
    assert "n = 40, m = 20, spherical matrix, Gaussian nonzeros" in " ".join(figure.get_supxlabel().split())


@pytest.mark.parametrize("dpi", [72, 90, 100, 110, 130])
@pytest.mark.parametrize("width", ["column", "page"])
def test_the_notes_and_the_legend_fit_at_the_resolution_of_a_screen(width, dpi):
    figure = small(dict.fromkeys(AWKWARD[:7], mine), snr_db=30).plot(width=width).figure
    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    for box in (figure.legends[0].get_tightbbox(), figure.texts[0].get_tightbbox()):
        assert 0 <= box.x0 < box.x1 <= figure.bbox.x1


def test_any_eight_solvers_differ_in_colour_and_in_shape():
    rng, names = np.random.default_rng(0), [*cslib.SOLVERS, *AWKWARD, "omp (a)", "omp (b)", "my other"]
    for _ in range(200):
        looks = styles(rng.choice(names, 8, replace=False).tolist()).values()
        shapes = {next(shape for shape in SHAPES if look["marker"] in shape) for look in looks}
        assert len(shapes) == len({look["color"] for look in looks}) == 8
    assert styles(["mine", "htp"])["htp"] == cslib.report.style("htp")


def test_latex_marks_the_best_with_its_ties():
    def noisier(A, y, k):
        return mine(A, y, k) + 0.1

    latex = small([noisier, mine, "omp"], m=36, k=2, snr_db=30).to_latex(file="table.tex")
    assert re.search(r"\\midrule\n2 & \S+ & \\textbf\S+ & \\textbf\S+ \\\\\n\\bottomrule", latex)
    assert latex.count(r"\textbf") == 2 and latex == open("table.tex").read()  # noqa: SIM115


def test_latex_keeps_names_as_text():
    latex = small(dict.fromkeys(AWKWARD, mine)).to_latex(file="table.tex")
    assert r"k & my\_solver & a \& b & 50\% \#1 & \$x\textasciicircum{}2\$ &" in latex and latex.isascii()
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
        assert subprocess.run(["pdflatex", "-halt-on-error", page], capture_output=True).returncode == 0


def test_transitions_are_compared_in_the_same_ways():
    c = cslib.compare_transitions(["omp", "basis_pursuit", mine], 60, [0.4, 0.8], 10, n_jobs=1)
    alone = cslib.phase_transition(mine, 60, [0.4, 0.8], 10, n_jobs=1)
    assert c.table().omp.tolist() == c.table().mine.tolist() == alone.rho50.tolist()
    assert c.lead("basis_pursuit", "mine").low > 0 and c.lead("omp", "mine").value == 0
    solves = c.trials.query("solver == 'mine'")
    assert (len(solves), solves.success.sum()) == (alone.cells.trials.sum(), alone.cells.successes.sum())
    assert re.search(r"0.8 & 0\S+ & \\textbf\S+ & 0\S+ ", c.to_latex())
    assert "±1 nonzeros" in c.plot(width="column").figure.get_supxlabel()


def test_a_ratio_stays_positive_and_many_trials_give_about_the_percentiles():
    rng = np.random.default_rng(0)
    for trials in (3, 5, 12):
        assert all(mean_ratio(*rng.lognormal(0, 2, (2, trials))).low > 0 for _ in range(20))
    a, b = rng.exponential(size=(2, 500))
    b[:3] = 200  # as a solver's rare large errors
    plain = np.percentile([a[i].mean() / b[i].mean() for i in rng.integers(500, size=(4000, 500))], [2.5, 97.5])
    assert bootstrap(lambda a, b: a.mean() / b.mean(), a, b)[1:] == pytest.approx(plain, rel=0.25)


def test_the_manuals_example_runs(tmp_path):
    code = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "comparing.md").read_text("utf-8"))[1]
    exec(code.replace("trials=100", "trials=1, n_jobs=1"), {"__name__": "__main__"})
    assert {path.name for path in tmp_path.iterdir()} == {"comparison.pdf", "comparison.tex"}


def test_numpy_integers_are_settings_too():
    c = small([mine], n=np.int64(40), m=np.array([20]), k=np.arange(2, 6, 3), trials=np.int32(6), seed=np.int64(0))
    assert c.table().equals(small([mine]).table())


def test_a_solver_that_overflows_ranks_last_and_is_said_to_diverge():
    c = small({"huge": lambda A, y: 1e200 * least_squares(A, y), "poor": least_squares})
    assert (c.table().huge == 60).all() and "huge diverged in 12 of 12" in " ".join(repr(c).split())


def test_scikit_learns_omp_gets_a_stopping_rule_in_noise_and_an_intercept_is_announced():
    c = small([OrthogonalMatchingPursuit(fit_intercept=False), "omp", Lasso(0.01)], m=30, k=6, snr_db=30)
    assert abs(c.lead("OrthogonalMatchingPursuit", "omp").value) < 1e-6
    assert "Fitting an intercept, which these problems lack: Lasso." in c.to_latex()


def test_a_real_operator_measures_complex_nonzeros():
    A, x, y = Ensemble(40, 40, "complex", pylops.FirstDerivative(40)).problem(5)
    assert y == pytest.approx(A.todense() @ x)


def test_a_wrapper_is_judged_by_its_own_signature():
    def ridge(A, y, weight):
        return A.T @ np.linalg.solve(A @ A.T + weight * np.eye(len(y)), y)

    wrapper = wraps(ridge)(lambda A, y: ridge(A, y, 0))
    assert small([wrapper, least_squares]).lead("ridge", "least_squares").value == pytest.approx(0, abs=1e-9)


def test_timings_come_in_the_order_in_which_they_ran():
    ensembles = [Ensemble(40, 20), Ensemble(40, 5), Ensemble(40, 15)]
    table = Runner().time({"b": mine, "a": mine}, ensembles, lambda e: [k for k in (6, 8) if k < e.m], trials=2)
    expected = [[t, m, k, name] for t in (0, 1) for m in (20, 15) for k in (6, 8) for name in "ba"]
    assert table[["trial", "m", "k", "solver"]].to_numpy().tolist() == expected


def test_where_selects_settings_and_not_outcomes():
    c, ks = small([mine, "htp"]), [5]  # noqa: F841
    assert c.where("k in @ks").table("seconds").equals(c.table("seconds").loc[[5]])
    with pytest.raises(ValueError, match="where selects by solver, n, m"):
        c.where("error < 0.1")


def test_results_can_be_pickled():
    for c in (small(["omp"]).where("k > 2"), cslib.compare_transitions(["omp"], 20, [0.5], 3, n_jobs=1)):
        assert pickle.loads(pickle.dumps(c)).to_latex(width="page") == c.to_latex(width="page")


def test_a_given_matrix_bounds_the_default_transition():
    t = cslib.phase_transition("omp", matrix=GIVEN, trials=1, n_jobs=1)
    assert t.deltas.tolist() == [0.1, 0.2, 0.3, 0.4, 0.5] and t.cells.m.max() == 20
