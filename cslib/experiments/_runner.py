"""Sweeps: several solvers on the same random problems."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from typing import TYPE_CHECKING

from cslib._checks import count
from cslib.experiments import _pool
from cslib.experiments._cache import Store
from cslib.experiments._method import Solver, as_method
from cslib.experiments._record import Record
from cslib.experiments._replay import Replay
from cslib.experiments._session import Session, say
from cslib.problems import Ensemble

if TYPE_CHECKING:
    from pandas import DataFrame

Sparsities = Iterable[int] | Callable[[Ensemble], Iterable[int]]


class Runner:
    """Runs Monte Carlo trials. What they give depends on ``seed`` alone.

    Parameters
    ----------
    seed : int, optional
    n_jobs : int, optional
        The worker processes, each with one BLAS thread. −1 is one for each core.
    store : path, optional
        An SQLite file that keeps finished trials, so that a run can resume or be extended.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used instead.

    Attributes
    ----------
    seconds : float
        The processor time of all the trials behind its results, those taken from the store included.

    Examples
    --------
    >>> import cslib
    >>> table = Runner(n_jobs=1).sweep({"omp": cslib.omp}, Ensemble(n=64, m=32), ks=[2, 30], trials=5)
    >>> (table.groupby("k").error.max() < 1e-9).tolist()
    [True, False]
    """

    _replay: Replay | None = None  # a notebook's `Run` may read its trials from a record,
    _recording: Record | None = None  # or add them to one

    def __init__(
        self, seed: int = 0, n_jobs: int = -1, store: str | PathLike[str] | None = None, scheduler: str | None = None
    ) -> None:
        self.seed = count("seed", seed, 0)
        if not isinstance(n_jobs, int) or n_jobs == 0:
            raise ValueError(f"n_jobs must be a number of workers, or -1 for all cores, got {n_jobs!r}")
        self._n_jobs, self._store, self._scheduler = n_jobs, store, scheduler
        self.seconds = 0.0

    @contextmanager
    def _session(self, here: bool = False) -> Iterator[Session]:
        with ExitStack() as stack:
            store = stack.enter_context(closing(Store(self._store))) if self._store and not here else None
            pool = _pool.local(1 if here else self._n_jobs)
            if self._scheduler and not here:
                pool = stack.enter_context(_pool.cluster(self._scheduler))
            session = Session(self.seed, pool, store, self._replay)
            yield session
            if self._replay:
                self._replay.finish(session.series, session.solve_again)
            if self._recording:
                for name in self._recording.add(session.series, on_cluster=isinstance(pool, _pool.Cluster)):
                    say(f"two experiments with {name} differ only in their code, so neither is recorded: rename one")
            self.seconds += sum(series.seconds() for series in session.series)

    def sweep(
        self,
        solvers: Mapping[str, Solver],
        ensembles: Ensemble | Iterable[Ensemble],
        ks: Sparsities = (0,),
        *,
        trials: int,
        history: int = 0,
        largest: bool = False,
    ) -> "DataFrame":
        """Solve the same problems with each solver.

        Parameters
        ----------
        solvers : mapping of str to callable or Method
        ensembles : Ensemble or iterable of Ensemble
        ks : iterable of int, or a function from an ensemble to one
            The sparsities. Leave it out for ensembles with a prior. In a trial they share the matrix.
        trials : int
        history : int, optional
            Report the error after each of this many iterations instead, in rows numbered by ``iteration``. A
            solver with no ``callback`` has its final error in every row.
        largest : bool, optional
            Seek the support among an estimate's k largest entries, and not among all its nonzeros.

        Returns
        -------
        DataFrame
            A row for each solve: ``solver``, the ensemble's settings, ``k`` and ``trial``, then the relative
            ``error``, the largest absolute one ``max_error``, ``support_found`` and ``n_iter``.
        """
        import pandas as pd

        trials, settings = count("trials", trials), _settings(ensembles, ks)
        ensembles, history = [ensemble for ensemble, _ in settings], count("history", history, 0)
        with self._session() as session:
            plan = [
                (name, series, ks)
                for name, solver in solvers.items()
                for series, (_, ks) in zip(session.open(as_method(solver), ensembles, history, largest), settings)
            ]
            session.fill([(series, ks) for _, series, ks in plan], trials, ", ".join(solvers)[:30])
            tables = [series.table(name, ks, trials) for name, series, ks in plan]
        return pd.concat(tables, ignore_index=True)

    def time(
        self,
        solvers: Mapping[str, Solver],
        ensembles: Ensemble | Iterable[Ensemble],
        ks: Sparsities = (0,),
        *,
        trials: int,
    ) -> "DataFrame":
        """`sweep`, with a column of ``seconds``: one solve at a time, here, on one thread, and never stored.

        The solvers take turns on each problem, so that a change in the machine's speed touches all alike. None
        uses a compiled kernel, since only some have one.
        """
        import pandas as pd

        trials, settings = count("trials", trials), _settings(ensembles, ks)
        with self._session(here=True) as session:
            groups = session.time(list(map(as_method, solvers.values())), settings, trials)
            tables = [
                series.table(name, ks, trials).assign(turn=turn)
                for turn, (group, (_, ks)) in enumerate(zip(groups, settings))
                for name, series in zip(solvers, group)
            ]
        return pd.concat(tables).sort_values(["trial", "turn", "k"], ignore_index=True).drop(columns="turn")


def _settings(ensembles: Ensemble | Iterable[Ensemble], ks: Sparsities) -> list[tuple[Ensemble, list[int]]]:
    """Each ensemble that has any sparsities, with those."""
    ensembles = [ensembles] if isinstance(ensembles, Ensemble) else ensembles
    ks = ks if callable(ks) else list(ks)
    settings = [(e, sorted({count("k", k, 0) for k in (ks(e) if callable(ks) else ks)})) for e in ensembles]
    if not any(ks for _, ks in settings):
        raise ValueError("there is nothing to solve: give at least one ensemble and one sparsity")
    return [(ensemble, ks) for ensemble, ks in settings if ks]
