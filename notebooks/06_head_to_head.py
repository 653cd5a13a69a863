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
# Each of the five papers wins on its own problems, against baselines of its own choosing. Here all their solvers, the
# usual baselines and cslib's default, `recover`, meet on the same problems, each with its default settings. We observe
# $y = Ax$, with $M$ measurements of a signal of length $N$ that has $K$ nonzeros, and ask five questions: how dense may
# $x$ be, what does noise cost, how long does it take, which matrices break it, and what if $K$ is wrong?
#
# The full-scale results are [published here](../figures/README.md#06_head_to_head).

# %% [markdown]
# ## Parameters
#
# A size left at `None` takes the first value of its pair below at quick scale, and the second at paper scale.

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
    "06_head_to_head", globals(), ["transitions", "l1_check", "noise", "time", "matrices", "wrong_k", "guide"],
    solver=("", ""),
    n=(100, 200),
    deltas=([0.4, 0.7], [0.2, 0.4, 0.6, 0.8]),
    rho_steps=(7, 40),
    trials=(3, 20),
    l1_trials=(20, 200),
)  # fmt: skip
size = run.size
full_size = size.n >= 200 and size.trials >= 20

# %% [markdown]
# ## The field
#
# Some solvers are told the true $K$, which a user seldom knows, so they are drawn apart. The three that take a prior
# get a flat one, since here every entry is as likely as any other.
#
# `recover` is built on vector approximate message passing (VAMP). It alternates a linear estimate of $x$ from $y$ with
# an entry-by-entry estimate under a sparse prior, and learns that prior and the noise level as it goes. It then checks
# for an exact sparse fit, and if there is none, tries other starting points and basis pursuit.

# %%
solvers = {name: Method(function) for name, function in cslib.SOLVERS.items()}
for name in ("ka_niht", "rka_niht", "lw_omp"):
    solvers[name] = Method(cslib.SOLVERS[name], prior=np.full(size.n, 0.1))

groups = {
    "told nothing": ["sl0", "sl0_mod", "urlp", "nral0", "irls", "basis_pursuit", "eomp", "tuned_iht", "omp", "vamp"],
    "told K": ["liht", "fliht", "niht", "romp", "cosamp", "subspace_pursuit", "htp"],
    "told K and a prior": ["ka_niht", "rka_niht", "lw_omp"],
}
if size.solver:
    solvers[size.solver] = Method(load_solver(size.solver))
    groups["told K" if "k" in solvers[size.solver].told else "told nothing"].append(size.solver)
told = {name: group for group, names in groups.items() for name in names} | {"recover": "told nothing"}

# %% [markdown]
# Each plot has a panel for each group, with `recover` in all of them. The printed tables are for a few solvers whose
# results do not hang on round-off. The saved CSV files have them all.

# %%
STEADY = ["basis_pursuit", "omp", "eomp", "htp", "sl0"]


def by_group(draw, panels, sharex=True):
    """A row of plots for each of the tables in `panels`, and a column for each group."""
    fig, axes = report.canvas(
        len(panels), 3, size=(12, 2 + 3.2 * len(panels)), sharex=sharex, sharey="row", squeeze=False
    )
    for row, (title, table) in zip(axes, panels.items()):
        for ax, (group, names) in zip(row, groups.items()):
            draw(ax, table[table.solver.isin([*names, "recover", "oracle"])])
            ax.set_title(f"{title}: {group}", fontsize=10)
    for ax in axes[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.1), ncols=3, fontsize=8, frameon=False)
    return fig, {title: table.assign(told=table.solver.map(told)) for title, table in panels.items()}


# %% [markdown]
# ## How dense may the signal be?
#
# For each undersampling $\delta = M/N$, the curves give the sparsity $\rho = K/M$ at which half the recoveries succeed.

# %%
LAWS = {"±1 nonzeros": "rademacher", "Gaussian nonzeros": "gaussian"}


