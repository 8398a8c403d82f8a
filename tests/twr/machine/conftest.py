"""A package of tiny kernels, so that no test here compiles a solver."""

import importlib
import itertools
import sys

import pytest
from numba.core import config

from twr.kernels import cache

SOURCES = {
    "__init__": "",
    "constants": "FACTOR = 3.0\n",
    "inner": """
from twr.kernels.jit import lean
from .constants import FACTOR

@lean
def scaled(x):
    return FACTOR * x
""",
    "outer": """
from twr.kernels.jit import entry
from .inner import scaled

@entry
def answer(x):
    return scaled(x) + 1
""",
}
_numbers = itertools.count()


class Toy:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def load(self, module="outer"):
        """Import it as a new process would."""
        for name in [name for name in sys.modules if name.split(".")[0] == self.folder.name]:
            del sys.modules[name]
        cache._announced.clear()
        importlib.invalidate_caches()
        return importlib.import_module(f"{self.folder.name}.{module}")

    def run(self):
        """The answer for 2, and whether it had to be compiled."""
        answer = self.load().answer
        return answer(2.0), bool(answer.stats.cache_misses)

    def files(self):
        return sorted(self.folder.parent.rglob("*.nbc"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    config.reload_config()
    monkeypatch.setattr(cache, "_user_folder", lambda: tmp_path / "home")
    yield Toy(tmp_path / f"toy{next(_numbers)}")
    monkeypatch.undo()
    config.reload_config()
