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
# <img src="../figures/05_jiang2018_ka_niht/mechanism.png" width="420"
# alt="Error by iteration: a fading prior does as well as RKA-NIHT, and reinforcing
# alone does worse than the fixed prior of KA-NIHT.">

# %% [markdown] tags=["finding"]
# A prior clearly helps NIHT. Updating it (RKA-NIHT) helps more from 70 measurements,
# and hurts below 60. At 70 the gain comes from the prior fading: reinforcing the chosen
# entries, by itself, does harm. RKA-NIHT is not best over any tenfold range of noise.
# Nor, on average, does it beat our LW-OMP, whose weight the paper does not give. From
# 70 measurements plain OMP matches it, and beats KA-NIHT.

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
measurements = None  # the values of M in fig2
variances = None  # the variances of the noise in fig3
iterations = None  # the iterations of the NIHT family
trials = None  # the problems at each point
weights = None  # the factors on LW-OMP's weight

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
from itertools import product

import numpy as np
import pandas as pd

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, per_trial
from cslib.metrics import support_found
from cslib.notebook import Run, show, slider
from cslib.problems import Ensemble
from cslib.report import Bounded, Cases, Readings, Settings, label

run = Run(
    "05_jiang2018_ka_niht", globals(),
    ["fig1", "mechanism", "fig2", "weight", "fig3", "table1"],
    measurements=([40, 50, 60, 70, 80], list(range(40, 81, 5))),
    variances=(
        [1e-5, 1e-3, 1e-1], [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1]
    ),
    iterations=(100, 100),
    trials=(40, 1000),
    weights=([0.25, 0.5, 1.0, 2.0], [0.25, 0.5, 1.0, 2.0]),
)
size = run.size
half, fifth = (max(size.trials // part, 6) for part in (2, 5))  # for our own additions
run.summary()

# %% [markdown]
# ## The problem
#
# We observe $y = Ax + e$: $M$ noisy measurements of a signal with $N = 240$ entries, of
# which only $K$ are nonzero. We also know a *prior*, the probability $p_i$ that each is
# nonzero. Here the entries lie in groups of 210, 20, 5 and 5, and each group has four
# Gaussian nonzeros on average. Does knowing that help?

# %%
prior = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)])


def ensemble(m=70, variance=1e-3):
    return Ensemble(240, m, prior=tuple(prior.tolist()), noise_std=variance**0.5)


A, x, y = ensemble().problem(seed=run.seed)
K = np.count_nonzero(x)
blind = cslib.niht(A, y, K).x
aided = cslib.rka_niht(A, y, K, prior, amplitude=1).x  # a typical nonzero has size 1
show(report.recovery(x, {"niht": blind, "rka_niht": aided}))
for name, estimate in [("Without", blind), ("With", aided)]:
    print(f"{name} the prior we find {np.count_nonzero(estimate * x)} of {K} nonzeros")


# %% [markdown]
# ## The algorithms
#
# Normalised iterative hard thresholding (**NIHT**) keeps a support $\Lambda$ of $K$
# entries. With $g = A^T(y - Ax)$, it takes the step that is best on that support, $\mu
# = \|g_\Lambda\|^2 / \|A g_\Lambda\|^2$, and keeps the $K$ largest entries of $z = x +
# \mu g$. If that changes the support, it first halves $\mu$ until $\mu \le \varrho =
# 0.99\,\|\Delta x\|^2 / \|A\,\Delta x\|^2$.
#
# The paper's knowledge-aided **KA-NIHT** changes only the ranking. An entry scores
#
# $$|z_i| + \alpha \log q_i, \qquad \alpha = 1.5 \big/ \textstyle\sum_i q_i,$$
#
# with $q = p$, so an unlikely entry needs more evidence. The recursive **RKA-NIHT**
# also reinforces the entries that it has chosen, by $q_\Lambda \leftarrow q_\Lambda +
# \beta p_\Lambda$ after each iteration.

