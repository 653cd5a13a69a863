# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Regularised ℓp in the null space
#
# J. K. Pant, W.-S. Lu and A. Antoniou, "Unconstrained regularized ℓp-norm based algorithm for the reconstruction of
# sparse signals", ISCAS 2011, pp. 1740–1743.
#
# We observe $y = \Phi x$, with $M$ measurements of a signal of length $N > M$ that has only $K$ nonzeros. Minimising
# $\sum |x_i|^p$ with $p < 1$ favours sparsity more strongly than ℓ1 does, but it is neither smooth nor convex. The
# paper smooths it, removes the constraint, and applies a quasi-Newton method with a line search of its own. It claims
# that the result, URLP, recovers more signals than four rivals and is also the fastest, and that its line search halves
# the time.
#
# The results at the paper's own scale are [published here](../figures/README.md#03_pant2011_urlp).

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
n = None  # the length of the signal in fig1
m = None  # its number of measurements
sparsities = None  # the values of K in fig1
trials = None  # the problems at each K
lengths = None  # the values of N in fig2
table_lengths = None  # the values of N in table3
timing_trials = None  # the problems timed at each N

# %%
import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, curve, mean, mean_ratio, per_trial
from cslib.notebook import Run, progress, show, show_table
from cslib.problems import Ensemble
from cslib.solvers.linesearch import banach_iterates

run = Run(
    "03_pant2011_urlp", globals(), ["fig1", "contraction", "fig2", "table3"],
    n=(128, 256),
    m=(50, 100),
    sparsities=([6, 11, 16, 21, 26, 31, 36], list(range(1, 72, 5))),
    trials=(10, 100),
    lengths=([64, 128, 192], [128, 256, 384, 512]),
    table_lengths=([60, 120], [120, 220, 320, 420, 520]),
    timing_trials=(5, 100),
)  # fmt: skip
size = run.size
full_size = size.n >= 256 and size.trials >= 100

# %% [markdown]
# ## The algorithm
#
# Every solution of $\Phi x = y$ is $x = x_s + V\xi$, where $x_s$ is the one of least norm and the columns of $V$ span
# the null space. So we can minimise, freely over $\xi$ and by BFGS,
#
# $$F(\xi) = \sum_i \left(x_i^2 + \epsilon^2\right)^{p/2}, \qquad p = 0.1 .$$
#
# $F$ is convex where every $|x_i| \le \epsilon/\sqrt{1-p}$. URLP starts with $\epsilon$ just large enough for that to
# hold at $x_s$, and lowers it geometrically to $10^{-5}$ in nine stages. Along a search direction $v$, setting the
# derivative to zero gives an equation $\alpha = G(\alpha)$ for the step:
#
# $$G(\alpha) = -\frac{\sum_i w_i x_i v_i}{\sum_i w_i v_i^2}, \qquad
# w_i = \left((x_i + \alpha v_i)^2 + \epsilon^2\right)^{p/2 - 1}.$$
#
# The paper's line search simply iterates $G$ from zero, which converges by Banach's theorem if $G$ is a contraction.
#
# The rivals are basis pursuit (exact ℓ1), iteratively reweighted least squares for the same $p$, SL0 (gradient steps on
# a Gaussian stand-in for the count of nonzeros), and NRAL0 (the authors' earlier null-space method on that stand-in).
# Each is set to reach the paper's test of a *perfect* recovery: no entry wrong by $10^{-5}$ or more.

# %%
solvers = {
    "urlp": Method(cslib.urlp, eps_min=1e-5),
    "nral0": Method(cslib.nral0, amplitude=1, tol=1e-5),
    "sl0": Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.9, mu=2),
    "irls": Method(cslib.irls, amplitude=1, tol=1e-5),
    "basis_pursuit": Method(cslib.basis_pursuit),
}
variants = {
    "urlp (Fletcher's search)": Method(cslib.urlp, eps_min=1e-5, line_search="fletcher"),
    "sl0 (σ halved each stage)": Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.5, mu=2),
}

# %% [markdown]
# ## One recovery
#
# Here are 41 Gaussian nonzeros among 256 entries, from 100 measurements. That is beyond what ℓ1 can usually do. We
# also try the first $\epsilon$ as Section IV prints it, with the smallest entry of $x_s$ where (15) has the largest.

# %%
A, x, y = Ensemble(n=256, m=100).problem(k=41, seed=run.seed)
as_printed = np.sqrt(0.9) * abs(np.linalg.pinv(A) @ y).min()
estimates = {"basis_pursuit": cslib.basis_pursuit(A, y).x, "urlp": cslib.urlp(A, y, eps_min=1e-5).x}

show(report.recovery(x, estimates))
estimates["urlp, as printed"] = cslib.urlp(A, y, eps_start=as_printed, eps_min=1e-5).x
print("perfect:", {name: bool(abs(estimate - x).max() < 1e-5) for name, estimate in estimates.items()})

