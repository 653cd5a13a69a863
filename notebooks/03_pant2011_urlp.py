# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Regularised ℓp in the null space (URLP)
#
# J. K. Pant, W.-S. Lu and A. Antoniou, "Unconstrained regularized ℓp-norm based
# algorithm for the reconstruction of sparse signals", ISCAS 2011, pp. 1740–1743.
#
# <img src="../figures/03_pant2011_urlp/fig1.png" width="560"
# alt="Perfect recoveries against the number of nonzeros, for URLP and four rivals">

# %% [markdown] tags=["finding"]
# URLP recovers more signals than its four rivals at their usual settings, though IRLS
# draws level if it runs further. Its line search recovers as much as Fletcher's, and
# almost always contracts along its step where recovery succeeds. That search about
# halves the time of textbook code, but only ties once the code is tuned. In our timings
# URLP is the fastest of the five at no length.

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
n = None  # the length of the signal in fig1 and contraction
m = None  # its number of measurements
sparsities = None  # the values of K there
trials = None  # the problems at each K in fig1, and in all in contraction
lengths = None  # the values of N in fig2
table_lengths = None  # the values of N in table3
timing_trials = None  # the problems timed at each N
extra_trials = None  # the most problems at each K for the stronger rivals in fig1
extra_timing_trials = None  # the most problems at each N for textbook code in fig2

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
from cslib.report import Cases, Settings
from cslib.solvers.linesearch import SmoothLp, banach

run = Run(
    "03_pant2011_urlp", globals(), ["fig1", "contraction", "fig2", "table3"],
    n=(128, 256),
    m=(50, 100),
    sparsities=([6, 11, 16, 21, 26, 31, 36], list(range(1, 72, 5))),
    trials=(10, 100),
    lengths=([64, 128, 192], [128, 256, 384, 512]),
    table_lengths=([60, 120], [120, 220, 320, 420, 520]),
    timing_trials=(6, 100),
    extra_trials=(6, 100),
    extra_timing_trials=(6, 12),
)
size = run.size
run.summary()


# %% [markdown]
# ## The algorithm
#
# We observe $y = \Phi x$: $M$ measurements of a signal of length $N > M$ with only $K$
# nonzeros. Minimising $\sum |x_i|^p$ with $p < 1$ favours sparsity more strongly than
# ℓ1 does, but it is constrained, and neither smooth nor convex. What can be done?
#
# Every solution is $x = x_s + V\xi$, where $x_s$ is the one of least norm and the
# columns of $V$ span the null space. So we can minimise a smoothed sum freely over
# $\xi$, by the quasi-Newton method BFGS:
#
# $$F(\xi) = \sum_i \left(x_i^2 + \epsilon^2\right)^{p/2}, \qquad p = 0.1 .$$
#
# $F$ is convex where every $|x_i| \le \epsilon/\sqrt{1-p}$. URLP starts with $\epsilon$
# just large enough for that to hold at $x_s$, and lowers it geometrically to $10^{-5}$
# in $J = 9$ stages. Along a search direction $v$, setting the derivative to zero gives
# an equation $\alpha = G(\alpha)$ for the step:
#
# $$G(\alpha) = -\frac{\sum_i w_i x_i v_i}{\sum_i w_i v_i^2}, \qquad
# w_i = \left((x_i + \alpha v_i)^2 + \epsilon^2\right)^{p/2 - 1}.$$
#
# The paper's line search iterates $G$ from zero, which converges by Banach's theorem if
# $G$ is a contraction. Here is the whole method, which returns every iterate.

# %% tags=["listing"]
def urlp(Phi, y, p=0.1, eps_J=1e-5, J=9):
    M = len(y)
    Q, R = np.linalg.qr(Phi.T, mode="complete")
    x, V = Q[:, :M] @ np.linalg.solve(R[:M].T, y), Q[:, M:]  # (25), from ξ = 0
    identity, iterates = np.eye(V.shape[1]), []

    def w(x, eps):
        return (x**2 + eps**2) ** (p / 2 - 1)

    def gradient(x, eps):  # (9)
        return p * V.T @ (w(x, eps) * x)

    def line_search(x, v, eps):  # Table II
        alpha, change = 0, np.inf
        while change > 1e-3 * abs(alpha):
            weights = w(x + alpha * v, eps)
            G = -np.sum(weights * x * v) / np.sum(weights * v**2)  # (22)
            alpha, change = G, abs(G - alpha)
        return alpha

    for eps in np.geomspace(np.sqrt(1 - p) * abs(x).max(), eps_J, J):  # (15), (26)
        H = identity * eps ** (2 - p) / p  # BFGS's guess at the inverse Hessian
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
# Can it find 41 Gaussian nonzeros among 256 entries, from 100 measurements? The paper
# calls a recovery *perfect* if no entry is wrong by $10^{-5}$ or more. We also try ℓ1
# (basis pursuit), and URLP with $\epsilon$ small from the start.

