import math
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import twr
from twr.model.objectives import direction
from twr.regions import sandwich, tracing
from twr.regions.points import Points

CONVEX = ["df", "cutset", "df-subcarrier", "df-equal", "af-equal"]
RAYS = np.geomspace(1e-3, 1e3, 61)


def fade(snr_db=10.0, seed=1, n=8):
    return twr.channels.rayleigh(n, snr_db, seed=seed, reciprocal=False)


def polygon_rate(found, rho):
    """R12 where the ray meets the polygon, by plain geometry."""
    i = np.searchsorted(found.rho, rho)
    x0, y0, x1, y1 = found.r12[i - 1], found.r21[i - 1], found.r12[i], found.r21[i]
    return (x0 * y1 - x1 * y0) / ((y1 - y0) - rho * (x1 - x0))


def pretend(monkeypatch, rate, gap=0.0, status="optimal"):
    """Replace the solvers by a known boundary: `rate` of the direction (d12, d21)."""

    def solve_points(channel, power, rho, strategy, threads):
        exact = rate(*direction(rho))
        return Points(exact * (1 - gap), np.full(rho.size, 0.5), exact, np.full(rho.size, status))

    monkeypatch.setattr(tracing, "solve_points", solve_points)


@pytest.mark.parametrize("strategy", CONVEX)
@pytest.mark.parametrize("snr_db", [-10.0, (30.0, 5.0)])
def test_the_stated_error_covers_every_ray(strategy, snr_db):
    channel = fade(snr_db)
    found = twr.region(channel, (8, 4, 16), strategy, tol=1e-3)
    assert found.certified
    assert found.error <= 1e-3
    exact = np.array([twr.solve(channel, (8, 4, 16), rho, strategy).rate for rho in RAYS])
    excess = exact / polygon_rate(found, RAYS) - 1
    assert excess.min() >= -2e-9
    assert excess.max() <= found.error + 1e-12


@pytest.mark.parametrize("strategy", [*CONVEX, "af"])
def test_the_boundary_runs_from_axis_to_axis(strategy):
    found = twr.region(fade(), 8, strategy, tol=1e-3)
    assert (found.rho[0], found.rho[-1], found.r21[0], found.r12[-1]) == (0, math.inf, 0, 0)
    assert (np.diff(found.rho) > 0).all()
    assert np.diff(found.r12).max() <= 1e-7
    assert np.diff(found.r21).min() >= -1e-7
    assert found.certified == (strategy != "af")


def test_each_vertex_is_the_solution_of_its_ray():
    channel = fade()
    table = twr.region(channel, 8, tol=1e-2).to_frame()
    assert list(table) == ["rho", "r12", "r21", "t", "upper_bound", "gap", "status"]
    for row in table.itertuples():
        s = twr.solve(channel, 8, row.rho)
        assert (row.r12, row.r21, row.t) == pytest.approx((s.r12, s.r21, s.t), rel=1e-8)
        assert row.status == "optimal"


@pytest.mark.parametrize("tol", [1e-2, 1e-3])
@pytest.mark.parametrize("snr_db", [-10.0, -5.0, 0.0, 10.0, 20.0])
@pytest.mark.parametrize("strategy", ["af", "lattice"])
def test_the_estimated_error_covers_the_local_optima(strategy, snr_db, tol):
    for seed in range(2):
        channel = fade(snr_db, seed)
        found = twr.region(channel, 8, strategy, tol=tol)
        solved = twr.solve_batch(channel, 8, RAYS, strategy=strategy).rate
        assert not found.certified
        assert (solved / polygon_rate(found, RAYS) - 1).max() <= found.error == tol


def test_corners_become_vertices_with_few_points(monkeypatch):
    pretend(monkeypatch, lambda x, y: 1 / np.maximum.reduce([x / 3, y / 2, (x + y) / 4.3]))
    found = twr.region(fade(), 1, tol=1e-7)
    assert len(found) <= 25
    for corner in ((3, 1.3), (2.3, 2)):
        assert np.hypot(found.r12 - corner[0], found.r21 - corner[1]).min() < 1e-9


@pytest.mark.parametrize("height", [1.0, 1e-9, 1e9])
def test_the_error_of_an_ellipse_is_true_and_not_wasteful(monkeypatch, height):
    pretend(monkeypatch, lambda x, y: 1 / np.hypot(x, y / height))
    found = twr.region(fade(), 1)
    angles = np.arctan2(found.r21 / height, found.r12)
    true = 1 / np.cos(np.diff(angles).max() / 2) - 1
    assert true <= found.error <= 1e-4
    assert len(found) < 220


