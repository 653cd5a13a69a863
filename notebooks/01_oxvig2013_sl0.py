# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Oxvig et al. (2013): tuning smoothed ℓ0 to beat ℓ1
#
# C. S. Oxvig, P. S. Pedersen, T. Arildsen and T. Larsen, "Surpassing the theoretical
# 1-norm phase transition in compressive sensing by tuning the smoothed ℓ0 algorithm",
# [ICASSP 2013, pp. 6019–6023](https://doi.org/10.1109/ICASSP.2013.6638820).
#
# **What the paper does.** A signal has $N$ entries, of which only $K$ are nonzero, and
# we want to recover it from $M$ linear measurements. (The paper writes $n$ for $M$, but
# in our code `n` is $N$.) Fix the *undersampling* $\delta = M/N$ and raise
# $\rho = K/M$, the number of nonzeros per measurement, and at some point a solver
# abruptly stops finding the signal. That value of $\rho$, as a curve over $\delta$, is
# the solver's *phase transition*, and higher is better. The usual one to beat is that
# of ℓ1 minimisation, which picks, among all the signals that fit the measurements, the
# one with the smallest sum of magnitudes (its *1-norm*). Its transition is known from
# theory.
#
# Smoothed ℓ0 (SL0) instead minimises a smooth approximation to the number of nonzeros.
# It is fast, but its transition lies well below that of ℓ1. The authors make three
# changes to its parameters, and call the result SL0-mod. They tune it on signals whose
# nonzeros are +1 or −1, and also try Gaussian nonzeros. For comparison they run
# iterative hard thresholding (IHT), a fast *greedy* solver that keeps only the largest
# entries in each step. They also time the solvers. Much of SL0's time goes on the
# pseudo-inverse of the measurement matrix, which our code computes in a faster way than
# theirs. So beside each time that we measured, we give an estimate for their slower
# method.
#
# <img src="../figures/01_oxvig2013_sl0/fig2.png" width="420"
# alt="Phase transitions: SL0-mod rises above the ℓ1 curve, and SL0 lies far below it">
#
# This is our version of the paper's Fig. 2. Each solver usually succeeds below its
# curve and fails above it. The dotted curve belongs to ℓ1 minimisation, and the black
# marks are the authors' own results.

# %% [markdown] tags=["finding"]
# The paper's main result holds: each of its three changes lets the smoothed ℓ0 solver
# (SL0) recover signals with more nonzeros. The tuned solver draws level with ℓ1
# minimisation when the measurements number 25 % of the unknowns, and then pulls ahead,
# slowly at first. Its successful runs take no longer than the original SL0's, but its
# failed runs are slow. It is far faster than ℓ1 minimisation by linear programming,
# though no faster than our best ℓ1 solver. Whether it is nearly as fast as a greedy
# solver depends on how it is coded. The paper calls nonzeros of ±1 the hardest case,
# but the tuned solver finds Gaussian ones harder when measurements are very few or very
# many.

# %% [markdown]
# ## The claims at a glance
#
# The two folded cells below hold the notebook's parameters and imports. The table after
# them sets each of the paper's claims beside what we found.

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = None  # "published", "quick" or "paper"; None is published unless more is set
seed = 0
n_jobs = -1  # the number of worker processes; -1 is one for each core
figures = "all"  # or some of "fig1,fig2,fig3,timing"
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
n = None  # the signal length N
deltas = None  # the values of δ = M/N
rho_steps = None  # the number of values of ρ = K/M, evenly spaced up to 1
trials = None  # the number of problems at each δ and ρ
single = None  # whether SL0-mod iterates in single precision, except when it is timed
timing_steps = None  # the number of values of δ, and of ρ, in the timing

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from scipy.optimize import linprog

import cslib
from cslib import report
from cslib.experiments import Method, mean_ratio
from cslib.metrics import SUCCESS, relative_error
from cslib.notebook import Run, magni_transitions, slider
from cslib.problems import Ensemble
from cslib.report import Cases, Settings, listed

