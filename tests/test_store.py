"""Long runs are never lost, and never stale."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import cslib
from cslib.experiments import Method, Runner, StoreError, _pool
from cslib.experiments._cache.fingerprint import Fingerprint
from cslib.experiments._cache.store import Store
from cslib.problems import Ensemble

small = partial(cslib.phase_transition, n=40, deltas=[0.3, 0.6], trials=8, n_jobs=1)
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
SCRIPT = """
import os, sys, time, cslib

def slow(A, y, k):
    time.sleep(0.003)
    if os.path.exists("die"):
        os._exit(1)
    return cslib.omp(A, y, k)

def counts(n_jobs):
    return cslib.phase_transition(slow, 40, [0.3, 0.6], 30, store="trials.sqlite", n_jobs=n_jobs).cells.to_csv()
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


def launch(folder, n_jobs, **options):
    command = [sys.executable, "-c", f"{SCRIPT}\nprint(counts({n_jobs}))"]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def counts_in_this_process():
    namespace = {"__name__": "__main__"}
    exec(SCRIPT, namespace)
    return namespace["counts"](1).strip()


@cache
def unbroken():
    return small(Method(cslib.omp, told=("k",)), trials=30).cells.to_csv().strip()


def test_a_second_run_solves_nothing_and_more_trials_solve_only_the_new_ones(store, monkeypatch):
    first, trials = small(cslib.omp, store=store, exhaustive=True), []
    work = _pool.work
    monkeypatch.setattr(_pool, "work", lambda *task: trials.append(task[2]) or work(*task))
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
    return Fingerprint(namespace["solver"]).digest


@pytest.mark.parametrize("edit", [("ones", "zeros"), ("sin", "cos"), ("+ step", "- step")])
def test_another_operation_changes_the_key(edit):
    assert digest(CELL.replace(*edit)) != digest(CELL)


def test_comments_and_unrelated_code_do_not():
    assert digest("other = 1\n\n" + CELL.replace("Words", "More words").replace("remark", "")) == digest(CELL)


def python(folder, code, **settings):
    """What a program printed, and what it said on standard error."""
    (folder / "program.py").write_text(code)
    command, settings = [sys.executable, "-B", "program.py"], os.environ | settings
    done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


SWEEP = """
import cslib
from cslib.experiments import Runner
from cslib.problems import Ensemble
def mine(A, y): return cslib.omp(A, y)
Runner(n_jobs=1, store="trials.sqlite").sweep({"omp": cslib.omp, "mine": mine}, Ensemble(8, 4), [1], trials=1)
"""


def test_a_script_resumes_with_more_trials_other_imports_and_other_workers(store):
    python(store.parent, SWEEP)
    changed = "import cslib.report\n" + SWEEP.replace("trials=1", "trials=2").replace("n_jobs=1", "n_jobs=2")
    assert python(store.parent, changed)[1] == "" and rows(store) == 4


def test_the_key_covers_the_files_of_cslib_that_a_trial_can_run(store):
    copy = shutil.copytree(Path(cslib.__file__).parent, store.parent / "cslib")
    python(store.parent, SWEEP)
    for name in ("cli.py", "report/_style.py"):
        (copy / name).write_text("")
    assert python(store.parent, SWEEP)[1] == "" and rows(store) == 2
    (copy / "solvers" / "never_imported.py").write_text("TILE = 4")
    assert "other code or versions" in python(store.parent, SWEEP)[1] and rows(store) == 4


@posix
def test_the_standard_library_may_be_reached_through_a_symlink(tmp_path):
    (tmp_path / "opt").symlink_to(Path(os.__file__).parent)
    code = f"""
import sysconfig
real = sysconfig.get_path
sysconfig.get_path = lambda name, *rest: {str(tmp_path / "opt")!r} if "stdlib" in name else real(name, *rest)
import cslib, threading
print(cslib.phase_transition(lambda A, y: threading.active_count() * cslib.omp(A, y).x * 0, 8, [1], 3, n_jobs=2).high)
"""
    assert python(tmp_path, code)[0].strip() == "[0.125]"


