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
# sparse. Name your files below, or pass them to papermill:
#
# ```
# papermill notebooks/07_your_data.ipynb out.ipynb -p a_file A.csv -p y_file y.csv
# ```
#
# They may be in [any of these formats](../docs/files.md), and one file may hold both.
# For one table with the target in it, pass `-p a_file table.csv -p y_name price`.
# With none given, the notebook recovers a photograph from 30 % of its measurements.

# %% tags=["parameters"]
a_file = None  # the file with A, or with both A and y
y_file = None  # the file with y
a_name = None  # the variable or sheet that holds A, if that is not clear
y_name = None  # the column, variable or sheet that holds y
decimal = None  # the decimal mark of a text file, if that is not clear
labels = None  # yes or no: whether numbers that may be a header or an index are one
solver = None  # a name from cslib.SOLVERS; "recover" by default
k = None  # the number of nonzeros, for a solver that needs it
noise_norm = None  # a bound on the norm of the noise, if you know one
nonnegative = None  # True if no entry of x is negative
joint = None  # True if the columns of y share a support
outliers = None  # True if a few readings are grossly wrong
intercept = None  # True if y has a constant added, as in a regression
fraction = None  # the photograph's measurements for each pixel
scale = "quick"  # "quick" or "paper"
seed = 0
n_jobs = -1  # worker processes; -1 is one a core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler

# %%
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

# %%
run = Run(
    "07_your_data", globals(), ["estimate", "photograph", "posterior", "calibration"],
    **dict.fromkeys(["a_file", "y_file", "a_name", "y_name"], ("", "")),
    **dict.fromkeys(["decimal", "labels"], ("", "")),
    solver=("recover", "recover"),
    k=(0, 0),
    noise_norm=(np.inf, np.inf),
    **dict.fromkeys(["nonnegative", "joint", "outliers"], (False, False)),
    intercept=(False, False),
    fraction=(0.3, 0.3),
)
given = run.size
solve = load_solver(given.solver)

# %% [markdown]
# ## The problem
#
# A photograph is not sparse, but its wavelet coefficients $x$ nearly are. So the image
# is $Wx$ for a wavelet basis $W$, and $A = SW$, where $S$ flips the pixels' signs at
# random and keeps some coefficients of their DCT. Written out, $A$ would take 10 GB. As
# an operator it takes next to nothing. The picture is `camera` from PyWavelets (CC0).

# %%
yours = bool(given.a_file or given.y_file)
if not yours:
    image = pywt.data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3))
    W = wavelet_basis(image.shape, "db4", levels=5)
    rows = round(given.fraction * image.size)
    S = subsampled_dct(image.size, rows, signs=True, seed=run.seed)
    A, y, columns = S @ W, S @ image.ravel(), None

# %% [markdown]
# Your own files take its place.

# %%
if yours:
    answers = {"": None, "yes": True, "true": True, "no": False, "false": False}
    labels = answers.get(given.labels.lower(), given.labels)
    A, y, columns = read_named_problem(
        given.a_file, given.y_file, a_name=given.a_name, y_name=given.y_name,
        decimal=given.decimal or None, labels=labels, note=print,
    )

# %%
print(f"{A.shape[0]} measurements of {A.shape[1]} unknowns")

# %% [markdown]
# ## The estimate
#
# First, what you know beside the data. A solver that cannot use it says so, rather than
# ignore it.

# %%
facts = ("k", "nonnegative", "joint", "outliers", "intercept")
known = {name: value for name, value in vars(given).items() if name in facts and value}
known |= {"noise_norm": given.noise_norm} if given.noise_norm < np.inf else {}

# %%
accepted = inspect.signature(solve).parameters
if unused := [name for name in known if name not in accepted]:
    raise ValueError(f"{given.solver} takes no {', '.join(unused)}")

# %% [markdown]
# Read the message first. An *exact fit* has so few nonzeros that it cannot be chance,
# and is strong evidence that $x$ is right. Without one, `recover` keeps some
# measurements back, and the *held-out error* says how badly it predicted them, against
# a constant. That cannot fall below your relative noise. At 1, nothing was learnt. A
# small one shows that $Ax$ is right, which leaves $x$ itself in doubt only where
# columns of $A$ are nearly alike.

# %%
result = with_progress(solve)(A, y, **known)

# %%
errors = np.ravel(result.holdout_error)
errors = ["not measured" if np.isnan(e) else f"{e:.2g}" for e in errors]
print("converged:", result.converged)
print(result.message)
print("held-out error:", ", ".join(errors))
if given.intercept:
    print("intercept:", result.intercept)

# %%
if run.wants("estimate"):
    fig, data = report.solution(result.x, y - A @ result.x - result.intercept)
    if columns:
        data["estimate"]["name"] = [columns[i] for i in data["estimate"]["index"]]
    run.figure("estimate", fig, data, "The estimate x, and the residual y − A x.")

