"""`posterior`: that its sampler has the right law, and that what it reports can be taken at its word."""

from collections import Counter
from itertools import combinations
from math import comb

import numpy as np
import pytest
from helpers import assert_close, easy
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import cslib
from cslib.metrics import relative_error
from cslib.problems import Ensemble
from cslib.solvers._core.matrix import Dense
from cslib.solvers._regression import posterior
from cslib.solvers._regression.sampler import Chain, Model

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.fixture
def short_chains(monkeypatch):
    """For tests of anything but how well the chains mix and are calibrated."""
    monkeypatch.setattr(posterior, "DRAWS", 40)
    monkeypatch.setattr(posterior, "BURN_IN", 8)


def noisy(y, deviation=0.01):
    return y + deviation * np.random.default_rng(1).standard_normal(y.shape)


@pytest.mark.parametrize("complex_", [False, True])
def test_the_steps_visit_each_support_as_often_as_enumeration_says(complex_):
    A, _, y = easy(m=8, n=5, k=1, complex_=complex_)
    A[:, 1] = 0.8 * A[:, 0] + 0.2 * A[:, 1]
    noise, slab, most = 0.6, 1.0, 3
    exact = {}
    for S in (S for k in range(most + 1) for S in combinations(range(5), k)):
        C = noise * np.eye(8) + slab * A[:, S] @ A[:, S].conj().T
        surprise = np.linalg.slogdet(C)[1] + np.vdot(y, np.linalg.solve(C, y)).real
        exact[S] = np.exp(-surprise * (1 if complex_ else 0.5)) / comb(5, len(S))
    chain = Chain(Model(Dense(A), y, 8, most, slab), np.array([0]), noise, np.random.default_rng(0))
    chain._factorise()
    visits = Counter(chain._step() or tuple(sorted(chain.atoms)) for _ in range(20_000))
    assert max(abs(visits[S] / 20_000 - weight / sum(exact.values())) for S, weight in exact.items()) < 0.015


def test_its_intervals_cover_and_its_error_tracks_the_true_one():
    covered, ratios = [], []
    for trial, snr_db in enumerate([10, 15, 20, 30, 40, 50]):
        A, x, y = Ensemble(100, 50, "rademacher", snr_db=snr_db).problem(6, trial=trial)
        p = cslib.posterior(A, y)
        assert p.converged
        covered += list(((p.low <= x) & (x <= p.high))[x != 0])
        ratios.append(p.error / relative_error(p.x, x))
    assert np.mean(covered) > 0.85 and 0.7 < np.median(ratios) < 1.5


def test_columns_that_are_alike_share_the_probability_and_the_error_shows_it():
    A = np.random.default_rng(0).standard_normal((50, 30))
    A[:, 1:3] = A[:, :1] + 1e-5 * A[:, 1:3]
    p = cslib.posterior(A, noisy(A[:, 0] + A[:, 9]))
    assert p.probability[9] == 1 and 0.2 < p.probability[:3].min() < p.probability[:3].max() < 0.8
    assert p.error > 0.4 and np.all(p.high[:3] > 0.9)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("complex_", [False, True])
def test_it_takes_an_intercept_and_any_units(form, complex_, short_chains):
    A, x, _ = easy(m=40, n=30, complex_=complex_)
    units = 10 ** np.linspace(-6, 6, 30)
    p = cslib.posterior(form((A + 0.2) * units), 1e9 * noisy((A + 0.2) @ x + 7, 1e-3), intercept=True)
    assert_close(p.x * units / 1e9, x, 5e-3)
    assert p.intercept == pytest.approx(7e9, rel=1e-3) and np.array_equal(p.probability > 0.5, x != 0)
    assert np.all((p.low.real < p.x.real)[x != 0] & (p.x.imag <= p.high.imag)[x != 0])


def test_exact_data_leave_no_doubt_and_noise_leaves_nothing_else(short_chains):
    A, x, y = easy()
    exact, noise, zero = (cslib.posterior(A, data) for data in (y, noisy(0 * y), 0 * y))
    assert_close(exact.x, x, 1e-5)
    assert exact.error < 1e-4 and exact.converged
    assert noise.error > 0.8 and noise.probability.max() < 0.7
    assert not zero.x.any() and (zero.error, zero.message) == (0, "y is zero")


