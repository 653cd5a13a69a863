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
# The full-scale results are [published here](../figures/README.md#06_head_to_head).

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

run = Run(
    "06_head_to_head", globals(),
    ["transitions", "l1_check", "noise", "time", "matrices", "wrong_k", "guide"],
    solver=("", ""),
    n=(100, 200),
    deltas=([0.4, 0.7], [0.2, 0.4, 0.6, 0.8]),
    rho_steps=(7, 40),
    trials=(3, 20),
    l1_trials=(20, 200),
    l1_multiples=([1], [1, 4]),
)  # fmt: skip
size = run.size
full_size = size.n >= 200 and size.trials >= 20

# %% [markdown]
# ## The field
#
# Some solvers are told the true $K$, which a user seldom knows, so they are drawn
# apart. The three that take a prior get a flat one, since here every entry is as likely
# as any other.
#
# `recover` first runs vector approximate message passing (VAMP), which alternates a
# linear estimate of $x$ from $y$ with an entry-by-entry estimate under a sparse prior
# that it learns as it goes. If no start of it gives an exact sparse fit, several
# methods are fitted to most of the measurements, and the one that predicts the rest
# best gives the answer. The lasso chooses its penalty in the same way.

# %%
solvers = {name: Method(function) for name, function in cslib.SOLVERS.items()}
for name in ("ka_niht", "rka_niht", "lw_omp"):
    solvers[name] = Method(cslib.SOLVERS[name], prior=np.full(size.n, 0.1))

groups = {
    "told nothing": [
        *[
            "sl0",
            "sl0_mod",
            "urlp",
            "nral0",
            "irls",
            "basis_pursuit",
            "eomp",
            "tuned_iht",
            "omp",
            "vamp",
        ],
        *["lasso", "sbl"],
    ],
    "told K": ["liht", "fliht", "niht", "romp", "cosamp", "subspace_pursuit", "htp"],
    "told K and a prior": ["ka_niht", "rka_niht", "lw_omp"],
}
if size.solver:
    solvers[size.solver] = Method(load_solver(size.solver))
    groups["told K" if "k" in solvers[size.solver].told else "told nothing"].append(
        size.solver
    )
told = {name: group for group, names in groups.items() for name in names} | {
    "recover": "told nothing"
}

# %% [markdown]
# Each plot has a panel for each group, with `recover` in all of them. The printed
# tables are for a few solvers whose results do not hang on round-off. The saved CSV
# files have them all.

# %%
STEADY = ["basis_pursuit", "omp", "eomp", "htp", "sl0"]
panels = {group: [*names, "recover", "oracle"] for group, names in groups.items()}


def tagged(tables):
    return {
        title: table.assign(told=table.solver.map(told))
        for title, table in tables.items()
    }


# %% [markdown]
# ## How dense may the signal be?
#
# For each undersampling $\delta = M/N$, the curves give the sparsity $\rho = K/M$ at
# which half the recoveries succeed.

# %%
LAWS = {"±1 nonzeros": "rademacher", "Gaussian nonzeros": "gaussian"}


@cache
def transition(name, law, n=size.n, trials=size.trials):
    return run.transition(
        name, solvers[name], n, size.deltas, size.rho_steps, trials, coefficients=law
    )


if run.wants("transitions"):
    curves = {
        title: pd.concat(transition(name, law).table() for name in solvers)
        for title, law in LAWS.items()
    }
    caption = (
        f"Phase transitions at N = {size.n}. A point is absent where nearly every "
        "cell succeeded, or none did."
    )
    run.figure(
        "transitions",
        report.by_group(report.transitions, curves, panels),
        tagged(curves),
        caption,
    )
    for title, law in LAWS.items():
        table = curves[title].pivot(index="delta", columns="solver", values="rho50")
        show_table(table[STEADY].rename_axis(columns=title))
        others = [
            transition(name, law)
            for name in solvers
            if name not in ("recover", "vamp", size.solver)
        ]
        lead = transition("recover", law).estimate(
            lambda ours, *rest: ours.mean() - np.mean(rest, 1).max(), *others
        )
        assert lead.value > -0.1
        text = f"recover beats every paper's solver and baseline: {title}"
        run.check(
            text,
            "transitions",
            "lead in mean ρ₅₀ over the best",
            lead,
            above=0,
            decisive=full_size,
        )

# %% [markdown]
# Nonzeros of unequal size make life easier for most methods, though not for ℓ1. For ±1
# signals VAMP learns that the nonzeros take only two values, which at large $\delta$
# lets it recover far more than a method that only seeks sparsity. The lasso lies below
# basis pursuit, because its penalty is chosen on fits to seven eighths of the rows.
#
# As a check on the whole test bench, basis pursuit should land near the curve that
# theory gives for large $N$. At this size it lies a little above it, most of all where
# $M$ is smallest. Size is the cause: the full-scale run also tries signals four times
# as long, and there the gap all but vanishes. Their transition is sharper, and needs a
# quarter of the trials.

