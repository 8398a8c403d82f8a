import builtins
import io
import os
import sys
import threading
import time

import pytest

from twr.kernels import threads
from twr.kernels.threads import cores, in_slices, interruptible, side_by_side


@pytest.fixture
def sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
        monkeypatch.delenv(name, raising=False)
    files = {"/sys/fs/cgroup/cpu.max": "max 100000"}
    cores()  # Its imports need the real files.
    exists, real_open = os.path.exists, open
    monkeypatch.setattr(os.path, "exists", lambda path: path in files or exists(path))

    def fake_open(path, *args, **kwargs):
        return io.StringIO(files[path]) if path in files else real_open(path, *args, **kwargs)

    monkeypatch.setattr(builtins, "open", fake_open)
    return files


@pytest.mark.parametrize(
    ("omp", "numba", "expected"),
    [("", "", 16), ("3", "", 3), ("", "5", 5), ("6", "2", 2), (" 4,2", "", 4), ("0", "x", 16)],
)
def test_the_environment_limits_the_cores(sixteen_cores, monkeypatch, omp, numba, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    assert cores() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has cgroups")
def test_a_quota_limits_the_cores(sixteen_cores, monkeypatch):
    sixteen_cores["/sys/fs/cgroup/cpu.max"] = "250000 100000"
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    assert cores() == 3


@pytest.mark.parametrize("size", [0, 1, 2, 7, 100_000])
@pytest.mark.parametrize("team", [1, 3])
@pytest.mark.parametrize("each", [1e-7, 1e-3, 1.0])
def test_slices_cover_a_batch_once(size, team, each):
    slices = []
    in_slices(lambda start, stop: slices.append(range(start, stop)), size, team, each)
    assert sorted(i for part in slices for i in part) == list(range(size))
    assert all(slices)


def test_slices_follow_the_clock_when_the_guess_is_wrong(monkeypatch):
    now, lengths = 0.0, []

    def work(start, stop):
        nonlocal now
        now += 1e-3 * (stop - start)
        lengths.append(stop - start)

    monkeypatch.setattr(threads, "perf_counter", lambda: now)
    in_slices(work, 5000, 1, each=1e-5)
    assert set(lengths[1:-1]) <= {19, 20}


def test_a_small_batch_starts_no_thread():
    seen = set()
    in_slices(lambda *_: seen.add(threading.current_thread()), 50, 8, each=1e-5)
    assert seen == {threading.current_thread()}


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_ends_a_batch(error):
    done = []

    def work(start, stop):
        if start == 0:
            raise error
        time.sleep(0.01 * (stop - start))
        done.extend(range(start, stop))

    with pytest.raises(error):
        in_slices(work, 1000, 2, each=0.01)
    assert len(done) < 500


def test_results_and_errors_come_back_from_other_threads():
    assert interruptible(lambda: 7) == 7
    assert side_by_side(lambda rank: rank + 5, 3) == 5
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda rank: 1 / (rank - 2), 3)


def test_an_interrupted_command_stops_the_waits_of_every_thread(monkeypatch):
    monkeypatch.setattr(threads, "interrupted", threading.Event())
    threads.interrupted.set()
    release = threading.Event()
    with pytest.raises(KeyboardInterrupt):
        interruptible(release.wait)
    release.set()
    with pytest.raises(KeyboardInterrupt):
        in_slices(lambda *_: None, 10, 1)