# %% tags=["listing"]
def keep_best(z, K, bonus=0):
    """z on the K entries that score highest, and zero elsewhere."""
    best = np.argsort(-(abs(z) + bonus), kind="stable")[:K]
    x = np.zeros(len(z))
    x[best] = z[best]
    return x


def niht_step(A, y, K, x, bonus):
    """z = x + mu g, with the step shortened if it would change the support."""
    g, support = A.T @ (y - A @ x), x != 0
    mu = np.sum(g[support] ** 2) / np.sum((A[:, support] @ g[support]) ** 2)
    x_new = keep_best(x + mu * g, K, bonus)
    if x_new[~support].any():
        rho = 0.99 * np.sum((x_new - x) ** 2) / np.sum((A @ (x_new - x)) ** 2)
        while mu > rho:
            mu /= 2
    return x + mu * g


def rka_niht(A, y, K, p, iterations, beta=0.6, weight=1.5):
    """beta = 0 gives KA-NIHT, and weight = 0 gives NIHT."""
    x, q = keep_best(A.T @ y, K), p
    for _ in range(iterations):
        alpha = weight / q.sum()
        bonus = alpha * np.log(q)
        x = keep_best(niht_step(A, y, K, x, bonus), K, bonus)
        q = q + beta * p * (x != 0)
    return x


# %%
library = cslib.rka_niht(A, y, K, prior, amplitude=1, tol=0, max_iter=20).x
agree = np.allclose(rka_niht(A, y, K, prior, 20), library)
assert agree, "The listing and cslib.rka_niht differ. To experiment, edit a copy."
print("After 20 iterations, the listing agrees with the library.")

# %% [markdown]
# ## Why it works
#
# To be chosen, an entry's evidence $|z_i|$ must clear a bar. NIHT's bar is level. The
# prior lowers it for the likely entries on the right, and raises it for the rest. Move
# the slider to follow RKA-NIHT on our problem.

# %% tags=["hide-input"]
# Draw the evidence and the bar in one iteration.
path = [rka_niht(A, y, K, prior, done) for done in range(50)]


def bars(iteration):
    q = prior * (1 + 0.6 * np.sum(np.array(path[:iteration])[1:] != 0, axis=0))
    alpha = 1.5 / q.sum()
    bonus = alpha * np.log(q)
    evidence = abs(niht_step(A, y, K, path[iteration - 1], bonus))
    level, tilted = (np.sort(score)[-K] for score in (evidence, evidence + bonus))
    shown = np.minimum(evidence, 1)
    fig, ax = report.canvas(size=(8, 3.3))
    ax.plot(np.where(x == 0, shown, np.nan), ".", color="0.6", label="truly zero")
    ax.plot(np.where(x != 0, shown, np.nan), "ko", ms=4, label="truly nonzero")
    ax.axhline(level, linestyle="--", color="#56B4E9", label="the bar without a prior")
    ax.plot(tilted - bonus, color="#882255", ds="steps-mid", label="the bar with it")
    ax.set(xlabel="index", ylabel="evidence, cut off at 1", ylim=(0, 1.05))
    ax.set_title(f"iteration {iteration}: α = {alpha:.3f}")
    report.legend(fig)
    return fig


slider(bars, [1, 2, 3, 4, 6, 8, 12, 20, 30, 50], start=3)

# %% [markdown]
# Two things happen. Notches appear at the entries chosen before: that is the
# *reinforcing*. And as $\sum q_i$ grows $\alpha$ shrinks, so the bar flattens and the
# data decide: the prior *fades*. KA-NIHT keeps its first $\alpha$ for ever.
#
# **Exercise 1.** The paper's case for updating is that a prior is only a guess. Give
# the listing a wrong one, `prior[::-1]`. Does RKA-NIHT get over it better than KA-NIHT
# (`beta=0`)? Does either beat having no prior (`weight=0`)?

# %% tags=["solution"]
# Show the solution
problems = [ensemble().problem(seed=run.seed, trial=trial) for trial in range(40)]


