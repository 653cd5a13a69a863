# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Aziz et al. (2014): enhanced orthogonal matching pursuit
#
# A. Aziz, A. Salim and W. Osamy, "Sparse signals reconstruction via adaptive iterative
# greedy algorithm", 2014.
#
# The task is to recover a signal $x$ of length $N$ from $M < N$ measurements
# $y = \Phi x$, when only $S$ entries of $x$ are nonzero. That amounts to finding the
# $S$ *true columns* of the matrix $\Phi$, those that the nonzeros multiply. A standard
# solver, orthogonal matching pursuit (OMP), picks one column at a time by its
# correlation with the part of $y$ that is still unexplained. Regularised OMP (ROMP)
# picks several at a time. Neither can take back a wrong choice. The paper proposes
# *enhanced* OMP (E-OMP), which repeats two steps. Its *forward step* picks $M/2$
# columns by least squares instead of by correlation. Its *backward step* keeps only the
# best $M/3$ of the columns chosen so far, so that mistakes can be undone.
#
# The paper compares the three solvers on three kinds of random signal. The nonzeros of
# a *uniform* signal are drawn evenly from $[-1, 1]$, those of a *Gaussian* signal are
# standard normal, and those of a *binary* signal all equal 1. The matrix has Gaussian
# entries, except in one experiment with *Bernoulli* matrices, whose entries have one
# size and random signs. The *error* of an estimate $\hat x$ is
# $\|\hat x - x\| / \|x\|$. The paper averages it over 500 random problems, or *trials*,
# and calls the result the average normalised mean squared error (ANMSE), although its
# definition squares nothing.
#
# <img src="../figures/04_aziz2014_eomp/fig3.png" width="520"
# alt="On binary signals, E-OMP's error rises far later than OMP's or ROMP's">
#
# This is our version of the paper's Fig. 3. Each curve is one solver's error as the
# number of nonzeros grows, so a curve that stays low for longer is better. The dotted
# lines mark where the paper says that each solver starts to fail. We had the paper's
# text but not its figures, so we compare only with what the text says.

# %% [markdown] tags=["finding"]
# We ran the paper's experiments again, and compared its solver, enhanced orthogonal
# matching pursuit (E-OMP), with plain and with regularised orthogonal matching pursuit
# (OMP and ROMP). As the paper reports, E-OMP has a much lower average error than both
# when the signal's nonzeros all equal 1 or are uniformly distributed. When they are
# Gaussian, E-OMP only ties with OMP, and when there is noise, OMP is the more accurate
# on signals with few nonzeros. The paper also says at how many nonzeros each solver
# starts to fail, but not what counts as failing. We count an average error above 1 % as
# failure, and then agree with the paper only on the signals whose nonzeros all equal 1.

# %% [markdown]
# ## The claims at a glance
#
# The two folded cells below hold the notebook's parameters and imports. The table after
# them sets each of the paper's claims beside what we found.

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = None  # "published", "quick" or "paper"; None is "published" if nothing changes
seed = 0
n_jobs = -1  # the number of worker processes; -1 starts one for each core
figures = "all"  # or some of the names in the next cell, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at the paper's size, and solves only what the record lacks
n = None  # N, the length of the signal
m = None  # M, the number of measurements
sparsities = None  # the values of S; a figure takes those in its own range, up to m
measurements = None  # the values of M in Fig. 4, which takes those from 20 to n
trials = None  # the number of random problems behind each point of a figure

# %% tags=["hide-input"]
# The imports, each size for a quick run and for the paper's, and the table of claims.
import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, Runner, curve, mean_ratio, per_trial
from cslib.notebook import Run, slider
from cslib.problems import Ensemble
from cslib.report import Cases, Settings, listed

run = Run(
    "04_aziz2014_eomp", globals(),
    ["example", "fig1", "fig2", "fig3", "onsets", "fig4", "fig5", "selection", "keep",
     "matrices"],
    n=(256, 256),
    m=(128, 128),
    sparsities=(list(range(5, 71, 5)), list(range(5, 71))),
    measurements=(list(range(50, 131, 20)), list(range(50, 131, 5))),
    trials=(12, 500),
)
size = run.size
if not 10 <= size.m <= size.n:  # Exercise 2 has 10 nonzeros
    raise ValueError(f"the parameter m must be from 10 to n = {size.n}, got {size.m}")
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
# ## Where does OMP go wrong?
#
# The *residual* $r = y - \Phi \hat x$ is the part of the measurements that the present
# estimate does not explain. In each step, OMP computes the correlations $C = \Phi^T r$
# and adds the column whose correlation is largest in magnitude. It then finds the
# weights $W$ of all its chosen columns by least squares, and it stops after $S$ steps.
# In the paper's small example the true columns are 2 and 3, but column 1 has the
# largest correlation: the paper gets $C = [3, 2, 1]$. With one of its two steps wasted,
# OMP cannot reach $x$.

