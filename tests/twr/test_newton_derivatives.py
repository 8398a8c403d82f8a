"""The default method's derivatives, against central differences of its own passes."""

import numpy as np
import pytest

from twr.solvers.newton.derivatives import access_jacobian, relay_slopes, slope_along
from twr.solvers.newton.job import Job
from twr.solvers.newton.model import (
    ACCESS,
    BROADCAST,
    SEPARATE,
    Flow,
    Level,
    Phase,
    Point,
    Step,
    dual_value,
    tangent,
)
from twr.solvers.newton.passes import evaluate
from twr.solvers.newton.steps import moved
from twr.solvers.newton.timeshare import forecast

N = 301  # More than a tile, and no multiple of a vector.
H = 1e-7  # So small that no subcarrier changes hands.
GAINS = np.random.default_rng(0).exponential(size=(2, N))
POWERS = np.empty((3, N))
JOB = Job(GAINS.ctypes.data, POWERS.ctypes.data, 2, N, 0)

TERMINALS = [
    (ACCESS, 3.0, 4.0, 0.3),
    (ACCESS, 0.6, 0.7, 0.05),
    (ACCESS, 900.0, 700.0, 0.002),
    (ACCESS, 2.0, 5.0, 1.0),
    (SEPARATE, 2.0, 5.0, 1.0),
]
RELAY = [
    (BROADCAST, 2.0, 1.0, 1.0),
    (BROADCAST, 0.2, 0.3, 1.0),
    (BROADCAST, 300.0, 800.0, 1.0),
    (BROADCAST, 3.0, 0.0, 1.0),
    (BROADCAST, 0.0, 3.0, 1.0),
]


def probe(kind, level1, level2, own):
    nodes = (2, 2) if kind == BROADCAST else (0, 1)
    first, second = (
        Flow(link, nodes[link], 0.5 * N, share, GAINS[link].max(), GAINS[link].mean())
        for link, share in enumerate((1.0, 0.7))
    )
    point = Point(Level(level1, 0.0), Level(level2, 0.0), own, 1 - own)
    return evaluate(JOB, Phase(kind, first, second), point)


def derivative(function, h=H):
    return (np.array(function(h)) - function(-h)) / (2 * h)


@pytest.mark.parametrize(("kind", "level1", "level2", "own"), TERMINALS)
def test_the_terminals_jacobian(kind, level1, level2, own):
    def measured(p, q, change):
        sums = probe(kind, level1 * np.exp(p), level2 * np.exp(q), own + change).sums
        return POWERS[0].sum() / level1, POWERS[1].sum() / level2, sums.rate1, sums.rate2

    columns = [derivative(lambda h: measured(h, 0, 0)), derivative(lambda h: measured(0, h, 0))]
    if kind == ACCESS:  # From below, because θ cannot exceed 1.
        columns.append(derivative(lambda h: measured(0, 0, h - H * own), H * own))
    expected = np.transpose(columns)
    *rows, determinant = access_jacobian(probe(kind, level1, level2, own), 0.0)
    assert np.array(rows)[:, : len(columns)] == pytest.approx(expected, rel=1e-5, abs=1e-4)
    assert determinant == pytest.approx(np.linalg.det(expected[:2, :2]), rel=1e-5)


@pytest.mark.parametrize(("kind", "level1", "level2", "own"), RELAY)
def test_the_relays_second_derivatives(kind, level1, level2, own):
    level, here = level1 + level2, probe(kind, level1, level2, own)

    def measured(a, b):
        sums = probe(kind, level1 + a, level2 + b, own).sums
        return sums.rate1, sums.rate2, POWERS[2].sum() / level

    by_first, by_second = (
        derivative(lambda h: measured(h * level, 0)),
        derivative(lambda h: measured(0, h * level)),
    )
    assert by_first[:2] == pytest.approx([here.sums.h11, here.sums.h12], rel=1e-5)
    assert by_second[:2] == pytest.approx([here.sums.h12, here.sums.h22], rel=1e-5)
    by_level = derivative(lambda h: measured(h * level1, h * level2))
    assert relay_slopes(here) == pytest.approx(by_level, rel=1e-5)


@pytest.mark.parametrize("length", [0.0, 0.6])
@pytest.mark.parametrize("place", TERMINALS + RELAY[:3])
def test_the_slope_of_the_dual_along_a_step(place, length):
    (kind, level1, level2, own), start = place, probe(*place)
    curved = (0.1, -0.2, -0.3 * own) if kind == ACCESS else (0.0, 0.0, 0.0)
    step = Step(0.2 * level1, -0.1 * level2, *curved)

    def at(s):
        return evaluate(JOB, start.phase, moved(start.point, step, s))

    expected = derivative(lambda h: dual_value(at(length + h), 0.4))
    assert slope_along(at(length), 0.4, step, length) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("place", TERMINALS + RELAY)
def test_how_the_rate_grows_with_the_levels(place):
    kind, level1, level2, own = place
    expected = derivative(
        lambda h: tangent(probe(kind, level1 * np.exp(h), level2 * np.exp(h), own)).rate
    )
    assert tangent(probe(*place)).active == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("tau", [0.05, 0.3, 0.9])
def test_the_slope_of_a_forecast_in_time(tau):
    line = tangent(probe(*TERMINALS[0]))
    expected = derivative(lambda h: forecast(line, tau + h)[0])
    assert forecast(line, tau)[1] == pytest.approx(expected, rel=1e-5)
