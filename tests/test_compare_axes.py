"""What else `compare` can vary: n, a solver's option, the iteration, the prior and the signal. And its oracle."""

import pickle
import sys
from functools import partial

import numpy as np
import pytest
from helpers import ROOT
from matplotlib import pyplot
from sklearn.linear_model import Lasso

import cslib
from cslib.experiments import Method, Runner, TrialError, run_comparison
from cslib.metrics import psnr, relative_error, support_found
from cslib.problems import Ensemble

small = partial(cslib.compare, n=40, m=20, k=4, trials=6, n_jobs=1)


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    pyplot.close("all")


def shrunk(A, y, k, alpha=1.0):
    return alpha * cslib.omp(A, y, k).x


def power_law(rng, n, k):
    return rng.permutation(rng.choice([-1, 1], n) * np.arange(1, n + 1) ** -2.0)


def notes(table):
    return " ".join(table.attrs["notes"])


def test_n_varies_and_a_length_below_m_is_left_out():
    c = small(["omp"], n=[10, 40, 80])
    assert c.table().index.tolist() == [40, 80] and c.plot("seconds").get_xlabel() == "length $n$"
    assert c.where("n == 40").trials.error.tolist() == small(["omp"]).trials.error.tolist()


def test_an_option_varies_for_the_solvers_that_have_it_and_the_others_are_level():
    c = small([shrunk, "htp"], m=35, k=2, vary={"alpha": [0.5, 0.9, 2]})
    table = c.table("error")
    assert table.index.name == "alpha" and table.shrunk.tolist() == pytest.approx([0.5, 0.1, 1])
    assert table.htp.nunique() == 1 and len(c.plot().lines) == 2
    assert c.where("alpha == 2").lead("htp", "shrunk", "error").value == pytest.approx(1)
    assert "alpha" in c.to_latex() and len(c.curves("seconds")) == 6


def test_two_options_and_a_size_vary_together():
    c = small([shrunk, "htp"], k=[2, 3], vary={"alpha": [0.5, 2], "max_iter": [1, 50]})
    assert c.table().shape == (8, 2) and c.to_latex().count(r"\\") >= 9 and len(c.plot()) == 4


def test_an_estimators_option_a_word_and_a_fact_can_vary():
    assert small([Lasso(fit_intercept=False)], vary={"alpha": [0.001, 10]}).table("error").Lasso[10] == 1
    assert small(["niht"], vary={"recheck": [True, False]}).table().index.tolist() == ["False", "True"]
    too_few, enough = small(["htp"], m=35, k=2, vary={"k": [1, 2]}).table("support_found").htp
    assert (too_few, enough) == (0.5, 1)


@pytest.mark.parametrize(
    ("vary", "message"), [({"aplha": [1]}, "'aplha'"), ({"alpha": []}, "is empty"), (["alpha"], "by its name")]
)
def test_a_wrong_vary_is_refused_by_name(vary, message):
    with pytest.raises(ValueError, match=message):
        small([shrunk], vary=vary)


def test_a_history_follows_the_callback_and_a_solver_without_one_is_level():
    c = small(["niht", shrunk], history=8)
    A, x, y = Ensemble(40, 20).problem(4)
    first = c.trials.query("solver == 'niht' and trial == 0 and iteration == 3").error.item()
    assert first == pytest.approx(relative_error(cslib.niht(A, y, 4, max_iter=3).x, x))
    table = c.table()
    assert table.index.tolist() == list(range(1, 9)) and table.shrunk.nunique() == 1
    assert "With no callback" in notes(table) and c.plot().get_xlabel() == "iteration"


def test_a_prior_draws_the_support_and_reaches_the_solvers_that_need_it():
    prior = np.r_[np.full(36, 0.01), np.full(4, 0.9)]
    c = cslib.compare(["niht", "ka_niht"], m=[12, 20], prior=prior, trials=6, n_jobs=1)
    assert c.told == {"niht": ("k",), "ka_niht": ("k", "prior")} and c.table().index.tolist() == [12, 20]
    with pytest.raises(ValueError, match="leave out k"):
        small(["niht"], prior=prior)
    with pytest.raises(ValueError, match="needs a prior"):
        small(["ka_niht"])


def test_a_compressible_signal_may_have_more_nonzeros_than_measurements():
    c = small(["basis_pursuit", "htp", "oracle"], k=[4, 40], signal=power_law)
    assert c.table().index.tolist() == [4, 40] and "signals from power_law" in notes(c.table())
    assert c.table("error").oracle[4] < 0.1
    with pytest.raises(ValueError, match="must return n = 40 numbers"):
        small(["omp"], signal=lambda rng, n, k: np.ones(k))


def test_the_store_tells_priors_and_signals_apart(tmp_path):
    def errors(**problems):
        return small(["basis_pursuit"], m=8, **problems).trials.error.tolist()

    for problems in [{"k": None, "prior": [p] * 40} for p in (0.1, 0.2)] + [
        {"signal": lambda rng, n, k: power_law(rng, n, k)},
        {"signal": lambda rng, n, k: power_law(rng, n, k) ** 3},
    ]:
        assert errors(store=tmp_path / "store", **problems) == errors(**problems)


