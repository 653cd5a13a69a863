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
# Each of the five papers that we reproduce tests its solver on its own problems,
# against baselines of its own choosing. Here we run all their solvers, the usual
# baselines and cslib's default solver, `recover`, on the same random problems, each
# with its default settings unless we say otherwise. The task is always to find a signal
# $x$ of length $N$, which has only $K$ nonzero entries, from $M < N$ measurements
# $y = Ax$, with or without noise.
#
# <img src="../figures/06_head_to_head/ranking.png" width="720"
# alt="Four scores of each solver: two mean transitions, and error and time in noise">
#
# Each row of this figure is a solver, and the section "The solvers" below spells out
# their names. The first two panels show how many nonzeros per measurement a solver can
# recover without noise, so further right is better. The last two show its error and its
# time at a signal-to-noise ratio (SNR) of 30 dB, so further left is better. The shape
# of a mark says what the solver was given besides $A$ and $y$.

# %% [markdown] tags=["finding"]
# Without noise, three kinds of solver can recover the most nonzeros: cslib's default
# solver `recover`, the Bayesian solvers, and most of those that minimise a nonconvex
# measure of sparsity. In noise we tried only one size of problem. `recover` tries
# several methods, and there it chooses vector approximate message passing (VAMP), so
# calling VAMP directly is as accurate and much faster. Orthogonal matching pursuit is
# faster still and nearly as accurate, if it is given the size of the noise. Hard
# thresholding pursuit is the fastest solver whose error is under 10 %, but it must be
# given the number of nonzeros. Most greedy and thresholding solvers fail on
# ill-conditioned matrices, which make little difference to most of the others.

# %% [markdown]
# The two folded cells below hold the parameters and the imports. By default the
# notebook does not repeat its long experiments. It reads their results from a saved
# *record*, and solves a sample of the problems again as a check. The text describes
# those results. Bars and shaded bands are 95 % confidence intervals.
#
# If you change an experiment, its results are no longer in the record, so the notebook
# stops and says so. You then have two choices among the parameters. With
# `scale="quick"` it runs everything afresh at a small size. With `reuse=True` it keeps
# the full size, and computes only the results that are new. A quick run has as little
# as one trial at each point, so it shows only the largest differences, and its
# confidence intervals are missing or very wide. Raise `trials` to sharpen it.

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = None  # "published", "quick" or "paper"; None is published unless more is set
seed = 0
n_jobs = -1  # the number of worker processes; -1 is one for each core
figures = "all"  # or the names of some of them, separated by commas
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
solver = None  # a solver of your own to add to the comparison, as "module:function"
n = None  # N, the length of the signal
deltas = None  # the values of M/N at which to measure the phase transitions
rho_steps = None  # the number of values of K/M to try at each of those
trials = None  # the problems at each point; some experiments use a multiple of this
l1_trials = None  # the problems at each point of the appendix's check against theory
l1_multiples = None  # the signal lengths in that check, as multiples of n

# %% tags=["hide-input"]
# The imports, and each size at quick and at paper scale.
from inspect import signature

import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, curve, mean, mean_ratio
from cslib.notebook import Run, load_solver
from cslib.problems import Ensemble
from cslib.report import Settings