@cache
def transition(name, law, trials=size.trials):
    rhos = np.arange(1, size.rho_steps + 1) / size.rho_steps
    return run.transition(name, solvers[name], size.n, size.deltas, trials, rhos=rhos, coefficients=law)


if run.wants("transitions"):
    curves = {title: pd.concat(transition(name, law).table() for name in solvers) for title, law in LAWS.items()}
    fig, data = by_group(report.transitions, curves)
    caption = f"Phase transitions at N = {size.n}. A point is absent where nearly every cell succeeded, or none did."
    run.figure("transitions", fig, data, caption)
    for title, law in LAWS.items():
        show_table(
            curves[title].pivot(index="delta", columns="solver", values="rho50")[STEADY].rename_axis(columns=title)
        )
        others = [transition(name, law) for name in solvers if name not in ("recover", "vamp", size.solver)]
        lead = transition("recover", law).estimate(
            lambda ours, *rest: ours.mean() - np.mean(rest, axis=1).max(), *others
        )
        assert lead.value > -0.1
        text = f"recover beats every paper's solver and baseline: {title}"
        run.claim(text, "transitions", "–", "lead in mean ρ₅₀ over the best", lead, above=0, decisive=full_size)

# %% [markdown]
# Nonzeros of unequal size make life easier for every method but ℓ1. For ±1 signals VAMP learns that the nonzeros take
# only two values, which at large $\delta$ lets it recover far more than a method that only seeks sparsity.
#
# As a check on the whole test bench, basis pursuit should land near the curve that theory gives for large $N$. At this
# size it lies a little above it, most of all where $M$ is smallest.

# %%
if run.wants("l1_check"):
    l1, theory = transition("basis_pursuit", "rademacher", size.l1_trials), cslib.l1_transition(size.deltas)
    run.table(
        "l1_check", l1.table().assign(theory=theory), f"Basis pursuit against theory, over {size.l1_trials} trials."
    )
    gap = l1.estimate(lambda rho50: abs(rho50 - theory).max())
    run.claim(
        "Basis pursuit lies on the ℓ1 curve",
        "l1_check",
        "–",
        "largest gap in ρ₅₀",
        gap,
        below=0.015,
        decisive=full_size,
    )

# %% [markdown]
# ## What does noise cost?
#
# Here $\delta = 0.4$ and $\rho = 0.2$, with Gaussian nonzeros. The oracle is least squares on the true support. Basis
# pursuit is told the norm of the noise. The other solvers that are told nothing, VAMP apart, try to fit it.


# %%
def oracle(A, y, support):
    return np.linalg.pinv(A * support) @ y


def decibels(errors):
    return 20 * np.log10(np.median(errors))


M = round(0.4 * size.n)
K = round(0.2 * M)
in_noise = solvers | {"basis_pursuit": Method(cslib.basis_pursuit, told=("noise_norm",)), "oracle": oracle}


@cache
def noisy():
    return run.sweep(
        in_noise, [Ensemble(size.n, M, snr_db=snr) for snr in (10, 20, 30, 40, 50)], [K], trials=2 * size.trials
    )


if run.wants("noise"):
    errors = curve(noisy(), "snr_db", "error", decibels)
    axes = {"xlabel": "signal-to-noise ratio (dB)", "ylabel": "median relative error (dB)", "ylim": (-62, 5)}
    fig, data = by_group(lambda ax, rows: report.lines(ax, rows, "snr_db", "error", **axes), {"noise": errors})
    run.figure("noise", fig, data, "Relative error in noise. Basis pursuit is told the norm of the noise.")
    show_table(errors.pivot(index="snr_db", columns="solver", values="error")[[*STEADY, "oracle"]])

# %% [markdown]
# A solver that finds the support runs parallel to the oracle. One that fits the noise runs parallel too, but higher,
# and one whose curve flattens has missed the support.
#
# ## How long does it take?
#
# The same size of problem, solved one at a time on one thread, without noise and at 30 dB.


