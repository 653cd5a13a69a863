# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Five applications
#
# Papers on sparse recovery usually test their solvers on random matrices. This notebook
# solves five problems from applications instead: a medical scan, a heartbeat, a seismic
# echo, an antenna array and a set of equations of motion. Each can be written as
# $y = Ax$, where $y$ holds the measurements. In four of them the unknown $x$ is
# *sparse*, meaning that few of its entries are far from zero. In the scan, $x$ is an
# image that has few edges. Most of the work is to write down the matrix $A$. Solving
# then takes one line. The solver is never given the number of nonzeros, and in the four
# noisy problems it is not given the size of the noise.
#
# We simulate all the measurements, so that we can compare each answer with the truth.
# By default the noise is 30 dB weaker than the data, which is about 3 %. The page on
# [performance](../docs/performance.md) has medians over many random draws, comparisons
# with other packages, and the cases in which they do better than cslib.

# %% [markdown] tags=["finding"]
# cslib's `total_variation` recovers a medical scan from a small share of its Fourier
# transform. The other four problems use cslib's default solver, `recover`, which finds
# a heartbeat, layers of rock, the directions of radio waves and the Lorenz equations
# from noisy measurements. Each figure shows a single example, and most give the
# relative error in decibels (dB). An error of 1 % is −40 dB. An estimate of all zeros
# would score 0 dB, and lower is better.

# %% [markdown]
# The two folded cells below hold the parameters and the imports. By default the scan
# is small, so that it runs quickly. Set `scale = "paper"` for the full size, or see the
# [published figures](../figures/README.md#five-applications).

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = "quick"  # "quick" or "paper"
seed = 0
n_jobs = -1  # the number of worker processes; -1 is one for each core
figures = "all"  # or the names of some of them, separated by commas
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
side = None  # the width and height of the scanned image, in pixels
lines = None  # the number of radial lines that the scan measures
snr_db = None  # the signal-to-noise ratio of the other four problems, in dB

# %% tags=["hide-input"]
# The imports, and each size at quick and at paper scale.
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pywt
from scipy.integrate import solve_ivp

import cslib
from cslib import report
from cslib.metrics import relative_error
from cslib.notebook import Run, show_table, with_progress
from cslib.operators import subsampled_fourier, wavelet_basis

run = Run(
    "08_applications", globals(),
    ["phantom", "ecg", "deconvolution", "arrivals", "lorenz"],
    side=(96, 256), lines=(22, 22), snr_db=(30.0, 30.0),
)
size = run.size
if size.side < 8 or size.lines < 1:
    raise ValueError("the parameter side must be at least 8, and lines at least 1")
recover, total_variation = map(with_progress, (cslib.recover, cslib.total_variation))


# %% [markdown]
# The problems share three helpers, which add noise, measure errors and draw estimates.
# The error of an estimate $\hat x$ is $20 \log_{10} (\|\hat x - x\| / \|x\|)$ dB, so
# more negative is better.

# %%
def noisy(clean, rng):
    """Add white noise that is `snr_db` dB weaker than the variation in the data."""
    e = rng.standard_normal(clean.shape)
    if np.iscomplexobj(clean):
        e = e + 1j * rng.standard_normal(clean.shape)
    level = np.linalg.norm(clean - clean.mean()) / np.linalg.norm(e)
    return clean + e * level * 10 ** (-size.snr_db / 20)


# %%
def errors_db(estimates, truth):
    """The relative error of each estimate, in dB."""
    errors = {k: relative_error(v.ravel(), truth.ravel()) for k, v in estimates.items()}
    return 20 * np.log10(pd.Series(errors, name="error_db").rename_axis("estimate"))


# %% tags=["hide-input"]
# Define show_estimates, which draws each estimate over the truth and gives its error.
def show_estimates(name, truth, estimates, caption, **look):
    fig, data = report.against_truth(truth, estimates, **look)
    errors = errors_db(estimates, truth)
    for ax, (title, error) in zip(fig.axes, errors.items()):
        ax.set_title(f"{title}: error {error:.0f} dB")
    run.figure(name, fig, data, caption)
    show_table(errors)


