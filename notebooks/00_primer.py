# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A primer on compressive sensing
#
# We measure $y = Ax$, where $A$ has $m$ rows and $n > m$ columns, and we want $x$ back.
# Linear algebra says that we cannot have it. But suppose that $x$ is *sparse*: only $k$
# of its entries are nonzero, though we do not know which. Many signals are nearly so in
# the right basis, as photographs are in wavelets. Then we often can have $x$, exactly.
# This notebook shows why, and where the five papers come in.

# %% tags=["parameters", "hide-input"]
# The parameters. A size left at None takes its value from the next cell.
scale = "quick"  # the sizes are the same at every scale
seed = 0
n_jobs = 1  # worker processes; these problems are too small to gain from more
figures = "all"  # the primer always makes them all
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
n = None  # the length of the signal
m = None  # the number of measurements
k = None  # the number of nonzeros
trials = None  # the problems at each point

# %% tags=["hide-input"]
# The imports and the sizes.
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy.optimize import brentq, linprog

import cslib
from cslib import report
from cslib.experiments import Method
from cslib.metrics import relative_error
from cslib.notebook import Run, show_table, slider
from cslib.problems import Ensemble

run = Run(
    "00_primer", globals(), ["recovery", "phase"],
    n=(100, 100), m=(40, 40), k=(6, 6), trials=(10, 10),
)
size = run.size

# %% [markdown]
# ## Why can so few measurements be enough?
#
# Take a random Gaussian $A$, with columns of norm 1, and a sparse $x$. How many vectors
# explain $y$?

# %%
A, x, y = Ensemble(size.n, size.m, "rademacher").problem(size.k, seed=run.seed)
print(f"{size.m} equations, {size.n} unknowns, {size.k} of them ±1 and the rest 0")
print(f"the solutions fill {size.n - np.linalg.matrix_rank(A)} dimensions")

# %% [markdown]
# Infinitely many. But if two of them had $k$ nonzeros each, their difference would be a
# null vector with at most $2k$, so some $2k$ columns would be dependent. In a Gaussian
# matrix with $m \ge 2k$ rows, that has probability zero. So only one solution is this
# sparse. Can we find it by trying every *support*, or set of $k$ columns?

# %%
B, u, b = Ensemble(n=20, m=6).problem(k=3, seed=run.seed)
supports = [list(S) for S in combinations(range(20), 3)]
fits = [S for S in supports if np.allclose(B[:, S] @ np.linalg.pinv(B[:, S]) @ b, b)]
truth = np.flatnonzero(u).tolist()
print(f"in a toy, {len(fits)} of {len(supports)} supports fits:", *fits)
print(f"the true support is {truth}")
print(f"our larger problem has {comb(size.n, size.k):,} supports")

# %% [markdown]
# The measurements hold the answer, but the search does not scale. We need a short cut.
#
# ## Why does least squares fail?
#
# The usual answer to too few equations is the solution of least Euclidean norm,
# $A^\dagger y$. Is that our $x$?

# %%
least_squares = np.linalg.pinv(A) @ y
print(f"it fits y: {np.allclose(A @ least_squares, y)}")
print(f"its nonzeros: {np.count_nonzero(least_squares)}")
print(f"its share of the energy of x: {least_squares @ least_squares / (x @ x):.2f}")


# %% [markdown]
# No. It is the projection of $x$ on the $m$ rows of $A$, so it keeps about $m/n$ of the
# energy and smears that over every entry. The square is to blame: it charges less for
# many small entries than for one large one.
#
# What if we minimise $\sum_i |x_i|^p$ for a smaller $p$? Here is one equation in two
# unknowns. Its solutions form a line, and we inflate the ball of the $\ell_p$ norm
# until it touches. Move the slider to lower $p$.

