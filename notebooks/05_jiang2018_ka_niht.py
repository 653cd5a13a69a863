# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Hard thresholding with prior knowledge
#
# Q. Jiang, R. C. de Lamare, Y. Zakharov, S. Li and X. He, "Knowledge-aided normalized iterative hard thresholding
# algorithms for sparse recovery", 2018.
#
# We observe $y = Ax + e$, with $M$ noisy measurements of a signal of length $N > M$ that has only $K$ nonzeros. Often
# we also know which entries are *likely* to be nonzero. The paper adds such probabilities to normalised iterative hard
# thresholding (NIHT), first fixed (KA-NIHT) and then reinforced as it runs (RKA-NIHT). It claims that priors help, that
# reinforcing them helps more, and that the result beats the log-weighted OMP of Scarlett, Evans and Dey.
#
# The results at the paper's own scale are [published here](../figures/README.md#05_jiang2018_ka_niht).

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
measurements = None  # the values of M in fig2
variances = None  # the variances of the noise in fig3
iterations = None  # the iterations of the NIHT family
trials = None  # the problems at each point

# %%
import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, curve, mean_ratio, per_trial
from cslib.metrics import relative_error
from cslib.notebook import Run, show, show_table
from cslib.problems import Ensemble

run = Run(
    "05_jiang2018_ka_niht", globals(), ["table1", "fig1", "fig2", "fig3"],
    measurements=([40, 50, 60, 70, 80], list(range(40, 81, 5))),
    variances=([1e-5, 1e-3, 1e-1], [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1]),
    iterations=(100, 100),
    trials=(60, 1000),
)  # fmt: skip
size = run.size

# %% [markdown]
# ## The algorithms
#
# NIHT keeps a support $\Lambda$ of $K$ entries. With the gradient $g = A^T(y - Ax)$, it takes the step that is best on
# that support, $\mu = \|g_\Lambda\|^2 / \|A g_\Lambda\|^2$, and keeps the $K$ largest entries of $x + \mu g$. If that
# changes the support, it first halves $\mu$ until $\mu \le 0.99\,\|\Delta x\|^2 / \|A\,\Delta x\|^2$.
#
# **KA-NIHT** changes only the ranking. An entry with probability $p_i$ of being nonzero scores
#
# $$|x_i + \mu g_i| + \alpha \log q_i, \qquad \alpha = 1.5 \big/ \textstyle\sum_i q_i,$$
#
# with $q = p$, so an unlikely entry needs more evidence. **RKA-NIHT** also rewards the entries that it has chosen, by
# $q_\Lambda \leftarrow q_\Lambda + 0.6\,p_\Lambda$ after each iteration. As $\sum q_i$ grows $\alpha$ shrinks, so the
# prior steers the early choices and then gives way to the data.
#
# The signals have 240 entries in four groups of 210, 20, 5 and 5. Each group has four Gaussian nonzeros on average.

# %%
prior = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)])


def ensemble(m=70, variance=1e-3):
    return Ensemble(240, m, prior=tuple(prior.tolist()), noise_std=variance**0.5)


def oracle(A, y, support, max_iter):
    """NIHT on the true support."""
    x = np.zeros(A.shape[1])
    x[support] = cslib.niht(A[:, support], y, support.sum(), max_iter=max_iter).x
    return x


def weighted_omp(A, y, k, prior, noise_norm, countdown):
    return cslib.lw_omp(A, y, k, prior, amplitude=1, noise_std=noise_norm / len(y) ** 0.5, countdown=countdown)


family = {
    "niht": Method(cslib.niht, recheck=False, max_iter=size.iterations),
    "ka_niht": Method(cslib.ka_niht, amplitude=1, max_iter=size.iterations),
    "rka_niht": Method(cslib.rka_niht, amplitude=1, max_iter=size.iterations, tol=0),
}
solvers = family | {
    "omp": Method(cslib.omp, told=("k",)),
    "lw_omp": Method(weighted_omp, countdown=True),
    "lw_omp (K fixed)": Method(weighted_omp, countdown=False),
    "oracle": Method(oracle, max_iter=size.iterations),
}

# %% [markdown]
# **LW-OMP** is OMP with each correlation shifted by a multiple of the prior log-odds. The paper does not restate that
# multiple, and we derived ours from a likelihood ratio. It is proportional to $2K - 1$, where $K$ may be read as the
# whole sparsity or as the number of atoms still to find. The verdict depends on the reading, so we show both.
#
# ## One recovery
#
# With only 40 measurements, the likely entries at the right-hand end are where a prior helps.

# %%
A, x, y = ensemble(m=40).problem(seed=run.seed)
K = np.count_nonzero(x)
estimates = {"niht": cslib.niht(A, y, K).x, "rka_niht": cslib.rka_niht(A, y, K, prior, amplitude=1).x}

