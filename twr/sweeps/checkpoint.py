"""Finished chunks on disk: sweep.json says which sweep they belong to."""

import hashlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from twr import __version__
from twr.files.atomic import atomic_write, write_text
from twr.files.locking import lock_folder
from twr.model.channel import Channel
from twr.model.objectives import direction
from twr.sweeps.plan import Plan, digest
from twr.sweeps.solves import Solves

FORMAT_VERSION = 2
_FORMAT = "twr-sweep-checkpoint"
_MANIFEST = "sweep.json"


def fingerprint(plan: Plan) -> str:
    """A part of a folder's name that the same sweep finds again, and no other sweep does."""
    return hashlib.sha256(json.dumps(plan.settings(), sort_keys=True).encode()).hexdigest()[:10]


def default_folder(parent: Path, plan: Plan) -> Path:
    """The folder in `parent` with this sweep's chunks, whichever version named it, or a new one."""
    wanted = plan.settings()
    for manifest in sorted(parent.glob(f"sweep-*.chunks/{_MANIFEST}")):
        with suppress(ValueError, OSError):
            if _read(manifest)[0] == wanted:
                return manifest.parent
    return parent / f"sweep-{fingerprint(plan)}.chunks"


class Checkpoint:
    """The folder of one sweep's chunks. Opening it refuses a folder that holds anything else."""

    def __init__(self, folder: str | os.PathLike[str], plan: Plan) -> None:
        self._folder = Path(folder)
        manifest, wanted = self._folder / _MANIFEST, plan.settings()
        occupied = self._folder.is_file() or any(self._folder.glob("[!.]*"))
        if not manifest.exists():
            if occupied:
                raise ValueError(f"the checkpoint {folder} must be a new or empty folder")
            self._claim(manifest, wanted | {"chunk_size": str(plan.chunk_size), "twr": __version__})
        saved, size = _read(manifest)
        for key in wanted | saved:
            if saved.get(key) != wanted.get(key):
                raise ValueError(
                    f"the checkpoint {folder} belongs to another sweep: its {key} is "
                    f"{saved.get(key)!s:.60}, not {wanted.get(key)!s:.60}; choose another folder"
                )
        self.plan = plan._replace(chunk_size=size)
        """The sweep, cut into chunks as it was when the folder was made."""

    def count(self) -> int:
        """How many chunks are saved, whole or not."""
        return sum(1 for _ in self._folder.glob("chunk-*.npz"))

    def load(self, index: int, fades: Channel) -> Solves | None:
        """The saved result for these fades; None if it is missing or damaged."""
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(self._path(index).read_bytes())) as saved:
                arrays = self._from_version_1(saved) if "rate" in saved else saved
                solves = Solves(*(arrays[field] for field in Solves._fields))
                solves = solves._replace(status=solves.status.astype(str))
                # Another NumPy may draw other fades from the same seed.
                same = str(saved["fades"]) == digest(fades)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return None
        whole = all(field.shape == (fades.shape[0], *self.plan.grid.shape) for field in solves)
        return solves if same and whole else None

    def save(self, index: int, fades: Channel, solves: Solves) -> None:
        arrays: dict[str, Any] = solves._asdict() | {"status": solves.status.astype(bytes)}
        with atomic_write(self._path(index)) as stream:
            np.savez(stream, fades=digest(fades), **arrays)

    def _from_version_1(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        """Those chunks are all of rays, and hold only the rate along each."""
        rate = saved["rate"]
        d12, d21 = direction(np.array(self.plan.grid.rho, float)[:, None])
        rates = {"value": rate, "bound": saved["upper_bound"], "r12": rate * d12, "r21": rate * d21}
        return {**saved, **rates}

    def _path(self, index: int) -> Path:
        return self._folder / f"chunk-{index:06}.npz"

    def _claim(self, manifest: Path, settings: dict[str, str]) -> None:
        """Of sweeps that start together only one writes the manifest, so no chunks are mixed."""
        self._folder.mkdir(parents=True, exist_ok=True)
        header = {"format": _FORMAT, "format_version": FORMAT_VERSION, "settings": settings}
        with lock_folder(self._folder, wait=10):
            if not manifest.exists():
                write_text(manifest, json.dumps(header, indent=2) + "\n")


def _read(manifest: Path) -> tuple[dict[str, str], int]:
    """The settings that decide the numbers, and the size of the chunks.

    The version of twr is recorded, but is no such setting: every saved solve has its own bound.
    """
    try:
        header = json.loads(manifest.read_bytes())
        known, newer = header["format"] == _FORMAT, header["format_version"] > FORMAT_VERSION
        saved = {"chunk_size": 1} if newer else dict(header["settings"])
        size = int(saved.pop("chunk_size"))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        known = False
    if not known or size < 1:
        raise ValueError(f"{manifest} is damaged, or not the record of a sweep")
    if newer:
        raise ValueError(
            f"{manifest} has format version {header['format_version']}, and this twr reads up "
            f"to {FORMAT_VERSION}: upgrade twr"
        )
    return {key: str(value) for key, value in saved.items() if key != "twr"}, size
