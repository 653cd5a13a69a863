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
# Q. Jiang, R. C. de Lamare, Y. Zakharov, S. Li and X. He, "Knowledge-aided normalized
# iterative hard thresholding algorithms for sparse recovery", 2018. It is on arXiv
# under a longer title, as 1809.09281.
#
# We observe $y = Ax + e$, with $M$ noisy measurements of a signal of length $N > M$
# that has only $K$ nonzeros. Often we also know which entries are *likely* to be
# nonzero. The paper adds such probabilities to normalised iterative hard thresholding
# (NIHT), first fixed (KA-NIHT) and then reinforced as it runs (RKA-NIHT). It claims
# that priors help, that reinforcing them helps more, and that the result beats the
# log-weighted OMP (LW-OMP) of Scarlett, Evans and Dey.
#
# **What we found**, [at the paper's scale](../figures/README.md#05_jiang2018_ka_niht):

# %% [markdown] tags=["finding"]
# A prior clearly helps NIHT, and in the setting of the paper's first figure reinforcing
# it helps more. That second gain needs enough measurements: with few, the fixed prior
# of KA-NIHT finds more of the support and has the lower error. Whether RKA-NIHT beats
# LW-OMP depends on a weight that the paper does not state, and which can put LW-OMP
# first or last. With our 100 iterations RKA-NIHT beats NIHT at every level of noise,
# but plain OMP matches it in weak noise and KA-NIHT beats it in strong noise.

# %% [markdown]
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
measurements = None  # the values of M in fig2
variances = None  # the variances of the noise in fig3
iterations = None  # the iterations of the NIHT family
trials = None  # the problems at each point
weights = None  # the factors on LW-OMP's weight

# %%
import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, curve, per_trial
from cslib.metrics import relative_error
from cslib.notebook import Run, show, show_table
from cslib.problems import Ensemble
from cslib.report import Bounded, Readings, Settings

# %%
run = Run(
    "05_jiang2018_ka_niht", globals(), ["table1", "fig1", "fig2", "weight", "fig3"],
    measurements=([40, 50, 60, 70, 80], list(range(40, 81, 5))),
    variances=(
        [1e-5, 1e-3, 1e-1], [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1]
    ),
    iterations=(100, 100),
    trials=(40, 1000),
    weights=([0.25, 0.5, 1.0, 2.0], [0.25, 0.5, 1.0, 2.0]),
)  # fmt: skip
size = run.size

# %% [markdown]
# ## One recovery
#
# The signals have 240 entries, in groups of 210, 20, 5 and 5. Each group has four
# Gaussian nonzeros on average, so entries at the right-hand end are far likelier.

# %%
prior = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)])


def ensemble(m=70, variance=1e-3, **settings):
    p = tuple(prior.tolist())
    return Ensemble(240, m, prior=p, noise_std=variance**0.5, **settings)


# %% [markdown]
# Here is one with 70 measurements, solved without the prior and with it. `amplitude=1`
# gives the size of a typical nonzero, for which the paper's constants are set.

# %%
A, x, y = ensemble().problem(seed=run.seed)
K = np.count_nonzero(x)
estimates = {
    "niht": cslib.niht(A, y, K).x,
    "rka_niht": cslib.rka_niht(A, y, K, prior, amplitude=1).x,
}

# %%
show(report.recovery(x, estimates))
show_table(pd.Series({name: relative_error(e, x) for name, e in estimates.items()}))

