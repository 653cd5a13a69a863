# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Tuning smoothed ℓ0 past the ℓ1 phase transition
#
# C. S. Oxvig, P. S. Pedersen, T. Arildsen and T. Larsen, "Surpassing the theoretical
# 1-norm phase transition in compressive sensing by tuning the smoothed ℓ0 algorithm",
# ICASSP 2013, pp. 6019–6023.
# [doi:10.1109/ICASSP.2013.6638820](https://doi.org/10.1109/ICASSP.2013.6638820)
#
# We observe $y = Ax$, where $x$ has $N$ entries of which $K$ are nonzero, and $A$ has
# only $M < N$ rows. For each undersampling $\delta = M/N$ a solver has a sparsity
# $\rho = K/M$ at which it abruptly stops finding $x$: its *phase transition*. That of
# ℓ1 minimisation is known exactly, and is the mark to beat.
#
# The paper takes SL0, a quick method that falls well short of it, and changes nothing
# but its schedule. It claims that each of three changes helps, and that together they
# pass the ℓ1 curve. It also claims that the result, SL0-mod, takes no longer than SL0,
# about as long as a greedy method, and much less time than ℓ1.
#
# **What we found** at the paper's own scale, whose results are
# [published here](../figures/README.md#01_oxvig2013_sl0):

# %% [markdown] tags=["finding"]
# The main result holds: each of the three changes raises SL0's phase transition, and
# our SL0-mod curve matches the one in the authors' Magni package. It passes the ℓ1
# curve over most of the range, but runs close to it, and mostly just under, when there
# are few measurements. Its successful runs take about as long as SL0's, as the paper
# says, though its failures take far longer. Its speed against other methods depends on
# the implementation: it is far quicker than ℓ1 by linear programming, our few timings
# cannot tell it from ℓ1 by homotopy, and how near it keeps to IHT depends on how the
# pseudo-inverse is computed.

# %% [markdown]
# ## Parameters
#
# A size left at `None` takes the first value of its pair below at quick scale, and the
# second at paper scale.

# %% tags=["parameters"]
scale = "quick"  # "quick" or "paper"
seed = 0
n_jobs = -1  # worker processes; -1 is one a core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
n = None  # the length of the signal
deltas = None  # the columns of the phase diagram
rho_steps = None  # the cells in each column
trials = None  # the problems in each cell
single = None  # whether SL0-mod iterates in single precision
timing_steps = None  # the side of the grid of timed problems

# %%
from functools import cache

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from scipy.optimize import linprog

import cslib
from cslib import report
from cslib.experiments import Method, mean_ratio
from cslib.metrics import SUCCESS, relative_error
from cslib.notebook import Run, magni_transitions, show, show_table
from cslib.problems import Ensemble

run = Run(
    "01_oxvig2013_sl0", globals(), ["fig1", "fig2", "fig3", "timing"],
    n=(160, 800),
    deltas=([0.1, 0.3, 0.5, 0.7, 0.9], [i / 40 for i in range(1, 41)]),
    rho_steps=(40, 100),
    trials=(8, 100),
    single=(False, True),
    timing_steps=(6, 20),
)  # fmt: skip
size = run.size

# %% [markdown]
# ## The algorithm
#
# The number of nonzeros is the limit, as $\sigma \to 0$, of the smooth function
# $\sum_i (1 - e^{-x_i^2/2\sigma^2})$. A wide $\sigma$ has few local minima and a narrow
# one is faithful. So SL0 starts wide, at the minimum-norm solution $x = A^\dagger y$,
# and narrows in stages. Each stage repeats a gradient step and a projection:
#
# $$x \leftarrow x - \mu\, x \circ e^{-x \circ x / 2\sigma^2}, \qquad
# x \leftarrow x - A^\dagger (Ax - y).$$
#
# This is the paper's Algorithm 1.