run = Run(
    "01_oxvig2013_sl0", globals(), ["fig1", "fig2", "fig3", "timing"],
    n=(160, 800), rho_steps=(40, 100), trials=(8, 100), single=(False, True),
    deltas=([0.1, 0.3, 0.5, 0.7, 0.9], [i / 40 for i in range(1, 41)]),
    timing_steps=(5, 20),
)
size, delta = run.size, np.array(run.size.deltas)
if delta.min() >= 1:
    raise ValueError("deltas needs at least one value below 1")
run.summary()


# %% [markdown]
# By default this notebook does not repeat its long experiments. It reads their results
# from a saved *record*, and solves a sample of the problems again as a check. If you
# change an experiment, its results are no longer in the record, so the notebook stops
# and says so. You then have two choices among the parameters. With `scale="quick"` it
# runs everything afresh at a small size. With `reuse=True` it keeps the full size, and
# computes only the results that are new.
#
# The code uses our library, `cslib`. The object `run` carries out the experiments, and
# `size` holds their sizes. Some cells call `run.section`, which you can ignore. It
# marks the code of each figure, so that one figure can be run alone.
#
# ## The algorithm
#
# We observe $y = Ax$, where $x$ is the signal and $A$ is an $M \times N$ matrix. We
# would like the solution with the fewest nonzeros, but their number cannot be
# differentiated. SL0 replaces it by the smooth function
#
# $$\sum_i \left(1 - e^{-x_i^2/2\sigma^2}\right),$$
#
# which tends to the number of nonzeros as the *width* $\sigma$ tends to zero. With a
# large width the function has few local minima, and with a small one it counts
# accurately. So SL0 starts with a large width, and shrinks it in stages. Its first
# estimate is $A^\dagger y$, the solution of least Euclidean norm, where $A^\dagger$ is
# the pseudo-inverse of $A$. Each stage repeats a gradient step of size $\mu$, and a
# projection back onto the solutions of $Ax = y$:
#
# $$x_i \leftarrow x_i - \mu\, x_i\, e^{-x_i^2 / 2\sigma^2}, \qquad
# x \leftarrow x - A^\dagger (Ax - y).$$
#
# Here is SL0, the paper's Algorithm 1, in the paper's symbols. Each stage takes `L`
# steps, and then multiplies the width by `sigma_up`.

# %% tags=["listing"]
def sl0(A, y):
    sigma_up, sigma_min, L, mu = 0.5, 0.01, 3, 1
    A_pinv = np.linalg.pinv(A)
    x = A_pinv @ y
    sigma = 2 * abs(x).max()
    while sigma > sigma_min:
        for _ in range(L):
            x = x - mu * x * np.exp(-(x**2) / (2 * sigma**2))  # the gradient step
            x = x - A_pinv @ (A @ x - y)  # the projection
        sigma = sigma * sigma_up
    return x


# %% [markdown]
# SL0-mod, the paper's Algorithm 2, takes the same steps, but makes three changes:
#
# 1. **New widths.** The first width depends on $\delta$, and the widths shrink more
#    slowly.
# 2. **Longer stages.** Each stage may take about twice as many steps as the one before,
#    but ends as soon as $x$ stops moving.
# 3. **Two step sizes.** The step size $\mu$ is tiny while the width is large, and large
#    afterwards.

