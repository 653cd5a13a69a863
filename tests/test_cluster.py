"""Sweeps on a real Dask scheduler and two worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time

import pytest

import cslib


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [sys.executable, "-m", "distributed.cli.dask_" + arguments[0], *arguments[1:], "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    processes, file, deadline = [], tmp_path / "scheduler.json", time.time() + 60
    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().strip().endswith("}")) and time.time() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1")
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_counts(cluster, tmp_path):
    address, workers = cluster
    marks = str(tmp_path / "worker")

    def solver(A, y, k):
        import os

        open(f"{marks}{os.getpid()}", "w").close()
        time.sleep(0.004)
        return cslib.omp(A, y, k)

    def kill_one_once_both_are_busy():
        while len(list(tmp_path.glob("worker*"))) < 2 and not finished.wait(0.05):
            pass
        if not finished.is_set():
            workers[0].kill()

    finished, killer = threading.Event(), threading.Thread(target=kill_one_once_both_are_busy)
    killer.start()
    try:
        remote = cslib.phase_transition(solver, 40, [0.3, 0.6], 30, scheduler=address)
    finally:
        finished.set()
        killer.join()
    assert workers[0].poll() is not None and workers[1].poll() is None
    assert remote.cells.equals(cslib.phase_transition(solver, 40, [0.3, 0.6], 30, n_jobs=1).cells)


def test_workers_that_outlive_an_edit_run_the_new_code(cluster, tmp_path, monkeypatch):
    def solver(A, y):
        import on_the_cluster

        return on_the_cluster.GAIN * cslib.omp(A, y).x

    monkeypatch.syspath_prepend(tmp_path)
    successes = []
    for gain in (1, 100):
        (tmp_path / "on_the_cluster.py").write_text(f"GAIN = {gain}")
        t = cslib.phase_transition(solver, 40, [0.5], 4, scheduler=cluster[0], store=tmp_path / "trials.sqlite")
        successes.append(t.cells.successes.sum())
    assert successes[0] > 0 == successes[1]


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answers at {address}"):
            cslib.phase_transition(cslib.omp, 40, [0.5], 2, scheduler=address)
