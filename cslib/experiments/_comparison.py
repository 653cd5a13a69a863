"""Several solvers' results on the same problems, as tables, leads and figures."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from string import ascii_lowercase
from typing import TYPE_CHECKING

import numpy as np

from cslib._arrays import Array
from cslib._checks import refuse_unknown
from cslib.experiments import _notes
from cslib.experiments._method import Method
from cslib.experiments._metrics import Metric, MetricLike, as_metric
from cslib.experiments._present import File, Presented, saved
from cslib.experiments._stats import Estimate, mean, mean_ratio, resampled_interval, resampled_means, varying
from cslib.experiments._transition import TransitionComparison  # noqa: F401  (earlier pickles look for it here)
from cslib.experiments._trial import SETTINGS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

EXACT_DB = -100.0  # without noise, an NMSE below this shows only a solver's tolerance
SAME_TIME = 1.1  # times within this ratio are a tie


class Comparison(Presented):
    """What `cslib.compare` found.

    A ``metric`` is ``"nmse_db"`` (the mean of ‖x̂ − x‖²/‖x‖², in dB), ``"error"`` (the mean of ‖x̂ − x‖/‖x‖),
    ``"success"``, ``"support_found"`` (among the k largest entries), ``"seconds"``, or a function from ``trials`` to
    a value for each row, of which more is better. The first use of ``"seconds"`` times the solvers, one at a time.

    Attributes
    ----------
    trials : DataFrame
        A row for each solve: ``solver``, the settings, ``trial``, the relative ``error``, ``max_error``,
        ``support_found``, ``n_iter`` and ``success``. A varied option is a setting, and so is the ``iteration`` of a
        history. An option with the name of another column, such as ``k``, has the column ``k_option``.
    told : dict
        The facts that each solver was told.
    """

    _options: tuple[str, ...] = ()

    def __init__(
        self,
        trials: "DataFrame",
        _methods: Mapping[str, Method],
        _success: float,
        _time: Callable[[], "DataFrame"],
        _options: tuple[str, ...] = (),
    ) -> None:
        super().__init__(_methods)
        self.trials, self._success, self._time, self._options = trials, _success, _time, _options

    def __repr__(self) -> str:
        return repr(self.table().round(1))

    @cached_property
    def _settings(self) -> list[str]:
        """The columns that tell the settings apart, with that for the axis last: the iteration, or the longest."""
        found = varying(self.trials, options=self._options) or ["k" if self.trials["k"].any() else "m"]
        return sorted(found, key=lambda name: (name == "iteration", self.trials[name].nunique()))

    def where(self, query: str) -> "Comparison":
        """The same comparison on some of its settings, such as ``"k >= 20 and snr_db == 30"``."""
        try:
            chosen = self._asked.eval(query, level=1)
        except NameError as error:
            raise ValueError(f"{error}: where selects by {', '.join(self._asked)}") from None
        if getattr(chosen, "dtype", None) != np.dtype(bool):
            raise ValueError(f'where takes a condition, such as "k == 20"; got {query!r}')
        if (trials := self.trials[chosen]).empty:
            raise ValueError(f"no trial has {query}")
        methods = {name: self._methods[name] for name in trials["solver"].unique()}
        return Comparison(trials, methods, self._success, partial(getattr, self, "_timings"), self._options)

    @property
    def _asked(self) -> "DataFrame":
        """The columns that say which solve a row is. Selecting by an outcome would unpair the trials."""
        return self.trials.filter(["solver", *SETTINGS, *self._options, "trial"])

    @cached_property
    def _timings(self) -> "DataFrame":
        return self.trials if "seconds" in self.trials else self._time().merge(self._asked)

    def _rows(self, metric: MetricLike) -> "DataFrame":
        return self._timings if metric == "seconds" else self.trials

    def samples(self, metric: MetricLike = "error") -> dict[str, "DataFrame"]:
        """For each solver, what a metric averages: a row for each trial, and a column for each setting."""
        return self._samples(metric, list(self._methods))

    def _samples(self, metric: MetricLike, solvers: list[str]) -> dict[str, "DataFrame"]:
        rows = self._rows(metric)
        rows = rows[["solver", "trial", *self._settings]].assign(value=as_metric(metric)[1].of(rows))
        rows = rows[rows["solver"].isin(solvers)]
        if rows.duplicated(["solver", "trial", *self._settings]).any():
            raise ValueError(f"two ensembles are alike in {', '.join(self._asked.columns[1:-1])}: compare them apart")
        samples = {}
        for name, solves in rows.groupby("solver", sort=False):
            samples[name] = solves.pivot(index="trial", columns=self._settings, values="value")
            if samples[name].size > len(solves):
                raise ValueError(f"{name} has different trials at different settings: select the same ones at each")
        return samples

    def curves(self, metric: MetricLike = "nmse_db") -> "DataFrame":
        """A row for each solver and setting, with the metric and its 95 % interval from ``low`` to ``high``."""
        import pandas as pd

        name, meaning = as_metric(metric)
        tables = {
            solver: pd.DataFrame(meaning.estimates(values.to_numpy()), values.columns).rename(columns={"value": name})
            for solver, values in self.samples(metric).items()
        }
        return pd.concat(tables, names=["solver"]).sort_index(level=self._settings, sort_remaining=False).reset_index()

    def table(self, metric: MetricLike = "nmse_db") -> "DataFrame":
        """A row for each setting and a column for each solver. It is shown with what each was told."""
        import pandas as pd

        name, meaning = as_metric(metric)
        levels = {solver: meaning.level(values.mean(skipna=False)) for solver, values in self.samples(metric).items()}
        return self._noted(pd.DataFrame(levels).sort_index().rename_axis(columns=name), self._notes(metric))

    def _notes(self, metric: MetricLike) -> list[str]:
        rows = self._rows(metric)
        notes = [_notes.problems(rows, [*SETTINGS, *self._options]), *_notes.terms(self._methods, rows)]
        if metric == "seconds":
            notes.append("Timed one solve at a time, on one thread, without cslib's compiled kernels.")
        if metric == "success":
            notes.append(f"Success is a relative error under {self._success:g}.")
        if metric in ("seconds", "support_found") and "iteration" in rows:
            notes.append(f"The {as_metric(metric)[1].label} is that of the whole solve, and not of an iteration.")
        return notes

    @cached_property
    def _exact_db(self) -> float:
        snr_db = np.asarray(self.trials.get("snr_db", 0.0), float)
        return min(EXACT_DB, -20 - snr_db[np.isfinite(snr_db)].max(initial=0))

    def _lead(self, meaning: Metric, a: Array, b: Array) -> Estimate:
        if not meaning.decibels:
            span = meaning.limits[1] - meaning.limits[0]
            return mean(meaning.sign * (a.astype(float) - b).mean(axis=1)).clip(-span, span)

        def gain(a: Array, b: Array) -> Array:
            ours, theirs = (np.maximum(meaning.level(means), self._exact_db) for means in (a, b))
            return np.mean(theirs - ours, axis=-1)

        value = float(gain(a.mean(0), b.mean(0)))
        return resampled_interval(value, gain(resampled_means(a), resampled_means(b)), len(a))

    def _pair(self, a: str, b: str, metric: MetricLike) -> tuple[Array, Array]:
        refuse_unknown("solver", [a, b], self._methods)
        return _paired(self._samples(metric, [a, b]), a, b)

    def lead(self, a: str, b: str, metric: MetricLike = "nmse_db") -> Estimate:
        """By how much ``a`` is better than ``b`` on the same problems, on average over the settings.

        An NMSE below −100 dB counts as −100 dB, since it shows only where a solver chose to stop.
        """
        return self._lead(as_metric(metric)[1], *self._pair(a, b, metric))

    def ratio(self, a: str, b: str, metric: MetricLike = "error") -> Estimate:
        """The mean of a metric for ``a`` over that for ``b``, on the same problems and over all the settings."""
        return mean_ratio(*(values.mean(axis=1) for values in self._pair(a, b, metric)))

    def plot(
        self,
        metric: MetricLike | Sequence[MetricLike] = "nmse_db",
        *,
        x: str | None = None,
        width: str | float = "page",
        file: File = None,
        **axis: object,
    ) -> "Axes | Array":
        """Draw each solver's curve with its 95 % interval, and say underneath what each was told.

        Parameters
        ----------
        metric : str, callable or a list of them, optional
            Each metric has a panel of its own.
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
        return saved(self._draw(metric, x, width, pyplot=True, **axis)[0], file)

    def _draw(
        self,
        metric: MetricLike | Sequence[MetricLike] = "nmse_db",
        x: str | None = None,
        width: str | float = "page",
        *,
        pyplot: bool,
        **axis: object,
    ) -> tuple["Axes | Array", "DataFrame | dict[str, DataFrame]"]:
        """The axes, and the numbers behind them: a table, or one for each metric."""
        metrics = [metric] if isinstance(metric, str) or callable(metric) else list(metric)
        if not metrics:
            raise ValueError("metric is empty: give at least one")
        x = x or self._settings[-1]
        refuse_unknown("x", [x], self._settings)
        if blank := [setting for setting in self._settings if self.trials[setting].isna().any()]:
            raise ValueError(f"only some ensembles have {blank[0]}, so a figure would lose the others: give it to all")
        panels, numbers, notes = {}, {}, []
        for letter, each in zip(ascii_lowercase, metrics):
            numbers[letter] = self.curves(each)
            notes += self._notes(each)
            for title, draw in self._panels(numbers[letter].copy(), each, x, axis, notes).items():
                panels[f"({letter}) {title}".strip() if len(metrics) > 1 else title] = draw
        axes = self._figure(panels, list(dict.fromkeys(notes)), width, pyplot, sharey=len(metrics) == 1)
        return axes, numbers if len(metrics) > 1 else numbers["a"]

    def _panels(
        self, curves: "DataFrame", metric: MetricLike, x: str, axis: dict[str, object], notes: list[str]
    ) -> dict[str, Callable[..., None]]:
        """The title of each panel of one metric, and what draws it. Any remark is added to ``notes``."""
        from cslib.report import Look, lines

        name, meaning = as_metric(metric)
        if meaning.decibels and (curves[name] < self._exact_db).any():
            curves[[name, "low", "high"]] = curves[[name, "low", "high"]].clip(lower=self._exact_db)
            notes.append(f"Levels below {_notes.shown(self._exact_db)} dB are drawn there.")
        settings: Look = {"xlabel": _notes.words(x)[0], "ylabel": meaning.label}
        if metric == "seconds":
            settings["yscale"] = "log"
        values = list(curves[x].drop_duplicates().sort_values())
        if len(values) == 1 or any(isinstance(value, str) or np.isinf(value) for value in values):
            curves[x] = curves[x].map(values.index)  # evenly spaced, since they have no place on a scale
            settings |= {"xticks": range(len(values)), "xticklabels": list(map(_notes.shown, values))}
        others = [setting for setting in self._settings if setting != x]
        return {
            _notes.phrase(dict(zip(others, key))): partial(lines, curves=rows, x=x, y=name, **settings | axis)
            for key, rows in (curves.groupby(others) if others else [((), curves)])
        }

    def to_latex(self, metric: MetricLike = "nmse_db", *, width: str = "column", file: File = None) -> str:
        """The `table` as a booktabs float, with the best of each row and its ties in bold.

        With ``width="page"`` it spans both columns of a page. ``file`` also gets it.
        """
        table, meaning, samples = self.table(metric), as_metric(metric)[1], self.samples(metric)

        def ties(setting: object, solver: str, rivals: list[str]) -> bool:
            best = (meaning.sign * table.loc[setting, rivals]).idxmax()
            ours, theirs = table.loc[setting, [solver, best]]
            if text(ours) == text(theirs) or (metric == "seconds" and ours <= SAME_TIME * theirs):
                return True
            pair = _paired({name: samples[name].filter(items=[setting]) for name in (best, solver)}, best, solver)
            return -np.inf < self._lead(meaning, *pair).low <= 0  # too few trials for an interval show no tie

        def text(value: float) -> str:
            exact = meaning.decibels and value < self._exact_db
            return f"< {self._exact_db:g}" if exact else format(value, meaning.layout)

        return self._latex(table, f"{meaning.label[0].upper()}{meaning.label[1:]}:", text, ties, width, file)


def _paired(samples: Mapping[str, "DataFrame"], a: str, b: str) -> tuple[Array, Array]:
    """The samples of two solvers, which must be of the same problems."""
    if not all(ours.equals(theirs) for ours, theirs in zip(samples[a].axes, samples[b].axes)):
        raise ValueError(f"{a} and {b} have different settings or trials here, so they cannot be paired")
    return samples[a].to_numpy(), samples[b].to_numpy()
