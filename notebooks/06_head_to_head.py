# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Head to head: which solver should you use?
#
# Each of the five papers wins on its own problems, against baselines of its own
# choosing. Here all their solvers, the usual baselines and cslib's default, `recover`,
# meet on the same problems, each with its default settings. We observe $y = Ax$, with
# $M$ measurements of a signal of length $N$ that has $K$ nonzeros, and ask five
# questions: how dense may $x$ be, what does noise cost, how long does it take, which
# matrices break it, and what if $K$ is wrong?
#
# **What we found** in the [full-scale run](../figures/README.md#06_head_to_head), which
# is the one that the text discusses. The quick run has three trials, and wide bands.

# %% [markdown] tags=["finding"]
# `recover`, told nothing, has the highest mean transition: for ±1 nonzeros it and VAMP
# lead widely, above all from δ = 0.7 on, and for Gaussian ones it is narrowly ahead of
# IRLS, URLP and VAMP. In noise it and VAMP are about as accurate as the solvers that
# are told K, or more, but `recover` takes over a hundred times as long as the quickest
# of those. Most solvers that follow correlations fail on ill-conditioned matrices. A
# hint about the support helps RKA-NIHT a little, helps LW-OMP on ±1 signals but not on
# noiseless Gaussian ones, and can badly harm KA-NIHT.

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
solver = None  # your own, as "module:function", to add to every plot
n = None  # the length of the signal
deltas = None  # the columns of the phase diagrams
rho_steps = None  # the cells in each column
trials = None  # the problems at each point
l1_trials = None  # the problems in each cell of the check against theory
l1_multiples = None  # the lengths in that check, as multiples of n

# %%
from functools import cache

import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, curve, mean, per_trial
from cslib.metrics import SUCCESS
from cslib.notebook import Run, load_solver, show_table
from cslib.problems import MATRICES, Ensemble