show(report.recovery(x, estimates))
show_table(pd.Series({name: relative_error(estimate, x) for name, estimate in estimates.items()}))

# %% [markdown]
# ## Table 1: the cost of an iteration
#
# The paper's counts of additions, multiplications and comparisons, at $N = 240$, $M = 70$ and $K = 16$. Their
# fractional factors suggest averages over how often the step is shortened.

# %%
if run.wants("table1"):
    N, M, K = 240, 70, 16
    KM, MN, sort = K * M, M * N, N * np.log2(N)
    counts = pd.DataFrame(index=pd.Index(family, name="solver"))
    counts["additions"] = [
        KM + K + 2 * N + 3 * MN + M - 5,
        KM + K + 5 * N + 2.75 * MN - 2.5,
        KM + 2 * K + 2.6 * N + 2.4 * MN - 1.8,
    ]
    counts["multiplications"] = [
        KM + K + 2 * N + 3 * MN + 2 * M + 3,
        KM + K + 2.5 * N + 2.75 * MN + 1.75 * M + 0.75,
        KM + 2 * K + 1.8 * N + 2.4 * MN + 1.4 * M + 0.4,
    ]
    counts["comparisons"] = [2 * sort + 1, 2.75 * sort + 1.75 * K + 0.75, 2.75 * sort + 1.75 * K + 0.75]
    show_table(counts)

# %% tags=["nbval-ignore-output"]
if run.wants("table1"):
    times = run.time(family, ensemble(), trials=min(size.trials, 200))
    cost = per_trial(times.assign(microseconds=1e6 * times.seconds / times.n_iter), "microseconds")
    table = counts.assign(measured_microseconds=cost.mean()).reset_index()
    run.table("table1", table, "The paper's operation counts for one iteration, beside our measured time for one.")
    assert times.n_iter.between(1, size.iterations).all()
    for name in ("ka_niht", "rka_niht"):
        counted = f"{counts.loc[name].sum() / counts.loc['niht'].sum():.2f}"
        ratio = mean_ratio(cost[name], cost["niht"])
        text = f"An iteration of {report.label(name)} costs about as much as NIHT's"
        run.claim(text, "Table 1", counted, "ratio of times", ratio, above=2 / 3, below=1.5, timed=True)

# %% [markdown]
# At this size our times are mostly NumPy's overhead for each call, so they can confirm only that the three are alike.
#
# ## Fig. 1: convergence
#
# The paper's measure is the mean square deviation, MSD: the mean of $\|\hat x - x\|^2 / \|x\|^2$, in decibels. A few
# failed recoveries dominate that mean, which is why the intervals are wide.


# %%
def msd(errors):
    return 10 * np.log10(np.mean(np.square(errors), axis=0))


def claim_lead(table, better, worse, where):
    """Judge the gain in MSD, averaged over the points of a figure."""
    errors = table.pivot(index="trial", columns=["solver", "m"], values="error")
    gain = bootstrap(lambda a, b: np.mean(msd(b) - msd(a)), errors[better], errors[worse])
    text = f"{report.label(better)} beats {report.label(worse)} ({where})"
    run.claim(text, where, "lower MSD", "mean gain in dB", gain, above=0)


# %%
if run.wants("fig1"):
    history = run.sweep(family, ensemble(), trials=size.trials, history=size.iterations)
    deviation = curve(history, "iteration", "error", msd).rename(columns={"error": "msd"})
    fig, ax = report.canvas()
    report.lines(ax, deviation, "iteration", "msd", xlabel="iteration", ylabel="MSD (dB)")
    report.legend(fig)
    run.figure("fig1", fig, deviation, "MSD by iteration, with M = 70 and noise of variance 0.001.")
    show_table(deviation.pivot(index="iteration", columns="solver", values="msd").iloc[4::19])
    last = history[history.iteration == size.iterations]
    claim_lead(last, "ka_niht", "niht", "Fig. 1")
    claim_lead(last, "rka_niht", "ka_niht", "Fig. 1")

# %% [markdown]
# The prior helps from the first iterations. KA-NIHT then levels off, because its fixed penalty keeps out small nonzeros
# in the unlikely group for good, while RKA-NIHT's fading penalty lets them in.
#
# ## Fig. 2: the number of measurements


