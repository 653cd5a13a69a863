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
# [ICASSP 2013, pp. 6019–6023](https://doi.org/10.1109/ICASSP.2013.6638820).
#
# <img src="../figures/01_oxvig2013_sl0/fig2.png" width="420"
# alt="Phase transitions: SL0-mod rises above the ℓ1 curve, and SL0 lies far below it">

# %% [markdown] tags=["finding"]
# The main result holds. Each of three changes raises SL0's phase transition, and
# together they reach the ℓ1 curve at δ = 0.25 and clearly pass it from about 0.4.
# Successful runs take no longer than SL0's, and far less time than a linear programme,
# though failures are slow. Keeping near a greedy method's time depends on the
# implementation. At both ends of the range, ±1 signals are not the worst case.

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
n = None  # the length of the signal
deltas = None  # the columns of the phase diagram
rho_steps = None  # the cells in each column
trials = None  # the problems in each cell
single = None  # whether SL0-mod iterates in single precision
timing_steps = None  # the side of the grid of timed problems

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from scipy.optimize import linprog

import cslib
from cslib import report
from cslib.experiments import Method, mean_ratio
from cslib.metrics import SUCCESS, relative_error
from cslib.notebook import Run, magni_transitions, slider
from cslib.problems import Ensemble
from cslib.report import Cases, Settings

run = Run(
    "01_oxvig2013_sl0", globals(), ["fig1", "fig2", "fig3", "timing"],
    n=(160, 800),
    deltas=([0.1, 0.3, 0.5, 0.7, 0.9], [i / 40 for i in range(1, 41)]),
    rho_steps=(40, 100),
    trials=(8, 100),
    single=(False, True),
    timing_steps=(5, 20),
)
size = run.size
run.summary()


# %% [markdown]
# ## The problem
#
# We observe $y = Ax$, where $x$ has $N$ entries of which $K$ are nonzero, and $A$ has
# only $M < N$ rows. For each undersampling $\delta = M/N$ a solver has a sparsity
# $\rho = K/M$ at which it abruptly stops finding $x$: its *phase transition* (see the
# [primer](00_primer.ipynb)). That of ℓ1 minimisation is known exactly, and is the mark
# to beat. The paper takes SL0, a quick method that falls well short of it, and changes
# nothing but its schedule.
#
# ## The algorithm
#
# The number of nonzeros is the limit, as $\sigma \to 0$, of the smooth function
# $\sum_i (1 - e^{-x_i^2/2\sigma^2})$. A wide $\sigma$ has few local minima and a narrow
# one is faithful. So SL0, the paper's Algorithm 1, starts wide at the minimum-norm
# solution $x = A^\dagger y$, and narrows in stages. Each stage repeats a gradient step
# and a projection:
#
# $$x \leftarrow x - \mu\, x \circ e^{-x \circ x / 2\sigma^2}, \qquad
# x \leftarrow x - A^\dagger (Ax - y).$$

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
# What do the changes buy? Here are 20 nonzeros of ±1 among 200 entries, measured 80
# times. The experiments use cslib's versions of the two solvers, which take many
# problems at once, so we check that those give the listings' answers.

# %%
A, x, y = Ensemble(n=200, m=80, coefficients="rademacher").problem(k=20, seed=run.seed)
for name, listed in {"sl0": sl0(A, y), "sl0_mod": sl0_mod(A, y)[0]}.items():
    result = cslib.SOLVERS[name](A, y, sigma_min=0.01)
    assert np.allclose(listed, result.x, atol=1e-6), f"listing {name} is not cslib's"
    print(f"{name}: error {relative_error(result.x, x):.2g} in {result.n_iter} steps")


# %% [markdown]
# ## Why it works
#
# Both answers fit the measurements exactly, but only one is sparse. To see why, stop
# both solvers at the same width. Move the slider to narrow $\sigma$.

