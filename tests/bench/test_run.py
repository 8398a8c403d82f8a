"""`twr-bench run`, with real worker processes."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from enum import Enum
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

import twr
import twr_reference
from cases import SHARED, load_cases, needs_shared
from twr_bench.cli import main
from twr_bench.results import curves, store
from twr_bench.results.analysis import Analysis
from twr_bench.results.folder import claim
from twr_bench.results.schema import Key, Row
from twr_bench.running import answers, judge
from twr_bench.running.history import History
from twr_bench.running.presets import PRESETS, Budget, Preset
from twr_bench.running.question import Question
from twr_bench.running.suites import Instance, Suite

ROOT = Path(__file__).parents[2]
PROTOCOL = twr.Protocol(
    "no relay", ["1", "2"], {"a": "R12 <= C(1, direct12)", "b": "R21 <= C(2, direct21)"}
)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).with_name("harness_solvers.py"), "mine.py")


@pytest.fixture
def undrawn(monkeypatch):
    """Leave out the figures, which take most of a small run's time."""
    monkeypatch.setattr("twr_bench.cli.run.publish", lambda out: (out / "report.html").touch())


def bench(line, *more, code=0):
    result = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def saved(folder="out"):
    return store.read(Path(folder)).rows


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_main_job_with_the_example_solver_and_a_missing_peer(monkeypatch):
    monkeypatch.setattr(twr_reference, "available", lambda name: name != "ecos")
    monkeypatch.setattr("twr_bench.document.save_figure", lambda _, path: path.touch())
    example = f"{ROOT / 'examples' / 'my_solver.py'}:solve"
    output = bench("run --sizes 4,8,2^4 --instances 1 --solvers", f"newton,clarabel,ecos,{example}")
    (folder,) = Path("runs").iterdir()
    assert "Skipping ecos" in output
    assert str(folder / "report.html") in output
    assert "Not installed, and so skipped: ecos" in (folder / "report.md").read_text("utf-8")
    with open(folder / "results.csv", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 9
    assert len({rows[i]["solver"] for i in (0, 3, 6)}) == 3  # Each goes first once.
    for row in rows:
        assert float(row["error"]) == pytest.approx(1 - float(row["r12"]) / float(row["bound"]))
        assert (
            -1e-14
            < float(row["error"])
            < {"newton": 1e-6, "clarabel": 1e-6}.get(row["solver"], 0.5)
        )
        modelling = float(row["seconds"]) - float(row["solver_seconds"])
        assert (modelling > 0) == (row["solver"] == "clarabel")
        assert row["solver"] != "newton" or int(row["repeats"]) > 1


def test_the_full_suite_in_miniature(monkeypatch):
    monkeypatch.setattr("twr_bench.document.save_figure", lambda _, path: path.touch())
    full = PRESETS["full"]
    small = Preset(
        full.scaling._replace(sizes=(2, 4, 8), instances=1, patience=0.001),
        full.dense._replace(sizes=(9, 12, 16)),
        full.accuracy._replace(sizes=(2,), instances=1, budget=Budget(0.05)),
    )
    monkeypatch.setitem(PRESETS, "full", small)
    bench("run --suite full --solvers newton,short-step --out out")
    rows = [row for row in saved() if row.solver == "short-step"]
    assert {row.family for row in rows if row.suite == "scaling"} == {"rayleigh", "independent"}
    assert all(row.error <= 1e-6 for row in rows if row.suite == "scaling")
    single = [row for row in rows if row.suite == "dense"]
    assert [row.status for row in single] == ["timed"] * 3
    assert single[0].iterations < single[-1].iterations
    assert rows[-1].status == "untried"
    assert "Whole solve, extrapolated" in Path("out/report.md").read_text("utf-8")


def test_the_first_round_decides_how_far_a_time_budget_reaches():
    keys = [Key("scaling", "f", "", n, index) for index in range(3) for n in (1, 2, 4, 8, 16)]
    effort = PRESETS["full"].scaling._replace(budget=Budget(42.0))
    suite = Suite("scaling", [Instance(key, None) for key in keys], "", "", effort, rounds=3)
    rows = []
    for key in keys:  # A new history for each row, as after a restart. The last round is slow.
        seconds = key.n * (10 if key.instance == 2 else 1)
        measured = Row(*key, "ecos", "optimal", spent_seconds=seconds)
        rows.append(History(rows).excuse(suite, key, "ecos") or measured)
    assert [row.n for row in rows if row.status != "untried"] == [1, 2, 4, 1, 2, 4, 1, 2]
    short = suite._replace(effort=effort._replace(budget=Budget(42.0, run=40.0)))
    assert History(rows).excuse(short, keys[0], "another").status == "untried"
    assert History(rows).excuse(suite, keys[0], "another") is None


def test_a_peer_is_timed_at_the_loosest_tolerance_that_is_accurate_enough(undrawn):
    bench("run --solvers cvxpy:scs --sizes 8 --instances 2 --tol 1e-7 --out out")
    assert any(row.tol < 1e-6 for row in saved())
    for row in saved():
        assert (row.solver, row.status, row.error <= 1e-7) == ("cvxpy:SCS", "optimal", True)
        channel = twr.channels.rayleigh(8, seed=np.random.SeedSequence([0, row.instance]))
        looser = twr_reference.solve(channel, 8, solver="scs", tol=10 * row.tol)
        rate = twr.score(channel, 8, looser.t, looser.p1, looser.p2, looser.pr).rate
        assert row.tol == 1e-6 or rate < row.bound * (1 - 1e-7)


def test_a_range_of_snrs_and_a_solver_that_yields(monkeypatch):
    monkeypatch.setattr("twr_bench.document.save_figure", lambda _, path: path.touch())
    bench("run --solvers newton,mine.py:creeping --snr-db -10:10:10 --instances 1 --out out")
    rows = [row for row in saved() if row.solver != "newton"]
    assert [(row.snr_db, row.n) for row in rows] == [("-10", 64), ("0", 64), ("10", 64)]
    assert rows[0].rate < rows[1].rate < rows[2].rate
    marks = curves.read(rows[0].curve)
    assert (marks[0].step, marks[-1].step, len(marks) < 30) == (1, 100, True)
    assert all(a.value < b.value and a.seconds <= b.seconds for a, b in pairwise(marks))
    assert marks[-1].value == pytest.approx(rows[0].rate, rel=1e-14)
    assert all(row.curve for row in saved())
    assert {"rate-snr", "convergence", "share"} <= {p.stem for p in Path("out/figures").iterdir()}


@pytest.mark.parametrize(
    ("options", "posed"),
    [
        (
            "--strategy hbc --objective sum-rate --weights 1,2 --total 3 --mask 5",
            {"strategy": "hbc", "objective": twr.SumRate((1, 2)), "total": 12, "mask": 5},
        ),
        (
            "--objective least-power --rates 0.1,0.2 --power 1 --shares 0.6,0.4",
            {"power": 4, "objective": twr.LeastPower(0.4, 0.8), "shares": (0.6, 0.4)},
        ),
        (
            "--strategy mine.json --objective efficiency --circuit 0.5",
            {"power": 4, "strategy": PROTOCOL, "objective": twr.Efficiency(2)},
        ),
    ],
    ids=["sum rate", "least power", "efficiency"],
)
def test_other_objectives_limits_and_protocols(undrawn, options, posed):
    Path("mine.json").write_text(json.dumps(PROTOCOL.declaration))
    solvers = f"interior,{ROOT / 'examples' / 'my_solver.py'}:equal_slots"
    bench(f"run {options} --direct-snr-db 0 --sizes 4 --instances 1 --out out --solvers", solvers)
    channel = twr.channels.rayleigh(4, direct_snr_db=0, seed=np.random.SeedSequence([0, 0]))
    optimum = twr.solve(channel, **posed).value
    ours, theirs = saved()
    assert ours.rate == pytest.approx(optimum, rel=1e-6)
    assert theirs.error == pytest.approx(1 - min(theirs.rate / optimum, optimum / theirs.rate))
    assert list(Analysis(store.read(Path("out"))).rows["solved"]) == [True, False]


def test_an_instance_without_a_solution_counts_against_nobody(undrawn):
    options = "--objective least-power --rates 1 --power 1 --snr-db -20:30:50 --sizes 4"
    bench(f"run {options} --solvers clarabel --instances 1 --out out")
    assert [(row.status, row.error <= 1e-6) for row in saved()] == [
        ("untried", False),
        ("optimal", True),
    ]
    assert len(Analysis(store.read(Path("out"))).rows) == 1


def test_a_new_run_compares_with_one_of_the_first_release(undrawn):
    bench("run --solvers newton --sizes 4,8,16 --instances 2 --out out")
    released = str(ROOT / "tests" / "data" / "release-1" / "run")
    assert "No regression in 6 pairs" in bench("compare --slower inf", released, "out")


def test_unequal_powers_are_no_answer_to_an_equal_power_strategy():
    referee = judge.appoint(Question("af-equal").on(twr.Channel([1, 9], [1, 9])), 1e-6)
    outcome = answers.read((0.5, [0, 2], [1, 1], [1, 1], 3.0))
    row = referee.scored(Row("", "", "", 2, 0, "", ""), outcome)
    assert (row.claimed, row.status) == (3, "invalid")
    assert "must be equal on all subcarriers" in row.message


@posix
def test_a_solver_that_hangs_is_stopped_and_not_tried_at_larger_sizes(undrawn):
    options = "--sizes 8,16,32 --instances 1 --time-limit 0.2 --out out"
    bench(f"run --solvers mine.py:hang,mine:even {options}")
    hanging = [row for row in saved() if row.solver == "mine.py:hang"]
    assert [row.status for row in hanging] == ["answered", "timeout", "skipped"]
    assert [row.error for row in hanging[1:]] == [1, 1]
    assert [row.status for row in saved() if row.solver == "mine:even"] == ["answered"] * 3


def test_a_solver_that_hangs_in_its_warm_up_gets_a_row_too(undrawn):
    limits = "--time-limit 0.1 --warm-up-limit 0.1"
    bench(f"run --solvers mine.py:always_hang --sizes 4 --instances 3 {limits} --out out")
    assert [row.status for row in saved()] == ["timeout", "timeout", "skipped"]
    assert "warm-up" in saved()[0].message


def test_a_stopped_solver_takes_its_own_processes_along(undrawn):
    bench("run --solvers mine:hang_with_a_child --sizes 9 --instances 1 --time-limit 0.2 --out out")
    wait_until(lambda: ended(int(Path("child.pid").read_text())))


@posix
def test_crashes_and_garbage_become_rows_with_their_cause(undrawn):
    bench("run --solvers mine.py:erratic --sizes 9,10,11,12,13,14,15,16 --instances 1 --out out")
    expected = [
        ("crashed", "signal 9"),
        ("crashed", "exited with code 0"),
        ("crashed", "RuntimeError: =bad, thing (mine.py, line "),
        ("crashed", "SystemExit: 3"),
        ("invalid", "got a str"),
        ("invalid", "p1[0] is nan"),
        ("invalid", "p1 must have shape (15,)"),
        ("answered", ""),
    ]
    for row, (status, cause) in zip(saved(), expected, strict=True):
        assert row.status == status
        assert cause in row.message


def test_a_liar_is_scored_by_what_it_achieves(undrawn):
    bench("run --solvers mine.py:liar,mine.py:even --sizes 16 --instances 1 --out out")
    liar, honest = saved()
    assert (liar.claimed, liar.status) == (1e6, "optimal")
    assert liar.r12 == pytest.approx(honest.r12, rel=1e-14)
    assert liar.violation == pytest.approx(8)
    assert liar.solver_seconds == liar.seconds
    rows = Analysis(store.read(Path("out"))).rows
    assert list(rows["false_optimal"]) == list(rows["overclaimed"]) == [True, False]


@pytest.mark.parametrize(
    ("said", "status"),
    [
        ("Optimal", "optimal"),
        (" OPTIMAL\n", "optimal"),
        (Enum("Status", ["OPTIMAL"]).OPTIMAL, "optimal"),
        (twr.Status.INACCURATE, "inaccurate"),
        ("Timeout", "answered"),
        (" ", "answered"),
        (None, "answered"),
    ],
)
def test_a_status_is_read_however_it_is_spelled(said, status):
    answer = SimpleNamespace(t=0.5, p1=[1], p2=[1], pr=[1], status=said)
    assert answers.read(answer).status == status


@linux
def test_limits_and_peak_memory_cover_the_call_but_not_the_warm_up(undrawn):
    solvers = "mine.py:slow_to_warm_up,mine.py:greedy,mine.py:hog"
    limits = "--memory-limit 64MiB --time-limit 0.9"
    bench(f"run --solvers {solvers} --sizes 16 --instances 1 {limits} --out out")
    warmed, greedy, hog = saved()
    assert (warmed.status, greedy.status, hog.status) == ("answered", "answered", "memory")
    assert warmed.peak_bytes < 2**22
    assert greedy.peak_bytes == pytest.approx(2**25, rel=0.15)


@linux
@pytest.mark.parametrize("how", [signal.SIGINT, 9], ids=["ctrl-c", "kill"])
def test_an_interrupted_run_leaves_no_worker_and_resumes(undrawn, how):
    line = "run --solvers mine.py:stall_once --sizes 16,32,64 --instances 2 --strategy af-equal"
    # A shell starts a background job with Ctrl-C ignored, and children inherit that.
    start = (
        "import signal, twr_bench.cli as c; signal.signal(2, signal.default_int_handler); c.main()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", start, *line.split()], stderr=subprocess.PIPE, process_group=0
    ) as run:
        try:
            wait_until(Path("stalled").exists)
            # A terminal sends Ctrl-C to the workers too.
            (os.killpg if how == signal.SIGINT else os.kill)(run.pid, how)
            message = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    wait_until(lambda: ended(int(Path("stalled").read_text())))
    assert b"Traceback" not in message
    assert how != signal.SIGINT or (run.returncode == 130 and b"resumes" in message)
    (folder,) = Path("runs").iterdir()
    before = (folder / "results.csv").read_bytes()
    (folder / "results.csv").write_bytes(before + b"scaling,rayleigh,10,32,0,mine.py:st")

    assert "1 of 6 rows are done" in bench(line)
    assert (folder / "results.csv").read_bytes().startswith(before)
    assert [(r.n, r.instance) for r in saved(folder)] == [
        (n, k) for k in (0, 1) for n in (16, 32, 64)
    ]


