# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Cevher (2011): hard thresholding with Nesterov's momentum
#
# V. Cevher, "An ALPS view of sparse recovery", ICASSP 2011, pp. 5808–5811.
#
# We want to recover a signal of length $N$, with only $K$ nonzero entries, from $M < N$
# linear measurements. The paper offers two solvers, which it calls algebraic pursuits
# (ALPS). *Lipschitz iterative hard thresholding* (LIHT) repeatedly takes a gradient
# step and keeps the $K$ largest entries. Its fast version (FLIHT) adds Nesterov's
# momentum, which carries part of each move over into the next. The paper proves that
# both converge if every small set of columns of the measurement matrix is well
# conditioned. It then compares them with the standard method, *ℓ1 minimisation* or
# basis pursuit, which picks the signal with the least sum of absolute values among
# those that fit the measurements.
#
# <img src="../figures/02_cevher2011_alps/fig2.png" width="560"
# alt="Phase diagrams, convergence and errors in noise for LIHT and FLIHT">
#
# This is our version of the paper's Fig. 2. In the upper panels, the number of
# measurements grows to the right, as $\delta = M/N$, and the number of nonzeros grows
# upwards, as $\rho = K/M$. A solver mostly succeeds below its solid curve, which is
# called its *phase transition*, and mostly fails above it, so a higher curve is better.
# The dotted *ℓ1 curve* is the phase transition that theory gives for ℓ1 minimisation.
# The lower panels show how the error falls with the iterations and rises with noise.

# %% [markdown] tags=["finding"]
# We find that the paper's two solvers, LIHT and its accelerated version FLIHT, recover
# about as many nonzeros as ℓ1 minimisation does, provided that the nonzeros are
# Gaussian and the measurements number less than 60 to 70 % of the signal's length. With
# more measurements ℓ1 minimisation pulls ahead, and five times as many iterations did
# not close the gap at the one size where we tried that. As the paper reports, FLIHT
# converges faster than LIHT, and both are more accurate than ℓ1 minimisation in all but
# our strongest noise. The paper's theorems do not cover its own experiment with five
# measurements for each nonzero, although both solvers work there. The paper's last
# experiment uses a signal that it does not specify. We try a signal of our own there,
# so we give a verdict only on the time that it takes. We report the accuracy, but it
# cannot confirm or refute the paper's.

# %% [markdown]
# ## The claims at a glance
#
# The two folded cells below hold the notebook's parameters and imports. The table after
# them sets each of the paper's claims beside what we found.

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = None  # "published", "quick" or "paper"; None is published unless more is set
seed = 0
n_jobs = -1  # the number of worker processes; -1 is one for each core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
n = None  # the length N of the signal in Fig. 2
deltas = None  # the values of δ = M/N in the phase diagrams
rho_steps = None  # the number of values of ρ = K/M at each δ
trials = None  # the number of problems at each δ and ρ
single = None  # whether the phase diagrams are computed in single precision
repeats = None  # the number of problems in Fig. 2(c) and (d), and for each step size
check_trials = None  # as trials, for the variants of Fig. 2; also the matrices for L/μ
matrices = None  # the number of matrices in Fig. 3
samples = None  # the length of the pulse in Fig. 3, a multiple of 32
measurements = None  # the values of M, besides 80, for ℓ1 minimisation in Fig. 3
iterations = None  # the limit on iterations in the phase diagrams

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np
import pandas as pd
from scipy.fft import dct, idct

import cslib
from cslib import operators, report, theory
from cslib.experiments import Estimate, Method, bootstrap, curve, mean, mean_ratio
from cslib.notebook import Run, slider
from cslib.problems import Ensemble
from cslib.report import Bounded, Cases, Settings

run = Run(
    "02_cevher2011_alps", globals(),
    ["fig1", "fig2", "readings", "conditions", "steps", "fig3", "theorems"],
    n=(200, 1000),
    deltas=([0.1, 0.3, 0.5, 0.7], [i / 200 for i in range(1, 201)]),
    rho_steps=(30, 120),
    trials=(6, 100),
    single=(False, True),
    iterations=(300, 1000),
    repeats=(12, 100),
    check_trials=(6, 16),
    matrices=(6, 8),
    samples=(512, 8192),
    measurements=([120, 160, 200], [200, 300, 350, 400]),
)
size = run.size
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
# ## The algorithms
#
# We observe $u = \Phi x^* + n$, where $\Phi$ is the $M \times N$ measurement matrix,
# $x^*$ is the signal and $n$ is noise. The signal is *$K$-sparse*: it has at most $K$
# nonzeros. We look for a $K$-sparse $x$ that makes the objective
# $f(x) = \|u - \Phi x\|^2$ small. Let $\mu_K$ and $L_K$ be constants that say how much
# $\Phi$ can shrink and stretch a $K$-sparse vector:
# $\frac{\mu_K}{2}\|x\|^2 \le \|\Phi x\|^2 \le \frac{L_K}{2}\|x\|^2$. The difference of
# two $K$-sparse vectors is $2K$-sparse. So if $x$ and the current estimate $x_i$ are
# both $K$-sparse, $f(x)$ is at most the quadratic bound
#
# $$U(x, x_i) = f(x_i) + \langle \nabla f(x_i), x - x_i \rangle
# + \tfrac{L_{2K}}{2}\|x - x_i\|^2 .$$
#
# Minimising $f$ over sparse vectors is hard, but minimising $U$ is easy: take a
# gradient step, and then apply *hard thresholding*, $\mathcal{M}_K$, which keeps the
# $K$ largest entries in magnitude and sets the rest to zero. That is **LIHT**:
#
# $$x_{i+1} = \mathcal{M}_K\big(x_i - \tfrac{1}{L_{2K}}\nabla f(x_i)\big).$$
#
# **FLIHT** first continues its last move by a fraction $\theta_i$, the *momentum*, and
# takes the gradient step from the point $y_i$ that it reaches. That point has up to
# $2K$ nonzeros, so the step needs $L_{3K}$:
#
# $$y_i = x_i + \theta_i(x_i - x_{i-1}), \qquad
# x_{i+1} = \mathcal{M}_K\big(y_i - \tfrac{1}{L_{3K}}\nabla f(y_i)\big).$$
#
# The momentum follows Nesterov's rule, $\theta_i = (a_i - 1)/a_{i+1}$, where $a_1 = 1$
# and $a_{i+1} = (1 + \sqrt{1 + 4a_i^2})/2$.
#
# In Fig. 3 it is not the signal that is sparse, but its coefficients $Dx$ in a *tight
# frame*, which is a tall matrix $D$ with $D^T D = I$. Both solvers then use
# $D^T \mathcal{M}_K(Dx)$ in place of $\mathcal{M}_K(x)$.

