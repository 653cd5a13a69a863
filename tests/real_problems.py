"""Problems of the kinds that users bring. Each is `f(snr=None, seed=0) -> (A, y, score)`; score(x) is an NMSE in dB.

`snr=None` is noiseless. `score.noise` is the true noise norm, for peers that must be told it. For an image,
`score.syn` and `score.ana` go between wavelet coefficients and pixels. Needs NumPy, SciPy, PyWavelets and scikit-learn.
"""

import itertools

import numpy as np
import pywt
import pywt.data
from scipy import fft, integrate, ndimage, sparse
from scipy.sparse.linalg import LinearOperator

PROBLEMS = {}


def problem(f):
    PROBLEMS[f.__name__] = f
    return f


def db(a, b):
    return float(10 * np.log10(max(np.sum(abs(a - b) ** 2) / np.sum(abs(b) ** 2), 1e-30)))


def _finish(A, clean, score, snr, rng, centred=False, **extra):
    """Add white noise at `snr` dB (of the varying part of y, if centred)."""
    e = rng.standard_normal(clean.shape)
    if np.iscomplexobj(clean):
        e = e + 1j * rng.standard_normal(clean.shape)
    size = np.linalg.norm(clean - centred * clean.mean(), axis=0)
    e *= 0 if snr is None else 10 ** (-snr / 20) * size / np.linalg.norm(e, axis=0)
    score.noise = np.linalg.norm(e, axis=0)
    vars(score).update(extra)
    return A, clean + e, score


def _wavelets(shape, name, level):
    def dec(x):
        return pywt.coeffs_to_array(pywt.wavedecn(x.reshape(shape), name, "periodization", level))

    layout = dec(np.zeros(shape))[1]

    def syn(c):
        return pywt.waverecn(pywt.array_to_coeffs(c.reshape(shape), layout), name, "periodization")

    return syn, lambda x: dec(x)[0].ravel()


def _shrink(image, size):
    f = len(image) // size
    return image.astype(float).reshape(size, f, size, f).mean(axis=(1, 3))


