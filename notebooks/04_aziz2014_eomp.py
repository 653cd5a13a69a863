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
# A. Aziz, A. Salim and W. Osamy, "Sparse signals reconstruction via adaptive iterative greedy algorithm", 2014.
#
# We observe $y = \Phi x$, with $M$ measurements of a signal of length $N > M$ that has only $S$ nonzeros. Orthogonal
# matching pursuit (OMP) builds the support one column at a time, and never takes a choice back. The paper's E-OMP picks
# many columns at once by least squares, and then prunes, without being told $S$. It claims a lower error than OMP and
# regularised OMP (ROMP) for three kinds of signal, for any number of measurements, and in noise.
#
# The results at the paper's own scale are [published here](../figures/README.md#04_aziz2014_eomp).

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
from cslib.experiments import Method, bootstrap, curve, mean_ratio, per_trial
from cslib.metrics import relative_error
from cslib.notebook import Run, show, show_table
from cslib.problems import Ensemble

run = Run(
    "04_aziz2014_eomp", globals(), ["example", "fig1", "fig2", "fig3", "onsets", "fig4", "fig5", "keep"],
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
# OMP adds the column with the largest correlation $C = \Phi^T r$ to the residual, and refits the weights $W$. In the
# paper's example the signal uses the last two columns, but the first correlates best.

# %%
if run.wants("example"):
    Phi, x = np.array([[1, 1, 0], [1, 1, 0], [1, 0, 0], [1, 0, 1]]), np.array([0, 1, 1])
    C = Phi.T @ Phi @ x
    one, two = (cslib.omp(Phi, Phi @ x, k, normalize=False).x for k in (1, 2))
    table = pd.DataFrame({"column": [1, 2, 3], "x": x, "C": C, "W_after_one_step": one, "W_after_two_steps": two})
    run.table("example", table, "The worked example of Section 3.")
    gap = max(abs(C - [3, 2, 1]).max(), abs(one - [0.75, 0, 0]).max())
    stated = "C = [3, 2, 1], W = 0.75"
    run.claim("OMP picks the wrong column", "Section 3", stated, "largest difference", gap, below=1e-9)

# %% [markdown]
# With two steps allowed, one of them wasted, OMP cannot reach the signal.
#
# ## The algorithm
#
# Write $H_j$ for keeping the $j$ largest entries. From $E = 0$ and $r = y$, E-OMP repeats
#
# $$T = \operatorname{supp} H_{M/2}(\Phi^\dagger r) \cup \operatorname{supp} E, \qquad
# E = H_{M/3}(\Phi_T^\dagger y), \qquad r = y - \Phi E$$
#
# until $\|r\| < \beta = 10^{-6}$, or for $M$ iterations. The first step ranks the columns by the minimum-norm fit to
# the residual, which has less cross-talk than the correlation $\Phi^T r$. The baselines are told $S$. ROMP takes, from
# the $S$ best-correlated columns, a group whose correlations lie within a factor of two, and stops at $2S$ columns.


# %%
def solvers(beta=1e-6):
    return {
        "eomp": Method(cslib.eomp, beta=beta, normalize=False),
        "omp": Method(cslib.omp, told=("k",), normalize=False),
        "romp": Method(cslib.romp, normalize=False),
    }


def ensemble(law, m=size.m, matrix="gaussian", **settings):
    """The paper's problems, whose matrix has entries of deviation 1/N."""
    return Ensemble(size.n, m, law, matrix, gain=m**0.5 / size.n, **settings)


# %% [markdown]
# ## One recovery
#
# Binary signals, whose nonzeros are all 1, are the hardest for OMP: none of them stands out.

# %%
A, x, y = ensemble("ones").problem(k=size.m // 4, seed=run.seed)
results = {"omp": cslib.omp(A, y, size.m // 4), "eomp": cslib.eomp(A, y)}

show(report.recovery(x, {name: result.x for name, result in results.items()}))
show_table(pd.DataFrame({name: {"steps": r.n_iter, "error": relative_error(r.x, x)} for name, r in results.items()}))

# %% [markdown]
# ## Figs. 1 to 3: three kinds of signal
#
# The paper's measure, ANMSE, is the mean of $\|\hat x - x\| / \|x\|$. Despite its name it is not squared.

# %%
LAWS = {"uniform": ("uniform", 70), "Gaussian": ("gaussian", 55), "binary": ("ones", 50)}  # with the largest S


@cache
def over_sparsity(kind, noise=None):
    law, most = LAWS[kind]
    methods = solvers(noise * size.m**0.5) if noise else solvers()
    sparsities = [S for S in size.sparsities if most >= S]
    return run.sweep(methods, ensemble(law, noise_std=noise), sparsities, trials=size.trials)


# %%
def draw(name, panels, caption, x="k", xlabel="nonzeros $S$"):
    """Plot a sweep in each panel, and judge whether E-OMP has the lowest error there."""
    fig, axes = report.canvas(1, len(panels), squeeze=False, sharey=True)
    curves = {title: curve(table, x, "error", np.mean) for title, table in panels.items()}
    for ax, (title, errors) in zip(axes[0], curves.items()):
        report.lines(ax, errors, x, "error", xlabel=xlabel, ylabel="ANMSE", title=title, ylim=(-0.04, 1.5))
    report.legend(fig)
    cut_off = any(errors.error.max() > 1.5 for errors in curves.values())
    run.figure(name, fig, curves, caption + " Errors over 1.5, which only ROMP has, run off the plot." * cut_off)
    for title, table in panels.items():
        show_table(curves[title].pivot(index=x, columns="solver", values="error").rename_axis(columns=title), 1e-5)
        lead = bootstrap(lambda e: e.mean(0)[1:].min() - e.mean(0)[0], per_trial(table, "error"))
        measure = "the better rival's mean ANMSE less E-OMP's"
        decisive = size.trials >= 100 or abs(lead.value) > 0.05  # a narrow lead rests on rare failures
        text = f"E-OMP has the lowest error: {title}"
        run.claim(text, f"Fig. {name[3]}", "lowest", measure, lead, above=0, decisive=decisive)


def claim_worst(worst, other, kind, where):
    gap = bootstrap(lambda e: e[:, 0].mean() - e[:, 1].mean(), per_trial(over_sparsity(kind), "error")[[worst, other]])
    text = f"{worst.upper()} has a higher error than {other.upper()}: {kind} signals"
    run.claim(text, where, "the worst", "difference in mean ANMSE", gap, above=0)


# %%
if run.wants("fig1"):
    draw("fig1", {"uniform signals": over_sparsity("uniform")}, "Error for nonzeros uniform on [−1, 1].")
    claim_worst("omp", "romp", "uniform", "Fig. 1")

# %%
if run.wants("fig2"):
    draw("fig2", {"Gaussian signals": over_sparsity("Gaussian")}, "Error for standard Gaussian nonzeros.")
    claim_worst("romp", "omp", "Gaussian", "Fig. 2")

# %%
if run.wants("fig3"):
    draw("fig3", {"binary signals": over_sparsity("binary")}, "Error for nonzeros equal to 1.")

# %% [markdown]
# E-OMP's lead is large for binary signals and clear for uniform ones. For Gaussian signals, which suit OMP best, the
# two are level at the paper's scale. E-OMP's curve leaves zero just past $S = \lfloor M/3 \rfloor$ at the latest, and
# it must: an estimate with that many entries cannot equal a signal with more. ROMP's spikes come from the few trials in
# which it ends with about $M$ columns, where least squares is unstable.
#
# ## Where does each solver start to fail?
#
# The paper names nine such sparsities, but no threshold. **Ours is an ANMSE above 0.01**, about the least that shows on
# a linear plot, and we accept an onset within five of the paper's. The table also has four other readings of "start to
# fail", among them that the paper's plots are of squared errors, as the name ANMSE suggests.

# %%
FAILS = {  # from the errors, with a row for each trial and a column for each S
    "ours": lambda e: e.mean(axis=0) > 0.01,
    "if_squared": lambda e: (e**2).mean(axis=0) > 0.01,
    "if_over_0.1": lambda e: e.mean(axis=0) > 0.1,
    "if_any_trial_fails": lambda e: (e > 0.01).any(axis=0),
    "if_most_trials_fail": lambda e: (e > 0.01).mean(axis=0) > 0.5,
}
STATED = {"uniform": (53, 7, 22), "Gaussian": (48, 15, 46), "binary": (36, 12, 14)}  # for E-OMP, OMP and ROMP


def onset(kind, name, reading):
    errors = over_sparsity(kind).query("solver == @name").pivot(index="trial", columns="k", values="error")
    S = errors.columns.to_numpy()
    return bootstrap(lambda e: S[FAILS[reading](e)].min(initial=S[-1] + 1), errors)


# %%
if run.wants("onsets"):
    cases = [(kind, name, S) for kind in LAWS for name, S in zip(solvers(), STATED[kind])]
    rows = [(kind, name, S, *(onset(kind, name, reading).value for reading in FAILS)) for kind, name, S in cases]
    table = pd.DataFrame(rows, columns=["signal", "solver", "paper", *FAILS])
    caption = "The first sparsity at which the mean error exceeds 0.01, and under four other readings of failure."
    run.table("onsets", table, caption)
    for kind, name, S in cases:
        text = f"{report.label(name)} starts to fail where stated: {kind} signals"
        rule = {"above": S - 5.5, "below": S + 5.5, "decisive": len(size.sparsities) > 60}
        run.claim(text, "Section 5.1", f"S = {S}", "first S with ANMSE over 0.01", onset(kind, name, "ours"), **rule)

# %% [markdown]
# At the paper's scale, all three onsets for binary signals agree with it. The other six do not, and no one reading
# gives all nine. Past $\lfloor M/3 \rfloor$ E-OMP drops only the smallest nonzeros, so its error rises slowly, and a
# threshold of 0.1 gives its two other onsets. OMP's two are met only by counting a single failed trial. ROMP's for
# uniform signals needs most trials to fail, and that for Gaussian ones is met by no reading.
#
# For Gaussian signals the text may have the two baselines the wrong way round. It has ROMP lasting three times as long
# as OMP, yet calls it the worst in the same paragraph. With the two exchanged, all three Gaussian onsets are where most
# of our trials begin to fail.
#
# ## Fig. 4: the number of measurements
#
# Binary signals with $S = 20$, and a single matrix for each $M$. The intervals are therefore for that matrix.

# %%
if run.wants("fig4"):
    panels = {}
    for title, matrix in {"(a) Gaussian matrix": "gaussian", "(b) Bernoulli matrix": "bernoulli"}.items():
        ensembles = [ensemble("ones", M, matrix, one_matrix=True) for M in size.measurements]
        panels[title] = run.sweep(solvers(), ensembles, [20], trials=size.trials)
    caption = "Error for binary signals with 20 nonzeros, with one matrix for each M."
    draw("fig4", panels, caption, "m", "measurements $M$")
    gaussian, bernoulli = (per_trial(table, "error") for table in panels.values())
    for name in solvers():
        ratio = mean_ratio(bernoulli[name], gaussian[name])
        effect, bounds = ("lowers", {"below": 1}) if name == "omp" else ("barely alters", {"above": 0.9, "below": 1.1})
        text = f"A Bernoulli matrix {effect} the error of {report.label(name)}"
        run.claim(text, "Fig. 4", effect, "ratio of mean ANMSE, Bernoulli to Gaussian", ratio, **bounds)

# %% [markdown]
# The kind of matrix makes little difference to any of the three. The paper sees a lower error for OMP with Bernoulli
# matrices, and we see no change. With a single matrix for each $M$, such a difference can also be the luck of the draw.
#
# ## Fig. 5: noise
#
# We read the paper's noise of $10^{-4}$ as a deviation, and set E-OMP's $\beta$ to the noise's expected norm.

# %%
if run.wants("fig5"):
    kinds = {"(a)": "uniform", "(b)": "binary"}
    panels = {f"{letter} noisy {kind} signals": over_sparsity(kind, 1e-4) for letter, kind in kinds.items()}
    draw("fig5", panels, "Error with Gaussian noise of deviation 0.0001 on the measurements.")

# %% [markdown]
# Over the whole range E-OMP keeps its lead. On very sparse signals it is the less accurate, since it always keeps $M/3$
# entries and the spare ones fit the noise, whereas OMP is told when to stop.
#
# ## Is $M/3$ the best number to keep?
#
# The paper reports that it is, without showing the experiment. We average the error over the three kinds of signal, at
# every fifth sparsity of Figs. 1 to 3, with a fifth of the trials.

# %%
if run.wants("keep"):
    choices = [int(size.m / d) for d in (6, 4, 3, 2.5, 2)]
    kept = {str(keep): Method(cslib.eomp, keep=keep, beta=1e-6, normalize=False) for keep in choices}
    sweeps = [
        run.sweep(kept, ensemble(law), range(5, most + 1, 5), trials=max(size.trials // 5, 3)).assign(signal=kind)
        for kind, (law, most) in LAWS.items()
    ]
    everything = pd.concat(sweeps)
    table = everything.pivot_table("error", "solver", "signal", sort=False).rename_axis("keep").reset_index()
    run.table("keep", table, f"E-OMP's mean ANMSE by the number of entries kept. The paper's choice is {size.m // 3}.")
    lead = bootstrap(lambda e: np.delete(e.mean(0), 2).min() - e.mean(0)[2], per_trial(everything, "error"))
    text, measure = "Keeping M/3 entries is best", "the best other choice's mean ANMSE less M/3's"
    run.claim(text, "Section 4", "optimal", measure, lead, above=0, decisive=size.trials >= 100)

# %% [markdown]
# Keeping more entries admits denser signals, but leaves the fit on $T$ fewer spare measurements. At the paper's scale
# $M/3$ is the best of these choices for uniform and Gaussian signals, while binary ones gain from a few more.
#
# ## Errata and readings
#
# - Line 11 of the listing has $\Phi_T^\dagger r$ with $T$ still empty, which selects nothing. We use the whole matrix.
# - $M/2$ and $M/3$ are rounded down. The iteration often cycles, so it also stops when $T$ comes round again.
#   Stopping when the support of $E$ repeats would be too soon, as its values may still be changing.
# - The backward step can also be read as removing $M/2 - M/3$ entries each time, so that the support grows. It then
#   outgrows $M$ within three iterations, and in our trials failed well below $S = M/3$. We follow the listing.
# - The text reports no failure of E-OMP at sparsities above $\lfloor M/3 \rfloor$, where exact recovery is impossible.
# - OMP uses raw correlations, as in the paper's (3). ROMP is cited, not restated: ours follows its authors' code.
# - The range of Fig. 3 is not stated, so we take that of the noisy binary signals. The text and the caption order the
#   panels of Fig. 5 differently, and we follow the caption.
# - The sparsities of a trial share one matrix. Each point still has its full count of independent draws.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not reproduced* if none of it does.

# %%
run.claims()
run.finish(
    'Aziz, Salim and Osamy, "Sparse signals reconstruction via adaptive iterative greedy algorithm" (2014).',
    not_compared=[
        'The threshold behind "start to fail" is not given. We judge by a mean error of 0.01, and show four others.',
        "The experiment behind the choice of M/3 is not described, so the table of kept entries is our own design.",
        "Table 1, which is notation.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Remove `normalize=False` from OMP, so that it allows for the columns' unequal norms. Does it overtake E-OMP for
#   Gaussian signals?
# - Add `Method(cslib.subspace_pursuit)` to `solvers`. It also prunes, but ranks by correlation and is told $S$.
# - Raise the noise in Fig. 5 a hundredfold. What do E-OMP's spare entries cost when $S$ is small?