# %% tags=["listing"]
def sl0(A, y):
    sigma_up, sigma_min, L, mu = 0.5, 0.01, 3, 1
    A_pinv = np.linalg.pinv(A)
    x = A_pinv @ y
    sigma = 2 * abs(x).max()
    while sigma > sigma_min:
        for _ in range(L):
            x = x - mu * x * np.exp(-(x**2) / (2 * sigma**2))  # toward sparsity
            x = x - A_pinv @ (A @ x - y)  # back onto the measurements
        sigma = sigma * sigma_up
    return x


# %% [markdown]
# Algorithm 2, SL0-mod, takes the same step and makes three changes around it:
#
# 1. The first width depends on $\delta$, and the widths shrink more slowly.
# 2. Each stage may be about twice as long as the last, and ends once $x$ settles.
# 3. The step size $\mu$ is tiny while $\sigma$ is wide, and large afterwards.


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
# The experiments use cslib's versions, which solve many problems at once. They give the
# same answers, here for 20 nonzeros of ±1 among 200 entries, measured 80 times.

# %%
A, x, y = Ensemble(n=200, m=80, coefficients="rademacher").problem(k=20, seed=run.seed)
results = {
    name: cslib.SOLVERS[name](A, y, sigma_min=0.01) for name in ("sl0", "sl0_mod")
}

assert np.allclose(sl0(A, y), results["sl0"].x, atol=1e-6)
assert np.allclose(sl0_mod(A, y)[0], results["sl0_mod"].x, atol=1e-6)

# %% [markdown]
# ## One recovery
#
# What do the changes buy on that problem?

# %%
show(report.recovery(x, {name: r.x for name, r in results.items()}))
summary = {name: [r.n_iter, relative_error(r.x, x)] for name, r in results.items()}
show_table(pd.DataFrame(summary, index=["steps", "error"]))

# %% [markdown]
# Both estimates fit the measurements exactly, but only one is sparse. To see why, stop
# each solver after each of its stages.


# %%
def stages(name, first, sigma_up):
    """The width of each stage, and the sizes of the entries at its end."""
    sigmas = first * abs(np.linalg.pinv(A) @ y).max() * sigma_up ** np.arange(30)
    sigmas = sigmas[sigmas > 0.01]
    ends = [cslib.SOLVERS[name](A, y, sigma_min=0.9 * sigma).x for sigma in sigmas]
    return sigmas, np.abs(ends)


# %% [markdown]
# Each has its own first width and its own rate of narrowing.

# %%
delta_of_A = len(y) / len(x)
paths = {
    "SL0": stages("sl0", 2, 0.5),
    "SL0-mod": stages("sl0_mod", 1 / (2.75 * delta_of_A), 0.7),
}

# %% [markdown]
# Each line below follows one entry of $x$ as $\sigma$ narrows.

# %%
fig, axes = report.canvas(1, 2, (9, 3.8), sharex=True, sharey=True)
for ax, (title, (sigmas, sizes)) in zip(axes, paths.items()):
    ax.loglog(sigmas, sizes[:, x == 0], color="0.7", lw=0.5, label="should be 0")
    ax.loglog(sigmas, sizes[:, x != 0], color="#D55E00", lw=0.9, label="should be ±1")
    ax.loglog(sigmas, sigmas, "k--o", markersize=3, label="σ at each stage")
    ax.set(title=title, xlabel="width σ")
axes[0].set(ylabel="size of an entry", ylim=(1e-3, 2.5), xlim=(2.5, 0.008))
report.legend(fig)
show(fig)

# %% [markdown]
# A step pulls the entries under the dashed line toward zero, and hardly touches those
# far above it. SL0 narrows $\sigma$ faster than $x$ can follow, so many wrong entries
# are stranded above the line. SL0-mod hardly moves while $\sigma$ is wide. Then it
# stays at one width, with large steps, for long enough that the wrong entries sink and
# the projection hands their share of $y$ to the right ones.
#
# ## Fig. 1: the three changes, one after another
#
# The paper's matrices have columns uniform on the sphere, and its nonzeros are ±1. A
# trial succeeds if $\|\hat x - x\|^2 < 10^{-4}\|x\|^2$, and the transition
# $\rho_{50}$ is the 50 % point of a logistic fit over $\rho$. These are the solvers.