# %% tags=["hide-input"]
# Draw each solver's x after all its stages that are at least σ wide.
def narrowed_to(sigma):
    fig, axes = report.canvas(1, 2, (8, 3.2), sharey=True)
    for ax, name in zip(axes, ["sl0", "sl0_mod"]):
        result = cslib.SOLVERS[name](A, y, sigma_min=0.99 * sigma)
        ax.axhspan(-sigma, sigma, color="#56B4E9", alpha=0.3, label="within σ of 0")
        ax.plot(np.where(x, np.nan, result.x), ".", color="0.4", label="should be 0")
        ax.plot(
            np.where(x, result.x, np.nan), "D", color="#D55E00", ms=4, label="true ±1"
        )
        title = f"{report.label(name)} at σ = {sigma:.2g}, after {result.n_iter} steps"
        ax.set(title=title, xlabel="index", ylim=(-1.3, 1.3))
        ax.set(xticks=[0, 100, 200], yticks=[-1, 0, 1])
    report.legend(fig)
    return fig


first = abs(np.linalg.pinv(A) @ y).max() / (2.75 * len(y) / len(x))
widths = first * 0.7 ** np.arange(8)  # those of SL0-mod's first eight stages
slider(narrowed_to, widths, start=widths[6])

# %% [markdown]
# A step pulls the entries inside the band toward zero, and hardly touches those far
# outside it. SL0 narrows the band faster than $x$ can follow, so many wrong entries are
# stranded outside. SL0-mod hardly moves while the band is wide. Then it stays at one
# width, with large steps, for long enough that the wrong entries sink and the
# projection hands their share of $y$ to the right ones.
#
# **Exercise 1.** Is patience enough? Call `cslib.sl0` with `sigma_up=0.95`, on signals
# like the one above. How near does it come to SL0-mod, and in how many steps?

# %% tags=["solution"]
# Show the solution
entrants = {
    "SL0": Method(cslib.sl0, sigma_min=0.01),
    "slow SL0": Method(cslib.sl0, sigma_min=0.01, sigma_up=0.95),
    "SL0-mod": Method(cslib.sl0_mod, sigma_min=0.01),
}
tried = cslib.compare(
    entrants, 200, 80, [12, 20, 28], coefficients="rademacher", trials=20, n_jobs=1
)
print(tried.table("success"))
steps_taken = tried.trials.query("k == 20").groupby("solver", sort=False).n_iter
print("Median steps at k = 20:", steps_taken.median().round(-1).astype(int).to_dict())
# Patience closes much of the gap, but not all of it, and takes several times the steps.

# %% [markdown]
# ## Fig. 1: does each change help?
#
# The paper's matrices have columns uniform on the sphere, and its nonzeros are ±1. A
# trial succeeds if $\|\hat x - x\|^2 < 10^{-4}\|x\|^2$, and the transition
# $\rho_{50}$ is the 50 % point of a logistic fit over $\rho$. Every solver sees the
# same problems, so a gain of one curve over another has a paired 95 % interval.

# %%
mod = {"sigma_min": 0.01, "single": size.single, "max_iter": 10**5}
solvers = {
    "sl0": Method(cslib.sl0, sigma_min=0.01),
    "sl0_mod (change 1)": Method(cslib.sl0_mod, grow_steps=False, tune_mu=False, **mod),
    "sl0_mod (changes 1, 2)": Method(cslib.sl0_mod, tune_mu=False, **mod),
    "sl0_mod": Method(cslib.sl0_mod, **mod),
    "tuned_iht": Method(cslib.tuned_iht, tol=1e-3),
}
ladder, rivals = list(solvers)[:4], ["sl0", "sl0_mod", "tuned_iht"]

# %% tags=["hide-input"]
# Measure some transitions, and the mean gain of one over another.
delta = np.array(size.deltas)
under = delta < 1  # a square matrix is simply inverted


def measure(names, law):
    grid = size.n, size.deltas, size.rho_steps, size.trials
    chosen = {name: solvers[name] for name in names}
    return run.transitions(chosen, *grid, coefficients=law).transitions


def gain(better, worse):
    return better.estimate(lambda a, b: np.mean((a - b)[under]), worse)


