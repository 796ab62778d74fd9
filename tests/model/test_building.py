import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import hctrw_mc as hc

EXP = hc.Exponential()
Q = np.array([[0.25, 0.75, 0], [0.5, 0, 0.5], [0, 0, 1]])


def rows(walk):
    """List a walk's edges as (source, dest, probability, law)."""
    e = walk.edges
    columns = zip(e.source, e.dest, e.probability.tolist(), e.law, strict=True)
    return [(walk.sites[x], walk.sites[y], p, walk.laws[n]) for x, y, p, n in columns]


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.csc_matrix, sparse.dok_array]
)
def test_every_form_of_matrix(form):
    walk = hc.Walk(form(Q), hc.Exponential(form(np.arange(1.0, 10).reshape(3, 3))), "abc")
    assert rows(walk) == [
        ("a", "a", 0.25, hc.Exponential(1)),
        ("a", "b", 0.75, hc.Exponential(2)),
        ("b", "a", 0.5, hc.Exponential(4)),
        ("b", "c", 0.5, hc.Exponential(6)),
    ]
    assert walk.sinks == ["c"]
    assert_array_equal(walk.Q.toarray(), Q)


def test_a_vector_parameter_runs_over_sources():
    assert [law.tau for *_, law in rows(hc.Walk(Q, hc.Exponential([1, 2, np.nan])))] == [1, 1, 2, 2]


def test_repeated_sparse_entries_are_parallel_edges_with_their_own_times():
    ends = [1, 0, 0], [0, 1, 1]
    times = hc.Exponential(sparse.coo_array(([5.0, 2.0, 3.0], ends)))
    walk = hc.Walk(sparse.coo_array(([1, 0.25, 0.75], ends)), times)
    assert [(p, law.tau) for *_, p, law in rows(walk)] == [(0.25, 2), (0.75, 3), (1, 5)]
    with pytest.raises(ValueError, match="stores some entries twice"):
        hc.Walk([[0, 1], [1, 0]], times)


def test_float32_rounding_is_accepted_and_removed():
    count = 20_000
    weight = np.full(count, 0.1, np.float32)
    weight /= np.cumsum(weight)[-1]
    assert abs(weight.sum(dtype=float) - 1) > 1e-5
    star = sparse.coo_array((weight, (np.zeros(count, int), np.arange(count))), (count, count))
    assert hc.Walk(star, EXP).edges.probability.sum() == pytest.approx(1, rel=1e-14)


def test_rows_keep_parallel_edges_and_drop_weight_zero():
    slow = hc.Lomax(0.5)
    walk = hc.Walk.from_edges([("x", (1, 2), 1, EXP), ("x", (1, 2), 3, slow), ("x", None, 0, slow)])
    assert walk.sites == ["x", (1, 2), None]
    assert rows(walk) == [("x", (1, 2), 0.25, EXP), ("x", (1, 2), 0.75, slow)]


def test_extreme_weights_keep_their_ratio():
    walk = hc.Walk.from_edges([(0, 1, 1e308, EXP), (0, 2, 1e308, EXP), (0, 3, 1e8, EXP)])
    assert_allclose(walk.edges.probability, [0.5, 0.5, 5e-301], rtol=1e-15)


def test_arrays_with_groups_of_laws():
    groups = [([0, 2], hc.Gamma([2, 3])), ([1], stats.expon())]
    walk = hc.Walk.from_arrays([1, 0, 0], [0, 1, 1], [1, 1, 3], groups, sites=iter("ab"))
    assert rows(walk) == [
        ("a", "b", 0.25, EXP),
        ("a", "b", 0.75, hc.Gamma(3)),
        ("b", "a", 1, hc.Gamma(2)),
    ]


def test_many_laws_of_a_family_are_one_batch():
    tau = np.arange(1.0, 1001) % 7 + 1
    walk = hc.Walk.from_edges((x, x + 1, 1, hc.Exponential(t)) for x, t in enumerate(tau))
    assert (len(walk.laws), len(walk.laws.batches)) == (7, 1)
    assert_array_equal(walk.laws.gather(hc.Law.mean)[walk.edges.law], tau)


@pytest.mark.parametrize("diagonal", [[0, 0, 0], [-4, -2, 0]])
def test_rates_with_or_without_their_diagonal(diagonal):
    walk = hc.Walk.from_rates(np.array([[0, 3, 1], [2, 0, 0], [0, 0, 0]]) + np.diag(diagonal))
    quick, slow = hc.Exponential(0.25), hc.Exponential(0.5)
    assert rows(walk) == [(0, 1, 0.75, quick), (0, 2, 0.25, quick), (1, 0, 1, slow)]


