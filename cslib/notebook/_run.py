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
from matplotlib import rcdefaults
from matplotlib.figure import Figure

from cslib._atomic import check_writable
from cslib._checks import SCALES, count, refuse_unknown
from cslib.experiments import (
    RECORD,
    Comparison,
    Record,
    RecordedRunner,
    Replay,
    Transition,
    TransitionComparison,
    measure_comparison,
    measure_transition,
    measure_transitions,
)
from cslib.notebook import _parameters as parameters
from cslib.notebook._home import finding, published
from cslib.notebook._sections import skip_unwanted
from cslib.notebook._show import present
from cslib.report import (
    FROM_RECORD,
    TOO_SMALL,
    Claim,
    as_csv,
    by_kind,
    claims_of,
    environment,
    index_path,
    judge,
    markdown_table,
    plain,
    read_record,
    save,
    sentence,
    short,
    summary,
    write_index,
)

REPLAY = 0.001  # the share of a record's trials that is solved again: seconds, where all of them take up to an hour


class Run(RecordedRunner):
    """One execution of a notebook: a `Runner` that also gathers figures and claims.

    At the scale ``"published"`` its trials are read from the record in ``figures/``, and a share ``replay`` of them is
    solved again. With no scale it is that, if there is a record and no size or seed is changed, and otherwise quick.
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
        self, name: str, namespace: Mapping[str, Any], figures: Sequence[str], **sizes: tuple[Any, Any]
    ) -> None:
        refuse_unknown("parameter", parameters.injected(namespace), [*parameters.COMMON, "replay", *sizes])
        seed, n_jobs = (parameters.like(key, namespace[key], 0) for key in ("seed", "n_jobs"))
        super().__init__(seed, n_jobs, str(namespace["store"] or ""), namespace["scheduler"])
        given = {
            key: parameters.like(key, namespace[key], sizes[key][0]) for key in sizes if namespace[key] is not None
        }
        recorded = not given and not seed and (published(name) / RECORD).is_file()
        self.name, self.scale = name, namespace["scale"] or ("published" if recorded else "quick")
        refuse_unknown("scale", [self.scale], SCALES)
        self._order = list(figures)
        self._wanted = parameters.chosen_figures(namespace["figures"], self._order)
        self._unwanted = set(self._order) - set(self._wanted)
        self._section: Sequence[str] = ()
        defaults = {key: quick if self.scale == "quick" else paper for key, (quick, paper) in sizes.items()}
        self.size = SimpleNamespace(**defaults | given)
        self.decisive = all(parameters.reaches(value, sizes[key][1]) for key, value in vars(self.size).items())
        self._changed = {key: _public(value) for key, value in given.items() if value != defaults[key]}
        self._folder = Path(str(namespace["output_dir"]), name) if namespace["output_dir"] else None
        if self._folder:  # so that a folder we cannot add to is refused before the work
            outputs = [f"{figure}.{kind}" for figure in self._wanted for kind in ("csv", "png", "pdf")]
            for file in ("run.json", "claims.csv", "claims_parts.csv", RECORD, *outputs):
                check_writable(self._folder / file)
            check_writable(index_path(self._folder.parent))
            read_record(self._folder)
        self._choose_record(namespace.get("replay"))
        self._steady = "replay" in namespace  # a notebook that can be replayed gives the same figures on any machine
        self._parameters = {"scale": self.scale, "seed": seed, "n_jobs": n_jobs} | {
            k: _public(v) for k, v in vars(self.size).items()
        }
        self._made: dict[str, dict[str, Any]] = {}
        self._files: dict[str, bytes] = {}
        self._claims: dict[str, tuple[str, Claim]] = {}
        self._mark = time.perf_counter(), 0.0
        self._counted = 0, 0
        skip_unwanted(self._unwanted)
        rcdefaults()  # so that a reader's matplotlibrc does not change the figures

    def _choose_record(self, replay: Any) -> None:
        """Read the published record, or begin a new one if this is the paper's own run."""
        share = REPLAY if replay is None else parameters.like("replay", replay, REPLAY)
        if not 0 <= share <= 1:
            raise ValueError(f"the parameter replay takes a share from 0 to 1, got {replay!r}")
        if self.scale == "published":
            self._replay = Replay(Record.read(published(self.name) / RECORD), share, self._advice)
        elif self.scale == "paper" and self._folder and not self._changed and not self.seed:
            if self._unwanted:
                Record.read(self._folder / RECORD)  # it will be added to, so it must open
            self._recording = Record()

    def _advice(self) -> str:
        figures = {"figures": ",".join(self._section)} if self._section else {}
        to_publish = "" if self._changed or self.seed else " --out figures"
        return f'Set scale = "quick" to compute a small run, or run: {self._command("paper", figures)}{to_publish}'

    def _command(self, scale: str, figures: dict[str, str]) -> str:
        changed = figures | self._changed | ({"seed": self.seed} if self.seed else {})
        options = [word for key, value in changed.items() for word in ("-p", key, str(value))]
        return shlex.join(["cslib", "reproduce", self.name, "--scale", scale, *options])

    def summary(self) -> None:
        """Show the published verdicts in brief, and say so if this run is too small to give its own."""
        claims = by_kind(claims_of(read_record(published(self.name)))).get("claim")
        lines = [f"The published verdicts:\n\n{summary(claims)}"] if claims else []
        if lines := lines + [f"*This run is at {self._scale_label()}. {TOO_SMALL}*"] * (not self.decisive):
            display(Markdown("\n\n".join(lines)))

    def section(self, *names: str) -> None:
        """Begin the cells that make these figures, or with no name those that always run.

        If the parameter ``figures`` asks for none of them, all that follows is skipped, up to another section or
        `finish`. A figure may have several sections, such as one in the appendix. Call it at the top level of a cell,
        with the names written out.
        """
        refuse_unknown("figure", names, self._order)
        self._section = names

    def wants(self, *names: str) -> bool:
        """Whether any of these figures was asked for."""
        refuse_unknown("figure", names, self._order)
        return any(name in self._wanted for name in names)

    def compare(self, solvers: Any, ensembles: Any, ks: Any = (0,), *, trials: int, **options: Any) -> Comparison:
        """`cslib.compare` in this run, with ``ensembles`` and ``ks`` as in `sweep`.

        The options are ``told`` and ``success``, ``history`` as in `sweep`, and ``timed=True`` to run by `time`.
        """
        return measure_comparison(self, solvers, ensembles, ks, trials, **options)

    def transitions(
        self, solvers: Any, n: int, deltas: Any, rho_steps: int, trials: int, **settings: Any
    ) -> TransitionComparison:
        """`cslib.compare_transitions` in this run, on the grid of `transition`."""
        return measure_transitions(self, solvers, n, deltas, trials, rhos=_even(rho_steps), **settings)

    def transition(
        self, name: str, solver: Any, n: int, deltas: Any, rho_steps: int, trials: int, **settings: Any
    ) -> Transition:
        """`cslib.phase_transition` in this run, at ``rho_steps`` even values of ρ. ``settings`` go to `Ensemble`."""
        return measure_transition(self, solver, n, deltas, trials, rhos=_even(rho_steps), name=name, **settings)[0]

    def plot(self, name: str, comparison: Comparison | TransitionComparison, caption: str, **options: Any) -> None:
        """`figure`, for a comparison's own plot. ``options`` are those of its ``plot``."""
        axes, curves = comparison._draw(pyplot=False, **options)
        self.figure(name, np.ravel(axes)[0].figure, curves, caption)

    def figure(self, name: str, figure: Figure, data: pd.DataFrame | Mapping[str, pd.DataFrame], caption: str) -> None:
        """Show a figure with its caption, and keep it with its numbers: one table, or one for each panel."""
        if not isinstance(data, pd.DataFrame):
            data = pd.concat(data, names=["panel"]).reset_index(level="panel")
        if self.scale == "quick" or self._changed:
            label = "\n".join(filter(None, [figure.get_supxlabel(), self._scale_label()]))
            figure.supxlabel(label, x=0.01, ha="left", fontsize=7, color="0.25")
        files = present(figure, data if self._steady else None, saved=bool(self._folder))
        self._files |= {f"{name}.{kind}": content for kind, content in files.items()}
        self._keep(name, data, caption, "")

    def table(self, name: str, data: pd.DataFrame, caption: str) -> None:
        """Show a table with its caption, and keep it."""
        rows = ([plain(short(value)) for value in row] for row in data.itertuples(index=False))
        text = markdown_table([plain(str(column)) for column in data.columns], rows)
        display(Markdown(text))
        self._keep(name, data, caption, text)

    def _scale_label(self) -> str:
        scale = f"paper scale{FROM_RECORD}" if self._replay else f"{self.scale} scale"
        return scale + (f", with {', '.join(self._changed)} changed" if self._changed else "")

    def _provenance(self) -> str:
        """What has been read from the record since this was last asked."""
        if not self._replay or self._replay.read == self._counted[0]:
            return ""
        read, again = np.subtract((self._replay.read, self._replay.again), self._counted)
        self._counted = self._replay.read, self._replay.again
        return f" *Read from the record: {read:,} trials. Solved again, and found to agree: {again:,}.*"

    def _keep(self, name: str, data: pd.DataFrame, caption: str, table: str) -> None:
        display(Markdown(f"**{name}.** {caption}{self._provenance()}"))
        (started, spent), self._mark = self._mark, (time.perf_counter(), self.seconds)
        self._files[f"{name}.csv"] = as_csv(data)
        self._made.pop(name, None)  # a cell that is run again goes to the end, where `claim` looks
        self._made[name] = {
            "caption": caption,
            "table": table,
            "scale": self._scale_label(),
            "command": self._command(self.scale, {"figures": name}),
            "decisive": self.decisive,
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
            Plain text, of about 40 words at most, that is shown whatever the verdict.
        """
        self._file(
            judge(claim, where, paper, measure, ours, above, below, decisive and self.decisive, timed, "claim", note)
        )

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
        self._file(
            judge(check, where, "", measure, ours, above, below, decisive and self.decisive, timed, "check", note)
        )

    def _file(self, row: Claim) -> None:
        if not self._made:
            raise ValueError(f"the {row.kind} {row.claim!r} must follow the figure or table that supports it")
        shown = [name for name in self._made if name in self._section] or list(self._made)
        self._claims[row.claim] = shown[-1], row
        display(Markdown(f"> {self._sentence(row)}"))

    def _sentence(self, claim: Claim) -> str:
        if self.decisive:
            return sentence(claim)
        earlier = (row for row in claims_of(read_record(published(self.name))) if row.claim == claim.claim)
        return sentence(claim, undecided=True, published=next(earlier, None))

    def claims(self, timed: bool = False) -> None:
        """Show the claims again, then the checks: those on timings, or the others."""
        for rows in by_kind([claim for _, claim in self._claims.values() if claim.timed == timed]).values():
            display(Markdown("\n".join(f"- {self._sentence(row)}" for row in rows)))

    def finish(self, title: str, not_compared: Sequence[str] = ()) -> None:
        """If there is an ``output_dir``, write everything to it under this title, with what could not be compared."""
        if replay := self._replay:
            print(f"In all, {replay.read:,} trials were read from the record, and {replay.again:,} solved again.")
        if not self._folder:
            return
        made = {name: record for name, record in self._made.items() if name not in self._unwanted}
        for name, record in made.items():
            record["claims"] = [vars(claim) for figure, claim in self._claims.values() if figure == name]
        about = {
            "notebook": self.name,
            "title": title,
            "finding": finding(self.name),
            "not_compared": list(not_compared),
            "parameters": self._parameters,
        }
        files = {file: content for file, content in self._files.items() if Path(file).stem in made}
        save(self._folder, about, made, self._order, files | self._record_file(self._folder))
        write_index(self._folder.parent)

    def _record_file(self, folder: Path) -> dict[str, bytes]:
        """The record of a paper-scale run. A run of some figures adds to the one that is there."""
        if not self._recording or not (self._recording.series or self._recording.tables):
            return {}
        record = Record.read(folder / RECORD) if self._unwanted else Record()
        record.update(self._recording)
        return {RECORD: record.to_bytes(environment())}


def _even(rho_steps: int) -> np.ndarray:
    return np.arange(1, count("rho_steps", rho_steps) + 1) / rho_steps


def _public(value: Any) -> Any:
    """A parameter as it may be published: a file by its name, without the folders of this machine."""
    return PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else value