# %% tags=["listing"]
def sl0_mod(A, y, A_pinv=None):
    """Returns x and the number of steps."""
    sigma_up, sigma_min, L, L_up, epsilon, i, steps = 0.7, 0.01, 2, 2, 0.01, 0, 0
    delta = A.shape[0] / A.shape[1]
    A_pinv = np.linalg.pinv(A) if A_pinv is None else A_pinv
    x = A_pinv @ y
    sigma = abs(x).max() / (2.75 * delta)  # change 1
    sigma_thres, mu_start = 0.75 * abs(x).max(), 0.05 if delta <= 0.5 else 0.001
    while sigma > sigma_min:
        mu = mu_start if i < 4 or sigma > sigma_thres else 1.5  # change 3
        for _ in range(L + 1):
            x_prev, steps = x, steps + 1
            x = x - mu * x * np.exp(-(x**2) / (2 * sigma**2))
            x = x - A_pinv @ (A @ x - y)
            if np.linalg.norm(x - x_prev) < sigma * epsilon:
                break
        sigma, L, i = sigma * sigma_up, L * L_up, i + 1  # changes 1 and 2
    return x, steps


# %% [markdown]
# Let us try both on a signal with 20 nonzeros among 200 entries, from 80 measurements.
# Each nonzero is +1 or −1 at random, which is called the Rademacher distribution. Our
# experiments use the library's versions of the two solvers, which can solve many
# problems at once, so we check that those give the same answers as the code above.

# %%
A, x, y = Ensemble(n=200, m=80, coefficients="rademacher").problem(k=20, seed=run.seed)
for name, ours in {"sl0": sl0(A, y), "sl0_mod": sl0_mod(A, y)[0]}.items():
    result = cslib.SOLVERS[name](A, y, sigma_min=0.01)
    assert np.allclose(ours, result.x, atol=1e-6), f"listing {name} is not cslib's"
    print(f"{name}: error {relative_error(result.x, x):.2g} in {result.n_iter} steps")


# %% [markdown]
# ## Why it works
#
# Both answers fit the measurements exactly, but only SL0-mod's is sparse. To see why,
# we stop both solvers at the same width and plot the entries of their estimates. Move
# the slider to shrink the width.

# %% tags=["hide-input"]
# Draw each solver's estimate after all its stages of width σ or more.
def draw_estimates(sigma):
    fig, axes = report.canvas(1, 2, (8, 3.2), sharey=True)
    for ax, name in zip(axes, ["sl0", "sl0_mod"]):
        z = cslib.SOLVERS[name](A, y, sigma_min=0.99 * sigma).x
        ax.axhspan(-sigma, sigma, color="#56B4E9", alpha=0.3, label="within σ of 0")
        ax.plot(np.where(x, np.nan, z), ".", color="0.4", label="should be 0")
        ax.plot(np.where(x, z, np.nan), "d", color="#D55E00", label="should be ±1")
        title = f"{report.label(name)} at σ = {sigma:.2g}"
        ax.set(title=title, xlabel="index", ylim=(-1.3, 1.3))
    report.legend(fig)
    return fig


first = abs(np.linalg.pinv(A) @ y).max() / (2.75 * len(y) / len(x))  # SL0-mod's first σ
slider(draw_estimates, first * 0.7 ** np.arange(8), start=first * 0.7**6)

# %% [markdown]
# A gradient step pulls the entries inside the blue band, whose width is set by
# $\sigma$, towards zero, and hardly moves those far outside it. SL0 narrows the band
# faster than $x$ can follow, so many entries that should be zero are left outside it
# for good. SL0-mod hardly moves while the band is wide. Then it takes many large steps
# at each width. The wrong entries have time to shrink, and the projection makes the
# right ones grow so that $Ax$ still equals $y$.
#
# **Exercise.** Would it be enough to shrink the width more slowly? Compare SL0-mod with
# `cslib.sl0` at `sigma_up=0.95`, on signals like the one above but with 28 nonzeros.

# %% tags=["solution"]
# Show the solution
two = {"Slow SL0": Method(cslib.sl0, sigma_min=0.01, sigma_up=0.95)}
two["SL0-mod"] = Method(cslib.sl0_mod, sigma_min=0.01)
tried = cslib.compare(two, 200, 80, 28, coefficients="rademacher", trials=20, n_jobs=1)
for name, successes in tried.trials.groupby("solver").success:
    print(f"{name} recovers {successes.sum()} of the 20 signals.")
