"""Where trials run: in joblib's worker processes, or on a Dask cluster."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache
from itertools import islice
from types import ModuleType
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

from cslib._arrays import Array

Task = tuple[int, bytes, int, list[int]]  # an index, a packed function of (trial, ks), and its arguments
Outcome = tuple[int, Array, float]  # the index, the measures, and the processor seconds
Pool = Callable[[Iterable[Task]], Iterator[Outcome]]


def pack(function: Callable[..., Array], modules: set[ModuleType]) -> bytes:
    """Pickle with the user's modules by value: a worker may lack them, or hold a copy from before an edit."""
    fresh = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in fresh:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"the solver cannot be sent to a worker ({error}); pass n_jobs=1") from error
    finally:
        for module in fresh:
            cloudpickle.unregister_pickle_by_value(module)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A context with one BLAS thread. joblib does not see to that at ``n_jobs=1``, nor Dask at all."""
    return _controller().limit(limits=1)


def work(index: int, function: Any, trial: int, ks: list[int]) -> Outcome:
    """Run one task."""
    function = pickle.loads(function) if isinstance(function, bytes) else function
    with one_thread():
        start = time.thread_time()
        return index, function(trial=trial, ks=ks), time.thread_time() - start


def _end_with(parent: int) -> None:
    """Make a worker exit with its parent. Left behind by a killed kernel, it would idle for five minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # on Windows a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()


def local(n_jobs: int) -> Pool:
    """A pool of processes on this machine."""
    from joblib import Parallel, delayed

    setup = {"backend": "loky", "initializer": _end_with, "initargs": (os.getpid(),)}

    def run(tasks: Iterable[Task]) -> Iterator[Outcome]:
        # Tasks differ a hundredfold in cost, which misleads joblib's own choice of batch size.
        parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="8*n_jobs", **setup)
        try:
            yield from parallel(delayed(work)(*task) for task in tasks)
        except BrokenExecutor as error:
            raise RuntimeError(
                "a worker process died, perhaps for lack of memory. With a store, the same command resumes"
            ) from error

    return run


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """The workers of a Dask scheduler, which reruns the tasks of any that die."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise RuntimeError('a scheduler needs Dask: in the checkout, run pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None

    def run(tasks: Iterable[Task]) -> Iterator[Outcome]:
        futures = (client.submit(work, *task, pure=False) for task in tasks)
        running = as_completed(list(islice(futures, 64 + 8 * sum(client.nthreads().values()))), loop=client.loop)
        for future in running:
            yield future.result()
            running.update(list(islice(futures, 1)))

    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise ConnectionError(f"the Dask scheduler at {address} has had no worker for a minute") from None
        yield run
