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
# <img src="../figures/02_cevher2011_alps/fig2.png" width="420"
# alt="Phase diagrams, convergence and errors in noise for LIHT and FLIHT">

# %% [markdown] tags=["finding"]
# With Gaussian nonzeros, LIHT and FLIHT keep up with ℓ1's phase transition until δ is
# about 0.6 and 0.7. Five times the iterations do not close the gap at 0.8. FLIHT
# converges faster, both beat ℓ1 in all but our strongest noise, and FLIHT recovers our
# own 8192-sample pulse from 80 measurements. The theorems do not cover M = 5K, and 1.5
# times the paper's step is faster.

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
n = None  # the length of the signal in fig2
deltas = None  # the columns of the phase diagrams
rho_steps = None  # the cells in each column
trials = None  # the problems in each cell
single = None  # whether the phase diagrams iterate in single precision
repeats = None  # the problems behind the convergence and noise panels, and the steps
check_trials = None  # the problems in each cell of the readings and the conditions
matrices = None  # the matrices tried in fig3
samples = None  # the length of the pulse in fig3, a multiple of 32
measurements = None  # the values of M at which fig3 tries ℓ1, besides 80
iterations = None  # the limit on iterations in the phase diagrams

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np
import pandas as pd
from scipy.fft import dct, idct

import cslib
from cslib import report
from cslib.experiments import Estimate, Method, bootstrap, curve, mean, mean_ratio
from cslib.metrics import relative_error
from cslib.notebook import Run, slider
from cslib.operators import gabor_frame
from cslib.problems import Ensemble
from cslib.report import Bounded, Cases, Settings
from cslib.theory import embedding_constants

run = Run(
    "02_cevher2011_alps", globals(),
    ["fig1", "fig2", "conditions", "steps", "fig3", "readings", "theorems"],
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
)
size = run.size
run.summary()


# %% [markdown]
# ## The algorithms
#
# We observe $u = \Phi x^* + n$: $M$ measurements of a signal of length $N > M$ with
# only $K$ nonzeros. Can the tools of convex optimisation find it, though sparsity is
# not convex? Let $f(x) = \|u - \Phi x\|^2$, and suppose that
# $\frac{\mu_K}{2}\|x\|^2 \le \|\Phi x\|^2 \le \frac{L_K}{2}\|x\|^2$ whenever $x$ has
# $K$ nonzeros. Between two $K$-sparse points, $f$ then lies under the parabola
#
# $$U(x, x_i) = f(x_i) + \langle \nabla f(x_i), x - x_i \rangle
# + \tfrac{L_{2K}}{2}\|x - x_i\|^2 .$$
#
# Minimising $f$ over sparse vectors is hard, but minimising $U$ is easy: take a
# gradient step, and keep the $K$ largest entries with $\mathcal{M}_K$. That is
# **LIHT**, $x_{i+1} = \mathcal{M}_K(x_i - \nabla f(x_i)/L_{2K})$. **FLIHT** steps from
# a point thrown forward by Nesterov's weights, $a_1 = 1$ and
# $a_{i+1} = (1 + \sqrt{1 + 4a_i^2})/2$. That point has up to $2K$ nonzeros, hence
# $L_{3K}$:
#
# $$x_{i+1} = \mathcal{M}_K\big(y_i - \tfrac{1}{L_{3K}}\nabla f(y_i)\big), \qquad
# y_i = x_i + \theta_i(x_i - x_{i-1}), \qquad \theta_i = \tfrac{a_i - 1}{a_{i+1}}.$$
#
# If the signal is sparse in a tight frame $D$, which is tall and has $D^T D = I$, then
# $D^T \mathcal{M}_K(Dx)$ takes the place of $\mathcal{M}_K(x)$.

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
# $2(1 + \sqrt{K/M})^2$, which gives what we call *the paper's step*. The experiments
# use cslib's solvers, which take many problems at once. Do they agree with the listing?

# %%
def lipschitz(name, K, M):
    return 2 * (1 + np.sqrt({"liht": 2, "fliht": 3}[name] * K / M)) ** 2


solvers = {"liht": cslib.liht, "fliht": cslib.fliht}
A, x, u = Ensemble(n=200, m=80).problem(k=15, seed=run.seed)
for name, solver in solvers.items():
    L = lipschitz(name, 15, 80)
    listed = alps(A, u, 15, L, iterations=30, fast=name == "fliht")
    library = solver(A, u, 15, step=2 / L, max_iter=30).x
    assert np.allclose(listed, library), f"the listing no longer matches cslib.{name}"
    error = relative_error(solver(A, u, 15, max_iter=30).x, x)
    print(f"{name} agrees, and its error after 30 iterations is {error:.2g}")