# %%
if run.wants("l1_check"):
    theory = cslib.l1_transition(size.deltas)
    trials_at = {
        times * size.n: max(size.l1_trials // times, 1) for times in size.l1_multiples
    }
    l1 = {
        N: transition("basis_pursuit", "rademacher", N, count)
        for N, count in trials_at.items()
    }
    table = pd.concat(
        t.table().assign(theory=theory, n=N, trials=trials_at[N]) for N, t in l1.items()
    )
    run.table(
        "l1_check",
        table,
        "Basis pursuit against the theory for large N, with ±1 nonzeros.",
    )
    for N, t in l1.items():
        text, gap = (
            f"Basis pursuit lies on the ℓ1 curve at N = {N}",
            t.estimate(lambda r: abs(r - theory).max()),
        )
        run.check(
            text, "l1_check", "largest gap in ρ₅₀", gap, below=0.015, decisive=full_size
        )

# %% [markdown]
# ## What does noise cost?
#
# Here $\delta = 0.4$ and $\rho = 0.2$, with Gaussian nonzeros. The oracle is least
# squares on the true support. Basis pursuit is told the norm of the noise. VAMP, the
# lasso and SBL estimate it, and the other solvers that are told nothing try to fit it.


# %%
def oracle(A, y, support):
    return np.linalg.pinv(A * support) @ y


def decibels(errors):
    return 20 * np.log10(np.median(errors))


M = round(0.4 * size.n)
K = round(0.2 * M)
in_noise = solvers | {
    "basis_pursuit": Method(cslib.basis_pursuit, told=("noise_norm",)),
    "oracle": oracle,
}


@cache
def noisy():
    levels = [Ensemble(size.n, M, snr_db=snr) for snr in (10, 20, 30, 40, 50)]
    return run.sweep(in_noise, levels, [K], trials=2 * size.trials)


# %%
if run.wants("noise"):
    errors = curve(noisy(), "snr_db", "error", decibels)
    look = {
        "xlabel": "signal-to-noise ratio (dB)",
        "ylabel": "median relative error (dB)",
        "ylim": (-62, 5),
    }
    fig = report.by_group(
        report.lines, {"noise": errors}, panels, x="snr_db", y="error", **look
    )
    caption = "Relative error in noise. Basis pursuit is told the norm of the noise."
    run.figure("noise", fig, tagged({"noise": errors}), caption)
    show_table(
        errors.pivot(index="snr_db", columns="solver", values="error")[
            [*STEADY, "oracle"]
        ]
    )

# %% [markdown]
# A solver that finds the support runs parallel to the oracle. One that fits the noise
# runs parallel too, but higher, and one whose curve flattens has missed the support.
#
# ## How long does it take?
#
# The same size of problem, solved one at a time on one thread, without noise and at 30
# dB.


# %%
@cache
def timed(snr=None):
    methods = {name: in_noise[name] if snr else solvers[name] for name in solvers}
    return run.time(methods, Ensemble(size.n, M, snr_db=snr), [K], trials=size.trials)


if run.wants("time"):
    speeds = {}
    for title, times in {"no noise": timed(), "30 dB": timed(30)}.items():
        accuracy = times.groupby("solver").error.median().clip(lower=1e-16)
        speeds[title] = curve(times, "n", "seconds", np.median).join(
            accuracy, on="solver"
        )
    look = {
        "xscale": "log",
        "yscale": "log",
        "xlabel": "median time (s)",
        "ylabel": "median relative error",
    }
    fig = report.by_group(report.points, speeds, panels, x="seconds", y="error", **look)
    caption = (
        "Time against accuracy for one solve. Times depend on the implementation "
        "and the machine."
    )
    run.figure("time", fig, tagged(speeds), caption)
    show_table(
        pd.DataFrame(
            {
                title: rows.set_index("solver").error[STEADY]
                for title, rows in speeds.items()
            }
        ),
        1e-6,
    )

# %% [markdown]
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
def awkward():
    ensembles = [
        Ensemble(size.n, size.n // 2, matrix=kind)
        for kind in MATRICES
        if kind != "gaussian"
    ]
    table = run.sweep(
        solvers,
        ensembles,
        [round(rho * size.n / 2) for rho in (0.15, 0.35)],
        trials=size.trials,
    )
    return table.assign(success=table.error < SUCCESS)


if run.wants("matrices"):
    rates = curve(awkward(), "matrix", "success", np.mean).assign(
        told=lambda t: t.solver.map(told)
    )
    grid = rates.pivot_table("success", "solver", "matrix", sort=False).loc[
        ["recover", *sum(groups.values(), [])]
    ]
    marks = {"told nothing": "", "told K": " (K)", "told K and a prior": " (K, prior)"}
    fig, ax = report.canvas(size=(7.5, 7.5))
    report.heatmap(
        ax,
        100 * grid.rename(lambda name: report.label(name) + marks[told[name]]),
        "successes (%)",
    )
    ax.set(xlabel="matrix", ylabel="solver, and what it is told")
    run.figure(
        "matrices",
        fig,
        rates,
        "Success rates at δ = 0.5, over ρ = 0.15 and 0.35, with Gaussian nonzeros.",
    )
    show_table(grid.loc[STEADY])
    for kind, table in awkward().groupby("matrix", sort=False):
        share = per_trial(table, "success")
        text = f"recover succeeds about as often as basis pursuit, or more: {kind}"
        lead = mean(share.recover - share.basis_pursuit)
        run.check(
            text,
            "matrices",
            "lead in success rate",
            lead,
            above=-0.05,
            decisive=full_size,
        )

# %% [markdown]
# Methods that project onto the measurements, or work from an SVD, do not mind how the
# rows are mixed. Methods that follow the correlations $A^T r$ do, and one dominant
# direction is enough to mislead them.
#
# ## What does a wrong $K$ cost?


# %%
@cache
def misinformed():
    tables, problems = [], Ensemble(size.n, M, snr_db=30)
    for factor in (0.5, 0.75, 1.0, 1.5, 2.0, 3.0):
        methods = {
            name: Method(s.solver, k=round(factor * K)) if "k" in s.told else s
            for name, s in solvers.items()
            if "k" in s.told or name in ("recover", size.solver)
        }
        tables.append(
            run.sweep(methods, problems, [K], trials=2 * size.trials).assign(
                factor=factor
            )
        )
    return pd.concat(tables)


if run.wants("wrong_k"):
    errors = curve(misinformed(), "factor", "error", decibels)
    fig, ax = report.canvas(size=(8, 5.2))
    look = {
        "xlabel": "$K$ given, over the true $K$",
        "ylabel": "median relative error (dB)",
        "ylim": (-40, 5),
    }
    report.lines(ax, errors, "factor", "error", **look)
    report.legend(fig)
    run.figure(
        "wrong_k",
        fig,
        errors,
        "Relative error at 30 dB when the solvers that need K are given a wrong one.",
    )
    show_table(
        errors.pivot(index="factor", columns="solver", values="error")[
            ["htp", "subspace_pursuit", "romp"]
        ]
    )

# %% [markdown]
# Too small a $K$ throws signal away, and too large a one fits noise. Of the two,
# guessing high is much the cheaper. ROMP is the exception: it never prunes, and a
# larger $K$ lets more wrong columns in at each step.
#
# ## Which to use when
#
# Each row ranks the solvers by one number from above. A narrow lead is within the noise
# of these trials: the intervals are in the figures.


# %%
def situations():
    """Each situation, its measure, and every solver's score."""
    for title, law in LAWS.items():
        yield (
            title,
            "mean ρ₅₀",
            pd.Series(
                {
                    name: transition(name, law).estimate(np.mean).value
                    for name in solvers
                }
            ),
        )
    for snr in (10, 30, 50):
        yield (
            f"noise at {snr} dB",
            "error (dB)",
            noisy().query("snr_db == @snr").groupby("solver").error.agg(decibels),
        )
    for kind in ("binary", "coherent", "ill_conditioned"):
        yield (
            f"{kind} matrix",
            "success rate",
            awkward().query("matrix == @kind").groupby("solver").success.mean(),
        )
    doubled = misinformed().query("factor == 2")
    yield (
        "K guessed twice too high",
        "error (dB)",
        doubled.groupby("solver").error.agg(decibels),
    )
    for title, times in {"no noise": timed(), "30 dB": timed(30)}.items():
        medians = times.groupby("solver")[["error", "seconds"]].median()
        usable = (medians.error < 0.1) | medians.index.isin(["recover", "vamp"])
        yield f"in a hurry, {title}", "time (ms)", 1000 * medians.seconds[usable]


def standing(measure, scores):
    """The best solver, the best not based on VAMP, and recover, which wins a tie."""
    lowest_wins = measure in ("error (dB)", "time (ms)")
    place = (
        scores.drop("oracle", errors="ignore")
        .rank(method="min", ascending=lowest_wins)
        .astype(int)
    )
    best = "recover" if place["recover"] == 1 else place.idxmin()
    rival = place.drop(["recover", "vamp"], errors="ignore").idxmin()
    return (
        best,
        scores[best],
        f"{rival} ({told[rival]})",
        scores[rival],
        scores["recover"],
        place["recover"],
    )


# %% tags=["nbval-ignore-output"]
if run.wants("guide"):
    rows = [
        (situation, measure, *standing(measure, scores))
        for situation, measure, scores in situations()
    ]
    columns = [
        "best",
        "its_score",
        "best_without_vamp",
        "that_score",
        "recover_score",
        "recover_place",
    ]
    guide = pd.DataFrame(rows, columns=["situation", "measure", *columns])
    caption = (
        "The best solver in each situation, the best not based on VAMP, and where "
        "recover stands."
    )
    run.table("guide", guide, caption)
    assert guide.recover_place.min() == 1

# %% [markdown]
# Start with `recover`. Move to a greedy method when time matters and the matrix is
# benign, and to basis pursuit when you need a convex guarantee.
#
# ## Checks
#
# These are our own checks, judged like the papers' claims: *reproduced* if the whole 95
# % interval meets the rule.

# %% tags=["nbval-ignore-output"]
run.claims()
run.finish(
    "All the solvers on the same problems, each with its default settings.",
    not_compared=[
        "Informative priors: the supports here are uniformly random. Notebook 05 "
        "has that case.",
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
