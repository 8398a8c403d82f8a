"""The steps of Algorithm 4 against the paper: the two closed forms, and what each misprint does.

The printed formulas are written out here. Unless a test says otherwise, budgets are 1 and rates in
nats, as in the kernels.
"""

import cmath
import math

import numpy as np
import pytest

import twr
from twr.kernels.jit import kernel
from twr.kernels.simd import LANES, largest, load, splat
from twr.solvers.algorithm4 import cubic, ellipsoid
from twr.solvers.algorithm4.ellipsoid import AXES, CENTRE, new_search
from twr.solvers.algorithm4.four_cases import Weights, add_powers
from twr.solvers.algorithm4.links import phases
from twr.solvers.algorithm4.prices import algorithm1

T = 0.6


# Python cannot pass a vector to a kernel, so these three make their own.


@kernel
def cut(table, n, eta):
    return ellipsoid.cut(table, n, load(eta, 0))


@kernel
def cardano(a, b, c):
    return largest(cubic.cardano(splat(a), splat(b), splat(c)))


@kernel
def cubic_snrs(g1, g2, weights, alpha):
    snr1, snr2 = cubic.cubic_snrs(splat(g1), splat(g2), weights, alpha)
    return largest(snr1), largest(snr2)


def first_ellipsoid(top):
    """The table of an ellipsoid round the box from 0 to `top`."""
    padded = (*top, 0.0, 0.0)[:4]
    return new_search(min(len(top), 2), len(top), padded, 1.0).ellipsoid


def centre_and_matrix(table, n):
    return table[CENTRE, :n].copy(), table[AXES:, :n].T @ table[AXES:, :n]


def uplinks(g1, g2):
    return phases(np.array([g1, g2, g1, g2], float))[0]


def fading(seed, snr=10.0, n=16):
    return uplinks(*np.random.default_rng(seed).exponential(snr * n, (2, n)))


def weights_of(lambdas, rho):
    return Weights(lambdas[0], lambdas[1] / rho, lambdas[2] / (rho + 1))


def four_case_powers(up, weights, alpha):
    powers = np.zeros((2, up.g1.size))
    add_powers(up, weights, alpha, T, powers)
    return powers


def optimal_prices(up, weights):
    return algorithm1(up, weights, T, 1e-12).alpha


@pytest.mark.parametrize("terminal", [0, 1])
def test_the_cubic_agrees_with_the_four_cases(terminal):
    rng, seen = np.random.default_rng(terminal), set()
    for seed in range(20):
        up, rho, lambda3 = fading(seed, snr=1.0), 10 ** rng.uniform(-1, 1), rng.uniform(0.05, 0.95)
        lambdas = (0.0, 1 - lambda3, lambda3) if terminal else (1 - lambda3, 0.0, lambda3)
        weights = weights_of(lambdas, rho)
        alpha = optimal_prices(up, weights)
        snrs = [cubic_snrs(*g, weights, alpha) for g in zip(up.g1, up.g2, strict=True)]
        found = T * np.array(snrs) / np.column_stack([up.g1, up.g2])
        expected = four_case_powers(up, weights, alpha).T
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
        seen |= {(p1 > 0, p2 > 0) for p1, p2 in expected}
    assert len(seen) == 4


@pytest.mark.parametrize("smallest", [1, 1e-6, 1e-14])
def test_the_cubic_meets_the_kkt_conditions_with_three_positive_weights(smallest):
    rng, shared = np.random.default_rng(2), 0
    for _ in range(200):
        gains, lambdas = rng.exponential(10, 2), rng.dirichlet([2, 2, 2]) * (smallest, 1, 1)
        alpha, rho = rng.uniform(0.1, 2, 2), rng.uniform(0.3, 3)
        w1, w2, w3 = weights = weights_of(lambdas, rho)
        snr = np.array(cubic_snrs(*gains, weights, tuple(alpha)))
        marginal = gains * (np.array([w1, w2]) / (1 + snr) + w3 / (1 + snr.sum()))
        assert (snr >= 0).all()
        assert (marginal <= alpha * (1 + 1e-12)).all()
        np.testing.assert_allclose(marginal[snr > 0], alpha[snr > 0], rtol=1e-12)
        shared += snr.all()
    assert shared > (50 if smallest == 1 else 10)


