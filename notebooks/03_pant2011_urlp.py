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
# J. K. Pant, W.-S. Lu and A. Antoniou, "Unconstrained regularized ℓp-norm based
# algorithm for the reconstruction of sparse signals", ISCAS 2011, pp. 1740–1743.
#
# We observe $y = \Phi x$, with $M$ measurements of a signal of length $N > M$ that has
# only $K$ nonzeros. Minimising $\sum |x_i|^p$ with $p < 1$ favours sparsity more
# strongly than ℓ1 does, but it is neither smooth nor convex. The paper smooths it,
# removes the constraint, and applies a quasi-Newton method with a line search of its
# own. It claims that the result, URLP, recovers more signals than four rivals and is
# also the fastest. Its line search is said to be a contraction in practice, and to
# recover as much as Fletcher's in under half the time.
#
# ## What we found

# %% [markdown] tags=["finding"]
# URLP recovers more signals than basis pursuit, SL0 and NRAL0, and more than IRLS
# stopped at its usual floor, but IRLS draws level when it runs two stages further. The
# paper's line search recovers as much as Fletcher's, and its map contracts locally,
# with rare exceptions. It about halves the time if BFGS and Fletcher's search are
# written as in a textbook, and saves little once both are tuned to the problem. In our
# code URLP is among the quickest of the five on long signals, but not clearly the
# fastest, and on the shortest IRLS and basis pursuit by homotopy take half its time.

# %% [markdown]
# The results at the paper's own scale are
# [published here](../figures/README.md#03_pant2011_urlp).
#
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
n = None  # the length of the signal in fig1
m = None  # its number of measurements
sparsities = None  # the values of K in fig1
trials = None  # the problems at each K
lengths = None  # the values of N in fig2
table_lengths = None  # the values of N in table3
timing_trials = None  # the problems timed at each N
extra_trials = None  # the most problems at each K for our further readings
extra_timing_trials = None  # the most problems timed at each N for them

# %%
import numpy as np
import pandas as pd
from scipy.optimize import linprog

import cslib
from cslib import report
from cslib.experiments import Estimate, Method, curve, mean, mean_ratio, per_trial
from cslib.notebook import Run, progress, show, show_table
from cslib.problems import Ensemble
from cslib.report import Readings, Settings
from cslib.solvers.linesearch import SmoothLp, banach_iterates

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
)  # fmt: skip
size = run.size
full_size = size.n >= 256 and size.trials >= 100

# %% [markdown]
# ## The algorithm
#
# Every solution of $\Phi x = y$ is $x = x_s + V\xi$, where $x_s$ is the one of least
# norm and the columns of $V$ span the null space. So we can minimise, freely over $\xi$
# and by BFGS,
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
# ## One recovery
#
# Here are 41 Gaussian nonzeros among 256 entries, from 100 measurements. The listing
# and `cslib.urlp` take the same steps, until round-off parts them.

# %%
A, x, y = Ensemble(n=256, m=100).problem(k=41, seed=run.seed)
path = []
cslib.urlp(A, y, eps_min=1e-5, callback=path.append)
assert np.allclose(urlp(A, y)[:25], path[:25])

# %% [markdown]
# That many nonzeros are beyond what ℓ1 can usually find.

# %%
estimates = {"basis_pursuit": cslib.basis_pursuit(A, y).x, "urlp": path[-1]}
show(report.recovery(x, estimates))

# %% [markdown]
# We also try the first $\epsilon$ as Section IV prints it, from the smallest entry of
# $x_s$ where (15) has the largest. The paper calls a recovery *perfect* if no entry is
# wrong by $10^{-5}$ or more.

# %%
small, printed_path = np.sqrt(0.9) * abs(np.linalg.pinv(A) @ y).min(), []
cslib.urlp(A, y, eps_start=small, eps_min=1e-5, callback=printed_path.append)
estimates["urlp, as printed"] = printed_path[-1]
print(
    "perfect:", {name: bool(abs(z - x).max() < 1e-5) for name, z in estimates.items()}
)

