# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Algebraic pursuits: hard thresholding with Nesterov's step
#
# V. Cevher, "An ALPS view of sparse recovery", ICASSP 2011, pp. 5808–5811.
#
# We observe $u = \Phi x^* + n$, with $M$ measurements of a signal of length $N > M$
# that has only $K$ nonzeros. The paper carries two ideas from convex optimisation over
# to this nonconvex problem: take the step size from a quadratic bound, which gives
# LIHT, and add momentum, which gives FLIHT. It claims that both recover about as much
# as ℓ1 minimisation does, that FLIHT converges faster, and that both stand noise better
# than ℓ1. With a redundant Gabor frame in place of a basis, it recovers 8192 samples
# from 80 measurements.
#
# ## What we found

# %% [markdown] tags=["finding"]
# LIHT and FLIHT follow the ℓ1 phase transition up to about half sampling, provided that
# the nonzeros vary in size, and then fall below it, as the paper concedes. Five times
# the iterations do not close that gap at δ = 0.8, though the paper conjectures that
# more would. FLIHT converges faster, and both beat ℓ1 in all but the strongest noise
# that we try. On a pulse and a Gabor frame of our own, FLIHT recovers 8192 samples from
# 80 measurements, and LIHT does worse with the paper's step formula but just as well
# with a longer step.

# %% [markdown]
# This notebook runs at a quick scale, and shows the figures and verdicts
# [published at the paper's scale](../figures/README.md#02_cevher2011_alps) beside its
# own.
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
n = None  # the length of the signal in fig2
deltas = None  # the columns of the phase diagrams
rho_steps = None  # the cells in each column
trials = None  # the problems in each cell
single = None  # whether the phase diagrams iterate in single precision
repeats = None  # the problems behind the convergence and noise panels
check_trials = None  # the problems in each cell of the table of readings
matrices = None  # the matrices tried in fig3
samples = None  # the length of the pulse in fig3, a multiple of 32
measurements = None  # the values of M at which fig3 tries ℓ1, besides 80
iterations = None  # the limit on iterations in the phase diagrams

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy.fft import dct, idct

import cslib
from cslib import report
from cslib.experiments import Estimate, Method, bootstrap, curve, mean, mean_ratio
from cslib.metrics import relative_error
from cslib.notebook import Run, progress, show, show_table
from cslib.operators import gabor_frame
from cslib.problems import Ensemble
from cslib.report import Bounded, Readings, Settings
from cslib.theory import embedding_constants

# %%
run = Run(
    "02_cevher2011_alps", globals(), ["fig1", "theorems", "fig2", "readings", "fig3"],
    n=(200, 1000),
    deltas=([0.1, 0.3, 0.5, 0.7], [i / 200 for i in range(1, 201)]),
    rho_steps=(30, 120),
    trials=(6, 100),
    single=(False, True),
    repeats=(12, 100),
    check_trials=(6, 16),
    matrices=(6, 8),
    samples=(512, 8192),
    measurements=([120, 160, 200], [200, 300, 350, 400]),
    iterations=(300, 1000),
)  # fmt: skip
size = run.size
full_size = size.n >= 1000

# %% [markdown]
# ## The algorithms
#
# Let $f(x) = \|u - \Phi x\|^2$, and suppose that $\Phi$ nearly preserves the length of
# sparse vectors: $\frac{\mu_K}{2}\|x\|^2 \le \|\Phi x\|^2 \le \frac{L_K}{2}\|x\|^2$
# whenever $x$ has $K$ nonzeros. Between two $K$-sparse points, $f$ then lies under the
# parabola
#
# $$U(x, x_i) = f(x_i) + \langle \nabla f(x_i), x - x_i \rangle
# + \tfrac{L_{2K}}{2}\|x - x_i\|^2 .$$
#
# Minimising $f$ over sparse vectors is hard, but minimising $U$ is easy: take a
# gradient step, and keep the $K$ largest entries with $\mathcal{M}_K$. That is
# **LIHT**:
#
# $$x_{i+1} = \mathcal{M}_K\big(x_i - \tfrac{1}{L_{2K}}\nabla f(x_i)\big).$$
#
# **FLIHT** takes the same step from a point $y_i$ thrown forward by Nesterov's weights,
# $a_1 = 1$ and $a_{i+1} = (1 + \sqrt{1 + 4a_i^2})/2$. That point has up to $2K$
# nonzeros, hence $L_{3K}$:
#
# $$x_{i+1} = \mathcal{M}_K\big(y_i - \tfrac{1}{L_{3K}}\nabla f(y_i)\big), \qquad
# y_i = x_i + \tfrac{a_i - 1}{a_{i+1}}(x_i - x_{i-1}).$$
#
# A signal may be sparse in a tight frame $D$ instead, which has more rows than columns
# and $D^T D = I$. Then $D^T \mathcal{M}_K(Dx)$ takes the place of $\mathcal{M}_K(x)$.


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
# For Gaussian columns of unit norm the paper bounds $L_K$ by about
# $2(1 + \sqrt{K/M})^2$. We call the step that follows from it *the paper's step*.