print("So it is not enough. Slow SL0 still lacks SL0-mod's long stages and big steps.")

# %% [markdown]
# ## Fig. 1: does each change help?
#
# We add the three changes to SL0 one after another. In the code, `Method` binds a
# solver to its options. The last solver, IHT, is for the later figures.

# %%
mod = {"sigma_min": 0.01, "single": size.single, "max_iter": 10**5}
solvers = {
    "sl0": Method(cslib.sl0, sigma_min=0.01),
    "sl0_mod (change 1)": Method(cslib.sl0_mod, grow_steps=False, tune_mu=False, **mod),
    "sl0_mod (changes 1, 2)": Method(cslib.sl0_mod, tune_mu=False, **mod),
    "sl0_mod": Method(cslib.sl0_mod, **mod),
    "tuned_iht": Method(cslib.tuned_iht, tol=1e-3),
}
in_turn, main_three = list(solvers)[:4], ["sl0", "sl0_mod", "tuned_iht"]


# %% [markdown]
# As in the paper, each column of $A$ is a random unit vector, and an estimate $\hat x$
# is a success if $\|\hat x - x\|^2 < 10^{-4}\|x\|^2$. At each $\delta$ we fit a
# logistic curve to the rate of success against $\rho$, and place the transition where
# that curve crosses 50 %. The full-size run has $N = 800$, and 100 trials at each
# $\delta$ and $\rho$ near the transition. Every solver gets the same problems. (The
# [primer](00_primer.ipynb) says more about phase transitions.)

# %%
def transitions(names, coefficients):
    chosen = {name: solvers[name] for name in names}
    grid = size.n, size.deltas, size.rho_steps, size.trials
    return run.transitions(chosen, *grid, coefficients=coefficients).transitions


# %% [markdown]
# We compare two transitions by their difference in $\rho$, usually averaged over
# $\delta$. The method `estimate` adds a confidence interval, by resampling the trials.

# %%
def gain(new, old, summary=np.mean, where=delta < 1, **options):
    return new.estimate(lambda a, b: summary((a - b)[where]), old, **options)


# %% tags=["hide-input"]
# Define how to draw transitions.
def draw(figure, curves, names, caption, marks=()):
    rows = pd.concat([curves[name].table() for name in names])
    fig, ax = report.canvas(size=(6.4, 4.8))
    looks = [{"color": "#44AA99", "marker": "s"}, {"color": "#332288", "marker": "D"}]
    report.transitions(ax, rows, dict(zip(in_turn[1:3], looks)))
    for name, style in marks:
        theirs = magni_transitions()[["delta", name]].rename(columns={name: "rho50"})
        label = f"the authors' {report.label(name)}"
        ax.plot(theirs.delta, theirs.rho50, style, label=label)
        rows = pd.concat([rows, theirs.assign(solver=f"magni {name}")])
    report.legend(fig, columns=3)
    caption += " A large triangular marker means that every ρ succeeds at that δ."
    run.figure(figure, fig, rows, caption)


# %% [markdown]
# All three figures need SL0 and SL0-mod on nonzeros of ±1, and Fig. 1 also needs the
# two solvers in between.

# %%
run.section("fig1", "fig2", "fig3")
signs = transitions(["sl0", "sl0_mod"], "rademacher")
run.section("fig1")
signs |= transitions(in_turn[1:3], "rademacher")

# %% tags=["hide-input"]
# Draw Fig. 1, and judge each change.
caption = "These are phase transitions for ±1 nonzeros, as changes are added to SL0."
draw("fig1", signs, in_turn, caption)
steps = zip(["the first change", "the second", "the third"], in_turn, in_turn[1:])
gains = {change: gain(signs[new], signs[old]) for change, old, new in steps}
run.claim(
    "Each of the three changes raises SL0's phase transition", "Section 2, Fig. 1",
    "a higher curve", "mean rise in the transition", Settings(gains), above=0.01,
    found=f"On average over δ, the gain in ρ is {listed(gains)}.",
)