# %%
run.section("example")
Phi = np.array([[1, 1, 0], [1, 1, 0], [1, 0, 0], [1, 0, 1]])
x = np.array([0, 1, 1])
C = Phi.T @ Phi @ x
W1, W2 = (cslib.omp(Phi, Phi @ x, steps, normalize=False).x for steps in (1, 2))
example = {"column": [1, 2, 3], "x": x, "C": C, "W, step 1": W1, "W, step 2": W2}
run.table("example", pd.DataFrame(example), "C is for step 1, and W is OMP's estimate.")
gap = max(abs(C - [3, 2, 1]).max(), abs(W1 - [0.75, 0, 0]).max())  # from the paper's
claim = "In a small example OMP picks column 1, a wrong one, and gives it weight 0.75"
found = f"OMP picks column {W1.argmax() + 1}, and gives it weight {W1.max():.2f}."
run.claim(claim, "Section 3", "0.75", "gap in C or W", gap, below=1e-9, found=found)
run.section()  # the cells that follow run whichever figures are asked for


# %% [markdown]
# ## The algorithm
#
# E-OMP does not need to know $S$. As in the paper, we write $E$ for its estimate of
# $x$. We write $[v]_j$ for the vector $v$ with all but its $j$ largest magnitudes set
# to zero, and $\operatorname{supp} v$ for the positions of the nonzeros of $v$. The
# matrix $\Phi_T$ holds the columns in the set $T$, and a dagger marks the
# pseudo-inverse, which solves a least-squares problem. Starting from $E = 0$ and
# $r = y$, E-OMP repeats
#
# $$\begin{aligned}
# T &= \operatorname{supp}\,[\Phi^\dagger r]_{M/2} \cup \operatorname{supp} E
# && \text{(forward step)} \\
# E &= [\Phi_T^\dagger y]_{M/3} && \text{(backward step)} \\
# r &= y - \Phi E
# \end{aligned}$$
#
# until $\|r\|$ is below a tolerance $\beta$, or for at most $K_{max} = M$ iterations.
# Here is the paper's Algorithm 1 in NumPy.

