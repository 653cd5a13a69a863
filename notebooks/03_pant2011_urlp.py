# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Pant et al. (2011): minimising a smoothed ℓp norm
#
# J. K. Pant, W.-S. Lu and A. Antoniou, "Unconstrained regularized ℓp-norm based
# algorithm for the reconstruction of sparse signals", ISCAS 2011, pp. 1740–1743.
#
# **What the paper does.** A signal has $N$ entries, of which only $K$ are nonzero, and
# we want to recover it from $M < N$ linear measurements. Among all the signals that fit
# the measurements, the authors seek the one with the smallest ℓp norm, $\sum_i |x_i|^p$
# with $p = 0.1$, which nearly counts the nonzeros. They *smooth* it near zero so that
# it has a gradient. They call their method URLP, for *unconstrained regularised ℓp*.
# They compare it with four older solvers: basis pursuit, which minimises the ℓ1 norm;
# iteratively reweighted least squares (IRLS); smoothed ℓ0 (SL0); and their own
# null-space reweighted approximate ℓ0 (NRAL0).
#
# The paper also proposes a new *line search*, the part of a solver that chooses the
# length of each step, in place of a standard one by Fletcher. The new search applies a
# function $G$ over and over. It is sure to converge if $G$ is a *contraction*, that is,
# if the slope of $G$ stays below 1 in magnitude.
#
# Speed depends on the code as well as on the algorithm, so we time two versions of the
# solvers: *textbook code*, which follows the formulas directly, and *tuned code*, which
# saves work where it can.
#
# <img src="../figures/03_pant2011_urlp/fig1.png" width="560"
# alt="Perfect recoveries against the number of nonzeros, for URLP and four others">
#
# This is our version of the paper's Fig. 1. The paper calls a recovery *perfect* if
# every entry is within $10^{-5}$ of the truth. Each curve shows how often a solver
# achieves that as the number of nonzeros grows, so the further to the right it falls,
# the better the solver. The right panel shows variants that are explained below.

# %% [markdown] tags=["finding"]
# URLP, the paper's method of minimising a smoothed ℓp norm, recovers more sparse
# signals than the four solvers that it is compared with, when those have their usual
# settings. One of them, iteratively reweighted least squares, catches up if it is
# allowed to run longer. In our Python, URLP is not clearly the fastest of the five at
# any signal length, although the paper found it the fastest in MATLAB. The paper's new
# way of choosing step lengths recovers as many signals as the standard one. It roughly
# halves URLP's time when both are coded straight from the formulas, but saves almost
# nothing once the code is tuned.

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
figures = "all"  # or some of "fig1,contraction,fig2,table3"
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
n = None  # the signal length N in fig1 and contraction
m = None  # the number of measurements M in those two
sparsities = None  # the numbers of nonzeros K in those two
trials = None  # the number of problems at each K in fig1, and in all of contraction
lengths = None  # the values of N in fig2
table_lengths = None  # the values of N in table3
timing_trials = None  # the number of problems timed at each N
extra_trials = None  # a limit on trials, for the stronger SL0 and IRLS in fig1
extra_timing_trials = None  # a limit on timing_trials, for textbook code in fig2

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np
import pandas as pd
from scipy.optimize import linprog

import cslib
from cslib import report
from cslib.experiments import Estimate, Method, curve, mean, mean_ratio, per_trial
from cslib.notebook import Run, slider
from cslib.problems import Ensemble
from cslib.report import Cases, Settings, listed
from cslib.solvers.linesearch import SmoothLp, banach

