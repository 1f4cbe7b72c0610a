"""Files as spreadsheets, Gephi, MATLAB and HDF5 libraries write them."""

import datetime
import io
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import cutsolver
from cutsolver import InputError

RADIO = {"exponent": 3, "noise_dbm": -60, "threshold_db": 10, "power_dbm": 20}
NODES = [["id", "x", "y"], ["a", 0, 0], ["b", 40, 0], ["c", 80, 0]]
NODE_TEXT = "id,x,y\na,0,0\nb,40,0\nc,80,0\n"
OVER_LINKS = {"rows": "sender", "values": "linear", "over": "links", "power": 1, "noise": 0.1}
GAINS = np.array([[0.9, 0.01, 0.2], [0.03, 0.8, 0.02], [0.3, 0.04, 0.7]])


def workbook(hidden=(), edit=lambda xml: xml, **sheets):
    book = openpyxl.Workbook()
    saved = io.BytesIO()
    edited = io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name).decode().replace("<v />", "<v></v>")))
    return edited.getvalue()


def stored(save):
    content = io.BytesIO()
    save(content)
    return content.getvalue()


def hdf5(fill):
    def save(content):
        with h5py.File(content, "w") as file:
            fill(file)

    return stored(save)


def link_gains(instance):
    return instance.gain[np.ix_(instance.senders, instance.receivers)]


@pytest.mark.parametrize("result", ["", "0"])
def test_a_formula_that_was_never_calculated_is_no_number(read, result):
    links = [["sender", "receiver", "demand"], ["a", "b", "=2*3"]]
    book = workbook(nodes=NODES, links=links, edit=lambda x: x.replace("<v><", f"<v>{result}<"))
    with pytest.warns(match="cell C2"), pytest.raises(InputError, match="open the workbook"):
        read(book, **RADIO)


def test_a_calculated_formula_counts_even_if_it_is_zero_or_empty(read):
    def calculated(xml):
        xml = xml.replace('fullCalcOnLoad="1"', "").replace("1-1</f><v>", "1-1</f><v>0")
        return xml.replace('r="C3"><f>', 'r="C3" t="str"><f>')

    links = [["sender", "receiver", "weight"], ["a", "b", "=1-1"], ["b", "c", '=""']]
    assert read(workbook(nodes=NODES, links=links, edit=calculated), **RADIO).weights.tolist() == [
        0,
        1,
    ]


def test_visible_sheets_come_first(told):
    old, new = ([["sender", "receiver"], [*ends]] for ends in ("ab", "bc"))
    instance, words = told(workbook(["old"], nodes=NODES, old=old, new=new), **RADIO)
    assert instance.links == [("b", "c")]
    assert "old [hidden]" in words
    assert told(workbook(["old"], nodes=NODES, old=old), **RADIO)[0].link_count > 1
    instance, words = told(workbook(["nodes"], cover=[["Survey"]], nodes=NODES), **RADIO)
    assert instance.node_count == 3
    assert "from the sheet 'nodes [hidden]'" in words


@pytest.mark.parametrize("odd", [datetime.datetime(2026, 1, 2), datetime.time(1, 2), "#N/A"])
def test_an_id_that_a_spreadsheet_has_changed_is_named(told, odd):
    instance, words = told(workbook(nodes=[*NODES, [odd, 9, 9]]), **RADIO)
    assert "cell A5" in words
    assert not any("datetime" in node for node in instance.ids)


def test_a_spreadsheets_error_is_no_comment(told):
    assert "warning: input: line 2" in told("id,x,y,room\n#N/A,1,1,hall\na,0,0,lab\n", **RADIO)[1]


def test_formatted_empty_cells_are_never_made(read, monkeypatch):
    widths = []
    cell = cutsolver.io.tables.workbooks._cell

    def counted_cell(*arguments):
        widths.append(1)
        return cell(*arguments)

    monkeypatch.setattr("cutsolver.io.tables.workbooks._cell", counted_cell)
    book = workbook(nodes=NODES, edit=lambda x: x.replace("</row>", '<c r="XFD1" s="0"/></row>'))
    assert read(book, **RADIO).node_count == 3
    assert len(widths) == 12


