"""Storing, reporting and comparing, on made-up runs whose truth is known."""

import codecs
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from twr import Channel
from twr.plotting import new_figure
from twr_bench.cli import main
from twr_bench.document import Picture, write_report
from twr_bench.report import quality, speed, tables
from twr_bench.report.notes import notes
from twr_bench.report.verdict import verdict
from twr_bench.results import growth, store
from twr_bench.results.analysis import Analysis
from twr_bench.results.folder import claim
from twr_bench.results.schema import Entrant, Manifest, Row
from twr_bench.results.store import Run
from twr_bench.running.presets import PRESETS
from twr_bench.running.question import Question
from twr_bench.running.solvers import BUILT_IN, suited

RELEASED_RUN = Path(__file__).parents[1] / "data" / "release-1" / "run"
AWKWARD = "=_<b>50%$x^$.py:f"
LAWS = {
    "newton": lambda n: 1e-7 * n,
    "algorithm4": lambda n: 1e-4 * n,
    "ecos": lambda n: 1e-5 * n**1.5,
    "cvxopt": lambda n: 1e-8 * n**3.5,
    AWKWARD: lambda n: 1e-7 * n**2,
}
SIZES = (4, 16, 64, 256, 1024, 4096)


def made_up(laws=LAWS, sizes=SIZES, strategy="df", change=lambda row: row):
    rows = []
    for n in sizes:
        for index in range(3):
            for name, law in laws.items():
                time = law(n)
                row = Row("scaling", "rayleigh", "-5", n, index, name, "timeout", 10.0, 10.0)
                if time < 10:
                    row = Row(*row.key, name, "optimal", time, time, 1, 1.0, 1e5 * n, 12)
                    row = row._replace(claimed=8.0, rate=8.0, r12=8.0, error=0.0)
                rows.append(change(row._replace(attained=8.0, bound=8.0)))
    solvers = [BUILT_IN.get(name, Entrant(name, "user", 1e-6, "")) for name in laws]
    by_suite = {"scaling": AWKWARD}, {"scaling": "all"}, {"scaling": 10.0}
    manifest = Manifest(strategy, *by_suite, 2**30, solvers, [], {"Processor": "A"}, len(rows))
    return Run(manifest._replace(tol=1e-6, convex=strategy != "af"), rows)


def save(folder, run):
    folder.mkdir(exist_ok=True)
    store.write(folder, run)
    return folder


