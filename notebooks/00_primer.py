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
# We measure $y = Ax$, where the matrix $A$ has $m$ rows and $n > m$ columns, and we
# want to find the signal $x$. There are fewer equations than unknowns, so in general we
# cannot. But suppose that $x$ is *sparse*: only $k$ of its entries are nonzero, though
# we do not know which. Many signals are nearly sparse in a suitable basis, as
# photographs are in a basis of wavelets. A sparse $x$ can often be recovered exactly,
# and doing so is called *compressive sensing*.
#
# This notebook shows why it works, and where the five papers that cslib reproduces fit
# in. The two folded cells below hold the parameters and the imports. The text describes
# a run with the default parameters.

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = "quick"  # the primer runs at the same size whatever this is
seed = 0
n_jobs = 1  # worker processes; these problems are too small to gain from more
figures = "all"  # the primer always makes them all
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
n = None  # the length of the signal
m = None  # the number of measurements
k = None  # the number of nonzeros
trials = None  # the number of random problems at each point of the phase diagram

# %% tags=["hide-input"]
# The imports and the sizes.
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from scipy.optimize import brentq, linprog

import cslib
from cslib import report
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
# An `Ensemble` draws random problems. Here $A$ is a Gaussian random matrix with columns
# of norm 1, and each nonzero of $x$ is +1 or −1, which is called the Rademacher
# distribution. How many vectors solve $Ax = y$?

# %%
A, x, y = Ensemble(size.n, size.m, "rademacher").problem(size.k, seed=run.seed)
print(f"There are {size.m} equations in {size.n} unknowns, with {size.k} nonzeros.")
print(f"The set of solutions has {size.n - np.linalg.matrix_rank(A)} dimensions.")

# %% [markdown]
# So there are infinitely many solutions. But suppose that two of them had only $k$
# nonzeros each. Their difference $d$ would have at most $2k$ nonzeros and satisfy
# $Ad = 0$, so some $2k$ columns of $A$ would be linearly dependent. In a Gaussian
# matrix with $m \ge 2k$ rows, that has probability zero. So only one solution is this
# sparse.
#
# The set of positions of the nonzeros is called the *support*. Can we find the sparse
# solution by trying every possible support? We do so on a tiny problem $Bu = b$, with 3
# nonzeros among 20 unknowns, and 6 equations.

# %%
B, u, b = Ensemble(n=20, m=6).problem(k=3, seed=run.seed)
supports = [list(S) for S in combinations(range(20), 3)]
fits = [S for S in supports if np.allclose(B[:, S] @ np.linalg.pinv(B[:, S]) @ b, b)]
truth = np.flatnonzero(u).tolist()
print(f"Of {len(supports)} supports, these fit: {fits}. The true one is {truth}.")
print(f"Our larger problem has {comb(size.n, size.k):,} possible supports.")

# %% [markdown]
# The search finds the true support, but a problem of any useful size has far too many
# supports to try. We need a faster method.
#
# ## Why does least squares fail?
#
# When there are too few equations, the usual least-squares answer is the solution with
# the smallest Euclidean norm. It is $A^\dagger y$, where $A^\dagger$ is the
# pseudoinverse of $A$. Is that our $x$?

# %%
least_squares = np.linalg.pinv(A) @ y
print(f"It has {np.count_nonzero(least_squares)} nonzeros, and x has {size.k}.")
print(f"Its squared norm is {least_squares @ least_squares / (x @ x):.0%} of x's.")


# %% [markdown]
# It is not. It is the projection of $x$ on the space spanned by the $m$ rows of $A$, so
# it keeps about $m/n$ of the squared norm of $x$, and spreads that over every entry.
# The Euclidean norm favours spreading out. For example, $(1, 0)$ and $(1/2, 1/2)$ both
# solve $x_1 + x_2 = 1$, but the second has the smaller sum of squares.
#
# What if we minimise the $\ell_p$ norm, $(\sum_i |x_i|^p)^{1/p}$, for a $p$ below 2?
# The picture shows one equation in two unknowns, whose solutions form a line. The blue
# *ball* holds all the points up to a certain norm, and we enlarge it until it touches
# the line. The point where it touches is the solution with the smallest norm. Move the
# slider to lower $p$.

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
    ax.set_title(f"p = {p:.1f}: the ball touches at ({best[0]:.2f}, {best[1]:.2f})")
    return fig


slider(touching_ball, [2, 1.8, 1.6, 1.4, 1.2, 1, 0.8, 0.6], start=2)

