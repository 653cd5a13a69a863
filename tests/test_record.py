"""The record of published trials: who writes it, what it holds, and that today's code is held to it."""

import json
import shutil
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from sklearn.linear_model import Lasso

import cslib
from cslib.experiments import Method, Record, ReplayError
from cslib.experiments._record import _rounded
from cslib.experiments._trial import MEASURES
from cslib.notebook import Run, _run
from cslib.notebook._parameters import COMMON
from cslib.problems import Ensemble

TODAY = {}  # how a test's solver behaves now, which the record's key does not see
FILE = Path("figures/01_demo/trials.zip")


@pytest.fixture(autouse=True)
def in_a_scratch_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TODAY.clear()
    monkeypatch.setattr(_run, "display", lambda markdown: print(markdown.data))


def start(scale=None, out="", **given):
    usual = dict.fromkeys(COMMON, "") | {"scale": scale, "seed": 0, "n_jobs": 1, "output_dir": out, "trials": None}
    return Run("01_demo", usual | given, ["one", "two"], trials=(3, 12))


def norms(trial, power):
    return [{"norm": np.linalg.norm(Ensemble(8, 4).problem(2, 0, trial)[2]) ** power}]


def demo(run, mine="htp"):
    """Every kind of computation that a record holds."""
    noisy, trials, made = Ensemble(40, 20, noise_std=0.01), run.size.trials, {}
    if run.wants("one"):
        made["sweep"] = run.compare({"omp": "omp", "mine": mine}, noisy, [2, 9], trials=trials).trials
        made["history"] = run.sweep({"niht": cslib.niht}, noisy, [3], trials=trials, history=4)
        run.table("one", made["sweep"].head(1), "One.")
        run.claim("It errs", "Fig. 1", "little", "error", made["sweep"].error.median(), above=0)
    if run.wants("two"):
        made["transition"] = run.transition("omp", cslib.omp, 30, [0.5], 10, trials).table()
        made["timed"] = run.time({"omp": cslib.omp, "sl0": cslib.sl0}, noisy, [2], trials=trials)
        made["repeated"] = run.repeat(norms, trials, power=2)
        run.table("two", made["transition"], "Two.")
    run.finish("Demo")
    return made


@pytest.fixture
def recorded():
    return demo(start("paper", "figures"))


def test_the_published_scale_gives_what_the_paper_scale_gave_and_says_how(recorded, capsys):
    before = FILE.read_bytes()
    for name, table in demo(start("published", "figures")).items():
        pd.testing.assert_frame_equal(table, recorded[name], rtol=1e-3, atol=1e-9, check_dtype=False)
    shown = capsys.readouterr().out
    assert shown.count("from the record") == 1 and "**Reproduced.**" in shown
    assert json.loads(FILE.with_name("run.json").read_text("utf-8"))["trial_cpu_seconds"] is None
    assert FILE.read_bytes() == before and "paper scale, from the record" in Path("figures/README.md").read_text(
        "utf-8"
    )


def test_replay_raises_the_share_up_to_all(recorded, capsys):
    demo(start(replay="1", figures="one"))
    shown = capsys.readouterr().out
    assert "read 60 results from the record" in shown and "solved 60 of them again" in shown
    with pytest.raises(ValueError, match="share from 0 to 1"):
        start(replay=2)


def test_the_default_is_published_only_with_a_record_and_nothing_changed():
    assert start().scale == "quick"
    demo(start("paper", "figures"))
    assert [start(**given).scale for given in ({}, {"trials": 12}, {"seed": 1})] == ["published", "quick", "quick"]


@pytest.mark.parametrize("given", [{"scale": "quick"}, {"scale": "paper", "trials": 4}, {"scale": "paper", "seed": 1}])
def test_only_the_papers_own_run_writes_a_record(given):
    demo(start(out="figures", **given))
    assert FILE.with_name("run.json").exists() and not FILE.exists()


