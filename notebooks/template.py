# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A template for another paper
#
# *`cslib new NAME` copies this notebook. Put the paper's authors and year in the title.
# Cite the paper here, and say in a paragraph what it does. The example below is from no
# paper: it compares iterative hard thresholding (IHT) with orthogonal matching pursuit
# (OMP). The page "Your own paper" in cslib's manual explains each step.*

# %% [markdown] tags=["finding"]
# *Say what you found, in a few sentences. The page of results repeats them.*

# %% tags=["parameters", "hide-input"]
# The parameters. Those left at None take their defaults from the next cell.
scale = None  # "published", "quick" or "paper"; None is published unless more is set
seed = 0
n_jobs = -1  # worker processes; -1 is one a core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler
replay = None  # the share of the published trials to solve again, up to 1
reuse = False  # True runs at paper scale, and solves only what the record lacks
sparsities = None  # the values of k in fig1
trials = None  # the problems at each point

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np

from cslib.metrics import relative_error
from cslib.notebook import Run
from cslib.problems import Ensemble

run = Run(
    "template", globals(), ["fig1"],
    sparsities=([2, 8, 14], [2, 5, 8, 11, 14]),
    trials=(10, 100),
)
size = run.size
run.summary()


# %% [markdown]
# ## The algorithm
#
# We want a signal $x$ with $k$ nonzeros from its measurements $y = Ax$. Let $H_k$ keep
# the $k$ largest entries of a vector, and set the others to zero. IHT repeats
# $x \leftarrow H_k\big(x + A^T(y - Ax) / \|A\|^2\big)$.

# %% tags=["listing"]
def iht(A, y, k):
    x, step = np.zeros(A.shape[1]), 1 / np.linalg.norm(A, 2) ** 2
    for _ in range(300):
        x = x + step * A.T @ (y - A @ x)
        x[np.argsort(-abs(x))[k:]] = 0
    return x


# %%
A, x, y = Ensemble(n=64, m=40).problem(k=2, seed=run.seed)
print(f"On one signal with two nonzeros, its relative error is "
      f"{relative_error(iht(A, y, 2), x):.2f}.")

# %% [markdown]
# ## Fig. 1: how many nonzeros can they recover?

# %%
run.section("fig1")
fig1 = run.compare([iht, "omp"], n=64, m=40, k=size.sparsities, trials=size.trials)
caption = "The share of signals that are recovered, against the number of nonzeros."
run.plot("fig1", fig1, caption, metric="success")

# %% [markdown]
# Fix the rule before you look at the result. Here we take "more often" to mean that the
# success rate is higher by at least 0.05.

# %%
rates = fig1.table("success").mean()
run.claim(
    "OMP recovers more signals than IHT", "Fig. 1", "more often",
    "difference between their success rates",
    fig1.lead("omp", "iht", "success"), above=0.05,
    found=f"OMP recovers {rates.omp:.0%} of the signals, and IHT {rates.iht:.0%}.",
)
run.section()

# %% [markdown]
# **Exercise.** Does IHT still recover our signal if it keeps twice as many entries as
# the signal has nonzeros?

# %% tags=["solution"]
# Show the solution
print(f"Its relative error is then {relative_error(iht(A, y, 4), x):.2f}.")

# %% [markdown]
# ## Appendix
#
# *List the paper's errata here, and the choices that you made where it is silent.*

# %% [markdown]
# ## The verdicts of this run

# %%
run.finish("The paper's citation.", not_compared=["What could not be compared."])