def share_found(p, **options):
    """The share of the support that the listing finds, over 40 problems."""
    shares = [
        support_found(rka_niht(A, y, np.count_nonzero(x), p, 100, **options), x)
        for A, x, y in problems
    ]
    return f"{np.mean(shares):.0%} of the support"


print("KA-NIHT, misled: ", share_found(prior[::-1], beta=0))
print("RKA-NIHT, misled:", share_found(prior[::-1]))
print("NIHT, no prior:  ", share_found(prior, weight=0))

# %% [markdown]
# ## Fig. 1: convergence
#
# The error is the mean square deviation (MSD): the mean of $\|\hat x - x\|^2 /
# \|x\|^2$, in decibels. A few failed recoveries dominate it, so its 95 % bands are
# wide. To beat a rival on the same problems, a method must lead by 0.5 dB.

# %%
family = {
    "niht": Method(cslib.niht, recheck=False, max_iter=size.iterations),
    "ka_niht": Method(cslib.ka_niht, amplitude=1, max_iter=size.iterations),
    "rka_niht": Method(cslib.rka_niht, amplitude=1, tol=0, max_iter=size.iterations),
}
proposed = ["ka_niht", "rka_niht"]

# %% tags=["hide-input"]
# Draw the MSD by iteration, or both of the paper's measures against a setting.
AXES = {"support_found": "share of the support found", "msd": "MSD (dB)"}


def msd(results):
    return results.curves("nmse_db").rename(columns={"nmse_db": "msd"})


def draw_steps(name, curves, caption, looks=None):
    fig, ax = report.canvas(size=(6.4, 3.6))
    report.lines(ax, curves, "iteration", "msd", looks)
    ax.set(xlabel="iteration", ylabel=AXES["msd"])
    report.legend(fig)
    run.figure(name, fig, curves, caption)


def draw_panels(name, curves, x, caption, looks=None, **axis):
    fig, axes = report.canvas(1, 2, size=(9.5, 3.9))
    titles = ["(a) Support: higher is better", "(b) Error: lower is better"]
    for ax, rows, y, title in zip(axes, curves, AXES, titles):
        report.lines(ax, rows, x, y, looks, ylabel=AXES[y], title=title, **axis)
        ax.minorticks_off()
    report.legend(fig, columns=6)
    run.figure(name, fig, dict(zip("ab", curves)), caption)


# Follow the three methods, iteration by iteration.
run.section("fig1", "mechanism")
steps = run.compare(family, ensemble(), trials=size.trials, history=size.iterations)
end = f"iteration == {size.iterations}"

run.section("fig1")
draw_steps(
    "fig1", msd(steps), "MSD by iteration, with M = 70 and noise variance 0.001."
)
last = steps.where(end)
run.claim(
    "Both methods beat NIHT", "Fig. 1", "lower MSD", "final lead in dB",
    Settings({f"for {label(s)}": last.lead(s, "niht") for s in proposed}), above=0.5,
)
leads = {f"over {label(s)}": last.lead("rka_niht", s) for s in ("niht", "ka_niht")}
run.claim(
    "At M = 70, RKA-NIHT is the best of the three", "Fig. 1", "lowest MSD",
    "final lead in dB", Settings(leads), above=0.5,
)

# %% [markdown]
# ## Is it the reinforcing, or the fading?
#
# KA-NIHT leads early and levels off, while RKA-NIHT goes on improving. Why? Its $q$
# enters the score twice, in $\alpha$ and in $\log q$. Putting $p$ back in either place
# switches off one of the two effects.

# %%
run.section("mechanism")


def one_effect(A, y, k, prior, iterations, fade, reinforce, callback=None):
    x, q = keep_best(A.T @ y, k), prior
    for _ in range(iterations):
        alpha = 1.5 / np.sum(q if fade else prior)
        bonus = alpha * np.log(q if reinforce else prior)
        x = keep_best(niht_step(A, y, k, x, bonus), k, bonus)
        q = q + 0.6 * prior * (x != 0)
        if callback:
            callback(x)
    return x


