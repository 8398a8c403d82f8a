"""Each study of `twr sweep`, against a loop over `twr.solve`."""

import json
import math
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import twr
from twr import plotting, strategies
from twr.cli import main
from twr.sweeps import grid, pools
from twr.sweeps.tables import proportion

close = partial(pytest.approx, rel=1e-8)

MANUAL = (Path(__file__).parents[2] / "docs" / "studies.md").read_text("utf-8")
DOCUMENTED = re.findall(r"^twr sweep (.*)", MANUAL.replace("\\\n", ""), re.MULTILINE)
RELAYED = {"up": "R12 <= C(1, up1)", "down": "R12 <= C(1, direct12) + C(2, down2)"}
ONE_SIDED = twr.Protocol(
    "one-sided", ["1", "relay", "2"], RELAYED | {"back": "R21 <= C(3, direct21)"}
)
MINE = """
import numpy as np

def solve(channel, power, rho):
    return 0.5, *(np.full(channel.n, budget / channel.n) for budget in power), 1e9

def greedy(channel, power, rho):
    return 0.5, *(np.full(channel.n, budget) for budget in power)

def slots(problem):
    phases = problem.strategy.phases
    powers = np.zeros((len(phases), 3, problem.channel.n))
    for phase, nodes in enumerate(phases):
        powers[phase, list(nodes)] = 1
    return np.full(len(phases), 1 / len(phases)), powers * problem.total / powers.sum()

def broken(channel, power, rho):
    return 1 / 0

def short(channel, power, rho):
    return 0.5, [1], [1], [1]
"""


