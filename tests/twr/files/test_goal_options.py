"""The options for objectives, limits and protocols, which all commands share."""

import json
import math

import click
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import savemat

import twr
from twr import strategies
from twr.cli import options, studies
from twr.cli.goals import OBJECTIVE_FLAGS
from twr.files.masks import read_mask
from twr.files.protocols import read_protocol
from twr.model.objectives import OBJECTIVES

LIMITS = {"there": "R12 <= C(1, direct12)", "back": "R21 <= C(2, direct21)"}
TOML = 'phases = ["1", "2"]\n[limits]\n' + "".join(f'{k} = "{v}"\n' for k, v in LIMITS.items())


@click.command()
@options.rho_option
@options.objective_options
@options.limit_options
@studies.strategies_option
@click.option("--spacing", type=float)
def probe(rho, goal, limits, strategies, spacing):
    asked = {"objective": goal.read(spacing, rho), "strategies": strategies}
    return asked | limits.read(4, spacing)


def parse(line):
    return (
        CliRunner().invoke(probe, line, standalone_mode=False, catch_exceptions=False).return_value
    )


@pytest.mark.parametrize(
    ("line", "name", "expected"),
    [
        ("--rho 2", "objective", None),
        ("--objective sum-rate", "objective", twr.SumRate()),
        (
            "--objective Sum-Rate --weights 1,1/2 --at-least 3",
            "objective",
            twr.SumRate((1, 0.5), (3, 3)),
        ),
        (
            "--objective least-power --rates 2Mbit/s,7 --spacing 1e5",
            "objective",
            twr.LeastPower(20, 7),
        ),
        ("--objective least-power --rates 3kbps --spacing 1e3", "objective", twr.LeastPower(3, 3)),
        ("--objective efficiency --circuit 20dBm", "objective", twr.Efficiency(0.1)),
        ("--total 500mW", "total", 0.5),
        ("--shares 1/4,0.75", "shares", [0.25, 0.75]),
        ("--mask 0dBm", "mask", 1e-3),
        ("--mask 0,inf,0dBW/Hz --spacing 10", "mask", [[0], [math.inf], [10]]),
        ("--strategy all,HBC", "strategies", (*strategies.PAPER, "hbc")),
    ],
)
def test_options_come_in_the_units_of_the_library(line, name, expected):
    assert parse(line)[name] == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--weights 1,2", "--objective sum-rate or efficiency"),
        ("--objective sum-rate --rho 1", "--rho applies only with --objective ray"),
        ("--objective sum-rate --weights 1", "2 values"),
        ("--objective least-power", "--rates"),
        ("--objective least-power --rates 1Mbit/s", "--spacing"),
        ("--objective least-power --rates 1MBps", "bytes"),
        ("--objective efficiency", "--circuit"),
        ("--mask 1,2", "1 or 3 values"),
        ("--mask -1", "zero or more"),
        ("--mask -40dBm/Hz", "--spacing"),
        ("--strategy mabc", "hbc"),
    ],
)
def test_options_that_make_no_sense(line, cause):
    with pytest.raises((ValueError, click.UsageError), match=cause):
        parse(line)


def test_every_objective_has_its_options():
    assert list(OBJECTIVE_FLAGS) == list(OBJECTIVES)


def test_a_protocol_comes_from_json_or_toml(save):
    mine = twr.Protocol("Mine", ["1", "2"], LIMITS)
    assert read_protocol(save(json.dumps(mine.declaration), "p.json", "utf-16")) == mine
    assert parse(f"--strategy df,{save(TOML, 'Mine.toml', 'utf-8-sig')}")["strategies"] == (
        "df",
        mine,
    )


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.json", "[]", "keys name, phases and limits"),
        ("p.json", TOML, "not valid JSON"),
        ("p.json", '{"limits": {"a": 1, "a": 2}}', "'a' appears twice"),
        ("p.toml", 'phases = ["1"]', "lacks limits"),
        ("p.toml", "phase = 1\n" + TOML, "the key 'phase'"),
        ("p.toml", TOML.replace("C(2", "C(3"), "p.toml: .* no phase 3"),
    ],
)
def test_a_bad_protocol_file(save, name, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_protocol(save(text, name))


ONE = [[5, 1, 7, 2]]
THREE = [*ONE, [1, 1, 1, 1], [9, 0, 9, 3]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("5\n1\n7\n2\n", ONE),
        ("5,1,7,2\n", ONE),
        ("0,5\n1,1\n2,7\n3,2\n", ONE),
        ("subcarrier,mask (kW)\n1,.001\n0,.005\n2,.007\n3,.002\n", ONE),
        ("mask_dbm\n30\n40\n-inf\ninf\n", [[1, 10, 0, math.inf]]),
        ("5,1,9\n1,1,0\n7,1,9\n2,1,3\n", THREE),
        ("mask_r,mask2,p1\n9,1,5\n0,1,1\n9,1,7\n3,1,2\n", THREE),
        ({"N": 4, "M": THREE}, THREE),
        ({"gains": np.ones(4), "mask": np.transpose(THREE)}, THREE),
    ],
)
def test_a_mask_comes_from_a_file(save, content, expected):
    name = save(content, "m.csv") if isinstance(content, str) else "m.mat"
    if name == "m.mat":
        savemat(name, content)
    np.testing.assert_allclose(parse(f"--mask {name}")["mask"], expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n", "4 subcarriers"),
        ("p1\n1\n2\n3\n4\n", "three named"),
        ("1\n-2\n1\n1\n", "dBm"),
        ("k,mask\n0,\n1,\n2,\n3,\n", "no caps"),
    ],
)
def test_a_bad_mask_file(save, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_mask(save(text, "m.csv"), 4)