def test_a_run_below_the_papers_scale_decides_nothing_and_says_so_once():
    for trials, verdict in ((4, "inconclusive"), (12, "reproduced"), (13, "reproduced")):
        demo(start("paper", "out", trials=trials, figures="one"))
        assert pd.read_csv("out/01_demo/claims.csv").verdict.tolist() == [verdict]
        assert Path("out/README.md").read_text("utf-8").count("decides nothing") == (trials == 4)


def test_a_missing_trial_gives_two_lines_that_leave_the_published_results_alone():
    demo(start("paper", "figures", figures="one"))
    run = start()
    run.section("two")
    with pytest.raises(ReplayError, match="has no trials of omp at n = 30") as caught:
        demo(run)
    _, advice = caught.value._render_traceback_()
    assert "cslib reproduce 01_demo --scale paper --reuse -p figures two)" in advice and "--out" not in advice
    with pytest.raises(ReplayError, match="not in the record: norms power=2"):
        run.repeat(norms, 12, power=2)
    before = FILE.read_bytes()
    assert len(demo(start(reuse=True))) == 5 and FILE.read_bytes() == before


def test_a_missing_record_is_called_missing():
    with pytest.raises(ReplayError, match="no record to read: .*trials.zip does not exist"):
        demo(start("published"))


def test_options_are_in_the_key(recorded):
    with pytest.raises(ReplayError, match=r"no trials of htp\(k=told max_iter=2\)"):
        demo(start(), Method("htp", max_iter=2))


def counting(A, y, k, scale=1):
    TODAY[scale] = TODAY.get(scale, 0) + 1
    fails = "luck" in TODAY and TODAY["luck"].random() < 0.3
    return cslib.omp(A, y, k).x * (0 if fails else scale * TODAY.get(f"factor {scale}", 1))


def scaled_sweep(run, scales=(1,), trials=40):
    table = run.sweep({str(s): Method(counting, scale=s) for s in scales}, Ensemble(60, 40), [2], trials=trials)
    run.finish("Demo")
    return table


def test_reuse_solves_only_what_is_missing_or_disagrees(capsys):
    scaled_sweep(start("paper", "figures"), [1, 2])
    TODAY.update({1: 0, 2: 0, "factor 2": 2})
    table = scaled_sweep(start("paper", "figures", reuse=True), [1, 2, 3])
    assert TODAY[1] == 4 and TODAY[2] >= 40 and TODAY[3] == 40
    assert "1 series no longer agreed" in capsys.readouterr().err
    assert table.groupby("solver").error.mean().tolist() == pytest.approx([0, 3, 2])
    assert scaled_sweep(start(replay=1), [1, 2, 3]).error.tolist() == pytest.approx(table.error.tolist(), abs=2e-3)
    TODAY[1] = 0
    scaled_sweep(start("paper", "figures", reuse=True), trials=50)
    assert TODAY[1] == 4 + 10
    with pytest.raises(ValueError, match='needs "paper"'):
        start("quick", reuse=True)


def test_reuse_of_everything_writes_the_same_record(recorded):
    before = FILE.read_bytes()
    demo(start("paper", "figures", reuse=True))
    assert FILE.read_bytes() == before
    assert "partly from the record" in Path("figures/README.md").read_text("utf-8")


@pytest.mark.parametrize("measure", MEASURES)
def test_a_false_measure_is_noticed(measure):
    def sweep(run):
        run.sweep({"omp": Method("omp", told=("k",))}, Ensemble(60, 40), [2], trials=40), run.finish("Demo")

    sweep(start("paper", "figures"))
    record = Record.read(FILE)
    for entry in record.series.values():
        entry.rows[2][:, MEASURES.index(measure)] = 30 if measure == "n_iter" else 0.5
    FILE.write_bytes(record.to_bytes())
    with pytest.raises(ReplayError, match=f"the {measure} was"):
        sweep(start())


@pytest.mark.parametrize(("measure", "false"), [("error", np.nan), ("error", -1), ("support_found", 2)])
def test_a_record_with_an_impossible_value_is_damaged(recorded, measure, false):
    record = Record.read(FILE)
    next(iter(next(iter(record.series.values())).rows.values()))[-1, MEASURES.index(measure)] = false
    FILE.write_bytes(record.to_bytes())
    with pytest.raises(ValueError, match=f"damaged.*impossible {measure}"):
        start()


