import networkx as nx
import numpy as np
import pytest

import hctrw_mc as hc
from hctrw_mc.io import read_graph, read_network

NODES = '<node id="a"/><node id="b"/><node id="c"/>'


def graphml(body, keys="", default="directed"):
    return f'<graphml>{keys}\n<graph edgedefault="{default}">{NODES}\n{body}</graph></graphml>'


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    ("name", "save"), [("g.graphml", nx.write_graphml), ("g.gml.gz", nx.write_gml)]
)
def test_what_networkx_writes(kind, name, save, tmp_path, edges_of):
    graph = kind()
    for x, node in enumerate(["Zürich", 'A & "B"', "c", "alone"]):
        graph.add_node(node, x=x, y=0.5)
    graph.add_edge("Zürich", 'A & "B"', weight=3, time=1e-5)
    graph.add_edge("Zürich", 'A & "B"', weight=1.5, time=2.0)
    graph.add_edge("Zürich", "c", weight=1, time=4.0)
    graph.add_edge("c", "c", weight=2, time=8.0)
    save(graph, tmp_path / name)
    walk, expected = read_network(tmp_path / name), hc.Walk.from_networkx(graph, "time")
    assert walk.sites == expected.sites
    assert sorted(edges_of(walk), key=repr) == sorted(edges_of(expected), key=repr)
    np.testing.assert_array_equal(walk.coordinates, [[x, 0.5] for x in range(4)])


def test_gml_with_bare_exponents_and_unannounced_repeats(write, edges_of):
    text = """Creator "x" graph [ directed 1 node [ id 7 ] node [ id 8 ]  # a comment
        edge [ source 7 target 8 time 1e-5 ] edge [ source 7 target 8 time 2 ] ]"""
    assert edges_of(read_graph(write(text))) == [
        (7, 8, 0.5, hc.Exponential(1e-5)),
        (7, 8, 0.5, hc.Exponential(2.0)),
    ]


def test_graphml_defaults_mixed_directions_and_shared_ids(write):
    keys = '<key id="d0" for="edge" attr.name="Weight"><default>2</default></key>'
    body = """<edge id="e" source="a" target="b"/><edge id="e" source="a" target="b"/>
        <edge source="a" target="c" directed="false"><data key="d0">12</data></edge>"""
    path = write(graphml(body, keys))
    assert read_graph(path).Q.toarray().tolist() == [[0, 0.25, 0.75], [0, 1, 0], [1, 0, 0]]
    assert read_graph(path, directed=False).sinks == []


def test_a_declared_encoding(write):
    text = '<?xml version="1.0" encoding="ISO-8859-7"?>' + graphml('<edge source="a" target="b"/>')
    assert read_graph(write(text.replace('"c"', '"λ"').encode("iso-8859-7"))).sites[2] == "λ"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (graphml(""), "no edges"),
        (graphml('<edge source="a" target="d"/>'), "line 3.*'d' is no node"),
        (graphml('<node id="a"/><edge source="a" target="b"/>'), "line 3.*used twice"),
        (graphml('<edge source="a" target="b"/>', default=""), "line 3.*direction"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml("</graph><graph>"), "second"),
        (graphml('<edge source="a" target="b"/>')[:-5], "line 3.*cut off"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
        ("<gexf/>", "not GraphML"),
        ("graph [ node [ id 1 ]", "cut off"),
        ("graph [\nnode [ id 1 2 ] ]", "line 2, column 13"),
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1 ]\n"
            "edge [ source 2 target 1 ] ]",
            "line 2, attribute 'weight': the number is missing",
        ),
    ],
)
def test_faults_are_located(text, message, write):
    with pytest.raises(ValueError, match=f"g.gml.*{message}"):
        read_graph(write(text, "g.gml"))