# %% [markdown]
# ## A scan from a few radial lines
#
# A magnetic resonance imaging (MRI) scanner measures the Fourier transform of an image
# one line at a time, so measuring fewer lines makes the scan shorter. Our test image is
# the Shepp–Logan *phantom*, a standard model of a head that is made of ten ellipses. We
# use Toft's version, which has higher contrast.

# %%
ELLIPSES = [  # brightness, two half-axes, centre as x + iy, and tilt in degrees
    (1, .69, .92, 0, 0), (-.8, .6624, .874, -.0184j, 0), (-.2, .11, .31, .22, -18),
    (-.2, .16, .41, -.22, 18), (.1, .21, .25, .35j, 0), (.1, .046, .046, .1j, 0),
    (.1, .046, .046, -.1j, 0), (.1, .046, .023, -.08 - .605j, 0),
    (.1, .023, .023, -.606j, 0), (.1, .023, .046, .06 - .605j, 0),
]

# %%
axis = np.linspace(-1, 1, size.side)
head = np.zeros((size.side, size.side))
for brightness, a, b, centre, tilt in ELLIPSES:
    z = (axis - 1j * axis[:, None] - centre) * np.exp(-1j * np.radians(tilt))
    head += brightness * (np.hypot(z.real / a, z.imag / b) <= 1)

# %% [markdown]
# The scan measures only the frequencies that lie on a few lines through the origin of
# the Fourier plane. The array `mask` marks them.

