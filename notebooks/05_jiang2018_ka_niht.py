# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Jiang et al. (2018): hard thresholding with prior knowledge
#
# Q. Jiang, R. C. de Lamare, Y. Zakharov, S. Li and X. He, "Knowledge-aided normalized
# iterative hard thresholding algorithms for sparse recovery", 2018. It is on arXiv
# under a longer title, as 1809.09281.
#
# We want to recover a sparse signal from $M$ noisy measurements, and in particular its
# *support*, the positions of its nonzero entries. Sometimes we have a *prior*: the
# probability, known in advance, that each entry is nonzero. The paper adds a prior to a
# standard solver, normalised iterative hard thresholding (**NIHT**), in two ways.
# Knowledge-aided NIHT (**KA-NIHT**) keeps the prior fixed, and recursive KA-NIHT
# (**RKA-NIHT**) updates it as the solver runs. The paper compares them with NIHT, with
# orthogonal matching pursuit (**OMP**), and with log-weighted OMP (**LW-OMP**), an
# earlier method that also uses the prior.
#
# The error is the mean square deviation (**MSD**), which is the mean of the squared
# relative error, in decibels (dB). We call one method 3 dB *better* than another if its
# MSD is 3 dB lower. To *beat* the other, it must be more than 0.5 dB better. In Figs. 2
# and 3, the winner must also find more of the support, by one percentage point.
#
# We had the paper's text but not its figures. It leaves two important things open, and
# we run both choices for each. The appendix lists our other choices.
#
# - NIHT, KA-NIHT and RKA-NIHT take gradient steps, and shorten any step that exceeds a
#   bound. They may compute that bound once, or again after each shortening, which we
#   call *rechecking*. Every verdict on accuracy takes account of both, but the numbers
#   that we quote are without rechecking unless we say otherwise.
# - The paper does not say how much weight LW-OMP gives to the prior, so we had to
#   derive that ourselves. The weight may be *fixed*, or *shrinking* as LW-OMP finds the
#   nonzeros one by one.
#
# <img src="../figures/05_jiang2018_ka_niht/mechanism.png" width="720"
# alt="MSD by iteration, without and with rechecking. A prior that only fades does about
# as well as RKA-NIHT, and one that is only reinforced does worse than KA-NIHT.">
#
# This figure of ours shows the MSD after each iteration, so lower is better. RKA-NIHT's
# update has two effects: it *reinforces* the entries that it has already placed in the
# support, and it makes the influence of the whole prior *fade*. Two of the curves show
# each effect alone.

# %% [markdown] tags=["finding"]
# As the paper reports, knowing which entries of a signal are likely to be nonzero (a
# prior) clearly improves normalised iterative hard thresholding (NIHT). Updating that
# prior as the solver runs improves it further with 70 or more measurements, but is
# worse than a fixed prior with fewer than 60. At 70 measurements the update helps
# because it makes the prior's influence fade, and not because it favours the entries
# already chosen. Two comparisons remain open. With many measurements, the updating
# method beats plain orthogonal matching pursuit (OMP) only if it rechecks the bound on
# its step size, and the paper does not say whether it does. And we could not settle the
# comparison with log-weighted OMP, the earlier method that uses a prior, because the
# paper does not give its weight.

# %% [markdown]
# ## The claims at a glance
#
# The two folded cells below hold the notebook's parameters and imports. The table after
# them sets each of the paper's claims beside what we found.

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = None  # "published", "quick" or "paper"; None is published unless more is set
seed = 0
n_jobs = -1  # worker processes; -1 is one for each core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
measurements = None  # the values of M in Fig. 2
variances = None  # the variances of the noise in Fig. 3
iterations = None  # the iterations of NIHT, KA-NIHT and RKA-NIHT
trials = None  # the random problems at each point of a figure
weights = None  # the factors by which the appendix multiplies LW-OMP's weight

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
from functools import partial
from itertools import product

import numpy as np

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, mean_ratio
from cslib.metrics import support_found
from cslib.notebook import Run, show, slider
from cslib.problems import Ensemble
from cslib.report import Bounded, Cases, Readings, Settings, label

AXES = {"support_found": "share of the support found", "nmse_db": "MSD (dB)"}
run = Run(
    "05_jiang2018_ka_niht", globals(),
    ["fig1", "mechanism", "fig2", "fig3", "table1", "today", "weight"],
    measurements=([40, 50, 60, 70, 80], list(range(40, 81, 5))), iterations=(100, 100),
    variances=([1e-5, 1e-3, 0.1],
               [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1]),
    trials=(40, 1000), weights=([0.25, 0.5, 1.0, 2.0], [0.25, 0.5, 1.0, 2.0]),
)
size = run.size
if size.iterations < 2 or min(size.weights) <= 0:
    raise ValueError("iterations must be at least 2, and weights must be positive")