# %%
run = Run(
    "06_head_to_head", globals(),
    ["transitions", "l1_check", "noise", "time", "matrices", "wrong_k", "guide"],
    solver=("", ""),
    n=(100, 400),
    deltas=([0.4, 0.7], [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
    rho_steps=(7, 40),
    trials=(3, 20),
    l1_trials=(20, 100),
    l1_multiples=([1], [1, 2]),
)  # fmt: skip
size = run.size
full_size = size.n >= 400 and size.trials >= 20

# %% [markdown]
# ## The field
#
# `recover` first runs vector approximate message passing (VAMP), which alternates a
# linear estimate of $x$ from $y$ with an entry-by-entry estimate under a sparse prior
# that it learns as it goes. If no start of it gives an exact sparse fit, several
# methods are fitted to most of the measurements, and the one that predicts the rest
# best gives the answer. The lasso chooses its penalty in the same way.

# %%
solvers = {name: Method(function) for name, function in cslib.SOLVERS.items()}

# %% [markdown]
# Three solvers take a prior, and each runs twice. A flat prior tells it nothing. A
# *hint* comes from a detector that flags three nonzeros in four, and one zero in ten.
# Bayes' rule turns those flags into probabilities.


# %%
def hinted(A, y, k, support, method):
    rng = np.random.default_rng(np.flatnonzero(support))  # the same flags for all three
    flagged = rng.random(len(support)) < np.where(support, 0.75, 0.1)
    nonzero = support.mean() * np.where(flagged, 0.75, 0.25)
    zero = (1 - support.mean()) * np.where(flagged, 0.1, 0.9)
    return method(A, y, k, nonzero / (nonzero + zero))


# %%
with_prior = ["ka_niht", "rka_niht", "lw_omp"]
with_hint = [f"{name} (hint)" for name in with_prior]
for name, twin in zip(with_prior, with_hint):
    solvers[name] = Method(cslib.SOLVERS[name], prior=np.full(size.n, 0.1))
    solvers[twin] = Method(hinted, method=cslib.SOLVERS[name])

# %% [markdown]
# Some solvers are told the true $K$, which a user seldom knows, so they are drawn
# apart. Each plot has a panel for each group, with `recover` in all of them.

# %%
nonconvex = ["sl0", "sl0_mod", "urlp", "nral0", "irls", "vamp", "sbl"]
convex_or_greedy = ["basis_pursuit", "lasso", "omp", "eomp", "tuned_iht"]
with_k = ["liht", "fliht", "niht", "romp", "cosamp", "subspace_pursuit", "htp"]
groups = {
    "told nothing, nonconvex": nonconvex,
    "told nothing, others": convex_or_greedy,
    "told K": with_k,
    "told K and a prior": with_prior + with_hint,
}

# %%
if size.solver:
    solvers[size.solver] = mine = Method(load_solver(size.solver))
    (with_k if "k" in mine.told else convex_or_greedy).append(size.solver)

# %%
panels = {group: [*names, "recover"] for group, names in groups.items()}
told = {name: group.split(",")[0] for group, names in groups.items() for name in names}
told["recover"] = "told nothing"


def tagged(tables):
    return {title: t.assign(told=t.solver.map(told)) for title, t in tables.items()}


# %% [markdown]
# The printed tables are for a few solvers whose results do not hang on round-off. The
# saved CSV files have them all.

# %%
STEADY = ["basis_pursuit", "omp", "eomp", "htp", "sl0"]

# %% [markdown]
# ## How dense may the signal be?
#
# For each undersampling $\delta = M/N$, the curves give the sparsity $\rho = K/M$ at
# which half the recoveries succeed.

# %%
LAWS = {"±1 nonzeros": "rademacher", "Gaussian nonzeros": "gaussian"}


@cache
def transition(name, law, n=size.n, trials=size.trials):
    grid = n, size.deltas, size.rho_steps, trials
    return run.transition(name, solvers[name], *grid, coefficients=law)


# %%
if run.wants("transitions"):
    curves = {
        title: pd.concat(transition(name, law).table() for name in solvers)
        for title, law in LAWS.items()
    }

# %%
if run.wants("transitions"):
    fig = report.by_group(report.transitions, curves, panels)
    caption = (
        f"Phase transitions at N = {size.n}. An arrowhead marks one above the grid. "
        "A point is absent where the sparsest signals mostly failed, and the fit found "
        "no transition."
    )
    run.figure("transitions", fig, tagged(curves), caption)
    for title, table in curves.items():
        table = table.pivot(index="delta", columns="solver", values="rho50")
        show_table(table[STEADY].rename_axis(columns=title))

# %% [markdown]
# The same at paper scale:
#
# ![Transitions at paper scale](../figures/06_head_to_head/transitions.png)
#
# Nonzeros of unequal size make life easier for most methods, though not for ℓ1. For ±1
# signals VAMP learns that the nonzeros take only two values, which at large $\delta$
# lets it recover far more than a method that only seeks sparsity. The lasso lies below
# basis pursuit, probably because its penalty is chosen on fits to seven eighths of the
# rows. E-OMP levels off because it keeps only $M/3$ entries.
#
# The hint gives all three solvers a little on ±1 signals, at most values of $\delta$.
# But KA-NIHT's penalty on an unflagged entry never fades, so a small nonzero that the
# detector missed stays out, and the error stays above the 1 % that counts as success.
# The penalty is heaviest for small $K$, so success need not fall as $\rho$ grows, and
# there a fitted point is absent or says little. LW-OMP loses a little too on Gaussian
# signals.
#
# Is `recover` ahead of the field? We leave out VAMP, which is part of it, and the
# solvers that had a hint.


# %%
def lead(ours, *rest):
    return ours.mean() - np.mean(rest, axis=1).max()


rivals = [name for name in cslib.SOLVERS if name not in ("recover", "vamp")]

# %% tags=["nbval-ignore-output"]
if run.wants("transitions"):
    for title, law in LAWS.items():
        ahead = transition("recover", law).estimate(
            lead, *(transition(name, law) for name in rivals), extreme=True
        )
        assert ahead.value > -0.1
        run.check(
            f"recover beats every paper's solver and baseline: {title}", "transitions",
            "lead in mean ρ₅₀ over the best", ahead, above=0.01, decisive=full_size,
            note="VAMP, which is part of it, and the solvers with a hint are left out.",
        )  # fmt: skip

# %% [markdown]
# As a check on the whole test bench, basis pursuit should land near the curve that
# theory gives for large $N$. The full-scale run also tries longer signals, whose
# transition is sharper and needs fewer trials. It lies within about 0.01 of the curve,
# but for $\delta = 0.1$, where $M$ is smallest and the gap is too near our bound to
# decide.

# %%
if run.wants("l1_check"):
    theory = cslib.l1_transition(size.deltas)
    counts = {t * size.n: max(size.l1_trials // t, 1) for t in size.l1_multiples}
    l1 = {N: transition("basis_pursuit", "rademacher", N, counts[N]) for N in counts}

# %%
if run.wants("l1_check"):
    tables = [l1[N].table().assign(theory=theory, n=N, trials=counts[N]) for N in l1]
    caption = "Basis pursuit against the theory for large N, with ±1 nonzeros."
    run.table("l1_check", pd.concat(tables), caption)

# %% tags=["nbval-ignore-output"]
if run.wants("l1_check"):
    for N, measured in l1.items():
        gap = measured.estimate(lambda rho: abs(rho - theory).max(), extreme=True)
        run.check(
            f"Basis pursuit lies on the ℓ1 curve at N = {N}", "l1_check",
            "largest gap in ρ₅₀", gap.clip(0), below=0.015, decisive=full_size,
        )  # fmt: skip

# %% [markdown]
# ## What does noise cost?
#
# Here $\delta = 0.4$ and $\rho = 0.2$, with Gaussian nonzeros. Basis pursuit is told
# the norm of the noise. VAMP, the lasso and SBL estimate it, and the other solvers that
# are told nothing try to fit it.

# %%
M = round(0.4 * size.n)
K = round(0.2 * M)
in_noise = solvers | {
    "basis_pursuit": Method(cslib.basis_pursuit, told=("noise_norm",))
}

# %% [markdown]
# Every error grows with the noise, so we divide it by that of an oracle on the same
# problem: least squares on the true support.


# %%
def oracle(A, y, support):
    x = np.zeros(len(support))
    x[support] = np.linalg.lstsq(A[:, support], y)[0]
    return x


def decibels(errors):
    return 20 * np.log10(np.median(errors))


# %%
@cache
def noisy():
    levels = [Ensemble(size.n, M, snr_db=snr) for snr in (10, 20, 30, 40, 50)]
    methods = in_noise | {"oracle": oracle}
    table = run.sweep(methods, levels, [K], trials=2 * size.trials)
    best = table[table.solver == "oracle"].set_index(["snr_db", "trial"]).error
    table = table.join(best.rename("best"), on=["snr_db", "trial"])
    return table.assign(over_oracle=table.error / table.best)


# %%
if run.wants("noise"):
    excess = curve(noisy(), "snr_db", "over_oracle", decibels)
    errors = noisy().groupby(["solver", "snr_db"]).error.agg(decibels)
    excess = {"noise": excess.join(errors, on=["solver", "snr_db"])}

# %%
if run.wants("noise"):
    fig = report.by_group(
        report.lines, excess, panels, x="snr_db", y="over_oracle", ylim=(-1, 20),
        xlabel="signal-to-noise ratio (dB)", ylabel="error over the oracle's (dB)",
    )  # fmt: skip
    caption = "Median error over the oracle's. Basis pursuit is told the noise's norm."
    run.figure("noise", fig, tagged(excess), caption)
    table = excess["noise"].pivot(index="snr_db", columns="solver")
    show_table(table.over_oracle[STEADY])

# %% [markdown]
# The same at paper scale:
#
# ![Noise at paper scale](../figures/06_head_to_head/noise.png)
#
# A solver that finds the support closes in on the oracle as the noise fades. One that
# fits the noise, or shrinks its estimate as ℓ1 does, stays a fixed distance above it,
# and one whose curve climbs off the plot has missed part of the support.
#
# ## How long does it take?
#
# The same size of problem, solved one at a time on one thread, without noise and at 30
# dB. No solver uses a compiled kernel here, since only some have one.


# %%
@cache
def timed():
    clean, rough = Ensemble(size.n, M), Ensemble(size.n, M, snr_db=30)
    return {
        "no noise": run.time(solvers, clean, [K], trials=size.trials),
        "30 dB": run.time(in_noise, rough, [K], trials=size.trials),
    }


# %%
if run.wants("time"):
    speeds, accuracy = {}, pd.DataFrame()
    for title, times in timed().items():
        accuracy[title] = errors = times.groupby("solver").error.median().clip(1e-16)
        speeds[title] = curve(times, "n", "seconds", np.median).join(
            errors, on="solver"
        )

# %%
if run.wants("time"):
    fig = report.by_group(
        report.points, speeds, panels, x="seconds", y="error", xscale="log",
        yscale="log", xlabel="median time (s)", ylabel="median relative error",
    )  # fmt: skip
    caption = (
        "Time against accuracy for one solve, with our code on one machine. At 30 dB "
        "basis pursuit is told the noise's norm."
    )
    run.figure("time", fig, tagged(speeds), caption)
    show_table(accuracy.loc[STEADY], 1e-6)

# %% [markdown]
# The same at paper scale:
#
# ![Time at paper scale](../figures/06_head_to_head/time.png)
#
# Without noise, the accuracy mostly reflects each solver's default tolerance. In noise
# `recover` is slow, since it makes all its attempts at an exact fit, and then fits
# several methods several times. On these matrices `vamp` alone gives about as good an
# estimate much sooner, but not a measure of how far to trust it.
#
# ## Which matrices break it?
#
# Real matrices are seldom Gaussian. We try rows of a DCT, entries of ±1, entries of 0
# or 1, entries with a nonzero mean, strongly correlated neighbouring columns, and a
# condition number near 1000.


# %%
@cache
def awkward(names=tuple(solvers), trials=size.trials):
    kinds = [kind for kind in MATRICES if kind != "gaussian"]
    ensembles = [Ensemble(size.n, size.n // 2, matrix=kind) for kind in kinds]
    ks = [round(rho * size.n / 2) for rho in (0.15, 0.35)]
    table = run.sweep({s: solvers[s] for s in names}, ensembles, ks, trials=trials)
    return table.assign(success=table.error < SUCCESS)


# %%
if run.wants("matrices"):
    rates = curve(awkward(), "matrix", "success", pool=["k"])
    rates["told"] = rates.solver.map(told)
    grid = rates.pivot_table("success", "solver", "matrix", sort=False)
    grid = grid.loc[["recover", *sum(groups.values(), [])]]

# %%
if run.wants("matrices"):
    marks = {"told nothing": "", "told K": ": K", "told K and a prior": ": K, prior"}
    named = grid.rename(lambda name: report.label(name) + marks[told[name]])
    fig, ax = report.canvas(size=(7.5, 8))
    report.heatmap(ax, 100 * named, "successes (%)")
    ax.set(xlabel="matrix", ylabel="solver, and what it is told")
    caption = "Successes at δ = 0.5, over ρ = 0.15 and 0.35, with Gaussian nonzeros."
    run.figure("matrices", fig, rates, caption)
    show_table(grid.loc[STEADY])

# %% [markdown]
# The same at paper scale:
#
# ![Matrices at paper scale](../figures/06_head_to_head/matrices.png)
#
# Methods that project onto the measurements, or work from an SVD, do not mind how the
# rows are mixed. Methods that follow the correlations $A^T r$ do: coherent columns or a
# large condition number hurt them all. One dominant direction, as in the binary and
# shifted matrices, misleads CoSaMP and most thresholding methods, but not OMP or
# subspace pursuit.
#
# To show that two success rates are close takes many trials, so at full scale this
# check of `recover` against basis pursuit has four times as many.

# %% tags=["nbval-ignore-output"]
if run.wants("matrices"):
    duel = awkward(("recover", "basis_pursuit"), size.trials * (4 if full_size else 1))
    for kind, table in duel.groupby("matrix", sort=False):
        share = per_trial(table, "success")
        ahead = mean(share.recover - share.basis_pursuit)
        run.check(
            f"recover succeeds about as often as basis pursuit, or more: {kind}",
            "matrices", "lead in success rate", ahead, above=-0.05, decisive=full_size,
        )  # fmt: skip

# %% [markdown]
# ## What does a wrong $K$ cost?
#
# The problems are the noisy ones at 30 dB, and the solvers that need $K$ get a multiple
# of the true one.


# %%
def told_wrongly(factor):
    names = [s for s in solvers if "k" in solvers[s].told and s not in with_hint]
    methods = {s: Method(solvers[s].solver, k=round(factor * K)) for s in names}
    methods = {s: solvers[s] for s in ("recover", size.solver) if s} | methods
    problems = Ensemble(size.n, M, snr_db=30)
    table = run.sweep(methods, problems, [K], trials=2 * size.trials)
    return table.assign(factor=factor)


@cache
def misinformed():
    return pd.concat(map(told_wrongly, (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)))


# %%
if run.wants("wrong_k"):
    errors = curve(misinformed(), "factor", "error", decibels)

# %%
if run.wants("wrong_k"):
    fig, ax = report.canvas(size=(8, 5.2))
    report.lines(ax, errors, "factor", "error", ylim=(-40, 5))
    ax.set(xlabel="$K$ given, over the true $K$", ylabel="median relative error (dB)")
    report.legend(fig)
    caption = "Error at 30 dB when the solvers that need K are given a wrong one."
    run.figure("wrong_k", fig, errors, caption)
    table = errors.pivot(index="factor", columns="solver", values="error")
    show_table(table[["htp", "subspace_pursuit", "romp"]])

# %% [markdown]
# The same at paper scale:
#
# ![A wrong K at paper scale](../figures/06_head_to_head/wrong_k.png)
#
# Too small a $K$ throws signal away, and too large a one fits noise. Of the two,
# doubling $K$ costs much less than halving it. ROMP is the exception: it never prunes,
# and a larger $K$ lets more wrong columns in at each step. Here it does best when told
# too small a one.
#
# ## Which to use when
#
# Each situation ranks the solvers by one number from above. A narrow lead is within the
# noise of these trials: the intervals are in the figures.


# %%
def situations():
    """Each situation, its measure, and every solver's score."""
    for title, law in LAWS.items():
        means = {s: transition(s, law).estimate(np.mean).value for s in solvers}
        yield title, "mean ρ₅₀", pd.Series(means)
    for snr, table in noisy().query("snr_db in (10, 30, 50)").groupby("snr_db"):
        errors = table.groupby("solver").error.agg(decibels)
        yield f"noise at {snr} dB", "error (dB)", errors.drop("oracle")
    for kind in ("binary", "coherent", "ill_conditioned"):
        rates = awkward().query("matrix == @kind").groupby("solver").success.mean()
        yield f"{kind} matrix", "success rate", rates
    errors = misinformed().query("factor == 2").groupby("solver").error.agg(decibels)
    yield "K guessed twice too high", "error (dB)", errors
    for title, times in timed().items():
        medians = times.groupby("solver")[["error", "seconds"]].median()
        usable = (medians.error < 0.1) | medians.index.isin(["recover", "vamp"])
        yield f"in a hurry, {title}", "time (ms)", 1000 * medians.seconds[usable]


# %% [markdown]
# The solvers that had a hint are left out, and `recover` wins a tie.


# %%
def standing(situation, measure, scores):
    scores = scores.drop(with_hint, errors="ignore")
    place = scores.rank(method="min", ascending=measure in ("error (dB)", "time (ms)"))
    best = "recover" if place["recover"] == 1 else place.idxmin()
    rival = place.drop(["recover", "vamp"], errors="ignore").idxmin()
    return {
        "situation": situation, "measure": measure,
        "best": best, "its_score": scores[best],
        "best_without_vamp": f"{rival} ({told[rival]})", "that_score": scores[rival],
        "recover_score": scores["recover"], "recover_place": int(place["recover"]),
    }  # fmt: skip


# %% tags=["nbval-ignore-output"]
if run.wants("guide"):
    guide = pd.DataFrame([standing(*situation) for situation in situations()])
    caption = (
        "In each situation: the best solver, the best without VAMP, and recover. A tie "
        "goes to recover, and then by the alphabet."
    )
    run.table("guide", guide, caption)
    assert guide.recover_place.median() <= 5

# %% [markdown]
# Start with `recover`. Move to a greedy method when time matters and the matrix is
# benign, and to basis pursuit when you need a convex guarantee.

# %%
run.finish(
    "All the solvers on the same problems, each with its default settings.",
    not_compared=[
        "Hints of other strengths, or wrong ones. Ours flags 75 % of the nonzeros and "
        "10 % of the zeros.",
        "Solvers tuned to each problem. SL0, for one, recovers far more with a "
        "slower schedule than its default.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Write `def my_solver(A, y): ...` in `mine.py`, and set `solver = "mine:my_solver"`.
# - Raise `n`. Message passing rests on averages, so does `recover`'s lead grow?
# - Add noise to the awkward matrices, with `snr_db=30`. Do the projecting methods still
#   cope?