# %% [markdown]
# ## The algorithms
#
# NIHT keeps a support $\Lambda$ of $K$ entries. With the gradient $g = A^T(y - Ax)$, it
# takes the step that is best on that support, $\mu = \|g_\Lambda\|^2 / \|A
# g_\Lambda\|^2$, and keeps the $K$ largest entries of $x + \mu g$. If that changes the
# support, it first halves $\mu$ until $\mu \le \varrho = 0.99\,\|\Delta x\|^2 /
# \|A\,\Delta x\|^2$.
#
# **KA-NIHT** changes only the ranking. An entry with probability $p_i$ of being nonzero
# scores
#
# $$|x_i + \mu g_i| + \alpha \log q_i, \qquad \alpha = 1.5 \big/ \textstyle\sum_i q_i,$$
#
# with $q = p$, so an unlikely entry needs more evidence. **RKA-NIHT** also rewards the
# entries that it has chosen, by $q_\Lambda \leftarrow q_\Lambda + \beta p_\Lambda$
# after each iteration. One function holds all three.


# %% tags=["listing"]
def rka_niht(A, y, K, p, iterations, beta=0.6, weight=1.5):
    """beta = 0 gives KA-NIHT, and weight = 0 gives NIHT."""

    def select(z, bonus):
        """The mask of the K best scores, and z on it."""
        chosen = np.zeros(len(z), bool)
        chosen[np.argsort(-(abs(z) + bonus), kind="stable")[:K]] = True
        return chosen, z * chosen

    support, x = select(A.T @ y, 0)
    q = p.copy()
    for _ in range(iterations):
        g = A.T @ (y - A @ x)
        mu = np.sum(g[support] ** 2) / np.sum((A[:, support] @ g[support]) ** 2)
        alpha = weight / q.sum()
        chosen, x_new = select(x + mu * g, alpha * np.log(q))
        if (chosen != support).any():
            rho = 0.99 * np.sum((x_new - x) ** 2) / np.sum((A @ (x_new - x)) ** 2)
            while mu > rho:
                mu /= 2
            chosen, x_new = select(x + mu * g, alpha * np.log(q))
        support, x = chosen, x_new
        q[support] += beta * p[support]
    return x


# %% [markdown]
# The library takes the same steps. We keep its iterates for the picture below.

# %%
path = []
cslib.rka_niht(A, y, K, prior, amplitude=1, tol=0, max_iter=20, callback=path.append)
assert np.allclose(rka_niht(A, y, K, prior, 20), path[-1])

# %% [markdown]
# ## Why it works
#
# To be chosen, an entry's evidence $|x_i + \mu g_i|$ must clear a bar. NIHT's bar is
# level, and the prior lowers it for likely entries and raises it for the rest. We can
# work out both bars from the iterates so far.


# %%
def bars(iterates):
    """The evidence behind the last iterate, NIHT's bar and RKA-NIHT's."""
    x, x_new = iterates[-2:]
    q = prior * (1 + 0.6 * np.count_nonzero(iterates[:-1], axis=0))
    g = A.T @ (y - A @ x)
    mu = np.median((x_new - x)[x_new != 0] / g[x_new != 0])  # the step that it took
    evidence, bonus = abs(x + mu * g), 1.5 / q.sum() * np.log(q)
    level, tilted = (np.sort(score)[-K] for score in (evidence, evidence + bonus))
    return evidence, np.full(len(x), level), tilted - bonus


# %%
fig, axes = report.canvas(2, 1, size=(9, 5.5), sharex=True, sharey=True)
for ax, done in zip(axes, (2, 20)):
    evidence, level, tilted = bars(path[:done])
    ax.plot(np.where(x == 0, evidence, np.nan), ".", color="0.6", label="truly zero")
    ax.plot(np.where(x != 0, evidence, np.nan), "ko", ms=4, label="truly nonzero")
    ax.plot(level, "--", color="#56B4E9", label="the bar without a prior")
    ax.plot(tilted, color="#882255", drawstyle="steps-mid", label="the bar with it")
    ax.set(title=f"iteration {done}", ylabel="evidence", ylim=(0, 1))
axes[1].set(xlabel="index")
report.legend(fig)
show(fig)

# %% [markdown]
# The axis is cut off above the close calls. At first the prior tips those toward the
# likely groups on the right. The notches are entries chosen before. As $\sum q_i$ grows
# $\alpha$ shrinks, so the bar flattens and the data decide. KA-NIHT keeps its tilt.
#
# ## The contestants
#
# The oracle is NIHT on the true support, where it has nothing to threshold.