run = Run(
    "03_pant2011_urlp", globals(), ["fig1", "contraction", "fig2", "table3"],
    n=(128, 256), m=(50, 100), trials=(10, 100), extra_trials=(6, 100),
    sparsities=([6, 11, 16, 21, 26, 31, 36], list(range(1, 72, 5))),
    lengths=([64, 128, 192], [128, 256, 384, 512]),
    table_lengths=([60, 120], [120, 220, 320, 420, 520]),
    timing_trials=(6, 100), extra_timing_trials=(6, 12),
)
size = run.size
if not max(size.sparsities) <= size.m < size.n:
    raise ValueError("m must be less than n, and no less than any of the sparsities")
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
# We observe $y = \Phi x$, where $x$ is the signal and $\Phi$ is an $M \times N$ matrix.
# Minimising $\sum_i |x_i|^p$ with $p < 1$ favours sparse solutions more strongly than
# the ℓ1 norm does. But the problem has a constraint, and the sum is neither smooth nor
# convex. URLP deals with these three difficulties in turn.
#
# **The constraint.** Every solution of $\Phi x = y$ can be written $x = x_s + V\xi$,
# where $x_s$ is the solution of least Euclidean norm, and the columns of $V$ are an
# orthonormal basis of the null space of $\Phi$. So we can search freely over $\xi$.
#
# **Smoothness.** A parameter $\epsilon > 0$ rounds off the corner of each term:
#
# $$F(\xi) = \sum_i \left(x_i^2 + \epsilon^2\right)^{p/2}, \qquad x = x_s + V\xi .$$
#
# URLP minimises $F$ by the method of Broyden, Fletcher, Goldfarb and Shanno (BFGS),
# which is like Newton's method but estimates the inverse Hessian from past gradients.
#
# **Convexity.** $F$ is convex wherever every $|x_i| \le \epsilon/\sqrt{1-p}$. URLP
# starts with $\epsilon$ just large enough for this to hold at $x_s$. It then lowers
# $\epsilon$ geometrically to $10^{-5}$ in $J = 9$ stages, and starts each stage from
# the answer of the one before.
#
# Each iteration of BFGS moves from $x$ to $x + \alpha v$ along some direction $v$, and
# the line search chooses $\alpha$. Setting the derivative of $F$ along the line to zero
# gives the equation $\alpha = G(\alpha)$, where
#
# $$G(\alpha) = -\frac{\sum_i w_i x_i v_i}{\sum_i w_i v_i^2}, \qquad
# w_i = \left((x_i + \alpha v_i)^2 + \epsilon^2\right)^{p/2 - 1}.$$
#
# The new line search starts from $\alpha = 0$ and repeats
# $\alpha \leftarrow G(\alpha)$. Here is the whole method, with the paper's equation
# numbers in the comments. It scales BFGS's first inverse Hessian, as our tuned code
# does, and returns the estimate of $x$ after every iteration.

# %% tags=["listing"]
def urlp(Phi, y, p=0.1, eps_J=1e-5, J=9):
    M = len(y)
    Q, R = np.linalg.qr(Phi.T, mode="complete")
    x, V = Q[:, :M] @ np.linalg.solve(R[:M].T, y), Q[:, M:]  # (25), from ξ = 0
    identity, iterates = np.eye(V.shape[1]), []

    def gradient(x, eps):  # (9) and (10)
        return p * V.T @ ((x**2 + eps**2) ** (p / 2 - 1) * x)

    def line_search(x, v, eps):  # Table II
        alpha, change = 0, np.inf
        while change > 1e-3 * abs(alpha):
            w = ((x + alpha * v) ** 2 + eps**2) ** (p / 2 - 1)
            G = -np.sum(w * x * v) / np.sum(w * v**2)  # (22)
            alpha, change = G, abs(G - alpha)
        return alpha

    for eps in np.geomspace(np.sqrt(1 - p) * abs(x).max(), eps_J, J):  # (15), (26)
        H = identity * eps ** (2 - p) / p  # BFGS's estimate of the inverse Hessian
        while True:
            g = gradient(x, eps)
            d = -H @ g
            step = line_search(x, V @ d, eps) * d
            x = x + V @ step
            iterates.append(x)
            if np.linalg.norm(step) < 1e-3 * eps:
                break
            change = gradient(x, eps) - g
            T = identity - np.outer(step, change) / (step @ change)
            H = T @ H @ T.T + np.outer(step, step) / (step @ change)
    return iterates