# %% [markdown]
# The path matters as much as the objective. Started from a small $\epsilon$, BFGS falls into the nearest of very many
# local minima. We can watch the right path: the error after 5, 10, 20 and 40 iterations.

# %%
show_table(pd.Series({steps: np.linalg.norm(cslib.urlp(A, y, max_iter=steps).x - x) for steps in (5, 10, 20, 40)}))

# %% [markdown]
# ## Fig. 1: perfect recoveries

# %%
if run.wants("fig1"):
    table = run.sweep(solvers | variants, Ensemble(size.n, size.m), size.sparsities, trials=size.trials)
    table["perfect"] = table.max_error < 1e-5
    rates = curve(table, "k", "perfect")
    rates[["perfect", "low", "high"]] *= 100

    fig, ax = report.canvas(size=(7, 4.8))
    report.lines(ax, rates, "k", "perfect", xlabel="nonzeros $K$", ylabel="perfect recoveries (%)")
    report.legend(fig)
    caption = f"Perfect recoveries in {size.trials} trials, with N = {size.n} and M = {size.m}."
    run.figure("fig1", fig, rates, caption + " The dashed curves are variants that the paper does not plot.")
    show_table(rates.pivot(index="solver", columns="k", values="perfect").round().astype(int))

# %%
if run.wants("fig1"):
    share, lead = 100 * per_trial(table, "perfect"), "lead in percentage points, averaged over K"
    for name in list(solvers)[1:]:
        text, decisive = f"URLP recovers more than {report.label(name)}", full_size or name == "basis_pursuit"
        run.claim(text, "Fig. 1", "more", lead, mean(share.urlp - share[name]), above=0, decisive=decisive)
    text, alike = "The two line searches recover alike", mean(share.urlp - share["urlp (Fletcher's search)"])
    run.claim(text, "Section IV", "the same", lead, alike, above=-2, below=2, decisive=full_size)

# %% [markdown]
# All the nonconvex methods go well beyond basis pursuit. URLP leads SL0 and NRAL0, while IRLS, which minimises the same
# function by another route, does at least as well. The rivals' places depend on settings that the paper does not give.
# SL0 is weak if its width is halved at each stage, and IRLS misses the test by a whisker if it stops at its usual
# $\epsilon$. We give each the stronger setting.
#
# ## Is the fixed-point map a contraction?
#
# The authors could not prove that it is, but found it so in their experiments. A contraction makes each change of
# $\alpha$ smaller than the one before, so we check that in every line search.


# %%
def watched(F, x, v):
    alphas = [0.0, *banach_iterates(F, x, v)]
    changes = abs(np.diff(alphas))
    contracts = np.all(changes[1:] < changes[:-1])
    descends = F.value(x + alphas[-1] * v) <= F.value(x) * (1 + 1e-12)
    searches.append((trial, contracts, descends))
    return alphas[-1]


if run.wants("contraction"):
    searches = []
    for trial in progress(range(size.trials), "line searches"):
        A, x, y = Ensemble(size.n, size.m).problem(round(size.m / 2.5), run.seed, trial)
        cslib.urlp(A, y, eps_min=1e-5, line_search=watched)
    outcomes = pd.DataFrame(searches, columns=["trial", "contracts", "descends"]).groupby("trial").mean()

# %% tags=["nbval-ignore-output"]
if run.wants("contraction"):
    rare = {name: bootstrap(np.mean, 100 - 100 * outcomes[name]) for name in outcomes}
    rows = [(name, *share) for name, share in rare.items()]
    table = pd.DataFrame(rows, columns=["search", "exceptions_percent", "low", "high"])
    caption = "The share of URLP's line searches that fail to contract or to descend, at K = M/2.5."
    run.table("contraction", table, caption)
    assert rare["contracts"].value < 10 and rare["descends"].value == 0
    text, measure = "The fixed-point map is a contraction in practice", "percentage of exceptions"
    run.claim(text, "Section III-B", "always", measure, rare["contracts"], below=0.1, decisive=full_size)

# %% [markdown]
# Exceptions are very rare, and they do no harm. Each application of $G$ minimises a parabola that lies above $F$ and
# touches it at the present $\alpha$, so $F$ falls even where the changes of $\alpha$ grow for a while.
#
# ## Fig. 2: time
#
# The problems have $M = N/2$ and $K = M/2.5$. Each is solved alone, on one thread.