run.section("fig1", "fig2", "fig3")
signs = measure(["sl0", "sl0_mod"], "rademacher")  # all three figures need these
magni = magni_transitions()


# Draw some transitions beside the ℓ1 curve, with any marks on top, and keep the figure.
def draw(figure, transitions, names, caption, marks=()):
    curves = pd.concat([transitions[name].table() for name in names])
    fig, ax = report.canvas(size=(6.4, 4.8))
    looks = [{"color": "#44AA99", "marker": "s"}, {"color": "#332288", "marker": "D"}]
    report.transitions(ax, curves, dict(zip(ladder[1:3], looks)))
    if (curves.rho50.isna() & (curves.low > 0)).any():
        ax.plot(
            [],
            [],
            "^",
            color=report.style("sl0_mod")["color"],
            label="success at every ρ",
        )
    for name, marker in marks:
        label = f"the authors' {report.label(name)}"
        ax.plot(magni.delta, magni[name], marker, color="k", ls="", label=label)
        theirs = {"solver": f"magni {name}", "delta": magni.delta, "rho50": magni[name]}
        curves = pd.concat([curves, pd.DataFrame(theirs)])
    report.legend(fig, columns=3)
    run.figure(figure, fig, curves, caption)


# Draw Fig. 1, and judge each change.
run.section("fig1")
signs |= measure(ladder[1:3], "rademacher")
caption = (
    "Phase transitions for ±1 nonzeros as the changes are added to SL0. Recovery "
    "succeeds below a curve, which is absent where even the sparsest signals fail. A "
    "large triangle marks success at every ρ, as at δ = 1, where A is square."
)
draw("fig1", signs, ladder, caption)

steps = zip(["new widths", "growing stages", "two step sizes"], ladder, ladder[1:])
gains = {change: gain(signs[new], signs[old]) for change, old, new in steps}
run.claim(
    "Each of the three changes raises the transition", "Section 2, Fig. 1",
    "a higher curve", "least of their mean gains in ρ₅₀", Settings(gains), above=0.01,
    note="Each change is added to those before it, in the paper's order. The margin "
    "is one step of its grid.",
)

# %% [markdown]
# Plain SL0 recovers next to nothing at small $\delta$. There the longer stages do most
# of the work, while the two step sizes matter most at large $\delta$.
#
# **Exercise 2.** The figure adds the changes in one order. Do the last two need the
# first? `cslib.sl0_mod` leaves it out with `tune_sigma=False`. Try ±1 signals a little
# under the curve, at $\delta = 0.2$ and at $\delta = 0.8$.

# %% tags=["solution"]
# Show the solution
entrants = {
    "all three": Method(cslib.sl0_mod, sigma_min=0.01),
    "without change 1": Method(cslib.sl0_mod, sigma_min=0.01, tune_sigma=False),
}
for m, k in [(40, 6), (160, 96)]:
    tried = cslib.compare(
        entrants, 200, m, k, coefficients="rademacher", trials=20, n_jobs=1
    )
    wins = tried.trials.groupby("solver").success.sum().to_dict()
    print(f"δ = {m / 200}, ρ = {k / m}, successes in 20: {wins}")
# They need it where measurements are few, and can do without it where they are many.

# %% [markdown]
# ## Fig. 2: does it pass ℓ1?
#
# The paper also runs Maleki and Donoho's tuned iterative hard thresholding (IHT), which
# keeps whatever stands out from the interference after a gradient step. Its title names
# no range of $\delta$, so we ask SL0-mod to lead ℓ1 both on average and at most values.

# %% tags=["hide-input"]
# Draw Fig. 2, and judge the lead over ℓ1.
run.section("fig2", "fig3")
l1 = cslib.l1_transition(delta)


def lead_over_l1(curve, average):
    return curve.estimate(lambda rho: average((rho - l1)[under]))


def where_it_leads(curve):
    behind = curve.estimate(lambda rho: delta[under & (rho <= l1)].max(initial=0))
    start = delta[delta > behind.value].min(initial=1)
    return f"On this grid it is level or above from δ = {start:g}."