# %% tags=["hide-input"]
# Check that both effects make RKA-NIHT, and draw each alone.
both = one_effect(A, y, K, prior, 20, fade=True, reinforce=True)
assert np.allclose(both, library), "With both effects, this should be RKA-NIHT."
effects = {s: family[s] for s in proposed} | {
    name: Method(one_effect, iterations=size.iterations, fade=fade, reinforce=not fade)
    for name, fade in [("fading alone", True), ("reinforcing alone", False)]
}
parts = run.compare(effects, ensemble(), trials=size.trials, history=size.iterations)
looks = {
    "fading alone": {"color": "#E69F00", "marker": "o", "linestyle": "--"},
    "reinforcing alone": {"color": "#009E73", "marker": "v", "linestyle": "--"},
}
caption = "Not in the paper: RKA-NIHT's two effects apart, in the setting of Fig. 1."
draw_steps("mechanism", msd(parts), caption, looks)

# %% [markdown]
# It is the fading. The bars above suggest why: a fixed penalty keeps small, unlikely
# nonzeros out for good, and a fading one lets them in at last. Reinforcing favours what
# was chosen, right or wrong.
#
# **Exercise 2.** Then is KA-NIHT's $\alpha$ simply too large? Call the listing with
# `beta=0` and a smaller `weight`. Can a fixed prior find as much of the support as one
# that fades?

# %% tags=["solution"]
# Show the solution
for weight in (1.5, 0.5, 0.15):
    print(f"KA-NIHT, weight {weight}:", share_found(prior, beta=0, weight=weight))
print("RKA-NIHT:", share_found(prior))
print("These are 40 problems at M = 70, so read nothing into a point or two.")
# A smaller fixed weight finds about as much here. Fading spares us the choice of one.

# %% [markdown]
# ## Fig. 2: the number of measurements
#
# Three more methods join in: OMP, an oracle, and the log-weighted OMP (LW-OMP) of
# Scarlett, Evans and Dey, which shifts each correlation by a multiple of the prior
# log-odds. The paper does not restate that weight, so we derived one from a likelihood
# ratio. Its main term is proportional to $2K - 1$, with $K$ the atoms still to find.

# %% tags=["hide-input"]
# The oracle, and LW-OMP with its weight.
run.section("fig2", "weight", "fig3")


def oracle(A, y, support, max_iter):
    """NIHT on the true support, where it has nothing to threshold."""
    B, x = A[:, support], np.zeros(A.shape[1])
    z = B.T @ y
    for _ in range(max_iter):
        g = B.T @ (y - B @ z)
        if g @ g < 1e-20:
            break
        z += g @ g / np.sum((B @ g) ** 2) * g
    x[support] = z
    return x


def weighted_omp(A, y, k, prior, noise_norm, countdown, factor):
    """LW-OMP, with its whole weight multiplied by a factor."""
    sigma = noise_norm / len(y) ** 0.5
    options = {"amplitude": factor, "noise_std": factor * sigma}
    return cslib.lw_omp(A, y, k, prior, countdown=countdown, **options)


solvers = family | {
    "omp": Method(cslib.omp, told=("k",)),
    "lw_omp": Method(weighted_omp, countdown=True, factor=1.0),
    "oracle": Method(oracle, max_iter=size.iterations),
}
by_m = [ensemble(m=M) for M in size.measurements]


# To beat a rival takes 0.5 dB, and one percentage point of the support.
def percent_found(trials):
    return 100 * trials.support_found


def beats(results, a, b):
    return Settings({
        "in dB": Bounded(results.lead(a, b), above=0.5),
        "in points of support": Bounded(results.lead(a, b, percent_found), above=1),
    })


# %%
run.section("fig2")
fig2 = run.compare(solvers, by_m, trials=size.trials)