if min(size.measurements) < 30 or max(size.measurements) > 240:
    raise ValueError("measurements must be from 30, to exceed the nonzeros, to N = 240")
if not 0 < 9.9 * min(size.variances) < max(size.variances):
    raise ValueError("variances must be positive, and span a factor of 10 or more")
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
# ## The problem
#
# We observe $y = Ax + e$, where $A$ is a random $M \times N$ matrix and $e$ is Gaussian
# noise. The signal $x$ has $N = 240$ entries, of which $K$ are nonzero, and the solvers
# are given $K$. Entry $i$ is nonzero with probability $p_i$, and is then drawn from a
# standard Gaussian. The paper divides the entries into groups of 210, 20, 5 and 5, each
# with four nonzeros on average, so the last entries are by far the likeliest.

# %%
prior = np.concatenate([np.full(group, 4 / group) for group in (210, 20, 5, 5)])


# %% [markdown]
# An `Ensemble` draws random problems of this kind. Unless a figure varies them, the
# paper takes $M = 70$ and a noise variance of 0.001.

# %%
def ensemble(m=70, variance=1e-3):
    return Ensemble(240, m, prior=tuple(prior.tolist()), noise_std=variance**0.5)


# %% [markdown]
# Here is one such problem, solved without and with the prior. The option `amplitude=1`
# says that a typical nonzero has size 1.

# %%
A, x, y = ensemble().problem(seed=run.seed)
K = np.count_nonzero(x)
plain, aided = cslib.niht(A, y, K).x, cslib.rka_niht(A, y, K, prior, amplitude=1).x
show(report.recovery(x, {"niht": plain, "rka_niht": aided}))


# %% [markdown]
# ## The algorithms
#
# **NIHT** keeps an estimate $x$ whose support $\Lambda$ has $K$ entries. In each
# iteration it moves along $g = A^T(y - Ax)$, the direction in which $\|y - Ax\|^2$
# falls fastest, by the step size $\mu$ that is best on that support:
#
# $$z = x + \mu g, \qquad \mu = \|g_\Lambda\|^2 / \|A g_\Lambda\|^2.$$
#
# Here $g_\Lambda$ is $g$ with the entries outside $\Lambda$ set to zero. The next
# estimate $\hat x$ keeps the $K$ largest entries of $z$. If that would change the
# support, Step 5 of the paper's algorithm first halves $\mu$ until it is at most
#
# $$\varrho = 0.99\,\|\hat x - x\|^2 / \|A(\hat x - x)\|^2.$$
#
# Step 5 can be read in two ways. As printed, it computes the bound $\varrho$ once, and
# our main numbers follow that. But the authors may have meant to compute $\varrho$
# again after every halving, as the usual NIHT does, since their loop does compute
# $\hat x$ again. That is *rechecking*.
#
# **KA-NIHT** changes only the choice of the $K$ entries. It ranks them by the score
#
# $$|z_i| + \alpha \log q_i, \qquad \alpha = 1.5 \big/ \textstyle\sum_i q_i,$$
#
# with $q = p$, so an unlikely entry needs a larger $|z_i|$ to be chosen. **RKA-NIHT**
# starts from the same $q$, and after each iteration raises it on the chosen entries:
# $q_\Lambda \leftarrow q_\Lambda + \beta p_\Lambda$, with $\beta = 0.6$.

# %% tags=["listing"]
def keep_best(z, K, bonus=0):
    """z on the K entries that score highest, and zero elsewhere."""
    best = np.argsort(-(abs(z) + bonus), kind="stable")[:K]
    x = np.zeros(len(z))
    x[best] = z[best]
    return x


def step_bound(A, x, x_hat):
    """The bound on mu in Step 5. There is none if the support stays the same."""
    if not x_hat[x == 0].any():
        return np.inf
    return 0.99 * np.sum((x_hat - x) ** 2) / np.sum((A @ (x_hat - x)) ** 2)


def niht_step(A, y, K, x, bonus, recheck=False):
    """z = x + mu g, with mu halved until it is within the bound."""
    g, support = A.T @ (y - A @ x), x != 0
    mu = np.sum(g[support] ** 2) / np.sum((A[:, support] @ g[support]) ** 2)
    rho = step_bound(A, x, keep_best(x + mu * g, K, bonus))
    while mu > rho:
        mu /= 2
        if recheck:
            rho = step_bound(A, x, keep_best(x + mu * g, K, bonus))
    return x + mu * g


