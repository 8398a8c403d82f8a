"""Use every method, peer and library once, to show that the installed versions work together."""

import h5py
import numpy as np
import openpyxl
from distributed import Client
from scipy.io import savemat

import twr
import twr_reference
from twr import strategies
from twr.solvers import offers

CHANNEL = twr.channels.rayleigh(16, snr_db=10, seed=0, direct_snr_db=0)
POWER = 16.0


def methods() -> None:
    objectives = twr.Ray(), twr.SumRate(), twr.LeastPower(1, 1), twr.Efficiency(1)
    for strategy in map(strategies.get, strategies.NAMES):
        for method in strategy.methods:
            for objective in (each for each in objectives if offers(method, each.name)):
                kind = {"strategy": strategy, "method": method.name, "objective": objective}
                solution = twr.solve(CHANNEL, POWER, tol=1e-6, **kind)
                assert solution.status == "optimal" or not strategy.convex, kind
                assert solution.value > 0, kind
    assert twr.solve_batch(CHANNEL, [POWER, 1]).r12[0] == twr.solve(CHANNEL, POWER).r12


def peers() -> None:
    best = twr.solve(CHANNEL, POWER).r12
    for name in filter(twr_reference.available, twr_reference.solvers("df")):
        result = twr_reference.solve(CHANNEL, POWER, solver=name)
        assert result.claimed is not None, (name, result.message)
        assert abs(result.claimed / best - 1) < 1e-2, name


def files() -> None:
    links = {"up1": CHANNEL.up1, "up2": CHANNEL.up2}
    savemat("gains.mat", links)
    with h5py.File("gains.h5", "w") as file:
        file.update(links)
    book = openpyxl.Workbook()
    for row in [list(links), *np.transpose(list(links.values())).tolist()]:
        book.active.append(row)
    book.save("gains.xlsx")
    for name in ("gains.mat", "gains.h5", "gains.xlsx"):
        assert np.allclose(twr.load(name).up2, CHANNEL.up2), name


def sweeps() -> None:
    local = twr.sweep([0, 10], fades=8, checkpoint="chunks")
    here = {"protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with Client(n_workers=1, processes=False, **here) as client:
        assert twr.sweep([0, 10], fades=8, scheduler=client).equals(local)


if __name__ == "__main__":
    for check in (files, peers, sweeps, methods):
        check()