# %% [markdown]
# Let us try it on a signal with 41 Gaussian nonzeros among 256 entries, from 100
# measurements. Our experiments use the library's version, `cslib.urlp`, so we check
# that it takes the same steps as the code above. We also run it with an $\epsilon$ that
# is small from the start.

# %%
PERFECT = 1e-5
A, x, y = Ensemble(n=256, m=100).problem(k=41, seed=run.seed)  # A is the paper's Φ
path = []
cslib.urlp(A, y, eps_min=1e-5, callback=path.append)
assert np.allclose(urlp(A, y)[:25], path[:25]), "the listing and cslib.urlp differ"
small = np.sqrt(1 - 0.1) * abs(np.linalg.pinv(A) @ y).min()  # (15), with min for max
trapped = cslib.urlp(A, y, eps_start=small, eps_min=1e-5).x
for start, estimate in {"large": path[-1], "small": trapped}.items():
    print(f"Perfect from a {start} first ε: {abs(estimate - x).max() < PERFECT}")


# %% [markdown]
# ## Why it works
#
# The run that began with a small $\epsilon$ was trapped at a wrong answer. That answer
# and the true signal both fit the measurements, and so does every point on the line
# through them. The plot shows $F$ along this line. Move the slider to change
# $\epsilon$.

# %% tags=["hide-input"]
# Draw F along the line from the trapped answer to the true signal.
def draw_objective(eps):
    t = np.arange(-100, 301) / 200
    F = [SmoothLp(0.1, eps).value(trapped + s * (x - trapped)) for s in t]
    fig, ax = report.canvas(size=(6, 2.9))
    ax.plot(t, (F - np.min(F)) / np.ptp(F), color="0.2")
    ax.set_xticks([0, 1], ["trapped answer", "true signal"])
    ax.set(title=f"ε = {eps:g}", ylabel="$F$, scaled to [0, 1]")
    return fig


slider(draw_objective, [1, 0.5, 0.3, 0.1, 0.05, 0.02, 0.01, 0.003, 0.001], start=0.01)

# %% [markdown]
# With a small $\epsilon$, $F$ has a sharp dip wherever many entries of $x$ are zero,
# and BFGS is easily caught in the wrong dip. A large $\epsilon$ smooths the dips into a
# single bowl. The bottom of the bowl is not yet sparse, but it moves towards the true
# signal as $\epsilon$ falls, and URLP follows it there.

# %% [markdown]
# ## Fig. 1: does URLP recover more signals?
#
# As in the paper, the matrices are Gaussian with columns of unit norm, and the nonzeros
# are Gaussian. Every solver gets the same problems. The four other solvers are these:
#
# - **Basis pursuit** finds the solution with the least ℓ1 norm.
# - **IRLS**, which the paper calls IR, minimises the same smoothed ℓp norm as URLP, by
#   solving a series of weighted least-squares problems.
# - **SL0** takes gradient steps on a smooth approximation to the number of nonzeros. A
#   width $\sigma$, which shrinks in stages, plays the part of $\epsilon$.
# - **NRAL0** minimises a weighted form of SL0's function by BFGS in the null space.
#
# The paper gives almost none of their settings. We take the usual ones, except that
# $\sigma$ falls far enough to allow a perfect recovery. We also try three variants:
#
# - **Slow SL0** multiplies $\sigma$ by 0.9 at each stage, instead of by 0.5.
# - **IRLS run longer** ends at URLP's $\epsilon = 10^{-5}$, instead of at $10^{-4}$.
# - **URLP with Fletcher's search** finds an acceptable step by interpolation.
#
# In the code, `Method` binds a solver to its options.