# %%
def oracle(A, y, support, max_iter):
    B, x = A[:, support], np.zeros(A.shape[1])
    z = B.T @ y
    for _ in range(max_iter):
        g = B.T @ (y - B @ z)
        if g @ g < 1e-20:
            break
        z += g @ g / np.sum((B @ g) ** 2) * g
    x[support] = z
    return x


# %% [markdown]
# LW-OMP is OMP with each correlation shifted by a multiple of the prior log-odds. The
# paper does not restate that weight, so we derived one from a likelihood ratio. Its
# main term is proportional to $2K - 1$, where $K$ may count down the atoms still to
# find, or stay fixed. `factor` scales the whole weight.


# %%
def weighted_omp(A, y, k, prior, noise_norm, countdown, factor=1.0):
    sigma = noise_norm / len(y) ** 0.5
    options = {"amplitude": factor, "noise_std": factor * sigma}
    return cslib.lw_omp(A, y, k, prior, countdown=countdown, **options)


# %%
def family(max_iter=size.iterations, **options):
    options["max_iter"] = max_iter
    return {
        "niht": Method(cslib.niht, recheck=False, **options),
        "ka_niht": Method(cslib.ka_niht, amplitude=1, **options),
        "rka_niht": Method(cslib.rka_niht, amplitude=1, tol=0, **options),
    }


# %%
solvers = family() | {
    "omp": Method(cslib.omp, told=("k",)),
    "lw_omp": Method(weighted_omp, countdown=True),
    "lw_omp (K fixed)": Method(weighted_omp, countdown=False),
    "oracle": Method(oracle, max_iter=size.iterations),
}

# %% [markdown]
# ## What counts as better
#
# The paper has two measures: the share of the support found, and the mean square
# deviation (MSD), which is the mean of $\|\hat x - x\|^2 / \|x\|^2$. We give it in
# decibels. A few failed recoveries dominate that mean, so its intervals are wide.


# %%
def msd(errors):
    return 10 * np.log10(np.mean(np.square(errors), axis=0))


merits = {"error": lambda e: -msd(e), "support_found": lambda s: np.mean(s, axis=0)}

# %% [markdown]
# A lead is the least gain of any of `ours` over any of `rivals`, on the same problems.
# By default each gain is first averaged over the points of a figure.


# %%
def lead(table, ours, rivals, column="error", x="m", over=lambda g: g.mean(-1).min()):
    wide = table.pivot(index="trial", columns=["solver", x], values=column)
    a, b = (np.stack([wide[name] for name in names], 1) for names in (ours, rivals))
    merit = merits[column]
    return bootstrap(lambda a, b: over(merit(a)[:, None] - merit(b)), a, b)


# %% [markdown]
# "Better" needs a lead of 0.5 dB. Where we judge both measures, it also needs one more
# nonzero found in a hundred.


# %%
def better(table, ours, rivals, **options):
    error, found = (lead(table, ours, rivals, column, **options) for column in merits)
    return Settings(
        {"MSD in dB": Bounded(error, above=0.5), "support": Bounded(found, above=0.01)}
    )


# %% [markdown]
# Our further readings of the paper take a half or a fifth of the trials.