# %%
A, x, y = Ensemble(n=256, m=100).problem(k=41, seed=run.seed)
path = []
found = cslib.urlp(A, y, eps_min=1e-5, callback=path.append).x
assert np.allclose(urlp(A, y)[:25], path[:25]), "the listing and cslib.urlp differ"

small = np.sqrt(1 - 0.1) * abs(np.linalg.pinv(A) @ y).min()
trapped = cslib.urlp(A, y, eps_start=small, eps_min=1e-5).x
l1 = cslib.basis_pursuit(A, y).x
for name, z in {"URLP": found, "basis pursuit": l1, "a small ε": trapped}.items():
    print(f"perfect with {name}: {abs(z - x).max() < 1e-5}")


# %% [markdown]
# ## Why it works
#
# Why does the first $\epsilon$ matter? The trapped answer and the true signal both fit
# $y$, so the whole line through them does. On the left is $F$ along that line, and on
# the right is URLP's answer if it stops at this $\epsilon$. Slide to sharpen it.

# %% tags=["hide-input"]
# Draw F along the line, and the answer at this ε.
def sharpening(eps):
    t = np.arange(-100, 301) / 200
    F = np.array([SmoothLp(0.1, eps).value(trapped + s * (x - trapped)) for s in t])
    fig, (left, right) = report.canvas(1, 2, size=(8, 2.9), width_ratios=[2, 3])
    left.plot(t, (F - F.min()) / np.ptp(F), color="0.2")
    left.set_xticks([0, 1], ["trapped", "true"])
    left.set(title=f"ε = {eps:g}", ylabel="$F$, scaled to [0, 1]")
    right.vlines(np.flatnonzero(x), 0, x[x != 0], color="0.75", linewidth=2.5)
    right.plot(cslib.urlp(A, y, eps_min=eps).x, ".", color="#D55E00", markersize=4)
    right.set(title="the signal (bars) and the answer (dots)", xlabel="index")
    right.set_ylim(-1.1 * abs(x).max(), 1.1 * abs(x).max())
    return fig


slider(sharpening, [1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.003, 0.001], start=0.01)

# %% [markdown]
# A small $\epsilon$ gives $F$ a sharp dip wherever many entries vanish, and a run that
# starts there is caught in a wrong one. A large one smooths the dips into one bowl. Its
# bottom is not yet sparse, but it moves to the signal as $\epsilon$ falls, and URLP
# follows it.
#
# **Exercise 1.** How fast may $\epsilon$ fall? Pass `stages=3`, `5` and `9` to
# `cslib.urlp`, on ten problems like this one.

# %% tags=["solution"]
# Show the solution
hasty = {J: Method(cslib.urlp, eps_min=1e-5, stages=J) for J in (3, 5, 9)}
tried = cslib.compare(hasty, n=256, m=100, k=41, trials=10, n_jobs=1).trials
for J, errors in tried.groupby("solver").max_error:
    print(f"with {J} stages, {sum(errors < 1e-5)} of 10 are perfect")

# %% [markdown]
# ## Fig. 1: does it recover more?
#
# The rivals are basis pursuit, iteratively reweighted least squares (IRLS) for the same
# $p$, SL0 (gradient steps on a Gaussian stand-in for the count of nonzeros, of width
# σ), and NRAL0 (the authors' earlier null-space method on that stand-in). The paper
# gives none of their settings, so we take the usual ones, and let σ fall far enough for
# a perfect recovery. We also make two of them stronger, and try URLP with Fletcher's
# inexact line search, which brackets and interpolates.

# %%
usual = {
    "urlp": Method(cslib.urlp, eps_min=1e-5),
    "nral0": Method(cslib.nral0, amplitude=1, tol=1e-5),
    "sl0": Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.5, mu=2),
    "irls": Method(cslib.irls, amplitude=1, tol=1e-4),
    "basis_pursuit": Method(cslib.basis_pursuit),
}
SLOW, FURTHER, FLETCHER = "sl0 (slow)", "irls (run further)", "urlp (Fletcher's search)"
stronger = {
    SLOW: Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.9, mu=2),
    FURTHER: Method(cslib.irls, amplitude=1, tol=1e-5),  # to URLP's last ε
}
fletcher = Method(cslib.urlp, eps_min=1e-5, line_search="fletcher")