def test_a_folder_never_mixes_runs(undrawn):
    line = "run --solvers mine.py:even --sizes 4 --instances 1 --out out"
    bench(line)
    first = Path("out/results.csv").read_bytes()
    assert "add --overwrite to measure it again" in bench(line)
    assert "at 10 dB, rho = 1, now rayleigh" in bench(line, "--snr-db", "20", code=2)
    Path("mine.py").write_text(Path("mine.py").read_text() + "# Edited.\n")
    assert "The code of mine.py:even" in bench(line, code=2)
    assert Path("out/results.csv").read_bytes() == first
    bench(line, "--snr-db", "20,5", "--overwrite")
    assert [row.snr_db for row in saved()] == ["20 and 5"]

    manifest = store.read_manifest(Path("out"))
    elsewhere = manifest._replace(machine=manifest.machine | {"Processor": "Another"})
    with pytest.raises(ValueError, match="Processor was"), claim(Path("out"), elsewhere, False):
        pass


@pytest.mark.parametrize("rho", ["0", "inf"])
def test_models_strategies_and_end_points(undrawn, rho):
    options = f"--model tdl-c --non-reciprocal --snr-db -5 --strategy cutset --rho {rho} --seed 3"
    bench(f"run --solvers mine.py:even --sizes 12 --instances 1 {options} --out out")
    channel = twr.channels.draw(
        "tdl-c", 12, -5, reciprocal=False, seed=np.random.SeedSequence([3, 0])
    )
    (row,) = saved()
    assert row.bound == pytest.approx(twr.solve(channel, 12, float(rho), "cutset").rate, rel=1e-8)
    assert (row.r12, row.r21) == ((row.rate, 0) if rho == "0" else (0, row.rate))


