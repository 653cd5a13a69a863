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
# *Copy this file to `notebooks/09_author2020_name.py`, give `Run` that name, and cite
# the paper here. The example is no paper's: it sets iterative hard thresholding (IHT)
# against OMP. [Contributing](../docs/contributing.md#adding-a-paper) has the rules.*

# %% [markdown] tags=["finding"]
# *What we found, in two or three sentences. The page of results repeats them.*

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
sparsities = None  # the values of k in fig1
trials = None  # the problems at each point

# %% tags=["hide-input"]
# The imports, each size at quick and at paper scale, and the published verdicts.
import numpy as np

from cslib.metrics import relative_error
from cslib.notebook import Run
from cslib.problems import Ensemble
from cslib.report import Cases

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
# With $H_k$ keeping the $k$ largest entries, IHT repeats
# $x \leftarrow H_k\big(x + A^T(y - Ax) / \|A\|^2\big)$.

# %% tags=["listing"]
def iht(A, y, k):
    x, step = np.zeros(A.shape[1]), 1 / np.linalg.norm(A, 2) ** 2
    for _ in range(300):
        x = x + step * A.T @ (y - A @ x)
        x[np.argsort(-abs(x))[k:]] = 0
    return x


# %%
problems = Ensemble(n=64, m=40)
A, x, y = problems.problem(k=2, seed=run.seed)
print(f"recovered: {relative_error(iht(A, y, 2), x) < 0.01}")

# %% [markdown]
# ## Fig. 1: how many nonzeros?

# %%
run.section("fig1")
fig1 = run.compare([iht, "omp"], problems, size.sparsities, trials=size.trials)
run.plot("fig1", fig1, "Success against the sparsity.", metric="success")

# %% [markdown]
# Fix the rule before you look. Here, "more often" needs five recoveries in a hundred.

# %%
leads = {
    f"at k = {k}": fig1.where(f"k == {k}").lead("omp", "iht", "success")
    for k in size.sparsities
}
run.claim(
    "OMP recovers more often than IHT", "Fig. 1", "more often",
    "lead in the success rate", Cases(leads), above=0.05,
)

# %% [markdown]
# **Exercise.** How does IHT fare if it is told twice the true $k$?

# %% tags=["solution"]
# Show the solution
print(f"recovered: {relative_error(iht(A, y, 4), x) < 0.01}")

# %% [markdown]
# ## Appendix
#
# *Errata, the readings that we took, and checks of our own go here.*

# %%
run.finish("The paper's citation.", not_compared=["What could not be compared."])