# %% tags=["hide-input"]
# Solve the problems.
run.section("fig1")
problems, ks = Ensemble(size.n, size.m), size.sparsities
main = run.sweep(usual | {FLETCHER: fletcher}, problems, ks, trials=size.trials)
extra = run.sweep(stronger, problems, ks, trials=min(size.trials, size.extra_trials))
solves = pd.concat([main, extra], ignore_index=True)
solves["perfect"] = solves.max_error < 1e-5

# Draw the percentage of perfect recoveries.
rates = curve(solves, "k", "perfect")
rates[["perfect", "low", "high"]] *= 100
BROAD = {"linewidth": 5, "alpha": 0.55, "marker": ""}  # so that no curve hides URLP's
RINGS = {"color": "none", "marker": "o", "markeredgecolor": "k", "markersize": 9}
looks = {"urlp": BROAD, FLETCHER: RINGS | {"markerfacecolor": "none"}}
looks[FURTHER] = {"color": "#882255"}
panels = {"usual settings": [*usual], "other settings": ["urlp", FLETCHER, *stronger]}
fig, axes = report.canvas(1, 2, size=(8, 3.7), sharey=True)
for ax, (title, names) in zip(axes, panels.items()):
    report.lines(ax, rates[rates.solver.isin(names)], "k", "perfect", looks)
    ax.set(title=title, xlabel="nonzeros $K$")
axes[0].set(ylabel="perfect recoveries (%)")
report.legend(fig)
caption = (
    f"Perfect recoveries in {size.trials} trials, with N = {size.n} and M = {size.m}. "
    "Slow SL0 multiplies σ by 0.9 at each stage, where 0.5 is usual. IRLS, run "
    "further, ends at URLP's ε² = 1e-10, where 1e-8 is usual."
)
run.figure("fig1", fig, rates, caption)


# %% [markdown]
# To judge, we average URLP's lead over $K$. Within two percentage points is a tie.

# %% tags=["hide-input"]
# Judge the leads.
def lead(rival, tolerance=1e-5):
    share = 100 * per_trial(solves.assign(good=solves.max_error < tolerance), "good")
    return mean((share["urlp"] - share[rival]).dropna())


points, tie = "mean lead in percentage points", {"above": -2, "below": 2}
leads = {f"over {report.label(name)}": lead(name) for name in usual if name != "urlp"}
run.claim(
    "URLP recovers more than its four rivals", "Section IV, Fig. 1", "more",
    f"least {points}", Settings(leads), above=2,
    note="The rivals have their usual settings, as the paper gives none. "
    "IRLS draws level if it runs two stages further. We take ε₁ from (15), since "
    "Section IV's appears to be a misprint.",
)
run.claim(
    "The two line searches recover alike", "Section IV", "the same",
    f"Banach search's {points}", lead(FLETCHER), **tie,
)

# %% [markdown]
# IRLS minimises the same function by another route, so why does it trail? The checks in
# the appendix say that it only stops too soon for so strict a test.
#
# **Exercise 2.** These nonzeros are Gaussian. At $K = 36$, what is left of the lead
# over basis pursuit if they are all ±1 (`coefficients="rademacher"`)? Fifteen problems
# give only rough rates, but will show whether the gap is still wide.

# %% tags=["solution"]
# Show the solution
two = {name: usual[name] for name in ("urlp", "basis_pursuit")}
signs = cslib.compare(two, 256, 100, 36, coefficients="rademacher", trials=15, n_jobs=1)
for name, errors in signs.trials.groupby("solver").max_error:
    print(f"{report.label(name)}: {sum(errors < 1e-5)} of 15 are perfect")

# %% [markdown]
# ## Is the fixed-point map a contraction?
#
# It is wherever $|G'(\alpha)| < 1$. The authors could not prove that, but found it so
# in their experiments. `cslib.urlp` takes any function as its line search, so ours can
# keep notes. We solve problems of Fig. 1, and count the searches that pass three tests.

# %% tags=["hide-input"]
# Watch every line search. The appendix has the formula for G′.
run.section("contraction")
ALONG, FAR, DESCENDS = "|G′| < 1 along the step", "|G′| < 1 within 10 steps", "descends"