# %% [markdown]
# At $p = 2$ the ball is round, and touches the line where both entries are nonzero. At
# $p = 1$ it has corners on the axes, and a corner touches first, so the solution is
# sparse. Below $p = 1$ the corners are sharper still, but the ball is no longer convex,
# so a solver can get stuck in a local minimum.
#
# ## Does minimising the ℓ1 norm work?
#
# Minimising $\|x\|_1 = \sum_i |x_i|$ subject to $Ax = y$ is called *basis pursuit*. If
# we write $x = v - w$ with $v, w \ge 0$, it becomes a linear programme, which SciPy can
# solve: minimise $\sum_i (v_i + w_i)$ subject to $Av - Aw = y$. We judge an estimate
# $\hat x$ by its *relative error*, $\|\hat x - x\|_2 / \|x\|_2$.

# %%
v, w = linprog(np.ones(2 * size.n), A_eq=np.hstack([A, -A]), b_eq=y).x.reshape(2, -1)
estimates = {"least squares": least_squares, "basis pursuit": v - w}
errors = pd.Series({name: relative_error(z, x) for name, z in estimates.items()})
show_table(errors.to_frame("relative error"))

# %% tags=["hide-input"]
# Draw both estimates over the signal.
fig, axes = report.canvas(1, 2, size=(8, 2.6), sharey=True)
for ax, (name, z) in zip(axes, estimates.items()):
    ax.vlines(range(size.n), 0, x, color="0.75", linewidth=2.5)
    ax.plot(z, ".", color="#0072B2", markersize=4)
    ax.set(title=name, xlabel="index")
caption = "The grey bars are the true signal, and the blue dots are each estimate."
run.figure("recovery", fig, pd.DataFrame({"x": x} | estimates), caption)

# %% [markdown]
# Basis pursuit finds $x$ exactly, apart from rounding error, although it was given
# neither the support nor $k$.
#
# **Exercise 1.** Keep $A$, and try signals whose first $k$ entries are 1 and whose
# others are 0, for $k = 1, 2, \dots$ Our argument showed that the sparse solution is
# unique up to $k = m/2$. Does basis pursuit keep finding it that far? You can call it
# as `cslib.basis_pursuit(A, y).x`.

# %% tags=["solution"]
# Show the solution
signals = np.triu(np.ones((size.n, size.m)))  # column j has j + 1 ones
exact = np.isclose(cslib.basis_pursuit(A, A @ signals).x, signals, atol=1e-6).all(0)
print(f"It succeeds up to k = {np.cumprod(exact).sum()}, and m/2 is {size.m / 2:g}.")
print("The sparsest solution can be unique without having the smallest ℓ1 norm.")

# %% [markdown]
# ## When does it work? The phase diagram
#
# The success of basis pursuit depends mainly on two ratios: the undersampling
# $\delta = m/n$ and the sparsity $\rho = k/m$. We solve random problems on a grid of
# $\delta$ and $\rho$, and count a recovery as a *success* if its relative error is
# under 1 %. For each $\delta$, the table gives the $\rho$ at which half the recoveries
# succeed, beside the value that Donoho and Tanner's theory predicts for large $n$.

# %%
deltas = np.arange(1, 10) / 10
phase = run.transition(
    "basis_pursuit", cslib.basis_pursuit, size.n, deltas, rho_steps=20,
    trials=size.trials, coefficients="gaussian",
)
theory = cslib.l1_transition(deltas)
show_table(pd.DataFrame({"measured": phase.rho50, "theory": theory}, deltas).round(2).T)

# %% tags=["hide-input"]
# Draw the phase diagram.
fig, ax = report.canvas(size=(6.4, 4.2))
phase.plot(ax)
caption = "Basis pursuit mostly succeeds below the solid curve, and fails above it."
run.figure("phase", fig, phase.table(), caption)

# %% [markdown]
# The axes are $\delta$ and $\rho$, and their labels use capitals for $m$, $n$ and $k$.
# To read the diagram, pick a $\delta$ and move up. The signals get more nonzeros, and
# within a narrow band success turns to failure. This change is called the *phase
# transition*. The solid curve is the one that we measured, and the dotted curve is the
# theory. The theory says that as $n$ grows, the change becomes abrupt, and happens at
# the dotted curve. To save time, we ran all the trials only near the transition, and
# the hatching marks where we presumed the outcome instead. **A solver with a higher
# curve recovers more nonzeros from the same number of measurements.**
#
# **Exercise 2.** A signal has a million entries, and one in a hundred is nonzero. How
# many measurements does basis pursuit need, according to the theory? The function
# `cslib.l1_transition(delta)` gives the $\rho$ of the dotted curve.