# %% [markdown]
# A curve is missing where even the sparsest signals fail, as they do for plain SL0 at
# small $\delta$. The longer stages help most at small $\delta$, and the two step sizes
# help most at large $\delta$. To count a curve as higher, we ask for a rise of 0.01,
# which is one step of the paper's grid in $\rho$.
#
# ## Fig. 2: does SL0-mod beat the 1-norm?
#
# The paper now adds Maleki and Donoho's tuned IHT. That solver takes a gradient step on
# $\|y - Ax\|^2$, sets every entry below a threshold to zero, and repeats.

# %%
run.section("fig2")
signs |= transitions(["tuned_iht"], "rademacher")

# %% tags=["hide-input"]
# Draw Fig. 2, and compare SL0-mod with ℓ1.
caption = "These are the transitions for ±1 nonzeros. We read the black marks from a "
caption += "plot in the authors' own Python package, Magni, to about ±0.004."
draw("fig2", signs, main_three, caption, marks=[("sl0_mod", "k+"), ("tuned_iht", "kx")])
l1, curve = cslib.l1_transition(delta), signs["sl0_mod"]
gaps = {"in the mean": curve.estimate(lambda rho: np.mean((rho - l1)[delta < 1]))}
gaps["in the median"] = curve.estimate(lambda rho: np.median((rho - l1)[delta < 1]))
run.claim(
    "For ±1 nonzeros, SL0-mod's transition surpasses that of ℓ1", "Section 6, Fig. 2",
    "a higher curve", "height above the ℓ1 curve", Settings(gaps), above=0.01,
    found="Over all δ, the height of SL0-mod's curve above the ℓ1 curve has a mean of "
    "{:.3f} and a median of {:.3f}.".format(*gaps.values()),
    note="The paper does not say that its curve is higher at every δ.",
)

# %% [markdown]
# At small $\delta$, SL0-mod runs close to the ℓ1 curve and mostly just below it. It
# draws level at about $\delta = 0.25$, and then pulls away. The authors' own curve also
# dips below that of ℓ1, so they cannot mean that it is higher at every $\delta$. We ask
# that it be higher on average, and also at more than half the values of $\delta$. The
# black marks show that our curves agree with the authors' own, and the appendix
# measures how closely.
#
# ## Fig. 3: does the gain carry over to Gaussian nonzeros?
#
# The authors tuned SL0-mod on nonzeros of ±1, so they also test it on Gaussian ones.
# The ℓ1 curve is the same for both.

# %%
run.section("fig3")
gaussian = transitions(main_three, "gaussian")

# %% tags=["hide-input"]
# Draw Fig. 3, and compare SL0-mod with SL0.
draw("fig3", gaussian, main_three, "These are the transitions for Gaussian nonzeros.")
both = {"±1 nonzeros": signs, "Gaussian ones": gaussian}
gains = {kind: gain(curves["sl0_mod"], curves["sl0"]) for kind, curves in both.items()}
run.claim(
    "SL0-mod's transition is well above SL0's", "Section 5, Figs. 2 and 3",
    "a significant gain", "mean rise in the transition", Settings(gains), above=0.05,
    found=f"On average over δ, its gain in ρ over SL0 is {listed(gains)}.",
)

# %% [markdown]
# Over most of the range, SL0-mod does even better on Gaussian nonzeros than on ±1. As
# the width shrinks, it can settle the large entries first, and then look for the small
# ones. At the smallest $\delta$, however, it falls below both ℓ1 and IHT.
#
# The paper warns that other signals need their own tuning, but it also follows Maleki
# and Donoho in calling ±1 the worst case. If so, SL0-mod's Gaussian curve should never
# be more than 0.01 below its ±1 curve. At $\delta = 0.025$ the Gaussian curve is
# missing, because even one nonzero is mostly not recovered. We count it there as
# $\rho = 0.05$, which is one nonzero.