run.section("fig2")
signs |= measure(["tuned_iht"], "rademacher")
caption = (
    "Phase transitions for ±1 nonzeros. The black marks are the authors' own results, "
    "from their Magni package. A large triangle marks success at every ρ."
)
draw("fig2", signs, rivals, caption, marks=[("sl0_mod", "+"), ("tuned_iht", "x")])

averages = {"on average": np.mean, "at the median": np.median}
leads = {how: lead_over_l1(signs["sl0_mod"], f) for how, f in averages.items()}
run.claim(
    "SL0-mod surpasses the ℓ1 curve for ±1 nonzeros", "Section 6, Fig. 2",
    "surpasses it", "lead in ρ₅₀", Settings(leads), above=0.01,
    note=f"{where_it_leads(signs['sl0_mod'])} The paper does not say that it leads at "
    "every δ.",
)

# %% [markdown]
# SL0-mod runs close to the ℓ1 curve at small $\delta$, mostly just under it, and pulls
# away as $\delta$ grows. The black marks test our bench, as the appendix shows.
#
# ## Fig. 3: does it carry over to Gaussian nonzeros?
#
# The schedule was tuned on ±1 signals. The ℓ1 curve is the same for any nonzeros.

# %% tags=["hide-input"]
# Draw Fig. 3, and judge the gain over SL0.
run.section("fig3")
normal = measure(rivals, "gaussian")
caption = (
    "The same for Gaussian nonzeros. A curve is absent where even the sparsest signals "
    "fail, and a large triangle marks success at every ρ."
)
draw("fig3", normal, rivals, caption)

laws = {"±1 nonzeros": signs, "Gaussian nonzeros": normal}
gains = {law: gain(curves["sl0_mod"], curves["sl0"]) for law, curves in laws.items()}
run.claim(
    "SL0-mod's transition is well above SL0's", "Section 5, Figs. 2 and 3",
    "much higher", "lesser of its mean gains in ρ₅₀", Settings(gains), above=0.05,
    note="A transition that lies outside the grid counts as lying on its edge.",
)


# %% [markdown]
# It does, and by more over most of the range: a method that narrows $\sigma$ can fix
# the large entries first and then look for the small ones. At the smallest $\delta$,
# though, SL0-mod falls below both ℓ1 and IHT. The paper warns that other signals need
# their own tuning, but it also calls ±1 the worst case. Is the Gaussian curve ever the
# lower one, by more than a step of the grid?

# %% tags=["hide-input"]
# Judge the least lead, in three ranges of δ.
def least_lead(part):
    return normal["sl0_mod"].estimate(
        lambda a, b: np.min((a - b)[part]), signs["sl0_mod"], extreme=True
    )


parts = {
    "for δ from 0.15 to 0.85": (delta >= 0.15) & (delta <= 0.85),
    "below δ = 0.15": delta < 0.15,
    "above δ = 0.85": delta > 0.85,
}
leads = {where: least_lead(part) for where, part in parts.items() if part.any()}
run.claim(
    "±1 nonzeros are the worst case", "Sections 3 and 6", "worst case",
    "least lead of SL0-mod's Gaussian curve over its ±1 curve", Cases(leads),
    above=-0.01,
    note="The paper takes this from Maleki and Donoho. We try one other law, and chose "
    "the split and the margin after seeing the curves. Where a curve is absent, it "
    "counts as lying on the edge of the grid.",
)

# %% [markdown]
# ## Timing: what do the changes cost?
#
# The paper averages each solver's time over *its own successful runs*, and so do we.
# Much of it goes on $A^\dagger$, which the authors' code finds by QR and ours by a
# Cholesky factor, so we give both. For ℓ1 the paper has linear programmes in mind,
# which get a race of their own. Times within 10 % are a tie, and a dagger marks a
# verdict that depends on the code and the machine.