# %% tags=["solution"]
# Show the solution
delta = brentq(lambda delta: delta * cslib.l1_transition(delta) - 0.01, 0.001, 0.999)
print(f"Since k/n = δρ, we solve δρ = 0.01 on the curve, and find δ = {delta:.3f}.")
print(f"So m is about {round(delta * 1e6, -3):,.0f}, or {delta / 0.01:.1f} times k.")

# %% [markdown]
# ## Where do the five papers fit in?
#
# Basis pursuit is the standard against which other solvers are judged. They try to be
# faster, or to have a higher phase transition. There are four main families.
#
# - **Convex** solvers, such as basis pursuit and the lasso, minimise the $\ell_1$ norm.
#   They cannot get stuck in a local minimum.
# - **Nonconvex** solvers minimise a function that is closer to the number of nonzeros,
#   which is written $\ell_0$. They start with a heavily smoothed approximation to
#   $\ell_0$, and gradually sharpen it. [Oxvig et al.](01_oxvig2013_sl0.ipynb) retune
#   the smoothed $\ell_0$ method (SL0), and [Pant et al.](03_pant2011_urlp.ipynb)
#   minimise the $\ell_p$ norm with $p < 1$.
# - **Thresholding** solvers, such as normalised iterative hard thresholding (NIHT),
#   take a gradient step on $\|y - Ax\|^2$, keep the $k$ largest entries, and repeat.
#   [Cevher](02_cevher2011_alps.ipynb) adds momentum to the step, and
#   [Jiang et al.](05_jiang2018_ka_niht.ipynb) add knowledge of which entries are likely
#   to be nonzero.
# - **Greedy** solvers, such as orthogonal matching pursuit (OMP), build the support one
#   step at a time. They add the column most correlated with the residual $y - A\hat x$,
#   and fit $y$ again by least squares. [Aziz et al.](04_aziz2014_eomp.ipynb) add many
#   columns at once, and then remove the weakest.
#
# Is one family simply the best? We give one solver from each family the same problems,
# with $k$ about $m/3$. We do so for Gaussian nonzeros, and again for nonzeros of ±1.
# `sl0_mod` is the retuned SL0, and OMP and NIHT are given the true $k$.

# %%
solvers = ["basis_pursuit", "sl0_mod", "niht", "omp"]
kinds = [Ensemble(size.n, size.m, kind) for kind in ("gaussian", "rademacher")]
result = run.compare(solvers, kinds, [max(size.m // 3, 1)], trials=5 * size.trials)
show_table(100 * result.table("success"), floor=0)

# %% [markdown]
# The table gives the percentage of recoveries that succeed. Basis pursuit does equally
# well on both kinds of signal. It succeeds if every small move from $x$ that keeps
# $Ax = y$ raises the $\ell_1$ norm. Whether a small move does so depends on the signs
# of the entries, and not on their magnitudes. The other solvers do better when the
# nonzeros differ in magnitude (`gaussian`) than when all are ±1 (`rademacher`). So when
# a paper says that its solver is better, ask on which signals it was tested.
#
# From here, the [head-to-head](06_head_to_head.ipynb) compares all the solvers, and
# [your own data](07_your_data.ipynb) recovers $x$ from an $A$ and a $y$ that you give.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Checks
#
# These checks test the statements made above, and that the library's basis pursuit
# gives the same answer as our linear programme. If you raise `k` far enough, basis
# pursuit will no longer find $x$, and its check will fail. The last check allows an
# average gap of 0.05, which is one step of our grid of $\rho$.

# %%
wrong = len(set(map(tuple, fits)) ^ {tuple(truth)})
run.check(
    "Only the true support fits", "the tiny problem", "number of mistakes", wrong,
    below=1, found=f"We tried {len(supports)} supports, and {len(fits)} of them fit.",
)
missed, error = errors
found = f"Its relative error is {missed:.2f}."
run.check("Least squares misses x", "recovery", "error", missed, above=0.5, found=found)
found = f"Its relative error, to six decimal places, is {error:.6f}."
run.check("Basis pursuit finds x", "recovery", "error", error, below=1e-6, found=found)
gap = relative_error(cslib.basis_pursuit(A, y).x, v - w)
run.check(
    "The library's basis pursuit agrees with SciPy's linprog", "recovery", "difference",
    gap, below=1e-6, found=f"To six decimal places, they differ by {gap:.6f}.",
)
gap = phase.estimate(lambda rho50: np.mean(rho50 - theory))
run.check(
    "The measured phase transition follows the theory", "phase",
    "mean of the measured ρ minus the theory's", gap, above=-0.05, below=0.05,
    found=f"On average over δ, the measured ρ differs from the theory by {gap:+.2f}.",
)

# %%
run.finish("A primer on compressive sensing.")