# %% tags=["hide-input"]
# Find where the Gaussian curve is lowest against the ±1 curve, in three ranges of δ.
middle = {"δ from 0.15 to 0.85": (delta >= 0.15) & (delta <= 0.85)}
parts = {"δ below 0.15": delta < 0.15, **middle, "δ above 0.85": delta > 0.85}
pair = gaussian["sl0_mod"], signs["sl0_mod"]
gaps = {p: gain(*pair, np.min, at, extreme=True) for p, at in parts.items() if at.any()}
run.claim(
    "Nonzeros of ±1 are the hardest to recover", "Sections 3 and 6", "the worst case",
    "lowest value of the Gaussian curve minus the ±1 curve", Cases(gaps), above=-0.01,
    found="We subtract SL0-mod's curve for ±1 from its curve for Gaussian nonzeros, so "
    "a negative value means that Gaussian ones are harder. At its lowest, this "
    f"difference is {listed(gaps, '+.2f')}.",
    note="We chose the three ranges and the margin after seeing the curves.",
)

# %% [markdown]
# ## Section 5: what do the changes cost in time?
#
# The paper averages each solver's time over *its own successful runs*, and so do we. We
# time two problems at each point of an even grid of $\delta$ and $\rho$, on one thread
# and in double precision.

# %%
run.section("timing")
grid = (np.arange(size.timing_steps) + 0.5) / size.timing_steps
heights = sorted({max(round(d * size.n), 1) for d in grid})  # the values of M
shapes = [Ensemble(size.n, m, "rademacher") for m in heights]
timed = {name: solvers[name] for name in main_three}
timed["sl0_mod"] = Method(cslib.sl0_mod, **mod | {"single": False})
runs = run.time(timed, shapes, lambda e: [max(round(r * e.m), 1) for r in grid],
                trials=2)
runs = runs.pivot(index=["m", "k", "trial"], columns="solver")
seconds, succeeded = runs["seconds"], runs["error"] < SUCCESS
if not succeeded.any().all():
    raise ValueError("a solver recovered no timed signal, so raise timing_steps or n")


# %% [markdown]
# Much of the time of SL0 and SL0-mod goes on computing $A^\dagger$. Our code does that
# by a Cholesky factorisation, and the authors' code by a QR factorisation, which is
# slower. Here is the QR method.

# %%
def by_qr(A, y):
    Q, R = qr(A.T, mode="economic")
    return solve_triangular(R, Q.T).T @ y


# %% [markdown]
# We did not time whole solves with QR, so we *estimate* those times. We measure how
# much longer QR takes than Cholesky to compute $A^\dagger$, and add that median
# difference to the time of each solve. To time the Cholesky method, we stop SL0 after
# one step, when it has done little else.

# %%
ways = {"QR": by_qr, "Cholesky": Method(cslib.sl0, max_iter=1)}
alone = run.time(ways, shapes, [1], trials=3)
alone = alone.pivot_table("seconds", "m", "solver", aggfunc="median")
with_qr = seconds[["sl0", "sl0_mod"]].add(alone.QR - alone.Cholesky, axis=0, level="m")

# %% tags=["hide-input"]
# Tabulate the times of the successful runs, and judge two claims.
times = {"our code": seconds.where(succeeded)}
times["the authors' slower method (estimated)"] = with_qr.where(succeeded)
rows = [(report.label(name), how, t.count(), 1000 * t.mean(), 1000 * t.std())
        for how in times for name, t in times[how].items()]