# %%
usual = {  # amplitude=1 says that the nonzeros are of about that size
    "urlp": Method(cslib.urlp, eps_min=1e-5),
    "nral0": Method(cslib.nral0, amplitude=1, tol=1e-5),
    "sl0": Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.5, mu=2),
    "irls": Method(cslib.irls, amplitude=1, tol=1e-4),
    "basis_pursuit": Method(cslib.basis_pursuit),
}
SLOW, LONGER, FLETCHER = "sl0 (slow)", "irls (run longer)", "urlp (Fletcher's search)"
stronger = {
    SLOW: Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.9, mu=2),
    LONGER: Method(cslib.irls, amplitude=1, tol=1e-5),
}
fletcher = Method(cslib.urlp, eps_min=1e-5, line_search="fletcher")


# %% tags=["hide-input"]
# Draw two panels. URLP's markers are large and hollow, so others show inside them.
def draw_panels(panels, x, y, **axis):
    hollow = {"markersize": 9, "markerfacecolor": "none"}
    looks = {"urlp": hollow, FLETCHER: {"color": "k"}}
    fig, axes = report.canvas(1, 2, size=(8, 3.7), sharey=True)
    for ax, (title, rows) in zip(axes, panels.items()):
        report.lines(ax, rows, x, y, looks, title=title, **axis)
    report.legend(fig, columns=5)
    return fig


# %% [markdown]
# The experiment runs each solver at every $K$, and gives a table with a row for each
# solve.

# %%
run.section("fig1")
problems, ks = Ensemble(size.n, size.m), size.sparsities
main = run.sweep(usual | {FLETCHER: fletcher}, problems, ks, trials=size.trials)
extra = run.sweep(stronger, problems, ks, trials=min(size.trials, size.extra_trials))
solves = pd.concat([main, extra], ignore_index=True)

# %% tags=["hide-input"]
# Draw Fig. 1.
rates = curve(solves.assign(perfect=solves.max_error < PERFECT), "k", "perfect")
rates[["perfect", "low", "high"]] *= 100
shown = {"usual settings": [*usual], "other settings": ["urlp", FLETCHER, *stronger]}
panels = {title: rates[rates.solver.isin(names)] for title, names in shown.items()}
fig = draw_panels(panels, "k", "perfect", xlabel="nonzeros $K$", ylabel="perfect (%)")
caption = "The curves show the share of the signals that each solver recovers perfectly"
run.figure("fig1", fig, rates, f"{caption}, with N = {size.n} and M = {size.m}.")


# %% [markdown]
# To compare two solvers, we average their rates of perfect recovery over all the values
# of $K$. We count a difference of less than two percentage points as a tie.

# %% tags=["hide-input"]
# Find URLP's rate of recovery minus another solver's, with a sentence that gives both.
def against(other, tolerance=PERFECT):
    rates = per_trial(solves.assign(good=solves.max_error < tolerance), "good")
    rates = 100 * rates[["urlp", other]].dropna()
    found = f"URLP recovers {rates.urlp.mean():.1f} % of all the signals, and "
    found += f"{report.label(other)} recovers {rates[other].mean():.1f} %."
    return {"ours": mean(rates.urlp - rates[other]), "found": found}


GAP, TIE = "difference in the rates, in percentage points", {"above": -2, "below": 2}
gaps = {name: against(name)["ours"] for name in usual if name != "urlp"}
nearest = min(gaps, key=gaps.get)
run.claim(
    "URLP recovers more signals than the four other solvers", "Section IV, Fig. 1",
    "better performance", GAP, Settings({report.label(s): gaps[s] for s in gaps}),
    above=2, found=f"{against(nearest)['found']} The other three recover fewer.",
    note="We chose the others' settings. NRAL0's are the least certain of them.",
)
text = "URLP recovers as many signals with the new line search as with Fletcher's"
run.claim(text, "Section IV", "the same performance", GAP, **against(FLETCHER), **TIE)