# %% [markdown]
# ## Why it works
#
# The two runs end at two solutions of $\Phi x = y$, so the line through them holds only
# solutions. Take $F$ along that line, for a wide, a middling and a narrow $\epsilon$.

# %%
t = np.linspace(-0.5, 1.5, 401)
line = printed_path[-1] + np.outer(t, path[-1] - printed_path[-1])
profiles = {
    eps: np.array([SmoothLp(0.1, eps).value(z) for z in line]) for eps in (1, 0.1, 1e-3)
}

# %% [markdown]
# Beside it we draw the error of each run's iterates.

# %%
fig, (left, right) = report.canvas(1, 2, size=(9, 3.6))
for (eps, F), shade in zip(profiles.items(), ["0.7", "0.45", "0"]):
    left.plot(t, (F - F.min()) / np.ptp(F), color=shade, label=f"ε = {eps:g}")
left.set_xticks([0, 1], ["end from a small ε", "end of URLP"])
left.set(ylabel="$F$, scaled to [0, 1]")
for name, iterates in {"urlp": path, "urlp (from a small ε)": printed_path}.items():
    errors = np.linalg.norm(np.array(iterates) - x, axis=1)
    right.loglog(
        1 + np.arange(len(errors)), errors, **report.style(name) | {"marker": ""}
    )
right.set(xlabel="iteration", ylabel="error")
report.legend(fig, columns=5)
show(fig)
show_table(pd.Series({i: np.linalg.norm(path[i - 1] - x) for i in (5, 10, 20, 40)}))

# %% [markdown]
# A narrow $\epsilon$ gives $F$ a sharp dip wherever many entries vanish, and a run that
# starts there is caught in a wrong one. A wide one smooths the dips into a single bowl.
# Its bottom is not yet sparse, but it slides to the sparse solution as $\epsilon$
# narrows, and URLP follows it.
#
# ## Fig. 1: perfect recoveries
#
# The rivals are basis pursuit (exact ℓ1), iteratively reweighted least squares for the
# same $p$, SL0 (gradient steps on a Gaussian stand-in for the count of nonzeros), and
# NRAL0 (the authors' earlier null-space method on that stand-in). The paper gives none
# of their settings. These let each reach the test of a perfect recovery.

# %%
solvers = {
    "urlp": Method(cslib.urlp, eps_min=1e-5),
    "nral0": Method(cslib.nral0, amplitude=1, tol=1e-5),
    "sl0": Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.9, mu=2),
    "irls": Method(cslib.irls, amplitude=1, tol=1e-5),
    "basis_pursuit": Method(cslib.basis_pursuit),
}

# %% [markdown]
# Two of them are stronger than usual. SL0 narrows its width by a tenth at each stage,
# where it is commonly halved. IRLS lowers its smoothing term to $10^{-10}$, which is
# URLP's last $\epsilon^2$, where it commonly stops at $10^{-8}$. So we run the usual
# forms too, and URLP with Fletcher's inexact search, which brackets and interpolates.

# %%
FLETCHER, HALVED = "urlp (Fletcher's search)", "sl0 (σ halved each stage)"
USUAL = "irls (usual floor)"
variants = {
    FLETCHER: Method(cslib.urlp, eps_min=1e-5, line_search="fletcher"),
    HALVED: Method(cslib.sl0, sigma_min=1e-6, sigma_up=0.5, mu=2),
    USUAL: Method(cslib.irls, amplitude=1, tol=1e-4),
}

# %% [markdown]
# Nor does the paper say how BFGS starts. We scale the first inverse Hessian $H_0$ to
# the curvature of $F$, and let Fletcher's search move $x$ directly. A textbook starts
# from $H_0 = I$, and its search knows only $F(\xi)$, so it multiplies by $V$ at every
# trial step.

