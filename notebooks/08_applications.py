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
# The papers test their solvers on random matrices. Here are five problems of the kinds
# that people have: a scan, a heartbeat, a seismic trace, an antenna array and a law of
# motion. In each, most of the work is to write down $A$. The solve is one line, and it
# is told neither the sparsity nor the size of the noise.
#
# The data are simulated, apart from the ECG, so that every answer can be set beside
# the truth. [Performance](../docs/performance.md) has medians over draws, beside other
# packages, and the cases that `recover` loses. The full-scale figures are
# [published here](../figures/README.md#08_applications).

# %% [markdown] tags=["finding"]
# `total_variation` recovers the scan, and `recover` the other four. Each figure is one
# draw, and gives its error in dB, on a scale where guessing zero scores 0.

# %% tags=["parameters", "hide-input"]
# The parameters. A size left at None takes its value from the next cell.
scale = "quick"  # "quick" or "paper"
seed = 0
n_jobs = -1  # worker processes; -1 is one a core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
side = None  # the pixels along the phantom's side
lines = None  # the radial lines of its scan
snr_db = None  # the signal-to-noise ratio of the other four problems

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
recover, total_variation = map(with_progress, (cslib.recover, cslib.total_variation))


# %% [markdown]
# The problems share their noise and their measure of error.

# %%
def noisy(clean, rng):
    """Add white noise, `snr_db` below the varying part of the measurements."""
    e = rng.standard_normal(clean.shape)
    if np.iscomplexobj(clean):
        e = e + 1j * rng.standard_normal(clean.shape)
    level = np.linalg.norm(clean - clean.mean()) / np.linalg.norm(e)
    return clean + e * level * 10 ** (-size.snr_db / 20)


# %%
def errors_db(estimates, truth):
    """The error of each estimate in dB, on a scale where guessing zero scores 0."""
    errors = {k: relative_error(v.ravel(), truth.ravel()) for k, v in estimates.items()}
    return 20 * np.log10(pd.Series(errors, name="error_db").rename_axis("estimate"))


# %%
def compared(name, truth, estimates, caption, **look):
    """Draw each estimate over the truth, with its error."""
    fig, data = report.against_truth(truth, estimates, **look)
    errors = errors_db(estimates, truth)
    for ax, (title, error) in zip(fig.axes, errors.items()):
        ax.set_title(f"{title}: error {error:.0f} dB")
    run.figure(name, fig, data, caption)
    show_table(errors)


# %% [markdown]
# ## A scan from a few radial lines
#
# An MRI scanner measures the Fourier transform of an image, one line at a time, so
# fewer lines make a shorter scan. The test image is Shepp and Logan's head, ten
# ellipses, with Toft's contrasts.

