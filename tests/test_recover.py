"""`recover` and `total_variation`: what they find, and what they say of it."""

import numpy as np
import pytest
from helpers import assert_close, easy
from real_problems import PROBLEMS
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import cslib
from cslib.metrics import relative_error
from cslib.operators import subsampled_dct, subsampled_fourier
from cslib.problems import Ensemble

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


def noisy(y, snr_db=30):
    e = np.random.default_rng(1).standard_normal(y.shape)
    return y + e * 10 ** (-snr_db / 20) * np.linalg.norm(y) / np.linalg.norm(e)


@pytest.mark.parametrize(("law", "k"), [("gaussian", 52), ("rademacher", 38)])
def test_it_goes_beyond_basis_pursuit(law, k):
    problems = [Ensemble(200, 100, law).problem(k, trial=trial) for trial in range(10)]
    ours, l1 = (
        sum(relative_error(f(A, y).x, x) < 1e-6 for A, x, y in problems) for f in (cslib.recover, cslib.basis_pursuit)
    )
    assert ours >= 8 and l1 <= ours - 2


def test_a_signal_of_two_values_may_have_as_many_nonzeros_as_measurements():
    A, x, y = Ensemble(400, 320, "rademacher").problem(320)
    result = cslib.recover(A, y)
    assert_close(result.x, x, 1e-9)
    assert "an exact fit with 320 nonzeros" in result.message and np.isnan(result.holdout_error)


def test_it_is_near_the_oracle_in_noise_and_its_holdout_error_near_the_noise():
    A, x, y = Ensemble(400, 160, snr_db=40).problem(32)
    result = cslib.recover(A, y)
    assert relative_error(result.x, x) < 2**0.5 * relative_error(np.linalg.pinv(A * (x != 0)) @ y, x)
    assert result.converged and "exact fit" not in result.message and 0.009 < result.holdout_error < 0.02


@pytest.mark.parametrize(
    ("name", "worst_db"),
    [("ricker", -35), ("pixel_01", -14), ("tomo32", -7), ("mri_coils64", -19), ("mri_radial", -12), ("sindy", -30)],
)
def test_problems_that_people_have(name, worst_db):
    A, y, score = PROBLEMS[name](snr=30)
    result = cslib.recover(A, y)
    assert score(result.x) < worst_db and np.all(result.converged) and "exact fit" not in str(result.message)


def test_luck_on_the_held_out_rows_does_not_let_noise_terms_into_a_law():
    A, Y, score = PROBLEMS["sindy"]()
    noise = 0.03 * Y[:, 2].std() * np.random.default_rng(0).standard_normal((2000, 5))
    assert relative_error(cslib.recover(A, Y[:, [2]] + noise).x, score.truth[:, [2]]).max() < 0.01


@pytest.mark.parametrize("shape", [(1, 1), (5, 5), (60, 60), (60, 150), (150, 40)])
@pytest.mark.parametrize("dtype", ["f", "d"])
def test_noise_is_never_an_exact_fit_nor_a_success(shape, dtype):
    rng = np.random.default_rng(0)
    result = cslib.recover(rng.standard_normal(shape).astype(dtype), rng.standard_normal(shape[0]).astype(dtype))
    assert not result.converged and result.holdout_error > 0.8 and "no sparse x explains y" in result.message


def test_zeros_that_counts_give_by_chance_are_no_exact_fit():
    rng, x = np.random.default_rng(0), np.zeros(300)
    x[::40] = 50
    for A in (np.eye(300), np.eye(300) + np.eye(300, k=-1)):
        assert "exact fit" not in cslib.recover(A, rng.poisson(A @ x + 0.5)).message
        assert "an exact fit with 8 nonzeros" in cslib.recover(A, A @ x).message


def test_a_repeated_measurement_does_not_vouch_for_itself():
    A, y = easy()[0], np.random.default_rng(1).standard_normal(48)
    assert not cslib.recover(np.tile(A, (3, 1)), np.tile(y, 3)).converged


def test_rows_that_cannot_predict_each_other_still_give_an_estimate():
    x = np.zeros(200)
    x[::25] = 1
    result = cslib.recover(np.eye(200), noisy(x, 20))
    assert not result.converged and relative_error(result.x, x) < 0.05


@pytest.mark.parametrize(("snr", "seed", "right"), [(30, 0, True), (20, 1, False)])
def test_an_x_that_predicts_well_but_is_wrong_is_said_to_be_in_doubt(snr, seed, right):
    A, y, score = PROBLEMS["unmixing"](snr, seed)
    result = cslib.recover(A, y)
    assert (score(result.x) < -10) == right == ("in doubt" not in result.message)


