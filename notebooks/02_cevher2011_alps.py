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
# V. Cevher, "An ALPS view of sparse recovery", 2011.
#
# We observe $u = \Phi x^* + n$, with $M$ measurements of a signal of length $N > M$ that has only $K$ nonzeros. The
# paper carries two ideas from convex optimisation over to this nonconvex problem: take the step size from a quadratic
# bound, which gives LIHT, and add momentum, which gives FLIHT. It claims that both recover about as much as ℓ1
# minimisation does, that FLIHT converges faster, and that both stand noise better than ℓ1. With a redundant Gabor frame
# in place of a basis, it recovers 8192 samples from 80 measurements.
#
# The results at the paper's own scale are [published here](../figures/README.md#02_cevher2011_alps).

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
n = None  # the length of the signal in fig2
deltas = None  # the columns of the phase diagrams
rho_steps = None  # the cells in each column
trials = None  # the problems in each cell
single = None  # whether the phase diagrams iterate in single precision
repeats = None  # the problems behind the convergence and noise panels
check_trials = None  # the problems in each cell of the table of readings
matrices = None  # the matrices tried in fig3

# %%
import numpy as np
import pandas as pd
from scipy.fft import dct, idct

import cslib
from cslib import report
from cslib.experiments import Method, bootstrap, curve, mean, per_trial
from cslib.metrics import relative_error
from cslib.notebook import Run, progress, show, show_table
from cslib.operators import gabor_frame
from cslib.problems import Ensemble
from cslib.theory import embedding_constants

run = Run(
    "02_cevher2011_alps", globals(), ["fig1", "theorems", "fig2", "readings", "fig3"],
    n=(400, 1000),
    deltas=([0.1, 0.3, 0.5, 0.7], [i / 200 for i in range(1, 201)]),
    rho_steps=(30, 120),
    trials=(6, 100),
    single=(False, True),
    repeats=(8, 100),
    check_trials=(3, 20),
    matrices=(2, 20),
)  # fmt: skip
size = run.size
full_size = size.n >= 1000

# %% [markdown]
# ## The algorithms
#
# Let $f(x) = \|u - \Phi x\|^2$, and suppose that $\Phi$ nearly preserves the length of sparse vectors:
# $\frac{\mu_K}{2}\|x\|^2 \le \|\Phi x\|^2 \le \frac{L_K}{2}\|x\|^2$ whenever $x$ has $K$ nonzeros. Between two
# $K$-sparse points, $f$ then lies under the parabola
#
# $$U(x, x_i) = f(x_i) + \langle \nabla f(x_i), x - x_i \rangle + \tfrac{L_{2K}}{2}\|x - x_i\|^2 .$$
#
# Minimising $f$ over sparse vectors is hard, but minimising $U$ is easy: take a gradient step, and keep the $K$ largest
# entries with $H_K$. That is **LIHT**. **FLIHT** takes the same step from a point thrown forward by Nesterov's weights,
# $a_1 = 1$ and $a_{i+1} = (1 + \sqrt{1 + 4a_i^2})/2$. That point has up to $2K$ nonzeros, hence $L_{3K}$:
#
# $$\text{LIHT: } x_{i+1} = H_K\big(x_i - \tfrac{1}{L_{2K}}\nabla f(x_i)\big), \qquad
# \text{FLIHT: } x_{i+1} = H_K\big(y_i - \tfrac{1}{L_{3K}}\nabla f(y_i)\big), \quad
# y_i = x_i + \tfrac{a_i - 1}{a_{i+1}}(x_i - x_{i-1}).$$
#
# For Gaussian columns of unit norm the paper gives $L_K \approx 2(1 + \sqrt{K/M})^2$, and that is the step used here.
#
# ## One recovery

# %%
A, x, u = Ensemble(n=200, m=80).problem(k=15, seed=run.seed)
results = {"liht": cslib.liht(A, u, k=15), "fliht": cslib.fliht(A, u, k=15)}

show(report.recovery(x, {name: result.x for name, result in results.items()}))
summary = pd.DataFrame({name: {"steps": r.n_iter, "error": relative_error(r.x, x)} for name, r in results.items()})
show_table(summary, floor=1e-6)

# %% [markdown]
# ## Fig. 1: the objective and its bound
#
# The paper draws a sketch. We compute the same picture for the problem above, along the line from one LIHT iterate
# through the next.