# %% [markdown]
# ## Fig. 1: the objective and its bound
#
# The paper draws a sketch. We compute it, on the line through two iterates of LIHT.

# %% tags=["hide-input"]
# Draw f and U along the line.
run.section("fig1")
L, t = lipschitz("liht", 15, 80), np.linspace(-1, 3.5, 46)
x1, x2 = (alps(A, u, 15, L, i, fast=False) for i in (1, 2))
move, r = t[:, None] * (x2 - x1), u - A @ x1
f = np.sum((r - move @ A.T) ** 2, axis=1)
U = r @ r - 2 * move @ A.T @ r + L / 2 * np.sum(move**2, axis=1)
fig, ax = report.canvas(size=(6, 3))
ax.plot(t, f, "k", label="objective $f$")
ax.plot(t, U, "--", color=report.style("liht")["color"], label="bound $U$")
ax.plot(t[[10, 20]], f[[10, 20]], "ko", label="$x_1$ and $x_2$")
ax.set(xlabel=r"position $t$ on the line $x_1 + t\,(x_2 - x_1)$", ylabel="value")
ax.legend()
caption = (
    "The bound touches the objective at x₁, and x₂ minimises it among K-sparse "
    "vectors. It dips lower between the two, where a point has more than K nonzeros."
)
run.figure("fig1", fig, pd.DataFrame({"t": t, "f": f, "U": U}), caption)
least = np.delete(U - f, 10).min()
run.check("U bounds f from above", "Fig. 1", "least U − f away from x₁", least, above=0)

# %% [markdown]
# The parabola stays above $f$, so any step that lowers the bound lowers $f$ too.
#
# **Exercise 1.** Plain iterative hard thresholding takes $L = 2$, which is `step=1` in
# `cslib.liht`. Try it on this problem. What does the result's `message` say, and why?

# %% tags=["solution"]
# Show the solution
print(cslib.liht(A, u, 15, step=1).message)
curvature = 2 * np.linalg.norm(A[:, x != 0], 2) ** 2
print(f"Even on the true support f needs L = {curvature:.1f}, so U is no bound at 2.")


# %% [markdown]
# ## Why momentum helps
#
# Hold FLIHT's momentum $\theta$ fixed, and move the slider. Each line on the left is an
# entry of $x_i$, black if it ought to be zero. The dots are the true values.

# %% tags=["hide-input"]
# Draw the iterates under a fixed momentum.
def with_momentum(theta):
    path, L = [np.zeros(200)] * 2, lipschitz("fliht", 15, 80)
    for _ in range(80):
        y = path[-1] + theta * (path[-1] - path[-2])
        y += 2 / L * A.T @ (u - A @ y)
        y[np.argsort(-abs(y), kind="stable")[15:]] = 0
        path.append(y)
    path, top = np.array(path[1:]), 1.5 * abs(x).max()
    fig, (left, right) = report.canvas(1, 2, size=(8, 3))
    left.plot(path[:, x != 0], color=report.style("fliht")["color"], linewidth=1)
    left.plot(path[:, (x == 0) & path.any(axis=0)], "k", linewidth=0.6)
    left.plot(np.full(15, 83), x[x != 0], "k.")
    left.set(xlabel="iteration $i$", ylabel="entries of $x_i$", ylim=(-top, top))
    right.semilogy([relative_error(z, x) for z in path], "k")
    right.set(xlabel="iteration $i$", ylabel="relative error", ylim=(1e-6, 2))
    fig.suptitle(f"momentum θ = {theta}")
    return fig


slider(with_momentum, [0, 0.3, 0.5, 0.7, 0.85, 0.95], start=0.7)

# %% [markdown]
# With no momentum the steps shrink with the gradient, and the entries creep. With some,
# they gather speed and the wrong ones are pushed out sooner. With too much, they ring.
#
# **Exercise 2.** FLIHT's $\theta_i$ climbs from 0 towards 1. Is it then ahead of LIHT
# at every accuracy? Pass `callback=path.append` to each solver to keep its iterates.

