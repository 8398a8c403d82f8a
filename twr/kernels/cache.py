"""Machine code on disk. Whatever happens to it costs a compilation and no more.

Numba's own cache trusts its files, and numbers them in an index that two processes can write at
once. Here each file stands alone. Its name is a digest of all that the code depends on, the
processor included, and it begins with a checksum of that name and its content.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize
from numba.misc.appdirs import AppDirs

from twr.kernels.sources import Sources, sources

_log = logging.getLogger("twr")
_announced: set[str] = set()

failures: list[str] = []
"""Why code that this process compiled could not be saved."""

_CHECKSUM = hashlib.sha256().digest_size


class Cache(caching.NullCache):  # type: ignore[misc]
    """The files of one function. Numba asks for one before it compiles, and hands it over after."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._home = Path(inspect.getfile(function))
        self._name = function.__qualname__
        self._stem = f"{self._home.stem}.{function.__name__}"
        self._sources: Sources | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            with suppress(OSError):
                data = (folder / name).read_bytes()
                checksum, content = data[:_CHECKSUM], data[_CHECKSUM:]
                if checksum == _checksum(name, content):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        solver = self._home.stem if self._home.parent.name == "solvers" else self._home.parent.name
        _say_once(f"Compiling twr's {solver} solver for this machine (first use only) ...")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        name = self._file_name(signature, result.codegen)
        content = serialize.dumps(result._reduce())
        for folder in self._folders():
            try:
                _write(folder / name, _checksum(name, content) + content)
            except OSError as error:
                failure = f"{folder} ({error.strerror})"
            else:
                self._remove_outdated(folder)
                return
        failures.append(
            f"twr cannot save compiled code in {failure}, so the next run will compile again. "
            "NUMBA_CACHE_DIR can name another folder."
        )
        _say_once(failures[-1])

    def _folders(self) -> list[Path]:
        """All are read, so that users can share what was compiled into a read-only installation."""
        if config.CACHE_DIR:
            return [Path(config.CACHE_DIR, "twr")]
        return [self._home.with_name("__pycache__"), _user_folder()]

    def _file_name(self, signature: Any, codegen: Any) -> str:
        if self._sources is None:
            self._sources = sources(self._function)
            # Symbols are named after this, and two closures must not share one.
            self._function.__qualname__ = f"{self._name}_{self._sources.digest[:12]}"
        tools = sys.implementation.cache_tag, *(m.__version__ for m in (numba, llvmlite, np))
        options = config.OPT, config.BOUNDSCHECK, config.DEBUGINFO_DEFAULT
        key = repr((self._sources.digest, signature, codegen.magic_tuple(), tools, options))
        return f"{self._stem}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.nbc"

    def _remove_outdated(self, folder: Path) -> None:
        """Only beside the source: any other folder may also serve another version of twr."""
        if self._sources and folder.parent == self._home.parent:
            for path in folder.glob(f"{self._stem}-*.nbc"):
                with suppress(OSError):
                    if path.stat().st_mtime < self._sources.changed < time.time():
                        path.unlink()


def _user_folder() -> Path:
    return Path(AppDirs("twr", appauthor=False).user_cache_dir)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        scratch.write_bytes(data)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _say_once(message: str) -> None:
    """Python shows this on standard error, unless the program has set up logging otherwise."""
    if message not in _announced:
        _announced.add(message)
        _log.warning(message)