# %%
if run.wants("fig1"):
    x1, x2 = (cslib.liht(A, u, k=15, max_iter=steps).x for steps in (1, 2))
    L = 2 * (1 + np.sqrt(2 * 15 / 80)) ** 2
    t = np.linspace(-1, 3.5, 46)
    step = t[:, None] * (x2 - x1)
    f = np.sum((u - (x1 + step) @ A.T) ** 2, axis=1)
    U = np.sum((u - A @ x1) ** 2) - 2 * step @ A.T @ (u - A @ x1) + L / 2 * np.sum(step**2, axis=1)
    line = pd.DataFrame({"t": t, "f": f, "U": U})

# %%
if run.wants("fig1"):
    fig, ax = report.canvas()
    ax.plot(t, f, "k", label="objective $f$")
    ax.plot(t, U, "--", color=report.style("liht")["color"], label=r"bound $U(\cdot, x_1)$")
    ax.plot(t[[10, 20]], f[[10, 20]], "ko", label="$x_1$ and $x_2$")
    ax.set(xlabel="position $t$ on the line $x_1 + t\\,(x_2 - x_1)$", ylabel="value")
    report.legend(fig)
    run.figure("fig1", fig, line, "The objective, and the quadratic bound that touches it at one LIHT iterate.")
    show_table(line.iloc[::10].set_index("t"))
    least = np.delete(U - f, 10).min()
    run.claim("U bounds f from above", "Fig. 1", "U ≥ f", "least U − f away from x₁", least, above=0)

# %% [markdown]
# The parabola touches $f$ at $x_1$ and stays above it, so any step that lowers the bound lowers $f$ too.
#
# ## Theorems 1 and 2
#
# With $\rho^2 = (L - \mu)/\mu$ and $e_i = \|x^* - x_i\|$, the paper proves that the error shrinks geometrically down to
# the noise. Writing $c = 2\sqrt{2/\mu_{2K}}\,\|n\|$:
#
# - **LIHT**, if $L_{2K} < 2\mu_{2K}$: $\;e_i \le \rho^i e_0 + c/(1 - \rho)$.
# - **FLIHT**, if $L_{3K} < \frac{10}{9}\mu_{3K}$: $\;e_{i+1} \le 2\rho e_i + \rho e_{i-1} + c$, the recursion (21) from
#   which its bound follows.
#
# These conditions are strict. To meet them with constants that we can compute exactly, we take $K = 1$ and a matrix
# with one row fewer than columns, whose null vector is spread evenly.


# %%
def errors(solver, Phi, x, noise, L):
    iterates = [np.zeros_like(x)]
    solver(Phi, Phi @ x + noise, 1, step=2 / L, normalize=False, tol=0, max_iter=8, callback=iterates.append)
    return np.linalg.norm(np.array(iterates) - x, axis=1)


if run.wants("theorems"):
    rng = np.random.default_rng(run.seed)
    Phi = np.linalg.svd(rng.uniform(0.9, 1.1, (1, 48)))[2][1:]
    (mu2, L2), (mu3, L3) = embedding_constants(Phi, 2), embedding_constants(Phi, 3)
    rho2, rho3 = np.sqrt(L2 / mu2 - 1), np.sqrt(L3 / mu3 - 1)
    assert rho2 < 1 and rho3 < 1 / 3

# %%
if run.wants("theorems"):
    slack = []
    for spike in np.eye(48):
        noise = 1e-4 * rng.standard_normal(47)
        c = 2 * np.sqrt(2 / mu2) * np.linalg.norm(noise)
        e, ef = errors(cslib.liht, Phi, spike, noise, L2), errors(cslib.fliht, Phi, spike, noise, L3)
        first = e[1:] / (rho2 ** np.arange(1, len(e)) * e[0] + c / (1 - rho2))
        second = ef[1:] / (2 * rho3 * ef[:-1] + rho3 * np.r_[ef[0], ef[:-2]] + c)
        slack.append([first.max(), second.max()])
    worst = np.max(slack, axis=0)
    table = pd.DataFrame({"solver": ["liht", "fliht"], "L_over_mu": [L2 / mu2, L3 / mu3], "error_over_bound": worst})
    run.table("theorems", table, "The largest ratio of error to bound, over every 1-sparse support and iteration.")
    for i, ratio in enumerate(worst, 1):
        run.claim(f"Theorem {i} holds on a small matrix", "Section 3", "proved", "error over bound", ratio, below=1)

