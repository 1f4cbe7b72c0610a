"""Files that can be read in two ways, flags that must count, and units on every path."""

import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy import io, sparse

import cutsolver
from cutsolver import InputError, InputWarning, Instance

pytestmark = pytest.mark.usefixtures("cli")
DBM = {"power_dbm": 0, "noise_dbm": -95, "threshold_db": 10}
PLACED = {"exponent": 3, "power": 0.01, "noise": 1e-13, "threshold": 10}
PAIRS = {"rows": "sender", "over": "pairs", "power_dbm": 0, "noise_dbm": -95}
LINKS = {"rows": "sender", "over": "links", **DBM}
NODES = "id,x,y\na,0,0\nb,10,0\nc,900,0\nd,910,0\n"


def file(text, name="input.txt"):
    Path(name).write_text(text)
    return name


def read(text, **options):
    return cutsolver.read(file(text), **options)


@pytest.mark.parametrize(("title", "weight"), [("links", 5), ("Edges", 5), ("old links", 1)])
def test_a_hidden_sheet_of_links_is_used_unless_its_name_calls_it_stale(title, weight):
    book = openpyxl.Workbook()
    for line in NODES.split():
        book.active.append(line.split(","))
    sheet = book.create_sheet(title)
    sheet.append(["sender", "receiver", "weight"])
    sheet.append(["a", "b", 5])
    sheet.sheet_state = "hidden"
    book.save("book.xlsx")
    with pytest.warns(InputWarning, match="hidden"):
        assert cutsolver.read("book.xlsx", **PLACED).weights.max() == weight


def test_senders_and_receivers_with_equal_ids():
    survey = "AP,Client,RSSI\n1,2,-50\n1,1,-90\n2,1,-50\n2,2,-90\n"
    assert cutsolver.solve(read(survey, over="pairs", **DBM)).lower_bound == 2
    listed = read(survey, over="pairs", links=file("sender,receiver\n1,2\n", "l.csv"), **DBM)
    assert listed.links == [("s1", "r2")]
    with pytest.warns(InputWarning, match="one node; if they are two, pass over='pairs'"):
        read(survey, **DBM)


def test_a_rate_table_keeps_its_unit_on_every_path():
    demands = file("sender,receiver,Demand (kbps)\na,b,4000\n", "demands.csv")
    steps = file("threshold_db,Rate (Mbps)\n4,8\n", "steps.csv")
    cutsolver.convert(read(NODES, rate_table=steps, **PLACED), "saved.json")
    assert cutsolver.read("saved.json", links=demands).demands.tolist() == [4]
    with pytest.raises(InputError, match="bytes"):
        read(NODES, rate_table=file("threshold_db,Rate (MB/s)\n4,1\n", "steps.csv"), **PLACED)


@pytest.mark.parametrize(
    "text",
    [
        "PCI,u,v\n17,60,85\n42,90,58\n",
        "mast,u,v\n7,60.5,85.5\n4,90.5,58.5\n",
        "0,1\n60.5,85.5\n90.5,58.5\n",
    ],
)
def test_numbers_that_are_ids_are_no_gains(text):
    with pytest.warns(InputWarning, match="ids"):
        assert read(text, values="loss-db", **PAIRS).node_count == 4


@pytest.mark.parametrize("word", ["NA", "n/a", "#N/A", "None", "any", "-"])
def test_a_missing_channel_is_no_channel(word):
    pins = file(f"sender,receiver,channel\na,b,6\nc,d,{word}\n", "pins.csv")
    assert read(NODES, links=pins, **PLACED).channel_labels == (6,)


@pytest.mark.parametrize("sign", ["-", ""])
def test_decibels_of_a_loss_column_follow_their_sign(sign):
    network = read(f"src,dst,pathloss_db\na,b,{sign}70\n", values="db", **DBM)
    assert network.gain.max() == pytest.approx(1e-7)


def test_absent_entries_are_no_gains_in_any_container():
    with h5py.File("fill.nc", "w") as saved:
        saved["g"] = np.where(np.eye(3), 1e-6, 9e36)
        saved["g"].attrs["_FillValue"] = 9e36
    filled = cutsolver.read("fill.nc", values="linear", no_link=np.nan, **LINKS)
    cells = np.empty(2, object)
    cells[:] = [sparse.csc_matrix(-60 * np.eye(3))] * 2
    io.savemat("cells.mat", {"G": cells})
    listed = cutsolver.read("cells.mat", values="db", channel_axis=0, **LINKS)
    assert np.count_nonzero(filled.gain) == np.count_nonzero(listed.gain) == 3
    with pytest.raises(InputError, match="channel_axis=0"):
        cutsolver.read("cells.mat", values="db", channel_axis=1, **LINKS)


