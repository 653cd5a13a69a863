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
# <img src="../figures/04_aziz2014_eomp/fig3.png" width="420"
# alt="On binary signals, E-OMP's error rises far later than OMP's or ROMP's">

# %% [markdown] tags=["finding"]
# Averaged over each figure, E-OMP has a much lower error than OMP and ROMP on binary
# and uniform signals, though in noise OMP is more accurate on the sparser ones. On
# Gaussian signals it only ties with OMP. Under our threshold, the three solvers start
# to fail within one nonzero of the paper's values for binary signals, but not for the
# others.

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
m = None  # the number of measurements
sparsities = None  # the values of S; each figure takes those within its own range
measurements = None  # the values of M in fig4
trials = None  # the problems at each point

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, Runner, curve, mean_ratio, per_trial
from cslib.metrics import relative_error
from cslib.notebook import Run, slider
from cslib.problems import Ensemble
from cslib.report import Cases, Settings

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
run.summary()

# %% [markdown]
# ## Where does OMP go wrong?
#
# We observe $y = \Phi x$: $M$ measurements of a signal of length $N > M$ that has only
# $S$ nonzeros. Orthogonal matching pursuit (OMP) adds the column, or *atom*, with the
# largest correlation $C = \Phi^T r$ to the residual, and refits the weights $W$. It
# never takes a choice back. In the paper's example, a wrong column correlates best.

# %%
run.section("example")
Phi, x = np.array([[1, 1, 0], [1, 1, 0], [1, 0, 0], [1, 0, 1]]), np.array([0, 1, 1])
C = Phi.T @ Phi @ x
W1, W2 = (cslib.omp(Phi, Phi @ x, steps, normalize=False).x for steps in (1, 2))
example = pd.DataFrame({"column": [1, 2, 3], "x": x, "C": C})
example = example.assign(W_after_one_step=W1, W_after_two_steps=W2)
run.table("example", example, "With one of its two steps wasted, OMP cannot reach x.")
gap = max(abs(C - [3, 2, 1]).max(), abs(W1 - [0.75, 0, 0]).max())
run.claim(
    "OMP picks the wrong column", "Section 3", "C = [3, 2, 1], W = 0.75",
    "largest difference from those numbers", gap, below=1e-9,
)
run.section()


# %% [markdown]
# ## The algorithm
#
# E-OMP picks many columns at once by least squares, and then prunes. It is not told
# $S$. Write $[v]_j$ for $v$ with only its $j$ largest entries kept. From $E = 0$ and
# $r = y$, it repeats
#
# $$T = \operatorname{supp}\,[\Phi^\dagger r]_{M/2} \cup \operatorname{supp} E, \qquad
# E = [\Phi_T^\dagger y]_{M/3}, \qquad r = y - \Phi E$$
#
# until $\|r\| < \beta$, or for $K_{max} = M$ iterations. This is its Algorithm 1:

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
# The paper's matrices have Gaussian entries of deviation $1/N$. We try a binary signal,
# whose nonzeros are all 1. That is hard for OMP, since none of them stands out.

# %%
def ensemble(law, m=size.m, matrix="gaussian", **settings):
    return Ensemble(size.n, m, law, matrix, gain=m**0.5 / size.n, **settings)


S = size.m // 3  # as many as E-OMP keeps
Phi, x, y = ensemble("ones").problem(S, seed=run.seed)
path = []  # the library's iterates
cslib.eomp(Phi, y, beta=1e-6, normalize=False, callback=path.append)
for K, E in enumerate(path, 1):
    assert np.allclose(eomp(Phi, y, K), E), f"listing and library differ at step {K}"
greedy = cslib.omp(Phi, y, S, normalize=False).x
print(f"OMP's error after {S} steps: {relative_error(greedy, x):.2f}")
print(f"E-OMP's error after {len(path)} steps: {relative_error(path[-1], x):.2f}")


# %% [markdown]
# ## Why does it work?
#
# Move the slider through that recovery, half an iteration at a time. The grey bars are
# the true signal, and each mark is the weight of one atom.