# %% [markdown]
# URLP's lead over NRAL0 is the narrowest, so the first verdict depends on it. That
# calls for some caution, because we took NRAL0's constants from a third party's notes
# and not from the paper that introduced it. IRLS minimises the same function as URLP,
# and is behind only because it stops too early for so strict a test, as the checks in
# the appendix show.
#
# **Exercise.** At $K = 36$ in the figure, URLP is far ahead of basis pursuit. Is it
# still ahead if every nonzero is +1 or −1 (`coefficients="rademacher"`)?

# %% tags=["solution"]
# Show the solution
two = {name: usual[name] for name in ("urlp", "basis_pursuit")}
tried = cslib.compare(two, 256, 100, 36, coefficients="rademacher", trials=15, n_jobs=1)
for name, errors in tried.trials.groupby("solver").max_error:
    print(f"With {report.label(name)}, {sum(errors < PERFECT)} of 15 are perfect.")
print("URLP gains by finding the large nonzeros first, but here all have one size.")

# %% [markdown]
# ## Section III-B: is G a contraction?
#
# Banach's fixed-point theorem says that the new line search converges if the slope of
# $G$ obeys $|G'(\alpha)| \le \eta$ for some $\eta < 1$. The authors could not prove
# this, but report that it held in their experiments. Suppose that a line search ends at
# $\alpha^*$. We test whether $|G'| < 1$ from 0 to $\alpha^*$, which is the step that
# was taken. We test the same over a much wider range, from $-10\alpha^*$ to
# $10\alpha^*$. And we test whether the step descends, that is, lowers $F$.

# %%
run.section("contraction")
ALONG, FAR, DESCENDS = "|G′| < 1 along the step", "|G′| < 1 within 10 steps", "descends"


# %% [markdown]
# The next function tests the slope at several values of $\alpha$ at once. With
# $z = x + \alpha v$, the slope is
#
# $$G'(\alpha) = (2 - p)\,\frac{\sum_i w_i v_i^2 z_i (x_i + G v_i)/(z_i^2 + \epsilon^2)}
# {\sum_i w_i v_i^2}.$$

# %%
def contracts(F, x, v, alphas):
    z = x + np.outer(alphas, v)
    w = F.weights(z)
    G = -(w @ (x * v)) / (w @ v**2)
    terms = w * z * (x + np.outer(G, v)) / (z**2 + F.width**2)  # F.width is ε
    return all(abs((2 - F.p) * (terms @ v**2) / (w @ v**2)) < 1)


# %% [markdown]
# We now solve problems like those of Fig. 1. We give `cslib.urlp` a line search that
# calls the paper's new one, `banach`, and notes which tests it passes.

# %%
def searches(trial, n, m, ks):
    def watched(F, x, v):
        step = banach(F, x, v)
        along = contracts(F, x, v, np.linspace(0, step, 9))
        far = contracts(F, x, v, np.linspace(-10, 10, 11) * step)
        descends = F.value(x + step * v) <= F.value(x) * (1 + 1e-12)  # for round-off
        notes.append({"searches": 1, ALONG: along, FAR: far, DESCENDS: descends})
        return step

    notes = []
    A, x, y = Ensemble(n, m).problem(ks[trial % len(ks)], run.seed, trial)
    error = abs(cslib.urlp(A, y, eps_min=1e-5, line_search=watched).x - x).max()
    return [{"perfect": error < PERFECT, **pd.DataFrame(notes).sum()}]


setting = {"n": size.n, "m": size.m, "ks": size.sparsities}
counts = run.repeat(searches, size.trials, rtol=0.05, **setting)
assert counts[DESCENDS].equals(counts.searches), "a line search raised the objective"


# %% tags=["hide-input"]
# Tabulate the share of the searches that fail each test.
def failing(rows, test):
    failed = rows.searches - rows[test]
    by_search = mean(np.arange(rows.searches.sum()) < failed.sum())
    both = 100 * np.array([by_search, mean_ratio(failed, rows.searches)])
    # Failures cluster within a problem, so we span the intervals by search and problem.
    return Estimate(both[0, 0], both[:, 1].min(), both[:, 2].max()).clip(0, 100)