# %% tags=["hide-input"]
# Time the solvers, and both ways to the pseudo-inverse.
run.section("timing")
grid = (np.arange(size.timing_steps) + 0.5) / size.timing_steps
shapes = [Ensemble(size.n, round(d * size.n), "rademacher") for d in grid]
timed = {name: solvers[name] for name in rivals}
timed["sl0_mod"] = Method(cslib.sl0_mod, **mod | {"single": False})
runs = run.time(
    timed, shapes, lambda e: [max(round(r * e.m), 1) for r in grid], trials=2
)
runs = runs.pivot(index=["m", "k", "trial"], columns="solver")
ms, won = 1000 * runs["seconds"], runs["error"] < SUCCESS


def by_qr(A, y):
    Q, R = qr(A.T, mode="economic")
    return solve_triangular(R, Q.T).T @ y


set_ups = {"QR": by_qr, "Cholesky": Method(cslib.sl0, max_iter=1)}
set_up = run.time(set_ups, shapes, [1], trials=3)
set_up = 1000 * set_up.pivot_table("seconds", "m", "solver", aggfunc="median")
with_qr = ms[["sl0", "sl0_mod"]].add(set_up.QR - set_up.Cholesky, axis=0, level="m")
successes = {"with QR": with_qr.where(won), "with Cholesky": ms.where(won)}


# Race a linear programme, and the homotopy of basis_pursuit.
def simplex(A, y):
    lp = {"A_eq": np.hstack([A, -A]), "b_eq": y, "options": {"presolve": False}}
    both = linprog(np.ones(2 * A.shape[1]), **lp, method="highs-ds").x
    plus, minus = both.reshape(2, -1)
    return plus - minus


def half_of_l1(e):
    return [max(round(e.m * cslib.l1_transition(e.m / e.n) / 2), 1)]


few = [Ensemble(size.n, round(d * size.n), "rademacher") for d in (0.2, 0.5, 0.8)]
racers = [timed["sl0_mod"], cslib.basis_pursuit, simplex]
race = run.compare(racers, few, half_of_l1, trials=5, timed=True)

# Tabulate the times of the successful runs.
raced = race.trials.query("success").pivot(index=["m", "trial"], columns="solver")
raced = 1000 * raced["seconds"].rename(columns={"simplex": "basis_pursuit (simplex)"})
rows = [
    (name, "" if name == "tuned_iht" else how, int(t.count()), t.mean(), t.std())
    for how, table in (successes | {"under the ℓ1 curve": raced}).items()
    for name, t in table.items()
]
columns = ["solver", "account", "successes", "mean_ms", "std_ms"]
caption = (
    "Time of a successful solve, on one thread in double precision. Tuned IHT needs "
    "no pseudo-inverse. The paper has 78 ± 23 ms for SL0 and 71 ± 27 ms for SL0-mod."
)
run.table("timing", pd.DataFrame(rows, columns=columns), caption)

# %% tags=["hide-input"]
# Judge the times.
rule = {"measure": "ratio of their mean times", "timed": True}
ratios = {how: mean_ratio(t.sl0_mod, t.sl0) for how, t in successes.items()}
run.claim(
    "SL0-mod's successful runs take no longer than SL0's", "Section 5", "0.91",
    ours=Cases(ratios), below=1.1, **rule,
)
iht = ms.tuned_iht.where(won.tuned_iht)
ratios = {how: mean_ratio(t.sl0_mod, iht) for how, t in successes.items()}
run.claim(
    "SL0-mod's time is comparable to a greedy method's", "Section 6", "comparable",
    ours=Cases(ratios), below=3, **rule,
    note="Against tuned IHT, over each solver's own successes. The paper gives no time "
    "for IHT, and the factor of 3 is ours.",
)
run.claim(
    "SL0-mod takes much less time than ℓ1 by linear programming",
    "Abstract, Section 6", "much less",
    ours=race.ratio("sl0_mod", "simplex", "seconds"), below=0.33, **rule,
    note="The paper names linear programmes, and ours is the dual simplex of HiGHS. A "
    "homotopy, which the paper does not mention, about ties with SL0-mod.",
)

# %% [markdown]
# So at the paper's size the higher curve is free when recovery succeeds. When it fails,
# the doubling stages run long, as the appendix shows.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Further checks on the timing
#
# The paper's average favours SL0-mod in two ways. SL0 succeeds mostly at large
# $\delta$, where $A^\dagger$ is dearest. And a run that fails has to be waited for too.