# %%
def lipschitz(name, K, M):
    return 2 * (1 + np.sqrt({"liht": 2, "fliht": 3}[name] * K / M)) ** 2


# %% [markdown]
# The experiments use cslib's two solvers, which take many problems at once. On a small
# problem, they agree with the listing.

# %%
solvers = {"liht": cslib.liht, "fliht": cslib.fliht}
A, x, u = Ensemble(n=200, m=80).problem(k=15, seed=run.seed)

for name, solver in solvers.items():
    L = lipschitz(name, 15, 80)
    listed = alps(A, u, 15, L, iterations=30, fast=name == "fliht")
    assert np.allclose(listed, solver(A, u, 15, step=2 / L, max_iter=30).x)

# %% [markdown]
# ## One recovery
#
# Left to run, both find the signal.

# %%
results = {name: solver(A, u, k=15) for name, solver in solvers.items()}
show(report.recovery(x, {name: result.x for name, result in results.items()}))

# %% [markdown]
# Here FLIHT takes more steps to come fully to rest. Its gain comes earlier.

# %%
steps = {name: result.n_iter for name, result in results.items()}
error = {name: relative_error(result.x, x) for name, result in results.items()}
show_table(pd.DataFrame({"steps": steps, "error": error}), floor=1e-6)

# %% [markdown]
# ## Why momentum helps
#
# To see why, we keep every iterate.


# %%
def iterates(solver, Phi, u, K, **options):
    path = [np.zeros(Phi.shape[1])]
    solver(Phi, u, K, tol=0, callback=path.append, **options)
    return np.array(path)


# %% [markdown]
# Each line below is one entry of $x_i$: coloured if it belongs to the signal, and black
# if not. The dots on the right are the true values.

# %%
fig, axes = report.canvas(1, 2, sharey=True)
for ax, (name, solver) in zip(axes, solvers.items()):
    path = iterates(solver, A, u, 15, max_iter=60)
    ax.plot(path[:, x != 0], color=report.style(name)["color"], linewidth=1)
    ax.plot(path[:, x == 0], "k", linewidth=0.6)
    ax.plot(np.full(15, 62), x[x != 0], "k.")
    ax.set(title=report.label(name), xlabel="iteration $i$")
axes[0].set_ylabel("entries of $x_i$")
show(fig)

# %% [markdown]
# LIHT's steps shrink with the gradient, so its entries creep toward their values. FLIHT
# keeps most of its last move. Its entries gather speed, overshoot a little and settle,
# and the wrong ones are pushed out sooner.
#
# ## Fig. 1: the objective and its bound
#
# The paper draws a sketch. We compute the same picture for the problem above, along the
# line from one LIHT iterate through the next.

# %%
if run.wants("fig1"):
    _, x1, x2 = iterates(cslib.liht, A, u, 15, max_iter=2)
    t = np.linspace(-1, 3.5, 46)
    move, r, L = t[:, None] * (x2 - x1), u - A @ x1, lipschitz("liht", 15, 80)
    f = np.sum((r - move @ A.T) ** 2, axis=1)
    U = r @ r - 2 * move @ A.T @ r + L / 2 * np.sum(move**2, axis=1)
    line = pd.DataFrame({"t": t, "f": f, "U": U})

# %% [markdown]
# The parabola touches $f$ at $x_1$ and stays above it, so any step that lowers the
# bound lowers $f$ too.

# %%
if run.wants("fig1"):
    fig, ax = report.canvas()
    ax.plot(t, f, "k", label="objective $f$")
    ax.plot(t, U, "--", color=report.style("liht")["color"], label="bound $U$")
    ax.plot(t[[10, 20]], f[[10, 20]], "ko", label="$x_1$ and $x_2$")
    ax.set(xlabel=r"position $t$ on the line $x_1 + t\,(x_2 - x_1)$", ylabel="value")
    report.legend(fig)
    caption = (
        "The objective, and the quadratic bound that touches it at one LIHT iterate, "
        "x₁. The next, x₂, minimises the bound among K-sparse vectors. The bound dips "
        "lower between the two, where a point has the nonzeros of both: more than K."
    )
    run.figure("fig1", fig, line, caption)
    show_table(line.iloc[::10].set_index("t"))

# %% [markdown]
# The published figure is the same, since this one does not grow at paper scale:
#
# ![Fig. 1 as published](../figures/02_cevher2011_alps/fig1.png)
#
# The paper's $L$ holds only with some probability, so we check that it held here.

# %%
if run.wants("fig1"):
    least = np.delete(U - f, 10).min()
    measure = "least U − f away from x₁"
    run.check("U bounds f from above", "Fig. 1", measure, least, above=0)

