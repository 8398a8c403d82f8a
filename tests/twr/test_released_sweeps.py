"""Checkpoints and tables that version 0.1.0 wrote, with the commands that wrote them."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import twr
from twr import plotting
from twr.cli import main
from twr.sweeps import running

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "data" / "release-1" / "sweeps"
MODEL = "--snr-db 0,20 --rho 1/2,inf --strategy df,af-equal --fades 3 -n 4 --seed 3"
TDL = "--model tdl-c --non-reciprocal --spacing 30kHz -n 8 --fades 70 --snr-db 10"
COMMANDS = {
    "model": (f"{MODEL} --checkpoint sweep-86f96d7463.chunks", "3 of 3"),
    "file": (
        "snapshots.npz --snr-db 0,10 --snr2-db 5 --per-fade --checkpoint file.chunks",
        "3 of 3",
    ),
    # This one was interrupted.
    "tdl": (f"{TDL} --strategy cutset,df-equal --checkpoint tdl.chunks", "6 of 70"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "sweeps"))
    monkeypatch.setattr(plotting, "save_figure", lambda figure, path: None)


def sweep(line, name):
    Path(f"{name}.png").touch()  # It is replaced only if the table beside it is recognised.
    result = CliRunner().invoke(main, f"sweep {line} --out {name}.csv", catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout, pd.read_csv(f"{name}.csv"), pd.read_csv(RELEASED / f"{name}.csv")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_checkpoint_resumes_to_the_released_table(name):
    line, resumed = COMMANDS[name]
    output, table, released = sweep(line, name)
    assert f"Resumed: {resumed} fades" in output
    # A fade that is solved anew agrees within the tolerance, and its t within the root of that.
    pd.testing.assert_frame_equal(table.drop(columns="t"), released.drop(columns="t"), rtol=2e-9)
    assert table.t.tolist() == pytest.approx(released.t.tolist(), rel=1e-4)


def test_the_folder_that_a_cluster_sweep_named_is_found_again(monkeypatch):
    monkeypatch.setattr(running, "dask_pool", lambda grid, _: running.local_pool(grid, 1))
    output, table, released = sweep(f"{MODEL} --scheduler unused", "model")
    assert "Resuming from 3 saved chunks in sweep-86f96d7463.chunks" in output
    pd.testing.assert_frame_equal(table, released, rtol=1e-12)


def test_the_citation_names_this_version():
    cited = re.findall(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE)
    assert cited == [twr.__version__]