# %%
@cache
def timed(snr=None):
    methods = {name: in_noise[name] if snr else solvers[name] for name in solvers}
    return run.time(methods, Ensemble(size.n, M, snr_db=snr), [K], trials=size.trials)


def points(ax, rows):
    for row in rows.itertuples():
        spread = [[row.seconds - row.low], [row.high - row.seconds]]
        ax.errorbar(
            row.seconds, row.error, xerr=spread, **report.style(row.solver) | {"linestyle": "", "markersize": 7}
        )
    ax.set(xscale="log", yscale="log", xlabel="median time (s)", ylabel="median relative error")


if run.wants("time"):
    speeds = {}
    for title, times in {"no noise": timed(), "30 dB": timed(30)}.items():
        accuracy = times.groupby("solver").error.median().clip(lower=1e-16)
        speeds[title] = curve(times, "n", "seconds", np.median).join(accuracy, on="solver")
    fig, data = by_group(points, speeds)
    run.figure(
        "time", fig, data, "Time against accuracy for one solve. Times depend on the implementation and the machine."
    )
    show_table(pd.DataFrame({title: rows.set_index("solver").error[STEADY] for title, rows in speeds.items()}), 1e-6)

# %% [markdown]
# Without noise, the accuracy mostly reflects each solver's default tolerance. In noise `recover` is slow, since it
# makes all its attempts at an exact fit before it settles. `vamp` alone then gives the same estimate much sooner.
#
# ## Which matrices break it?
#
# Real matrices are seldom Gaussian. We try rows of a DCT, entries of ±1, entries of 0 or 1, entries with a nonzero
# mean, strongly correlated neighbouring columns, and a condition number near 1000.


