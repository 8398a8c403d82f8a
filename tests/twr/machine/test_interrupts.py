"""Ctrl-C in a real process. What it interrupts never ends by itself, so no test reads a clock."""

import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")

PRELUDE = """
import ctypes, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)

def stuck(*_):
    "A native call that neither ends nor heeds signals: it takes one lock twice."
    lock, take = ctypes.create_string_buffer(128), ctypes.CDLL(None).pthread_mutex_lock
    ctypes.CDLL(None).pthread_mutex_init(lock, None)
    take(lock)
    print(flush=True)
    take(lock)

def native():
    stuck()

def compiling():
    from twr.kernels import linking
    from twr.kernels.jit import entry
    linking._Library._optimize_final_module = stuck
    entry(lambda: 1)()

def compiling_in_a_pool():
    from concurrent.futures import ThreadPoolExecutor
    with ThreadPoolExecutor(1) as pool:
        pool.submit(compiling).result()

def batch():
    from twr.kernels.threads import in_slices
    def work(start, stop):
        if start == 0:
            print(flush=True)
        time.sleep(1e-3 * (stop - start))
    in_slices(work, 10**9, 2)

def batch_of_long_calls():
    from twr.kernels.threads import in_slices
    in_slices(stuck, 4, 1, each=10)

def disguised():
    try:
        print(flush=True)
        time.sleep(1000)
    except KeyboardInterrupt:
        raise ImportError("a library failed to load") from None
"""
COMMAND = """
import click
from twr.cli import main
main.add_command(click.Command("work", callback={}))
main(["work"])
"""


def interrupt(code):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PRELUDE + code], **pipes) as process:
        try:
            assert process.stdout.readline() == "\n", process.stderr.read()
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    return process.returncode, [line for line in errors.splitlines() if "Compiling" not in line]


@pytest.mark.parametrize("work", ["native", "compiling_in_a_pool", "batch", "disguised"])
def test_a_command_ends_with_130_and_no_traceback(work):
    assert interrupt(COMMAND.format(work)) == (130, ["Interrupted."])


@pytest.mark.parametrize("work", ["compiling", "batch", "batch_of_long_calls"])
def test_a_program_gets_its_keyboard_interrupt(work):
    code = f"try:\n    {work}()\nexcept KeyboardInterrupt:\n    sys.exit(3)"
    assert interrupt(code) == (3, [])