# %% tags=["hide-input"]
# Draw the smallest ball that touches the line.
def touching_ball(p):
    t = np.arange(-200, 301) / 100
    line = np.array([t, 1 - t / 2])
    norms = (abs(line) ** p).sum(axis=0) ** (1 / p)
    best = line[:, norms.argmin()]
    angle = np.linspace(0, 2 * np.pi, 201)
    circle = np.array([np.cos(angle), np.sin(angle)])
    ball = norms.min() * np.sign(circle) * abs(circle) ** (2 / p)
    fig, ax = report.canvas(size=(5, 3.2))
    ax.fill(*ball, color="#56B4E9", alpha=0.5)
    ax.plot(*line, color="0.3")
    ax.plot(*best, "o", color="#D55E00")
    ax.text(1.3, 0.45, "x₁ + 2x₂ = 2")
    ax.set(xlim=(-1.8, 2.6), ylim=(-1.2, 1.4), aspect=1, xlabel="x₁", ylabel="x₂")
    ax.set_title(f"p = {p:.1f}: the least solution is ({best[0]:.2f}, {best[1]:.2f})")
    return fig


slider(touching_ball, [2, 1.8, 1.6, 1.4, 1.2, 1, 0.8, 0.6], start=2)

# %% [markdown]
# The round ball touches where both entries are nonzero. At $p = 1$ it has corners on
# the axes, and a corner touches first: the answer is sparse. Below 1 the corners are
# sharper, but the ball is no longer convex, and a solver can stop in a local minimum.
#
# ## Does ℓ1 work?
#
# Minimising $\|x\|_1$ subject to $Ax = y$ is called *basis pursuit*. Write $x = v - w$
# with $v, w \ge 0$, and it is a linear programme: minimise $\sum_i (v_i + w_i)$.

# %%
v, w = linprog(np.ones(2 * size.n), A_eq=np.hstack([A, -A]), b_eq=y).x.reshape(2, -1)
found = {"least squares": least_squares, "basis pursuit": v - w}
errors = pd.Series({name: relative_error(z, x) for name, z in found.items()})
show_table(errors.to_frame("relative error"))

# %% tags=["hide-input"]
# Draw both answers over the signal.
fig, axes = report.canvas(1, 2, size=(8, 2.6), sharey=True)
for ax, (name, z) in zip(axes, found.items()):
    ax.vlines(range(size.n), 0, x, color="0.75", linewidth=2.5)
    ax.plot(z, ".", color="#0072B2", markersize=4)
    ax.set(title=name, xlabel="index")
data = pd.DataFrame({"x": x} | found)
run.figure("recovery", fig, data, "The signal (bars) and two solutions (dots).")

# %% [markdown]
# Basis pursuit finds $x$ to round-off, and it was told neither the support nor $k$.
#
# **Exercise 1.** Keep $A$, and try signals with more and more ones in them. Does basis
# pursuit last until $k = m/2$, where our argument for uniqueness ends? The library has
# it as `cslib.basis_pursuit(A, y).x`.

# %% tags=["solution"]
# Show the solution
signals = np.triu(np.ones((size.n, size.m)))  # column j has j + 1 ones
answers = cslib.basis_pursuit(A, A @ signals).x
exact = np.isclose(answers, signals, atol=1e-6).all(axis=0)
print("With this matrix:")
print(f"it first fails at k = {exact.argmin() + 1}, and m/2 is {size.m // 2}")

# %% [markdown]
# ## When does it work? The phase diagram
#
# Two ratios decide: the undersampling $\delta = m/n$ and the sparsity $\rho = k/m$. We
# solve random problems all over the $(\delta, \rho)$ square, and count the successes.
# (The figure writes $M$, $N$ and $K$ for our $m$, $n$ and $k$.)

# %%
deltas = np.arange(1, 10) / 10
phase = run.transition(
    "basis_pursuit", cslib.basis_pursuit, size.n, deltas, 20, size.trials,
    coefficients="gaussian",
)
theory = cslib.l1_transition(deltas)
show_table(pd.DataFrame({"measured": phase.rho50, "theory": theory}, deltas).round(2).T)

# %% tags=["hide-input"]
# Draw the phase diagram.
fig, ax = report.canvas(size=(6.4, 4.2))
phase.plot(ax)
caption = "Basis pursuit succeeds below the curve, and fails above it."
run.figure("phase", fig, phase.table(), caption)

