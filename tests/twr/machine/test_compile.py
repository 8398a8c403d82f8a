import importlib
import pkgutil
import re
import subprocess
import sys

from click.testing import CliRunner

import twr.solvers
from twr import strategies
from twr.cli import compile as compiling
from twr.cli import main
from twr.cli.compile import exercise
from twr.kernels import jit


def test_the_command_reaches_every_entry_of_every_solver():
    methods = (method for name in strategies.NAMES for method in strategies.get(name).methods)
    for module in {method.module for method in methods}:
        exercise(module)
    modules = pkgutil.walk_packages(twr.solvers.__path__, "twr.solvers.")
    values = [v for m in modules for v in vars(importlib.import_module(m.name)).values()]
    entries = [value for value in values if isinstance(value, jit._Entry)]
    assert entries
    assert [entry.__name__ for entry in entries if not entry.signatures] == []


def test_after_the_command_a_solve_compiles_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    result = CliRunner().invoke(main, "compile --strategy df-equal")
    assert result.exit_code == 0
    assert re.fullmatch(r"equal_power: ready in \d+\.\d s\n", result.output)
    code = "import twr; twr.solve(twr.Channel([1, 2], [3, 4]), 1, strategy='df-equal')"
    later = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert later.stderr == b""


def test_the_command_fails_if_it_cannot_save(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    result = CliRunner().invoke(main, "compile --strategy df-equal")
    assert result.exit_code == 1
    assert result.stderr.startswith("equal_power: twr cannot save compiled code in")


def test_every_solver_is_given_to_one_worker(monkeypatch):
    groups = []
    monkeypatch.setattr(compiling, "_in_a_process", lambda part: groups.append(part) or len(part))
    modules = {m.module for name in strategies.NAMES for m in strategies.get(name).methods}
    for workers in (1, 3, 100):
        groups.clear()
        assert CliRunner().invoke(main, f"compile --workers {workers}").exit_code == 0
        assert len(groups) == min(workers, len(modules))
        assert sorted(module for group in groups for module in group) == sorted(modules)


def test_a_worker_that_dies_names_the_solvers_that_it_left(tmp_path, monkeypatch, capsys):
    (tmp_path / "dying.py").write_text("print('a: ready in 1.0 s')\nraise MemoryError('no room')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiling, "__name__", "dying")
    assert compiling._in_a_process(["a", "b", "c"]) == 1
    said = capsys.readouterr()
    assert said.out == "a: ready in 1.0 s\n"
    assert said.err == "b: MemoryError: no room\nc: MemoryError: no room\n"
