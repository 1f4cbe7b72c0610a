"""One network in every format, files as people save them, and damaged files."""

import gzip
import io
import json
import sys

import brute
import networkx
import numpy as np
import pytest
from samples import (
    BINARY,
    LINK_GAIN,
    NETWORK,
    OVER_LINKS,
    PLACED,
    RADIO,
    SAMPLES,
    graph,
    saved,
    table,
)

import cutsolver
from cutsolver import InputError, InputWarning
from cutsolver.io import files

TABLES = ["nodes", "pairs", "measurements", "link matrix", "node matrix"]


def assert_is_the_network(instance):
    assert instance.links == NETWORK.links
    gain = instance.gain[np.ix_(instance.senders, instance.receivers)]
    np.testing.assert_allclose(gain, LINK_GAIN, rtol=1e-12)


@pytest.mark.parametrize("name", SAMPLES)
def test_one_network_gives_one_optimum(name, read, monkeypatch):
    data, options = SAMPLES[name]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    for instance in (
        read(data, **options),
        read(gzip.compress(data), **options),
        cutsolver.read("-", **options),
    ):
        assert_is_the_network(instance)
        assert cutsolver.solve(instance).lower_bound == brute.optimum(NETWORK) < 8


def test_networkx_graphs_are_read():
    assert_is_the_network(cutsolver.Instance.from_networkx(graph()))
    assert_is_the_network(cutsolver.read(graph()))
    measured = networkx.Graph([("a", "b", {"gain_db": -60}), ("b", "c", {"gain_db": -120})])
    instance = cutsolver.read(measured, power_dbm=0, noise_dbm=-100, threshold_db=10)
    assert instance.links == [("a", "b"), ("b", "a")]


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith(BINARY)])
def test_encodings_and_line_ends_change_nothing(name, read):
    data, options = SAMPLES[name]
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        for newline in ("\r\n", "\r"):
            assert_is_the_network(
                read(data.decode().replace("\n", newline).encode(encoding), **options)
            )


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",,\n,,,\n\n"),
        lambda text: "Survey of site 4,,\n\n" + text,
        lambda text: "# made by a script\n" + text,
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: text.replace("-", "\u2212").replace("e\u2212", "E-"),
        lambda text: table(
            [[f'"{c.replace(".", ",")}"' for c in r.split(",")] for r in text.split()]
        ),
    ],
)
def test_what_spreadsheets_do_to_tables_changes_nothing(name, change, read):
    data, options = SAMPLES[name]
    assert_is_the_network(read(change(data.decode()), **options))


def test_ids_stay_as_given_and_headers_may_vary(read):
    text = " Node ID ; X (m) ; Y (m) ; Power (dBm)\n007;0;0;10\nZoë;1,5;0;0\n7;3;0;0\n"
    instance = read(text.encode("cp1252"), exponent=3, noise=1e-9, threshold=1)
    assert instance.ids == ("007", "Zoë", "7")
    assert instance.positions[:, 0].tolist() == [0, 1.5, 3]
    assert instance.power == pytest.approx([0.01, 0.001, 0.001])
    russian = read("id,x,y\nЯ,0,0\n".encode("cp1251"), exponent=3, encoding="cp1251")
    assert russian.ids == ("Я",)


def test_totals_stray_bytes_and_reordered_axes(read):
    with pytest.warns(InputWarning, match="line 4: skipped the last row, 'Total'"):
        assert read("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", **PLACED).ids == ("a", "b")
    mixed = "id,x,y\nZoë,0,0\n".encode() + "Léa,1,0\n".encode("cp1252")
    assert read(mixed, **PLACED).ids == ("Zoë", "Léa")
    pivot = read(",B,C,A\na,1,2,\nb,,4,3\nc,6,,5\n", **OVER_LINKS | {"over": "nodes"})
    assert pivot.gain.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def test_tossim_as_a_spreadsheet_saves_it(read):
    for text in ('"gain"\t"0"\t"1"\t"-60"\n', "gain;0;1;-60,0\n", "Site 4\ngain,0,1,-60\n"):
        assert read(text, noise=0).gain[0, 1] == pytest.approx(1e-6)


