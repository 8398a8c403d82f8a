"""The first thing that a worker process does. This must run before NumPy is imported."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_PR_SET_PDEATHSIG = 1


def confine() -> None:
    """One thread, no output, and no life after the parent's."""
    os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS})
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # A handler in Python, as Pebble sets, never runs while a solver is stuck in compiled code.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":  # The kernel needs no GIL, unlike the thread below.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_follow_parent, daemon=True).start()
    sink = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(sink, stream)


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
