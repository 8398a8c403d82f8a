"""Solutions and batches as files, tables and figures."""

import math
import re

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import twr
from twr.cli import main

FADES = twr.Channel(*np.random.default_rng(0).exponential(5, (5, 3, 3)))
MINE = twr.Protocol(
    "$mine", ["1", "2"], {"a" * 300: "R12 <= C(1, direct12)", "b": "R21 <= C(2, up2)"}
)
TARGETS = twr.LeastPower(3, 3)

RESULTS = {
    "ray": lambda: twr.solve(FADES[0], 3, math.inf, trace=True),
    "per subcarrier": lambda: twr.solve(FADES[0], 3, strategy="df-subcarrier"),
    "limits": lambda: twr.solve(
        FADES[0],
        3,
        strategy="hbc",
        total=5,
        shares=[0.25] * 4,
        mask=[1, 2, math.inf],
        objective=twr.Efficiency(2, (1, 3)),
    ),
    "infeasible": lambda: twr.solve(FADES[0], 0.01, objective=TARGETS),
    "protocol": lambda: twr.solve(FADES[0], strategy=MINE, objective=TARGETS),
    "batch": lambda: twr.solve_batch(FADES, np.arange(1, 10).reshape(3, 3), [0, 1, math.inf]),
    "batch of one": lambda: twr.solve_batch(FADES, 3)[1:2],
    "one channel": lambda: twr.solve_batch(
        FADES[0], total=[0.01, 50], objective=TARGETS, strategy="tdbc"
    ),
}
each_result = pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)


@each_result
def test_everything_comes_back(make, tmp_path):
    saved = make()
    saved.save(tmp_path / "s.npz")
    loaded = twr.load_solution(tmp_path / "s.npz")
    assert type(loaded) is type(saved)
    assert loaded.to_frame().equals(saved.to_frame())
    np.testing.assert_array_equal(loaded.channel._gains, saved.channel._gains)
    pairs = (
        [(saved, loaded)] if isinstance(saved, twr.Solution) else zip(saved, loaded, strict=True)
    )
    for old, new in pairs:
        assert (str(new), new.objective) == (str(old), old.objective)
        np.testing.assert_equal(new.trace, old.trace)
        np.testing.assert_array_equal(new.powers, old.powers)
        proofs = (twr.bound(s.channel, multipliers=s.multipliers) for s in (old, new))
        assert len(set(proofs)) == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"twr_solution": 2}, "version 2.*newer twr"),
        ({"twr_solution": None}, "not written by"),
        ({"prices": None}, "lacks prices"),
        ({"up2": None}, "lacks up2"),
        ({"powers": np.ones((3, 3, 2))}, r"powers has shape \(3, 3, 2\)"),
        ({"shares": np.full((3, 2), np.nan)}, "shares must be finite"),
        ({"value": np.array([{}] * 3)}, "value must be real numbers"),
        ({"value": np.ones(7)}, "the same number"),
        ({"objective": "speed"}, "objective 'speed'"),
        ({"strategy": "cf"}, "'cf'"),
        ({"protocol": "{"}, "protocol is damaged"),
    ],
)
def test_a_wrong_file_is_refused(changes, cause, tmp_path):
    path = tmp_path / "s.npz"
    RESULTS["batch"]().save(path)
    with np.load(path) as data:
        fields = {name: x for name, x in (dict(data) | changes).items() if x is not None}
    np.savez(path, **fields)
    with pytest.raises(ValueError, match=f"s.npz: .*{cause}"):
        twr.load_solution(path)


def test_a_damaged_file_is_refused_or_unchanged(tmp_path):
    path, solution = tmp_path / "s.npz", RESULTS["limits"]()
    solution.save(path)
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), 101):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                loaded = twr.load_solution(path)
            except ValueError:
                refused += 1
                continue
            np.testing.assert_equal(loaded._problem[3:], solution._problem[3:])
            assert loaded.to_frame().equals(solution.to_frame())
    assert refused > len(whole) // 101


def test_only_npz_is_written(tmp_path):
    with pytest.raises(ValueError, match=r"end in \.npz"):
        RESULTS["ray"]().save(tmp_path / "s.csv")


def test_a_solution_has_a_row_for_each_subcarrier():
    solution = RESULTS["limits"]()
    frame = solution.to_frame()
    np.testing.assert_array_equal(frame.direct21, solution.channel.direct21)
    np.testing.assert_array_equal(frame.p2_3, solution.powers[2, 1])
    np.testing.assert_array_equal(frame.p1, frame.p1_1 + frame.p1_3)


def test_a_batch_has_a_row_for_each_problem():
    batch = RESULTS["one channel"]()
    frame = batch.to_frame()
    assert list(frame.status) == ["infeasible", "optimal"]
    assert list(frame.budget_total) == [0.01, 50]
    assert frame.filter(like="spent").sum(axis=1)[1] == pytest.approx(batch.value[1])
    np.testing.assert_array_equal(frame.filter(like="shares"), batch.shares)


@each_result
@pytest.mark.filterwarnings("error")
def test_everything_can_be_drawn(make):
    figure = make().plot(Figure(dpi=20), unit="dBm")
    figure.draw_without_rendering()
    assert figure.axes[0].lines


def test_the_figure_has_snrs_and_stacked_powers_in_the_given_unit():
    channel = twr.Channel([10, 0], [100, 1], [1, 1], [1, 1000], [5, 5])
    solution = twr.solve(channel, (2, 2, 20), strategy="hbc")
    snrs, *nodes = solution.plot(Figure(), unit="mW").axes
    np.testing.assert_allclose(snrs.lines[3].get_ydata()[:2], [10, 40])
    for axes, powers in zip(nodes, (solution.p1, solution.p2, solution.pr), strict=True):
        top = axes.collections[-1].get_paths()[0].vertices[:, 1].max()
        assert top == pytest.approx(1e3 * powers.max())
        assert axes.get_ylabel().endswith("(mW)")


def test_the_figure_of_a_batch_is_its_distribution():
    batch = twr.solve_batch(FADES, 3)
    (line,) = batch.plot(Figure()).axes[0].lines
    np.testing.assert_array_equal(line.get_xdata()[1:], np.sort(batch.value))
    np.testing.assert_allclose(line.get_ydata(), [0, 1 / 3, 2 / 3, 1])


def test_the_command_draws_the_snrs_that_it_prints(tmp_path):
    path = tmp_path / "a.svg"
    line = f"solve --model epa -n 4 --non-reciprocal --snr-db 9,3 --power 3dBm --pr 1 --plot {path}"
    printed = re.findall(r"(\w+) +mean SNR +(\S+) dB", CliRunner().invoke(main, line).stdout)
    assert len(printed) == 4
    for text in (*(f"{link}, mean {level} dB" for link, level in printed), "power (dBm)"):
        assert text in path.read_text()


def test_a_mask_that_picks_nothing_gives_an_empty_batch(tmp_path):
    batch = twr.solve_batch(twr.channels.rayleigh(4, snr_db=10, seed=0, size=3), 4)
    none = batch[batch.status != "optimal"]
    assert (len(none), list(none), len(none.to_frame())) == (0, [], 0)
    assert (none.p1.shape, none.derivatives.up1.shape) == ((0, 4), (0, 4))
    assert "0 problems" in repr(none)
    with pytest.raises(ValueError, match="empty"):
        none.save(tmp_path / "none.npz")
