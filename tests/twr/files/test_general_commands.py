"""`twr solve`, `twr verify` and `twr region` with any objective, limit and protocol."""

import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import twr
from twr.cli import options
from twr.regions.figure import region_figure

RELEASED = Path(__file__).parents[2] / "data" / "release-1" / "allocations"
CHANNEL = twr.Channel([1.5, 0.2, 30, 4], [2.25, 4, 0.5, 7], direct12=[1, 2, 0.5, 3])
# Its words would break a careless table: commas, quotes, a percent sign and a formula.
MINE = twr.Protocol(
    '=mine, "100%"',
    ["1", "relay", "2", "relay"],
    {
        "a;b": "R12 <= C(1, up1)",
        "c,d": "R12 <= C(1, direct12) + C(2, down2)",
        "über": "R21 <= C(3, up2)",
        "p1": "R21 <= C(3, direct21) + C(4, down1)",
    },
)
MASK = [[1, 2, math.inf, 0.5]]


@pytest.fixture(autouse=True)
def inputs(save):
    save("up1,up2,direct12\n1.5,2.25,1\n0.2,4,2\n30,0.5,0.5\n4,7,3\n")
    save(json.dumps(MINE.declaration), "mine.json")
    save("mask\n1\n2\ninf\n0.5\n", "mask.csv")


def strict(result):
    return json.loads(result.stdout, parse_constant=pytest.fail)


PROBLEMS = {
    "--power 4 --objective sum-rate --weights 1,2 --at-least 3,0": {
        "power": 4,
        "objective": twr.SumRate((1, 2), (3, 0)),
    },
    "--total 6 --shares 0.4,1/2 --rho 2": {"total": 6, "shares": (0.4, 0.5), "rho": 2},
    "--strategy hbc --objective least-power --rates 45kbit/s,2 --spacing 15kHz": {
        "strategy": "hbc",
        "objective": twr.LeastPower(3, 2),
    },
    "--strategy direct --objective efficiency --circuit 30dBm": {
        "strategy": "direct",
        "objective": twr.Efficiency(1),
    },
    "--strategy tdbc --p1 1 --total 5 --mask mask.csv": {
        "strategy": "tdbc",
        "power": (1, 5, 5),
        "total": 5,
        "mask": MASK,
    },
    "--strategy mine.json --mask 1,2,3": {"strategy": MINE, "mask": [[1], [2], [3]]},
}


@pytest.mark.parametrize("suffix", options.DATA_SUFFIXES)
@pytest.mark.parametrize("flags", PROBLEMS)
def test_a_written_allocation_brings_its_problem_back(run, flags, suffix):
    solution = twr.solve(CHANNEL, **PROBLEMS[flags])
    printed = strict(run(f"solve gains.csv {flags} --out a{suffix} --json"))
    np.testing.assert_array_equal(printed["powers"], solution.powers)
    for again in ("", flags):
        verdict = strict(run(f"verify gains.csv a{suffix} {again} --json"))
        assert (verdict["feasible"], verdict["strategy"]) == (True, solution.strategy)
        assert verdict["optimum"] == solution.value
        assert verdict["value"] == pytest.approx(solution.value, rel=1e-11)


@pytest.mark.parametrize("suffix", options.DATA_SUFFIXES)
def test_one_subcarrier_and_a_model_come_back_too(run, suffix):
    channel = "--model flat -n 1 --snr-db 7 --direct-snr-db 0"
    flags = "--strategy hbc --total 5 --mask 4 --objective sum-rate"
    solved = strict(run(f"solve {channel} {flags} --out a{suffix} --json"))
    verdict = strict(run(f"verify {channel} a{suffix} --json"))
    assert verdict["value"] == pytest.approx(solved["value"], rel=1e-11)


def test_a_table_survives_being_sorted_and_saved_by_other_programs(run):
    solved = strict(
        run("solve gains.csv --strategy mine.json --power 4 --mask mask.csv --out a.csv --json")
    )
    table = pd.read_csv("a.csv").iloc[[2, 0, 3, 1]]
    table.to_csv("b.csv", sep=";", decimal=",", index=False)
    table.to_excel("b.xlsx", index=False)
    for name in ("b.csv", "b.xlsx"):
        verdict = strict(run(f"verify gains.csv {name} --json"))
        assert verdict["value"] == pytest.approx(solved["value"], rel=1e-11)


def test_options_replace_what_the_file_states(run):
    run("solve gains.csv --total 6 --objective sum-rate --out a.json")
    assert "exceed the total budget by 100%" in run("verify gains.csv a.json --total 3", 1).stdout
    assert strict(run("verify gains.csv a.json --rho 2 --json"))["objective"] == "ray"
    output = run("verify gains.csv a.json --objective least-power --rates 90", 1).stdout
    assert "miss their targets" in output
    assert "no allocation within the limits" in output