groups = counts.groupby(np.where(counts.perfect, "perfect", "failed"), sort=False)
rows = [(t, name, *failing(g, t)) for t in (ALONG, FAR, DESCENDS) for name, g in groups]
table = pd.DataFrame(rows, columns=["test", "recovery", "failing (%)", "low", "high"])
table["test"] = table.test.str.replace("10 steps", "10 times the step")
caption = f"We tested {counts.searches.sum():,} line searches. Each row gives the share"
run.table("contraction", table, f"{caption} that fail one test, with its interval.")
cases = {f"{name} recoveries": failing(group, ALONG) for name, group in groups}
rare = listed({case: 10 * percent.value for case, percent in cases.items()}, ".1f")
run.claim(
    "The function G is a contraction in practice", "Section III-B", "no proof",
    "percentage of searches that fail the first test", Cases(cases), below=0.1,
    found=f"The number of exceptions per thousand line searches is {rare}.",
    note="The limit is ours, and we split the recoveries after seeing the numbers.",
)

# %% [markdown]
# The paper does not say over what range of $\alpha$ it looked. We judge by the step
# that was taken, and let "in practice" allow one exception in a thousand searches.
# Perfect recoveries stay within that limit, and failed ones do not. Over the wider
# range of $\alpha$, $G$ is often not a contraction. Even so, every search lowered $F$.
# To see why, fix the weights $w_i$ at the current $\alpha$, and consider the parabola
# $P(t) = \sum_i w_i (x_i + t v_i)^2$. Its lowest point is at $t = G(\alpha)$. Suitably
# scaled and shifted, $P$ touches $F$ at $t = \alpha$ and lies above it elsewhere, so
# moving to its lowest point must lower $F$.
#
# ## Fig. 2: is URLP the fastest?
#
# Our two versions of the code differ in how they run BFGS and basis pursuit. Both URLP
# and NRAL0 use BFGS. The textbook version starts from the identity as its inverse
# Hessian, and the tuned version scales that to the curvature of the function. NRAL0
# also uses Fletcher's search, which tries several step lengths. The textbook version
# multiplies by $V$ for each length, and the tuned version only once in each search.

# %%
run.section("fig2", "table3")
untuned = {"scale_hessian": False, "through_basis": True}
textbook_urlp = Method(cslib.urlp, eps_min=1e-5, scale_hessian=False)
textbook_nral0 = Method(cslib.nral0, amplitude=1, tol=1e-5, **untuned)


# %% [markdown]
# Tuned basis pursuit uses homotopy, a method made for the ℓ1 norm. The textbook version
# writes $x$ as the difference of two nonnegative vectors, and solves a linear program.

# %%
def linear_program(A, y):
    parts = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y).x
    return np.subtract(*parts.reshape(2, -1))


# %% [markdown]
# As in the paper, the timed problems have $M = N/2$ and $K = M/2.5$. The solvers take
# turns on each problem, on one thread.