# %%
half, fifth = (max(size.trials // part, 6) for part in (2, 5))
longer = family(3 * size.iterations)

# %% [markdown]
# ## Table 1: the cost of an iteration
#
# The paper's counts of additions, multiplications and comparisons, at $N = 240$,
# $M = 70$ and $K = 16$. Their fractional factors suggest averages over how often the
# step is shortened.


# %%
def operations(N=240, M=70, K=16):
    KM, MN, sort = K * M, M * N, N * np.log2(N)
    additions = [
        KM + K + 2 * N + 3 * MN + M - 5,
        KM + K + 5 * N + 2.75 * MN - 2.5,
        KM + 2 * K + 2.6 * N + 2.4 * MN - 1.8,
    ]
    multiplications = [
        KM + K + 2 * N + 3 * MN + 2 * M + 3,
        KM + K + 2.5 * N + 2.75 * MN + 1.75 * M + 0.75,
        KM + 2 * K + 1.8 * N + 2.4 * MN + 1.4 * M + 0.4,
    ]
    comparisons = [2 * sort + 1] + 2 * [2.75 * sort + 1.75 * K + 0.75]
    return pd.DataFrame(
        zip(additions, multiplications, comparisons),
        pd.Index(family(), name="solver"),
        ["additions", "multiplications", "comparisons"],
    )


# %%
if run.wants("table1"):
    show_table(operations())

# %% [markdown]
# We put our time for an iteration beside them. At this size it is mostly NumPy's
# overhead for each call, so it cannot test the counts, and we draw no verdict from it.

# %%
if run.wants("table1"):
    times = run.time(family(), ensemble(), trials=fifth)
    cost = per_trial(times.assign(each=1e6 * times.seconds / times.n_iter), "each")

# %% tags=["nbval-ignore-output"]
if run.wants("table1"):
    table = operations().assign(measured_microseconds=cost.mean()).reset_index()
    caption = "The paper's operation counts for one iteration, beside our time for one."
    run.table("table1", table, caption)
    assert times.n_iter.between(1, size.iterations).all()

# %% [markdown]
# ## Fig. 1: convergence
#
# The three methods on the same problems, with the error kept after each iteration.

# %%
if run.wants("fig1"):
    steps = run.sweep(family(), ensemble(), trials=size.trials, history=size.iterations)
    deviation = curve(steps, "iteration", "error", msd).rename(columns={"error": "msd"})

# %%
if run.wants("fig1"):
    fig, ax = report.canvas()
    report.lines(ax, deviation, "iteration", "msd")
    ax.set(xlabel="iteration", ylabel="MSD (dB)")
    report.legend(fig)
    caption = "MSD by iteration, with M = 70 and noise of variance 0.001."
    run.figure("fig1", fig, deviation, caption)
    show_table(deviation.pivot(index="iteration", columns="solver").msd.iloc[4::19])

# %% [markdown]
# The same at paper scale:
#
# ![Fig. 1 at paper scale](../figures/05_jiang2018_ka_niht/fig1.png)
#
# The prior helps from the first iterations. KA-NIHT leads early and then levels off,
# while RKA-NIHT, whose penalty fades, goes on improving.
#
# The text gives neither the matrix nor the number of iterations, so we vary both. We
# also try NIHT as Blumensath and Davies have it, with $\varrho$ worked out again for
# each shorter step.

# %%
if run.wants("fig1"):
    last = steps[steps.iteration == size.iterations]
    usual = {"niht": Method(cslib.niht, max_iter=size.iterations)}
    usual = run.sweep(usual, ensemble(), trials=size.trials)
    iid = run.sweep(family(normalize=False), ensemble(matrix="gaussian"), trials=half)
    ends = {
        "unit columns": last,
        "half the iterations": steps[steps.iteration == (size.iterations + 1) // 2],
        "iid entries": iid,
        "the usual NIHT": pd.concat([last[last.solver != "niht"], usual]),
    }

# %%
if run.wants("fig1"):
    for text, ours, rivals in [
        ("Both proposed methods beat NIHT", ["ka_niht", "rka_niht"], ["niht"]),
        ("RKA-NIHT is the best of the three", ["rka_niht"], ["ka_niht", "niht"]),
    ]:
        leads = Readings({name: lead(end, ours, rivals) for name, end in ends.items()})
        run.claim(
            text, "Fig. 1", "lower MSD", "lead in dB", leads, above=0.5,
            decisive=size.trials >= 200,  # with fewer, one failure can set the MSD
            note="This is for M = 70, at the last iteration.",
        )  # fmt: skip

# %% [markdown]
# ## Fig. 2: the number of measurements
#
# This figure and those after it have a panel for each measure.


# %%
def panels(table, x):
    deviation = curve(table, x, "error", msd).rename(columns={"error": "msd"})
    return {"a": curve(table, x, "support_found"), "b": deviation}


# %%
def draw(name, data, x, caption, **axis):
    fig, axes = report.canvas(1, 2, size=(10, 4.6))
    labels = {"support_found": "share of the support found", "msd": "MSD (dB)"}
    for ax, panel, y in zip(axes, data, labels):
        settings = {"ylabel": labels[y], "title": f"({panel})"} | axis
        report.lines(ax, data[panel], x, y, **settings)
    report.legend(fig, columns=7)
    run.figure(name, fig, data, caption)
    for panel, y in zip(data, labels):
        show_table(data[panel].pivot(index="solver", columns=x, values=y))


# %%
if run.wants("fig2", "weight"):
    settings = [ensemble(m=M) for M in size.measurements]
    by_m = run.sweep(solvers, settings, trials=size.trials)

# %%
if run.wants("fig2"):
    caption = "Support found and MSD against M, with noise of variance 0.001."
    draw("fig2", panels(by_m, "m"), "m", caption, xlabel="measurements $M$")

# %% [markdown]
# The same at paper scale:
#
# ![Fig. 2 at paper scale](../figures/05_jiang2018_ka_niht/fig2.png)
#
# Every method finds more of the support with more measurements, and KA-NIHT is ahead of
# NIHT throughout.

# %%
if run.wants("fig2"):
    found = by_m[by_m.solver != "oracle"].pivot(index="trial", columns=["m", "solver"])
    first, final = (found.support_found[end(size.measurements)] for end in (min, max))
    rise = bootstrap(lambda a, b: (b - a).mean(0).min(), first, final)
    run.claim(
        "More measurements find more of the support", "Fig. 2", "rises",
        "least rise of any solver, from the first M to the last", rise, above=0.01,
        decisive=len(size.measurements) > 1,
    )  # fmt: skip

# %% [markdown]
# The paper puts no limit on $M$, so the next two comparisons must hold in each half of
# the range.


# %%
def halves(table, ours, rivals):
    lower = table.m < np.median(size.measurements)
    parts = {"smaller M": table[lower], "larger M": table[~lower]}
    return Settings({k: better(t, ours, rivals) for k, t in parts.items() if len(t)})


# %%
if run.wants("fig2"):
    leads = halves(by_m, ["ka_niht"], ["niht"])
    text = "A prior helps NIHT: KA-NIHT beats it"
    run.claim(text, "Fig. 2", "better", "mean lead over M", leads)

# %% [markdown]
# Reinforcing the prior pays only with enough measurements: the curves of KA-NIHT and
# RKA-NIHT cross in both panels. Is that because we stop too soon, or because of our
# matrix? We try again at every other $M$.

# %%
if run.wants("fig2"):
    pair = ["ka_niht", "rka_niht"]
    again = {"unit columns": by_m}
    for name, methods, matrix, power in [
        ("three times the iterations", longer, "spherical", 0),
        ("iid entries", family(normalize=False), "gaussian", 0),
        ("entries of variance 1", family(normalize=False), "gaussian", 0.5),
    ]:
        Ms = size.measurements[::2]
        coarse = [ensemble(m=M, matrix=matrix, gain=float(M**power)) for M in Ms]
        again[name] = run.sweep({s: methods[s] for s in pair}, coarse, trials=fifth)

# %%
if run.wants("fig2"):
    leads = {name: halves(t, ["rka_niht"], ["ka_niht"]) for name, t in again.items()}
    run.claim(
        "Reinforcing the prior helps: RKA-NIHT beats KA-NIHT", "Fig. 2", "better",
        "mean lead over M", Readings(leads),
        note="Smaller M are those below the middle of the range. The setting of "
        "Fig. 1 is among the larger.",
    )  # fmt: skip

# %% [markdown]
# ## The weight of LW-OMP
#
# In Fig. 2 one of our LW-OMPs is the best method, and the other falls behind plain OMP
# as $M$ grows. Neither need be the authors'. So we scale the weight of each, and run
# Fig. 2 again.

# %%
if run.wants("weight"):
    forms = {"lw_omp": True, "lw_omp (K fixed)": False}
    weighted = {
        f"{form} × {w:g}": Method(weighted_omp, countdown=countdown, factor=w)
        for form, countdown in forms.items()
        for w in sorted(size.weights, key=lambda w: w != 1)  # our own weight leads
    }
    by_weight = run.sweep(weighted, settings, trials=min(half, size.trials))
    by_weight = pd.concat([by_m[by_m.trial < half], by_weight])

# %% [markdown]
# Each point of the plot is a whole curve of Fig. 2, averaged over $M$.


# %%
def averages(column, y, statistic):
    wide = by_weight.pivot(index="trial", columns=["solver", "m"], values=column)
    rows = []
    for name in ("rka_niht", "omp", *forms):
        for w in sorted(size.weights):
            values = wide[f"{name} × {w:g}" if name in forms else name]
            rows.append((name, w, *bootstrap(statistic, values)))
    return pd.DataFrame(rows, columns=["solver", "weight", y, "low", "high"])


# %%
if run.wants("weight"):
    data = {
        "a": averages("support_found", "support_found", np.mean),
        "b": averages("error", "msd", lambda errors: msd(errors).mean()),
    }

# %%
if run.wants("weight"):
    caption = "Not in the paper: Fig. 2 averaged over M, as LW-OMP's weight is scaled."
    ticks = {"xticks": size.weights, "xlabel": "factor on LW-OMP's weight"}
    draw("weight", data, "weight", caption, **ticks)

# %% [markdown]
# The same at paper scale:
#
# ![The weight at paper scale](../figures/05_jiang2018_ka_niht/weight.png)
#
# The paper puts LW-OMP between OMP and RKA-NIHT. The weight can move it from behind
# both to ahead of both, so each weight is a reading of the claims that involve it.
# We judge those on both measures, averaged over $M$.

# %%
if run.wants("weight"):
    note = "The paper does not restate LW-OMP's weight. These multiply one we derived."
    measure = "mean lead over M"
    for text, sides in [
        ("A prior helps OMP: LW-OMP beats it", lambda s: ([s], ["omp"])),
        ("RKA-NIHT beats LW-OMP", lambda s: (["rka_niht"], [s])),
    ]:
        leads = {report.label(s): better(by_weight, *sides(s)) for s in weighted}
        leads = Readings(leads)
        run.claim(text, "Fig. 2", "better", measure, leads, note=note)

# %% [markdown]
# ## Fig. 3: noise
#
# Now $M$ stays at 70, and the noise varies.


# %%
def noise_sweep(methods, trials):
    noisy = [ensemble(variance=v) for v in size.variances]
    table = run.sweep(methods, noisy, trials=trials)
    return table.assign(variance=(table.noise_std**2).round(12))


# %%
if run.wants("fig3"):
    by_noise = noise_sweep(solvers, size.trials)

# %%
if run.wants("fig3"):
    caption = "Support found and MSD against the noise, with M = 70."
    axis = {"xlabel": r"noise variance $\sigma^2$", "xscale": "log"}
    draw("fig3", panels(by_noise, "variance"), "variance", caption, **axis)

# %% [markdown]
# The same at paper scale:
#
# ![Fig. 3 at paper scale](../figures/05_jiang2018_ka_niht/fig3.png)
#
# In weak noise the MSD stays far above the oracle's, and plain OMP does at least as
# well as RKA-NIHT. In strong noise KA-NIHT's fixed prior is worth more than one that
# fades.
#
# The text does not say which levels make up its large range. We accept any stretch over
# which the variance grows tenfold, and take the one where RKA-NIHT's least lead is
# greatest.


# %%
def best_stretch(gains):
    v = np.array(size.variances)
    stretches = [(v >= a) & (v < 10.1 * a) for a in v if 9.9 * a < v.max()] or [v > 0]
    return max(gains[..., stretch].min() for stretch in stretches)


# %% [markdown]
# Leaving LW-OMP out is as kind to the claim as any weight could be. We also let
# RKA-NIHT alone run three times as long.

# %%
if run.wants("fig3"):
    patient = noise_sweep({"longer": longer["rka_niht"]}, min(fifth, size.trials))
    patient = pd.concat([by_noise[by_noise.trial < fifth], patient])
    others = ["niht", "ka_niht", "omp"]
    contests = {
        "with LW-OMP": (by_noise, ["rka_niht"], [*others, "lw_omp"]),
        "with K fixed in it": (by_noise, ["rka_niht"], [*others, "lw_omp (K fixed)"]),
        "without it": (by_noise, ["rka_niht"], others),
        "without it, and three times the iterations": (patient, ["longer"], others),
    }

# %%
if run.wants("fig3"):
    how = {"x": "variance", "over": best_stretch}
    run.claim(
        "RKA-NIHT is best over a large range of noise", "Fig. 3", "a large range",
        "least lead in the best tenfold range of variance",
        Readings({name: better(*sides, **how) for name, sides in contests.items()}),
        decisive=len(size.variances) >= 9,
        note="The text gives no noise levels, number of iterations or weight for "
        "LW-OMP, so all three are ours.",
    )  # fmt: skip

# %% [markdown]
# ## Readings
#
# - The text does not give the matrix, the number of iterations, the range of the noise
#   or the oracle. We start from Gaussian columns of unit norm, 100 iterations,
#   variances from $10^{-5}$ to $10^{-1}$, and NIHT on the true support. The reading
#   "iid entries" has variance $1/M$ and leaves the columns as drawn. Entries of
#   variance 1 make the noise far weaker beside the signal.
# - The solvers are told the true size of the support, and LW-OMP the true noise level.
# - $\alpha$ follows $q$ in every iteration: Section 4 defines it by $q$, and the
#   listing does not name it among its constants.
# - In Step 5 $\varrho$ is worked out once, as listed, for all three methods.
# - NIHT and KA-NIHT stop early if $x$ has stopped changing. RKA-NIHT runs on, and once
#   $g_\Lambda$ has all but vanished `cslib` keeps the last $\mu$, in place of a
#   quotient of rounding errors.
# - Sections 1 and 5 sum up the figures, so they have no rows of their own.
# - The logarithm in Table 1 is taken to base 2.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not
# reproduced* if none of it does. It is *inconclusive* otherwise, or if the readings
# disagree.

# %%
run.claims()

# %%
run.finish(
    'Jiang, de Lamare, Zakharov, Li and He, "Knowledge-aided normalized iterative hard '
    'thresholding algorithms for sparse recovery" (2018).',
    not_compared=[
        "The authors' LW-OMP, whose weight the paper does not restate. We sweep the "
        "weight of our own derivation.",
        "The derivation of Table 1, which is not given. Its formulas are evaluated as "
        "printed.",
        "The paper's plotted curves and axes: we had its text without the figures.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Edit the listing so that $\alpha$ keeps its first value, and race it against the
#   library. How much of RKA-NIHT's gain is simply the shrinking of $\alpha$?
#
#   ```python
#   mine = {"mine": lambda A, y, k, prior: rka_niht(A, y, k, prior, 100)}
#   run.sweep(family() | mine, ensemble(), trials=60).groupby("solver").error.agg(msd)
#   ```
# - The paper's case for reinforcing is that a prior is only a guess. Give the listing
#   a wrong one, `prior[::-1]`. Does it get over that better than with `beta=0`?
# - Add `cslib.recover`, which is told neither $K$ nor the prior, to `solvers`.