# %% tags=["listing"]
def alps(Phi, u, K, L, iterations, fast, D=None):
    """Equation (11), LIHT, or if `fast` equation (13), FLIHT."""
    x = y = np.zeros(Phi.shape[1])
    a = 1
    for _ in range(iterations):
        gradient = -2 * Phi.T @ (u - Phi @ y)
        alpha = y - gradient / L if D is None else D @ (y - gradient / L)
        alpha[np.argsort(-abs(alpha), kind="stable")[K:]] = 0  # keep the K largest
        x, x_prev = alpha if D is None else D.T @ alpha, x
        a_next = (1 + np.sqrt(1 + 4 * a**2)) / 2
        y = x + (a - 1) / a_next * (x - x_prev) if fast else x
        a = a_next
    return x


# %% [markdown]
# For a Gaussian matrix with columns of unit norm, the paper bounds $L_K$ by about
# $2(1 + \sqrt{K/M})^2$. We call the step size that follows from this *the paper's
# step*.

# %%
def lipschitz(name, K, M):
    return 2 * (1 + np.sqrt({"liht": 2, "fliht": 3}[name] * K / M)) ** 2


# %% [markdown]
# The experiments use cslib's versions of the two solvers, which can solve many problems
# at once. They move from $x$ by `step` times $\Phi^T(u - \Phi x)$, so the paper's step
# is `step=2/L`. The next cell makes a small problem, and stops with an error unless
# they agree on it with the code above.

# %%
solvers = {"liht": cslib.liht, "fliht": cslib.fliht}
Phi, x, u = Ensemble(n=200, m=80).problem(k=15, seed=run.seed)
for name, solver in solvers.items():
    L = lipschitz(name, 15, 80)
    listed = alps(Phi, u, 15, L, iterations=30, fast=name == "fliht")
    library = solver(Phi, u, 15, step=2 / L, max_iter=30).x
    assert np.allclose(listed, library), f"the listing no longer matches cslib.{name}"

# %% [markdown]
# ## Fig. 1: the objective and its bound
#
# The paper's Fig. 1 is a sketch of $f$ and $U$. We compute both for the small problem
# above, along the line through LIHT's first two estimates, $x_1$ and $x_2$.

# %% tags=["hide-input"]
# Draw f and U along the line.
run.section("fig1")
L, t = lipschitz("liht", 15, 80), np.linspace(-1, 3.5, 46)
x1, x2 = (alps(Phi, u, 15, L, i, fast=False) for i in (1, 2))
move, r = t[:, None] * (x2 - x1), u - Phi @ x1
f = np.sum((r - move @ Phi.T) ** 2, axis=1)
U = r @ r - 2 * move @ Phi.T @ r + L / 2 * np.sum(move**2, axis=1)
assert np.all(U - f > -1e-12), "U must be an upper bound on f"
fig, ax = report.canvas(size=(6, 3), subplot_kw={"xlabel": "$t$", "ylabel": "value"})
ax.plot(t, f, "k-o", t, U, "--", markevery=[10, 20])
ax.legend(["objective $f$", "bound $U$"])
caption = "The objective and its bound at x₁ + t (x₂ − x₁). The dots mark x₁ and x₂."
run.figure("fig1", fig, pd.DataFrame({"t": t, "f": f, "U": U}), caption)

# %% [markdown]
# The bound touches $f$ at $x_1$ and stays above it elsewhere, so any step that lowers
# the bound lowers $f$ too. Among $K$-sparse vectors, the bound is least at $x_2$. It
# dips lower between the dots only because the points there have more than $K$ nonzeros.
#
# **Exercise 1.** Plain iterative hard thresholding takes $L = 2$, which is `step=1` in
# `cslib.liht`. Try it on this problem. What does the result's `message` say, and why?