def test_a_seed_repeats_it(short_chains):
    A, _, y = easy(m=20, n=12)
    first, again, other = (cslib.posterior(A, noisy(y, 0.1), seed=seed).x for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_it_says_when_x_is_not_sparse(short_chains):
    A = easy(m=30, n=25)[0]
    p = cslib.posterior(A, A @ 1.3 ** np.arange(25.0))
    assert not p.converged and "may not be sparse" in p.message


@pytest.mark.parametrize("seed", range(3))
def test_it_says_so_too_if_the_rank_is_low_although_the_rows_are_many(seed, short_chains):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((100, 30)) @ rng.standard_normal((30, 100))
    x = np.r_[rng.standard_normal(26), np.zeros(74)]
    assert not cslib.posterior(A, A @ x).converged


def test_it_says_when_the_chains_disagree():
    A = np.random.default_rng(0).standard_normal((30, 40))
    A[:, 5] = A[:, :3].sum(axis=1) - A[:, 3:5].sum(axis=1)  # two sets of three columns, with no way between them
    messages = (cslib.posterior(A, noisy(A[:, :3].sum(axis=1), 0.03), seed=seed).message for seed in range(4))
    assert any("chains disagree" in message for message in messages)


@pytest.mark.parametrize(
    ("A", "y", "options", "message"),
    [
        (sparse.eye_array(5000), np.ones(5000), {}, "5000 × 5000, and posterior takes at most"),
        (np.eye(12), np.ones((12, 2)), {}, "one column at a time"),
        (np.eye(4), np.ones(4), {}, "at least 10 measurements"),
        (np.eye(12), np.ones(12), {"seed": -1}, "seed must be"),
        (np.eye(12), np.ones(12), {"intercept": "no"}, "intercept must be True or False"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(A, y, options, message):
    with pytest.raises(ValueError, match=message):
        cslib.posterior(A, y, **options)


def test_the_plot_has_an_interval_for_each_likely_entry(short_chains):
    A, x, y = easy()
    ax = cslib.posterior(A, noisy(y)).plot(Figure().subplots())
    drawn = {int(segment[0, 0]) for segment in ax.collections[0].get_segments()}
    assert set(np.flatnonzero(x)) <= drawn and len(drawn) < 10


def test_it_warns_when_loud_rows_pass_for_effects_but_not_of_a_weak_true_one():
    rng = np.random.default_rng(0)
    counts = cslib.posterior(rng.poisson(0.02, (200, 300)), rng.poisson(0.05, 200), intercept=True)
    assert not counts.converged and "a loud row can pass for an effect" in counts.message
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 5))
    weak = cslib.posterior(X, 0.5 * X[:, 0] + rng.standard_normal(100), intercept=True)
    assert weak.converged and np.flatnonzero(weak.probability > 0.95).tolist() == [0]


def test_y_may_be_one_column(short_chains):
    A, _, y = easy(m=20, n=12)
    flat, column = (cslib.posterior(A, data, intercept=True) for data in (noisy(y), noisy(y)[:, None]))
    assert np.array_equal(flat.x, column.x) and flat.intercept == column.intercept and np.isscalar(column.intercept)


@pytest.mark.parametrize("effects", [[0, 2], [0, 2, 5], [0, 2, 5, -3, 8, -6, 11, 14]])
def test_the_levels_of_a_factor_stay_apart_when_all_are_coded_beside_an_intercept(effects, short_chains):
    rng, levels = np.random.default_rng(0), len(effects)
    A = np.c_[np.eye(levels)[rng.integers(0, levels, 200)], rng.standard_normal((200, 2))]
    clean = A @ [*effects, 1, -1]
    p = cslib.posterior(A, clean + 0.5 * rng.standard_normal(200), intercept=True)
    assert np.std(A @ p.x + p.intercept - clean) < 0.2 and p.probability[-2:].min() == 1
    assert "every level of a factor" in p.message
