# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own data
#
# You have a matrix $A$ and measurements $y \approx Ax$, and you believe that $x$ is
# *sparse*, meaning that few of its entries are far from zero. This notebook reads $A$
# and $y$ from your files, estimates $x$, and says how far to trust the estimate. If you
# name no files, it gives a demonstration: it recovers a photograph from 30 % as many
# measurements as the photograph has pixels.
#
# Name your files in the cell below, or pass them on the command line with papermill,
# which runs a notebook with new parameters:
#
# ```
# papermill notebooks/07_your_data.ipynb out.ipynb -p a_file A.csv -p y_file y.csv
# ```
#
# The files may be in [any of these formats](../docs/files.md), and one file may hold
# both $A$ and $y$. If you have one table, in which the column `price` is $y$ and the
# other columns are $A$, pass `-p a_file table.csv -p y_name price`.

# %% tags=["parameters"]
a_file = None  # the file with A, or with both A and y
y_file = None  # the file with y
a_name = None  # the variable or sheet that holds A, if that is not clear
y_name = None  # the column, variable or sheet that holds y
decimal = None  # the decimal mark of a text file, "." or ",", if that is not clear
labels = None  # "yes" if numbers in the first row or column are labels, else "no"
solver = None  # a name from cslib.SOLVERS; "recover" by default
k = None  # the number of nonzeros, for a solver that needs it
noise_norm = None  # a bound on the norm of the noise, if you know one
nonnegative = None  # True if no entry of x is negative
joint = None  # True if y holds several signals, which share their nonzero positions
outliers = None  # True if a few measurements are grossly wrong
intercept = None  # True if y has a constant added, as in a regression
fraction = None  # for the photograph, the number of measurements per pixel, up to 1
scale = "quick"  # this notebook runs at the same size whatever this is
seed = 0
n_jobs = -1  # the number of worker processes; -1 is one for each core
figures = "all"  # or the names of some of them, separated by commas
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler

# %% tags=["hide-input"]
# The imports, and the value of each parameter that is left at None.
import inspect

import numpy as np
import pandas as pd
import pywt

import cslib
from cslib import report
from cslib.files import read_named_problem
from cslib.metrics import psnr, relative_error
from cslib.notebook import Run, load_solver, show_table, with_progress
from cslib.operators import subsampled_dct, wavelet_basis
from cslib.problems import Ensemble

run = Run(
    "07_your_data", globals(), ["estimate", "photograph", "posterior", "calibration"],
    **dict.fromkeys(["a_file", "y_file", "a_name", "y_name"], ("", "")),
    **dict.fromkeys(["decimal", "labels"], ("", "")),
    **dict.fromkeys(["nonnegative", "joint", "outliers", "intercept"], (False, False)),
    solver=("recover", "recover"), k=(0, 0),
    noise_norm=(np.inf, np.inf), fraction=(0.3, 0.3),
)
given = run.size
solve = load_solver(given.solver)

# %% [markdown]
# ## The problem
#
# The next cell sets up the demonstration, unless you have named files. A photograph is
# not sparse, but its coefficients $x$ in a wavelet basis $W$ nearly are, so we write
# the image as $Wx$. The measurement $S$ flips the signs of the pixels at random, takes
# their discrete cosine transform (DCT), and keeps a random part of the result. So
# $A = SW$. As an array, $A$ would take 10 GB, so we use an *operator*, which computes
# products with $A$ without storing it. The photograph is `camera` from PyWavelets,
# which is in the public domain (CC0).

# %%
yours = bool(given.a_file or given.y_file)
if not yours:
    image = pywt.data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3))
    W = wavelet_basis(image.shape, "db4", levels=5)
    rows = round(given.fraction * image.size)
    if not 1 <= rows <= image.size:
        raise ValueError("the parameter fraction must be above 0 and at most 1")
    S = subsampled_dct(image.size, rows, signs=True, seed=run.seed)
    A, y, columns = S @ W, S @ image.ravel(), None

# %% [markdown]
# If you have named files, this cell reads them instead. It prints a note for each
# choice that it had to make, such as leaving out a row of units.

# %%
if yours:
    answers = {"": None, "yes": True, "true": True, "no": False, "false": False}
    labels = answers.get(given.labels.lower(), given.labels)
    A, y, columns = read_named_problem(
        given.a_file, given.y_file, a_name=given.a_name, y_name=given.y_name,
        decimal=given.decimal or None, labels=labels, note=print,
    )
