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
# C. S. Oxvig, P. S. Pedersen, T. Arildsen and T. Larsen, "Surpassing the theoretical 1-norm phase transition in
# compressive sensing by tuning the smoothed ℓ0 algorithm", ICASSP 2013, pp. 6019–6023.
# [doi:10.1109/ICASSP.2013.6638820](https://doi.org/10.1109/ICASSP.2013.6638820)
#
# We observe $y = Ax$, where $x$ has $N$ entries of which $K$ are nonzero, and $A$ has only $M < N$ rows. For each
# undersampling $\delta = M/N$ a solver has a sparsity $\rho = K/M$ at which it abruptly stops finding $x$: its *phase
# transition*. That of ℓ1 minimisation is known exactly, and is the mark to beat. The paper takes SL0, a quick method
# that falls well short of it, and changes nothing but its schedule. It claims that each of three changes helps, that
# together they pass the ℓ1 curve, and that they cost no time.
#
# The results at the paper's own scale are [published here](../figures/README.md#01_oxvig2013_sl0).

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
n = None  # the length of the signal
deltas = None  # the columns of the phase diagram
rho_steps = None  # the cells in each column
trials = None  # the problems in each cell
single = None  # whether SL0-mod iterates in single precision
timing_steps = None  # the side of the grid of timed problems

# %%
from functools import cache

import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, mean_ratio
from cslib.metrics import SUCCESS, relative_error
from cslib.notebook import Run, magni_transitions, show, show_table
from cslib.problems import Ensemble

run = Run(
    "01_oxvig2013_sl0", globals(), ["fig1", "fig2", "fig3", "timing"],
    n=(160, 800),
    deltas=([0.1, 0.3, 0.5, 0.7, 0.9], [i / 40 for i in range(1, 41)]),
    rho_steps=(40, 100),
    trials=(8, 100),
    single=(False, True),
    timing_steps=(6, 20),
)  # fmt: skip
size = run.size
full_size = size.n >= 800  # finite size shifts a transition, so only the paper's N can be set beside outside curves

# %% [markdown]
# ## The algorithm
#
# The number of nonzeros is the limit, as $\sigma \to 0$, of the smooth function $\sum_i (1 - e^{-x_i^2/2\sigma^2})$.
# A wide $\sigma$ has few local minima and a narrow one is faithful, so SL0 starts wide, at the minimum-norm solution
# $x = A^\dagger y$, and narrows in stages down to $\sigma_{\min} = 0.01$. Each stage repeats a gradient step and a
# projection back onto the measurements:
#
# $$x \leftarrow x - \mu\, x \circ e^{-x \circ x / 2\sigma^2}, \qquad x \leftarrow x - A^\dagger (Ax - y).$$
#
# With $x_{\max}$ the largest magnitude in $A^\dagger y$, the paper's three changes are:
#
# | | SL0 | SL0-mod |
# |---|---|---|
# | 1. Widths | from $2x_{\max}$, halved each stage | from $x_{\max}/2.75\delta$, times 0.7 each stage |
# | 2. Steps in a stage | 3 | up to $L + 1$, with $L = 2, 4, 8, \ldots$, until $x$ moves less than $0.01\sigma$ |
# | 3. Step size $\mu$ | 1 | tiny for four stages and while $\sigma > 0.75x_{\max}$, then 1.5 |

# %%
mod = {"sigma_min": 0.01, "single": size.single, "max_iter": 10**5}
solvers = {
    "sl0": Method(cslib.sl0, sigma_min=0.01),
    "sl0_mod (change 1)": Method(cslib.sl0_mod, grow_steps=False, tune_mu=False, **mod),
    "sl0_mod (changes 1, 2)": Method(cslib.sl0_mod, tune_mu=False, **mod),
    "sl0_mod": Method(cslib.sl0_mod, **mod),
    "tuned_iht": Method(cslib.tuned_iht, tol=1e-3),
}

# %% [markdown]
# ## One recovery
#
# What do the changes buy on a single problem? Here are 20 nonzeros of ±1 among 200 entries, measured 80 times.

# %%
A, x, y = Ensemble(n=200, m=80, coefficients="rademacher").problem(k=20, seed=run.seed)
results = {"sl0": cslib.sl0(A, y, sigma_min=0.01), "sl0_mod": cslib.sl0_mod(A, y, sigma_min=0.01)}

show(report.recovery(x, {name: result.x for name, result in results.items()}))
show_table(pd.DataFrame({name: {"steps": r.n_iter, "error": relative_error(r.x, x)} for name, r in results.items()}))

# %% [markdown]
# Both estimates fit the measurements exactly. But SL0 narrows $\sigma$ faster than $x$ can follow, and is left in a
# local minimum with its energy spread over many entries.
#
# ## Fig. 1: the three changes, one after another
#
# The paper's test is the hardest standard one: columns uniform on the sphere, and nonzeros of ±1. A trial succeeds if
# $\|\hat x - x\|^2 < 10^{-4}\|x\|^2$, and the transition is the 50 % point of a logistic fit over $\rho$. All the
# solvers see the same problems, so the intervals on their differences are paired.


