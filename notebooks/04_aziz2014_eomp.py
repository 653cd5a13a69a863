# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Enhanced orthogonal matching pursuit
#
# A. Aziz, A. Salim and W. Osamy, "Sparse signals reconstruction via adaptive iterative
# greedy algorithm", 2014.
#
# We observe $y = \Phi x$, with $M$ measurements of a signal of length $N > M$ that has
# only $S$ nonzeros. Orthogonal matching pursuit (OMP) builds the support one column at
# a time, and never takes a choice back. The paper's E-OMP picks many columns at once by
# least squares, and then prunes, without being told $S$. It claims a lower error than
# OMP and regularised OMP (ROMP) for three kinds of signal, over a range of $M$, and in
# noise.
#
# ## What we found

# %% [markdown] tags=["finding"]
# Averaged over each figure, E-OMP has a clearly lower error than OMP and ROMP for
# uniform and binary signals, though in noise OMP is the more accurate on the sparser
# ones. For Gaussian signals it ties with OMP under the paper's definition of the error,
# and its least-squares step, which does pick more true columns than correlation, brings
# no gain there. We do not find ROMP ahead of OMP for uniform signals, nor that
# Bernoulli matrices help OMP. The sparsities at which the solvers start to fail depend
# on a threshold that the paper does not give: ours gives the three for binary signals
# to within five, and none that we tried does so for all nine.

# %% [markdown]
# That rests on the [run at the paper's scale](../figures/README.md#04_aziz2014_eomp),
# which is also the one that the text below discusses. By default this notebook makes a
# quick run, with far fewer trials.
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
n = None  # the length of the signal
m = None  # the number of measurements
sparsities = None  # the values of S; each figure takes those within its own range
measurements = None  # the values of M in fig4
trials = None  # the problems at each point

# %%
from functools import cache

import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, curve, mean, mean_ratio, per_trial
from cslib.metrics import relative_error
from cslib.notebook import Run, show, show_table
from cslib.problems import Ensemble
from cslib.report import Readings, Settings

# %%
run = Run(
    "04_aziz2014_eomp", globals(),
    ["example", "fig1", "fig2", "fig3", "onsets", "fig4", "fig5", "selection", "keep"],
    n=(256, 256),
    m=(128, 128),
    sparsities=(list(range(5, 71, 5)), list(range(5, 71))),
    measurements=(list(range(50, 131, 20)), list(range(50, 131, 5))),
    trials=(12, 500),
)  # fmt: skip
size = run.size

# %% [markdown]
# ## Where OMP goes wrong (Section 3)
#
# OMP adds the column with the largest correlation $C = \Phi^T r$ to the residual, and
# refits the weights $W$. In the paper's example the signal uses the last two columns,
# but the first correlates best.

# %%
Phi = np.array([[1, 1, 0], [1, 1, 0], [1, 0, 0], [1, 0, 1]])
x = np.array([0, 1, 1])
C = Phi.T @ Phi @ x
W1, W2 = (cslib.omp(Phi, Phi @ x, steps, normalize=False).x for steps in (1, 2))

# %%
if run.wants("example"):
    weights = {"W_after_one_step": W1, "W_after_two_steps": W2}
    table = pd.DataFrame({"column": [1, 2, 3], "x": x, "C": C} | weights)
    run.table("example", table, "The worked example of Section 3.")

# %% [markdown]
# With two steps allowed, one of them wasted, OMP cannot reach the signal. We compare
# the numbers with those that the paper prints.

# %%
if run.wants("example"):
    gap = max(abs(C - [3, 2, 1]).max(), abs(W1 - [0.75, 0, 0]).max())
    text, stated = "OMP picks the wrong column", "C = [3, 2, 1], W = 0.75"
    run.claim(text, "Section 3", stated, "largest difference", gap, below=1e-9)