def test_a_field_of_a_struct_array_in_hdf5_is_a_stack():
    with h5py.File("struct.mat", "w", userblock_size=512) as saved:
        parts = [saved.create_dataset(f"#refs#/{k}", data=k * np.eye(2)) for k in (1, 2)]
        saved["s/G"] = np.array([[part.ref for part in parts]], h5py.ref_dtype)
    with open("struct.mat", "r+b") as saved:
        saved.write(b"MATLAB 7.3 MAT-file")
    network = cutsolver.read("struct.mat", values="linear", channel_axis=0, **LINKS)
    assert network.channel_gains.max(axis=(1, 2)).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("p edge 3 2\nd 2 L2\nv 1 9\nv 2 50\nv 3 3\ne 1 2\ne 2 3\n", 2),
        ("p edge 3 2\nd 2 L2\nv 0.1 0.9\nv 0.2 0.5\nv 0.3 0.3\ne 1 2\ne 2 3\n", 2),
        ("0,1\n1,2\n", 2),
        ("0,1\n1,0\n", 1),
        ("0 1 1\n1 0 0\n1 0 0\n", 2),
        ("a b\nb c\nc d\nd e\n", 3),
        ("1 2 {}\n2 3 {}\n3 4 {}\n4 5 {}\n", 3),
        ("% a path, and a lone vertex\n4 2\n2\n1 3\n2\n\n", 3),
        ("3 2 10\n2 2\n9 1 3\n4 2\n", 9),
        ("3 2 11\n2 2 7\n5 1 7 3 8\n4 2 8\n", 6),
    ],
)
def test_conflict_graphs_as_text_give_their_optimum(text, optimum):
    assert cutsolver.solve(read(text, edges="conflicts")).lower_bound == optimum


def test_a_damaged_metis_graph_is_refused():
    with pytest.raises(InputError, match="METIS vertex 2 lists 3"):
        read("4 3\n2\n1 3 4\n4\n2 3\n", edges="conflicts")


def test_coordinates_with_remarks_gaps_or_in_a_list():
    with pytest.warns(InputWarning, match="is taken as z"):
        assert read("id,x,y,z (roof)\na,0,0,3\nb,4,0,9\n", **PLACED).positions[1, 2] == 9
    nodes = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": "null", "y": 1}]
    with pytest.warns(InputWarning, match=r"without a position: \['b'\]"):
        assert read(json.dumps(nodes), **PLACED).ids == ("a",)
    nodes = [{"id": k, "coordinates": [5, 45 + k / 1000, 2]} for k in range(2)]
    assert np.ptp(read(json.dumps(nodes), **PLACED).positions, axis=0).round().tolist() == [
        0,
        111,
        0,
    ]
    with pytest.raises(InputError, match="no rows"):
        read("src,dst,rssi\n", **DBM)


@pytest.mark.parametrize("table", ["answer.csv", "answer.xlsx"])
def test_ids_come_back_from_a_table(table, cli):
    ids = ["AP\xa02", "=1+1", "a\x01b", "x\ny", " pad ", "#N/A"]
    places = [[5000 * (k // 2) + 50 * (k % 2), 0] for k in range(6)]
    links = list(zip(ids[::2], ids[1::2], strict=True))
    cutsolver.convert(Instance.from_positions(places, ids=ids, links=links, **PLACED), "n.json")
    cli("solve", "n.json", "--table", table)
    run = cli("verify", "n.json", table, "--json")
    assert run.json["value"] == 3
    assert "answer" not in run.err
    assert table.endswith("xlsx") or ids[0] in Path(table).read_text()


def test_decibels_are_taken_wherever_linear_values_are():
    gain = np.eye(2) + 0.1
    rate = {"objective": "rate"}
    radio = {"power_dbm": [30, 20], "noise_dbm": 0, "max_sinr_db": 10, "snr_gap_db": 0}
    network = Instance.from_link_gains(gain, rows="sender", **radio)
    assert (network.power[1], network.max_sinr) == (pytest.approx(0.1), 10)
    assert cutsolver.solve(network, power_levels_dbm=[30], **rate).power_levels == (1,)
    labels = cutsolver.solve_many([gain], rows="sender", power_levels_dbm=[30], **radio, **rate)
    assert labels.power.max() == 1
    with pytest.raises(InputError, match="power or power_dbm, not both"):
        Instance.from_link_gains(gain, rows="sender", power=1, power_dbm=30)
    for wrong, hint in (("power_level_dbm", "power_levels_dbm"), ("power_level", "power_levels")):
        with pytest.raises(InputError, match=f"did you mean '{hint}'"):
            cutsolver.solve(network, **{wrong: [38]})
    with pytest.raises(InputError, match="choose from"):
        cutsolver.solve(network, bandwidth_db=3)


def test_no_level_under_the_least_power_is_used():
    radio = {"power": 1, "noise": 0.01, "threshold": 5, "min_power": 0.5}
    network = Instance.from_link_gains([[1, 0], [0.5, 10]], rows="sender", **radio)
    with pytest.warns(InputWarning, match="under its min_power"):
        assert cutsolver.solve(network, power_levels=[1, 0.1]).lower_bound == 1
    with pytest.raises(InputError, match="at most 1,000"):
        cutsolver.solve(network, power_levels=range(1, 10**9))


def test_a_disabled_compiler_is_named():
    command = [sys.executable, "-m", "cutsolver", "solve", "none.json"]
    run = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert run.returncode == 2
    assert run.stderr.startswith(b"error: NUMBA_DISABLE_JIT")