# %%
@cache
def transition(name, law):
    return run.transition(name, solvers[name], size.n, size.deltas, size.rho_steps, size.trials, coefficients=law)


def draw(names, law):
    curves = pd.concat([transition(name, law).table() for name in names])
    fig, ax = report.canvas(size=(6.4, 5.2))
    looks = {
        "sl0_mod (change 1)": {"color": "#44AA99", "marker": "s"},
        "sl0_mod (changes 1, 2)": {"color": "#332288", "marker": "^"},
    }
    report.transitions(ax, curves, looks)
    show_table(curves.pivot(index="delta", columns="solver", values="rho50")[names])
    return fig, ax, curves


delta = np.array(size.deltas)
under = delta < 1  # a square matrix is simply inverted
l1 = cslib.l1_transition(delta)
GAIN = "mean gain in ρ₅₀ over δ < 1"


def gain(better, worse, law="rademacher"):
    return transition(better, law).estimate(lambda a, b: np.mean((a - b)[under]), transition(worse, law))


# %%
if run.wants("fig1"):
    ladder = ["sl0", "sl0_mod (change 1)", "sl0_mod (changes 1, 2)", "sl0_mod"]
    fig, ax, curves = draw(ladder, "rademacher")
    report.legend(fig, columns=3)
    caption = "Phase transitions for ±1 nonzeros as the three changes are added to SL0. Recovery succeeds below a "
    run.figure("fig1", fig, curves, caption + "curve. A curve is absent where its transition lies outside the grid.")
    for change, worse, better in zip(["new widths", "growing stages", "two step sizes"], ladder, ladder[1:]):
        run.claim(f"The {change} help", "Fig. 1", "higher curve", GAIN, gain(better, worse), above=0)

# %% [markdown]
# Plain SL0 recovers next to nothing at small $\delta$. Each change raises the curve.
#
# ## Fig. 2: against ℓ1 and iterative hard thresholding
#
# The paper checks its test bench by running Maleki and Donoho's tuned IHT, which keeps whatever stands out from the
# interference after a gradient step, against their published table. We could not obtain that table. The crosses are
# the paper's own authors' run of this same setting, from the example in their Magni package, read to about ±0.004.


# %%
def passes_l1_from(rho50):
    """The first δ from which a curve stays above that of ℓ1."""
    return delta[delta > delta[under & (rho50 <= l1)].max(initial=0)].min(initial=1)


def claim_the_lead(where, law):
    run.claim(f"SL0-mod beats SL0 ({law})", where, "much higher", GAIN, gain("sl0_mod", "sl0", law), above=0)
    text, start = f"SL0-mod passes the ℓ1 curve for most δ ({law})", transition("sl0_mod", law).estimate(passes_l1_from)
    run.claim(text, where, "passes it", "the δ from which it stays above", start, below=0.5, decisive=full_size)


# %%
if run.wants("fig2"):
    fig, ax, curves = draw(["sl0", "sl0_mod", "tuned_iht"], "rademacher")
    magni = magni_transitions()
    ax.plot(magni.delta, magni[["tuned_iht", "sl0_mod"]], "k+", markersize=6, label=["authors' Magni run", "_"])
    report.legend(fig, columns=3)
    theirs = magni.melt("delta", var_name="solver", value_name="rho50").assign(solver=lambda t: "magni " + t.solver)
    caption = "Phase transitions for ±1 nonzeros. The crosses are the authors' own results for SL0-mod and tuned IHT."
    run.figure("fig2", fig, pd.concat([curves, theirs]), caption)
    claim_the_lead("Fig. 2", "rademacher")

    shared = np.isin(delta, magni.delta) & (delta > 0.05) & (delta < 0.9)
    for name in ["tuned_iht", "sl0_mod"] if shared.any() else []:
        target = np.interp(delta, magni.delta, magni[name])
        gap = transition(name, "rademacher").estimate(lambda rho50, target=target: abs(rho50 - target)[shared].max())
        text, measure = f"{report.label(name)} agrees with the authors' curve", "largest gap in ρ₅₀ for 0.05 < δ < 0.9"
        run.claim(text, "Fig. 2", "agrees", measure, gap, below=0.015, decisive=full_size)

# %% [markdown]
# At the paper's scale SL0-mod runs close to the ℓ1 curve at small $\delta$, and pulls away from it as $\delta$ grows.
# The claims table gives the $\delta$ from which it stays above.
#
# ## Fig. 3: Gaussian nonzeros
#
# The schedule was tuned on ±1 signals. Does it carry over to nonzeros of unequal size?

# %%
if run.wants("fig3"):
    fig, ax, curves = draw(["sl0", "sl0_mod", "tuned_iht"], "gaussian")
    report.legend(fig)
    run.figure("fig3", fig, curves, "Phase transitions for Gaussian nonzeros.")
    claim_the_lead("Fig. 3", "gaussian")