def test_the_oracle_is_a_reference_and_gives_nobody_the_support():
    def peeking(A, y, k, support=None):
        assert support is None
        return cslib.omp(A, y, k)

    c = small([peeking, "oracle"], k=8, snr_db=20)
    A, x, y = Ensemble(40, 20, snr_db=20).problem(8)
    fit = np.linalg.lstsq(A[:, x != 0], y)[0]
    assert c.trials.query("solver == 'oracle'").error.iloc[0] == pytest.approx(relative_error(fit, x[x != 0]))
    assert c.lead("oracle", "peeking").value > 0
    _, ours, reference = next(line for line in c.to_latex().splitlines() if line.startswith("8 &")).split("&")
    assert "bf" in ours and "bf" not in reference


def test_each_metric_has_a_panel():
    axes = small(["omp", "htp"], k=[2, 6]).plot(["support_found", "nmse_db"])
    assert [ax.get_ylabel() for ax in axes] == ["share of the support found", "NMSE (dB)"]


def test_a_transition_in_noise_has_its_own_threshold_of_success():
    found = partial(cslib.compare_transitions, ["htp"], 60, [0.5], 8, snr_db=30, n_jobs=1)
    lenient = found(success=0.1)
    assert lenient.table().htp[0.5] > 0.1 and "under 0.1" in notes(lenient.table())
    assert not found(success=1e-9).trials.success.any()
    alone = cslib.phase_transition("htp", 60, [0.5], 8, snr_db=30, success=0.1, n_jobs=1)
    assert alone.rho50[0] == lenient.table().htp[0.5]


def test_solvers_left_with_different_settings_are_not_paired():
    c = small(["omp", "htp"], k=[2, 8, 12])
    for query in ('solver == "omp" or k == 8', '(solver == "omp" and k == 2) or (solver == "htp" and k == 8)'):
        with pytest.raises(ValueError, match="cannot be paired"):
            c.where(query).lead("omp", "htp")


def test_a_masked_answer_and_a_stop_iteration_name_the_solver():
    def masked(A, y, k):
        return np.ma.masked_array(cslib.omp(A, y, k).x, mask=True)

    def exhausted(A, y):
        return next(iter([]))

    for solver, message in [(masked, "masked raised .*masked entries"), (exhausted, "exhausted raised StopIteration")]:
        with pytest.raises(TrialError, match=message):
            small([Method(solver)])


@pytest.mark.parametrize("kind", [np.uint8, np.int8, np.uint16])
def test_the_metrics_do_not_wrap_round_on_integers(kind):
    image = np.full((8, 8), 100, kind)
    assert psnr(image + 20, image) == pytest.approx(22.11, abs=0.01)
    assert relative_error(image.ravel() - 1, image.ravel()) == pytest.approx(0.01)


def test_comparisons_pickled_by_an_earlier_release_still_work():
    c, transitions = pickle.loads((ROOT / "tests/data/pickles/comparisons_56a72c7.pkl").read_bytes())
    assert np.allclose(c.table(), small(["omp", "htp"], k=[8, 12]).table()) and "OMP" in c.to_latex()
    assert c.table("seconds").shape == (2, 2) and transitions.trials.success.any() and transitions.to_latex()


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated lazily from Python 3.14")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_solver_may_be_annotated_with_names_that_only_a_type_checker_imports(n_jobs):
    def annotated(A: Matrix, y: Vector, k: int) -> Vector:  # noqa: F821
        return cslib.omp(A, y, k)

    assert small([annotated], n_jobs=n_jobs).told == {"annotated": ("k",)}


def test_a_level_solver_is_paired_when_an_option_and_a_size_both_vary():
    c = small([shrunk, "htp"], n=[30, 40], vary={"alpha": [0.5, 2], "max_iter": [1, 9]}, history=2, trials=3)
    ours, theirs = c.samples().values()
    assert ours.columns.equals(theirs.columns)
    assert c.lead("shrunk", "htp", "error").value == pytest.approx((c.table("error").eval("htp - shrunk")).mean())


def test_a_solver_that_swallows_its_callback_is_said_to_be_level():
    def swallowing(A, y, k, **options):
        return cslib.omp(A, y, k)

    def passing(A, y, k, **options):
        return cslib.omp(A, y, k, **options)

    assert "throughout: swallowing." in notes(small([swallowing, passing], history=3).table())


def test_a_stopping_rule_that_is_set_to_none_is_still_supplied():
    assert small([Method("eomp", beta=None)], snr_db=20).table().equals(small(["eomp"], snr_db=20).table())


def test_what_a_table_or_a_figure_would_lose_is_refused():
    def beside_the_plain_one(**other):
        return run_comparison(Runner(n_jobs=1), ["omp"], [Ensemble(20, 10), Ensemble(20, 10, **other)], [2], 3)

    c = small(["omp"], k=[2, 4])
    for call, message in [
        (c.where("k == 2 or trial < 3").table, "different trials"),
        (partial(c.where, "k = 2"), "takes a condition"),
        (partial(c.where, "k"), "takes a condition"),
        (beside_the_plain_one(gain=2).table, "two ensembles are alike"),
        (beside_the_plain_one(snr_db=10).plot, "only some ensembles have snr_db"),
        (partial(run_comparison, Runner(), ["omp"], Ensemble(20, 10), [2], 3, history=2, timed=True), "only one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("metric", [psnr, relative_error, support_found])
def test_the_metrics_refuse_a_column_beside_a_vector_and_masked_entries(metric):
    x = np.arange(1.0, 4)
    for wrong, message in [(x[:, None], "has shape"), (np.ma.masked_less(x, 2), "masked")]:
        for pair in [(wrong, x), (x, wrong)]:
            with pytest.raises(ValueError, match=message):
                metric(*pair)