# %%
mod = {"sigma_min": 0.01, "single": size.single, "max_iter": 10**5}
solvers = {
    "sl0": Method(cslib.sl0, sigma_min=0.01),
    "sl0_mod (change 1)": Method(cslib.sl0_mod, grow_steps=False, tune_mu=False, **mod),
    "sl0_mod (changes 1, 2)": Method(cslib.sl0_mod, tune_mu=False, **mod),
    "sl0_mod": Method(cslib.sl0_mod, **mod),
    "tuned_iht": Method(cslib.tuned_iht, tol=1e-3),
}

# %% [markdown]
# They all see the same problems, and each curve is measured only once.


# %%
@cache
def transition(name, law):
    grid = size.n, size.deltas, size.rho_steps, size.trials
    return run.transition(name, solvers[name], *grid, coefficients=law)


# %% [markdown]
# A set of curves is printed as a table of $\rho_{50}$ before it is drawn.


# %%
def measure(names, law):
    curves = pd.concat([transition(name, law).table() for name in names])
    show_table(curves.pivot(index="delta", columns="solver", values="rho50")[names])
    return curves


# %% [markdown]
# First comes SL0, and then each change on top of the ones before it.

# %%
ladder = ["sl0", "sl0_mod (change 1)", "sl0_mod (changes 1, 2)", "sl0_mod"]
if run.wants("fig1"):
    curves = measure(ladder, "rademacher")

# %% [markdown]
# The dotted line is the transition of ℓ1, for infinite $N$.

# %%
if run.wants("fig1"):
    fig, ax = report.canvas(size=(6.4, 5.2))
    looks = [{"color": "#44AA99", "marker": "s"}, {"color": "#332288", "marker": "^"}]
    report.transitions(ax, curves, dict(zip(ladder[1:3], looks)))
    report.legend(fig, columns=3)
    caption = (
        "Phase transitions for ±1 nonzeros as the three changes are added to SL0. "
        "Recovery succeeds below a curve. A curve is absent where its transition lies "
        "outside the grid."
    )
    run.figure("fig1", fig, curves, caption)

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 1 at the paper's scale](../figures/01_oxvig2013_sl0/fig1.png)
#
# Plain SL0 recovers next to nothing at small $\delta$. There the longer stages do most
# of the work, while the two step sizes matter most at large $\delta$.
#
# A run speaks for the paper only if it spans the range of $\delta$. Finite size shifts
# a transition, so a comparison with an outside curve also needs the paper's $N$.

# %%
delta = np.array(size.deltas)
under = delta < 1  # a square matrix is simply inverted
wide = bool(delta.min() <= 0.1 and delta.max() >= 0.9 and len(delta) >= 5)
full_size = size.n >= 800

# %% [markdown]
# We judge a curve by its mean gain over another, with a paired interval.


# %%
def gain(better, worse, law="rademacher"):
    a, b = transition(better, law), transition(worse, law)
    return a.estimate(lambda a, b: np.mean((a - b)[under]), b)


# %% [markdown]
# A change helps if it gains more than 0.01, one step of the paper's grid of $\rho$.

# %%
if run.wants("fig1"):
    changes = zip(
        ["new widths", "growing stages", "two step sizes"], ladder, ladder[1:]
    )
    gains = {change: gain(after, before) for change, before, after in changes}
    run.claim(
        "Each of the three changes raises the transition", "Section 2, Fig. 1",
        "a higher curve", "mean gain in ρ₅₀ over δ < 1", report.Settings(gains),
        above=0.01, decisive=wide,
        note="Each change is added to those before it, in the paper's order.",
    )  # fmt: skip

# %% [markdown]
# ## Fig. 2: against ℓ1 and iterative hard thresholding
#
# The paper also runs Maleki and Donoho's tuned IHT, which keeps whatever stands out
# from the interference after a gradient step.

# %%
rivals = ["sl0", "sl0_mod", "tuned_iht"]
if run.wants("fig2"):
    curves = measure(rivals, "rademacher")

# %% [markdown]
# It checks that curve against their published table, which we could not obtain. In its
# place we have the paper's own authors' run of this same setting, from the example in
# their Magni package, read to about ±0.004.

