"""Long runs are never lost, and never stale."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cslib
from cslib.experiments import Method, StoreError, _session
from cslib.experiments._fingerprint import Fingerprint
from cslib.experiments._store import Store

small = partial(cslib.phase_transition, n=40, deltas=[0.3, 0.6], trials=8, n_jobs=1)
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
SCRIPT = """
import os, sys, time, cslib

def slow(A, y, k):
    time.sleep(0.003)
    if os.path.exists("die"):
        os._exit(1)
    return cslib.omp(A, y, k)

if __name__ == "__main__":
    t = cslib.phase_transition(slow, 40, [0.3, 0.6], 30, store="trials.sqlite", n_jobs=2)
    print(t.cells.to_csv())
"""


@pytest.fixture
def store(tmp_path):
    return tmp_path / "trials.sqlite"


def rows(path):
    try:
        with closing(sqlite3.connect(f"file:{path}?mode=rw", uri=True)) as db:
            return db.execute("SELECT count(*) FROM trials").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def launch(folder, **options):
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def unbroken():
    return small(Method(cslib.omp, told=("k",)), trials=30).cells.to_csv().strip()


def test_a_second_run_solves_nothing_and_more_trials_solve_only_the_new_ones(store, monkeypatch):
    first, trials = small(cslib.omp, store=store, exhaustive=True), []
    work = _session._pool.work
    monkeypatch.setattr(_session._pool, "work", lambda *task: trials.append(task[2]) or work(*task))
    assert small(cslib.omp, store=store, exhaustive=True).cells.equals(first.cells) and not trials
    more = small(cslib.omp, store=store, exhaustive=True, trials=10)
    assert set(trials) == {8, 9} and more.cells.equals(small(cslib.omp, exhaustive=True, trials=10).cells)
    assert small(cslib.omp, store=store).cells.equals(small(cslib.omp).cells)


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"coefficients": "gaussian"}, {"n": 41}, {"solver": Method(cslib.omp, max_iter=2)}]
)
def test_another_setting_gets_its_own_trials(store, change):
    small(cslib.omp, store=store)
    settings = {"solver": cslib.omp} | change
    assert small(store=store, **settings).cells.equals(small(**settings).cells)


CELL = '''
import functools, numpy as np
LIMIT, TABLE = 3, np.ones(2)
class Tool:
    def size(self): return 1
@functools.cache
def helper(): return 5
def make(step):
    def solver(A, y, scale=2, *, tool=Tool()):
        """Words."""
        return [np.sin(y) * LIMIT * TABLE + helper() + step + scale + tool.size() for _ in "a"]  # remark
    return solver
solver = make(7)
'''


def digest(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return str(Fingerprint(namespace["solver"]))


@pytest.mark.parametrize(
    "edit",
    [
        ("= 3,", "= 4,"),
        ("ones", "zeros"),
        ("return 1", "return 0"),
        ("return 5", "return 6"),
        ("=2", "=3"),
        ("(7)", "(8)"),
        ("sin", "cos"),
        ("+ step", "- step"),
    ],
)
def test_any_edit_that_a_solver_can_reach_changes_its_key(edit):
    assert digest(CELL.replace(*edit)) != digest(CELL)


def test_comments_and_unrelated_code_do_not():
    assert digest("other = 1\n\n" + CELL.replace("Words", "More words").replace("remark", "")) == digest(CELL)


def test_keys_are_the_same_in_another_process():
    code = (
        "import cslib; from cslib.experiments._fingerprint import Fingerprint as F; print(F(*cslib.SOLVERS.values()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(
        Fingerprint(*cslib.SOLVERS.values())
    )


def test_an_edited_module_reaches_the_store_and_the_workers(store, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    successes = []
    for factor in ("1", "100"):
        (tmp_path / "edited.py").write_text(
            f"import cslib\ndef gain(): return {factor}\ndef f(A, y): return gain() * cslib.omp(A, y).x"
        )
        sys.modules.pop("edited", None)
        successes.append(small(__import__("edited").f, store=store, n_jobs=2).cells.successes.sum())
    assert successes[0] > 0 == successes[1]


@posix
@pytest.mark.parametrize("accident", ["interrupt", "kill", "dead worker", "full disk"])
def test_a_broken_run_resumes_to_the_counts_of_an_unbroken_one(store, accident):
    import resource

    def limit():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if accident == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (24576, 24576))

    process, deadline = launch(store.parent, preexec_fn=limit), time.time() + 60
    while rows(store) < 2 and process.poll() is None and time.time() < deadline:
        time.sleep(0.02)
    if accident == "dead worker":
        (store.parent / "die").touch()
    elif accident != "full disk":
        process.send_signal(signal.SIGINT if accident == "interrupt" else signal.SIGKILL)
    errors = process.communicate(timeout=60)[1]  # which also shows that no worker outlives it
    assert process.returncode != 0 and rows(store) > 0
    assert accident in ("interrupt", "kill") or "resume" in errors.strip().splitlines()[-1]
    (store.parent / "die").unlink(missing_ok=True)
    assert launch(store.parent).communicate(timeout=60)[0].strip() == unbroken()


def test_two_runs_share_one_store(store):
    both = [launch(store.parent), launch(store.parent)]
    assert [process.communicate(timeout=90)[0].strip() for process in both] == [unbroken()] * 2


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        ("PRAGMA user_version = 2", "format version 2, from a newer cslib"),
        ("PRAGMA application_id = 5", "not a cslib trial store"),
        ("UPDATE trials SET measures = zeroblob(length(measures))", "damaged"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: b"Dear diary" * 100, "damaged or not a trial store"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_left_untouched(store, harm, message):
    small(cslib.omp, store=store)
    if callable(harm):
        store.write_bytes(harm(store.read_bytes()))
    else:
        with closing(sqlite3.connect(store)) as db, db:
            db.execute(harm)
    before = store.read_bytes()
    with pytest.raises(StoreError, match=message):
        small(cslib.omp, store=store)
    assert store.read_bytes() == before


def test_format_1_keeps_opening(store):
    with closing(sqlite3.connect(store)) as db:
        db.executescript((Path(__file__).parent / "data" / "store_format_1.sql").read_text())
    with closing(Store(store)) as opened:
        ((trial, ks, measures, seconds),) = opened.load("key")
    assert (trial, ks, seconds) == (3, [5, 6], 0.25) and np.array_equal(measures, np.arange(8).reshape(2, 4))