def contracts(F, x, v, alphas):
    z = x + np.outer(alphas, v)
    w = F.weights(z)
    G = -(w @ (x * v)) / (w @ v**2)
    terms = w * z * (x + np.outer(G, v)) / (z**2 + F.width**2)
    return all(abs((2 - F.p) * (terms @ v**2) / (w @ v**2)) < 1)


def searches(trial, n, m, ks):
    def watched(F, x, v):
        step = banach(F, x, v)
        along = contracts(F, x, v, np.linspace(0, step, 9))
        far = contracts(F, x, v, np.linspace(-10, 10, 11) * step)
        descends = F.value(x + step * v) <= F.value(x) * (1 + 1e-12)
        notes.append({"searches": 1, ALONG: along, FAR: far, DESCENDS: descends})
        return step

    notes = []
    A, x, y = Ensemble(n, m).problem(ks[trial % len(ks)], run.seed, trial)
    error = abs(cslib.urlp(A, y, eps_min=1e-5, line_search=watched).x - x).max()
    return [{"perfect": error < 1e-5, **pd.DataFrame(notes).sum()}]


setting = {"n": size.n, "m": size.m, "ks": size.sparsities}
counts = run.repeat(searches, size.trials, rtol=0.05, **setting)


# Tabulate the percentage of exceptions, by whether the recovery succeeded.
def exceptions(rows, test):
    """Its interval spans one over single searches and one over whole problems."""
    missed = rows.searches - rows[test]
    singly = mean(np.arange(rows.searches.sum()) < missed.sum())
    both = 100 * np.array([singly, mean_ratio(missed, rows.searches)])
    return Estimate(both[0, 0], both[:, 1].min(), both[:, 2].max()).clip(0, 100)


outcomes = {True: "where recovery succeeds", False: "where recovery fails"}
groups = dict(list(counts.groupby(counts.perfect.map(outcomes), sort=False)))
rows = [
    (test, *exceptions(group, test), name, group.searches.sum())
    for test in (ALONG, FAR, DESCENDS)
    for name, group in groups.items()
]
columns = ["search", "exceptions_percent", "low", "high", "problems", "searches"]
caption = f"The line searches that fail each test, in {size.trials} problems of Fig. 1."
run.table("contraction", pd.DataFrame(rows, columns=columns), caption)

# %% [markdown]
# The contraction is local: within ten steps, about one search in ten loses it. Along
# the step, exceptions are rare, and almost all are in recoveries that fail. Even then
# $F$ falls, since each application of $G$ minimises a parabola that lies above $F$ and
# touches it at the present $\alpha$. We let "in practice" allow one in a thousand.

# %% tags=["hide-input"]
# Judge the contraction.
assert counts[DESCENDS].equals(counts.searches), "a line search raised the objective"
run.claim(
    "The map is a contraction in practice", "Section III-B", "in their experiments",
    "percentage of searches in which |G′| reaches 1 along the step",
    Cases({name: exceptions(group, ALONG) for name, group in groups.items()}),
    below=0.1,
    note="It is only local, and the paper does not say where it looked. The allowance "
    "is ours, and we split the problems after seeing the numbers. Every search lowered "
    "the objective.",
)

# %% [markdown]
# ## Fig. 2: is it the fastest?
#
# A time says as much about the code as about the algorithm, so we time two sets.
# *Textbook* code starts BFGS from the identity, multiplies by $V$ at each trial step of
# Fletcher's search, and solves basis pursuit as a linear programme. *Tuned* code starts
# BFGS from the curvature of $F$, lets the search move $x$ directly, and follows the
# lasso path. Both have the slow SL0, since the usual one recovers few of these signals.

# %% tags=["hide-input"]
# Time some solvers, and compare each with the quickest other.
run.section("fig2", "table3")
plain = {"scale_hessian": False, "through_basis": True}
textbook_urlp = Method(cslib.urlp, eps_min=1e-5, scale_hessian=False)


