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
from cslib.experiments import Method, bootstrap, curve, per_trial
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
    run.claim(
        "OMP picks the wrong column", "Section 3", "C = [3, 2, 1], W = 0.75", "largest difference", gap, below=1e-9
    )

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

fig, ax = report.canvas(size=(7, 3))
report.stems(ax, x, {name: result.x for name, result in results.items()})
report.legend(fig)
show(fig)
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
    return run.sweep(
        methods, ensemble(law, noise_std=noise), [S for S in size.sparsities if most >= S], trials=size.trials
    )


def draw(name, panels, x, xlabel, caption):
    """Plot a sweep in each panel, and judge whether E-OMP has the lowest error there."""
    fig, axes = report.canvas(1, len(panels), squeeze=False, sharey=True)
    curves = {title: curve(table, x, "error", np.mean) for title, table in panels.items()}
    for ax, (title, errors) in zip(axes[0], curves.items()):
        report.lines(ax, errors, x, "error", xlabel=xlabel, ylabel="ANMSE", title=title, ylim=(-0.04, 1.5))
    report.legend(fig)
    run.figure(name, fig, curves, caption + " Errors over 1.5, which only ROMP has, run off the plot.")
    for title, table in panels.items():
        show_table(curves[title].pivot(index=x, columns="solver", values="error").rename_axis(columns=title), 1e-5)
        lead = bootstrap(lambda e: e.mean(0)[1:].min() - e.mean(0)[0], per_trial(table, "error"))
        measure = "the better rival's mean ANMSE less E-OMP's"
        run.claim(f"E-OMP has the lowest error: {title}", f"Fig. {name[3]}", "lowest", measure, lead, above=0)


def claim_worst(worst, other, kind, where):
    gap = bootstrap(lambda e: e[:, 0].mean() - e[:, 1].mean(), per_trial(over_sparsity(kind), "error")[[worst, other]])
    text = f"{worst.upper()} has a higher error than {other.upper()}: {kind} signals"
    run.claim(text, where, "the worst", "difference in mean ANMSE", gap, above=0)


# %%
if run.wants("fig1"):
    draw(
        "fig1",
        {"uniform signals": over_sparsity("uniform")},
        "k",
        "nonzeros $S$",
        "Error for nonzeros uniform on [−1, 1].",
    )
    claim_worst("omp", "romp", "uniform", "Fig. 1")

# %%
if run.wants("fig2"):
    draw(
        "fig2",
        {"Gaussian signals": over_sparsity("Gaussian")},
        "k",
        "nonzeros $S$",
        "Error for standard Gaussian nonzeros.",
    )
    claim_worst("romp", "omp", "Gaussian", "Fig. 2")

# %%
if run.wants("fig3"):
    draw("fig3", {"binary signals": over_sparsity("binary")}, "k", "nonzeros $S$", "Error for nonzeros equal to 1.")

# %% [markdown]
# E-OMP's lead is large for binary signals and clear for uniform ones. For Gaussian signals, which suit OMP best, the
# two are level at the paper's scale. E-OMP's curve leaves zero just past $S = \lfloor M/3 \rfloor$ at the latest, and
# it must: an estimate with that many entries cannot equal a signal with more. ROMP's spikes come from the few trials in
# which it ends with about $M$ columns, where least squares is unstable.
#
# ## Where does each solver start to fail?
#
# The paper names nine such sparsities, but no threshold. **Ours is an ANMSE above 0.01**, about the least that shows on
# a linear plot, and we accept an onset within five of the paper's. In case the paper's plots are of squared errors, as
# the name suggests, the table has that reading too.


# %%
def onset(kind, name, power=1):
    errors = over_sparsity(kind).query("solver == @name").pivot(index="trial", columns="k", values="error") ** power
    S = errors.columns.to_numpy()
    return bootstrap(lambda e: S[e.mean(axis=0) > 0.01].min(initial=S[-1] + 1), errors)


if run.wants("onsets"):
    stated = {"uniform": (53, 7, 22), "Gaussian": (48, 15, 46), "binary": (36, 12, 14)}  # the first S said to fail
    rows = [
        (kind, name, S, onset(kind, name), onset(kind, name, 2))
        for kind in LAWS
        for name, S in zip(solvers(), stated[kind])
    ]
    table = pd.DataFrame(
        [(*row[:3], row[3].value, row[4].value) for row in rows],
        columns=["signal", "solver", "paper", "ours", "ours_if_squared"],
    )
    run.table("onsets", table, "The first sparsity at which the mean error exceeds 0.01.")
    for kind, name, S, ours, _ in rows:
        text, fine = (
            f"{report.style(name)['label']} starts to fail where stated: {kind} signals",
            len(size.sparsities) > 60,
        )
        run.claim(
            text,
            "Section 5.1",
            f"S = {S}",
            "first S with ANMSE over 0.01",
            ours,
            above=S - 5.5,
            below=S + 5.5,
            decisive=fine,
        )