# %%
magni = magni_transitions()
theirs = magni.melt("delta", var_name="solver", value_name="rho50")
theirs["solver"] = "magni " + theirs.solver

# %% [markdown]
# Their points are the black ones.

# %%
if run.wants("fig2"):
    fig, ax = report.canvas(size=(6.4, 5.2))
    report.transitions(ax, curves)
    ax.plot(magni.delta, magni.sl0_mod, "k+", ms=7, label="the authors' SL0-mod")
    ax.plot(magni.delta, magni.tuned_iht, "kx", ms=5, label="the authors' tuned IHT")
    report.legend(fig, columns=3)
    caption = (
        "Phase transitions for ±1 nonzeros. The black marks are the authors' own "
        "results, from their Magni package: + for SL0-mod and × for tuned IHT."
    )
    run.figure("fig2", fig, pd.concat([curves, theirs]), caption)

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 2 at the paper's scale](../figures/01_oxvig2013_sl0/fig2.png)
#
# SL0-mod runs close to the ℓ1 curve at small $\delta$, mostly just under it, and pulls
# away as $\delta$ grows. So we ask by how much it leads.

# %%
l1 = cslib.l1_transition(delta)


def lead(average, law):
    return transition("sl0_mod", law).estimate(lambda rho: average((rho - l1)[under]))


# %% [markdown]
# We also want to know where the lead begins.


# %%
def passes_l1_from(rho50):
    """The first δ from which a curve stays above that of ℓ1."""
    return delta[delta > delta[under & (rho50 <= l1)].max(initial=0)].min(initial=1)


# %% [markdown]
# The paper names no range for the claim in its title. We read it in two ways: ahead on
# average, and ahead at most values of $\delta$.

# %%
if run.wants("fig2"):
    start = transition("sl0_mod", "rademacher").estimate(passes_l1_from)
    leads = {
        "the mean": lead(np.mean, "rademacher"),
        "the median": lead(np.median, "rademacher"),
    }
    run.claim(
        "SL0-mod surpasses the ℓ1 curve for ±1 nonzeros", "Section 6, Fig. 2",
        "surpasses it", "lead in ρ₅₀ over δ < 1", report.Readings(leads),
        above=0.01, decisive=wide and full_size,
        note=f"On this grid it stays above from δ = {start.value:g}. "
        "The paper does not say that it leads at every δ.",
    )  # fmt: skip

# %% [markdown]
# As a check on our own test bench, how far are our curves from the authors'?

# %%
shared = np.isin(delta, magni.delta) & (delta > 0.05) & (delta < 0.9)


def gap(name):
    target = np.interp(delta, magni.delta, magni[name])
    ours = transition(name, "rademacher")
    return ours.estimate(lambda rho: abs(rho - target)[shared].max())


# %% [markdown]
# We allow 0.015, which has to cover their sampling error and our reading of their plot.

# %%
if run.wants("fig2") and shared.any():
    for name in ("sl0_mod", "tuned_iht"):
        run.check(
            f"Our {report.label(name)} agrees with the authors' Magni run", "Fig. 2",
            "largest gap in ρ₅₀ for 0.05 < δ < 0.9", gap(name),
            below=0.015, decisive=full_size,
            note="Their points were read from a plot, to about ±0.004.",
        )  # fmt: skip

# %% [markdown]
# ## Fig. 3: Gaussian nonzeros
#
# The schedule was tuned on ±1 signals. Does it carry over to nonzeros of unequal size?

# %%
if run.wants("fig3"):
    curves = measure(rivals, "gaussian")

# %% [markdown]
# The ℓ1 curve is the same for every law of the nonzeros.

# %%
if run.wants("fig3"):
    fig, ax = report.canvas(size=(6.4, 5.2))
    report.transitions(ax, curves)
    report.legend(fig)
    run.figure("fig3", fig, curves, "Phase transitions for Gaussian nonzeros.")

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 3 at the paper's scale](../figures/01_oxvig2013_sl0/fig3.png)
#
# It does carry over, and with a wider margin over most of the range: a method that
# narrows $\sigma$ can fix the large entries first and then look for the small ones. At
# the smallest $\delta$, though, SL0-mod falls below both ℓ1 and IHT. At both ends of
# the range it does worse here than on ±1 signals, which the paper takes as the hardest.
# The paper does warn that other kinds of signal need their own tuning.
#
# The paper claims a large gain over SL0 in both figures. We ask for five grid steps.