# %% tags=["hide-input"]
# Draw the atoms that enter in a forward step, or leave in a backward one.
def atoms(half_step):
    K, backward = divmod(half_step, 2)
    before = path[K - 1] if K else np.zeros(size.n)
    F = np.linalg.pinv(Phi) @ (y - Phi @ before)
    T = (before != 0) | (abs(F) >= np.sort(abs(F))[-(size.m // 2)])
    W = np.zeros(size.n)
    W[T] = np.linalg.lstsq(Phi[:, T], y)[0]
    stay = (path[K] if backward else before) != 0
    held, move = stay if backward else T, T & ~stay
    mark, verb = ("x", "leave") if backward else ("^", "enter")
    fig, ax = report.canvas(size=(7.5, 3.2))
    ax.vlines(np.flatnonzero(x), 0, 1, color="0.8", linewidth=2)
    ax.plot(np.flatnonzero(stay), W[stay], "o", color="#332288", ms=4, label="stay")
    ax.plot(np.flatnonzero(move), W[move], mark, color="#D55E00", ms=4, label=verb)
    ax.set(xlim=(-3, size.n + 2), ylim=(-1, 1.8), xlabel="atom", ylabel="weight")
    ax.set_title(
        f"Iteration {K + 1}: {move.sum()} atoms {verb}, "
        f"and {x[held].sum():.0f} of the {S} true ones are held"
    )
    report.legend(fig)
    return fig


slider(atoms, range(2 * len(path)), start=1)

# %% [markdown]
# E-OMP picks many wrong atoms, but it refits on far more than it keeps. Once the true
# ones are all among them the fit is exact, and the wrong ones lose their weight.
#
# ## How we compare
#
# The rivals are OMP, on raw correlations as in the paper's (3), and regularised OMP
# (ROMP), which adds a group of similar correlations at each step. Both are told $S$.
# The paper's error, ANMSE, is the mean of $\|\hat x - x\| / \|x\|$. We average it over
# a figure's whole range, and **"lower" means lower by at least a tenth**.

# %%
LAWS = {"uniform": "uniform", "Gaussian": "gaussian", "binary": "ones"}
DENSEST = {"uniform": 70, "gaussian": 55, "ones": 50}  # where each figure ends
LOWER = 0.9
EOMP = Method(cslib.eomp, beta=1e-6, normalize=False)
OMP = Method(cslib.omp, told=("k",), normalize=False)
SOLVERS = {"eomp": EOMP, "omp": OMP, "romp": Method(cslib.romp, normalize=False)}


# %% tags=["hide-input"]
# Race the solvers over the sparsities, and judge whether E-OMP is best.
def over_sparsity(law, solvers=SOLVERS, **noise):
    ks = [k for k in size.sparsities if k <= DENSEST[law]]
    return run.compare(solvers, ensemble(law, **noise), ks, trials=size.trials)


def over_rivals(race):
    ratios = {"against OMP": race.ratio("eomp", "omp")}
    return Settings(ratios | {"against ROMP": race.ratio("eomp", "romp")})


def claim_lowest(setting, where, ratios, note=""):
    run.claim(
        f"E-OMP is best {setting}", where, "clearly lower error",
        "ratio of its error to a rival's", ratios, below=LOWER, note=note,
    )


# Draw the error curves, with the sparsities at which the paper says each solver fails.
ONSETS = {
    "uniform": {"eomp": 53, "omp": 7, "romp": 22},
    "Gaussian": {"eomp": 48, "omp": 15, "romp": 46},
    "binary": {"eomp": 36, "omp": 12, "romp": 14},
}


def draw(name, panels, caption, x="k", onsets=None):
    curves = {title: curve(race.trials, x, "error") for title, race in panels.items()}
    inches = 3.4 + 3 * len(panels), 3.6
    fig, axes = report.canvas(1, len(panels), inches, sharey=True, squeeze=False)
    for ax, (title, rows) in zip(axes.flat, curves.items()):
        banded = rows.assign(low=rows.low.mask(rows.high - rows.low > 0.5))
        report.lines(ax, banded, x, "error", title=title)
        ax.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        ax.set_yticks([0, 0.01, 0.1, 1], ["0", "0.01", "0.1", "1"])
        ax.set(xlabel="nonzeros $S$" if x == "k" else "measurements $M$")
    axes[0, 0].set(ylabel="ANMSE", ylim=(-0.001, 2.5))
    for solver, onset in (onsets or {}).items():
        ax.axvline(onset, color=report.style(solver)["color"], linestyle=":")
    if onsets:
        ax.plot([], [], "k:", label="first failure in the paper")
        caption += " Each dotted line has its solver's colour."
    report.legend(fig)
    caption += " The axis is linear up to 0.01, and logarithmic above."
    caption += " Bands are 95 % intervals, left out where wider than 0.5."
    run.figure(name, fig, curves, caption)


# %% [markdown]
# ## Fig. 1: uniform signals

# %%
run.section("fig1", "onsets")
fig1 = over_sparsity("uniform")

# %% tags=["hide-input"]
# Draw and judge Fig. 1.
caption = "Error for nonzeros uniform on [−1, 1]."
draw("fig1", {"uniform signals": fig1}, caption, onsets=ONSETS["uniform"])
claim_lowest("on uniform signals", "Fig. 1", over_rivals(fig1))
run.claim(
    "ROMP beats OMP on uniform signals", "Fig. 1", "slightly lower error",
    "ratio of OMP's error to ROMP's", fig1.ratio("omp", "romp"), above=1,
    note="The paper calls the lead slight, so we ask for no margin. It does not give "
    "its ROMP's code, and ours follows that of ROMP's authors.",
)

# %% [markdown]
# E-OMP's error rises last. ROMP's spikes come from a few trials in which it ends with
# about $M$ columns, where least squares is unstable.
#
# ## Fig. 2: Gaussian signals

# %%
run.section("fig2", "onsets")
fig2 = over_sparsity("gaussian")

# %% tags=["hide-input"]
# Draw and judge Fig. 2.
caption = "Error for standard Gaussian nonzeros."
draw("fig2", {"Gaussian signals": fig2}, caption, onsets=ONSETS["Gaussian"])
note = "The error is as the paper defines it. Squared, as its name says, E-OMP leads."
claim_lowest("on Gaussian signals", "Fig. 2", over_rivals(fig2), note)
run.claim(
    "ROMP is worst on Gaussian signals", "Fig. 2", "highest error",
    "ratio of another's error to ROMP's",
    Settings({report.label(s): fig2.ratio(s, "romp") for s in ("eomp", "omp")}),
    below=LOWER,
)

# %% [markdown]
# Nonzeros of very unequal sizes suit OMP, and it draws level with E-OMP.

# %% [markdown]
# ## Fig. 3: binary signals

# %%
run.section("fig3", "onsets")
fig3 = over_sparsity("ones")

# %% tags=["hide-input"]
# Draw and judge Fig. 3.
caption = "Error for nonzeros equal to 1."
draw("fig3", {"binary signals": fig3}, caption, onsets=ONSETS["binary"])
claim_lowest("on binary signals", "Fig. 3", over_rivals(fig3))

# %% [markdown]
# This is E-OMP's largest lead over the better rival, as in the paper.
#
# **Exercise 1.** Why does E-OMP's error jump between $S = 42$ and $43$? Test your
# answer with the option `keep` of `cslib.eomp`.

# %% tags=["solution"]
# Show the solution
third = size.m // 3
print(f"It keeps {third} entries, so it cannot equal a signal with more.")
roomier = {f"keep {j}": Method(EOMP.solver, keep=j) for j in (third, third + 6)}
at_the_edge = cslib.compare(
    roomier, size.n, size.m, [third, third + 1],
    matrix="gaussian", coefficients="ones", trials=40, n_jobs=1,
)
print("The recoveries in 40 trials:")
print(at_the_edge.trials.pivot_table("success", "k", "solver", "sum"))

# %% [markdown]
# ## Where does each solver start to fail?
#
# The paper names nine such sparsities, the dotted lines above, but no threshold. Ours
# is an ANMSE above 0.01. The other columns show how much that choice matters.

# %% tags=["hide-input"]
# Find the first failures, and judge them.
run.section("onsets")
FAILS = {
    "ours": lambda errors: errors.mean() > 0.01,
    "if_squared": lambda errors: (errors**2).mean() > 0.01,
    "if_over_0.1": lambda errors: errors.mean() > 0.1,
    "if_any_trial_fails": lambda errors: (errors > 0.01).any(),
    "if_most_trials_fail": lambda errors: (errors > 0.01).mean() > 0.5,
}
rows = []
for kind, race in zip(LAWS, [fig1, fig2, fig3]):
    for solver, errors in race.samples("error").items():
        ks = errors.columns.to_numpy()
        first = [ks[fails(errors)].min(initial=ks[-1] + 1) for fails in FAILS.values()]
        rows.append([kind, solver, ONSETS[kind][solver], *first])
onsets = pd.DataFrame(rows, columns=["signal", "solver", "paper", *FAILS])
run.table("onsets", onsets, "The first S that fails, or one past the range if none.")
gaps = abs(onsets.ours - onsets.paper).groupby(onsets.signal).max()
run.claim(
    "Failure starts at the stated sparsities", "Section 5.1", "nine values of S",
    "largest of the three solvers' gaps in S",
    Cases({f"for {kind} signals": gaps[kind] for kind in LAWS}), below=6,
    note="The threshold is ours, and so is the allowance of five. We split by signal "
    "after seeing the numbers. Keeping 42 entries, E-OMP cannot be exact at the "
    "paper's 47 or 52.",
)

# %% [markdown]
# ## Fig. 4: how many measurements?
#
# The paper draws a single matrix for each $M$, so the intervals are for that matrix.
# It also tries Bernoulli matrices, whose entries differ only in sign.

# %% tags=["hide-input"]
# Race the solvers over M, and compare the two kinds of matrix.
run.section("fig4", "matrices")


def over_measurements(solvers, ms, trials, **settings):
    laws = ["gaussian", "bernoulli"]
    each = [ensemble("ones", M, matrix, **settings) for matrix in laws for M in ms]
    return run.compare(solvers, each, [20], trials=trials)


def bernoulli_effect(solves, solver):
    errors = solves[solves.solver == solver].pivot_table("error", "trial", "matrix")
    return mean_ratio(errors.bernoulli, errors.gaussian)


def others_effect(solves):
    others = ["eomp", "romp"]
    return Settings({report.label(s): bernoulli_effect(solves, s) for s in others})


EFFECT = "ratio of Bernoulli error to Gaussian"

# Draw and judge Fig. 4.
run.section("fig4")
fig4 = over_measurements(SOLVERS, size.measurements, size.trials, one_matrix=True)
a, b = fig4.where("matrix == 'gaussian'"), fig4.where("matrix == 'bernoulli'")
panels = {"(a) Gaussian matrix": a, "(b) Bernoulli matrix": b}
draw("fig4", panels, "Error for binary signals with 20 nonzeros.", "m")
claim_lowest("over the range of M", "Fig. 4", over_rivals(a))
run.claim(
    "Bernoulli matrices help OMP", "Fig. 4", "lower error", EFFECT,
    bernoulli_effect(fig4.trials, "omp"), below=LOWER,
    note="The paper gives no size for the drop. At large M these matrices lower the "
    "error of OMP and of ROMP a little, which new matrices leave in doubt for OMP.",
)
run.claim(
    "Bernoulli matrices barely alter E-OMP and ROMP", "Fig. 4", "about the same",
    EFFECT, others_effect(fig4.trials), above=LOWER, below=1 / LOWER,
    note="A few spikes of ROMP's leave the interval too wide. With a new matrix in "
    "each trial, it holds.",
)

# %% [markdown]
# E-OMP needs far fewer measurements for a small error, with either kind of matrix.
#
# ## Fig. 5: noise
#
# We read the paper's noise of $10^{-4}$ as the deviation of each entry, and set E-OMP's
# $\beta$ to about the noise's norm.

# %%
run.section("fig5")
NOISE = 1e-4
stopped = Method(cslib.eomp, beta=NOISE * size.m**0.5, normalize=False)
a = over_sparsity("uniform", SOLVERS | {"eomp": stopped}, noise_std=NOISE)
b = over_sparsity("ones", SOLVERS | {"eomp": stopped}, noise_std=NOISE)

# %% tags=["hide-input"]
# Draw and judge Fig. 5.
panels = {"(a) noisy uniform signals": a, "(b) noisy binary signals": b}
draw("fig5", panels, "Error with Gaussian noise of deviation 0.0001.")
ratios = Cases({
    "on the denser signals": Settings({
        "uniform, from S = 32": over_rivals(a.where("k >= 32")),
        "binary, from S = 13": over_rivals(b.where("k >= 13")),
    }),
    "on the sparser ones": Settings({
        "uniform": over_rivals(a.where("k < 32")),
        "binary": over_rivals(b.where("k < 13")),
    }),
})
note = (
    "On the sparser signals OMP, told S, is more accurate, though both errors there "
    "are small. Over each whole panel E-OMP leads. We split after seeing the figure."
)
claim_lowest("in noise", "Fig. 5", ratios, note)

# %% [markdown]
# **Exercise 2.** Why is E-OMP behind on the left of each panel? Test your answer on
# uniform signals with $S = 10$.

# %% tags=["solution"]
# Show the solution
print("It always keeps M/3 entries, and the spare ones fit the noise. The ANMSE:")
lean = Method(stopped.solver, keep=10)
rivals = {"OMP": OMP, "E-OMP": stopped, "E-OMP keeping 10": lean}
noisy = ensemble("uniform", noise_std=NOISE)
solves = Runner(n_jobs=1).sweep(rivals, noisy, [10], trials=40)
print(per_trial(solves, "error").mean().round(3).to_string(header=False))

# %% [markdown]
# ## Is least squares the reason?
#
# The paper credits its lead to picking columns by $\Phi^\dagger r$ and not by
# $\Phi^T r$. It shows no experiment, so we change that one line. To see the first pick
# alone, we stop after one iteration and prune nothing. Such experiments of ours take
# every fifth sparsity, and a fifth of the trials.

# %% tags=["hide-input"]
# The problems of our own experiments.
run.section("selection", "keep", "matrices")
few = max(size.trials // 5, 6)
signals = [ensemble(law) for law in LAWS.values()]


def coarse(problems):
    return range(5, DENSEST[problems.coefficients] + 1, 5)


# Change the rule that picks columns, and judge the effect.
run.section("selection")
RULES = ["least_squares", "correlation"]
whole = {rule: Method(EOMP.solver, select=rule) for rule in RULES}
once = {r: Method(whole[r].solver, max_iter=1, keep=size.m // 2) for r in RULES}
rows, misses, gains = [], {}, {}
for kind, problems in zip(LAWS, signals):
    picks = run.sweep(once, problems, coarse, trials=few)
    missed = 1 - per_trial(picks, "support_found")
    error = per_trial(run.sweep(whole, problems, coarse, trials=few), "error")
    rows += [(kind, rule, missed[rule].mean(), error[rule].mean()) for rule in RULES]
    misses[f"{kind} signals"] = mean_ratio(missed.least_squares, missed.correlation)
    gains[f"for {kind} signals"] = mean_ratio(error.least_squares, error.correlation)
selection = pd.DataFrame(rows, columns=["signal", "select", "missed", "error"])
caption = "The share of true columns that the first pick misses, and the final ANMSE."
run.table("selection", selection, caption)
run.claim(
    "Least squares picks better columns", "Section 3.1", "more true ones",
    "ratio of its misses to correlation's", Settings(misses), below=LOWER,
)
run.claim(
    "Least squares lowers the error", "Sections 3.1, 5.1 and 6", "better",
    "ratio of its error to correlation's", Cases(gains), below=LOWER,
    note="The experiment is ours. The paper stresses binary signals.",
)

# %% [markdown]
# So least squares does pick better, and that lowers the final error for binary and
# uniform signals. For Gaussian ones we see no gain.

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Errata and readings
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
#   where its error can be small but not zero. A threshold of 0.1 comes near those two
#   onsets, but moves the binary ones away from the paper's.
# - For Gaussian signals the onsets of OMP and ROMP may have been exchanged. The text
#   has ROMP last three times as long as OMP, yet calls it the worst. Exchanged, all
#   three are near where most of our trials begin to fail.
# - ROMP is cited, not restated, so ours follows its authors' code. It cuts the $S$
#   best-correlated columns into groups that each span a factor of two, adds the
#   strongest group, and stops at $2S$ columns.
# - Read as a variance, the noise would be about as strong as the measurements.
# - The range of Fig. 3 is not in the text, so we take that of the noisy binary signals.
#   The text and the caption order the panels of Fig. 5 differently, and we follow the
#   caption.
# - The sparsities of a trial share one matrix. Each point still has its full count of
#   independent draws.

# %% [markdown]
# ### Fig. 2 with the error squared

# %%
run.section("fig2")
squared = fig2.ratio("eomp", "omp", lambda solves: solves.error**2)
run.check(
    "With the error squared, E-OMP beats OMP on Gaussian signals", "Fig. 2",
    "ratio of its squared error to OMP's", squared, below=LOWER,
)

# %% [markdown]
# ### Is $M/3$ the best number to keep?
#
# The paper found it so, but does not show the trials. Keeping more admits denser
# signals, and leaves the fit on $T$ fewer spare measurements.

# %%
run.section("keep")
counts = [int(size.m / d) for d in (6, 4, 3, 2.5, 2)]
keeping = {str(count): Method(EOMP.solver, keep=count) for count in counts}
kept = run.compare(keeping, signals, coarse, trials=few)
means = kept.trials.pivot_table("error", "solver", "coefficients", sort=False)
keep = means.set_axis(list(LAWS), axis=1).reset_index(names="keep")
third = str(size.m // 3)
run.table("keep", keep, f"E-OMP's ANMSE by the number kept. The paper's is {third}.")
ratios = {f"against {j}": kept.ratio(third, j) for j in keeping if j != third}
run.claim(
    "Keeping M/3 is best in practice", "Section 4", "optimal in practice",
    "ratio of its error to another choice's", Settings(ratios), below=1 / LOWER,
    note="The paper wants one rule for all signals, so we pool the three kinds. Binary "
    "ones alone gain, by about a quarter, from keeping a few more.",
)

# %% [markdown]
# ### Fig. 4 with a new matrix in every trial
#
# With one matrix for each $M$, a difference between the panels could be the luck of the
# draw. OMP's apparent drop at large $M$, from 110 up, is small, so it gets the full
# count of trials. We chose that range after seeing Fig. 4.

# %%
run.section("matrices")
fresh = over_measurements(SOLVERS, size.measurements, few)
largest = [M for M in size.measurements if max(size.measurements) - M <= 20]
large = over_measurements({"omp": OMP}, largest, size.trials)
matrices = fresh.trials.pivot_table("error", "solver", "matrix").reset_index()
run.table("matrices", matrices, "ANMSE over all M, with a new matrix in each trial.")
run.check(
    "E-OMP is best with new Bernoulli matrices", "Fig. 4",
    "ratio of its error to a rival's",
    over_rivals(fresh.where("matrix == 'bernoulli'")), below=LOWER,
)
run.check(
    "New Bernoulli matrices barely alter E-OMP and ROMP", "Fig. 4", EFFECT,
    others_effect(fresh.trials), above=LOWER, below=1 / LOWER,
)
run.check(
    "At large M, new Bernoulli matrices help OMP a little", "Fig. 4", EFFECT,
    bernoulli_effect(large.trials, "omp"), below=1,
)

# %%
run.finish(
    'Aziz, Salim and Osamy, "Sparse signals reconstruction via adaptive iterative '
    'greedy algorithm" (2014).',
    not_compared=[
        "The remark that a forward step of M/2 secures a true column in every "
        "iteration, which motivates that size and has no experiment in the paper.",
        "That the backward step corrects the forward step's errors, which the "
        "notebook's slider shows but no rule judges.",
        "The paper's plotted curves and axes: we had its text without the figures.",
        "Table 1, which is notation.",
    ],
)