# %% [markdown]
# At the paper's scale, all three onsets for binary signals agree with it. The other six do not. Past $\lfloor M/3
# \rfloor$ E-OMP drops only the smallest nonzeros, so its *squared* error stays low for a while, and that reading brings
# its onsets nearer to the paper's. It does nothing for the baselines: our OMP lasts much longer than reported, and our
# ROMP less long.
#
# ## Fig. 4: the number of measurements
#
# Binary signals with $S = 20$, and a single matrix for each $M$. The intervals are therefore for that matrix.

# %%
if run.wants("fig4"):
    panels = {
        title: run.sweep(
            solvers(),
            [ensemble("ones", M, matrix, one_matrix=True) for M in size.measurements],
            [20],
            trials=size.trials,
        )
        for title, matrix in {"(a) Gaussian matrix": "gaussian", "(b) Bernoulli matrix": "bernoulli"}.items()
    }
    draw(
        "fig4",
        panels,
        "m",
        "measurements $M$",
        "Error for binary signals with 20 nonzeros, with one matrix for each M.",
    )
    gaussian, bernoulli = (per_trial(table, "error") for table in panels.values())
    for name in solvers():
        ratio = bootstrap(lambda b, g: b.mean() / g.mean(), bernoulli[name], gaussian[name])
        effect, bounds = ("lowers", {"below": 1}) if name == "omp" else ("barely alters", {"above": 0.9, "below": 1.1})
        text = f"A Bernoulli matrix {effect} the error of {report.style(name)['label']}"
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
    panels = {
        f"({letter}) noisy {kind} signals": over_sparsity(kind, 1e-4)
        for letter, kind in zip("ab", ["uniform", "binary"])
    }
    draw("fig5", panels, "k", "nonzeros $S$", "Error with Gaussian noise of deviation 0.0001 on the measurements.")

# %% [markdown]
# ## Is $M/3$ the best number to keep?
#
# The paper reports that it is, without showing the experiment. We average the error over the three kinds of signal, at
# every fifth sparsity of Figs. 1 to 3, with a fifth of the trials.

# %%
if run.wants("keep"):
    kept = {
        str(keep): Method(cslib.eomp, keep=keep, beta=1e-6, normalize=False)
        for keep in (int(size.m / d) for d in (6, 4, 3, 2.5, 2))
    }
    sweeps = [
        run.sweep(kept, ensemble(law), range(5, most + 1, 5), trials=max(size.trials // 5, 3)).assign(signal=kind)
        for kind, (law, most) in LAWS.items()
    ]
    everything = pd.concat(sweeps)
    table = everything.pivot_table("error", "solver", "signal", sort=False).rename_axis("keep").reset_index()
    run.table("keep", table, f"E-OMP's mean ANMSE by the number of entries kept. The paper's choice is {size.m // 3}.")
    lead = bootstrap(lambda e: np.delete(e.mean(0), 2).min() - e.mean(0)[2], per_trial(everything, "error"))
    run.claim(
        "Keeping M/3 entries is best",
        "Section 4",
        "optimal",
        "the best other choice's mean ANMSE less M/3's",
        lead,
        above=0,
        decisive=size.trials >= 100,
    )

# %% [markdown]
# Keeping more entries admits denser signals, but leaves the fit on $T$ fewer spare measurements. At the paper's scale
# $M/3$ is the best of these choices for uniform and Gaussian signals, while binary ones gain from a few more.
#
# ## Errata and readings
#
# - Line 11 of the listing has $\Phi_T^\dagger r$ with $T$ still empty, which selects nothing. We use the whole matrix.
# - $M/2$ and $M/3$ are rounded down. The iteration often cycles, so it also stops when $T$ comes round again.
#   Stopping when the support of $E$ repeats would be too soon, as its values may still be changing.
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
        'The threshold behind "start to fail" is not given. We try 0.01, on plain and on squared errors.',
        "The experiment behind the choice of M/3 is not described, so the table of kept entries is our own design.",
        "Table 1, which is notation.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Remove `normalize=False` from OMP, so that it allows for the columns' unequal norms. Does it overtake E-OMP in Fig.
#   2?
# - Add `Method(cslib.subspace_pursuit)` to `solvers`. It also prunes, but ranks by correlation and is told $S$.
# - Raise the noise in Fig. 5 a hundredfold. What do E-OMP's spare entries cost when $S$ is small?