# %% tags=["solution"]
# Show the solution
print(f'The message is "{cslib.liht(Phi, u, 15, step=1).message}".')
needed = 2 * np.linalg.norm(Phi[:, x != 0], 2) ** 2
print(f"Even on the signal's own nonzeros, U bounds f only if L ≥ {needed:.1f}.")


# %% [markdown]
# ## Why momentum helps
#
# As LIHT nears the answer, its gradient shrinks, and so its steps do too. FLIHT's
# momentum adds up successive steps that point the same way, so its entries grow to
# their true sizes sooner. Move the slider to watch both solvers on our small problem.
# The broad spikes are the true signal, and the thin black ones are the estimate.

# %% tags=["hide-input"]
# Draw the two estimates over the signal.
def estimates_after(i):
    found = {name.upper(): solvers[name](Phi, u, 15, max_iter=i).x for name in solvers}
    return report.against_truth(x, found, xlabel=f"entry, after iteration {i}")[0]


slider(estimates_after, [1, 5, 10, 15, 20, 40], start=15)

# %% [markdown]
# ## Fig. 2: phase transitions, convergence and noise
#
# The paper's signals have unit norm, but it does not say how their nonzeros are drawn.
# We draw them from a Gaussian distribution, as the author's ALPS toolbox does by
# default. The experiments on convergence fix $K = N/10$ and $M = 5K$, and add noise of
# norm 0.01. An `Ensemble` describes such a family of random problems.

