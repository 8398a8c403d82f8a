import json
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twr
from twr.sweeps import grid, pools

SMALL = {"snr_db": [0, 20], "strategy": ["df", "af-equal"], "fades": 40, "n": 4, "seed": 3}


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.fixture
def solved(monkeypatch):
    """The sizes of the chunks that local workers solve."""
    sizes = []

    def counting(cells, fades):
        sizes.append(fades.shape[0])
        return grid.solve_chunk(cells, fades)

    monkeypatch.setattr(pools, "solve_chunk", counting)
    return sizes


@pytest.mark.parametrize(
    "model", [{"model": "rayleigh", "taps": 2}, {"model": "tdl-c", "reciprocal": False}]
)
def test_every_cell_solves_the_fades_that_draw_gives(model):
    names = ["df", "cutset", "df-subcarrier", "df-equal", "af", "af-equal"]
    table = twr.sweep(
        [0, 20], [0.5, math.inf], names, snr2_db=5, fades=3, n=4, seed=7, per_fade=True, **model
    )
    assert len(table) == 3 * 2 * 2 * 6
    for row in table.itertuples():
        fades = twr.channels.draw(n=4, snr_db=(row.snr_db, 5), seed=7, size=3, **model)
        s = twr.solve(fades[row.fade], 4, row.rho, row.strategy)
        assert (row.r12, row.r21, row.t, row.gap) == (s.r12, s.r21, s.t, s.gap)
        assert row.status == s.status


def test_means_and_intervals_are_those_of_the_single_solves():
    arguments = SMALL | {"rho": [0, 2, math.inf], "fades": 75}
    means = twr.sweep(**arguments, confidence=0.9).set_index(["snr_db", "rho", "strategy"])
    for key, rows in twr.sweep(**arguments, per_fade=True).groupby(means.index.names):
        row = means.loc[key]
        for rate in ("r12", "r21"):
            ends = stats.t.interval(0.9, 74, 0, 1) * np.array(rows[rate].sem()) + rows[rate].mean()
            assert row[rate] == pytest.approx(rows[rate].mean(), rel=1e-13)
            assert [row[f"{rate}_low"], row[f"{rate}_high"]] == pytest.approx(ends, rel=1e-10)
        assert row.t == pytest.approx(rows.t.mean())
        assert (row.fades, row.max_gap, row.inaccurate) == (75, rows.gap.max(), 0)


def test_one_fade_has_no_interval():
    row = twr.sweep(10, fades=1).iloc[0]
    assert row.r12 == twr.solve(twr.channels.rayleigh(16, 10, seed=0), 16).r12
    assert np.isnan([row.r12_low, row.r12_high]).all()


def test_only_the_seed_decides_the_numbers():
    one = twr.sweep(**SMALL, workers=1)
    assert_same(one, twr.sweep(**SMALL, workers=5))
    assert not one.equals(twr.sweep(**SMALL | {"seed": 4}))


def test_own_fades_stand_in_for_a_model():
    batch = twr.channels.rayleigh(4, 0, seed=3, size=50)
    given = twr.sweep(SMALL["snr_db"], strategy=SMALL["strategy"], channel=batch, fades=40)
    assert_same(given, twr.sweep(**SMALL))
    assert twr.sweep(0, channel=batch[2]).r12[0] == twr.solve(batch[2], 4).r12


def test_progress_counts_up_to_all_fades():
    calls = []
    twr.sweep(**SMALL, progress=lambda *call: calls.append(call))
    assert len(calls) > 5
    assert calls == sorted(set(calls))
    assert calls[-1] == (40, 40)


def test_inaccurate_solves_are_counted_and_warned_about(monkeypatch):
    def spoiled(cells, fades):
        points = grid.solve_chunk(cells, fades)
        points.bound[0, 1, 0, 0] *= 2
        points.status[0, 1, 0, 0] = "inaccurate"
        return points

    monkeypatch.setattr(pools, "solve_chunk", spoiled)
    with pytest.warns(twr.InaccurateWarning, match="20 of 160 solves") as caught:
        table = twr.sweep(**SMALL)
    assert [warning.filename for warning in caught] == [__file__]
    assert table.inaccurate.tolist() == [0, 0, 20, 0]
    assert table.max_gap[2] == pytest.approx(0.5)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "plain.py"
    script.write_text("import twr\nprint(twr.sweep(10, fades=64, workers=2).r12[0])\n")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert float(done.stdout) == twr.sweep(10, fades=64).r12[0]


def test_an_interrupted_sweep_resumes(tmp_path, solved):
    def interrupt(done, total):
        if done >= 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        twr.sweep(**SMALL, checkpoint=tmp_path, progress=interrupt)
    solved.clear()
    resumed = twr.sweep(**SMALL, checkpoint=tmp_path)
    assert sum(solved) == 30
    assert_same(resumed, twr.sweep(**SMALL))


def test_damaged_or_misplaced_chunks_are_solved_again(tmp_path, solved):
    first = twr.sweep(**SMALL, checkpoint=tmp_path, per_fade=True)
    chunks = sorted(tmp_path.glob("chunk-*"))
    chunks[0].write_bytes(chunks[0].read_bytes()[:200])
    chunks[1].write_bytes(b"")
    chunks[2].write_bytes(chunks[3].read_bytes())
    solved.clear()
    assert_same(first, twr.sweep(**SMALL, checkpoint=tmp_path, per_fade=True))
    assert len(solved) == 3


@pytest.mark.parametrize("change", [{"seed": 4}, {"fades": 41}, {"rho": 2}, {"taps": 2}])
def test_a_checkpoint_of_another_sweep_is_refused(tmp_path, change):
    twr.sweep(**SMALL, checkpoint=tmp_path)
    with pytest.raises(ValueError, match=f"another sweep: its {next(iter(change))} is"):
        twr.sweep(**SMALL | change, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("notes.txt", "mine", "new or empty folder"),
        ("sweep.json", "[1", "damaged"),
        ("sweep.json", json.dumps({"format": "twr-sweep-checkpoint", "format_version": 3}), "upgr"),
    ],
)
def test_a_foreign_or_newer_folder_is_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        twr.sweep(**SMALL, checkpoint=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: text}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": []}, "snr_db"),
        ({"snr_db": [0, math.nan]}, r"snr_db\[1\]"),
        ({"snr2_db": [1, 2, 3]}, "snr2_db"),
        ({"rho": [1, -1]}, r"rho\[1\]"),
        ({"rho": np.ones(60_000)}, "at most 100000"),
        ({"strategy": ["df", "cf"]}, "strategy"),
        ({"strategy": []}, "strategy"),
        ({"fades": 0}, "fades"),
        ({"fades": 2.5}, "fades"),
        ({"fades": 10**8, "per_fade": True}, "rows"),
        ({"n": 0}, "n must"),
        ({"seed": -1}, "seed"),
        ({"seed": np.random.default_rng(0)}, "seed"),
        ({"model": "rice"}, "model"),
        ({"channel": [1, 2]}, "channel"),
        ({"channel": twr.Channel([1], [1])}, "n applies only to a model"),
        ({"confidence": 95}, "confidence"),
        ({"workers": 0}, "workers"),
        ({"progress": True}, "progress"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        twr.sweep(**SMALL | arguments)
