"""One execution of a notebook: its parameters, figures and claims."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib import rcdefaults
from matplotlib.figure import Figure

from cslib import experiments, report
from cslib._arrays import ArrayLike
from cslib._checks import count, refuse_unknown
from cslib.experiments import RECORD, Comparison, Record, Replay, Solver, Solvers, Transition, TransitionComparison
from cslib.notebook import _home as home
from cslib.notebook._request import Request
from cslib.notebook._sections import running_cell, skip_unwanted
from cslib.notebook._show import present
from cslib.notebook._solutions import fold_solutions
from cslib.problems import Ensemble
from cslib.report import Claim, Json, Measured, plain


class Run(experiments.Runner):
    """One execution of a notebook: a `Runner` that also gathers figures and claims.

    At the scale ``"published"`` its trials are read from the record in ``figures/``, and a share ``replay`` of them is
    solved again. With no scale it is that, if there is a record and no size or seed is changed, and otherwise quick.
    With ``reuse``, a run at the paper's scale solves only what the record lacks, or what no longer agrees with it.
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
    decisive : bool
        Whether every size is at least the paper's. If not, no verdict is given.
    """

    def __init__(
        self, name: str, namespace: Mapping[str, Any], figures: Sequence[str], **sizes: tuple[object, object]
    ) -> None:
        self._request = request = Request(name, namespace, figures, sizes)
        super().__init__(request.seed, request.n_jobs, str(namespace["store"] or ""), namespace["scheduler"])
        self.name, self.scale, self.decisive = name, request.scale, request.decisive
        self.size = SimpleNamespace(**request.sizes)
        self._steady = "replay" in namespace  # a notebook that can be replayed gives the same figures on any machine
        self._section: Sequence[str] = ()
        self._made: dict[str, Json] = {}
        self._files: dict[str, bytes] = {}
        self._claims: dict[str, tuple[str, Claim]] = {}
        request.check_folder()
        self._open_record()
        self._mark = time.perf_counter(), 0.0
        skip_unwanted(request.unwanted)
        fold_solutions()
        rcdefaults()  # so that a reader's matplotlibrc does not change the figures

    def _open_record(self) -> None:
        request = self._request
        if self.scale == "published" or request.reuse:
            path = request.published / RECORD
            record = Record.read(path)
            if request.reuse and request.folder and request.folder.resolve() != request.published.resolve():
                record.update(Record.read(request.folder / RECORD))
            self._replay = Replay(record, path, request.share, lambda: request.advice(self._section), request.reuse)
        self._recording = Record() if request.writes_record else None

    def _published_claims(self) -> list[Claim]:
        return report.by_kind(report.claims_of(report.read_run(self._request.published))).get("claim", [])

    def summary(self) -> None:
        """Show the published verdicts and what they mean, and say so if this run is too small to give its own."""
        claims = self._published_claims()
        parts = [report.verdict_table(claims, notebook=self.name), report.LEGEND] if claims else []
        if not self.decisive:
            parts.append(f"*This run is at {self._scale_label()}. {report.TOO_SMALL}*")
        if parts:
            display(Markdown("\n\n".join(parts)))

    def section(self, *names: str) -> None:
        """Begin the cells that make these figures, or with no name those that always run.

        If the parameter ``figures`` asks for none of them, all that follows is skipped, up to another section or
        `finish`. A figure may have several sections, such as one in the appendix. Call it at the top level of a cell,
        with the names written out.
        """
        refuse_unknown("figure", names, self._request.figures)
        self._section = names

    def wants(self, *names: str) -> bool:
        """Whether any of these figures was asked for."""
        refuse_unknown("figure", names, self._request.figures)
        return any(name in self._request.wanted for name in names)

    def compare(
        self,
        solvers: Solvers,
        ensembles: Ensemble | Iterable[Ensemble] | None = None,
        ks: experiments.Sparsities = (0,),
        *,
        trials: int,
        **options: Any,
    ) -> Comparison:
        """`cslib.compare` in this run, with its ``told``, ``success``, ``vary`` and ``history``.

        The problems are given by ``ensembles`` and ``ks``, as in `sweep`, or by the ``n``, ``m``, ``k`` and other such
        arguments of `cslib.compare`. With ``timed=True`` the solves are those of `time`.
        """
        problems = {name: options.pop(name) for name in experiments.PROBLEM_OPTIONS if name in options}
        if ensembles is None:
            ensembles, ks = experiments.problem_grid(**problems)
        elif problems:
            raise ValueError(f"the ensembles describe the problems, so leave out {' and '.join(problems)}")
        return experiments.run_comparison(self, solvers, ensembles, ks, trials, **options)

    def transitions(
        self, solvers: Solvers, n: int, deltas: ArrayLike, rho_steps: int, trials: int, **settings: Any
    ) -> TransitionComparison:
        """Phase transitions on equal terms, at ``rho_steps`` even values of ρ.

        ``settings`` are ``told``, ``success`` and those of `Ensemble`. The nonzeros are therefore Gaussian by default,
        and not ±1 as in `cslib.compare_transitions`. That moves many transitions, so name the ``coefficients``.
        """
        rhos = np.arange(1, count("rho_steps", rho_steps) + 1) / rho_steps
        return experiments.run_transitions(self, solvers, n, deltas, trials, rhos, **settings)

    def transition(
        self, name: str, solver: Solver, n: int, deltas: ArrayLike, rho_steps: int, trials: int, **settings: Any
    ) -> Transition:
        """`transitions` for one solver, which is told only what it requires. The nonzeros are Gaussian by default."""
        return self.transitions({name: solver}, n, deltas, rho_steps, trials, told=(), **settings).transitions[name]

    def repeat(
        self, function: Callable[..., object], trials: int, *, rtol: float = 1e-3, **options: object
    ) -> pd.DataFrame:
        """A slow computation that is not a sweep, recorded and replayed as trials are.

        Parameters
        ----------
        function : callable
            ``function(trial, **options)`` returns the rows of a table, as a DataFrame or a list of dicts.
        trials : int
        rtol : float, optional
            How far round-off may move its numbers when a trial is computed again.
        **options
            All that it depends on, since the record knows it by these and by its name.

        Returns
        -------
        DataFrame
            The rows of all the trials, with a column ``trial``.
        """

        def compute(which: Iterable[int]) -> pd.DataFrame:
            steps = experiments.progress(which, function.__name__)
            return pd.concat([pd.DataFrame(function(t, **options)).assign(trial=t) for t in steps], ignore_index=True)

        name = f"{function.__name__} {experiments.as_text(options | {'trials': trials, 'seed': self.seed})}"
        recorded = self._replay.table(name, compute, trials, rtol) if self._replay else None
        table = recorded[0] if recorded else compute(range(trials))
        if self._recording:
            self._recording.tables[name] = recorded or (table, report.origin())
        return table.copy()

    def plot(self, name: str, comparison: Comparison | TransitionComparison, caption: str, **options: Any) -> None:
        """`figure`, for a comparison's own plot. ``options`` are those of its ``plot``."""
        axes, curves = comparison._draw(pyplot=False, **options)
        self.figure(name, np.ravel(np.array(axes))[0].figure, curves, caption)

    def figure(self, name: str, figure: Figure, data: pd.DataFrame | Mapping[str, pd.DataFrame], caption: str) -> None:
        """Show a figure with its caption, and keep it with its numbers: one table, or one for each panel."""
        if not isinstance(data, pd.DataFrame):
            data = pd.concat(data, names=["panel"]).reset_index(level="panel")
        if self.scale == "quick" or self._request.changed:
            label = "\n".join(filter(None, [figure.get_supxlabel(), self._scale_label()]))
            figure.supxlabel(label, x=0.01, ha="left", fontsize=7, color="0.25")
        files = present(figure, data if self._steady else None, saved=bool(self._request.folder))
        self._files |= {f"{name}.{kind}": content for kind, content in files.items()}
        self._keep(name, data, caption, "")

    def table(self, name: str, data: pd.DataFrame, caption: str) -> None:
        """Show a table with its caption, and keep it."""
        rows = ([plain(report.short(value)) for value in row] for row in data.itertuples(index=False))
        text = report.markdown_table([plain(str(column)) for column in data.columns], rows)
        display(Markdown(text))
        self._keep(name, data, caption, text)

    def _scale_label(self) -> str:
        label = f"paper scale{report.FROM_RECORD}" if self.scale == "published" else f"{self.scale} scale"
        if self._replay and self._replay.reuse and self._replay.read:
            label += report.PARTLY_FROM_RECORD
        return f"{label}, with {', '.join(self._request.changed)} changed" if self._request.changed else label

    def _heading(self) -> str:
        """The last heading above the running cell."""
        source = self._request.source
        above = home.headings(source, before=running_cell()) if source else []
        return above[-1] if above else ""

    def _keep(self, name: str, data: pd.DataFrame, caption: str, table: str) -> None:
        label = report.numbered(name) or ("Table" if table else "Figure")
        display(Markdown(f"**{label}.** {caption}"))
        (started, spent), self._mark = self._mark, (time.perf_counter(), self.seconds)
        self._files[f"{name}.csv"] = report.as_csv(data)
        self._made.pop(name, None)  # a cell that is run again goes to the end, where `claim` looks
        self._made[name] = {
            "section": self._heading(),
            "caption": caption,
            "table": table,
            "scale": self._scale_label(),
            "command": self._request.command([name], self.scale, self._request.reuse),
            "decisive": self.decisive,
            "parameters": self._request.parameters(),
            "seconds": round(self._mark[0] - started, 1),
            "trial_cpu_seconds": None if self._replay and self._replay.read else round(self.seconds - spent, 1),
        }

    def claim(
        self,
        claim: str,
        where: str,
        paper: str,
        measure: str,
        ours: Measured,
        *,
        above: float = -inf,
        below: float = inf,
        decisive: bool = True,
        timed: bool = False,
        note: str = "",
        found: str = "",
    ) -> None:
        """Judge a claim that the paper makes, show the verdict, and file it with its section's last figure or table.

        Parameters
        ----------
        claim, where, paper : str
            What is claimed, where in the paper, and the value given there.
        measure : str
            What ``ours`` is, in words that can follow "The".
        ours : float, Estimate, Readings, Settings or Cases
            The last three, from `cslib.report`, hold several measurements and may be nested.
        above, below : float, optional
            The claim is reproduced if our whole interval lies between these, and not if none of it does.
        decisive : bool, optional
            False makes the verdict inconclusive, as it is anyway in a run below the paper's scale.
        timed : bool, optional
            Whether it rests on a timing.
        note : str, optional
            Plain text, of about 40 words at most, that is folded with the rule. It must suit any verdict.
        found : str, optional
            A sentence or two on what was measured, with computed numbers. An `Estimate` formats as its value, as in
            ``f"Its error is {lead:.1f} dB lower."``. Without it, a sentence is made from ``measure``.
        """
        decisive = decisive and self.decisive
        row = report.judge(claim, where, paper, measure, ours, above, below, decisive, timed, "claim", note)
        self._file(row, found)

    def check(
        self,
        check: str,
        where: str,
        measure: str,
        ours: Measured,
        *,
        above: float = -inf,
        below: float = inf,
        decisive: bool = True,
        timed: bool = False,
        note: str = "",
        found: str = "",
    ) -> None:
        """Like `claim`, for a test of our own. It is shown apart from the paper's claims, and is not counted."""
        decisive = decisive and self.decisive
        self._file(report.judge(check, where, "", measure, ours, above, below, decisive, timed, "check", note), found)

    def _file(self, row: Claim, found: str) -> None:
        if not self._made:
            raise ValueError(f"the {row.kind} {row.claim!r} must follow the figure or table that supports it")
        row = replace(row, found=found, section=self._heading())
        shown = [name for name in self._made if name in self._section] or list(self._made)
        self._claims[row.claim] = shown[-1], row
        display(Markdown(report.verdict_text(row, self.decisive)))

    def claims(self, timed: bool = False) -> None:
        """Show the claims again, then the checks: those on timings, or the others."""
        for rows in report.by_kind([claim for _, claim in self._claims.values() if claim.timed == timed]).values():
            display(Markdown("\n\n".join(report.verdict_text(row, self.decisive) for row in rows)))

    def finish(self, title: str, not_compared: Sequence[str] = ()) -> None:
        """Show this run's verdicts. Write everything to any ``output_dir``, with what could not be compared."""
        if claims := [claim for _, claim in self._claims.values() if claim.kind == "claim"]:
            display(Markdown(report.verdict_table(claims, self.decisive, self._published_claims(), self.name)))
        if self._replay and self._replay.read:
            read = f"This run read {self._replay.read:,} results from the record, the saved trials of a full-size run."
            display(Markdown(f"{read} It solved {self._replay.again:,} of them again, and found that they agree."))
        if self._replay and self._replay.stale:
            experiments.say(f"{len(self._replay.stale)} series no longer agreed with the record, and were solved anew")
        if folder := self._request.folder:
            self._save(folder, title, list(not_compared))

    def _save(self, folder: Path, title: str, not_compared: list[str]) -> None:
        request, source = self._request, self._request.source
        if not source:
            experiments.say(f"{self.name}.py is not in this folder or in notebooks/, so the results lack its finding")
        made = {name: figure for name, figure in self._made.items() if name not in request.unwanted}
        for name, figure in made.items():
            figure["claims"] = [vars(claim) for filed, claim in self._claims.values() if filed == name]
        about = {
            "notebook": self.name,
            "heading": next(iter(home.headings(source)), "") if source else "",
            "title": title,
            "finding": home.finding(source) if source else "",
            "not_compared": not_compared,
            "parameters": request.parameters(),
        }
        files = {file: content for file, content in self._files.items() if Path(file).stem in made}
        report.save(folder, about, made, request.figures, files | self._record_file(folder))
        report.write_index(folder.parent)

    def _record_file(self, folder: Path) -> dict[str, bytes]:
        """The record of a paper-scale run. A run of some figures adds to the one that is there."""
        if not self._recording or not (self._recording.series or self._recording.tables):
            return {}
        record = Record.read(folder / RECORD) if self._request.unwanted else Record()
        for key in self._replay.stale if self._replay else ():
            record.series.pop(key, None)
        record.update(self._recording)
        return {RECORD: record.to_bytes()}