print(f"There are {A.shape[0]} measurements of {A.shape[1]} unknowns.")

# %% [markdown]
# ## The estimate
#
# We first collect what you have said about the problem in the parameters, such as that
# $x$ cannot be negative. If the solver that you chose cannot use one of these facts,
# the notebook stops with an error instead of ignoring it.

# %%
facts = ("k", "nonnegative", "joint", "outliers", "intercept")
known = {name: value for name, value in vars(given).items() if name in facts and value}
known |= {"noise_norm": given.noise_norm} if given.noise_norm < np.inf else {}
accepted = inspect.signature(solve).parameters
if unused := [name for name in known if name not in accepted]:
    raise ValueError(f"{given.solver} takes no {', '.join(unused)}")
required = [name for name, p in accepted.items() if p.default is p.empty]
if "prior" in required:
    raise ValueError(f"{given.solver} needs a prior, so use cslib solve --prior FILE")
if "k" in required and not given.k:
    raise ValueError(f"{given.solver} needs the parameter k, the number of nonzeros")

# %% [markdown]
# Now we solve. The default solver, `recover`, tries several methods, and its message
# begins with the name of the one that it chose, such as `vamp` or `lasso`. It gives one
# of two kinds of evidence for its answer.
#
# - It may find an *exact fit*: an $x$ that reproduces $y$ exactly, with far fewer
#   nonzeros than there are measurements. That is very unlikely to happen by luck, so it
#   is strong evidence that $x$ is right.
# - Otherwise it uses cross-validation: it leaves some measurements out of the fit, and
#   then predicts them. The *held-out error* is the error of that prediction, divided by
#   the error of predicting the mean of $y$. At 1, nothing has been learnt. If your
#   noise is 5 % of $y$, expect 0.05 at best.
#
# A small held-out error shows that $Ax$ is right. If some columns of $A$ are nearly
# alike, $x$ itself can still be wrong. The section "How certain is each entry?" deals
# with that.

# %%
result = with_progress(solve)(A, y, **known)

# %%
errors = np.ravel(result.holdout_error)
errors = ["not measured" if np.isnan(e) else f"{e:.2g}" for e in errors]
print(f"converged: {result.converged}\nmessage: {result.message}")
print("held-out error:", ", ".join(errors))
if given.intercept:
    print("intercept:", result.intercept)

# %%
run.section("estimate")
fig, data = report.solution(result.x, y - A @ result.x - result.intercept)
if columns:
    data["estimate"]["name"] = [columns[i] for i in data["estimate"]["index"]]
caption = "The upper panel is the estimate of x, and the lower is the residual y − Ax."
run.figure("estimate", fig, data, caption)

# %% [markdown]
# Two numbers say how closely the estimate fits and how sparse it is. The *relative
# residual* is $\|y - Ax\| / \|y\|$.

# %%
misfit = np.linalg.norm(result.residual_norm) / (np.linalg.norm(y) or 1)
large = int(np.sum(abs(result.x) > 0.01 * abs(result.x).max()))
summary = {"relative residual": misfit, "entries over 1 % of the largest": large}
show_table(pd.Series(summary, dtype=object))

# %% [markdown]
# If the columns of your table have names, the next cell lists up to 50 of the largest
# nonzeros by name. It then prints the *support*. With `recover`, the support holds only
# the entries that the data clearly show to be nonzero. With any other solver, it holds
# all the nonzeros of the estimate.

# %%
if columns:
    named = pd.DataFrame(result.x, columns).add_prefix("x for y ")
    size = named.abs().max(axis=1).to_numpy()
    order = np.argsort(-size, kind="stable")[: min(np.count_nonzero(size), 50)]
    show_table(named.iloc[order].squeeze(axis=1), floor=0)
    in_support = result.support.reshape(len(columns), -1).any(axis=1)
    print("support:", ", ".join(np.compress(in_support, columns)) or "none")

# %% [markdown]
# ## The photograph
#
# This section runs only in the demonstration. There we know the true image, so we can
# score an estimate by its peak signal-to-noise ratio (PSNR) in decibels, where higher
# is better. For comparison we also show the *minimum-norm* estimate, $S^T y$. It fits
# the same measurements, but makes no use of sparsity.