# %%
plain = {"scale_hessian": False, "through_basis": True}
textbook = {
    "banach": Method(cslib.urlp, eps_min=1e-5, scale_hessian=False),
    "fletcher": Method(cslib.urlp, eps_min=1e-5, line_search="fletcher", **plain),
}


# %% [markdown]
# All the solvers get the same problems.


# %%
def recoveries(methods, trials):
    table = run.sweep(methods, Ensemble(size.n, size.m), size.sparsities, trials=trials)
    return table.assign(perfect=table.max_error < 1e-5, close=table.max_error < 1e-3)


if run.wants("fig1"):
    table = recoveries(solvers | variants, size.trials)
    extra = recoveries(textbook, min(size.trials, size.extra_trials))
    rates = curve(table, "k", "perfect")
    rates[["perfect", "low", "high"]] *= 100

# %% [markdown]
# The two line searches lie on top of each other, so Fletcher's is drawn as rings.

# %%
if run.wants("fig1"):
    rings = {
        "marker": "o",
        "markersize": 10,
        "markerfacecolor": "none",
        "linestyle": "",
    }
    looks = {"urlp": {"zorder": 3}, FLETCHER: rings}
    fig, ax = report.canvas(size=(7.5, 4.8))
    report.lines(ax, rates, "k", "perfect", looks)
    ax.set(xlabel="nonzeros $K$", ylabel="perfect recoveries (%)")
    report.legend(fig)
    caption = (
        f"Perfect recoveries in {size.trials} trials, with N = {size.n} and "
        f"M = {size.m}. The dashed curves are SL0 and IRLS with their usual settings."
    )
    run.figure("fig1", fig, rates, caption)
    by_k = rates.pivot(index="solver", columns="k", values="perfect")
    show_table(by_k.round().astype(int))

# %% [markdown]
# The same figure at paper scale:
#
# ![Fig. 1 at paper scale](../figures/03_pant2011_urlp/fig1.png)
#
# URLP leads basis pursuit by far, and SL0 and NRAL0 by less. IRLS minimises the same
# function by another route, and its place depends on where it stops. To judge, we
# average each lead over $K$, and take anything within two percentage points as a tie.


# %%
def lead(table, a, b, test="perfect"):
    share = 100 * per_trial(table, test)
    return mean(share[a] - share[b])


points = "lead in percentage points, averaged over K"
tie = {"above": -2, "below": 2, "decisive": full_size}

# %% [markdown]
# The claim is about all four rivals, and two of them have two readings.

# %%
if run.wants("fig1"):
    over = {name: lead(table, "urlp", name) for name in [*solvers, *variants]}
    rivals = {
        "basis pursuit": over["basis_pursuit"],
        "NRAL0": over["nral0"],
        "SL0": Readings({"σ halved": over[HALVED], "σ × 0.9": over["sl0"]}),
        "IRLS": Readings({"usual floor": over[USUAL], "URLP's floor": over["irls"]}),
    }
    run.claim(
        "URLP recovers more signals than its four rivals", "Section IV, Fig. 1",
        "more", points, Settings(rivals), above=2, decisive=full_size,
        note="The paper does not give the rivals' settings. IRLS usually stops when "
        "its smoothing term is 1e-8, and URLP's ends at 1e-10.",
    )  # fmt: skip

# %% [markdown]
# The two line searches should tie, however BFGS starts.

# %%
if run.wants("fig1"):
    starts = {"H₀ = I": lead(extra, "banach", "fletcher"), "H₀ scaled": over[FLETCHER]}
    run.claim(
        "The two line searches recover alike", "Section IV", "the same",
        points, Readings(starts), **tie,
        note="The paper does not give the first inverse Hessian of BFGS, H₀.",
    )  # fmt: skip

# %% [markdown]
# Two checks of our own. Our $H_0$ should neither help nor harm URLP's curve. And if the
# usual floor costs IRLS only the last digits, it should tie with URLP under a test a
# hundred times looser.