@pytest.mark.parametrize(
    ("title", "rates", "demand"),
    [
        ("Demand (Mbps)", None, 5e6),
        ("demand_kbit/s", None, 5e3),
        ("Demand (Gbps)", "Rate (Mbit/s)", 5e3),
        ("Demand (Mbps)", "rate", 5),
        ("Demand (slots)", None, 5),
    ],
)
def test_demands_with_units_are_converted(told, title, rates, demand):
    Path("rates.csv").write_text(f"threshold_db,{rates}\n4,6\n")
    options = RADIO | {"rate_table": rates and "rates.csv"}
    instance, _ = told(NODE_TEXT, f"AP,Client,{title}\na,b,5\n", **options)
    assert (instance.links, instance.demands.tolist()) == ([("a", "b")], [demand])


def test_bytes_are_not_taken_for_bits(told):
    with pytest.raises(InputError, match="may be in bytes"):
        told(NODE_TEXT, "from,to,Demand (MB/s)\na,b,5\n", **RADIO)


def test_an_access_point_alone_is_still_an_id(read):
    assert read("AP,x,y,client\na,0,0,3\nb,9,0,4\n", **RADIO).ids == ("a", "b")


def test_undirected_rows_are_both_directions(told):
    edges = "Source,Target,Type,Weight\na,b,Undirected,2\nb,c,Directed,3\n"
    instance, _ = told(NODE_TEXT, edges, **RADIO)
    weights = dict(zip(instance.links, instance.weights, strict=True))
    assert weights == {("a", "b"): 2, ("b", "a"): 2, ("b", "c"): 3}


def test_a_step_is_printed_by_its_users_name(cli):
    Path("pair.csv").write_text("tx_x,tx_y,rx_x,rx_y\n0,0,10,0\n")
    solve = ["solve", "pair.csv", "--exponent=3", "--power=1", "--noise=1e-9", "--objective=rate"]
    Path("rows.csv").write_text("threshold_db,rate\n8,6\n5,12\n20,48\n")
    steps = [["MCS", "Min SINR (dB)", "Rate (Mbps)"], [3, 5, 12], [7, 20, 48]]
    Path("all.xlsx").write_bytes(workbook(nodes=NODES, radio=steps))
    for table, label in (("rows.csv", "2"), ("all.xlsx", "7")):
        assert cli(*solve, "--rate-table", table).out.split()[-2:] == [label, "48"]
        assert cli(*solve, "--rate-table", table, "--json").json["links"][0]["step"] == 1
        cli("convert", *solve[1:-1], "--rate-table", table, "--output=own.json")
        assert cli("solve", "own.json", solve[-1]).out.split()[-2] == label


def test_thresholds_without_a_unit_that_look_like_decibels(told):
    Path("rates.csv").write_text("threshold,rate\n5,6\n11,24\n21,54\n")
    instance, words = told(NODE_TEXT, rate_table="rates.csv", **RADIO)
    assert instance.rate_table[0].threshold == 5
    assert "look like dB" in words


def test_gaps_in_a_table_of_flows_are_told(told):
    Path("flows.csv").write_text("source,destination,demand\na,c,\nb,c,9\n")
    assert "line 2, column demand" in told(NODE_TEXT, flows="flows.csv", **RADIO)[1]
    Path("flows.csv").write_text("source,destination,demand\n")
    with pytest.raises(InputError, match="no rows"):
        told(NODE_TEXT, flows="flows.csv", **RADIO)


def test_json_from_maps_and_services_is_read(told):
    nodes = [{"uid": name, "x": str(x), "y": y} for name, x, y in NODES[1:]]
    assert told(json.dumps({"count": 3, "items": nodes}), **RADIO)[0].ids == ("a", "b", "c")
    nodes = [{"id": name, "x": x, "y": y} for name, x, y in NODES[1:]] + [{"id": "vpn"}]
    links = [{"source": "a", "target": end} for end in ("b", "vpn")]
    instance, words = told(json.dumps({"nodes": nodes, "links": links}), **RADIO)
    assert instance.links == [("a", "b"), ("b", "a")]
    assert "['vpn'] have no position" in words


