"""Problems on which no constant of `recover` was tuned. Keep it so: use them to measure, and never to choose a value.

`draw(name, seed)` gives A, y, a score and whether there is an intercept. score(x) is an error in dB.
"""

import itertools

import numpy as np
from numpy.polynomial import legendre
from regression_problems import effects, known, scattered
from scipy import fft, linalg, signal

PROBLEMS = {}


def problem(snr_db, intercept=False):
    def register(f):
        PROBLEMS[f.__name__] = f, snr_db, intercept
        return f

    return register


@problem(snr_db=25)
def signs(rng):
    """A ±1 matrix of 90 x 220, and 16 nonzeros with heavy tails."""
    return known(rng.choice([-1.0, 1.0], (90, 220)), scattered(rng, 220, rng.standard_t(3, 16)))


@problem(snr_db=30)
def power_law(rng):
    """100 random rows of a DCT of 256, and an x whose sorted entries fall as 1/i."""
    A = fft.dct(np.eye(256), norm="ortho")[rng.choice(256, 100, replace=False)]
    return known(A, rng.permutation(rng.choice([-1, 1], 256) / np.arange(1, 257)))


@problem(snr_db=20)
def channel(rng):
    """A radio channel of 160 taps with 9 complex paths, sounded by 70 samples of a QPSK sequence."""
    pilot = 1j ** rng.integers(4, size=229)
    x = np.zeros(160, complex)
    x[rng.choice(160, 9, replace=False)] = rng.standard_normal((9, 2)) @ [1, 1j]
    return known(linalg.toeplitz(pilot[159:], pilot[159::-1]), x)


@problem(snr_db=20)
def pooled_tests(rng):
    """200 samples, each in 5 of 60 pools; 6 carry a lognormal load."""
    A = 1.0 * (rng.random((60, 200)).argsort(axis=0) < 5)
    return known(A, scattered(rng, 200, rng.lognormal(0, 0.7, 6)))


@problem(snr_db=15)
def calcium(rng):
    """12 spikes in 250 frames, each followed by an exponential decay."""
    return known(np.tril(linalg.toeplitz(0.9 ** np.arange(250))), scattered(rng, 250, rng.uniform(0.5, 1.5, 12)))


@problem(snr_db=35)
def peaks(rng):
    """5 Lorentzian lines on a grid of 240 positions, seen in 120 channels."""
    A = 1 / (1 + ((2 * np.arange(120)[:, None] - np.arange(240)) / 4) ** 2)
    return known(A, scattered(rng, 240, rng.uniform(0.3, 1, 5)))


DEGREES = np.array([d for d in itertools.product(range(5), repeat=6) if sum(d) <= 4])


@problem(snr_db=40)
def polynomial(rng):
    """A smooth function of 6 inputs from 50 runs, in the 210 Legendre polynomials to degree 4. Scored on new runs."""
    inputs = rng.uniform(-1, 1, (550, 6))
    values = legendre.legvander(inputs, 4) * np.sqrt(2 * np.arange(5) + 1)
    A = values[:, np.arange(6), DEGREES].prod(axis=2)
    f = 1 / (1 + inputs @ rng.uniform(0.03, 0.2, 6))

    def score(x):
        return 10 * np.log10(np.mean((A[50:] @ x - f[50:]) ** 2) / f[50:].var())

    return A[:50], f[:50], score


@problem(snr_db=8, intercept=True)
def survey(rng):
    """150 people, 60 answers that all correlate by 0.5 and come in any units; 5 matter. Scored in equal units."""
    units = rng.lognormal(0, 1.5, 60)
    X = (rng.standard_normal((150, 60)) + rng.standard_normal((150, 1)) + 3) * units
    return known(X, scattered(rng, 60, effects(rng, 5)) / units, lambda x: x * units)


@problem(snr_db=10, intercept=True)
def lags(rng):
    """400 days of 8 persistent series at 10 lags each; 6 of the lags matter."""
    series = signal.lfilter([1], [1, -0.85], rng.standard_normal((8, 460)))
    X = np.hstack([series[:, 50 + lag : 450 + lag].T for lag in range(10)])
    return known(X, scattered(rng, 80, effects(rng, 6)))


@problem(snr_db=12, intercept=True)
def interactions(rng):
    """A screening design: 48 runs of 14 two-level factors, with their 91 products; 3 factors and 2 products matter."""
    F = rng.choice([-1.0, 1.0], (48, 14))
    X = np.column_stack([F, *(F[:, i] * F[:, j] for i, j in itertools.combinations(range(14), 2))])
    return known(X, np.r_[scattered(rng, 14, 2 * effects(rng, 3)), scattered(rng, 91, effects(rng, 2))])


@problem(snr_db=6, intercept=True)
def many_small_effects(rng):
    """200 rows of 80 features that share 5 factors; every feature matters a little."""
    X = rng.standard_normal((200, 5)) @ rng.standard_normal((5, 80)) / 3 + rng.standard_normal((200, 80))
    return known(X, rng.standard_normal(80))


@problem(snr_db=30)
def ill_conditioned(rng):
    """100 x 200 with singular values that fall geometrically by a factor of 100; 14 Gaussian nonzeros."""
    U, _, Vh = linalg.svd(rng.standard_normal((100, 200)), full_matrices=False)
    return known(U * np.geomspace(1, 0.01, 100) @ Vh, scattered(rng, 200, rng.standard_normal(14)))


def draw(name, seed):
    """The SNR is that of the varying part of y."""
    rng = np.random.default_rng([seed, 9041])
    make, snr_db, intercept = PROBLEMS[name]
    A, y, score = make(rng)
    noise = rng.standard_normal(len(y)) + (1j * rng.standard_normal(len(y)) if np.iscomplexobj(y) else 0)
    noise *= 10 ** (-snr_db / 20) * linalg.norm(y - y.mean()) / linalg.norm(noise)
    return A, y + noise + (10 if intercept else 0), score, intercept