columns = ["solver", "source", "successes", "mean (ms)", "standard deviation (ms)"]
caption = "These are the times of successful solves. Those for the authors' method "
caption += "were not measured: they are ours plus the extra cost of QR. The paper has "
caption += "78 ± 23 ms for SL0 and 71 ± 27 ms for SL0-mod."
run.table("timing", pd.DataFrame(rows, columns=columns), caption)
RULE = {"measure": "ratio of the mean times", "timed": True}
ratios = {how: mean_ratio(t.sl0_mod, t.sl0) for how, t in times.items()}
run.claim(
    "A successful recovery takes no longer with SL0-mod than with SL0", "Section 5",
    "a ratio of 0.91", ours=Cases(ratios), below=1.1, **RULE,
    found=f"SL0-mod's time divided by SL0's is {listed(ratios)}.",
)
iht, limit = seconds.tuned_iht.where(succeeded.tuned_iht), 3
ratios = {how: mean_ratio(t.sl0_mod, iht) for how, t in times.items()}
run.claim(
    "SL0-mod's time is comparable to a greedy solver's", "Section 6", "no number",
    ours=Cases(ratios), below=limit, **RULE,
    found=f"SL0-mod's time divided by IHT's is {listed(ratios, '.1f')}. We count a "
    f"ratio below {limit} as comparable.",
)


# %% [markdown]
# In comparing SL0-mod with SL0, we count times within 10 % of each other as equal. The
# paper gives no time for IHT, so we had to choose what "comparable" means. Our code
# meets that limit, but the estimate for the authors' QR method does not. So the claim
# holds under one condition, which is that $A^\dagger$ is computed the faster way.
#
# The paper also says that SL0-mod is much faster than ℓ1 minimisation, by which it
# means a linear program. To get one, we write $x$ as the difference of two nonnegative
# vectors. We solve it by SciPy's dual simplex method.

# %%
def simplex(A, y):
    lp = {"A_eq": np.hstack([A, -A]), "b_eq": y, "options": {"presolve": False}}
    parts = linprog(np.ones(2 * A.shape[1]), **lp, method="highs-ds").x
    return np.subtract(*parts.reshape(2, -1))


# %% [markdown]
# So that every solver can succeed, we give these problems half as many nonzeros as ℓ1
# can recover. We also time `cslib.basis_pursuit`, which minimises the ℓ1 norm by
# *homotopy*: it follows the solution as nonzeros enter and leave one at a time. That is
# faster than linear programming, and the paper does not mention it.

# %%
def half_of_l1(e):
    return [max(round(e.m * cslib.l1_transition(e.m / e.n) / 2), 1)]


few = [Ensemble(size.n, round(d * size.n), "rademacher") for d in (0.2, 0.5, 0.8)]
three = [timed["sl0_mod"], cslib.basis_pursuit, simplex]
easy = run.compare(three, few, half_of_l1, trials=5, timed=True)
ratio = easy.ratio("sl0_mod", "simplex", "seconds")
run.claim(
    "SL0-mod takes much less time than ℓ1 minimisation by linear programming",
    "Abstract, Section 6", "greatly reduced time", ours=ratio, below=0.33, **RULE,
    found=f"SL0-mod takes {ratio:.3f} times as long as SciPy's simplex method.",
)

# %% [markdown]
# So at the paper's size, the higher transition costs no extra time when recovery
# succeeds. The appendix adds two cautions: SL0-mod is slow when it fails, and homotopy
# solves the ℓ1 problem about as fast as SL0-mod runs.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Further checks on the timing
#
# Averaging over each solver's own successes could favour SL0-mod in two ways. SL0
# succeeds mostly at large $\delta$, where $A^\dagger$ costs the most, so its average
# covers costlier problems. And a user has to wait for the failed runs too. The first
# two checks below test these two worries, with the times estimated for QR. The third
# compares SL0-mod with homotopy.

# %%
counted = {"that both recover": succeeded.sl0 & succeeded.sl0_mod}
counted["of the whole grid, failures included"] = seconds.sl0.notna()
for which, rows in counted.items():
    ratio = mean_ratio(with_qr.sl0_mod[rows], with_qr.sl0[rows])
    text = f"SL0-mod takes no longer than SL0 on the problems {which}"
    found = f"It takes an estimated {ratio:.2f} times as long."
    run.check(text, "Section 5", ours=ratio, below=1.1, found=found, **RULE)
