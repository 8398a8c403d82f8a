"""Finished chunks on disk: sweep.json says which sweep they belong to."""

import hashlib
import io
import json
import os
import zipfile
import zlib
from pathlib import Path

import numpy as np

from twr import __version__
from twr.files.atomic import atomic_write, write_text
from twr.files.locking import lock_folder
from twr.model.channel import Channel
from twr.regions.points import Points
from twr.sweeps.plan import Plan, digest

FORMAT_VERSION = 1
_FORMAT = "twr-sweep-checkpoint"
_MANIFEST = "sweep.json"


def _identity(plan: Plan) -> dict[str, str]:
    """What saved chunks must share with a sweep in order to be part of it."""
    return plan.settings() | {"twr": __version__}


def default_name(plan: Plan) -> str:
    """A folder's name that the same sweep finds again, and no other sweep does."""
    text = json.dumps(_identity(plan), sort_keys=True)
    return f"sweep-{hashlib.sha256(text.encode()).hexdigest()[:10]}.chunks"


class Checkpoint:
    """The folder of one sweep's chunks. Opening it refuses a folder that holds anything else."""

    def __init__(self, folder: str | os.PathLike[str], plan: Plan) -> None:
        self._folder = Path(folder)
        self._shape = plan.grid.shape
        manifest = self._folder / _MANIFEST
        occupied = self._folder.is_file() or any(self._folder.glob("[!.]*"))
        if not manifest.exists():
            if occupied:
                raise ValueError(f"the checkpoint {folder} must be a new or empty folder")
            self._claim(manifest, _identity(plan))
        self._check(manifest, _identity(plan))

    def load(self, index: int, fades: Channel) -> Points | None:
        """The saved result for these fades; None if it is missing or damaged."""
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(self._path(index).read_bytes())) as saved:
                points = Points(*(saved[field] for field in Points._fields))
                # Another NumPy may draw other fades from the same seed.
                same = str(saved["fades"]) == digest(fades)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return None
        whole = all(field.shape == (fades.shape[0], *self._shape) for field in points)
        return points if same and whole else None

    def save(self, index: int, fades: Channel, points: Points) -> None:
        with atomic_write(self._path(index)) as stream:
            np.savez_compressed(stream, fades=digest(fades), **points._asdict())

    def _path(self, index: int) -> Path:
        return self._folder / f"chunk-{index:06}.npz"

    def _claim(self, manifest: Path, settings: dict[str, str]) -> None:
        """Of sweeps that start together only one writes the manifest, so no chunks are mixed."""
        self._folder.mkdir(parents=True, exist_ok=True)
        header = {"format": _FORMAT, "format_version": FORMAT_VERSION, "settings": settings}
        with lock_folder(self._folder, wait=10):
            if not manifest.exists():
                write_text(manifest, json.dumps(header, indent=2) + "\n")

    def _check(self, manifest: Path, wanted: dict[str, str]) -> None:
        try:
            header = json.loads(manifest.read_bytes())
            known, newer = header["format"] == _FORMAT, header["format_version"] > FORMAT_VERSION
            saved = {} if newer else dict(header["settings"])
        except (ValueError, KeyError, TypeError):
            known = False
        if not known:
            raise ValueError(f"{manifest} is damaged, or not the record of a sweep")
        if newer:
            raise ValueError(
                f"{manifest} has format version {header['format_version']}, and this twr reads up "
                f"to {FORMAT_VERSION}: upgrade twr"
            )
        for key in wanted | saved:
            if saved.get(key) != wanted.get(key):
                raise ValueError(
                    f"the checkpoint {self._folder} belongs to another sweep: its {key} is "
                    f"{saved.get(key)!s:.60}, not {wanted.get(key)!s:.60}; choose another folder"
                )