# %%
def timings(solvers, lengths, trials=size.timing_trials):
    shapes = [Ensemble(N, N // 2) for N in lengths]
    return run.time(solvers, shapes, lambda e: [round(e.m / 2.5) or 1], trials=trials)


# %% tags=["hide-input"]
# Divide a solver's time by the fastest other's, in each case and at each length.
def time_ratios(cases, name):
    ratios = {case: {} for case in cases}
    for case, times in cases.items():
        for N, rows in times.groupby("n"):
            seconds = per_trial(rows, "seconds")
            fastest = seconds.drop(columns=name).mean().idxmin()
            ratios[case][f"at N = {N}"] = mean_ratio(seconds[name], seconds[fastest])
    ranges = [f"With {case}, it is {min(r.values()):.2f} to {max(r.values()):.2f}."
              for case, r in ratios.items()]
    return Cases({c: Settings(r) for c, r in ratios.items()}), " ".join(ranges)


# %% [markdown]
# IRLS and SL0 are the same in both versions. We time the slow SL0, because the usual
# one recovers few of these signals.

# %%
run.section("fig2")
textbook = {"urlp": textbook_urlp, "nral0": textbook_nral0, SLOW: stronger[SLOW]}
textbook |= {"irls": usual["irls"], "basis_pursuit": linear_program}
tuned = textbook | {name: usual[name] for name in ("urlp", "nral0", "basis_pursuit")}
few = min(size.timing_trials, size.extra_timing_trials)
times = {"textbook code": timings(textbook, size.lengths, few)}
times["tuned code"] = timings(tuned, size.lengths)

# %% tags=["hide-input"]
# Draw Fig. 2, and judge the claim.
panels = {code: curve(rows, "n", "seconds") for code, rows in times.items()}
axis = {"xlabel": "signal length $N$", "ylabel": "time (s)", "xticks": size.lengths}
fig = draw_panels(panels, "n", "seconds", yscale="log", **axis)
perfect = (times["tuned code"].max_error < PERFECT).groupby(times["tuned code"].solver)
shares = listed({report.label(s): ok.mean() for s, ok in perfect}, ".0%")
caption = f"We average over {few} problems with textbook code, and {size.timing_trials}"
caption += f" with tuned code. With tuned code, the rate of recovery is {shares}."
run.figure("fig2", fig, panels, caption)
ratios, ranges = time_ratios(times, "urlp")
run.claim(
    "URLP is the fastest of the five solvers", "Section IV, Fig. 2", "the least time",
    "ratio of URLP's time to the fastest other's", ratios, below=0.9, timed=True,
    found="At each N we divide URLP's time by that of the fastest other solver, so the "
    f"claim needs a ratio clearly below 1. {ranges} We use Python, not MATLAB.",
    note="The rule must hold at every N, so the worst N of the better version decides.",
)

# %% [markdown]
# We count times within 10 % of each other as a tie, and a tie does not bear out the
# claim. URLP is never clearly the fastest, though it is not the slowest either. With
# textbook code, it is much faster than NRAL0 and, on all but the shortest signals, than
# basis pursuit. With tuned code, URLP and NRAL0 take the same time, so NRAL0's
# triangles lie inside URLP's diamonds. In both versions IRLS is faster than URLP on the
# shortest signals, and SL0 is at least as fast on the longest.
#
# ## Table III: does the new line search halve the time?
#
# We time URLP with each line search, on problems like those of Fig. 2. The paper's
# times come from another machine, so we compare only the ratios. The cell stops if most
# recoveries fail, because it would then be timing how soon each search gets trapped.

# %%
run.section("table3")
textbook_fletcher = Method(cslib.urlp, eps_min=1e-5, line_search="fletcher", **untuned)
textbook = timings({"new": textbook_urlp, "old": textbook_fletcher}, size.table_lengths)
tuned = timings({"new": usual["urlp"], "old": fletcher}, size.table_lengths)
if pd.concat([textbook, tuned]).groupby("solver").max_error.median().max() > PERFECT:
    raise ValueError("most recoveries fail, so raise table_lengths or timing_trials")

# %% tags=["hide-input"]
# Tabulate the ratios, and judge the claim.
spans = textbook.groupby(np.where(textbook.n < 320, "N < 320", "N ≥ 320"))
times = {f"textbook code and {span}": rows for span, rows in spans}
ratios, ranges = time_ratios(times | {"tuned code": tuned}, "new")
rows = [(c, N, *r) for c, s in ratios.entries.items() for N, r in s.entries.items()]
table = pd.DataFrame(rows, columns=["code", "length", "ratio", "low", "high"])
caption = "Each ratio is URLP's time with the new search over its time with Fletcher's."
caption += " The paper's Table III has 0.32, 0.49, 0.49, 0.45 and 0.44 as N grows."
run.table("table3", table, caption)
run.claim(
    "The new line search cuts URLP's time to less than half", "Section IV, Table III",
    "0.32 to 0.49", "ratio of the two times", ratios, below=0.5, timed=True,
    found=f"At each N we take the ratio of URLP's new time to its old one. {ranges}",
    note="We split the lengths at N = 320 after seeing the numbers.",
)

# %% [markdown]
# So the claim holds with textbook code on the longer signals, where our ratios are
# close to the paper's. With tuned code the two searches take about the same time.
# Tuning helps Fletcher's search far more than the new one. Fletcher's search starts
# from a guess at the step, and that guess is about right once the inverse Hessian is
# scaled. The tuned code also spares that search many multiplications by $V$. The new
# search needs no guess, and multiplies by $V$ only once even in the textbook code. The
# paper does not say how it started BFGS or coded Fletcher's search.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Fig. 1 with stronger solvers, and with a looser test
#
# These checks are our own, and the paper makes no claim about them. The second uses the
# usual IRLS with a looser test, in which every entry need only be within $10^{-3}$. The
# first two agree in our full-size run, because each only forgives IRLS for stopping
# early.

# %%
run.section("fig1")
run.check("IRLS run longer ties with URLP", "Fig. 1", GAP, **against(LONGER), **TIE)
run.check("IRLS ties on a looser test", "Fig. 1", GAP, **against("irls", 1e-3), **TIE)
run.check("URLP also beats slow SL0", "Fig. 1", GAP, **against(SLOW), above=2)

# %% [markdown]
# ### Errata
#
# - Section IV computes the first value $\epsilon_1$ from the *smallest* entry of $x_s$,
#   whereas equation (15) uses the largest. With the smallest, the solver gets trapped
#   in a local minimum, as we showed before Fig. 1. So we take it for a misprint and
#   follow (15).
# - Equation (26) lacks a factor, and should be
#   $\epsilon_i = \epsilon_1 e^{-\beta(i-1)}$.
# - In Table II, the change $\delta_\alpha$ needs an absolute value.
# - The exponent in equation (12) should be $p/2 - 2$.
# - The paper says that the volume of the region where $F$ is convex is proportional to
#   $\epsilon$. That is true of the region's side, and not of its volume.

# %% [markdown]
# ### What we chose where the paper is silent
#
# - The paper gives no tolerances. We end a line search when $\alpha$ changes by less
#   than 0.1 %, and a stage when $x$ moves by less than $\epsilon/1000$. BFGS starts
#   afresh in each stage.
# - Fig. 1 and the test of contraction use the tuned code.
# - `cslib.urlp` finds $V$ by a Cholesky factorisation, and not by the QR factorisation
#   of equation (25). BFGS takes the same steps in any orthonormal basis.
# - The paper cites the four other solvers and Fletcher's search without stating them.
#   Ours follow public implementations and notes. Our NRAL0 updates its weights once in
#   each stage, and uses Fletcher's search.
# - For Fig. 2 the paper gives only the range of $N$, so the four lengths are ours.
# - Round-off can add a few line searches to a failed recovery. So when the notebook
#   checks the record for Section III-B, it lets the numbers of searches differ by 5 %.
#   The searches in which $G$ was not a contraction are far rarer than that, so this
#   check would not notice an error in their number. To count them afresh, set
#   `scale="paper"`, which reads nothing from the record.

# %% [markdown]
# ## The verdicts of this run
#
# This is the table from the top of the page, computed from the run that has just ended.

# %%
run.finish(
    'Pant, Lu and Antoniou, "Unconstrained regularized ℓp-norm based algorithm for the '
    'reconstruction of sparse signals" (ISCAS 2011).',
    not_compared=["Times in seconds, which in the paper come from another machine.",
                  "The other solvers' settings, most of which the paper omits."],
)
