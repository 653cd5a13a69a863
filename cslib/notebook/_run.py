"""One execution of a notebook: its parameters, figures and claims."""

import shlex
import time
from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path, PurePath
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.figure import Figure

from cslib._atomic import check_writable
from cslib._checks import SCALES, count, refuse_unknown
from cslib.experiments import Runner, Transition, measure_transition
from cslib.notebook import _parameters as parameters
from cslib.notebook._home import finding, published_verdicts
from cslib.notebook._show import render, show
from cslib.report import (
    Claim,
    as_csv,
    by_kind,
    claims_table,
    index_path,
    judge,
    markdown_table,
    plain,
    read_record,
    save,
    short,
    write_index,
)


class Run(Runner):
    """One execution of a notebook: a `Runner` that also gathers figures and claims.

    Nothing is written before `finish`, so a run that fails leaves earlier results whole.

    Parameters
    ----------
    name : str
        The notebook's name, which is also that of its folder of results.
    namespace : mapping
        The notebook's ``globals()``, holding its parameters.
    figures : sequence of str
        The figures and tables that it can make.
    **sizes : (quick, paper)
        The value of each further parameter at the two scales, used where the notebook leaves it None.

    Attributes
    ----------
    size : namespace
        The sizes in force.
    """

    def __init__(
        self, name: str, namespace: Mapping[str, Any], figures: Sequence[str], **sizes: tuple[Any, Any]
    ) -> None:
        refuse_unknown("parameter", parameters.injected(namespace), [*parameters.COMMON, *sizes])
        refuse_unknown("scale", [namespace["scale"]], SCALES)
        seed, n_jobs = (parameters.like(key, namespace[key], 0) for key in ("seed", "n_jobs"))
        super().__init__(seed, n_jobs, str(namespace["store"] or ""), namespace["scheduler"])
        self.name, self.scale = name, namespace["scale"]
        self._order = list(figures)
        self._wanted = parameters.chosen_figures(namespace["figures"], self._order)
        defaults = {key: both[SCALES.index(self.scale)] for key, both in sizes.items()}
        given = {
            key: parameters.like(key, namespace[key], defaults[key]) for key in sizes if namespace[key] is not None
        }
        self.size = SimpleNamespace(**defaults | given)
        self._changed = {key: _public(value) for key, value in given.items() if value != defaults[key]}
        self._folder = Path(str(namespace["output_dir"]), name) if namespace["output_dir"] else None
        if self._folder:  # so that a folder we cannot add to is refused before the work
            outputs = [f"{figure}.{kind}" for figure in self._wanted for kind in ("csv", "png", "pdf")]
            for file in ("run.json", "claims.csv", *outputs):
                check_writable(self._folder / file)
            check_writable(index_path(self._folder.parent))
            read_record(self._folder)
        self._parameters = {"scale": self.scale, "seed": seed, "n_jobs": n_jobs} | {
            k: _public(v) for k, v in vars(self.size).items()
        }
        self._made: dict[str, dict[str, Any]] = {}
        self._files: dict[str, bytes] = {}
        self._claims: dict[str, tuple[str, Claim]] = {}
        self._mark = time.perf_counter(), 0.0

    def wants(self, *names: str) -> bool:
        """Whether any of these figures was asked for."""
        refuse_unknown("figure", names, self._order)
        return any(name in self._wanted for name in names)

    def transition(
        self, name: str, solver: Any, n: int, deltas: Any, rho_steps: int, trials: int, **settings: Any
    ) -> Transition:
        """`cslib.phase_transition` in this run, at ``rho_steps`` even values of ρ. ``settings`` go to `Ensemble`."""
        rhos = np.arange(1, count("rho_steps", rho_steps) + 1) / rho_steps
        return measure_transition(self, solver, n, deltas, trials, rhos=rhos, name=name, **settings)[0]

    def figure(self, name: str, figure: Figure, data: pd.DataFrame | Mapping[str, pd.DataFrame], caption: str) -> None:
        """Show a figure with its caption, and keep it with its numbers: one table, or one for each panel."""
        if self.scale != "paper" or self._changed:
            figure.supxlabel(self._scale_label(), x=0.995, ha="right", fontsize=8, color="0.4")
        show(figure)
        if self._folder:
            layout = figure.get_layout_engine()
            figure.set_layout_engine(None)  # showing it laid it out, which is half the cost of drawing it
            self._files[f"{name}.png"] = render(figure, "png", dpi=130, metadata={"Software": None})
            self._files[f"{name}.pdf"] = render(figure, "pdf", dpi=200, metadata={"CreationDate": None})
            figure.set_layout_engine(layout)
        if not isinstance(data, pd.DataFrame):
            data = pd.concat(data, names=["panel"]).reset_index(level="panel")
        self._keep(name, data, caption, "")

    def table(self, name: str, data: pd.DataFrame, caption: str) -> None:
        """Show a table with its caption, and keep it."""
        rows = ([plain(short(value)) for value in row] for row in data.itertuples(index=False))
        text = markdown_table([plain(str(column)) for column in data.columns], rows)
        display(Markdown(text))
        self._keep(name, data, caption, text)

    def _scale_label(self) -> str:
        return f"{self.scale} scale" + (f", with {', '.join(self._changed)} changed" if self._changed else "")

    def _keep(self, name: str, data: pd.DataFrame, caption: str, table: str) -> None:
        display(Markdown(f"**{name}.** {caption}"))
        changed = {"figures": name} | self._changed | ({"seed": self.seed} if self.seed else {})
        options = [word for key, value in changed.items() for word in ("-p", key, str(value))]
        (started, spent), self._mark = self._mark, (time.perf_counter(), self.seconds)
        self._files[f"{name}.csv"] = as_csv(data)
        self._made.pop(name, None)  # a cell that is run again goes to the end, where `claim` looks
        self._made[name] = {
            "caption": caption,
            "table": table,
            "scale": self._scale_label(),
            "command": shlex.join(["cslib", "reproduce", self.name, "--scale", self.scale, *options]),
            "parameters": self._parameters,
            "seconds": round(self._mark[0] - started, 1),
            "trial_cpu_seconds": round(self.seconds - spent, 1),
        }

    def claim(
        self,
        claim: str,
        where: str,
        paper: str,
        measure: str,
        ours: Any,
        *,
        above: float = -inf,
        below: float = inf,
        decisive: bool = True,
        timed: bool = False,
        note: str = "",
    ) -> None:
        """Judge a claim that the paper makes, and file it with the figure or table last shown.

        Parameters
        ----------
        claim, where, paper : str
            What is claimed, where in the paper, and the value given there.
        measure : str
            What ``ours`` is.
        ours : float, Estimate, Readings or Settings
            The last two, from `cslib.report`, hold several measurements and may be nested.
        above, below : float, optional
            The claim is reproduced if our whole interval lies between these, and not if none of it does.
        decisive : bool, optional
            False if this run is too small to speak for the paper, which makes the verdict inconclusive.
        timed : bool, optional
            Whether it rests on a timing.
        note : str, optional
            Plain text that is shown whatever the verdict, after the values of any readings or settings.
        """
        self._file(judge(claim, where, paper, measure, ours, above, below, decisive, timed, "claim", note))

    def check(
        self,
        check: str,
        where: str,
        measure: str,
        ours: Any,
        *,
        above: float = -inf,
        below: float = inf,
        decisive: bool = True,
        timed: bool = False,
        note: str = "",
    ) -> None:
        """Like `claim`, for a test of our own. It is shown apart from the paper's claims, and is not counted."""
        self._file(judge(check, where, "", measure, ours, above, below, decisive, timed, "check", note))

    def _file(self, row: Claim) -> None:
        if not self._made:
            raise ValueError(f"the {row.kind} {row.claim!r} must follow the figure or table that supports it")
        self._claims[row.claim] = list(self._made)[-1], row

    def claims(self, timed: bool = False) -> None:
        """Show the claims, then the checks, beside their published verdicts: those on timings, or the others."""
        for rows in by_kind([claim for _, claim in self._claims.values() if claim.timed == timed]).values():
            display(Markdown(claims_table(rows, published_verdicts(self.name))))

    def finish(self, title: str, not_compared: Sequence[str] = ()) -> None:
        """If there is an ``output_dir``, write everything to it under this title, with what could not be compared."""
        if self._folder:
            for name, record in self._made.items():
                record["claims"] = [vars(claim) for figure, claim in self._claims.values() if figure == name]
            about = {
                "notebook": self.name,
                "title": title,
                "finding": finding(self.name),
                "not_compared": list(not_compared),
                "parameters": self._parameters,
            }
            save(self._folder, about, self._made, self._order, self._files)
            write_index(self._folder.parent)


def _public(value: Any) -> Any:
    """A parameter as it may be published: a file by its name, without the folders of this machine."""
    return PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else value