def test_the_accuracy_suite_has_every_family_and_snr(undrawn):
    bench("run --suite accuracy --solvers mine.py:even --sizes 3 --instances 1 --out out")
    assert {"ordinary", "ties", "zeros", "physical-units"} <= {row.family for row in saved()}
    assert {"-60", "80"} <= {row.snr_db for row in saved()}
    assert all(row.rate <= row.bound for row in saved())


@needs_shared
def test_measured_channels_are_converted_as_the_certified_cases_are(undrawn):
    case = next(case for case in load_cases("measured") if len(set(case["power"])) == 1)
    options = f"--snr-db {case['snr_db']} --rho {case['rho']} --out out --channels"
    bench(f"run --solvers mine.py:even {options}", str(SHARED / "channels" / case["file"]))
    with np.load(SHARED / "channels" / case["file"]) as data:
        assert len(saved()) == len(data["h"])
    assert saved()[case["snapshot"]].bound == pytest.approx(case["df"][1], rel=1e-9)


def test_a_channel_file_with_an_awkward_name(undrawn):
    Path("=a_%.csv").write_text("x,y\n1,2\n3,4\n")
    output = bench("run --solvers mine.py:even --channels =a_%.csv --up1 y --up2 x --out out")
    assert "up1: y, power gains" in output
    assert ",'=a_%.csv," in Path("out/results.csv").read_text()
    assert saved()[0].family == "=a_%.csv"
    assert json.loads(Path("out/run.json").read_text())["format"] == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--solvers gurobi", "'gurobi' is not one of"),
        ("--solvers ,", "the list is empty"),
        ("--solvers algorithm4 --strategy af", "algorithm4 does not solve af"),
        ("--solvers absent.py:solve", "there is no file absent.py"),
        ("--solvers mine.py:absent", "has no function 'absent'"),
        ("--solvers no.such:solve", "No module named 'no'"),
        ("--solvers cvxpy:absent", "CVXPY finds no solver 'ABSENT'"),
        ("--solvers cvxpy:scipy", "has no exponential cone"),
        ("--snr-db 0:5:30", "is not a range"),
        ("--solvers mine.py:even --total 3", "does not tell it of a total budget"),
        ("--solvers ipopt --objective sum-rate", "these do: interior"),
        ("--total 3mW", "plain numbers for one subcarrier"),
        ("--suite full --total 3", "apply only with --suite quick or scaling"),
        ("--tol 0", "--tol must be between"),
        ("--sizes 16,x", "'x' is not a size"),
        ("--sizes 2^99", "is not a size"),
        ("--sizes 0", "is not a size"),
        ("--instances 0", "--instances"),
        ("--memory-limit 500", "needs a unit"),
        ("--channels absent.npz", "absent.npz"),
        ("--channels a.npz --sizes 4", "--sizes applies only"),
        ("--up1 h", "--up1 applies only with --channels"),
        ("--suite accuracy --snr-db 3", "--snr-db applies only"),
        ("--model epa --taps 2", "taps applies only"),
        ("--overwrite", "--overwrite applies only with --out"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(options, cause):
    output = bench(f"run {options}", code=2)
    assert cause in output
    assert output.count("\n") == 1
    assert not Path("runs").exists()


def test_help_imports_nothing_heavy():
    code = (
        "import sys, twr_bench.cli as c; c.main(['--help'], standalone_mode=False); "
        "assert not {'numpy', 'pandas', 'matplotlib', 'cvxpy', 'numba'} & set(sys.modules)"
    )
    assert b"twr-bench run" in subprocess.check_output([sys.executable, "-c", code])