# %%
if run.wants("fig1"):
    both = pd.concat([table[table.trial.isin(extra.trial)], extra])
    text = "URLP recovers alike from either first Hessian"
    run.check(text, "Fig. 1", points, lead(both, "urlp", "banach"), **tie)
    text = "IRLS at its usual floor ties with URLP if errors of 1e-3 pass"
    run.check(text, "Fig. 1", points, lead(table, "urlp", USUAL, "close"), **tie)

# %% [markdown]
# ## Is the fixed-point map a contraction?
#
# It is wherever $|G'(\alpha)| < 1$. The authors could not prove that, but found it so
# in their experiments. With $z = x + \alpha v$, the derivative is
#
# $$G'(\alpha) = (2 - p)\,\frac{\sum_i w_i v_i^2 z_i (x_i + G v_i)/(z_i^2 + \epsilon^2)}
# {\sum_i w_i v_i^2}.$$


# %%
def steepest(F, x, v, alphas):
    """The largest |G′| at these values of α."""
    z = x + np.outer(alphas, v)
    w = F.weights(z)
    G = -(w @ (x * v)) / (w @ v**2)
    terms = w * z * (x + np.outer(G, v)) / (z**2 + F.width**2)
    return abs((2 - F.p) * (terms @ v**2) / (w @ v**2)).max()


# %% [markdown]
# We look between zero and the step that the search ends on, and then well outside. We
# also ask whether each change of $\alpha$ is smaller than the last, and whether $F$
# falls.


# %%
def examine(F, x, v, alphas):
    changes, step = abs(np.diff(alphas)), alphas[-1]
    return {
        "contracts": np.all(changes[1:] < changes[:-1]),
        "descends": F.value(x + step * v) <= F.value(x) * (1 + 1e-12),
        "|G′| < 1 along the step": steepest(F, x, v, np.linspace(0, step, 9)) < 1,
        "|G′| < 1 within 10 steps": steepest(F, x, v, np.linspace(-10, 10, 11) * step)
        < 1,
    }


# %% [markdown]
# `cslib.urlp` takes any function as its line search, so ours can keep notes. Each trial
# solves one problem, and the values of $K$ take turns.


# %%
def searches(ks):
    def watched(F, x, v):
        alphas = [0.0, *banach_iterates(F, x, v)]
        notes.append({"trial": trial} | examine(F, x, v, alphas))
        return alphas[-1]

    notes = []
    for trial in progress(range(size.trials), "line searches"):
        A, _, y = Ensemble(size.n, size.m).problem(ks[trial % len(ks)], run.seed, trial)
        cslib.urlp(A, y, eps_min=1e-5, line_search=watched)
    return pd.DataFrame(notes).set_index("trial")


# %% [markdown]
# Exceptions may cluster in a few problems, or be absent. So the interval spans both one
# that resamples whole problems and one that counts single searches.


# %%
def exceptions(held):
    failed = (~held).groupby("trial")
    both = 100 * np.array([mean(~held), mean_ratio(failed.sum(), failed.size())])
    return Estimate(both[0, 0], max(both[:, 1].min(), 0), both[:, 2].max())


# %% [markdown]
# The problems have the size of Fig. 1, first with the $K = M/2.5$ of the paper's
# timings, and then with every $K$ of the figure.

# %% tags=["nbval-ignore-output"]
if run.wants("contraction"):
    groups = {"K = M/2.5": [round(size.m / 2.5)], "every K of Fig. 1": size.sparsities}
    notes = {group: searches(ks) for group, ks in groups.items()}
    rare = {(g, test): exceptions(notes[g][test]) for g in notes for test in notes[g]}
    assert all(notes[group].descends.all() for group in groups)

# %% [markdown]
# Searches that wander in a failed recovery hang on round-off, so these figures vary a
# little with the processor.

# %% tags=["nbval-ignore-output"]
if run.wants("contraction"):
    rows = [(test, *share, group) for (group, test), share in rare.items()]
    columns = ["search", "exceptions_percent", "low", "high", "problems"]
    caption = (
        "The share of URLP's line searches that fail each test. A search contracts if "
        "each change of α is smaller than the last."
    )
    run.table("contraction", pd.DataFrame(rows, columns=columns), caption)
    assert all(rare[group, "|G′| < 1 along the step"].value < 10 for group in groups)