def rka_niht(A, y, K, p, iterations, beta=0.6, weight=1.5, recheck=False):
    """beta = 0 gives KA-NIHT, and weight = 0 gives NIHT."""
    x, q = keep_best(A.T @ y, K), p
    for _ in range(iterations):
        alpha = weight / q.sum()
        bonus = alpha * np.log(q)
        x = keep_best(niht_step(A, y, K, x, bonus, recheck), K, bonus)
        q = q + beta * p * (x != 0)
    return x


# %% [markdown]
# The experiments below use the library's solvers, so we check that the two agree.

# %%
for recheck in (True, False):
    options = {"amplitude": 1, "recheck": recheck, "tol": 0, "max_iter": 20}
    library = cslib.rka_niht(A, y, K, prior, **options).x
    agree = np.allclose(rka_niht(A, y, K, prior, 20, recheck=recheck), library)
    assert agree, "This code and cslib.rka_niht differ. To experiment, edit a copy."


# %% [markdown]
# ## Why it works
#
# Keeping the $K$ best entries is the same as keeping those whose $|z_i|$ reaches a
# threshold. Without a prior, every entry has the same threshold. The prior lowers it
# for the likely entries on the right of the plot, and raises it for the rest. Move the
# slider to follow RKA-NIHT on the problem above.

# %% tags=["hide-input"]
# Draw |z| and the two thresholds in one iteration.
def thresholds(iteration):
    path = np.array([rka_niht(A, y, K, prior, done) for done in range(iteration)])
    q = prior * (1 + 0.6 * np.count_nonzero(path[1:], axis=0))
    bonus = 1.5 / q.sum() * np.log(q)
    z = abs(niht_step(A, y, K, path[-1], bonus))
    without, with_prior = np.sort(z)[-K], np.sort(z + bonus)[-K] - bonus
    fig, ax = report.canvas(size=(8, 3.3))
    ax.plot(np.where(x == 0, z.clip(0, 1), np.nan), ".", c="0.6", label="truly zero")
    ax.plot(np.where(x != 0, z.clip(0, 1), np.nan), "ko", ms=4, label="truly nonzero")
    ax.axhline(without, ls="--", c="#56B4E9", label="threshold without the prior")
    ax.plot(with_prior, c="#882255", ds="steps-mid", label="threshold with it")
    ax.set(xlabel="index $i$", ylabel="$|z_i|$, cut off at 1", ylim=(0, 1.05))
    report.legend(fig)
    return fig


# %%
slider(thresholds, [1, 2, 3, 4, 6, 8, 12, 20, 30, 50], start=3)


# %% [markdown]
# Two things happen as the iterations go by. The threshold dips at the entries that were
# chosen before, which is the *reinforcing*. And since $\sum q_i$ grows, $\alpha$
# shrinks, so the threshold flattens and the measurements decide more: the prior
# *fades*. KA-NIHT does neither, and keeps its first $\alpha$ throughout.
#
# For the exercises, this function runs `rka_niht` on 40 problems with a prior and
# options of your choice, and says how much of the true support it finds on average.

# %%
def share_found(p, **options):
    shares = []
    for A, x, y in (ensemble().problem(seed=run.seed, trial=t) for t in range(40)):
        estimate = rka_niht(A, y, np.count_nonzero(x), p, 100, **options)
        shares.append(support_found(estimate, x))
    return f"{np.mean(shares):.0%} of the support"


# %% [markdown]
# **Exercise 1.** The paper argues for updating the prior because a prior is only a
# guess. Try a wrong one, `prior[::-1]`. Does RKA-NIHT cope with it better than KA-NIHT
# (`beta=0`)? Does either do better than with no prior (`weight=0`)?

# %% tags=["solution"]
# Show the solution
print(f"With the wrong prior, KA-NIHT finds {share_found(prior[::-1], beta=0)}.")
print(f"RKA-NIHT, in which the wrong prior fades, finds {share_found(prior[::-1])}.")
print(f"NIHT has no prior to mislead it, and finds {share_found(prior, weight=0)}.")

# %% [markdown]
# ## Fig. 1: convergence
#
# The MSD is the mean of $\|\hat x - x\|^2 / \|x\|^2$ over many random problems, where
# $x$ is now the true signal and $\hat x$ its estimate. A few failed recoveries dominate
# that mean, so its confidence intervals are wide. Every solver gets the same problems,
# and one *beats* another if its MSD is more than 0.5 dB lower. In the code, that
# difference is called its *gain*.
#
# A `Method` is a solver with its options fixed. These are the paper's three.