# %%
if run.wants("fig3"):
    laws = {"±1 nonzeros": "rademacher", "Gaussian nonzeros": "gaussian"}
    gains = {text: gain("sl0_mod", "sl0", law) for text, law in laws.items()}
    run.claim(
        "SL0-mod's transition is well above SL0's", "Section 5, Figs. 2 and 3",
        "much higher", "mean gain in ρ₅₀ over δ < 1", report.Settings(gains),
        above=0.05, decisive=wide,
        note="A transition that lies outside the grid counts as lying on its edge.",
    )  # fmt: skip

# %% [markdown]
# Its conclusion about ℓ1 rests on ±1 signals, so the Gaussian case is a check of ours.

# %%
if run.wants("fig3"):
    start = transition("sl0_mod", "gaussian").estimate(passes_l1_from)
    run.check(
        "SL0-mod surpasses the ℓ1 curve for Gaussian nonzeros", "Fig. 3",
        "median lead in ρ₅₀ over δ < 1", lead(np.median, "gaussian"),
        above=0.01, decisive=wide and full_size,
        note=f"On this grid it stays above from δ = {start.value:g}.",
    )  # fmt: skip

# %% [markdown]
# ## Timing (Sections 5 and 6)
#
# The paper averages each solver's time over *its own successful runs*. We do the same
# on an even grid of cells, with two problems in each, solved one at a time in double
# precision. SL0 cut off after one step gives the cost of the set-up.

# %%
grid = (np.arange(size.timing_steps) + 0.5) / size.timing_steps
ensembles = [Ensemble(size.n, round(d * size.n), "rademacher") for d in grid]
timed = {name: solvers[name] for name in rivals}
timed["sl0_mod"] = Method(cslib.sl0_mod, **mod | {"single": False})
timed["set-up"] = Method(cslib.sl0, max_iter=1)

# %% [markdown]
# For each problem and solver we keep the milliseconds, and whether it succeeded.


# %%
def clock(methods, ensembles, ks, trials):
    times = run.time(methods, ensembles, ks, trials=trials)
    times = times.pivot(index=["m", "k", "trial"], columns="solver")
    return 1000 * times["seconds"], times["error"] < SUCCESS


# %% [markdown]
# The solvers take turns on each problem.

# %%
if run.wants("timing"):
    ms, won = clock(
        timed, ensembles, lambda e: [max(round(r * e.m), 1) for r in grid], 2
    )
    assert won["sl0_mod"].sum() > won["sl0"].sum() > 0

# %% [markdown]
# Much of that time goes on $A^\dagger$, and the paper does not say how it was computed.
# The authors' Magni package uses a QR factorisation, NumPy's `pinv` an SVD, and cslib a
# Cholesky factor. The cost depends on the shape alone, so we time the first two apart.


# %%
def by_qr(A, y):
    Q, R = qr(A.T, mode="economic")
    return solve_triangular(R, Q.T).T @ y


inverses = {
    "QR pseudo-inverse": by_qr,
    "SVD pseudo-inverse": lambda A, y: np.linalg.pinv(A) @ y,
}

# %% [markdown]
# We take the median of three runs at each shape.

# %%
if run.wants("timing"):
    inverse_ms = clock(inverses, ensembles, [1], 3)[0].groupby("m").median()

# %% [markdown]
# That gives four accounts of a run: with each of the three set-ups, and with none.

# %%
if run.wants("timing"):
    steps = ms[["sl0", "sl0_mod"]].sub(ms["set-up"], axis=0)
    accounts = {how: steps.add(inverse_ms[how], axis=0, level="m") for how in inverses}
    accounts |= {"our set-up": ms[rivals], "steps alone": steps}
    successes = {how: t.where(won) for how, t in accounts.items()}