# %%
ELLIPSES = [  # brightness, the two half-axes, the centre, and the tilt in degrees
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
# The scan keeps the frequencies that lie on a few lines through the centre.

# %%
angles = np.pi * np.arange(size.lines)[:, None] / size.lines
points = np.arange(-(size.side // 2), size.side // 2) * np.exp(1j * angles)
mask = np.zeros(head.shape, bool)
mask[tuple(np.rint(np.round([points.real, points.imag], 9)).astype(int))] = True

# %% [markdown]
# The image is not sparse, but its edges are. `total_variation` finds the image with
# the least edge that agrees with the scan. These data are exact, and we say so.

# %%
run.section("phantom")
S = subsampled_fourier(head.shape, mask)
y = S @ head.ravel()
scan = total_variation(S, y, head.shape, noise_norm=0, tol=1e-6)
images = {"zero-filled": abs(S.H @ y), "total variation": abs(scan.x)}
scores = errors_db(images, head)

# %%
sampled = f"{mask.mean():.1%} of k-space"
panels = {"the phantom": head, sampled: np.fft.fftshift(mask)}
for name, image in images.items():
    panels[f"{name}: {scores[name]:.0f} dB"] = image.reshape(head.shape)
fig = report.pictures({title: 255 * image for title, image in panels.items()})
caption = f"The phantom from {size.lines} radial lines of its Fourier transform."
run.figure("phantom", fig, scores.reset_index(), caption)
show_table(scores)

# %% [markdown]
# Filling the missing frequencies with zeros leaves streaks, which are edges that the
# scan gives no reason for.
#
# ## A heartbeat from a low-power sensor
#
# A wearable sensor can save power by sending sums of samples in place of the samples.
# Each of 1024 samples of a real ECG (PyWavelets' `ecg`) goes into 12 of 384 sums. The
# trace is nearly sparse in wavelets $W$, so $A = \Phi W$.

# %%
run.section("ecg")
rng, ecg = np.random.default_rng([run.seed, 1]), pywt.data.ecg().astype(float)
Phi = rng.permuted(np.tile(np.arange(384) < 12, (1024, 1)), axis=1).T
W = wavelet_basis(1024, "db4", levels=5) @ np.eye(1024)
y = noisy(Phi @ ecg, rng)
heart = recover(Phi @ W, y)

# %%
traces = {"least norm": np.linalg.pinv(Phi) @ y, "recover": W @ heart.x}
caption = "An ECG of 1024 samples from 384 noisy sums."
compared("ecg", ecg, traces, caption, xlabel="sample", ylabel="voltage")

# %% [markdown]
# ## Layers of rock from their echo
#
# Each boundary between layers reflects the source's pulse, here a 25 Hz Ricker wavelet.
# So the trace is a few spikes, blurred. $A$ is square, but the pulse has no low or high
# frequencies, and inverting it would blow the noise up. We keep the boundaries at least
# five samples apart. That matters: closer ones blur into each other, and without the
# gap some draws put spikes in the wrong places.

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
traces = {"the trace": y, "recover": rock.x}
look = {"xlabel": "sample, 4 ms each", "ylabel": "amplitude"}
caption = "Twenty reflectors, at least five samples apart, from a noisy trace."
compared("deconvolution", layers, traces, caption, **look)

# %% [markdown]
# ## Where do the waves come from?
#
# Sixteen antennas stand half a wavelength apart, and $A$ has a column for each
# direction, in steps of half a degree. Two of the three sources are closer together
# than the width of the array's beam. Their phases change between eight snapshots but
# their directions do not, which `joint=True` says.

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
found = {"beamforming": A.conj().T @ y / 16, "recover": sources.x}
truth, *rest = (np.sqrt(np.mean(abs(x) ** 2, 1)) for x in (waves, *found.values()))
look = {"index": degrees, "xlabel": "direction (degrees)", "ylabel": "amplitude"}
caption = "Three sources from 16 antennas and 8 snapshots."
compared("arrivals", truth, dict(zip(found, rest)), caption, **look)
show_table(pd.Series(rest[1], degrees)[rest[1] > 0.01].rename_axis("degrees"))

# %% [markdown]
# The sources here lie on the grid. One that lies between two directions comes out
# shared between them.
#
# ## The equations behind a motion
#
# Given a path and its noisy velocities, which law drives it? Following Brunton, Proctor
# and Kutz (2016), each column of $A$ is a term that might appear in the law: all 56
# monomials in $x, y, z$ up to degree 5. The path is Lorenz's, whose equations have
# seven terms. The columns differ in size by a factor of ten million, which `recover`
# takes care of.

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
y = noisy(lorenz(0, path).T, rng)
laws = pd.DataFrame(recover(A, y).x, terms, ["dx/dt", "dy/dt", "dz/dt"])
found = laws[laws.any(axis=1)].rename(lambda term: term or "1").rename_axis("term")

# %%
true = pd.DataFrame(0.0, terms, laws.columns)
true.loc[["x", "y", "xy", "xz", "z"]] = [
    [-10, 28, 0], [10, -1, 0], [0, 0, 1], [0, -1, 0], [0, 0, -8 / 3]
]
assert np.allclose(A @ true, lorenz(0, path).T), "the table must be Lorenz's law"
error = errors_db({"recover": laws.to_numpy()}, true.to_numpy())["recover"]

# %% tags=["hide-input"]
# Write the two laws beside the path.
fig, (ax, *pages) = report.canvas(1, 3, size=(10.5, 3.4))
ax.plot(path[0], path[2], color="#0072B2", linewidth=0.7)
ax.set(xlabel="$x$", ylabel="$z$", title="the path")
titled = {"the true law": true, f"the law found: error {error:.0f} dB": found}
for page, (title, table) in zip(pages, titled.items()):
    page.set_title(title)
    page.set_axis_off()
    for height, (rate, law) in zip([0.75, 0.5, 0.25], table.items()):
        written = " ".join(f"{c:+.3g} {term}" for term, c in law[law != 0].items())
        page.text(0, height, f"{rate} = {written}", size=11, wrap=True, in_layout=False)
caption = "Lorenz's equations, picked from 56 terms each, from noisy velocities."
run.figure("lorenz", fig, found.reset_index(), caption)
show_table(found.where(found != 0))

# %% [markdown]
# Only the velocities are noisy here. Noise in the path would spoil $A$ as well, which
# is a harder problem.

# %%
run.finish("Five problems of the kinds that people have, each solved in one line.")

# %% [markdown]
# ## Things to try
#
# - Lower `lines` until the phantom breaks up. Which of its features goes first?
# - Lower `snr_db` to 10, and print `rock.message` and `rock.holdout_error`. Does the
#   held-out error warn you before the spikes go wrong?
# - Leave out `joint=True`, and move the two close sources closer.