# %% [markdown]
# The [published table](../figures/03_pant2011_urlp/contraction.csv) rests on more
# searches.
#
# The contraction is local: ten steps away it often fails. Along the step, exceptions
# are rare, and they do no harm. Each application of $G$ minimises a parabola that lies
# above $F$ and touches it at the present $\alpha$, so $F$ falls whatever $G'$ is. We
# let "in practice" allow one exception in a thousand searches.

# %%
if run.wants("contraction"):
    along = {group: rare[group, "|G′| < 1 along the step"] for group in groups}
    along["ten steps to either side"] = rare["K = M/2.5", "|G′| < 1 within 10 steps"]
    run.claim(
        "The fixed-point map is a contraction in practice", "Section III-B",
        "in their experiments", "percentage of searches in which |G′| reaches 1",
        Readings(along), below=0.1, decisive=full_size,
        note="The paper does not say on which problems it looked, or at which α. We "
        "look along the step, and once far beyond it: the contraction is local. The "
        "allowance of 0.1 % is ours. A search lowers the objective even where the map "
        "does not contract.",
    )  # fmt: skip

# %% [markdown]
# The first $\epsilon$ rests on (13), so we check that too: one term of $F$ should turn
# concave at $\epsilon/\sqrt{1-p}$.

# %%
if run.wants("contraction"):
    grid = np.linspace(0, 1, 2001)
    bends = np.diff([SmoothLp(0.1, 0.3).value(z) for z in grid[:, None]], 2)
    edge = grid[1:-1][bends < 0][0] / (0.3 / np.sqrt(1 - 0.1))
    text, measure = "The convex region ends where (13) says", "found over predicted"
    run.check(text, "Section III-A", measure, edge, above=0.99, below=1.01)

# %% [markdown]
# ## Fig. 2: time
#
# The problems have $M = N/2$ and $K = M/2.5$. Each is solved alone, on one thread.