# %% tags=["hide-input"]
# Draw Fig. 2.
curves = [fig2.curves("support_found"), msd(fig2)]
caption = "Support found and MSD against M, with noise variance 0.001."
draw_panels("fig2", curves, "m", caption, xlabel="measurements $M$")

# %% [markdown]
# From here on, "beats" needs one percentage point of the support, as well as the 0.5
# dB. The curves cross, so we average each lead over three ranges of $M$.

# %% tags=["hide-input"]
# Judge the order of the methods.
ranges = {"below M = 60": "m < 60", "from M = 60 to 65": "60 <= m < 70"}
ranges["from M = 70"] = "m >= 70"
ranges = {
    name: fig2.where(m) for name, m in ranges.items() if fig2.trials.eval(m).any()
}


def by_range(a, b):
    return Cases({name: beats(part, a, b) for name, part in ranges.items()})


rises = {
    f"for {label(s)}": bootstrap(np.mean, found.iloc[:, -1] - found.iloc[:, 0])
    for s, found in fig2.samples(percent_found).items()
    if s != "oracle"
}
run.claim(
    "More measurements find more of the support", "Fig. 2", "rises",
    "least rise in points, from the first M to the last,", Settings(rises), above=1,
)
run.claim(
    "KA-NIHT beats NIHT", "Fig. 2", "better", "lead", by_range("ka_niht", "niht"),
    note="NIHT is the paper's own, with α = 0. The usual form is a little stronger.",
)
run.claim(
    "RKA-NIHT beats KA-NIHT", "Fig. 2", "better", "lead",
    by_range("rka_niht", "ka_niht"),
    note="We chose the ranges after seeing the figure. The 100 iterations are ours: at "
    "M = 70, KA-NIHT leads for about the first 25.",
)


def both_beat(rivals):
    pairs = {
        f"{label(a)} over {label(b)}": (a, b) for a, b in product(proposed, rivals)
    }
    return Cases({
        name: Settings({who: beats(part, *pair) for who, pair in pairs.items()})
        for name, part in ranges.items()
    })


run.claim(
    "Both beat existing methods", "Section 1", "better", "lead",
    both_beat(["niht", "omp", "lw_omp"]),
    note="These are NIHT, OMP and LW-OMP, whose weight is ours. Both do beat plain OMP "
    "below M = 60. From 70 it matches RKA-NIHT, and beats KA-NIHT by about 4 dB.",
)

# %% [markdown]
# Our LW-OMP beats all but the oracle, but it need not be the authors'. The appendix
# tries other weights.
#
# ## Fig. 3: noise
#
# Now $M$ stays at 70, and the noise varies.

# %%
run.section("fig3")
noisy = [ensemble(variance=v) for v in size.variances]
fig3 = run.compare(solvers, noisy, trials=size.trials)

# %% tags=["hide-input"]
# Draw Fig. 3.
curves = [fig3.curves("support_found"), msd(fig3)]
for rows in curves:
    rows.insert(1, "variance", rows.pop("noise_std") ** 2)
caption = "Support found and MSD against the noise, with M = 70."
draw_panels("fig3", curves, "variance", caption, xlabel="noise variance", xscale="log")

# %% [markdown]
# In weak noise plain OMP is level with RKA-NIHT or ahead. In strong noise KA-NIHT's
# fixed prior is worth more than one that fades. The paper's text does not say which
# levels make up its large range, so we try each decade.

# %% tags=["hide-input"]
# Judge each decade of the noise.
levels = {v: fig3.where(f"noise_std == {v**0.5}") for v in sorted(size.variances)}
leads = {
    (v, s): beats(level, "rka_niht", s)
    for (v, level), s in product(levels.items(), ["niht", "ka_niht", "omp", "lw_omp"])
}


def by_decade(without=None):
    starts = [v for v in levels if 9.9 * v < max(levels)] or [min(levels)]
    return Cases({
        f"in the decade from {start:g}": Settings({
            f"at {v:g}, over {label(s)}": lead
            for (v, s), lead in leads.items()
            if start <= v < 10.1 * start and s != without
        })
        for start in starts
    })