# %% [markdown]
# ## Theorems 1 and 2
#
# Write $e_i = \|x^* - x_i\|$, $\rho^2 = (L - \mu)/\mu$ and
# $c = 2\sqrt{2/\mu_{2K}}\,\|n\|$. The paper's Lemma 2 says that one step from a point
# $y_i$ gives $e_{i+1} \le \rho\|x^* - y_i\| + c$, where $y_i = x_i$ for LIHT. So the
# error shrinks geometrically down to the noise:
#
# - **LIHT**, if $L_{2K} < 2\mu_{2K}$: $\;e_i \le \rho^i e_0 + c/(1 - \rho)$.
# - **FLIHT**, if $L_{3K} < \frac{10}{9}\mu_{3K}$:
#   $\;e_{i+1} \le 2\rho e_i + \rho e_{i-1} + c$, the recursion behind its theorem.
#
# These conditions are strict. To meet them with constants that we can compute exactly,
# we take $K = 1$ and a matrix with one row fewer than columns, whose null vector is
# spread evenly.

# %%
if run.wants("theorems"):
    rng = np.random.default_rng(run.seed)
    Phi = np.linalg.svd(rng.uniform(0.9, 1.1, (1, 48)))[2][1:]
    (mu2, L2), (mu3, L3) = embedding_constants(Phi, 2), embedding_constants(Phi, 3)
    assert L2 / mu2 < 2 and L3 / mu3 < 10 / 9

# %% [markdown]
# Each error is divided by its bound in the theorem, and by the tighter one in the
# lemma. For that we rebuild the $y_i$ from the iterates.


# %%
def over_bounds(name, spike, noise):
    mu, L = (mu3, L3) if name == "fliht" else (mu2, L2)
    rho, c = np.sqrt(L / mu - 1), 2 * np.sqrt(2 / mu2) * np.linalg.norm(noise)
    options = {"step": 2 / L, "normalize": False, "max_iter": 8}
    X = iterates(solvers[name], Phi, Phi @ spike + noise, 1, **options)
    e, Y, a = np.linalg.norm(X - spike, axis=1), X.copy(), 1
    theorem = rho ** np.arange(1, len(e)) * e[0] + c / (1 - rho)
    if name == "fliht":
        theorem = 2 * rho * e[:-1] + rho * np.r_[e[0], e[:-2]] + c
        for i in range(1, len(X)):
            a_next = (1 + np.sqrt(1 + 4 * a**2)) / 2
            Y[i], a = X[i] + (a - 1) / a_next * (X[i] - X[i - 1]), a_next
    lemma = rho * np.linalg.norm(Y[:-1] - spike, axis=1) + c
    return [L / mu, max(e[1:] / theorem), max(e[1:] / lemma)]


# %% [markdown]
# We try every support, in faint noise and in strong.

# %%
if run.wants("theorems"):
    noises = [std * rng.standard_normal(47) for std in (1e-8, 1e-2)]
    cases = [(spike, noise) for spike in np.eye(48) for noise in noises]
    rows = [
        [name, *np.max([over_bounds(name, *case) for case in cases], axis=0)]
        for name in solvers
    ]
    columns = ["solver", "L_over_mu", "error_over_bound", "error_over_lemma"]
    worst = pd.DataFrame(rows, columns=columns)
    run.table("theorems", worst, "The largest ratio of an error to its bound.")

# %% [markdown]
# The theorems are proved, so this checks our code and not the paper.

# %%
if run.wants("theorems"):
    text = "Lemma 2 and Theorems 1 and 2 hold on a small matrix"
    largest = worst[["error_over_bound", "error_over_lemma"]].max(axis=None)
    run.check(text, "Section 3", "largest error over bound", largest, below=1)

# %% [markdown]
# No matrix in the experiments below comes near these conditions, so from here on the
# evidence is empirical.
#
# ## Fig. 2: phase transitions, convergence and noise
#
# For each undersampling $\delta = M/N$ there is a sparsity $\rho = K/M$ at which
# recovery abruptly stops. We map it on signals of unit norm, with the paper's 1000
# iterations, or fewer in a quick run. An iteration that has come to rest is stopped,
# which the table of readings checks.


# %%
def transition(name, method, deltas, trials, **ensemble):
    grid = size.n, deltas, size.rho_steps, trials
    usual = {"coefficients": "gaussian", "unit_signal": True}
    return run.transition(name, method, *grid, **usual | ensemble)


at_rest = {
    name: {"max_iter": size.iterations, "tol": tol, "single": size.single}
    for name, tol in {"liht": 1e-5, "fliht": 1e-4}.items()
}

# %% [markdown]
# The two diagrams are nearly all the work of a run at paper scale.

# %%
if run.wants("fig2"):
    diagrams = {
        name: transition(name, Method(f, **at_rest[name]), size.deltas, size.trials)
        for name, f in solvers.items()
    }

# %% [markdown]
# The other two panels fix $K = N/10$ and $M = 5K$, and allow 100 iterations. For
# convergence we follow the error in noise of norm 0.01.