run = Run(
    "06_head_to_head", globals(),
    ["ranking", "guide", "transitions", "two_values", "noise", "time", "matrices",
     "wrong_k", "hint", "l1_check"],
    solver=("", ""), n=(100, 400),
    deltas=([0.4, 0.7], [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
    rho_steps=(7, 40), trials=(1, 20),
    l1_trials=(20, 100), l1_multiples=([1], [1, 2]),
)
size = run.size
for name, least in {"n": 20, "l1_trials": 1, "l1_multiples": 1}.items():
    if np.min(vars(size)[name]) < least:
        raise ValueError(f"the parameter {name} must be at least {least}")
run.summary()

# %% [markdown]
# ## The solvers
#
# The solvers fall into four families. A link leads to the notebook on a solver's paper.
#
# - **Nonconvex** solvers minimise a smooth approximation to the number of nonzeros.
#   They are smoothed ℓ0 (SL0) and its retuned form [SL0-mod](01_oxvig2013_sl0.ipynb),
#   unconstrained regularised ℓp ([URLP](03_pant2011_urlp.ipynb)), null-space reweighted
#   approximate ℓ0 (NRAL0), and iteratively reweighted least squares (IRLS).
# - **Bayesian or convex** solvers. Vector approximate message passing (VAMP) and sparse
#   Bayesian learning (SBL) learn a probability distribution for $x$ from the data.
#   Basis pursuit and the lasso are convex, and minimise the ℓ1 norm of $x$.
# - **Greedy** solvers choose columns of $A$, and fit $y$ to them by least squares. They
#   are orthogonal matching pursuit (OMP), its enhanced, regularised and log-weighted
#   forms ([E-OMP](04_aziz2014_eomp.ipynb), ROMP and LW-OMP), compressive sampling
#   matching pursuit (CoSaMP), and subspace pursuit.
# - **Thresholding** solvers take a gradient step, and keep only the largest entries.
#   They are hard thresholding pursuit (HTP) and six forms of iterative hard
#   thresholding (IHT): tuned IHT, normalised (NIHT), Lipschitz and fast Lipschitz
#   ([LIHT and FLIHT](02_cevher2011_alps.ipynb)), and knowledge-aided and recursive
#   knowledge-aided ([KA-NIHT and RKA-NIHT](05_jiang2018_ka_niht.ipynb)).
#
# `recover` belongs to no family. It tries several methods, VAMP among them, and chooses
# the one that best predicts some measurements that it held out. So it does more work
# than a single solver does, and it can report how good that prediction was.
#
# A solver that needs $K$ is given the true value, although a user seldom knows it.
# Three solvers also need a *prior*, which is the probability that each entry is
# nonzero. They get a flat prior, with the same probability for every entry. A `Method`
# is a solver with some of its options fixed.

# %%
solvers = {name: Method(name) for name in cslib.SOLVERS}
with_prior = ["ka_niht", "rka_niht", "lw_omp"]
solvers |= {name: Method(name, prior=np.full(size.n, 0.1)) for name in with_prior}
solvers["omp"] = Method("omp", k=None)  # OMP can do without K, so it is not given K


# %% [markdown]
# With noise $e$, the measurements are $y = Ax + e$. A solver that can benefit from the
# *noise norm* $\|e\|$ in deciding when to stop is given it. Four solvers can work in
# two ways, so we run them twice: OMP with $K$ or with the noise norm, and `recover`,
# SBL and SL0-mod with and without the noise norm. In the figures, "(K)" or "(noise)"
# after a name says what the solver was given.

# %%
def sl0_mod_to_the_noise(A, y, noise_norm):
    noise_std = noise_norm / np.sqrt(len(y))
    return cslib.sl0_mod(A, y, sigma_min=2 * noise_std)  # best of 4 multiples at 30 dB


in_noise = solvers | {"omp (K)": Method("omp")}
in_noise["sl0_mod (noise)"] = Method(sl0_mod_to_the_noise)
for name in ("recover", "sbl"):
    in_noise[name] = Method(name, noise_norm=None)
    in_noise[f"{name} (noise)"] = Method(name)

# %% [markdown]
# Unless a section says otherwise, $A$ is a Gaussian random matrix with columns of norm
# 1, the nonzeros are Gaussian, and $M$ and $K$ are as below. The *error* of an estimate
# $\hat x$ is $\|\hat x - x\| / \|x\|$, and a recovery *succeeds* if that is under 1 %.
# In decibels (dB) the error is $20 \log_{10}$ of that ratio, so 1 % is −40 dB.

# %%
M = round(0.4 * size.n)
K = round(0.2 * M)
problems = {"n": size.n, "m": M, "k": K}
NONZEROS = {"±1 nonzeros": "rademacher", "Gaussian nonzeros": "gaussian"}

# %% tags=["hide-input"]
# Add your own solver, and define the helpers that label and draw the results.
if size.solver not in ("", *solvers):
    mine = load_solver(size.solver)
    takes = signature(mine).parameters
    told = ("k",) if "k" in takes else ()
    no_noise = {"noise_norm": 0.0} if "noise_norm" in takes else {}
    solvers[size.solver] = Method(mine, told=told, **no_noise)
    in_noise[size.solver] = Method(mine, told=told)

FAMILIES = {
    "nonconvex": ["sl0", "sl0_mod", "urlp", "nral0", "irls"],
    "Bayesian or convex": ["vamp", "sbl", "basis_pursuit", "lasso"],
    "greedy": ["omp", "eomp", "romp", "cosamp", "subspace_pursuit", "lw_omp"],
    "thresholding": ["tuned_iht", "liht", "fliht", "niht", "htp", *with_prior[:2]],
}
SUFFIX = {"given only A, y": "", "given K": " (K)", "given the noise norm": " (noise)"}
delta = np.array(size.deltas)


def given(facts):
    if {"k", "fixed k"} & set(facts):
        return "given K"
    return "given the noise norm" if "noise_norm" in facts else "given only A, y"


def with_given(comparison, table):
    return table.assign(told=table.solver.map(comparison.told).map(given))


def base_name(name):
    return name.partition(" ")[0]


def with_suffixes(table):
    return table.assign(solver=table.solver.map(base_name) + table.told.map(SUFFIX))


def by_family(draw, tables, families=FAMILIES, **options):
    def members(names):
        return [name + end for name in [*names, size.solver] for end in SUFFIX.values()]

    panels = {title: [*members(names), "recover"] for title, names in families.items()}
    tables = {title: with_suffixes(table) for title, table in tables.items()}
    return report.by_group(draw, tables, panels, **options)


def median_db(errors):
    return 20 * np.log10(np.median(errors))


def median_errors(comparison, against="snr_db"):
    return with_given(comparison, curve(comparison.trials, against, "error", median_db))


# %% [markdown]
# ## How many nonzeros can each solver recover?
#
# Two ratios describe a problem: the undersampling $\delta = M/N$ and the sparsity
# $\rho = K/M$. As $\rho$ grows at a fixed $\delta$, a solver goes quickly from nearly
# always succeeding to nearly always failing. Its *phase transition* $\rho_{50}$ is the
# $\rho$ at which half the recoveries succeed, so a higher transition is better. We
# measure it without noise, for nonzeros that are ±1 and for Gaussian ones.

# %%
run.section("transitions", "ranking", "guide")
grid = size.n, size.deltas, size.rho_steps, size.trials
phases = {
    title: run.transitions(solvers, *grid, coefficients=distribution)
    for title, distribution in NONZEROS.items()
}

# %% tags=["hide-input"]
# Draw the transitions, and compare that of recover with the others.
split = max(0.6, delta.min())
RANGES = {
    "Gaussian nonzeros": ("Gaussian nonzeros", delta > 0),
    f"±1 nonzeros, δ up to {split:g}": ("±1 nonzeros", delta <= split),
    "±1 nonzeros, all δ": ("±1 nonzeros", delta > 0),
}
RANKED = list(RANGES)[:2]
TIE = 0.01  # a smaller difference in ρ₅₀ counts as a tie


def advantage(nonzeros, part, name, others):
    def over_the_best(ours, *theirs):
        return ours[part].mean() - max(rho[part].mean() for rho in theirs)

    ours, *theirs = (phases[nonzeros].transitions[each] for each in [name, *others])
    return ours.estimate(over_the_best, *theirs, extreme=len(others) > 1)


run.section("transitions")
curves = {title: with_given(c, c.curves()) for title, c in phases.items()}
caption = (
    f"Each curve is a solver's phase transition at N = {size.n}, and higher is better. "
    "The dotted curve is the theory for basis pursuit. An arrowhead marks a transition "
    "above the largest ρ tried. A point is absent if even the smallest ρ mostly fails."
)
run.figure("transitions", by_family(report.transitions, curves), curves, caption)
others = [name for name in solvers if name not in ("recover", "vamp")]
for title, scope in RANGES.items():
    gap = advantage(*scope, "recover", others)
    run.check(
        f"Leaving VAMP aside, recover has the highest transition ({title})",
        "transitions", "mean ρ₅₀ of recover minus the best of the others", gap,
        above=TIE,
        found=f"Its mean ρ₅₀ minus that of the best of the rest is {gap:+.3f}.",
    )

# %% [markdown]
# Those checks leave out VAMP because `recover` itself runs VAMP, with several restarts.
# Most solvers recover more nonzeros when these differ in size, as Gaussian ones do,
# than when all are ±1. Basis pursuit does equally well on both. The curve of E-OMP
# levels off because that solver keeps only $M/3$ entries.
#
# On ±1 signals with $\delta \ge 0.7$, VAMP and `recover` still mostly succeed at the
# largest $\rho$ that we tried, so we count their transition as $\rho = 1$. They manage
# that by learning that the nonzeros take only two values. That feat would dominate an
# average over every $\delta$, yet it says little about other signals. So when we rank
# the solvers on ±1 signals, we stop at $\delta = 0.6$.
#
# ### A closer look at signals with two values
#
# On such signals, the position of the transition cannot fully describe VAMP and
# `recover`. The next experiment looks closely at $\delta = 0.7$, where VAMP's success
# rate dips before it rises again. We have not looked into why.

# %%
run.section("two_values")
m = round(0.7 * size.n)
dense = run.compare(
    ["recover", "vamp", "sl0_mod"], n=size.n, m=m, coefficients="rademacher",
    k=[round(rho * m) for rho in (0.55, 0.65, 0.75, 0.85, 0.95)], trials=size.trials,
)
rates = dense.table("success").rename(lambda k: round(k / m, 2)).rename_axis("rho")
caption = f"These are success rates on ±1 nonzeros at δ = 0.7 (trials: {size.trials})."
run.table("two_values", rates.reset_index(), caption)

# %% [markdown]
# ## How much does noise hurt?
#
# We now add noise, at $\delta = 0.4$ and $\rho = 0.2$. Every solver's error grows with
# the noise, so we divide it by the error of an *oracle*. The oracle knows the
# *support*, which is the set of positions of the nonzeros, and finds their values by
# least squares.

# %%
run.section("noise", "ranking", "guide")
noisy = run.compare(
    in_noise | {"oracle": "oracle"}, **problems, snr_db=[10, 20, 30, 40, 50],
    trials=2 * size.trials,
)

# %% tags=["hide-input"]
# Draw each solver's error relative to the oracle's.
run.section("noise")
ideal = noisy.trials.query("solver == 'oracle'")[["snr_db", "trial", "error"]]
paired = noisy.trials.query("solver != 'oracle'")
paired = paired.merge(ideal, on=["snr_db", "trial"], suffixes=("", "_ideal"))
paired = paired.assign(over_oracle=paired.error / paired.error_ideal)
excess = curve(paired, "snr_db", "over_oracle", median_db)
for table, column in [(median_errors(noisy), "error"), (noisy.curves(), "nmse_db")]:
    excess = excess.merge(table[["solver", "snr_db", column]])
excess = with_given(noisy, excess)
panels = {f"SNR {snr} dB": excess[excess.snr_db == snr] for snr in (10, 30, 50)}
order = panels["SNR 10 dB"].set_index("solver").over_oracle[list(solvers)].sort_values()
fig = report.ranking(panels, "over_oracle", order.index)
for ax in fig.axes:
    ax.set(xlabel="error above oracle (dB)", xlim=(-1, 17))
caption = (
    "Each mark is the median ratio of a solver's error to the oracle's, so 0 dB is as "
    "good as the oracle. A missing mark lies outside the plot. The file noise.csv also "
    "has SNRs of 20 and 40 dB, and the mean squared errors."
)
run.figure("noise", fig, excess, caption)

# %% [markdown]
# As the noise fades, a solver that finds the support approaches the oracle. OMP does so
# if it is given either $K$ or the noise norm. VAMP and `recover` need neither, though
# Gaussian nonzeros do suit the distribution that VAMP assumes.
#
# Several solvers stay about 10 dB above the oracle. URLP, NRAL0 and IRLS do so because
# they fit the noise, and basis pursuit and the lasso because they shrink the nonzeros.
# At an SNR of 20 dB or more, giving SL0-mod or SBL the noise norm brings it from about
# 11 dB to about 6 dB above the oracle. SL0 and ROMP miss part of the support. A median
# hides rare failures. At 30 dB, taking the mean instead would raise the errors of LIHT
# and RKA-NIHT the most.
#
# ## How long does each solver take?
#
# We time the same problems, without noise and at an SNR of 30 dB. They are solved one
# at a time, on one thread. Only some of our solvers have a faster compiled version, so
# to be fair we use none of those here.

# %%
run.section("time", "ranking", "guide")
timing = problems | {"trials": size.trials, "timed": True}
timed = {
    "no noise": run.compare(solvers, **timing),
    "SNR 30 dB": run.compare(in_noise, snr_db=30, **timing),
}

# %% tags=["hide-input"]
# Draw the times.
times = {}
for title, c in timed.items():
    errors = c.trials.groupby("solver").error.median()
    times[title] = with_given(c, c.curves("seconds").join(errors, on="solver"))

run.section("time")
fig = report.ranking(times, "seconds", times["no noise"].sort_values("seconds").solver)
fig.axes[1].sharex(fig.axes[0])
for ax in fig.axes:
    ax.set(xlabel="mean time (s)", xscale="log")
caption = "Each mark is the mean time of one solve, with our code on one machine."
run.figure("time", fig, times, caption)

# %% [markdown]
# Without noise these problems are easy, so `recover` soon finds an exact fit and stops.
# Near its phase transition it tries much more, and takes far longer than is shown here.
# In noise it has to fit and compare several methods, which makes it one of the slowest
# solvers. On these matrices it ends up choosing VAMP, so its extra time buys only the
# report of how well the answer predicts. A fast answer need not be a good one: ROMP and
# SL0 are the least accurate.
#
# ## Which matrices make a solver fail?
#
# Matrices from applications are seldom Gaussian, so we try six other kinds, without
# noise. One is made of random rows of the discrete cosine transform (DCT). In the kind
# with correlated columns, neighbouring columns have a correlation of 0.9. The
# ill-conditioned kind has a condition number near 1000.

# %%
run.section("matrices", "guide")
KINDS = {
    "spherical": "Gaussian entries",
    "bernoulli": "entries of ±1",
    "dct": "rows of a DCT",
    "binary": "entries of 0 or 1",
    "shifted": "entries of mean 1",
    "coherent": "correlated columns",
    "ill_conditioned": "ill-conditioned",
}
kinds = [Ensemble(size.n, size.n // 2, matrix=kind) for kind in KINDS]
ks = [round(rho * size.n / 2) for rho in (0.15, 0.35)]
by_matrix = run.compare(solvers, kinds, ks, trials=size.trials)
run.section("matrices")
pair = run.compare(["recover", "basis_pursuit"], kinds, ks, trials=4 * size.trials)

# %% tags=["hide-input"]
# Draw the success rates, and compare recover with basis pursuit.
rates = with_given(by_matrix, by_matrix.curves("success"))
shares = with_suffixes(rates).pivot_table("success", "solver", "matrix")[list(KINDS)]
shares = shares.loc[shares.mean(axis=1).round(6).nlargest(len(shares)).index]
fig, ax = report.canvas(size=(7, 6.5))
percentages = 100 * shares.rename(report.label).rename(columns=KINDS)
report.heatmap(ax, percentages, "successes (%)")
caption = "Each cell is a success rate at δ = 0.5, averaged over ρ = 0.15 and 0.35."
run.figure("matrices", fig, rates, caption)

gaps = {
    words: pair.where(f"matrix == {kind!r}").lead("recover", "basis_pursuit", "success")
    for kind, words in KINDS.items()
}
run.check(
    "On every kind of matrix, recover succeeds about as often as basis pursuit or more",
    "matrices", "success rate of recover minus that of basis pursuit", Settings(gaps),
    above=-0.05, note="This check uses four times as many trials as the figure.",
    found="In a longer run, its success rate minus that of basis pursuit is between "
    f"{min(gaps.values()):+.2f} and {max(gaps.values()):+.2f}, depending on the kind.",
)

# %% [markdown]
# The kind of matrix makes little difference to the nonconvex, Bayesian and convex
# solvers, the lasso apart. In effect they work with the set of all solutions of
# $Ax = y$, and that set stays the same however the equations are scaled or mixed. The
# greedy and thresholding solvers, apart from E-OMP, instead choose entries by the
# correlations $A^T r$ between the columns and the residual $r = y - A \hat x$.
# Correlated columns and ill-conditioning hurt all of those. A matrix with entries of 0
# or 1, or of mean 1, has columns that all point in much the same direction. That
# misleads CoSaMP and most thresholding solvers, but not OMP or subspace pursuit.
#
# ## What if K is guessed wrongly?
#
# We return to the problems with an SNR of 30 dB. The solvers that need $K$ are now
# given between half and three times the true value. For comparison we add four solvers
# that do not need $K$, which appear as level lines.

# %%
run.section("wrong_k", "guide")
without_k = ["recover", "vamp", "omp", "eomp"]
with_k = ["omp (K)", *(name for name in solvers if "k" in solvers[name].told)]
chosen = {s: in_noise[s] for s in in_noise if s in [*with_k, *without_k, size.solver]}
guesses = sorted({round(factor * K) for factor in (0.5, 0.75, 1, 1.5, 2, 3)})
wrong_k = run.compare(
    chosen, **problems, snr_db=30, vary={"k": guesses}, trials=2 * size.trials
)

# %% tags=["hide-input"]
# Draw the errors.
run.section("wrong_k")
errors = median_errors(wrong_k, "k_option").assign(factor=lambda t: t.k_option / K)
fig = by_family(
    report.lines, {"SNR 30 dB": errors},
    {family: [*FAMILIES[family], "vamp"] for family in ("greedy", "thresholding")},
    x="factor", y="error", ylim=(-37, 5),
    xlabel="$K$ given, divided by the true $K$", ylabel="median error (dB)",
)
caption = (
    "The curves show the median error when the solvers marked (K) are given a wrong "
    "number of nonzeros. The curve of LW-OMP coincides with that of OMP (K)."
)
run.figure("wrong_k", fig, errors, caption)

# %% [markdown]
# With too small a $K$ a solver drops part of the signal, and with too large a $K$ it
# fits the noise. For most solvers, guessing $2K$ adds about 8 dB to the error, and
# guessing $K/2$ adds over 20 dB. ROMP suffers far more from a large $K$, because it
# then adds more wrong columns at each step and never removes any. So if you would have
# to guess $K$, it is safer to give OMP the noise norm instead, or to use VAMP.
#
# ## How much does a hint about the support help?
#
# So far, the three solvers that need a prior have had a flat one. We now give them a
# *hint*, from an imperfect detector that flags 75 % of the nonzeros and, by mistake,
# 10 % of the zeros. Bayes' rule turns its flags into the probability that each entry is
# nonzero. The function below uses the true support only to simulate the detector.

# %%
run.section("hint")


def hinted(A, y, k, support, method):
    rng = np.random.default_rng(np.flatnonzero(support))  # the same flags for all three
    flagged = rng.random(len(support)) < np.where(support, 0.75, 0.1)
    nonzero = support.mean() * np.where(flagged, 0.75, 0.25)
    zero = (1 - support.mean()) * np.where(flagged, 0.1, 0.9)
    return method(A, y, k, nonzero / (nonzero + zero))


both = {name: solvers[name] for name in with_prior}
both |= {f"{s} (hint)": Method(hinted, method=cslib.SOLVERS[s]) for s in with_prior}
signals = [Ensemble(size.n, M, distribution) for distribution in NONZEROS.values()]
ks = sorted({max(round(i * M / 20), 1) for i in range(1, 11)})
hints = run.compare(both, signals, ks, trials=5 * size.trials)

# %% tags=["hide-input"]
# Draw the success rates.
rates = hints.curves("success").assign(rho=lambda table: table.k / M)
fig, axes = report.canvas(1, 2, (9, 3.8), sharey=True)
looks = {name: report.style(name) for name in both}
for ax, (title, distribution) in zip(axes, NONZEROS.items()):
    rows = rates[rates.coefficients == distribution]
    report.lines(ax, rows, "rho", "success", looks, title=title, xlabel="ρ = K/M")
axes[0].set_ylabel("success rate")
report.legend(fig, columns=6)
caption = "At δ = 0.4 without noise, solid curves use a flat prior and dashed the hint."
run.figure("hint", fig, rates, caption)

# %% [markdown]
# On ±1 signals the hint helps all three solvers. On Gaussian signals it helps RKA-NIHT,
# makes LW-OMP worse, and makes KA-NIHT much worse. KA-NIHT and RKA-NIHT both add a
# penalty to the entries that were not flagged. RKA-NIHT lets the penalty fade, but
# KA-NIHT keeps it to the end, so it never admits a small nonzero that the detector
# missed. KA-NIHT's error then usually stays above the 1 % that counts as success,
# however sparse the signal is.
#
# ## Which solver to use when
#
# This is the figure from the top of the page. It gathers the phase transitions, the
# errors and the times that we measured above.

# %% tags=["hide-input"]
# Draw four scores of every solver.
run.section("ranking", "guide")


def mean_transitions(nonzeros, part):
    rows = [
        (name, *transition.estimate(lambda rho: rho[part].mean()))
        for name, transition in phases[nonzeros].transitions.items()
    ]
    table = pd.DataFrame(rows, columns=["solver", "rho50", "low", "high"])
    return with_given(phases[nonzeros], table)


def at_snr(snr):
    return noisy.where(f"snr_db == {snr} and solver != 'oracle'")


means = {title: mean_transitions(*RANGES[title]) for title in RANKED}

run.section("ranking")
scores = means | {"error at SNR 30 dB": median_errors(at_snr(30))}
scores |= {"time at SNR 30 dB": times["SNR 30 dB"]}
order = scores["Gaussian nonzeros"].sort_values("rho50", ascending=False).solver
fig = report.ranking(scores, ["rho50", "rho50", "error", "seconds"], order)
for ax in fig.axes[:2]:
    ax.set(xlabel="mean ρ₅₀ (more is better)")
fig.axes[2].set(xlabel="median (dB, less is better)")
fig.axes[3].set(xlabel="seconds", xscale="log")
caption = (
    f"Each row is a solver at N = {size.n}. The first two panels show its phase "
    "transition, averaged over δ, and the last two its error and its time in noise."
)
run.figure("ranking", fig, scores, caption)

# %% [markdown]
# ### The best solvers in each situation
#
# The next table lists, for each situation, every solver that is not clearly worse than
# the best one. A solver is *clearly worse* if we are confident that it trails by more
# than a margin, so a doubtful case stays in the list. The margins are 0.01 in
# $\rho_{50}$, 0.5 dB in error, 0.05 in success rate and 10 % in time. "K doubled" means
# that the solvers that need $K$ are given twice the true value. In the rows on speed, a
# solver counts only if its median error is under 10 %. The rows on matrices rest on few
# trials, so they list solvers that a longer experiment might show to be worse.

# %% tags=["hide-input"]
# Find the best solvers. Each rule gives the scores, best first, and a test for "worse".
run.section("guide")


def per_trial(metric, comparison):
    return pd.DataFrame({
        base_name(name) + SUFFIX[given(comparison.told[name])]: values.mean(axis=1)
        for name, values in comparison.samples(metric).items()
    })


def by_transition(title):
    def worse(name, best):
        return advantage(*RANGES[title], base_name(best), [base_name(name)]).low > TIE

    scores = with_suffixes(means[title]).set_index("solver").rho50
    return "mean ρ₅₀", scores.nlargest(len(scores)), worse


def by_error(comparison):
    def worse(name, best):
        return bootstrap(median_db, errors[name] / errors[best]).low > 0.5

    errors = per_trial("error", comparison)
    scores = errors.apply(median_db)
    return "median error (dB)", scores.nsmallest(len(scores)), worse


def by_success(kind):
    def worse(name, best):
        return mean(shares[best] - shares[name]).low > 0.05

    shares = per_trial("success", by_matrix.where(f"matrix == {kind!r}"))
    return "success rate", shares.mean().nlargest(len(solvers)), worse


def by_time(title):
    def worse(name, best):
        return mean_ratio(ms[name], ms[best]).low > 1.1

    ms = 1000 * per_trial("seconds", timed[title])
    usable = with_suffixes(times[title]).query("error < 0.1 or solver == 'recover'")
    return "time (ms)", ms[usable.solver].mean().sort_values(), worse


situations = {title: by_transition(title) for title in RANKED}
situations |= {f"SNR {snr} dB": by_error(at_snr(snr)) for snr in (10, 30, 50)}
situations["SNR 30 dB, K doubled"] = by_error(wrong_k.where(f"k_option == {2 * K}"))
for kind in ("binary", "coherent", "ill_conditioned"):
    situations[f"matrix: {KINDS[kind]}"] = by_success(kind)
situations |= {f"speed, {title}": by_time(title) for title in timed}

rows = []
for situation, (measure, scores, worse) in situations.items():
    tied = [report.label(s) for s in scores.index if not worse(s, scores.index[0])]
    names = ", ".join(sorted(tied, key=str.lower))
    rows.append((situation, measure, names, scores.iloc[0], scores["recover"]))
columns = ["situation", "measure", "best solvers", "best score", "score of recover"]
caption = (
    "Each row lists alphabetically the solvers that are not clearly worse than the "
    "best. (K) marks a solver that is given K, and (noise) one given the noise norm."
)
run.table("guide", pd.DataFrame(rows, columns=columns), caption)

# %% [markdown]
# On random problems like these, `vamp` is nearly as good as `recover`, and in noise it
# takes far less time. The extra time of `recover` pays off on [problems from
# applications](../docs/performance.md), where no single method is always the best.
# Choose HTP, OMP or subspace pursuit when time matters and the matrix is well
# conditioned, and basis pursuit when you need the guarantees of convex optimisation.
#
# **To add your own solver,** write `def my_solver(A, y): ...` in a file `mine.py`
# beside this notebook, so that it returns its estimate of $x$. Then set
# `solver = "mine:my_solver"` among the parameters, and run the notebook again. It will
# include your solver in a run at the quick scale.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Basis pursuit against theory
#
# Donoho and Tanner's theory gives the phase transition of basis pursuit for large $N$.
# If our way of measuring transitions is sound, our curve should lie near theirs. We try
# two lengths. The longer one has a sharper transition, which takes fewer trials to
# locate. In the full-size run our curve lies a little above the theory, and furthest at
# $\delta = 0.1$, where there are fewest measurements.

# %%
run.section("l1_check")
theory, tables, gaps = cslib.l1_transition(delta), [], {}
for multiple in size.l1_multiples:
    N, count = multiple * size.n, max(size.l1_trials // multiple, 1)
    l1 = run.transitions(
        ["basis_pursuit"], N, size.deltas, size.rho_steps, count,
        coefficients="gaussian",
    )
    tables.append(l1.curves().assign(theory=theory, n=N, trials=count))
    measured = l1.transitions["basis_pursuit"]
    gap = measured.estimate(lambda rho: abs(rho - theory).max(), extreme=True)
    gaps[f"N = {N}"] = gap.clip(0)
caption = (
    "The column rho50 is the transition of basis pursuit with Gaussian nonzeros, low "
    "and high are its confidence interval, and theory is its value for large N."
)
run.table("l1_check", pd.concat(tables), caption)
each = report.listed(gaps, ".3f")
run.check(
    "The measured transition of basis pursuit agrees with the theory", "l1_check",
    "largest distance between them in ρ₅₀", Settings(gaps), below=0.015,
    found=f"The largest distance between them in ρ₅₀ is {each}. Allowing for chance, "
    f"it could be up to {max(gap.high for gap in gaps.values()):.3f}, and our limit "
    "is 0.015.",
)

# %% [markdown]
# ### Choices that could affect the comparison
#
# - We decided to stop the ranking on ±1 signals at $\delta = 0.6$ after we had seen the
#   curves.
# - We chose median errors after we had seen the means. One failure in 40 trials can
#   decide a mean, and the means favoured `recover`.
# - `recover` and SBL finish with least squares on their largest entries, and keep that
#   fit if it is exact. To see whether this step gives them an unfair advantage, we
#   applied it to 58 failures of IRLS near its transition, in a separate run that is not
#   repeated here. It turned none of them into a success.
# - The original SL0 gains little or nothing from the noise norm, so it is not given it.
#   SL0-mod stops when its width is twice the noise's standard deviation. That was the
#   best of four multiples that we tried at 30 dB.

# %% [markdown]
# ## About this run
#
# The last cell lists what we did not compare, says how much was read from the record,
# and saves the results if you have set `output_dir`.

# %%
run.finish(
    "All the solvers on the same problems, nearly all with their default settings.",
    not_compared=[
        "We tried one hint, which flags 75 % of the nonzeros and 10 % of the zeros, "
        "and no stronger, weaker or misleading ones.",
        "We did not tune the solvers to each problem. SL0, for example, recovers far "
        "more nonzeros if it reduces its smoothing more slowly than by default.",
        "We did not try signals that are only approximately sparse. We added noise "
        "at only one size and sparsity, and only with Gaussian matrices.",
    ],
)
