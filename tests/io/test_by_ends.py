"""Values for each link: negative weights, tables matched by their ends, and a level of 0."""

import json
import warnings

import networkx as nx
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, InputWarning, Instance

RADIO = {"exponent": 3, "power": 1, "noise": 1e-3, "threshold": 2}
PLACES = [[0, 0], [1, 0], [50, 0], [51, 0], [99, 0], [98, 0]]
NAMED = ["hill", "mill", "pier", "quay", "yard", "well"]
ROWS = "yard,well,2.5\nhill,mill,3.5\npier,quay,-1.25\n"
HEADER = "sender,receiver,weight\n"
WEIGHTS = [3.5, -1.25, 2.5]


@pytest.fixture
def read(tmp_path):
    def read(text, option="weights", ids=NAMED, **options):
        links = list(zip(ids[::2], ids[1::2], strict=True))
        network = Instance.from_positions(PLACES, ids=ids, links=links, **RADIO)
        cutsolver.convert(network, tmp_path / "net.json")
        (tmp_path / "side.csv").write_text(text)
        return cutsolver.read(tmp_path / "net.json", **{option: tmp_path / "side.csv"}, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "3.5\n-1.25\n2.5\n",
        HEADER + ROWS,
        "Weight;To;From\n-1,25;quay;pier\n2,5;well;yard\n3,5;mill;hill\n",
        ",source,target,weight,demand\n0,yard,well,2.5,1\n1,hill,mill,3.5,1\n2,pier,quay,-1.25,1\n",
        json.dumps(
            [
                {"sender": sender, "receiver": receiver, "weight": float(weight)}
                for sender, receiver, weight in (row.split(",") for row in ROWS.split())
            ]
        ),
    ],
)
def test_weights_of_either_sign_reach_their_links(read, text):
    network = read(text)
    assert network.weights.tolist() == WEIGHTS
    assert cutsolver.solve(network).lower_bound == 6


@pytest.mark.parametrize(
    ("text", "ids", "words"),
    [
        (ROWS, NAMED, "no header"),
        ("4,5,2.5\n0,1,3.5\n2,3,-1.25\n", list("012345"), "no header"),
        ("sender,receiver,priority\n" + ROWS, NAMED, "'priority' is taken as the weight"),
    ],
)
def test_a_guess_at_the_columns_is_told(read, text, ids, words):
    with pytest.warns(InputWarning, match=words):
        assert read(text, ids=ids).weights.tolist() == WEIGHTS


def test_one_row_of_numbers_stays_a_list_though_it_starts_like_a_link(read):
    assert read("0,1,7\n", ids=list("012345")).weights.tolist() == [0, 1, 7]


def test_vertices_may_be_called_as_the_ends_are(tmp_path):
    path = tmp_path / "weights.csv"
    path.write_text("t,s,r\n1,2,3\n")
    assert cutsolver.read(nx.path_graph("srt"), edges="conflicts", weights=path).weights[0] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + ROWS + "barn,well,1\n", "line 5, column sender: unknown node id 'barn'"),
        (HEADER + ROWS + "mill,hill,1\n", "line 5: 'mill' -> 'hill' is not a link.*reverse"),
        (HEADER + ROWS + "hill,mill,1\n", "line 5: the link 'hill' -> 'mill' repeats line 3"),
        (HEADER + "hill,mill,1\n", "no row for the link 'pier' -> 'quay', nor for 1 other"),
        (HEADER + ROWS.replace("3.5", ""), "line 3, column weight: the value is missing"),
        (HEADER + ROWS.replace("3.5", "inf"), "line 3, column weight: the value must be finite"),
        ("sender,receiver,demand\n" + ROWS, "needs the column 'weight'"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(read, text, words):
    with pytest.raises(InputError, match=f"side.csv: .*{words}"):
        read(text)


def test_least_rates_are_matched_too_and_are_not_negative(read):
    text = "sender,receiver,min_rate_kbps\n" + ROWS
    assert read(text.replace("-", ""), "min_rates").min_rates.tolist() == [3500, 1250, 2500]
    for negative in (text, "1\n-1\n1\n"):
        with pytest.raises(InputError, match=r"not be negative|0 or more"):
            read(negative, "min_rates")


def test_the_flag_for_decimals_reaches_the_table(read):
    text = "sender;receiver;weight\nhill;mill;1,500\npier;quay;2\nyard;well;3\n"
    with pytest.raises(InputError, match="decimal"):
        read(text)
    assert read(text, decimal="comma").weights[0] == 1.5


def test_a_stack_and_its_decisions_are_matched_by_their_ends(tmp_path):
    (tmp_path / "weights.csv").write_text(HEADER + "s1,r1,-2\ns0,r0,5\n")
    (tmp_path / "on.csv").write_text("sender,receiver,decision\ns1,r1,0\ns0,r0,1\n")
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 1}
    radio["weights"] = tmp_path / "weights.csv"
    assert cutsolver.solve_many([np.eye(2)] * 3, **radio).lower_bound.tolist() == [5] * 3
    assert cutsolver.score([np.eye(2)], tmp_path / "on.csv", **radio).values.tolist() == [5]


@pytest.mark.parametrize("levels", [[0, 1, 6], [[0, 1, 6], [6, 0, 1]], np.array([[1, 6, 0]] * 2)])
def test_a_level_of_zero_is_off(levels):
    gains = [[1, 0.4], [0.5, 2]]
    radio = {"rows": "sender", "power": 1, "noise": 0.1}
    network = Instance.from_link_gains(gains, **radio)
    expected = cutsolver.solve(network, objective="rate", power_levels=[1, 6])
    asked = cutsolver.solve(network, objective="rate", power_levels=levels)
    own = Instance.from_link_gains(gains, power_levels=levels, **radio)
    assert asked.links == cutsolver.solve(own, objective="rate").links == expected.links
    with warnings.catch_warnings(action="error"):
        assert cutsolver.verify(network, asked)


@pytest.mark.parametrize(("levels", "place"), [([0, 0], ""), (0, ""), ([[1], [0]], r"\[1\]: ")])
def test_levels_that_are_all_zero_are_refused(levels, place):
    with pytest.raises(InputError, match=f"{place}every power level is 0"):
        Instance.from_link_gains(np.eye(2), rows="sender", noise=1, power_levels=levels)
