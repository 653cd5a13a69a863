"""How `cslib reproduce` shares the cores between notebooks, and what it shows while they run."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from cslib.experiments import progress
from cslib.notebook import _execute, execute

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and terminals")
# Each notebook waits for the other, so neither ends unless they run side by side.
MEET = """
Path(name).write_text(str(os.getpid()))
deadline = time.time() + 120
while not (Path("a").exists() and Path("b").exists()):
    assert time.time() < deadline
    time.sleep(0.05)
"""
PROGRAM = """
import sys, cslib.cli, cslib.notebook, pathlib
cslib.notebook.find = pathlib.Path
sys.exit(cslib.cli.main(["reproduce", "--jobs", "2", *sys.argv[1:]]))
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CSLIB_PROGRESS")


def notebook(name, *cells):
    header = "# ---\n# jupyter:\n#   kernelspec: {display_name: Python 3, language: python, name: python3}\n# ---\n"
    imports = f"import os, sys, time\nfrom pathlib import Path\nname = {name!r}"
    source = Path(f"{name}.py")
    source.write_text("\n\n# %%\n".join([f'{header}\n# %% tags=["parameters"]\nn_jobs = -1', imports, *cells]))
    return source


def reproduce(*sources, **options):
    def heed_ctrl_c():  # which a job in the background ignores
        signal.signal(signal.SIGINT, signal.default_int_handler)

    return subprocess.Popen([sys.executable, "-c", PROGRAM, *sources], preexec_fn=heed_ctrl_c, **options)


@pytest.mark.parametrize(
    ("n_jobs", "side_by_side", "at_once", "each"),
    [(2, True, 2, 1), ("7", True, 3, 2), (1, True, 1, 1), (4, False, 1, 4)],
)
def test_the_longest_start_first_within_the_cores(monkeypatch, capsys, n_jobs, side_by_side, at_once, each):
    for name, seconds in {"short": 1, "long": 9}.items():
        Path(name).mkdir()
        Path(name, "run.json").write_text(json.dumps({"format_version": 3, "figures": {}, "seconds": seconds}))
    started, threads = [], []

    def one_thread(count, real=_execute.ThreadPoolExecutor):
        threads.append(count)
        return real(1)

    monkeypatch.setattr(_execute, "published", lambda name, source: Path(name))
    monkeypatch.setattr(_execute, "ThreadPoolExecutor", one_thread)
    monkeypatch.setattr(_execute, "_run", lambda source, given, *_: started.append((source.stem, given["n_jobs"])))
    names = ["new", "short", "long"]
    execute({Path(name): {"n_jobs": n_jobs} for name in names}, Path("out"), n_jobs, side_by_side)
    assert threads == [at_once] and started == [(name, each) for name in (names[::-1] if at_once > 1 else names)]


@pytest.mark.notebook
def test_a_failure_names_its_notebook_and_the_others_finish(capsys):
    slow = "from cslib.notebook import progress\nfor _ in progress(range(3), 'dozing'): time.sleep(0.7)"
    sources = notebook("a", MEET, "1 / 0"), notebook("b", MEET, slow, "print('a remark', file=sys.stderr)")
    with pytest.raises(RuntimeError, match="^a failed$"):
        execute({source: {} for source in sources}, Path("out"), 2, side_by_side=True)
    said = capsys.readouterr().err
    assert re.search(r"(?m)^a: failed in cell \[\d+\] \(1 / 0\): ZeroDivisionError", said)
    assert "b: a remark\nb: done in" in said and "dozing" not in said and "\r" not in said


def test_a_notebook_that_cannot_be_read_is_named_too(capsys):
    Path("a.py").write_bytes(b"\xff")
    with pytest.raises(RuntimeError, match="^a, absent failed$"):
        execute({Path("a.py"): {}, Path("absent.py"): {}}, Path("out"), 1, side_by_side=True)
    assert re.findall(r"(?m)^(\w+): failed: ", capsys.readouterr().err) == ["a", "absent"]


@posix
@pytest.mark.notebook
def test_ctrl_c_stops_every_kernel_starts_no_other_and_leaves_earlier_results_whole():
    cells = MEET, "Path(name + '.busy').touch(); time.sleep(120)", "Path('result').write_text('new')"
    Path("result").write_text("earlier")
    process = reproduce(*(notebook(name, *cells) for name in "abc"), stderr=subprocess.PIPE, text=True)
    while len(list(Path().glob("*.busy"))) < 2 and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    lines = process.communicate(timeout=50)[1].splitlines()
    assert process.returncode == 130 and sorted(lines[:-1]) == ["a: started", "b: started"]
    assert lines[-1].startswith("cslib: interrupted")
    assert Path("result").read_text() == "earlier" and not Path("c").exists()
    for name in "ab":
        with pytest.raises(ProcessLookupError):
            os.kill(int(Path(name).read_text()), 0)


@posix
@pytest.mark.notebook
def test_on_a_terminal_each_notebook_shows_its_progress_beside_its_name():
    import termios

    slow = "from cslib.notebook import progress\nfor _ in progress(range(4), name + ' dozes'): time.sleep(0.7)"
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = reproduce(*(notebook(name, MEET, slow) for name in "ab"), stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as file:  # Linux ends a terminal's output with an error
        while more := file.read(4096):
            shown += more
    assert process.wait() == 0
    assert all(re.search(rf"\r{name} \(cell \d\), {name} dozes: +\d+% \d/4", shown.decode()) for name in "ab"), shown


@pytest.mark.parametrize(("terminal", "setting", "shown"), [(0, "", 0), (1, "", 1), (0, "on", 1), (1, "off", 0)])
def test_progress_goes_only_to_a_terminal_unless_it_is_asked_for(monkeypatch, capsys, terminal, setting, shown):
    monkeypatch.setenv("CSLIB_PROGRESS", setting)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for _ in progress(range(1), "dozing"):
        time.sleep(1.1)
    assert ("dozing" in capsys.readouterr().err) == shown
