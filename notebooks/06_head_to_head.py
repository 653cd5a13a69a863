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
# meet on the same problems, each with its default settings.
#
# <img src="../figures/06_head_to_head/ranking.png" width="720"
# alt="Four scores of each solver: two mean transitions, and error and time in noise">

# %% [markdown] tags=["finding"]
# `recover`, told nothing, finds the densest signals, but by only 0.02 in ρ. It and VAMP
# lead widely on ±1 signals from δ = 0.7, by exploiting those two values. In our one
# noisy setting, with Gaussian nonzeros, it is no more accurate than VAMP alone, which
# is 30 times as fast. It is under 1 dB ahead of OMP told the noise's norm, which is 100
# times as fast. HTP, told K, is the quickest that works. Methods that follow
# correlations mostly fail on ill-conditioned matrices, where seven others never do.

# %% tags=["parameters", "hide-input"]
# The parameters. A size left at None takes its value from the next cell.
scale = None  # "published", "quick" or "paper"; None is published unless more is set
seed = 0
n_jobs = -1  # worker processes; -1 is one a core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
solver = None  # your own, as "module:function", to add to the field
n = None  # the length of the signal
deltas = None  # the columns of the phase diagrams
rho_steps = None  # the cells in each column
trials = None  # the problems at each point
l1_trials = None  # the problems in each cell of the check against theory
l1_multiples = None  # the lengths in that check, as multiples of n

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
    solver=("", ""),
    n=(100, 400),
    deltas=([0.4, 0.7], [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
    rho_steps=(7, 40),
    trials=(1, 20),
    l1_trials=(20, 100),
    l1_multiples=([1], [1, 2]),
)
size = run.size
run.summary()

# %% [markdown]
# ## The field
#
# We observe $y = Ax$, with $M$ measurements of a signal of length $N$ that has $K$
# nonzeros. A solver that needs $K$, which a user seldom knows, is told it. Three also
# need a prior, and get a flat one. In noise, those that can stop at the noise are told
# its norm. Four can work in two ways, and there run twice.

# %%
field = {name: Method(name) for name in cslib.SOLVERS}
with_prior = ["ka_niht", "rka_niht", "lw_omp"]
field |= {name: Method(name, prior=np.full(size.n, 0.1)) for name in with_prior}
field["omp"] = Method("omp", k=None)  # None withholds a fact


def sl0_mod_to_the_noise(A, y, noise_norm):
    deviation = noise_norm / np.sqrt(len(y))
    return cslib.sl0_mod(A, y, sigma_min=2 * deviation)  # the best of four at 30 dB


in_noise = field | {"omp (K)": Method("omp")}
in_noise["sl0_mod (noise)"] = Method(sl0_mod_to_the_noise)
for name in ("recover", "sbl"):
    in_noise[name] = Method(name, noise_norm=None)
    in_noise[f"{name} (noise)"] = Method(name)

# %% [markdown]
# `recover` is ours, and is made of several of the others. It first seeks an exact
# sparse fit by vector approximate message passing (VAMP), from up to four starts.
# Failing that, held-out measurements choose among VAMP, stepwise least squares, the
# lasso and sparse Bayesian learning (SBL). So it spends more effort than its rivals.

# %% tags=["hide-input"]
# Add your solver, say what each is told, and draw them by family.
if size.solver not in ("", *field):
    mine = load_solver(size.solver)
    takes = signature(mine).parameters
    told = ("k",) if "k" in takes else ()
    no_noise = {"noise_norm": 0.0} if "noise_norm" in takes else {}
    field[size.solver] = Method(mine, told=told, **no_noise)
    in_noise[size.solver] = Method(mine, told=told)

FAMILIES = {
    "nonconvex": ["sl0", "sl0_mod", "urlp", "nral0", "irls"],
    "Bayesian or convex": ["vamp", "sbl", "basis_pursuit", "lasso"],
    "greedy": ["omp", "eomp", "romp", "cosamp", "subspace_pursuit", "lw_omp"],
    "thresholding": ["tuned_iht", "liht", "fliht", "niht", "htp", *with_prior[:2]],
}
TOLD = {"told nothing": "", "told K": " (K)", "told the noise's norm": " (noise)"}
LAWS = {"±1 nonzeros": "rademacher", "Gaussian nonzeros": "gaussian"}
delta = np.array(size.deltas)
M = round(0.4 * size.n)
K = round(0.2 * M)
at_30_db = Ensemble(size.n, M, snr_db=30)


def terms(facts):
    if {"k", "fixed k"} & set(facts):
        return "told K"
    return "told the noise's norm" if "noise_norm" in facts else "told nothing"


def tagged(comparison, table):
    return table.assign(told=table.solver.map(comparison.told).map(terms))


def bare(name):
    return name.partition(" ")[0]


def mark(name, told):
    return bare(name) + TOLD[told]


def marked(table):
    return table.assign(solver=list(map(mark, table.solver, table.told)))


def by_family(draw, tables, families=FAMILIES, **options):
    def members(names):
        return [mark(name, told) for name in [*names, size.solver] for told in TOLD]

    panels = {title: [*members(names), "recover"] for title, names in families.items()}
    tables = {title: marked(table) for title, table in tables.items()}
    return report.by_group(draw, tables, panels, **options)


def median_db(errors):
    return 20 * np.log10(np.median(errors))


def median_errors(comparison):
    return tagged(comparison, curve(comparison.trials, "snr_db", "error", median_db))


# %% [markdown]
# ## How dense may the signal be?
#
# For each undersampling $\delta = M/N$, the *transition* $\rho_{50}$ is the sparsity
# $\rho = K/M$ at which half the recoveries succeed, to an error under 1 %. There is no
# noise.

# %%
run.section("transitions", "ranking", "guide")
grid = size.n, size.deltas, size.rho_steps, size.trials
found = {t: run.transitions(field, *grid, coefficients=law) for t, law in LAWS.items()}

# %% tags=["hide-input"]
# Draw the transitions, and judge the lead of recover.
split = max(0.6, delta.min())
RANGES = {
    "Gaussian nonzeros": ("Gaussian nonzeros", delta > 0),
    f"±1 nonzeros, δ up to {split:g}": ("±1 nonzeros", delta <= split),
    "±1 nonzeros, all δ": ("±1 nonzeros", delta > 0),
}
UNCLIPPED = list(RANGES)[:2]
STEP = 0.01  # a smaller lead in ρ₅₀ is a tie


def lead(law, part, name, rivals):
    def over_the_best(ours, *theirs):
        return ours[part].mean() - max(rho[part].mean() for rho in theirs)

    curves = found[law].transitions
    others = [curves[rival] for rival in rivals]
    return curves[name].estimate(over_the_best, *others, extreme=len(rivals) > 1)


run.section("transitions")
curves = {law: tagged(c, c.curves()) for law, c in found.items()}
caption = (
    f"Phase transitions at N = {size.n}. (K) marks a solver that is told K, and an "
    "arrowhead a transition above the grid: VAMP's lie under those of recover. A point "
    "is absent where even the sparsest signals mostly fail."
)
run.figure("transitions", by_family(report.transitions, curves), curves, caption)
rivals = [name for name in field if name not in ("recover", "vamp")]
for title, scope in RANGES.items():
    run.check(
        f"recover is ahead of all but VAMP: {title}", "transitions",
        "lead in mean ρ₅₀ over the best of them", lead(*scope, "recover", rivals),
        above=STEP, note="VAMP is its first step.",
    )

# %% [markdown]
# Nonzeros of unequal size make life easier for most methods, though not for ℓ1. E-OMP
# levels off because it keeps only $M/3$ entries.
#
# Three quarters of the lead on ±1 signals comes from the three columns where the curve
# leaves the grid and counts as $\rho = 1$. There VAMP learns that the nonzeros take
# only two values, and one of `recover`'s restarts assumes it. That says little about
# other signals, so the ranking stops at $\delta = 0.6$. Up to $\delta = 0.3$, SBL is
# level with `recover`. Nor is an arrowhead a promise: at $\delta = 0.7$, success dips
# to about a half before it rises again.

# %% tags=["hide-input"]
# Count the successes on dense ±1 signals at δ = 0.7.
run.section("two_values")
signs = Ensemble(size.n, round(0.7 * size.n), "rademacher")
ks = [round(rho * signs.m) for rho in (0.55, 0.65, 0.75, 0.85, 0.95)]
dense = run.compare(["recover", "vamp", "sl0_mod"], signs, ks, trials=size.trials)
rates = dense.table("success").rename(lambda k: round(k / signs.m, 2))
caption = f"Success rates on ±1 nonzeros at δ = 0.7, over {size.trials} trials."
run.table("two_values", rates.rename_axis("rho").reset_index(), caption)

# %% [markdown]
# ## What does noise cost?
#
# Here $\delta = 0.4$ and $\rho = 0.2$, with Gaussian nonzeros. Every error grows with
# the noise, so we divide it by that of an oracle: least squares on the true support.

# %%
run.section("noise", "ranking", "guide")


def oracle(A, y, support):
    x = np.zeros(len(support))
    x[support] = np.linalg.lstsq(A[:, support], y)[0]
    return x


levels = [Ensemble(size.n, M, snr_db=snr) for snr in (10, 20, 30, 40, 50)]
noisy = run.compare(in_noise | {"oracle": oracle}, levels, [K], trials=2 * size.trials)

# %% tags=["hide-input"]
# Draw the median error over the oracle's.
run.section("noise")
ideal = noisy.trials.query("solver == 'oracle'")[["snr_db", "trial", "error"]]
paired = noisy.trials.query("solver != 'oracle'")
paired = paired.merge(ideal, on=["snr_db", "trial"], suffixes=("", "_ideal"))
paired = paired.assign(over_oracle=paired.error / paired.error_ideal)
excess = curve(paired, "snr_db", "over_oracle", median_db)
for table, column in [(median_errors(noisy), "error"), (noisy.curves(), "nmse_db")]:
    excess = excess.merge(table[["solver", "snr_db", column]])
excess = tagged(noisy, excess)
panels = {f"SNR {snr} dB": excess[excess.snr_db == snr] for snr in (10, 30, 50)}
order = panels["SNR 10 dB"].set_index("solver").over_oracle[list(field)].sort_values()
fig = report.ranking(panels, "over_oracle", order.index)
for ax in fig.axes:
    ax.set(xlabel="over the oracle's (dB)", xlim=(-1, 17))
caption = (
    "Median error over the oracle's. An absent mark lies beyond the right edge. The "
    "data have two more levels of noise, and the mean squared errors too."
)
run.figure("noise", fig, excess, caption)

# %% [markdown]
# A solver that finds the support closes in on the oracle as the noise fades. OMP does
# so if it is told either $K$ or the noise's norm, and VAMP and `recover` without
# either. These nonzeros suit VAMP's prior. URLP, NRAL0 and IRLS fit the noise, and ℓ1
# shrinks its estimate, so they stay about 10 dB above. From 20 dB, SL0-mod and SBL
# about halve that gap if told the noise. SL0 and ROMP miss part of the support. A
# median hides rare failures, which cost LIHT and tuned IHT most.
#
# ## How long does it take?
#
# The same problems are solved one at a time, on one thread. No solver uses a compiled
# kernel here, since only some have one.

# %%
run.section("time", "ranking", "guide")
clean = Ensemble(size.n, M)
timed = {
    "no noise": run.compare(field, clean, [K], trials=size.trials, timed=True),
    "30 dB": run.compare(in_noise, at_30_db, [K], trials=size.trials, timed=True),
}

# %% tags=["hide-input"]
# Draw the times.
speeds = {}
for title, c in timed.items():
    errors = c.trials.groupby("solver").error.median()
    speeds[title] = tagged(c, c.curves("seconds").join(errors, on="solver"))

run.section("time")
order = speeds["no noise"].sort_values("seconds").solver
fig = report.ranking(speeds, "seconds", order)
fig.axes[1].sharex(fig.axes[0])
for ax in fig.axes:
    ax.set(xlabel="mean time (s)", xscale="log")
caption = "The time of one solve, with our code on one machine."
run.figure("time", fig, speeds, caption)

# %% [markdown]
# Without noise these problems are easy, so `recover` stops after VAMP. Near its
# transition it makes every attempt, which is far slower and is not timed here. In noise
# it fits several methods several times. On these matrices `vamp` alone is as accurate,
# but gives no measure of how far to trust it. A quick answer need not be right: ROMP
# and SL0 mostly fail on these problems.
#
# ## Which matrices break it?
#
# Real matrices are seldom Gaussian, so we try six other kinds, without noise.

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
awkward = run.compare(field, kinds, ks, trials=size.trials)

# %% tags=["hide-input"]
# Draw the success rates, and check recover against basis pursuit.
run.section("matrices")
rates = tagged(awkward, awkward.curves("success"))
shares = marked(rates).pivot_table("success", "solver", "matrix")[list(KINDS)]
shares = shares.loc[shares.mean(axis=1).round(6).nlargest(len(shares)).index]
fig, ax = report.canvas(size=(7, 6.5))
report.heatmap(
    ax, 100 * shares.rename(report.label).rename(columns=KINDS), "successes (%)"
)
caption = "Successes at δ = 0.5, over ρ = 0.15 and 0.35, with Gaussian nonzeros."
run.figure("matrices", fig, rates, caption)

duel = run.compare(["recover", "basis_pursuit"], kinds, ks, trials=4 * size.trials)
leads = {
    words: duel.where(f"matrix == {kind!r}").lead("recover", "basis_pursuit", "success")
    for kind, words in KINDS.items()
}
run.check(
    "On every kind, recover succeeds about as often as basis pursuit, or more",
    "matrices", "least lead in success rate", Settings(leads), above=-0.05,
    note="This has four times the figure's trials.",
)

# %% [markdown]
# Methods that project onto the measurements, or work from an SVD, do not mind how the
# rows are mixed. Methods that follow the correlations $A^T r$ do: correlated columns or
# a condition number near 1000 hurt them all. One dominant direction, as with entries of
# 0 or 1 or of mean 1, misleads CoSaMP and most thresholding methods, but not OMP or
# subspace pursuit.
#
# ## What does a wrong $K$ cost?
#
# The problems are the noisy ones at 30 dB. The solvers that take $K$ get a multiple of
# the true one, and four that do without it are drawn for comparison.

# %%
run.section("wrong_k", "guide")
FACTORS = 0.5, 0.75, 1.0, 1.5, 2.0, 3.0
need_k = {name: method for name, method in in_noise.items() if "k" in method.told}
need_k["omp (K)"] = Method("omp")
spared = [name for name in ("recover", "vamp", "omp", "eomp", size.solver) if name]


def told_wrongly(factor):
    guessing = {s: Method(m.solver, k=round(factor * K)) for s, m in need_k.items()}
    return run.compare(guessing, at_30_db, [K], trials=2 * size.trials)


wrong = {factor: told_wrongly(factor) for factor in FACTORS}
without_k = {name: in_noise[name] for name in spared if name not in need_k}
unaided = run.compare(without_k, at_30_db, [K], trials=2 * size.trials)

# %% tags=["hide-input"]
# Draw the errors.
run.section("wrong_k")
errors = pd.concat(
    median_errors(c).assign(factor=factor)
    for factor in FACTORS
    for c in (wrong[factor], unaided)
)
fig = by_family(
    report.lines, {"at 30 dB": errors},
    {family: [*FAMILIES[family], "vamp"] for family in ("greedy", "thresholding")},
    x="factor", y="error", ylim=(-37, 5),
    xlabel="$K$ given, over the true $K$", ylabel="median error (dB)",
)
caption = (
    "The error when the solvers that take K are given a wrong one. (noise) marks one "
    "that is told the noise's norm instead. LW-OMP coincides with OMP (K)."
)
run.figure("wrong_k", fig, errors, caption)

# %% [markdown]
# Too small a $K$ throws signal away, and too large a one fits noise. Doubling $K$ costs
# about 8 dB, and halving it about 23. ROMP is the exception: it never prunes, and a
# larger $K$ lets more wrong columns in at each step. So if $K$ is a guess, stop OMP at
# the noise instead, or use VAMP.
#
# ## What is a hint worth?
#
# Three solvers take a prior. Our *hint* comes from a detector that flags three nonzeros
# in four, and one zero in ten. Bayes' rule turns those flags into probabilities.

# %%
run.section("hint")


def hinted(A, y, k, support, method):
    rng = np.random.default_rng(np.flatnonzero(support))  # the same flags for all three
    flagged = rng.random(len(support)) < np.where(support, 0.75, 0.1)
    nonzero = support.mean() * np.where(flagged, 0.75, 0.25)
    zero = (1 - support.mean()) * np.where(flagged, 0.1, 0.9)
    return method(A, y, k, nonzero / (nonzero + zero))


pairs = {name: field[name] for name in with_prior}
pairs |= {f"{s} (hint)": Method(hinted, method=cslib.SOLVERS[s]) for s in with_prior}
laws = [Ensemble(size.n, M, law) for law in LAWS.values()]
ks = [max(round(i * M / 20), 1) for i in range(1, 11)]
hints = run.compare(pairs, laws, ks, trials=5 * size.trials)

# %% tags=["hide-input"]
# Draw the success rates.
rates = hints.curves("success").assign(rho=lambda table: table.k / M)
fig, axes = report.canvas(1, 2, (9, 3.8), sharey=True)
for ax, (title, law) in zip(axes, LAWS.items()):
    rows = rates[rates.coefficients == law]
    looks = {name: report.style(name) for name in pairs}
    report.lines(ax, rows, "rho", "success", looks, title=title, xlabel="ρ = K/M")
axes[0].set_ylabel("success rate")
report.legend(fig, columns=6)
caption = "Successes at δ = 0.4 without noise, with a flat prior and with the hint."
run.figure("hint", fig, rates, caption)

# %% [markdown]
# The hint helps all three on ±1 signals. On Gaussian ones RKA-NIHT gains and LW-OMP
# loses. KA-NIHT's penalty on an unflagged entry never fades, so a small nonzero that
# the detector missed stays out. Its error then mostly stays above the 1 % that counts
# as success, however sparse the signal, so it has no transition to fit.
#
# ## Which to use when

# %% tags=["hide-input"]
# Draw four scores of every solver.
run.section("ranking", "guide")


def mean_transitions(law, part):
    rows = [
        (name, *transition.estimate(lambda rho: rho[part].mean()))
        for name, transition in found[law].transitions.items()
    ]
    table = pd.DataFrame(rows, columns=["solver", "rho50", "low", "high"])
    return tagged(found[law], table)


def at_level(snr):
    return noisy.where(f"snr_db == {snr} and solver != 'oracle'")


means = {title: mean_transitions(*RANGES[title]) for title in UNCLIPPED}

run.section("ranking")
scores = dict(means)
scores["error at 30 dB"] = median_errors(at_level(30))
scores["time at 30 dB"] = speeds["30 dB"]
order = scores["Gaussian nonzeros"].sort_values("rho50", ascending=False).solver
fig = report.ranking(scores, ["rho50", "rho50", "error", "seconds"], order)
for ax in fig.axes[:2]:
    ax.set(xlabel="mean ρ₅₀ (more is better)")
fig.axes[2].set(xlabel="median (dB, less is better)")
fig.axes[3].set(xlabel="seconds", xscale="log")
caption = f"Every solver at N = {size.n}, in the order of the first panel."
run.figure("ranking", fig, scores, caption)

# %% [markdown]
# The table's leaders are all those that are not clearly behind the best: by a paired
# 95 % interval that lies beyond 0.01 in $\rho_{50}$, 0.5 dB in error, 0.05 in success
# rate or 10 % in time. In a hurry, the median error must be under 10 %.

# %% tags=["hide-input"]
# Find the leaders. Each rule gives the scores, best first, and a test of being behind.
run.section("guide")


def per_trial(metric, *comparisons):
    columns = {}
    for c in comparisons:
        for name, values in c.samples(metric).items():
            columns[mark(name, terms(c.told[name]))] = values.mean(axis=1)
    return pd.DataFrame(columns)


def by_transition(title):
    def behind(name, best):
        return lead(*RANGES[title], bare(best), [bare(name)]).low > STEP

    scores = marked(means[title]).set_index("solver").rho50
    return "mean ρ₅₀", scores.nlargest(len(scores)), behind


def by_error(*comparisons):
    def behind(name, best):
        return bootstrap(median_db, errors[name] / errors[best]).low > 0.5

    errors = per_trial("error", *comparisons)
    scores = errors.apply(median_db)
    return "median error (dB)", scores.nsmallest(len(scores)), behind


def by_success(kind):
    def behind(name, best):
        return mean(shares[best] - shares[name]).low > 0.05

    shares = per_trial("success", awkward.where(f"matrix == {kind!r}"))
    return "success rate", shares.mean().nlargest(len(field)), behind


def by_time(title):
    def behind(name, best):
        return mean_ratio(ms[name], ms[best]).low > 1.1

    ms = 1000 * per_trial("seconds", timed[title])
    usable = marked(speeds[title]).query("error < 0.1 or solver == 'recover'").solver
    return "time (ms)", ms[usable].mean().sort_values(), behind


situations = {title: by_transition(title) for title in UNCLIPPED}
situations |= {f"noise at {snr} dB": by_error(at_level(snr)) for snr in (10, 30, 50)}
situations["30 dB, K guessed twice too high"] = by_error(wrong[2.0], unaided)
for kind in ("binary", "coherent", "ill_conditioned"):
    situations[f"matrix: {KINDS[kind]}"] = by_success(kind)
situations |= {f"in a hurry, {title}": by_time(title) for title in timed}

rows = []
for situation, (measure, scores, behind) in situations.items():
    level = [report.label(s) for s in scores.index if not behind(s, scores.index[0])]
    leaders = ", ".join(sorted(level, key=str.lower))
    rows.append((situation, measure, leaders, scores.iloc[0], scores["recover"]))
columns = ["situation", "measure", "leaders", "best", "recover"]
caption = (
    "The leaders in each situation, by the alphabet, with the best score and that of "
    "recover. A bracket says what a solver is told: K, or the noise's norm."
)
run.table("guide", pd.DataFrame(rows, columns=columns), caption)

# %% [markdown]
# On such random problems `vamp` gives most of what `recover` does, for far less time.
# `recover` earns its cost on [structured
# problems](../docs/performance.md#recover-on-peoples-problems), where no one method
# wins. Take a greedy method when time matters and the matrix is benign, and basis
# pursuit when you need a convex guarantee.
#
# **Exercise.** Write `def my_solver(A, y): ...` in `mine.py`, and set
# `solver = "mine:my_solver"` above. It joins the field, in a quick run.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Basis pursuit against theory
#
# As a check on the whole bench, basis pursuit should land near the curve that theory
# gives for large $N$. Longer signals have a sharper transition, and need fewer trials.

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
caption = "Basis pursuit against the theory for large N, with ±1 nonzeros."
run.table("l1_check", pd.concat(tables), caption)
run.check(
    "Basis pursuit lies on the ℓ1 curve", "l1_check", "largest gap in ρ₅₀",
    Settings(gaps), below=0.015,
    note="It lies a little above the curve, and furthest at δ = 0.1, where M is least.",
)

# %% [markdown]
# ### Choices
#
# - We chose the split at $\delta = 0.6$ after seeing the curves. We chose medians after
#   seeing the means, which one failure in 40 can decide, and which favour `recover`.
# - `recover` and SBL finish with least squares on their largest entries, and keep that
#   fit if it is exact. In a separate run, not computed here, the same step rescued none
#   of IRLS's 58 failures near its transition.
# - Plain SL0 gains little or nothing from being told the noise, so it is not told.

# %%
run.finish(
    "All the solvers on the same problems, each with its default settings.",
    not_compared=[
        "Hints of other strengths, or wrong ones. Ours flags 75 % of the nonzeros and "
        "10 % of the zeros.",
        "Solvers tuned to each problem. SL0, for one, recovers far more with a "
        "slower schedule than its default.",
        "Signals that are only compressible. Noise at other sizes and sparsities, or "
        "on the awkward matrices.",
    ],
)