# %% [markdown]
# To read it, pick your $\delta$ and go up: the signals get denser, and success turns to
# failure within a narrow band. That is the *phase transition*. The table and the solid
# curve give the $\rho$ at which half the trials succeed. Hatched cells lie far enough
# from it that we did not run them in full. The dotted curve is Donoho and Tanner's
# theory for large $n$, where the band shrinks to a line. **A higher curve is a better
# solver**, for it recovers more nonzeros from the same measurements.
#
# **Exercise 2.** A signal has a million entries, and one in a hundred is nonzero. By
# the theory, `cslib.l1_transition(delta)`, how many measurements does ℓ1 need?

# %% tags=["solution"]
# Show the solution
delta = brentq(lambda delta: delta * cslib.l1_transition(delta) - 0.01, 0.001, 0.999)
print("On the curve, k/n = δ ρ(δ). Solving that for δ gives")
print(f"m = {round(delta * 1e6, -3):,.0f}, or {delta / 0.01:.1f} for each nonzero")

# %% [markdown]
# ## Where do the five papers lie?
#
# Basis pursuit is the yardstick. Other solvers try to be faster, or to raise the curve.
#
# - **Convex** solvers, such as basis pursuit and the lasso, minimise $\ell_1$. They
#   have no local minima to fear.
# - **Non-convex** solvers minimise something closer to the count of nonzeros, starting
#   smooth and sharpening it. [Oxvig](01_oxvig2013_sl0.ipynb) retunes smoothed $\ell_0$
#   (SL0), and [Pant](03_pant2011_urlp.ipynb) minimises $\ell_p$ with $p < 1$.
# - **Thresholding** solvers, such as NIHT, take a gradient step on $\|y - Ax\|^2$, keep
#   the $k$ largest entries, and repeat. [Cevher](02_cevher2011_alps.ipynb) adds
#   momentum, and [Jiang](05_jiang2018_ka_niht.ipynb) a prior on the support.
# - **Greedy** solvers, such as OMP, add the column that best explains the residual, and
#   refit. [Aziz](04_aziz2014_eomp.ipynb) adds many at once, and then prunes.
#
# Is one family simply the best? We give a member of each the same problems, with two
# kinds of nonzero. OMP and NIHT are told $k$.

# %%
solvers = {name: cslib.SOLVERS[name] for name in ("basis_pursuit", "sl0_mod", "niht")}
solvers["omp"] = Method(cslib.omp, told=("k",))
laws = [Ensemble(size.n, size.m, law) for law in ("gaussian", "rademacher")]
race = run.sweep(solvers, laws, [size.m // 3], trials=5 * size.trials)
race["recovered"] = 100 * (race.error < 0.01)
print(race.pivot_table("recovered", "coefficients", "solver").round().astype(int))

# %% [markdown]
# These are the percentages recovered. Basis pursuit depends only on the support and the
# signs, so its two rows can differ only by chance. The others do better when the
# nonzeros differ in size (`gaussian`) than when all are ±1 (`rademacher`). So ask of
# any claim, "on which signals?" The [head-to-head](06_head_to_head.ipynb) compares all
# the solvers, and [your data](07_your_data.ipynb) takes an $A$ and a $y$ of your own.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Checks
#
# Each of these tests something said above. Raise `k` far enough and some will fail.

# %%
wrong = len(set(map(tuple, fits)) ^ {tuple(truth)})
run.check("Only the true support fits", "the toy", "count of misses", wrong, below=1)
missed, error = errors
run.check("Least squares misses x", "recovery", "relative error", missed, above=0.5)
run.check("Basis pursuit finds x", "recovery", "relative error", error, below=1e-6)
gap = relative_error(cslib.basis_pursuit(A, y).x, v - w)
run.check("The library agrees with linprog", "recovery", "difference", gap, below=1e-6)
lead = phase.estimate(lambda rho50: np.mean(rho50 - theory))
step = {"above": -0.05, "below": 0.05}  # one step of the grid of ρ
run.check("The transition follows the theory", "phase", "mean gap in ρ", lead, **step)

# %%
run.finish("A primer on compressive sensing.")
