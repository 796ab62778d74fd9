import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hctrw_mc as hc
from hctrw_mc.model.geometry import windings


def mean_times(walk, target):
    """Solve for mean first-passage times with dense linear algebra."""
    edges, live = walk.edges, np.arange(len(walk.sites)) != walk.sites.index(target)
    step = np.bincount(edges.source, edges.probability * walk.laws.gather(hc.Law.mean)[edges.law])
    times = np.zeros(len(live))
    times[live] = np.linalg.solve(np.eye(live.sum()) - walk.Q.toarray()[live][:, live], step[live])
    return dict(zip(walk.sites, times, strict=True))


def test_the_interval_has_its_known_mean():
    assert mean_times(hc.graphs.interval(100), 1)[50] == pytest.approx(7350, rel=1e-11)


def test_a_periodic_profile_changes_the_mean():
    # Each site x is left 2 (x - 1) times on the way from the far end.
    x = np.arange(1, 101)
    tau = 1 + 0.5 * np.sin(2 * np.pi * x / 100)
    mean = mean_times(hc.graphs.interval(100, hc.Exponential(tau)), 1)[100]
    assert mean == pytest.approx(2 * (x - 1) @ tau, rel=1e-11)
    assert mean < 0.95 * 9900


def test_bias_and_directed_laws_on_the_interval():
    walk = hc.graphs.interval(3, bias=0.5, left=hc.Fixed(2))
    assert_array_equal(4 * walk.Q.toarray(), [[1, 3, 0], [1, 0, 3], [0, 1, 3]])
    assert walk.laws.gather(hc.Law.mean)[walk.edges.law].tolist() == [2, 1] * 3
    assert walk.coordinates.tolist() == [[1], [2], [3]]
    assert hc.graphs.interval(3, bias=1, right=hc.Fixed(1)).sinks == [3]
    assert hc.graphs.interval(1, left=hc.Fixed(1)).sinks == [1]


def test_q_is_the_probability_to_the_left_on_the_circle():
    walk = hc.graphs.circular(7, 4, q=0.75, left=hc.Fixed(5))
    assert_array_equal(8 * walk.Q.toarray()[0], [0, 1, 1, 0, 0, 3, 3])
    edges = walk.edges
    turns = windings(edges, walk.coordinates, walk.period)[:, 0]
    steps = edges.dest - edges.source + 7 * turns
    assert steps.tolist() == [-1, -2, 1, 2] * 7
    assert_array_equal(walk.laws.gather(hc.Law.mean)[edges.law], np.where(steps < 0, 5, 1))


@pytest.mark.parametrize("periodic", [False, True, [True, False, True]])
def test_lattices_match_networkx(periodic):
    walk = hc.graphs.lattice((3, 4, 5), periodic=periodic)
    wraps = periodic[::-1] if isinstance(periodic, list) else periodic
    adjacency = nx.to_numpy_array(nx.grid_graph((5, 4, 3), wraps), list(walk.sites))
    assert_allclose(6 * walk.Q.toarray(), adjacency + np.diag(6 - adjacency.sum(axis=1)))
    assert_array_equal(walk.coordinates, list(walk.sites))


def test_lattice_bias_points_up_each_axis():
    walk = hc.graphs.lattice((3, 3), bias=[0.5, -1])
    assert_array_equal(8 * walk.Q.toarray()[4].reshape(3, 3), [[0, 1, 0], [4, 0, 0], [0, 3, 0]])
    assert hc.graphs.lattice(3).sites == [0, 1, 2]


@pytest.mark.parametrize("periodic", [False, True])
def test_comb(periodic):
    graph = (nx.cycle_graph if periodic else nx.path_graph)([(x, 0) for x in range(4)])
    for x in range(4):
        nx.add_path(graph, [(x, y) for y in range(3)])
    walk = hc.graphs.comb(4, 2, periodic=periodic)
    adjacency = nx.to_numpy_array(graph, list(walk.sites))
    assert_allclose(walk.Q.toarray(), adjacency / adjacency.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("branching", [1, 2, 3])
def test_tree(branching):
    walk, graph = hc.graphs.tree(branching, 3), nx.balanced_tree(branching, 3)
    adjacency = nx.to_numpy_array(graph, list(walk.sites))
    assert_allclose(walk.Q.toarray(), adjacency / adjacency.sum(axis=1, keepdims=True))
    levels = nx.shortest_path_length(graph, 0)
    assert_allclose(np.hypot(*walk.coordinates.T), [levels[x] for x in walk.sites])
