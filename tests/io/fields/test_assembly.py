"""Whatever a file holds is used, or is named."""

import json
import random
import string

import networkx
import numpy as np
import pytest
from samples import NETWORK, PLACES, SAMPLES, graph, hdf5, saved, table, workbook
from scipy.io import savemat

import cutsolver
from cutsolver.io.writing import native_text

RADIO = {"power_dbm": 0, "noise_dbm": -100, "threshold_db": 10}
FOUR = "id,x,y\na,0,0\nb,200,0\nc,900,0\nd,1100,0\n"
KNOWN = "weight demand z power_dbm noise_dbm threshold_db min_power channel value rssi name pdr"


def with_column(sample, header_line=0):
    def build(title, value):
        lines = SAMPLES[sample][0].decode().splitlines()
        cells = [""] * header_line + [f",{title}"] + [f",{value}"] * len(lines)
        return "\n".join(map("".join, zip(lines, cells, strict=False)))

    return sample, build


def with_attribute(sample, owners):
    def build(title, value):
        drawn = graph()
        for attributes in owners(drawn):
            attributes[title] = value
        if sample == "graphml":
            return "\n".join(networkx.generate_graphml(drawn))
        return json.dumps(networkx.node_link_data(drawn))

    return sample, build


def gains():
    return NETWORK.gain[:8, 8:]


EXTENDED = [
    *map(with_column, ("nodes", "pairs", "measurements")),
    with_column("k7", 1),
    ("k7", lambda t, v: SAMPLES["k7"][0].replace(b"{", f'{{"{t}": {v}, '.encode())),
    *(
        with_attribute(sample, owners)
        for sample in ("graphml", "node-link")
        for owners in (
            lambda drawn: [drawn.graph],
            lambda drawn: drawn.nodes.values(),
            lambda drawn: drawn.edges.values(),
        )
    ),
    ("records", lambda t, v: json.dumps([{"id": i, "x": x, "y": y, t: v} for i, x, y in PLACES])),
    ("nodes", lambda t, v: workbook(a=[("id", "x", "y", t), *((*row, v) for row in PLACES)])),
    ("link matrix", lambda t, v: saved(np.savez, G=gains(), **{t: v})),
    ("link matrix", lambda t, v: saved(savemat, {"G": gains(), t: v})),
    ("link matrix", lambda t, v: hdf5(G=gains(), **{t: v})),
    ("link matrix", lambda t, v: f"{t} {v}\n".encode() + SAMPLES["link matrix"][0]),
    ("json", lambda t, v: json.dumps(json.loads(SAMPLES["json"][0]) | {t: v})),
]


@pytest.mark.parametrize(("sample", "build"), EXTENDED)
def test_an_added_column_or_attribute_is_used_or_named(told, sample, build):
    data, options = SAMPLES[sample]
    plain = native_text(told(data, **options)[0])
    letters = random.Random(sample)
    for title in [
        *KNOWN.split(),
        *("".join(letters.sample(string.ascii_lowercase, 7)) for _ in "ab"),
    ]:
        try:
            instance, said = told(build(title, 2), **options)
        except cutsolver.InputError as error:
            assert title.split("_")[0] in str(error)
        else:
            assert native_text(instance) != plain or title in said, title


@pytest.mark.parametrize("name", ["nodes", "pairs", "measurements", "tossim", "graphml", "json"])
def test_clean_files_give_no_warning(told, name):
    data, options = SAMPLES[name]
    assert "warning" not in told(data, **options)[1]


def test_shipped_and_generated_networks_give_no_warning(told, instances):
    for path in instances.glob("*-1.json"):
        assert told(path.read_bytes())[1] == ""
    for family in ("weighted", "shadowed", "lattice", "sparse", "graph", "d2d", "rooms"):
        assert told(native_text(cutsolver.generate(family)))[1] == "", family


def test_radio_values_come_from_whichever_table_has_them(told):
    links = "from,to,power_dbm,noise_dbm,threshold_db\na,b,10,-90,5\nd,c,20,-80,8\n"
    instance, said = told(FOUR, links, exponent=2)
    assert instance.power[[0, 3]] == pytest.approx([0.01, 0.1])
    assert "warning" not in said
    assert instance.noise[[1, 2]] == pytest.approx([1e-12, 1e-11])
    assert instance.thresholds == pytest.approx([10**0.5, 10**0.8])
    _, said = told(FOUR, "from,to,power_dbm\na,b,10\na,c,20\n", exponent=2)
    assert "node 'a' has another power" in said


def test_measurements_beside_coordinates(told):
    rows = "src,dst,tx_x,tx_y,rx_x,rx_y,rssi\na,b,0,0,100,0,-66\n"
    assert told(rows, **RADIO)[0].gain[0, 1] == pytest.approx(10**-6.6)
    instance, said = told(rows, exponent=2, **RADIO)
    assert instance.gain[0, 1] == pytest.approx(1e-4)
    assert "'rssi' is not used" in said


def test_one_node_has_several_spellings(told):
    assert told("src,dst,gain_db\n1,2.0,-60\n2,3.0,-60\n", **RADIO)[0].node_count == 3
    assert told("src,dst,gain_db\nZo\u00eb,a,-60\na,Zoe\u0308,-60\n", **RADIO)[0].node_count == 2
    instance, said = told("src,dst,gain_db\nAP 1,b,-60\nb,ap1,-60\n", **RADIO)
    assert instance.node_count == 3
    assert "'AP 1' and 'ap1' look alike" in said


@pytest.mark.parametrize("title", ["mote", "serial"])
def test_links_join_the_column_that_holds_their_ids(told, title):
    nodes = table([(1, 0, 0), (2, 100, 0), (3, 5000, 0)], [title, "x", "y"])
    instance, _ = told(nodes, "from,to\n1,2\n", exponent=3, **RADIO)
    assert instance.gain[instance.senders[0], instance.receivers[0]] == pytest.approx(1e-6)