# %%
run.section("fig2", "readings", "conditions", "steps")
K, M = max(size.n // 10, 1), size.n // 2
signals = {"coefficients": "gaussian", "unit_signal": True}
low_noise = Ensemble(size.n, M, noise_norm=0.01, **signals)


# %% [markdown]
# The phase diagrams have no noise, and a recovery succeeds if its error is below 0.01.
# A solver stops at the limit on iterations, which is 1000 in the paper, or earlier if
# its estimate moves by less than the fraction `tol`. The next function measures the
# phase transitions of both solvers, and a `Method` there is a solver together with its
# options. Its last three arguments let us repeat the experiment with other problems,
# with a fixed step, or with other options.

# %%
def transitions(deltas, trials, problems=signals, fixed=False, **options):
    methods = {}
    for name, tol in {"liht": 1e-5, "fliht": 1e-4}.items():
        own = {"max_iter": size.iterations, "tol": tol, "single": size.single} | options
        methods[name] = Method(name, **own)
        if fixed:
            methods[name] = Method(fixed_step, batches=True, name=name, **own)
    grid = size.n, deltas, size.rho_steps, trials
    return run.transitions(methods, *grid, **signals | problems).transitions


# %% [markdown]
# By default, cslib's solvers start with the paper's step and halve it if it ever breaks
# the bound $U$. With `fixed=True` they keep to the paper's step, through this function.

# %%
def fixed_step(Phi, u, k, name, **options):
    return solvers[name](Phi, u, k, step=2 / lipschitz(name, k, len(u)), **options)


# %% [markdown]
# The ℓ1 curve does not depend on the sizes of the nonzeros, but hard thresholding may.
# To see how much our choice matters, we also measure the transitions at $\delta = 0.5$
# with nonzeros that are all +1 or −1, which cslib calls `"rademacher"`.

# %%
run.section("fig2", "readings")
plus_minus = transitions([0.5], size.check_trials, {"coefficients": "rademacher"})

# %% [markdown]
# Now we run the paper's three experiments. Those on convergence and noise allow 100
# iterations. The paper gives no range for the noise in the last one, so we let its norm
# grow from 0.1 % to 32 % of the signal's. LIHT and FLIHT are given the true $K$, and
# ℓ1 minimisation is given the true norm of the noise.

# %%
run.section("fig2")
diagrams = transitions(size.deltas, size.trials)
methods = {name: Method(solver, max_iter=100) for name, solver in solvers.items()}
history = run.sweep(methods, low_noise, [K], trials=size.repeats, history=100)
methods["basis_pursuit"] = Method(cslib.basis_pursuit, told=("noise_norm",))
deviations = (np.geomspace(1e-3, 10**-0.5, 6) / M**0.5).tolist()
ensembles = [Ensemble(size.n, M, noise_std=std, **signals) for std in deviations]
noisy = run.sweep(methods, ensembles, [K], trials=size.repeats)

# %% tags=["hide-input"]
# Draw the four panels.
fig, (top, (c, d)) = report.canvas(2, 2, size=(10, 7.6))
data = {"transition": pd.concat(t.table() for t in diagrams.values())}
for ax, letter, (name, t) in zip(top, "ab", diagrams.items()):
    data[f"{name} cells"] = t.cells[t.cells.trials > 0].assign(solver=name)
    full = t.cells.query("trials == trials.max()").eval("rate = successes / trials")
    dots = ax.scatter(full.delta, full.rho, 3, full.rate, cmap="GnBu", rasterized=True)
    report.transitions(ax, t.table(), {name: {"marker": ""}})
    ax.set_title(f"({letter}) phase transition of {name.upper()}")
    fig.colorbar(dots, label="success rate")
data["convergence"] = curve(history, "iteration", "error")
data["noise"] = curve(noisy, "noise_std", "error")
large = {"liht": {"markersize": 7}}  # so that it shows behind FLIHT
report.lines(c, data["convergence"], "iteration", "error", yscale="log")
report.lines(d, data["noise"], "noise_std", "error", large, xscale="log", yscale="log")
c.set(title="(c) convergence", xlabel="iteration", ylabel="mean error")
d.set(title="(d) error in noise", xlabel="standard deviation", ylabel="mean error")
report.legend(fig)
caption = "In (a) and (b), half of the recoveries succeed on the solid curve. The mean "
caption += "error is shown after each iteration in (c), and as the noise grows in (d)."
run.figure("fig2", fig, data, caption)

# %% [markdown]
# To save time, we ran all 100 trials only in the coloured band around each transition.
# We presume that the solver succeeds below that band and fails above it. The curves
# spike at the far left, where $M$ is so small that even one nonzero is a large $\rho$.
#
# ### Do the solvers keep up with basis pursuit?
#
# Both transitions run near the ℓ1 curve at first and then drop below it, as the paper
# acknowledges. We say that a solver has fallen behind at the first $\delta$ where it is
# more than 0.03 below the curve. We leave out $M \le 10$, where the possible values of
# $\rho$ are too far apart. The paper does not say how far its solvers keep up. To pass,
# a solver must keep up until $\delta = 0.5$, a value that we chose after seeing the
# curves. We judge by Gaussian nonzeros, because the author's own toolbox draws those,
# and so the paper very probably did too.

# %% tags=["hide-input"]
# Find the first δ at which each solver falls behind.
delta, behind = diagrams["liht"].deltas, {}
floor = np.where(delta * size.n > 10, cslib.l1_transition(delta) - 0.03, 0)
for name, t in diagrams.items():
    first = t.estimate(lambda rho: delta[rho < floor].min(initial=1), extreme=True)
    behind[name.upper()] = first.clip(0, 1)
run.claim(
    "Both solvers follow the ℓ1 curve closely until M grows large", "Section 4",
    "closely", "first δ at which a solver falls behind", Settings(behind), above=0.5,
    found="We judge by Gaussian nonzeros, which the author's toolbox uses. LIHT keeps "
    f"up until δ = {behind['LIHT']:.2f} and FLIHT until δ = {behind['FLIHT']:.2f}. "
    "If the nonzeros are ±1 instead, then at "
    f"δ = 0.5 the two solvers reach ρ = {plus_minus['liht'].rho50[0]:.2f} and "
    f"{plus_minus['fliht'].rho50[0]:.2f}, against ℓ1's {cslib.l1_transition(.5):.2f}.",
    note="The paper names no δ, and we chose 0.5 after seeing the curves.",
)

# %% [markdown]
# ### Does its stricter condition harm FLIHT?
#
# The paper's theorem for FLIHT asks much more of the matrix than the one for LIHT. If
# that mattered in practice, FLIHT's transition would lie below LIHT's. We allow it to
# be lower by 0.01 on average, a margin that we also chose after seeing the curves.

# %%
gap = diagrams["fliht"].estimate(lambda a, b: np.mean(a - b), diagrams["liht"])
run.claim(
    "FLIHT's theorem asks more of the matrix, but in practice FLIHT does not suffer",
    "Section 3", "no apparent effect", "mean difference in ρ", gap, above=-0.01,
    found=f"On average over δ, FLIHT's transition minus LIHT's is {gap:+.3f} in ρ.",
)

# %% [markdown]
# ### How fast do they converge?
#
# To compare their speeds, we count the iterations that each solver needs to come close
# to its final error. "Close" means within 1.5 times the smaller of the two solvers'
# final errors on that problem. Convergence is called *linear* if the error falls by the
# same factor in each iteration. The fivefold fall from 0.1 to 0.02 should then take as
# long as the one from 0.5 to 0.1, whereas it would take five times as long if the error
# after $i$ iterations were proportional to $1/i$. We accept a ratio between 0.5 and 2.

# %% tags=["hide-input"]
# Count the iterations that are spent above each level of error.
paths = history.set_index(["solver", "trial", "iteration"]).error.unstack()
close = 1.5 * paths[100].groupby("trial").min()
spent = {name: paths.loc[name].gt(close, axis=0).sum(axis=1) for name in solvers}
run.claim(
    "FLIHT converges faster than LIHT", "Section 4", "clearly faster",
    "ratio of their iterations", mean_ratio(spent["fliht"], spent["liht"]), below=0.8,
    found=f"On average, FLIHT needs {spent['fliht'].mean():.0f} iterations to come "
    f"close to its final error, and LIHT needs {spent['liht'].mean():.0f}.",
)
a, b, c = ((paths > level).sum(axis=1) for level in (0.5, 0.1, 0.02))
slowing = {name.upper(): mean_ratio((c - b)[name], (b - a)[name]) for name in solvers}
run.claim(
    "At first the error of both solvers falls by a constant factor in each iteration",
    "Section 4", "linear convergence",
    "ratio of the iterations in the two falls", Settings(slowing), above=0.5, below=2,
    found="With a constant factor, the error would take as many iterations to fall "
    "from 0.1 to 0.02 as from 0.5 to 0.1. The ratio of the two counts, which would "
    f"then be 1, is {report.listed(slowing, '.1f')}.",
)


# %% [markdown]
# ### How well do they tolerate noise?
#
# We divide one solver's error by another's on the same problem, and take the geometric
# mean of these ratios. A difference of less than 10 % counts as a tie.

# %%
def ratio(a, b):
    logs = np.log(np.asarray(a / b)).reshape(len(a), -1)  # a row for each trial
    return Estimate(*np.exp(mean(logs.mean(axis=1))))


# %% tags=["hide-input"]
# Compare the errors, which have a row for each trial and a column for each noise level.
final = noisy.set_index(["solver", "trial", "noise_std"]).error.unstack()
final.columns = [f"noise of {100 * std * M**0.5:.2g} %" for std in final]
liht, fliht, l1 = (final.loc[name] for name in methods)
alike = {level: ratio(fliht[level], liht[level]) for level in final}
run.claim(
    "The two solvers tolerate noise about equally well", "Section 4", "similar",
    "ratio of their errors at each level", Settings(alike), above=0.9, below=1.1,
    found=f"At six levels of noise, FLIHT's error is between {min(alike.values()):.2f} "
    f"and {max(alike.values()):.2f} times LIHT's.",
)
to_l1 = {name.upper(): ratio(final.loc[name], l1) for name in solvers}
run.claim(
    "Both solvers tolerate noise better than ℓ1 minimisation", "Section 4", "better",
    "ratio of the errors over all six levels", Settings(to_l1), below=0.9,
    found="Averaged over six levels of noise, the error divided by that of ℓ1 "
    f"minimisation is {report.listed(to_l1)}. At the strongest level alone, it is "
    f"{ratio(fliht.iloc[:, -1], l1.iloc[:, -1]):.2f} for FLIHT.",
)


# %% [markdown]
# The paper suspects that its solvers do better because they know $K$. We can give ℓ1
# minimisation that knowledge too, by keeping the $K$ largest entries of its estimate
# and fitting them again by least squares.

# %%
def l1_told_k(Phi, u, k, noise_norm):
    x = cslib.basis_pursuit(Phi, u, noise_norm=noise_norm).x
    order = np.argsort(-abs(x), kind="stable")
    x[order[:k]], x[order[k:]] = np.linalg.lstsq(Phi[:, order[:k]], u)[0], 0
    return x


# %% [markdown]
# We try this on the problems of Fig. 2(c), and divide LIHT's and FLIHT's errors by that
# of the new fit. A tie would agree with the paper's explanation. It would not prove it,
# because the new fit also undoes the tendency of ℓ1 minimisation to shrink entries.

# %%
refit = run.sweep({"refit": l1_told_k}, low_noise, [K], trials=size.repeats).error
to_refit = {name.upper(): ratio(paths.loc[name][100], refit) for name in solvers}
run.check(
    "ℓ1 minimisation catches up if its K largest entries are fitted again", "Fig. 2",
    "ratio of each solver's error to that of the fit", Settings(to_refit), above=0.9,
    found=f"The better solver has {min(to_refit.values()):.2f} times that fit's error.",
)

# %% [markdown]
# ## Would more iterations close the gap?
#
# The paper believes that more iterations would keep both solvers on the ℓ1 curve at
# large $M$. We allow five times as many at $\delta = 0.8$. At a few values of $\delta$
# we also vary the choices that we made for Fig. 2, since the paper can be read in more
# than one way:
#
# - *No shortcuts* undoes three things that we did for speed or safety: stopping early,
#   halving a step that breaks the bound $U$, and computing in single precision.
# - *Unscaled* leaves the Gaussian matrix as it is drawn, as in the paper's
#   experiments. Elsewhere we scale its columns to unit norm, because the paper's bound
#   on $L_K$ assumes that.
# - *±1 nonzeros* is the variant that we met above.
#
# In the figure, a mark to the left of the dotted line is a transition that lies below
# the ℓ1 curve, and its bar is a 95 % confidence interval.

# %%
run.section("readings")
few, at, limit = size.check_trials, [0.1, 0.5, 0.8], 5 * size.iterations
variants = {
    "as in Fig. 2": transitions(at, few),
    "no shortcuts": transitions(at, few, fixed=True, single=False, tol=0),
    "unscaled": transitions([0.1, 0.5], few, {"matrix": "gaussian"}, normalize=False),
    "±1 nonzeros": plus_minus,
    "more iterations": transitions([0.8], few, fixed=True, max_iter=limit),
}

# %% tags=["hide-input"]
# Draw the transitions of each variant, and judge the one with more iterations.
tables = (t.table().assign(reading=v) for v in variants for t in variants[v].values())
table = pd.concat(tables).assign(l1=lambda rows: cslib.l1_transition(rows.delta))
fig, axes = report.canvas(1, 3, size=(9, 2.6), sharey=True)
for ax, (delta, rows) in zip(axes, table.groupby("delta")):
    for name, own in rows.groupby("solver", sort=False):
        look = report.style(name) | {"linestyle": ""}
        ax.plot(own.rho50, own.reading, **look)
        ax.hlines(own.reading, own.low, own.high, look["color"])
    ax.axvline(rows.l1.iloc[0], color="k", linestyle=":", label=r"$\ell_1$ theory")
    ax.set(title=f"δ = {delta}", xlabel="ρ at the transition", ylim=(4.5, -0.5))
    ax.locator_params("x", nbins=4)
report.legend(fig)
caption = f"Each row gives the transitions for one variant of Fig. 2, in {few} trials."
run.figure("readings", fig, table, caption)
longer, l1 = variants["more iterations"], cslib.l1_transition(0.8)
short = {name.upper(): longer[name].estimate(lambda r: l1 - r[0]) for name in solvers}
run.claim(
    "With more iterations, both solvers would probably stay on the ℓ1 curve",
    "Section 4", "a belief", "distance below the ℓ1 curve", Settings(short), below=0.03,
    found=f"We tried only δ = 0.8, where the ℓ1 curve is at ρ = {l1:.2f}, and only "
    f"{few} trials. With up to {limit} iterations, LIHT's transition is at "
    f"{longer['liht'].rho50[0]:.2f} and FLIHT's is at {longer['fliht'].rho50[0]:.2f}.",
)

# %% [markdown]
# In our full-size run, more iterations raise LIHT's transition a little, and FLIHT's
# not at all. Our shortcuts and the scaling of the columns hardly matter. What matters
# most is the distribution of the nonzeros.
#
# ## Does the theory explain these results?
#
# Theorem 1 says that LIHT converges linearly if $L_{2K}/\mu_{2K} < 2$, and Theorem 2
# says the same of FLIHT if $L_{3K}/\mu_{3K} < 10/9$. The paper appeals to this theory
# when it chooses $M = 5K$. To compute these ratios exactly, we would have to try every
# set of $2K$ or $3K$ columns of $\Phi$. But the squared condition number of any one
# such set is a lower bound, so one set can show that a matrix fails the condition.
# The column `at_least` gives this lower bound, on average over several matrices.

# %%
run.section("conditions")
drawn = [low_noise.problem(K, run.seed, t)[0] for t in range(size.check_trials)]
two, three = (mean([np.linalg.cond(A[:, : c * K]) ** 2 for A in drawn]) for c in (2, 3))
rows = [("liht", 2, two.value), ("fliht", 10 / 9, three.value)]
table = pd.DataFrame(rows, columns=["solver", "limit", "at_least"])
run.table("conditions", table, "We compare each theorem's limit with L/μ at M = 5K.")
bounds = {"LIHT": Bounded(two, below=2), "FLIHT": Bounded(three, below=10 / 9)}
run.claim(
    "The paper's theorems apply to its experiment with M = 5K measurements",
    "Section 4", "with high probability", "mean lower bound on L/μ", Cases(bounds),
    found="LIHT's theorem needs every set of 2K columns to have a squared condition "
    f"number below 2, and a typical set has {two:.0f}. FLIHT's needs less than 10/9 "
    f"for 3K columns, where a typical set has {three:.0f}.",
    note="The conditions are sufficient but not necessary: a solver may work anyway.",
)

# %% [markdown]
# ### Is any other step size faster?
#
# The paper cites a result of Nesterov's that no other step size converges as fast as
# $1/L_{2K}$. That result is about the worst case, so an experiment on random problems
# cannot contradict it, and we do not count this among the claims. It is still useful
# to know what other steps do, so we try them on the problems of Fig. 2(c).

# %%
run.section("steps")
step, factors = 2 / lipschitz("liht", K, M), (0.75, 1, 1.5, 2)
scaled = {f"× {by}": Method("liht", step=by * step, max_iter=100) for by in factors}
solves = run.sweep(scaled, low_noise, [K], trials=size.repeats, history=100)
spent = (solves.error > 0.02).groupby([solves.solver, solves.trial]).sum()
table = spent.groupby("solver").mean().rename_axis("step").reset_index(name="count")
run.table("steps", table, "We count LIHT's iterations to an error of 0.02, up to 100.")
others = {key: mean_ratio(spent[key], spent["× 1"]) for key in scaled if key != "× 1"}
run.check(
    "The paper's step is also the fastest on random problems", "Section 3",
    "ratio of its iterations to those of the paper's step", Settings(others), above=1.1,
    found=f"The best other step needs {min(others.values()):.0%} as many iterations.",
)

# %% [markdown]
# In our full-size run, 1.5 times the paper's step is faster, but with twice the paper's
# step the error never falls below 0.02.
#
# ## Fig. 3: 8192 samples from 80 measurements
#
# The paper recovers a long signal from very few measurements, taken with a matrix of
# random signs. The signal is nearly sparse in a *Gabor frame*, whose coefficients are
# the Fourier transforms of short, overlapping pieces of it. The paper gives the size of
# the frame, but not its details or the signal, so **both are our own**: a cosine under
# a Gaussian envelope, and a frame that has, like the paper's, 43 coefficients for each
# sample. Its pieces are a quarter of the signal long, and a new one starts every $N/32$
# samples.

# %%
run.section("fig3")
N, Ms = size.samples, sorted({80, *size.measurements})
if N % 32 or Ms[-1] > N:
    raise ValueError("samples must be a multiple of 32, and ≥ max(80, *measurements)")
time = np.arange(N) / N * 8192
pulse = np.exp(-(((time - 4096) / 256) ** 2) / 2) * np.cos(2 * np.pi * time / 100)
pulse /= np.linalg.norm(pulse)
D = operators.gabor_frame(N, window=N // 4, hop=N // 32, channels=11025 * N // 8192)


# %% [markdown]
# As in the paper, LIHT and FLIHT keep 1000 of the frame's coefficients and run for 100
# iterations.

# %%
def on_frame(Phi, u, name, step):
    return solvers[name](Phi, u, 1000, frame=D, step=step, max_iter=100, tol=0).x


# %% [markdown]
# In the paper, ℓ1 minimisation does not use the frame, but looks for a sparse discrete
# cosine transform (DCT). The next function measures the pulse with the random matrix
# numbered `draw`, and estimates it with the solver that `label` names.

# %%
def recover(draw, N, label, M, step):
    signs = np.random.default_rng([run.seed, draw]).choice([-1.0, 1.0], (M, N))
    if label == "basis_pursuit":
        alpha = cslib.basis_pursuit(dct(signs, norm="ortho"), signs @ pulse).x
        return idct(alpha, norm="ortho")
    Phi = signs / np.sqrt(M)
    return on_frame(Phi, Phi @ pulse, label.split()[0], step)


# %% [markdown]
# The paper gives no step for a frame, so we use its formula for a sparse signal. We
# also try LIHT with a longer step, 0.2. A *case* is a solver, a number of measurements
# and a step, and each trial runs one case with one matrix.

# %%
def pulse_error(trial, N, cases):
    draw, case = divmod(trial, len(cases))
    label, M, step = cases[case]
    error = np.linalg.norm(recover(draw, N, label, M, step) - pulse)
    return [{"solver": label, "m": M, "draw": draw, "error": error}]


# %% [markdown]
# We run every case with every matrix. `run.repeat` saves the results in the record.

# %%
steps = {name: 2 / lipschitz(name, 1000, 80) for name in solvers}
cases = [(name, 80, step) for name, step in (steps | {"liht (step 0.2)": 0.2}).items()]
cases += [("basis_pursuit", M, None) for M in Ms]
results = run.repeat(pulse_error, size.matrices * len(cases), N=N, cases=cases)


# %% tags=["hide-input"]
# Draw the six panels, with three of the estimates from the first matrix.
def pulse_estimate(trial, N, cases):
    return pd.DataFrame({"value": recover(0, N, *cases[trial])})


shown = [("fliht", 80, steps["fliht"]), ("basis_pursuit", 80, None), cases[-1]]
estimates = run.repeat(pulse_estimate, len(shown), N=N, cases=shown)
by_fliht, from_few, from_many = estimates.value.to_numpy().reshape(len(shown), N)
gabor, cosine = (np.sort(abs(z))[::-1] for z in (D @ pulse, dct(pulse, norm="ortho")))
fig, ((a, b, c), (d, e, f)) = report.canvas(2, 3, size=(11, 5.6))
data = {
    "a": report.trace(a, pulse, title="(a) our pulse"),
    "b": report.trace(b, gabor[:1500], title="(b) Gabor magnitudes", xlabel="rank"),
    "c": report.trace(c, by_fliht, title="(c) FLIHT, M = 80"),
    "d": report.trace(d, cosine[:120], title="(d) DCT magnitudes", xlabel="rank"),
    "e": report.trace(e, from_few, title="(e) ℓ1 minimisation, M = 80"),
    "f": report.trace(f, from_many, title=f"(f) ℓ1 minimisation, M = {Ms[-1]}"),
    "errors": curve(results, "m", "error"),
}
caption = "We show our pulse, its largest Gabor and DCT coefficients, and 3 estimates."
run.figure("fig3", fig, data, caption)


# %% [markdown]
# The pulse occupies a short time and a narrow band of frequencies. It is spread over
# hundreds of Gabor coefficients, but they cannot vary freely: the pieces overlap so
# much that neighbouring coefficients are nearly copies of each other. That is why 80
# measurements can be enough. Its DCT has some fifty large coefficients that are free to
# vary, and ℓ1 minimisation needs several measurements for each.
#
# ### What our own pulse shows
#
# The paper reports three results: FLIHT recovers the signal, LIHT is slightly worse,
# and ℓ1 minimisation needs far more measurements. All three depend on the signal, so
# our pulse can neither confirm nor refute them. We therefore give each as a check of
# our own, and count none among the claims. We count LIHT as "slightly worse" if it has
# less than twice the error of FLIHT. We chose that limit after seeing the errors, but
# they differ so much that the choice hardly matters. To find how many measurements ℓ1
# minimisation needs, we interpolate between the values of $M$ that we tried. If none of
# them reaches the target, we report $N$.

# %%
def measurements_needed(errors, target):
    return np.interp(-np.log(target), -np.log(errors.mean(axis=0)), Ms, right=N)


# %% tags=["hide-input"]
# Compare the errors with the paper's three results.
stated = 0.0584  # the error that the paper gives for FLIHT
errors = results.pivot(index="draw", columns=["solver", "m"], values="error")
plain, fast = errors["liht", 80], errors["fliht", 80]
needed = bootstrap(lambda e: measurements_needed(e, stated), errors["basis_pursuit"])
run.check(
    "FLIHT recovers our pulse from 80 measurements", "Fig. 3", "mean error", mean(fast),
    below=stated, found=f"Its error is {fast.mean():.3f}. The paper gives {stated}.",
)
run.check(
    "On our pulse, ℓ1 minimisation needs about 400 measurements", "Fig. 3",
    "number of measurements", needed, above=300, below=500,
    found=f"We estimate that it needs M = {needed:.0f} to reach an error of {stated}.",
)
run.check(
    "On our pulse, LIHT is only slightly worse than FLIHT", "Section 4",
    "ratio of their mean errors", mean_ratio(plain, fast), above=1, below=2,
    found=f"LIHT's error is {plain.mean():.2f}, and FLIHT's is {fast.mean():.3f}. With "
    f"a step of 0.2, LIHT's error is {errors['liht (step 0.2)', 80].mean():.3f}.",
)

# %% [markdown]
# ### How long does FLIHT take?
#
# The paper also says that FLIHT needs only seconds here. A hundred iterations take the
# same work on any signal, so we can test that without the paper's signal.

# %%
timed = {"fliht": Method(on_frame, name="fliht", step=steps["fliht"])}
timing = run.time(timed, Ensemble(n=N, m=80, matrix="bernoulli"), [1], trials=6)
assert np.isfinite(timing.error).all(), "FLIHT diverged, so its time means nothing"
seconds = mean(timing.seconds).clip(0)
run.claim(
    "FLIHT takes only seconds on a long signal", "Fig. 3", "less than a few seconds",
    "time in seconds", seconds, below=5, timed=True,
    found=f"With our own code, 100 iterations on {N} samples take {seconds:.1f} s.",
)

# %% [markdown]
# ## Appendix
#
# ### Theorems 1 and 2 on a matrix that meets their conditions
#
# The theorems are proved, so this is a check of `alps`. Let $L$ and $\mu$ have the
# subscript $2K$ for LIHT and $3K$ for FLIHT. Write $e_i = \|x^* - x_i\|$
# for the error, $r = \sqrt{L/\mu - 1}$ for the rate of convergence, which the paper
# calls $\rho$, and $c = 2\sqrt{2/\mu_{2K}}\,\|n\|$. Theorem 1 gives
# $e_i \le r^i e_0 + c/(1 - r)$ for LIHT, and the proof of Theorem 2 gives
# $e_{i+1} \le 2r e_i + r e_{i-1} + c$ for FLIHT.
#
# We take $K = 1$, so that $L$ and $\mu$ can be computed exactly. Our matrix has 47
# orthonormal rows and 48 columns, so its null space is a single direction. Multiplying
# a vector by this matrix keeps its length, except for the part along that direction. We
# choose that direction to have 48 nearly equal entries. A sparse vector has only a
# small part along it, and so keeps almost all of its length. We try every position of
# the nonzero, in weak and in stronger noise.

# %%
run.section("theorems")
rng = np.random.default_rng(run.seed)
A = np.linalg.svd(rng.uniform(0.9, 1.1, (1, 48)))[2][1:]
(mu2, L2), (mu3, L3) = (theory.embedding_constants(A, k) for k in (2, 3))
assert L2 / mu2 < 2 and L3 / mu3 < 10 / 9, "this matrix fails the theorems' conditions"
noises, rows = [std * rng.standard_normal(47) for std in (1e-8, 1e-2)], []
for name, mu, L in [("liht", mu2, L2), ("fliht", mu3, L3)]:
    for spike, noise in ((spike, noise) for spike in np.eye(48) for noise in noises):
        r, c = np.sqrt(L / mu - 1), 2 * np.sqrt(2 / mu2) * np.linalg.norm(noise)
        X = [alps(A, A @ spike + noise, 1, L, i, name == "fliht") for i in range(9)]
        e = np.linalg.norm(X - spike, axis=1)
        bound = r ** np.arange(1, len(e)) * e[0] + c / (1 - r)
        if name == "fliht":
            bound = 2 * r * e[:-1] + r * np.r_[e[0], e[:-2]] + c
        rows.append({"solver": name, "error_over_bound": max(e[1:] / bound)})
worst = pd.DataFrame(rows).groupby("solver", sort=False, as_index=False).max()
run.table("theorems", worst, "This is the largest ratio of an error to its bound.")
assert worst.error_over_bound.max() < 1, "an error exceeds the theorem's bound"

# %% [markdown]
# ### An erratum, and details that the paper leaves open
#
# - Lemma 1(2) should read $L = 2\|\Phi\|^2$, with the norm squared.
# - The experiments do not state their $L$. In full, the paper's bound on it is
#   $L_K \le 2(1 + \sqrt{K/M} + \sqrt{2t/M})^2$, which fails with probability $e^{-t}$.
#   We drop the term in $t$, which gives the longest step that the bound allows.
# - The paper gives no threshold for success. Ours, a relative error of 0.01, is that of
#   Oxvig et al. (2013).
# - In the phase diagrams, a trial uses the same matrix for every $K$. Only the values
#   of $K$ near a transition get the full number of trials.
# - The paper does its ℓ1 minimisation with the ℓ1-magic package. Our solver finds the
#   exact solution of the same convex problem.

# %% [markdown]
# ## The verdicts of this run
#
# This table repeats the first one for the run that has just finished, and marks any
# verdict that differs from the one in our saved results.

# %%
run.finish(
    'Cevher, "An ALPS view of sparse recovery" (ICASSP 2011).',
    not_compared=[
        "Fig. 3's signal is not specified, so we only check its three results on ours.",
        "That no other step is faster is a cited result about the worst case.",
        "The paper extends its proofs to structured sparsity, but has no experiment.",
    ],
)
