"""Which folder a run goes to, and what it finds there."""

import itertools
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from twr.files.locking import lock_folder
from twr_bench.results import store
from twr_bench.results.schema import Manifest
from twr_bench.results.store import Run

DEFAULT_PARENT = Path("runs")

_REPORT = ("report.html", "report.md", "table.tex")
_FIGURES = "figures"


@contextmanager
def claim(out: Path | None, manifest: Manifest, overwrite: bool) -> Iterator[tuple[Path, Run]]:
    """Hold a folder for this run, and yield it with the rows that it already has.

    Without `out`, that is the folder of an unfinished run with the same settings, or a new one.
    """
    with ExitStack() as stack:
        if out is None:
            folder = _unfinished(manifest, stack) or _new()
        else:
            folder = out
            folder.mkdir(parents=True, exist_ok=True)
        if out is not None or not (folder / store.MANIFEST).exists():
            stack.enter_context(lock_folder(folder))
        if overwrite and (folder / store.MANIFEST).exists():
            _remove_report(folder)
        run = Run(manifest, []) if overwrite else _resume(folder, manifest)
        store.write(folder, run)  # Also removes a torn last line.
        yield folder, run


def _resume(folder: Path, manifest: Manifest) -> Run:
    advice = "choose another --out, or add --overwrite"
    if not (folder / store.MANIFEST).exists():
        for name in (store.RESULTS, *_REPORT, _FIGURES):
            if (folder / name).exists():
                raise ValueError(f"{folder / name} exists and is not from a run; {advice}")
        return Run(manifest, [])
    saved = store.read(folder)
    # A run that ended before its first row has nothing to protect.
    if saved.rows and (changes := saved.manifest.differences(manifest)):
        raise ValueError(f"{folder} holds a different run ({'; '.join(changes[:3])}); {advice}")
    return Run(manifest, saved.rows)


def _remove_report(folder: Path) -> None:
    """An old report must not stand beside new rows. Figures that it does not show are not ours."""
    with suppress(FileNotFoundError):
        text = (folder / "report.md").read_text("utf-8", errors="replace")
        for name in re.findall(rf"\]\({_FIGURES}/([\w-]+\.(?:png|pdf))\)", text):
            (folder / _FIGURES / name).unlink(missing_ok=True)
    for name in _REPORT:
        (folder / name).unlink(missing_ok=True)


def _unfinished(manifest: Manifest, stack: ExitStack) -> Path | None:
    for path in sorted(DEFAULT_PARENT.glob(f"*/{store.MANIFEST}"), reverse=True):
        folder = path.parent
        with suppress(ValueError, OSError):  # Damaged, newer or in use: not ours to resume.
            if store.read_manifest(folder).differences(manifest):
                continue
            if not (store.read(folder).finished and (folder / "report.html").exists()):
                stack.enter_context(lock_folder(folder))
                return folder
    return None


def _new() -> Path:
    DEFAULT_PARENT.mkdir(exist_ok=True)
    stamp = datetime.now().strftime("%Y-%m-%d-%H%M%S")
    names = (f"{stamp}-{count}" if count > 1 else stamp for count in itertools.count(1))
    while True:
        folder = DEFAULT_PARENT / next(names)
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