def printed_step(alpha, a, eta, sign):
    """Step 6 of Algorithm 1; the paper prints sign = −1."""
    step = a @ eta / math.sqrt(eta @ a @ eta)
    return alpha + sign * step / 3, 4 / 3 * (a - 2 / 3 * np.outer(step, step))


def run_ellipsoid(up, weights, alpha, a, sign=1, feasibility_cuts=True):
    """The last centre of Algorithm 1, or the first one at which it cannot go on."""
    for _ in range(130):
        if alpha.min() > 0:
            eta = four_case_powers(up, weights, tuple(alpha)).sum(axis=1) - 1
        elif feasibility_cuts:
            eta = sign * np.eye(2)[alpha.argmin()]
        else:
            break
        alpha, a = printed_step(alpha, a, eta, sign)
    return alpha


def limits(up, weights):
    return np.array([(weights.w1 + weights.w3) * up.peak1, (weights.w2 + weights.w3) * up.peak2])


def test_the_factored_cut_is_the_papers_update():
    table = first_ellipsoid((2.0, 4.0))
    for eta in np.array([[0.3, -0.7], [1.0, 0.2]]):
        centre, a = printed_step(*centre_and_matrix(table, 2), eta, sign=1)
        cut(table, 2, eta)
        np.testing.assert_allclose(table[CENTRE, :2], centre)
        np.testing.assert_allclose(centre_and_matrix(table, 2)[1], a)


@pytest.mark.parametrize("n", [3, 4])
def test_the_cut_is_the_textbooks_in_more_dimensions(n):
    table = first_ellipsoid((2.0, 4.0, 1.0, 1.0)[:n])
    for eta in np.random.default_rng(n).normal(size=(3, n)):
        centre, a = centre_and_matrix(table, n)
        width = math.sqrt(eta @ a @ eta)
        step = a @ eta / width
        assert cut(table, n, np.pad(eta, (0, LANES - n))) == pytest.approx(width)
        np.testing.assert_allclose(table[CENTRE, :n], centre + step / (n + 1))
        smaller = n * n / (n * n - 1) * (a - 2 / (n + 1) * np.outer(step, step))
        np.testing.assert_allclose(centre_and_matrix(table, n)[1], smaller)


@pytest.mark.parametrize(
    ("variant", "converges"),
    [({}, True), ({"sign": -1}, False), ({"feasibility_cuts": False}, False)],
    ids=["corrected", "printed sign", "no feasibility cuts"],
)
def test_misprint_1_the_step_and_the_feasibility_cuts(variant, converges):
    weights = weights_of((0.4, 0.0, 0.6), 1.0)
    for up in map(fading, range(5)):
        top = limits(up, weights)
        alpha = run_ellipsoid(up, weights, top / 2, np.diag(top**2 / 2), **variant)
        assert np.allclose(alpha, optimal_prices(up, weights), rtol=1e-4) == converges


def test_misprint_2_the_printed_first_ellipsoid_misses_the_optimum():
    up, weights = fading(0), weights_of((0.4, 0.0, 0.6), 1.0)
    top, optimum = limits(up, weights), np.array(optimal_prices(up, weights))

    def distance(centre, a):
        return (optimum - centre) @ np.linalg.solve(a, optimum - centre)

    assert distance(*centre_and_matrix(first_ellipsoid(top), 2)) < 1
    assert distance(top / 2, np.diag(top**2 / 4)) > 1  # The printed A.
    assert distance(top[[0, 0]] / 2, np.diag(top**2 / 2)) > 1  # The printed centre.
    printed = run_ellipsoid(up, weights, top[[0, 0]] / 2, np.diag(top**2 / 4))
    assert not np.allclose(printed, optimum, rtol=0.1)