# %% [markdown]
# ## The algorithm
#
# Write $[v]_j$ for $v$ with only its $j$ largest entries kept. From $E = 0$ and
# $r = y$, E-OMP repeats
#
# $$T = \operatorname{supp}\,[\Phi^\dagger r]_{M/2} \cup \operatorname{supp} E, \qquad
# E = [\Phi_T^\dagger y]_{M/3}, \qquad r = y - \Phi E$$
#
# until $\|r\| < \beta$, or for $K_{max} = M$ iterations. This is the paper's
# Algorithm 1:


# %% tags=["listing"]
def eomp(Phi, y, K_max=None, beta=1e-6):
    M, N = Phi.shape
    Phi_pinv = np.linalg.pinv(Phi)
    r, E = y, np.zeros(N)
    for _ in range(K_max or M):
        F = Phi_pinv @ r  # forward: the minimum-norm fit to the residual
        H = np.argsort(-abs(F))[: M // 2]
        T = np.union1d(H, np.flatnonzero(E))
        W = np.zeros(N)
        W[T] = np.linalg.lstsq(Phi[:, T], y)[0]
        E = W.copy()
        E[np.argsort(-abs(W))[M // 3 :]] = 0  # backward: keep the M/3 largest
        r = y - Phi @ E
        if np.linalg.norm(r) < beta:
            break
    return E


# %% [markdown]
# ## One recovery
#
# The paper's matrices have Gaussian entries of deviation $1/N$. We start with a binary
# signal, whose nonzeros are all 1. That is hard for OMP, since none of them stands out.


# %%
def ensemble(law, m=size.m, matrix="gaussian", **settings):
    return Ensemble(size.n, m, law, matrix, gain=m**0.5 / size.n, **settings)


S = size.m // 4
Phi, x, y = ensemble("ones").problem(S, seed=run.seed)

# %% [markdown]
# We solve it with the library's OMP and E-OMP, and keep every iterate.

# %%
paths = {"omp": [], "eomp": []}
cslib.omp(Phi, y, S, normalize=False, callback=paths["omp"].append)
cslib.eomp(Phi, y, beta=1e-6, normalize=False, callback=paths["eomp"].append)
found = {name: path[-1] for name, path in paths.items()}

# %%
show(report.recovery(x, found))
errors = {name: relative_error(E, x) for name, E in found.items()}
steps = {name: len(path) for name, path in paths.items()}
show_table(pd.DataFrame({"steps": steps, "error": errors}))

# %% [markdown]
# The function above gives the same answer as the library.

# %%
assert np.allclose(eomp(Phi, y, K_max=steps["eomp"]), found["eomp"])

# %% [markdown]
# ## Why it works
#
# Each line below follows the weight of one column. A cross marks a column that has
# weight in one iterate and none in the next.

# %%
fig, axes = report.canvas(1, 2, sharey=True)
for ax, (name, path) in zip(axes, paths.items()):
    E = np.array([0 * x, *path]).round(9)  # a row for each iteration
    ax.plot(E[:, x != 0], color="#0072B2", linewidth=0.7, label="true column")
    ax.plot(E[:, x == 0], color="#D55E00", linewidth=0.7, label="wrong column")
    K, j = np.nonzero((E[:-1] != 0) & (E[1:] == 0))
    ax.plot(K, E[K, j], "kx", markersize=4, label="dropped next")
    ax.set(title=report.label(name), xlabel="iteration", ylabel="weight")
    ax.locator_params(axis="x", integer=True)
report.legend(fig)
show(fig)

# %% [markdown]
# Both pick wrong columns. OMP must keep them, and each uses up one of its $S$ steps.
# E-OMP refits on many more columns than it keeps. Once the true ones are all among
# them, the wrong ones lose their weight.
#
# ## How we compare
#
# The baselines are told $S$. OMP uses raw correlations, as in the paper's (3). ROMP
# cuts the $S$ best-correlated columns into groups that each span a factor of two, adds
# the strongest group, and stops at $2S$ columns.


# %%
def solvers(beta=1e-6):
    return {
        "eomp": Method(cslib.eomp, beta=beta, normalize=False),
        "omp": Method(cslib.omp, told=("k",), normalize=False),
        "romp": Method(cslib.romp, normalize=False),
    }


# %% [markdown]
# Each kind of signal has its own range of $S$. In noise, E-OMP's $\beta$ is the noise's
# expected norm.

# %%
LAWS = {
    "uniform": ("uniform", 70),
    "Gaussian": ("gaussian", 55),
    "binary": ("ones", 50),
}


@cache
def over_sparsity(kind, noise=None):
    law, most = LAWS[kind]
    methods = solvers(noise * size.m**0.5) if noise else solvers()
    ks = [S for S in size.sparsities if most >= S]
    return run.sweep(methods, ensemble(law, noise_std=noise), ks, trials=size.trials)


# %% [markdown]
# Experiments that we add take every fifth sparsity, and a fifth of the trials.

# %%
few = max(size.trials // 5, 6)


def coarse(methods, kind, noise=None):
    law, most = LAWS[kind]
    ks = range(5, most + 1, 5)
    return run.sweep(methods, ensemble(law, noise_std=noise), ks, trials=few)


# %% [markdown]
# The paper defines its measure, ANMSE, as the mean of $\|\hat x - x\| / \|x\|$, and we
# plot that. Its name says that the ratio is squared, so we judge under both readings.


# %%
def both(measure, table):
    squared = table.assign(error=table.error**2)
    return Readings({"as defined": measure(table), "squared": measure(squared)})


# %% [markdown]
# We compare errors averaged over a figure's whole range. **"Lower" means lower by at
# least a tenth**, so a tie counts against it. A close call needs more trials than the
# quick run has.

# %%
LOWER = 0.9
enough = size.trials >= 100


def versus(name, *rivals):
    """The measure: one solver's mean error over that of its best rival."""

    def ratio(errors):
        return errors[:, 0].mean() / errors[:, 1:].mean(axis=0).min()

    return lambda table: bootstrap(ratio, per_trial(table, "error")[[name, *rivals]])


lead = versus("eomp", "omp", "romp")

# %% [markdown]
# An average can hide a stretch where the order is reversed, so each verdict on E-OMP's
# lead also says where it is behind.


# %%
def behind(table, x="k"):
    errors = table.pivot_table("error", x, "solver").clip(lower=1e-5)
    at = errors.index[errors[["omp", "romp"]].min(axis=1) < LOWER * errors.eomp]
    text = f"E-OMP is behind by a tenth or more at {len(at)} of {len(errors)} points"
    span = " to ".join(map(str, sorted({at.min(), at.max()})))
    return f"{text} ({'S' if x == 'k' else 'M'} = {span})." if len(at) else f"{text}."


# %%
def claim_lowest(setting, where, ours, note, decisive=True):
    text = f"E-OMP has the lowest error: {setting}"
    measure = "mean ANMSE over the better rival's"
    rule = {"below": LOWER, "decisive": decisive, "note": note}
    run.claim(text, where, "clearly lower", measure, ours, **rule)


# %% [markdown]
# Every curve is drawn twice. The linear axis shows where the errors grow, and the
# logarithmic one shows both the rare failures and ROMP's spikes.


# %%
def plot(curves, x, xlabel):
    fig, axes = report.canvas(2, len(curves), squeeze=False, sharex="col", sharey="row")
    for (top, bottom), (title, errors) in zip(axes.T, curves.items()):
        report.lines(top, errors, x, "error", title=title, ylim=(-0.04, 1.5))
        floored = errors.assign(**errors[["error", "low", "high"]].clip(lower=1e-5))
        report.lines(bottom, floored, x, "error", xlabel=xlabel, yscale="log")
    axes[0, 0].set(ylabel="ANMSE")
    axes[1, 0].set(ylabel="ANMSE, floored at $10^{-5}$")
    report.legend(fig)
    return fig


# %%
def draw(name, panels, caption, x="k", xlabel="nonzeros $S$"):
    curves = {title: curve(table, x, "error") for title, table in panels.items()}
    curves = {title: c.assign(low=c.low.clip(lower=0)) for title, c in curves.items()}
    caption += " The lower row repeats the upper on a logarithmic axis."
    run.figure(name, plot(curves, x, xlabel), curves, caption)
    for title, errors in curves.items():
        table = errors.pivot(index=x, columns="solver", values="error")
        show_table(table.rename_axis(columns=title), 1e-5)


# %% [markdown]
# ## Fig. 1: uniform signals
#
# The nonzeros are uniform on $[-1, 1]$.

# %%
if run.wants("fig1"):
    uniform = over_sparsity("uniform")

# %%
if run.wants("fig1"):
    draw("fig1", {"uniform signals": uniform}, "Error for nonzeros uniform on [−1, 1].")

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 1 at the paper's scale](../figures/04_aziz2014_eomp/fig1.png)
#
# E-OMP's error rises the most slowly. It leaves zero just past
# $S = \lfloor M/3 \rfloor$ at the latest, and it must: an estimate with that many
# entries cannot equal a signal with more. The paper puts ROMP ahead of OMP here, and we
# find the reverse. ROMP's spikes come from the few trials in which it ends with about
# $M$ columns, where least squares is unstable.

# %%
if run.wants("fig1"):
    claim_lowest("uniform signals", "Fig. 1", both(lead, uniform), behind(uniform))

# %% [markdown]
# The paper calls ROMP's advantage slight, so this rule asks for no margin.

# %%
if run.wants("fig1"):
    run.claim(
        "OMP has a higher error than ROMP: uniform signals", "Fig. 1",
        "slightly higher", "OMP's mean ANMSE over ROMP's",
        both(versus("omp", "romp"), uniform), above=1,
        note="The paper does not give its ROMP's code. Ours follows that of ROMP's "
        "authors, and OMP stops after S steps, as in Section 3.",
    )  # fmt: skip

# %% [markdown]
# ## Fig. 2: Gaussian signals
#
# The nonzeros are standard Gaussian.

# %%
if run.wants("fig2"):
    gaussian = over_sparsity("Gaussian")

# %%
if run.wants("fig2"):
    draw(
        "fig2", {"Gaussian signals": gaussian}, "Error for standard Gaussian nonzeros."
    )

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 2 at the paper's scale](../figures/04_aziz2014_eomp/fig2.png)
#
# Nonzeros of very unequal sizes suit OMP, and on average it is level with E-OMP.
# Squaring weighs large errors more, and that favours E-OMP. ROMP is the worst, as the
# paper says.

# %%
if run.wants("fig2"):
    ours = both(lead, gaussian)
    claim_lowest("Gaussian signals", "Fig. 2", ours, behind(gaussian), decisive=enough)

# %%
if run.wants("fig2"):
    run.claim(
        "ROMP has a higher error than OMP: Gaussian signals", "Fig. 2", "the worst",
        "OMP's mean ANMSE over ROMP's", both(versus("omp", "romp"), gaussian),
        below=LOWER, note="Both are told S.",
    )  # fmt: skip

# %% [markdown]
# ## Fig. 3: binary signals
#
# The nonzeros are all 1.

# %%
if run.wants("fig3"):
    binary = over_sparsity("binary")

# %%
if run.wants("fig3"):
    draw("fig3", {"binary signals": binary}, "Error for nonzeros equal to 1.")

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 3 at the paper's scale](../figures/04_aziz2014_eomp/fig3.png)
#
# This is E-OMP's largest lead, as in the paper.

# %%
if run.wants("fig3"):
    claim_lowest("binary signals", "Fig. 3", both(lead, binary), behind(binary))

# %% [markdown]
# ## Where does each solver start to fail?
#
# The paper names nine such sparsities, but no threshold. Ours is an ANMSE above 0.01,
# about the least that shows on a linear plot, and we try four others. Each takes the
# errors, with a row for each trial and a column for each $S$.

# %%
FAILS = {
    "ours": lambda e: e.mean(axis=0) > 0.01,
    "if_squared": lambda e: (e**2).mean(axis=0) > 0.01,
    "if_over_0.1": lambda e: e.mean(axis=0) > 0.1,
    "if_any_trial_fails": lambda e: (e > 0.01).any(axis=0),
    "if_most_trials_fail": lambda e: (e > 0.01).mean(axis=0) > 0.5,
}

# %% [markdown]
# These are the paper's first failing sparsities, for E-OMP, OMP and ROMP.

# %%
STATED = {"uniform": (53, 7, 22), "Gaussian": (48, 15, 46), "binary": (36, 12, 14)}
cases = pd.DataFrame(
    [(k, name, S) for k in LAWS for name, S in zip(["eomp", "omp", "romp"], STATED[k])],
    columns=["signal", "solver", "paper"],
)

# %% [markdown]
# An onset is the first $S$ that fails, or one past the range if none does.

# %%
if run.wants("onsets"):
    grids = [
        over_sparsity(kind).pivot(index="trial", columns=["solver", "k"]).error[name]
        for kind, name in zip(cases.signal, cases.solver)
    ]
    ranges = [grid.columns.to_numpy() for grid in grids]


def onsets(fails, errors):
    return [
        S[fails(np.asarray(e))].min(initial=S[-1] + 1) for S, e in zip(ranges, errors)
    ]


# %%
if run.wants("onsets"):
    table = cases.assign(**{name: onsets(rule, grids) for name, rule in FAILS.items()})
    caption = "The first sparsity at which the mean error exceeds 0.01"
    run.table("onsets", table, f"{caption}, and under four other readings of failure.")

# %% [markdown]
# At the paper's scale our threshold gives, to within five, its three onsets for binary
# signals, and no reading gives all nine. Past $\lfloor M/3 \rfloor$ E-OMP drops only
# the smallest nonzeros, so its error rises slowly, and a threshold of 0.1 gives its two
# other onsets. It also gives ROMP's for uniform signals. OMP's two others are met only
# by counting a single failed trial, and ROMP's for Gaussian signals by no reading.
#
# For Gaussian signals the text may have the two baselines the wrong way round. It has
# ROMP lasting three times as long as OMP, yet calls it the worst in the same paragraph.
# With the two exchanged, all three Gaussian onsets are near where most of our trials
# begin to fail.
#
# The table gets one verdict: does a reading put all nine within five of the paper's?


# %%
def agreeing(fails):
    return float(np.sum(abs(onsets(fails, grids) - cases.paper.to_numpy()) <= 5))


# %%
if run.wants("onsets"):
    run.claim(
        "The solvers start to fail at the stated sparsities", "Section 5.1",
        "nine values of S", "onsets within five of the paper's",
        Readings({name: agreeing(rule) for name, rule in FAILS.items()}),
        above=8.5, decisive=enough and len(size.sparsities) > 60,
        note="The paper gives no threshold for failure, so all five are ours. They are "
        "the columns of the table of onsets, which shows each of the nine. The text's "
        "values for OMP and ROMP on Gaussian signals may have been exchanged. The "
        "allowance of five stands in for an interval.",
    )  # fmt: skip

# %% [markdown]
# ## Fig. 4: the number of measurements
#
# Binary signals with $S = 20$. The paper draws a single matrix for each $M$, so the
# intervals are for that matrix.


# %%
def over_measurements(matrix, trials=size.trials, one_matrix=True):
    each = [
        ensemble("ones", M, matrix, one_matrix=one_matrix) for M in size.measurements
    ]
    return run.sweep(solvers(), each, [20], trials=trials)


# %%
if run.wants("fig4"):
    a, b = over_measurements("gaussian"), over_measurements("bernoulli")

# %%
if run.wants("fig4"):
    panels = {"(a) Gaussian matrix": a, "(b) Bernoulli matrix": b}
    caption = "Error for binary signals with 20 nonzeros, with one matrix for each M."
    draw("fig4", panels, caption, "m", "measurements $M$")

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 4 at the paper's scale](../figures/04_aziz2014_eomp/fig4.png)
#
# E-OMP needs far fewer measurements for a small error. The paper claims its lead for
# panel (a), so that in (b) is a check of ours. In (a) the lead is clear for the error
# as defined. Squared, a few large errors of ROMP's make our interval too wide to
# decide, and that alone leaves the verdict inconclusive.

# %%
if run.wants("fig4"):
    claim_lowest("(a) Gaussian matrix", "Fig. 4", both(lead, a), behind(a, "m"), enough)
    text = "E-OMP has the lowest error: (b) Bernoulli matrix"
    measure = "mean ANMSE over the better rival's"
    rule = {"below": LOWER, "decisive": enough, "note": behind(b, "m")}
    run.check(text, "Fig. 4", measure, both(lead, b), **rule)

# %% [markdown]
# The paper also finds that Bernoulli matrices help OMP and leave the other two as they
# were. With one matrix for each $M$ that could be the luck of the draw, so we repeat
# the experiment with a new matrix in every trial.

# %%
if run.wants("fig4"):
    fixed = pd.concat([a, b])
    fresh = pd.concat(over_measurements(k, few, False) for k in fixed.matrix.unique())


# %%
def bernoulli_effect(name):
    def ratio(table):
        errors = table[table.solver == name].pivot_table("error", "trial", "matrix")
        return mean_ratio(errors.bernoulli, errors.gaussian)

    return Readings(both(ratio, fixed).entries | {"new matrices": ratio(fresh)})


# %%
if run.wants("fig4"):
    measure = "mean ANMSE, Bernoulli over Gaussian"
    run.claim(
        "A Bernoulli matrix lowers the error of OMP", "Fig. 4", "lower", measure,
        bernoulli_effect("omp"), below=LOWER, decisive=enough,
        note="The paper drew one matrix for each M, and its draws may have differed "
        "by chance. Its text gives no size for the drop, and we ask for a tenth.",
    )  # fmt: skip

# %%
if run.wants("fig4"):
    run.claim(
        "A Bernoulli matrix barely alters the errors of E-OMP and ROMP", "Fig. 4",
        "about the same", measure,
        Settings({report.label(s): bernoulli_effect(s) for s in ("eomp", "romp")}),
        above=LOWER, below=1 / LOWER, decisive=enough,
        note="ROMP's rare large errors can dominate its mean, above all when squared.",
    )  # fmt: skip

# %% [markdown]
# ## Fig. 5: noise
#
# The paper gives the noise as $n = 10^{-4}$. We plot it as the deviation of each entry.

# %%
if run.wants("fig5"):
    noisy = {kind: over_sparsity(kind, 1e-4) for kind in ("uniform", "binary")}

# %%
if run.wants("fig5"):
    titles = "(a) noisy uniform signals", "(b) noisy binary signals"
    caption = "Error with Gaussian noise of deviation 0.0001 on the measurements."
    draw("fig5", dict(zip(titles, noisy.values())), caption)

# %% [markdown]
# The same figure at the paper's scale:
#
# ![Fig. 5 at the paper's scale](../figures/04_aziz2014_eomp/fig5.png)
#
# On average E-OMP keeps its lead, but the logarithmic axis shows where it does not. For
# uniform signals OMP is the more accurate over about the first two fifths of the range,
# and for binary ones over the first sixth. E-OMP always keeps $M/3$ entries, and the
# spare ones fit the noise, whereas OMP is told when to stop.
#
# The $10^{-4}$ could also be the norm of the noise, or its variance.

# %%
if run.wants("fig5"):
    as_norm = {k: coarse(solvers(1e-4), k, 1e-4 / size.m**0.5) for k in noisy}
    as_variance = pd.concat(coarse(solvers(0.01 * size.m**0.5), k, 0.01) for k in noisy)

# %%
if run.wants("fig5"):
    ours = {
        f"{k} signals": Readings(
            both(lead, noisy[k]).entries | {"noise as a norm": lead(as_norm[k])}
        )
        for k in noisy
    }
    note = " ".join(f"For {k} signals {behind(table)}" for k, table in noisy.items())
    claim_lowest("in noise", "Fig. 5", Settings(ours), note)

# %% [markdown]
# As a variance it would be about as strong as the measurements. An estimate of zero has
# an error of 1, and no solver then does much better, so we do not count that reading.

# %%
if run.wants("fig5"):
    errors = per_trial(as_variance, "error")
    ours = Settings({report.label(name): mean(errors[name]) for name in errors})
    text = "Noise of variance 0.0001 swamps all three solvers"
    run.check(text, "Fig. 5", "mean ANMSE", ours, above=0.5)

# %% [markdown]
# ## Is least squares the reason?
#
# The paper holds that $\Phi^\dagger r$ picks true columns more often than $\Phi^T r$
# does, and credits that for E-OMP's success on binary signals. It shows no experiment,
# so we change that one line. To see the first pick alone, we stop after one iteration
# and prune nothing.


# %%
def selecting(**options):
    return {
        rule: Method(cslib.eomp, select=rule, beta=1e-6, normalize=False, **options)
        for rule in ("least_squares", "correlation")
    }


# %%
if run.wants("selection"):
    whole = {kind: coarse(selecting(), kind) for kind in LAWS}
    first = {k: coarse(selecting(max_iter=1, keep=size.m // 2), k) for k in LAWS}
    missed = {k: 1 - per_trial(table, "support_found") for k, table in first.items()}

# %%
if run.wants("selection"):
    rows = [
        (kind, rule, missed[kind][rule].mean(), error)
        for kind in LAWS
        for rule, error in per_trial(whole[kind], "error").mean().items()
    ]
    table = pd.DataFrame(rows, columns=["signal", "select", "missed", "error"])
    caption = "The share of true columns that E-OMP's first pick misses"
    run.table("selection", table, f"{caption}, and its final mean ANMSE.")

# %% [markdown]
# Least squares misses fewer true columns for every kind of signal. That lowers the
# final error for binary and uniform signals, and we see no such gain for Gaussian ones.

# %%
if run.wants("selection"):
    ours = {k: mean_ratio(t.least_squares, t.correlation) for k, t in missed.items()}
    run.claim(
        "Least squares picks more true columns than correlation", "Section 3.1", "more",
        "true columns missed, least squares over correlation", Settings(ours),
        below=LOWER, decisive=enough,
        note="We count at the first pick, where both see the same residual.",
    )  # fmt: skip

# %% [markdown]
# Sections 3.1 and 6 also credit it with a lower error, for any kind of signal.

# %%
if run.wants("selection"):
    gain = {k: both(versus("least_squares", "correlation"), whole[k]) for k in LAWS}
    measure = "E-OMP's mean ANMSE, least squares over correlation"
    run.claim(
        "Least squares lowers the error", "Sections 3.1, 5.1 and 6", "better", measure,
        Settings(gain), below=LOWER, decisive=enough,
        note="The experiment is ours. The paper stresses binary signals.",
    )  # fmt: skip

# %% [markdown]
# ## Is $M/3$ the best number to keep?
#
# The paper reports that it was the best over its experiments, without showing the
# trials. We try two smaller numbers and two larger ones.

# %%
if run.wants("keep"):
    kept = {
        str(keep): Method(cslib.eomp, keep=keep, beta=1e-6, normalize=False)
        for keep in (int(size.m / d) for d in (6, 4, 3, 2.5, 2))
    }
    pooled = pd.concat(coarse(kept, kind).assign(signal=kind) for kind in LAWS)

# %%
if run.wants("keep"):
    table = pooled.pivot_table("error", "solver", "signal", sort=False)
    caption = "E-OMP's mean ANMSE by the number of entries kept."
    caption += f" The paper's choice is {size.m // 3}."
    run.table("keep", table.rename_axis("keep").reset_index(), caption)

# %% [markdown]
# Keeping more entries admits denser signals, but leaves the fit on $T$ fewer spare
# measurements. $M/3$ is the best of these choices for uniform and Gaussian signals,
# while binary ones gain from a few more. The paper wants one rule for all, so we pool
# the three kinds, and the claim fails if another choice is lower by a tenth.

# %%
if run.wants("keep"):
    third = str(size.m // 3)
    best = ", ".join(f"{keep} for {k} signals" for k, keep in table.idxmin().items())
    run.claim(
        "No other number kept does clearly better than M/3", "Section 4",
        "optimal in practice",
        "mean ANMSE over that of the best other choice",
        both(versus(third, *(keep for keep in kept if keep != third)), pooled),
        below=1 / LOWER, decisive=enough,
        note=f"The experiment is ours. Kind by kind, the best numbers are {best}.",
    )  # fmt: skip

# %% [markdown]
# ## Errata and readings
#
# - Line 11 of the listing has $\Phi_T^\dagger r$ with $T$ still empty, which selects
#   nothing. We use the whole matrix.
# - $M/2$ and $M/3$ are rounded down. The iteration often cycles, so the library also
#   stops when $T$ comes round again. Stopping when the support of $E$ repeats would be
#   too soon, as its values may still be changing.
# - The text has the backward step remove $M/2 - M/3$ entries, and the listing has it
#   keep $M/3$. These agree only in the first iteration. We follow the listing, since
#   otherwise $T$ can outgrow $M$ by the third, and the fit on it is no longer unique.
# - The text reports no failure of E-OMP at some sparsities above $\lfloor M/3 \rfloor$,
#   where its error can be small but not zero.
# - ROMP is cited, not restated: ours follows its authors' code.
# - The range of Fig. 3 is not in the text, so we take that of the noisy binary signals.
#   The text and the caption order the panels of Fig. 5 differently, and we follow the
#   caption.
# - The sparsities of a trial share one matrix. Each point still has its full count of
#   independent draws.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not
# reproduced* if none of it does. Where readings disagree it is *inconclusive*.

# %%
run.claims()

# %%
run.finish(
    'Aziz, Salim and Osamy, "Sparse signals reconstruction via adaptive iterative '
    'greedy algorithm" (2014).',
    not_compared=[
        "The remark that a forward step of M/2 secures a true column in every "
        "iteration, which motivates that size and has no experiment in the paper.",
        "That the backward step corrects the forward step's errors, which a picture "
        "in the notebook shows but no rule judges.",
        "The paper's plotted curves and axes: we had its text without the figures.",
        "Table 1, which is notation.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Edit `eomp` above, say to refit on the $M/3$ columns that it keeps, and race it
#   against the library. Does the refit help?
#   ```python
#   rivals = {"mine": Method(eomp, K_max=20), "eomp": solvers()["eomp"]}
#   table = run.sweep(rivals, ensemble("ones"), [40, 45, 50], trials=10)
#   table.pivot_table("error", "k", "solver")
#   ```
# - Remove `normalize=False` from OMP, so that it allows for the columns' unequal norms.
#   Does it overtake E-OMP for Gaussian signals?
# - Add `Method(cslib.subspace_pursuit)` to `solvers`. It also prunes, but ranks by
#   correlation and is told $S$.
# - Raise the noise in Fig. 5 tenfold. Up to which $S$ is OMP then ahead?