# %% tags=["solution"]
# Show the solution
for name, solver in solvers.items():
    path = []
    solver(A, u, 15, callback=path.append)
    errors = np.array([relative_error(z, x) for z in path])
    rough, fine = (np.sum(errors > level) for level in (1e-1, 1e-7))
    print(f"{name} spends {rough} iterations above an error of 0.1, {fine} above 1e-7")

# %% [markdown]
# ## Fig. 2: phase transitions, convergence and noise
#
# For each undersampling $\delta = M/N$ there is a sparsity $\rho = K/M$ at which
# recovery abruptly stops. We map it on signals of unit norm, in up to 1000 iterations.
# The lower panels have $K = N/10$, $M = 5K$ and 100 iterations. In the last, the noise
# grows from 0.1 % of the signal to 32 %. We tell ℓ1 its norm, and the other two $K$.

# %% tags=["hide-input"]
# The signals, and when a solver is at rest.
run.section("fig2", "conditions", "steps", "readings")
signals = {"coefficients": "gaussian", "unit_signal": True}
at_rest = {
    name: {"max_iter": size.iterations, "tol": tol, "single": size.single}
    for name, tol in {"liht": 1e-5, "fliht": 1e-4}.items()
}
K, M = size.n // 10, size.n // 2
faint = Ensemble(size.n, M, noise_norm=0.01, **signals)

# %%
run.section("fig2")
grid = size.n, size.deltas, size.rho_steps, size.trials
diagrams = {
    name: run.transition(name, Method(solver, **at_rest[name]), *grid, **signals)
    for name, solver in solvers.items()
}

# %% tags=["hide-input"]
# Solve the problems of the lower panels.
hundred = {name: Method(solver, max_iter=100) for name, solver in solvers.items()}
history = run.sweep(hundred, faint, [K], trials=size.repeats, history=100)
deviations = (np.geomspace(1e-3, 10**-0.5, 6) / M**0.5).tolist()
louder = [Ensemble(size.n, M, noise_std=std, **signals) for std in deviations]
l1 = {"basis_pursuit": Method(cslib.basis_pursuit, told=("noise_norm",))}
noisy = run.sweep(hundred | l1, louder, [K], trials=size.repeats)

# Draw the four panels.
fig, (top, (left, right)) = report.canvas(2, 2, size=(10, 7.6))
data = {"transition": pd.concat(t.table() for t in diagrams.values())}
for ax, (name, t) in zip(top, diagrams.items()):
    t.plot(ax).set_title(report.label(name))
    data[f"{name} cells"] = t.cells[t.cells.trials > 0].assign(solver=name)
data["convergence"] = curve(history, "iteration", "error")
data["noise"] = curve(noisy, "noise_std", "error")
wide = {"liht": {"markersize": 9, "markerfacecolor": "none"}}  # or FLIHT would hide it
report.lines(left, data["convergence"], "iteration", "error", xlabel="iteration")
report.lines(right, data["noise"], "noise_std", "error", wide, xscale="log")
right.set_xlabel("deviation of the noise")
for ax in (left, right):
    ax.set(ylabel=r"mean error $\|x - x^*\|$", yscale="log")
    ax.legend()
caption = (
    f"Top: success rates on a grid of {len(size.deltas)} × {size.rho_steps}, with the "
    "fitted 50 % curve. It spikes where M is 10 or less, since one nonzero is then "
    "already a large ρ. Bottom: convergence in noise of norm 0.01, and the final error "
    "as the noise grows."
)
run.figure("fig2", fig, data, caption)


# %% [markdown]
# Both run near the ℓ1 curve at first, and then drop below it, as the paper allows.
# How long do they keep up? We take "closely" to mean at most 0.03 below.

# %% tags=["hide-input"]
# Judge where each first falls behind. With M of 10 or less, ρ is too coarse.
def keeps_up(t):
    floor = np.where(t.deltas * size.n > 10, cslib.l1_transition(t.deltas) - 0.03, 0)
    return t.estimate(lambda rho: t.deltas[rho < floor].min(initial=1), extreme=True)


last = {report.label(name): keeps_up(t).clip(0, 1) for name, t in diagrams.items()}
run.claim(
    "Both follow the ℓ1 curve until M grows large", "Section 4", "closely",
    "first δ at which either falls behind", Settings(last), above=0.5,
    note=f"For FLIHT it is {last['FLIHT'].value:.3g}. The paper names no δ, and we "
    "chose 0.5 with the curves in view. Nor does it give the law of the nonzeros: we "
    "take Gaussian ones, as the author's toolbox does.",
)