# %%
family = {
    "niht": Method(cslib.niht, recheck=False, max_iter=size.iterations),
    "ka_niht": Method(cslib.ka_niht, amplitude=1, max_iter=size.iterations),
    "rka_niht": Method(cslib.rka_niht, amplitude=1, tol=0, max_iter=size.iterations),
}
proposed = ["ka_niht", "rka_niht"]


# %% [markdown]
# We run each of the paper's experiments twice, without and with rechecking, and draw
# the two versions side by side. With `history`, the error is measured after each
# iteration.

# %%
def compare_both(methods, problems, baselines=(), history=0):
    rechecking = {name: Method(m.solver, recheck=True) for name, m in methods.items()}
    versions = {"without rechecking": methods, "with rechecking": rechecking}
    compare = partial(run.compare, trials=size.trials, history=history)
    return {v: compare(versions[v] | dict(baselines), problems) for v in versions}


# %% tags=["hide-input"]
# Draw a row of panels for each measure, and a column for each version.
def draw(name, results, x, caption, metrics=("nmse_db",), **axis):
    fig, axes = report.canvas(len(metrics), 2, sharey="row")
    panels = {}
    for ax, (metric, version) in zip(axes.flat, product(metrics, results)):
        panels[f"{metric} {version}"] = curves = results[version].curves(metric)
        if x == "variance":
            curves.insert(1, x, curves.pop("noise_std") ** 2)
        report.lines(ax, curves, x, metric, ylabel=AXES[metric], title=version, **axis)
    report.legend(fig)
    run.figure(name, fig, panels, caption)


# %% tags=["hide-input"]
# The gain of solver a over solver b in both versions, by default at the last iteration.
def gains(results, a, b, rows=f"iteration == {size.iterations}"):
    return Readings({v: result.where(rows).lead(a, b) for v, result in results.items()})


def in_words(gain):
    return f"{abs(gain.value):.1f} dB {'better' if gain.value > 0 else 'worse'}"


# %% tags=["hide-input"]
# Put gains into a sentence. Those with rechecking go into the verdict's folded note.
def wording(sentence, *gains):
    once, again = zip(*(map(in_words, gain.entries.values()) for gain in gains))
    note = f"With rechecking, the results above become, in order, {', '.join(again)}."
    return {"found": sentence.format(*once), "note": note}


# %%
run.section("fig1")
fig1 = compare_both(family, ensemble(), history=size.iterations)
caption = "The MSD is plotted after each iteration, at M = 70 and noise variance 0.001."
draw("fig1", fig1, "iteration", caption, xlabel="iteration")
ka, rka = (gains(fig1, name, "niht") for name in proposed)
run.claim(
    "At M = 70, KA-NIHT and RKA-NIHT both beat NIHT", "Fig. 1", "a lower MSD",
    "final gain in dB", Settings({"KA-NIHT": ka, "RKA-NIHT": rka}), above=0.5,
    **wording("KA-NIHT is {} than NIHT, and RKA-NIHT is {}.", ka, rka),
)
over_ka = gains(fig1, "rka_niht", "ka_niht")
run.claim(
    "At M = 70, RKA-NIHT is the best of the three", "Fig. 1", "the lowest MSD",
    "final gain in dB", Settings({"NIHT": rka, "KA-NIHT": over_ka}), above=0.5,
    **wording("It is {} than KA-NIHT, and {} than NIHT.", over_ka, rka),
)

# %% [markdown]
# ## Is it the reinforcing, or the fading?
#
# In Fig. 1 KA-NIHT improves quickly and then levels off, while RKA-NIHT goes on
# improving. The paper credits the updated probabilities. But $q$ enters the score
# twice: through $\log q$, which reinforces, and through $\alpha$, which fades. We
# switch either effect off by using the unchanging $p$ there instead of $q$. This
# experiment is our own. Its `callback` receives each iteration's estimate, so that the
# error can be plotted.

# %%
run.section("mechanism")


def one_effect(A, y, k, prior, iterations, fade, reinforce, callback, recheck=False):
    x, q = keep_best(A.T @ y, k), prior
    for _ in range(iterations):
        alpha = 1.5 / np.sum(q if fade else prior)
        bonus = alpha * np.log(q if reinforce else prior)
        x = keep_best(niht_step(A, y, k, x, bonus, recheck), k, bonus)
        q = q + 0.6 * prior * (x != 0)
        callback(x)
    return x


# %% [markdown]
# We check that the two effects together give RKA-NIHT, and then run each alone.