def _textured(size):
    """The phantom with a photograph's texture and a smooth phase, standing in for anatomy."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, size)] * 2)
    outline = ndimage.gaussian_filter(_phantom(size), 0.7)
    return outline * (0.5 + _shrink(pywt.data.aero(), size) / 255) * np.exp(1j * (0.8 * u + 0.6 * v**2))


def _plucked(n):
    """Two decaying notes with slightly stretched partials."""
    t, h = np.arange(n)[:, None] / 8000, np.arange(1, 13)

    def note(f):
        return (np.sin(2 * np.pi * f * h * (1 + 2e-4 * h**2) * t + h) * np.exp(-3 * h * t) / h).sum(axis=1)

    return note(196) + 0.7 * note(293.7)


def _phantom(size):
    x, y = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    image = np.zeros((size, size))
    for value, a, b, x0, y0, t in [
        (1, 0.69, 0.92, 0, 0, 0),
        (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
        (-0.2, 0.11, 0.31, 0.22, 0, -18),
        (-0.2, 0.16, 0.41, -0.22, 0, 18),
        (0.1, 0.21, 0.25, 0, 0.35, 0),
        (0.1, 0.046, 0.046, 0, 0.1, 0),
        (0.1, 0.046, 0.046, 0, -0.1, 0),
        (0.1, 0.046, 0.023, -0.08, -0.605, 0),
        (0.1, 0.023, 0.023, 0, -0.606, 0),
        (0.1, 0.023, 0.046, 0.06, -0.605, 0),
    ]:
        c, s = np.cos(np.radians(t)), np.sin(np.radians(t))
        image += value * ((((x - x0) * c + (y - y0) * s) / a) ** 2 + (((y - y0) * c - (x - x0) * s) / b) ** 2 <= 1)
    return image


def _density_mask(size, share, rng):
    f = fft.fftfreq(size) * size
    r = np.hypot(*np.meshgrid(f, f)).ravel()
    p = 1 / (1 + (r / (size / 16)) ** 2) + 1e3 * (r <= size / 16)
    return np.sort(rng.choice(size * size, int(share * size * size), replace=False, p=p / p.sum()))


def _mri(image, rows, wavelet, snr, rng, coils=None):
    shape = image.shape
    syn, ana = _wavelets(shape, wavelet, 3 if len(image) < 128 else 4)
    S = np.ones((1, *shape)) if coils is None else coils

    def forward(c):
        return fft.fft2(S * syn(c), norm="ortho").reshape(len(S), -1)[:, rows].ravel()

    def adjoint(y):
        k = np.zeros((len(S), image.size), complex)
        k[:, rows] = y.reshape(len(S), -1)
        return ana((S.conj() * fft.ifft2(k.reshape(S.shape), norm="ortho")).sum(axis=0))

    A = LinearOperator((len(S) * len(rows), image.size), forward, adjoint, dtype=complex)
    return _finish(A, A @ ana(image), lambda c: db(syn(c), image), snr, rng, shape=shape, syn=syn, ana=ana)


@problem
def ecg(snr=None, seed=0):
    """A real ECG, 384 of 1024, by a sparse binary matrix with 12 ones a column; db4."""
    rng, s = np.random.default_rng(seed), pywt.data.ecg().astype(float)
    Phi = (rng.random((384, 1024)).argsort(axis=0) < 12).astype(float)
    syn, ana = _wavelets((1024,), "db4", 5)
    return _finish(np.array([ana(r) for r in Phi]), Phi @ s, lambda c: db(syn(c), s), snr, rng, centred=True)


@problem
def mri_vd(snr=None, seed=0):
    """A textured phantom, 128 x 128, 30 % variable-density k-space; db4; matrix-free."""
    rng = np.random.default_rng(seed)
    return _mri(_textured(128), _density_mask(128, 0.3, rng), "db4", snr, rng)


@problem
def mri_lines(snr=None, seed=0):
    """The same image, 48 of 128 whole phase-encode lines, as a 2-D Cartesian scan takes them."""
    rng, r = np.random.default_rng(seed), abs(fft.fftfreq(128) * 128)
    p = 1 / (1 + (r / 16) ** 2) + 1e3 * (r <= 8)
    lines = np.sort(rng.choice(128, 48, replace=False, p=p / p.sum()))
    return _mri(_textured(128), (lines[:, None] * 128 + np.arange(128)).ravel(), "db4", snr, rng)


@problem
def mri_radial(snr=None, seed=0):
    """Shepp-Logan, 128 x 128, 30 radial lines; Haar; matrix-free."""
    rng = np.random.default_rng(seed)
    t, r = (np.arange(30)[:, None] + rng.random()) * np.pi / 30, np.arange(-64, 64)
    rows = np.unique(np.rint(r * np.cos(t)).astype(int) % 128 * 128 + np.rint(r * np.sin(t)).astype(int) % 128)
    return _mri(_phantom(128) + 0j, rows, "haar", snr, rng)


def _coils(size, snr, seed):
    rng = np.random.default_rng(seed)
    u, v = np.meshgrid(*[np.linspace(-1, 1, size)] * 2)
    S = np.array(
        [
            np.exp(-((u - a) ** 2 + (v - b) ** 2) / 1.5 + 1j * (a * v - b * u))
            for a, b in [(1, 0), (-1, 0), (0, 1), (0, -1)]
        ]
    )
    return _mri(_textured(size), _density_mask(size, 0.2, rng), "db4", snr, rng, S / np.linalg.norm(S, axis=0))


@problem
def mri_coils64(snr=None, seed=0):
    """Four coils, 64 x 64, 20 % of k-space: an operator with 3276 x 4096 entries whose rows are not orthogonal."""
    return _coils(64, snr, seed)


@problem
def mri_coils128(snr=None, seed=0):
    """The same at 128 x 128, which is too large to write out."""
    return _coils(128, snr, seed)


@problem
def pixel_01(snr=None, seed=0):
    """Single-pixel camera: the cameraman at 32 x 32, 400 random 0/1 patterns; Haar. SNR is of the varying part."""
    rng, s = np.random.default_rng(seed), _shrink(pywt.data.camera(), 32)
    Phi = rng.integers(0, 2, (400, 1024)).astype(float)
    syn, ana = _wavelets(s.shape, "haar", 4)
    return _finish(np.array([ana(r) for r in Phi]), Phi @ s.ravel(), lambda c: db(syn(c), s), snr, rng, centred=True)


@problem
def pixel_hadamard(snr=None, seed=0):
    """Single-pixel camera: 64 x 64, 30 % of the Walsh patterns, favouring low sequency; db4; matrix-free."""
    from scipy.linalg import hadamard

    rng, s, H = np.random.default_rng(seed), _shrink(pywt.data.camera(), 64), hadamard(64) / 8
    H = H[np.argsort((np.diff(H) != 0).sum(axis=1))]
    r = np.hypot(*np.meshgrid(np.arange(64), np.arange(64))).ravel()
    p = 1 / (1 + (r / 8) ** 2) + 1e3 * (r <= 8)
    rows = rng.choice(4096, 1228, replace=False, p=p / p.sum())
    syn, ana = _wavelets(s.shape, "db4", 3)

    def back(y):
        return ana(H.T @ np.bincount(rows, y.ravel(), 4096).reshape(64, 64) @ H)

    A = LinearOperator((1228, 4096), lambda c: (H @ syn(c) @ H.T).ravel()[rows], back, dtype=float)
    return _finish(A, A @ ana(s), lambda c: db(syn(c), s), snr, rng, shape=s.shape, syn=syn, ana=ana)


@problem
def inpaint(snr=None, seed=0):
    """`ascent` at 128 x 128 with half its pixels missing; db4; matrix-free."""
    rng, s = np.random.default_rng(seed), _shrink(pywt.data.ascent(), 128)
    rows = rng.choice(s.size, s.size // 2, replace=False)
    syn, ana = _wavelets(s.shape, "db4", 4)
    A = LinearOperator(
        (len(rows), s.size),
        lambda c: syn(c).ravel()[rows],
        lambda y: ana(np.bincount(rows, y.ravel(), s.size)),
        dtype=float,
    )
    return _finish(A, s.ravel()[rows], lambda c: db(syn(c), s), snr, rng, shape=s.shape, syn=syn, ana=ana)


@problem
def audio_dct(snr=None, seed=0):
    """Plucked strings, 1024 samples with half missing; DCT; scored on the missing ones."""
    rng, s = np.random.default_rng(seed), _plucked(1024)
    kept, D = rng.permutation(1024) < 512, fft.idct(np.eye(1024), axis=0, norm="ortho")
    return _finish(D[kept], s[kept], lambda c: db(D[~kept] @ c, s[~kept]), snr, rng)


@problem
def audio_gabor(snr=None, seed=0):
    """The strings, 2048 samples with half missing; a tight Gabor frame of redundancy 4; matrix-free."""
    rng, s = np.random.default_rng(seed), _plucked(2048)
    kept = rng.permutation(2048) < 1024
    at = (np.arange(0, 2048, 128)[:, None] + np.arange(512)) % 2048
    w = np.sin(np.pi * np.arange(512) / 512) ** 2 / np.sqrt(1.5)

    def syn(c):
        p = (fft.ifft(c.reshape(16, 512), norm="ortho") * w).ravel()
        return np.bincount(at.ravel(), p.real) + 1j * np.bincount(at.ravel(), p.imag)

    def back(y):
        full = np.zeros(2048, complex)
        full[kept] = y.ravel()
        return fft.fft(full[at] * w, norm="ortho").ravel()

    A = LinearOperator((1024, 8192), lambda c: syn(c)[kept], back, dtype=complex)
    return _finish(A, s[kept], lambda c: db(syn(c).real[~kept], s[~kept]), snr, rng)


@problem
def ricker(snr=None, seed=0):
    """20 reflectors in 500 samples at 4 ms, at least 5 apart, under a 25 Hz Ricker wavelet."""
    rng, x = np.random.default_rng(seed), np.zeros(500)
    x[20 + np.sort(rng.choice(380, 20, replace=False)) + 4 * np.arange(20)] = rng.choice([-1, 1], 20) * rng.uniform(
        0.2, 1, 20
    )
    a = (np.pi * 25 * 0.004 * (np.arange(500)[:, None] - np.arange(500))) ** 2
    A = (1 - 2 * a) * np.exp(-np.minimum(a, 100))
    return _finish(A, A @ x, lambda z: db(z, x), snr, rng, truth=x)


def _doa(snapshots, snr, seed):
    rng = np.random.default_rng(seed)
    A = np.exp(1j * np.pi * np.arange(16)[:, None] * np.sin(np.radians(np.arange(-60, 60.1, 0.5))))
    x = np.zeros((241, snapshots), complex)
    x[np.array([70, 130, 150]) + rng.integers(-3, 4, 3)] = [[1], [0.8], [0.5]] * np.exp(
        2j * np.pi * rng.random((3, snapshots))
    )

    def blur(z):
        return np.linalg.norm(ndimage.gaussian_filter1d(abs(z.reshape(241, -1)), 2, axis=0), axis=1)

    return _finish(A, A @ (x[:, 0] if snapshots == 1 else x), lambda z: db(blur(z), blur(x)), snr, rng, truth=x)


@problem
def doa_1(snr=None, seed=0):
    """16 sensors, a 0.5 degree grid, 3 sources, one snapshot. Scored on |x| blurred by 1 degree."""
    return _doa(1, snr, seed)


@problem
def doa_8(snr=None, seed=0):
    """The same with 8 snapshots: y has 8 columns, with a common support."""
    return _doa(8, snr, seed)


@problem
def offgrid(snr=None, seed=0):
    """5 off-grid sinusoids from 100 irregular times; a 4x oversampled cos/sin grid; scored on uniform times."""
    rng = np.random.default_rng(seed)
    t, dense, f = np.sort(rng.random(100)), np.linspace(0, 1, 1000), np.arange(1, 400) / 4
    tone, phase, size = rng.uniform(3, 95, 5), rng.uniform(0, 7, 5), rng.uniform(0.3, 1, 5)

    def s(t):
        return np.cos(2 * np.pi * np.outer(t, tone) + phase) @ size

    def D(t):
        return np.hstack([np.cos(2 * np.pi * np.outer(t, f)), np.sin(2 * np.pi * np.outer(t, f))])

    Dd = D(dense)
    return _finish(D(t), s(t), lambda c: db(Dd @ c, s(dense)), snr, rng)


@problem
def nino(snr=None, seed=0):
    """The real El Nino series, 264 quarters with 30 % missing; DCT; scored on the missing ones. Has its own noise."""
    rng, s = np.random.default_rng(seed), pywt.data.nino()[1]
    kept, D = rng.permutation(len(s)) < 0.7 * len(s), fft.idct(np.eye(len(s)), axis=0, norm="ortho")
    return _finish(D[kept], s[kept], lambda c: db(D[~kept] @ c, s[~kept]), snr, rng)


def _tomography(size, angles, snr, seed):
    rng, s = np.random.default_rng(seed), _shrink(_phantom(4 * size), size)
    u, v = (g.ravel() for g in np.meshgrid(*[np.arange(size) - (size - 1) / 2] * 2))
    blocks, bins = [], int(1.5 * size)
    for t in (np.arange(angles) + rng.random()) * np.pi / angles:
        i, w = np.divmod(u * np.cos(t) + v * np.sin(t) + (bins - 1) / 2, 1)
        blocks.append(
            sparse.csr_array(
                (np.r_[1 - w, w], (np.r_[i, i + 1].astype(int), np.tile(np.arange(size**2), 2))), shape=(bins, size**2)
            )
        )
    R = sparse.vstack(blocks).tocsr()
    R = R[R.sum(axis=1) > 0]
    syn, ana = _wavelets(s.shape, "haar", 3)
    W = sparse.vstack([sparse.csr_array(syn(np.eye(1, size**2, j)[0]).reshape(1, -1)) for j in range(size**2)]).T
    return _finish((R @ W).tocsr(), R @ s.ravel(), lambda c: db(syn(c), s), snr, rng, shape=s.shape, syn=syn, ana=ana)


@problem
def tomo32(snr=None, seed=0):
    """Shepp-Logan at 32 x 32 from 12 angles; Haar; a SciPy sparse matrix."""
    return _tomography(32, 12, snr, seed)


@problem
def tomo64(snr=None, seed=0):
    """Shepp-Logan at 64 x 64 from 18 angles; Haar; a SciPy sparse matrix."""
    return _tomography(64, 18, snr, seed)


def _quadratic():
    from sklearn.datasets import load_diabetes

    X, target = load_diabetes(return_X_y=True, scaled=False)
    pairs = [X[:, i] * X[:, j] for i in range(10) for j in range(i, 10) if (i, j) != (1, 1)]
    return np.column_stack([np.ones(len(X)), X, *pairs]), target


@problem
def diabetes(snr=None, seed=0):
    """Real diabetes data in raw units: intercept, 10 features, 54 products; 300 train. Held-out error over variance."""
    rng, (X, t) = np.random.default_rng(seed), _quadratic()
    train = rng.permutation(442) < 300
    mean = t[~train].mean()
    return _finish(X[train], t[train], lambda b: db(X[~train] @ b - mean, t[~train] - mean), None, rng, intercept=True)


@problem
def regression(snr=None, seed=0):
    """The same design, standardised, with an intercept of 150 and 6 planted effects. Scored on the 64 slopes."""
    rng, X = np.random.default_rng(seed), _quadratic()[0]
    X[:, 1:] = (X[:, 1:] - X[:, 1:].mean(axis=0)) / X[:, 1:].std(axis=0)
    b = np.r_[150, np.zeros(64)]
    b[1 + rng.choice(64, 6, replace=False)] = rng.choice([-1, 1], 6) * rng.uniform(5, 20, 6)
    return _finish(X, X @ b, lambda z: db(z[1:], b[1:]), snr, rng, centred=True, intercept=True, truth=b)


@problem
def sindy(snr=None, seed=0):
    """Lorenz, 2000 samples, the 56 monomials to degree 5; y is the three derivatives. Scored on the coefficients."""
    rng = np.random.default_rng(seed)

    def rate(_, s):
        return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]

    X = integrate.solve_ivp(
        rate, (0, 20), np.array([-8, 7, 27]) + rng.standard_normal(3), t_eval=np.arange(2000) / 100, rtol=1e-8
    ).y
    terms = [c for d in range(6) for c in itertools.combinations_with_replacement(range(3), d)]
    A, xi = np.array([X[list(c)].prod(axis=0) for c in terms]).T, np.zeros((56, 3))
    for c, column, value in [
        ((0,), 0, -10),
        ((1,), 0, 10),
        ((0,), 1, 28),
        ((1,), 1, -1),
        ((0, 2), 1, -1),
        ((0, 1), 2, 1),
        ((2,), 2, -8 / 3),
    ]:
        xi[terms.index(c), column] = value
    return _finish(A, A @ xi, lambda z: db(z, xi), snr, rng, truth=xi)


@problem
def unmixing(snr=None, seed=0):
    """4 of 240 synthetic reflectance spectra (a continuum with absorption bands), 188 channels; abundances >= 0."""
    rng, w = np.random.default_rng(seed), np.linspace(0, 1, 188)[:, None]

    def bands():
        return (rng.uniform(0.05, 0.5, 6) * np.exp(-(((w - rng.random(6)) / rng.uniform(0.01, 0.15, 6)) ** 2))).sum(
            axis=1
        )

    A = np.array(
        [rng.uniform(0.3, 0.9) * (1 + rng.uniform(-0.4, 0.4) * w[:, 0]) * np.exp(-bands()) for _ in range(240)]
    ).T
    x = np.zeros(240)
    x[rng.choice(240, 4, replace=False)] = rng.dirichlet([4] * 4)
    return _finish(A, A @ x, lambda z: db(z, x), snr, rng, truth=x)


@problem
def outliers(snr=None, seed=0):
    """Gaussian 200 x 500, 20 nonzeros, and 6 readings wrong by 10 times the rms."""
    rng, x = np.random.default_rng(seed), np.zeros(500)
    A = rng.standard_normal((200, 500)) / np.sqrt(200)
    x[rng.choice(500, 20, replace=False)] = rng.standard_normal(20)
    A, y, score = _finish(A, A @ x, lambda z: db(z[:500], x), snr, rng, truth=x)
    y[rng.choice(200, 6, replace=False)] += 10 * y.std() * rng.choice([-1, 1], 6)
    return A, y, score