def test_an_empty_list_of_links_keeps_the_threshold_and_an_empty_file_is_refused(read, tmp_path):
    (tmp_path / "links.csv").write_text("sender,receiver\n")
    cutsolver.convert(read("x,y\n0,0\n", links="links.csv", **PLACED), "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text())["threshold"] == 2
    (tmp_path / "links.csv").write_text("")
    with pytest.raises(InputError, match=r"links\.csv: the file is empty"):
        read("x,y\n0,0\n", links="links.csv", **PLACED)


def test_latitude_and_longitude_become_metres(read):
    # Across the date line, at 60 degrees north: a degree is 111,412 m north and 55,800 m east.
    text = "id,lat,lon\na,60,179.995\nb,60,-179.995\nc,60.01,179.995\n"
    a, b, c = read(text, exponent=3).positions
    assert (np.linalg.norm(b - a), np.linalg.norm(c - a)) == pytest.approx(
        (558.0, 1114.12), rel=1e-4
    )


def test_k7_averages_in_dbm_and_skips_empty_fields(read):
    rows = "0,1,11.0,-60\n0.0,1,12,-80\n1,0,11,\n,2,11,-50\n1,2,11,-70\n"
    text = '{"node_count": 3}\nsrc,dst,channel,mean_rssi\n' + rows
    with pytest.warns(InputWarning) as caught:
        instance = read(text)
    assert any("4 of 6 ordered pairs are unmeasured" in str(warning.message) for warning in caught)
    assert instance.gain[0, 1] == pytest.approx(1e-7)
    assert instance.gain[1, 0] == 0
    assert (instance.power[0], instance.noise[0]) == pytest.approx((1e-3, 10**-13.5), abs=0)
    assert read(text, trace_channel=11).gain[0, 1] == pytest.approx(1e-6)
    with pytest.raises(InputError, match="the channels are 11, 12"):
        read(text, trace_channel=13)


def test_json_round_trips(tmp_path):
    for seed in range(100):
        original = brute.random_instance(seed)
        path = tmp_path / ("copy.json.gz" if seed % 2 else "copy.json")
        cutsolver.convert(original, path)
        copy = cutsolver.read(path)
        assert (copy.name, copy.ids, copy.links) == (original.name, original.ids, original.links)
        for field in ("gain", "power", "noise", "thresholds", "weights"):
            np.testing.assert_array_equal(getattr(copy, field), getattr(original, field))


def test_flags_override_every_value_in_a_file(read, instances):
    document = json.loads((instances / "tiny.json").read_text())
    document["nodes"][0]["noise_dbm"] = -90
    document["links"][0]["threshold_db"] = 20
    plain = read(json.dumps(document))
    assert plain.noise[:2] == pytest.approx([1e-12, 1e-13], abs=0)
    assert plain.thresholds.tolist() == [100, 10, 10]
    changed = read(json.dumps(document), noise_dbm=-80, threshold_db=0, power_dbm=30, exponent=2)
    assert changed.noise == pytest.approx([1e-11] * 6, abs=0)
    assert changed.thresholds.max() == 1
    assert changed.power.min() == 1
    assert changed.gain[0, 1] == 1e-4


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files_give_our_own_error(name, read):
    data, options = SAMPLES[name]
    random = np.random.default_rng(len(data))
    refused = 0
    junk = [
        b"",
        b"\0",
        b"\xff",
        b"-",
        b"nan",
        b",",
        b"\n",
        b'"',
        b"1e999",
        b"[",
        b"null",
        b"9" * 400,
    ]
    for _ in range(150):
        start = int(random.integers(len(data)))
        end = start + int(random.choice([0, 1, 1, 8, 100, len(data)]))
        filler = (
            junk[random.integers(len(junk))]
            if random.random() < 0.7
            else random.bytes(end - start)[:8]
        )
        try:
            instance = read(data[:start] + filler + data[end:], **options)
            assert np.isfinite(instance.gain).all()
            assert (instance.gain >= 0).all()
        except InputError as error:
            assert str(error).startswith(("input: ", "links.csv: "))
            refused += 1
    assert refused > 20


def test_any_json_value_in_any_place_gives_our_own_error(read, instances):
    def places(value, path=()):
        yield path
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                yield from places(value[key], (*path, key))

    matrix = {"gain": {"matrix": [[0, 1], [1, 0]], "rows": "sender"}, **RADIO}
    for text in ((instances / "tiny.json").read_text(), json.dumps(matrix)):
        for *path, last in list(places(json.loads(text)))[1:]:
            for value in (None, True, [[]], {"a": 1}, float("nan"), 10**400, "", []):
                holder = document = json.loads(text)
                for key in path:
                    holder = holder[key]
                holder[last] = value
                harmless = (last, value) in (("name", ""), ("links", [])) or path[-1:] == [last]
                harmless |= value == 10**400 and last == "id" and path == ["nodes", 9]
                harmless |= (last, value) == ("matrix", [])
                if not harmless:
                    with pytest.raises(InputError, match=r"^input: "):
                        read(json.dumps(document))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "the file is empty"),
        ('{"nodes": [}', {}, "line 1, column 12: broken JSON"),
        ('{"treshold": 1}', {}, "unknown key 'treshold'; did you mean 'threshold'"),
        ('{"noise": 1, "noise_dbm": 1}', {}, "not both"),
        ('{"noise": 1, "noise": 2}', {}, "'noise' is given twice"),
        ('{"format": "cutsolver-instance/2"}', {}, "this version reads"),
        ('{"gain": {"matrix": [[0]]}}', {}, "needs .rows."),
        ('{"gain": {"matrix": [[0, 1], [1]], "rows": "sender"}}', {}, r"matrix\[1\] has 1 entries"),
        (
            '{"gain": {"matrix": [[0, -1], [1, 0]], "rows": "sender"}}',
            {},
            r"matrix\[0\]\[1\] is -1",
        ),
        ('{"gain": {"matrix": [[0]], "rows": "sender"}, "nodes": []}', {}, "0 nodes, but"),
        ("[" * 100_000, {}, "nested deeper than the limit"),
        ("id,x,y\na,0,0\nb,0,0\n", PLACED, "'a' and 'b' are at the same position"),
        ("id,x,y\na,0,0\na,1,0\n", PLACED, "line 3, column id: the id 'a' repeats line 2"),
        ("id,x,y\na,0,nan\n", PLACED, "line 2, column y: the value must be finite"),
        ("id,x,y\na,0,0\n", {}, "pass exponent"),
        ("id,x,y,noise\na,0,0,-90\n", {"exponent": 3}, "name the column noise_dbm"),
        ("id;x;y\na;1,234;0\n", PLACED, "line 2, column x: .* pass decimal"),
        ("id,x,y\na,1,5,2,5\n", PLACED, "line 2 has 5 cells for 3 columns"),
        ("1.5,2,3\n4,5,6\n", PLACED, "cannot tell what the 3 columns are"),
        ("1,0.1\n0.1,1\n", {}, "rows='sender'.'receiver'"),
        ("1,0.1\n0.1,1\n", {"rows": "sender"}, "pass values=.* and over="),
        ("1,0.1\n0.1,1\n1,1\n", OVER_LINKS, "must be square"),
        ("src,dst,gain\na,b,-60\n", RADIO, "pass values"),
        ("sender,receiver\na,b\n", {}, "links"),
        ("gain 0 1 -60\ngain 0 x\n", {}, "line 2: expected 'gain src dst dB'"),
        ("gian 0 1 -60\ngain 1 0 -60\n", {}, "line 1: expected 'gain src dst dB'"),
        ("src,dst,gain_db\na,b,\n", RADIO, "no row has all of"),
        (saved(np.save, np.array([{}])), OVER_LINKS, "never loaded"),
        (saved(np.save, np.eye(2) * 1j), OVER_LINKS, "pass values='amplitude'"),
        (saved(np.save, np.ones((3, 2, 2))), OVER_LINKS, "a stack of 3"),
        (saved(np.save, np.ones((2, 2, 2))), OVER_LINKS, "pass stack_axis"),
        (saved(np.savez, a=np.eye(2), b=np.eye(2)), OVER_LINKS, "pass variable"),
        (
            saved(np.save, np.eye(2)).replace(b"(2, 2), }    ", b"(99999,99999)}"),
            OVER_LINKS,
            "limit",
        ),
        (gzip.compress(b"id,x,y\n")[:-4], {}, "cut short"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><graphml/>', {}, "entity"),
        ("<graphml>" + "<a>" * 100, {}, "nested deeper"),
        ("x,y\n" + "1,2\n" * 10_001, PLACED, "over the limit of 10,000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_is_named(read, content, options, cause):
    with pytest.raises(InputError, match=rf"^input: .*{cause}"):
        read(content, **options)


def test_size_is_limited_after_decompression(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100_000)
    for data in (gzip.compress(b" " * 200_000), saved(np.savez_compressed, a=np.zeros((200, 200)))):
        with pytest.raises(InputError, match="over the limit of 100,000 bytes"):
            read(data, **OVER_LINKS)


def test_measured_networks_are_read(measured):
    grenoble = cutsolver.read(measured / "grenoble.k7.gz")
    assert (grenoble.link_count, cutsolver.solve(grenoble).upper_bound) == (477, 19)
    sparse_grid = cutsolver.read(measured / "15-15-sparse-mica2-grid.txt")
    result = cutsolver.solve(sparse_grid, gap=0.25)
    assert (sparse_grid.link_count, result.status) == (903, "gap_limit")