# %%
both = one_effect(A, y, K, prior, 20, True, True, callback=lambda x: None)
assert np.allclose(both, library), "With both effects, this should be RKA-NIHT."
effects = {name: family[name] for name in proposed} | {
    name: Method(one_effect, iterations=size.iterations, fade=fade, reinforce=not fade)
    for name, fade in [("fading alone", True), ("reinforcing alone", False)]
}
mechanism = compare_both(effects, ensemble(), history=size.iterations)

# %% tags=["hide-input"]
# Draw each effect alone, and judge it.
caption = "Fig. 1 is repeated with each of RKA-NIHT's effects alone (not in the paper)."
draw("mechanism", mechanism, "iteration", caption, xlabel="iteration")
for text, a, b, rule in [
    ("Fading alone beats KA-NIHT", "fading alone", "ka_niht", {"above": 0.5}),
    ("KA-NIHT beats reinforcing alone", "ka_niht", "reinforcing alone", {"above": 0.5}),
    ("RKA-NIHT does not beat fading alone", "rka_niht", "fading alone", {"below": 0.5}),
]:
    gain = gains(mechanism, a, b)
    found = wording(f"It is {{}} than {label(b)}.", gain)
    run.check(text, "mechanism", "final gain in dB", gain, **found, **rule)

# %% [markdown]
# The benefit comes from the fading, with or without rechecking. Without rechecking,
# fading alone is even a little better than RKA-NIHT. The last check is inconclusive
# only because of the runs with rechecking, which are too noisy to rule out a small
# advantage for RKA-NIHT. Reinforcing alone is worse than not updating at all.
#
# The thresholds that we drew above suggest why. A fixed prior keeps a small nonzero at
# an unlikely position out for good, whereas a fading prior lets it in at last.
# Reinforcing favours whatever was chosen early, whether it was right or wrong.
#
# **Exercise 2.** Is KA-NIHT's $\alpha$ then simply too large? Call `rka_niht` with
# `beta=0` and a smaller `weight`. Can a fixed prior find as much of the support as one
# that fades?

# %% tags=["solution"]
# Show the solution
for w in (1.5, 0.5, 0.15):
    print(f"With weight {w}, KA-NIHT finds {share_found(prior, beta=0, weight=w)}.")
print(f"RKA-NIHT finds {share_found(prior)}.")
print("A small fixed weight does about as well, but with fading we need not pick one.")

# %% [markdown]
# ## Fig. 2: the number of measurements
#
# The paper now adds three baselines. The *oracle* is least squares on the true support,
# and shows how small the error could be. OMP chooses one entry at a time: the one whose
# column $a_i$ of $A$ is most correlated with the residual $r = y - A\hat x$. LW-OMP, by
# Scarlett, Evans and Dey (2013), chooses the entry with the largest
#
# $$|a_i^T r| + w \log\frac{p_i}{1 - p_i}.$$
#
# Jiang et al. do not give the weight $w$, and we did not have the paper of 2013. From a
# likelihood ratio we derived $w = 0.8\,(2K - 1) / (2M) + \sigma^2 / 0.8$, where
# $\sigma^2$ is the variance of the noise and 0.8 is the mean magnitude of a nonzero. In
# this formula $K$ can count all the nonzeros (a *fixed weight*) or those still to be
# found (a *shrinking weight*). **We cannot tell whether either is the LW-OMP that the
# authors ran**, so a result against them does not refute the paper.

# %%
run.section("fig2", "fig3", "today", "weight")


def weighted_omp(A, y, k, prior, noise_norm, countdown, factor):
    """LW-OMP. Its weight shrinks if countdown is set, and is multiplied by factor."""
    scaled = {"amplitude": factor, "noise_std": factor * noise_norm / len(y) ** 0.5}
    return cslib.lw_omp(A, y, k, prior, countdown=countdown, **scaled)


# %% [markdown]
# We run both weights. Like the other solvers, OMP is given $K$, and stops when it has
# chosen that many entries.

# %%
forms = {"lw_omp (shrinking weight)": True, "lw_omp (fixed weight)": False}
lw_omps = {s: Method(weighted_omp, countdown=c, factor=1.0) for s, c in forms.items()}
baselines = {"omp": Method(cslib.omp, told=("k",)), **lw_omps, "oracle": "oracle"}
by_m = [ensemble(m=M) for M in size.measurements]
LABELS = {"xlabel": "measurements $M$", "ylabel": "MSD (dB)"}


# %% [markdown]
# The paper's second measure of success is the share of the true support that a solver
# finds. In Figs. 2 and 3, to *beat* another solver, one must be 0.5 dB better and also
# find more of the support, by one percentage point. This function makes that rule for
# each of the `winners` against each of the `others`. `Bounded` pairs a measurement with
# its margin, and `Settings` holds several that must all pass.