@pytest.mark.parametrize("seed", [1, 3, 7, 9])
def test_of_methods_that_predict_alike_a_stable_one_wins(seed):
    A, y, score = PROBLEMS["unmixing"](30, seed)
    assert score(cslib.recover(A, y).x) < -2


def test_noise_through_a_large_operator_is_no_success():
    result = cslib.recover(subsampled_dct(4096, 1500), np.random.default_rng(0).standard_normal(1500))
    assert not result.converged and result.holdout_error > 0.9


def test_a_signal_that_few_rows_see_is_not_taken_for_noise():
    rng = np.random.default_rng(0)
    A = sparse.csr_array((np.ones(32000), (rng.integers(0, 2000, 32000), np.arange(32000) // 8)))
    for column in range(5):
        result = cslib.recover(A, noisy(A[:, [column]].toarray()[:, 0]))
        assert result.converged and relative_error(result.x, np.eye(1, 4000, column)[0]) < 0.05


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_it_deconvolves_although_a_blur_has_many_exact_fits(noise):
    A, x = np.exp(-((2.5 * np.arange(120)[:, None] - np.arange(300)) ** 2) / 32), np.zeros(300)
    x[[30, 100, 180, 250]] = 1, 2, -1, 1.5
    assert_close(cslib.recover(A, A @ x + noise * np.random.default_rng(0).standard_normal(120)).x, x, 0.01)


@pytest.mark.parametrize("side", [16, 64])
def test_an_exact_fit_that_has_a_sparser_rival_is_passed_over(side):
    lines = np.random.default_rng(3).choice(side, side // 2, replace=False)
    S, x = subsampled_fourier((side, side), np.arange(side**2).reshape(side, side)[lines].ravel()), np.zeros(side**2)
    x[[52, 146]] = 1, -2
    assert_close(cslib.recover(S, S @ x).x, x, 1e-9)


def test_libraries_of_dependent_terms_and_of_terms_in_any_units():
    t = np.linspace(0, 6, 200)
    A = np.column_stack([np.sin(t) ** (d - j) * np.cos(t) ** j for d in range(4) for j in range(d + 1)])
    assert np.flatnonzero(cslib.recover(A, np.cos(t)).x).tolist() == [2]
    u, p = np.random.default_rng(0).uniform(0.5, 1.5, (2, 200)) * [[1], [1e5]]
    A = np.column_stack([u, *(p**power for power in range(7))])
    assert cslib.recover(A, 2 - 3 * u).x == pytest.approx([-3, 2, 0, 0, 0, 0, 0, 0])


def test_an_operator_is_not_written_out_when_solving_takes_fewer_products():
    rng, products = np.random.default_rng(0), []
    mask, x = rng.random((32, 32)) < 0.35, (rng.random(1024) < 0.03) * 1.0
    A = LinearOperator(
        (1024, 1024),
        lambda v: (mask * np.fft.fft2(v.reshape(32, 32), norm="ortho")).ravel(),
        lambda v: products.append(1) or np.fft.ifft2(mask * v.reshape(32, 32), norm="ortho").ravel(),
        dtype=complex,
    )
    assert_close(cslib.recover(A, A @ x).x, x, 1e-9)
    assert len(products) < 400


@pytest.mark.parametrize("A", [easy(m=60, n=120)[0], np.eye(120), subsampled_dct(2048, 600)], ids=["wide", "I", "dct"])
def test_the_answer_keeps_within_noise_norm(A):
    x = np.zeros(A.shape[1])
    x[[3, 50, 77]] = 1, -2, 1.5
    y = noisy(A @ x)
    noise = np.linalg.norm(y - A @ x)
    for bound in (noise, noise / 3):
        result = cslib.recover(A, y, noise_norm=bound)
        assert result.residual_norm <= bound and relative_error(result.x, x) < 0.07
    assert not cslib.recover(A, y, noise_norm=2 * np.linalg.norm(y)).x.any()


def test_a_square_system_is_inverted_if_it_is_said_to_be_exact():
    A, x = np.random.default_rng(0).standard_normal((20, 20)), np.arange(1.0, 21)
    result = cslib.recover(A, A @ x, noise_norm=0)
    assert_close(result.x, x, 1e-5)
    assert "within noise_norm" not in result.message


def test_a_noise_norm_that_is_out_of_reach_is_reported():
    A, _, y = easy(m=100, n=20)
    result = cslib.recover(A, noisy(y), noise_norm=1e-4)
    assert not result.converged and "within noise_norm" in result.message


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("size", [(30, 80), (400, 1000)])
def test_nonnegative_holds(complex_, size):
    m, n = size
    A, x, _ = easy(m=m // (1 + complex_), n=n, k=m // 5, complex_=complex_)
    A, x = aslinearoperator(A), abs(x)
    y = noisy(A @ x, 50)
    told = cslib.recover(A, y, nonnegative=True)
    assert told.x.dtype == float and told.x.min() >= 0
    assert relative_error(told.x, x) < 0.02
    assert told.residual_norm == pytest.approx(np.linalg.norm(y - A @ told.x))


def test_nonnegative_recovers_more():
    problems = [(A, abs(x)) for A, x, _ in (Ensemble(24, 9).problem(4, trial=trial) for trial in range(12))]
    told, untold = (
        sum(relative_error(cslib.recover(A, A @ x, nonnegative=flag).x, x) < 1e-6 for A, x in problems)
        for flag in (True, False)
    )
    assert told > untold


@pytest.mark.parametrize("snr_db", [30, 300])
def test_joint_recovers_what_no_column_can_alone(snr_db):
    A, x, _ = easy(m=30, n=100, k=18)
    X = (x != 0)[:, None] * np.random.default_rng(0).standard_normal((100, 12))
    result = cslib.recover(A, noisy(A @ X, snr_db), joint=True)
    assert np.linalg.norm(result.x - X) < 0.07 * np.linalg.norm(X) and result.converged.all()
    assert relative_error(cslib.recover(A, A @ X[:, 0]).x, X[:, 0]) > 0.1


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("A", [easy(m=100, n=200)[0], subsampled_dct(2048, 600)], ids=["array", "operator"])
def test_outliers_are_set_aside(A, nonnegative):
    x, gross = np.zeros(A.shape[1]), np.zeros(A.shape[0])
    x[[3, 50, 77]], gross[[5, 9, 60]] = (1, 2, 1.5), (20, -30, 10)
    exact, rough = (cslib.recover(A, y + gross, outliers=True, nonnegative=nonnegative) for y in (A @ x, noisy(A @ x)))
    assert_close(exact.x, x, 1e-8)
    assert exact.message.endswith("3 nonzeros, apart from 3 wrong readings")
    assert exact.residual_norm == pytest.approx(np.linalg.norm(gross))
    assert rough.converged and rough.holdout_error < 0.1 and relative_error(rough.x, x) < 0.05


@pytest.mark.parametrize("fill", [1e3, 1e5, 1e12, 9.97e36])
def test_an_outlier_of_any_size_is_set_aside(fill):
    for seed in range(3):
        A, x, y = easy(seed, m=60, n=150, k=6)
        y = noisy(y)
        y[7 * seed] = fill
        result = cslib.recover(A, y, outliers=True)
        assert result.converged and relative_error(result.x, x) < 0.05 and result.holdout_error < 0.15
        assert result.residual_norm == pytest.approx(np.linalg.norm(y - A @ result.x))


def test_each_column_of_a_joint_problem_has_its_own_bound_and_verdict():
    A, x, y = easy(m=60, n=100)
    Y = np.column_stack([noisy(y, 60), noisy(y, 20), np.random.default_rng(2).standard_normal(60) / 50])
    bounds = np.linalg.norm(Y - np.outer(y, [1, 1, 0]), axis=0)
    result = cslib.recover(A, Y, joint=True, noise_norm=bounds)
    assert np.all(result.residual_norm <= bounds) and result.converged.tolist() == [True, True, False]


def test_nonnegative_holds_when_max_iter_cuts_it_short():
    A, _, y = easy()
    assert cslib.recover(A, y, nonnegative=True, max_iter=2).x.min() == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"joint": True, "outliers": True}, "joint and outliers do not combine"),
        ({"nonnegative": "no"}, "nonnegative must be True or False"),
        ({"noise_norm": -1}, "noise_norm must be"),
    ],
)
def test_what_it_cannot_be_told_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        cslib.recover(np.eye(3), np.ones((3, 2)), **options)


def blocks():
    image = np.zeros((24, 30))
    image[4:15, 5:20], image[10:20, 15:27] = 1, 2
    return image


@pytest.mark.parametrize("noise_norm", [None, 0])
@pytest.mark.parametrize("phase", [1, 1j])
def test_total_variation_recovers_flat_regions_at_any_scale(noise_norm, phase):
    x, S = 1e-7 * phase * blocks().ravel(), 1e4 * subsampled_dct((24, 30), 250, signs=True)
    result = cslib.total_variation(S, S @ x, (24, 30), noise_norm=noise_norm)
    assert result.converged and relative_error(result.x, x) < 2e-3
    assert np.isnan(result.holdout_error) == (noise_norm == 0)


@pytest.mark.parametrize("told", [False, True])
def test_total_variation_is_not_misled_by_a_background_level(told):
    x, A = blocks().ravel(), np.random.default_rng(0).standard_normal((300, 720))
    y = noisy(A @ x)
    noise_norm = np.linalg.norm(y - A @ x) if told else None
    result = cslib.total_variation(A, y + 1e4 * A.sum(axis=1), (24, 30), noise_norm=noise_norm)
    assert result.converged and relative_error(result.x - 1e4, x) < 0.05


def test_total_variation_reaches_the_minimum_of_a_linear_programme():
    A, y = easy(m=12, n=40, k=20)[::2]
    steps = np.tril(np.ones((40, 40)))  # x is the sum of its steps, of which the first is free
    weights = np.r_[1e6, np.ones(39)]
    best = abs(cslib.basis_pursuit(A @ steps * weights, y).x[1:]).sum()
    result = cslib.total_variation(A, y, 40, noise_norm=0, tol=1e-8)
    assert result.converged and abs(np.diff(result.x)).sum() == pytest.approx(best, rel=1e-4)


def test_total_variation_reaches_the_high_penalty_of_flat_pieces_in_strong_noise():
    x = np.repeat([0, 1, 0, -1, 0, 0.6, 0], [150, 60, 200, 50, 140, 80, 120])
    Y = x + 0.3 * np.random.default_rng(0).standard_normal((3, 800))
    result = cslib.total_variation(sparse.eye_array(800), Y.T, 800)
    assert result.converged.all() and np.median([relative_error(one, x) for one in result.x.T]) < 0.17


def test_total_variation_flattens_pure_noise_and_says_that_it_predicts_nothing():
    y = np.random.default_rng(0).standard_normal((16, 16)).ravel()
    result = cslib.total_variation(sparse.eye_array(256), y, (16, 16))
    assert not result.converged and "no image" in result.message and result.x.std() < 0.2


def coloured():
    return np.stack([0.8 - 0.3 * blocks(), 0.2 + 0.3 * blocks(), 0.1 + 0 * blocks()], -1)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_total_variation_denoises_colour_along_any_axis_and_with_any_backgrounds(axis):
    x = np.moveaxis(coloured() + [0, 1e4, -50], -1, axis)
    noise = 0.05 * np.random.default_rng(0).standard_normal(x.size)
    result = cslib.total_variation(sparse.eye_array(x.size), x.ravel() + noise, x.shape, channel_axis=axis)
    assert result.converged and "channel" not in result.message
    assert np.linalg.norm(result.x - x.ravel()) < 0.5 * np.linalg.norm(noise)


def test_total_variation_recovers_channels_that_the_measurements_mix():
    x = (1 + 2j) * coloured()
    S = subsampled_dct(x.size, x.size // 4, signs=True)
    result = cslib.total_variation(S, S @ x.ravel(), x.shape, noise_norm=0, channel_axis=2)
    assert result.converged and relative_error(result.x, x.ravel()) < 2e-3


@pytest.mark.parametrize(
    ("shape", "axis"), [((8, 8, 3), 2), ((4, 8, 8), 0), ((40, 3), 1), ((6, 6, 6), None), ((8, 8, 1), None)]
)
def test_total_variation_says_when_a_shape_looks_like_colour(shape, axis):
    y = np.arange(np.prod(shape))
    message = cslib.total_variation(sparse.eye_array(len(y)), y, shape, noise_norm=1).message
    assert message.partition("channel_axis=")[2] == ("" if axis is None else str(axis))


@pytest.mark.parametrize(("shape", "axis"), [((2, 3), 2), ((2, 3), -3), ((2, 3), True), ((2, 3), 1.0), (6, 0)])
def test_total_variation_refuses_a_channel_axis_that_is_not_one_of_several(shape, axis):
    with pytest.raises(ValueError, match="channel_axis"):
        cslib.total_variation(np.eye(6), np.arange(6), shape, channel_axis=axis)


def test_total_variation_denoises_a_batch_and_names_what_is_wrong():
    x, eye = blocks().ravel(), sparse.eye_array(720)
    y = noisy(x, 15)
    for noise_norm in (None, np.linalg.norm(y - x)):
        result = cslib.total_variation(eye, np.column_stack([y, 0 * y]), (24, 30), noise_norm=noise_norm)
        assert relative_error(result.x[:, 0], x) < 0.6 * relative_error(y, x) and not result.x[:, 1].any()
    assert not cslib.total_variation(eye, y - x, (24, 30)).converged
    assert "noise_norm above 1.41" in cslib.total_variation([[1], [1]], [1, 3], 1, noise_norm=0).message
    with pytest.raises(ValueError, match=r"720 pixels.*\(24, 24\) has 576"):
        cslib.total_variation(eye, y, (24, 24))


@pytest.mark.parametrize(("seed", "snapshot"), [(1, 0), (5, 1)])
def test_among_nearly_parallel_columns_the_final_fit_escapes_a_local_minimum(seed, snapshot):
    A, y, _ = PROBLEMS["doa_8"](30, seed)
    assert np.count_nonzero(cslib.recover(A, y[:, snapshot]).x) == 3