def test_a_solver_that_fails_at_random_is_not_excused_as_round_off():
    scaled_sweep(start("paper", "figures"))
    TODAY["luck"] = np.random.default_rng(0)
    with pytest.raises(ReplayError, match="no longer agrees"):
        scaled_sweep(start(replay=1))


def test_other_random_streams_are_named_as_the_cause(recorded, monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", lambda seed: np.random.Generator(np.random.Philox(seed)))
    with pytest.raises(ReplayError, match="solver is not the cause.*random streams"):
        demo(start())


def test_each_series_says_what_solved_it_and_an_old_one_says_unknown():
    FILE.parent.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "data" / "record_format_1.zip", FILE)
    demo(start("paper", "figures", reuse=True), mine="cosamp")
    with zipfile.ZipFile(FILE) as record:
        series = pd.read_csv(record.open("series.csv"))
    new = series.solver == "cosamp"
    assert series.solved_by[new].str.startswith(f"cslib {cslib.__version__}").all() and new.any()
    assert set(series.solved_by[~new]) == {"unknown"} and series.digest.notna().all()


def test_the_key_covers_a_prior_and_a_signal():
    def blocks(rng, n, k):
        return np.roll(np.arange(n) < k, rng.integers(n)) * 1.0

    def pulses(rng, n, k):
        return 2 * blocks(rng, n, k)

    def compare(run, **problems):
        run.compare(["omp", "oracle"], n=30, m=20, trials=12, **problems), run.finish("Demo")

    for same, other in [
        ({"k": 3, "signal": blocks}, {"signal": pulses}),
        ({"prior": [0.1] * 30}, {"prior": [0.2] * 30}),
    ]:
        compare(start("paper", "figures"), **same), compare(start(), **same)
        with pytest.raises(ReplayError, match="not in the record"):
            compare(start(), **same | other)


def test_a_solver_that_has_changed_is_named_and_one_that_was_only_rewritten_passes(recorded):
    def htp(A, y, k):
        return cslib.htp(A, y * (1 + 1e-12), k).x * TODAY["factor"]

    TODAY["factor"] = 1
    demo(start(), htp)
    TODAY["factor"] = 1.01
    with pytest.raises(ReplayError, match=r"htp\(k=told\) no longer agrees with the record"):
        demo(start(), htp)


def test_a_solver_that_hangs_on_round_off_passes_but_not_if_it_breaks():
    def chaotic(A, y, k):
        sway = np.sin(1e9 * y[0] * (1 + TODAY["shift"]))
        return cslib.omp(A, y, k).x * (1 + TODAY["size"] * (2 + sway))

    TODAY.update(shift=0, size=0.2)
    demo(start("paper", "figures"), chaotic)
    TODAY["shift"] = 1e-8
    demo(start(replay=1), chaotic)
    TODAY["size"] = 50
    with pytest.raises(ReplayError, match="chaotic"):
        demo(start(), chaotic)


def test_round_off_that_builds_up_in_single_precision_is_excused():
    def branching(A, y, k, single):
        branch = np.floor(3e5 * np.log(abs(y[0]) * (1 + TODAY["shift"])))  # which a change of 1e-7 seldom moves
        return cslib.omp(A, y, k).x * (1.4 + 0.2 * np.sin(1e3 * branch))

    TODAY["shift"] = 0
    demo(start("paper", "figures"), Method(branching, single=True))
    TODAY["shift"] = 3e-6
    demo(start(replay=1), Method(branching, single=True))


def test_a_small_fault_in_single_precision_is_not_excused_as_round_off():
    def biased(A, y, k, single):
        return cslib.liht(A, y, k, single=single).x * TODAY["gain"]

    TODAY["gain"] = 1
    demo(start("paper", "figures"), Method(biased, single=True))
    TODAY["gain"] = 1.001
    with pytest.raises(ReplayError, match="biased"):
        demo(start(), Method(biased, single=True))