# %%
def beats(result, winners, others):
    return Settings({
        f"{label(a)} over {label(b)}, in {AXES[metric]}":
            Bounded(result.lead(a, b, metric), above=margin)
        for a, b in product(winners, others)
        for metric, margin in [("nmse_db", 0.5), ("support_found", 0.01)]
    })


# %%
run.section("fig2")
fig2 = compare_both(family, by_m, baselines)
caption = "The support found and the MSD are plotted against M, at variance 0.001."
draw("fig2", fig2, "m", caption, AXES, xlabel="measurements $M$")


# %% [markdown]
# The baselines are the same in both columns. Rechecking helps the other three methods
# most at large $M$, and there it lifts RKA-NIHT from just behind OMP to ahead of it.
# KA-NIHT falls behind OMP at large $M$ in both columns. At $M = 80$, plain NIHT gains
# about as much from rechecking as it does from the prior.
#
# Our two versions of LW-OMP disagree. With the shrinking weight it is better than every
# method but the oracle, and with the fixed weight its MSD is higher than RKA-NIHT's at
# every $M$. The paper puts LW-OMP behind RKA-NIHT but ahead of OMP, and neither of ours
# fits that. The shrinking weight is too good, and the fixed weight falls behind OMP
# beyond about 50 measurements. The appendix tries other weights.
#
# So we judge the claim about LW-OMP with both versions, and leave them out of the
# broader claim that the new methods beat existing ones. That choice favours the paper,
# since the broader claim would fail if we counted either version. Even the fixed weight
# finds more of the support than RKA-NIHT does at the smallest $M$.
#
# Because the curves cross, we average most gains over three ranges of $M$, which we
# chose after seeing the figure.

# %% tags=["hide-input"]
# Give a verdict in each range of M.
def by_range(winners, others):
    return Cases({
        name: Readings({v: beats(fig2[v].where(rows), winners, others) for v in fig2})
        for name, rows in ranges.items()
    })


# %% tags=["hide-input"]
# Judge the claims about Fig. 2, in those ranges of M that were run.
solved = fig2["with rechecking"].trials
ranges = {"M < 60": "m < 60", "60 ≤ M < 70": "60 <= m < 70", "M ≥ 70": "m >= 70"}
ranges = {name: rows for name, rows in ranges.items() if solved.eval(rows).any()}
rises = {
    f"{label(s)} {v}": bootstrap(np.mean, 100 * (share.iloc[:, -1] - share.iloc[:, 0]))
    for v in fig2 for s, share in fig2[v].samples("support_found").items()
    if s != "oracle"
}
run.claim(
    "With more measurements, more of the support is found", "Fig. 2", "a rise",
    "rise in percentage points", Settings(rises), above=1,
    found="From the smallest M to the largest, the share that each solver finds rises "
    f"by {min(rises.values()):.0f} to {max(rises.values()):.0f} percentage points.",
)
sentence = "It is " + ", ".join(f"{{}} for {name}" for name in ranges) + "."
for a, b in [("ka_niht", "niht"), ("rka_niht", "ka_niht")]:
    run.claim(
        f"{label(a)} beats {label(b)} from M = 40 to 80", "Fig. 2", "better results",
        "mean gain in each range of M", by_range([a], [b]),
        **wording(sentence, *(gains(fig2, a, b, rows) for rows in ranges.values())),
    )
run.claim(
    "RKA-NIHT beats LW-OMP", "Fig. 2", "better results", "mean gain over all M",
    Readings({
        f"{v}, against {label(s)}": beats(fig2[v], ["rka_niht"], [s])
        for s, v in product(lw_omps, fig2)
    }),
    **wording("We had to derive LW-OMP's weight, and have two versions. On average, "
              "RKA-NIHT is {} than the one with a shrinking weight, and {} than the "
              "one with a fixed weight.",
              *(gains(fig2, "rka_niht", s, "m > 0") for s in lw_omps)),
)
text = [f"For {m}, KA-NIHT is {{}} than OMP and RKA-NIHT is {{}}." for m in ranges]
run.claim(
    "KA-NIHT and RKA-NIHT beat existing methods", "Section 1", "better results",
    "mean gain over NIHT and OMP in each range", by_range(proposed, ["niht", "omp"]),
    **wording(" ".join([*text, "We leave out LW-OMP, as ours may not be the paper's."]),
              *(gains(fig2, a, "omp", m) for m in ranges.values() for a in proposed)),
)

# %% [markdown]
# ## Fig. 3: noise
#
# Now $M$ stays at 70, and the variance of the noise changes.

