import errno
import subprocess
import sys

import filelock
import pytest

from twr.files.locking import lock_folder
from twr.sweeps import checkpoint

HOLD = """
import pathlib, sys
from twr.files.locking import lock_folder
with lock_folder(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_folder_is_held_until_its_holder_dies(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(ValueError, match="another run is writing"), lock_folder(tmp_path):
            pass
        holder.kill()
    with lock_folder(tmp_path, wait=5):
        assert not list(tmp_path.glob("[!.]*"))


@pytest.mark.parametrize("error", [OSError(errno.ENOLCK, "no locks"), NotImplementedError()])
def test_a_file_system_without_locks_can_be_used(tmp_path, monkeypatch, error):
    def refuse(*_):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with lock_folder(tmp_path):
        (tmp_path / "rows").write_text("1")
    assert (tmp_path / "rows").read_text() == "1"


def test_of_two_sweeps_that_start_together_one_gets_the_folder(tmp_path, monkeypatch):
    import twr

    def overtaken(folder, wait):
        monkeypatch.undo()
        twr.sweep(0, strategy="af-equal", fades=2, checkpoint=folder)
        return lock_folder(folder, wait)

    monkeypatch.setattr(checkpoint, "lock_folder", overtaken)
    with pytest.raises(ValueError, match="belongs to another sweep"):
        twr.sweep(10, strategy="af-equal", fades=2, checkpoint=tmp_path)