def test_unequal_budgets_at_an_snr_must_be_repeated(run):
    run("solve gains.csv --snr-db 10 --power 4 --p2 8 --strategy tdbc --out a.npz")
    assert "as you did" in run("verify gains.csv a.npz --snr-db 10", 2).stderr
    assert strict(run("verify gains.csv a.npz --snr-db 10 --power 4 --p2 8 --json"))["gap"] < 1e-9


SHARES = (0.1, 0.2, 0.3, 0.4)
POWERS = np.zeros((4, 3, 4))
POWERS[[0, 1, 2, 2, 3], [0, 1, 0, 1, 2]] = np.arange(1, 21).reshape(5, 4) / 25
COLUMNS = {
    "P1 phase 1": POWERS[0, 0],
    "p2_2": POWERS[1, 1],
    "p1_3": POWERS[2, 0],
    "p2_3": POWERS[2, 1],
    "pr_4": POWERS[3, 2],
}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ({"powers": POWERS, "tau": SHARES}, ""),
        ({"X": POWERS, "s": SHARES}, "--select powers=X --select shares=s"),
        (COLUMNS, "--t 0.1,0.2,0.3,0.4"),
        (COLUMNS, "--shares 0.1,0.2,0.3,0.4"),
        (COLUMNS | {f"t{k}": share for k, share in enumerate(SHARES, 1)}, ""),
        ({f"{name} (mW)": 1e3 * p for name, p in COLUMNS.items()}, "--t 0.1,0.2,0.3,0.4"),
    ],
)
def test_verify_reads_several_phases_made_elsewhere(run, content, flags):
    name = "a.csv" if len(content) > 2 else "a.mat"
    pd.DataFrame(content).to_csv(name) if name == "a.csv" else savemat(name, content)
    verdict = strict(run(f"verify gains.csv {name} --strategy hbc --power 4W {flags} --json"))
    expected = twr.score(CHANNEL, 4, SHARES, powers=POWERS, strategy="hbc")
    assert verdict["r12"] == pytest.approx(expected.r12, rel=1e-12)


@pytest.mark.parametrize("strategy", ["df", "hbc"])
def test_verify_reads_a_saved_solution(run, strategy):
    solution = twr.solve(CHANNEL, 4, strategy=strategy)
    solution.save("s.npz")
    verdict = strict(run(f"verify s.npz s.npz --power 4 --strategy {strategy} --json"))
    assert verdict["value"] == pytest.approx(solution.value, rel=1e-11)


def test_verify_sees_a_node_that_transmits_out_of_turn(run):
    savemat("a.mat", {"powers": POWERS + 0.01, "shares": SHARES})
    assert "out of turn" in run("verify gains.csv a.mat --strategy hbc --power 4", 1).stdout


def test_targets_out_of_reach_end_with_code_1_and_a_proof(run):
    line = "solve gains.csv --power 1 --objective least-power --rates 20"
    output = run(f"{line} --out a.csv --plot a.png", 1).stdout
    assert ": infeasible" in output
    assert "Did not write a.csv" in output
    assert not list(Path().glob("a.*"))
    proof = strict(run(f"{line} --json", 1))["multipliers"].values()
    assert twr.bound(CHANNEL, 1, proof, objective=twr.LeastPower(20, 20)) == math.inf


def test_powers_are_printed_in_the_users_unit(run):
    least = twr.solve(CHANNEL, objective=twr.LeastPower(3, 3)).value
    line = "solve gains.csv --objective least-power --rates 3 --total"
    assert f"{1e3 * least:.10g} mW in total" in run(f"{line} 90000mW").stdout
    assert f"{10 * math.log10(least):.10g} dBW in total" in run(f"{line} 20dBW").stdout
    best = twr.solve(CHANNEL, objective=twr.Efficiency(1)).value
    output = run("solve gains.csv --objective efficiency --circuit 1W --spacing 1MHz").stdout
    assert f"{best:.6g} Mbit/J" in output


def test_the_summary_has_the_users_unit_and_says_what_is_odd(run, save):
    output = run("solve gains.csv --power 20dBm --pr 1 --noise 1e-13 --strategy tdbc").stdout
    assert "P1 = 20 dBm, P2 = 20 dBm, PR = 30 dBm; noise -100 dBm a subcarrier" in output
    assert "very high; if these are losses" in output
    assert "no direct link" not in output
    assert "no direct link for tdbc" in run("solve --model flat -n 2 --strategy tdbc").stdout


def test_two_protocols_of_the_user_look_different():
    other = twr.Protocol(**MINE.declaration | {"name": "other"})
    figure = region_figure([twr.region(CHANNEL, 1, x, tol=0.1) for x in (MINE, other)], "")
    first, second = ([line.get_color() for line in axes.lines] for axes in figure.axes)
    assert first == second
    assert len(set(first)) == 2


def test_an_snr_holds_for_a_third_of_the_total(run):
    printed = strict(run("solve --model epa -n 8 --snr-db 10 --total 3mW --json"))
    expected = twr.solve(twr.channels.draw("epa", 8, 10, seed=0), total=24)
    assert printed["r12"] == pytest.approx(expected.r12, rel=1e-8)