def test_sndlib_is_refused_by_name(read):
    with pytest.raises(InputError, match=r"SNDlib network.*save the nodes"):
        read("?SNDlib native format; type: network\nNODES (\n  A ( 1.0 2.0 )\n)\n")


def cell_array(*matrices):
    cells = np.empty(len(matrices), object)
    cells[:] = list(matrices)
    return cells


@pytest.mark.parametrize(
    "variables",
    [
        {"sim": {"G": GAINS, "seed": 4}},
        {"sim": {"radio": {"G": GAINS}, "note": "text"}},
        {"G": GAINS, "settings": {"other": np.eye(3)}},
        {"G": GAINS[:, None, :]},
        {"G": GAINS[None, None]},
        {"G": cell_array(GAINS)},
    ],
)
def test_a_matrix_is_found_in_matlab_structs_and_idle_axes(read, variables):
    instance = read(stored(lambda file: scipy.io.savemat(file, variables)), **OVER_LINKS)
    assert (link_gains(instance) == GAINS).all()


@pytest.mark.usefixtures("no_plots")
def test_a_cell_array_is_a_stack_and_a_flattened_one_gets_advice(cli):
    stack = [GAINS * k for k in (1, 2, 3)]
    flags = [f"--{k}={v}" for k, v in OVER_LINKS.items()]
    scipy.io.savemat("cells.mat", {"G": cell_array(*stack)})
    cli("compare", "cells.mat", *flags, "--objective=rate", "--output=run")
    right = cutsolver.solve_many(stack, rows="sender", power=1, noise=0.1, objective="rate")
    assert np.load("run/optima.npy") == pytest.approx(right.lower_bound)
    scipy.io.savemat("flat.mat", {"G": np.reshape(stack[:2], (2, 9)).T})
    assert "flattened matrix, save G.T.reshape(-1, 3, 3)" in cli("compare", "flat.mat", *flags).err


def test_netcdf_is_unpacked(read):
    def fill(file):
        file["g"] = np.array([[10, -999], [2, 20]], np.int16)
        file["g"].attrs.update(scale_factor=[0.01], add_offset=[0.5], _FillValue=[-999])

    found = link_gains(read(hdf5(fill), no_link=np.nan, **OVER_LINKS))
    assert found == pytest.approx(np.array([[0.6, 0], [0.52, 0.7]]))
    with pytest.raises(InputError, match="is nan"):
        read(hdf5(fill), **OVER_LINKS)


def test_links_inside_a_file_are_followed_and_no_others(read):
    def fill(file):
        file["runs/3/g"] = GAINS
        file["latest"] = h5py.SoftLink("/runs/3")
        file["out"] = h5py.ExternalLink("x.h5", "/g")
        file["sly"] = h5py.SoftLink("out")

    for variable in ("latest/g", None):
        assert (link_gains(read(hdf5(fill), variable=variable, **OVER_LINKS)) == GAINS).all()
    with pytest.raises(InputError, match="never followed"):
        read(hdf5(fill), variable="sly", **OVER_LINKS)


def test_hdf5_that_is_not_read_says_what_to_save(read):
    def pandas(file):
        file["n/block0_values"] = np.ones((4, 3))
        file["n"].attrs.update(pandas_type="frame", nblocks=1)

    def zstd(file):
        options = {"compression": 32015, "allow_unknown_filter": True, "chunks": (3, 3)}
        file.create_dataset("g", (3, 3), float, **options).id.write_direct_chunk((0, 0), b"xx")

    with pytest.raises(InputError, match=r"pandas table.*to_csv"):
        read(hdf5(pandas), **RADIO)
    with pytest.raises(InputError, match="compressed with Zstd"):
        read(hdf5(zstd), **OVER_LINKS)


