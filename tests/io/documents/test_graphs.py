"""GraphML by its specification, and the graphs that come as JSON."""

import json

import networkx as nx
import numpy as np
import pytest

import cutsolver

RADIO = {"power_dbm": 0, "noise_dbm": -100, "threshold_db": 10}
KEYS = "".join(f'<key id="{k}" attr.name="{k}"/>' for k in ("x", "y", "rssi", "link"))


def node(name, x, inner=""):
    return f'<node id="{name}"><data key="x">{x}</data><data key="y">0</data>{inner}</node>'


def edge(source, target, attributes="", **data):
    values = "".join(f'<data key="{key}">{value}</data>' for key, value in data.items())
    return f'<edge source="{source}" target="{target}" {attributes}>{values}</edge>'


def graphml(*graphs, keys=""):
    bodies = (f'<graph id="g{n}" edgedefault="directed">{g}</graph>' for n, g in enumerate(graphs))
    return f'<graphml xmlns:y="urn:editor">{KEYS}{keys}{"".join(bodies)}</graphml>'


PAIR = node("a", 0) + node("b", 200)


def test_defaults_nesting_and_mixed_directions(told):
    inner = f"<graph>{node('d', 900)}{edge('c', 'd', 'directed=' + repr('false'))}</graph>"
    default = '<key id="w" for="all" attr.name="weight"><default>4</default></key>'
    content = graphml(PAIR + node("c", 700, inner) + edge("a", "b"), keys=default)
    instance, said = told(content, exponent=3, **RADIO)
    assert sorted(instance.links) == [("a", "b"), ("c", "d"), ("d", "c")]
    assert not said
    assert instance.weights.tolist() == [4, 4, 4]


def test_further_graphs_are_named_and_can_be_picked(told):
    content = graphml(PAIR + edge("a", "b"), PAIR + edge("b", "a"))
    assert "['g1'] are not used" in told(content, exponent=3, **RADIO)[1]
    assert told(content, exponent=3, variable="g1", **RADIO)[0].links == [("b", "a")]


def test_a_drawing_never_replaces_real_coordinates(told):
    drawing = '<data key="g"><y:ShapeNode><y:Geometry x="1" y="2"/></y:ShapeNode></data>'
    keys = '<key id="g" for="node" yfiles.type="nodegraphics"/>'
    content = graphml(node("a", 0, drawing) + node("b", 200, drawing), keys=keys)
    assert told(content, exponent=3, **RADIO)[0].positions.tolist() == [[0, 0], [200, 0]]


def test_measured_edges_are_averaged_and_marked_as_in_tables(told):
    edges = [edge("a", "b", rssi=rssi, link="true") for rssi in (-60, -70)]
    instance, _ = told(graphml("".join(edges) + edge("b", "a", rssi=-50, link="False")), **RADIO)
    assert instance.links == [("a", "b")]
    assert instance.gain[0, 1] == pytest.approx(10**-6.5)


def test_netjson_and_geojson_give_positions_and_name_what_is_unused(told):
    places = {"a": (47.37, 8.54), "b": (47.372, 8.54)}
    netjson = {
        "type": "NetworkGraph",
        "protocol": "olsr",
        "nodes": [
            {"id": name, "properties": {"location": {"lat": lat, "lng": lon}}}
            for name, (lat, lon) in places.items()
        ],
        "links": [{"source": "a", "target": "b", "cost": 1.0}],
    }
    features = [
        {"geometry": {"type": "Point", "coordinates": place[::-1]}, "properties": {"name": name}}
        for name, place in places.items()
    ] + [{"geometry": {"type": "LineString"}}]
    geojson = {"type": "FeatureCollection", "features": features}
    for document, unused in ((netjson, "'cost'"), (geojson, "LineString")):
        instance, said = told(json.dumps(document), exponent=3, **RADIO)
        assert instance.links == [("a", "b"), ("b", "a")]
        assert unused in said
        assert np.linalg.norm(np.diff(instance.positions, axis=0)) == pytest.approx(222.4, 0.01)


def test_an_option_that_a_networkx_graph_does_not_use_is_named():
    graph = nx.DiGraph([("a", "b")])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (200, 0)}, "pos")
    with pytest.warns(cutsolver.InputWarning, match="sheet.* does not apply"):
        cutsolver.read(graph, exponent=3, sheet="nodes", **RADIO)