def test_method_and_thrifty_reach_the_solver(run):
    assert strict(run("solve gains.csv --power 4 --method Interior --json"))["method"] == "interior"
    printed = strict(run("solve gains.csv --power 4 --p1 400 --thrifty --json"))
    np.testing.assert_array_equal(
        printed["spent"], twr.solve(CHANNEL, (400, 4, 4), thrifty=True).spent
    )


@pytest.mark.parametrize(
    ("flags", "line"),
    [
        ("--power 4", None),
        ("--power 4 --p1 4000", "P1 does not bind; --thrifty finds the optimum that spends least"),
        ("--power 4 --p1 4000 --thrifty", "P1 does not bind"),
        ("--power 400 --objective least-power --rates 1", "P1, P2, PR do not bind"),
        ("--total 4", None),
        ("--power 4 --strategy direct", "PR does not bind"),
    ],
)
def test_solve_says_which_budgets_do_not_bind(run, flags, line):
    found = re.search(r"^  spare +(.*)", run(f"solve gains.csv {flags}").stdout, re.MULTILINE)
    assert (found and found[1]) == line
    spare = strict(run(f"solve gains.csv {flags} --json"))["spare"]
    assert spare == [name in (line or "") for name in ("P1", "P2", "PR")]


def test_region_takes_limits_and_protocols(run):
    run("region gains.csv --total 6 --mask 2 --strategy tdbc,mine.json --tol 0.05")
    table = pd.read_csv("region.csv")
    assert list(table.strategy.unique()) == ["tdbc", "'" + MINE.name]
    for strategy, (_, rows) in zip(
        ("tdbc", MINE), table.groupby("strategy", sort=False), strict=True
    ):
        row = rows.iloc[1]
        solution = twr.solve(CHANNEL, None, row.rho, strategy, total=6, mask=2)
        assert row.r12 == pytest.approx(solution.r12, rel=1e-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve gains.csv --objective sum-rate", "--total"),
        ("solve gains.csv --power 1 --method simplex", "method must be"),
        ("solve gains.csv --total 1 --method algorithm4", "total is not offered by method"),
        ("solve gains.csv --power 1 --strategy hbc --shares 1/2,1/2", "4 numbers"),
        ("solve gains.csv --power 1 --strategy absent.toml", "absent.toml: No such file"),
        ("solve gains.csv --power 1 --strategy mine.json --out mine.json", "overwrite the input"),
        ("solve gains.csv --power 1 --mask mask.csv --out mask.csv", "overwrite the input"),
        ("region gains.csv --power 1 --mask mask.csv --out mask.csv --plot r.png", "overwrite"),
        ("region gains.csv --total 1 --strategy all", "total is not offered for strategy"),
        ("verify gains.csv gains.csv --power 1 --strategy hbc", "no p1_1"),
        ("verify gains.csv gains.csv --power 1 --select p1_3=up1", "are p1, p2, pr"),
    ],
)
def test_bad_input_gets_one_line(run, line, cause):
    (message,) = run(line, code=2).stderr.splitlines()
    assert cause in message


class TestRelease1:
    """Against files that the first release wrote, and what it printed."""

    @pytest.fixture(autouse=True)
    def files(self, inputs):
        shutil.copytree(RELEASED, ".", dirs_exist_ok=True)

    @staticmethod
    def agree(now, then):
        return now == (pytest.approx(then, rel=1e-8) if isinstance(then, float) else then)

    @pytest.mark.parametrize("suffix", options.DATA_SUFFIXES)
    def test_its_allocations_open(self, run, suffix):
        line = f"verify gains.csv cutset{suffix} --power 4 --t 0.5 --spacing 15kHz --json"
        verdict, then = strict(run(line)), json.loads(Path("verify.json").read_text())
        assert all(self.agree(verdict[key], value) for key, value in then.items())

    def test_its_json_keeps_its_keys(self, run):
        now = strict(run("solve gains.csv --power 4 --rho inf --spacing 15kHz --json"))
        then = json.loads(Path("solve.json").read_text())
        assert now.keys() >= then.keys()
        for key in ("status", "rho", "rate", "r21", "upper_bound", "r21_bits_per_second"):
            assert self.agree(now[key], then[key])
        assert strict(run("verify gains.csv solve.json --power 4 --json"))["rho"] == "inf"

    def test_the_papers_problem_is_written_as_it_was(self, run):
        run("solve gains.csv --power 4 --rho 0.5 --strategy cutset --out a.csv")
        now, then = (
            pd.read_csv(name).drop(columns=["p1", "p2", "pr"]) for name in ("a.csv", "cutset.csv")
        )
        pd.testing.assert_frame_equal(now, then)

    def test_a_region_is_written_as_it_was(self, run):
        then = pd.read_csv("region.csv")
        Path("region.png").touch()  # It knows the table for its own, so it may replace the figure.
        run("region gains.csv --power 4 --tol 0.01 --out region.csv")
        pd.testing.assert_frame_equal(pd.read_csv("region.csv"), then, atol=1e-9)