USERS_BY_STATIONS = np.array([[-61.0, -99], [-70, -95], [-101, -64]])
PAIRS = {"rows": "receiver", "values": "db", "over": "pairs", "power_dbm": 20, "noise_dbm": -90}


@pytest.mark.parametrize(
    ("content", "links"),
    [
        (stored(lambda file: np.save(file, USERS_BY_STATIONS)), "s0 r0 s1 r2"),
        ("-61,-99\n-70,-95\n-101,-64", "s0 r0 s1 r2"),
        (",0,1\n0,-61,-99\n1,-70,-95\n2,-101,-64", "s0 r0 s1 r2"),
        ("user;east;west\nann;-61;-99\nbo;-70;-95\ncy;-101;-64", "east ann west cy"),
        ("east,west\n-61,-99\n-70,-95\n-101,-64", "east r0 west r2"),
    ],
)
def test_stations_by_users_are_read_over_pairs(read, content, links):
    heard = 10 ** ((USERS_BY_STATIONS + 110) / 10)
    best = np.log2(1 + heard[0, 0] / (1 + heard[0, 1])) + np.log2(
        1 + heard[2, 1] / (1 + heard[2, 0])
    )
    result = cutsolver.solve(read(content, **PAIRS), objective="rate")
    assert result.lower_bound == pytest.approx(best)
    assert " ".join(f"{link.sender} {link.receiver}" for link in result.links) == links
    assert cutsolver.solve(read(content, threshold_db=30, **PAIRS)).lower_bound == 2


def test_a_stack_over_pairs_is_labelled_and_scored_in_its_own_shape(cli):
    np.save("stack.npy", [USERS_BY_STATIONS, USERS_BY_STATIONS[::-1]])
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in PAIRS.items()]
    flags += ["--objective=rate", "--stack-axis=first"]
    cli("compare", "stack.npy", *flags, "--output=run")
    assert np.load("run/labels.npy").tolist() == [
        [[1, 0], [0, 0], [0, 1]],
        [[0, 1], [0, 0], [1, 0]],
    ]
    scored = cli("score", "stack.npy", "run/labels.npy", *flags, "--json").json
    assert scored["worst_ratio"] == pytest.approx(1)
    np.save("one.npy", USERS_BY_STATIONS)
    assert "--over pairs" in cli("solve", "one.npy", *flags, "--over=links").err


@pytest.mark.parametrize(
    "content",
    [
        "l0,l1,l2\n1,0,1\n0,1,0",
        "l1,l0,l2\n0,1,1\n1,0,0",
        "# my net\n1 0 1\n0 1 0",
        "0,1,2\n1,0,1\n0,1,0",
        ",0,1,2\n0,True,False,True\n1,False,True,False",
        "Run 7\nname;a;b;c\nfirst;1;0;1\nsecond;0;1;0",
        workbook(mine=[["a", "b", "c"], [True, False, True], [0, 1, 0]]),
    ],
)
def test_decisions_are_read_like_any_table(content, tmp_path):
    path = tmp_path / "mine"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    scored = cutsolver.score(
        [GAINS, GAINS], path, rows="sender", power=1, noise=0.1, threshold=1, weights=[1, 2, 4]
    )
    assert [row["value"] for row in scored.rows] == [5, 2]


def test_a_stray_quote_in_a_comment_does_not_spoil_a_long_dimacs_file(read):
    edges = [f"e {i} {j}\n" for i in range(1, 201) for j in range(1, i)]
    graph = read(f'c by "someone\np edge 200 {len(edges)}\n' + "".join(edges))
    assert cutsolver.info(graph)["conflicts"] == len(edges)


@pytest.mark.parametrize("fact", ["weight", "demand", "min_rate"])
def test_repeated_measurements_of_a_link_must_agree_on_its_facts(read, fact):
    rows = f"src,dst,gain_db,link,{fact}\na,b,-60,true,1\na,b,-62,true,2\n"
    with pytest.raises(InputError, match="this link repeats line 2"):
        read(rows, power_dbm=0, noise_dbm=-95, threshold_db=10)
