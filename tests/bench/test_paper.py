import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import twr
from twr_bench.cli import main
from twr_bench.paper import (
    analysis,
    beyond,
    region_claims,
    snr_claims,
    solver_claims,
    study,
    work_claims,
)
from twr_bench.paper.verdicts import Check, Claim, Verdict, on_most, share

HOLDS, IN_PART, UNSETTLED, FAILS, NOT_TESTED = Verdict
RELEASED = Path(__file__).parents[1] / "data" / "release-1" / "paper"


def run(*arguments):
    return CliRunner().invoke(main, ["paper", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper")
    result = run("--fades", 2, "--out", path)
    assert result.exit_code == 0, result.stderr
    return path


@pytest.fixture
def tables(folder):
    return study.load(folder).tables


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


def verdicts(claim):
    return [check.verdict for check in claim.checks]


def test_the_report_has_every_claim_and_figure(folder):
    text = (folder / "report.md").read_text()
    assert text.count("**Verdict: ") == 17
    assert text.count("**Verdict: not tested") == 1
    assert "## Beyond the paper: lattice relaying" in text
    assert "2.5, 2.5, 3.71 against 1.5, 1.5, 3.71" in text
    assert len(list(folder.glob("figures/*.png"))) == len(list(folder.glob("figures/*.pdf"))) == 13
    assert str(folder) not in text


def test_the_tables_hold_what_the_solver_gives(tables):
    row = tables["rates"].query("fade == 1 and snr_db == 20").iloc[0]
    channel = twr.channels.rayleigh(16, 20, seed=0, size=2)[1]
    for strategy in ("df", "cutset", "df-subcarrier", "df-equal", "af", "af-equal"):
        rate = twr.solve(channel, 16, strategy=strategy).rate
        assert row[study.column(strategy)] == pytest.approx(rate, rel=1e-9)
    row = tables["lattice"].query("fade == 1 and snr_db == 20").iloc[0]
    assert row.lattice == pytest.approx(twr.solve(channel, 16, strategy="lattice").rate, rel=1e-6)
    assert row.df < row.lattice <= row.bound
    work = tables["work"].query("fade == 1 and snr_db == 20 and rho == 1 and n == 16")
    for row in work[work.tol == 1e-4].itertuples():
        passes = twr.solve(channel, 16, tol=1e-4, method=row.method).passes
        assert row.passes == pytest.approx(passes, rel=0.02)
    assert set(work.method) == {"algorithm4", "standard-dual"}


def test_the_theorems_hold_on_the_measured_fades(tables):
    assert region_claims.containment(tables["inclusion"]).verdict == HOLDS
    assert snr_claims.multiplexing(tables["high_snr"]).verdict == HOLDS
    assert (tables["low_snr"][["df", "df_worst", "df_subcarrier", "af"]] >= 0).all(axis=None)
    assert solver_claims.agreement(tables["solvers"]).verdict == HOLDS
    assert solver_claims.multipliers(tables["solvers"]).verdict == HOLDS


def test_one_counterexample_refutes_a_theorem(tables):
    tables["inclusion"].loc[3, "subcarrier_over_df"] = 1e-6
    assert verdicts(region_claims.containment(tables["inclusion"]))[:2] == [FAILS, HOLDS]
    tables["solvers"].loc[3, ["cvxpy", "shifted_bound"]] = np.nan
    assert verdicts(solver_claims.agreement(tables["solvers"])) == [FAILS, HOLDS]
    assert solver_claims.multipliers(tables["solvers"]).verdict == FAILS


def test_af_must_be_inside_up_to_20_db_and_outside_at_30(tables):
    table = tables["inclusion"]
    as_claimed = table.assign(af_over_subcarrier=np.where(table.snr2_db > 20, 0.1, -0.1))
    assert region_claims.amplify(as_claimed).verdict == HOLDS
    always_inside = region_claims.amplify(as_claimed.assign(af_over_subcarrier=-0.1))
    assert verdicts(always_inside) == [HOLDS, HOLDS, HOLDS, FAILS]
    always_outside = region_claims.amplify(as_claimed.assign(af_over_subcarrier=0.1))
    assert verdicts(always_outside) == [FAILS, FAILS, FAILS, HOLDS]


def test_only_optimised_af_decides_the_crossing(tables):
    table = tables["rates"]
    early, on_time = (table.df + table.snr_db - level for level in (21, 24))
    claim = snr_claims.df_against_af(table.assign(af=early, af_equal=on_time))
    assert (claim.verdict, claim.finding) == (FAILS, "DF leads only up to 21.0 dB (21.0 to 21.0).")
    assert "equal power DF leads up to 24.0 dB" in claim.explanation
    assert snr_claims.df_against_af(table.assign(af=on_time, af_equal=early)).verdict == HOLDS
    scattered = table.assign(af=early - 4 * table.fade)
    assert snr_claims.df_against_af(scattered).verdict == UNSETTLED


@pytest.mark.parametrize(("order", "verdict"), [(1, FAILS), (1.8, FAILS), (2, HOLDS), (3, HOLDS)])
def test_the_order_of_the_gap_is_read_off_a_known_curve(tables, order, verdict):
    table = tables["gap_order"]
    claim = snr_claims.gap_order(table.assign(gap=10 ** (order * table.snr_db / 10), resolution=0))
    assert claim.verdict == verdict
    assert f"x^{order:.2f}" in claim.finding


@pytest.mark.parametrize(
    ("factor", "verdict", "words"),
    [
        (3, HOLDS, "the standard method takes 3.0 times"),
        (1.5, FAILS, "the standard method takes 1.5 times"),
        (0.25, FAILS, "Algorithm 4 takes 4.0 times"),
    ],
)
def test_a_comparison_of_work_names_the_method_that_takes_more(tables, factor, verdict, words):
    table = tables["work"]
    cost = np.where(table.method == "standard-dual", factor, 1.0)
    passes = work_claims.fewer_passes(table.assign(passes=cost))
    for claim in (passes, work_claims.less_time(table.assign(seconds=cost))):
        assert claim.verdict == verdict
        assert words in claim.finding


@pytest.mark.parametrize(("power", "verdict"), [(2.5, HOLDS), (3.5, FAILS)])
def test_the_growth_with_accuracy_is_read_off_a_known_curve(tables, power, verdict):
    table = tables["work"]
    claim = work_claims.growth(table.assign(passes=7 * np.log(1 / table.tol) ** power))
    assert claim.verdict == verdict
    assert f"{power:.2f} ± 0.00" in claim.finding


def test_the_lattice_finding_on_known_lines(tables):
    table = tables["lattice"]
    known = table.assign(bound=100.0, df=90 - (table.snr_db - 4) / 4, lattice=90.0)
    text = beyond.finding(known)
    assert "overtakes DF on average at 4.0 dB" in text
    assert "within 10.00% of capacity" in text
    assert "DF alone falls up to 19.0% short" in text
    assert "leads DF at every SNR" in beyond.finding(known.assign(lattice=99.0))


def test_a_folder_of_version_1_redraws_and_shows_inaccurate_solves(tmp_path, monkeypatch):
    monkeypatch.setattr("twr_bench.document.save_figure", lambda _, path: path.touch())
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    path = folder / "tables" / "rates.csv"
    rates = pd.read_csv(path)
    rates.assign(af=rates.df + 1, af_equal=rates.df + 1, inaccurate=1).to_csv(path, index=False)
    stored = {file: file.read_bytes() for file in folder.rglob("*.*")}
    result = run("--redraw", folder)
    assert (
        "does not hold  DF beats AF on average up to 24 dB. (inaccurate solves: 28)"
        in result.stdout
    )
    assert "rates 28" in (folder / "report.html").read_text()
    text = (folder / "report.md").read_text()
    assert text.count("**Verdict: not tested") == 5
    assert f"| {rates.query('snr_db == 20').cutset.mean():.2f} ± " in text
    assert len(list(folder.glob("figures/*.png"))) == 10
    assert stored == {file: file.read_bytes() for file in stored}


@pytest.mark.parametrize(("centre", "expected"), [(1, [HOLDS] * 3), (2, [FAILS] * 3)])
def test_the_time_share_checks_find_a_shifted_peak(tables, centre, expected):
    table = tables["time_share"]
    bump = 0.1 * np.maximum(1 - np.abs(np.log(table.rho / centre) / np.log(5)), 0)
    assert verdicts(region_claims.time_share(table.assign(cutset=0.5, df=0.5 + bump))) == expected


def test_wrong_limits_are_noticed(tables):
    high, equal, low = tables["high_snr"], tables["equal_power"], tables["low_snr"]
    assert verdicts(snr_claims.multiplexing(high.assign(af=high.df)))[2] == FAILS
    growing = equal.assign(df_equal=equal.df - equal.snr_db / 100)
    assert verdicts(snr_claims.equal_power(growing, high))[0] == FAILS
    stuck = low.assign(df_worst=0.2 - low.snr_db / 1000)
    assert verdicts(snr_claims.low_snr(stuck)) == [FAILS, FAILS]


def test_the_crossing_and_its_interval_on_a_known_line():
    roots = np.random.default_rng(0).normal(22, 2, size=(400, 1))
    levels = np.arange(0.0, 41, 5)
    found = analysis.crossing(pd.DataFrame(roots - levels, columns=levels))
    assert found.snr_db == pytest.approx(roots.mean())
    assert found.high - found.low == pytest.approx(2 * 1.96 * roots.std() / 20, rel=0.1)


@pytest.mark.parametrize(
    ("passed", "verdict", "text"),
    [(1000, HOLDS, "100%"), (999, HOLDS, "99.9%"), (949, IN_PART, "94.9%"), (1, FAILS, "0.1%")],
)
def test_shares_become_verdicts(passed, verdict, text):
    outcomes = pd.Series(np.arange(1000) < passed)
    assert (on_most("", outcomes).verdict, share(outcomes)) == (verdict, text)


@pytest.mark.parametrize(
    ("outcomes", "verdict"),
    [([HOLDS, FAILS, IN_PART], FAILS), ([HOLDS, IN_PART], IN_PART), ([], NOT_TESTED)],
)
def test_a_claim_is_as_good_as_its_worst_check(outcomes, verdict):
    assert Claim("", "", "", [Check("", "", outcome) for outcome in outcomes]).verdict == verdict


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("paper.json", lambda t: json.dumps(json.loads(t) | {"format_version": 3}), "upgrade"),
        ("paper.json", lambda t: t[:20], "damaged"),
        ("tables/rates.csv", lambda t: t[:-30], "cut short"),
        ("tables/rates.csv", lambda t: t.replace("af_equal", "other"), "rates.csv is damaged"),
    ],
)
def test_newer_or_damaged_data_is_refused(copy, name, change, message):
    (copy / name).write_text(change((copy / name).read_text()))
    result = run("--redraw", copy)
    assert result.exit_code == 2
    assert message in result.stderr


def test_another_report_is_not_overwritten(tmp_path):
    (tmp_path / "report.md").write_text("mine")
    result = run("--out", tmp_path)
    assert result.exit_code == 2
    assert "choose another --out" in result.stderr
    assert (tmp_path / "report.md").read_text() == "mine"