# %%
@cache
def awkward():
    ensembles = [Ensemble(size.n, size.n // 2, matrix=kind) for kind in MATRICES if kind != "gaussian"]
    table = run.sweep(solvers, ensembles, [round(rho * size.n / 2) for rho in (0.15, 0.35)], trials=size.trials)
    return table.assign(success=table.error < SUCCESS)


if run.wants("matrices"):
    rates = curve(awkward(), "matrix", "success", np.mean).assign(told=lambda t: t.solver.map(told))
    grid = rates.pivot_table("success", "solver", "matrix", sort=False).loc[["recover", *sum(groups.values(), [])]]
    marks = {"told nothing": "", "told K": " (K)", "told K and a prior": " (K, prior)"}
    fig, ax = report.canvas(size=(7.5, 7.5))
    report.heatmap(ax, 100 * grid.rename(lambda name: report.style(name)["label"] + marks[told[name]]), "successes (%)")
    ax.set(xlabel="matrix", ylabel="solver, and what it is told")
    run.figure("matrices", fig, rates, "Success rates at δ = 0.5, over ρ = 0.15 and 0.35, with Gaussian nonzeros.")
    show_table(grid.loc[STEADY])
    for kind, table in awkward().groupby("matrix", sort=False):
        share = per_trial(table, "success")
        text = f"recover succeeds about as often as basis pursuit, or more: {kind}"
        run.claim(
            text,
            "matrices",
            "–",
            "lead in success rate",
            mean(share.recover - share.basis_pursuit),
            above=-0.05,
            decisive=full_size,
        )

# %% [markdown]
# Methods that project onto the measurements, or work from an SVD, do not mind how the rows are mixed. Methods that
# follow the correlations $A^T r$ do, and one dominant direction is enough to mislead them.
#
# ## What does a wrong $K$ cost?


# %%
@cache
def misinformed():
    tables = []
    for factor in (0.5, 0.75, 1.0, 1.5, 2.0, 3.0):
        methods = {
            name: Method(s.solver, k=round(factor * K)) if "k" in s.told else s
            for name, s in solvers.items()
            if "k" in s.told or name in ("recover", size.solver)
        }
        tables.append(
            run.sweep(methods, Ensemble(size.n, M, snr_db=30), [K], trials=2 * size.trials).assign(factor=factor)
        )
    return pd.concat(tables)


if run.wants("wrong_k"):
    errors = curve(misinformed(), "factor", "error", decibels)
    fig, ax = report.canvas(size=(8, 5.2))
    report.lines(
        ax,
        errors,
        "factor",
        "error",
        xlabel="$K$ given, over the true $K$",
        ylabel="median relative error (dB)",
        ylim=(-40, 5),
    )
    report.legend(fig)
    run.figure("wrong_k", fig, errors, "Relative error at 30 dB when the solvers that need K are given a wrong one.")
    show_table(errors.pivot(index="factor", columns="solver", values="error")[["htp", "subspace_pursuit", "romp"]])

# %% [markdown]
# Too small a $K$ throws signal away, and too large a one fits noise. Of the two, guessing high is much the cheaper.
#
# ## Which to use when
#
# Each row ranks the solvers by one number from above. A narrow lead is within the noise of these trials: the intervals
# are in the figures.


# %%
def ranking(situation, measure, scores, higher=True):
    scores = scores.drop("oracle", errors="ignore").sort_values(ascending=not higher, kind="stable")
    rival = scores.drop(["recover", "vamp"], errors="ignore").index[0]
    best = "recover" if scores["recover"] == scores.iloc[0] else scores.index[0]
    place = 1 + int(((scores > scores["recover"]) if higher else (scores < scores["recover"])).sum())
    return situation, measure, best, scores[best], f"{rival} ({told[rival]})", scores[rival], scores["recover"], place


def situations():
    for title, law in LAWS.items():
        yield ranking(
            title, "mean ρ₅₀", pd.Series({name: transition(name, law).estimate(np.mean).value for name in solvers})
        )
    for snr in (10, 30, 50):
        yield ranking(
            f"noise at {snr} dB",
            "error (dB)",
            noisy().query("snr_db == @snr").groupby("solver").error.agg(decibels),
            False,
        )
    for kind in ("binary", "coherent", "ill_conditioned"):
        yield ranking(
            f"{kind} matrix", "success rate", awkward().query("matrix == @kind").groupby("solver").success.mean()
        )
    yield ranking(
        "K guessed twice too high",
        "error (dB)",
        misinformed().query("factor == 2").groupby("solver").error.agg(decibels),
        False,
    )
    for title, times in {"no noise": timed(), "30 dB": timed(30)}.items():
        medians = times.groupby("solver")[["error", "seconds"]].median()
        usable = (medians.error < 0.1) | medians.index.isin(["recover", "vamp"])
        yield ranking(f"in a hurry, {title}", "time (ms)", 1000 * medians.seconds[usable], False)


# %% tags=["nbval-ignore-output"]
if run.wants("guide"):
    columns = [
        "situation",
        "measure",
        "best",
        "its_score",
        "best_without_vamp",
        "that_score",
        "recover_score",
        "recover_place",
    ]
    guide = pd.DataFrame(situations(), columns=columns)
    run.table(
        "guide", guide, "The best solver in each situation, the best not based on VAMP, and where recover stands."
    )
    assert guide.recover_place.min() == 1

# %% [markdown]
# Start with `recover`. Move to a greedy method when time matters and the matrix is benign, and to basis pursuit when
# you need a convex guarantee.
#
# ## Claims
#
# These are our own claims, judged like the papers': *reproduced* if the whole 95 % interval meets the rule.

# %% tags=["nbval-ignore-output"]
run.claims()
run.finish(
    "All the solvers on the same problems, each with its default settings.",
    not_compared=[
        "Informative priors: the supports here are uniformly random. Notebook 05 has that case.",
        "Solvers tuned to each problem. SL0, for one, recovers far more with a slower schedule than its default.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Write `def my_solver(A, y): ...` in `mine.py`, and set `solver = "mine:my_solver"`.
# - Raise `n`. Message passing rests on averages, so does `recover`'s lead grow?
# - Add noise to the awkward matrices, with `snr_db=30`. Do the projecting methods still cope?