# %%
cases = {
    "The tie with SL0 holds on problems that both recover": won.sl0 & won.sl0_mod,
    "The tie with SL0 holds when failures count": ms.sl0.notna(),
}
for text, counted in cases.items():
    ratio = mean_ratio(with_qr.sl0_mod[counted], with_qr.sl0[counted])
    run.check(text, "Section 5", ours=ratio, below=1.1, note="With QR.", **rule)
run.check(
    "SL0-mod takes much less time than ℓ1 by homotopy", "Section 6",
    ours=race.ratio("sl0_mod", "basis_pursuit", "seconds"), below=0.33, **rule,
    note="With Cholesky, at half the sparsity that ℓ1 can recover. The paper does not "
    "mention homotopy.",
)

# %% [markdown]
# ### The authors' code
#
# A separate comparison, which is not computed here, ran the authors' Magni 1.0.0 beside
# cslib on 110 problems at $N = 800$. SL0-mod agreed to $3 \times 10^{-12}$ and SL0 to
# $5 \times 10^{-14}$, and tuned IHT had the same outcome on every problem.
#
# The marks in Fig. 2 come from the plot in that package's example, which has the same
# setting. Our margin of 0.015 covers their sampling error and our reading of the plot.

# %%
run.section("fig2")
shared = np.isin(delta, magni.delta) & (delta > 0.05) & (delta < 0.9)


def gap(name):
    theirs = np.interp(delta, magni.delta, magni[name])
    return signs[name].estimate(lambda r: abs(r - theirs)[shared].max(), extreme=True)


if shared.any():
    gaps = {report.label(name): gap(name).clip(0) for name in ("sl0_mod", "tuned_iht")}
    run.check(
        "Our SL0-mod and tuned IHT agree with the authors' Magni run", "Fig. 2",
        "largest gap in ρ₅₀ for 0.05 < δ < 0.9", Settings(gaps), below=0.015,
        note="Their points were read from a plot, to about ±0.004. In a separate "
        "comparison on 110 problems at N = 800, not computed here, Magni's code "
        "matched our SL0-mod to 3e-12.",
    )

# %% [markdown]
# ### Gaussian nonzeros against ℓ1

# %%
run.section("fig3")
run.check(
    "SL0-mod surpasses the ℓ1 curve for Gaussian nonzeros", "Fig. 3",
    "median lead in ρ₅₀", lead_over_l1(normal["sl0_mod"], np.median), above=0.01,
    note=where_it_leads(normal["sl0_mod"]),
)

# %% [markdown]
# ### Readings
#
# - Algorithm 2's inner loop runs over $j = 0 \ldots L$, which is $L + 1$ steps. We keep
#   that.
# - The early exit from a stage is introduced apart from the three changes. We count it
#   with the second, since without it the doubling stages would be impractically long.
# - We do not read "surpasses" as "at every $\delta$". The authors' own Magni curve lies
#   under that of ℓ1 at some small $\delta$, as ours does.
# - Means and medians over $\delta$ leave out $\delta = 1$. All the margins are ours.
# - We count $A^\dagger$ in the time of a run, since both algorithms begin with it and
#   each of the paper's problems has a new matrix. The Cholesky set-up is timed as SL0
#   cut off after one step. That cost depends on the shape alone, so it is timed apart.
# - The timed problems lie on an even grid, with two in each cell. Those of the race
#   with ℓ1 have half the nonzeros that it can recover.
# - The paper cites tuned IHT without restating it. Our constants come from public
#   implementations, with the Magni package's stopping rule. Where the threshold would
#   leave nothing, we keep the largest entry.
# - The paper draws a matrix for every problem. We draw one for each $\delta$ and trial
#   and share it between the sparsities, so each cell still has its full count of
#   independent draws. Only the cells near a transition are run.
# - The paper computes in double precision. In the figures at paper scale SL0-mod
#   iterates in single, which is quicker. `single = False` undoes that.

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