def test_a_history_that_has_changed_is_caught_though_it_ends_alike():
    def settling(A, y, k, callback):
        callback(TODAY["first"] * cslib.omp(A, y, k).x)
        return cslib.omp(A, y, k)

    def sweep(run):
        run.sweep({"settling": settling}, Ensemble(40, 30), [2], trials=12, history=2)
        run.finish("Demo")

    TODAY["first"] = 0.9
    sweep(start("paper", "figures")), sweep(start())
    TODAY["first"] = 0.2
    with pytest.raises(ReplayError, match="error after iteration 1 was 0.1 and is now 0.8"):
        sweep(start())


def test_solvers_of_one_name_are_told_apart_or_not_recorded(capsys):
    def scaled(factor):
        def solver(A, y):
            return factor * np.linalg.pinv(A) @ y

        return solver

    def sweep(run, solvers):
        table = run.sweep(solvers, Ensemble(20, 10), [2], trials=12)
        run.finish("Demo")
        return table.error.tolist()

    apart = {"a": scaled(1), "b": scaled(2), "c": Lasso(0.001), "d": Lasso(0.02)}
    assert sweep(start("paper", "figures"), apart) == pytest.approx(sweep(start(), apart), rel=1e-3)
    sweep(start("paper", "out"), {"a": lambda A, y: A.T @ y, "b": lambda A, y: -A.T @ y})
    assert "neither is recorded" in capsys.readouterr().err and not Path("out/01_demo/trials.zip").exists()


def test_a_slow_computation_that_has_changed_is_named(recorded):
    def changed(trial, power):
        return norms(trial, power + 0.1)

    changed.__name__ = "norms"
    with pytest.raises(ReplayError, match="norms power=2 .* no longer agrees"):
        start().repeat(changed, 12, power=2)


def test_three_lines_of_pandas_read_it(recorded):
    record = zipfile.ZipFile(FILE)
    series, trials = (pd.read_csv(record.open(name)) for name in ("series.csv", "trials.csv"))
    table = trials.merge(series).query("solver == 'htp'")
    assert table.error.tolist() == pytest.approx(recorded["sweep"].query("solver == 'mine'").error.tolist(), rel=1e-3)


def test_rounding_never_moves_an_error_across_a_power_of_ten():
    values = np.array([0.0099999999, 0.01, 0.0123456, 9.99999e-6, 3.3e-15, 0, np.inf])
    assert _rounded(values) == pytest.approx([0.009999, 0.01, 0.01235, 9.999e-6, 3e-15, 0, np.inf], rel=1e-9, abs=0)


@pytest.mark.parametrize("version", [1, 2])
def test_a_record_of_each_format_keeps_opening(version):
    FILE.parent.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "data" / f"record_format_{version}.zip", FILE)
    made = demo(start(replay=1))
    assert [len(table) for table in made.values()] == [48, 48, 1, 24, 12]


def test_a_damaged_or_newer_record_is_refused_and_left_alone(recorded):
    whole = FILE.read_bytes()
    with zipfile.ZipFile(FILE, "w") as archive:
        archive.writestr("about.json", json.dumps({"format_version": 3}))
    newer = FILE.read_bytes()
    flipped = whole[:700] + bytes([whole[700] ^ 1]) + whole[701:]
    for content, message in ((newer, "newer cslib"), (b"", "damaged"), (whole[:-99], "damaged"), (flipped, "damaged")):
        FILE.write_bytes(content)
        for given in ({}, {"scale": "paper", "out": "figures", "figures": "one"}):
            with pytest.raises(ValueError, match=message):
                start(**given)
        assert FILE.read_bytes() == content


def test_writing_what_was_read_changes_nothing(recorded):
    Path("again.zip").write_bytes(Record.read(FILE).to_bytes())
    first, second = zipfile.ZipFile(FILE), zipfile.ZipFile("again.zip")
    assert all(first.read(name) == second.read(name) for name in ("series.csv", "trials.csv", "computed_0.csv"))