def test_trials_that_are_passed_over_are_mentioned_once_and_kept(store, capsys):
    def said(solver, **settings):
        small(solver, store=store, **settings)
        return capsys.readouterr().err

    def scaled(gain):
        return lambda A, y: gain * cslib.omp(A, y).x

    assert said(scaled(1)) == said(scaled(1), seed=1) == said(cslib.omp) == said(Method(cslib.omp, max_iter=2)) == ""
    assert said(scaled(2)) == (
        f"cslib: {store} has trials from other code or versions. They are kept, and <lambda> runs again\n"
    )
    before = rows(store)
    assert said(scaled(1)) == said(scaled(2)) == "" and rows(store) == before


def test_a_solver_that_cannot_be_compared_is_run_again_with_a_word(store, capsys):
    gains = (1 for _ in iter(int, 1))
    for run in (1, 2):
        Runner(n_jobs=1, store=store).sweep({"a": lambda A, y: next(gains) * A.T @ y}, Ensemble(4, 2), [1], trials=1)
        assert rows(store) == run and "cannot be reused" in capsys.readouterr().err


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_value_set_in_memory_reaches_a_cached_helper(store, tmp_path, monkeypatch, n_jobs):
    (tmp_path / "tuned.py").write_text("import functools\nGAIN = 1\n@functools.cache\ndef gain(): return GAIN")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tuned", raising=False)
    tuned, successes = __import__("tuned"), []
    for tuned.GAIN in (1, 100):
        t = small(lambda A, y: tuned.gain() * cslib.omp(A, y).x, store=store, n_jobs=n_jobs)
        successes.append(t.cells.successes.sum())
    assert successes[0] > 0 == successes[1]


def test_a_subclass_of_ensemble_gets_its_own_trials(store):
    class Faint(Ensemble):
        def batch(self, *arguments):
            return tuple(part / 2 for part in super().batch(*arguments))

    sweep = partial(Runner(n_jobs=1, store=store).sweep, {"zero": lambda A, y: np.zeros(4)}, ks=[1], trials=1)
    assert sweep(Ensemble(4, 2)).max_error[0] == 2 * sweep(Faint(4, 2)).max_error[0]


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
def test_a_broken_run_resumes_to_the_counts_of_an_unbroken_one(store, accident, monkeypatch, capsys):
    import resource

    def limit():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if accident == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (24576, 24576))

    process, deadline = launch(store.parent, 2, preexec_fn=limit), time.time() + 60
    while rows(store) < 2 and process.poll() is None and time.time() < deadline:
        time.sleep(0.02)
    if accident == "dead worker":
        (store.parent / "die").touch()
    elif accident != "full disk":
        process.send_signal(signal.SIGINT if accident == "interrupt" else signal.SIGKILL)
    errors = process.communicate(timeout=60)[1]  # which also shows that no worker outlives it
    assert process.returncode != 0 and rows(store) > 0
    # Not the last line: joblib may go on to warn of its own leaks.
    assert accident in ("interrupt", "kill") or re.search(r"(?m)^[\w.]*Error: .*resume", errors), errors
    (store.parent / "die").unlink(missing_ok=True)
    monkeypatch.chdir(store.parent)
    assert counts_in_this_process() == unbroken() and "other code" not in capsys.readouterr().err


def test_two_runs_share_one_store(store):
    both = [launch(store.parent, 1), launch(store.parent, 1)]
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


def test_format_1_keeps_opening(store, capsys):
    with closing(sqlite3.connect(store)) as db:
        db.executescript((Path(__file__).parent / "data" / "store_format_1.sql").read_text())
    small(cslib.omp, store=store)
    assert "other code or versions" in capsys.readouterr().err
    with closing(Store(store)) as opened:
        ((trial, ks, measures, seconds),) = opened.load("key")
    assert (trial, ks, seconds) == (3, [5, 6], 0.25) and np.array_equal(measures, np.arange(8).reshape(2, 4))