# %% [markdown]
# It does, and with a wider margin over most of the range. The ℓ1 curve is the same for every law of the nonzeros,
# whereas a method that narrows $\sigma$ can fix the large entries first and then look for the small ones. At the
# smallest $\delta$, though, SL0-mod falls below both ℓ1 and IHT.
#
# ## Timing (Section 5)
#
# The paper averages each solver's time over *its own successful runs*. We do the same on an even grid of cells, with
# one problem in each, solved one at a time in double precision. SL0-mod takes more steps, so the answer depends on
# what $A^\dagger$ costs. We report three accounts: the steps alone, with our own Cholesky-based set-up, and with
# NumPy's SVD-based pseudo-inverse in its place.

# %%
if run.wants("timing"):
    grid = (np.arange(size.timing_steps) + 0.5) / size.timing_steps
    timed = {
        "sl0": solvers["sl0"],
        "sl0_mod": Method(cslib.sl0_mod, **mod | {"single": False}),
        "tuned_iht": solvers["tuned_iht"],
        "set-up": Method(cslib.sl0, max_iter=1),
        "pinv": lambda A, y: np.linalg.pinv(A) @ y,
    }
    ensembles = [Ensemble(size.n, round(d * size.n), "rademacher") for d in grid]
    times = run.time(timed, ensembles, lambda e: [max(round(rho * e.m), 1) for rho in grid], trials=1)
    ms = 1000 * times.pivot(index=["m", "k"], columns="solver", values="seconds")
    won = times.pivot(index=["m", "k"], columns="solver", values="error") < SUCCESS

# %% tags=["nbval-ignore-output"]
if run.wants("timing"):
    extra = {"steps alone": -ms["set-up"], "our set-up": 0, "SVD pseudo-inverse": ms["pinv"] - ms["set-up"]}
    accounts = {(name, how): (ms[name] + extra[how]).where(won[name]) for how in extra for name in ("sl0", "sl0_mod")}
    accounts["tuned_iht", "our set-up"] = ms["tuned_iht"].where(won["tuned_iht"])
    rows = [(*key, int(t.count()), t.mean(), t.std()) for key, t in accounts.items()]
    table = pd.DataFrame(rows, columns=["solver", "account", "successes", "mean_ms", "std_ms"])
    run.table("timing", table, "Time of a successful solve, on one thread. The paper has 78 ± 23 ms and 71 ± 27 ms.")
    assert won["sl0_mod"].sum() > won["sl0"].sum() > 0

# %%
if run.wants("timing"):
    ratio_rule = {"measure": "ratio of mean times", "decisive": full_size, "timed": True}
    for how in extra:
        ratio = mean_ratio(accounts["sl0_mod", how], accounts["sl0", how])
        run.claim(f"SL0-mod is no slower than SL0 ({how})", "Section 5", "0.91", ours=ratio, below=1, **ratio_rule)
    ratio = mean_ratio(accounts["sl0_mod", "our set-up"], accounts["tuned_iht", "our set-up"])
    run.claim("SL0-mod's time is comparable to IHT's", "Section 6", "comparable", ours=ratio, below=3, **ratio_rule)

# %% [markdown]
# At the paper's scale SL0-mod's successful runs take only a little longer in steps than SL0's, since it is the failures
# that run long. Once the pseudo-inverse is counted it comes out ahead, as in the paper. Part of that is selection: SL0
# succeeds mostly at large $\delta$, where the inverse is dearest.
#
# ## Readings
#
# - Algorithm 2's inner loop runs over $j = 0 \ldots L$, which is $L + 1$ steps. We keep that.
# - The early exit from a stage is introduced apart from the three changes. We count it with the second, since without
#   it the doubling stages would be impractically long.
# - The paper cites tuned IHT without restating it. Our constants come from public implementations, with the Magni
#   package's stopping rule. Where the threshold would leave nothing, we keep the largest entry.
# - The paper draws a matrix for every problem. We draw one for each $\delta$ and trial and share it between the
#   sparsities, so each cell still has its full count of independent draws. Only the cells near a transition are run.
# - The paper computes in double precision. At paper scale SL0-mod iterates in single, which halves the run time.
#   `single = False` undoes that.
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
    'Oxvig, Pedersen, Arildsen and Larsen, "Surpassing the theoretical 1-norm phase transition in compressive sensing '
    'by tuning the smoothed ℓ0 algorithm" (2013).',
    not_compared=[
        "The IHT* points of Fig. 2: Maleki and Donoho's table could not be obtained. The authors' Magni run stands in.",
        "The SL0 curve of the paper's reference [10], whose parameters are unknown.",
        "Absolute times, which belong to another machine. Ours come from one problem in each cell of a coarser grid.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Add `Method(cslib.sl0_mod, tune_sigma=False, **mod)` to `solvers`. Do the last two changes need the first?
# - Give plain SL0 a slow schedule with `sigma_up=0.95`. How near does it come, and at what cost in steps?
# - Double `n`. Which curves move, and which only sharpen?