# %%
angles = np.pi * np.arange(size.lines)[:, None] / size.lines
points = np.arange(-(size.side // 2), size.side // 2) * np.exp(1j * angles)
mask = np.zeros(head.shape, bool)
mask[tuple(np.rint(np.round([points.real, points.imag], 9)).astype(int))] = True

# %% [markdown]
# The image is not sparse, but it has few edges, so the differences between neighbouring
# pixels are sparse. The sum of their sizes is called the *total variation*. Of all the
# images that agree with the scan, `total_variation` finds the one for which that sum is
# smallest. These measurements have no noise, which we state with `noise_norm=0`. For
# comparison, the *zero-filled* image takes every unmeasured frequency to be zero.

# %%
run.section("phantom")
S = subsampled_fourier(head.shape, mask)
y = S @ head.ravel()
scan = total_variation(S, y, head.shape, noise_norm=0, tol=1e-6)
images = {"zero-filled": abs(S.H @ y), "total variation": abs(scan.x)}
scores = errors_db(images, head)

# %% tags=["hide-input"]
# Draw the phantom, the measured frequencies and the two estimates.
panels = {"the phantom": head, f"{mask.mean():.1%} measured": np.fft.fftshift(mask)}
for name, image in images.items():
    panels[f"{name}: {scores[name]:.0f} dB"] = image.reshape(head.shape)
fig = report.pictures({title: 255 * image for title, image in panels.items()})
caption = f"The phantom is estimated from {size.lines} lines of its Fourier transform."
run.figure("phantom", fig, scores.reset_index(), caption)
show_table(scores)

# %% [markdown]
# The second panel shows the measured frequencies in white. The zero-filled image is
# covered in streaks. Streaks add to the total variation, and the measurements do not
# require them, so minimising the total variation removes them.
#
# ## A heartbeat from a low-power sensor
#
# A wearable sensor can save power by sending a few sums of its samples instead of all
# the samples. We take 1024 samples of a real electrocardiogram (ECG), which comes with
# PyWavelets. The sensor sends 384 sums. Each sample is added into 12 different sums,
# chosen at random. The matrix $\Phi$ of zeros and ones forms these sums. The ECG is
# $Wx$, where $W$ is a basis of wavelets and the coefficients $x$ are nearly sparse, so
# $A = \Phi W$.
#
# For comparison we also draw the *minimum-norm* estimate. It is the signal of smallest
# Euclidean norm that has the same sums, and it makes no use of sparsity.

# %%
run.section("ecg")
rng, ecg = np.random.default_rng([run.seed, 1]), pywt.data.ecg().astype(float)
Phi = rng.permuted(np.tile(np.arange(384) < 12, (1024, 1)), axis=1).T
W = wavelet_basis(1024, "db4", levels=5) @ np.eye(1024)
y = noisy(Phi @ ecg, rng)
heart = recover(Phi @ W, y)

# %%
traces = {"minimum norm": np.linalg.pinv(Phi) @ y, "recover": W @ heart.x}
caption = "Orange is the true ECG, and black is its estimate from 384 noisy sums."
show_estimates("ecg", ecg, traces, caption, xlabel="sample", ylabel="voltage")

# %% [markdown]
# ## Layers of rock from their echo
#
# A seismic survey sends a pulse into the ground and records the echo. Each boundary
# between two layers of rock reflects the pulse, so the echo is a few spikes $x$, each
# blurred into the shape of the pulse. Our pulse is the usual model, a Ricker wavelet,
# at 25 Hz. Each column of $A$ is that pulse with a different delay.
#
# This $A$ is square, but inverting it would amplify the noise enormously, because the
# pulse contains almost no low or high frequencies. We place 20 boundaries at random, at
# least five samples apart. The gap matters: closer boundaries blur into each other, and
# the estimate then sometimes has spikes in the wrong places.

# %%
run.section("deconvolution")
rng, layers = np.random.default_rng([run.seed, 2]), np.zeros(500)
depths = 20 + np.sort(rng.choice(380, 20, replace=False)) + 4 * np.arange(20)
layers[depths] = rng.choice([-1, 1], 20) * rng.uniform(0.2, 1, 20)
phase = np.pi * 25 * 0.004 * np.subtract.outer(np.arange(500), np.arange(500))
A = (1 - 2 * phase**2) * np.exp(-np.minimum(phase**2, 100))
y = noisy(A @ layers, rng)
rock = recover(A, y)

# %%
traces = {"the echo": y, "recover": rock.x}
look = {"xlabel": "sample, 4 ms each", "ylabel": "amplitude"}
caption = "The true boundaries (orange) are drawn behind the echo and the estimate."
show_estimates("deconvolution", layers, traces, caption, **look)

# %% [markdown]
# ## Where do the waves come from?
#
# Sixteen antennas stand in a row, half a wavelength apart, and receive waves from three
# sources. $A$ has a column for each possible direction, in steps of half a degree, and
# $x$ is nonzero only at the directions of the sources. We read the antennas at eight
# moments, so $x$ and $y$ have eight columns. The phases of the waves change from moment
# to moment, but their directions do not. `joint=True` tells `recover` that all the
# columns of $x$ have their nonzeros in the same rows.
#
# The classical method, *beamforming*, correlates $y$ with each column of $A$. Two of
# our sources are too close together for it to tell them apart. It also spreads each
# source over many directions, which is why its error as an estimate of $x$ is so large,
# although its peaks are useful.

# %%
run.section("arrivals")
rng, degrees = np.random.default_rng([run.seed, 3]), np.arange(-120, 121) / 2
A = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(np.radians(degrees))))
waves = np.zeros((len(degrees), 8), complex)
phases = np.exp(2j * np.pi * rng.random((3, 8)))
waves[np.isin(degrees, [-25, 5, 9])] = phases * [[1], [0.8], [0.5]]
y = noisy(A @ waves, rng)
sources = recover(A, y, joint=True)

# %%
estimates = {"beamforming": A.conj().T @ y / 16, "recover": sources.x}
rms = {name: np.sqrt(np.mean(abs(x) ** 2, axis=1)) for name, x in estimates.items()}
look = {"index": degrees, "xlabel": "direction (degrees)", "ylabel": "amplitude"}
caption = "Three sources (orange) are located with 16 antennas, by two methods (black)."
show_estimates("arrivals", abs(waves[:, 0]), rms, caption, **look)
show_table(pd.Series(rms["recover"], degrees)[lambda a: a > 0.01].rename_axis("angle"))