@pytest.mark.parametrize("offset", [6, 8, 10])  # the version, the flags and the method of the first member
def test_a_record_with_a_damaged_directory_is_called_damaged(offset):
    raw = bytearray((ROOT / "tests/data/record_format_2.zip").read_bytes())
    raw[raw.index(b"PK\x01\x02") + offset] ^= 0x41
    Path("trials.zip").write_bytes(raw)
    with pytest.raises(ValueError, match="damaged"):
        Record.read(Path("trials.zip"))


def test_the_published_records_open_in_any_unzip():
    kinds = {member.compress_type for path in ROOT.glob("figures/*/*.zip") for member in zipfile.ZipFile(path).filelist}
    assert kinds == {zipfile.ZIP_DEFLATED}


def test_cslib_loads_on_a_python_built_without_lzma():
    subprocess.run([sys.executable, "-c", "import sys; sys.modules['_lzma'] = None; import cslib.cli"], check=True)


def transposed(A, y, gain=lambda: 1, groups=()):
    return TODAY.get("factor", 1) * gain() * A.T @ y


def swept(run, solvers=transposed, ensembles=None, ks=(2,), trials=6, **options):
    solvers = solvers if isinstance(solvers, dict) else {"mine": solvers}
    table = run.sweep(solvers, ensembles or Ensemble(20, 12), ks, trials=trials, **options)
    run.finish("Demo")
    return table.error.tolist()


@pytest.mark.parametrize("trials", [1, 3])
def test_one_false_point_of_a_long_curve_is_noticed(trials):
    sweep = partial(swept, ensembles=Ensemble(120, 4), ks=range(1, 121), trials=trials)
    true = sweep(start("paper", "figures"))
    record = Record.read(FILE)
    next(iter(record.series.values())).rows[7][:, 0] *= 2
    FILE.write_bytes(record.to_bytes())
    with pytest.raises(ReplayError, match="k = 7"):
        sweep(start(replay=1))
    assert sweep(start(reuse=True, replay=1)) == true


def test_a_changed_solver_with_no_callback_is_solved_anew_in_a_history():
    swept(start("paper", "figures"), history=2)
    TODAY["factor"] = 2
    assert swept(start(reuse=True), history=2) == swept(start("paper"), history=2)


def test_reuse_does_not_give_one_solver_the_trials_of_its_namesake(capsys):
    def times(gain):
        return Method(transposed, gain=lambda: gain)

    swept(start("paper", "figures"), times(1))
    both = {"once": times(1), "twice": times(2)}
    assert swept(start("paper", "out", reuse=True), both) == pytest.approx(swept(start("paper"), both), rel=1e-3)
    assert "neither is recorded" in capsys.readouterr().err
    with pytest.raises(ReplayError, match="no longer agrees"):
        swept(start(), both)


def test_matrices_of_one_name_are_not_recorded_as_one(capsys):
    ensembles = [Ensemble(20, 12, matrix=lambda rng, m, n, p=p: rng.random((m, n)) ** p) for p in (1, 2)]
    swept(start("paper", "figures"), ensembles=ensembles)
    assert "neither is recorded" in capsys.readouterr().err and not FILE.exists()


def test_an_option_may_be_a_ragged_list():
    grouped = Method(transposed, groups=[[0], [1, 2]])
    assert swept(start("paper", "figures"), grouped) == pytest.approx(swept(start(), grouped), rel=1e-3)
    with pytest.raises(ReplayError, match="not in the record"):
        swept(start(), Method(transposed, groups=[[0, 1], [2]]))


def test_a_slow_computation_keeps_words_that_pandas_takes_for_blanks():
    def labelled(trial):
        return [{"penalty": "None", "value": np.nan}, {"penalty": "N/A", "value": 0.5}]

    run = start("paper", "figures")
    computed = run.repeat(labelled, 3)
    run.finish("Demo")
    assert start().repeat(labelled, 3).equals(computed)