# %%
def timings(methods, lengths):
    ensembles = [Ensemble(N, N // 2) for N in lengths]
    return run.time(methods, ensembles, lambda e: [round(e.m / 2.5)], trials=size.timing_trials)


def time_ratio(times, a, b):
    seconds = per_trial(times, "seconds")
    return mean_ratio(seconds[a], seconds[b])


if run.wants("fig2"):
    times = timings(solvers, size.lengths)
    seconds = curve(times, "n", "seconds")
    fig, ax = report.canvas()
    look = {"xlabel": "signal length $N$", "ylabel": "mean time of a solve (s)", "yscale": "log"}
    report.lines(ax, seconds, "n", "seconds", **look)
    report.legend(fig, columns=5)
    run.figure("fig2", fig, seconds, f"Mean time over {size.timing_trials} problems with M = N/2 and K = M/2.5.")
    print("Perfect recoveries among the timed problems:")
    show_table(times.assign(perfect=times.max_error < 1e-5).pivot_table("perfect", "solver", "n", "sum"))
    rule = {"below": 1, "decisive": max(size.lengths) >= 512, "timed": True}
    for name in list(solvers)[1:]:
        text, ratio = f"URLP is faster than {report.label(name)}", time_ratio(times, "urlp", name)
        run.claim(text, "Fig. 2", "fastest", "ratio of total times", ratio, **rule)

# %% [markdown]
# At the paper's largest size URLP is among the quickest, and about level with NRAL0. On small problems IRLS and basis
# pursuit are quicker. The ranking says as much about the implementations as about the algorithms: our basis pursuit
# follows the lasso path, which is far quicker than a general linear-programming solver.
#
# ## Table III: the two line searches
#
# The alternative is Fletcher's inexact search, which brackets and interpolates until the step is good enough. The paper
# gives no tolerance for its own search, so we also time the loosest possible: a single application of $G$.

# %% tags=["nbval-ignore-output"]
if run.wants("table3"):
    once = Method(cslib.urlp, eps_min=1e-5, line_search=lambda F, x, v: next(banach_iterates(F, x, v)))
    searches = {"banach": solvers["urlp"], "fletcher": variants["urlp (Fletcher's search)"], "once": once}
    times = timings(searches, size.table_lengths)
    their_banach, their_fletcher = [0.1218, 0.2824, 0.4394, 0.6752, 1.0678], [0.3844, 0.5799, 0.9009, 1.4882, 2.4240]
    paper = dict(zip([120, 220, 320, 420, 520], np.divide(their_banach, their_fletcher)))
    rows = [
        (N, *per_trial(part, "seconds").mean(), *time_ratio(part, "banach", "fletcher"), paper.get(N, np.nan))
        for N, part in times.groupby("n")
    ]
    columns = ["n", "banach_seconds", "fletcher_seconds", "once_seconds", "ratio", "low", "high", "paper_ratio"]
    table = pd.DataFrame(rows, columns=columns)
    run.table("table3", table, "Mean time of URLP with each line search, and the ratio of Banach's to Fletcher's.")
    assert (times.max_error < 1e-5).groupby(times.solver).mean().min() > 0.5
    text, ratio = "The Banach search takes under half the time", time_ratio(times, "banach", "fletcher")
    rule = {"below": 0.5, "decisive": max(size.table_lengths) >= 520, "timed": True}
    run.claim(text, "Table III", "0.32 to 0.49", "ratio of total times", ratio, **rule)

# %% [markdown]
# In our implementation the two searches cost about the same, and even a single application of $G$ does not halve the
# time. Both searches evaluate $F$ or its weights only a few times a step, and the BFGS update, which they share, takes
# much of the rest. A Fletcher search that went back through $V$ at every trial step would be dearer, so this need not
# contradict the authors' measurement.
#
# ## Errata and readings
#
# - Section IV sets $\epsilon_1$ from the *smallest* entry of $x_s$. That contradicts (15) and fails, as shown above. We
#   use the largest.
# - Equation (26) lacks its factor: $\epsilon_i = \epsilon_1 e^{-\beta(i-1)}$. Table II's $\delta_\alpha$ needs an
#   absolute value, and the exponent in (12) is $p/2 - 2$.
# - The paper gives no tolerances. A line search ends when $\alpha$ changes by under 0.1 %, and a stage when $x$ moves
#   by under $\epsilon/1000$. Each stage starts BFGS from the inverse of $F$'s curvature at zero, for both searches.
# - $V$ comes from a Cholesky factorisation rather than the QR of (25). BFGS takes the same path in any orthonormal
#   basis.
# - The rivals and Fletcher's search are cited, not restated. Ours follow public implementations and notes, and NRAL0's
#   constants are the least certain. We refresh its weights at each stage, and give it Fletcher's search.
# - The lengths in Fig. 2 are given only as a range.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not reproduced* if none of it does. Timings
# (†) depend on the implementation and the machine.

# %%
run.claims()

# %% tags=["nbval-ignore-output"]
run.claims(timed=True)
run.finish(
    'Pant, Lu and Antoniou, "Unconstrained regularized ℓp-norm based algorithm for the reconstruction of sparse '
    'signals" (2011).',
    not_compared=[
        "Absolute times, which were MATLAB's on another machine. Only ratios are compared.",
        "The settings of the four rivals, which the paper does not give. SL0 is shown with two.",
        "Tables I and II, which are listings. The tests check the solver against a transcription of them.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Set `p=0.5` or `p=0.9`. How quickly does the lead over basis pursuit go?
# - Compare `stages=3` with `stages=30`. Is a slower descent in $\epsilon$ worth its time?
# - Pass `coefficients="rademacher"` to the ensemble of Fig. 1. With nonzeros of equal size, what is left of the lead?
