import pickle

import numpy as np
import pytest
from scipy import special

import hctrw_mc as hc
from hctrw_mc import exact

close = np.testing.assert_allclose


def test_a_periodic_lattice_is_unwrapped():
    t, drift = np.array([0, 0.01, 3, 1e4])[:, None], np.array([0.3, 0.0]) / 2
    walk = hc.graphs.lattice((5, 3), periodic=True, bias=[0.3, 0])
    found = exact.displacement(walk, start=(1, 2), times=t[:, 0])
    # Along each axis the cumulants of a compound Poisson process alternate between these.
    odd, even = drift * t, t / 2
    close(found.mean, odd, 1e-9, 1e-9)
    close(found.msd, (even + odd**2).sum(axis=1), 1e-9)
    close(found.moment(3), odd + 3 * even * odd + odd**3, 1e-9, 1e-5)
    close(found.moment(4), even + 4 * odd**2 + 3 * even**2 + 6 * even * odd**2 + odd**4, 1e-9)
    assert (np.abs(found.msd - (even + odd**2).sum(axis=1)) <= found.msd_error).all()


def test_subdiffusion_over_twenty_decades():
    times = np.geomspace(1e-5, 1e15, 5)
    walk = hc.graphs.circular(7, travel=hc.MittagLeffler(0.6, 2.0))
    found = exact.displacement(walk, start=3, times=times, order=2)
    close(found.msd, (times / 2) ** 0.6 / special.gamma(1.6), 1e-9)


@pytest.mark.parametrize("start", [{4: 1.0}, {1: 0.2, 17: 0.3, 40: 0.5}])
def test_each_walker_is_measured_from_its_own_start(start):
    walk, times = (
        hc.graphs.interval(40, bias=0.1).with_coordinates(1e-9 * np.arange(40.0)),
        [1e-3, 50, 1e20],
    )
    found = exact.displacement(walk, start=start, times=times)
    for order in range(1, 5):
        true = sum(
            weight
            * exact.propagator(walk, start=x, times=times).probability
            @ (np.arange(1, 41) - x) ** order
            for x, weight in start.items()
        )
        close(found.moment(order)[:, 0], true * 1e-9**order, 1e-8)


def test_dead_walkers_drop_out():
    walk = hc.graphs.circular(5).with_sink("dead", 0.25, hc.Exponential())
    found = exact.displacement(walk, start=1, times=[1, 8])
    close(found.present, np.exp([-0.25, -2]))
    close(found.msd, [0.75, 6])
    with pytest.warns(exact.AccuracyWarning, match="t = 10000;"):
        assert np.isnan(exact.displacement(walk, start=1, times=1e4).msd).all()


def test_fixed_delays_count_whole_jumps():
    walk = hc.graphs.circular(5, travel=hc.Fixed(2.0))
    close(exact.displacement(walk, start=1, times=[1, 2, 41], order=2).msd, [0, 1, 20], 0, 1e-8)


def test_what_is_refused():
    walk = hc.graphs.interval(3).with_sink("dead", 0.5, hc.Exponential())
    with pytest.raises(ValueError, match="'dead' has no coordinates"):
        exact.displacement(walk, start="dead", times=1)
    with pytest.raises(ValueError, match="with_coordinates"):
        exact.displacement(hc.Walk(walk.Q, hc.Exponential()), start=0, times=1)
    with pytest.raises(ValueError, match="half a period"):
        exact.displacement(hc.graphs.lattice(2, periodic=True), start=0, times=1)
    found = pickle.loads(pickle.dumps(exact.displacement(walk, start=1, times=1, order=2)))
    with pytest.raises(ValueError, match="order=3"):
        found.moment(3)
    assert repr(found).startswith("<exact.Displacement to order 2 at t = 1,")