def test_misprint_3_the_optimal_price_exceeds_the_printed_limit():
    up, rho, lambdas = fading(0, snr=0.001), 0.3, (0.0, 0.8, 0.2)
    weights = weights_of(lambdas, rho)
    printed = ((rho + 1) * lambdas[1] + lambdas[2]) / (rho + 1) * up.peak2
    optimum, corrected = optimal_prices(up, weights), limits(up, weights)
    assert 2 * printed < optimum[1] < corrected[1]
    for top, converges in (corrected, True), (np.array([corrected[0], printed]), False):
        alpha = run_ellipsoid(up, weights, top / 2, np.diag(top**2 / 2))
        assert np.allclose(alpha, optimum, rtol=1e-3, atol=0) == converges


def printed_cases(g1, g2, weights, alpha, product_test, kkt_tests):
    """Cases 1 to 4 in the printed order, for λ in Λ1."""
    (w1, _, w3), (alpha1, alpha2) = weights, alpha
    p1 = T * w1 / (alpha1 - g1 / g2 * alpha2) - T / g1
    p2 = T * w3 / alpha2 - T * w1 / (g2 / g1 * alpha1 - alpha2)
    if p1 * p2 > 0 if product_test else p1 > 0 and p2 > 0:
        return p1, p2
    p1, p2 = T * (w1 + w3) / alpha1 - T / g1, T * w3 / alpha2 - T / g2
    if p1 > 0 and (not kkt_tests or alpha2 >= T * g2 * w3 / (T + g1 * p1)):
        return p1, 0.0
    if p2 > 0 and (not kkt_tests or alpha1 >= T * g1 * w3 / (T + g2 * p2) + g1 * w1):
        return 0.0, p2
    return 0.0, 0.0


@pytest.mark.parametrize("kkt_tests", [False, True])
@pytest.mark.parametrize("product_test", [False, True])
def test_misprint_4_only_the_corrected_cases_spend_the_budgets(product_test, kkt_tests):
    up, weights = fading(3, snr=0.3, n=256), weights_of((0.2, 0.0, 0.8), 1.0)
    alpha = optimal_prices(up, weights)
    gains = zip(up.g1, up.g2, strict=True)
    powers = np.array([printed_cases(*g, weights, alpha, product_test, kkt_tests) for g in gains])
    corrected = kkt_tests and not product_test
    assert np.allclose(powers.sum(axis=0), 1, rtol=1e-4) == corrected
    assert np.allclose(powers.T, four_case_powers(up, weights, alpha)) == corrected


def test_misprint_5_a_tie_fills_up_to_t_below_the_level():
    up, weights = uplinks([3.0] * 8, [5.0] * 8), weights_of((0.0, 0.0, 1.0), 1.0)
    alpha, (p1, p2), _ = algorithm1(up, weights, T, 1e-12)
    level = T * 3.0 * weights.w3 / alpha[0]
    np.testing.assert_allclose(3 * p1 + 5 * p2, level - T, rtol=1e-5)
    assert not np.allclose(3 * p1 + 5 * p2, level - 1, rtol=0.1)


def test_misprint_6_the_sum_limit_alone_can_bind():
    # Proposition 3 as printed has no verdict here, as r3 is below both r1 and r2.
    s = twr.solve(twr.Channel([10.0], [10.0]), 1.0, method="algorithm4")
    r1, r2, both, _, _ = twr.score(twr.Channel([10.0], [10.0]), 1.0, s.t, s.p1, s.p2, s.pr).limits
    assert both / 2 < 0.9 * min(r1, r2)
    assert s.status == "optimal"
    assert not s.multipliers.weights[:2].any()


def test_misprint_7_the_printed_first_root_is_no_root():
    a, b, c = np.poly([5.0, 2.0, 1.0])[1:]
    assert cardano(a, b, c) == pytest.approx(5, rel=1e-13)
    p, q = b - a**2 / 3, 2 * a**3 / 27 - a * b / 3 + c
    terms = [-q / 2 + sign * cmath.sqrt(p**3 / 27 + q**2 / 4) for sign in (1, -1)]
    printed = sum(cmath.rect(math.cbrt(abs(z)), cmath.phase(z)) for z in terms) - a / 3
    assert min(abs(printed - root) for root in (5, 2, 1)) > 0.1
