"""Oversized input is refused before it is copied, and a score outlives its plot."""

import json
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest

import cutsolver
from cutsolver import InputError
from cutsolver.io.tables import layout, workbooks

PROBLEM = {"rows": "sender", "power": 1, "noise": 0.1, "objective": "rate"}
GAINS = np.random.default_rng(0).exponential(size=(2, 4, 4))


def refused_in_little_memory(words, call, *arguments):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            call(*arguments, **PROBLEM)
        return tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [np.longdouble, np.float16, ">f8"])
def test_any_float_is_labelled_as_its_double(kind):
    gains = GAINS.astype(kind)
    labels, doubles = (cutsolver.solve_many(g, **PROBLEM) for g in (gains, gains.astype(float)))
    assert np.array_equal(labels.lower_bound, doubles.lower_bound)


@pytest.mark.parametrize("shape", [(1, 12_000, 12_000), (10**12, 4, 4)])
def test_a_huge_stack_is_refused_at_once(shape):
    assert refused_in_little_memory("limit", cutsolver.solve_many, np.broadcast_to(1.0, shape))


def test_decisions_are_refused_by_their_shape(tmp_path):
    path = tmp_path / "huge.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (20_000, 20_000), "i1", chunks=True)
    assert refused_in_little_memory(r"must be \(2, 4\)", cutsolver.score, GAINS, path)


def test_a_long_sheet_of_nodes_is_not_read_to_its_end(tmp_path, monkeypatch):
    book = openpyxl.Workbook(write_only=True)
    cells = []
    cell_of = workbooks.cell_of
    sheet = book.create_sheet()
    for row in (["x", "y"], *([k, 0] for k in range(15_000))):
        sheet.append(row)
    book.save(tmp_path / "long.xlsx")

    def counting_cell_of(value):
        cells.append(value)
        return cell_of(value)

    monkeypatch.setattr(workbooks, "cell_of", counting_cell_of)
    with pytest.raises(InputError, match="over the limit of 10,000 rows"):
        cutsolver.read(tmp_path / "long.xlsx", exponent=3)
    assert len(cells) < 2 * 12_000


def test_a_long_table_of_flows_is_refused_without_parsing(tmp_path, instances, monkeypatch):
    monkeypatch.setitem(layout.MOST_ROWS, "links", 20_000)
    flows = tmp_path / "flows.csv"
    flows.write_text("source,destination\n" + "a,b\n" * 20_001)
    with pytest.raises(InputError, match=r"flows.csv: the table is over the limit"):
        cutsolver.read(instances / "tiny.json", flows=flows)
    flows.write_text("source,destination\n" + "# a,b\n" * 20_001 + "a,b\n")
    assert len(cutsolver.read(instances / "tiny.json", flows=flows).flows) == 1


def test_a_score_outlives_its_plot(cli, instances, monkeypatch):
    def full_disk(_, target):
        raise InputError(f"{target}: cannot be written: no space left on device")

    monkeypatch.setattr("cutsolver.studies.reports.figures.save", full_disk)
    with pytest.warns(cutsolver.InputWarning, match="no space"):
        assert len(cutsolver.score(GAINS, np.eye(2, 4), plot="a.png", **PROBLEM).rows) == 2
    np.save("off.npy", np.zeros(cutsolver.read(instances / "tiny.json").link_count))
    run = cli("score", instances / "tiny.json", "off.npy", "--plot=a.png", "--output=score.json")
    assert run.status == 2
    assert json.loads(Path("score.json").read_text())["mean_ratio"] == 0


def test_links_that_share_a_node_count_nothing_but_still_interfere():
    radio = {"exponent": 2, "power": 1, "noise": 1, "links": [(0, 1), (1, 0), (2, 3)]}
    network = cutsolver.Instance.from_positions([[0, 0], [1, 0], [4, 0], [3, 0]], **radio)
    [row] = cutsolver.score(network, [1, 1, 1], objective="rate").rows
    assert not row["feasible"]
    assert row["value"] == pytest.approx(np.log2(1 + 1 / (1 + 1 / 9 + 1 / 4)))