# %% [markdown]
# For speed, we count the iterations spent above 1.5 times the better final error. And
# if convergence is linear, each fivefold fall takes about as long as the one before.
# In noise we take the geometric mean of the errors' ratio. Within 10 % is a tie.

# %% tags=["hide-input"]
# Judge the convergence.
paths = history.set_index(["solver", "trial", "iteration"]).error.unstack()
near = 1.5 * paths[100].groupby("trial").min()
spent = {name: paths.loc[name].gt(near, axis=0).sum(axis=1) for name in solvers}
run.claim(
    "FLIHT converges faster", "Section 4", "clearly",
    "ratio of its iterations to LIHT's",
    mean_ratio(spent["fliht"], spent["liht"]), below=0.8,
)
slowing = {}
for name in solvers:
    a, b, c = ((paths.loc[name] > level).sum(axis=1) for level in (0.5, 0.1, 0.02))
    slowing[report.label(name)] = mean_ratio(c - b, b - a)
run.claim(
    "Both converge linearly at first", "Section 4", "linear",
    "ratio of the iterations from 0.1 to 0.02 to those from 0.5 to 0.1",
    Settings(slowing), above=0.5, below=2, note="A rate of 1/i would give 5.",
)


# %% tags=["hide-input"]
# Judge the errors in noise, and try ℓ1 with K known.
def ratio(a, b):
    logs = np.log(np.asarray(a / b)).reshape(len(a), -1)
    return Estimate(*np.exp(mean(logs.mean(axis=1))))


def l1_told_k(Phi, u, k, noise_norm):
    x = cslib.basis_pursuit(Phi, u, noise_norm=noise_norm).x
    order = np.argsort(-abs(x), kind="stable")
    x[order[:k]], x[order[k:]] = np.linalg.lstsq(Phi[:, order[:k]], u)[0], 0
    return x


final = noisy.set_index(["solver", "trial", "noise_std"]).error.unstack()
final.columns = [f"noise of {100 * std * M**0.5:.2g} %" for std in final]
liht, fliht, convex = (final.loc[name] for name in hundred | l1)
run.claim(
    "Both stand noise alike", "Section 4", "similar",
    "ratio of FLIHT's error to LIHT's",
    Settings({at: ratio(fliht[at], liht[at]) for at in final}), above=0.9, below=1.1,
    note="This is the least favourable of six levels, whose range is ours.",
)
loudest = ratio(fliht.iloc[:, -1], convex.iloc[:, -1])
run.claim(
    "Both stand noise better than ℓ1", "Section 4", "better",
    "ratio of their error to ℓ1's",
    Settings({"LIHT": ratio(liht, convex), "FLIHT": ratio(fliht, convex)}), below=0.9,
    note="This averages over a range of noise that is ours. At its top, 32 % of the "
    f"signal, FLIHT's ratio is {loudest.value:.2f}.",
)
levels = {at: ratio(fliht[at], convex[at]) for at in final.columns[:-1]}
run.check(
    "FLIHT beats ℓ1 at each lower level of noise", "Fig. 2",
    "worst ratio of its error to ℓ1's", Settings(levels), below=0.9,
)
told = run.sweep({"ℓ1 told K": l1_told_k}, faint, [K], trials=size.repeats).error
lead = {report.label(name): ratio(paths.loc[name][100], told) for name in solvers}
run.check(
    "ℓ1 draws level if it refits its K largest entries", "Fig. 2",
    "ratio of their error to ℓ1's", Settings(lead), above=0.9,
    note="The paper suspects that their lead comes from knowing K. This agrees, but "
    "does not isolate the cause, since the refit also undoes ℓ1's shrinkage.",
)

# %% [markdown]
# **Exercise 3.** Our nonzeros are Gaussian. Would FLIHT keep up with ℓ1 if all were ±1?
# Try `cslib.compare` a little under the curve, at $\delta = 0.5$ and $\rho = 0.3$.

# %% tags=["solution"]
# Show the solution
method = Method("fliht", max_iter=1000, tol=1e-4)
for law in ("gaussian", "rademacher"):
    race = cslib.compare([method], 1000, 500, 150, coefficients=law, trials=5, n_jobs=1)
    print(f"with {law} nonzeros, FLIHT recovers {race.trials.success.sum()} of 5")
print(f"ℓ1 heeds only signs, and lasts to ρ = {cslib.l1_transition(0.5):.2f} on both")

