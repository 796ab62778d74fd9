import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import hctrw_mc as hc
from hctrw_mc import exact

E, ML = hc.Exponential, hc.MittagLeffler
close = np.testing.assert_allclose


def assert_same_set(got, want, tolerance=1e-10):
    distance = np.abs(np.subtract.outer(got, want))
    assert len(got) == len(want) and max(distance.min(0).max(), distance.min(1).max()) < tolerance


def test_the_modes_are_bi_orthogonal_and_rebuild_the_propagator():
    walk, s = hc.graphs.circular(8, 4, q=0.7, left=ML(0.6), right=E(3.0)), 0.4 + 0.2j
    walk = walk.with_sink("dead", {3: 0.2}, E())
    found = pickle.loads(pickle.dumps(exact.spectrum(walk, s)))
    close(found.left @ found.right, np.eye(9), atol=1e-12)
    stay = (found.right * found.eigenvalues) @ found.left.sum(axis=1) / s
    rebuilt = found.right[0, 1:] / found.eigenvalues[1:] @ found.left[1:] * stay
    close(rebuilt[:-1], exact.propagator_transform(walk, start=1, s=s)[:-1], 1e-11)
    assert found.eigenvalues[0] == 0
    assert repr(found).startswith("<exact.Spectrum of 9 modes at s = 0.4+0.2j")


def test_a_few_modes_of_a_large_lattice_with_repeated_eigenvalues():
    found = exact.spectrum(hc.graphs.lattice((30, 30), periodic=True), count=7)
    gap = np.sin(np.pi / 30) ** 2
    close(found.eigenvalues, gap * np.array([0, 1, 1, 1, 1, 2, 2]), atol=1e-12)
    close(found.left @ found.right, np.eye(7), atol=1e-9)
    Q = hc.graphs.lattice((30, 30), periodic=True).Q
    close(found.left @ Q, (1 - found.eigenvalues)[:, None] * found.left, atol=1e-9)


def test_eigenvectors_that_do_not_exist_are_refused():
    with pytest.raises(ValueError, match="no full set of eigenvectors"):
        exact.spectrum(hc.graphs.interval(6, bias=1.0))
    with pytest.warns(exact.AccuracyWarning, match="nearly parallel"):
        exact.spectrum(hc.graphs.interval(40, bias=0.5))
    with pytest.raises(ValueError, match="count=10"):
        exact.spectrum(hc.graphs.interval(10**4))


def test_poles_of_the_circular_graph_solve_the_papers_quadratic():
    q, left, right = 0.7, 1.0, 3.0
    roots = []
    for turn in np.exp(2j * np.pi * np.arange(7) / 7):
        b = left + right - right * q * turn - left * (1 - q) / turn
        roots.extend(np.roots([left * right, b, 1 - q * turn - (1 - q) / turn]))
    assert_same_set(exact.poles(hc.graphs.circular(7, q=q, left=E(left), right=E(right))), roots)


def test_slow_poles_of_a_stiff_walk_keep_their_digits():
    K = np.diag([1.0, 1e-20, 3.0, 1e-35], 1) + np.diag([2.0, 1e-22, 1e-9, 1e-38], -1)
    with mp.workdps(120):
        generator = mp.matrix(K.tolist()) - mp.diag([mp.fsum(row) for row in K.tolist()])
        true = sorted((float(x.real) for x in mp.eig(generator, right=False)), reverse=True)
    found = exact.poles(hc.Walk.from_rates(K))
    assert found[0] == 0
    close(found[1:], true[1:], 1e-9)


@pytest.mark.parametrize("sites, count", [(20, None), (5000, 4)])
def test_poles_with_and_without_a_target(sites, count):
    walk, k = hc.graphs.interval(sites, E(2.0)), np.arange(count or sites)
    close(exact.poles(walk, count=count), -(np.sin(np.pi * k / sites / 2) ** 2), 1e-9)
    angle = np.pi * (k[: sites - 1] + 0.5) / (2 * sites - 1)
    close(exact.poles(walk, target=1, count=count), -(np.sin(angle) ** 2), 1e-9)


def test_poles_need_exponential_laws():
    with pytest.raises(ValueError, match="edge 2 -> 1 has MittagLeffler"):
        exact.poles(hc.graphs.interval(3).with_travel(ML(0.5), source=2))


def test_first_order_relaxation_times():
    eigenvalues = 1 - np.cos(np.pi * np.arange(1, 30) / 30)
    found = exact.relaxation_times(hc.graphs.interval(30, E(2.0)))
    close(found, 2 * (1 - eigenvalues) / eigenvalues, 1e-9, 1e-12)
    close(exact.relaxation_times(hc.graphs.interval(30, ML(0.5, 4.0)), count=3), found[:3], 1e-9)


def test_a_repeated_eigenvalue_is_split_as_the_true_poles_are():
    tau = 1 + 0.02 * np.cos(4 * np.pi * np.arange(200) / 200 + 1)
    walk = hc.graphs.circular(200, travel=E(tau))
    first_order, true = exact.relaxation_times(walk)[:2], -1 / exact.poles(walk)[1:3]
    close(first_order, true, 1e-3)
    assert first_order[0].real > 1.015 * first_order[1].real


@pytest.mark.parametrize("absorbing", [False, True])
def test_the_exponential_form_is_close_but_not_exact(absorbing):
    walk = hc.graphs.interval(40, E(1 + 0.1 * np.sin(np.arange(40))))
    walk = walk.with_sink("out", {1: 0.5}, E()) if absorbing else walk
    form = pickle.loads(pickle.dumps(exact.long_time_approximation(walk, start=35)))
    t = form.relaxation_times[0].real
    distance = np.abs(form.probability(t) - form.stationary).max()
    assert 1e-6 < np.abs(form.error(t)).max() / distance < 0.1
    assert "first order" in repr(form)


def test_with_heavy_tails_the_slowest_mode_is_only_a_part_of_the_amplitude():
    walk, t = hc.graphs.interval(6, ML(0.5)), 1e12
    form = exact.long_time_approximation(walk, start=1)
    true = exact.propagator(walk, start=1, times=t).probability[0] - 1 / 6
    close(form.probability(t, modes=None)[0] - 1 / 6, true, 1e-4)
    share = (form.probability(t)[0] - 1 / 6) / true
    close(true[0], 55 / 18 / special.gamma(0.5) / 1e6, 1e-4)
    assert share[0] == pytest.approx(0.76, abs=0.005)