# %% [markdown]
# Both bounds hold with room to spare. No matrix in the experiments below comes near their conditions, so from here on
# the evidence is empirical.
#
# ## Fig. 2: phase transitions, convergence and noise
#
# For each undersampling $\delta = M/N$ there is a sparsity $\rho = K/M$ at which recovery abruptly stops. The first two
# panels map it, with up to 1000 iterations on signals of unit norm. The other two fix $K = N/10$ and $M = 5K$, and
# allow 100 iterations. The ℓ1 baseline is told the true norm of the noise, and ALPS the true $K$.

# %%
alps = {"liht": cslib.liht, "fliht": cslib.fliht}
stop = {"liht": 1e-5, "fliht": 1e-4}  # changes in x too small to alter the outcome; the table of readings checks that


def transition(name, deltas, trials, law="gaussian", **options):
    method = Method(alps[name], **{"single": size.single, "tol": stop[name], "max_iter": 1000} | options)
    return run.transition(name, method, size.n, deltas, size.rho_steps, trials, coefficients=law, unit_signal=True)


if run.wants("fig2"):
    diagrams = {name: transition(name, size.deltas, size.trials) for name in alps}

    setting, K = {"n": size.n, "m": size.n // 2, "unit_signal": True}, size.n // 10
    hundred = {name: Method(solver, max_iter=100) for name, solver in alps.items()}
    history = run.sweep(hundred, Ensemble(**setting, noise_norm=1e-2), [K], trials=size.repeats, history=100)

    rivals = hundred | {"basis_pursuit": Method(cslib.basis_pursuit, told=("noise_norm",))}
    deviations = (np.geomspace(1e-3, 10**-0.5, 6) / setting["m"] ** 0.5).tolist()
    noisy = run.sweep(rivals, [Ensemble(**setting, noise_std=std) for std in deviations], [K], trials=size.repeats)

# %%
if run.wants("fig2"):
    fig, axes = report.canvas(2, 2, size=(10.5, 8.4))
    data = {"transition": pd.concat([t.table() for t in diagrams.values()])}
    for ax, (name, t) in zip(axes[0], diagrams.items()):
        t.plot(ax).set_title(report.label(name))
        data[f"{name} cells"] = t.cells[t.cells.trials > 0].assign(solver=name)
    data["convergence"], data["noise"] = curve(history, "iteration", "error"), curve(noisy, "noise_std", "error")
    look = {"ylabel": r"mean error $\|x - x^*\|$", "yscale": "log"}
    report.lines(axes[1, 0], data["convergence"], "iteration", "error", xlabel="iteration", **look)
    report.lines(axes[1, 1], data["noise"], "noise_std", "error", xlabel="deviation of the noise", xscale="log", **look)
    axes[1, 0].legend(loc="upper right")
    axes[1, 1].legend(loc="upper left")
    caption = (
        f"Top: success rates for Gaussian nonzeros on a grid of {len(size.deltas)} × {size.rho_steps} cells, with the "
        "fitted 50 % curve. Only the band around it is run in full: nearly all trials succeed at its lower edge, and "
        "fail at its upper one. Bottom left: convergence with noise of norm 0.01. Bottom right: the error after 100 "
        "iterations, against that of ℓ1."
    )
    run.figure("fig2", fig, data, caption)
    show_table(data["transition"].pivot(index="delta", columns="solver", values="rho50"))
    show_table(data["convergence"].pivot(index="iteration", columns="solver", values="error").iloc[[4, 19, 49, 99]])
    show_table(data["noise"].pivot(index="noise_std", columns="solver", values="error"))

# %%
if run.wants("fig2"):
    delta = np.array(size.deltas)
    l1, error = cslib.l1_transition(delta), per_trial(noisy.assign(error=np.log10(noisy.error)), "error")
    for name, t in diagrams.items():
        label = report.label(name)
        for part, columns in {"δ ≤ 0.5": delta <= 0.5, "δ > 0.5": delta > 0.5}.items():
            if columns.any():
                gap = t.estimate(lambda rho50, columns=columns: abs(rho50 - l1)[columns].mean())
                text = f"{label} follows the ℓ1 curve for {part}"
                run.claim(text, "Fig. 2", "closely", "mean distance in ρ", gap, below=0.03, decisive=full_size)
        ratio = bootstrap(lambda logs: 10 ** logs.mean(), error[name] - error["basis_pursuit"])
        measure = "geometric mean of the ratio of errors"
        run.claim(f"{label} beats ℓ1 in noise", "Fig. 2", "lower error", measure, ratio, below=1)

    final = history.groupby(["solver", "trial"]).error.transform("last")
    slow = per_trial(history.assign(far=100.0 * (history.error > 1.5 * final)), "far")
    saved = "iterations saved in coming within 1.5 times the final error"
    run.claim("FLIHT converges faster than LIHT", "Fig. 2", "clearly", saved, mean(slow.liht - slow.fliht), above=0)

# %% [markdown]
# At the paper's size both follow the ℓ1 curve up to about half sampling, and then fall below it, as the paper itself
# remarks. The spike at the far left is where $M$ is 10 or less, so that a single nonzero is already a large $\rho$.
# Momentum gets FLIHT to the noise floor sooner. Knowing $K$ pays in noise, because ℓ1 shrinks the entries that it
# keeps, though the lead is gone at the strongest noise.
#
# ## What does the phase transition depend on?
#
# The paper does not give the law of the nonzeros, and it suggests that more iterations would close the gap at large
# $M$. We try both, and check our own shortcuts against the plain 1000 iterations in double precision.

# %%
if run.wants("readings"):
    readings = {
        "as in fig2": ([0.5, 0.8], {}),
        "no shortcuts": ([0.5], {"single": False, "tol": 0}),
        "±1 nonzeros": ([0.5], {"law": "rademacher"}),
        "5000 iterations": ([0.8], {"max_iter": 5000}),
    }
    tried = {
        (name, how): transition(name, at, size.check_trials, **options)
        for name in alps
        for how, (at, options) in readings.items()
    }
    table = pd.concat(t.table().assign(reading=how, l1=cslib.l1_transition(t.deltas)) for (_, how), t in tried.items())
    columns = ["solver", "reading", "delta", "rho50", "low", "high", "l1"]
    run.table("readings", table[columns], "The transition under other readings.")

# %%
if run.wants("readings"):
    for name in alps:
        for how, condition, paper in [
            ("±1 nonzeros", "with ±1 nonzeros", "law not stated"),
            ("5000 iterations", "at large M, given more iterations", "conjectured"),
        ]:
            t = tried[name, how]
            gap = t.estimate(lambda rho50, t=t: cslib.l1_transition(t.deltas[0]) - rho50[0])
            text, measure = f"{report.label(name)} reaches the ℓ1 curve {condition}", "shortfall in ρ at δ = "
            run.claim(text, "Section 4", paper, f"{measure}{t.deltas[0]}", gap, below=0.03, decisive=full_size)

# %% [markdown]
# The law decides the claim. With nonzeros of equal size, which is the hard case for any thresholding method, both fall
# far short of ℓ1. More iterations lift LIHT a little and FLIHT not at all: most failures have come to rest on a wrong
# support.
#
# ## Fig. 3: 8192 samples from 80 measurements
#
# A tight frame $D$ has more rows than columns and $D^H D = I$. The algorithms carry over with $H_K(x)$ replaced by
# $D^H H_K(Dx)$. The paper's signal and frame are not specified, so **these are ours**: a modulated Gaussian pulse whose
# DCT has about 50 sizeable coefficients, and a Gabor frame that is 43 times redundant, applied by FFT. The paper's step
# formula is for a basis, so here we fix the step at 0.2.


# %%
def recoveries(trial):
    """Each method's estimate of the pulse, from the first rows of one ±1 matrix."""
    signs = np.random.default_rng([run.seed, trial]).choice([-1.0, 1.0], (400, N))
    Phi = signs[:80] / np.sqrt(80)
    options = {"frame": D, "step": 0.2, "max_iter": 100, "tol": 0}
    found = {(name, 80): solver(Phi, Phi @ pulse, 1000, **options).x for name, solver in alps.items()}
    for M in (80, 200, 400):
        coefficients = cslib.basis_pursuit(dct(signs[:M], norm="ortho"), signs[:M] @ pulse).x
        found["basis_pursuit", M] = idct(coefficients, norm="ortho")
    return found


if run.wants("fig3"):
    N = 8192
    time = np.arange(N)
    pulse = np.exp(-(((time - N / 2) / 256) ** 2) / 2) * np.cos(2 * np.pi * time / 100)
    pulse /= np.linalg.norm(pulse)
    D = gabor_frame(N, window=2048, hop=256, channels=11025)
    found = [recoveries(trial) for trial in progress(range(size.matrices), "matrices")]
    misses = pd.DataFrame([{key: relative_error(estimate, pulse) for key, estimate in one.items()} for one in found])

# %%
if run.wants("fig3"):
    gabor, cosine = (np.sort(abs(c))[::-1] for c in (D @ pulse, dct(pulse, norm="ortho")))
    ranks = np.unique(np.geomspace(1, len(gabor), 300).astype(int))
    fig, ((a, b, c), (d, e, spare)) = report.canvas(2, 3, size=(11, 6))
    spare.remove()
    by_rank = {"xlabel": "rank", "ylabel": "magnitude"}
    colors = {name: report.style(name)["color"] for name in ("fliht", "basis_pursuit")}
    data = {
        "a": report.trace(a, pulse, title="(a) the pulse"),
        "b": report.trace(b, gabor[ranks - 1], ranks, title="(b) sorted Gabor coefficients", **by_rank),
        "c": report.trace(c, found[0]["fliht", 80], color=colors["fliht"], title="(c) FLIHT, Gabor frame, M = 80"),
        "d": report.trace(d, cosine[:120], np.arange(1, 121), title="(d) sorted DCT coefficients", **by_rank),
        "e": pd.concat(
            report.trace(e, found[0]["basis_pursuit", M], color=color, title=r"(e) $\ell_1$, DCT").assign(m=M)
            for M, color in {80: "0.65", 400: colors["basis_pursuit"]}.items()
        ),
    }
    b.set(xscale="log", yscale="log", ylim=(1e-8, 1))
    e.legend(["M = 80", "M = 400"], loc="upper right", fontsize=8)
    caption = "Our test pulse, its coefficients, and its recovery from the first of the ±1 matrices."
    run.figure("fig3", fig, data, caption)
    show_table(misses.mean().rename(lambda key: f"{key[0]}, M = {key[1]}"))

# %%
if run.wants("fig3"):
    stated, ours, l1_error = 0.0584, misses["fliht", 80], {M: misses["basis_pursuit", M] for M in (80, 200, 400)}
    for text, paper, error, bound in [
        ("FLIHT recovers the pulse from 80 measurements in 100 iterations", "0.0584", ours, {"below": stated}),
        ("ℓ1 with the DCT fails at M = 80", "fails", l1_error[80], {"above": 0.5}),
        ("ℓ1 with the DCT is comparable at M = 400", "comparable", l1_error[400], {"below": 2 * stated}),
        ("ℓ1 with the DCT is not yet comparable at M = 200", "needs 400", l1_error[200], {"above": 2 * stated}),
    ]:
        run.claim(text, "Fig. 3", paper, "mean error", mean(error), **bound)
    text, worse = "LIHT does worse on the pulse than FLIHT", mean(misses["liht", 80] - ours)
    run.claim(text, "Section 4", "slightly", "difference in mean error", worse, above=0)

# %% [markdown]
# The pulse occupies one small patch of the time-frequency plane. Its Gabor coefficients are many but far from
# independent, so 80 measurements are enough to pin them down, for LIHT as much as for FLIHT. The DCT needs some 50 free
# coefficients, and ℓ1 several measurements for each.
#
# ## Errata and readings
#
# - Lemma 1(2) should read $L = 2\|\Phi\|^2$. Since $\nabla f = -2\Phi^T r$, the step on $\Phi^T r$ is $2/L$.
# - We take the paper's bound on $L$ at $t = 0$. It can fail on a very small matrix, and the solver then halves the
#   step.
# - No success threshold is given. We use a relative error of 0.01, from Oxvig et al. (2013).
# - The law of the nonzeros and the range of the noise are not given. We take Gaussian nonzeros, and noise with a norm
#   from 0.1 % to 30 % of the signal's.
# - The sparsities of a trial share one matrix, only the cells near a transition are run, and an iteration that has
#   come to rest is stopped. At paper scale the phase diagrams iterate in single precision.
# - The paper's ℓ1 baseline is the ℓ1-magic package. Ours solves the same convex problem exactly.
#
# ## Claims
#
# A claim is *reproduced* if our whole 95 % interval meets the rule, and *not reproduced* if none of it does.

# %%
run.claims()
run.finish(
    'Cevher, "An ALPS view of sparse recovery" (2011).',
    not_compared=[
        "The signal and frame of Fig. 3 are not specified, so we measure on a pulse and a frame of our own.",
        "The success threshold, the law of the nonzeros and the range of the noise in Fig. 2 are not given.",
    ],
)

# %% [markdown]
# ## Things to try
#
# - Pass `step=1.0` to `cslib.liht` in the first recovery. That is plain IHT: what does its `message` say?
# - In Fig. 3, vary the step from 0.05 to 0.5, or keep fewer coefficients. How narrow is the range that works?
# - Add a second pulse at another time and frequency. How many measurements does FLIHT need then?