# %%
def timings(methods, lengths, trials):
    ensembles = [Ensemble(N, N // 2) for N in lengths]
    return run.time(methods, ensembles, lambda e: [round(e.m / 2.5)], trials=trials)


few = min(size.timing_trials, size.extra_timing_trials)

# %% [markdown]
# A time says as much about the code as about the algorithm. Our basis pursuit follows
# the lasso path, where the usual way is a linear program. So we also time a second set,
# with that program, the textbook's BFGS, and the usual floor for IRLS. SL0 keeps its
# slow schedule, since the quick one recovers few of these signals.


# %%
def linear_program(A, y):
    parts = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y).x
    return np.subtract(*parts.reshape(2, -1))


usual = {
    "urlp (textbook)": textbook["banach"],
    "nral0 (textbook)": Method(cslib.nral0, amplitude=1, tol=1e-5, **plain),
    "sl0 (unchanged)": solvers["sl0"],
    USUAL: variants[USUAL],
    "basis_pursuit (linear program)": linear_program,
}

# %% [markdown]
# Within a set, the solvers take turns on each problem.

# %%
if run.wants("fig2"):
    times = {
        "tuned": timings(solvers, size.lengths, size.timing_trials),
        "textbook": timings(usual, size.lengths, few),
    }
    seconds = {code: curve(part, "n", "seconds") for code, part in times.items()}

# %% [markdown]
# Under the figure we count the perfect recoveries among the tuned solvers' problems.

# %%
if run.wants("fig2"):
    fig, axes = report.canvas(1, 2, size=(9.5, 5), sharey=True)
    for ax, (code, rows) in zip(axes, seconds.items()):
        report.lines(ax, rows, "n", "seconds", yscale="log", xticks=size.lengths)
        ax.set(xlabel=f"signal length $N$, with {code} code")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    axes[0].set(ylabel="mean time of a solve (s)")
    caption = (
        f"Mean time with M = N/2 and K = M/2.5, over {size.timing_trials} problems for "
        f"the tuned code and {few} for the textbook's."
    )
    run.figure("fig2", fig, seconds, caption)
    solved = times["tuned"].assign(perfect=times["tuned"].max_error < 1e-5)
    show_table(solved.pivot_table("perfect", "solver", "n", "sum"))

# %% [markdown]
# The same figure at paper scale:
#
# ![Fig. 2 at paper scale](../figures/03_pant2011_urlp/fig2.png)
#
# With textbook code URLP is well ahead of NRAL0, and of basis pursuit on all but short
# signals. In both sets IRLS is quicker on the shortest, and SL0 at least keeps up on
# the longest. To judge, we divide URLP's time by the quickest rival's at each $N$.


# %%
def time_ratio(times, a, *others):
    """The time of solver a over that of the quickest of the others."""
    seconds = per_trial(times, "seconds")
    return mean_ratio(seconds[a], seconds[seconds[list(others)].mean().idxmin()])


def at_each_length(times, *names):
    ratios = {f"N = {N}": time_ratio(part, *names) for N, part in times.groupby("n")}
    return Settings(ratios)


# %% [markdown]
# Times within 10 % are a tie, and a tie is not the fastest.

# %%
if run.wants("fig2"):
    codes = {
        "textbook": at_each_length(times["textbook"], *usual),
        "tuned": at_each_length(times["tuned"], *solvers),
    }
    run.claim(
        "URLP is the fastest of the five", "Section IV, Fig. 2", "fastest",
        "its time over the quickest rival's", Readings(codes), below=0.9,
        decisive=max(size.lengths) >= 512, timed=True,
        note="This ranks our Python code on today's hardware. The paper timed its own "
        "MATLAB code, and does not give the rivals' settings, which decide their "
        "times. IRLS and SL0 are the same tuned code in both sets. URLP's tolerances "
        "are ours, and its many small steps pay more of Python's overhead. So this "
        "does not show that its measurement was wrong.",
    )  # fmt: skip

# %% [markdown]
# ## Table III: the two line searches
#
# Both of our departures from the textbook help Fletcher's search more than the paper's,
# so we time the pair with neither, with both, and with each alone. The paper gives no
# tolerance for its own search, so we also time the loosest: one application of $G$.


# %%
def once(F, x, v):
    return next(banach_iterates(F, x, v))


def pair(scale_hessian, through_basis):
    common = {"eps_min": 1e-5, "scale_hessian": scale_hessian}
    inexact = {"line_search": "fletcher", "through_basis": through_basis}
    banach = Method(cslib.urlp, **common)
    return {"banach": banach, "fletcher": Method(cslib.urlp, **common, **inexact)}


# %% [markdown]
# The two mixed readings get fewer trials.

# %%
if run.wants("table3"):
    Ns, loosest = size.table_lengths, Method(cslib.urlp, eps_min=1e-5, line_search=once)
    pairs = {
        "textbook": timings(textbook, Ns, size.timing_trials),
        "only H₀ = I": timings(pair(False, False), Ns, few),
        "only through V": timings(pair(True, True), Ns, few),
        "tuned": timings(pair(True, False) | {"once": loosest}, Ns, size.timing_trials),
    }
    ratios = {name: at_each_length(pairs[name], "banach", "fletcher") for name in pairs}

# %% [markdown]
# The paper's times are from another machine, so we compare their ratios.

# %%
their_banach = pd.Series([0.1218, 0.2824, 0.4394, 0.6752, 1.0678], range(120, 521, 100))
their_fletcher = [0.3844, 0.5799, 0.9009, 1.4882, 2.4240]

if run.wants("table3"):
    table = pairs["tuned"].pivot_table("seconds", "n", "solver").add_suffix("_seconds")
    each = {name: np.array([*ratio.entries.values()]) for name, ratio in ratios.items()}
    table[["ratio", "low", "high"]] = each["tuned"]
    table["paper_ratio"] = their_banach / their_fletcher
    table[["textbook_ratio", "textbook_low", "textbook_high"]] = each["textbook"]
    table["identity_ratio"] = each["only H₀ = I"][:, 0]
    table["through_v_ratio"] = each["only through V"][:, 0]

# %% [markdown]
# A search must not be quick by failing, so we also assert that each mostly recovers.

# %% tags=["nbval-ignore-output"]
if run.wants("table3"):
    caption = (
        "Mean time of the tuned URLP with each line search, and the ratio of Banach's "
        "to Fletcher's. Then that ratio in the paper, with textbook code, with only "
        "H₀ = I, and with only Fletcher's search going through V."
    )
    run.table("table3", table.reset_index(), caption)
    timed = pd.concat(pairs.values(), ignore_index=True)
    assert (timed.max_error < 1e-5).groupby(timed.solver).mean().min() > 0.5

# %% [markdown]
# At [paper scale](../figures/README.md#03_pant2011_urlp) the textbook's code gives
# ratios like the paper's, and the tuned code gives nearly one. Each choice explains a
# part. The paper's search needs no product with $V$ while it runs, and it finds the
# same step however the direction is scaled, so it loses little to $H_0 = I$. As times
# within 10 % are a tie, a ratio of up to 0.55 counts as a half.

# %%
if run.wants("table3"):
    run.claim(
        "The Banach search takes under half the time", "Section IV, Table III",
        "0.32 to 0.49", "URLP's time with it over that with Fletcher's search",
        Readings(ratios), below=0.55, decisive=max(Ns) >= 520, timed=True,
        note="The bound is a half, with 10 % allowed for timing. Textbook code starts "
        "BFGS from H₀ = I, and Fletcher's search multiplies by V at each trial step. "
        "Tuned code does neither. The paper does not say what its own did.",
    )  # fmt: skip

# %% [markdown]
# ## Errata and readings
#
# - Section IV sets $\epsilon_1$ from the *smallest* entry of $x_s$. That contradicts
#   (15) and fails, as shown above. We use the largest.
# - Equation (26) lacks its factor: $\epsilon_i = \epsilon_1 e^{-\beta(i-1)}$. Table
#   II's $\delta_\alpha$ needs an absolute value, and the exponent in (12) is $p/2 - 2$.
#   It is the side of the convex region that is proportional to $\epsilon$, not its
#   volume.
# - The paper gives no tolerances. A line search ends when $\alpha$ changes by under
#   0.1 %, and a stage when $x$ moves by under $\epsilon/1000$. BFGS starts afresh in
#   each stage.
# - `cslib` takes $V$ from a Cholesky factorisation rather than the QR of (25). BFGS
#   takes the same path in any orthonormal basis.
# - The rivals and Fletcher's search are cited, not restated. Ours follow public
#   implementations and notes, and NRAL0's constants are the least certain. We refresh
#   its weights at each stage, and give it Fletcher's search.
# - The lengths in Fig. 2 are given only as a range.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not
# reproduced* if none of it does. Where readings disagree it is *inconclusive*, and its
# note says which gives which. Timings (†) depend on the code and the machine.

# %% tags=["nbval-ignore-output"]
run.claims()
run.claims(timed=True)

# %% [markdown]
# With an `output_dir`, this saves the results.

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

# %% [markdown]
# ## Things to try
#
# - Edit the listing, say to `J=3` or to keep `H` from one stage to the next, and sweep
#   it beside the original:
#
#   ```python
#   mine = {"mine": lambda A, y: urlp(A, y)[-1], "urlp": solvers["urlp"]}
#   recoveries(mine, trials=6).pivot_table("perfect", "solver", "k")
#   ```
# - Set `p=0.5` or `p=0.9`. How quickly does the lead over basis pursuit go?
# - Pass `coefficients="rademacher"` to the ensemble in `recoveries`. With nonzeros of
#   equal size, what is left of the lead?