# %%
run.section("photograph")
if not yours:
    estimates = {"minimum norm": S.H @ y, given.solver: W @ result.x}
    estimates = {name: e.reshape(image.shape) for name, e in estimates.items()}
    quality = pd.Series({name: psnr(e, image) for name, e in estimates.items()})
    titled = {f"{name}: {quality[name]:.1f} dB": e for name, e in estimates.items()}
    fig = report.pictures({"original": image} | titled)
    table = quality.rename_axis("estimate").reset_index(name="psnr_db")
    caption = f"Both estimates use {given.fraction:g} measurements for each pixel."
    run.figure("photograph", fig, table, caption)
    show_table(quality)

# %% [markdown]
# ## How certain is each entry?
#
# Many different $x$ may explain the same noisy $y$. `cslib.posterior` draws random
# samples from them, by Markov chain Monte Carlo. From the samples it gives each entry a
# probability of being nonzero, and a 95 % interval for its value. It runs several
# independent *chains* of samples, and says whether they agree. The samples also give
# their own estimate of $x$, and say how large its relative error is likely to be. The
# figure's title shows this *expected error*.
#
# It needs a matrix of moderate size and a single column $y$, and says so if your data
# do not suit it. It uses the parameter `intercept`, but not `nonnegative`, `outliers`
# or the others. The photograph is too large, so the demonstration uses a small noisy
# problem instead. There $x$ has 8 nonzeros, and $A$ is 40 × 120, with each column much
# like its neighbours. The caption's number of nonzeros is an average over the samples,
# so it also counts doubtful entries and tends to be too high.

# %%
run.section("posterior", "calibration")
small = Ensemble(n=120, m=40, matrix="coherent", snr_db=20)
run.section("posterior")
B, _, z = (A, None, y) if yours else small.problem(8, run.seed)
try:
    belief = cslib.posterior(B, z, intercept=given.intercept, seed=run.seed)
except ValueError as refusal:
    print(refusal)
else:
    fig, ax = report.canvas(size=(7.5, 3.4))
    belief.plot(ax)
    fields = {name: vars(belief)[name] for name in ("x", "probability", "low", "high")}
    data = pd.DataFrame(fields, columns).rename_axis("entry").reset_index()
    caption = "The plot shows the entries that may be nonzero, with their intervals. "
    caption += f"The sampler reports: {belief.message}."
    run.figure("posterior", fig, data, caption)
    print("nonzero with probability over 90 %:", *data.entry[data.probability > 0.9])

# %% [markdown]
# Those intervals can be too narrow. In the demonstration we test them on six such
# problems, whose $x$ we know. A nonzero is *covered* if its true value lies inside its
# interval. Each row of the table is one problem. It shows how many of that problem's 8
# nonzeros are covered, and it sets the expected error beside the true one. In our run,
# fewer than the promised 95 % are covered, because a nonzero that is too small to rise
# above the noise looks like a zero, and gets the interval [0, 0]. The page on
# [performance](../docs/performance.md#posterior) tests many more kinds of problem.

# %% tags=["nbval-ignore-output"]
run.section("calibration")
if not yours:
    rows = []
    for trial in range(6):
        B, x, z = small.problem(8, run.seed, trial)
        belief = cslib.posterior(B, z, seed=run.seed)
        covered = np.sum(((belief.low <= x) & (x <= belief.high))[x != 0])
        rows.append((trial, int(covered), belief.error, relative_error(belief.x, x)))
    tried = pd.DataFrame(rows, columns=["trial", "covered", "expected", "true"])
    caption = "Each row gives the nonzeros covered, and the expected and true errors."
    run.table("calibration", tried, caption)
    assert tried.covered.mean() > 5 and 0.5 < (tried.expected / tried.true).median() < 2

# %% [markdown]
# ## Saving the results
#
# If you have set `output_dir`, the next cell saves the figures and tables there. The
# file `estimate.csv` holds $x$ to seven digits, with the names of your columns if they
# have any. For full precision, use the command [`cslib solve`](../docs/files.md).

# %%
run.finish("A recovery from your own data, or of a photograph.")

# %% [markdown]
# ## Things to try
#
# - Lower `fraction` to 0.1. Which is lost first, the edges or the texture?
# - Set `solver = "niht"` and `k = 4000`. That solver, normalised iterative hard
#   thresholding, keeps only the `k` largest coefficients. How does its image compare?
# - Change `signs=True` to `signs=False` in the cell that defines $S$. Why does the
#   recovery need the random signs?