# %%
def draw(name, table, x, caption, **axis):
    panels = {
        "a": curve(table, x, "support_found"),
        "b": curve(table, x, "error", msd).rename(columns={"error": "msd"}),
    }
    fig, (left, right) = report.canvas(1, 2, size=(10, 4.6))
    report.lines(left, panels["a"], x, "support_found", ylabel="share of the support found", title="(a)", **axis)
    report.lines(right, panels["b"], x, "msd", ylabel="MSD (dB)", title="(b)", **axis)
    report.legend(fig, columns=7)
    run.figure(name, fig, panels, caption)
    show_table(panels["a"].pivot(index="solver", columns=x, values="support_found"))
    show_table(panels["b"].pivot(index="solver", columns=x, values="msd"))


if run.wants("fig2"):
    table = run.sweep(solvers, [ensemble(m=M) for M in size.measurements], trials=size.trials)
    caption = "Support found and MSD against the number of measurements, at noise variance 0.001."
    draw("fig2", table, "m", caption, xlabel="measurements $M$")

# %%
if run.wants("fig2"):
    weighted = ["lw_omp", "lw_omp (K fixed)"]
    for name in weighted:
        claim_lead(table, name, "omp", "Fig. 2")
    claim_lead(table, "ka_niht", "niht", "Fig. 2")
    for name in ["ka_niht", *weighted]:
        claim_lead(table, "rka_niht", name, "Fig. 2")
    found = table[table.solver != "oracle"].pivot(index="trial", columns=["m", "solver"], values="support_found")
    rise = bootstrap(lambda a, b: (b - a).mean(0).min(), found[min(size.measurements)], found[max(size.measurements)])
    measure = "least rise of any solver, from the first M to the last"
    run.claim("More measurements find more of the support", "Fig. 2", "rises", measure, rise, above=0)

# %% [markdown]
# Priors help both families, though reinforcing them pays only with enough measurements: at small $M$, KA-NIHT is ahead
# of RKA-NIHT. Which family wins depends on LW-OMP's weight. With $K$ counting down, LW-OMP is the best method here.
# With $K$ fixed, the prior still outweighs the data when few atoms are left to find, and LW-OMP falls behind even plain
# OMP. So neither reading gives both of the paper's claims about it.
#
# ## Fig. 3: noise

# %%
if run.wants("fig3"):
    table = run.sweep(solvers, [ensemble(variance=v) for v in size.variances], trials=size.trials)
    table["variance"] = (table.noise_std**2).round(12)
    caption = "Support found and MSD against the noise, with M = 70."
    draw("fig3", table, "variance", caption, xlabel=r"noise variance $\sigma^2$", xscale="log")
    errors = table.pivot(index="trial", columns=["solver", "variance"], values="error")
    for reading in ("lw_omp", "lw_omp (K fixed)"):
        rivals = [errors[name] for name in ("rka_niht", "omp", "niht", "ka_niht", reading)]
        best = bootstrap(lambda ours, *others: np.mean(msd(ours) < np.min([msd(e) for e in others], axis=0)), *rivals)
        text = f"RKA-NIHT is best over most noise levels, with {report.label(reading)}"
        measure = "share of the levels at which its MSD is lowest"
        run.claim(text, "Fig. 3", "a large range", measure, best, above=0.5, decisive=len(size.variances) >= 5)

# %% [markdown]
# In weak noise the MSD is set by the rare outright failures, and RKA-NIHT is level with plain OMP. In strong noise it
# is set by nonzeros too small to be seen, and there the fixed prior of KA-NIHT is worth more than a fading one.
#
# ## Readings
#
# - The paper does not give the matrix, the value of $K$ passed to the solvers, the number of iterations, the range of
#   the noise or the oracle. We take Gaussian columns of unit norm, the true size of the support, 100 iterations,
#   variances from $10^{-5}$ to $10^{-1}$, and NIHT on the true support.
# - $\alpha$ follows $q$ in every iteration, as its formula in Section 4 implies.
# - In Step 5 the bound on $\mu$ is worked out once, as listed, for all three methods. `recheck=True` works it out again
#   for each shorter step.
# - NIHT and KA-NIHT stop early if $x$ has stopped changing. LW-OMP is told the true level of the noise.
# - The logarithm in Table 1 is taken to base 2.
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
    'Jiang, de Lamare, Zakharov, Li and He, "Knowledge-aided normalized iterative hard thresholding algorithms for '
    'sparse recovery" (2018).',
    not_compared=[
        "The authors' LW-OMP, whose weight the paper does not restate. We show two readings of our own derivation.",
        "The derivation of Table 1, which is not given. Its formulas are evaluated as printed.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Give the solvers a wrong prior, with `prior=prior[::-1]` as an option. Does RKA-NIHT get over it sooner than
#   KA-NIHT?
# - Vary `beta` from 0.05 to 5. How much of RKA-NIHT's gain is simply the shrinking of $\alpha$?
# - Add `cslib.recover`, which is told neither $K$ nor the prior, to `solvers`.