# %%
if run.wants("fig2"):
    setting, K = {"n": size.n, "m": size.n // 2, "unit_signal": True}, size.n // 10
    hundred = {name: Method(solver, max_iter=100) for name, solver in solvers.items()}
    faint = Ensemble(**setting, noise_norm=0.01)
    history = run.sweep(hundred, faint, [K], trials=size.repeats, history=100)

# %% [markdown]
# Then the noise grows, from a thousandth of the signal's norm to a third. The ℓ1
# baseline is told the true norm of the noise, and ALPS the true $K$.

# %%
if run.wants("fig2"):
    levels = np.geomspace(1e-3, 10**-0.5, 6)
    deviations = (levels / setting["m"] ** 0.5).tolist()
    louder = [Ensemble(**setting, noise_std=std) for std in deviations]
    l1 = {"basis_pursuit": Method(cslib.basis_pursuit, told=("noise_norm",))}
    noisy = run.sweep(hundred | l1, louder, [K], trials=size.repeats)

# %% [markdown]
# These are the numbers behind the four panels.

# %%
if run.wants("fig2"):
    data = {"transition": pd.concat(t.table() for t in diagrams.values())}
    for name, t in diagrams.items():
        data[f"{name} cells"] = t.cells[t.cells.trials > 0].assign(solver=name)
    data["convergence"] = curve(history, "iteration", "error")
    data["noise"] = curve(noisy, "noise_std", "error")
    show_table(data["transition"].set_index(["delta", "solver"]).rho50.unstack())
    for panel, by in {"convergence": "iteration", "noise": "noise_std"}.items():
        table = data[panel].set_index([by, "solver"]).error.unstack()
        show_table(table.iloc[:: len(table) // 5])

# %% [markdown]
# LIHT has large open markers wherever FLIHT could hide it.

# %%
wide = {"markersize": 9, "markerfacecolor": "none"}
if run.wants("fig2"):
    fig, (top, (left, right)) = report.canvas(2, 2, size=(10.5, 8.4))
    for ax, (name, t) in zip(top, diagrams.items()):
        t.plot(ax).set_title(report.label(name))
    report.lines(left, data["convergence"], "iteration", "error", xlabel="iteration")
    report.lines(right, data["noise"], "noise_std", "error", {"liht": wide})
    right.set(xlabel="deviation of the noise", xscale="log")
    for ax in (left, right):
        ax.set(ylabel=r"mean error $\|x - x^*\|$", yscale="log")
        ax.legend()
    caption = (
        f"Top: success rates on a grid of {len(size.deltas)} × {size.rho_steps} cells, "
        "with the fitted 50 % curve. Only the band around it is run in full: nearly "
        "all trials succeed at its lower edge, and fail at its upper one. Bottom left: "
        "convergence in noise of norm 0.01. Bottom right: the error after 100 "
        "iterations, against that of ℓ1."
    )
    run.figure("fig2", fig, data, caption)

# %% [markdown]
# The same figure at the paper's scale, as published:
#
# ![Fig. 2 at paper scale](../figures/02_cevher2011_alps/fig2.png)
#
# Both follow the ℓ1 curve up to about half sampling, and then fall well below it, LIHT
# the further. The spike at the far left is where $M$ is 10 or less, so that a single
# nonzero is already a large $\rho$.
#
# ### Judging the transitions
#
# The paper calls the match close, and in its next sentence allows that the solvers
# leave the curve as $M$ grows. We judge the two statements as one claim.


# %%
def along_the_curve(t):
    l1, near = cslib.l1_transition(t.deltas), t.deltas <= 0.5
    parts = {}
    if near.any():
        parts["distance for δ ≤ 0.5"] = t.estimate(lambda r: abs(l1 - r)[near].mean())
    if not near.all():
        shortfall = t.estimate(lambda r: (l1 - r)[~near].mean())
        parts["shortfall for δ > 0.5"] = Bounded(shortfall, above=0)
    return Settings(parts)


def for_both(measure):
    return Settings({report.label(name): measure(name) for name in solvers})


# %% [markdown]
# We take "close" to mean within 0.03 in $\rho$, on average.

# %%
if run.wants("fig2"):
    run.claim(
        "Both follow the ℓ1 curve closely, until they drop below it as M grows",
        "Section 4", "closely", "mean gap in ρ",
        for_both(lambda name: along_the_curve(diagrams[name])),
        below=0.03, decisive=full_size,
        note="The paper does not say where they leave the curve, so the split at "
        "δ = 0.5 is ours. So is the Gaussian law of the nonzeros. Beyond 0.5 we test "
        "only that they fall below the curve.",
    )  # fmt: skip

# %% [markdown]
# ### Judging convergence
#
# We count the iterations that each solver spends with its error in a given range. For
# speed, that is above 1.5 times the least error at which either ends.

# %%
if run.wants("fig2"):
    paths = history.set_index(["solver", "trial", "iteration"]).error.unstack()
    floor = paths[100].groupby("trial").min()
    spent = {
        name: paths.loc[name].gt(1.5 * floor, axis=0).sum(axis=1) for name in solvers
    }
    run.claim(
        "FLIHT converges faster than LIHT",
        "Section 4", "clearly", "its iterations to near the final error, over LIHT's",
        mean_ratio(spent["fliht"], spent["liht"]), below=0.8,
        note="We ask for a saving of at least a fifth.",
    )  # fmt: skip

# %% [markdown]
# If convergence is linear, each fivefold fall in the error takes about as long as the
# one before. At a rate of $1/i$ it would take five times as long.


# %%
def slowing(name):
    above = [(paths.loc[name] > level).sum(axis=1) for level in (0.5, 0.1, 0.02)]
    return mean_ratio(above[2] - above[1], above[1] - above[0])


if run.wants("fig2"):
    run.claim(
        "Both converge linearly until the error nears the noise",
        "Section 4", "linear", "iterations from 0.1 to 0.02 over those from 0.5 to 0.1",
        for_both(slowing), above=0.5, below=2,
        note="The paper gives no rate, so we allow a factor of two either way.",
    )  # fmt: skip

# %% [markdown]
# ### Judging robustness to noise
#
# Errors span decades, so we compare them by the geometric mean of their ratio on the
# same problems. Within 10 % is a tie.


# %%
def ratio(a, b):
    logs = np.log(np.asarray(a / b)).reshape(len(a), -1)
    return Estimate(*np.exp(mean(logs.mean(axis=1))))


def at_each_level(a, b):
    labels = [f"noise of {100 * level:.2g} %" for level in levels]
    return Settings({text: ratio(a[std], b[std]) for text, std in zip(labels, a)})


# %% [markdown]
# First the two solvers against each other.

# %%
if run.wants("fig2"):
    final = noisy.set_index(["solver", "trial", "noise_std"]).error.unstack()
    run.claim(
        "LIHT and FLIHT stand noise about equally well",
        "Section 4", "similar", "FLIHT's error over LIHT's",
        at_each_level(final.loc["fliht"], final.loc["liht"]),
        above=0.9, below=1.1, decisive=full_size,
        note="The range of the noise is ours.",
    )  # fmt: skip

# %% [markdown]
# Then against ℓ1. The levels of noise are our choice, so the claim is judged over their
# whole range, and a check says at which of them it holds.

# %%
if run.wants("fig2"):
    convex = final.loc["basis_pursuit"]
    run.claim(
        "Both stand noise better than ℓ1",
        "Section 4", "better", "error over that of ℓ1",
        for_both(lambda name: ratio(final.loc[name], convex)), below=0.9,
        note="This averages over noise from 0.1 % to 32 % of the signal, a range "
        "that is ours. One of our checks takes each level alone, and finds that "
        "the lead fades in the strongest noise.",
    )  # fmt: skip
    run.check(
        "FLIHT's lead over ℓ1 holds at every level of noise that we try",
        "Fig. 2", "error over that of ℓ1", at_each_level(final.loc["fliht"], convex),
        below=0.9, decisive=full_size,
        note="The paper's own range may not reach as far as ours.",
    )  # fmt: skip

# %% [markdown]
# The paper puts the lead down to knowing $K$. If so, it should vanish when ℓ1 is told
# $K$ too, and fits its $K$ largest entries again by least squares.


# %%
def l1_told_k(Phi, u, k, noise_norm):
    x = cslib.basis_pursuit(Phi, u, noise_norm=noise_norm).x
    order = np.argsort(-abs(x), kind="stable")
    x[order[:k]], x[order[k:]] = np.linalg.lstsq(Phi[:, order[:k]], u)[0], 0
    return x


if run.wants("fig2"):
    told = run.sweep({"ℓ1 told K": l1_told_k}, faint, [K], trials=size.repeats).error

# %% [markdown]
# These are the problems of the convergence panel, so we have the errors to compare.

# %%
if run.wants("fig2"):
    run.claim(
        "Their lead over ℓ1 in noise comes from knowing K",
        "Section 4, Fig. 2", "probable", "error over that of ℓ1 told K",
        for_both(lambda name: ratio(paths.loc[name][100], told)),
        above=0.9, decisive=full_size,
        note="The paper offers this explanation without a test. Ours refits the K "
        "largest entries of the ℓ1 solution, in noise of norm 0.01. The refit also "
        "removes ℓ1's shrinkage, so it does not isolate the cause.",
    )  # fmt: skip

# %% [markdown]
# ## What does the phase transition depend on?
#
# The paper conjectures that more iterations would keep both solvers on the curve at
# large $M$. A longer step covers more ground too, so we want any multiple of its step.


# %%
def stepped(Phi, u, k, name, factor, **options):
    step = factor * 2 / lipschitz(name, k, len(u))
    return solvers[name](Phi, u, k, step=step, **options)


# %% [markdown]
# We also vary what the paper leaves open, and undo our own departures from it. Each
# reading has its values of $\delta$, its options for the solver, and its changes to the
# problems.

# %%
plain = {"factor": 1, "single": False, "tol": 0}
longer, more = {"factor": 1.5}, {"max_iter": 5 * size.iterations}
patient = f"{5 * size.iterations} iterations"
readings = {
    "as in fig2": ([0.1, 0.5, 0.8], {}, {}),
    "no shortcuts": ([0.1, 0.5, 0.8], plain, {}),
    "iid entries": ([0.1, 0.5], {"normalize": False}, {"matrix": "gaussian"}),
    "±1 nonzeros": ([0.5], {}, {"coefficients": "rademacher"}),
    patient: ([0.8], {"factor": 1} | more, {}),
    "step × 1.5": ([0.8], longer, {}),
    f"step × 1.5, {patient}": ([0.8], longer | more, {}),
}

# %% [markdown]
# Each is a few columns of a phase diagram, on the same random draws.


# %%
def reading(name, at, options, ensemble):
    solver = partial(stepped, name=name) if "factor" in options else solvers[name]
    method = Method(solver, batches=True, **at_rest[name] | options)
    return transition(name, method, at, size.check_trials, **ensemble)


if run.wants("readings"):
    tried = {
        (name, how): reading(name, *readings[how])
        for name in solvers
        for how in readings
    }

# %% [markdown]
# The last column is where ℓ1 gives out.

# %%
if run.wants("readings"):
    table = pd.concat(t.table().assign(reading=how) for (_, how), t in tried.items())
    table["l1"] = cslib.l1_transition(table.delta)
    columns = ["solver", "reading", "delta", "rho50", "low", "high", "l1"]
    run.table("readings", table[columns], "The transition under other readings.")

# %% [markdown]
# At [paper scale](../figures/README.md#02_cevher2011_alps), five times the iterations
# lift LIHT a little and FLIHT not at all. A longer step does not close the gap either.
# And with nonzeros of equal size, both fall far below ℓ1 even at half sampling.
#
# We judge by two differences: from the ℓ1 curve, and from another reading.


# %%
def shortfall(how):
    l1 = cslib.l1_transition(readings[how][0])
    return for_both(lambda name: tried[name, how].estimate(lambda r: np.mean(l1 - r)))


def rise(how, over="as in fig2"):
    shared = np.isin(readings[over][0], readings[how][0])
    return for_both(
        lambda name: tried[name, how].estimate(
            lambda new, old: np.mean(new - old[shared]), tried[name, over]
        )
    )


# %% [markdown]
# The conjecture gets the same margin as "close" did, and is tried with both steps.

# %%
if run.wants("readings"):
    steps = {
        "the paper's step": shortfall(patient),
        "1.5 times that step": shortfall(f"step × 1.5, {patient}"),
    }
    run.claim(
        "More iterations would keep both on the ℓ1 curve at large M",
        "Section 4", "conjectured", f"shortfall in ρ at δ = 0.8 with {patient}",
        Readings(steps), below=0.03, decisive=full_size,
        note="The paper offers this as a belief, and reports no experiment on it. We "
        "allow five times as many iterations as in Fig. 2, and stop a run that has "
        "come to rest.",
    )  # fmt: skip

# %% [markdown]
# The other readings are checks of ours.

# %%
if run.wants("readings"):
    checks = {
        "Our shortcuts leave the transition where it is": (
            Bounded(rise("no shortcuts"), above=-0.01, below=0.01)
        ),
        "Entries that are iid move the transition little": (
            Bounded(rise("iid entries"), above=-0.03, below=0.03)
        ),
        "Nonzeros of equal size lower the transition": (
            Bounded(rise("±1 nonzeros"), below=-0.03)
        ),
        "A longer step lifts the transition more than more iterations do": (
            Bounded(rise("step × 1.5", over=patient), above=0.005)
        ),
    }
    for text, ours in checks.items():
        note = "The table of readings has each transition."
        run.check(text, "Fig. 2", "mean rise in ρ", ours, decisive=full_size, note=note)

# %% [markdown]
# ## Fig. 3: 8192 samples from 80 measurements
#
# The paper does not specify its signal or its frame, so **these are ours**: a modulated
# Gaussian pulse whose DCT has about 50 sizeable coefficients, and a Gabor frame that is
# 43 times redundant, applied by FFT. The quick run takes fewer samples of the same
# pulse, which makes ℓ1's task easier.

# %%
if run.wants("fig3"):
    N = size.samples
    time = np.arange(N) / N * 8192
    pulse = np.exp(-(((time - 4096) / 256) ** 2) / 2) * np.cos(2 * np.pi * time / 100)
    pulse /= np.linalg.norm(pulse)
    D = gabor_frame(N, window=N // 4, hop=N // 32, channels=11025 * N // 8192)

# %% [markdown]
# As in the paper, we keep 1000 coefficients and stop at 100 iterations. It gives no
# step for a frame. We start from its formula, though that is derived for a basis, and
# also try a step of 0.2, which is several times as long.

# %%
if run.wants("fig3"):
    framed, options = {}, {"frame": D, "k": 1000, "max_iter": 100, "tol": 0}
    for name, solver in solvers.items():
        steps = {name: 2 / lipschitz(name, 1000, 80), f"{name} (step 0.2)": 0.2}
        for key, step in steps.items():
            framed[key] = Method(solver, step=step, **options)

# %% [markdown]
# The rival is ℓ1 on the DCT coefficients, with more and more rows of the same ±1
# matrix.

# %%
Ms = sorted({80, *size.measurements})


def recoveries(trial):
    signs = np.random.default_rng([run.seed, trial]).choice([-1.0, 1.0], (Ms[-1], N))
    Phi, cosines = signs[:80] / np.sqrt(80), dct(signs, norm="ortho")
    found = {(key, 80): framed[key].solver(Phi, Phi @ pulse).x for key in framed}
    for M in Ms:
        alpha = cslib.basis_pursuit(cosines[:M], signs[:M] @ pulse).x
        found["basis_pursuit", M] = idct(alpha, norm="ortho")
    return found


# %% [markdown]
# The paper shows one matrix. We take several.

# %%
if run.wants("fig3"):
    found = [recoveries(trial) for trial in progress(range(size.matrices), "matrices")]
    misses = pd.DataFrame(found).map(lambda estimate: relative_error(estimate, pulse))
    rows = [(*key, *mean(misses[key])) for key in misses]
    errors = pd.DataFrame(rows, columns=["solver", "m", "error", "low", "high"])
    show_table(errors.set_index(["solver", "m"]).error, floor=1e-4)

# %% [markdown]
# Panels (a), (b) and (d) show the pulse and how its coefficients decay.

# %%
if run.wants("fig3"):
    fig, axes = report.canvas(2, 3, size=(11, 6))
    ax = dict(zip("abcdef", axes.flat))
    gabor, cosine = (
        np.sort(abs(c))[::-1] for c in (D @ pulse, dct(pulse, norm="ortho"))
    )
    ranks = np.unique(np.geomspace(1, len(gabor), 300).astype(int))
    data = {
        "a": report.trace(ax["a"], pulse, title="(a) the pulse"),
        "b": report.trace(ax["b"], gabor[ranks - 1], ranks, xscale="log", yscale="log"),
        "d": report.trace(ax["d"], cosine[:120], np.arange(1, 121)),
    }
    by_rank = {"xlabel": "rank", "ylabel": "magnitude"}
    ax["b"].set(title="(b) sorted Gabor coefficients", ylim=(1e-8, 1), **by_rank)
    ax["d"].set(title="(d) sorted DCT coefficients", **by_rank)

# %% [markdown]
# Panels (c) and (e) show what the first matrix gives.

# %%
if run.wants("fig3"):
    red, green = (report.style(name)["color"] for name in ("fliht", "basis_pursuit"))
    data["c"] = report.trace(ax["c"], found[0]["fliht", 80], color=red)
    data["e"] = pd.concat(
        report.trace(ax["e"], found[0]["basis_pursuit", M], color=color).assign(m=M)
        for M, color in {80: "0.65", Ms[-1]: green}.items()
    )
    ax["c"].set_title("(c) FLIHT, Gabor frame, M = 80")
    ax["e"].set_title(r"(e) $\ell_1$, DCT")
    ax["e"].legend(["M = 80", f"M = {Ms[-1]}"], loc="upper right", fontsize=8)

# %% [markdown]
# Panel (f) is our addition, with the mean errors from above.

# %%
if run.wants("fig3"):
    stated, looks = 0.0584, {key: {"linestyle": ""} for key in framed}
    looks["liht (step 0.2)"] |= wide
    report.lines(ax["f"], errors, "m", "error", looks, yscale="log")
    ax["f"].axhline(stated, color="k", linestyle=":", label="FLIHT in the paper")
    ax["f"].set(title="(f) all the matrices", xlabel="$M$", ylabel="mean error")
    ax["f"].set_ylim(1e-4, 2)
    ax["f"].legend(loc="lower center", ncols=2, fontsize=7)
    caption = (
        "Our test pulse, its coefficients, and its recovery from the first of the ±1 "
        f"matrices. Panel (f) has the mean error over all {size.matrices}. LIHT and "
        "FLIHT take the paper's step unless another is named."
    )
    run.figure("fig3", fig, dict(sorted(data.items()), f=errors), caption)

# %% [markdown]
# The same figure at the paper's scale, as published:
#
# ![Fig. 3 at paper scale](../figures/02_cevher2011_alps/fig3.png)
#
# The pulse occupies one small patch of the time-frequency plane. Its Gabor coefficients
# are many but far from independent, so 80 measurements are enough to pin them down. The
# DCT needs some 50 free coefficients, and ℓ1 several measurements for each.
#
# The paper's step is short here, and only FLIHT gets close within 100 iterations. With
# the longer step both do. So we judge each claim under both steps.

# %%
if run.wants("fig3"):
    steps = {"the paper's step": "", "a step of 0.2": " (step 0.2)"}
    slow = {how: misses["liht" + suffix, 80] for how, suffix in steps.items()}
    fast = {how: misses["fliht" + suffix, 80] for how, suffix in steps.items()}
    run.claim(
        "FLIHT recovers the pulse from 80 measurements in 100 iterations",
        "Fig. 3", str(stated), "mean error",
        Readings({how: mean(fast[how]) for how in steps}),
        below=stated, decisive=N >= 8192, note="The pulse and the frame are ours.",
    )  # fmt: skip

# %% [markdown]
# For LIHT to be worse, its error must be at least 10 % higher.

# %%
if run.wants("fig3"):
    run.claim(
        "LIHT does worse on the pulse than FLIHT",
        "Section 4", "slightly", "its error over FLIHT's",
        Readings({how: ratio(slow[how], fast[how]) for how in steps}),
        above=1.1, decisive=N >= 8192,
        note="The paper gives no step for a frame. Its formula for a basis is the "
        "nearest thing to one, and the step of 0.2 is our own. We judge only the "
        "order, and not whether the gap is slight.",
    )  # fmt: skip

# %% [markdown]
# How many measurements does ℓ1 need to do about as well? We find where its mean error
# crosses the paper's figure for FLIHT, or twice that. If it never does, we count $N$.


# %%
def needed(level):
    def crossing(errors):
        return np.interp(-np.log(level), -np.log(errors.mean(axis=0)), Ms, right=N)

    return bootstrap(crossing, misses[[("basis_pursuit", M) for M in Ms]])


# %% [markdown]
# We accept a crossing within a quarter of the paper's 400.

# %%
if run.wants("fig3"):
    crossings = {"the same error": needed(stated), "twice that": needed(2 * stated)}
    at_80 = misses["basis_pursuit", 80].mean()
    run.claim(
        "ℓ1 with the DCT fails at M = 80, and needs about 400 to do as well",
        "Fig. 3", "400", "M at which it matches the paper's FLIHT",
        Readings(crossings), above=300, below=500, decisive=N >= 8192,
        note=f"At M = 80 its mean error is {at_80:.2f}. The M that it needs depends on "
        "the pulse, which is ours.",
    )  # fmt: skip

# %% [markdown]
# Last, the time. A fixed number of iterations does the same work on any signal, so
# random ones will serve. We read the paper's few seconds as under five.

# %%
if run.wants("fig3"):
    problems = Ensemble(n=N, m=80, matrix="bernoulli")
    timing = run.time({"fliht": framed["fliht"]}, problems, [1], trials=6)
    run.claim(
        "FLIHT takes no more than a few seconds on the pulse",
        "Fig. 3", "a few seconds", "seconds for 100 iterations", mean(timing.seconds),
        below=5, decisive=N >= 8192, timed=True,
        note="Our frame, code and machine all differ from the paper's.",
    )  # fmt: skip

# %% [markdown]
# ## Errata and readings
#
# - Lemma 1(2) should read $L = 2\|\Phi\|^2$. Since $\nabla f = -2\Phi^T r$, the step on
#   $\Phi^T r$ is $2/L$.
# - The experiments do not state their $L$. We take the paper's bound at $t = 0$, which
#   gives the longest step that it allows.
# - The paper's experiments have iid Gaussian entries, while its bound on $L$ is for
#   columns of unit norm. We normalise the columns, so that the bound applies. The
#   reading "iid entries" leaves them as they are drawn.
# - No success threshold is given. We use a relative error of 0.01, from Oxvig et al.
#   (2013).
# - The law of the nonzeros and the range of the noise are not given. We take Gaussian
#   nonzeros.
# - The phase diagrams take three shortcuts, which the reading "no shortcuts" undoes. An
#   iteration at rest is stopped, a step that breaks the quadratic bound is halved, and
#   at paper scale the precision is single.
# - The sparsities of a trial share one matrix, and only the cells near a transition are
#   run in full.
# - The paper's ℓ1 baseline is the ℓ1-magic package. Ours solves the same convex problem
#   exactly.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not
# reproduced* if none of it does. It is *inconclusive* otherwise, or if readings of the
# paper disagree. Our own checks follow, and are not counted.

# %%
run.claims()

# %% [markdown]
# One claim rests on a timing, which varies from run to run.

# %% tags=["nbval-ignore-output"]
run.claims(timed=True)

# %% [markdown]
# If `output_dir` is set, everything is now written there.

# %%
run.finish(
    'Cevher, "An ALPS view of sparse recovery" (ICASSP 2011).',
    not_compared=[
        "The signal and frame of Fig. 3 are not specified, so we use our own.",
        "The success threshold, the law of the nonzeros and the range of the noise in "
        "Fig. 2 are not given.",
        "The conclusion extends the proofs to model-sparse signals. The paper has no "
        "experiment on them, and nor have we.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Edit the listing, say to reset `a = 1` if `(y - x) @ (x - x_prev) > 0`, just before
#   `a_next` is set. Race it against cslib's FLIHT. Does restarting the momentum help?
#
#   ```python
#   def mine(Phi, u, k):
#       return alps(Phi, u, k, lipschitz("fliht", k, len(u)), 50, fast=True)
#
#   rivals = {"mine": mine, "fliht": Method(cslib.fliht, max_iter=50)}
#   race = run.sweep(rivals, Ensemble(n=200, m=80), [10, 20, 30], trials=20)
#   race.groupby(["k", "solver"]).error.median().unstack()
#   ```
# - Pass `step=1.0` to `cslib.liht` in the first recovery. That is plain IHT: what does
#   its `message` say?
# - In Fig. 3, add a second pulse at another time and frequency. How many measurements
#   does FLIHT need then?