def bench(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def said(run):
    opening, more = verdict(Analysis(run))
    return "\n".join([*opening, *more, *notes(Analysis(run))])


def short(row, error):
    return row._replace(rate=8 * (1 - error), error=error)


def test_the_verdict_follows_the_data():
    text = said(made_up())
    assert "At N = 1,024 and equal accuracy (1e-6), newton takes 102 µs: 3,200 times faster" in text
    assert "Algorithm 4 is 3.20 times faster than ecos" in text
    assert (
        "O(N) holds: time grows as N^1.00 for its Algorithm 4 and N^1.00 for twr's default" in text
    )
    assert "stay below N^3.5: N^1.50 for ecos" in text
    assert "N^3.5 describes cvxopt: N^3.50, from N^0.00 iterations costing N^3.50 each" in text
    assert "Every exponent is settled" in text
    assert "cvxopt (time limit at N = 1,024)" in text
    assert [row[:2] for row in tables.overtaking(Analysis(made_up())).rows] == [
        ["ecos", "about N = 100"],
        ["cvxopt", "about N = 40"],
    ]


def test_the_verdict_turns_with_the_data():
    laws = {
        "newton": lambda n: 1e-7 * n**2,
        "algorithm4": lambda n: 0.5,
        "ecos": lambda n: 1e-5 * n,
    }
    text = said(made_up(laws))
    assert "10.2 times slower than ecos" in text
    assert "O(N) does not hold: time grows as N^2.00 for twr's default" in text
    assert "do not settle the growth of algorithm4" in text
    assert tables.overtaking(Analysis(made_up(laws))).rows == [
        ["ecos", "no size measured", "12.2 times slower at N = 4,096"]
    ]


def test_the_verdict_is_short_however_many_solvers_there_are():
    laws = LAWS | {f"mine.py:solver{i}": LAWS["ecos"] for i in range(12)}
    opening, more = verdict(Analysis(made_up(laws)))
    assert 100 < len(" ".join(opening).split()) <= 150
    assert "Every exponent is settled to within ±0.2." in more


def full_sized():
    """Every solver of the full suite, at its sizes, each as far as a few seconds take it."""
    laws = {
        "newton": lambda n: 1e-5 + 2e-8 * n,
        "interior": lambda n: 5e-5 + 5e-7 * n**1.03,
        "algorithm4": lambda n: 3e-3 + 3e-5 * n,
        "standard-dual": lambda n: 3e-3 + 5e-5 * n,
        **dict.fromkeys(("clarabel", "ecos"), lambda n: 1e-4 * n**1.1),
        "scs": lambda n: 4e-4 * n**1.25,
        "ipopt": lambda n: 3e-3 + 1.5e-4 * n,
        "cvxopt": lambda n: 20 * (1e-3 + 8e-8 * n**2 + 3e-10 * n**3),
        "short-step": lambda n: 70 * n**0.5 * (2e-4 + 8e-8 * n**2 + 2e-10 * n**3),
    }
    full = PRESETS["full"]
    assert set(laws) == set(suited(Question().on(Channel([1], [1]))))
    run = made_up(laws, full.scaling.sizes)
    rows = [row if row.seconds < 2 else Row(*row.key, row.solver, "untried") for row in run.rows]
    for row in list(rows):  # ECOS fails on independent fading, except at small sizes.
        row = row._replace(family="independent")
        lost = row.solver == "ecos" and row.n > 100 and row.status == "optimal"
        rows.append(Row(*row.key, row.solver, "failed") if lost else row)
    rows.append(rows[0]._replace(suite="accuracy"))
    for n in full.dense.sizes:
        for name, count in (("cvxopt", 20), ("short-step", 70 * n**0.5)):
            row = Row("dense", "rayleigh", "-5", n, 0, name, "timed")
            counted = math.nan if name == "cvxopt" else count
            rows.append(row._replace(solver_seconds=laws[name](n) / count, iterations=counted))
    return Run(run.manifest, rows)


def test_the_verdict_of_a_full_run_has_room_for_every_finding():
    opening, more = verdict(Analysis(full_sized()))
    assert more == []
    named = ("short-step", "cvxopt", "scs", "interior", "duality", "ecos (rayleigh only)", "hard")
    assert all(name in " ".join(opening) for name in named)
    assert "Every exponent is settled to within ±0.2." in opening


def test_a_solver_that_fails_on_one_kind_of_fading_is_fitted_and_drawn_on_the_other():
    analysis = Analysis(full_sized())
    fits = {solver.name: g for solver, g in growth.growths(analysis).items()}
    assert {name: g.family for name, g in fits.items() if g.family} == {"ecos": "rayleigh"}
    assert fits["ecos"].time == pytest.approx(fits["clarabel"].time)
    axes = speed.time(analysis).figure.axes[0]
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    drawn = (labels.index(f"{name}: $N^{{1.10}}$") for name in ("clarabel", "ecos, rayleigh only"))
    np.testing.assert_array_equal(*(axes.lines[index].get_xydata() for index in drawn))


def test_single_iterations_give_the_dense_exponent_and_labelled_points():
    run = made_up({"newton": LAWS["newton"], "short-step": lambda n: 1e-4 * n**2}, SIZES[:4])
    for n in (512, 1024, 2048, 4096):
        row = Row("dense", "rayleigh", "-5", n, 0, "short-step", "timed", iterations=n**0.5)
        run.rows.append(row._replace(solver_seconds=1e-10 * n**3))
    analysis = Analysis(run)
    assert "N^3.50, from N^0.50 iterations costing N^3.00 each (extrapolated)" in said(run)
    axes = speed.time(analysis).figure.axes[0]
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    line = axes.lines[labels.index("short-step, extrapolated: $N^{3.50}$")]
    assert line.get_ydata() == pytest.approx(1e-10 * line.get_xdata() ** 3.5)
    assert tables.outcomes(analysis).rows[1][2] == "12/12"


def test_a_time_counts_only_at_the_accuracy_that_was_asked_for():
    laws = {"newton": LAWS["newton"], "ecos": LAWS["ecos"], "scs": lambda n: 1e-3}
    run = made_up(laws, change=lambda row: short(row, 1e-5) if row.solver == "scs" else row)
    assert "faster than scs" in said(made_up(laws))
    assert "faster than ecos" in said(run)


def test_heuristics_are_told_apart():
    errors = {"a.py:f": 0.05, "b.py:f": 0.1, "c.py:f": 0.29}

    def change(row):
        return short(row, errors[row.solver] + 0.01 * (row.instance - 1))

    run = made_up(dict.fromkeys(errors, LAWS["ecos"]), (16, 64, 256), change=change)
    assert "c.py:f reaches 71.00% of the optimum on average, and 70.00% at worst" in said(run)
    assert tables.outcomes(Analysis(run)).rows[0][3:6] == ["95.00%", "±0.87", "94.00%"]
    axes = quality.share(Analysis(run)).figure.axes[0]
    assert [line.get_ydata()[0] for line in axes.lines] == pytest.approx([95, 90, 71])
    assert 65 < axes.get_ylim()[0] < 70
    assert [label.get_text() for label in axes.get_xticklabels(which="both")] == ["16", "64", "256"]
    coinciding = speed.time(Analysis(run)).figure.axes[0].lines[:3]
    assert len({line.get_markersize() for line in coinciding}) == 3


def test_on_a_busy_machine_only_processor_times_are_compared():
    def waiting(*names):
        return made_up(change=lambda r: r._replace(cpu_share=0.4) if r.solver in names else r)

    busy = waiting(*LAWS)
    assert "had the processor for only 40% of" in said(busy)
    assert "3,200 times faster than ecos" in said(busy)
    assert "than newton" not in said(busy)
    assert not any(AWKWARD in column for column in tables.speed_ups(Analysis(busy)).columns)
    by_wall_time = Run(busy.manifest._replace(tol=0.0), busy.rows)
    assert "times faster" not in said(by_wall_time)
    assert tables.speed_ups(Analysis(by_wall_time)) is None
    assert "busy" not in said(waiting(AWKWARD))
    assert "than newton" in said(waiting(AWKWARD))
    users = {"a.py:f": LAWS["newton"], "b.py:f": LAWS["ecos"]}
    assert "than a.py:f" in said(made_up(users))
    assert "than a.py:f" not in said(made_up(users, change=lambda r: r._replace(cpu_share=0.4)))


def test_a_run_of_the_first_release_redraws_and_compares(tmp_path, monkeypatch):
    monkeypatch.setattr("twr_bench.document.save_figure", lambda _, path: path.touch())
    folder = shutil.copytree(RELEASED_RUN, tmp_path / "run")
    result = bench("report", folder)
    assert result.exit_code == 0
    assert "not compared at equal accuracy" in result.output
    assert "my_solver.py:solve reaches 9" in result.output
    assert (folder / "results.csv").read_bytes() == (RELEASED_RUN / "results.csv").read_bytes()
    assert "No regression in 18 pairs" in bench("compare", folder, RELEASED_RUN).output


def test_only_a_better_allocation_proves_an_optimal_false():
    wrong = made_up(change=lambda row: short(row, 1e-4) if row.solver == "ecos" else row)
    assert "optimal was false for ecos (18 of 18 times)" in said(wrong)
    loose = said(made_up(change=lambda row: row._replace(bound=16.0, error=0.5)))
    assert "No solver's status optimal was false" in loose
    assert "On 18 of the instances the default method did not close its gap" in loose


def test_af_is_held_against_the_best_rate_and_not_its_loose_bound():
    def change(row):
        return row._replace(bound=16.0, error=0.5, rate=10.0 if row.solver == "ipopt" else 8.0)

    rows = Analysis(
        made_up({"newton": LAWS["newton"], "ipopt": LAWS["ecos"]}, [4], "af", change)
    ).rows
    assert list(rows["shortfall"]) == pytest.approx([0.2, 0] * 3)


def test_a_failure_costs_the_time_limit_in_the_mean():
    def crash(row):
        return Row(*row.key, row.solver, "crashed") if row.instance == 0 else row

    analysis = Analysis(made_up({"newton": lambda n: 0.01}, [4], change=crash))
    assert tables.summary(analysis).rows == [
        ["newton", "100 ms", "2/3", ">99.99%", "±0.00", ">99.99%", "2/3", "0/2"]
    ]
    assert tables.shares(analysis).rows == [["rayleigh at -5 dB, all sizes", "67 / 67"]]


def test_failures_reach_the_verdict_and_the_profile():
    def fail(row):
        lost = row.solver == "ecos" and (row.instance == 0 or row.n == 16)
        return Row(*row.key, row.solver, "skipped" if row.n == 16 else "failed") if lost else row

    run = made_up({name: LAWS[name] for name in ("newton", "ecos")}, [4, 16], change=fail)
    assert "no valid allocation: ecos (1 of 3)" in said(run)
    newton, ecos = speed.profile(Analysis(run)).figure.axes[0].lines
    assert (newton.get_ydata()[-1], ecos.get_ydata()[-1]) == (1, 2 / 6)


def test_mean_times_cover_the_same_instances_for_every_solver():
    run = made_up({"newton": lambda n: 1e-3 * n, "ecos": lambda n: 1e-3 * n}, [4, 1024])
    rows = [row for row in run.rows if row.n == 4 or row.solver == "newton"]
    table = tables.outcomes(Analysis(Run(run.manifest, rows)))
    assert [row[1] for row in table.rows] == ["4.00 ms", "4.00 ms"]


def test_the_report_is_redrawn_from_the_data_and_names_stay_text(tmp_path):
    assert bench("report", save(tmp_path, made_up())).exit_code == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "=_&lt;b&gt;50%$x^$.py:f" in page
    assert "<b>" not in page
    assert page.index("Verdict") < page.index("<img")
    assert page.count("src=") == page.count('src="data:') == 8
    assert r"=\_\textless{}b\textgreater{}50\%\$x" in (tmp_path / "table.tex").read_text("utf-8")
    assert f",'{AWKWARD}," in (tmp_path / "results.csv").read_text("utf-8")
    names = {path.stem for path in (tmp_path / "figures").glob("*.pdf")}
    assert names == {
        "time",
        "speed-up",
        "passes",
        "iteration",
        "profile",
        "memory",
        "error",
        "accuracy-time",
    }


@pytest.mark.parametrize(
    "run",
    [
        made_up(sizes=[16]),
        made_up({"newton": lambda n: 99}),
        Run(made_up().manifest, made_up().rows[:17]),
        made_up(change=lambda row: row._replace(suite="accuracy", family="snr"), sizes=[4]),
    ],
    ids=["one size", "no answer", "unfinished", "accuracy only"],
)
def test_thin_data_still_makes_a_report(tmp_path, monkeypatch, run):
    monkeypatch.setattr("twr_bench.document.save_figure", lambda _, path: path.touch())
    suite = run.rows[0].suite
    by_suite = {"sources": {suite: ""}, "extents": {suite: ""}, "time_limits": {suite: 10}}
    result = bench("report", save(tmp_path, Run(run.manifest._replace(**by_suite), run.rows)))
    assert result.exit_code == 0, result.output
    assert "nan" not in (tmp_path / "report.md").read_text("utf-8").split()
    assert ("unfinished" in result.output) == (not run.finished)


def test_a_solver_keeps_its_look_in_any_company():
    def look(laws):
        axes = speed.time(Analysis(made_up(laws))).figure.axes[0]
        line = axes.lines[list(laws).index("ecos")]
        return line.get_color(), line.get_marker()

    assert look(LAWS) == look({"ecos": LAWS["ecos"]})


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: (text + "\n,,,\n").encode(),
        lambda text: (text + "scaling,rayleigh,-5,8").encode(),
    ],
)
def test_results_survive_a_spreadsheet(tmp_path, resave):
    path = save(tmp_path, made_up({"ecos": LAWS["ecos"]})) / "results.csv"
    clean = repr(store.read(tmp_path))
    path.write_bytes(resave(path.read_text("utf-8")))
    assert repr(store.read(tmp_path)) == clean


