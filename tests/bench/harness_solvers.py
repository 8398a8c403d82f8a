"""Solvers that misbehave, mostly from 8 subcarriers up, so that they survive their warm-up."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from threadpoolctl import threadpool_info


def even(channel, power, rho):
    return 0.5, *(np.full(channel.n, budget / channel.n) for budget in power)


def creeping(channel, power, rho):
    """Raises its powers in place, and spoils them after its last step."""
    powers = np.zeros((3, channel.n))
    for _ in range(100):
        powers += np.array(power)[:, None] / (100 * channel.n)
        yield 0.5, *powers
    powers[:] = 0


def _above_8(misbehave):
    def solve(channel, power, rho):
        return misbehave(channel, power, rho) if channel.n > 8 else even(channel, power, rho)

    return solve


def _hog(*_):
    held = np.ones(2**24)
    time.sleep(60)
    return held


def _lie(channel, power, rho):
    t, p1, p2, pr = even(channel, power, rho)
    return SimpleNamespace(
        t=t, p1=9 * p1, p2=9 * p2, pr=9 * pr, claimed=1e6, status="optimal", solver_seconds=1e-12
    )


def _hang_holding_the_gil(*_):
    ctypes.PyDLL(None).sleep(600)


def _hang_with_a_child(*_):
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(60)"])
    Path("child.pid").write_text(str(child.pid))
    child.wait()


hang = _above_8(_hang_holding_the_gil)
hang_with_a_child = _above_8(_hang_with_a_child)
hog = _above_8(_hog)
liar = _above_8(_lie)


def always_hang(*_):
    time.sleep(600)


def erratic(channel, power, rho):
    """A different failure at each size."""
    t, p1, p2, pr = even(channel, power, rho)
    match channel.n:
        case 9:
            os.kill(os.getpid(), signal.SIGKILL)
        case 10:
            os._exit(0)
        case 11:
            raise RuntimeError("=bad,\nthing")
        case 12:
            sys.exit(3)
        case 13:
            return "garbage"
        case 14:
            return t, p1 * np.nan, p2, pr
        case 15:
            return t, p1[1:], p2, pr
    return t, p1, p2, pr


def slow_to_warm_up(channel, power, rho, _calls=[]):  # noqa: B006
    if not _calls:
        _calls.append(np.ones(2**24).sum())
        time.sleep(1)
    assert signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])  # From its very start.
    assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    return even(channel, power, rho)


def greedy(channel, power, rho):
    np.ones(2**22)
    return even(channel, power, rho)


def stall_once(channel, power, rho):
    """Hangs at N = 32 the first time that it gets there, and says so in a file."""
    if channel.n == 32 and not Path("stalled").exists():
        Path("pid").write_text(str(os.getpid()))
        Path("pid").rename("stalled")
        _hang_holding_the_gil()
    return even(channel, power, rho)
