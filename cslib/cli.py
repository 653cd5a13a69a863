"""The command line: ``cslib reproduce``, ``cslib new`` and ``cslib solve``."""

import argparse
import inspect
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import cslib
from cslib import files
from cslib._arrays import Array
from cslib._atomic import check_writable
from cslib._checks import SCALES, refuse_unknown
from cslib.experiments import with_progress

__all__ = ["main"]

STORE = Path("build", "trials.sqlite")
MOST_NAMED = 50  # entries of x, which is about a screenful


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0 if it ran, 1 if it failed, 130 if it was interrupted."""
    arguments = _parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except (ValueError, RuntimeError, OSError, MemoryError) as error:
        _say(f"cslib: {error or type(error).__name__}")
        return 1
    except KeyboardInterrupt:
        advice = ". With a store, the same command resumes" if arguments.run is _reproduce else ""
        _say(f"cslib: interrupted{advice}")
        return 130
    return 0


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cslib", description=cslib.__doc__)
    parser.add_argument("--version", action="version", version=cslib.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    reproduce = commands.add_parser("reproduce", help="regenerate the papers' figures, tables and claims")
    reproduce.set_defaults(run=_reproduce)
    add = reproduce.add_argument
    add("names", nargs="*", metavar="NAME", help="a notebook's path, or part of its name (default: all of ours)")
    add("--scale", choices=SCALES, default="quick")
    add("--out", type=Path, metavar="DIR", help="where the results go (default: build/SCALE)")
    add("-p", nargs=2, action="append", default=[], metavar=("KEY", "VALUE"), help="set a notebook parameter")
    add("--jobs", type=int, default=-1, metavar="N", help="how many cores to use (default: all)")
    add("--scheduler", default="", metavar="ADDRESS", help="run the trials on this Dask cluster")
    add("--reuse", action="store_true", help="with --scale paper, solve only what the record lacks or disagrees with")

    new = commands.add_parser("new", help="start the notebook of another paper, in notebooks/")
    new.set_defaults(run=_new)
    new.add_argument("name", metavar="NAME", help="such as 01_smith2026_amp")

    solve = commands.add_parser("solve", help="find a sparse x with y = A x, from your files")
    solve.set_defaults(run=_solve)
    add = solve.add_argument
    add("a_file", metavar="FILE", help="A, or both A and y: text, xlsx, Parquet, NumPy, MATLAB, Octave, HDF5 or .mtx")
    add("y_file", metavar="Y_FILE", nargs="?", help="y, if it is in a file of its own")
    add("--solver", default="recover", metavar="NAME", help=f"one of {', '.join(cslib.SOLVERS)} (default: recover)")
    add("--k", type=int, help="the number of nonzeros, for solvers that take it")
    add("--prior", metavar="FILE", help="the probability that each entry is nonzero, for solvers that take it")
    add("--noise-norm", type=float, metavar="NORM", help="a bound on the noise, for solvers that take it")
    add("--penalty", type=float, help="the weight on the l1 norm, for lasso")
    add("--nonnegative", action="store_true", default=None, help="no entry of x is negative")
    add("--joint", action="store_true", default=None, help="the columns of y share a support")
    add("--outliers", action="store_true", default=None, help="a few readings are grossly wrong")
    add("--intercept", action="store_true", default=None, help="y has a constant added, which is reported apart from x")
    add("--out", type=Path, metavar="FILE", help="a .csv, .npy or .mat file for x (default: CSV on standard output)")
    add("--a-name", metavar="NAME", help="the variable, struct field or sheet that holds A")
    add("--y-name", metavar="NAME", help="the column, variable, struct field or sheet that holds y")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , where text leaves it open")
    add("--labels", choices=["yes", "no"], help="whether numbers that may be a header or an index are one")
    add(
        "--max-gib",
        type=float,
        default=files.MAX_GIB,
        metavar="GIB",
        help="refuse larger arrays (default: %(default)g)",
    )
    return parser


def _reproduce(arguments: argparse.Namespace) -> None:
    from cslib.notebook import declared, execute, find, reproducible  # slow to load, and solve does without
    from cslib.report import index_path

    given = dict(arguments.p)
    scale = given.get("scale", arguments.scale)
    refuse_unknown("scale", [scale], SCALES)
    if arguments.reuse and scale != "paper":
        raise ValueError("--reuse needs --scale paper")
    sources = {source: declared(source) for source in list(map(find, arguments.names)) or reproducible(scale)}
    if not sources:
        raise ValueError("the published trials come with a clone, and not with a wheel: use --scale quick or paper")
    refuse_unknown("parameter", given, dict.fromkeys(name for names in sources.values() for name in names))
    defaults = {
        "scale": scale,
        "output_dir": str(arguments.out or Path("build", scale)),
        "n_jobs": arguments.jobs,
        "scheduler": arguments.scheduler,
        "store": str(STORE) if scale == "paper" else "",
    }
    parameters = defaults | given
    out, executed = Path(parameters["output_dir"]), Path("build", "executed", scale)
    for source in sources:
        check_writable(out / source.stem / "run.json")
        check_writable(executed / f"{source.stem}.ipynb")
    notebooks = {source: {k: v for k, v in parameters.items() if k in names} for source, names in sources.items()}
    if arguments.reuse:  # also for a notebook that was written without this parameter
        notebooks = {source: own | {"reuse": True} for source, own in notebooks.items()}
    # At paper scale one notebook's trials fill every core, and its timings need a machine that is otherwise idle.
    execute(notebooks, executed, parameters["n_jobs"], side_by_side=scale != "paper")
    results = f"Results are in {out}; start at its {index_path(out).name}. " if parameters["output_dir"] else ""
    print(f"{results}Executed notebooks are in {executed}.")


def _new(arguments: argparse.Namespace) -> None:
    from cslib.notebook import new_paper

    written = new_paper(arguments.name)
    print(f"Wrote {', '.join(path.as_posix() for path in written)}.")
    print(f"To try it, run: cslib reproduce {written[0].as_posix()}")


def _solve(arguments: argparse.Namespace) -> None:
    refuse_unknown("solver", [arguments.solver], cslib.SOLVERS)
    options = _solver_options(arguments)
    if arguments.out:
        files.check_target(arguments.out)
        for file in filter(None, (arguments.a_file, arguments.y_file, arguments.prior)):
            if os.path.exists(file) and arguments.out.exists() and arguments.out.samefile(file):
                raise ValueError(f"{arguments.out}: is also an input, which --out would overwrite")
    labels = arguments.labels and arguments.labels == "yes"
    reading = {"decimal": arguments.decimal, "labels": labels, "max_gib": arguments.max_gib, "note": _say}
    names = {"a_name": arguments.a_name, "y_name": arguments.y_name}
    A, y, columns = files.read_named_problem(arguments.a_file, arguments.y_file, **names, **reading)
    if "prior" in options:
        options["prior"] = files.read_prior(arguments.prior, columns=columns, **reading)
    result = with_progress(cslib.SOLVERS[arguments.solver])(A, y.reshape(len(y), -1), **options)
    x = result.x if y.ndim > 1 else result.x[:, 0]
    if arguments.out:
        files.write_solution(arguments.out, x)
    else:
        sys.stdout.write(files.as_csv(x))
    if columns:
        _say_by_name(columns, result.x, result.support.any(axis=1))
    for j, size in enumerate(np.abs(result.x.T)):
        held_out = f"held-out error {result.holdout_error[j]:.3g}, " if np.isfinite(result.holdout_error[j]) else ""
        intercept = f"intercept {result.intercept[j]}, " if arguments.intercept else ""
        column = f", column {j + 1}" if y.ndim > 1 else ""
        _say(
            f"{arguments.solver}{column}: residual {result.residual_norm[j]:.3g}, "
            f"{np.sum(size > 1e-6 * size.max())} of {len(size)} entries nonzero, {intercept}{held_out}"
            f"{'converged' if result.converged[j] else 'not converged'} ({result.message[j]})"
        )


def _say_by_name(names: list[str], x: Array, support: Array) -> None:
    """List the nonzero rows of x (n, b), largest first. Standard output stays bare numbers, which programs parse."""
    size = np.abs(x).max(axis=1)
    rows = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
    width = max((len(names[i]) for i in rows[:MOST_NAMED]), default=0)
    for i in rows[:MOST_NAMED]:
        values = "  ".join(f"{value: .6g}" for value in x[i])
        _say(f"  {names[i]:{width}}  {values}" + ("" if support[i] else "  (may be zero)"))
    if len(rows) > MOST_NAMED:
        _say(f"  and {len(rows) - MOST_NAMED} smaller entries")


def _solver_options(arguments: argparse.Namespace) -> dict[str, object]:
    """The solver's own flags, none missing and none that it would ignore."""
    options = {}
    for name in ("k", "prior", "noise_norm", "penalty", "nonnegative", "joint", "outliers", "intercept"):
        flag, value = "--" + name.replace("_", "-"), getattr(arguments, name)
        takers = {key: p for key, f in cslib.SOLVERS.items() if (p := inspect.signature(f).parameters.get(name))}
        if value is not None and arguments.solver not in takers:
            raise ValueError(f"{arguments.solver} takes no {flag}; with it, --solver may be {', '.join(takers)}")
        if value is not None:
            options[name] = value
        elif arguments.solver in takers and takers[arguments.solver].default is inspect.Parameter.empty:
            raise ValueError(f"{arguments.solver} needs {flag}")
    return options