# %% [markdown]
# The paper does not time ℓ1. The solvers that it has in mind treat ℓ1 as a linear
# programme, whereas cslib's `basis_pursuit` follows a homotopy. We time both.


# %%
def simplex(A, y):
    lp = {"A_eq": np.hstack([A, -A]), "b_eq": y, "options": {"presolve": False}}
    plus, minus = linprog(np.ones(2 * A.shape[1]), **lp, method="highs-ds").x.reshape(
        2, -1
    )
    return plus - minus


race = {"sl0_mod": timed["sl0_mod"], "basis_pursuit": cslib.basis_pursuit}
race["basis_pursuit (simplex)"] = simplex

# %% [markdown]
# A linear programme is slow, so this race has a few problems, all under the ℓ1 curve.


# %%
def under_l1(e):
    limit = e.m * cslib.l1_transition(e.m / e.n)
    return [max(round(share * limit), 1) for share in (0.25, 0.5, 0.75)]


# %% [markdown]
# SL0-mod runs with cslib's set-up here.

# %%
if run.wants("timing"):
    few = [Ensemble(size.n, round(d * size.n), "rademacher") for d in (0.2, 0.5, 0.8)]
    race_ms, race_won = clock(race, few, under_l1, 1)
    successes["under the ℓ1 curve"] = race_ms.where(race_won)

# %% [markdown]
# Here are all the times. The published ones, at the paper's scale, are in
# [timing.csv](../figures/01_oxvig2013_sl0/timing.csv).

# %% tags=["nbval-ignore-output"]
if run.wants("timing"):
    rows = [
        (name, how, int(t.count()), t.mean(), t.std())
        for how, table in successes.items()
        for name, t in table.items()
    ]
    columns = ["solver", "account", "successes", "mean_ms", "std_ms"]
    caption = (
        "Time of a successful solve, on one thread. Our set-up is a Cholesky factor. "
        "The paper has 78 ± 23 ms for SL0 and 71 ± 27 ms for SL0-mod."
    )
    run.table("timing", pd.DataFrame(rows, columns=columns), caption)
    assert race_won.all(axis=1).any()

# %% [markdown]
# The paper's average favours SL0-mod in one way: SL0 succeeds mostly at large $\delta$,
# where the inverse is dearest. So we also compare them on problems that both recover.

# %%
if run.wants("timing"):
    set_ups = [*inverses, "our set-up"]
    both = won["sl0"] & won["sl0_mod"]
    tables = {f"own successes, {how}": successes[how] for how in set_ups}
    tables |= {f"shared successes, {how}": accounts[how][both] for how in set_ups}
    ratios = {text: mean_ratio(t["sl0_mod"], t["sl0"]) for text, t in tables.items()}

# %% [markdown]
# Times within 10 % are a tie, and a tie is all that the paper claims.

# %%
rule = {"measure": "ratio of mean times", "decisive": full_size, "timed": True}
if run.wants("timing"):
    run.claim(
        "SL0-mod's successful runs take no longer than SL0's", "Section 5", "0.91",
        ours=report.Readings(ratios), below=1.1, **rule,
        note="The paper averages over each solver's own successes, and does not say "
        "how it computes the pseudo-inverse. The authors' Magni package uses QR.",
    )  # fmt: skip

# %% [markdown]
# Two cases lie outside that claim, but matter to a user. With one matrix and many
# signals only the steps count. And a run that fails has to be waited for too.

# %%
if run.wants("timing"):
    cases = {
        "The tie with SL0 holds for the steps alone": steps[both],
        "The tie with SL0 holds when failures count": accounts["QR pseudo-inverse"],
    }
    notes = ["On problems that both recover.", "On the whole grid, with QR."]
    for (text, t), note in zip(cases.items(), notes):
        ratio = mean_ratio(t["sl0_mod"], t["sl0"])
        run.check(text, "Section 5", ours=ratio, below=1.1, note=note, **rule)

# %% [markdown]
# The other two claims come without numbers. We take a factor of 3 as the line between
# comparable times and very different ones. The paper's greedy method is IHT.

