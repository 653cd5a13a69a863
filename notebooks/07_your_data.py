# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own data
#
# You have a matrix $A$ and measurements $y \approx Ax$, and you believe that $x$ is sparse. Name your files below, or
# pass them to papermill:
#
# ```
# papermill notebooks/07_your_data.ipynb out.ipynb -p a_file A.csv -p y_file y.csv
# ```
#
# They may be NumPy, MATLAB, Matrix Market or delimited text, and one file may hold both. With none given, the notebook
# recovers a photograph from 30 % of its measurements.

# %% tags=["parameters"]
a_file = None  # the file with A, or with both A and y
y_file = None  # the file with y
a_name = None  # the variable that holds A, if that is not clear
y_name = None  # the variable that holds y
decimal = None  # the decimal mark of a text file, if that is not clear
labels = None  # "yes" or "no": whether a first row or column that counts up is a label
solver = None  # a name from cslib.SOLVERS; "recover" by default
k = None  # the number of nonzeros, for a solver that needs it
fraction = None  # the photograph's measurements for each pixel
scale = "quick"  # "quick" or "paper"
seed = 0
n_jobs = -1  # worker processes; -1 is one a core
figures = "all"  # or some of them, with commas between
output_dir = ""  # where to save the results; empty saves nothing
store = ""  # an SQLite file that keeps finished trials
scheduler = ""  # the address of a Dask scheduler

# %%
import numpy as np
import pandas as pd
import pywt

from cslib import report
from cslib.files import read_problem
from cslib.metrics import psnr
from cslib.notebook import Run, load_solver, show_table
from cslib.operators import subsampled_dct, wavelet_basis

texts = dict.fromkeys(["a_file", "y_file", "a_name", "y_name", "decimal", "labels"], ("", ""))
run = Run(
    "07_your_data",
    globals(),
    ["estimate", "photograph"],
    **texts,
    solver=("recover", "recover"),
    k=(0, 0),
    fraction=(0.3, 0.3),
)
given = run.size
solve = load_solver(given.solver)

# %% [markdown]
# ## The problem
#
# A photograph is not sparse, but its wavelet coefficients $x$ nearly are. So the image is $Wx$ for a wavelet basis $W$,
# and $A = SW$, where $S$ flips the pixels' signs at random and keeps some coefficients of their DCT. Written out, $A$
# would take 10 GB. As an operator it takes next to nothing. The picture is `camera` from PyWavelets (CC0).

# %%
if given.a_file or given.y_file:
    options = {"a_name": given.a_name, "y_name": given.y_name, "decimal": given.decimal or None}
    A, y = read_problem(
        given.a_file, given.y_file, labels={"yes": True, "no": False}.get(given.labels), note=print, **options
    )
else:
    image = pywt.data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3))
    W = wavelet_basis(image.shape, "db4", levels=5)
    S = subsampled_dct(image.size, round(given.fraction * image.size), signs=True, seed=run.seed)
    A, y = S @ W, S @ image.ravel()
print(f"{A.shape[0]} measurements of {A.shape[1]} unknowns")

# %% [markdown]
# ## The estimate
#
# Read the message first. *Converged* means only that the solver's stopping rule was met. An exact fit with far fewer
# nonzeros than measurements is strong evidence that $x$ is right. Without one, look at the residual: it should be about
# as large as your noise, and show no pattern.

# %%
result = solve(A, y, **({"k": given.k} if given.k else {}))
print("converged:", result.converged)
print(result.message)

# %%
if run.wants("estimate"):
    data = {}
    fig, axes = report.canvas(2, 1, size=(8, 5.5))
    for ax, (panel, values) in zip(axes, {"estimate": result.x, "residual": y - A @ result.x}.items()):
        columns = pd.DataFrame(values.reshape(len(values), -1))
        data[panel] = columns.rename_axis("index").reset_index().melt("index", var_name="column")
        ax.plot(
            abs(columns) if np.iscomplexobj(values) else columns,
            ".",
            markersize=4 if len(values) < 2000 else 1,
            rasterized=True,
        )
        ax.set_ylabel(f"magnitude of the {panel}" if np.iscomplexobj(values) else panel)
    axes[0].set_xlabel("entry of $x$")
    axes[1].set_xlabel("measurement")
    run.figure("estimate", fig, data, "The estimate x, and the residual y − A x.")
    sizes = abs(result.x)
    summary = {"relative residual": np.linalg.norm(result.residual_norm) / (np.linalg.norm(y) or 1)}
    show_table(
        pd.Series(summary | {"entries over 1 % of the largest": int((sizes > 0.01 * sizes.max()).sum())}, dtype=object)
    )

# %% [markdown]
# ## The picture
#
# For the photograph we know the truth, so we can measure the peak signal-to-noise ratio (PSNR). Beside the recovery is
# the solution of least norm, $A^T y$, which fits the same measurements but knows nothing of sparsity.

# %%
if run.wants("photograph") and not given.a_file:
    pictures = {"original": image, "least norm": S.H @ y, given.solver: W @ result.x}
    quality = pd.Series({name: psnr(pictures[name], image.ravel()) for name in list(pictures)[1:]}, name="psnr_db")
    fig, axes = report.canvas(1, 3, size=(10, 3.9))
    for ax, (name, picture) in zip(axes, pictures.items()):
        ax.imshow(picture.reshape(image.shape), cmap="gray", vmin=0, vmax=255)
        ax.set_title(f"{name}: {quality[name]:.1f} dB" if name in quality else name)
        ax.set_axis_off()
    caption = f"The photograph, and two estimates from {given.fraction:.0%} as many measurements as pixels."
    run.figure("photograph", fig, quality.rename_axis("estimate").reset_index(), caption)
    show_table(quality)

# %%
run.finish("A recovery from your own data, or of a photograph.")

# %% [markdown]
# With an `output_dir`, `estimate.csv` holds $x$ to seven digits. `cslib solve` writes it in full.
#
# ## Things to try
#
# - Lower `fraction` to 0.1. What goes first, the edges or the texture?
# - Set `solver = "niht"` and `k = 4000`. How does a hard choice of coefficients compare?
# - Pass `signs=False`. Why does the recovery need the scrambling?