# %% [markdown]
# How closely does it fit, and how sparse is it?

# %%
if run.wants("estimate"):
    misfit = np.linalg.norm(result.residual_norm) / (np.linalg.norm(y) or 1)
    large = int(np.sum(abs(result.x) > 0.01 * abs(result.x).max()))
    summary = {"relative residual": misfit, "entries over 1 % of the largest": large}
    show_table(pd.Series(summary, dtype=object))

# %% [markdown]
# If your table names its columns, here are the 50 largest nonzeros by name. The
# `support` is those that the data bear out.

# %%
if run.wants("estimate") and columns:
    named = pd.DataFrame(result.x, columns).add_prefix("x for y ")
    size = named.abs().max(axis=1).to_numpy()
    order = np.argsort(-size, kind="stable")[: min(np.count_nonzero(size), 50)]
    show_table(named.iloc[order].squeeze(axis=1), floor=0)
    borne_out = result.support.reshape(len(columns), -1).any(axis=1)
    print("support:", ", ".join(np.compress(borne_out, columns)) or "none")

# %% [markdown]
# ## The picture
#
# For the photograph we know the truth, so we can measure the peak signal-to-noise ratio
# (PSNR). Beside the recovery is the solution of least norm, $A^T y$, which fits the
# same measurements but knows nothing of sparsity.

# %%
if run.wants("photograph") and not yours:
    estimates = {"least norm": S.H @ y, given.solver: W @ result.x}
    estimates = {name: e.reshape(image.shape) for name, e in estimates.items()}
    quality = pd.Series({name: psnr(e, image) for name, e in estimates.items()})

# %%
if run.wants("photograph") and not yours:
    titled = {f"{name}: {quality[name]:.1f} dB": e for name, e in estimates.items()}
    fig = report.pictures({"original": image} | titled)
    table = quality.rename_axis("estimate").reset_index(name="psnr_db")
    share = f"{given.fraction:.0%} as many measurements as pixels"
    caption = f"The photograph, and two estimates from {share}."
    run.figure("photograph", fig, table, caption)
    show_table(quality)

# %% [markdown]
# ## How sure is each entry?
#
# `cslib.posterior` samples the $x$ that could have given $y$. That takes seconds, on an
# array of moderate size and one $y$. It knows of an intercept, but of none of the other
# facts above. The photograph is too large, so in its place we take 8 nonzeros among 120
# columns, each much like its neighbours.

# %%
alike = Ensemble(120, 40, matrix="coherent", snr_db=20)
if run.wants("posterior"):
    B, z = (A, y) if yours else alike.problem(8, run.seed)[::2]
    try:
        sure = cslib.posterior(B, z, intercept=given.intercept, seed=run.seed)
    except ValueError as refusal:
        print(refusal)
    else:
        fig, ax = report.canvas(size=(7.5, 3.4))
        sure.plot(ax)
        names = "x", "probability", "low", "high"
        fields = {name: getattr(sure, name) for name in names}
        data = pd.DataFrame(fields, columns).rename_axis("entry").reset_index()
        caption = f"The entries that may be nonzero. Of this run, {sure.message}."
        run.figure("posterior", fig, data, caption)
        print("over 90 % sure:", *data.entry[data.probability > 0.9])

# %% [markdown]
# Can those intervals be believed? We try six such problems, whose $x$ we know. A
# nonzero that is too small to rise above the noise looks like a zero, and its interval,
# [0, 0], misses it. The [measured calibration](../docs/performance.md#posterior) covers
# eleven kinds of problem.

# %% tags=["nbval-ignore-output"]
if run.wants("calibration") and not yours:
    rows = []
    for trial in range(6):
        B, x, z = alike.problem(8, run.seed, trial)
        sure = cslib.posterior(B, z, seed=run.seed)
        covered = np.sum(((sure.low <= x) & (x <= sure.high))[x != 0])
        rows.append((trial, int(covered), sure.error, relative_error(sure.x, x)))
    tried = pd.DataFrame(rows, columns=["trial", "covered", "expected", "true"])
    caption = "Of 8 nonzeros, those inside their interval; and the relative error of x."
    run.table("calibration", tried, caption)
    assert tried.covered.mean() > 5 and 0.5 < (tried.expected / tried.true).median() < 2

# %%
run.finish("A recovery from your own data, or of a photograph.")

# %% [markdown]
# With an `output_dir`, `estimate.csv` holds $x$ to seven digits, with any names.
# `cslib solve` writes it in full.
#
# ## Things to try
#
# - Lower `fraction` to 0.1. What goes first, the edges or the texture?
# - Set `solver = "niht"` and `k = 4000`. How does a hard choice of coefficients
#   compare?
# - Pass `signs=False`. Why does the recovery need the scrambling?
