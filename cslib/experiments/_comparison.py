"""Several solvers' results on the same problems, as tables, leads and figures."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib._arrays import Array
from cslib._atomic import write_files
from cslib._checks import refuse_unknown
from cslib.experiments import _notes
from cslib.experiments._method import Method
from cslib.experiments._metrics import Metric, as_metric
from cslib.experiments._stats import Estimate, mean, mean_ratio, resampled_interval, resampled_means, varying
from cslib.experiments._terms import facts_of
from cslib.experiments._transition import Transition
from cslib.experiments._trial import SETTINGS

if TYPE_CHECKING:
    from pandas import DataFrame

File = str | PathLike[str] | None
EXACT_DB = -100.0  # without noise, an NMSE below this shows only a solver's tolerance
SAME_TIME = 1.1  # times within this ratio are a tie
TIES = "Bold marks the best in each row, and those that a paired 95 % interval cannot tell from it."


class Comparison:
    """What `cslib.compare` found.

    A ``metric`` is ``"nmse_db"`` (the mean of ‖x̂ − x‖²/‖x‖², in dB), ``"error"`` (the mean of ‖x̂ − x‖/‖x‖),
    ``"success"``, ``"support_found"`` (among the k largest entries), ``"seconds"``, or a function from ``trials`` to
    a value for each row, of which more is better. The first use of ``"seconds"`` times the solvers, one at a time.

    Attributes
    ----------
    trials : DataFrame
        A row for each solve: ``solver``, the settings, ``trial``, the relative ``error``, ``max_error``,
        ``support_found``, ``n_iter`` and ``success``.
    told : dict
        The facts that each solver was told.
    """

    def __init__(
        self, trials: "DataFrame", _methods: Mapping[str, Method], _success: float, _time: Callable[[], "DataFrame"]
    ) -> None:
        self.trials, self._methods, self._success, self._time = trials, _methods, _success, _time
        self.told = {name: facts_of(method) for name, method in _methods.items()}

    def __repr__(self) -> str:
        return repr(self.table().round(1))

    @cached_property
    def _settings(self) -> list[str]:
        """The columns that tell the settings apart, the one with the most values last."""
        return sorted(varying(self.trials), key=lambda name: self.trials[name].nunique()) or ["k"]

    def where(self, query: str) -> "Comparison":
        """The same comparison on some of its settings, such as ``"k >= 20 and snr_db == 30"``."""
        try:
            trials = self.trials[self._asked.eval(query, level=1)]
        except NameError as error:
            raise ValueError(f"{error}: where selects by {', '.join(self._asked)}") from None
        if trials.empty:
            raise ValueError(f"no trial has {query}")
        methods = {name: self._methods[name] for name in trials["solver"].unique()}
        return Comparison(trials, methods, self._success, partial(getattr, self, "_timings"))

    @property
    def _asked(self) -> "DataFrame":
        """The columns that say which solve a row is. Selecting by an outcome would unpair the trials."""
        return self.trials.filter(["solver", *SETTINGS, "trial"])

    @cached_property
    def _timings(self) -> "DataFrame":
        return self.trials if "seconds" in self.trials else self._time().merge(self._asked)

    def _rows(self, metric: Any) -> "DataFrame":
        return self._timings if metric == "seconds" else self.trials

    def samples(self, metric: Any = "error") -> dict[str, "DataFrame"]:
        """For each solver, what a metric averages: a row for each trial, and a column for each setting."""
        rows = self._rows(metric)
        rows = rows[["solver", "trial", *self._settings]].assign(value=as_metric(metric)[1].of(rows))
        return {
            name: table.pivot(index="trial", columns=self._settings, values="value")
            for name, table in rows.groupby("solver", sort=False)
        }

    def curves(self, metric: Any = "nmse_db") -> "DataFrame":
        """A row for each solver and setting, with the metric and its 95 % interval from ``low`` to ``high``."""
        import pandas as pd

        name, meaning = as_metric(metric)
        tables = {
            solver: pd.DataFrame(meaning.estimates(values.to_numpy()), values.columns).rename(columns={"value": name})
            for solver, values in self.samples(metric).items()
        }
        return pd.concat(tables, names=["solver"]).sort_index(level=self._settings, sort_remaining=False).reset_index()

    def table(self, metric: Any = "nmse_db") -> "DataFrame":
        """A row for each setting and a column for each solver. It is shown with what each was told."""
        from cslib.report import Noted

        name, meaning = as_metric(metric)
        table = Noted(
            {solver: meaning.level(values.mean(skipna=False)) for solver, values in self.samples(metric).items()}
        )
        table = table.sort_index().rename_axis(columns=name)
        table.attrs["notes"] = self._notes(metric)
        return table

    def _notes(self, metric: Any) -> list[str]:
        rows = self._rows(metric)
        notes = [_notes.problems(rows), *_notes.terms(self._methods, rows)]
        if metric == "seconds":
            notes.append("Timed one solve at a time, on one thread, without cslib's compiled kernels.")
        if metric == "success":
            notes.append(f"Success is a relative error under {self._success:g}.")
        return notes

    @cached_property
    def _exact_db(self) -> float:
        snr_db = np.asarray(self.trials.get("snr_db", 0.0), float)
        return min(EXACT_DB, -20 - snr_db[np.isfinite(snr_db)].max(initial=0))

    def _lead(self, meaning: Metric, a: Array, b: Array) -> Estimate:
        if not meaning.decibels:
            span = meaning.limits[1] - meaning.limits[0]
            return mean(meaning.sign * (a.astype(float) - b).mean(axis=1)).clip(-span, span)

        def gain(a: Array, b: Array) -> Any:
            ours, theirs = (np.maximum(meaning.level(means), self._exact_db) for means in (a, b))
            return np.mean(theirs - ours, axis=-1)

        return resampled_interval(gain(a.mean(0), b.mean(0)), gain(resampled_means(a), resampled_means(b)), len(a))

    def _pair(self, a: str, b: str, metric: Any) -> tuple[Array, Array]:
        refuse_unknown("solver", [a, b], self._methods)
        samples = self.samples(metric)
        return samples[a].to_numpy(), samples[b].to_numpy()

    def lead(self, a: str, b: str, metric: Any = "nmse_db") -> Estimate:
        """By how much ``a`` is better than ``b`` on the same problems, on average over the settings.

        An NMSE below −100 dB counts as −100 dB, since it shows only where a solver chose to stop.
        """
        return self._lead(as_metric(metric)[1], *self._pair(a, b, metric))

    def ratio(self, a: str, b: str, metric: Any = "error") -> Estimate:
        """The mean of a metric for ``a`` over that for ``b``, on the same problems and over all the settings."""
        return mean_ratio(*(values.mean(axis=1) for values in self._pair(a, b, metric)))

    def plot(
        self,
        metric: Any = "nmse_db",
        *,
        x: str | None = None,
        width: str | float = "page",
        file: File = None,
        **axis: Any,
    ) -> Any:
        """Draw each solver's curve with its 95 % interval, and say underneath what each was told.

        Parameters
        ----------
        metric : str or callable, optional
        x : str, optional
            The setting on the axis, by default that with the most values. Any other that varies makes panels.
        width : {"column", "page"} or float, optional
            3.5 inches, 7, or that many.
        file : path, optional
            Where to save it, in the format of the suffix. A PDF embeds TrueType fonts.
        **axis
            Passed to ``Axes.set``.

        Returns
        -------
        Axes, or an array of them if there are panels
        """
        return _saved(self._draw(metric, x, width, **axis)[0], file)

    def _draw(
        self,
        metric: Any = "nmse_db",
        x: str | None = None,
        width: str | float = "page",
        pyplot: bool = True,
        **axis: Any,
    ) -> tuple[Any, "DataFrame"]:
        """The axes, and the numbers behind them."""
        from cslib.report import comparison_figure, lines

        x = x or self._settings[-1]
        refuse_unknown("x", [x], self._settings)
        (name, meaning), numbers, notes = as_metric(metric), self.curves(metric), self._notes(metric)
        curves = numbers.copy()
        if meaning.decibels and (curves[name] < self._exact_db).any():
            curves[[name, "low", "high"]] = curves[[name, "low", "high"]].clip(lower=self._exact_db)
            notes.append(f"Levels below {_notes.shown(self._exact_db)} dB are drawn there.")
        settings: dict[str, Any] = {"xlabel": _notes.WORDS[x][0], "ylabel": meaning.label}
        settings |= {"yscale": "log"} if metric == "seconds" else {}
        values = list(curves[x].drop_duplicates().sort_values())
        if len(values) == 1 or any(isinstance(value, str) or np.isinf(value) for value in values):
            curves[x] = curves[x].map(values.index)  # evenly spaced, since they have no place on a scale
            settings |= {"xticks": range(len(values)), "xticklabels": list(map(_notes.shown, values))}
        others = [setting for setting in self._settings if setting != x]
        groups = curves.groupby(others) if others else [((), curves)]
        panels = {_notes.phrase(dict(zip(others, key))): rows for key, rows in groups}

        def draw(ax: Any, rows: "DataFrame", looks: dict[str, Any]) -> None:
            lines(ax, rows, x, name, looks, **settings | axis)

        return comparison_figure(draw, panels, [*notes, "Bands are 95 % intervals."], width, pyplot), numbers

    def to_latex(self, metric: Any = "nmse_db", *, width: str = "column", file: File = None) -> str:
        """The `table` as a booktabs float, with the best of each row and its ties in bold.

        With ``width="page"`` it spans both columns of a page. ``file`` also gets it.
        """
        table, meaning, samples = self.table(metric), as_metric(metric)[1], self.samples(metric)

        def ties(setting: Any, solver: str) -> bool:
            best = (meaning.sign * table.loc[setting]).idxmax()
            ours, theirs = table.loc[setting, [solver, best]]
            if text(ours) == text(theirs) or (metric == "seconds" and ours <= SAME_TIME * theirs):
                return True
            pair = (samples[name][[setting]].to_numpy() for name in (best, solver))
            return -np.inf < self._lead(meaning, *pair).low <= 0  # too few trials for an interval show no tie

        def text(value: float) -> str:
            exact = meaning.decibels and value < self._exact_db
            return f"< {self._exact_db:g}" if exact else format(value, meaning.layout)

        return _latex(
            table, text, ties, [f"{meaning.label[0].upper()}{meaning.label[1:]}:", *table.attrs["notes"]], width, file
        )


class TransitionComparison:
    """What `cslib.compare_transitions` found.

    Attributes
    ----------
    transitions : dict of Transition
        Each solver's own, with its cells and its phase diagram.
    told : dict
        The facts that each solver was told.
    """

    def __init__(
        self, transitions: Mapping[str, Transition], _methods: Mapping[str, Method], _trials: Callable[[], "DataFrame"]
    ) -> None:
        self.transitions, self._methods, self._trials = dict(transitions), _methods, _trials
        self.told = {name: facts_of(method) for name, method in _methods.items()}

    def __repr__(self) -> str:
        return repr(self.table().round(3))

    @cached_property
    def trials(self) -> "DataFrame":
        """A row for each solve, as in `Comparison`, with its ``delta`` and ``rho``."""
        return self._trials()

    def curves(self) -> "DataFrame":
        """The columns ``solver, delta, rho50, low, high``."""
        import pandas as pd

        return pd.concat([transition.table() for transition in self.transitions.values()], ignore_index=True)

    def table(self) -> "DataFrame":
        """ρ₅₀, with a row for each δ and a column for each solver. It is NaN where it lies outside the grid."""
        from cslib.report import Noted

        deltas = next(iter(self.transitions.values())).deltas
        table = Noted({name: transition.rho50 for name, transition in self.transitions.items()}, deltas)
        table = table.rename_axis(index="delta", columns="rho50")
        table.attrs["notes"] = self._notes()
        return table

    def _notes(self) -> list[str]:
        return [_notes.problems(self.trials, ["m", "k"]), *_notes.terms(self._methods, self.trials)]

    def lead(self, a: str, b: str) -> Estimate:
        """By how much the transition of ``a`` lies above that of ``b``, on average over δ."""
        refuse_unknown("solver", [a, b], self.transitions)
        return self.transitions[a].estimate(lambda a, b: np.mean(a - b), self.transitions[b]).clip(-1, 1)

    def plot(self, *, width: str | float = "page", file: File = None, **axis: Any) -> Any:
        """Draw the transitions beside the ℓ1 curve, and return the axes. The options are those of `Comparison.plot`."""
        return _saved(self._draw(width, **axis)[0], file)

    def _draw(self, width: str | float = "page", pyplot: bool = True, **axis: Any) -> tuple[Any, "DataFrame"]:
        from cslib.report import comparison_figure, transitions

        curves, notes = self.curves(), [*self._notes(), "Half the recoveries succeed on a curve, and more below it."]
        if (curves["rho50"].isna() & (curves["low"] > 0)).any():
            notes.append("An arrowhead marks a transition above the grid.")

        def draw(ax: Any, rows: "DataFrame", looks: dict[str, Any]) -> None:
            transitions(ax, rows, looks, **axis)

        return comparison_figure(draw, {"": curves}, [*notes, "Bands are 95 % intervals."], width, pyplot), curves

    def to_latex(self, *, width: str = "column", file: File = None) -> str:
        """The `table` as a booktabs float, with the best of each row and its ties in bold.

        With ``width="page"`` it spans both columns of a page. ``file`` also gets it.
        """
        table = self.table()

        def ties(delta: float, solver: str) -> bool:
            i = list(table.index).index(delta)
            best = max(self.transitions.values(), key=lambda t: t.low[i] if np.isnan(t.rho50[i]) else t.rho50[i])
            lead = best.estimate(lambda a, b: a[i] - b[i], self.transitions[solver])
            return lead.value <= 0 or -np.inf < lead.low <= 0

        caption = ["The sparsity ρ = k/m at which half the recoveries succeed:", *table.attrs["notes"]]
        caption += ["A dash marks a transition outside the grid."] * bool(table.isna().any(axis=None))
        return _latex(table, lambda value: "–" if np.isnan(value) else f"{value:.3f}", ties, caption, width, file)


def _saved(axes: Any, file: File) -> Any:
    from cslib.report import save_figure

    if file is not None:
        save_figure(np.ravel(axes)[0].figure, file)
    return axes


def _latex(
    table: "DataFrame",
    text: Callable[[float], str],
    ties: Callable[[Any, str], bool],
    caption: Sequence[str],
    width: str,
    file: File,
) -> str:
    import pandas as pd

    from cslib.report import booktabs, label

    settings = table.index.to_frame().map(_notes.shown).rename(columns={"snr_db": "SNR (dB)", "delta": "δ"})
    cells = table.map(lambda value: text(value).replace("-", "−")).rename(columns=label)
    bold = pd.DataFrame([[ties(setting, solver) for solver in table] for setting in table.index])
    latex = booktabs(settings, cells, bold, [*caption, TIES], width)
    if file is not None:
        write_files({Path(file): latex.encode()})
    return latex
