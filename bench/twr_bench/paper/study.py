"""The saved measurement: paper.json, and one CSV file for each table under tables/."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from twr.files.atomic import write_text

FORMAT_VERSION = 2
MANIFEST = "paper.json"
_FORMAT = "twr-paper"

N = 16
"""The paper's number of subcarriers. Its channels have four Rayleigh taps and are reciprocal."""

_KEY = "fade snr_db rho"
_COLUMNS = {
    "example": "strategy r12 r21 sum",
    "regions": "snr_db snr2_db strategy rho r12 r21 t error inaccurate",
    "inclusion": "fade snr_db snr2_db subcarrier_over_df df_over_cutset df_over_subcarrier "
    "af_over_df af_over_subcarrier af_equal_over_df inaccurate",
    "low_snr": "fade snr_db df_worst df df_subcarrier af inaccurate",
    "high_snr": f"{_KEY} cutset df df_subcarrier df_equal af inaccurate",
    "equal_power": f"{_KEY} df df_equal inaccurate",
    "time_share": f"{_KEY} df cutset inaccurate",
    "rates": f"{_KEY} cutset df df_subcarrier df_equal af af_equal inaccurate",
    "solvers": f"{_KEY} newton algorithm4 cvxpy lambda1 lambda2 lambda3 shifted_bound inaccurate",
    "gap_order": "fade snr_db gap resolution inaccurate",
    "work": f"{_KEY} n tol method passes seconds inaccurate",
    "lattice": f"{_KEY} bound df af lattice inaccurate",
}
_NEW_IN_VERSION_2 = ("gap_order", "work", "lattice")


class Study(NamedTuple):
    """Everything that the report is drawn from."""

    seed: int
    fades: int
    seconds: float
    machine: Mapping[str, str]
    tables: Mapping[str, pd.DataFrame]
    """A folder of version 1 lacks the last three."""


def column(strategy: str) -> str:
    """The name of a strategy's column."""
    return strategy.replace("-", "_")


def check_folder(folder: Path) -> None:
    """Refuse a folder in which a report would replace files that are not an earlier run's."""
    if (folder / MANIFEST).exists():
        _header(folder)
    elif taken := [p for p in folder.glob("*") if p.stem in ("report", "tables", "figures")]:
        raise ValueError(f"{taken[0]} is not from `twr-bench paper`: choose another --out")


def save(study: Study, folder: Path) -> None:
    """Write the manifest and the tables."""
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    # A save that is cut short must leave tables missing, not two runs mixed.
    for name in _COLUMNS:
        _path(folder, name).unlink(missing_ok=True)
    facts = {key: value for key, value in study._asdict().items() if key != "tables"}
    header = {"format": _FORMAT, "format_version": FORMAT_VERSION} | facts
    write_text(folder / MANIFEST, json.dumps(header, indent=2) + "\n")
    for name, columns in _COLUMNS.items():
        table = study.tables[name][columns.split()]
        text = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        write_text(_path(folder, name), text)


def load(folder: Path) -> Study:
    """Read what `save` wrote."""
    version, study = _header(folder)
    names = [name for name in _COLUMNS if version > 1 or name not in _NEW_IN_VERSION_2]
    return study._replace(tables={name: _table(folder, name) for name in names})


def _path(folder: Path, name: str) -> Path:
    return folder / "tables" / f"{name}.csv"


def _header(folder: Path) -> tuple[int, Study]:
    path = folder / MANIFEST
    try:
        header = json.loads(path.read_bytes())
        if header["format"] != _FORMAT:
            raise KeyError(_FORMAT)
        if (version := header["format_version"]) <= FORMAT_VERSION:
            machine = {str(key): str(value) for key, value in dict(header["machine"]).items()}
            sizes = int(header["seed"]), int(header["fades"]), float(header["seconds"])
            return version, Study(*sizes, machine, {})
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged, or not from `twr-bench paper`") from None
    raise ValueError(
        f"{path} has format version {version}, and this twr reads up to {FORMAT_VERSION}: "
        "upgrade twr"
    )


def _table(folder: Path, name: str) -> pd.DataFrame:
    path = _path(folder, name)
    columns = _COLUMNS[name].split()
    types = {key: str if key in ("strategy", "method") else np.float64 for key in columns}
    try:
        table = pd.read_csv(path, usecols=columns, dtype=types)
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if table.empty or table[columns[-1]].isna().any():
        raise ValueError(f"{path} is damaged: it is empty or cut short")
    return table
