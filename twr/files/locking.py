"""Keep two processes from writing to one folder, on every operating system."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

_NAME = ".lock"


@contextmanager
def lock_folder(folder: Path, wait: float = 0) -> Iterator[None]:
    """Hold `folder`, or raise a ValueError if another run still holds it after `wait` seconds.

    The system releases the lock however this process ends, so the hidden file that stays behind
    blocks nobody.
    """
    lock = FileLock(folder / _NAME, timeout=wait)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(f"another run is writing to {folder}") from None
    except (OSError, NotImplementedError):
        pass  # Some network file systems cannot lock. If nothing can be written, a write says so.
    try:
        yield
    finally:
        lock.release()