@pytest.mark.parametrize(
    ("file", "damage", "cause"),
    [
        ("run.json", lambda text: json.dumps({"format": 3}), "has format 3, but this twr reads 2"),
        ("run.json", lambda text: text[:50], "run.json is damaged"),
        ("run.json", lambda text: text.replace('"rows": 90', '"rows": "x"'), "run.json is damaged"),
        ("run.json", lambda text: text.replace('"scaling": "all"', ""), "the same suites"),
        ("run.json", lambda text: text.replace('"scaling": 10.0', ""), "the same suites"),
        ("results.csv", lambda text: "", "'suite' is missing"),
        ("results.csv", lambda text: text.replace(",4,0,", ",x,0,"), "line 2: n is 'x'"),
        ("results.csv", lambda text: text.replace(",4,0,", ","), "line 2: 25 cells for 27"),
        ("results.csv", lambda text: text.replace("ecos", "other"), "has no 'other'"),
        ("results.csv", lambda text: text + text.splitlines()[1], "line 92: an earlier row"),
    ],
)
def test_damaged_data_is_refused_with_its_cause(tmp_path, file, damage, cause):
    path = save(tmp_path, made_up()) / file
    path.write_text(damage(path.read_text("utf-8")), "utf-8")
    result = bench("report", tmp_path)
    assert result.exit_code == 2
    assert cause in result.output