# %%
if run.wants("timing"):
    iht = successes["our set-up"]["tuned_iht"]
    ratios = {how: mean_ratio(successes[how]["sl0_mod"], iht) for how in set_ups}
    run.claim(
        "SL0-mod's time is comparable to a greedy method's", "Section 6", "comparable",
        ours=report.Readings(ratios), below=3, **rule,
        note="Against tuned IHT, which needs no pseudo-inverse, over each solver's own "
        "successes. The paper gives no time for IHT, and the factor of 3 is ours.",
    )  # fmt: skip

# %% [markdown]
# Against ℓ1, SL0-mod has to be on the other side of that line.

# %%
if run.wants("timing"):
    t = race_ms[race_won.all(axis=1)]
    l1_solvers = {
        "a linear programme": "basis_pursuit (simplex)",
        "a homotopy": "basis_pursuit",
    }
    ratios = {
        how: mean_ratio(t["sl0_mod"], t[name]) for how, name in l1_solvers.items()
    }
    run.claim(
        "SL0-mod takes much less time than ℓ1", "Abstract, Section 6", "much less",
        ours=report.Readings(ratios), below=0.33, **rule,
        note="The paper speaks of linear programming solvers, and times none. Ours is "
        "the dual simplex of HiGHS. The homotopy and the factor of 3 are our choices.",
    )  # fmt: skip

# %% [markdown]
# ## Readings
#
# - Algorithm 2's inner loop runs over $j = 0 \ldots L$, which is $L + 1$ steps. We keep
#   that.
# - The early exit from a stage is introduced apart from the three changes. We count it
#   with the second, since without it the doubling stages would be impractically long.
# - We do not read "surpasses" as "at every $\delta$". The authors' own Magni curve lies
#   under that of ℓ1 at some small $\delta$, as ours does.
# - We count $A^\dagger$ in the time of a run, since both algorithms begin with it and
#   each of the paper's problems has a new matrix.
# - The paper cites tuned IHT without restating it. Our constants come from public
#   implementations, with the Magni package's stopping rule. Where the threshold would
#   leave nothing, we keep the largest entry.
# - The paper draws a matrix for every problem. We draw one for each $\delta$ and trial
#   and share it between the sparsities, so each cell still has its full count of
#   independent draws. Only the cells near a transition are run.
# - The paper computes in double precision. At paper scale SL0-mod iterates in single,
#   which is quicker. `single = False` undoes that.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not
# reproduced* if none of it does. Where readings disagree, it is *inconclusive*. Checks
# are our own questions, and do not count for or against the paper.

# %%
run.claims()

# %% [markdown]
# Timings (†) depend on the implementation and the machine.

# %% tags=["nbval-ignore-output"]
run.claims(timed=True)

# %% [markdown]
# Last, we save the results, with a list of what we could not compare.

# %%
run.finish(
    'Oxvig, Pedersen, Arildsen and Larsen, "Surpassing the theoretical 1-norm phase '
    'transition in compressive sensing by tuning the smoothed ℓ0 algorithm" (2013).',
    not_compared=[
        "The IHT* points of Fig. 2: Maleki and Donoho's table could not be obtained. "
        "The authors' Magni run stands in.",
        "The SL0 curves of the paper's reference [10], whose parameters are unknown.",
        "That the quality of a recovery is unchanged. The paper means that every "
        "solver faces the same test of success, which is so by construction.",
        "Absolute times, which belong to another machine. Ours come from two problems "
        "in each cell of a coarser grid.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Give the listing `sl0` a slow schedule, with `sigma_up` at 0.95. How near does it
#   come to SL0-mod? Run its cell again, and then this in a new one:
#
#   ```python
#   run.transition("mine", sl0, size.n, size.deltas, size.rho_steps, size.trials).plot()
#   ```
#
#   To sweep an edited `sl0_mod`, pass `lambda A, y: sl0_mod(A, y)[0]` instead.
# - Add `Method(cslib.sl0_mod, tune_sigma=False, **mod)` to `solvers`, and its name to
#   `rivals`. Do the last two changes need the first?
# - Double `n`. Which curves move, and which only sharpen?
