"""The propagator and the stationary distribution."""

import pickle

import numpy as np
import pytest
from exact import references
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import hctrw_mc as hc
from hctrw_mc import exact

E, ML = hc.Exponential, hc.MittagLeffler
close = np.testing.assert_allclose


@pytest.mark.parametrize("seed", range(5))
def test_a_rate_matrix_agrees_with_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    K = rng.exponential(size=(25, 25)) * (rng.random((25, 25)) < 0.1)
    K -= np.diag(K.sum(axis=1))
    start, times = rng.dirichlet(np.ones(25)), [3.0, 0.0, 0.01, 40.0, 3.0]
    found = exact.propagator(hc.Walk.from_rates(K), start=dict(enumerate(start)), times=times)
    close(found.probability, [start @ linalg.expm(K * t) for t in times], 0, 1e-10)
    s = np.array([[0.5, 2 + 1j]])
    resolvents = [[start @ np.linalg.inv(z * np.eye(25) - K) for z in s[0]]]
    close(exact.propagator_transform(found.walk, start=dict(enumerate(start)), s=s), resolvents)


def test_edges_do_not_race():
    walk = hc.Walk.from_edges([("x", "a", 1, E(1.0)), ("x", "b", 1, E(10.0))])
    arrived = -np.expm1([-2, -0.2]) / 2
    close(exact.propagator(walk, start="x", times=2).probability, [[1 - arrived.sum(), *arrived]])


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_probability_is_conserved_and_settles(seed):
    walk, start = references.random_walk(seed)
    found = exact.propagator(walk, start=start, times=[0.05, 70, 1e200])
    assert (np.abs(found.probability.sum(axis=1) - 1) <= found.error.sum(axis=1) + 1e-15).all()
    exponents = np.unique(walk.laws.gather(lambda law: np.minimum(law.tail().exponent, 1)))
    if np.diff(np.append(0, exponents)).min() > 0.05:  # else even this time is too early
        close(found.probability[-1], exact.stationary(walk, start), 0, 1e-4)


def test_unreachable_sites_and_a_start_in_a_sink():
    walk = hc.Walk.from_edges([(0, 1, 1, E()), (2, 0, 1, hc.Custom(lambda rng, n: rng.random(n)))])
    assert not exact.propagator(walk, start=0, times=[1, 2]).probability[:, 2].any()
    assert exact.propagator(walk, start=1, times=5).probability.tolist() == [[0, 1, 0]]


def test_the_result_pickles_and_describes_itself():
    found = exact.propagator(hc.graphs.interval(4), start=2, times=[1, 10])
    assert (pickle.loads(pickle.dumps(found)).probability == found.probability).all()
    assert repr(found).startswith("<exact.Propagator at 2 times from 1 to 10, error up to")


def test_bad_arguments():
    walk = hc.graphs.interval(4)
    with pytest.raises(ValueError, match="not negative"):
        exact.propagator(walk, start=1, times=[-1])
    with pytest.raises(ValueError, match="pole"):
        exact.propagator_transform(walk, start=1, s=[1, 0])
    with pytest.raises(ValueError, match="GB of memory"):
        exact.propagator(hc.graphs.interval(10**5), start=1, times=np.arange(1e7))


def test_stationary_weights_are_visits_times_mean_stays():
    walk = hc.graphs.interval(4, left=E(1.0), right=hc.Gamma(2.0, np.arange(1.0, 5)), bias=0.5)
    weight = 3.0 ** np.arange(4) * (0.25 + 0.75 * 2 * np.arange(1, 5))
    close(exact.stationary(walk), weight / weight.sum(), 1e-14)


def test_stationary_weights_keep_their_digits_over_any_range():
    found = exact.stationary(hc.graphs.interval(1000, bias=0.8))
    close(found[-300:], 8 / 9 * 9.0 ** np.arange(-299, 1), 1e-11)
    energy = np.array([0, 200, 30, 300, 1.0])
    K = np.exp(np.minimum(energy[:, None] - energy, 0)) * (np.eye(5, k=1) + np.eye(5, k=-1))
    close(exact.stationary(hc.Walk.from_rates(K)), np.exp(-energy) / np.exp(-energy).sum(), 1e-12)


def test_a_common_tail_exponent_shares_by_amplitude():
    tau = np.array([1.0, 4.0, 9.0])
    close(exact.stationary(hc.graphs.circular(3, travel=ML(0.5, tau))), np.array([1, 2, 3]) / 6)


def test_the_heaviest_tails_take_all_the_mass():
    walk = hc.graphs.circular(5).with_travel(ML(0.8, 1e9), source=1)
    walk = walk.with_travel(ML(0.5), source=2).with_travel(hc.Lomax(0.5), source=4, dest=5)
    weight = np.array([0, np.pi**-0.5, 0, 0.5, 0])
    close(exact.stationary(walk), weight / weight.sum())
    close(exact.stationary(hc.graphs.circular(3).with_travel(hc.Lomax(1.0), source=3)), [0, 0, 1])


def test_a_reducible_walk_needs_a_start():
    rows = [("s", "a", 1, ML(0.1)), ("s", "z", 3, E()), ("a", "b", 1, E()), ("b", "a", 1, E(3.0))]
    walk = hc.Walk.from_edges(rows, sites="sabz")
    with pytest.raises(ValueError, match=r"reducible.*Pass start"):
        exact.stationary(walk)
    close(exact.stationary(walk, "s"), [0, 1 / 16, 3 / 16, 3 / 4])
    close(exact.stationary(walk, {"b": 1, "z": 1}), [0, 1 / 8, 3 / 8, 1 / 2])
    close(exact.stationary(hc.Walk.from_edges(rows[1:2])), [0, 1])