run.claim(
    "RKA-NIHT is best over a large range of noise", "Fig. 3", "a large range",
    "least lead in its best decade", by_decade(),
    note="The text gives no noise levels, number of iterations or weight for LW-OMP, "
    "so all three are ours. It also fails without LW-OMP: OMP is level or ahead in "
    "weak noise, and KA-NIHT in strong.",
)

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Does LW-OMP's weight decide?
#
# Our LW-OMP beats all but the oracle, but it need not be the authors'. So we scale its
# weight, and also try it with $K$ fixed. Each point here is a whole curve of Fig. 2,
# averaged over $M$.

# %%
run.section("weight")
forms = {"lw_omp": True, "lw_omp (K fixed)": False}
weighted = {
    f"{form} × {w:g}": Method(weighted_omp, countdown=countdown, factor=w)
    for form, countdown in forms.items()
    for w in (1.0, *size.weights)  # our own weight comes first
}
rivals = {s: solvers[s] for s in ("rka_niht", "omp")}
scaled = run.compare(rivals | weighted, by_m, trials=min(half, size.trials))


# %% tags=["hide-input"]
# Draw each solver's average over M against the factor.
def averages(metric, y, statistic):
    samples, rows = scaled.samples(metric), []
    for s, w in product([*rivals, *forms], sorted(size.weights)):
        values = samples[f"{s} × {w:g}" if s in forms else s]
        rows.append((s, w, *bootstrap(statistic, values)))
    return pd.DataFrame(rows, columns=["solver", "weight", y, "low", "high"])


curves = [
    averages("support_found", "support_found", np.mean),
    averages("nmse_db", "msd", lambda squares: 10 * np.log10(squares.mean(0)).mean()),
]
looks = {s: {"marker": ""} for s in rivals} | {"lw_omp (K fixed)": {"color": "#E69F00"}}
draw_panels(
    "weight", curves, "weight",
    "Not in the paper: Fig. 2 averaged over M, as LW-OMP's weight is scaled.", looks,
    xlabel="factor on LW-OMP's weight", xscale="log",
    xticks=size.weights, xticklabels=[f"{w:g}" for w in size.weights],
)

# %% [markdown]
# With $K$ fixed, a heavy weight does put LW-OMP behind RKA-NIHT. But then it no longer
# beats OMP, and the paper says that it does. So beside our own weight we count only
# those with a lower MSD than OMP's, a rule that we set after seeing these curves.

# %%
ours, *others = weighted
counted = [ours] + [s for s in others if scaled.lead(s, "omp").value > 0]
print("Counted:", ", ".join(map(label, counted)))
run.claim(
    "RKA-NIHT beats LW-OMP", "Fig. 2", "better", "mean lead over M",
    Readings({f"against {label(s)}": beats(scaled, "rka_niht", s) for s in counted}),
    note="The paper does not restate LW-OMP's weight. RKA-NIHT wins against heavy ones "
    "with K fixed, and against half of that from M = 70. But plain OMP beats those "
    "there too.",
)

# %% [markdown]
# ### Table 1: the cost of an iteration
#
# Here are the paper's counts at $N = 240$, $M = 70$ and $K = 16$, beside our time. At
# this size that is mostly NumPy's overhead, so it cannot test them.

# %% tags=["hide-input"]
# Evaluate the paper's formulas, and time an iteration of each method.
run.section("table1")


def operations(N=240, M=70, K=16):
    KM, MN, sort = K * M, M * N, N * np.log2(N)
    return {
        "additions": [
            KM + K + 2 * N + 3 * MN + M - 5,
            KM + K + 5 * N + 2.75 * MN - 2.5,
            KM + 2 * K + 2.6 * N + 2.4 * MN - 1.8,
        ],
        "multiplications": [
            KM + K + 2 * N + 3 * MN + 2 * M + 3,
            KM + K + 2.5 * N + 2.75 * MN + 1.75 * M + 0.75,
            KM + 2 * K + 1.8 * N + 2.4 * MN + 1.4 * M + 0.4,
        ],
        "comparisons": [2 * sort + 1] + 2 * [2.75 * sort + 1.75 * K + 0.75],
    }