ratio = easy.ratio("sl0_mod", "basis_pursuit", "seconds")
run.check(
    "SL0-mod takes much less time than ℓ1 minimisation by homotopy", "Section 6",
    ours=ratio, below=0.33, found=f"It takes {ratio:.2f} times as long.", **RULE,
)

# %% [markdown]
# ### Agreement with the authors' code
#
# The authors' Python package, Magni 1.0.0, has an example with the same setting as Fig.
# 2, and we read the black marks from its plot. The margin of 0.015 in this check allows
# for their sampling error and for our error in reading the plot. The check covers
# $0.05 < \delta < 0.9$.
#
# In a separate comparison, which this notebook does not repeat, we ran Magni beside
# cslib on 110 problems with $N = 800$. The estimates agreed to $3 \times 10^{-12}$ for
# SL0-mod and to $5 \times 10^{-14}$ for SL0, and IHT succeeded on the same problems.

# %%
run.section("fig2")
magni, gaps = magni_transitions(), {}
shared = np.isin(delta, magni.delta) & (delta > 0.05) & (delta < 0.9)
if shared.any():
    for name in ("sl0_mod", "tuned_iht"):
        theirs = np.interp(delta, magni.delta, magni[name])
        gaps[report.label(name)] = signs[name].estimate(
            lambda rho, theirs=theirs: abs(rho - theirs)[shared].max(), extreme=True
        ).clip(0)
    run.check(
        "Our transitions agree with those that the authors' code gives", "Fig. 2",
        "largest difference in ρ, for 0.05 < δ < 0.9", Settings(gaps), below=0.015,
        found=f"The largest difference in ρ is {listed(gaps, '.3f')}.",
    )

# %% [markdown]
# ### Where we had to choose, or differ from the paper
#
# - The inner loop of Algorithm 2 runs over $j = 0, \ldots, L$, which is $L + 1$ steps.
#   We keep that.
# - The paper introduces the early end of a stage separately from its three changes. We
#   count it as part of the second, because without it the doubling stages would be
#   impractically long.
# - Means and medians over $\delta$ leave out $\delta = 1$, where $A$ is square and can
#   simply be inverted. Where a curve is missing because even the sparsest signals fail,
#   we count it as the smallest $\rho$ that we tried at that $\delta$. Where every
#   $\rho$ succeeds, we count it as $\rho = 1$. All the margins in the verdicts are
#   ours.
# - The time of a solve includes computing $A^\dagger$, because both algorithms begin
#   with it and each of the paper's problems has a new matrix.
# - The paper cites tuned IHT without giving the algorithm. Our constants come from
#   public implementations, and our stopping rule from Magni. If the threshold would
#   leave no entry, we keep the largest.
# - The paper draws a new matrix for every problem. We save time by sharing each matrix
#   among all the values of $\rho$ at one $\delta$. The 100 trials at any one point
#   still have 100 different matrices. We run only the points near a transition.
# - The paper computes in double precision. In the full-size figures our SL0-mod
#   iterates in single precision, which is faster. Set `single = False` to undo that.

# %% [markdown]
# ## The verdicts of this run
#
# This is the table from the top of the page, computed from the run that has just ended.

# %%
run.finish(
    'Oxvig, Pedersen, Arildsen and Larsen, "Surpassing the theoretical 1-norm phase '
    'transition in compressive sensing by tuning the smoothed ℓ0 algorithm" (2013).',
    not_compared=[
        "Fig. 2's points marked IHT*, which are from a table that we could not obtain.",
        "The SL0 curves of the paper's reference [10], whose parameters are unknown.",
        "That quality is unimpaired. It only means that the test of success is fixed.",
        "The paper's times come from another machine, so we judge only their ratios.",
    ],
)
