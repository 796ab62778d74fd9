"""The closed forms against the solver, and the paper's misprints against both."""

import numpy as np
import pytest
from scipy import integrate

import hctrw_mc as hc
from hctrw_mc import exact
from hctrw_mc.exact import closed_forms

ML = hc.MittagLeffler
TIMES, POINTS = np.array([0, 0.05, 1, 12, 1e4]), np.array([1e-9, 0.7, 2 + 3j])


def assert_propagator(formula, walk, start):
    found = exact.propagator(walk, start=start, times=TIMES)
    np.testing.assert_allclose(formula, found.probability, 0, 1e-9)


def assert_transform(formula, walk, start):
    np.testing.assert_allclose(
        formula, exact.propagator_transform(walk, start=start, s=POINTS), 1e-9, 1e-15
    )


def two_states(out, back):
    return hc.Walk.from_edges([(0, 1, 1, out), (1, 0, 1, back)])


@pytest.mark.parametrize("alpha", [1.0, 0.6])
@pytest.mark.parametrize("start", [0, 1])
def test_two_states(alpha, start):
    formula = closed_forms.two_state(TIMES, tau_12=2.0, tau_21=0.3, alpha=alpha)
    assert_propagator(formula[:, start], two_states(ML(alpha, 2.0), ML(alpha, 0.3)), start)
    out, back = ML(alpha, 2.0), hc.Weibull(0.7, 1.0)
    formula = closed_forms.two_state_transform(POINTS, travel_12=out, travel_21=back)
    assert_transform(formula[:, start], two_states(out, back), start)


@pytest.mark.parametrize("alpha", [1.0, 0.6])
@pytest.mark.parametrize(
    "n, m, q, left, right",
    [(10, 4, 0.7, 1.0, 3.0), (7, 2, 0.0, 5.0, 1.0), (4, 2, 0.5, 2.0, 2.0), (9, 8, 0.2, 1e-3, 1e3)],
)
def test_the_circular_graph(alpha, n, m, q, left, right):
    laws = {"left": ML(alpha, left), "right": ML(alpha, right)}
    walk = hc.graphs.circular(n, m, q=q, **laws)
    formula = closed_forms.circular(
        TIMES, n=n, m=m, q=q, tau_left=left, tau_right=right, alpha=alpha
    )
    assert_propagator(formula, walk, 1)
    assert_transform(closed_forms.circular_transform(POINTS, n=n, m=m, q=q, **laws), walk, 1)


def test_q_is_the_probability_to_the_left():
    early = closed_forms.circular(1e-3, n=10, q=0.9)
    assert early[-1] == pytest.approx(9 * early[1], rel=1e-3)


@pytest.mark.parametrize("alpha", [1.0, 0.6])
@pytest.mark.parametrize("shape, bias", [(9, 0.4), ((4, 5, 3), (0.2, -0.5, 0.0))])
def test_montroll_weiss(alpha, shape, bias):
    walk = hc.graphs.lattice(shape, ML(alpha, 2.0), periodic=True, bias=bias)
    formula = closed_forms.montroll_weiss(TIMES, shape=shape, tau=2.0, alpha=alpha, bias=bias)
    assert_propagator(formula, walk, walk.sites[0])
    law = hc.Gamma(2.0, alpha)
    formula = closed_forms.montroll_weiss_transform(POINTS, shape=shape, travel=law, bias=bias)
    assert_transform(formula, walk.with_travel(law), walk.sites[0])


def test_the_brownian_density_integrates_to_one_and_not_to_a_half():
    given = {"start": 0.6, "diffusivity": 3.0, "length": 2.0}
    for t in 0.01, 0.26, 0.27, 2.0, np.inf:
        mass = integrate.quad(lambda t: closed_forms.brownian_pdf(t, **given), 0, t, epsabs=1e-12)[
            0
        ]
        assert mass == pytest.approx(1 - closed_forms.brownian_sf(t, **given), abs=1e-9)
    assert mass == pytest.approx(1)
    assert (closed_forms.brownian_pdf(0, **given), closed_forms.brownian_sf(-1, **given)) == (0, 1)


def test_a_fine_interval_tends_to_brownian_motion_at_second_order():
    errors = []
    for n in 100, 1000:
        times, given = n**2 * np.array([0.03, 0.3, 3]), {"start": n // 2, "length": n - 0.5}
        solution = exact.first_passage(hc.graphs.interval(n), start=n // 2 + 1, target=1)
        ratio = closed_forms.brownian_pdf(times, diffusivity=0.5, **given) / solution.pdf(times)
        errors.append(np.abs(ratio - 1).max())
    assert errors[1] < errors[0] / 90 < 1e-4


def test_bad_parameters():
    for call, message in [
        (lambda: closed_forms.two_state(1, tau_12=0, tau_21=1), "tau_12"),
        (lambda: closed_forms.circular(-1, n=5), "not negative"),
        (lambda: closed_forms.circular(1, n=5, m=3), "even"),
        (lambda: closed_forms.montroll_weiss(1, shape=5, alpha=2), "alpha"),
        (lambda: closed_forms.brownian_pdf(1, start=2, diffusivity=1), "start"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