def timings(methods, lengths, trials):
    sizes = [Ensemble(N, N // 2) for N in lengths]
    return run.time(methods, sizes, lambda e: [round(e.m / 2.5)], trials=trials)


def time_ratios(times, name):
    """At each length, the time of this solver over that of the quickest other."""
    ratios = {}
    for N, rows in times.groupby("n"):
        seconds = per_trial(rows, "seconds")
        quickest = seconds.drop(columns=name).mean().idxmin()
        ratios[N] = mean_ratio(seconds[name], seconds[quickest])
    return ratios


def at_each_length(ratios):
    return Settings({f"at N = {N}": ratio for N, ratio in ratios.items()})


# Time the textbook code, and the tuned code.
run.section("fig2")


def linear_program(A, y):
    parts = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y).x
    return np.subtract(*parts.reshape(2, -1))


textbook = {
    "urlp": textbook_urlp,
    "nral0": Method(cslib.nral0, amplitude=1, tol=1e-5, **plain),
    SLOW: stronger[SLOW],
    "irls": usual["irls"],
    "basis_pursuit": linear_program,
}
tuned = textbook | {name: usual[name] for name in ("urlp", "nral0", "basis_pursuit")}
few = min(size.timing_trials, size.extra_timing_trials)
times = {
    "textbook": timings(textbook, size.lengths, few),
    "tuned": timings(tuned, size.lengths, size.timing_trials),
}

# Draw the times, and say how many of the problems each solver recovers.
seconds = {code: curve(rows, "n", "seconds") for code, rows in times.items()}
looks = {"urlp": {"linewidth": 5, "alpha": 0.55, "marker": ""}}
fig, axes = report.canvas(1, 2, size=(8, 3.7), sharey=True)
for ax, (code, rows) in zip(axes, seconds.items()):
    report.lines(ax, rows, "n", "seconds", looks, yscale="log", xticks=size.lengths)
    ax.set(title=f"{code} code", xlabel="signal length $N$")
axes[0].set(ylabel="mean time of a solve (s)")
report.legend(fig, columns=5)
shares = (times["tuned"].max_error < 1e-5).groupby(times["tuned"].solver).mean()
solved = ", ".join(f"{report.label(name)} {100 * shares[name]:.0f} %" for name in tuned)
caption = (
    f"Mean time on one thread, with M = N/2 and K = M/2.5, over {few} problems (left) "
    f"and {size.timing_trials} (right). Perfect recoveries on the right: {solved}."
)
run.figure("fig2", fig, seconds, caption)

# %% [markdown]
# The ranking turns on the code: textbook URLP is well ahead of NRAL0, and of basis
# pursuit on all but short signals. But in both sets IRLS is quicker on the shortest,
# and SL0 is level or ahead on the longest. Times within 10 % are a tie, and no win.

# %% tags=["hide-input"]
# Judge the times.
codes = {f"with {c} code": at_each_length(time_ratios(times[c], "urlp")) for c in times}
run.claim(
    "URLP is the fastest of the five", "Section IV, Fig. 2", "fastest",
    "worst ratio, with the kinder code, of its time to the quickest rival's",
    Cases(codes), below=0.9, timed=True,
    note="This ranks our Python, and not the paper's MATLAB. IRLS wins on short "
    "signals. On long ones URLP ties or trails SL0, which we slow so that it recovers "
    "them. Basis pursuit recovers under half.",
)

# %% [markdown]
# ## Table III: does the line search halve the time?
#
# We time URLP with each search, on problems like those of Fig. 2. The paper's times are
# from another machine, so we compare their ratios.

# %% tags=["hide-input"]
# Time URLP with each line search.
run.section("table3")
textbook_fletcher = Method(cslib.urlp, eps_min=1e-5, line_search="fletcher", **plain)
pairs = {
    "textbook": {"banach": textbook_urlp, "fletcher": textbook_fletcher},
    "tuned": {"banach": usual["urlp"], "fletcher": fletcher},
}
races = {c: timings(pairs[c], size.table_lengths, size.timing_trials) for c in pairs}
ratios = {code: time_ratios(rows, "banach") for code, rows in races.items()}

# Tabulate the ratios beside the paper's.
their_banach = pd.Series([0.1218, 0.2824, 0.4394, 0.6752, 1.0678], range(120, 521, 100))
their_fletcher = [0.3844, 0.5799, 0.9009, 1.4882, 2.4240]
table = races["tuned"].pivot_table("seconds", "n", "solver").add_suffix("_seconds")
table[["ratio", "low", "high"]] = np.array([*ratios["tuned"].values()])
table["paper_ratio"] = their_banach / their_fletcher
columns = ["textbook_ratio", "textbook_low", "textbook_high"]
table[columns] = np.array([*ratios["textbook"].values()])
caption = (
    "Mean time of tuned URLP with each line search, and the ratio of Banach's to "
    "Fletcher's. Then that ratio in the paper, and with textbook code."
)
run.table("table3", table.reset_index(), caption)
for rows in races.values():
    shares = (rows.max_error < 1e-5).groupby(rows.solver).mean()
    assert shares.min() > 0.5, "a search mostly fails, so its time means little"

# %% [markdown]
# But for the shortest signals, textbook code gives ratios like the paper's. Tuned code
# gives about one. The paper's search needs no product with $V$, and finds the same step
# however the direction is scaled. So it gains little from tuning, and Fletcher's much.

# %% tags=["hide-input"]
# Judge the ratios.
spans = {}
for N, ratio in ratios["textbook"].items():
    spans.setdefault("from N = 320" if N >= 320 else "below N = 320", {})[N] = ratio
codes = {
    "with textbook code": Cases({span: at_each_length(spans[span]) for span in spans}),
    "with tuned code": at_each_length(ratios["tuned"]),
}
run.claim(
    "The Banach search takes under half the time", "Section IV, Table III",
    "0.32 to 0.49",
    "worst ratio of URLP's time with it to that with Fletcher's", Cases(codes),
    below=0.5, timed=True,
    note="We split the lengths after seeing the numbers. The paper does not say how "
    "its BFGS starts, or how it coded Fletcher's search.",
)

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Fig. 1 with stronger rivals, and with a looser test

# %%
run.section("fig1")
run.check("URLP ties with IRLS run further", "Fig. 1", points, lead(FURTHER), **tie)
text = "URLP ties with the usual IRLS if errors under 1e-3 pass"
run.check(text, "Fig. 1", points, lead("irls", 1e-3), **tie)
run.check("URLP still leads slow SL0", "Fig. 1", points, lead(SLOW), above=2)

# %% [markdown]
# ### The derivative of the fixed-point map
#
# With $z = x + \alpha v$, it is
#
# $$G'(\alpha) = (2 - p)\,\frac{\sum_i w_i v_i^2 z_i (x_i + G v_i)/(z_i^2 + \epsilon^2)}
# {\sum_i w_i v_i^2}.$$

# %% [markdown]
# ### Errata
#
# - Section IV sets $\epsilon_1$ from the *smallest* entry of $x_s$. That contradicts
#   (15), and gives the trapped answer above. We use the largest.
# - Equation (26) lacks its factor: $\epsilon_i = \epsilon_1 e^{-\beta(i-1)}$. Table
#   II's $\delta_\alpha$ needs an absolute value, and the exponent in (12) is $p/2 - 2$.
# - It is the side of the convex region that is proportional to $\epsilon$, not its
#   volume. Its edge is where (13) says:

# %%
run.section()
grid = np.linspace(0, 1, 2001)
bends = np.diff([SmoothLp(0.1, 0.3).value(z) for z in grid[:, None]], 2)
edge, predicted = grid[1:-1][bends < 0][0], 0.3 / np.sqrt(1 - 0.1)
print(f"at ε = 0.3 a term turns concave at {edge:.2f}, and (13) gives {predicted:.2f}")
assert abs(edge / predicted - 1) < 0.01, "the convex region does not end at (13)"

# %% [markdown]
# ### Readings
#
# - The paper gives no tolerances. A line search ends when $\alpha$ changes by under
#   0.1 %, and a stage when $x$ moves by under $\epsilon/1000$. BFGS starts afresh in
#   each stage. Fig. 1 and the contraction use the tuned code.
# - `cslib` takes $V$ from a Cholesky factorisation rather than the QR of (25). BFGS
#   takes the same path in any orthonormal basis.
# - The rivals and Fletcher's search are cited, not restated. Ours follow public
#   implementations and notes, and NRAL0's constants are the least certain. We refresh
#   its weights at each stage, and give it Fletcher's search.
# - The lengths in Fig. 2 are given only as a range. SL0 and IRLS are the same code in
#   both of its panels. Timings (†) depend on the code and the machine.
# - Round-off can add a few searches to a failed recovery. So the record counts the
#   searches that pass each test, and a replay must match those counts to 5 %. That is
#   too loose to confirm the rare exceptions, which `--scale paper` counts afresh.

# %%
run.finish(
    'Pant, Lu and Antoniou, "Unconstrained regularized ℓp-norm based algorithm for the '
    'reconstruction of sparse signals" (ISCAS 2011).',
    not_compared=[
        "Absolute times, which were MATLAB's on another machine. Only ratios are "
        "compared.",
        "The settings of the four rivals, which the paper does not give. SL0 and IRLS "
        "are each shown with two.",
        "Tables I and II, which are listings. The notebook checks the solver against a "
        "transcription of them.",
    ],
)