# %% [markdown]
# The amplitudes are root mean squares over the eight moments. The last table lists the
# directions that `recover` found, in degrees, with their amplitudes. Our sources lie
# exactly on the grid of directions. A source between two grid points would be shared
# between them.
#
# ## The equations behind a motion
#
# Given the path of a point and noisy measurements of its velocity, can we find the
# differential equations that it obeys? We follow Brunton, Proctor and Kutz (2016). In
# this section $x$, $y$ and $z$ are the point's coordinates. Each column of $A$ is a
# term that might appear in the equations, evaluated along the path, and we offer all 56
# monomials in $x, y, z$ up to degree 5. The unknowns are their coefficients.
#
# The path obeys the Lorenz equations, which have only seven terms in all. The columns
# of $A$ differ in size by a factor of ten million, but `recover` does not need us to
# rescale them.

# %%
run.section("lorenz")


def lorenz(_, state):
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


terms = ["".join(c) for d in range(6) for c in combinations_with_replacement("xyz", d)]

# %%
rng, times = np.random.default_rng([run.seed, 4]), np.arange(2000) / 200
path = solve_ivp(lorenz, (0, 10), [-8, 7, 27], t_eval=times, rtol=1e-10).y
A = np.column_stack([path[["xyz".index(v) for v in t]].prod(0) for t in terms])
velocities = noisy(lorenz(0, path).T, rng)
fitted = pd.DataFrame(recover(A, velocities).x, terms, ["dx/dt", "dy/dt", "dz/dt"])
found = fitted[fitted.any(axis=1)].rename(lambda term: term or "1").rename_axis("term")

# %% tags=["hide-input"]
# Write the true equations and the estimated ones beside the path.
true = pd.DataFrame(0.0, terms, fitted.columns)
true.loc[["x", "y", "z"]] = [[-10, 28, 0], [10, -1, 0], [0, 0, -8 / 3]]
true.loc[["xy", "xz"]] = [[0, 0, 1], [0, -1, 0]]
assert np.allclose(A @ true, lorenz(0, path).T), "these must be the Lorenz equations"
error = errors_db({"recover": fitted.to_numpy()}, true.to_numpy())["recover"]
fig, (ax, *pages) = report.canvas(1, 3, size=(10.5, 3.4))
ax.plot(path[0], path[2], color="#0072B2", linewidth=0.7)
ax.set(xlabel="$x$", ylabel="$z$", title="the path")
titled = {"the true equations": true, f"recover: error {error:.0f} dB": found}
for page, (title, table) in zip(pages, titled.items()):
    page.set(title=title, frame_on=False, xticks=[], yticks=[])
    for height, (rate, column) in zip([0.75, 0.5, 0.25], table.items()):
        written = " ".join(f"{c:+.3g} {term}" for term, c in column.items() if c)
        page.text(0, height, f"{rate} = {written}", size=11, wrap=True, in_layout=False)
caption = "Each equation is chosen from 56 possible terms, using noisy velocities."
run.figure("lorenz", fig, found.reset_index(), caption)
show_table(found.where(found != 0))

# %% [markdown]
# The table lists the coefficients that `recover` found, with a dash for zero. Only the
# velocities are noisy here. Noise in the path would put errors into $A$ as well, which
# is a harder problem.

# %%
run.finish("Five problems from applications, each solved in one line.")

# %% [markdown]
# ## Things to try
#
# - Lower `lines` until the phantom breaks up. Which of its features goes first?
# - Lower `snr_db` to 10, and print `rock.message` and `rock.holdout_error`. To choose
#   its method, `recover` first leaves some measurements out and predicts them, and
#   `holdout_error` is the relative error of that prediction. Does it warn you before
#   the spikes go wrong?
# - Move the two close sources closer still. How close can they be, with `joint=True`
#   and without it?
