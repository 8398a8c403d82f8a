import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core import config

DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed block": lambda data: data[:600] + bytes(512) + data[1112:],
    "one bit": lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:],
    "longer": lambda data: data + b"\n",
}


def test_code_is_compiled_once_and_that_is_said(toy, caplog):
    assert toy.run() == (7, True)
    assert toy.run() == (7, False)
    assert caplog.messages == [
        f"Compiling twr's {toy.folder.name} solver for this machine (first use only) ..."
    ]


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_costs_one_compilation(toy, damage):
    toy.run()
    (path,) = toy.files()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [toy.run(), toy.run()] == [(7, True), (7, False)]


def test_a_folder_in_the_place_of_a_file_costs_one_compilation(toy):
    toy.run()
    (path,) = toy.files()
    path.unlink()
    path.mkdir()
    assert [toy.run(), toy.run()] == [(7, True), (7, False)]


def test_a_whole_file_under_the_wrong_name_is_not_used(toy):
    answer = toy.load().answer
    answer(2)
    (other,) = toy.files()
    toy.run()
    (path,) = set(toy.files()) - {other}
    path.write_bytes(other.read_bytes())
    assert toy.run() == (7, True)


def test_a_full_disk_is_named_and_leaves_nothing_behind(toy, monkeypatch, caplog):
    def fill(path, data):
        path.write_text("part")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert [toy.run(), toy.run()] == [(7, True), (7, True)]
    assert os.strerror(errno.ENOSPC) in caplog.messages[-1]
    assert {path.suffix for path in toy.folder.parent.rglob("*") if path.is_file()} == {".py"}


def test_an_installation_that_cannot_be_written_uses_the_home_folder(toy):
    (toy.folder / "__pycache__").write_text("")
    assert [toy.run(), toy.run()] == [(7, True), (7, False)]
    assert [path.parent.name for path in toy.files()] == ["home"]


def test_a_named_folder_is_the_only_one(toy, tmp_path, monkeypatch):
    toy.run()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "named"))
    config.reload_config()
    assert [toy.run(), toy.run()] == [(7, True), (7, False)]
    assert len(list((tmp_path / "named").rglob("*.nbc"))) == 1


@pytest.mark.parametrize(
    ("module", "old", "new", "expected"),
    [("constants", "3.0", "4.0", 9), ("inner", "* x", "+ x", 6), ("outer", "+ 1", "+ 2", 8)],
)
def test_a_change_to_anything_reached_is_noticed(toy, module, old, new, expected):
    toy.run()
    toy.edit(module, old, new)
    assert [toy.run(), toy.run()] == [(expected, True), (expected, False)]


def test_outdated_code_is_removed(toy):
    toy.run()
    (old,) = toy.files()
    os.utime(old, (0, 0))
    toy.edit("outer", "+ 1", "+ 2")
    toy.run()
    assert len(toy.files()) == 1


def test_code_loaded_before_an_edit_is_not_saved_as_the_new_code(toy):
    answer = toy.load().answer
    toy.edit("inner", "* x", "+ x")
    assert answer(2.0) == 7
    assert toy.run() == (6, True)


def start(toy, code, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", f"from {toy.folder.name} import outer\n{code}"],
        cwd=toy.folder.parent,
        env=os.environ | environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_unlike_processors_that_compile_together_keep_their_own_code(toy):
    """Both processes have looked for the file before either writes it."""
    code = """
from twr.kernels import cache
write = cache._write
cache._write = lambda *args: (input("\\n"), write(*args))
outer.answer(2.0)
"""
    with start(toy, code, NUMBA_CPU_NAME="generic") as generic:
        generic.stdout.readline()
        assert toy.run() == (7, True)
        (ours,) = toy.files()
        content = ours.read_bytes()
        assert "Compiling twr's" in generic.communicate("\n")[1]
    assert (len(toy.files()), ours.read_bytes()) == (2, content)
    assert toy.run() == (7, False)


def test_closures_that_different_processes_compiled_are_not_confused(toy):
    (toy.folder / "outer.py").write_text(
        """
from twr.kernels.jit import entry, lean

def make(factor):
    @lean
    def scaled(x):  # Too large to be inlined twice.
        for _ in range(3):
            x = factor * x + (x > 1e9) * (TERMS)
        return x

    @entry
    def answer(x):
        return scaled(x) + scaled(x + 1)

    return answer

double, triple = make(2.0), make(3.0)
""".replace("TERMS", " + ".join(f"x ** {k}.5" for k in range(12)))
    )
    for name in ("double", "triple"):
        with start(toy, f"outer.{name}(1.0)") as process:
            process.communicate()
    outer = toy.load()
    assert (outer.double(1.0), outer.triple(1.0)) == (24, 81)
    assert not outer.double.stats.cache_misses
    assert not outer.triple.stats.cache_misses


def test_python_can_call_an_inner_kernel(toy):
    outer = toy.load()
    assert (outer.answer(2.0), outer.scaled(2.0)) == (7, 6)
