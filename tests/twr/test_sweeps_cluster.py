"""Sweeps on a real Dask scheduler and workers, each a process that listens on loopback only."""

import json
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

import twr
from twr.cli import main
from twr.sweeps import pools

distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")

SWEEP = {"snr_db": [0, 20], "strategy": ["df", "af-equal"], "fades": 64, "n": 4}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start_scheduler(self):
        record = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", record)
        wait_until(lambda: record.exists() and record.read_text().rstrip().endswith("}"))
        self.address = json.loads(record.read_text())["address"]

    def start_worker(self, name):
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", self.folder]
        return self._start("worker", self.address, "--name", name, *options)

    def _start(self, kind, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *LOOPBACK, *options]
        with open(self.folder / "dask.log", "ab") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    started = Cluster(tmp_path)
    try:
        started.start_scheduler()
        yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    expected = twr.sweep(**SWEEP)
    cluster.start_worker("survivor")
    victim = cluster.start_worker("victim")
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        workers = client.scheduler_info()["workers"]
        (address,) = (key for key, worker in workers.items() if worker["name"] == "victim")
        frozen = []

        def freeze(done, total):
            # A frozen worker cannot finish, so it is sure to die with chunks in hand.
            if done >= 8 and not frozen:
                psutil.Process(victim.pid).suspend()
                frozen.append(done)

        def in_hand():
            return client.processing()[address] or client.has_what()[address]

        def kill():
            try:
                return wait_until(lambda: frozen and in_hand())
            finally:
                victim.kill()

        with ThreadPoolExecutor(1) as watcher:
            lost = watcher.submit(kill)
            table = twr.sweep(**SWEEP, scheduler=client, checkpoint=tmp_path / "a", progress=freeze)
        assert lost.result()
        assert client.status == "running"
        assert len(client.nthreads()) == 1
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert len(list((tmp_path / "a").glob("chunk-*.npz"))) == 32

    # The command saves chunks unasked, and a second run solves only those that are missing.
    out = tmp_path / "out.csv"
    flags = "sweep --snr-db 0,20 --strategy df,af-equal --fades 64 -n 4 --scheduler"
    command = [*flags.split(), cluster.address, "--out", str(out)]
    assert CliRunner().invoke(main, command).exit_code == 0
    next(tmp_path.glob("sweep-*.chunks/chunk-*.npz")).unlink()
    assert "Resumed: 62 of 64 fades" in CliRunner().invoke(main, command).stdout
    written = pd.read_csv(out)[list(expected)]
    pd.testing.assert_frame_equal(written, expected, rtol=1e-12, atol=0)


def test_a_lost_scheduler_is_an_error_and_the_sweep_resumes_without_it(cluster, tmp_path):
    import dask

    def crash(done, total):
        if done >= 8:
            cluster.scheduler.kill()

    cluster.start_worker("only")
    arguments = SWEEP | {"strategy": "af-equal", "checkpoint": tmp_path / "chunks"}
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(ConnectionError, match="scheduler was lost"),
    ):
        twr.sweep(**arguments, scheduler=cluster.address, progress=crash)
    assert 4 <= len(list((tmp_path / "chunks").glob("chunk-*.npz"))) < 32
    expected = twr.sweep(**arguments | {"checkpoint": None})
    pd.testing.assert_frame_equal(twr.sweep(**arguments), expected, check_exact=True)


@pytest.fixture
def client():
    """A cluster in this process, which starts at once and still sends everything over TCP."""
    here = {"protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.Client(n_workers=1, processes=False, set_as_default=False, **here) as client:
        yield client


def test_any_study_runs_on_a_cluster_that_lacks_the_users_file(client, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    mine = tmp_path / "heuristic.py"
    shutil.copy(Path(__file__).parents[2] / "examples" / "my_solver.py", mine)
    limits = {"there": "R12 <= C(1, direct12)", "back": "R21 <= C(2, direct21)"}
    listed = ["hbc", twr.Protocol("no-relay", ["1", "2"], limits), f"{mine}:equal_slots"]
    listed.append(lambda problem: ([0.25] * 4, np.zeros((4, 3, 4))))
    asked = {"objective": twr.SumRate(at_least=(1, 0)), "total": 12, "mask": 4, "outage": 3}
    study = partial(twr.sweep, 0, None, listed, position=[0.3, 0.6], fades=4, n=4, **asked)
    expected = study()
    connect = pools._connect
    monkeypatch.setattr(pools, "_connect", lambda *args: mine.unlink() or connect(*args))
    pd.testing.assert_frame_equal(study(scheduler=client), expected, check_exact=True)


def test_a_worker_with_another_version_is_refused(client, tmp_path, monkeypatch):
    def downgrade(*_):
        monkeypatch.setattr(twr, "__version__", "0.1.0")

    message = f"Dask worker.* has twr 0.1.0, and this client has twr {twr.__version__}"
    sweep = partial(twr.sweep, 0, fades=64, n=2, scheduler=client)
    with pytest.raises(ValueError, match=message):  # As one that joins a running sweep.
        sweep(progress=downgrade)
    with pytest.raises(ValueError, match=message):
        sweep(checkpoint=tmp_path / "chunks")
    assert not (tmp_path / "chunks").exists()


def test_an_address_without_a_scheduler_is_one_line(tmp_path):
    import dask

    # The port is ours while the socket is bound, and refuses connections as it does not listen.
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        command = ["sweep", "--scheduler", address, "--out", str(tmp_path / "out.csv")]
        result = CliRunner().invoke(main, command)
    assert result.exit_code == 2
    assert result.stderr == f"Error: no Dask scheduler answers at {address}\n"
    assert not list(tmp_path.iterdir())


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ModuleNotFoundError, match="cluster extra"):
        twr.sweep(0, scheduler="")


@pytest.mark.parametrize("arguments", [{"scheduler": ""}, {"scheduler": "", "workers": 2}])
def test_a_scheduler_must_be_named_and_alone(arguments):
    with pytest.raises(ValueError, match="scheduler"):
        twr.sweep(0, **arguments)