@pytest.fixture(autouse=True)
def figures(tmp_path, monkeypatch):
    """Work in an empty folder, and keep the figures, since saving them takes most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(
        tmp_path
    )  # This also undoes what loading a solver adds to the path.
    Path("mine.py").write_text(MINE)
    drawn = []
    monkeypatch.setattr(plotting, "save_figure", lambda figure, path: drawn.append(figure))
    return drawn


@pytest.fixture
def measured():
    """Path gains whose level differs from one snapshot to the next."""
    fades = twr.channels.rayleigh(4, -100, seed=1, size=40)
    np.savez("fades.npz", up1=fades.up1, up2=fades.up2)
    return np.stack([fades.up1, fades.up2], axis=1)


def run(line, code=0):
    result = CliRunner().invoke(
        main, ["sweep", "--out", "out.csv", *line.split()], None, None, False
    )
    assert result.exit_code == code, result.stderr
    return result


def written():
    return pd.read_csv("out.csv")


def curve(figure, label):
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == label)
    return line.get_xydata().T


def each(fades):
    return [fades[i] for i in range(fades.shape[0])]


def test_measured_fades_keep_their_levels(measured, figures):
    output = run(
        "fades.npz --power 0dBm:20dBm:10dB --noise -100dBm --outage 6 --figure mean"
    ).stdout
    assert "keep their levels" in output
    table = written()
    assert table.p1.tolist() == table.pr.tolist() == close([1e-3, 1e-2, 1e-1])
    for row in table.itertuples():
        rates = np.array([twr.solve(twr.Channel(*g / 1e-13), row.p1).r12 for g in measured])
        assert (row.r12, row.outage) == (close(rates.mean()), np.mean(rates < 6))
    assert figures[0].axes[0].get_xlabel() == "Power of each node (dBm)"
    np.testing.assert_allclose(curve(figures[0], "DF"), [[0, 10, 20], table.r12], atol=1e-12)
    fades = twr.Channel(*measured.swapaxes(0, 1) / 1e-13)
    library = twr.sweep(channel=fades, power=[[1e-3], [1e-2], [1e-1]], outage=6)
    pd.testing.assert_frame_equal(table[list(library)], library, rtol=1e-8)


def test_a_file_with_a_direct_link_takes_a_protocol_and_every_limit():
    fades = twr.channels.rayleigh(4, 5, seed=2, size=3, direct_snr_db=0)
    np.savez("linked.npz", up1=fades.up1, up2=fades.up2, direct12=fades.direct12)
    Path("p.json").write_text(json.dumps(ONE_SIDED.declaration))
    limits = "--total 3,9 --shares 0.3,0.3,0.4 --mask 3"
    run(f"linked.npz --strategy p.json --objective efficiency --circuit 4 {limits}")
    asked = {"objective": twr.Efficiency(4), "shares": (0.3, 0.3, 0.4), "mask": 3}
    solve = partial(twr.solve, strategy=ONE_SIDED, **asked)
    means = [np.mean([solve(fade, total=total).value for fade in each(fades)]) for total in (3, 9)]
    assert written().value.tolist() == close(means)


def test_a_likely_oversight_is_pointed_out(measured):
    output = run("fades.npz --power 1mW --strategy hbc --fades 2").stdout
    for text in ("P1 = 1 mW", "add --noise", "no direct link for hbc"):
        assert text in output
    assert "--direct-snr-db adds one" in run("--strategy tdbc --fades 1 -n 2 --snr-db 0").stdout
    assert "no direct link" not in run("--strategy tdbc --fades 1 -n 2 --position 0.5").stdout


def test_an_snr_scales_each_snapshot_or_all_together(measured):
    assert "removes the differences in level" in run("fades.npz --snr-db 10 --per-fade").stdout
    alone = [twr.solve(twr.Channel(*10 * g / g.mean()), 4).r12 for g in measured]
    assert written().r12.tolist() == close(alone)
    assert "scaled together" in run("fades.npz --snr-db 10 --common-scale --per-fade").stdout
    together = [twr.solve(twr.Channel(*10 * g / measured.mean()), 4).r12 for g in measured]
    assert written().r12.tolist() == close(together)
    fades = twr.Channel(*measured.swapaxes(0, 1))
    library = twr.sweep(10, channel=fades, common_scale=True, per_fade=True)
    assert library.r12.tolist() == close(together)


@pytest.mark.parametrize(
    "budgets", ["--power 8 --pr 2", "--p1 1 --p2 2 --pr 6", "--total 5", "--power 3 --total 5"]
)
def test_the_snr_holds_at_the_same_budget_as_in_twr_solve(budgets):
    common = f"--model rayleigh -n 4 --snr-db 5 {budgets}"
    run(f"{common} --fades 1")
    solved = CliRunner().invoke(main, f"solve {common} --json").stdout
    assert written().r12[0] == close(json.loads(solved)["r12"])


def test_outage_is_counted_and_drawn_on_a_log_axis(figures):
    run("--snr-db 0:20:5 --outage 2.5 --fades 60 -n 4 --confidence 0.9")
    table = written()
    for row in table.itertuples():
        fades = twr.channels.rayleigh(4, row.snr_db, seed=0, size=60)
        events = sum(twr.solve(fade, 4).r12 < 2.5 for fade in each(fades))
        assert row.outage == close(events / 60)
        assert (row.outage_low, row.outage_high) == close(
            stats.binomtest(events, 60).proportion_ci(0.9, "exact")
        )
    assert table.outage.iloc[0] > 0 == table.outage.iloc[-1]
    assert figures[0].axes[0].get_yscale() == "log"
    seen = table.outage.where(table.outage > 0)
    np.testing.assert_allclose(curve(figures[0], "DF"), [table.snr_db, seen])


@pytest.mark.parametrize("truth", [1e-5, 1e-3, 0.02, 0.5])
def test_the_interval_of_an_outage_covers_rare_events(truth):
    events = np.arange(501)
    _, low, high = proportion(events, 500, 0.95)
    assert stats.binom.pmf(events, 500, truth) @ ((low <= truth) & (truth <= high)) >= 0.95


def test_the_distribution_steps_at_each_fades_rate(figures):
    run("--snr-db 5 --figure distribution --fades 20 -n 4")
    fades = twr.channels.rayleigh(4, 5, seed=0, size=20)
    x, y = curve(figures[0], "DF")
    assert x[1:] == close(sorted(twr.solve(fade, 4).r12 for fade in each(fades)))
    assert y == close(np.arange(21) / 20)
    assert len(written()) == 1


def test_the_relay_moves_along_the_line(figures):
    asked = "--objective sum-rate --strategy df,tdbc,hbc,direct"
    run(f"--position 0.2:0.8:0.3 --exponent 4 {asked} --fades 3 -n 4")
    table = written()
    fades = twr.channels.rayleigh(4, 10, seed=0, size=3, direct_snr_db=10)
    for row in table.itertuples():
        near, far = row.position**-4, (1 - row.position) ** -4
        moved = twr.Channel(near * fades.up1, far * fades.up2, direct12=fades.direct12)
        asked = {"strategy": row.strategy, "objective": twr.SumRate()}
        assert row.value == close(np.mean([twr.solve(x, 4, **asked).value for x in each(moved)]))
    ax = figures[0].axes[0]
    assert ax.get_xlabel().startswith("Relay position")
    assert ax.get_ylabel() == "Mean sum rate (bits per channel use)"
    hbc = table[table.strategy == "hbc"]
    np.testing.assert_allclose(curve(figures[0], "HBC"), [[0.2, 0.5, 0.8], hbc.value])


@pytest.mark.parametrize("objective", [twr.Ray(2), twr.SumRate((1, 2))], ids=repr)
def test_every_strategy_is_solved_as_twr_solve_does(objective):
    listed = [*strategies.NAMES, ONE_SIDED]
    table = twr.sweep(
        5, strategy=listed, objective=objective, direct_offset_db=-5, fades=2, n=3, per_fade=True
    )
    fades = twr.channels.rayleigh(3, 5, seed=0, size=2, direct_snr_db=0)
    solved = [twr.solve(x, 3, strategy=s, objective=objective) for x in each(fades) for s in listed]
    column = "r12" if isinstance(objective, twr.Ray) else "value"
    assert table[column].tolist() == close([s.value for s in solved])
    assert table.strategy.tolist() == [*strategies.NAMES, "one-sided"] * 2


@pytest.mark.parametrize(
    "limits", [{"total": 12}, {"power": 4, "shares": (0.3, 0.3, 0.4)}, {"power": 4, "mask": 2}]
)
@pytest.mark.parametrize(
    "objective",
    [twr.Ray(2), twr.SumRate(at_least=(0, 1)), twr.LeastPower(1, 1), twr.Efficiency(2)],
    ids=repr,
)
def test_every_objective_and_limit_is_solved_and_resumes(objective, limits, monkeypatch):
    asked = {"objective": objective, **limits}
    given = asked | {"direct_snr_db": 8, "fades": 2, "n": 4, "checkpoint": "chunks"}
    table = twr.sweep(15, strategy=["tdbc", ONE_SIDED], **given)
    fades = each(twr.channels.rayleigh(4, 15, seed=0, size=2, direct_snr_db=8))
    for strategy, mean in zip(["tdbc", ONE_SIDED], table.get("value", table.r12), strict=True):
        assert mean == close(
            np.mean([twr.solve(x, strategy=strategy, **asked).value for x in fades])
        )
    monkeypatch.setattr(pools, "solve_chunk", None)
    assert twr.sweep(15, strategy=["tdbc", ONE_SIDED], **given).equals(table)


def test_fades_that_cannot_carry_the_rates_are_counted_and_marked(figures):
    result = run("--objective least-power --rates 3 --power 4 --snr-db -30,3,20 --fades 20 -n 4")
    assert "left out of the mean power" in result.stderr
    table = written()
    for row in table.itertuples():
        fades = each(twr.channels.rayleigh(4, row.snr_db, seed=0, size=20))
        solved = [twr.solve(fade, 4, objective=twr.LeastPower(3, 3)) for fade in fades]
        served = [s.value for s in solved if s.status == "optimal"]
        assert row.infeasible == row.unserved == 20 - len(served)
        assert row.value == close(np.mean(served) if served else math.nan, nan_ok=True)
        assert row.r12 == close(3 * len(served) / 20)
    assert table.unserved[0] == 20 > table.unserved[1] > 0 == table.unserved[2]
    assert "Unserved fades left out" in [text.get_text() for text in figures[0].legends[0].texts]


def test_a_fade_below_its_floor_counts_as_nothing_and_as_an_outage():
    objective = twr.SumRate(at_least=(3, 3))
    row = twr.sweep(3, objective=objective, outage=3, fades=20, n=4).iloc[0]
    fades = each(twr.channels.rayleigh(4, 3, seed=0, size=20))
    values = np.array([twr.solve(fade, 4, objective=objective).value for fade in fades])
    assert row.value == close(np.maximum(values, 0).mean())
    assert 0 < row.outage == np.mean(values < 0) == row.infeasible / 20 < 1


@pytest.mark.parametrize("figure", ["mean", "outage", "distribution"])
@pytest.mark.filterwarnings("error")
def test_a_sweep_that_serves_no_fade_still_has_its_figure(figure, figures):
    asked = "--objective sum-rate --at-least 99 --snr-db 0,5 --fades 2 -n 2 --outage 99"
    run(f"{asked} --figure {figure}")
    figures[0].draw_without_rendering()
    assert written().outage.tolist() == [1, 1]


def test_your_own_algorithm_is_scored_whatever_it_claims(figures):
    output = run("--snr-db 0,10 --strategy df,mine.py:solve,mine.py:greedy --fades 4 -n 4").stdout
    assert "mine.py:solve is scored on the problem of df" in output
    table = written().set_index(["snr_db", "strategy"])
    for snr_db in (0, 10):
        fades = each(twr.channels.rayleigh(4, snr_db, seed=0, size=4))
        even = np.array([twr.score(fade, 4, 0.5, *np.ones((3, 4))).r12 for fade in fades])
        best = np.array([twr.solve(fade, 4).r12 for fade in fades])
        rows = table.loc[snr_db]
        assert rows.r12.tolist() == close([best.mean(), even.mean(), even.mean()])
        assert rows.max_gap["mine.py:solve"] == pytest.approx((1 - even / best).max(), abs=1e-8)
        assert rows.clipped.tolist() == [0, 0, 4]
    assert curve(figures[0], "mine.py:solve")[1] == close(table.r12[:, "mine.py:solve"].tolist())


def test_your_own_algorithm_takes_any_problem():
    asked = {"objective": twr.SumRate(), "total": 12}
    table = twr.sweep(5, None, ["df", "mine.py:slots@tdbc"], direct_snr_db=0, fades=3, n=4, **asked)
    powers = np.eye(3)[:, :, None] * np.ones(4)
    scores = [
        twr.score(fade, t=[1 / 3] * 3, powers=powers, strategy="tdbc", **asked).value
        for fade in each(twr.channels.rayleigh(4, 5, seed=0, size=3, direct_snr_db=0))
    ]
    assert table.value[1] == close(np.mean(scores))


def test_a_checkpoint_notices_another_algorithm():
    def make(t):
        return lambda channel, power, rho: (t, *np.ones((3, channel.n)))

    sweep = partial(twr.sweep, 5, fades=2, n=2)
    assert sweep(strategy=make(0.5), checkpoint="a").equals(
        sweep(strategy=make(0.5), checkpoint="a")
    )
    with pytest.raises(ValueError, match="definition of <lambda>"):
        sweep(strategy=make(0.6), checkpoint="a")
    sweep(strategy="mine.py:solve", checkpoint="b")
    Path("mine.py").write_text(MINE.replace("0.5", "0.55"))
    with pytest.raises(ValueError, match=r"definition of mine\.py:solve"):
        sweep(strategy="mine.py:solve", checkpoint="b")


def test_ctrl_c_says_how_to_resume_and_the_same_command_does(monkeypatch):
    calls = []

    def interrupted(cells, fades):
        calls.append(fades)
        if len(calls) > 10:
            raise KeyboardInterrupt
        return grid.solve_chunk(cells, fades)

    line = "--snr-db 0,5 --outage 2 --fades 20 -n 2 --workers 1"
    with monkeypatch.context() as patch:
        patch.setattr(pools, "solve_chunk", interrupted)
        errors = run(line, 130).stderr
    (folder,) = Path().glob("*.partial")
    assert errors.endswith(f"Interrupted. Run the same command again to resume from {folder}\n")
    saved = len(list(folder.glob("chunk-*")))
    output = run(line).stdout
    assert f"Resuming from {saved} saved chunks" in output
    assert f"Resumed: {saved} of 20 fades" in output
    assert not folder.exists()
    expected = twr.sweep([0, 5], outage=2, fades=20, n=2)
    pd.testing.assert_frame_equal(written()[list(expected)], expected, rtol=1e-12)


@pytest.mark.parametrize("line", DOCUMENTED)
def test_each_documented_command_draws_its_figure(line, measured, figures):
    run(f"{line} --fades 2 --out out.csv")
    assert all(ax.get_ylabel() and ax.lines for ax in figures[0].axes)
    assert written().inaccurate.sum() == 0


def test_all_is_the_papers_six():
    run("--snr-db 5 --strategy all --fades 1 -n 2")
    assert " ".join(written().strategy) == "df cutset df-subcarrier df-equal af af-equal"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--position 0,0.5", "between the terminals"),
        ("--position 0.5 --exponent nan", "exponent"),
        ("--exponent 3", "needs a position"),
        ("--direct-snr-db 0 --direct-offset-db 0", "not both"),
        ("--snr-db 5 --power 1,2", "one or the other"),
        ("--snr-db 5 --power 0 --pr 1", "power of 0"),
        ("--power 1mW:5W:1W", "one unit"),
        ("--pr 1", "--power too"),
        ("--common-scale", "only with a FILE"),
        ("--noise 1", "only with a FILE"),
        ("fades.npz --noise 1", "needs the budgets"),
        ("fades.npz --noise 1 --snr-db 5", "not both"),
        ("fades.npz --direct-offset-db 0", "no direct link"),
        ("--figure outage", "needs a rate"),
        ("--outage -1", "--outage"),
        ("--outage 1Mbit/s", "--spacing"),
        ("--objective sum-rate --rho 2", "--rho applies only"),
        ("--objective least-power --rates 1 --strategy df,af", "not offered for strategy 'af'"),
        ("--shares 0.5,0.5 --strategy df,tdbc", "3 numbers"),
        ("--strategy absent.py:solve", "no file absent.py"),
        ("--strategy mine.py:solve@cf", "'cf'"),
        ("--strategy mine.py:solve --total 3", "write it as solve(problem)"),
        ("--strategy mine.py:broken", "ZeroDivisionError: division by zero (mine.py, line 18)"),
        ("--strategy mine.py:short", "mine.py:short gave an allocation that is not valid"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, message, measured):
    errors = run(line, 2).stderr
    assert message in errors
    assert errors.count("\n") == 1
    assert {path.name for path in Path().iterdir()} <= {"fades.npz", "mine.py", "__pycache__"}