def test_the_default_folder_is_new_unless_the_same_run_is_unfinished(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = made_up()
    with claim(None, run.manifest, False) as (first, _):
        store.append(first, run.rows[0])
    with claim(None, run.manifest._replace(strategy="cutset"), False) as (other, found):
        assert (other != first, found.rows) == (True, [])
    with claim(None, run.manifest, False) as (again, found):
        assert (again, len(found.rows)) == (first, 1)
        store.write(first, run)
        (first / "report.html").touch()
    with claim(None, run.manifest, False) as (fresh, found):
        assert (fresh not in (first, other), found.rows) == (True, [])
    assert store.read(first).finished
    assert first.parent == Path("runs")


def test_a_folder_takes_one_run_at_a_time(tmp_path):
    manifest = made_up().manifest
    with claim(tmp_path, manifest, False), pytest.raises(ValueError, match="another run"):
        claim(tmp_path, manifest, True).__enter__()


@pytest.mark.parametrize("name", ["results.csv", "report.md", "figures/time.pdf"])
def test_someone_elses_results_are_not_overwritten(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(ValueError, match="not from a run"):
        claim(tmp_path, made_up().manifest, False).__enter__()
    assert (tmp_path / name).read_text() == "mine"


def test_a_run_without_rows_does_not_block_its_folder(tmp_path):
    manifest = made_up().manifest
    with claim(save(tmp_path, Run(manifest, [])), manifest._replace(strategy="af"), False):
        assert store.read_manifest(tmp_path).strategy == "af"


def test_overwriting_removes_the_old_report_and_nothing_else(tmp_path):
    write_report(save(tmp_path, made_up()), "Old", [Picture("error-snr", new_figure(1, 1))])
    (tmp_path / "figures" / "mine.pdf").touch()
    with claim(tmp_path, made_up().manifest, True) as (_, found):
        assert found.rows == []
    left = {path.name for path in tmp_path.rglob("?*.*")}
    assert left == {"run.json", "results.csv", "mine.pdf"}


def newton_at_64(change):
    return made_up(change=lambda row: change(row) if (row.solver, row.n) == ("newton", 64) else row)


def scaled(factor):
    return newton_at_64(lambda row: row._replace(solver_seconds=factor * row.solver_seconds))


@pytest.mark.parametrize(
    ("new", "code", "finding"),
    [
        (made_up(), 0, "No regression in 90 pairs"),
        (scaled(1.2), 0, "No regression"),
        (scaled(0.25), 0, "4.00 times faster"),
        (scaled(2), 1, "2.00 times slower"),
        (Run(made_up().manifest._replace(machine={}), scaled(2).rows), 0, "hardware differs"),
        (newton_at_64(lambda row: short(row, 1e-7)), 0, "No regression"),
        (newton_at_64(lambda row: short(row, 2e-6)), 1, "less accurate on 3"),
        (newton_at_64(lambda row: Row(*row.key, row.solver, "crashed")), 1, "no answer on 3"),
        (newton_at_64(lambda row: Row(*row.key, row.solver, "timeout")), 1, "no answer on 3"),
        (made_up(sizes=SIZES[:2]), 0, "60 rows are only in OLD"),
        (made_up()._replace(rows=made_up().rows[:30]), 1, "stopped early"),
        (made_up(sizes=[5]), 2, "no solver and instance in common"),
        (made_up(strategy="cutset"), 2, "different strategies"),
        (Run(made_up().manifest._replace(sources={"scaling": "x"}), []), 2, "different problems"),
    ],
)
def test_compare(tmp_path, new, code, finding):
    result = bench("compare", save(tmp_path / "old", made_up()), save(tmp_path / "new", new))
    assert result.exit_code == code
    assert finding in result.output
