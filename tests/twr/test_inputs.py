"""Bad arguments are named, and good ones are left as they were."""

import math
import pickle

import numpy as np
import pytest

import twr

CHANNEL = twr.Channel([1.0, 2.0], [3.0, 1.0])


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (([1, math.nan, math.nan], [1, 1, 1]), r"up1\[1\] is nan"),
        (([1, 1], [1, math.inf]), r"up2\[1\] is inf"),
        (([1, 1], [1, 1], [-1, 1]), r"down1\[0\] is -1"),
        (([1, 1], [1, 1], None, [1, 1j]), r"down2\[1\] is 1j, which is complex"),
        (([[1, 1], [1, -2]], [[1, 1], [1, 1]]), r"up1\[1, 1\] is -2"),
        (([], []), "up1 is empty"),
        (([1, 1], [1, 1, 1]), r"up2 has shape \(3,\) but up1 has shape \(2,\)"),
        ((["1", "2"], [1, 1]), "up1 must hold real numbers"),
        (([1, None], [1, 1]), "up1 must hold real numbers"),
        (([1, 1], [[1], [1, 2]]), "up2 must hold real numbers"),
        ((np.ma.array([1, 2], mask=[0, 1]), [1, 1]), r"masked entries, but up1\[1\]"),
        ((np.ones((2, 2, 2)), np.ones((2, 2, 2))), "up1 must have shape"),
    ],
)
def test_bad_gains(links, message):
    with pytest.raises(ValueError, match=message):
        twr.Channel(*links)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"power": -1}, "power is -1"),
        ({"power": (1, math.nan, 1)}, r"power\[1\] is nan"),
        ({"power": math.inf}, "power is inf"),
        ({"power": (1, 2)}, "power must be one number or"),
        ({"power": "1"}, "power must hold real numbers"),
        ({"power": True}, "power must hold real numbers"),
        ({"rho": -0.1}, "rho must be between"),
        ({"rho": math.nan}, "rho must be between"),
        ({"rho": [1, 2]}, "rho must be one number"),
        ({"tol": 0}, "tol must be above 0"),
        ({"tol": math.nan}, "tol must be above 0"),
        ({"strategy": "cf"}, "strategy must be one of"),
        ({"method": "simplex"}, "method must be"),
        ({"start": 0.5}, "start must be a twr.Solution"),
        ({"threads": 0}, "threads must be a positive integer"),
        ({"channel": [1, 2]}, "channel must be a twr.Channel"),
        ({"channel": twr.Channel(np.ones((2, 3)), np.ones((2, 3)))}, "twr.solve_batch"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        twr.solve(**{"channel": CHANNEL, "power": 1} | arguments)


def test_inputs_are_neither_changed_nor_shared():
    up1, up2, power = np.array([1.0, 2.0]), np.array([3.0, 1.0]), np.ones(3)
    channel = twr.Channel(up1, up2)
    rate = twr.solve(channel, power).rate
    assert (up1.tolist(), up2.tolist(), power.tolist()) == ([1, 2], [3, 1], [1, 1, 1])
    up1[:] = 0
    assert twr.solve(channel, power).rate == rate
    assert not channel.up1.flags.writeable


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float16, np.float32, ">f8", object])
def test_any_real_type_and_layout_gives_the_same_answer(dtype):
    table = np.array([[2, 1], [9, 9], [1, 3]], dtype)[::-2]
    solution = twr.solve(twr.Channel(*table.T), np.float32(1), np.int8(1))
    assert solution.rate == twr.solve(CHANNEL, 1).rate


def test_channels_and_solutions_can_go_to_another_process():
    channel, solution = pickle.loads(pickle.dumps((CHANNEL, twr.solve(CHANNEL, 1))))
    assert twr.solve(channel, 1).rate == solution.rate


def test_indexing_a_batch_picks_whole_channels():
    gains = np.arange(1.0, 49).reshape(4, 4, 3)
    batch = twr.Channel(*gains)
    assert batch[1].down2.tolist() == gains[3, 1].tolist()
    assert batch[::2].down1.tolist() == gains[2, ::2].tolist()
    assert not batch[::2].up1.flags.writeable
    assert twr.solve_batch(batch[::2], 1).rate[1] == twr.solve(batch[2], 1).rate
    with pytest.raises(TypeError, match="picks channels and not subcarriers"):
        batch[:, :2]
    with pytest.raises(IndexError, match="picks neither"):
        batch[2:2]


@pytest.mark.parametrize(
    ("name", "make"),
    [
        (r"weights\[1\]", lambda x: twr.SumRate((1, x))),
        (r"at_least\[0\]", lambda x: twr.SumRate(at_least=[x, 0])),
        ("r12", lambda x: twr.LeastPower(x, 1)),
        ("r21", lambda x: twr.LeastPower(1, x)),
        ("circuit", twr.Efficiency),
        (r"weights\[0\]", lambda x: twr.Efficiency(1, (x, 1))),
    ],
)
def test_an_objective_refuses_numbers_beyond_its_range(name, make):
    make(1e301)
    with pytest.raises(ValueError, match=rf"{name} must be at most 1e\+301"):
        make(1e308)
    if name.startswith("weights"):
        make(1e-300)
        with pytest.raises(ValueError, match=f"{name} must be 0 or at least 1e-300"):
            make(1e-301)
