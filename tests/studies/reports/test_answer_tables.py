import csv
from pathlib import Path

import openpyxl
import pytest

import cutsolver

IDS = ["007", "=1+1", "Zoë", "1e5"]


@pytest.fixture
def network(cli):
    radio = {"exponent": 3, "power": 1, "noise": 1e-9, "threshold": 3}
    places = [[0, 0], [9, 0], [90, 0], [99, 0]]
    links = [IDS[:2], IDS[2:], IDS[1:3]]
    instance = cutsolver.Instance.from_positions(places, ids=IDS, links=links, **radio)
    cutsolver.convert(instance, "network.json")
    return "network.json"


def test_a_solution_keeps_its_ids_and_can_be_verified(cli, network):
    for name in ("links.xlsx", "links.csv"):
        links = cli("solve", network, "--table", name, "--json").json["links"]
        assert cli("verify", network, name, "--json").json["value"] == 2
    header, *rows = openpyxl.load_workbook("links.xlsx").active.rows
    for row, link in zip(rows, links, strict=True):
        cells = {title.value: cell.value for title, cell in zip(header, row, strict=True)}
        assert cells == pytest.approx(link)
        assert row[0].data_type == row[1].data_type == "s"
    assert "007,'=1+1," in Path("links.csv").read_text("utf-8-sig")


def test_a_schedule_has_a_row_for_each_link_of_each_slot(cli, network):
    flags = ["--rates=fixed", "--channels=2", "--power-control"]
    slots = cli("schedule", network, *flags, "--table=frame.csv", "--json").json["slots"]
    rows = csv.DictReader(Path("frame.csv").read_text("utf-8-sig").splitlines())
    assert [(int(r["slot"]), float(r["duration"]), float(r["power"])) for r in rows] == [
        (number, slot["duration"], link["power"])
        for number, slot in enumerate(slots)
        for link in slot["links"]
    ]
    assert "holds a schedule" in cli("verify", network, "frame.csv").err
    printed = cli("schedule", network, *flags).out
    assert "(channel " in printed
    assert " W)" in printed


def test_a_file_name_that_suggests_another_format_is_pointed_out(cli, network):
    assert "--table" in cli("solve", network, "-o", "plan.csv").err
    assert Path("plan.csv").read_text().startswith("{")
    assert "must end in .csv or .xlsx" in cli("solve", network, "--table=plan.json").err