# %% [markdown]
# ## Does the theory explain this?
#
# Theorem 1 makes LIHT's error shrink geometrically if $L_{2K}/\mu_{2K} < 2$, and
# Theorem 2 does so for FLIHT if $L_{3K}/\mu_{3K} < 10/9$. The paper picks $M = 5K$ on
# their strength. The squared condition number of any $2K$ or $3K$ columns is a lower
# bound on these ratios, so one set of columns can show that a matrix misses them.

# %% tags=["hide-input"]
# Bound the two ratios from below, and judge them.
run.section("conditions")
drawn = [faint.problem(K, seed=run.seed, trial=t)[0] for t in range(size.check_trials)]
rows, covered = [], {}
for name, width, limit in [("liht", 2 * K, 2), ("fliht", 3 * K, 10 / 9)]:
    at_least = mean([np.linalg.cond(Phi[:, :width]) ** 2 for Phi in drawn])
    rows.append({"solver": name, "limit": float(limit), "at_least": at_least.value})
    covered[f"for {report.label(name)}"] = Bounded(at_least, below=limit)
run.table("conditions", pd.DataFrame(rows), "L/μ at M = 5K, and the theorems' limits.")
run.claim(
    "The theorems cover M = 5K", "Section 4", "with high probability",
    "mean lower bound on L/μ", Cases(covered),
    note="The conditions are sufficient, not necessary: both solvers do work there. "
    "The paper itself calls FLIHT's restrictive.",
)

# %% [markdown]
# The paper also holds that no other step is as fast as $1/L_{2K}$. We try multiples of
# it on the problems of the convergence panel.

# %% tags=["hide-input"]
# Count the iterations with each step, and judge them.
run.section("steps")
step = 2 / lipschitz("liht", K, M)
multiples = {
    f"step × {factor}": Method("liht", step=factor * step, max_iter=100)
    for factor in (0.75, 1, 1.5, 2)
}
race = run.sweep(multiples, faint, [K], trials=size.repeats, history=100)
spent = (race.error > 0.02).groupby([race.solver, race.trial]).sum()
rows = [(key, *mean(spent[key])) for key in multiples]
table = pd.DataFrame(rows, columns=["step", "iterations", "low", "high"])
run.table("steps", table, "LIHT's iterations, of 100, with an error above 0.02.")
others = [key for key in multiples if key != "step × 1"]
run.claim(
    "Any other step is slower", "Section 3", "basically optimal",
    "ratio of its iterations to those of the paper's step",
    Settings({key: mean_ratio(spent[key], spent["step × 1"]) for key in others}),
    above=1.1,
    note="On typical problems 1.5 times the step is faster, while twice it never "
    "reaches the target. The paper cites a result on the worst case, which this does "
    "not contradict.",
)

# %% [markdown]
# ## Fig. 3: 8192 samples from 80 measurements
#
# The paper does not specify its signal or its frame, so **these are ours**: a modulated
# Gaussian pulse, and a Gabor frame that is 43 times redundant. As it does, we keep 1000
# coefficients for 100 iterations, and set against that ℓ1 on the DCT. It gives no step
# for a frame, so we take its formula for a basis.

# %% tags=["hide-input"]
# The pulse, its frame, and one recovery.
run.section("fig3")


def pulse_of(N):
    time = np.arange(N) / N * 8192
    pulse = np.exp(-(((time - 4096) / 256) ** 2) / 2) * np.cos(2 * np.pi * time / 100)
    return pulse / np.linalg.norm(pulse)