# %%
run.section("fig3")
fig3 = compare_both(family, [ensemble(variance=v) for v in size.variances], baselines)
caption = "The support found and the MSD are plotted against the noise, at M = 70."
draw("fig3", fig3, "variance", caption, AXES, xlabel="noise variance", xscale="log")


# %% [markdown]
# In strong noise KA-NIHT is better than RKA-NIHT, so there a fixed prior is worth more
# than one that fades. In weak noise the result depends on rechecking. Without
# rechecking, plain OMP is level with RKA-NIHT or ahead. With rechecking, RKA-NIHT has
# the lower MSD. Our LW-OMP with the shrinking weight has a lower MSD than either.
#
# The paper says that RKA-NIHT is best over a large range of noise, but its text does
# not say which range. We would accept any range that spans a factor of ten in the
# variance, such as $10^{-4}$ to $10^{-3}$, provided that RKA-NIHT beats the others
# throughout it. Without rechecking, no range passes. With rechecking, RKA-NIHT has a
# clearly lower MSD in weak noise than NIHT, KA-NIHT and OMP. But we cannot tell whether
# it also finds one percentage point more of the support, as our rule asks.

# %%
def tenfold_ranges(result, others):
    levels = {v: result.where(f"noise_std == {v**0.5}") for v in size.variances}
    rules = {v: beats(level, ["rka_niht"], others) for v, level in levels.items()}
    return Cases({
        f"from {low:g} to {10 * low:g}":
            Settings({f"at {v:g}": rules[v] for v in rules if low <= v < 10.1 * low})
        for low in rules if 9.9 * low < max(rules)
    })


# %% tags=["hide-input"]
# Count the noise levels at which RKA-NIHT has the lowest MSD, and give the verdict.
def wins(others):
    tables = (result.table()[["rka_niht", *others]] for result in fig3.values())
    once, again = (sum(table.idxmin(axis=1) == "rka_niht") for table in tables)
    return f"{once} of them without rechecking, and at {again} with it"


others = ["niht", "ka_niht", "omp"]
run.claim(
    "RKA-NIHT beats the other methods over a large range of noise", "Fig. 3",
    "a large range", "gain at each variance in a tenfold range",
    Readings({v: tenfold_ranges(result, others) for v, result in fig3.items()}),
    found=f"We try {len(size.variances)} levels of noise, and again leave out LW-OMP. "
    f"RKA-NIHT has the lowest MSD at {wins(others)}.",
    note=f"Counting our LW-OMP, it has the lowest at {wins([*others, *lw_omps])}.",
)

# %% [markdown]
# ## Table 1: the cost of an iteration
#
# The paper's Table 1 counts the arithmetic in one iteration. Nearly all of it lies in
# products with $A$, which it puts at $KM + 3MN$ multiplications for NIHT, $KM + 2.75MN$
# for KA-NIHT and $KM + 2.4MN$ for RKA-NIHT. The counts of additions are almost the
# same. The paper does not derive these, but they imply that RKA-NIHT is the cheapest.
#
# In the code above, all three methods need $KM + 2MN$ multiplications, and $MN$ more in
# an iteration that has to compute the bound $\varrho$. So one can be cheaper only by
# needing the bound less often. To count what the code really does, we give it a matrix
# that adds up the multiplications in its own products.

# %%
run.section("table1")


class Counting(np.ndarray):
    def __matmul__(self, vector):
        Counting.total += self.size
        return np.asarray(self) @ vector


# %% [markdown]
# We count over the first 30 iterations, in the setting of Fig. 1 and without
# rechecking. We stop there because rounding errors can affect later counts. We ask
# whether RKA-NIHT needs fewer multiplications than NIHT at all, and whether it saves at
# least a tenth, which is about half of what the paper's table implies.

# %%
def multiplications(trial, iterations):
    A, x, y = ensemble().problem(seed=run.seed, trial=trial)
    for name, options in zip(family, [{"weight": 0}, {"beta": 0}, {}]):
        Counting.total = -A.size  # leaves out the product before the first iteration
        rka_niht(A.view(Counting), y, np.count_nonzero(x), prior, iterations, **options)
        yield {"solver": label(name), "counted": Counting.total / iterations}