def test_networkx_graphs():
    graph = nx.MultiGraph()
    graph.add_node("alone")
    graph.add_node("a", place=(1, 2))
    graph.add_edge("a", "b", weight=3, time=2.0)
    graph.add_edge("a", "a", weight=1, time=hc.Fixed(1))
    walk = hc.Walk.from_networkx(graph, "time", coordinates="place")
    two = hc.Exponential(2)
    assert rows(walk) == [("a", "b", 0.75, two), ("a", "a", 0.25, hc.Fixed(1)), ("b", "a", 1, two)]
    assert walk.sinks == ["alone"]
    assert_array_equal(walk.coordinates, [[np.nan] * 2, [1, 2], [np.nan] * 2])
    assert hc.Walk.from_networkx(graph, weight=None).edges.probability.tolist() == [0.5, 0.5, 1]
    assert [r[3].tau for r in rows(hc.Walk.from_networkx(graph, rate="weight"))] == [
        0.25,
        0.25,
        1 / 3,
    ]
    assert rows(hc.Walk.from_networkx(nx.DiGraph([(1, 2)]))) == [(1, 2, 1, EXP)]
    assert hc.Walk.from_networkx(nx.empty_graph(2)).sinks == [0, 1]


def test_with_travel_changes_only_the_chosen_edges():
    walk, trap = hc.graphs.interval(4), hc.MittagLeffler(0.5)

    def trapped(**where):
        return [row[:2] for row in rows(walk.with_travel(trap, **where)) if row[3] == trap]

    assert trapped(source=2) == [(2, 1), (2, 3)]
    assert trapped(dest=4) == [(3, 4), (4, 4)]
    assert trapped(source=[1, 3], dest=(2, 3)) == [(1, 2), (3, 2)]
    assert list(walk.with_travel(trap).laws) == [trap]
    assert list(walk.laws) == [EXP]


def test_with_sink_shares_out_the_rest():
    leak = hc.Fixed([7.0, 8.0, 9.0])
    walk = hc.Walk(Q, EXP).with_coordinates([0, 1, 2]).with_sink("out", [0.5, 0, 0.5], leak)
    assert rows(walk)[:3] == [(0, 0, 0.125, EXP), (0, 1, 0.375, EXP), (0, "out", 0.5, hc.Fixed(7))]
    assert walk.sinks == [2, "out"] and walk.sites.index("out") == 3
    assert np.isnan(walk.coordinates[3]).all()
    again = walk.with_sink("out", {1: 1.0}, EXP)
    assert len(again.sites) == 4 and rows(again)[3:] == [(1, "out", 1, EXP)]


def test_a_walk_is_immutable_and_picklable():
    weights, law = Q.copy(), hc.Custom(lambda rng, size: rng.random(size))
    walk = (
        hc.Walk(weights, hc.Gamma([1, 2, 3])).with_travel(law, dest=2).with_coordinates([1, 2, 3])
    )
    weights[:] = 0
    copy = pickle.loads(pickle.dumps(walk))
    assert copy.fingerprint == walk.fingerprint
    assert_array_equal(copy.Q.toarray(), Q)
    for array in (*copy.edges, copy.coordinates, copy.laws.batches[0].shape):
        assert not array.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        walk.sites = None


def test_the_fingerprint_tells_models_apart():
    walks = [
        hc.Walk(Q, EXP),
        hc.Walk(Q, EXP, "abc"),
        hc.Walk(Q, hc.Fixed(1)),
        hc.Walk(Q, hc.Exponential(1 + 1e-15)),
        hc.Walk(Q[::-1, ::-1], EXP),
        hc.Walk(Q, hc.Empirical([1])),
        hc.Walk(Q, hc.Empirical([2])),
    ]
    assert len({walk.fingerprint for walk in walks}) == len(walks)
    assert hc.Walk(Q, EXP, [0, 1, 2]).fingerprint == walks[0].fingerprint


def test_the_rows_of_an_array_are_labels():
    assert hc.Walk(Q, EXP, np.array([[0, 0], [0, 1], [5, 1]])).sinks == [(5, 1)]


def test_a_pandas_table_names_the_sites():
    table = pd.DataFrame(Q, index=[1, 2, 3], columns=["1", "2", "3"])
    assert hc.Walk(table, EXP).sinks == [3]
    with pytest.raises(ValueError, match="different orders"):
        hc.Walk(table[["2", "1", "3"]], EXP)
