"""Ctrl-C ends a command within about a second, with exit code 130 and no traceback."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import click

from twr.kernels.threads import busy, interrupted

EXIT_CODE = 130

_GRACE = 0.7  # Seconds for the main thread to come back from compiled code.


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """A command may catch the `KeyboardInterrupt` first, to tidy up or to say how to resume."""
    try:
        with _watching():
            yield
    except BaseException as error:
        # Libraries turn an interrupt into errors of their own, as NumPy does while it loads.
        if not (isinstance(error, KeyboardInterrupt) or interrupted.is_set()):
            raise
        if not isinstance(error, SystemExit | click.exceptions.Exit):
            click.echo("Interrupted.", err=True)
        if interrupted.is_set() and busy():
            _leave_now()
        raise SystemExit(EXIT_CODE) from None
    finally:
        interrupted.clear()


@contextmanager
def _watching() -> Iterator[None]:
    """Python's handler must wait for a compiled call, but a second thread hears of it at once."""
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def handle(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    def watch() -> None:
        while numbers := reader.recv(64):
            if signal.SIGINT in numbers and not interrupted.wait(_GRACE):
                click.echo("Interrupted.", err=True)
                _leave_now()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    before = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(before)
        writer.shutdown(socket.SHUT_WR)
        watcher.join()
        reader.close()
        writer.close()


def _leave_now() -> NoReturn:
    """End without waiting for the threads that are still in compiled code."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    os._exit(EXIT_CODE)
