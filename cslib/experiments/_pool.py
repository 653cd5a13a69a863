"""Where trials run: in joblib's worker processes, or on a Dask cluster."""

import io
import os
import pickle
import pkgutil
import sys
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache, cached_property, lru_cache
from itertools import islice
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController

from cslib._arrays import Array
from cslib.experiments._cache import CACHED, LOCKS, Sources, is_own, sources

if TYPE_CHECKING:
    from distributed import Client

# An index, a function of (trial, ks), packed or not, and its arguments.
Task = tuple[int, Callable[..., Array] | bytes, int, list[int]]
Outcome = tuple[int, Array, float]  # the index, the measures, and the processor seconds
PARCEL = 0.05  # seconds of work to send a worker at once, since each sending costs about a millisecond


class _Packer(cloudpickle.Pickler):
    """Also sends by value what cloudpickle would send by name, or cannot send."""

    def reducer_override(self, thing: Any) -> object:
        if isinstance(thing, CACHED) and is_own(thing.__module__):
            state = {key: value for key, value in vars(thing).items() if key != "cache_parameters"}
            return _cached, (uuid.uuid4().hex, thing.__wrapped__, thing.cache_parameters()), state
        if isinstance(thing, cached_property):
            return cached_property, (thing.func,), {"attrname": thing.attrname}
        if type(thing) in LOCKS:
            return LOCKS[type(thing)], ()
        if isinstance(thing, WeakKeyDictionary):
            return WeakKeyDictionary, (dict(thing),)
        if type(thing).__name__ in ("ContextVar", "fortran"):  # behind np.errstate, and BLAS: find a library's name
            for name, module in sys.modules.copy().items():
                for key, value in getattr(module, "__dict__", {}).items():
                    if value is thing and not is_own(name):
                        return pkgutil.resolve_name, (f"{name}:{key}",)
        if isinstance(thing, ModuleType) and thing.__name__ in cloudpickle.list_registry_pickle_by_value():
            state = {k: v for k, v in vars(thing).items() if k not in ("__builtins__", "__loader__", "__spec__")}
            return ModuleType, (thing.__name__,), state  # not as an argument, so that modules may refer to each other
        if sys.version_info >= (3, 14) and isinstance(thing, FunctionType):
            import annotationlib

            try:
                annotationlib.get_annotations(thing)  # as cloudpickle is about to do
            except NameError:  # they use names imported under TYPE_CHECKING, so keep them as text
                thing.__annotations__ = annotationlib.get_annotations(thing, format=annotationlib.Format.STRING)
        return super().reducer_override(thing)


@lru_cache(256)
def _slot(mark: str) -> dict[str, object]:
    return {}


def _cached(mark: str, function: Callable[..., object], parameters: dict[str, Any]) -> object:
    """``function`` under a cache, which a worker keeps for the tasks of one series."""
    return _slot(mark).setdefault("function", lru_cache(**parameters)(function))