def test_certified_errors_hold_for_random_polygons_and_loose_solves():
    generator = np.random.default_rng(0)
    fine = np.linspace(0, 1, 2001)
    for _ in range(200):
        normals = generator.random((generator.integers(1, 6), 2))
        s = np.sort([0, 1, *generator.random(generator.integers(0, 9))])
        true, dense = ((normals @ [1 - x, x]).max(axis=0) for x in (s, fine))
        slack = 10.0 ** generator.uniform(-9, -1) * generator.random((2, s.size))
        achieved = true * (1 + slack[0])
        errors = sandwich.certify(s, achieved, true * (1 - slack[1])).error
        edge = np.searchsorted(s, fine).clip(1) - 1
        assert (np.interp(fine, s, achieved) / dense - 1 <= errors[edge] + 1e-12).all()


def test_a_jump_between_local_optima_is_filled_by_achievable_points(monkeypatch):
    pretend(
        monkeypatch, lambda x, y: np.where(y > 0.7 * x, 1, 0.9) / np.hypot(x, y), status="local"
    )
    found = twr.region(fade(), 1, "af", tol=1e-3)
    assert len(found) < 150
    assert np.diff(found.r12).max() <= 1e-12
    assert np.diff(found.r21).min() >= -1e-12
    assert np.hypot(found.r12, found.r21).max() <= 1 + 1e-12


def test_inaccurate_solves_widen_the_error_and_warn(monkeypatch):
    pretend(monkeypatch, lambda x, y: 1 / np.hypot(x, y), gap=0.01, status="inaccurate")
    with pytest.warns(twr.InaccurateWarning, match=r"above tol.*solves are inaccurate"):
        found = twr.region(fade(), 1)
    assert 0.01 <= found.error < 0.03
    assert len(found) < 100
    assert "Inaccurate" in found.plot(Figure().subplots()).get_legend_handles_labels()[1]


def test_a_solve_that_achieves_nothing_leaves_the_error_unbounded(monkeypatch):
    def solve_points(channel, power, rho, strategy, threads):
        status = np.where(rho == 1, "inaccurate", "optimal")
        bound = 1 / np.hypot(*direction(rho))
        return Points(bound * (rho != 1), np.full(rho.size, 0.5), bound, status)

    monkeypatch.setattr(tracing, "solve_points", solve_points)
    with pytest.warns(twr.InaccurateWarning):
        found = twr.region(fade(), 1)
    assert found.error == math.inf
    assert len(found) < 400


@pytest.mark.parametrize("limit", [2, 3, 20])
def test_max_points_is_kept_and_the_error_stays_true(limit):
    channel = fade()
    with pytest.warns(twr.InaccurateWarning, match="above tol"):
        found = twr.region(channel, 8, tol=1e-6, max_points=limit)
    assert len(found) == limit
    exact = twr.solve_batch(channel, 8, RAYS).rate
    assert (exact / polygon_rate(found, RAYS) - 1).max() <= found.error


@pytest.mark.parametrize("strategy", [*CONVEX, "af"])
@pytest.mark.parametrize("power", [(0, 1, 1), (1, 0, 1), (1, 1, 0)])
def test_a_silent_node_leaves_a_piece_of_an_axis(strategy, power):
    with warnings.catch_warnings(action="error"):
        found = twr.region(fade(), power, strategy)
    assert len(found) == 2
    assert found.error <= 2e-9
    assert (found.r12[0] > 0, found.r21[1] > 0) == (power == (1, 0, 1), power == (0, 1, 1))


def test_a_larger_region_drawn_later_stays_in_view():
    ax = Figure().subplots()
    twr.region(fade(0.0), 8).plot(ax)
    large = twr.region(fade(30.0), 8)
    assert large.plot(ax, c="red", label="large") is ax
    assert ax.get_xlim()[0] == ax.get_ylim()[0] == 0
    assert ax.get_xlim()[1] > large.r12[0]
    assert ax.get_legend_handles_labels()[1] == ["DF", "large"]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), large.r21)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("channel", [1, 2]),
        ("channel", twr.Channel([[1], [2]], [[1], [2]])),
        ("power", -1),
        ("strategy", "cf"),
        *(("tol", tol) for tol in (0, 1e-12, 1, math.nan, "small")),
        *(("max_points", count) for count in (1, 2.5, 10**9)),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        twr.region(**{"channel": fade(), "power": 1} | {name: value})