# %% tags=["listing"]
def eomp(Phi, y, K_max=None, beta=1e-6):
    M, N = Phi.shape
    Phi_pinv = np.linalg.pinv(Phi)
    r, E = y, np.zeros(N)
    for _ in range(K_max or M):
        F = Phi_pinv @ r  # forward step: the solution of Phi F = r with least norm
        H = np.argsort(-abs(F))[: M // 2]
        T = np.union1d(H, np.flatnonzero(E))
        W = np.zeros(N)
        W[T] = np.linalg.lstsq(Phi[:, T], y)[0]
        E = W.copy()
        E[np.argsort(-abs(W))[M // 3 :]] = 0  # backward step: keep the M/3 largest
        r = y - Phi @ E
        if np.linalg.norm(r) < beta:
            break
    return E


# %% [markdown]
# To try it we need random problems. An `Ensemble` is a family of them. The entries of
# the paper's matrices have a standard deviation of $1/N$, but those of an `Ensemble`
# have $1/\sqrt M$, so we multiply them by `gain`, which is $\sqrt M / N$. This scale
# matters because the tolerance $\beta$ and the noise in Fig. 5 have fixed sizes.

# %%
def ensemble(kind, m=size.m, matrix="gaussian", **settings):
    nonzeros = {"uniform": "uniform", "Gaussian": "gaussian", "binary": "ones"}[kind]
    return Ensemble(size.n, m, nonzeros, matrix, gain=m**0.5 / size.n, **settings)


# %% [markdown]
# Our experiments use `cslib.eomp`, the library's version of the function above, so we
# check that the two agree at every iteration. The option `normalize=False` makes a
# solver use the columns without rescaling them, as the paper does. The test problem is
# a binary signal with $M/3$ nonzeros.

# %%
S = size.m // 3
Phi, x, y = ensemble("binary").problem(S, seed=run.seed)
estimates = []  # the library's estimate after each iteration
cslib.eomp(Phi, y, beta=1e-6, normalize=False, callback=estimates.append)
for K, E in enumerate(estimates, 1):
    assert np.allclose(eomp(Phi, y, K), E), f"listing and library differ at step {K}"


# %% [markdown]
# ## Why does it work?
#
# Move the slider to follow that recovery, one iteration at a time. The grey bars are
# the nonzeros of the true signal, and the marks are the entries of E-OMP's estimate.

# %% tags=["hide-input"]
# Draw the estimate after iteration K.
def draw_estimate(K):
    fig = report.recovery(x, {"eomp": estimates[K - 1]})
    held = np.count_nonzero(estimates[K - 1] * x)
    fig.axes[0].set(title=f"Iteration {K}: {held} of {S} true columns", ylim=(-1, 1.8))
    return fig


# %%
slider(draw_estimate, range(1, len(estimates) + 1), start=1)

# %% [markdown]
# A mark that is away from zero and has no grey bar is a wrong column. E-OMP keeps some
# at first, but each iteration fits $y$ on many more columns than it keeps. Once all the
# true columns are among them, the fit is exact and gives every wrong column a weight of
# zero, so the backward step removes it.
#
# ## How we compare the solvers
#
# As in the paper, $N = 256$ and $M = 128$, and each point of a figure is the average of
# 500 trials. All three solvers get the same problems. OMP and ROMP are given the true
# number of nonzeros $S$, which the library calls `k`, and E-OMP is not. A `Method` is a
# solver together with its options. We call the smallest $S$ at which a solver fails its
# *onset*, and `ONSETS` holds the nine that the paper states.

# %%
EOMP = Method(cslib.eomp, beta=1e-6, normalize=False)
OMP = Method(cslib.omp, told=("k",), normalize=False)  # it is given the true S
SOLVERS = {"eomp": EOMP, "omp": OMP, "romp": Method(cslib.romp, normalize=False)}
MAX_S = {"uniform": 70, "Gaussian": 55, "binary": 50}  # where the figures end
ONSETS = {
    "uniform": {"eomp": 53, "omp": 7, "romp": 22},
    "Gaussian": {"eomp": 48, "omp": 15, "romp": 46},
    "binary": {"eomp": 36, "omp": 12, "romp": 14},
}


# %% [markdown]
# Most of the experiments vary $S$ for one kind of signal, and this function runs them.

# %%
def over_sparsity(kind, solvers=SOLVERS, **noise):
    largest = min(MAX_S[kind], size.m)
    if not (ks := [k for k in size.sparsities if k <= largest]):
        raise ValueError(f"the parameter sparsities needs a value up to {largest}")
    return run.compare(solvers, ensemble(kind, **noise), ks, trials=size.trials)


# %% tags=["hide-input"]
# Give a claim its verdict, by default with our margin of 0.9.
def judge(claim, where, measure, ours, found, paper="no number", below=0.9, **options):
    run.claim(claim, where, paper, measure, ours, below=below, found=found, **options)


# %% [markdown]
# The paper says that E-OMP's error is "clearly" lower, but gives no number. To judge
# that, we average each solver's error over all the points of a figure, and **we require
# E-OMP's average to be below 0.9 times that of each other solver**. A claim to beat
# both solvers fails if E-OMP beats only one. We use the same margin for the other
# claims, unless we say otherwise. In the code, `judge` shows a claim with its verdict,
# and `Settings` holds several measurements that must all meet the rule.

# %%
def judge_eomp(setting, where, comparison, remark=""):
    omp, romp = comparison.ratio("eomp", "omp"), comparison.ratio("eomp", "romp")
    ratios = Settings({"against OMP": omp, "against ROMP": romp})
    claim = f"E-OMP has a clearly lower error than OMP and ROMP {setting}"
    found = f"Its average error is {omp:.2f} times OMP's and {romp:.2f} times ROMP's."
    judge(claim, where, "ratio of its error to the other's", ratios, found + remark)


# %% [markdown]
# In all the plots of the error, the vertical axis is linear up to 0.01 and logarithmic
# above, so that it can show an error of zero. We leave out a shaded band where it is
# wider than 0.5, because it would hide the other curves.

# %% tags=["hide-input"]
# Draw each solver's average error in one panel.
def draw_errors(ax, comparison, title, x="k", xlabel="nonzeros $S$"):
    rows = curve(comparison.trials, x, "error")
    banded = rows.assign(low=rows.low.mask(rows.high - rows.low > 0.5))
    report.lines(ax, banded, x, "error", title=title, xlabel=xlabel, ylabel="ANMSE")
    ax.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    ax.set(ylim=(-0.001, 2.5), yticks=[0, 0.01, 0.1, 1], yticklabels=[0, 0.01, 0.1, 1])
    return rows


# %% tags=["hide-input"]
# Draw one of Figs. 1 to 3, with the paper's onsets as dotted lines.
def draw_with_onsets(name, comparison, kind):
    fig, ax = report.canvas()
    rows = draw_errors(ax, comparison, f"Average error on {kind} signals")
    for solver, onset in ONSETS[kind].items():
        ax.axvline(onset, color=report.style(solver)["color"], linestyle=":")
    report.legend(fig)
    caption = f"The curves show the error on {kind} signals. The dotted line in each "
    caption += "solver's colour marks where the paper says that it starts to fail."
    run.figure(name, fig, rows, caption)


# %% [markdown]
# ## Fig. 1: uniform signals

# %%
run.section("fig1", "onsets")
fig1 = over_sparsity("uniform")
draw_with_onsets("fig1", fig1, "uniform")
judge_eomp("on uniform signals", "Fig. 1", fig1)
ratio = fig1.ratio("romp", "omp")
claim = "ROMP has a slightly lower error than OMP on uniform signals"
found = f"On average, the error of our ROMP is {ratio:.2f} times OMP's."
judge(claim, "Fig. 1", "ratio of ROMP's error to OMP's", ratio, found, below=1)

# %% [markdown]
# E-OMP's error is the last to rise, as the paper says. But ROMP's is the first, whereas
# the paper has OMP fail first. Since the paper calls ROMP only slightly better than
# OMP, we asked for no margin there. The paper gives no code, so its ROMP may differ
# from ours, which follows the code of ROMP's own authors. The spikes in ROMP's curve
# come from a few trials in which it ends with about $M$ columns, where least squares is
# unstable.
#
# ## Fig. 2: Gaussian signals

# %%
run.section("fig2", "onsets")
fig2 = over_sparsity("Gaussian")
draw_with_onsets("fig2", fig2, "Gaussian")
squared = fig2.ratio("eomp", "omp", lambda solves: solves.error**2)
remark = f" Its average squared error is {squared:.2f} times OMP's."
judge_eomp("on Gaussian signals", "Fig. 2", fig2, remark)
ratios = {report.label(s): fig2.ratio(s, "romp") for s in ("eomp", "omp")}
claim = "ROMP has the highest error of the three on Gaussian signals"
found = f"Its error is {1 / ratios['E-OMP'].value:.1f} times E-OMP's and "
found += f"{1 / ratios['OMP'].value:.1f} times OMP's."
judge(claim, "Fig. 2", "ratio of each error to ROMP's", Settings(ratios), found)

# %% [markdown]
# Gaussian nonzeros differ widely in size. That suits OMP, which can pick them off from
# the largest down, and here it does as well as E-OMP on average. The tie depends on how
# the error is defined. The paper's formula is explicit, so it decides the verdict. But
# if each error is squared, as the name ANMSE suggests, E-OMP does beat OMP. Squaring
# gives more weight to the trials in which a solver fails badly.
#
# ## Fig. 3: binary signals

# %%
run.section("fig3", "onsets")
fig3 = over_sparsity("binary")
draw_with_onsets("fig3", fig3, "binary")
judge_eomp("on binary signals", "Fig. 3", fig3)

# %% [markdown]
# As in the paper, binary signals are where E-OMP stands furthest ahead of the next best
# solver.
#
# **Exercise 1.** Why does E-OMP's error jump between $S = 42$ and $S = 43$? Test your
# answer with the option `keep` of `cslib.eomp`, which sets how many columns the
# backward step keeps.

# %% tags=["solution"]
# Show the solution
print(f"E-OMP keeps M/3 = {S} columns, so it cannot equal a signal with more nonzeros.")
for keep in (S, S + 6):
    solver = {"eomp": Method(EOMP.solver, keep=keep)}
    solves = Runner(n_jobs=1).sweep(solver, ensemble("binary"), [S + 1], trials=40)
    print(f"If it keeps {keep}, its ANMSE at S = {S + 1} is {solves.error.mean():.2f}.")

# %% [markdown]
# ## Where does each solver start to fail?
#
# The paper's nine onsets are the dotted lines in Figs. 1 to 3. Each is the first $S$
# that fails, so where the paper says that E-OMP "fails only when $S > 52$", we enter
# 53. The paper does not say what counts as failing, so **we say that a solver fails
# when its ANMSE is above 0.01**. That gives the column "ours" in the table. The four
# columns after it try other definitions, to show how much the choice matters. "Any
# error" means that one bad trial is enough, and "most errors" that more than half of
# the trials must be bad. If a solver never fails, the table shows the largest $S$ that
# we tried, plus one.
#
# We count the claim as met for a kind of signal if all three of our onsets are within
# five nonzeros of the paper's.

# %% tags=["hide-input"]
# Find the onsets under each definition of failure, and compare them with the paper's.
run.section("onsets")
FAILS = {
    "ours": lambda errors: errors.mean() > 0.01,
    "mean squared error > 0.01": lambda errors: (errors**2).mean() > 0.01,
    "ANMSE > 0.1": lambda errors: errors.mean() > 0.1,
    "any error > 0.01": lambda errors: (errors > 0.01).any(),
    "most errors > 0.01": lambda errors: (errors > 0.01).mean() > 0.5,
}
rows = []
for kind, comparison in zip(ONSETS, [fig1, fig2, fig3]):
    for solver, errors in comparison.samples("error").items():
        ks = errors.columns.to_numpy()
        first = [ks[fails(errors)].min(initial=ks[-1] + 1) for fails in FAILS.values()]
        rows.append([kind, report.label(solver), ONSETS[kind][solver], *first])
onsets = pd.DataFrame(rows, columns=["signal", "solver", "paper", *FAILS])
run.table("onsets", onsets, "Each number is the first S at which a solver fails.")
gaps = dict(abs(onsets.ours - onsets.paper).groupby(onsets.signal + " signals").max())
claim = "Each solver starts to fail at the number of nonzeros that the paper states"
found = f"The largest gap between our number and the paper's is {listed(gaps, '.0f')}."
note = "We had to define failure ourselves. We chose the cases after seeing the table."
judge(claim, "Section 5.1", "gap in S", Cases(gaps), found, "nine onsets", 6, note=note)

# %% [markdown]
# The onsets agree for binary signals only. None of the other definitions makes all nine
# agree, so we judge by ours. For the other two kinds, the paper's onsets for E-OMP are
# 53 and 48. Since E-OMP keeps only 42 columns, it cannot recover that many nonzeros
# exactly, so the paper must tolerate some error.
#
# ## Fig. 4: the number of measurements and the kind of matrix
#
# Now the signals are binary with $S = 20$, and the number of measurements $M$ varies
# from 50 to 130. We will take a closer look at the `large` values, from 110 up.

# %%
run.section("fig4", "matrices")
if not (Ms := [M for M in size.measurements if 20 <= M <= size.n]):
    raise ValueError(f"the parameter measurements needs a value from 20 to n={size.n}")
large = [M for M in Ms if max(Ms) - M <= 20]


# %% [markdown]
# The paper runs this experiment once with Gaussian matrices and once with Bernoulli
# matrices, and so does the next function.

# %%
def over_measurements(solvers, Ms, trials, **settings):
    matrices = ["gaussian", "bernoulli"]
    problems = [ensemble("binary", M, A, **settings) for A in matrices for M in Ms]
    return run.compare(solvers, problems, [20], trials=trials)


# %% [markdown]
# The paper draws a single matrix for each $M$ and uses it in all the trials. We do the
# same, so our intervals do not allow for the luck of that draw. As a check, we also run
# OMP at the largest values of $M$ with a new matrix in every trial.

# %%
fig4 = over_measurements(SOLVERS, Ms, size.trials, one_matrix=True)
redrawn = over_measurements({"omp": OMP}, large, size.trials)


# %% [markdown]
# The paper says that Bernoulli matrices lower OMP's error, and leave the errors of the
# other two about the same. To see that, we divide a solver's error with Bernoulli
# matrices by its error with Gaussian ones, and add a panel of this ratio to the figure.

# %%
def bernoulli_ratio(comparison, solver, Ms):
    solves = comparison.trials.query("solver == @solver and m in @Ms")
    errors = solves.pivot_table("error", "trial", "matrix")
    return mean_ratio(errors.bernoulli, errors.gaussian)


# %% tags=["hide-input"]
# Draw Fig. 4, and judge its three claims.
run.section("fig4")
fig, axes = report.canvas(1, 3, (10.5, 3.6))
panels, xlabel = {}, "measurements $M$"
for ax, letter, matrix in zip(axes, "ab", ["Gaussian", "Bernoulli"]):
    part = fig4.where(f"matrix == '{matrix.lower()}'")
    panels[letter] = draw_errors(ax, part, f"({letter}) {matrix} matrix", "m", xlabel)
rows = [(s, M, *bernoulli_ratio(fig4, s, [M])) for s in ("omp", "romp") for M in Ms]
panels["c"] = pd.DataFrame(rows, columns=["solver", "m", "ratio", "low", "high"])
report.lines(axes[2], panels["c"], "m", "ratio", xlabel=xlabel, ylabel="ratio")
axes[2].set(title="(c) Bernoulli divided by Gaussian", ylim=(0.4, 1.4))
report.legend(fig)
caption = "Panels (a) and (b) show the error on binary signals with 20 nonzeros. Panel "
caption += "(c) is ours, and a value below 1 there means that Bernoulli matrices help."
run.figure("fig4", fig, panels, caption)
judge_eomp("over a range of M", "Fig. 4", fig4.where("matrix == 'gaussian'"))
RATIO = "ratio of the error with Bernoulli matrices to that with Gaussian ones"
parts = filter(None, [[M for M in Ms if M not in large], large])
ratios = {f"M = {min(p)} to {max(p)}": bernoulli_ratio(fig4, "omp", p) for p in parts}
_, low, high = bernoulli_ratio(redrawn, "omp", large)
claim = "OMP's error is lower with Bernoulli matrices than with Gaussian ones"
found = f"The ratio of the two errors is {listed(ratios)}. Like the paper, we use one "
found += "matrix for each M. With a new matrix in every trial, the ratio at large M "
found += f"has a confidence interval of {low:.2f} to {high:.2f}."
note = "We chose the ranges of M, and to ask for no margin, after seeing the numbers."
judge(claim, "Fig. 4", RATIO, Cases(ratios), found, below=1, note=note)
ratios = {report.label(s): bernoulli_ratio(fig4, s, Ms) for s in ("eomp", "romp")}
claim = "Bernoulli matrices leave the errors of E-OMP and ROMP about the same"
found = f"The Bernoulli error divided by the Gaussian one is {listed(ratios)}. ROMP's "
found += f"ratio could be from {ratios['ROMP'].low:.2f} to {ratios['ROMP'].high:.2f}."
judge(claim, "Fig. 4", RATIO, Settings(ratios), found, above=0.9, below=1 / 0.9)

# %% [markdown]
# With either kind of matrix, E-OMP needs far fewer measurements to reach a small error.
# Panel (c) has no curve for E-OMP, because at large $M$ its ratio would be zero divided
# by zero. For the last verdict above, we therefore average the errors over all $M$
# before we divide them.
#
# With these particular matrices, the Bernoulli ones lower OMP's error on average over
# the large values of $M$, but not over the others. Here the paper says only that the
# error "decreases", and not that it does so clearly, so we ask for no margin. We
# settled on that rule, and on where to divide the range of $M$, after seeing the
# numbers. The verdict follows the paper's own set-up, which has one matrix for each
# $M$. The decrease may still be the luck of those matrices, because it is no longer
# clear when every trial has a new one.
#
# We take "about the same" to mean within 10 %. ROMP's error is lower with Bernoulli
# matrices, but we cannot tell whether by more than 10 %, because a few of its trials
# have huge errors. With a new matrix in every trial, as in the appendix, both E-OMP and
# ROMP do stay within 10 %.
#
# ## Fig. 5: noisy measurements
#
# The paper adds Gaussian noise of size $10^{-4}$, which we take to be the standard
# deviation in each measurement. It says that E-OMP's tolerance $\beta$ should depend on
# the noise, so we set $\beta$ to the typical norm of the noise, $10^{-4} \sqrt M$.

# %%
run.section("fig5")
NOISE = 1e-4
solvers = SOLVERS | {"eomp": Method(EOMP.solver, beta=NOISE * size.m**0.5)}
SPLIT = {"uniform": 32, "binary": 13}  # the S at which E-OMP overtakes OMP in Fig. 5
fig5 = {kind: over_sparsity(kind, solvers, noise_std=NOISE) for kind in SPLIT}

# %% tags=["hide-input"]
# Draw Fig. 5, and judge its claim on each side of the point where the curves cross.
fig, axes = report.canvas(1, 2, (9.4, 3.6))
panels, cases = {}, {}
found = "We divide its error by the lower of the other two, so below 1 it beats both."
for ax, letter, (kind, noisy) in zip(axes, "ab", fig5.items()):
    panels[letter] = draw_errors(ax, noisy, f"({letter}) noisy {kind} signals")
    ratios = {}
    for _, ks in noisy.trials.k.groupby(noisy.trials.k >= SPLIT[kind]):
        part = noisy.where(f"{ks.min()} <= k <= {ks.max()}")
        label = f"S = {ks.min()} to {ks.max()}"
        ratios[label] = max(part.ratio("eomp", "omp"), part.ratio("eomp", "romp"))
    cases[f"{kind} signals"] = Cases(ratios)
    found += f" On {kind} signals, that gives {listed(ratios, '.1f')}."
report.legend(fig)
run.figure("fig5", fig, panels, "The curves show the error with noisy measurements.")
claim = "E-OMP has a clearly lower error than OMP and ROMP when there is noise"
note = "We chose where to divide the range of S after seeing the figure."
judge(claim, "Fig. 5", "ratio of these errors", Cases(cases), found, note=note)

# %% [markdown]
# Averaged over a whole panel, E-OMP has the lowest error, as the paper says. But on the
# left of each panel, where the signals have few nonzeros, OMP is more accurate. Both
# errors are only a few percent there, and OMP has the advantage of knowing $S$. Because
# the curves cross, we judge the two sides separately.
#
# **Exercise 2.** Why is E-OMP less accurate on the left of each panel? Test your answer
# on uniform signals with $S = 10$.

# %% tags=["solution"]
# Show the solution
print("E-OMP keeps M/3 columns however small S is, and the spare ones fit the noise.")
solvers_tried = {"OMP": OMP, "E-OMP": solvers["eomp"]}
solvers_tried["E-OMP with keep=10"] = Method(solvers["eomp"].solver, keep=10)
noisy = ensemble("uniform", noise_std=NOISE)
solves = Runner(n_jobs=1).sweep(solvers_tried, noisy, [10], trials=40)
print(f"At S = 10 the ANMSE is {listed(per_trial(solves, 'error').mean(), '.3f')}.")

# %% [markdown]
# ## Does E-OMP owe its success to least squares?
#
# The paper credits E-OMP's success to picking columns by least squares,
# $\Phi^\dagger r$, instead of by correlation, $\Phi^T r$. It shows no experiment on
# this, so we run E-OMP both ways and measure two things. The first is the share of the
# true columns that the first forward step misses. To see it, we stop after one
# iteration and keep all $M/2$ columns. The second is the error at the end of a whole
# run. To save time, this experiment and the next use every fifth value of $S$ and a
# fifth as many trials.

# %%
run.section("selection", "keep", "matrices")
few = max(size.trials // 5, 6)
grid = {ensemble(kind): range(5, min(MAX_S[kind], size.m) + 1, 5) for kind in MAX_S}
run.section("selection")
RULES = ["least_squares", "correlation"]
whole = {rule: Method(EOMP.solver, select=rule) for rule in RULES}
once = {r: Method(whole[r].solver, max_iter=1, keep=size.m // 2) for r in RULES}
rows, misses, errors = [], {}, {}
for kind, (problems, ks) in zip(MAX_S, grid.items()):
    missed = 1 - per_trial(run.sweep(once, problems, ks, trials=few), "support_found")
    error = per_trial(run.sweep(whole, problems, ks, trials=few), "error")
    rows += [(kind, rule, missed[rule].mean(), error[rule].mean()) for rule in RULES]
    misses[f"{kind} signals"] = mean_ratio(missed.least_squares, missed.correlation)
    errors[f"{kind} signals"] = mean_ratio(error.least_squares, error.correlation)

# %% tags=["hide-input"]
# Show both measurements, and judge the two claims.
table = pd.DataFrame(rows, columns=["signal", "picked by", "share missed", "ANMSE"])
run.table("selection", table, "Each row is E-OMP with one way of picking columns.")
claim = "Least squares is more likely than correlation to pick the true columns"
found = "We divide the number of true columns that least squares misses by the number "
found += f"that correlation misses. That gives {listed(misses)}."
judge(claim, "Section 3.1", "ratio of the numbers missed", Settings(misses), found)
claim = "Picking columns by least squares instead of correlation lowers the final error"
found = f"Its error divided by that with correlation is {listed(errors)}."
judge(claim, "Sections 3.1, 5.1 and 6", "ratio of the errors", Cases(errors), found)

# %% [markdown]
# So least squares does pick better columns. That lowers the final error for uniform
# signals and for binary ones, which are the case that the paper stresses. For Gaussian
# signals the error seems to rise, but the interval is too wide to be sure of that.
#
# ## How many columns should the backward step keep?
#
# The paper says that keeping $M/3$ columns worked best in practice, but does not show
# its trials. There is a trade-off. Keeping more allows signals with more nonzeros, but
# it makes the set $T$ larger, and a least-squares fit on nearly $M$ columns is
# unstable. We try five numbers from $M/6$ to $M/2$. The paper wants one rule for all
# signals, so we average over the three kinds. The claim holds unless another choice
# lowers the error by 10 % or more.

# %%
run.section("keep")
counts = [int(size.m / divisor) for divisor in (6, 4, 3, 2.5, 2)]
keeping = {str(count): Method(EOMP.solver, keep=count) for count in counts}
kept = run.compare(keeping, list(grid), grid.get, trials=few)
means = kept.trials.pivot_table("error", "solver", "coefficients", sort=False)
table = means.set_axis(list(MAX_S), axis=1).reset_index(names="columns kept")
run.table("keep", table, "Each entry is E-OMP's ANMSE on one kind of signal.")
third = str(size.m // 3)
ratios = {f"against {j}": kept.ratio(third, j) for j in keeping if j != third}
claim = "E-OMP works best when its backward step keeps M/3 columns"
found = f"It has {max(ratios.values()):.2f} times the error of the best other choice."
judge(claim, "Section 4", "ratio of the errors", Settings(ratios), found, below=1 / 0.9)

# %% [markdown]
# The paper's choice is the best on average. Only binary signals gain from keeping a few
# more columns.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Slips and gaps in the paper, and what we did about them
#
# - Line 11 of Algorithm 1 computes $\Phi_T^\dagger r$ while the set $T$ is still empty,
#   which would select nothing. We use the whole matrix $\Phi$ there.
# - We round $M/2$ and $M/3$ down.
# - The iteration often goes round in a cycle, so `cslib.eomp` also stops when it meets
#   a set $T$ that it has seen before.
# - The text says that the backward step removes $M/2 - M/3$ columns, but Algorithm 1
#   says that it keeps $M/3$. The two agree only in the first iteration. We follow
#   Algorithm 1, since otherwise $T$ can have more than $M$ columns by the third
#   iteration, and the least-squares fit is then no longer unique.
# - The paper's onsets for E-OMP on uniform and Gaussian signals come near ours if
#   failure means an ANMSE above 0.1. But that definition moves our onsets for binary
#   signals away from the paper's.
# - For Gaussian signals, the paper may have exchanged the onsets of OMP and ROMP. It
#   has ROMP cope with three times as many nonzeros as OMP, yet calls ROMP the worst. If
#   we exchange those two, the paper's onsets are 48 for E-OMP, 46 for OMP and 15 for
#   ROMP. Those are near the values of $S$ at which most of our trials fail, in the last
#   column of our table.
# - The paper cites ROMP without giving its steps, so ours follows the code of ROMP's
#   authors. It takes the $S$ columns with the largest correlations, and divides them
#   into groups in which the correlations differ by at most a factor of two. It adds the
#   group with the largest sum of squared correlations, and repeats until it has $2S$
#   columns or the residual is zero.
# - If the noise's $10^{-4}$ were a variance, the noise would be about as strong as the
#   measurements. That is why we take it to be a standard deviation.
# - The text does not give the range of $S$ in Fig. 3, so we use the range that it gives
#   for noisy binary signals.
# - The text and the caption put the panels of Fig. 5 in different orders, and we follow
#   the caption.
# - In Figs. 1, 2, 3 and 5 we use the same 500 matrices at every value of $S$.
#
# ### Fig. 4 with a new matrix in every trial
#
# With one matrix for each $M$, a difference between panels (a) and (b) of Fig. 4 could
# be the luck of the draw. Here we repeat the whole experiment with a new matrix in
# every trial, and with a fifth as many trials.

# %%
run.section("matrices")
fresh = over_measurements(SOLVERS, Ms, few)
rows = [(report.label(s), *bernoulli_ratio(fresh, s, Ms)) for s in SOLVERS]
table = pd.DataFrame(rows, columns=["solver", "ratio", "interval from", "interval to"])
run.table("matrices", table, "Each ratio is the Bernoulli error over the Gaussian one.")

# %% [markdown]
# ## The verdicts of this run
#
# This table repeats the one at the top with the numbers of the present run, and marks
# any verdict that differs from the one in our saved results.

# %%
run.finish(
    'Aziz, Salim and Osamy, "Sparse signals reconstruction via adaptive iterative '
    'greedy algorithm" (2014).',
    not_compared=[
        "The remark that every forward step picks a true column has no experiment.",
        "That the backward step undoes mistakes is shown by a slider, but not judged.",
        "We had the paper's text without its figures, so we could not compare curves.",
    ],
)