def frame_of(N):
    return gabor_frame(N, window=N // 4, hop=N // 32, channels=11025 * N // 8192)


def on_frame(Phi, u, name, step):
    D = frame_of(Phi.shape[1])
    return solvers[name](Phi, u, 1000, frame=D, step=step, max_iter=100, tol=0).x


def recover(matrix, N, label, M, step):
    signs = np.random.default_rng([run.seed, matrix]).choice([-1.0, 1.0], (M, N))
    if label == "basis_pursuit":
        alpha = cslib.basis_pursuit(dct(signs, norm="ortho"), signs @ pulse_of(N)).x
        return idct(alpha, norm="ortho")
    Phi = signs / np.sqrt(M)
    return on_frame(Phi, Phi @ pulse_of(N), label.split()[0], step)


# Run each case on several matrices, and keep three of the first one's estimates.
def pulse_error(trial, N, cases):
    matrix, case = divmod(trial, len(cases))
    label, M, step = cases[case]
    error = relative_error(recover(matrix, N, label, M, step), pulse_of(N))
    return [{"solver": label, "m": M, "draw": matrix, "error": error}]


def pulse_estimate(trial, N, cases):
    return pd.DataFrame({"value": recover(0, N, *cases[trial])})


N, Ms = size.samples, sorted({80, *size.measurements})
steps = {name: 2 / lipschitz(name, 1000, 80) for name in solvers}
framed = [(name, 80, step) for name, step in (steps | {"liht (step 0.2)": 0.2}).items()]
cases = framed + [("basis_pursuit", M, None) for M in Ms]
misses = run.repeat(pulse_error, size.matrices * len(cases), N=N, cases=cases)
shown = [("fliht", 80, steps["fliht"]), cases[len(framed)], cases[-1]]
estimates = run.repeat(pulse_estimate, len(shown), N=N, cases=shown)
by_fliht, from_few, from_many = estimates.value.to_numpy().reshape(len(shown), N)

# Draw the six panels.
fig, axes = report.canvas(2, 3, size=(11, 5.6))
ax, pulse, stated = dict(zip("abcdef", axes.flat)), pulse_of(N), 0.0584
gabor = np.sort(abs(frame_of(N) @ pulse))[::-1]
cosine = np.sort(abs(dct(pulse, norm="ortho")))[::-1]
ranks = np.unique(np.geomspace(1, len(gabor), 300).astype(int))
red, green = (report.style(name)["color"] for name in ("fliht", "basis_pursuit"))
few = report.trace(ax["e"], from_few, color="0.65").assign(m=80)
many = report.trace(ax["e"], from_many, color=green).assign(m=Ms[-1])
data = {
    "a": report.trace(ax["a"], pulse, title="(a) the pulse"),
    "b": report.trace(ax["b"], gabor[ranks - 1], ranks, xscale="log", yscale="log"),
    "c": report.trace(ax["c"], by_fliht, color=red, title="(c) FLIHT, Gabor, M = 80"),
    "d": report.trace(ax["d"], cosine[:120], np.arange(1, 121)),
    "e": pd.concat([few, many]),
    "f": curve(misses, "m", "error"),
}
by_rank = {"xlabel": "rank", "ylabel": "magnitude"}
ax["b"].set(title="(b) sorted Gabor coefficients", ylim=(1e-8, 1), **by_rank)
ax["d"].set(title="(d) sorted DCT coefficients", **by_rank)
ax["e"].set_title(r"(e) $\ell_1$, DCT")
ax["e"].legend(["M = 80", f"M = {Ms[-1]}"], loc="upper right", fontsize=8)
looks = {label: report.style(label) for label, _, _ in framed}
report.lines(ax["f"], data["f"], "m", "error", looks, yscale="log", xlabel="$M$")
beside = {"xytext": (6, 3), "textcoords": "offset points", "fontsize": 8}
for row in data["f"].query("m == 80").itertuples():
    ax["f"].annotate(report.label(row.solver), (80, row.error), **beside)
ax["f"].axhline(stated, color="k", linestyle=":")
ax["f"].set(title="(f) all the matrices", ylabel="mean error", ylim=(None, 2))
caption = (
    "Our pulse, its coefficients, and its recovery with the first ±1 matrix. We add "
    f"(f), the mean error over {size.matrices} matrices, with the paper's error for "
    "FLIHT dotted. Only LIHT is also tried with a longer step."
)
run.figure("fig3", fig, data, caption)


# %% [markdown]
# The pulse fills one small patch of the time-frequency plane. Its Gabor coefficients
# are many but far from independent, so few measurements pin them down. The DCT needs
# some 50 free coefficients, and ℓ1 several measurements for each.

# %% tags=["hide-input"]
# Judge the errors.
def crossing(errors):
    return np.interp(-np.log(stated), -np.log(errors.mean(axis=0)), Ms, right=N)


errors = misses.pivot(index="draw", columns=["solver", "m"], values="error")
run.claim(
    "FLIHT recovers a pulse from 80 measurements", "Fig. 3", str(stated),
    "mean error after 100 iterations", mean(errors["fliht", 80]), below=stated,
    note="The pulse and the frame are ours.",
)
run.claim(
    "ℓ1 with the DCT needs about 400", "Fig. 3", "400",
    "M at which ℓ1 matches the paper's error for FLIHT",
    bootstrap(crossing, errors["basis_pursuit"]), above=300, below=500,
    note=f"At M = 80 its mean error is {errors['basis_pursuit', 80].mean():.2f}. The M "
    "that it needs depends on the pulse, which is ours.",
)
run.check(
    "With a step of 0.2, LIHT recovers the pulse too", "Fig. 3", "mean error",
    mean(errors["liht (step 0.2)", 80]), below=stated,
    note=f"With the paper's formula it is {errors['liht', 80].mean():.2f}. The paper "
    "finds LIHT slightly worse than FLIHT, but that gap turns on the step.",
)

# %% tags=["hide-input"]
# Time FLIHT. Its work is the same on any signal.
timed = {"fliht": Method(on_frame, name="fliht", step=steps["fliht"])}
timing = run.time(timed, Ensemble(n=N, m=80, matrix="bernoulli"), [1], trials=6)
assert np.isfinite(timing.error).all(), "FLIHT diverged, so its time means nothing"
run.claim(
    "FLIHT takes seconds on the pulse", "Fig. 3", "under a few seconds",
    "time in seconds for 100 iterations", mean(timing.seconds).clip(0), below=5,
    timed=True, note="Our frame, code and machine all differ from the paper's.",
)

# %% [markdown]
# ## Appendix

# %% [markdown]
# ### What moves the phase transition?
#
# The paper believes that more iterations would keep both solvers on the ℓ1 curve at
# large $M$. We try that on a few columns of Fig. 2, and vary our own choices too.

# %% tags=["hide-input"]
# Each reading has its values of δ, its options and its changes to the problems.
run.section("readings")


def fixed_step(Phi, u, k, name, **options):
    return solvers[name](Phi, u, k, step=2 / lipschitz(name, k, len(u)), **options)


patient = f"{5 * size.iterations} iterations"
readings = {
    "as in Fig. 2": ([0.1, 0.5, 0.8], {}, {}),
    "no shortcuts": ([0.1, 0.5, 0.8], {"single": False, "tol": 0}, {}),
    "iid entries": ([0.1, 0.5], {"normalize": False}, {"matrix": "gaussian"}),
    "±1 nonzeros": ([0.5], {}, {"coefficients": "rademacher"}),
    patient: ([0.8], {"max_iter": 5 * size.iterations}, {}),
}
tried = {}
for name in solvers:
    for how, (at, options, changes) in readings.items():
        options = at_rest[name] | options
        method = Method(name, **options)
        if how in ("no shortcuts", patient):
            method = Method(fixed_step, batches=True, name=name, **options)
        grid = size.n, at, size.rho_steps, size.check_trials
        tried[name, how] = run.transition(name, method, *grid, **signals | changes)

table = pd.concat(t.table().assign(reading=how) for (_, how), t in tried.items())
table["l1"] = cslib.l1_transition(table.delta)
fig, axes = report.canvas(1, 3, size=(9, 2.4), sharey=True)
for ax, (delta, rows) in zip(axes, table.groupby("delta")):
    report.points(ax, rows, "rho50", "reading", title=f"δ = {delta}", xlabel="ρ")
    ax.set_ylim(len(readings) - 0.5, -0.5)
    ax.axvline(rows.l1.iloc[0], color="k", linestyle=":", label=r"$\ell_1$ theory")
report.legend(fig)
columns = ["solver", "reading", "delta", "rho50", "low", "high", "l1"]
run.figure("readings", fig, table[columns], "The transition under other readings.")

shortfall = {
    report.label(name): tried[name, patient].estimate(
        lambda rho: cslib.l1_transition(0.8) - rho[0]
    )
    for name in solvers
}
run.claim(
    "More iterations would keep both on the ℓ1 curve", "Section 4", "conjectured",
    f"shortfall in ρ at δ = 0.8 after {patient}", Settings(shortfall), below=0.03,
    note=f"For FLIHT it is {shortfall['FLIHT'].value:.2g}. The paper offers this as a "
    "belief. We allow five times its iterations, and stop a run that has come to rest.",
)


# %% [markdown]
# More iterations lift LIHT a little, and FLIHT not at all. What matters most is the law
# of the nonzeros, which the paper does not give.

# %% [markdown]
# ### Do our readings matter?

# %%
def rise(name, how):
    usual = tried[name, "as in Fig. 2"]
    shared = np.isin(usual.deltas, readings[how][0])
    return tried[name, how].estimate(lambda new, old: np.mean(new - old[shared]), usual)


for text, how, above, below in [
    ("Our shortcuts leave the transition where it is", "no shortcuts", -0.01, 0.01),
    ("Entries that are iid move the transition little", "iid entries", -0.03, 0.03),
    ("Nonzeros of equal size lower the transition", "±1 nonzeros", -np.inf, -0.03),
]:
    rises = Settings({report.label(name): rise(name, how) for name in solvers})
    run.check(text, "Fig. 2", "mean rise in ρ", rises, above=above, below=below)

# %% [markdown]
# ### Theorems 1 and 2, where they apply
#
# Write $e_i = \|x^* - x_i\|$, $\rho^2 = L/\mu - 1$ and $c = 2\sqrt{2/\mu_{2K}}\,\|n\|$.
# Lemma 2 gives $e_{i+1} \le \rho\|x^* - y_i\| + c$, where $y_i = x_i$ for LIHT. Hence
# $e_i \le \rho^i e_0 + c/(1 - \rho)$ for LIHT, and
# $e_{i+1} \le 2\rho e_i + \rho e_{i-1} + c$ for FLIHT. To meet the conditions with
# exact constants, we take $K = 1$ and a matrix with one row fewer than columns, whose
# null vector is spread evenly. The theorems are proved, so this checks our code.

# %%
run.section("theorems")
rng = np.random.default_rng(run.seed)
Phi = np.linalg.svd(rng.uniform(0.9, 1.1, (1, 48)))[2][1:]
(mu2, L2), (mu3, L3) = embedding_constants(Phi, 2), embedding_constants(Phi, 3)
assert L2 / mu2 < 2 and L3 / mu3 < 10 / 9, "this matrix misses the theorems' conditions"


def over_bounds(name, spike, noise):
    mu, L = (mu3, L3) if name == "fliht" else (mu2, L2)
    rho, c = np.sqrt(L / mu - 1), 2 * np.sqrt(2 / mu2) * np.linalg.norm(noise)
    X, options = [np.zeros(48)], {"normalize": False, "max_iter": 8, "tol": 0}
    solvers[name](Phi, Phi @ spike + noise, 1, step=2 / L, callback=X.append, **options)
    e, Y, a = np.linalg.norm(X - spike, axis=1), np.array(X), 1
    theorem = rho ** np.arange(1, len(e)) * e[0] + c / (1 - rho)
    if name == "fliht":
        theorem = 2 * rho * e[:-1] + rho * np.r_[e[0], e[:-2]] + c
        for i in range(1, len(X)):
            a_next = (1 + np.sqrt(1 + 4 * a**2)) / 2
            Y[i], a = X[i] + (a - 1) / a_next * (X[i] - X[i - 1]), a_next
    lemma = rho * np.linalg.norm(Y[:-1] - spike, axis=1) + c
    return [L / mu, max(e[1:] / theorem), max(e[1:] / lemma)]


noises = [std * rng.standard_normal(47) for std in (1e-8, 1e-2)]
cases = [(spike, noise) for spike in np.eye(48) for noise in noises]
rows = [np.max([over_bounds(name, *c) for c in cases], axis=0) for name in solvers]
columns = ["L_over_mu", "error_over_bound", "error_over_lemma"]
worst = pd.DataFrame(rows, columns=columns)
worst.insert(0, "solver", list(solvers))
run.table("theorems", worst, "The largest ratio of an error to its bound.")
run.check(
    "Lemma 2 and Theorems 1 and 2 hold on a small matrix", "Section 3",
    "largest ratio of an error to its bound", worst.iloc[:, 2:].max(axis=None), below=1,
)

# %% [markdown]
# ### Errata and readings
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
# - The phase diagrams take three shortcuts, which the reading "no shortcuts" undoes. An
#   iteration at rest is stopped, a step that breaks the quadratic bound is halved, and
#   at paper scale the precision is single.
# - The sparsities of a trial share one matrix, and only the cells near a transition are
#   run in full.
# - The paper's ℓ1 baseline is the ℓ1-magic package. Ours solves the same convex problem
#   exactly.

# %%
run.finish(
    'Cevher, "An ALPS view of sparse recovery" (ICASSP 2011).',
    not_compared=[
        "The signal and frame of Fig. 3 are not specified, so we use our own.",
        "That LIHT is slightly worse than FLIHT on the pulse. The gap depends on the "
        "pulse and the step, and the paper gives neither.",
        "The success threshold, the law of the nonzeros and the range of the noise in "
        "Fig. 2 are not given.",
        "The conclusion extends the proofs to model-sparse signals. The paper has no "
        "experiment on them, and nor have we.",
    ],
)