times = run.time(family, ensemble(), trials=fifth)
cost = per_trial(times.assign(each=1e6 * times.seconds / times.n_iter), "each").mean()
table = pd.DataFrame(operations(), list(family)).assign(measured_microseconds=cost)
caption = "The paper's operation counts for one iteration, beside our time for one."
run.table("table1", table.reset_index(names="solver"), caption)

# %% [markdown]
# ### The two effects, and other baselines

# %%
run.section("mechanism")
for text, a, b, rule in [
    ("Fading alone beats KA-NIHT", "fading alone", "ka_niht", {"above": 0.5}),
    ("KA-NIHT beats reinforcing alone", "ka_niht", "reinforcing alone", {"above": 0.5}),
    ("RKA-NIHT does not beat fading alone", "rka_niht", "fading alone", {"below": 0.5}),
]:
    run.check(
        text, "mechanism", "final lead in dB", parts.where(end).lead(a, b), **rule
    )

# %%
run.section("fig1")
usual = family | {"niht": Method(cslib.niht, max_iter=size.iterations)}
usual = run.compare(usual, ensemble(), trials=size.trials)
run.check(
    "Both also beat the usual NIHT", "Fig. 1", "final lead in dB",
    Settings({f"for {label(s)}": usual.lead(s, "niht") for s in proposed}), above=0.5,
    note="It works out the bound on the step afresh after each halving.",
)

# %%
run.section("fig2")
run.check("Both beat plain OMP", "Fig. 2", "lead", both_beat(["omp"]))
run.check(
    "Our LW-OMP beats OMP, as the paper's does", "Fig. 2", "lead",
    by_range("lw_omp", "omp"),
    note="Of the weight's two forms, we took the one that agrees with this statement.",
)

# %%
run.section("fig3")
run.check(
    "RKA-NIHT is best over a decade once LW-OMP is left out", "Fig. 3",
    "least lead in its best decade", by_decade(without="lw_omp"),
)

# %% [markdown]
# ### Readings
#
# - The text does not give the matrix, the number of iterations, the range of the noise
#   or the oracle. We take Gaussian columns of unit norm, 100 iterations, variances from
#   $10^{-5}$ to $10^{-1}$, and NIHT on the true support.
# - The solvers are told the true size of the support, and LW-OMP the true noise level.
# - $\alpha$ follows $q$ in every iteration: Section 4 defines it by $q$, and the
#   paper's listing does not name it among its constants. The other reading is
#   "reinforcing alone", which contradicts the order of the methods in Fig. 1.
# - In Step 5 $\varrho$ is worked out once, as listed, for all three methods.
# - NIHT and KA-NIHT stop early if $x$ has stopped changing. RKA-NIHT runs on, and once
#   $g_\Lambda$ has all but vanished `cslib` keeps the last $\mu$, in place of a
#   quotient of rounding errors.
# - The logarithm in Table 1 is taken to base 2. Its fractional factors suggest averages
#   over how often the step is shortened.
# - The margins of 0.5 dB and one point are ours. The sweep of LW-OMP's weight takes
#   half the trials.

# %%
run.finish(
    'Jiang, de Lamare, Zakharov, Li and He, "Knowledge-aided normalized iterative hard '
    'thresholding algorithms for sparse recovery" (2018).',
    not_compared=[
        "The authors' LW-OMP, whose weight the paper does not restate. We sweep the "
        "weight of our own derivation.",
        "That LW-OMP beats OMP. We use this statement to choose the weight, so cannot "
        "test it.",
        "The derivation of Table 1, which is not given. Its formulas are evaluated as "
        "printed.",
        "The paper's plotted curves and axes: we had its text without the figures.",
    ],
)