def pack(function: Callable[..., Array], modules: set[str]) -> bytes:
    """Pickle with the user's modules by value: a worker may lack them, and their files may differ from memory."""
    names = (modules & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
    fresh, packed = [sys.modules[name] for name in names], io.BytesIO()
    for module in fresh:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Packer(packed).dump(function)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise ValueError(f"the solver cannot be sent to a worker ({error}); pass n_jobs=1") from error
    finally:
        for module in fresh:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """A context with one BLAS thread. joblib does not see to that at ``n_jobs=1``, nor Dask at all."""
    return _controller().limit(limits=1)


def work(index: int, function: Callable[..., Array] | bytes, trial: int, ks: list[int]) -> Outcome:
    """Run one task."""
    measure = pickle.loads(function) if isinstance(function, bytes) else function
    with one_thread():
        start = time.thread_time()
        return index, measure(trial=trial, ks=ks), time.thread_time() - start


def _work_through(parcel: list[Task]) -> list[tuple[Outcome, float]]:
    """Each outcome, with its time on the clock: a solver that waits for another program uses no processor."""
    timed = []
    for task in parcel:
        start = time.perf_counter()
        timed.append((work(*task), time.perf_counter() - start))
    return timed


def _start_worker(parent: int, *era: object) -> None:
    """Prepare one of joblib's processes."""
    # Once it has freed a block this large, glibc reuses smaller ones. Fresh pages cost up to a fifth of a trial.
    np.empty(30 * 2**20, np.uint8)

    def end_with_parent() -> None:
        """Left behind by a killed kernel, a worker would idle for five minutes."""
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # on Windows a launcher may stand between the two
        threading.Thread(target=end_with_parent, daemon=True).start()


class Pool:
    """This process alone."""

    name = "here"

    def ready(self, packages: set[str], found: Sources, changed: float) -> list[Sources]:
        """Prepare for code whose files last ``changed`` at that time.

        Return ``packages`` as each machine that runs trials has them. On this one they are as ``found``.
        """
        return [found]

    def run(self, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        """The outcomes, in any order."""
        return (work(*task) for task in tasks)


class Workers(Pool):
    """Processes on this machine. They are reused until a file that they may have imported changes."""

    name = "workers"
    _changed = 0.0  # shared, like joblib's processes

    def __init__(self, n_jobs: int) -> None:
        self._n_jobs = n_jobs

    def ready(self, packages: set[str], found: Sources, changed: float) -> list[Sources]:
        Workers._changed = max(Workers._changed, changed)
        return [found]

    def run(self, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        from joblib import Parallel, delayed

        # joblib starts fresh workers when these arguments differ from the last ones.
        era = os.getpid(), Workers._changed, os.getcwd(), *sys.path
        setup = {"backend": "loky", "initializer": _start_worker, "initargs": era, "return_as": "generator_unordered"}
        # Tasks differ a hundredfold in cost, which misleads joblib's own choice of batch size.
        parallel = Parallel(self._n_jobs, batch_size=1, pre_dispatch="8*n_jobs", **setup)
        tasks = list(tasks)
        functions = {index: function for index, function, _, _ in tasks}
        longest: dict[object, float] = {}
        try:
            for outcomes in parallel(delayed(_work_through)(parcel) for parcel in _parcels(tasks, longest)):
                for outcome, seconds in outcomes:
                    function = functions[outcome[0]]
                    longest[function] = max(seconds, longest.get(function, 0.001))
                    yield outcome
        except BrokenExecutor as error:
            raise RuntimeError(
                "a worker process died, perhaps for lack of memory. With a store, the same command resumes"
            ) from error


def _parcels(tasks: list[Task], seconds: dict[object, float]) -> Iterator[list[Task]]:
    """Quick tasks in groups. ``seconds`` says, as it becomes known, how long each function takes."""
    parcel, cost = [], 0.0
    for task in tasks:
        parcel.append(task)
        cost += seconds.get(task[1], PARCEL)
        if cost >= PARCEL or task is tasks[-1]:
            yield parcel
            parcel, cost = [], 0.0


def local(n_jobs: int) -> Pool:
    """A pool on this machine. Where joblib would have one worker, it would use this process."""
    from joblib import effective_n_jobs

    return Pool() if effective_n_jobs(n_jobs) == 1 else Workers(n_jobs)


class Cluster(Pool):
    """The workers of a Dask scheduler, which reruns the tasks of any that die."""

    name = "workers"

    def __init__(self, client: "Client") -> None:
        self._client = client

    def ready(self, packages: set[str], found: Sources, changed: float) -> list[Sources]:
        return list(self._client.run(_as_a_worker_has, packages).values())

    def run(self, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        from distributed import as_completed

        client = self._client
        futures = (client.submit(work, *task, pure=False) for task in tasks)
        running = as_completed(list(islice(futures, 64 + 8 * sum(client.nthreads().values()))), loop=client.loop)
        for future in running:
            yield future.result()
            running.update(list(islice(futures, 1)))


def _as_a_worker_has(packages: set[str]) -> Sources:
    """Make a Dask worker, which is not ours to restart, import the user's modules afresh."""
    for name in sys.modules.copy():
        if name.partition(".")[0] in packages - {"__main__"} and is_own(name):
            del sys.modules[name]
    return sources(packages, follow=True)


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """Connect to a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise RuntimeError('a scheduler needs Dask: in the checkout, run pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise ConnectionError(f"the Dask scheduler at {address} has had no worker for a minute") from None
        yield Cluster(client)