# %% tags=["hide-input"]
# Compare the counts with the paper's, whose formulas we evaluate at K = 16.
counts = run.repeat(multiplications, size.trials, iterations=30)
table = counts.groupby("solver", sort=False).counted.mean().reset_index()
table["in the paper"] = 16 * 70 + np.array([3, 2.75, 2.4]) * 70 * 240
run.table("table1", table, "These are the multiplications per iteration, at M = 70.")
ratio = mean_ratio(*(counts.counted[counts.solver == s] for s in ("RKA-NIHT", "NIHT")))
run.claim(
    "An iteration of RKA-NIHT needs less arithmetic than NIHT's, by about a fifth",
    "implied by Table 1", "a ratio of 0.81", "ratio of the counts",
    Cases({"any saving": Bounded(ratio, below=1), "a tenth": ratio}), below=0.9,
    note="We added the weaker of these two rules after seeing the counts.",
    found=f"In our code it saves {1 - ratio.value:.0%} of NIHT's multiplications.",
)

# %% [markdown]
# Our count agrees with the paper that both new methods are a little cheaper per
# iteration than NIHT, but the saving for RKA-NIHT is much smaller than its table
# implies, and in our code KA-NIHT is the cheapest. The paper's table also gives the
# cost of sorting, which we did not measure.

# %% [markdown]
# ## What a prior can do today
#
# This section is not in the paper. Vector approximate message passing (VAMP) is a
# Bayesian solver, which treats the prior as a probability instead of as a bonus. We
# give it the prior but not $K$, and set it against the best two methods above, on the
# first quarter of the problems of Fig. 2.

# %%
run.section("today")
best = {"lw_omp (shrinking weight)": lw_omps["lw_omp (shrinking weight)"]}
best["rka_niht (rechecking)"] = Method(family["rka_niht"].solver, recheck=True)
newer = {"vamp": Method(cslib.vamp, told=("prior",)), "oracle": "oracle"}
today = run.compare(best | newer, by_m, trials=max(size.trials // 4, 1))
run.plot("today", today, "The MSD is plotted against M.", **LABELS)
over = {f"over {label(s)}": today.lead("vamp", s) for s in best}
text = " and ".join(f"{gain:.1f} dB {other}" for other, gain in over.items())
run.check(
    "Given the prior, VAMP has a lower MSD than both", "today", "mean gain over all M",
    Settings(over), above=0.5, found=f"Averaged over M, it gains {text}.",
)

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### Other weights for LW-OMP
#
# Since LW-OMP's weight is our own, we also multiply it by several factors, using half
# as many problems and no rechecking. With the shrinking weight, LW-OMP has a lower MSD
# than RKA-NIHT whatever the factor. With the fixed weight, the factor decides which is
# lower. The paper places LW-OMP behind RKA-NIHT but ahead of OMP. No weight can give
# that order at large $M$, where OMP is level with RKA-NIHT.

# %%
run.section("weight")
solvers = {s: Method(weighted_omp, countdown=c) for s, c in forms.items()}
solvers |= {"rka_niht": family["rka_niht"], "omp": baselines["omp"]}
half = max(size.trials // 2, 1)
scaled = run.compare(solvers, by_m, trials=half, vary={"factor": size.weights})
run.plot("weight", scaled, "The factor multiplies LW-OMP's weight.", **LABELS)

# %% [markdown]
# ### Choices that the paper leaves open
#
# - The text does not give the matrix, the number of iterations or the range of the
#   noise. We take Gaussian columns scaled to unit norm, 100 iterations, and variances
#   from $10^{-5}$ to $10^{-1}$.
# - The paper's "Oracle NIHT" is not defined. NIHT on the true support converges to the
#   least-squares solution there, so we compute that directly.
# - LW-OMP is given the true size of the noise.
# - We compute $\alpha$ from the current $q$ in every iteration, because Section 4
#   defines it by $q$ and the paper's algorithm does not list it among the constants.
#   The other reading, which holds $\alpha$ at its first value, gives our curve
#   "reinforcing alone". That would put RKA-NIHT behind KA-NIHT in Fig. 1, so it cannot
#   be what the authors ran.
# - The library's NIHT and KA-NIHT stop early if $x$ has stopped changing. RKA-NIHT runs
#   on (`tol=0`), since its threshold is still moving. Once $g_\Lambda$ has all but
#   vanished, the library keeps the last $\mu$ rather than divide rounding errors.
# - The paper gives no margins, so those of 0.5 dB, one percentage point and a tenth of
#   the arithmetic are ours.
#
# ## The verdicts of this run
#
# This is the table from the top of the page, computed from the present run.

# %%
run.finish(
    'Jiang, de Lamare, Zakharov, Li and He, "Knowledge-aided normalized iterative hard '
    'thresholding algorithms for sparse recovery" (2018).',
    not_compared=[
        "That LW-OMP beats OMP. The paper does not give LW-OMP's weight.",
        "The paper's plotted curves and axes. We had its text without the figures.",
    ],
)
