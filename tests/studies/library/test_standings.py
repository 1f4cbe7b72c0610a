"""A comparison is set against the records, in the right sense for a minimisation too."""

import json
from pathlib import Path

import pytest

import cutsolver
from cutsolver.studies.library import records, standings

MESH = "mesh-30x2-1"
FRAME = "mesh-30-1-frame"


@pytest.fixture
def set_record(tmp_path, monkeypatch):
    """Gives an entry other bounds, in a copy of the records."""
    document = json.loads(records.FILE.read_text())
    monkeypatch.setattr(records, "FILE", tmp_path / "records.json")

    def change(name, lower, upper):
        document["entries"][name] |= {"lower_bound": lower, "upper_bound": upper}
        records.FILE.write_text(json.dumps(document))

    return change


@pytest.mark.parametrize(
    ("minimised", "bounds", "distance", "beaten", "alarm"),
    [
        (False, (10, 20), 0, None, None),
        (False, (8, 25), 0.2, None, None),
        (False, (16, 25), -0.375, "found 16, against 10", None),
        (False, (10, 19), 0, "bound 19, against 20", None),
        (False, (8, 9), 0.2, None, "claims at most 9, but the record's solution has the value 10"),
        (False, (21, 25), -11 / 21, None, "found 21, but the record claims at most 20"),
        (True, (10, 20), 0, None, None),
        (True, (8, 25), 0.2, None, None),
        (True, (8, 16), -0.2, "found 16, against 20", None),
        (True, (11, 20), 0, "bound 11, against 10", None),
        (True, (21, 25), 0.2, None, "at least 21, but the record's solution has the value 20"),
        (True, (8, 9), -0.55, None, "found 9, but the record claims at least 10"),
    ],
)
def test_a_row_against_the_record_10_to_20(set_record, minimised, bounds, distance, beaten, alarm):
    name = FRAME if minimised else MESH
    set_record(name, 10, 20)
    row = {"instance": name, "method": "mine", "status": "time_limit", "whole": True}
    row |= {"lower_bound": bounds[0], "upper_bound": bounds[1], "minimised": minimised}
    rows = standings.with_records([row], {name: name})
    assert rows[0]["distance"] == pytest.approx(distance)
    for messages, words in (
        (standings.beaten_records(rows), beaten),
        (standings.contradicted_records(rows), alarm),
    ):
        assert [words in message for message in messages] == ([True] if words else [])


@pytest.mark.usefixtures("no_plots")
def test_each_entry_is_compared_on_its_own_problem(cli, set_record, monkeypatch):
    set_record(MESH, 10, 10)
    command = ["compare", f"library:{MESH}", f"library:{FRAME}", "--output=run"]
    run = cli(*command, "--methods=auto,greedy", "--json")
    exact, greedy, frame, greedy_frame = run.json["rows"]
    assert (exact["lower_bound"], exact["record"], exact["distance"]) == (10, 10, 0)
    assert greedy["distance"] == pytest.approx(1 - greedy["lower_bound"] / 10)
    assert (frame["upper_bound"], frame["record"], frame["distance"]) == (53, 53, 0)
    assert frame["cpu_seconds"] > 0
    assert f"`cutsolver schedule library:{FRAME}`" in greedy_frame["error"]
    assert run.json["summary"][0]["distance"] == 0
    assert 0 < exact["primal_integral"] <= max(exact["seconds"], greedy["seconds"])
    assert "distance" in Path("run/results.md").read_text()
    assert "beats" not in run.err

    monkeypatch.setattr("cutsolver.studies.output.report_files.write_plots", lambda *_: [])
    set_record(FRAME, 53, 54)
    run = cli(*command)
    assert run.status == 0
    assert f"auto beats the record of {FRAME}: it found 53, against 54" in run.err

    set_record(FRAME, 50, 52)
    run = cli(*command)
    assert run.status == 3
    assert f"CONTRADICTS A RECORD: on {FRAME}, auto claims at least 53" in run.err


def test_a_changed_problem_has_no_record():
    def first_link(network):
        return [0]

    with pytest.warns(cutsolver.InputWarning, match="your channels, its record no longer applies"):
        study = cutsolver.compare("library:paper", first_link, channels=2)
    assert len(study.rows) == 30
    assert all(row["lower_bound"] == 1 and "record" not in row for row in study.rows)
    assert study.summary[0]["distance"] is None
